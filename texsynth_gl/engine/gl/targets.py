"""Textures to draw to. They all hold integers; floats travel as their bits."""

from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np

from texsynth_gl.engine.gl import faults
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    import moderngl

RUN = 4  # pixels that one fragment makes, where a pixel fits in a word
WORDS = np.dtype(np.uint32)
# A control that isn't in use is a single texel that changes nothing.
NO_CHANGE, NO_PINS = np.full((1, 1, 1), 255, np.uint8), np.zeros((1, 1, 1), np.uint32)
_NEAREST = 0x2600
_MOST_SPARES, _SPARE_BYTES = 48, 48 << 20
_CACHED_TEXELS = 1 << 17  # what is still in the processor's cache when it is copied on


def texture(
    context: "moderngl.Context",
    size: Pair,
    channels: int,
    dtype: np.dtype[Any],
    data: Array | None = None,
) -> "moderngl.Texture":
    """A texture with no filtering and no repeat, as shaders/fetch.glsl needs."""
    result = context.texture(size, channels, data, dtype=_code(dtype))
    result.filter = _NEAREST, _NEAREST
    result.repeat_x = result.repeat_y = False
    return result


def _code(dtype: np.dtype[Any]) -> str:
    """moderngl's name for the integers that hold this type."""
    return f"{'i' if dtype.kind == 'i' else 'u'}{dtype.itemsize}"


class RenderTarget:
    """A texture with a pixel to each texel, its `framebuffer`, and the array type that it holds."""

    def __init__(
        self, context: "moderngl.Context", size: Pair, channels: int, dtype: np.dtype[Any]
    ) -> None:
        self.channels, self.dtype = channels, dtype
        # Drivers need not draw to three-channel textures.
        self.texture = texture(context, size, channels + (channels == 3), dtype)
        faults.check(context, f"making room for {size_text(size)} pixels")
        self.framebuffer = context.framebuffer(self.texture)
        self.form = size, channels, dtype
        self.bytes = size[0] * size[1] * channels * dtype.itemsize
        self._with_depth: list[
            moderngl.Framebuffer
        ] = []  # a list, so that the pool's stand-ins share it

    @property
    def with_depth(self) -> "moderngl.Framebuffer":
        """The framebuffer with a depth buffer, in which one draw marks where the next must work."""
        if not self._with_depth:
            context = self.texture.ctx
            self._with_depth.append(
                context.framebuffer(self.texture, context.depth_renderbuffer(self.texture.size))
            )
        return self._with_depth[0]

    def read(self, area: Rect, out: Array | None = None) -> Array:
        """The pixels of `area`, read straight into `out` if its layout allows."""
        if out is None or not out.flags.c_contiguous:
            out = np.empty((area.height, area.width, self.channels), self.dtype)
        self.framebuffer.read_into(out, area, self.channels, dtype=_code(self.dtype))
        return out


class TargetPool:
    """Render targets that have been dropped, kept for the next of their size and type.

    llvmpipe takes a third as long to allocate a texture as to fill it, and on the host's own
    thread.
    """

    def __init__(self) -> None:
        self._returned: deque[RenderTarget] = deque()  # from any thread
        self._kept: dict[object, list[RenderTarget]] = {}  # by form, the longest unused first
        # Otherwise the collector of cycles could free a texture along with its borrower.
        self._lent: set[RenderTarget] = set()

    def take(
        self, context: "moderngl.Context", size: Pair, channels: int, dtype: np.dtype[Any]
    ) -> RenderTarget:
        """A target of this form. To make a new one, the longest unused spares may be freed."""
        self._take_back()
        if alike := self._kept.get((size, channels, dtype)):
            return self._lend(alike.pop())
        kept = [one for alike in self._kept.values() for one in alike]
        while len(kept) > _MOST_SPARES or sum(one.bytes for one in kept) > _SPARE_BYTES:
            self._kept[kept.pop(0).form].pop(0)
        self._kept = {form: alike for form, alike in self._kept.items() if alike}
        return self._lend(RenderTarget(context, size, channels, dtype))

    def clear(self) -> None:
        self._take_back()
        self._kept = {}

    def _lend(self, target: RenderTarget) -> RenderTarget:
        self._lent.add(target)
        return _Lent(target, self._returned)

    def _take_back(self) -> None:
        while self._returned:
            one = self._returned.popleft()
            self._lent.remove(one)
            self._kept[one.form] = [*self._kept.pop(one.form, ()), one]


class _Lent(RenderTarget):
    """Stands in for a target of the pool, and hands it back when the borrower drops it."""

    def __init__(self, target: RenderTarget, returned: deque[RenderTarget]) -> None:
        self.__dict__ = vars(target) | {"_lent": target, "_returned": returned}

    def __del__(self) -> None:
        vars(self)["_returned"].append(vars(self)["_lent"])


class RunTarget:
    """Pixels that lie RUN to a texel, as shaders/runs.glsl writes them.

    The texture holds the very bytes of the pixels' array, whose format is that of `like`. The first
    `skip` pixels of each row are spare.
    """

    def __init__(self, words: RenderTarget, like: Array, skip: int) -> None:
        self.channels, self.dtype, self.skip = like.shape[2], like.dtype, skip
        self._words, self.texture, self.framebuffer = words, words.texture, words.framebuffer

    @property
    def with_depth(self) -> "moderngl.Framebuffer":
        return self._words.with_depth

    def read(self, area: Rect, out: Array | None = None) -> Array:
        """The pixels of `area`, which counts pixels and leaves out the spare ones."""
        first, spare = divmod(area.x + self.skip, RUN)
        texels = Rect(first, area.y, -(-(spare + area.width) // RUN), area.height)
        if out is None:
            out = np.empty((area.height, area.width, self.channels), self.dtype)
        if out.flags.c_contiguous and RUN * texels.width == area.width:
            self._words.read(texels, out.reshape(-1).view(WORDS))
            return out
        for band in texels.split(texels.width, max(1, _CACHED_TEXELS // texels.width)):
            pixels = self._words.read(band).view(self.dtype).reshape(band.height, -1, self.channels)
            out[band.within(texels)[0]] = pixels[:, spare : spare + area.width]
        return out

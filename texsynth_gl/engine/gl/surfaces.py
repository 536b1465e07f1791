"""Arrays as textures. Textures hold integers; floats travel as their bits."""

from collections import deque
from typing import Any

import moderngl
import numpy as np

from texsynth_gl.engine.backend import RUN
from texsynth_gl.engine.gl import faults
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array

WORDS = np.dtype(np.uint32)
# A control that isn't in use is a single texel that changes nothing.
NO_CHANGE, NO_PINS = np.full((1, 1, 1), 255, np.uint8), np.zeros((1, 1, 1), np.uint32)
_MOST_SPARES, _SPARE_BYTES = 48, 48 << 20
_CACHED_TEXELS = 1 << 17  # what is still in the processor's cache when it is copied on


def texture(
    context: moderngl.Context,
    size: Pair,
    channels: int,
    dtype: np.dtype[Any],
    data: Array | None = None,
) -> moderngl.Texture:
    """Set up as shaders/fetch.glsl needs."""
    result = context.texture(size, channels, data, dtype=_code(dtype))
    result.filter = moderngl.NEAREST, moderngl.NEAREST
    result.repeat_x = result.repeat_y = False
    return result


def _code(dtype: np.dtype[Any]) -> str:
    return f"{'i' if dtype.kind == 'i' else 'u'}{dtype.itemsize}"


class Surface:
    """A texture that can be drawn to, and the array type that it stands for."""

    def __init__(
        self, context: moderngl.Context, size: Pair, channels: int, dtype: np.dtype[Any]
    ) -> None:
        self.channels, self.dtype = channels, dtype
        # Drivers need not draw to three-channel textures.
        self.texture = texture(context, size, channels + (channels == 3), dtype)
        faults.check(context, f"making room for {size_text(size)} pixels")
        self.target = context.framebuffer(self.texture)
        self.form, self.bytes = (
            (size, channels, dtype),
            size[0] * size[1] * channels * dtype.itemsize,
        )
        self._marked: list[moderngl.Framebuffer] = []  # shared with copies

    @property
    def marked(self) -> moderngl.Framebuffer:
        """The target with a depth buffer, in which one draw marks where the next must work."""
        if not self._marked:
            context = self.texture.ctx
            self._marked.append(
                context.framebuffer(self.texture, context.depth_renderbuffer(self.texture.size))
            )
        return self._marked[0]

    def read(self, area: Rect, out: Array | None = None) -> Array:
        """Straight into `out`, if its layout allows."""
        if out is None or not out.flags.c_contiguous:
            out = np.empty((area.height, area.width, self.channels), self.dtype)
        self.target.read_into(out, area, self.channels, dtype=_code(self.dtype))
        return out


class Spares:
    """Surfaces that have been dropped, kept for the next of their size and type.

    llvmpipe takes a third as long to make room as to fill it, and on the host's own thread.
    """

    def __init__(self) -> None:
        self._returned: deque[Surface] = deque()  # from any thread
        self._kept: dict[object, list[Surface]] = {}  # by form, the longest unused first
        # Otherwise the collector of cycles could free a texture along with its borrower.
        self._lent: set[Surface] = set()

    def take(
        self, context: moderngl.Context, size: Pair, channels: int, dtype: np.dtype[Any]
    ) -> Surface:
        self._take_back()
        if alike := self._kept.get((size, channels, dtype)):
            return self._lend(alike.pop())
        kept = [one for alike in self._kept.values() for one in alike]
        while len(kept) > _MOST_SPARES or sum(one.bytes for one in kept) > _SPARE_BYTES:
            self._kept[kept.pop(0).form].pop(0)
        self._kept = {form: alike for form, alike in self._kept.items() if alike}
        return self._lend(Surface(context, size, channels, dtype))

    def clear(self) -> None:
        self._take_back()
        self._kept = {}

    def _lend(self, surface: Surface) -> Surface:
        self._lent.add(surface)
        return _Lent(surface, self._returned)

    def _take_back(self) -> None:
        while self._returned:
            one = self._returned.popleft()
            self._lent.remove(one)
            self._kept[one.form] = [*self._kept.pop(one.form, ()), one]


class _Lent(Surface):
    def __init__(self, surface: Surface, returned: deque[Surface]) -> None:
        self.__dict__ = vars(surface) | {"_lent": surface, "_returned": returned}

    def __del__(self) -> None:
        vars(self)["_returned"].append(vars(self)["_lent"])


class Runs:
    """Pixels that lie RUN to a texel, as shaders/runs.glsl writes them: the very bytes of their
    array. The first `skip` pixels of each row are spare.
    """

    def __init__(
        self,
        context: moderngl.Context,
        size: Pair,
        like: Array,
        skip: int,
        spares: Spares,
    ) -> None:
        self.channels, self.dtype, self.skip = like.shape[2], like.dtype, skip
        texels, words = (-(-(skip + size[0]) // RUN), size[1]), like[0, 0].nbytes
        self._words = spares.take(context, texels, words, WORDS)
        self.texture = self._words.texture

    @property
    def marked(self) -> moderngl.Framebuffer:
        return self._words.marked

    def read(self, area: Rect, out: Array | None = None) -> Array:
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


def as_runs(image: Array, wraps: bool) -> Array:
    """Rows of bytes, 16 to a texel. They go on past both ends, for runs that overhang them."""
    height, width = image.shape[:2]
    columns = np.arange(-RUN, width + RUN + -(width + 2 * RUN) % 16)
    columns = columns % width if wraps else columns.clip(0, width - 1)
    parts = image[:, columns[:RUN]], image, image[:, columns[RUN + width :]]
    rows = np.empty((height, len(columns), image.shape[2]), image.dtype)
    return np.concatenate(parts, 1, out=rows).reshape(-1).view(WORDS).reshape(height, -1, 4)


def as_windows(table: Array, wraps: bool) -> Array:
    """A table of bytes, with each texel's word holding its own and the next three to the right."""
    wider = np.pad(table, ((0, 0), (0, 3), (0, 0)), "wrap" if wraps else "edge")
    return np.ndarray(table.shape, "<u4", np.ascontiguousarray(wider), 0, (wider.shape[1], 1, 4))

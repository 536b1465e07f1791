"""Arrays as textures. Textures hold integers; floats travel as their bits."""

import weakref
from collections import deque
from contextlib import suppress
from typing import Any

import moderngl
import numpy as np

from texsynth_gl.backends.gl import faults
from texsynth_gl.base.geometry import Pair, Rect, size_text
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.backend import RUN

WORDS = np.dtype(np.uint32)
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

    def read(self, area: Rect, out: Array | None = None) -> Array:
        """Straight into `out`, if its layout allows."""
        if out is None or not out.flags.c_contiguous:
            out = np.empty((area.height, area.width, self.channels), self.dtype)
        self.target.read_into(out, area, self.channels, dtype=_code(self.dtype))
        return out


class Runs:
    """Pixels that lie RUN to a texel, as shaders/runs.glsl writes them: the very bytes of their
    array. The first `skip` pixels of each row are spare.

    llvmpipe takes a third as long to make room as to fill it, so the texture then goes to `spares`,
    for the next of its size.
    """

    def __init__(
        self,
        context: moderngl.Context,
        size: Pair,
        like: Array,
        skip: int,
        spares: deque[Surface],
    ) -> None:
        self.channels, self.dtype, self.skip = like.shape[2], like.dtype, skip
        texels, words = (-(-(skip + size[0]) // RUN), size[1]), like[0, 0].nbytes
        fitting = [s for s in spares.copy() if (s.texture.size, s.channels) == (texels, words)]
        self._words = fitting[0] if fitting else Surface(context, texels, words, WORDS)
        with suppress(ValueError):
            spares.remove(self._words)
        self.texture = self._words.texture
        weakref.finalize(self, spares.append, self._words)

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

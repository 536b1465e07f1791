"""Resizing pixels for the setting `scale`: a separable filter, first down and then across."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import WORDS, RenderTarget
from texsynth_gl.engine.passes.copy import render_target_of
from texsynth_gl.engine.passes.variant import TYPES, Program, Variant, picture, result_of, switched
from texsynth_gl.image import resize
from texsynth_gl.image.colours import srgb_integer_tables
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.normals import lengthen, lengths
from texsynth_gl.image.picture import Array, has_alpha, to_linear, to_srgb
from texsynth_gl.image.resize import CLEAR, nearest_taps, pad_clear

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device
    from texsynth_gl.engine.gl.shaders import Shader

OPAQUE = 1 << 20  # full opacity, while integers are filtered
_TOP = 65535
_TAPS = 6  # of a kernel that enlarges


class ScalePass(NamedTuple):
    """`rect`, filtered from `pixels`. `of` works out the other fields."""

    rect: Rect
    pixels: Buffer
    # Each kernel is (results, taps, 2): a texel of `pixels`, and its weight in 4096ths.
    across: Array
    down: Array
    normals: bool  # whether the first three channels are a vector, whose length is filtered too
    opacity: bool  # whether the last channel weighs the others
    wide: bool  # whether integers are filtered in 20 bits, and not 16
    colours: int  # the first so many channels are filtered as light
    curves: tuple[Array, Array] | None  # for integers: from values to light, and back

    @classmethod
    def of(
        cls,
        rect: Rect,
        pixels: Buffer,
        kernels: Sequence[resize.Kernel],
        like: Array,
        filtering: resize.Filtering,
    ) -> Self:
        """With the `kernels` across and down, for pixels of the channels and type of `like`."""
        tables = []
        for (taps, weights), start in zip(kernels, pixels.rect.origin, strict=True):
            # Rounding the running sum makes each row of weights add up to exactly 4096.
            whole = np.diff(np.rint(weights.cumsum(1, np.float64) * 4096), prepend=0)
            tables.append(np.stack([taps - start, whole], -1).astype(np.int32))
        shrinks = max(table.shape[1] for table in tables) > _TAPS
        curved = filtering.curved and filtering.faithful and shrinks
        opacity = filtering.opacity and has_alpha(like) and not filtering.exact
        # Sixteen bits are too few for faint opacity, or for the darks of a deeper picture.
        integers = like.dtype.kind != "f"
        wide = integers and (opacity or (curved and like.itemsize > 1))
        normals, colours = filtering.lengths and not filtering.exact, 3 if like.shape[2] > 2 else 1
        curves = srgb_integer_tables(8 * like.itemsize, wide) if curved and integers else None
        across, down = tables
        return cls(rect, pixels, across, down, normals, opacity, wide, curved * colours, curves)

    def nearest(self) -> list[Array]:
        """The column and the row of the texel that is nearest to each result."""
        return [nearest_taps(kernel[..., 0], kernel[..., 1]) for kernel in (self.across, self.down)]

    def on_gl(self, device: "Device") -> RenderTarget:
        image = render_target_of(device, self.pixels)
        alpha, fourth = self.opacity * (image.channels - 1), self.normals and image.channels == 4
        variant = ScaleVariant(image.dtype.name, self.colours > 0, alpha, self.normals, fourth)
        *downwards, across = device.programs(variant)
        to_light, from_light = map(device.table, self.curves or (None, None))

        def draw(shader: "Shader", target: RenderTarget, kernel: Array, **textures: Any) -> None:
            colours = [int(channel < self.colours) for channel in range(4)]
            textures |= {"kernel": device.upload(kernel), "taps": kernel.shape[1]}
            shader.draw(target.framebuffer, colours=colours, **textures)

        size = self.pixels.rect.width, self.rect.height
        halfway = [device.scratch(size, WORDS) for _ in downwards]
        for shader, target in zip(downwards, halfway, strict=True):
            draw(shader, target, self.down, image=image.texture, curve=to_light)
        result = RenderTarget(device.context, self.rect.size, image.channels, image.dtype)
        textures = {"image": halfway[0].texture, "lengths": halfway[-1].texture}
        if self.opacity:
            columns, rows = (device.upload(texels[None]) for texels in self.nearest())
            textures |= {"unfiltered": image.texture, "columns": columns, "rows": rows}
        draw(across, result, self.across, curve=from_light, **textures)
        return result

    def on_numpy(self) -> Array:
        image = self.pixels.data
        result, wanted = (_floats if image.dtype.kind == "f" else _integers)(image, self)
        if self.normals:
            lengthen(result.reshape(-1, image.shape[2]), wanted.ravel().clip(0, _TOP) * 4096)
        if self.opacity:
            pad_clear(result, image, *self.nearest())
        return result


@dataclass(frozen=True)
class ScaleVariant(Variant):
    """For pixels of this `type`, whose colours are filtered as light if they are `curved`.

    `alpha` is the channel of opacity, or 0. Normals may have a `fourth` channel.
    """

    type: str
    curved: bool
    alpha: int
    normals: bool
    fourth: bool

    @classmethod
    def every(cls) -> Iterator[Self]:
        for kind in TYPES:
            yield from (cls(kind, *one, False, False) for one in product((False, True), (0, 1, 3)))
            yield from (cls(kind, False, n, True, v) for n, v in ((0, False), (0, True), (3, True)))

    def programs(self) -> list[Program]:
        """Down, down again for lengths that have no channel to spare, and across."""
        wide = self.alpha > 0 or (self.curved and self.type != "uint8")
        plain = {"BITS": 8 * np.dtype(self.type).itemsize, "WIDE": int(wide)}
        plain |= switched(FLOAT=self.type == "float32", CURVED=self.curved)
        plain |= {"ALPHA": self.alpha} if self.alpha else {}
        down = plain | switched(NORMALS=self.normals)
        across = down | switched(ACROSS=True, FOURTH=self.fourth)
        return [("scale", defines) for defines in (*[plain] * self.fourth, down, across)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        counts = [self.alpha + 1] if self.alpha else [3 + self.fourth] if self.normals else [3, 2]
        return np.dstack([self._scaled(backend, channels) for channels in counts])

    def _scaled(self, backend: Backend, channels: int) -> Array:
        area, rect = Rect(0, 0, 37, 29), Rect(5, 4, 13, 9)
        image = picture(area.size, channels, self.type)
        image[:, :18, -1] *= not self.alpha  # a clear area that is wider than the kernel
        filtering = resize.Filtering(False, self.alpha > 0, self.normals, False, self.curved, True)
        kernels = [resize.kernel(at, 0.7) for at in (rect.xs, rect.ys)]
        pixels = Buffer(image, area, area)
        return result_of(backend, ScalePass.of(rect, pixels, kernels, image, filtering))


def _integers(image: Array, scaling: ScalePass) -> tuple[Array, Array]:
    """The filtered pixels, and the lengths that they should have if they are normals."""
    lit, last, top = slice(scaling.colours), image.shape[2] - 1, _TOP << 4 * scaling.wide
    widen = top // np.iinfo(image.dtype).max
    values: Array = image.astype(np.int64 if scaling.wide else np.int32) * widen
    if scaling.curves:
        values[..., lit] = scaling.curves[0].ravel()[image[..., lit]]
    if scaling.normals:
        values = np.dstack([values, lengths(image)])
    if scaling.opacity:
        weights, values[..., last] = values[..., last, None] >> 4, OPAQUE
        values = values * weights >> 8
    values = _filtered(values, scaling)
    if scaling.opacity:
        alpha = values[..., last, None].clip(0)
        values = (values.clip(0, alpha) * OPAQUE + (alpha >> 1)) // alpha.clip(1)
        values[..., last] = alpha[..., 0] >> 8
    values = values.clip(0, top)
    result = ((values[..., : last + 1] + widen // 2) // widen).astype(image.dtype)
    if scaling.curves:
        result[..., lit] = scaling.curves[1].ravel()[values[..., lit]]
    return result, values[..., -1]


def _floats(image: Array, scaling: ScalePass) -> tuple[Array, Array]:
    """Like `_integers`, for floats."""
    lit, last = slice(scaling.colours), image.shape[2] - 1
    values = np.dstack([image, lengths(image)]) if scaling.normals else image.copy()
    values[..., lit] = to_linear(values[..., lit])
    if scaling.opacity:
        values[..., last] = 1
        values *= image[..., last:]
    values = _filtered(values, scaling)
    if scaling.opacity:
        alpha = values[..., last].copy()
        values /= np.maximum(alpha, CLEAR)[..., None]
        values[..., last] = alpha.clip(0, 1)
    values[..., lit] = to_srgb(values[..., lit])
    return np.ascontiguousarray(values[..., : last + 1]), values[..., -1]


def _filtered(values: Array, scaling: ScalePass) -> Array:
    """The values through both kernels. Light and floats never overshoot the main lobe's range."""
    whole = values.dtype.kind != "f"
    for kernel in scaling.down, scaling.across:
        taps, places, weights = kernel.shape[1], kernel[..., 0].T, kernel[..., 1].T
        weights = weights if whole else weights.astype(np.float32) / 4096
        total = np.full((len(kernel), *values.shape[1:]), 2048 * whole, values.dtype)
        for index, weight in zip(places, weights, strict=True):
            total += values[index] * weight[:, None, None]
        if whole:
            total >>= 12
        if scaling.colours or not whole:
            near = values[places[taps // 3 : taps - taps // 3]]
            total = total.clip(near.min(0), near.max(0))
        values = np.ascontiguousarray(total.swapaxes(0, 1))
    return values

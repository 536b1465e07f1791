"""Mixing one map of an overlay into the same map below it, by the overlay's cover."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import RenderTarget, RunTarget
from texsynth_gl.engine.passes.copy import pixel_like
from texsynth_gl.engine.passes.cover import DEEPEST, EDGE, TOP
from texsynth_gl.engine.passes.rows import (
    BAND_PIXELS,
    TRIAL_BORDERS,
    TRIAL_WINDOW,
    RowInputs,
    format_defines,
    noise_buffer,
    part_of,
)
from texsynth_gl.engine.passes.variant import TYPES, Program, Variant, result_of, switched
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

NONE = -1  # in place of a channel that a map doesn't have
UNIT = 1 << 14  # the length of a normal
_STEEPEST = UNIT // 2  # the most that an edge leans a normal
RIM = 256  # of depth, over which an overlay's edge rises to its full thickness


@dataclass(frozen=True)
class MixParameters:
    """How one map is mixed.

    The overlay's weight rises by `sharpness` 256ths for each 256 of depth. The channel `height` is
    taken from the cover, as floats between two `limits`. The channel `ao` is darkened beside the
    edge by up to `shade` 256ths. `normals` lean at the edge by `tilt` in x and y, and with `draped`
    keep the slopes below them. If the last channel is `opacity`, it weighs the colours below.
    """

    sharpness: int
    height: int = NONE
    limits: tuple[float, float] = (0, 1)
    ao: int = NONE
    shade: int = 0
    normals: bool = False
    tilt: tuple[int, int] = (0, 0)
    draped: bool = False
    upside_down: bool = False  # the height is kept as a depth
    opacity: bool = False

    def mixed(self, below: Array, over: Array, cover: Array) -> Array:
        """The mixed pixels. The `cover` has a border of one pixel."""
        depths = (cover[..., 1] & DEEPEST).astype(np.int32)
        depth, result = depths[1:-1, 1:-1], np.array(below)
        touched = depth > 0
        depth, below, over = depth[touched], below[touched], over[touched]
        weight = np.clip(128 + ((2 * (depth - EDGE) + 1) * self.sharpness >> 9), 0, 256)
        pixels = _between(below, over, weight[:, None])
        if self.opacity:
            solid = _bytes(below[:, -1])
            share = weight * 255 * 256 // np.maximum(weight * 255 + (256 - weight) * solid, 1)
            pixels[:, :-1] = _between(below, over, share[:, None])[:, :-1]
        if self.normals:
            rim = np.clip(depths - EDGE + RIM // 4, 0, RIM)
            slopes = rim[1:-1, 2:] - rim[1:-1, :-2], rim[2:, 1:-1] - rim[:-2, 1:-1]
            lean = [
                slope[touched] * tilt >> 4 for slope, tilt in zip(slopes, self.tilt, strict=True)
            ]
            self._lean(pixels, below, np.stack(lean, -1).clip(-_STEEPEST, _STEEPEST), weight)
        if self.ao != NONE:
            light = 256 - (self.shade * (256 - weight) * (depth * depth >> 10).clip(0, 256) >> 16)
            pixels[:, self.ao] = _between(np.zeros(1, below.dtype), pixels[:, self.ao], light)
        if self.height != NONE:
            height, (low, high) = cover[1:-1, 1:-1, 0][touched], self.limits
            height = TOP - height if self.upside_down else height
            if below.dtype.kind == "f":
                pixels[:, self.height] = low + height * np.float32((high - low) / TOP)
            else:
                pixels[:, self.height] = _from_words(height.astype(np.int32), below.dtype)
        result[touched] = pixels
        return result

    def _lean(self, pixels: Array, below: Array, lean: Array, weight: Array) -> None:
        """Add (N, 2) slopes to the normals in `pixels`, and make the changed ones unit again."""
        if self.draped:
            lean += _vectors(below)[:, :2] * weight[:, None] >> 8
        changed = lean.any(1) | (weight & 255 > 0)
        vectors = _vectors(pixels[changed])
        vectors[:, :2] = np.clip(vectors[:, :2] + lean[changed], -UNIT, UNIT)
        vectors[:, 2] = np.maximum(vectors[:, 2], UNIT // 16)  # or it could have no direction
        length = np.sqrt((vectors * vectors).sum(1, keepdims=True)).astype(np.int32)
        words = np.minimum(32768 + (vectors * ((1 << 28) // length) >> 13), TOP)
        pixels[changed, :3] = _from_words(words, pixels.dtype)


class MixPass(NamedTuple):
    """`rect` of a map, with the overlay's map `over` it. The `cover` has a border of one pixel."""

    rect: Rect
    mixing: MixParameters
    cover: Buffer
    below: Buffer
    over: Buffer

    def on_gl(self, device: "Device") -> RenderTarget | RunTarget:
        rect, mixing, cover, below, over = self
        pixel = pixel_like(below.data)
        in_runs = pixel.nbytes <= 4
        rows = RowInputs(device, rect, in_runs, cover=cover, below=below, over=over)
        (shader,) = device.programs(MixVariant.of(pixel, mixing, rows.aligned))
        mixed: RenderTarget | RunTarget
        if in_runs:
            mixed = device.runs(rect.size, pixel, rows.skip)
        else:
            mixed = RenderTarget(device.context, rect.size, pixel.shape[2], pixel.dtype)
        shader.draw(
            mixed.framebuffer,
            **rows.uniforms,
            sharpness=mixing.sharpness,
            channels=(mixing.height, mixing.ao, TOP * mixing.upside_down),
            limits=mixing.limits,
            shade=mixing.shade,
            tilt=(*mixing.tilt, int(mixing.draped)),
        )
        return mixed

    def on_numpy(self) -> Array:
        rect, mixing, cover, below, over = self
        bands = [
            mixing.mixed(part_of(below, band), part_of(over, band), part_of(cover, band.grown(1)))
            for band in rect.split(rect.width, max(1, BAND_PIXELS // rect.width))
        ]
        return np.concatenate(bands)


@dataclass(frozen=True)
class MixVariant(Variant):
    """For a map of this format. If it has `relief`, a channel of it may be height or occlusion.

    With `opacity`, the last channel weighs the others. `aligned` is as in `RowInputs`.
    """

    channels: int
    type: str
    relief: bool = False
    normals: bool = False
    aligned: bool = False
    opacity: bool = False

    @classmethod
    def of(cls, like: Array, mixing: MixParameters, aligned: bool) -> Self:
        relief = max(mixing.height, mixing.ao) != NONE
        return cls(like.shape[2], like.dtype.name, relief, mixing.normals, aligned, mixing.opacity)

    @classmethod
    def every(cls) -> Iterator[Self]:
        both = False, True
        for form in product((1, 2, 3, 4), TYPES, both, both, both):
            one = cls(*form)
            if (one.channels >= 3 or not one.normals) and ("RUNS" in one.format or not one.aligned):
                yield one
                if one.channels in (2, 4) and not one.relief and not one.normals:
                    yield replace(one, opacity=True)

    @property
    def format(self) -> dict[str, int]:
        return format_defines(self.channels, 8 * np.dtype(self.type).itemsize)

    def programs(self) -> list[Program]:
        switches = switched(FLOAT=self.type == "float32", RELIEF=self.relief, NORMALS=self.normals)
        switches |= {"ALPHA": self.channels - 1} if self.opacity else {}
        return [("mix", self.format | {"ALIGNED": int(self.aligned)} | switches)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return np.vstack([self._mixed(backend, border) for border in TRIAL_BORDERS])

    def _mixed(self, backend: Backend, border: int) -> Array:
        """Height hides a map's only channel, so it is left out once, as is the slope below."""
        first = border == TRIAL_BORDERS[0]
        height = self.channels - 1 if self.relief and first else NONE
        ao = 0 if self.relief else NONE
        mixing = MixParameters(
            100, height, (-1, 3), ao, 99, self.normals, (-900, 200), True, first, self.opacity
        )
        below = noise_buffer(self.channels, self.type, 0)
        over = noise_buffer(self.channels, self.type, 2, None if self.aligned else backend)
        cover = noise_buffer(2, np.uint16, border)
        return result_of(backend, MixPass(TRIAL_WINDOW, mixing, cover, below, over))


def _between(below: Array, over: Array, weight: Array) -> Array:
    """A blend in which `over` has `weight` 256ths."""
    if below.dtype.kind == "f":
        share = (weight / 256).astype(np.float32)
        return below * (1 - share) + over * share
    return (below * (256 - weight) + over * weight + 128 >> 8).astype(below.dtype)


def _bytes(values: Array) -> Array:
    """Values of any type, from 0 to 255."""
    if values.dtype.kind == "f":
        return (values.clip(0, 1) * np.float32(255)).astype(np.int32)
    return values.astype(np.int32) >> 8 * values.itemsize - 8


def _vectors(normals: Array) -> Array:
    """(N, 3) signed vectors from pixels. A unit vector has the length UNIT."""
    words = normals[:, :3]
    if words.dtype.kind == "f":
        words = words.clip(0, 1) * np.float32(TOP)
    return (words.astype(np.int32) * (257 if words.itemsize == 1 else 1) >> 1) - UNIT


def _from_words(words: Array, dtype: np.dtype) -> Array:
    """16-bit values as pixels of this type, rounded."""
    if dtype.kind == "f":
        return words.astype(np.float32) / np.float32(TOP)
    return words * 255 + 32895 >> 16 if dtype.itemsize == 1 else words

"""Copying between buffers: putting parts together, and packing pixels four to a texel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import RenderTarget, RunTarget
from texsynth_gl.engine.passes.variant import TYPES, Program, Variant, noise, result_of
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

# The channels and bits of the pixels that fit in a word, and so can lie in runs.
_RUN_FORMATS = [(n, bits) for n, bits in product((1, 2, 3, 4), (8, 16, 32)) if n * bits <= 32]
_TRIAL_WINDOW = Rect(5, 3, 128, 32)


class CopyPass(NamedTuple):
    """`rect`, a pixel to a texel, from the valid areas of `parts` that cover it."""

    rect: Rect
    parts: Sequence[Buffer]

    def on_gl(self, device: "Device") -> RenderTarget:
        rect, pixel = self.rect, pixel_like(self.parts[0].data)
        whole = RenderTarget(device.context, rect.size, pixel.shape[2], pixel.dtype)
        for part in self.parts:
            variant, across = CopyVariant(), rect.x - part.rect.x
            if isinstance(part.data, RunTarget):
                variant = CopyVariant(pixel.shape[2], 8 * pixel.itemsize)
                across += part.data.skip
            whole.framebuffer.viewport = part.valid.overlap(rect).moved(-rect.x, -rect.y)
            (shader,), image = device.programs(variant), device.texture_of(part.data)
            shader.draw(whole.framebuffer, image=image, offset=(across, rect.y - part.rect.y))
        return whole

    def on_numpy(self) -> Array:
        rect, first = self.rect, self.parts[0].data
        whole = np.empty((rect.height, rect.width, first.shape[2]), first.dtype)
        for part in self.parts:
            shared = part.valid.overlap(rect)
            whole[shared.within(rect)] = part.data[shared.within(part.rect)]
        return whole


class PackPass(NamedTuple):
    """`rect` in runs, from a `source` that has a pixel of at most four bytes to a texel."""

    rect: Rect
    source: Buffer

    def on_gl(self, device: "Device") -> RunTarget:
        rect, (image, held, _) = self
        (shader,) = device.programs(PackVariant(image.channels, 8 * image.dtype.itemsize))
        runs = device.runs(rect.size, pixel_like(image), 0)
        shader.draw(
            runs.framebuffer, image=image.texture, offset=(rect.x - held.x, rect.y - held.y)
        )
        return runs

    def on_numpy(self) -> Array:
        return self.source.data[self.rect.within(self.source.rect)]


def pixel_like(data: RenderTarget | RunTarget | Array) -> Array:
    """One pixel, as a (1, 1, channels) array, of the format of a buffer's data."""
    channels = data.shape[2] if isinstance(data, np.ndarray) else data.channels
    return np.empty((1, 1, channels), data.dtype)


def render_target_of(device: "Device", buffer: Buffer) -> RenderTarget:
    """A buffer's data with a pixel to a texel. An array needs no shader, so any driver will do."""
    data = buffer.data
    if isinstance(data, RenderTarget):
        return data
    if isinstance(data, RunTarget):
        return CopyPass(buffer.rect, [buffer]).on_gl(device)
    target = RenderTarget(device.context, buffer.rect.size, data.shape[2], data.dtype)
    if data.shape[2] == 3:
        data = np.pad(data, ((0, 0), (0, 0), (0, 1)), constant_values=1)
    target.texture.write(np.ascontiguousarray(data))
    return target


@dataclass(frozen=True)
class CopyVariant(Variant):
    """A part in runs has so many `channels` of so many `bits`. Any other part has 0 of both."""

    channels: int = 0
    bits: int = 0

    @classmethod
    def every(cls) -> Iterator[Self]:
        return (cls(*form) for form in [(0, 0), *_RUN_FORMATS])

    def programs(self) -> list[Program]:
        runs = {"RUNS": 1, "CHANNELS": self.channels, "BITS": self.bits}
        return [("copy", runs if self.channels else {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        part = Buffer(noise(_TRIAL_WINDOW.size, 4, np.uint32), _TRIAL_WINDOW, _TRIAL_WINDOW)
        if self.channels:
            part = _noise_in_runs(backend, self.channels, self.bits)
        return result_of(backend, CopyPass(part.rect.grown(-3), [part]))


@dataclass(frozen=True)
class PackVariant(Variant):
    """For pixels of so many `channels` of so many `bits`."""

    channels: int
    bits: int

    @classmethod
    def every(cls) -> Iterator[Self]:
        return (cls(*form) for form in _RUN_FORMATS)

    def programs(self) -> list[Program]:
        return [("copy_pack", {"RUNS": 1, "CHANNELS": self.channels, "BITS": self.bits})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        runs = _noise_in_runs(backend, self.channels, self.bits)
        return backend.read(runs, runs.rect)


def _noise_in_runs(backend: Backend, channels: int, bits: int) -> Buffer:
    area = _TRIAL_WINDOW
    pixels = Buffer(noise(area.size, channels, TYPES[bits // 16]), area, area)
    return backend.apply(PackPass(area.grown(-1), backend.apply(CopyPass(area, [pixels]))))

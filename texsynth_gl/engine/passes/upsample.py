"""Upsampling and jitter: each sample of a level becomes four of the next, moved at random."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import NO_CHANGE, NO_PINS, WORDS, RenderTarget
from texsynth_gl.engine.passes.field import (
    TRIAL_BLOCKS,
    PyramidLevel,
    field_uniforms,
    noise_field,
    noise_level,
    noise_patches,
)
from texsynth_gl.engine.passes.variant import FAR, Variant, noise, result_of
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device


class UpsamplePass(NamedTuple):
    """The blocks of `rect` at this `level`, from the field of the `parent` level."""

    rect: Rect
    parent: Buffer
    level: PyramidLevel
    pins: Array | None  # a word for each sample: see `packing.pinned`
    randomness: Array | None  # a byte for each sample, which scales its jitter

    def on_gl(self, device: "Device") -> RenderTarget:
        rect, parent, level, pins, randomness = self
        children, number = device.borrow(rect.size, 4, WORDS), level.number
        starts = zip(level.axes, rect.origin, parent.rect.origin, strict=True)
        uniforms = field_uniforms(level, rect.scaled(2, 2)) | {
            "field": device.texture_of(parent.data),
            "parent_first": [axis.parent(number, 2 * x) - 2 * held for axis, x, held in starts],
            "parent_skip": [a.count(number + 1) - a.count(number) // 2 for a in level.axes],
            "amplitude": level.jitter,
            "salt": level.jitter_salt,
            "shift": level.shift,
            "freedom": device.table(NO_CHANGE if level.freedom is None else level.freedom),
            "randomness": device.table(NO_CHANGE if randomness is None else randomness),
            "pins": device.table(NO_PINS if pins is None else pins),
        }
        device.draw(children, uniforms, *device.programs(UpsampleVariant(), level.size))
        return children

    def on_numpy(self) -> Array:
        level, samples = self.level, self.rect.scaled(2, 2)
        (across, down), (width, height), number = level.axes, level.size, level.number
        columns = across.parent(number, samples.xs) - 2 * self.parent.rect.x
        rows = down.parent(number, samples.ys) - 2 * self.parent.rect.y
        x, y = packing.unpack(packing.from_blocks(self.parent.data)[rows][:, columns])
        # A child lies half a spacing before its parent or after it.
        dx, dy = (
            ((index & 1) - 1).astype(np.int32) * level.spacing + (level.spacing >> 1)
            for index in (samples.xs, samples.ys[:, None])
        )
        x, y = (x + dx) % width, (y + dy) % height
        if level.jitter:
            reach = np.full(x.shape, level.jitter, np.int32)
            if self.randomness is not None:
                reach = hashing.modulate(reach, self.randomness[..., 0])
            if level.freedom is not None:
                freedom = level.freedom[y >> level.shift, x >> level.shift, 0]
                reach = hashing.modulate(reach, freedom)
            columns, rows = across.wrapped(number, samples.xs), down.wrapped(number, samples.ys)
            hashes = hashing.hash_at(columns, rows[:, None], level.jitter_salt)
            dx, dy = hashing.jitter(hashes, reach)
            x, y = (x + dx) % width, (y + dy) % height
        return packing.to_blocks(packing.pinned(packing.pack(x, y), self.pins))


class UpsampleVariant(Variant):
    def trial(self, backend: Backend, size: Pair) -> Array:
        # Controls that aren't in use are one texel, so these have sides of a power of two as well.
        samples, blocks = (32, 32), Rect(*FAR, 16, 16)
        level = replace(noise_level(size), freedom=noise((64, 64), 1, np.uint8))
        words = noise_patches(samples, size, 1)
        pins = words * (noise(samples, 1, np.uint8)[..., 0] < 32) | words[::-1] & packing.EXEMPT
        x, y = (int(a.parent(1, np.array(2 * at))) for a, at in zip(level.axes, FAR, strict=True))
        parent = noise_field(Rect(x >> 1, y >> 1, *TRIAL_BLOCKS.size), size, 4)
        randomness = noise(samples, 1, np.uint8, 2)
        return result_of(backend, UpsamplePass(blocks, parent, level, pins, randomness))

"""The back end itself, with the passes that are short. Each follows the shader of the same name."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import Buffer, Holding, Level
from texsynth_gl.engine.layout import distance
from texsynth_gl.engine.layout.inputs import Scattering, Weeding
from texsynth_gl.engine.layout.weeding import weeded
from texsynth_gl.engine.passes.cpu.composite import cover, mix, stamp
from texsynth_gl.engine.passes.cpu.correct import correct
from texsynth_gl.engine.passes.cpu.cut import own
from texsynth_gl.engine.passes.cpu.magnify import magnify
from texsynth_gl.engine.passes.cpu.neighbours import Neighbours
from texsynth_gl.engine.passes.cpu.place import place
from texsynth_gl.engine.passes.cpu.scale import scale
from texsynth_gl.engine.pixels import membrane, spreading
from texsynth_gl.engine.pixels.mismatch import SeamMismatch
from texsynth_gl.engine.rerolls.laying import laid
from texsynth_gl.engine.stores import join
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

T = TypeVar("T")


class CPUBackend:
    name = "cpu"
    place = staticmethod(place)
    scale = staticmethod(scale)
    own = staticmethod(own)
    correct = staticmethod(correct)
    magnify = staticmethod(magnify)
    cover, mix = staticmethod(cover), staticmethod(mix)
    stamp = staticmethod(stamp)
    assemble = staticmethod(join)

    def __init__(self) -> None:
        self._busy = threading.RLock()

    def run(self, job: Callable[[], T]) -> T:
        with self._busy:
            return job()

    def release(self, arrays: Sequence[Array]) -> None:
        """Nothing is copied here."""

    def weed(self, field: Buffer, rect: Rect, weeding: Weeding, spared: Array | None) -> Array:
        samples = packing.from_blocks(field.data)
        part = rect.moved(-field.rect.x, -field.rect.y).scaled(2, 2)
        words = weeded(weeding, samples, part)
        return packing.to_blocks(
            words if spared is None else np.where(spared, samples[part.within()], words)
        )

    def scatter(self, scattering: Scattering, xs: Array, ys: Array) -> Array:
        bits = hashing.hash_at(xs, ys[:, None], scattering.salts[0])
        return packing.pack(*distance.drawn(scattering, bits))[..., None]

    def upsample(
        self, parent: Buffer, rect: Rect, level: Level, pins: Array | None, randomness: Array | None
    ) -> Array:
        samples = Rect(*(2 * value for value in rect))
        across, down = level.axes
        columns = across.parent(level.number, samples.xs) - 2 * parent.rect.x
        rows = down.parent(level.number, samples.ys) - 2 * parent.rect.y
        x, y = packing.unpack(packing.from_blocks(parent.data)[rows][:, columns])
        dx, dy = (
            ((index & 1) - 1).astype(np.int32) * level.spacing + (level.spacing >> 1)
            for index in (samples.xs, samples.ys[:, None])
        )
        width, height = level.size
        x, y = (x + dx) % width, (y + dy) % height
        if level.jitter:
            reach = np.full(x.shape, level.jitter, np.int32)
            if randomness is not None:
                reach = hashing.modulate(reach, randomness[..., 0])
            if level.freedom is not None:
                reach = hashing.modulate(
                    reach, level.freedom[y >> level.shift, x >> level.shift, 0]
                )
            columns, rows = (
                across.wrapped(level.number, samples.xs),
                down.wrapped(level.number, samples.ys),
            )
            dx, dy = hashing.jitter(
                hashing.hash_at(columns, rows[:, None], level.jitter_salt), reach
            )
            x, y = (x + dx) % width, (y + dy) % height
        return packing.to_blocks(packing.pinned(packing.pack(x, y), pins))

    def finish(self, field: Buffer, samples: Rect, level: Level) -> Array:
        neighbours = Neighbours(packing.from_blocks(field.data), field.rect, level)
        rows, columns = samples.moved(-2 * field.rect.x, -2 * field.rect.y).within()
        seam = neighbours.differ(neighbours.coherent(rows, columns))
        return (neighbours.words[rows, columns] & ~packing.EXEMPT | seam * packing.SEAM)[..., None]

    def lay(self, sheet: Array, dabs: Array) -> Array:
        return np.dstack([laid(sheet[..., 0], dabs), sheet])

    def even(
        self,
        sheet: Buffer,
        rect: Rect,
        mismatch: SeamMismatch,
        reach: int,
        holding: Holding | None = None,
    ) -> Array:
        if holding:
            words = self.read(sheet, holding.area)
            offsets = membrane.held_offsets(words, mismatch, reach, holding)
            return membrane.evened(self.read(sheet, rect), offsets)
        area = rect.grown(spreading.margin(reach) + 1)
        sources = mismatch.divergence(self.read(sheet, area)[..., 0], area, None)
        return membrane.evened(self.read(sheet, rect), membrane.solved(sources, reach))

    def read(self, buffer: Buffer, rect: Rect, out: Array | None = None) -> Array:
        part = buffer.data[rect.within(buffer.rect)]
        if out is not None:
            out[...] = part
        return part

"""Adding the drift of tone to the offsets of a sheet, for one map.

Tone changes slowly, so tone_nodes.frag works it out only at "nodes", every few samples: what the
variation's fields ask for there, less a part of the blotch that the patch brings along. Blotches
are what makes a recurring patch easy to recognise from afar. tone.frag filters between the nodes.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.noise import interpolated
from texsynth_gl.engine.gl.targets import WORDS, RenderTarget
from texsynth_gl.engine.passes.atlas import padded, table
from texsynth_gl.engine.passes.field import noise_patches
from texsynth_gl.engine.passes.variant import FAR, Program, Variant, noise, result_of
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

_NOT_FADED = np.full((1, 1, 1), 255, np.uint8)


class ToneNodes(NamedTuple):
    """The nodes around a window of samples, which all maps share."""

    # The column and the row of the sample under each node, with one more node at either end.
    samples: tuple[Array, Array]
    # Where each column and row of the window lies, in 64ths from the first node to the next.
    places: tuple[Array, Array]
    tones: Array  # (H, W, 4): see `VariationField.tones`
    fades: Array | None  # (H, W, 1) bytes, which go down to 0 beside samples that must not change


class TonePass(NamedTuple):
    """The samples of `rect` with their offsets: see `packing.with_offsets`."""

    rect: Rect
    sheet: Buffer  # its last word is each sample before any reroll, which must not change the tone
    evened: Buffer | None  # the offsets so far
    nodes: ToneNodes
    shades: Array
    shift: int  # from pixels to texels of `shades`
    levelling: int  # 256ths of each patch's own shades that are taken out
    responses: Array  # see `VariationField.responses`

    def _in_sheet(self) -> list[Array]:
        return [
            at - start for at, start in zip(self.nodes.samples, self.sheet.rect.origin, strict=True)
        ]

    def on_gl(self, device: "Device") -> RenderTarget:
        at_nodes, between = device.programs(ToneVariant(), self.shades.shape[1::-1])
        rows = (at[:, None] for at in (*self._in_sheet(), *self.nodes.places))
        places, sheet = (
            device.upload(table(*rows, self.responses)),
            device.texture_of(self.sheet.data),
        )
        height, width, _ = self.nodes.tones.shape
        nodes, source = device.scratch((width, height)), self.evened or self.sheet
        result = device.borrow(self.rect.size, 4, WORDS)
        with device.compiling_once():
            at_nodes.draw(
                nodes.framebuffer,
                places=places,
                sheet=sheet,
                channel=sheet.components - 1,
                tones=device.upload(padded(self.nodes.tones)),
                fades=device.optional(self.nodes.fades, _NOT_FADED),
                shades=device.table(self.shades),
                shift=self.shift,
                levelling=self.levelling,
            )
        between.draw(
            result.framebuffer,
            places=places,
            nodes=nodes.texture,
            sheet=device.texture_of(source.data),
            corner=self.rect.moved(-source.rect.x, -source.rect.y).origin,
            evened=int(self.evened is not None),
        )
        return result

    def on_numpy(self) -> Array:
        columns, rows = self._in_sheet()
        x, y = packing.unpack(self.sheet.data[rows][:, columns, -1])
        own = self.shades[y >> self.shift, x >> self.shift].astype(np.int32) * (0, 1, 1, 1)
        own = own[:-2] + 2 * own[1:-1] + own[2:]
        own = own[:, :-2] + 2 * own[:, 1:-1] + own[:, 2:]
        offsets = (self.nodes.tones - (own * self.levelling >> 8)) @ self.responses >> 8
        if self.nodes.fades is not None:
            offsets = offsets * (self.nodes.fades.astype(np.int32) + 1 & ~1) >> 8
        offsets = interpolated(offsets.astype(np.int32), *self.nodes.places)
        source = self.evened or self.sheet
        samples = source.data[self.rect.within(source.rect)]
        if self.evened:
            offsets += packing.offsets_of(samples)
        return packing.with_offsets(samples[..., 0], np.moveaxis(offsets, -1, 0))


class ToneVariant(Variant):
    def programs(self) -> list[Program]:
        return [("tone_nodes", {}), ("tone", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        rect = Rect(*FAR, 21, 13)
        area = rect.grown(9)
        words = noise_patches(area.size, size, 8)
        sheet = Buffer(np.dstack([words[::-1], words]), area, area)
        across, down = (
            start + 4 * np.arange(-1, side // 4 + 3)
            for start, side in zip(FAR, rect.size, strict=True)
        )
        shape = len(across) - 2, len(down) - 2
        places = 16 * np.arange(rect.width), 16 * np.arange(rect.height)
        tones, fades = noise(shape, 4, np.int16).astype(np.int32) >> 4, noise(shape, 1, np.uint8)
        nodes = ToneNodes((across, down), places, tones, fades)
        shades, responses = noise(size, 4, np.int8), noise((4, 4), 1, np.int16)[..., 0] >> 4
        evened = Buffer(noise(area.size, 4, np.uint32), area, area)
        passes = (
            TonePass(rect, sheet, one, nodes, shades, 0, 99, responses) for one in (evened, None)
        )
        return np.concatenate([result_of(backend, one) for one in passes])

"""Evening the brightness and tint across seams: an offset for each sample of a sheet, for one map.

The offsets jump at a seam by as much as its two patches differ there, and fade into both sides.
That is Poisson's equation (Pérez et al. 2003), solved only as far out as `reach` samples.
even_mismatch.frag measures the jumps, and even_spread.frag solves for the offsets; the modules of
the same names are their twins. Near features and rerolls, even_release.frag then takes the offsets
off the samples that must not change. MagnifyPass adds the offsets to the pixels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.analysis.shapes import choices
from texsynth_gl.analysis.shapes.segmentation import Segmentation
from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import WORDS, RenderTarget
from texsynth_gl.engine.passes import even_spread
from texsynth_gl.engine.passes.even_mismatch import SeamMismatch
from texsynth_gl.engine.passes.field import noise_level, noise_patches
from texsynth_gl.engine.passes.variant import (
    FAR,
    TYPES,
    Program,
    Variant,
    noise,
    picture,
    result_of,
    switched,
)
from texsynth_gl.engine.pixels.taps import Blend
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, white
from texsynth_gl.rules import Rules, Treatment

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device
    from texsynth_gl.engine.gl.shaders import Shader

_NO_MORE = np.uint16(0xFFFF)  # in a table of the rim: none of it lies further on
_ALL_HELD = np.full((1, 1, 4), _NO_MORE)


class HeldSamples(NamedTuple):
    """What evening must leave alone, as (H, W) flags for the samples of `area`."""

    area: Rect  # all that evening reads
    held: Array  # these keep their exact values
    redone: Array | None  # if given, all others keep the offsets that they had before the rerolls


class EvenPass(NamedTuple):
    """The samples of `rect` with their offsets: see `packing.with_offsets`."""

    rect: Rect
    sheet: Buffer
    mismatch: SeamMismatch
    reach: int
    holding: HeldSamples | None = None

    @property
    def area(self) -> Rect:
        """The samples of the sheet that are read."""
        margin = even_spread.margin(self.reach) + 1
        return self.holding.area if self.holding else self.rect.grown(margin)

    def on_gl(self, device: "Device") -> RenderTarget:
        (rect, sheet, mismatch, reach, holding), area = self, self.area
        variant, size = EvenVariant.of(mismatch), mismatch.image.shape[1::-1]
        marker, prober, add_up, blur_across, blur_down, relax, finish = device.programs(
            variant, size
        )
        probing, words = mismatch.uniforms(device, area), device.texture_of(sheet.data)
        place = {"sheet": words, "corner": area.moved(-sheet.rect.x, -sheet.rect.y).origin}

        def drawn(shader: "Shader", **uniforms: Any) -> RenderTarget:
            result = device.scratch(area.size)
            shader.draw(result.framebuffer, **uniforms)
            return result

        def sources_of(**place: Any) -> RenderTarget:
            rises = device.scratch(area.size, WORDS)
            device.draw(rises, probing | place, marker, prober)
            return drawn(add_up, rises=rises.texture)

        def spread(sources: RenderTarget, relaxations: int) -> RenderTarget:
            total = sources
            for stride in even_spread.strides(reach):
                total = drawn(blur_across, total=total.texture, stride=stride)
                total = drawn(
                    blur_down, total=total.texture, stride=stride, sources=sources.texture
                )
            for _ in range(relaxations):
                total = drawn(relax, total=total.texture, sources=sources.texture)
            return total

        evened, last = device.borrow(rect.size, 4, WORDS), place | {"border": rect.x - area.x}
        if not holding:  # `finish` does the second relaxation itself
            total = spread(sources := sources_of(**place), 1)
            finish.draw(evened.framebuffer, total=total.texture, sources=sources.texture, **last)
            return evened

        pick, subtract, release = device.programs(ReleaseVariant())
        held, picked = device.upload(holding.held.view(np.uint8)), device.scratch(area.size, WORDS)

        def sources_in(channel: int) -> RenderTarget:
            pick.draw(picked.framebuffer, held=held, channel=channel, **place)
            return sources_of(sheet=picked.texture, corner=(0, 0))

        inner, sources = rect.grown(reach).within(area), sources_in(words.components - 1)
        before = change = spread(sources, 2)
        spared = device.table(_ALL_HELD)
        if holding.redone is not None:
            after = sources_in(0)
            change = spread(drawn(subtract, before=sources.texture, after=after.texture), 2)
            spared = device.upload(_rim_table((holding.held | ~holding.redone)[inner], reach))
        release.draw(
            evened.framebuffer,
            before=before.texture,
            after=change.texture,
            fixed_rim=device.upload(_rim_table(holding.held[inner], reach)),
            spared_rim=spared,
            nearness=device.table(even_spread.nearness(reach)),
            reach=reach,
            **last,
        )
        return evened

    def on_numpy(self) -> Array:
        (rect, sheet, mismatch, reach, holding), area = self, self.area
        words, held = sheet.data[area.within(sheet.rect)], holding.held if holding else None
        # Under rerolls the last word is the sample from before them, whose offset must stay.
        sources = mismatch.divergence(words[..., -1 if holding else 0], area, held)
        offsets = _solved(sources, reach)
        if holding:
            inner, held = rect.grown(reach).within(area), holding.held
            offsets = even_spread.released(offsets, held[inner], reach)
            if holding.redone is not None:
                change = _solved(mismatch.divergence(words[..., 0], area, held) - sources, reach)
                spared = (held | ~holding.redone)[inner]
                offsets = offsets + even_spread.released(change, spared, reach)
        return packing.with_offsets(words[rect.within(area)][..., 0], offsets)


def _solved(sources: Array, reach: int) -> Array:
    """(channels, H, W) offsets, less the margin and the sources that lack a neighbour."""
    return np.stack([even_spread.potential(plane, reach)[1:-1, 1:-1] for plane in sources])


def _rim_table(held: Array, reach: int) -> Array:
    """(H, W, 4): lets a fragment of even_release.frag visit only the rim of the `held` samples.

    Each sample has the next column with a sample of the rim in its row, the next row with one in
    the columns that a kernel spans from here, and whether the sample is held.
    """
    rows, columns = (np.arange(side, dtype=np.uint16) for side in held.shape)
    table = np.zeros((*held.shape, 4), np.uint16)
    ahead = np.where(even_spread.rim_of(held), columns, _NO_MORE)
    np.minimum.accumulate(ahead[:, ::-1], 1, out=table[:, ::-1, 0])
    below = np.where(table[..., 0] < columns + (2 * reach - 1), rows[:, None], _NO_MORE)
    np.minimum.accumulate(below[::-1], 0, out=table[::-1, :, 1])
    table[..., 2] = held
    return table


@dataclass(frozen=True)
class EvenVariant(Variant):
    """For a map of this format, whose last channel may be `opacity`, guided by `labels` or not."""

    channels: int
    type: str
    opacity: bool
    labels: bool

    @classmethod
    def of(cls, mismatch: SeamMismatch) -> Self:
        image, guided = mismatch.image, mismatch.analysis.summary.guided_throughout
        return cls(image.shape[2], image.dtype.name, mismatch.blend.opacity, guided)

    @classmethod
    def every(cls) -> Iterator[Self]:
        forms = product((1, 2, 3, 4), TYPES, (False, True), (False, True))
        return (cls(*form) for form in forms if not (form[2] and form[0] % 2))

    def programs(self) -> list[Program]:
        """One that marks the seams, one that probes them, and the five steps of spreading."""
        probing = switched(SEAMS=True, FLOAT=self.type == "float32", LABELS=self.labels)
        if self.opacity:
            probing["ALPHA"] = self.channels - 1
        return [
            ("even_mismatch", {}),
            ("even_mismatch", probing),
            *(("even_spread", {"STEP": n}) for n in range(5)),
        ]

    def trial(self, backend: Backend, size: Pair, holds: bool = False) -> Array:
        image = picture(size, self.channels, self.type)
        if image.dtype.kind == "f":  # sums of these are exact in any order
            image = np.floor(image * 256) / np.float32(256)
        analysis = _noise_analysis(size, guided=self.labels)
        if self.labels:
            analysis.tables["look_guide"][...] >>= 2  # so that half of all pairs count as alike
        limits, salience = (0, white(image.dtype)), analysis.tables["salience"]
        blend = Blend((True, False), True, self.opacity, False, salience, 4, True, limits)
        mismatch = SeamMismatch(analysis, noise_level(size, 3), image, (1, 1), blend)
        rect = Rect(*FAR, 21, 13)
        area = rect.grown(9 + 6 * holds)
        words, holding = (noise_patches(area.size, size, 8) | packing.SEAM)[..., None], None
        if holds:
            chance = noise(area.size, 2, np.uint8)
            words = np.dstack([words, words[::-1]])
            holding = HeldSamples(area, chance[..., 0] < 24, chance[..., 1] > 24)
        return result_of(backend, EvenPass(rect, Buffer(words, area, area), mismatch, 6, holding))


class ReleaseVariant(Variant):
    """The draws that evening adds near features and rerolls."""

    def programs(self) -> list[Program]:
        return [("even_release", {"STEP": n}) for n in range(3)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return EvenVariant(3, "uint8", False, False).trial(backend, size, True)


def _noise_analysis(size: Pair, guided: bool) -> Analysis:
    """For a trial: an analysis whose tables are noise.

    A real analysis would only hold up the driver's compiler. Rules that no pass reads are left
    at 0.
    """
    rules: Any = dict.fromkeys(Rules.__struct_fields__, 0)
    rules |= {"treatment": Treatment(), "layout": choices.ribbons(Segmentation("grain"), (8, 8))}
    plain: Any = dict.fromkeys(Summary.__struct_fields__, 0)
    plain |= {"size": size, "wrap": (True, False), "patch": (8, 8)}
    plain["rules"] = Rules(**rules | {"grain": (0, 1), "sharpen": True})
    summary = Summary(**plain | {"guided": guided})
    tables = {
        name: noise((width, height), channels, dtype, salt)
        for salt, (name, ((height, width, channels), dtype)) in enumerate(summary.tables().items())
    }
    return Analysis(summary, tables)

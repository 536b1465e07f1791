"""Each material of a composite, with the maps that they all share."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import count, islice

import numpy as np

from texsynth_gl.engine import hashing
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.composite.covering import SAMPLES, Relief
from texsynth_gl.engine.composite.stages import ConstantStage, KeptStage
from texsynth_gl.engine.maps import MaterialMaps
from texsynth_gl.engine.stages import Stage
from texsynth_gl.material.conforming import (
    DERIVABLE,
    ChannelSupplier,
    Conformed,
    Look,
    MapForm,
    is_constant,
    look_of,
)
from texsynth_gl.material.layers import LayerKey, MapLayer, MapName, Resized
from texsynth_gl.material.roles import find_scalar

HEIGHTS, OPACITY = "/heights", "/opacity"


def weight_name(number: int) -> str:
    return f"overlay{number}"


def weight_names(overlays: int, maps: Iterable[MapName]) -> list[str]:
    """For each overlay, the next name that no map has. An earlier export brings its own weights."""
    taken = {name.casefold() for name in maps if name}  # as some file systems ignore case
    return list(
        islice((name for name in map(weight_name, count(1)) if name not in taken), overlays)
    )


class StackedMaterial:
    """One material of a composite. The base is number 0.

    Its `material` has a layer of each of the `forms`, and two more: the one named by `heights`,
    which decides what covers what, and OPACITY. Each of the `weights` is a map like any other,
    which is white in its own overlay and black in all the rest. `faithful` is the rule
    `faithful_layers`.
    """

    def __init__(
        self,
        number: int,
        chain: Chain,
        forms: Mapping[MapName, MapForm],
        weights: Sequence[str],
        derives: bool,
        faithful: bool,
    ) -> None:
        self.number, self.chain = number, chain
        derived = DERIVABLE if derives else ("height",)
        supply = ChannelSupplier(chain.material, chain.summary.wrap, derived, faithful)
        hidden: dict[MapName, MapForm] = {
            HEIGHTS: MapForm.plane("height", np.uint16),
            OPACITY: MapForm.plane("opacity", np.uint16),
        }
        # The base's height map is looked up anyway.
        plain = [
            n for n, f in forms.items() if f.kind.channels == ("height",) and f.dtype.kind == "u"
        ]
        self.heights = plain[0] if plain and not number else HEIGHTS
        self.cut_out = find_scalar(chain.material.kinds, "opacity") is not None
        supplier = partial(_layer, number, supply, weights)
        self.material = Conformed.of(chain.material, {**forms, **hidden}, supplier)
        self.maps = MaterialMaps(chain)
        self.maps.material = self.material
        self.kept: dict[Stage, Stage] = {}

    def stage(self, key: LayerKey, level: int, stop: int | None = None) -> Stage:
        atlas = self.material.layer(key).atlas
        if is_constant(atlas):
            return ConstantStage(atlas[0, 0])
        pixels = self.maps.unaligned(key, level, stop)
        return self.kept.setdefault(pixels, KeptStage(pixels))

    def look(self, key: LayerKey) -> Look:
        """A picture of colours has its own. Every other map goes by the material's colours."""
        colours = self.material.layer(key).kind.role == "color"
        return look_of(self.material.layer(key if colours else None))

    @cached_property
    def relief(self) -> Relief:
        layer, steps = self.material.layer(self.heights), np.arange(SAMPLES**2)
        places = np.array(
            [piece.place.scaled(*layer.ratio) for piece in self.material.layout.pieces]
        )
        # At random, as a grid of samples might fall in step with a wall's joints.
        which, x, y = (hashing.hash_at(steps, steps, salt) for salt in range(3))
        left, top, width, height = places[which % len(places)].T
        rows, columns = top + y % np.maximum(height, 1), left + x % np.maximum(width - 1, 1)
        pairs = layer.atlas[rows, [columns, columns + (width > 1)], 0].astype(np.int32)
        pairs *= 257 if layer.atlas.itemsize == 1 else 1
        step = int(np.abs(pairs[1] - pairs[0]).sum()) * layer.ratio[0] / len(steps)
        return Relief(pairs[0].astype(np.uint16).tobytes(), step / self.chain.scale[0])


def _layer(
    number: int, supply: ChannelSupplier, weights: Sequence[str], name: MapName, form: MapForm
) -> MapLayer:
    own = supply.material
    if name in weights:
        return supply.constant(form, [weights.index(name) + 1 == number])
    if not number and name in own.images.layers and own.layer(name).kind == form.kind:
        for like in own.images.layers:  # just as it would be without overlays
            if own.ratio_of(like) == form.ratio != own.ratio_of(name):
                return own.layer(Resized(name, like, form.dtype != own.format_of(name)[1]))
    return supply.layer(name, form, opaque=number > 0 and name != OPACITY)

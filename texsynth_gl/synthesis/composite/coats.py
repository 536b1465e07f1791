"""Each material of a composite, with the maps that they all share."""

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from texsynth_gl.material.conforming import (
    DERIVABLE,
    Conformed,
    Form,
    Supply,
    is_constant,
    kinds_of,
)
from texsynth_gl.material.keys import LayerKey, MapName, Resized
from texsynth_gl.material.layers import Layer
from texsynth_gl.material.roles import find_scalar
from texsynth_gl.synthesis import hashing
from texsynth_gl.synthesis.chain import Chain
from texsynth_gl.synthesis.composite.covering import SAMPLES, Relief
from texsynth_gl.synthesis.composite.stages import ConstantStage, KeptStage
from texsynth_gl.synthesis.maps import MaterialMaps
from texsynth_gl.synthesis.stages import Stage

HEIGHTS, OPACITY = "/heights", "/opacity"


def weight_name(number: int) -> str:
    return f"overlay{number}"


class Coat:
    """One material of a composite. The base is number 0.

    Its `material` has a layer of each of the `forms`, and two more: the one named by `heights`,
    which decides what covers what, and OPACITY. An overlay's weight is a map like any other, which
    is white in that overlay and black in all the rest.
    """

    def __init__(
        self, number: int, chain: Chain, forms: Mapping[MapName, Form], derives: bool
    ) -> None:
        self.number, self.chain = number, chain
        supply = Supply(chain.material, chain.summary.wrap, DERIVABLE if derives else ("height",))
        hidden: dict[MapName, Form] = {
            HEIGHTS: Form.plane("height", np.uint16),
            OPACITY: Form.plane("opacity", np.uint16),
        }
        # The base's height map is looked up anyway.
        plain = [
            n for n, f in forms.items() if f.kind.channels == ("height",) and f.dtype.kind == "u"
        ]
        self.heights = plain[0] if plain and not number else HEIGHTS
        self.cut_out = find_scalar(kinds_of(chain.material), "opacity") is not None
        supplier = partial(_layer, number, supply)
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


def _layer(number: int, supply: Supply, name: MapName, form: Form) -> Layer:
    own = supply.material
    if name and form.kind.role == "data" and name.removeprefix("overlay").isdecimal():
        return supply.constant(form, [name == weight_name(number)] * len(form.kind.channels))
    if not number and name in own.images.layers:
        for like in own.images.layers:  # just as it would be without overlays
            if own.ratio_of(like) == form.ratio != own.ratio_of(name):
                return own.layer(Resized(name, like, form.dtype != own.format_of(name)[1]))
    return supply.layer(name, form, opaque=number > 0 and name != OPACITY)

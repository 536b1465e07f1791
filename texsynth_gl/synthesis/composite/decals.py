"""Decals. They are small, so the host turns and filters them, and the back end only lays them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from texsynth_gl.base.filters import NO_WRAP
from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array, to_unit, white
from texsynth_gl.material.conforming import AXES, Form, Supply, is_constant, kinds_of
from texsynth_gl.material.keys import MapName
from texsynth_gl.material.layers import Layer
from texsynth_gl.material.material import Material
from texsynth_gl.material.overlays import Decal
from texsynth_gl.material.roles import find_scalar
from texsynth_gl.synthesis.backend import ALL_KEPT, Backend, Buffer
from texsynth_gl.synthesis.composite.masks import Grid, repeats
from texsynth_gl.synthesis.stages import Stage

# What a decal has no map of is the ground's, as for a stain. These it hides all the same.
_HIDDEN = ("opacity", "metallic", "emission")
_RISE = 0.5  # the share of the room above the ground that a decal's highest point takes


@dataclass(frozen=True)
class Placed:
    """A decal at its place in the output. `scale` is output pixels for each of its own."""

    material: Material
    position: Pair
    scale: float
    angle: float

    @classmethod
    def of(cls, decal: Decal, scale: float) -> "Placed":
        """`scale` is the base's."""
        return cls(decal.material, decal.position, decal.scale * scale, decal.angle)

    @cached_property
    def supply(self) -> Supply:
        """One that has a height gets the normals that go with it."""
        shaped = find_scalar(kinds_of(self.material), "height")
        return Supply(self.material, derived=AXES if shaped else ())

    @property
    def turn(self) -> tuple[float, float]:
        """Rounded, so that quarter turns are exact and every machine has the same."""
        radians = math.radians(self.angle % 360)
        return round(math.cos(radians), 9), round(math.sin(radians), 9)

    @property
    def corners(self) -> list[tuple[float, float]]:
        """In the output, clockwise from its own top left."""
        (cos, sin), (width, height) = self.turn, self.material.layout.sizes[0]
        halves = [(x * width / 2, y * height / 2) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        # An odd side has a middle pixel, which lies on the pixel at the position.
        cx, cy = self.position[0] + width % 2 / 2, self.position[1] + height % 2 / 2
        s = self.scale
        return [(cx + s * (x * cos + y * sin), cy + s * (y * cos - x * sin)) for x, y in halves]

    def box(self, density: tuple[float, float]) -> Rect:
        xs, ys = (np.array(self.corners) * density).T
        return Rect.between(*np.floor([xs.min(), ys.min()]), *np.ceil([xs.max(), ys.max()]))

    def stamp(
        self, part: Rect, grid: Grid, name: MapName, form: Form
    ) -> tuple[Array, Array] | None:
        """For `Backend.stamp`: what it keeps of a part of one map and what it adds, if anything."""
        held, (cos, sin), supply = form.kind.channels, self.turn, self.supply
        own = [
            bool(supply.find(name, form.kind, i)) or one in _HIDDEN for i, one in enumerate(held)
        ]
        if not any(own):
            return None
        (left, top), (width, height) = self.corners[0], self.material.layout.sizes[0]
        x = (part.xs + 0.5) / grid.density[0] - left
        y = (part.ys[:, None] + 0.5) / grid.density[1] - top
        u, v = (x * cos - y * sin) / self.scale, (x * sin + y * cos) / self.scale
        # Its own border is smoothed too, for a picture that is opaque right up to it.
        zoom = self.scale * min(grid.density)
        inside = np.minimum(np.minimum(u, width - u), np.minimum(v, height - v)) * zoom + 0.5
        opacity = supply.layer("", Form.plane("opacity", np.uint16))
        alpha = _sampled(opacity, u, v, zoom)[..., 0] * inside.clip(0, 1).astype(np.float32)
        shown = alpha > 0
        u, v, shares = u[shown], v[shown], alpha[shown, None] * own
        layer = supply.layer(name, form._replace(ratio=(1.0, 1.0)), opaque=True)
        values = _sampled(layer, u, v, zoom, opacity)
        if "x" in held:
            axes, sin = [held.index("x"), held.index("y")], sin if form.kind.green_up else -sin
            x, y = (values[:, axes] - 0.5).T
            values[:, axes] = np.stack([x * cos - y * sin, x * sin + y * cos], -1) + 0.5
        floats = form.dtype.kind == "f"
        rises = np.array([one == "height" for one in held])
        if not floats:  # a height then rises by moving towards white
            shares, values = shares * np.where(rises, values * _RISE, 1), np.where(rises, 1, values)
        shares = np.rint(shares.clip(0, 1) * ALL_KEPT)
        kept = np.full((*shown.shape, len(held)), ALL_KEPT, np.uint16)
        added = np.zeros(kept.shape, np.float32 if floats else np.uint32)
        kept[shown] = ALL_KEPT - shares * ~(rises & floats)
        if floats:
            added[shown] = values * shares / ALL_KEPT * np.where(rises, _RISE / 2, 1)
        else:
            added[shown] = np.rint(values.clip(0, 1) * shares * white(form.dtype))
        return kept, added


def _sampled(layer: Layer, u: Array, v: Array, zoom: float, opacity: Layer | None = None) -> Array:
    """Bilinearly, from the mipmap that suits. What is hidden under no `opacity` has no say."""
    if is_constant(layer.atlas):
        return to_unit(np.broadcast_to(layer.atlas[0, 0], (*u.shape, layer.atlas.shape[2])))
    level = max(0, math.floor(0.5 - math.log2(zoom)))
    image, (height, width) = layer.mipmap(level, NO_WRAP), layer.atlas.shape[:2]
    (left, across), (top, down) = (
        np.divmod(at * (side / full) - 0.5, 1)
        for at, side, full in zip((u, v), image.shape[1::-1], (width, height), strict=True)
    )
    total, weights = np.float32(0), np.float32(0)
    for i, j in product((0, 1), (0, 1)):
        x = (left + i).clip(0, image.shape[1] - 1).astype(np.intp)
        y = (top + j).clip(0, image.shape[0] - 1).astype(np.intp)
        weight = (np.abs(1 - i - across) * np.abs(1 - j - down)).astype(np.float32)[..., None]
        if opacity and not is_constant(opacity.atlas):
            weight *= to_unit(opacity.mipmap(level, NO_WRAP)[y, x]) + np.float32(1e-4)
        total, weights = total + to_unit(image[y, x]) * weight, weights + weight
    return np.asarray(total / weights)


class DecalStage(Stage):
    """One map with the decals laid on it, in order."""

    in_pixels = True

    def __init__(
        self, ground: Stage, decals: Sequence[Placed], grid: Grid, name: MapName, form: Form
    ) -> None:
        self.inputs, self._map = (ground,), (grid, name, form)
        self._boxes = [(decal, decal.box(grid.density)) for decal in decals]
        self.recipe = ground.recipe, *decals, self._map
        self.bytes_per_texel = ground.bytes_per_texel

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        (grid, _, form), ground = self._map, None
        for decal, box in self._boxes:
            for part, (x, y) in repeats(box, grid, rect):
                if stamp := decal.stamp(part.moved(-x, -y), *self._map):
                    ground = ground or Buffer(backend.assemble(rect, inputs), rect, rect)
                    backend.stamp(ground, part, *stamp, "z" in form.kind.channels)
        return ground or inputs[0]

"""Decals. They are small, so the host turns and filters them, and the back end only lays them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.composite.masks import PixelGrid, repeats
from texsynth_gl.engine.passes.copy import CopyPass
from texsynth_gl.engine.passes.stamp import ALL_KEPT, StampPass
from texsynth_gl.engine.stages import Stage
from texsynth_gl.image.cutouts import is_cut_out
from texsynth_gl.image.filters import NO_WRAP
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, to_unit, white
from texsynth_gl.material.conforming import (
    AXES,
    ChannelSupplier,
    Look,
    MapForm,
    is_constant,
    keep_palettes,
    look_of,
)
from texsynth_gl.material.layers import MapLayer, MapName
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import find_scalar

# Where a decal lacks a map, the ground's map shows, as under a stain. But for these channels a
# neutral value replaces the ground's.
_ALWAYS_REPLACED = ("opacity", "metallic", "emission")
_RISE = 0.5  # the share of the room above the ground that a decal's highest point takes


@dataclass(frozen=True)
class PlacedDecal:
    """A decal with its centre at `position` in the output.

    `scale` is output pixels for each pixel of the decal, and `angle` is in degrees anticlockwise.
    `opacity` and `multiply` are `Decal`'s, and `faithful` is the rule `faithful_layers`.
    """

    material: Material
    position: Pair
    scale: float
    angle: float
    opacity: float
    multiply: bool
    faithful: bool = False

    @classmethod
    def of(cls, decal: Any, scale: float, faithful: bool = False) -> "PlacedDecal":
        """`decal` is a `ResolvedDecal`, and `scale` is the base's."""
        place = decal.position, decal.scale * decal.fit * scale, decal.angle
        return cls(decal.material, *place, decal.opacity, decal.multiply, faithful)

    @cached_property
    def supplier(self) -> ChannelSupplier:
        """The decal's channels. A decal that has heights gets normals derived from them."""
        shaped = find_scalar(self.material.kinds, "height")
        return ChannelSupplier(
            self.material, derived=AXES if shaped else (), faithful=self.faithful
        )

    @cached_property
    def look(self) -> Look:
        """The look of the decal's visible colours."""
        own = self.material.layer(None)
        if not (self.faithful and own.exact):
            return "photo"
        return look_of(self.supplier.layer(None, MapForm.of(own), opaque=True))

    @cached_property
    def cut_out(self) -> bool:
        """Whether the decal is fully opaque or clear everywhere but along its outline."""
        return is_cut_out(self.supplier.opacity().first)

    @property
    def turn(self) -> tuple[float, float]:
        """The angle's cosine and sine, rounded so that quarter turns are exact and
        machines agree.
        """
        radians = math.radians(self.angle % 360)
        return round(math.cos(radians), 9), round(math.sin(radians), 9)

    @property
    def corners(self) -> list[tuple[float, float]]:
        """The decal's corners in the output, clockwise from its own top left."""
        (cos, sin), (width, height) = self.turn, self.material.layout.sizes[0]
        halves = [(x * width / 2, y * height / 2) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        # An odd side has a middle pixel, which lies on the pixel at the position.
        cx, cy = self.position[0] + width % 2 / 2, self.position[1] + height % 2 / 2
        s = self.scale
        return [(cx + s * (x * cos + y * sin), cy + s * (y * cos - x * sin)) for x, y in halves]

    def box(self, density: tuple[float, float]) -> Rect:
        """The bounds, in a map that has `density` pixels for each pixel of the output."""
        xs, ys = (np.array(self.corners) * density).T
        return Rect.between(*np.floor([xs.min(), ys.min()]), *np.ceil([xs.max(), ys.max()]))

    def stamp(
        self, part: Rect, grid: PixelGrid, name: MapName, form: MapForm, ground: Look
    ) -> tuple[Array, Array] | None:
        """What the decal does to a `part` of one map, or None if it leaves that map alone.

        The result is two (height, width, channels) arrays: the share of the ground that is kept,
        out of ALL_KEPT, and what is then added. `ground` is the look of the base.
        """
        held, (cos, sin), supplier = form.kind.channels, self.turn, self.supplier
        found = [supplier.find(name, form.kind, index) for index in range(len(held))]
        # A stain lies in the ground, and so leaves its opacity, metal and glow alone.
        own = [
            not self.multiply if one in _ALWAYS_REPLACED else bool(channel)
            for channel, one in zip(found, held, strict=True)
        ]
        if not any(own):
            return None
        # A map that is finer than the decal's colours keeps its detail.
        ratio = max([(1.0, 1.0), *(one.layer.ratio for one in found if one and self.faithful)])
        layer = supplier.layer(name, form._replace(ratio=ratio), opaque=True)
        look = look_of(layer) if name and form.kind.role == "color" and self.faithful else self.look
        ids, palettes = form.kind.role == "id", keep_palettes(ground, look)

        # u and v are where each pixel of the part lies in the decal, in pixels of its colours.
        (left, top), (width, height) = self.corners[0], self.material.layout.sizes[0]
        x = (part.xs + 0.5) / grid.density[0] - left
        y = (part.ys[:, None] + 0.5) / grid.density[1] - top
        u, v = (x * cos - y * sin) / self.scale, (x * sin + y * cos) / self.scale
        # The decal's border is smoothed too, for a picture that is opaque right up to it.
        zoom = self.scale * min(grid.density)
        inside = np.minimum(np.minimum(u, width - u), np.minimum(v, height - v)) * zoom + 0.5
        opacity, blocky = supplier.opacity(ratio), palettes or look == "pixel art"
        inside = (np.floor(inside + 0.5) if blocky else inside).clip(0, 1)
        alpha = _sampled(opacity, u, v, zoom, blocky)[..., 0] * inside.astype(np.float32)
        if palettes and self.cut_out:  # a soft outline would add values
            alpha = np.floor(alpha + 0.5)
        alpha = np.floor(alpha * self.opacity + 0.5) if ids else alpha * self.opacity
        shown = alpha > 0
        u, v, shares = u[shown], v[shown], alpha[shown, None] * own
        values = _sampled(layer, u, v, zoom, ids or (self.faithful and layer.exact), opacity)
        if "x" in held:  # normals turn with the decal
            axes, sin = [held.index("x"), held.index("y")], sin if form.kind.green_up else -sin
            x, y = (values[:, axes] - 0.5).T
            values[:, axes] = np.stack([x * cos - y * sin, x * sin + y * cos], -1) + 0.5

        if self.multiply and form.kind.role == "color":
            # Multiplying lays black, in each channel as far as the decal is dark.
            shares, values = shares * (1 - values), np.zeros_like(values)

        floats = form.dtype.kind == "f"
        # A height is added to the ground's. In a map of depths, up is towards black.
        rises = np.array([one in ("height", "depth") for one in held])
        sinks = np.array([one == "depth" for one in held])
        values = np.where(sinks, values - 1, values)
        if not floats:  # it then rises by moving towards the end of the range
            shares = shares * np.where(rises, abs(values) * _RISE, 1)
            values = np.where(rises, ~sinks, values)
        shares = np.rint(shares.clip(0, 1) * ALL_KEPT)
        kept = np.full((*shown.shape, len(held)), ALL_KEPT, np.uint16)
        added = np.zeros(kept.shape, np.float32 if floats else np.uint32)
        kept[shown] = ALL_KEPT - shares * ~(rises & floats)
        if floats:
            added[shown] = values * shares / ALL_KEPT * np.where(rises, _RISE / 2, 1)
        else:
            added[shown] = np.rint(values.clip(0, 1) * shares * white(form.dtype))
        return kept, added


def _sampled(
    layer: MapLayer, u: Array, v: Array, zoom: float, nearest: bool, opacity: MapLayer | None = None
) -> Array:
    """The layer's values, from 0 to 1, at the positions `u`, `v` in pixels of the decal's colours.

    They are the `nearest` pixels, or else bilinear from the mipmap that suits `zoom`, which is
    output pixels for each of the decal's. `opacity` weighs the four taps, so that hidden pixels
    don't show.
    """
    if is_constant(layer.atlas):
        return to_unit(np.broadcast_to(layer.atlas[0, 0], (*u.shape, layer.atlas.shape[2])))
    u, v, (height, width) = u * layer.ratio[0], v * layer.ratio[1], layer.atlas.shape[:2]
    if nearest:
        x, y = u.clip(0, width - 1).astype(np.intp), v.clip(0, height - 1).astype(np.intp)
        return to_unit(layer.atlas[y, x])
    level = max(0, math.floor(0.5 - math.log2(zoom / max(layer.ratio))))
    image = layer.mipmap(level, NO_WRAP)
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
    """One map with the decals laid on it, in order. `look` is that of the base."""

    in_pixels = True

    def __init__(
        self,
        ground: Stage,
        decals: Sequence[PlacedDecal],
        grid: PixelGrid,
        name: MapName,
        form: MapForm,
        look: Look,
    ) -> None:
        self.inputs, self._map = (ground,), (grid, name, form, look)
        self._boxes = [(decal, decal.box(grid.density)) for decal in decals]
        self.recipe = ground.recipe, *decals, self._map
        self.bytes_per_texel = ground.bytes_per_texel

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        (grid, _, form, _), ground = self._map, None
        for decal, box in self._boxes:
            for part, (x, y) in repeats(box, grid, rect):
                if stamp := decal.stamp(part.moved(-x, -y), *self._map):
                    ground = ground or backend.apply(CopyPass(rect, inputs))
                    opacity = decal.faithful and form.see_through and not decal.multiply
                    backend.apply(
                        StampPass(ground, part, *stamp, "z" in form.kind.channels, opacity)
                    )
        return ground or inputs[0]

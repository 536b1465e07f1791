"""The `Maps` of several materials laid over one another."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from texsynth_gl.engine import hashing
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.composite.coats import OPACITY, StackedMaterial, weight_names
from texsynth_gl.engine.composite.covering import Covering, covering_of
from texsynth_gl.engine.composite.decals import DecalStage, PlacedDecal
from texsynth_gl.engine.composite.masks import Mask, PixelGrid
from texsynth_gl.engine.composite.mixing import NONE, Mixing
from texsynth_gl.engine.composite.noise import Patches
from texsynth_gl.engine.composite.stages import ConstantStage, CoverStage, MixStage
from texsynth_gl.engine.pixels.aligning import aligned
from texsynth_gl.engine.stages import Stage
from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array
from texsynth_gl.material.conforming import MapForm, height_range, keep_palettes, shared_forms
from texsynth_gl.material.layers import COORDS, Key, LayerKey, MapName, Resized
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.settings import Settings

_PATCHES = 32  # its stream of random numbers
_LEAST_SIDE = 512  # patches and thickness follow the size of a base that is larger than this
_GRAIN = 0.12
_THICKEST = 1 / 100  # of the base's side
_SOFT, _HARD = 66, 1 << 16  # the first still gives all the weight at the greatest depth


class CompositeMaps:
    """The `Maps` of a base with overlays, each of which has its own chain, and decals.

    `settings` are the base's. `coats` holds the base and then each overlay's material.
    """

    def __init__(
        self,
        chains: Sequence[Chain],
        overlays: Sequence[Overlay],
        decals: Sequence[Decal],
        settings: Settings,
    ) -> None:
        self.overlays, self._settings = overlays, settings
        self._faithful = faithful = chains[0].summary.rules.faithful_layers
        self.decals = [
            PlacedDecal.of(one, settings.scale, faithful) for one in decals if not one.hidden
        ]
        base, *others = [chain.material for chain in chains]
        forms = shared_forms(base, [*others, *(decal.material for decal in decals)])
        weights = weight_names(len(overlays), forms)
        forms |= dict.fromkeys(weights, MapForm.plane("data"))
        derives = settings.derive is not False
        self.coats = [
            StackedMaterial(number, chain, forms, weights, derives, faithful)
            for number, chain in enumerate(chains)
        ]
        self.material = self.coats[0].material
        self._side = max(min(base.layout.sizes[0]), _LEAST_SIDE) * settings.scale
        self._stages: dict[Hashable, Any] = {}

    def derive(self) -> None:
        """Estimate now whatever any material lacks, so that it can be stored."""
        for coat in self.coats:
            for name in (*self.material.images.layers, *[coat.heights] * bool(self.overlays)):
                coat.material.layer(name)

    def mask(self, number: int) -> Mask:
        """Overlays count from 1, here and below."""
        overlay, settings = self.overlays[number - 1], self._settings
        picture, strokes = (None, ()) if overlay.hidden else (overlay.mask, overlay.strokes)
        size = settings.canvas or (picture.size if picture else (1, 1))
        share, rules = overlay.share * (not overlay.hidden), self.coats[0].chain.summary.rules
        # Twice the size of the noise that roughens a mask's edge, so that the join is not straight.
        join = self._side / 4 if rules.joins_masks else 0
        return Mask(picture, size, share, strokes, settings.tile, join)

    def noise(self, number: int) -> Patches:
        seed = self._settings.seed + (self.overlays[number - 1].seed or 0) & 0xFFFFFFFF
        # Under a mask it only roughens the edge, and must not draw shapes of its own.
        size = self._side / (4 if self.overlays[number - 1].patchy else 8)
        return Patches(size, hashing.salt_of(seed, _PATCHES, number), self._settings.tile)

    @cached_property
    def coverings(self) -> dict[int, Covering]:
        result, under = {}, None
        for number, overlay in enumerate(self.overlays, 1):
            base, own = self.coats[0].relief, self.coats[number].relief
            result[number] = covering_of(
                base,
                own,
                self.noise(number),
                under,
                overlay.thickness,
                overlay.high_first,
                overlay.patchy,
            )
            if not overlay.high_first and not overlay.hidden:
                under = result[number], own
        return result

    def unblended(self, number: int, key: LayerKey) -> bool:
        """Whether an overlay's edge must add no values to a map: to IDs, or to pixel art."""
        if self.material.layer(key).kind.role == "id":
            return True
        ground = self.coats[0].look(key) if self._faithful else "photo"
        return ground != "photo" and keep_palettes(ground, self.coats[number].look(key))

    def mixing(self, number: int, key: LayerKey, level: int = 0) -> Mixing:
        overlay, layer = self.overlays[number - 1], self.material.layer(key)
        held = layer.kind.channels
        roles = "depth" if "depth" in held else "height", "ao"
        height, ao = (held.index(role) if role in held else NONE for role in roles)
        thickness = overlay.thickness / (4 if overlay.high_first else 1)
        # Where the heights are grainy all is edge, and would look embossed.
        covering, steps = self.coverings[number], [self.coats[n].relief.step for n in (0, number)]
        grain = (steps[0] + steps[1] * covering.gain / 4096) / covering.spread
        edge = thickness * _THICKEST * self._side * min(1, _GRAIN / max(grain, 1e-6))
        # A slope of 1 is 2**14, and a rim's 256 steps are met over two pixels, in sixteenths.
        tilt = round(512 * edge * layer.ratio[0] / 2**level)
        tilt = min(tilt, _HARD)
        return Mixing(
            _HARD
            if self.unblended(number, key)
            else round(_SOFT / max(overlay.softness, _SOFT / _HARD)),
            height,
            (0, 1) if height == NONE else height_range(layer, height),
            ao,
            round(160 * thickness**0.5),
            held[:3] == ("x", "y", "z"),
            (-tilt, tilt if layer.kind.green_up else -tilt),
            overlay.high_first,
            "depth" in held,
            self._faithful and MapForm.of(layer).see_through,
        )

    def stage(self, name: Key, level: int, stop: int | None = None) -> Stage:
        if name is COORDS:
            raise InputError(
                "`coords` point into one material, and with overlays or decals a pixel may come "
                "from several; take them from each material alone"
            )
        return self._once(self._map, name, level, stop)

    def patches(self, level: int, stop: int | None) -> Stage:
        return self.coats[0].maps.patches(level, stop)

    def tile_side(self, names: Sequence[Key], level: int) -> int:
        return min(coat.maps.tile_side(names, level) for coat in self.coats)

    def sheets(self) -> Iterable[Stage]:
        groups = ((*coat.maps.sheets(), *coat.kept.values()) for coat in self.coats)
        return [stage for group in groups for stage in group]

    def tables(self) -> list[Array]:
        groups = ((*coat.chain.tables(), *coat.material.atlases()) for coat in self.coats)
        return [table for group in groups for table in group]

    def _once(self, build: Any, *key: Hashable) -> Any:
        slot = build.__name__, *key
        return self._stages.get(slot) or self._stages.setdefault(slot, build(*key))

    def _grid(self, key: LayerKey, level: int) -> PixelGrid:
        x, y = self.material.ratio_of(key)
        return PixelGrid((x / 2**level, y / 2**level), self._settings.tile)

    def _map(self, key: LayerKey, level: int, stop: int | None) -> Stage:
        stage, ratio = self.coats[0].stage(key, level, stop), self.material.ratio_of(key)
        # Maps of one resolution share their covers.
        like = next(name for name, form in self.material.forms.items() if form.ratio == ratio)
        form = MapForm.of(self.material.layer(key))
        for number, coat in enumerate(self.coats[1:], 1):
            if not self.overlays[number - 1].hidden:
                cover = self._once(self._cover, number, like, level, stop)
                from_cover = form.kind.channels == ("height",)
                over = (
                    ConstantStage(np.zeros(1, form.dtype)) if from_cover else coat.stage(key, level)
                )
                stage = MixStage(cover, stage, over, self.mixing(number, key, level))
        if self.decals:
            name = key.name if isinstance(key, Resized) else key
            look = self.coats[0].look(key)
            stage = DecalStage(stage, self.decals, self._grid(key, level), name, form, look)
        return aligned(stage, self._settings.tile, ratio, level)

    def _cover(self, number: int, like: MapName, level: int, stop: int | None) -> Stage:
        coat = self.coats[number]
        at_ratio = partial(coat.material.at_ratio_of, other=like)
        heights = coat.stage(at_ratio(coat.heights), level, None if number else stop)
        if not number:
            return heights
        last = max(n for n in range(number) if not n or not self.overlays[n - 1].hidden)
        inputs = self._once(self._cover, last, like, level, stop), heights
        if coat.cut_out:
            inputs += (coat.stage(at_ratio(OPACITY), level),)  # type: ignore[assignment]
        mask, grid = self.mask(number), self._grid(like, level)
        return CoverStage(inputs, self.coverings[number], mask, self.noise(number), grid)

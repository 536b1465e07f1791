"""The `Maps` of several materials laid over one another."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import count, islice
from typing import Any, cast

import numpy as np

from texsynth_gl.engine import hashing
from texsynth_gl.engine.backend import CPUBackend
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.composite.covering import SAMPLES, Relief, covering_of
from texsynth_gl.engine.composite.decals import DecalStage, PlacedDecal
from texsynth_gl.engine.composite.masks import Mask, PixelGrid
from texsynth_gl.engine.composite.noise import Patches
from texsynth_gl.engine.composite.paving import Paving
from texsynth_gl.engine.composite.splats import shares_of
from texsynth_gl.engine.composite.stages import ConstantStage, CoverStage, KeptStage, MixStage
from texsynth_gl.engine.composite.stones import STONES_KIND, Stones, stones_in
from texsynth_gl.engine.maps import MaterialMaps
from texsynth_gl.engine.passes.cover import CoverParameters
from texsynth_gl.engine.passes.mix import NONE, MixParameters
from texsynth_gl.engine.pixels.finishing import aligned
from texsynth_gl.engine.renderer import Renderer
from texsynth_gl.engine.stages import Stage
from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import Filtering, resize
from texsynth_gl.material.conforming import (
    DERIVABLE,
    ChannelSupplier,
    Conformed,
    Look,
    MapForm,
    height_range,
    is_constant,
    keep_palettes,
    look_of,
    shared_forms,
)
from texsynth_gl.material.layers import COORDS, Key, LayerKey, MapLayer, MapName, Resized
from texsynth_gl.material.masks import MaskPicture
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.material.roles import find_scalar
from texsynth_gl.settings import Settings

# Layers that are no maps of the texture. No map's name can hold a slash.
HEIGHTS, OPACITY, STONES = "/heights", "/opacity", "/stones"

_NOISE_STREAM = 32  # the noise's own stream of the seed's random numbers
_LEAST_SIDE = 512  # patches and thickness follow the size of a base that is larger than this
_GRAIN = 0.12  # heights whose step between pixels exceeds this share of their spread are grainy
_PATCHINESS = 0.25  # the default, at which an overlay keeps to the joints of a wall
# Without the rule `overlay_defaults`, with a mask and with none: the noise's spread beside the
# base's, and the patchiness that comes nearest to that.
_OLD_NOISE, _OLD_PATCHINESS = (0.35, 1.9), (0.24, 0.56)
_LEAST_STONE = 8  # pixels across; smaller stones are grain, and not worth keeping whole
_SCATTER = 5  # the size of the noise that chooses among stones, in stones
_THICKEST = 1 / 100  # an overlay's greatest thickness, as a share of the base's side
# The range of a mix's `sharpness`. The softest still gives an overlay all the weight where deepest.
_SOFT, _HARD = 66, 1 << 16


def weight_name(number: int) -> str:
    return f"overlay{number}"


def weight_names(overlays: int, maps: Iterable[MapName]) -> list[str]:
    """The name of each overlay's weight map: "overlay1" and so on.

    Names that `maps` have are skipped, since a material that was exported with overlays brings its
    own weights.
    """
    taken = {name.casefold() for name in maps if name}  # as some file systems ignore case
    return list(
        islice((name for name in map(weight_name, count(1)) if name not in taken), overlays)
    )


class StackedMaterial:
    """The base, which is number 0, or one overlay's material, in the maps that all share.

    `material` has a layer for each of the `forms`, and three more: the one named by `heights`,
    which decides what covers what, OPACITY and STONES. Each of the `weights` is a map like any
    other, which is white in its own overlay and black in all the rest. With `derives`, missing maps
    are estimated; heights always are. `faithful` is the rule `faithful_layers`.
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
        channels = ChannelSupplier(chain.material, chain.summary.wrap, derived, faithful)
        hidden: dict[MapName, MapForm] = {
            HEIGHTS: MapForm.plane("height", np.uint16),
            OPACITY: MapForm.plane("opacity", np.uint16),
            STONES: MapForm(STONES_KIND, np.dtype(np.uint16)),
        }
        # The base's own height map is rendered anyway, so it serves if it is plain integers.
        plain = [
            n for n, f in forms.items() if f.kind.channels == ("height",) and f.dtype.kind == "u"
        ]
        self.heights = plain[0] if plain and not number else HEIGHTS
        self.cut_out = find_scalar(chain.material.kinds, "opacity") is not None
        self._channels = channels
        supplier = partial(_layer, number, channels, weights)
        self.material = Conformed.of(chain.material, {**forms, **hidden}, supplier)
        self.maps = MaterialMaps(chain)
        self.maps.material = self.material
        self.kept: dict[Stage, Stage] = {}

    def stage(self, key: LayerKey, level: int, stop: int | None = None) -> Stage:
        """The stage that renders one layer of this material alone."""
        atlas = self.material.layer(key).atlas
        if is_constant(atlas):
            return ConstantStage(atlas[0, 0])
        pixels = self.maps.unaligned(key, level, stop)
        return self.kept.setdefault(pixels, KeptStage(pixels))

    def look(self, key: LayerKey) -> Look:
        """The look of a map of colours, and for any other map that of the main colours."""
        colours = self.material.layer(key).kind.role == "color"
        return look_of(self.material.layer(key if colours else None))

    @cached_property
    def stone_width(self) -> float:
        """The width in the output of the stones that the material is made of, or 0 if it isn't."""
        summary = self.chain.summary
        ribbons = summary.rules.ribbons
        if not (summary.lattice or (ribbons and ribbons.kind in ("joints", "heap"))):
            return 0
        return self.stones.width * self.chain.scale[0] if self.stones.body.mean() > 255 / 2 else 0

    @property
    def stones(self) -> Stones:
        return _stones_of(self._channels)

    @cached_property
    def relief(self) -> Relief:
        """A sample of the material's heights, from which an overlay's cover is worked out."""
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


def _stones_of(channels: ChannelSupplier) -> Stones:
    """The stones in a material's heights. They are cached with the heights, which outlast edits."""
    heights = channels.layer(HEIGHTS, MapForm.plane("height", np.uint16))
    cache: dict[object, Any] = heights.conformed
    key = Stones, channels.wrap
    if key not in cache:
        cache[key] = stones_in(heights.atlas, min(channels.material.layout.sizes[0]), channels.wrap)
    return cast(Stones, cache[key])


def _layer(
    number: int, channels: ChannelSupplier, weights: Sequence[str], name: MapName, form: MapForm
) -> MapLayer:
    """The layer `name` of material `number` in the shared `form`."""
    own = channels.material
    if name == STONES:
        return _stones_of(channels).layer(form.ratio)
    if name in weights:
        return channels.constant(form, [weights.index(name) + 1 == number])
    if not number and name in own.images.layers and own.layer(name).kind == form.kind:
        for like in own.images.layers:  # just as it would be without overlays
            if own.ratio_of(like) == form.ratio != own.ratio_of(name):
                return own.layer(Resized(name, like, form.dtype != own.format_of(name)[1]))
    return channels.layer(name, form, opaque=number > 0 and name != OPACITY)


class CompositeMaps:
    """The `Maps` of a base with overlays and decals.

    `chains` are the base's and then each overlay's, and `stack` holds their materials in the same
    order. So the base is number 0 and overlays count from 1. `overlays` and `decals` must be
    resolved, and `settings` are the base's.
    """

    def __init__(
        self,
        chains: Sequence[Chain],
        overlays: Sequence[Overlay],
        decals: Sequence[Decal],
        settings: Settings,
    ) -> None:
        self.overlays, self._settings = overlays, settings
        self._defaults = chains[0].summary.rules.overlay_defaults
        self._faithful = faithful = chains[0].summary.rules.faithful_layers
        self.decals = [
            PlacedDecal.of(one, settings.scale, faithful) for one in decals if not one.hidden
        ]
        base, *others = [chain.material for chain in chains]
        forms = shared_forms(base, [*others, *(decal.material for decal in decals)])
        weights = weight_names(len(overlays), forms)
        forms |= dict.fromkeys(weights, MapForm.plane("data"))
        derives = settings.derive is not False
        self.stack = [
            StackedMaterial(number, chain, forms, weights, derives, faithful)
            for number, chain in enumerate(chains)
        ]
        self.material = self.stack[0].material
        self._side = max(min(base.layout.sizes[0]), _LEAST_SIDE) * settings.scale
        self._stages: dict[Hashable, Any] = {}

    def derive(self) -> None:
        """Estimate now whatever any material lacks, so that it can be stored."""
        for stacked in self.stack:
            for name in (*self.material.images.layers, *[stacked.heights] * bool(self.overlays)):
                stacked.material.layer(name)

    def mask(self, number: int) -> Mask:
        """The mask of overlay `number`, which is black if the overlay is hidden."""
        overlay, settings = self.overlays[number - 1], self._settings
        picture, strokes = (None, ()) if overlay.hidden else (overlay.mask, overlay.strokes)
        picture = self._splats.get(number, picture)
        size = settings.canvas or (picture.size if picture else (1, 1))
        share, rules = overlay.share * (not overlay.hidden), self.stack[0].chain.summary.rules
        # Twice the size of the noise that roughens a mask's edge, so that the join is not straight.
        join = self._side / 4 if rules.joins_masks else 0
        return Mask(picture, size, share, strokes, settings.tile, join)

    @cached_property
    def _splats(self) -> dict[int, MaskPicture]:
        """By the overlay's number, the pictures that replace masks that are splat weights."""
        masks = {
            number: (one.mask, one.splat)
            for number, one in enumerate(self.overlays, 1)
            if one.mask and not one.hidden and (self._defaults if one.splat is None else one.splat)
        }
        return shares_of(masks, bool(self._settings.canvas)) if len(masks) > 1 else {}

    def choices(self, number: int) -> dict[str, Any]:
        """What the fields of overlay `number` come to if they are left at None."""
        old = _OLD_PATCHINESS[self.overlays[number - 1].patchy]
        return {
            "patchiness": _PATCHINESS if self._defaults else old,
            "patch_size": self.noise(number).size,
            "whole": self.is_whole(number),
            "splat": number in self._splats,
        }

    def is_whole(self, number: int) -> bool:
        """Whether overlay `number` ends in whole stones.

        Left to choose, it does if its stones are larger than any of the base's. So a path keeps its
        stones over grass, while gravel still fills the joints of flagstones.
        """
        overlay = self.overlays[number - 1]
        if overlay.live:  # a shader can't tell a stone's share from the input at its centre
            return False
        if overlay.whole is not None or overlay.high_first or not self._defaults:
            return bool(overlay.whole)
        width = self.stack[number].stone_width
        return width >= _LEAST_STONE and width > self.stack[0].stone_width

    def paving(self, number: int, level: int) -> Paving | None:
        """The mask of overlay `number` for a mipmap `level`, if the overlay `is_whole`."""
        if not self.is_whole(number):
            return None
        stacked, patches, covering = self.stack[number], self.noise(number), self.coverings[number]
        stones, scale = stacked.stones, stacked.chain.scale
        size = _SCATTER * max(stones.width * scale[0], _LEAST_STONE)
        scatter = Patches(size, ~patches.salt & 0xFFFFFFFF, patches.tile)
        # Finer patches would change from one part of a stone's centre to the next.
        # A stone on a tile's border may have its centre far inside, so variants share this noise.
        patches = patches._replace(size=max(patches.size, size), variant=0)
        patchy = 256 * covering.noise // covering.spread
        return Paving(self.mask(number), stones, scatter, patches, patchy, scale, level)

    def paved(self, number: int, size: Pair) -> Array | None:
        """The shares of an overlay that `is_whole`, over one tile, as a picture of this `size`.

        None if the overlay isn't whole, or if the picture is too coarse to draw its stones.
        """
        stacked, tile = self.stack[number], self._settings.tile
        level = max(1, min(tile[0] // size[0], tile[1] // size[1])).bit_length() - 1
        paving, grid = self.paving(number, level), self._grid(None, level)
        if not paving or paving.stones.width * paving.scale[0] < _LEAST_STONE << level:
            return None
        rect = Rect(0, 0, grid.period(0), grid.period(1))
        (stones,) = Renderer(stacked.maps, CPUBackend()).render([STONES], rect, level)
        shares = paving.values(grid, rect, stones)
        return resize(shares, size, (True, True), Filtering(opacity=False))

    def noise(self, number: int) -> Patches:
        """The noise that breaks overlay `number` into patches, or roughens its mask's edge."""
        overlay = self.overlays[number - 1]
        seed = self._settings.seed + (overlay.seed or 0) & 0xFFFFFFFF
        # Under a mask it only roughens the edge, and must not draw shapes of its own.
        size = overlay.patch_size or self._side / (4 if overlay.patchy else 8)
        salt = hashing.salt_of(seed, _NOISE_STREAM, number)
        return Patches(size, salt, self._settings.tile, self._settings.variant)

    @cached_property
    def coverings(self) -> dict[int, CoverParameters]:
        """By each overlay's number, the constants by which it covers what lies below."""
        result, under = {}, None
        for number, overlay in enumerate(self.overlays, 1):
            base, own = self.stack[0].relief, self.stack[number].relief
            if overlay.patchiness is not None:
                waves = base.noise_for(overlay.patchiness)
            elif self._defaults:
                waves = base.noise_for(_PATCHINESS)
            else:
                waves = round(base.spread * _OLD_NOISE[overlay.patchy])
            result[number] = covering_of(
                base, own, self.noise(number), waves, under, overlay.thickness, overlay.high_first
            )
            if not overlay.high_first and not overlay.hidden:
                under = result[number], own
        return result

    def unblended(self, number: int, key: LayerKey) -> bool:
        """Whether an overlay's edge must add no values to a map: to IDs, or to pixel art."""
        if self.material.layer(key).kind.role == "id":
            return True
        ground = self.stack[0].look(key) if self._faithful else "photo"
        return ground != "photo" and keep_palettes(ground, self.stack[number].look(key))

    def mixing(self, number: int, key: LayerKey, level: int = 0) -> MixParameters:
        """The constants for mixing overlay `number` into one map, at a mipmap `level`."""
        overlay, layer = self.overlays[number - 1], self.material.layer(key)
        held = layer.kind.channels
        roles = "depth" if "depth" in held else "height", "ao"
        height, ao = (held.index(role) if role in held else NONE for role in roles)
        thickness = overlay.thickness / (4 if overlay.high_first else 1)
        # Where the heights are grainy all is edge, and would look embossed.
        covering, steps = self.coverings[number], [self.stack[n].relief.step for n in (0, number)]
        grain = (steps[0] + steps[1] * covering.gain / 4096) / covering.spread
        edge = thickness * _THICKEST * self._side * min(1, _GRAIN / max(grain, 1e-6))
        # A slope of 1 is 2**14, and a rim's 256 steps are met over two pixels, in sixteenths.
        tilt = round(512 * edge * layer.ratio[0] / 2**level)
        tilt = min(tilt, _HARD)
        return MixParameters(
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
        return self.stack[0].maps.patches(level, stop)

    def tile_side(self, names: Sequence[Key], level: int) -> int:
        return min(stacked.maps.tile_side(names, level) for stacked in self.stack)

    def sheets(self) -> Iterable[Stage]:
        groups = ((*stacked.maps.sheets(), *stacked.kept.values()) for stacked in self.stack)
        return [stage for group in groups for stage in group]

    def tables(self) -> list[Array]:
        groups = ((*stacked.chain.tables(), *stacked.material.atlases()) for stacked in self.stack)
        return [table for group in groups for table in group]

    def _once(self, build: Any, *key: Hashable) -> Any:
        """`build(*key)`, cached: stores know a stage by its identity."""
        slot = build.__name__, *key
        return self._stages.get(slot) or self._stages.setdefault(slot, build(*key))

    def _grid(self, key: LayerKey, level: int) -> PixelGrid:
        x, y = self.material.ratio_of(key)
        return PixelGrid((x / 2**level, y / 2**level), self._settings.tile)

    def _map(self, key: LayerKey, level: int, stop: int | None) -> Stage:
        """One map: the base's, with each overlay mixed in and then the decals laid on."""
        stage, ratio = self.stack[0].stage(key, level, stop), self.material.ratio_of(key)
        # Maps of one resolution share their covers.
        like = next(name for name, form in self.material.forms.items() if form.ratio == ratio)
        form = MapForm.of(self.material.layer(key))
        for number, stacked in enumerate(self.stack[1:], 1):
            if not self.overlays[number - 1].hidden:
                cover = self._once(self._cover, number, like, level, stop)
                from_cover = form.kind.channels == ("height",)
                over = (
                    ConstantStage(np.zeros(1, form.dtype))
                    if from_cover
                    else stacked.stage(key, level)
                )
                stage = MixStage(cover, stage, over, self.mixing(number, key, level))
        if self.decals:
            name = key.name if isinstance(key, Resized) else key
            look = self.stack[0].look(key)
            stage = DecalStage(stage, self.decals, self._grid(key, level), name, form, look)
        return aligned(stage, self._settings.tile, ratio, level)

    def _cover(self, number: int, like: MapName, level: int, stop: int | None) -> Stage:
        """The heights and depths up to overlay `number`, at the resolution of the map `like`.

        For the base, which is number 0, that is just its heights.
        """
        stacked = self.stack[number]
        at_ratio = partial(stacked.material.at_ratio_of, other=like)
        heights = stacked.stage(at_ratio(stacked.heights), level, None if number else stop)
        if not number:
            return heights
        last = max(n for n in range(number) if not n or not self.overlays[n - 1].hidden)
        inputs: tuple[Stage, ...] = self._once(self._cover, last, like, level, stop), heights
        if stacked.cut_out:
            inputs += (stacked.stage(at_ratio(OPACITY), level),)
        if paving := self.paving(number, level):
            inputs += (stacked.stage(at_ratio(STONES), level),)
        mask, grid = paving or self.mask(number), self._grid(like, level)
        return CoverStage(inputs, self.coverings[number], mask, self.noise(number), grid)

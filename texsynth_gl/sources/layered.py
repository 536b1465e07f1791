"""A texture with overlays or decals: a pipeline for each material, and their composite."""

import os
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import msgspec
from msgspec.structs import replace as changed

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.composite.decals import PlacedDecal
from texsynth_gl.engine.composite.maps import CompositeMaps
from texsynth_gl.errors import InputError, about
from texsynth_gl.image.geometry import Rect, size_text
from texsynth_gl.image.picture import Array, Picture, has_alpha
from texsynth_gl.material.conforming import kinds_of
from texsynth_gl.material.images import Images, title_of
from texsynth_gl.material.masks import read_mask
from texsynth_gl.material.material import Material
from texsynth_gl.material.overlays import READING, Decal, Overlay, reading_of
from texsynth_gl.material.roles import find_scalar, in_set
from texsynth_gl.scene.format import Scene, is_scene, read_scene
from texsynth_gl.settings import Settings
from texsynth_gl.sources import making
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.sources.source import Source, label_of
from texsynth_gl.sources.strategies import material_of

_MOST_LAPS = 4
_READ = dict.fromkeys(READING)  # once a layer's material is read, these options are spent


class Layered(Pipeline):
    """The source of a texture with overlays or decals. Its `chain` is the base's.

    In its `definition`, an overlay's material is a `Pipeline`, its mask a `Picture`, and a decal's
    material a `Material`. So an edit of one layer reads and analyses nothing again.
    """

    def __init__(
        self,
        definition: Definition,
        material: Material,
        analysis: Analysis,
        previous: Chain | None = None,
    ) -> None:
        super().__init__(definition, material, analysis, previous)
        settings, files = definition.settings, list(definition.inputs)
        overlays, decals, self._chains = [], [], [self.chain]
        for number, overlay in enumerate(definition.overlays, 1):
            with _naming(f"overlay {number}", overlay.name):
                overlays.append(overlay := read_overlay(overlay))
                self._chains.append(_fitted(overlay, settings).chain)
            files += *overlay.material.definition.inputs, *[overlay.mask and overlay.mask.name]
        read: dict[object, Material] = {}  # a file that is placed many times is read once
        for number, decal in enumerate(definition.decals, 1):
            own = decal.material
            key = own if isinstance(own, str | PurePath) else id(own), repr(reading_of(decal))
            with _naming(f"decal {number}", decal.name):
                decals.append(read_decal(changed(decal, material=read.get(key, decal.material))))
                _check_fits_tile(decals[-1], settings)
            read[key] = decals[-1].material
        files += [group[0].name for own in read.values() for group in own.images.layers.values()]
        inputs = tuple(dict.fromkeys(filter(None, files)))
        self.definition = replace(
            definition, overlays=tuple(overlays), decals=tuple(decals), inputs=inputs
        )
        self.material = self.maps.material

    @cached_property
    def maps(self) -> CompositeMaps:
        held = self.definition
        return CompositeMaps(self._chains, held.overlays, held.decals, held.settings)

    @property
    def window(self) -> Rect:
        """A mask suggests its own size, as target labels do."""
        held, window = self.definition, super().window
        masks = [overlay.mask for overlay in held.overlays if overlay.mask]
        guided = {"target_labels", "transfer"} & set(held.images.roles)
        if held.size or not masks or guided or self.material.known is not None:
            return window
        size, tile = held.settings.canvas or masks[0].size, held.settings.tile
        return Rect(*window.origin, tile[0] or size[0], tile[1] or size[1])

    def scene(self) -> Scene:
        held = self.definition
        self.maps.derive()
        return replace(
            super().scene(),
            overlays=tuple(changed(one, material=one.material.scene()) for one in held.overlays),
            decals=tuple(changed(one, material=one.material.images) for one in held.decals),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        self.maps.derive()
        return super().__reduce__()

    def _identity(self) -> tuple[bytes, list[tuple[str, Array]]]:
        (description, tables), held = super()._identity(), self.definition
        overlays = [
            changed(o, material=o.material.fingerprint(), mask=None, name="") for o in held.overlays
        ]
        decals = [changed(one, material=one.material.digest, name="") for one in held.decals]
        for number, overlay in enumerate(held.overlays):
            tables += [(f"mask {number}", overlay.mask.pixels)] if overlay.mask else []
        for material in dict.fromkeys(one.material for one in held.decals):
            maps = material.images.maps.items()
            tables += [(label_of(name, group[0]), group[0].pixels) for name, group in maps]
        return description + msgspec.msgpack.encode([overlays, decals]), tables


def _naming(what: str, name: str) -> AbstractContextManager[None]:
    return about(f"{what} ({name})" if name else what)


def _source(material: Any, reading: dict[str, Any]) -> Source:
    if isinstance(material, Source):
        return making.from_source(material, reading) if reading else material
    if isinstance(material, Scene):
        return making.from_scene(material, reading, "")
    if is_scene(material):
        return making.from_scene(read_scene(material)[0], reading, os.fspath(material))
    return making.from_options({"exemplar": material, **reading})


def read_overlay(overlay: Overlay) -> Overlay:
    mask = None if overlay.mask is None else _read_mask(overlay.mask)
    source = pipeline_for("an overlay", _source(overlay.material, reading_of(overlay)))
    if isinstance(source, Layered):
        raise InputError("it has overlays or decals of its own; give them all in one list")
    seed, name = overlay.seed, overlay.name
    if is_scene(overlay.material):
        seed = source.definition.settings.seed if seed is None else seed
        name = name or PurePath(overlay.material).stem
    name = name or title_of(source.definition.images)
    return changed(overlay, material=source, mask=mask, seed=seed, name=name, **_READ)


def _read_mask(given: Any) -> Picture:
    mask = read_mask(given)
    if mask.pixels.dtype.kind == "f" and not isinstance(given, Picture):
        low, high = mask.pixels.min(), mask.pixels.max()
        if low < -0.01 or high > 1.01:
            raise InputError(f"its mask, {mask.name}, runs from {low:g} to {high:g}; use 0 to 1")
    return mask


def _fitted(overlay: Overlay, base: Settings) -> Pipeline:
    """The overlay's material at its scale, with the base's seed and tile. The last is kept."""
    own: Pipeline = overlay.material
    settings = own.definition.settings
    options = {
        "seed": base.seed if overlay.seed is None else overlay.seed,
        "scale": settings.scale * overlay.scale * base.scale,
        "tile": tuple(
            wanted or held for wanted, held in zip(base.tile, settings.tile, strict=True)
        ),
    }
    if all(getattr(settings, name) == value for name, value in options.items()):
        return own
    key = tuple(options.values())
    fitted = own.fitted.get(key) or pipeline_for("an overlay", making.from_source(own, options))
    own.fitted = {**dict([*own.fitted.items()][-3:]), key: fitted}
    return fitted


def read_decal(decal: Decal) -> Decal:
    material = _decal_material(decal.material, reading_of(decal))
    return changed(decal, material=material, name=decal.name or title_of(material.images), **_READ)


def _decal_material(given: Any, reading: dict[str, Any]) -> Material:
    if isinstance(given, Material):
        return given
    if isinstance(given, Source) or is_scene(given):
        given = _source(given, reading).definition.framed[0]
    images = (
        given if isinstance(given, Images) else Images().changed({"exemplar": given, **reading})
    )
    first, *others = images.exemplars
    if others:
        raise InputError(
            f"{first.name} and {others[0].name} are two pictures; give a decal for each"
        )
    material = material_of(Images({"exemplar": images.exemplars}, images.maps), Settings())
    # Alone, a picture's alpha might pass for data. A decal's is what cuts it out.
    lone = has_alpha(first.pixels) and not in_set(first) and "alpha" not in reading
    if lone and not find_scalar(kinds_of(material), "opacity"):
        return material_of(material.images.changed({"alpha": "opacity"}), Settings())
    return material


def _check_fits_tile(decal: Decal, settings: Settings) -> None:
    size = PlacedDecal.of(decal, settings.scale).box((1, 1)).size
    if any(
        0 < _MOST_LAPS * period < side for period, side in zip(settings.tile, size, strict=True)
    ):
        raise InputError(
            f"at {size_text(size)} it would wrap over and over round a `tile` of "
            f"{size_text(settings.tile)}; give it a smaller scale"
        )

"""Making a `Source` from options, a scene or an earlier source, with as little work as will do.

An overlay's material is a source too, so overlays and decals are read here as well.
"""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from texsynth_gl.analysis.cache import analysis_of
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.chain import Chain
from texsynth_gl.errors import InputError, about
from texsynth_gl.image.geometry import size_text
from texsynth_gl.image.picture import has_alpha
from texsynth_gl.material.images import Images, title_of
from texsynth_gl.material.masks import read_overlay_mask
from texsynth_gl.material.material import Material
from texsynth_gl.material.overlays import Decal, Overlay, hint_at_decals, reading_of, recast
from texsynth_gl.material.roles import find_scalar, in_set
from texsynth_gl.settings import Settings
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.materials import material_for, material_to_analyse
from texsynth_gl.sources.pipeline import Pipeline, ResolvedDecal, ResolvedOverlay, pipeline_for
from texsynth_gl.sources.source import Source, SourceHolder, source_of

if TYPE_CHECKING:
    from texsynth_gl.scene.format import Scene

_MOST_LAPS = 4  # how often a decal may wrap round a tile; each lap is stamped separately
_FITTINGS_KEPT = 4  # of one overlay's material: enough for several overlays of it, or an undo


def from_options(options: Mapping[str, Any]) -> Source:
    """The source of `Texture(**options)`."""
    return _make(Definition().changed(options))


def from_source(source: Source, options: Mapping[str, Any]) -> Source:
    """`source` with some options changed. It lends its analysis and stages where they hold."""
    definition = source.definition.changed(options)
    if not isinstance(source, Pipeline):
        return _make(definition)
    # Only a photo with no maps has its light judged, so gaining or losing all maps may call for a
    # new analysis. A texture from a scene keeps what the scene's analysis decided.
    if not definition.saved and bool(definition.images.maps) != bool(source.definition.images.maps):
        fresh = Material(*definition.framed)
        if fresh.bare or fresh.treatment != source.chain.material.treatment:
            return _make(definition)
    return _make(definition, (source.chain.material, source.chain.analysis), source.chain)


def from_scene(scene: "Scene", options: Mapping[str, Any], name: str) -> Source:
    """The source of a saved scene, with some options changed. `name` is the scene's file."""
    saved = Definition(
        scene.images, scene.settings, scene.size, scene.origin, inputs=(name,), saved=True
    )
    saved = replace(saved, overlays=scene.overlays, decals=scene.decals)
    try:
        material = material_for(saved, scene.analysis, stored=scene.derived, complete=False)
        material.check_analysed_as(scene.analysis.summary.size, scene.analysis.summary.guided)
        return _make(saved.changed(options), (material, scene.analysis))
    except InputError as error:
        raise InputError(f"cannot open the scene {name}: {error}") from error


def completed(source: Source) -> Source:
    """`source` with its missing maps derived, for presets and others that show a whole material.

    It is returned as it is if the user gave `derive`, or if its scene was saved with flat maps.
    """
    if source.definition.settings.derive is not None:
        return source
    if not isinstance(source, Pipeline):
        return from_source(source, {"derive": True})
    chain = source.chain
    if not chain.summary.rules.derives:
        return source
    material = material_for(source.definition, chain.analysis, chain.material, complete=True)
    return Pipeline(source.definition, material, chain.analysis, source.fitted_overlays, chain)


def _make(
    definition: Definition,
    analysed: tuple[Material, Analysis] | None = None,
    previous: Chain | None = None,
) -> Source:
    """What was `analysed` earlier is kept, unless the definition calls for a new analysis."""
    if definition.method is not None:
        from texsynth_gl.sources.method import OtherMethod

        return OtherMethod(definition)
    images, settings = definition.framed
    if analysed and analysed[0].serves(images, settings):
        material, analysis = analysed
    else:
        material = material_to_analyse(definition)
        analysis = analysis_of(material)
    material = material_for(definition, analysis, material)
    hint_at_decals(settings.features, images.exemplars)
    fitted: list[Pipeline] = []
    if definition.overlays or definition.decals:
        definition, fitted = _with_layers_read(definition)
    return Pipeline(definition, material, analysis, fitted, previous)


def _with_layers_read(definition: Definition) -> tuple[Definition, list[Pipeline]]:
    """The definition with its overlays and decals resolved, and each overlay fitted to the base."""
    settings, files = definition.settings, list(definition.inputs)
    overlays, fitted, decals = [], [], []
    for number, request in enumerate(definition.overlays, 1):
        with _naming(f"overlay {number}", request.name):
            overlays.append(overlay := read_overlay(request))
            fitted.append(_fitted(overlay, settings))
        files += *overlay.material.definition.inputs, overlay.mask.name if overlay.mask else ""

    read: dict[object, Material] = {}  # so that a file that is placed many times is read once
    for number, decal in enumerate(definition.decals, 1):
        given = decal.material
        key = given if isinstance(given, str | PurePath) else id(given), repr(reading_of(decal))
        with _naming(f"decal {number}", decal.name):
            decals.append(read_decal(decal, read.get(key)))
            _check_fits_tile(decals[-1], settings)
        read[key] = decals[-1].material
        if isinstance(given, SourceHolder):
            files += source_of(given).definition.inputs
    files += [group[0].name for own in read.values() for group in own.images.layers.values()]

    inputs = tuple(dict.fromkeys(filter(None, files)))
    resolved = replace(definition, overlays=tuple(overlays), decals=tuple(decals), inputs=inputs)
    return resolved, fitted


def _naming(what: str, name: str) -> AbstractContextManager[None]:
    """Starts the message of any error with the overlay or decal that it concerns."""
    return about(f"{what} ({name})" if name else what)


def _existing_source(given: Any, reading: dict[str, Any]) -> Source | None:
    """The source of a layer's material, if that is a texture or a scene and not just pictures."""
    from texsynth_gl.scene.format import Scene, is_scene, read_scene

    given = source_of(given) if isinstance(given, SourceHolder) else given
    if isinstance(given, Source):
        return from_source(given, reading) if reading else given
    if isinstance(given, Scene):
        return from_scene(given, reading, "")
    return from_scene(read_scene(given)[0], reading, os.fspath(given)) if is_scene(given) else None


def read_overlay(overlay: Overlay) -> ResolvedOverlay:
    """With its material and mask read. Whatever was read earlier is kept."""
    from texsynth_gl.scene.format import is_scene

    given, reading, seed, name = overlay.material, reading_of(overlay), overlay.seed, overlay.name
    mask = None if overlay.mask is None else read_overlay_mask(overlay.mask)
    source = _existing_source(given, reading) or from_options({"exemplar": given, **reading})
    pipeline = pipeline_for("an overlay", source)
    if pipeline.composite:
        raise InputError("it has overlays or decals of its own; give them all in one list")
    if seed is None and (is_scene(given) or isinstance(given, SourceHolder)):
        seed = pipeline.definition.settings.seed
    name = name or (PurePath(given).stem if is_scene(given) else title_of(source.definition.images))
    return recast(overlay, ResolvedOverlay, material=pipeline, mask=mask, seed=seed, name=name)


def _fitted(overlay: ResolvedOverlay, base: Settings) -> Pipeline:
    """The overlay's material at its scale, with the base's seed, tile and variation."""
    own = overlay.material
    settings = own.definition.settings
    options = {
        "seed": base.seed if overlay.seed is None else overlay.seed,
        "scale": settings.scale * overlay.scale * base.scale,
        "tile": (base.tile[0] or settings.tile[0], base.tile[1] or settings.tile[1]),
    }
    for name in "variation", "variation_size":  # the overlay's, or its material's, or the base's
        inherited = base if getattr(settings, name) == getattr(Settings(), name) else settings
        options[name] = getattr(inherited if getattr(overlay, name) is None else overlay, name)
    if all(getattr(settings, name) == value for name, value in options.items()):
        return own
    key = tuple(options.values())
    fitted = own.fittings.get(key) or pipeline_for("an overlay", from_source(own, options))
    own.fittings = dict([*own.fittings.items()][1 - _FITTINGS_KEPT :]) | {key: fitted}
    return fitted


def read_decal(decal: Decal, material: Material | None = None) -> ResolvedDecal:
    """With its material read, unless the caller has that `material` already."""
    material = material or _decal_material(decal.material, reading_of(decal))
    name = decal.name or title_of(material.images)
    return recast(decal, ResolvedDecal, material=material, name=name)


def _decal_material(given: Any, reading: dict[str, Any]) -> Material:
    if isinstance(given, Material):
        return given
    if source := _existing_source(given, reading):
        images = source.definition.framed[0]
    elif isinstance(given, Images):
        images = given
    else:
        images = Images().changed({"exemplar": given, **reading})
    first, *others = images.exemplars
    if others:
        raise InputError(
            f"{first.name} and {others[0].name} are two pictures; give a decal for each"
        )
    material = material_for(Definition(Images({"exemplar": images.exemplars}, images.maps)))
    # A lone picture's alpha may have been taken for data, but a decal's alpha cuts the decal out.
    lone = has_alpha(first.pixels) and not in_set(first) and "alpha" not in reading
    if lone and not find_scalar(material.kinds, "opacity"):
        return material_for(Definition(material.images.changed({"alpha": "opacity"})))
    return material


def _check_fits_tile(decal: ResolvedDecal, settings: Settings) -> None:
    from texsynth_gl.engine.composite.decals import PlacedDecal

    size = PlacedDecal.of(decal, settings.scale).box((1, 1)).size
    if any(
        0 < _MOST_LAPS * period < side for period, side in zip(settings.tile, size, strict=True)
    ):
        raise InputError(
            f"at {size_text(size)} it would wrap over and over round a `tile` of "
            f"{size_text(settings.tile)}; give it a smaller scale"
        )

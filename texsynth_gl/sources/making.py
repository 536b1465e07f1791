"""Making a `Source` from options, a scene or an earlier source, with as little work as will do.

An overlay's material is a source too, so overlays and decals are read here as well.
"""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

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
from texsynth_gl.material.roles import Kind, MapPicture, find_scalar, in_set
from texsynth_gl.settings import GRADE, Adjustments, Palette, Settings, defaults_of
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.materials import material_for, material_to_analyse
from texsynth_gl.sources.pipeline import Pipeline, ResolvedDecal, ResolvedOverlay, pipeline_for
from texsynth_gl.sources.source import Source, SourceHolder, source_of

if TYPE_CHECKING:
    from texsynth_gl.scene.format import Scene

_MOST_LAPS = 4  # how often a decal may wrap round a tile; each lap is stamped separately
_FITTINGS_KEPT = 4  # of one overlay's material: enough for several overlays of it, or an undo
# The adjustments that change only a material's values, and those that change what is analysed.
_VALUES, _GEOMETRY = (*GRADE, "relief", "roughness"), ("crop", "angle")


def from_options(options: Mapping[str, Any]) -> Source:
    """The source of `Texture(**options)`."""
    return _make(_changed(Definition(), options))


def from_source(source: Source, options: Mapping[str, Any]) -> Source:
    """`source` with some options changed. It lends its analysis and stages where they hold."""
    definition = _changed(source.definition, options)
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
        return _make(_changed(saved, options), (material, scene.analysis))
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


def _changed(definition: Definition, options: Mapping[str, Any]) -> Definition:
    """`definition` with these options, of which `color_from` is first read into a palette."""
    if (given := options.get("color_from")) is None:
        return definition.changed(options)
    return definition.changed({**options, "color_from": _palette(given)}, given)


def _palette(given: Any) -> Palette | None:
    """The option `color_from`, read. A texture or a scene gives its colours as it shows them."""
    if given is None or isinstance(given, Palette):
        return given
    from texsynth_gl.material.grading import palette_of

    with about("`color_from`"):
        source = _existing_source(given, {})
        own = source.material if source else material_for(Definition().changed({"exemplar": given}))
    name = title_of(own.images).encode("utf-8", "replace").decode()  # a scene stores only text
    return palette_of(own.layer(None), name)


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
            fitted.append(_fitted(overlay, definition))
        files += *overlay.material.definition.inputs, overlay.mask.name if overlay.mask else ""

    read: dict[object, ResolvedDecal] = {}  # so that a file that is placed many times is read once
    for number, decal in enumerate(definition.decals, 1):
        given = decal.material
        key = given if isinstance(given, str | PurePath) else id(given), repr(reading_of(decal))
        with _naming(f"decal {number}", decal.name):
            decals.append(read_decal(decal, definition, read.get(key)))
            _check_fits_tile(decals[-1], settings)
        read[key] = decals[-1]
        if isinstance(given, SourceHolder):
            files += source_of(given).definition.inputs
    files += [group[0].name for one in read.values() for group in one.own.images.layers.values()]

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


def _given(layer: Adjustments, names: tuple[str, ...]) -> dict[str, Any]:
    """Those of these fields that differ from their defaults."""
    pairs = ((name, getattr(layer, name), usual) for name, usual in defaults_of(*names).items())
    return {
        n: own for n, own, usual in pairs if own is not None and (usual is None or own != usual)
    }


def _fit(own: Definition, layer: Adjustments, base: Definition | None) -> float | None:
    """The scale that gives a layer its real size beside the base, if both sizes are known."""
    density, wanted = own.density_at(layer.real_width), base and base.exemplar_density
    return round(wanted / density, 12) if density and wanted else None


def read_overlay(overlay: Overlay) -> ResolvedOverlay:
    """With its material and mask read. Whatever was read earlier is kept.

    The material is cropped and turned here, so that a scene stores the analysis that is used. A
    scene or a texture hands its own adjustments to the overlay, where the overlay gives none.
    """
    from texsynth_gl.scene.format import is_scene

    given, reading, seed, name = overlay.material, reading_of(overlay), overlay.seed, overlay.name
    mask = None if overlay.mask is None else read_overlay_mask(overlay.mask)
    geometry = _given(overlay, _GEOMETRY)
    if not isinstance(given, Pipeline):
        reading |= geometry
    elif geometry != _given(given.definition.settings, _GEOMETRY):
        reading |= defaults_of(*_GEOMETRY) | geometry
    source = _existing_source(given, reading) or from_options({"exemplar": given, **reading})
    settings = source.definition.settings
    if _given(settings, _VALUES):  # `_fitted` applies them
        source = from_source(source, dict.fromkeys(_VALUES))
    pipeline = pipeline_for("an overlay", source)
    if pipeline.composite:
        raise InputError("it has overlays or decals of its own; give them all in one list")
    if seed is None and (is_scene(given) or isinstance(given, SourceHolder)):
        seed = settings.seed
    name = name or (PurePath(given).stem if is_scene(given) else title_of(source.definition.images))
    fields = _given(settings, _VALUES + _GEOMETRY) | _given(overlay, _VALUES)
    fields |= {"color_from": _palette(fields.get("color_from")), "seed": seed, "name": name}
    return recast(overlay, ResolvedOverlay, material=pipeline, mask=mask, **fields)


def _fitted(overlay: ResolvedOverlay, definition: Definition) -> Pipeline:
    """The overlay's material, adjusted and scaled, with the base's seed, tile and variation."""
    own, base = overlay.material, definition.settings
    settings = own.definition.settings
    scale = _fit(own.definition, overlay, definition) or settings.scale
    options = {
        "seed": base.seed if overlay.seed is None else overlay.seed,
        "scale": scale * overlay.scale * base.scale,
        **{name: getattr(overlay, name) for name in _VALUES},
        "tile": (base.tile[0] or settings.tile[0], base.tile[1] or settings.tile[1]),
        "variant": base.variant if any(base.tile) else settings.variant,
    }
    for name in "variation", "variation_size":  # the overlay's, or its material's, or the base's
        inherited = base if getattr(settings, name) == getattr(Settings(), name) else settings
        options[name] = getattr(inherited if getattr(overlay, name) is None else overlay, name)
    if all(getattr(settings, name) == value for name, value in options.items()):
        return own
    key = tuple(options.values())
    latest = next(reversed(own.fittings.values()), own)  # which lends the most stages
    fitted = own.fittings.get(key) or pipeline_for("an overlay", from_source(latest, options))
    own.fittings = dict([*own.fittings.items()][1 - _FITTINGS_KEPT :]) | {key: fitted}
    return fitted


def read_decal(
    decal: Decal, base: Definition | None = None, earlier: ResolvedDecal | None = None
) -> ResolvedDecal:
    """With its material read and adjusted. An `earlier` decal of that material lends its work."""
    given, source = decal.material, None
    if isinstance(decal, ResolvedDecal):
        earlier = earlier or decal
    else:
        source = _existing_source(given, reading_of(decal))
    fields = _given(source.definition.settings, _VALUES) if source else {}
    fields |= _given(decal, (*_VALUES, "crop"))
    fields["color_from"] = _palette(fields.get("color_from"))
    own = earlier.own if earlier else Definition(_decal_images(source or given, reading_of(decal)))
    settings = Settings(**fields)
    if earlier and own.settings == settings:
        material = earlier.material
    else:
        own = replace(own, settings=settings)
        material = _decal_material(own, earlier.material if earlier else None)
    fields |= {"name": decal.name or title_of(own.images), "fit": _fit(own, decal, base) or 1.0}
    return recast(decal, ResolvedDecal, material=material, own=own, **fields)


def _decal_material(own: Definition, earlier: Material | None) -> Material:
    """A decal that is given a roughness and has no such map gets an even one, as a puddle needs."""
    material = material_for(own, None, earlier if earlier and earlier.serves(*own.framed) else None)
    if own.settings.roughness is None or find_scalar(material.kinds, "roughness"):
        return material
    images = material.images
    even = np.zeros((*images.exemplars[0].pixels.shape[:2], 1), np.uint8)
    picture = MapPicture(even, "", kind=Kind("roughness", ("roughness",)))
    return material.with_images(Images(images.roles, {"roughness": (picture,), **images.maps}))


def _decal_images(given: Any, reading: dict[str, Any]) -> Images:
    if isinstance(given, Source):
        images, density = given.definition.framed[0], given.definition.exemplar_density
    else:
        images = (
            given if isinstance(given, Images) else Images().changed({"exemplar": given, **reading})
        )
        density = None
    first, *others = images.exemplars
    if others:
        raise InputError(
            f"{first.name} and {others[0].name} are two pictures; give a decal for each"
        )
    first = replace(first, real_width=first.size[0] / density) if density else first
    images = Images({"exemplar": (first,)}, images.maps)
    # A lone picture's alpha may have been taken for data, but a decal's alpha cuts the decal out.
    lone = has_alpha(first.pixels) and not in_set(first) and "alpha" not in reading
    if lone and not find_scalar(material_for(Definition(images)).kinds, "opacity"):
        return images.changed({"alpha": "opacity"})
    return images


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

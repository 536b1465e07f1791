"""From options, a scene or an earlier source to the source that they call for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from texsynth_gl.analysis.cache import analysis_of
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.chain import Chain
from texsynth_gl.errors import InputError
from texsynth_gl.material.material import Material
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.pipeline import Pipeline, pipeline_of
from texsynth_gl.sources.source import Source
from texsynth_gl.sources.strategies import material_of

if TYPE_CHECKING:
    from texsynth_gl.scene.format import Scene


def from_options(options: Mapping[str, Any]) -> Source:
    return _make(Definition().changed(options))


def from_source(source: Source, options: Mapping[str, Any]) -> Source:
    definition = source.definition.changed(options)
    if not isinstance(source, Pipeline):
        return _make(definition)
    # Only a photo with no maps has its light judged. A scene keeps what it decided.
    if not definition.saved and bool(definition.images.maps) != bool(source.definition.images.maps):
        fresh = Material(*definition.framed)
        if fresh.bare or fresh.treatment != source.chain.material.treatment:
            return _make(definition)
    return _make(definition, (source.chain.material, source.chain.analysis), source.chain)


def completed(source: Source) -> Source:
    """For what shows a whole material: with the missing maps, unless `derive` was given, or the
    texture is from a scene that was saved with flat ones."""
    if source.definition.settings.derive is not None:
        return source
    if not isinstance(source, Pipeline):
        return from_source(source, {"derive": True})
    if not source.chain.summary.rules.derives:
        return source
    material = source.chain.material.completed(source.chain.summary.wrap)
    return pipeline_of(source.definition, material, source.chain.analysis, source.chain)


def from_scene(scene: "Scene", options: Mapping[str, Any], name: str) -> Source:
    """`name` is the file that held it."""
    held = Definition(
        scene.images, scene.settings, scene.size, scene.origin, inputs=(name,), saved=True
    )
    held = replace(held, overlays=scene.overlays, decals=scene.decals)
    try:
        material = material_of(*held.framed, scene.analysis.summary.rules.treatment)
        material.check_analysed_as(scene.analysis.summary.size, scene.analysis.summary.guided)
        material = material.finished(material.images, held.settings, scene.derived)
        return _make(held.changed(options), (material, scene.analysis))
    except InputError as error:
        raise InputError(f"cannot open the scene {name}: {error}") from error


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
        material = material_of(images, settings)
        analysis = analysis_of(material)
        material = material.treated(analysis.summary.rules.treatment)
    material = material.finished(images, definition.settings)
    if definition.settings.derive:
        material = material.completed(analysis.summary.wrap)
    return pipeline_of(definition, material, analysis, previous)

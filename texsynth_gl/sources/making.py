"""From options, a scene or an earlier source to the source that they call for."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from texsynth_gl.analysis.cache import analysis_of
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.errors import InputError
from texsynth_gl.material.material import Material
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.pipeline import Pipeline
from texsynth_gl.sources.source import Source
from texsynth_gl.sources.strategies import material_of
from texsynth_gl.synthesis.program import Program

if TYPE_CHECKING:
    from texsynth_gl.scene import Scene


def from_options(options: Mapping[str, Any]) -> Source:
    return _make(Definition().changed(options))


def from_source(source: Source, options: Mapping[str, Any]) -> Source:
    definition = source.definition.changed(options)
    if not isinstance(source, Pipeline):
        return _make(definition)
    return _make(definition, (source.material, source.program.analysis), source.program)


def from_scene(scene: "Scene", options: Mapping[str, Any], name: str) -> Source:
    """`name` is the file that held it."""
    held = Definition(scene.images, scene.settings, scene.size, scene.origin, inputs=(name,))
    try:
        material = material_of(*held.framed, scene.analysis.summary.rules.treatment)
        material.check_analysed_as(scene.analysis.summary.size, scene.analysis.summary.guided)
        return _make(held.changed(options), (material, scene.analysis))
    except InputError as error:
        raise InputError(f"cannot open the scene {name}: {error}") from error


def _make(
    definition: Definition,
    analysed: tuple[Material, Analysis] | None = None,
    previous: Program | None = None,
) -> Source:
    """What was `analysed` earlier is kept, unless the definition calls for a new analysis."""
    if definition.method is not None:
        from texsynth_gl.sources.method import OtherMethod

        return OtherMethod(definition)
    images, settings = definition.framed
    if analysed and analysed[0].serves(images, settings):
        material, analysis = analysed[0].with_images(images), analysed[1]
    else:
        material = material_of(images, settings)
        analysis = analysis_of(material)
        material = material.treated(analysis.summary.rules.treatment)
    return Pipeline(definition, material, analysis, previous)

"""From a material to its analysis. `analyse` lists the steps, and each step follows below it."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from texsynth_gl.analysis import appearance, automatic, landmarks, masks, variation
from texsynth_gl.analysis.automatic import Choices, is_steered
from texsynth_gl.analysis.channels import colour_channels, relief_of
from texsynth_gl.analysis.landmarks import Standouts
from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.lattice.regularity import find_lattice
from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.analysis.shapes import choices as layout_choices
from texsynth_gl.analysis.shapes import lines, planks, seams, selection, weeding
from texsynth_gl.analysis.shapes import tables as layout_tables
from texsynth_gl.analysis.shapes.segmentation import Picture, Segmentation
from texsynth_gl.analysis.treatment import keeping_bands, may_turn, treated, with_turns
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material


class _Survey(NamedTuple):
    """What is measured of a material before any size is chosen."""

    material: Material  # with its light evened and its frame left out, where need be
    working: int  # the level of the working image
    channels: Array  # the working image: (rows, columns, 4)
    wrap: Wrap
    lattice: Lattice | None
    drift: Array | None  # how far each place strays from the lattice
    courses: Segmentation | None  # planks with ends, or boards that run right across
    usable: Array  # see `masks.permissions` for these two
    freedom: Array | None


def analyse(material: Material) -> Analysis:
    """Analyse a material afresh. Callers go through `cache.analysis_of`."""
    survey = _survey(material)
    choices = _choose_sizes(survey)
    shapes, choices = _find_shapes(survey, choices)
    if shapes.kind == "grain" and not survey.lattice:
        choices = variation.smaller_patches(survey.material, choices)
    standouts = _find_standouts(survey, shapes, choices)
    if standouts.regions is not None and may_turn(survey.material, survey.channels, survey.wrap):
        return analyse(with_turns(material))
    summary = _summarise(survey, shapes, choices, standouts)
    analysis = _with_matching_tables(summary, survey, shapes)
    analysis = _with_layout_tables(analysis, survey, shapes, standouts)
    return variation.added(analysis, survey.material, survey.channels)


def _survey(material: Material) -> _Survey:
    """Treat the photos, make the working image, and find what repeats and what may be copied."""
    material = keeping_bands(material)
    working = automatic.working_level(material)
    material, wrap = treated(material)
    channels = colour_channels(material, working)
    lattice, drift, wrap = find_lattice(material, channels, working, wrap)
    usable, freedom = masks.permissions(material, working)
    courses, free = None, not is_steered(material)
    if free and (floor := planks.floor_of(material, channels, working, wrap, lattice)):
        courses, lattice, drift = floor
    elif free:
        courses = lines.find_boards(channels, working, lattice)
    return _Survey(material, working, channels, wrap, lattice, drift, courses, usable, freedom)


def _choose_sizes(survey: _Survey) -> Choices:
    """The levels and the patch size, as far as they can be chosen without knowing the shapes."""
    material, channels, lattice = survey.material, survey.channels, survey.lattice
    if lattice and any(once := lattice.comes_once(material.layout.size)):
        # Beside the steps between a trim's bands, any grain would seem smooth.
        channels = channels - channels.mean(once.index(True), keepdims=True)
    choices = automatic.choose(material, channels, survey.working)
    if lattice and survey.courses and not (survey.courses.planks or material.settings.feature_size):
        return automatic.for_boards(choices, lattice, survey.wrap)
    if lattice and len(lattice.waves) > 1 and not any(survey.wrap):
        return automatic.for_grids(material, choices)
    return choices


def _find_shapes(survey: _Survey, choices: Choices) -> tuple[Segmentation, Choices]:
    """What the picture is made of, and the sizes adjusted to suit that."""
    material, working, settings = survey.material, survey.working, survey.material.settings
    lattice, requested = survey.lattice, settings.shapes
    if (shapes := survey.courses) and shapes.planks:
        return shapes, automatic.for_planks(material, choices, working)
    grid = requested == "auto" and lattice and len(lattice.waves) > 1
    if grid or requested == "grain" or is_steered(material) or material.known is not None:
        # In a grid all patches agree on where the shapes are. Steering must rebuild them anyway.
        return Segmentation("grain"), choices
    sample, patch = 1 << choices.finest - working, min(choices.patch) >> working
    if not shapes or requested not in ("auto", "lines"):
        picture = Picture(survey.channels, relief_of(material, working), survey.wrap, patch)
        one_way = len(material.layout.sizes) == 1 and not settings.turns
        with_lines = one_way and not lattice and settings.lattice == "auto"
        shapes = selection.find(picture, len(material.layout.pieces), requested, with_lines)
    finer = seams.needs_finer_samples(shapes, sample, patch)
    patch_factor = seams.patch_factor(shapes, sample)
    return shapes, automatic.for_shapes(material, choices, shapes.kind, finer, patch_factor)


def _find_standouts(survey: _Survey, shapes: Segmentation, choices: Choices) -> Standouts:
    """What would be noticed from afar. A guide or a hole leaves no freedom to act on that."""
    material = survey.material
    if is_steered(material):
        return Standouts()
    plain = shapes.kind == "grain" and not survey.lattice and len(material.layout.pieces) == 1
    channels, working, wrap = survey.channels, survey.working, survey.wrap
    marks = landmarks.find(channels, working, wrap, with_spots=plain and not choices.smooth)
    if plain and (regions := landmarks.unlike_regions(channels, wrap)) is not None:
        return Standouts(marks, regions, unlikeness=1)
    return Standouts(marks, None, landmarks.exemplar_unlikeness(material, channels, working))


def _summarise(
    survey: _Survey, shapes: Segmentation, choices: Choices, standouts: Standouts
) -> Summary:
    """Turn the findings into the rules that the engine follows."""
    material = survey.material
    ribbons = layout_choices.ribbons(
        shapes,
        choices.patch,
        grid=bool(survey.lattice),
        unlike=standouts.unlikeness,
        thickness=seams.joint_thickness(shapes, 1 << choices.finest - survey.working),
        areas=[width * height for width, height in material.layout.sizes],
    )
    if is_steered(material):
        ribbons = layout_choices.steered(ribbons, bool(material.guide))
    return Summary(
        size=material.layout.size,
        wrap=survey.wrap,
        working=survey.working,
        restricted=not survey.usable.all(),
        lattice=survey.lattice,
        guided=bool(material.guide),
        modulated=survey.freedom is not None,
        rules=automatic.rules(material, choices, ribbons, survey.lattice),
        **choices._asdict(),
    )


def _with_matching_tables(summary: Summary, survey: _Survey, shapes: Segmentation) -> Analysis:
    """An analysis with the tables that say which places may stand in for each other."""
    material, drift, lanes = survey.material, survey.drift, shapes.lanes
    boards = shapes is survey.courses and not shapes.planks
    if lanes and drift is None:
        drift = lines.wobble(survey.channels, lanes, survey.working)
    elif lanes and drift is not None and boards and survey.wrap[not lanes.horizontal]:
        drift = lines.straightened(drift, lanes)
    optional = {"usable": survey.usable, "drift": drift, "freedom": survey.freedom}
    tables = {name: table for name, table in optional.items() if table is not None}
    if material.guide:
        coding, guide_tables = appearance.describe_guide(material, summary, survey.usable)
        summary = replace(summary, coding=coding)
        tables |= guide_tables
    tables |= appearance.describe_colours(material, Analysis(summary, tables), survey.channels)
    return Analysis(summary, tables)


def _with_layout_tables(
    analysis: Analysis, survey: _Survey, shapes: Segmentation, standouts: Standouts
) -> Analysis:
    """`analysis` with the tables by which patches are placed, cut, weeded and blended."""
    summary, tables, pieces = analysis.summary, dict(analysis.tables), survey.material.layout.pieces
    halved = np.zeros_like(survey.usable)
    if shapes.kind == "things" and shapes.passable is not None and summary.rules.ribbons:
        halved, probes, reach = weeding.find(shapes.passable, survey.usable, pieces, summary)
        if reach and summary.coarsest == summary.finest:  # weeding works on one level only
            ribbons = replace(summary.rules.ribbons, weeding=reach)
            summary = replace(summary, rules=replace(summary.rules, layout=ribbons))
            tables["things"] = probes
    outline = layout_tables.outline_strength(survey.channels, survey.wrap)
    salience = layout_tables.salience(survey.material, summary)
    damage, tables["outline"], tables["salience"] = seams.seam_tables(
        shapes, summary, outline, salience
    )
    tables["sites"] = layout_tables.sites(analysis, pieces, standouts, halved)
    tables["borders"] = layout_tables.borders(analysis)
    tables["harm"] = layout_tables.harm(analysis, damage, halved)
    return Analysis(summary, tables)

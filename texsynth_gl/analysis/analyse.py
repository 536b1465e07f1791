"""From a material to its analysis."""

import numpy as np
from msgspec.structs import replace

from texsynth_gl.analysis import appearance, automatic, landmarks, masks
from texsynth_gl.analysis.channels import (
    colour_channels,
    relief_of,
)
from texsynth_gl.analysis.lattice import regularity
from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.analysis.shapes import choices as layout_choices
from texsynth_gl.analysis.shapes import planks, structure, things
from texsynth_gl.analysis.shapes import tables as layout_tables
from texsynth_gl.analysis.shapes.lines import Lanes, has_boards, straightened, wobble
from texsynth_gl.analysis.treatment import keeping_bands, treated
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material


def analyse(material: Material) -> Analysis:
    material = keeping_bands(material)
    working = automatic.working_level(material)
    material, wrap = treated(material)
    channels = colour_channels(material, working)
    lattice, drift, wrap = regularity.find_lattice(material, channels, working, wrap)
    usable, freedom = masks.permissions(material, working)
    steered = bool(material.guide or material.holes)
    floor = None if steered else planks.floor_of(material, channels, working, wrap, lattice)
    if floor:
        lattice, drift = floor.lattice, floor.drift
    boards = not steered and not floor and has_boards(channels, working, lattice)
    choices = automatic.choose(material, _along_bands(channels, lattice, material), working)
    if lattice and boards and not material.settings.feature_size:
        choices = automatic.for_boards(choices, lattice, wrap)
    elif lattice and len(lattice.waves) > 1 and not any(wrap):
        choices = automatic.for_grids(material, choices)
    mixed, sample = len(material.layout.sizes) > 1, 1 << choices.finest - working
    found = structure.Structure("grain")
    if floor:
        found = structure.Structure("planks", lanes=Lanes(floor.level, 0), planks=floor.planks)
        choices = automatic.for_planks(material, choices, working)
    elif not steered and material.known is None:  # or correction must rebuild the shapes anyway
        alone, height = not mixed and not material.settings.turns, relief_of(material, working)
        scale = structure.Scale(wrap, sample, min(choices.patch) >> working, alone, choices.smooth)
        found = structure.find(channels, height, scale, lattice, boards, material.settings)
        fine, share = found.is_fine(sample), found.patch_share(scale)
        choices = automatic.for_shapes(material, choices, found.kind, fine, share)
    plain = found.kind == "grain" and not (steered or lattice or len(material.layout.pieces) > 1)
    regions = landmarks.unlike_regions(channels, wrap) if plain else None
    unlikeness = float(regions is not None)
    if regions is None and not steered:
        unlikeness = landmarks.exemplar_unlikeness(material, channels, working)
    ribbons = layout_choices.ribbons(
        found.kind,
        choices.patch,
        *found.lanes or (False, 0),
        grid=bool(lattice),
        unlike=unlikeness,
        thickness=found.thickness(1 << choices.finest - working),
        planks=found.planks,
        areas=[width * height for width, height in material.layout.sizes],
    )
    if steered:
        ribbons = layout_choices.steered(ribbons, bool(material.guide))
    summary = Summary(
        size=material.layout.size,
        wrap=wrap,
        working=working,
        restricted=not usable.all(),
        lattice=lattice,
        guided=bool(material.guide),
        modulated=freedom is not None,
        rules=automatic.rules(material, choices, ribbons, lattice),
        **choices._asdict(),
    )
    tables = {
        "usable": usable,
        "outline": layout_tables.outline_strength(channels, wrap),
        "salience": layout_tables.salience(material, summary),
    }
    if found.lanes and not lattice:
        drift = wobble(channels, found.lanes, working)
    elif boards and found.lanes and drift is not None and wrap[not found.lanes.level]:
        drift = straightened(drift, found.lanes)
    if drift is not None:
        tables["drift"] = drift
    if freedom is not None:
        tables["freedom"] = freedom
    if material.guide:
        coding, guide_tables = appearance.describe_guide(material, summary, usable)
        summary = replace(summary, coding=coding)
        tables |= guide_tables
    appearance.describe_appearance(material, summary, tables, channels)
    summary, halved = _describe_things(material, summary, tables, found)
    analysis = Analysis(summary, tables)
    marks = () if steered else landmarks.find(channels, working, wrap, plain and not choices.smooth)
    tables["sites"] = layout_tables.sites(analysis, material.layout.pieces, marks, halved, regions)
    tables["borders"] = layout_tables.borders(analysis)
    tables |= structure.tables(found, summary, tables)
    tables["harm"] = layout_tables.harm(analysis, tables.pop("broken"), halved)
    return analysis


def _along_bands(channels: Array, lattice: Lattice | None, material: Material) -> Array:
    """Without the steps between a trim's bands, beside which any grain would seem smooth."""
    once = lattice.comes_once(material.layout.size) if lattice else ()
    return channels - channels.mean(once.index(True), keepdims=True) if any(once) else channels


def _describe_things(
    material: Material, summary: Summary, tables: dict[str, Array], found: structure.Structure
) -> tuple[Summary, Array]:
    """Add `things` and its rule, where there are any to weed. Also returns the halved ones."""
    usable, ribbons = tables["usable"], summary.rules.ribbons
    if found.kind != "things" or found.free is None or not ribbons:
        return summary, np.zeros_like(usable)
    halved, table, reach = things.find(found.free, usable, material.layout.pieces, summary)
    if reach and summary.coarsest == summary.finest:
        rules = replace(summary.rules, layout=replace(ribbons, weeding=reach))
        summary, tables["things"] = replace(summary, rules=rules), table
    return summary, halved

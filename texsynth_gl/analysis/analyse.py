"""From a material to its analysis."""

import msgspec
import numpy as np

from texsynth_gl.analysis import automatic, guides, landmarks, masks
from texsynth_gl.analysis.appearance import descriptors, outlines
from texsynth_gl.analysis.appearance.candidates import find_jumps
from texsynth_gl.analysis.appearance.channels import (
    colour_channels,
    standardised,
    with_edges,
)
from texsynth_gl.analysis.repeats import regularity
from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.base.filters import Wrap, gaussian_stack
from texsynth_gl.base.picture import Array
from texsynth_gl.material.material import Material
from texsynth_gl.material.photo.lighting import is_uneven
from texsynth_gl.rules import Quilting, Treatment

_LOOK_CONTRAST = 16
_LOOK_LIMIT = 63  # keeps sums of squares exact in float32


def analyse(material: Material) -> Analysis:
    working = automatic.working_level(material)
    wrap = regularity.find_wrap(material)
    material = _lit_evenly(material, wrap)
    channels = colour_channels(material, working)
    lattice, drift, wrap = regularity.find_lattice(material, channels, working, wrap)
    usable, freedom = masks.permissions(material, working)
    spaced = not material.guide and not material.holes  # or few patches would fit at all
    placing = Quilting(
        candidates=2000 * min(len(material.layout.pieces), 3) if spaced else 12000,
        swing=3 if lattice else 2,
        outlines=True,
        bend=0.3,
        spaced=spaced,
        landmarks=landmarks.find(channels, working, wrap) if spaced else (),
        planks=spaced and landmarks.has_planks(channels, working, lattice),
    )
    choices = automatic.choose(material, channels, working)
    if lattice and placing.planks and not material.settings.feature_size:
        choices = automatic.for_planks(choices, lattice, wrap)
    summary = Summary(
        size=material.layout.size,
        wrap=wrap,
        working=working,
        restricted=not usable.all(),
        lattice=lattice,
        guided=bool(material.guide),
        modulated=freedom is not None,
        rules=automatic.rules(material, choices, placing),
        **choices._asdict(),
    )
    tables = {
        "usable": usable,
        "outline": outlines.strength(channels, wrap),
        "salience": outlines.salience(material, summary),
    }
    if drift is not None:
        tables["drift"] = drift
    if freedom is not None:
        tables["freedom"] = freedom
    if material.guide:
        coding, guide_tables = guides.describe(material, summary, usable)
        summary = msgspec.structs.replace(summary, coding=coding)
        tables |= guide_tables
    _describe_appearance(material, summary, tables, channels)
    return Analysis(summary, tables)


def _lit_evenly(material: Material, wrap: Wrap) -> Material:
    if material.settings.flatten is None and material.lone and not all(wrap):
        colours = material.layer(None).seen
        if not colours.exact and is_uneven(colours.first):
            return material.treated(Treatment(flatten="tones"))
    return material


def _describe_appearance(
    material: Material, summary: Summary, tables: dict[str, Array], channels: Array
) -> None:
    """Add `look` for placing patches, and each level's descriptors and jumps for correction."""
    working, wrap, edges = summary.working, summary.wrap, material.settings.edges
    channels = outlines.with_grain(outlines.with_joints(channels, edges, wrap), wrap)
    height = summary.coarsest - working
    stack = gaussian_stack(with_edges(channels, edges, wrap), height, wrap)
    look = standardised(stack[max(height - 1, 0)]) * _LOOK_CONTRAST
    tables["look"] = np.rint(np.clip(look, -_LOOK_LIMIT, _LOOK_LIMIT)).astype(np.int8)

    for level in summary.levels:
        factor, step = 1 << (summary.shift(level) - working), 1 << (level - summary.shift(level))
        image = descriptors.subsample(stack[level - working], factor)
        words = descriptors.corners(descriptors.appearance(image, step, wrap), step, wrap)
        features = words.view(np.uint8)
        if summary.guided:  # one corner's labels say enough of where a texel is
            features = np.concatenate(
                [features, tables[f"guide{level}"].view(np.uint8)[..., :4]], 2
            )
        allowed = masks.allowed(material, summary, tables["usable"], level)
        tables[f"jumps{level}"] = find_jumps(Analysis(summary, tables), level, features, allowed)
        words[..., 0] &= ~np.uint32(descriptors.FORBIDDEN)
        words[~allowed, 0] |= descriptors.FORBIDDEN
        tables[f"descriptors{level}"] = words

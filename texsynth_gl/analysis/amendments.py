"""Small edits with a brush, added to the analysis of the material without them.

A new analysis would move every patch of a finished texture. An amended one keeps all its choices,
so the picture changes only where the edit matters.
"""

import msgspec
import numpy as np

from texsynth_gl.analysis import masks
from texsynth_gl.analysis.appearance import describe_guide, find_jumps
from texsynth_gl.analysis.result import FORBIDDEN, Analysis
from texsynth_gl.image.filters import spread
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material

_SMALL = 0.12  # of what may be copied; to avoid more, patches must be chosen anew


def unedited(material: Material) -> Material:
    """The material less the strokes that can be amendments."""
    if material.known is not None or not material.settings.strokes:
        return material
    if material.guide and not {"target_labels", "transfer"} & set(material.images.roles):
        material = _without(material, "labels", "target_labels")
    if material.settings.painted("sample_mask"):
        unmasked = _without(material, "sample_mask")
        before, after = (masks.permissions(m, 0)[0] for m in (unmasked, material))
        if (before >= after).all() and after.sum() >= (1 - _SMALL) * before.sum():
            return unmasked
    return material


def _without(material: Material, *layers: str) -> Material:
    strokes = tuple(stroke for stroke in material.settings.strokes if stroke.layer not in layers)
    settings = msgspec.structs.replace(material.settings, strokes=strokes)
    return type(material)(material.images, settings)


def amended(analysis: Analysis, material: Material) -> Analysis | None:
    """None for labels on a trim, whose lattice would let no band leave its row."""
    lattice, longest = analysis.summary.lattice, min(analysis.summary.size) / 2
    if (
        material.guide
        and material.settings.lattice == "auto"
        and lattice
        and lattice.period > longest
    ):
        return None
    material = material.treated(analysis.summary.rules.treatment)
    analysis = _excluding(analysis, material)
    if material.guide and not analysis.summary.guided:
        coding, tables = describe_guide(material, analysis.summary, analysis.tables["usable"])
        summary = msgspec.structs.replace(
            analysis.summary, coding=coding, guided=True, sketched=True
        )
        analysis = Analysis(summary, {**analysis.tables, **tables})
    return analysis


def _excluding(analysis: Analysis, material: Material) -> Analysis:
    """Patches are placed and cut as before; correction then replaces what is now forbidden."""
    summary, tables = analysis.summary, dict(analysis.tables)
    usable = masks.permissions(material, summary.working)[0]
    if (usable == tables["usable"]).all():
        return analysis
    tables["placeable"], tables["usable"] = tables["usable"], usable
    result = Analysis(msgspec.structs.replace(summary, restricted=True, excluding=True), tables)
    for level in summary.levels:
        words = tables[f"descriptors{level}"].copy()
        # Only around the strokes: the borders of the atlas are kept clear as they were.
        before, after = (
            masks.allowed(material, result.summary, table, level)
            for table in (tables["placeable"], usable)
        )
        barred = before & ~after
        words[barred, 0] |= FORBIDDEN
        jumps = find_jumps(result, level, words.view(np.uint8), words[..., 0] & FORBIDDEN == 0)
        stuck = barred | _lands_in(barred, tables[f"jumps{level}"], summary.shift(level)) & ~after
        tables[f"jumps{level}"] = np.where(stuck[..., None], jumps, tables[f"jumps{level}"])
        tables[f"descriptors{level}"] = words
    return result


def _lands_in(area: Array, jumps: Array, shift: int) -> Array:
    """Which texels jump into `area`, or to a texel beside it."""
    rows, columns = np.indices(area.shape) + np.moveaxis(jumps[..., ::-1] >> shift, -1, 0)
    return spread(area[..., None], 1, np.maximum)[rows % len(area), columns % area.shape[1], 0]

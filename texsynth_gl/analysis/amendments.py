"""Small edits with a brush, added to the analysis of the material without them.

A new analysis would move every patch of a finished texture. An amended one keeps all its choices,
so the picture changes only where the edit matters. Two kinds of stroke can be amendments: labels
that are only painted (a sketch), and small exclusions from the sample mask.
"""

import numpy as np
from msgspec.structs import replace

from texsynth_gl.analysis import masks
from texsynth_gl.analysis.appearance import describe_guide, find_jumps
from texsynth_gl.analysis.result import FORBIDDEN, Analysis
from texsynth_gl.image.filters import spread
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material

# The largest exclusion, as a share of what may be copied. To avoid more, patches must be chosen
# anew.
_SMALL = 0.12


def unedited(material: Material) -> Material:
    """The material without the strokes that can be amendments, or itself if it has none."""
    if material.known is not None or not material.settings.strokes:
        return material
    if material.guide and not {"target_labels", "transfer"} & set(material.images.roles):
        material = _without(material, "labels", "target_labels")
    if material.settings.painted("sample_mask"):
        unmasked = _without(material, "sample_mask")
        before, after = (masks.permissions(one, 0)[0] for one in (unmasked, material))
        if (before >= after).all() and after.sum() >= (1 - _SMALL) * before.sum():
            return unmasked
    return material


def _without(material: Material, *layers: str) -> Material:
    """The material without its strokes on these `layers`."""
    strokes = tuple(stroke for stroke in material.settings.strokes if stroke.layer not in layers)
    return type(material)(material.images, replace(material.settings, strokes=strokes))


def amended(analysis: Analysis, material: Material) -> Analysis | None:
    """The `analysis` of `unedited(material)`, with the remaining strokes of `material` added.

    Returns None if a new analysis is needed: for labels on a trim, whose lattice would let no band
    leave its row.
    """
    summary = analysis.summary
    is_trim = summary.lattice and summary.lattice.period > min(summary.size) / 2
    if is_trim and material.guide and material.settings.lattice == "auto":
        return None
    material = material.treated(summary.rules.treatment)
    analysis = _excluding(analysis, material)
    if material.guide and not analysis.summary.guided:
        coding, tables = describe_guide(material, analysis.summary, analysis.tables["usable"])
        summary = replace(analysis.summary, coding=coding, guided=True, sketched=True)
        analysis = Analysis(summary, {**analysis.tables, **tables})
    return analysis


def _excluding(analysis: Analysis, material: Material) -> Analysis:
    """`analysis` with what the painted sample mask excludes marked as forbidden.

    Patches are placed and cut as before. Correction then replaces the forbidden texels.
    """
    summary, tables = analysis.summary, dict(analysis.tables)
    usable = masks.permissions(material, summary.working)[0]
    if (usable == tables["usable"]).all():
        return analysis
    tables["placeable"], tables["usable"] = tables["usable"], usable
    result = Analysis(replace(summary, restricted=True, excluding=True), tables)
    for level in summary.levels:
        words = tables[f"descriptors{level}"].copy()
        # Only around the strokes: the borders of the atlas are kept clear as they were.
        before = masks.allowed(material, result.summary, tables["placeable"], level)
        after = masks.allowed(material, result.summary, usable, level)
        barred = before & ~after
        words[barred, 0] |= FORBIDDEN
        jumps = find_jumps(result, level, words.view(np.uint8), words[..., 0] & FORBIDDEN == 0)
        # Renew the jumps of newly forbidden texels, and of forbidden ones that would land on those.
        stuck = barred | _lands_in(barred, tables[f"jumps{level}"], summary.shift(level)) & ~after
        tables[f"jumps{level}"] = np.where(stuck[..., None], jumps, tables[f"jumps{level}"])
        tables[f"descriptors{level}"] = words
    return result


def _lands_in(area: Array, jumps: Array, shift: int) -> Array:
    """Which texels jump into `area` or beside it. The tables are stored at level `shift`."""
    rows, columns = np.indices(area.shape) + np.moveaxis(jumps[..., ::-1] >> shift, -1, 0)
    return spread(area[..., None], 1, np.maximum)[rows % len(area), columns % area.shape[1], 0]

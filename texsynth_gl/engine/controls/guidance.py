"""How hard a guide pulls, before the user's own weight."""

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.image.filters import fold
from texsynth_gl.image.picture import Array

_TRANSFER = 0.6  # a stronger pull posterises the picture
_TOLERATED = 48
_HALVED_AT = 12
_WEAKEST = 0.035  # still tips the choice of patches
_SAMPLES = 64


def strength(analysis: Analysis, target: OutputField | None) -> float:
    """Labels that are far finer in the exemplar than in the target can only be followed loosely.

    At full strength the few pure spots of each label would be stamped over and over.
    """
    summary = analysis.summary
    if target is None:
        return 0
    if summary.coding is None:
        return _TRANSFER
    if summary.sketched:  # it covers only what the user means to see there
        return 1
    words = analysis.tables[f"guide{summary.coarsest}"]
    corners = words.view(np.uint8).reshape(*words.shape, 4)
    own = _unevenness(corners.max(2), corners.min(2))
    grid, pairs = np.arange(_SAMPLES).repeat(2), np.tile([0, 1 << summary.coarsest], _SAMPLES)
    xs, ys = (
        grid * int(side / density) // _SAMPLES + pairs
        for side, density in zip(target.image.shape[1::-1], target.density, strict=True)
    )
    # Without strokes, whose effect must stay local.
    wanted = target.unpainted(summary.coarsest, xs, ys)
    asked = _unevenness(fold(wanted, 2, np.maximum), fold(wanted, 2, np.minimum))
    excess = max(own - 2 * asked - _TOLERATED, 0)
    return max(_HALVED_AT**2 / (_HALVED_AT**2 + excess**2), _WEAKEST)


def _unevenness(highest: Array, lowest: Array) -> int:
    """How much the labels vary within a neighbourhood, at the top of the most even quarter."""
    spans = np.sort((highest - lowest).sum(-1, np.int32), axis=None)
    return int(spans[len(spans) // 4])

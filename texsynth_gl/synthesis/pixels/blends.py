"""Choosing how each layer is blended along seams."""

import numpy as np

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.base.picture import white
from texsynth_gl.material.material import Layer
from texsynth_gl.synthesis.backend import Blend
from texsynth_gl.synthesis.program import Program

_PROBED_ROWS = 32
_SHARPEST = 8  # a seam is then a third of the spacing wide
# Grain is the step between neighbouring pixels over that between samples, in percent. Heights have
# about 20, and would show a narrow seam as a ledge; photos have 40 to 90.
_SMOOTH, _GRAINY = 25, 45
_MOST_REACH = 24  # samples; every window is padded by as many


def unmixed(analysis: Analysis) -> Blend:
    """Each pixel from one patch: the one that prevails in the blended layers."""
    summary = analysis.summary
    if not summary.feather or not summary.seams.crisp:
        return Blend(summary.wrap)
    return Blend(summary.wrap, feather=True, salience=analysis.tables["salience"])


def for_layer(program: Program, layer: Layer) -> Blend:
    summary, atlas = program.summary, layer.atlas
    if layer.exact or not summary.feather:
        return unmixed(program.analysis)
    limits = 0.0, white(atlas.dtype)
    if atlas.dtype.kind == "f":  # heights in metres and high dynamic range have no natural limits
        limits = min(float(atlas.min()), 0.0), max(float(atlas.max()), 1.0)
    spacing = (1 << summary.finest) * layer.ratio[0]
    return Blend(
        summary.wrap,
        feather=True,
        opacity=layer.opacity,
        salience=program.analysis.tables.get("salience"),
        sharpness=_sharpness(layer, limits, spacing),
        # An offset would tilt normals, which have no level to differ in.
        evened=program.tuning.even and not layer.normal,
        limits=limits,
    )


def reach(summary: Summary, level: int) -> int:
    """How many samples a difference in level is spread over each way: most of half a patch."""
    return min(max(min(summary.patch) * 5 // 12 >> level, 2), _MOST_REACH)


def _sharpness(layer: Layer, limits: tuple[float, float], spacing: float) -> int:
    """In integers, so that every machine finds the same."""
    fine = broad = 0
    for lines in (layer.first, layer.first.swapaxes(0, 1)):
        rows = lines[:: max(1, len(lines) // _PROBED_ROWS)].astype(np.float64)
        if layer.opacity:
            rows = rows[..., :-1] * (rows[..., -1:] > white(lines.dtype) / 2)
        rows = (rows * (65535 / (limits[1] - limits[0]))).astype(np.int64)
        gap = max(2, int(spacing))
        fine += int(np.abs(rows[:, 1:] - rows[:, :-1]).sum())
        broad += int(np.abs(rows[:, gap:] - rows[:, :-gap]).sum())
    grain = min(max(100 * fine // max(broad, 1), _SMOOTH), _GRAINY)
    return _SHARPEST * (grain - _SMOOTH) // (_GRAINY - _SMOOTH)

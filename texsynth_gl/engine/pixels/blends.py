"""Choosing how each layer is blended along seams."""

import numpy as np

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.pixels.taps import SHARPEST, Blend
from texsynth_gl.image.picture import Array, white
from texsynth_gl.material.material import MapLayer

_PROBED_ROWS = 32
_TOP = 65535


def unmixed(analysis: Analysis) -> Blend:
    """Each pixel from one patch: the one that prevails in the blended layers."""
    summary = analysis.summary
    competing = summary.feather and summary.rules.sharpen
    salience = analysis.tables["salience"] if competing else None
    return Blend(summary.wrap, competing, salience=salience, exact_ratio=summary.rules.exact_ratios)


def for_layer(chain: Chain, layer: MapLayer) -> Blend:
    summary, atlas = chain.summary, layer.atlas
    if layer.exact or not summary.feather:
        return unmixed(chain.analysis)
    limits = _limits(atlas)
    probes = _probes(layer.seen, limits)
    spacing = max(2, int((1 << summary.finest) * layer.ratio[0]))
    sharpness = summary.rules.sharpness
    if sharpness is None:
        crisp = summary.rules.crisp_colours and layer.kind.role == "color"
        sharpness = SHARPEST if crisp else _sharpness(probes, spacing, summary.rules.grain)
    return Blend(
        summary.wrap,
        feather=True,
        opacity=layer.opacity,
        normals=layer.filtering.lengths,
        salience=chain.analysis.tables.get("salience"),
        sharpness=sharpness,
        # An offset would tilt normals, which have no level to differ in.
        evened=chain.tuning.even and not layer.normal,
        limits=limits,
        offset_limit=summary.rules.offset_limit[_is_saturated(probes)],
        exact_ratio=summary.rules.exact_ratios,
    )


def reach(summary: Summary, level: int) -> int:
    """How many samples a difference in level is spread over each way: most of half a patch."""
    most, twelfths = summary.rules.reach
    return min(max(min(summary.patch) * twelfths // 12 >> level, 2), most)


def _limits(image: Array) -> tuple[float, float]:
    """Floats beyond 0 to 1 are heights in metres or bright light, and are given room that way."""
    if image.dtype.kind != "f":
        return 0.0, white(image.dtype)
    low, high = float(image.min()), float(image.max())
    return low - (high - low) if low < 0 else 0.0, high + (high - low) if high > 1 else 1.0


def _probes(layer: MapLayer, limits: tuple[float, float]) -> list[Array]:
    """Some rows and some columns, as integers, so that every machine decides the same."""
    probes = []
    for lines in (layer.first, layer.first.swapaxes(0, 1)):
        rows = lines[:: max(1, len(lines) // _PROBED_ROWS)].astype(np.float64)
        if layer.opacity:
            shown = rows[..., -1:] > white(lines.dtype) / 2
            rows = np.where(shown, rows[..., :-1], sum(limits) / 2)
        probes.append(((rows - limits[0]) * (_TOP / (limits[1] - limits[0]))).astype(np.int64))
    return probes


def _sharpness(probes: list[Array], spacing: int, limits: tuple[int, int]) -> int:
    """By grain: the step between neighbouring pixels over that between samples, in percent."""
    smooth, grainy = limits
    fine, broad = (
        sum(int(np.abs(rows[:, gap:] - rows[:, :-gap]).sum()) for rows in probes)
        for gap in (1, spacing)
    )
    grain = min(max(100 * fine // max(broad, 1), smooth), grainy)
    return SHARPEST * (grain - smooth) // (grainy - smooth)


def _is_saturated(probes: list[Array]) -> bool:
    """Whether whole areas are black or white, as joints and masks are and a lone peak is not."""
    counts = [np.count_nonzero(np.minimum(rows, _TOP - rows) < _TOP // 64) for rows in probes]
    return bool(50 * sum(counts) > sum(rows.size for rows in probes))

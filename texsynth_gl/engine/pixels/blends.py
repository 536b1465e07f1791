"""Choosing how each map is blended along seams, from the rules and from the map's own grain."""

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.pixels.taps import SHARPEST, Blend
from texsynth_gl.image.picture import Array, white
from texsynth_gl.material.material import MapLayer

_PROBED_ROWS = 32
_TOP = 65535


def unmixed(analysis: Analysis) -> Blend:
    """The blend that takes each pixel from one patch: the one that prevails in the blended maps.

    It is for coordinates, and for maps whose values must stay exact.
    """
    summary = analysis.summary
    competing = summary.feather and summary.rules.sharpen
    salience = analysis.tables["salience"] if competing else None
    return Blend(summary.wrap, competing, salience=salience, exact_ratio=summary.rules.exact_ratios)


def for_layer(chain: Chain, layer: MapLayer) -> Blend:
    """The blend of one map."""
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
        # An offset would tilt normals, whose mean doesn't differ from patch to patch.
        evened=(chain.tuning.even or chain.drifts) and not layer.normal,
        limits=limits,
        offset_limit=summary.rules.offset_limit[_is_saturated(probes)],
        exact_ratio=summary.rules.exact_ratios,
    )


def _limits(image: Array) -> tuple[float, float]:
    """The range that evening keeps a map's values in.

    Floats beyond 0 to 1 are heights in metres or bright light, and get as much room again on
    that side.
    """
    if image.dtype.kind != "f":
        return 0.0, white(image.dtype)
    low, high = float(image.min()), float(image.max())
    return low - (high - low) if low < 0 else 0.0, high + (high - low) if high > 1 else 1.0


def _probes(layer: MapLayer, limits: tuple[float, float]) -> list[Array]:
    """A few rows and a few columns of the map, scaled from `limits` to 16-bit integers.

    Integers make every machine decide the same. Transparent pixels count as mid-grey.
    """
    probes = []
    for lines in (layer.first, layer.first.swapaxes(0, 1)):
        rows = lines[:: max(1, len(lines) // _PROBED_ROWS)].astype(np.float64)
        if layer.opacity:
            shown = rows[..., -1:] > white(lines.dtype) / 2
            rows = np.where(shown, rows[..., :-1], sum(limits) / 2)
        probes.append(((rows - limits[0]) * (_TOP / (limits[1] - limits[0]))).astype(np.int64))
    return probes


def _sharpness(probes: list[Array], spacing: int, limits: tuple[int, int]) -> int:
    """How narrow a map's seams are, from 0 to SHARPEST, as its grain rises between the `limits`.

    Grain is the difference between neighbouring pixels, in percent of that between pixels a
    sample's `spacing` apart. A wide blend would blur grain, and a narrow one leave a ledge in a
    smooth map.
    """
    smooth, grainy = limits
    fine, broad = (
        sum(int(np.abs(rows[:, gap:] - rows[:, :-gap]).sum()) for rows in probes)
        for gap in (1, spacing)
    )
    grain = min(max(100 * fine // max(broad, 1), smooth), grainy)
    return SHARPEST * (grain - smooth) // (grainy - smooth)


def _is_saturated(probes: list[Array]) -> bool:
    """Whether whole areas of the map are black or white, as joints and masks are.

    More than one probed value in fifty must lie within a 64th of a limit; a lone peak doesn't.
    """
    counts = [np.count_nonzero(np.minimum(rows, _TOP - rows) < _TOP // 64) for rows in probes]
    return bool(50 * sum(counts) > sum(rows.size for rows in probes))

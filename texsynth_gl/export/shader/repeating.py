"""Gives each layer of a vast surface a short period of its own, so that its index stays small.

Each layer then fits a whole number of times into the surface's period, and no two the same number.
The overlays' masks and each layer's broad drift of tone (drift.py) span the whole period, so the
surface as a whole doesn't repeat within it.
"""

import math
from dataclasses import replace

from texsynth_gl.engine.chain import Chain
from texsynth_gl.errors import InputError
from texsynth_gl.export.shader.covers import LONGEST_REPEATING_SIDE
from texsynth_gl.export.shader.drift import Drift
from texsynth_gl.export.shader.index import PeriodSamples, index_picture
from texsynth_gl.export.shader.layer import ShaderLayer
from texsynth_gl.export.shader.pages import pages_of
from texsynth_gl.image.geometry import Pair, size_text

_MOST_IN_ALL = 4096**2  # samples in all layers, below which every index spans the whole period
_MOST_SAMPLES = 8192  # along a side of one index
_TEXELS_OF_THREE = 100_000_000 // 4  # what three layers may take, with their covers: 100 MB
_MIPMAPPED = 4 / 3
_TABLE_TEXELS = 200_000  # in an index: the drift, the waterlines, and the gaps between its parts
_TRIAL_SAMPLES = 320  # along a side of the small index that shows how well a layer compresses
# A layer's own period, in exemplars. A shorter one shows, even if it is all that memory allows, and
# a longer one gains nothing.
_SHORTEST, _LONGEST = 3.5, 16


def fitted(layers: list[ShaderLayer], size: Pair, backend: str) -> list[ShaderLayer]:
    """The layers of a surface of this `size`, made to repeat if their indexes are too large."""
    sizes = [layer.grid.samples.size for layer in layers]
    if sum(map(math.prod, sizes)) < _MOST_IN_ALL and max(map(max, sizes)) <= _MOST_SAMPLES:
        return layers
    covers = min(len(layers) - 1, 2) * LONGEST_REPEATING_SIDE**2 * _MIPMAPPED
    texels = (_TEXELS_OF_THREE - covers) / 3
    result: list[ShaderLayer] = []
    for layer in layers:
        if _is_steered(layer.grid.chain):
            _check_fits(layer, size)
            result.append(layer)
        else:
            # Filtering an atlas for its scale, just to agree with a render, would cost memory.
            plain = layer._replace(maps=[replace(one, scale=(1, 1)) for one in layer.maps])
            result.append(_repeated(plain, _longest_period(plain, texels, backend), result))
    return result


def _is_steered(chain: Chain) -> bool:
    """Whether the user has put something at a place in the output, where it must lie only once."""
    settings = chain.settings
    calmed = chain.material.images.one("output_randomness") or settings.painted("output_randomness")
    return bool(chain.summary.guided or settings.features or settings.rerolls or calmed)


def _check_fits(layer: ShaderLayer, size: Pair) -> None:
    if max(layer.grid.samples.size) > _MOST_SAMPLES:
        largest = (
            _MOST_SAMPLES * layer.grid.sheet.level.spacing * max(size) // max(layer.grid.period)
        )
        raise InputError(
            f"{f'overlay {layer.number}' if layer.number else 'the texture'} is steered by "
            "features, rerolls, labels or painted randomness, so it can't repeat, and `size` "
            f"{size_text(size)} is too large for one index; use at most {largest}, or drop those"
        )


def _longest_period(layer: ShaderLayer, texels: float, backend: str) -> float:
    """The side, in pixels, of the largest index with which the layer keeps within `texels`.

    An index takes room in proportion to its seams, so a small one is made to find out how much.
    """
    grid, spacing = layer.grid, layer.grid.sheet.level.spacing
    trial = grid.repeated(grid.repeats_of(_TRIAL_SAMPLES * spacing))
    samples = PeriodSamples(trial, layer.maps, backend, lambda: None)
    index = index_picture(samples.shifts, samples.channels)[0]
    density = index[..., 0].size / math.prod(trial.period)

    exemplar, salience = max(grid.chain.material.layout.sizes[0]), layer.maps[0].blend.salience
    tables = _TABLE_TEXELS + (0 if salience is None else salience.size // 3)
    length: float = _LONGEST * exemplar
    for _ in range(
        3
    ):  # the pages' far pictures grow with the period; odd rounds err on the safe side
        pages = pages_of(grid.repeated(grid.repeats_of(length)), layer.maps, False)
        room = texels - tables - sum(math.prod(page.size) for page in pages) * _MIPMAPPED
        length = min(
            max(math.sqrt(max(room, 0) / density), _SHORTEST * exemplar), _LONGEST * exemplar
        )
    return min(length, _MOST_SAMPLES // 4 * spacing)


def _repeated(layer: ShaderLayer, longest: float, below: list[ShaderLayer]) -> ShaderLayer:
    """The layer with a period of at most `longest` pixels, which no layer `below` it shares."""
    grid, repeats = layer.grid, list(layer.grid.repeats_of(longest))
    if repeats == [1, 1]:
        return layer
    for axis in (0, 1):
        while repeats[axis] > 1 and repeats[axis] in (one.grid.repeats[axis] for one in below):
            repeats[axis] += 1
    drift = Drift(grid) if grid.chain.drifts else None
    return layer._replace(grid=grid.repeated((repeats[0], repeats[1])), drift=drift)

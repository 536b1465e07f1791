"""The broad variation of a layer that repeats within the surface's period.

Such a layer's index holds only variation that is small beside it. The broader drift of tone lies
in a small table over the whole period, which hides the layer's repeats from afar.
"""

import numpy as np

from texsynth_gl.engine.packing import FULL_SCALE
from texsynth_gl.export.shader.index import NO_OFFSET, SampleGrid
from texsynth_gl.export.shader.maps import ShaderMap
from texsynth_gl.image.picture import Array

_TEXELS = 340  # along a side of the table; it is then no taller than a 1K exemplar's salience
_EXEMPLARS_ACROSS = 128  # a longer table would miss the variation that the index lacks
_REGIONS_ACROSS = 32  # but broad regions need room, or the table's own repeat would show
_AS_TONE = 0.6  # of a change of content; all of it would give rocks the colour of the grass


class Drift:
    """The drift of one layer, whose `grid` spans the surface's whole period.

    `table` is (H, W, 3) bytes round `NO_OFFSET`, whose last row and column repeat the first. It
    fits `repeats` times into the period.
    """

    def __init__(self, grid: SampleGrid) -> None:
        side, settings = max(grid.chain.material.layout.sizes[0]), grid.chain.settings
        regions = (settings.variation_size or 0) / settings.scale
        longest = max(_EXEMPLARS_ACROSS * side, _REGIONS_ACROSS * regions)
        own = grid.repeated(grid.repeats_of(longest))
        assert own.chain.variation
        self._field, self.repeats, period = own.chain.variation, own.repeats, own.period
        step = -(-max(period) // _TEXELS)
        xs, ys = (
            np.linspace(start, start + length, -(-length // step) + 1).astype(np.int64)
            for start, length in zip(own.origin, period, strict=True)
        )
        tones = self._field.tones(xs, ys, step, far=True)
        # The first tone stands in for a change of content. It follows the same field as the
        # second, so the table needs only one channel for both.
        content, first = (tones[..., n].astype(np.int64) for n in (0, 1))
        self._content = _AS_TONE * int((content * first).sum()) / max(int((first**2).sum()), 1)
        self._peak = max(int(np.abs(tones[..., 1:]).max()), 1)
        self.table = np.rint(tones[..., 1:] * (127 / self._peak) + NO_OFFSET).astype(np.uint8)

    def responses(self, map: ShaderMap) -> Array:
        """(3, channels): how much the map rises with each channel of the table, both as 0 to 1."""
        slopes = self._field.responses(map.pixels, map.blend).astype(np.float64)
        slopes[1] += self._content * slopes[0]
        return slopes[1:] * (self._peak * 255 / 127 / 256 / FULL_SCALE)

import tracemalloc

import numpy as np

from tests.samples import texture
from texsynth_gl import Reroll


def test_large_rerolls_far_away_cost_next_to_nothing():
    plain = texture("moss")
    wanted = plain.render(32)
    tracemalloc.start()
    made = plain.replace(rerolls=[Reroll((10**6, n), 900 + n) for n in range(300)])
    pixels, peak = made.render(32), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(pixels, wanted)
    assert peak < 20 << 20

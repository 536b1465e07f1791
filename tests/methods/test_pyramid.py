import numpy as np

from texsynth_gl.methods.pyramid import gaussian_pyramid, match_colours


def test_a_parent_lies_between_its_children():
    ramp = np.broadcast_to(np.arange(0, 210, 10, dtype=np.uint8)[:, None], (9, 21, 1))
    coarse, fine = gaussian_pyramid(ramp, 2)
    assert np.array_equal(fine, ramp)
    assert coarse.shape == (5, 11, 1)
    assert coarse[2, 1:4, 0].tolist() == [25, 45, 65]


def test_restored_levels_span_the_range_of_the_finest(gravel):
    assert np.ptp(gaussian_pyramid(gravel, 3)[0]) < 0.7 * np.ptp(gravel)
    for level in gaussian_pyramid(gravel, 3, restore_range=True):
        assert np.array_equal(level.min(axis=(0, 1)), gravel.min(axis=(0, 1)))
        assert np.array_equal(level.max(axis=(0, 1)), gravel.max(axis=(0, 1)))


def test_highlights_and_broken_values_do_not_flatten_the_rest(gravel):
    pixels = gravel.astype(np.float32) / 255
    pixels[0, :3, 0] = 1000, np.nan, np.inf
    assert len(np.unique(match_colours(pixels))) > 20

import io

import numpy as np
import pytest
from PIL import Image, ImageFilter

from tests.samples import BACKENDS, asset, box_mask, clouds, steps
from texsynth_gl import InputError, Stroke, Texture
from texsynth_gl.engine.levels import LevelStage

MAGENTA = 255, 0, 255


def holed(photo, mask):
    return np.where(mask[..., None] > 127, photo, np.uint8(MAGENTA))


def assert_filled(result, photo, mask):
    known = mask > 127
    np.testing.assert_array_equal(result[known], photo[known])
    # It is like what was there, or else like the rest: a hole may have hidden a bright spot.
    usual = np.array([photo[~known].mean(0), photo[known].mean(0)])
    assert np.abs(result[~known].mean(0) - usual).max(1).min() < 30
    assert not (np.abs(result.astype(int) - MAGENTA).max(2) < 90).any()


MASKS = {
    "middle": box_mask((256, 256), 100, 90, 60, 60),
    "corner": box_mask((256, 256), 0, 206, 50, 50),
    "several": box_mask((256, 256), 20, 20, 40, 30) & box_mask((256, 256), 170, 150, 30, 70),
    "one pixel": box_mask((256, 256), 9, 9, 1, 1),
    "scratch": box_mask((256, 256), 0, 120, 256, 3),
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", MASKS)
def test_holes_are_filled_and_all_else_is_bit_identical(backend, name):
    made = Texture(holed(asset("moss"), MASKS[name]), inpaint=MASKS[name], backend=backend)
    result, known = made.render(), MASKS[name] > 0
    if name == "one pixel":
        assert result[9, 9].tolist() != list(MAGENTA)
        result[9, 9] = asset("moss")[9, 9]
    assert_filled(result, asset("moss"), MASKS[name])
    coords = made.coords()
    np.testing.assert_array_equal(coords[known], np.argwhere(known)[:, ::-1])
    assert known[coords[..., 1], coords[..., 0]].all()


def test_what_was_in_the_hole_makes_no_difference():
    mask = MASKS["middle"]
    clean, stained = (
        Texture(p, inpaint=mask).render() for p in (asset("pebbles"), holed(asset("pebbles"), mask))
    )
    np.testing.assert_array_equal(clean, stained)


def test_brick_courses_carry_on_through_a_hole():
    photo, mask = asset("bricks"), MASKS["middle"]
    result = Texture(holed(photo, mask), inpaint=mask).render()
    assert np.corrcoef(result[mask == 0][:, 2], photo[mask == 0][:, 2])[0, 1] > 0.6
    across = steps(result[90:150], 1)
    assert max(across[99], across[159]) < 1.3 * np.quantile(across, 0.75)


def test_a_mask_with_grey_jpeg_edges_is_read_as_meant():
    file = io.BytesIO()
    Image.fromarray(MASKS["middle"]).filter(ImageFilter.GaussianBlur(1)).save(
        file, "JPEG", quality=40
    )
    result = Texture(asset("moss"), inpaint=Image.open(file)).render()
    changed = (result != asset("moss")).any(2)
    assert changed[92:148, 102:158].mean() > 0.95
    assert changed.sum() == changed[89:151, 99:161].sum()


def test_the_transparent_part_is_filled():
    mask = MASKS["several"]
    result = Texture(np.dstack([holed(asset("moss"), mask), mask]), inpaint="alpha").render()
    assert (result[..., 3] == 255).all()
    assert_filled(result[..., :3], asset("moss"), mask)
    with pytest.raises(InputError, match="no alpha"):
        Texture(asset("moss"), inpaint="alpha")


def test_nothing_to_fill_gives_the_photo_and_nothing_to_sample_an_error():
    np.testing.assert_array_equal(
        Texture(asset("moss"), inpaint=np.ones((256, 256), bool)).render(), asset("moss")
    )
    with pytest.raises(InputError, match="nothing to sample"):
        Texture(asset("moss"), inpaint=np.zeros((256, 256), bool))


def test_one_picture_is_filled_from_another():
    mask = box_mask((200, 150), 40, 30, 110, 90)
    first = asset("moss")[:150, :200]
    made = Texture([first, asset("bricks")], inpaint=mask)
    result = made.render()
    np.testing.assert_array_equal(result[mask > 0], first[mask > 0])
    assert (made.coords()[mask == 0][:, 0] >= 200).all()
    assert result[65:85, 80:110, 0].mean() > result[65:85, 80:110, 1].mean()


def test_maps_are_filled_alongside():
    deep = clouds(128, 128, 1, np.uint16)
    result = Texture(asset("moss"), inpaint=MASKS["middle"], maps={"deep": deep}).render(map="deep")
    assert (result != deep)[45:75, 50:80].mean() > 0.9
    assert (result != deep).sum() == (result != deep)[45:75, 50:80].sum()


def test_the_work_follows_the_hole_and_not_the_photo(monkeypatch):
    areas, real = [], LevelStage.compute
    monkeypatch.setattr(
        LevelStage, "compute", lambda s, b, r, p: areas.append(r.area) or real(s, b, r, p)
    )
    photo = np.tile(asset("leaves"), (16, 16, 1))
    mask = box_mask((4096, 4096), 3000, 500, 60, 60) & box_mask((4096, 4096), 90, 3900, 30, 30)
    made = Texture(holed(photo, mask), inpaint=mask)
    assert np.prod(made.choices["working_size"]) < 800**2
    assert made.choices["finest"] == 1
    assert_filled(made.render(), photo, mask)
    assert 4 * sum(areas) < 400**2


def test_the_canvas_grows_around_an_intact_original():
    result = Texture(asset("pebbles"), extend=True).render(456, (-100, -100))
    np.testing.assert_array_equal(result[100:356, 100:356], asset("pebbles"))
    across = steps(result[100:356], 1)
    assert max(across[99], across[355]) < np.quantile(across, 0.99)
    assert result[:90].std() > 0.8 * asset("pebbles").std()


def test_redoing_the_border_makes_a_photo_tile():
    result = Texture(asset("pebbles"), inpaint="border").render()
    np.testing.assert_array_equal(result[32:-32, 32:-32], asset("pebbles")[32:-32, 32:-32])
    for axis in (0, 1):
        assert (
            steps(result, axis)[-1]
            < np.quantile(steps(result, axis), 0.99)
            < steps(asset("pebbles"), axis)[-1]
        )


def test_a_hole_across_the_edge_of_a_tile_is_filled_in_one_piece():
    mask = np.roll(box_mask((256, 256), 0, 90, 60, 60), -30, 1)
    result = Texture(holed(asset("leaves"), mask), inpaint=mask, tile=(256, 256)).render()
    assert_filled(result, asset("leaves"), mask)
    assert steps(result[90:150], 1)[-1] < np.quantile(steps(result[90:150], 1), 0.99)


def test_a_hole_can_be_painted():
    result = Texture(asset("moss"), strokes=[Stroke("inpaint", ((60, 70),), 12, 0.0)]).render()
    rows, columns = np.nonzero((result != asset("moss")).any(2))
    assert len(rows) > 400
    assert np.hypot(columns - 60, rows - 70).max() <= 12

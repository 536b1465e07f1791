"""Sliders, features and brushes, and undoing them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tests.samples import asset, asset_path, box_mask, clouds


def _open_more(viewer):
    """The pointer must be on the panel of settings, which is scrolled to its end."""
    viewer.wheel(-9)
    viewer.click("More")
    viewer.wheel(-9)


def test_a_pull_of_a_slider_is_one_step_and_automatic_takes_it_back(launch):
    viewer = launch()
    before = viewer.picture()
    slider = str(viewer.ask("texture.choices['level_sizes'][2]")) + " px"
    viewer.drag(*(viewer.place(slider, across) for across in (0.2, 0.5, 0.8)))
    assert 0.75 < viewer.settings()["randomness"][2] < 0.85
    after = viewer.picture()
    assert (after != before).mean() > 0.3
    assert_array_equal(after, viewer.fresh_render())

    viewer.click("Undo")
    assert_array_equal(viewer.picture(), before)
    assert not viewer.ask("document.can_undo or document.changed")
    viewer.key("ctrl+shift+z")
    assert_array_equal(viewer.picture(), after)

    viewer.fill("Seed", 41)
    viewer.key("Return")
    _open_more(viewer)
    viewer.pick("Search", 2)
    viewer.pick("Lattice", 1)
    assert viewer.settings().items() >= {"seed": 41, "search": "walk", "lattice": "off"}.items()
    viewer.click("Back to automatic")
    assert viewer.settings() == {"seed": 41}


def test_a_switch_shows_what_the_analysis_chose_and_can_overrule_it(launch, tmp_path):
    lit = asset("moss") * np.linspace(0.3, 1, 256)[:, None]
    Image.fromarray(lit.astype(np.uint8)).save(tmp_path / "lit.png")
    viewer = launch("lit.png")
    assert viewer.settings() == {}, "showing a choice is no edit"
    chosen = viewer.ask("dict(texture.choices)")
    assert chosen["flatten"]
    assert "evened out" in viewer.ask("messages")[0]
    viewer.click("Even out lighting")
    _open_more(viewer)
    viewer.click("Even out seams")
    assert viewer.settings() == {name: not chosen[name] for name in ("flatten", "even_seams")}
    viewer.click("Back to automatic")
    assert viewer.settings() == {}


def test_a_tile_repeats_and_keeps_its_size_when_toggled(launch):
    viewer = launch(asset_path("moss"))
    viewer.click("Make it tile")
    assert viewer.settings()["tile"] == (1024, 1024)
    viewer.click("2K")
    assert viewer.settings()["tile"] == (2048, 2048)
    viewer.fill("Pixels", 200, 300)
    viewer.key("Return")
    viewer.click("Make it tile", "Make it tile")
    assert viewer.settings()["tile"] == (200, 300)
    picture = viewer.picture()
    assert_array_equal(picture[300:, 200:], picture[:-300, :-200])


def test_a_whole_tile_is_shown_recoloured_sized_and_saved(launch, tmp_path, monkeypatch):
    monkeypatch.setenv("OPEN_ZOOMED_OUT", "1")
    viewer = launch(asset_path("moss"), "--tile", "512")
    assert viewer.ask(
        "state.camera.visible().overlap(type(state.camera.visible())(0, 0, 512, 512)).size"
    ) == (512, 512)
    viewer.click(viewer.place("Saturation", 0.25), "palette")
    viewer.name_file(asset_path("bricks"))
    viewer.until("'color_from' in texture.settings")
    viewer.click(viewer.place("Real width", 0.5))
    viewer.click(viewer.place("Covers", 0.6))
    settings = viewer.settings()
    assert 0.4 < settings["saturation"] < 0.6 and settings["color_from"].name == "bricks"
    assert settings["scale"] == pytest.approx(settings["density"] * settings["real_width"] / 256)
    assert_array_equal(viewer.picture(), viewer.fresh_render())
    viewer.key("ctrl+s")
    viewer.name_file(tmp_path / "moss.texsynth")
    assert viewer.until("state.confirmed")[1] == f"Saved moss.texsynth in {tmp_path}"


def _holds_exactly(viewer, feature, exemplar):
    picture = viewer.picture()
    x, y = map(round, viewer.ask(f"state.camera.to_screen({feature.position})"))
    (u, v), half = feature.source, int(0.7 * feature.radius)
    placed = picture[y - half : y + half, x - half : x + half]
    return np.array_equal(placed, exemplar[v - half : v + half, u - half : u + half])


def test_a_feature_is_dragged_in_moved_resized_copied_and_deleted(launch):
    viewer, cells = launch(asset_path("cells")), asset("cells")
    plain, (x, y) = viewer.picture(), viewer.on_canvas(0.5, 0.3)
    viewer.press("exemplar")
    viewer.point((x - 60, y))
    assert _holds_exactly(viewer, *viewer.settings()["features"], cells), "while it is held"
    viewer.point((x, y))
    viewer.release()
    (placed,) = viewer.settings()["features"]

    viewer.drag((x, y), (x + 30, y + 50))
    viewer.drag((x + 30 + placed.radius, y + 50), (x + 50 + placed.radius, y + 50))
    (moved,) = viewer.settings()["features"]
    assert moved.position == (placed.position[0] + 30, placed.position[1] + 50)
    assert moved.radius == placed.radius + 20
    assert _holds_exactly(viewer, moved, cells)

    viewer.click("Copy")
    viewer.press((x, y + 250))
    taken = viewer.ask("texture.coords(1, tuple(map(int, workspace.canvas_panel.pointer)))")
    viewer.point((x - 40, y + 350))
    viewer.release()
    assert viewer.settings()["features"][1].source == tuple(taken[0, 0])
    viewer.key("Delete")
    assert viewer.settings()["features"] == (moved,)

    viewer.press("exemplar")
    viewer.point((x, y + 300))
    viewer.key("Escape")
    viewer.release()
    assert viewer.settings()["features"] == (moved,)
    for _ in range(5):
        viewer.key("ctrl+z")
    assert_array_equal(viewer.picture(), plain)


def test_the_calm_brush_paints_both_randomness_fields(launch):
    viewer = launch(asset_path("moss"))
    before = viewer.picture()
    viewer.click("Calm")
    viewer.drag(viewer.on_canvas(0.3, 0.1), viewer.on_canvas(0.7, 0.1))
    painted = viewer.picture()
    assert (painted[:140] != before[:140]).mean() > 0.3
    assert_array_equal(painted[500:], before[500:])

    viewer.drag(viewer.place("exemplar", 0.4), viewer.place("exemplar", 0.6))
    layers = [stroke.layer for stroke in viewer.settings()["strokes"]]
    assert layers == ["output_randomness", "source_randomness"]
    assert (viewer.picture()[500:] != before[500:]).any()
    assert_array_equal(viewer.picture(), viewer.fresh_render())
    viewer.click("Clear")
    assert_array_equal(viewer.picture(), before)


def _stained(path, box):
    """Green noise with a red box."""
    pixels = clouds(96, 96) // 3 + np.array([0, 150, 0], np.uint8)
    stain = box_mask((96, 96), *box) == 0
    pixels[stain] = pixels[stain][:, [1, 0, 2]]
    Image.fromarray(pixels).save(path)
    return path


def _red(picture):
    return picture[..., 0] > picture[..., 1]


def test_the_texture_follows_painted_labels(launch, tmp_path):
    viewer = launch(_stained(tmp_path / "stained.png", (0, 0, 96, 36)), "--lattice=off")
    before = viewer.picture()
    viewer.click("Labels", viewer.on_canvas(0.5, 0.5))
    assert "doesn't have this label" in viewer.until("messages")[0]
    assert "strokes" not in viewer.settings()
    viewer.click("dismiss 0", viewer.place("On exemplar", 0.38))
    viewer.drag(viewer.place("exemplar", 0.01, 0.18), viewer.place("exemplar", 0.99, 0.18))

    viewer.press(viewer.on_canvas(0.1, 0.5))
    viewer.point(viewer.on_canvas(0.9, 0.5))
    red = _red(viewer.picture())  # with the brush still down
    viewer.release()
    assert red[350:370, 60:-60].mean() > 0.9
    assert_array_equal(viewer.picture()[:200], before[:200])
    assert_array_equal(viewer.picture(), viewer.fresh_render())

    viewer.click("Erase", viewer.place("On texture", 0.8), viewer.on_canvas(0.5, 0.5))
    assert viewer.settings()["strokes"][-1].value is None
    assert_array_equal(viewer.picture(), before)
    viewer.click("Undo", "Find labels")
    assert "strokes" not in viewer.settings()
    assert len(viewer.ask("workspace.toolbox.current.on_exemplar")) == 3
    viewer.click("Undo")
    assert_array_equal(_red(viewer.picture()), red)


def test_painted_and_loaded_masks_exclude_and_heal_a_stain(launch, tmp_path):
    exemplar = _stained(tmp_path / "stained.png", (43, 43, 10, 10))
    viewer = launch(exemplar)
    assert _red(viewer.picture()).any()
    viewer.click("Exclude")
    viewer.click(viewer.place("On exemplar", 0.36), "exemplar")
    assert not _red(viewer.picture()).any()
    viewer.click("Move")
    # The mask's white outline shows on the thumbnail under this tool too.
    viewer.until(lambda: viewer.on_screen("exemplar")[..., 2].max() > 100)
    viewer.click("Exclude", "Erase", "exemplar")
    assert _red(viewer.picture()).any()
    viewer.click("Clear", "Paint")

    Image.fromarray(box_mask((96, 96), 36, 36, 24, 24)).save(tmp_path / "mask.jpg")
    viewer.click("Add", "A mask, black to exclude…")
    viewer.name_file("mask.jpg")
    assert not _red(viewer.picture()).any()
    viewer.click("Clear", "Heal", "exemplar")
    assert not _red(viewer.picture()).any()
    viewer.click(viewer.on_canvas(0.5, 0.5))
    settings = viewer.settings()
    assert (settings["strokes"][0].layer, len(settings["rerolls"])) == ("sample_mask", 1)
    viewer.click("Undo", "Clear", "Repair the photo", "exemplar")

    picture = viewer.picture()
    x, y = map(round, viewer.ask("state.camera.to_screen((0, 0))"))
    photo = picture[y : y + 96, x : x + 96]
    assert not _red(photo).any()
    assert_array_equal(photo[:28], np.array(Image.open(exemplar))[:28])
    viewer.click(viewer.on_canvas(0.45, 0.5))
    assert [stroke.layer for stroke in viewer.settings()["strokes"]] == ["inpaint"] * 2

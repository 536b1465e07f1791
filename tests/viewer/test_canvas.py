"""Travelling, and the views."""

import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.samples import asset_path, effort
from texsynth_gl.viewer.views.camera import REACH


def test_it_opens_on_a_sample_and_pans_with_the_pointer(launch):
    viewer = launch()
    before = viewer.picture()
    assert_array_equal(before, viewer.fresh_render())

    x, y = viewer.on_canvas(0.5, 0.5)
    viewer.drag((x, y), (x + 10, y + 5), (x + 37, y + 21))
    after = viewer.picture()
    assert_array_equal(after[21:, 37:], before[:-21, :-37])
    viewer.until(lambda: np.array_equal(viewer.on_screen("canvas"), after))

    viewer.click("home")
    assert_array_equal(viewer.picture(), before)


@pytest.mark.long
def test_after_a_long_random_path_the_picture_equals_a_fresh_render(launch):
    viewer, luck = launch(asset_path("bricks"), "--randomness=0.7"), random.Random(5)

    (left, top), (right, bottom) = viewer.on_canvas(0.05, 0.05), viewer.on_canvas(0.95, 0.95)

    def anywhere():
        return luck.randint(left, right), luck.randint(top, bottom)

    notches = 0
    for leg, level in enumerate(effort((1, 0), (1, 0, 2, 0))):
        if leg == 1:
            viewer.ask("slow_driver()")
        for _ in range(effort(1, 3)):
            viewer.drag(anywhere(), anywhere(), anywhere(), button=luck.choice((1, 2, 3)))
            turn = luck.choice([n for n in range(-6, 10) if n != notches]) - notches
            viewer.wheel(turn)
            notches += turn
        # Four notches halve the zoom, and only then is a pixel of a mipmap one of the screen.
        viewer.wheel(-4 * level - notches)
        notches = -4 * level
        viewer.until(f"state.camera.zoom == {0.5**level}")
        assert_array_equal(viewer.picture(), viewer.fresh_render(), f"after leg {leg}")


def test_the_wheel_zooms_about_the_pointer_and_go_to_reaches_far(launch):
    viewer = launch(asset_path("moss"))
    viewer.point(viewer.on_canvas(0.2, 0.8))
    before = viewer.until("workspace.canvas_panel.pointer")
    viewer.wheel(8)
    viewer.until("state.camera.zoom == 4")
    assert viewer.ask("workspace.canvas_panel.pointer") == pytest.approx(before, abs=0.5)

    viewer.key("0")
    viewer.key("ctrl+g")
    viewer.fill("X and Y", -2_000_000_000, 123_456_789)
    viewer.key("Return")
    viewer.until("dialog is None")
    assert viewer.ask("state.camera.centre") == (-REACH, 123_456_789)
    assert_array_equal(viewer.picture(), viewer.fresh_render())


def test_an_idle_viewer_computes_nothing_and_stops_drawing(launch):
    viewer = launch()
    computed = viewer.ask("canvas.panner.computed")
    for place in ("Material", viewer.on_canvas(0.3, 0.3), "exemplar"):
        viewer.point(place)
    # Each answer takes a turn of the viewer's loop.
    viewer.until(lambda: len({viewer.ask("app.frames") for _ in range(10)}) == 1)
    assert viewer.ask("canvas.panner.computed") == computed


def test_a_corrected_texture_can_be_seen_at_a_coarser_level(launch):
    viewer = launch(asset_path("moss"))
    finished = viewer.picture()
    viewer.pick("Level", 1)
    assert (viewer.picture() != finished).any()
    viewer.pick("Level", 0)
    assert_array_equal(viewer.picture(), finished)


def test_each_view_shows_something_else_and_none_edits(launch):
    viewer = launch()
    seen = [viewer.picture()]
    viewer.pick("Map", 2)
    assert_array_equal(viewer.picture(), viewer.fresh_render(map="pebbles_normal"))
    viewer.pick("Map", 0)
    for mode in ("Patches", "Material"):
        viewer.click(mode)
        seen.append(viewer.picture())
    viewer.pick("Bumps", 1)
    seen.append(viewer.picture())
    viewer.click("3D")
    for shape in (1, 3):
        viewer.pick("Shape", shape)
        seen.append(viewer.picture())
    viewer.drag(viewer.on_canvas(0.2, 0.5), viewer.on_canvas(0.8, 0.6), button=3)
    seen.append(viewer.picture())

    assert len({picture.tobytes() for picture in seen}) == len(seen)
    assert all(picture.std() > 10 for picture in seen)
    viewer.click("Flat")
    assert_array_equal(viewer.picture(), seen[0])
    assert viewer.ask("document.changed, messages") == (False, [])

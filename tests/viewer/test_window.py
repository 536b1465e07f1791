"""The viewer among its surroundings: displays, preferences and shader files."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from numpy.testing import assert_array_equal

from tests.samples import asset_path
from tests.viewer import desktop
from texsynth_gl import Texture, resources
from texsynth_gl.files.read import read_picture


def view(home, *arguments, **variables):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    return subprocess.run(
        [sys.executable, "-Werror", "-m", "texsynth_gl", "view", *arguments],
        env={**environment, "HOME": str(home), **variables},
        capture_output=True,
        text=True,
        timeout=90,
    )


def test_with_no_display_one_line_points_to_render(tmp_path):
    result = view(tmp_path)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert "no display" in line and "texsynth render" in line


def test_a_bad_argument_gets_one_line(display, tmp_path):
    result = view(tmp_path, "missing.png", DISPLAY=display)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert "missing.png" in line


def test_preferences_are_kept_in_the_config_folder(launch, tmp_path):
    viewer = launch(asset_path("moss"))
    viewer.click("View", "Interface size", "80%")
    assert viewer.leave_by("key", "ctrl+q") == 0
    written = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert written == [tmp_path / "config" / "texsynth" / "viewer.json"]
    assert json.loads(written[0].read_text())["interface_scale"] == 0.8
    scale = launch(asset_path("moss")).ask("imgui.get_style().font_scale_dpi")
    assert scale == pytest.approx(0.8)


@pytest.mark.parametrize("screen", [(1800, 1120)])
def test_on_a_dense_screen_the_controls_double_and_the_texture_stays_sharp(display, launch):
    desktop.announce_dpi(display, 192)
    viewer = launch(asset_path("moss"))
    left, _, right, _ = viewer.ask("places['Export']")
    assert right - left == 2 * 92
    viewer.drag(viewer.on_canvas(0.5, 0.5), viewer.on_canvas(0.4, 0.45))
    wanted = viewer.fresh_render()
    viewer.until(lambda: (viewer.on_screen("canvas") == wanted).all())


def test_shaders_reload_passes_are_dumped_and_a_failing_driver_loses_no_work(launch, tmp_path):
    shaders = shutil.copytree(resources.folder("shaders"), tmp_path / "shaders")
    viewer = launch(asset_path("moss"))
    before, source = viewer.picture(), (shaders / "magnify.frag").read_text()
    viewer.ask(f"use_shaders({str(shaders)!r})")

    (shaders / "magnify.frag").write_text(source + "nonsense;\n")
    viewer.until("messages and 'magnify.frag:' in messages[0]")
    inverted = source.rstrip().removesuffix("}") + "texel = ~texel;\n}\n"
    (shaders / "magnify.frag").write_text(inverted)
    viewer.until("not messages")
    viewer.until(lambda: (viewer.picture() == 255 - before).all())

    (shaders / "magnify.frag").write_text(source)
    viewer.click("File", "Save every pass…")
    viewer.name_file("passes.png")
    viewer.until("messages == ['Saved passes.png']")
    sheet = read_picture(tmp_path / "passes.png").pixels
    assert sheet.shape[0] > 512 and sheet.std() > 20
    viewer.until(lambda: (viewer.picture() == before).all())
    assert_array_equal(viewer.picture(), viewer.fresh_render())

    viewer.ask("spoil()")
    viewer.click("dice")
    viewer.until("'GL_INVALID_VALUE' in messages[-1]")
    assert_array_equal(viewer.picture(), viewer.fresh_render())
    viewer.click("dice")
    seed = viewer.settings()["seed"]
    viewer.ask("lose_context()")
    assert viewer.leave_by("key", "Left") == 1
    (line,) = viewer.errors.splitlines()
    assert "context was lost" in line and "work is kept" in line
    (copy,) = (tmp_path / "state").rglob("*.texsynth")
    assert Texture.open(copy).settings["seed"] == seed

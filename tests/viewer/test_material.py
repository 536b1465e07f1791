"""From a photo, or a folder of maps, to an engine's material."""

import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tests.material.made import MAPS, ROCK, save, zipped
from tests.samples import asset, read
from tests.viewer import desktop
from tests.viewer.driving import shell
from texsynth_gl.material.photo import perspective

CORNERS = (70, 40), (330, 14), (372, 286), (24, 250)


def slanted_photo(path):
    """A wall seen from one side, lit from the other."""
    to_wall = np.diag([256, 256, 1]) @ perspective.inverse(perspective.from_square(CORNERS))
    coefficients = (to_wall / to_wall[2, 2]).ravel()[:8]
    wall = Image.fromarray(asset("bricks"))
    photo = wall.transform((400, 300), Image.PERSPECTIVE, coefficients, Image.BICUBIC)
    Image.fromarray((photo * np.linspace(1, 0.3, 400)[:, None]).astype(np.uint8)).save(path)


@pytest.mark.parametrize("screen", [(1100, 640)])
def test_a_slanted_photo_becomes_the_tile_that_the_command_renders(launch, tmp_path):
    slanted_photo(tmp_path / "wall.png")
    viewer = launch("wall.png")
    viewer.click("Corners")
    viewer.click(*map(viewer.on_photo, CORNERS[:3]))
    viewer.press(viewer.on_photo((0, 300)))
    viewer.point(viewer.on_photo(CORNERS[3]))
    viewer.until("state.drafts.latest and canvas._shown[0] is state.drafts.latest.texture")
    assert viewer.ask("document['corners'][3]") == (0, 300), "the edit waits for the release"
    viewer.release()
    assert np.abs(np.subtract(viewer.settings()["corners"], CORNERS)).max() <= 1
    steps = np.abs(viewer.ask("texture.choices['lattice_steps']"))
    assert steps[0] == pytest.approx(steps[1], rel=0.02), "a level bond is its own mirror image"
    assert "evened out" in viewer.ask("messages")[0]

    viewer.click("Done", "Make it tile")
    assert viewer.settings()["tile"] == (1024, 1024)
    viewer.wheel(-2)
    viewer.click("Fit")
    tile = viewer.settings()["tile"]
    assert 900 < min(tile) <= max(tile) < 1150
    plain = viewer.picture()
    viewer.click("Reroll", viewer.on_canvas(0.5, 0.4))
    first = viewer.picture()
    viewer.click(viewer.on_canvas(0.51, 0.4))
    second, (reroll,) = viewer.picture(), viewer.settings()["rerolls"]
    assert reroll.number == 1
    assert (first != plain).any() and (second != first).any()
    assert_array_equal(second, viewer.fresh_render())
    viewer.key("ctrl+z")
    assert_array_equal(viewer.picture(), first)
    viewer.key("ctrl+shift+z")

    (tmp_path / "game").mkdir()
    viewer.click("Export")
    viewer.pick("For", 1)
    assert viewer.ask("state.export_region, 'Size' in places") == ((0, 0, *tile), False)
    viewer.click("Choose file…")
    viewer.name_file("game/Wall")
    viewer.until("messages[-1].startswith('Exported T_Wall_BC.png')")
    viewer.key("ctrl+s")
    viewer.name_file("work")
    viewer.until("not document.changed")
    shell("texsynth render work.texsynth --preset unreal -o Wall.png", tmp_path)
    exported = list((tmp_path / "game").iterdir())
    assert len(exported) == 4
    for file in exported:
        assert_array_equal(read(file), read(tmp_path / file.name))

    viewer.click("Export", "Choose file…", "Save")  # the same preset, folder and name
    assert "T_Wall_BC.png" in viewer.until("dialog == 'Replace?' and state.dialogs[-1].words")
    viewer.key("Escape")
    viewer.click("Cancel")
    for _ in range(7):
        viewer.key("ctrl+z")
    assert viewer.settings() == {}


def _fake_zenity(folder):
    """It notes its arguments, and answers with a file's contents once there is one."""
    folder.mkdir()
    wait = "until [ -f answer ]; do sleep 0.05; done"
    (folder / "zenity").write_text(
        f'#!/bin/sh\necho $$ "$@" >asked\n{wait}\ncat answer\nrm answer\n'
    )
    (folder / "zenity").chmod(0o755)


@pytest.mark.parametrize("screen", [(900, 560)])
def test_materials_are_opened_listed_changed_and_mixed(launch, tmp_path, monkeypatch):
    rock = save(tmp_path / "rock", ROCK)
    sand = save(tmp_path / "sand", {"albedo.png": 255 - MAPS["color"], "arm.png": "orm"})
    _fake_zenity(tmp_path / "bin")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    viewer = launch(rock / "Rock_Roughness.png")
    viewer.click("Open all")
    viewer.until("texture.maps == ('normal', 'height', 'roughness', 'ao')")
    assert viewer.ask("document.name") == "Rock"

    viewer.click("Maps", "map 3")
    assert_array_equal(viewer.picture()[..., :1], viewer.fresh_render(map="roughness"))
    viewer.pick("role 3", 4)
    viewer.click("remove 4")
    viewer.rest()
    roles = {None: "color", "normal": "normal-dx", "height": "height", "roughness": "gloss"}
    assert viewer.ask("dict(texture.roles)") == roles

    viewer.click("Add", "Another exemplar…")
    viewer.until(lambda: (tmp_path / "asked").exists())
    (tmp_path / "answer.new").write_text(f"{sand / 'albedo.png'}\n")
    (tmp_path / "answer.new").rename(tmp_path / "answer")
    viewer.until("'Showing' in places")
    assert set(viewer.ask("texture.maps")) == {"normal", "height", "roughness", "ao", "metallic"}
    for _ in range(3):
        viewer.key("ctrl+z")
    assert viewer.ask("texture.roles['roughness'], texture.roles['ao']") == ("roughness", "ao")

    # A dialog that never shows is ended, and the viewer's own takes over.
    (tmp_path / "asked").unlink()
    viewer.key("ctrl+shift+o")
    asked = viewer.until(lambda: (tmp_path / "asked").exists() and (tmp_path / "asked").read_text())
    assert "--directory" in asked
    viewer.click("It didn't open")
    viewer.name_file(sand)
    viewer.until("document.name == 'sand'")
    with pytest.raises(ProcessLookupError):
        os.kill(int(asked.split()[0]), 0)
    viewer.click("Export", "Shader")
    viewer.fill("Repeat", 256, 128)
    viewer.click("Choose folder…", "Open")
    viewer.until("messages and messages[0].startswith('Exported')")
    assert (tmp_path / "sand_glsl" / "texsynth.glsl").is_file()
    desktop.drop(viewer, zipped(rock))
    viewer.until("document.name == 'Rock' and len(texture.maps) == 4")
    assert viewer.ask("len(messages), dialog") == (1, None)


def test_plain_maps_are_those_on_show(launch, tmp_path):
    Image.fromarray(asset("bricks")[:64, :64]).save(tmp_path / "wall.png")
    viewer = launch("wall.png")

    def exported(name):
        viewer.click("Export", "Choose file…")
        viewer.name_file(name)
        viewer.until(f"messages and messages[-1].startswith('Exported {name}')")
        return {file.stem for file in tmp_path.glob(f"{name}*")}

    assert exported("flat") == {"flat"}
    viewer.click("3D")
    shown = viewer.until("state.shown.maps")
    assert len(shown) == 4
    assert exported("lit") == {"lit", *(f"lit_{name}" for name in shown)}

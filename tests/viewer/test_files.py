"""Opening, saving, exporting, quitting and crashing."""

import os
import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.samples import asset_path, clouds, effort
from tests.viewer import desktop
from tests.viewer.driving import shell
from texsynth_gl import Texture
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import to_srgb

AWKWARD = '-100%s ##d\'été "$(x)" [1]'


def pixels(path):
    return read_picture(path).pixels


def test_a_whole_job_is_saved_reopened_and_exported_as_render_writes_it(launch, tmp_path):
    viewer = launch()
    viewer.drag(viewer.on_canvas(0.6, 0.6), viewer.on_canvas(0.4, 0.5))
    viewer.click(viewer.place("16 px", 0.3))
    viewer.drag("exemplar", viewer.on_canvas(0.5, 0.4))
    viewer.click("Calm")
    viewer.drag(viewer.on_canvas(0.2, 0.7), viewer.on_canvas(0.8, 0.8))
    viewer.drag(viewer.on_canvas(0.2, 0.2), viewer.on_canvas(0.8, 0.1))
    viewer.key("ctrl+z")
    settings, shown = viewer.settings(), viewer.picture()
    assert len(settings["strokes"]) == len(settings["features"]) == 1

    viewer.click("Export", "What is in view", "Choose file…")
    viewer.name_file("first")
    viewer.rest()
    assert_array_equal(pixels(tmp_path / "first.png"), shown)
    viewer.key("ctrl+s")
    viewer.name_file("my work")
    viewer.until("not document.changed")
    assert viewer.leave_by("key", "ctrl+q") == 0

    viewer = launch()
    assert viewer.ask("dialog") is None
    viewer.click("Open")
    viewer.name_file("my work.texsynth")
    viewer.until("document.path")
    assert viewer.settings() == settings
    assert_array_equal(viewer.picture(), shown)
    viewer.click("Export", "Choose file…")
    viewer.name_file("first.png")
    viewer.click("Replace")
    viewer.until("messages and messages[-1].startswith('Exported')")

    shell("texsynth render 'my work.texsynth' -o second.png", tmp_path)
    for end in (".png", "_pebbles_height.png", "_pebbles_normal.png"):
        assert_array_equal(pixels(tmp_path / f"first{end}"), pixels(tmp_path / f"second{end}"))


def test_an_export_follows_the_view_runs_beside_it_and_can_be_cancelled(launch, tmp_path):
    viewer = launch(asset_path("moss"))
    viewer.key("ctrl+g")
    viewer.fill("X and Y", 50_000, -7_000)
    viewer.click("Go", "Export")
    assert viewer.until("state.export_region") == (50_000 - 512, -7_000 - 512, 1024, 1024)
    viewer.fill("Size", 2_000, 1_000_000)
    viewer.click("Choose file…")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "huge.png").write_bytes(b"earlier")
    viewer.name_file("out/huge.png")
    viewer.click("Replace")
    viewer.until("files.export and files.export.share > 0")

    viewer.key("Left")
    assert viewer.ask("state.camera.centre") != (50_000, -7_000)
    viewer.key("ctrl+q")
    viewer.click("Keep going", "Cancel export")
    assert "cancelled" in viewer.until("messages")[0]
    assert [(f.name, f.read_bytes()) for f in (tmp_path / "out").iterdir()] == [
        ("huge.png", b"earlier")
    ]


def test_a_bad_file_leaves_the_work_as_it_was(launch, tmp_path):
    exemplar = shutil.copy(asset_path("moss"), tmp_path)
    whole = (tmp_path / "moss.png").read_bytes()
    bad = {"empty.png": b"", f"{AWKWARD}.png": whole[:999], "scene.texsynth": b"PK nonsense"}
    viewer = launch(exemplar)
    viewer.click("dice")
    settings, picture = viewer.settings(), viewer.picture()
    for name, data in bad.items():
        (tmp_path / name).write_bytes(data)
        desktop.drop(viewer, tmp_path / name)
        viewer.until(f"messages and {name!r} in messages[-1]")
    desktop.drop(viewer, tmp_path / os.fsdecode(b"caf\xe9.png"))
    viewer.until("'not UTF-8' in messages[-1]")

    write_picture(tmp_path / "narrow.png", clouds(30, 200))
    viewer.click("Add", "A map, such as height…")
    viewer.name_file("narrow.png")
    viewer.until("'narrow.png' in messages[-1]")
    viewer.click("Export", "Choose file…")
    viewer.name_file("moss.png")
    viewer.click("Replace")
    viewer.until("'moss.png' in messages[-1] and 'narrow.png' not in messages[-1]")

    assert (tmp_path / "moss.png").read_bytes() == whole
    assert viewer.settings() == settings
    assert_array_equal(viewer.picture(), picture)
    assert viewer.ask("dialog, document.can_undo") == (None, True)


@pytest.mark.long
@pytest.mark.parametrize("screen", [(900, 560)])
def test_pictures_of_every_kind_are_dropped_in_and_shown_true(launch, tmp_path):
    viewer = launch()
    kinds = {
        "grey.PNG": clouds(48, 48, 1, np.uint16),
        "float.tif": 2 * clouds(48, 48, 3, np.float32),
        "sprite.png": clouds(16, 16) & 0x80,
        "flat.bmp": np.full((32, 32, 3), 77, np.uint8),
        "strip.png": clouds(2000, 40),
        "alpha.png": np.dstack([clouds(48, 48), (clouds(48, 48, 1, seed=1) > 99) * np.uint8(255)]),
    }
    for name in effort(("grey.PNG", "float.tif", "alpha.png"), kinds):
        write_picture(tmp_path / name, kinds[name])
        desktop.drop(viewer, tmp_path / name)
        viewer.until(f"document.name == {name.partition('.')[0]!r}")
        made = viewer.fresh_render()
        wanted = np.clip(made / (1 if made.dtype.kind == "f" else np.iinfo(made.dtype).max), 0, 1)
        wanted = to_srgb(wanted) if read_picture(tmp_path / name).linear else wanted
        opaque = wanted[..., 3:] == 1 if made.shape[2] == 4 else 1
        assert (np.abs(viewer.picture() - 255 * wanted[..., :3]) * opaque).max() < 1, name

    viewer.click("Samples", "terrain")
    viewer.until("document.name == 'terrain'")
    assert viewer.ask("messages") == []


def test_the_copied_command_is_quoted_and_renders_the_same(launch, tmp_path):
    exemplar = shutil.copy(asset_path("cells"), tmp_path / f"{AWKWARD}.png")
    viewer = launch(exemplar, "--size=300x200", "--origin=-40,9", "--flips")
    viewer.click("dice", viewer.place("16 px", 0.4))
    viewer.drag("exemplar", viewer.on_canvas(0.5, 0.5))
    output = tmp_path / f"{AWKWARD}_out.png"

    def check():
        viewer.until("messages and messages[-1].startswith('Copied')")
        shell(viewer.ask("imgui.get_clipboard_text()"), tmp_path)
        assert_array_equal(pixels(output), viewer.ask("texture").render())
        output.unlink()

    viewer.key("ctrl+shift+c")
    check()

    viewer.click("Calm", viewer.on_canvas(0.3, 0.5), "File", "Copy command line")
    viewer.until("dialog == 'Save a scene first?'")
    viewer.click("Save")
    viewer.until("dialog == 'Save the scene'")
    viewer.click("Save")
    viewer.until("document.path and not files.busy")
    check()


def test_quitting_asks_about_unsaved_work(launch, tmp_path):
    viewer = launch(asset_path("moss"))
    viewer.click("dice")
    desktop.close(viewer)
    viewer.until("dialog == 'Save your work?'")
    viewer.click("Cancel")
    seed = viewer.settings()["seed"]

    viewer.key("ctrl+q")
    viewer.click("Save")
    viewer.until("dialog == 'Save the scene'")
    viewer.point("Save")
    assert viewer.leave_by("click", 1) == 0
    assert Texture.open(tmp_path / "moss.texsynth").settings["seed"] == seed

    viewer = launch("moss.texsynth")
    viewer.click("dice")
    viewer.key("ctrl+q")
    viewer.point("Don't save")
    assert viewer.leave_by("click", 1) == 0
    assert Texture.open(tmp_path / "moss.texsynth").settings["seed"] == seed
    assert not list((tmp_path / "state").rglob("*.*"))


def test_unsaved_work_is_recovered_after_a_crash(launch, tmp_path):
    def copies():
        return list((tmp_path / "state").rglob("[!.]*.texsynth"))

    Texture(asset_path("moss"), maps={"bumps": clouds(64, 64, 1)}).save(tmp_path / "lawn.texsynth")
    viewer = launch("lawn.texsynth")
    viewer.click("Maps")
    viewer.pick("role 1", 1)
    viewer.click("Crop")
    viewer.drag(viewer.on_photo((40, 40)), viewer.on_photo((200, 180)))
    viewer.drag(viewer.on_photo((200, 100)), viewer.on_photo((232, 100)))
    viewer.click("Reroll")
    viewer.click(viewer.on_canvas(0.5, 0.3), "Calm", viewer.on_canvas(0.5, 0.7))
    settings, picture = viewer.settings(), viewer.picture()
    assert settings["crop"] == pytest.approx((40, 40, 192, 140), abs=3) and settings["rerolls"]
    viewer.until(lambda: copies() and Texture.open(copies()[0]).settings == settings)
    (first,) = copies()

    beside = launch()
    assert beside.ask("dialog") is None, "the first viewer is still open"
    for each in (beside, viewer):
        each.process.kill()
        each.process.wait()

    viewer = launch()
    assert str(tmp_path / "lawn.texsynth") in viewer.ask("state.dialogs[-1].words")
    viewer.click("Restore")
    viewer.until("document.name == 'lawn'")
    assert viewer.ask("texture.roles['bumps']") == "height"
    assert viewer.settings() == settings
    assert_array_equal(viewer.picture(), picture)
    assert viewer.ask("document.changed")
    viewer.until(lambda: len(copies()) == 1 and not first.exists())
    viewer.key("ctrl+s")
    viewer.until("not document.changed")
    assert Texture.open(tmp_path / "lawn.texsynth").settings == settings

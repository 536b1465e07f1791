"""The parts of the viewer that need no window."""

import threading
from typing import Annotated, Any, Literal

import pytest
from msgspec import Struct

from tests.material.made import MAPS, ROCK, save
from tests.samples import box_mask, clouds
from texsynth_gl import Reroll, Stroke, TexsynthWarning, Texture
from texsynth_gl.image.geometry import Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.settings import Share, declare
from texsynth_gl.viewer import controls, preferences
from texsynth_gl.viewer.document import history, materials, tiles
from texsynth_gl.viewer.document.history import Document
from texsynth_gl.viewer.tools import reroll
from texsynth_gl.viewer.views.pacing import Pace


def settle(work):
    while work.busy:
        work.update()


def test_a_slow_edit_runs_beside_the_interface_and_can_be_undone_meanwhile():
    work, gate = Document(Texture(clouds(32, 32)), pytest.fail), threading.Event()
    first = work.texture
    work.revise(lambda _: gate.wait() and {"exemplar": clouds(40, 40)})
    work.edit(seed=3)
    work.update()
    assert work.busy and work.texture is first and work["seed"] == 3
    work.undo()
    gate.set()
    settle(work)
    assert work["seed"] == 0
    assert Inspector(work.texture).images.exemplars[0].size == (40, 40)


def test_frames_that_wait_behind_a_slow_edit_become_one():
    work, gate = Document(Texture(clouds(32, 32)), pytest.fail), threading.Event()
    work.revise(lambda _: gate.wait() and {"seed": 1})
    work.update()
    for width in (20, 24, 28):
        work.supersede(crop=(0, 0, width, 32))
    gate.set()
    settle(work)
    assert work["crop"] == (0, 0, 28, 32)
    work.undo()
    assert work.texture.settings == {"seed": 1}


def test_a_refused_edit_is_reported_and_is_no_step():
    complaints = []
    work = Document(Texture(clouds(32, 32)), complaints.append)
    work.edit(seed=-1)
    settle(work)
    assert "seed" in complaints[0]
    assert not work.changed and not work.can_undo


@pytest.mark.parametrize(("setting", "steps"), [("seed", 6), ("feature_size", 2)])
def test_only_steps_with_an_analysis_of_their_own_count_against_memory(monkeypatch, setting, steps):
    work = Document(Texture(clouds(48, 48), feature_size=15), pytest.fail)
    monkeypatch.setattr(
        history, "_MOST_BYTES", 2.5 * sum(Inspector(work.texture).memory().values())
    )
    for value in range(16, 22):
        work.edit(**{setting: value})
        settle(work)
    undone = 0
    while work.can_undo:
        work.undo()
        undone += 1
    assert undone == steps


def test_on_a_slow_driver_the_picture_grows_from_the_focus_until_it_is_whole():
    pace, wanted, focus = Pace(4), Rect(-500, 40, 1900, 1000), Rect(1200, 100, 1, 1)
    for _ in range(4):
        pace.learn(0, 100_000, 5.0)
    windows = [Rect(0, 0, 0, 0)]
    while windows[-1] != wanted:
        window = pace.next_window(wanted, windows[-1], focus, 0)
        assert window.holds(focus) and wanted.holds(window)
        assert 0 < window.area - windows[-1].area <= wanted.area / 8
        windows.append(window)
    assert Pace(4).next_window(Rect(0, 0, 600, 600), windows[0], focus, 0) == (0, 0, 600, 600)


def test_a_tile_suits_the_lattice_and_holds_the_paint():
    texture = Texture(clouds(96, 96), lattice=(2, 4))  # periods of 48 and 24
    assert tiles.suited(texture) == (1024, 1024)
    width, height = tiles.fitted(texture, (1024, 1024))
    assert abs(width - 21 * 48) <= 4 and height == 43 * 24
    assert tiles.suited(texture.replace(lattice=(3, 3))) == (1024, 1024)
    stroke = Stroke("output_randomness", ((-200, 0), (1300, 50)), 20, 0.0)
    painted = texture.replace(lattice="off", strokes=[stroke])
    assert tiles.suited(painted) == (2048, 2048)
    assert "1540×90" in tiles.crowding(painted.replace(tile=(1024, 1024)))
    assert tiles.crowding(painted.replace(tile=(2048, 2048))) is None


def test_a_dab_on_any_repeat_of_a_spot_is_its_next_try():
    tile, spots = (100, 0), (Reroll((10, 10), 20), Reroll((60, 10), 8))
    assert reroll.dabbed(spots, (-88, 12), 20, tile) == (spots[1], Reroll((10, 10), 20, 1))
    assert reroll.dabbed(spots, (10, 110), 20, tile) == (*spots, Reroll((10, 110), 20))
    assert reroll.erased(spots, (163, 12), tile) == spots[:1]


def test_only_a_map_of_a_material_has_siblings(tmp_path):
    save(tmp_path, ROCK | {"wall_a.png": "color", "wall_b.png": "color", "Sand_Color.png": "color"})
    assert {file.name for file in materials.siblings(tmp_path / "Rock_Color.png")} == set(ROCK)
    for name in ("wall_a.png", "Sand_Color.png", "missing.png"):
        assert materials.siblings(tmp_path / name) == []


def test_a_photo_joins_a_material_with_masks_and_leaves_it_again(tmp_path):
    names = {"scan_4k_v2_height": MAPS["height"], "scan_4k_v2_normal": MAPS["normal-gl"]}
    texture = Texture(MAPS["color"], maps=names, sample_mask=box_mask((96, 96), 0, 0, 9, 9))
    assert list(materials.short_names(texture).values()) == ["colour", "height", "normal"]
    save(tmp_path, {"photo.png": clouds(64, 48), "rough.png": "roughness"})
    mixed = texture.replace(**materials.with_exemplar([tmp_path / "photo.png"], texture))
    mixed = mixed.replace(**materials.with_map(tmp_path / "rough.png", mixed))
    assert sorted(mixed.roles.values()) == ["color", "height", "normal-gl", "roughness"]
    assert mixed.coords(512)[..., 0].max() >= 96
    alone = mixed.replace(**materials.without_last_exemplar(mixed))
    assert alone.coords(512)[..., 0].max() < 96 and len(alone.maps) == 3


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr(preferences, "path", lambda: tmp_path / "texsynth" / "viewer.json")
    return preferences.path()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_preferences_are_read_as_editors_save_them(stored, encoding):
    stored.parent.mkdir()
    stored.write_text('{\r\n"interface_scale": 2, "folder": "é"}\r\n', encoding)
    assert preferences.load() == preferences.Preferences(interface_scale=2, folder="é")


@pytest.mark.parametrize("text", ["{", '{"window": [1, 1]}', "[]"])
def test_bad_preferences_get_a_warning_that_names_the_file(stored, text):
    stored.parent.mkdir()
    stored.write_text(text)
    with pytest.warns(TexsynthWarning, match="viewer.json"):
        assert preferences.load() is None


def test_a_config_folder_that_cannot_be_written_is_only_a_warning(stored):
    stored.parent.write_text("a file in the way")
    assert preferences.load() == preferences.Preferences()
    with pytest.warns(TexsynthWarning, match="not kept"):
        preferences.save(preferences.Preferences())


def test_a_declaration_is_all_that_a_control_needs():
    class Fields(Struct):
        wear_amount: Annotated[Share | None, declare("Wears it.")] = None
        turn: Annotated[float, declare("Turns it.", "Angle", unit="°", span=(-180, 180))] = 0
        blend: Annotated[Literal["over", "multiply"], declare("Blends it.")] = "over"
        mirror: Annotated[bool, declare("Mirrors it.")] = False
        box: Annotated[tuple[Share, Share] | None, declare("Two numbers.")] = None
        picture: Annotated[Any, declare("A file.")] = None
        hidden: bool = False

    found = controls.declared(Fields)
    assert list(found) == ["wear_amount", "turn", "blend", "mirror"]
    wear, turn, blend, mirror = found.values()
    assert (wear.label, wear.tip, wear.span, wear.unit) == ("Wear amount", "Wears it.", (0, 1), "%")
    assert (turn.label, turn.span, turn.unit) == ("Angle", (-180, 180), "°")
    assert (blend.words, blend.default) == ({"over": "Over", "multiply": "Multiply"}, "over")
    assert mirror.kind is bool

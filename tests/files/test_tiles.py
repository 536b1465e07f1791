from typing import Any

import numpy as np
import pytest

from texsynth_gl.errors import InputError
from texsynth_gl.files import tiles
from texsynth_gl.files.atomic import atomic_file
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.tiles import MANIFEST, TileFolder, open_tiles
from texsynth_gl.files.write import write_picture

JOB: dict[str, Any] = {
    "fingerprint": "a",
    "size": (21, 13),
    "tile": 8,
    "layers": {"colour": ".png", "h": "tif"},
}


def fill(folder, chosen, pixels, layers=JOB["layers"]):
    for tile in chosen:
        (x, y), (width, height) = tile.offset, tile.size
        for layer in layers:
            write_picture(folder.file(tile, layer), pixels[y : y + height, x : x + width])


def test_an_export_resumes_and_its_tiles_make_the_picture(tmp_path, noise):
    folder = TileFolder(tmp_path / "out", **JOB)
    every = folder.missing()
    fill(folder, every[:2], noise())
    fill(folder, every[2:3], noise(), ["colour"])

    folder = TileFolder(tmp_path / "out", **JOB)
    assert folder.missing() == every[2:]
    fill(folder, folder.missing(), noise())
    assert folder.missing() == []
    rows = [sorted(folder.path.glob(f"colour_r000{row}_*")) for row in (0, 1)]
    joined = np.vstack([np.hstack([read_picture(file).pixels for file in row]) for row in rows])
    np.testing.assert_array_equal(joined, noise())


@pytest.mark.parametrize(
    "change", [{"fingerprint": "b"}, {"size": (21, 14)}, {"tile": 9}, {"layers": {"h": "tif"}}]
)
def test_other_settings_are_refused(tmp_path, change):
    TileFolder(tmp_path, **JOB)
    with pytest.raises(InputError, match="other settings"):
        TileFolder(tmp_path, **JOB | change)


@pytest.mark.parametrize("name", ["colour_r0000_c0001.png", MANIFEST])
def test_foreign_files_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        TileFolder(tmp_path, **JOB)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    "change", [{"tile": 0}, {"size": (10**6, 10**6)}, {"layers": {"a/b": "png"}}]
)
def test_an_impossible_job_creates_nothing(tmp_path, change):
    with pytest.raises(InputError):
        TileFolder(tmp_path / "out", **JOB | change)
    assert not list(tmp_path.iterdir())


def test_only_what_a_killed_run_left_is_cleared(tmp_path, python):
    (tmp_path / ".notes.part").touch()
    TileFolder(tmp_path, **JOB)
    python("with open_writer('colour_r0000_c0000.png', (8, 8), 3, 'u1'): os._exit(1)")
    assert len(list(tmp_path.iterdir())) == 3
    assert len(TileFolder(tmp_path, **JOB).missing()) == 6
    assert {path.name for path in tmp_path.iterdir()} == {".notes.part", MANIFEST}


def test_a_second_export_is_refused_and_clears_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "PATIENCE_SECONDS", 0)
    with open_tiles(tmp_path, **JOB) as folder:
        with (
            atomic_file(folder.file(folder.missing()[0], "h")),
            pytest.raises(InputError, match="another export is writing there"),
            open_tiles(tmp_path, **JOB),
        ):
            pass
        assert len(list(tmp_path.glob("h_*"))) == 1
    with open_tiles(tmp_path, **JOB):
        pass
    assert not list(tmp_path.glob(".*"))


def test_the_lock_binds_other_processes_and_ends_with_its_own(tmp_path, python):
    code = (
        "from texsynth_gl.files import tiles\n"
        "tiles.PATIENCE_SECONDS = 0\n"
        f"with tiles.open_tiles('.', **{JOB}): os._exit(7)"
    )
    assert python(code).returncode == 7
    with open_tiles(tmp_path, **JOB):
        assert b"another export" in python(code).stderr

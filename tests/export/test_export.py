"""Streaming to files, mipmap chains and folders of tiles."""

import tracemalloc

import numpy as np
import pytest

from tests.samples import asset, clouds, read, resized, texture
from texsynth_gl import InputError, Texture
from texsynth_gl.export import run
from texsynth_gl.image.filters import shrink
from texsynth_gl.image.picture import to_linear, to_srgb, to_unit

same = np.testing.assert_array_equal


def material():
    maps = {"half": resized(asset("moss"), 128, 128), "deep": asset("maps/pebbles_height")}
    return texture("pebbles").replace(maps=maps)


class StopError(Exception):
    pass


def stop_after(share):
    def progress(done):
        if done >= share:
            raise StopError

    return progress


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_pieces_join_into_the_render(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(run, "_BAND_HEIGHT", 75)
    monkeypatch.setattr(run, "_PIECE_WIDTH", 133)
    made, window, shares = material(), ((301, 203), (-77, 5)), []
    paths = made.export(
        tmp_path / f"a.{suffix}", *window, coords=tmp_path / "c.npy", progress=shares.append
    )
    assert [path.stem for path in paths] == ["a", "a_half", "a_deep", "c"]
    for path, name in zip(paths, (None, *made.maps), strict=False):
        same(read(path), made.render(*window, map=name))
    same(np.load(paths[-1]), made.coords(*window))
    assert shares == sorted(shares) and len(shares) == 10 and shares[-1] == 1


def test_memory_does_not_grow_with_the_height(tmp_path):
    def peak(height):
        tracemalloc.start()
        texture("moss").export(tmp_path / "a.png", (512, height))
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(16)  # pays for the analysis, which is no part of an export
    # The whole of the larger picture would be 49 MB, and the writer's queue holds up to 16.
    assert peak(32_000) < peak(2000) + (18 << 20)


def test_mipmaps_halve_down_to_one_pixel(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_BAND_HEIGHT", 17)
    paths = texture("moss").export(tmp_path / "a.png", (100, 40), mipmaps=True)
    sizes = [read(path).shape[1::-1] for path in paths]
    assert sizes == [(100, 40), (50, 20), (25, 10), (12, 5), (6, 2), (3, 1), (1, 1)]
    wanted = 255 * to_srgb(shrink(to_linear(to_unit(read(paths[0]))), 4))
    assert np.abs(read(tmp_path / "a_mip2.png") - wanted).max() <= 1.5


def test_a_cancelled_export_leaves_nothing(tmp_path):
    with pytest.raises(StopError):
        material().export(tmp_path / "a.png", (64, 3000), progress=stop_after(0.5))
    assert not list(tmp_path.iterdir())


def test_the_library_will_not_overwrite_its_exemplar(tmp_path):
    (photo,) = texture("moss").export(tmp_path / "photo.png", 64)
    with pytest.raises(InputError, match="overwrite the input"):
        Texture(photo).replace(seed=1).export(photo)


def test_a_folder_of_tiles_resumes_where_it_stopped(tmp_path):
    made, window = material(), ((250, 120), (-100, 0))
    with pytest.raises(StopError):
        made.export(tmp_path / "t", *window, tile_size=100, progress=stop_after(0.5))
    early = {path: path.stat().st_ino for path in tmp_path.glob("t/*.png")}
    assert len(early) == 9
    material().export(tmp_path / "t", *window, tile_size=100)
    assert all(path.stat().st_ino == inode for path, inode in early.items())
    for name, label in ((None, "color"), ("half", "color_half"), ("deep", "color_deep")):
        rows = [sorted(tmp_path.glob(f"t/{label}_r000{row}_*")) for row in range(2)]
        joined = np.vstack([np.hstack([read(path) for path in row]) for row in rows])
        same(joined, made.render(*window, map=name))


@pytest.mark.parametrize(
    "other", [{"seed": 1}, {"origin": (1, 0)}, {"size": 48}, {"exemplar": clouds(32, 32, seed=1)}]
)
def test_a_folder_of_tiles_refuses_other_settings(tmp_path, other):
    made = Texture(clouds(32, 32), size=32)
    made.export(tmp_path / "t", tile_size=16)
    with pytest.raises(InputError, match="other settings"):
        made.replace(**other).export(tmp_path / "t", tile_size=16)

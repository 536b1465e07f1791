"""Overlays and decals in the viewer."""

import numpy as np
from PIL import Image

from tests.samples import asset_path, clouds
from texsynth_gl import Texture


def drop(viewer, path):
    viewer.ask(f"app.window.dropped.append({str(path)!r})")
    viewer.until("not app.window.dropped")
    viewer.rest()


def test_layers_are_dropped_painted_arranged_undone_and_recovered(launch, tmp_path):
    Image.fromarray(np.dstack([clouds(64, 64), np.pad(np.full((48, 48), 255, np.uint8), 8)])).save(
        tmp_path / "drain.png"
    )
    viewer = launch(asset_path("bricks"))
    bare = viewer.picture()
    viewer.click("Layers")
    drop(viewer, asset_path("moss"))
    assert (viewer.picture() != bare).any(2).mean() > 0.3
    viewer.click("Clear")
    assert np.array_equal(viewer.picture(), bare)

    viewer.drag(*(viewer.on_canvas(0.5, down) for down in (0.3, 0.4, 0.5)))
    painted = viewer.picture()
    assert (painted != bare).any() and np.array_equal(painted, viewer.fresh_render())
    viewer.click("Erase", viewer.on_canvas(0.5, 0.4))
    assert (viewer.picture() != bare).sum() < (painted != bare).sum()
    viewer.key("ctrl+z")
    assert np.array_equal(viewer.picture(), painted)

    drop(viewer, tmp_path / "drain.png")
    x, y = viewer.on_canvas(0.5, 0.5)
    start = viewer.ask("document['decals'][0].position")
    viewer.drag((x, y), (x + 10, y + 60))
    viewer.drag((x + 42, y + 92), (x + 74, y - 4))
    position, scale, angle = viewer.ask(
        "[(one.position, one.scale, one.angle) for one in document['decals']][0]"
    )
    assert (
        position == (start[0] + 10, start[1] + 60) and abs(scale - 2) < 0.1 and abs(angle - 90) < 3
    )
    assert np.array_equal(viewer.picture(), viewer.fresh_render())

    drop(viewer, asset_path("leaves"))
    viewer.click("Lower overlays 1", "Hide overlays 0", "Remove decals 0")
    assert viewer.ask("[one.name for one in document['overlays']]") == ["leaves", "moss"]
    shown = viewer.picture()
    assert np.array_equal(shown, viewer.fresh_render()) and (shown != bare).any(2).mean() < 0.3
    viewer.until("files._recovery._kept.texture is texture and files._recovery._writing.done()")
    (copy,) = tmp_path.glob("state/**/*.texsynth")
    window = viewer.ask("state.camera").visible()
    assert np.array_equal(Texture.open(copy).render(window.size, window.origin), shown)


def test_the_channel_of_a_splat_map_is_asked_for(launch, tmp_path):
    splat = np.tile(np.eye(4, dtype=np.uint8).repeat(8, 0) * 255, (32, 1, 1))
    Image.fromarray(splat).save(tmp_path / "splat.png")
    viewer = launch(asset_path("bricks"))
    viewer.click("Layers")
    drop(viewer, asset_path("moss"))
    viewer.click("Load…")
    viewer.name_file(tmp_path / "splat.png")
    viewer.click("Green")
    assert viewer.ask("document['overlays'][0].mask.pixels.tolist()") == splat[..., 1:2].tolist()


def test_the_scene_of_a_decal_is_not_saved_over(launch, tmp_path):
    Texture(clouds(32, 32), backend="cpu").save(scene := tmp_path / "stain.texsynth")
    before, viewer = scene.read_bytes(), launch(asset_path("bricks"))
    viewer.ask("files.add_layer([__import__('pathlib').Path('stain.texsynth')], True)")
    viewer.until("document['decals']")
    viewer.key("ctrl+s")
    viewer.name_file("stain.texsynth")
    viewer.click("Replace")
    viewer.until("messages and 'overwrite the input' in messages[-1]")
    assert scene.read_bytes() == before

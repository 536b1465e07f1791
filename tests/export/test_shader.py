"""The exported GLSL, drawn beside `render`. tests/hosts/shader has the other engines."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.material.made import MAPS
from tests.samples import asset, box_mask, clouds, read, texture
from texsynth_gl import Feature, InputError, Reroll, TexsynthWarning, Texture
from texsynth_gl.export.shader.engines import ENGINES
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.filters import shrink
from texsynth_gl.image.picture import to_srgb
from tools.surfaces import Drawing, decibels, flat_view

FIXTURES = Path(__file__).parents[1] / "fixtures"
SIZE = 256, 192
pytestmark = pytest.mark.filterwarnings("ignore:the tile can't hold")


def described(folder):
    return json.loads((folder / "shader.json").read_text("utf-8"))


def example(folder):
    return Drawing(folder, (folder / "example.frag").read_text("utf-8"))


def drawing_of(folder, name, version="330 core"):
    names = ", ".join(described(folder)["maps"])
    main = f"void main() {{ vec4 {names}; texsynth(uv, {names}); fragment = {name}; }}"
    include = (folder / "texsynth.glsl").read_text("utf-8")
    return Drawing(folder, f"#version {version}\n{include}in vec2 uv; out vec4 fragment; {main}")


def score(drawing, wanted, factor=1):
    wanted = shrink(wanted, factor)
    drawn = drawing.picture(wanted.shape[1::-1], flat_view())
    return decibels(drawn[..., : wanted.shape[2]], wanted)


CASES = {
    "photo": lambda: texture("pebbles"),
    "tiling exemplar": lambda: texture("cells"),
    "boards": lambda: texture("planks"),
    "whole planks": lambda: Texture.open(FIXTURES / "v3-planks.texsynth"),
    "leaning lines": lambda: Texture.open(FIXTURES / "v3-lines.texsynth"),
    "steered": lambda: texture("pebbles").replace(
        features=[Feature((120, 90), (10, 180), 30)],
        rerolls=[Reroll((150, 80), 40)],
        origin=(-70, 8),
    ),
    "variant": lambda: texture("pebbles").replace(tile=SIZE, variant=1),
    "plain tiling of a photo": lambda: texture("pebbles").replace(randomness=0, origin=(128, 128)),
    "pixel art": lambda: Texture(clouds(64, 64, octaves=2) // 128 * 200),
    "version 1": lambda: Texture.open(FIXTURES / "v1-lattice.texsynth"),
    "labels": lambda: Texture.open(FIXTURES / "v1-labels.texsynth"),
}


@pytest.mark.parametrize("case", CASES)
def test_it_draws_what_render_does(case, tmp_path):
    made = CASES[case]().replace(derive=False)
    made.export_shader(tmp_path, SIZE)
    wanted, drawing = made.replace(tile=SIZE).render(SIZE), example(tmp_path)
    assert score(drawing, wanted) >= (100 if case == "pixel art" else 42)
    assert score(drawing, wanted, 8) >= 38


def test_it_repeats_where_the_period_is_no_multiple_of_the_spacing(tmp_path):
    made = texture("pebbles").replace(tile=(201, 150))
    made.export_shader(tmp_path)
    assert described(tmp_path)["overhang"] == [7, 2]
    drawn = example(tmp_path).picture((402, 300), flat_view((-1, -1), (2, 2)))[..., :3]
    wanted = made.render((402, 300))
    assert decibels(drawn[:, 190:212], wanted[:, 190:212]) >= 42
    assert decibels(drawn[140:160], wanted[140:160]) >= 42


def test_one_look_up_serves_every_map_with_flips_and_turns(tmp_path):
    maps = {name: MAPS[name] for name in ("normal-dx", "gloss", "ao", "emission")}
    maps["height"] = (MAPS["height"] >> 8).astype(np.uint8).repeat(2, 0).repeat(2, 1)
    maps["2 wet; é"] = MAPS["data"]
    roles = {name: name for name in maps} | {"2 wet; é": "data"}
    made = Texture(MAPS["color"], maps=maps, roles=roles, flips=True, turns=True, tile=SIZE)
    made.export_shader(tmp_path)
    wanted = {name: made.render(map=name) for name in maps}
    wanted["normal-dx"][..., 1] = 255 - wanted["normal-dx"][..., 1]
    wanted["orm"] = np.dstack([wanted["ao"], 255 - wanted["gloss"], 0 * wanted["ao"]])
    names = {"normal": "normal-dx", "extra2_wet_map": "2 wet; é"}
    for name in ("normal", "orm", "height", "emission", "extra2_wet_map"):
        drawing, pixels = drawing_of(tmp_path, name), wanted[names.get(name, name)]
        assert score(drawing, pixels) >= 40, name
        assert score(drawing, pixels, 8 * len(pixels) // SIZE[1]) >= 38, name


def test_colour_under_transparent_pixels_does_not_bleed(tmp_path):
    shown = clouds(96, 96, 1, octaves=2, seed=3) > 110
    photo = np.dstack([np.where(shown, clouds(96, 96) // 2, 255), 255 * shown]).astype(np.uint8)
    made = Texture(photo, alpha="opacity", tile=SIZE)
    made.export_shader(tmp_path)
    drawn, wanted = example(tmp_path).picture(SIZE, flat_view()), made.render()
    seen = wanted[..., 3] > 30
    assert decibels(drawn[seen], wanted[seen]) >= 42


def test_a_photo_gets_the_maps_that_it_lacks(tmp_path):
    made = texture("pebbles").replace(tile=SIZE)
    made.export_shader(tmp_path)
    assert list(described(tmp_path)["maps"]) == ["color", "normal", "orm", "height"]
    assert (
        score(drawing_of(tmp_path, "normal"), made.replace(derive=True).render(map="normal")) >= 40
    )


def test_it_is_also_glsl_es(tmp_path):
    made = texture("pebbles").replace(tile=SIZE)
    made.export_shader(tmp_path)
    assert score(drawing_of(tmp_path, "color", "300 es"), made.render()) >= 42


def test_an_atlas_over_4096_pixels_wide_is_reached(tmp_path):
    made = Texture(clouds(6000, 48), feature_size=32, lattice="off", derive=False, tile=(512, 64))
    made.export_shader(tmp_path)
    assert made.coords()[..., 0].max() > 4200
    assert score(example(tmp_path), made.render()) >= 42


@pytest.mark.parametrize("footprint", [(2, 2), (5, 5), (7, 7), (3, 12), (40, 40)])
def test_it_shimmers_no_more_than_a_baked_tile_and_has_no_lines(footprint, tmp_path_factory):
    # Offsets of tone are rounded to whole steps as they are filtered, which would count as flicker.
    made = texture("leaves", flips=True, variation=0)
    made = made.replace(tile=(1024, 1024), derive=False)
    folder = tmp_path_factory.getbasetemp() / "leaves"
    if not folder.exists():
        made.export_shader(folder)
        np.save(folder / "baked.npy", made.render())
    main = "in vec2 uv; out vec4 fragment; void main() { fragment = texture(baked, uv); }"
    plain = f"#version 330 core\nuniform sampler2D baked; {main}"
    span = 288 * footprint[0] / 1024, 96 * footprint[1] / 1024
    ours, baked = (
        np.float32(
            [one.picture((288, 96), flat_view((n * span[0] / 750, 0.9), span)) for n in range(8)]
        )
        for one in (example(folder), Drawing(folder, plain, baked=np.load(folder / "baked.npy")))
    )
    # Content that only glides has no second difference from frame to frame; flicker has.
    flicker = [np.diff(frames, 2, 0).std() for frames in (ours, baked)]
    assert flicker[0] <= 1.35 * flicker[1]
    assert np.abs(ours - baked).mean((0, 1, 3)).max() < 8
    assert np.abs(ours - baked).mean((0, 2, 3)).max() < 8


@pytest.mark.parametrize("engine", ENGINES)
def test_a_folder_holds_plain_pictures_and_no_raw_text_of_the_users(engine, tmp_path):
    folder = tmp_path / "wall`${x}'&;"
    written = texture("pebbles").export_shader(folder, 64, engine=engine)
    assert sorted(written) == sorted(folder.iterdir())
    for sampler in described(folder)["samplers"].values():
        with Image.open(folder / sampler["file"]) as image:
            assert len(image.mode) == sampler["channels"] and list(image.size) == sampler["size"]
        assert f"`{sampler['file']}`" in (folder / "README.md").read_text("utf-8")
    for file in (file for file in written if file.suffix != ".png"):
        assert not re.search(r"\$\{x\}|\{%|\{#", file.read_text("utf-8")), file.name


def test_both_back_ends_write_the_same(tmp_path):
    files = [
        texture("pebbles").replace(backend=name).export_shader(tmp_path / name, 128)
        for name in ("gl", "cpu")
    ]
    pairs = [pair for pair in zip(*files, strict=True) if pair[0].suffix == ".png"]
    assert len(pairs) == 4 and all(a.read_bytes() == b.read_bytes() for a, b in pairs)


def test_linear_colour_is_rounded_to_srgb_with_a_warning(tmp_path):
    write_picture(tmp_path / "light.tif", clouds(64, 64, 3, np.float32) ** 2, colour="linear")
    made = Texture(tmp_path / "light.tif", tile=SIZE, variation=0)
    with pytest.warns(TexsynthWarning, match=r"8 bits.*light\.tif"):
        made.export_shader(tmp_path / "out")
    assert score(example(tmp_path / "out"), 255 * to_srgb(made.render())) >= 36


@pytest.mark.parametrize(
    ("options", "call", "reason"),
    [
        ({"inpaint": box_mask((64, 64), 20, 20, 9, 9)}, {}, "a photo's own pixels"),
        ({"extend": True}, {}, "a photo's own pixels"),
        ({"scale": 2}, {}, "scale the UVs"),
        ({"method": "wei-levoy"}, {}, "default method"),
        ({"maps": {"height": 40 * clouds(64, 64, 1, np.float32)}}, {}, "runs from 0 to 40"),
        ({"rerolls": [Reroll((9, 9), 9)]}, {"size": 1 << 20}, "use at most"),
        ({}, {"size": 0}, "`size`"),
        ({}, {"engine": "unity"}, "choose from glsl"),
        ({}, {"mapping": "box"}, "choose from uv"),
        ({}, {"prefix": "a b"}, "letters, digits"),
        ({}, {"prefix": "gl"}, "not with gl_"),
    ],
)
def test_what_cannot_be_carried_is_refused(options, call, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        Texture(clouds(64, 64), **options).export_shader(tmp_path / "out", **call)
    assert list(tmp_path.iterdir()) == []


def test_no_input_is_written_over(tmp_path):
    write_picture(tmp_path / "color.png", asset("pebbles"))
    with pytest.raises(InputError, match="would overwrite the input"):
        Texture(tmp_path / "color.png").export_shader(tmp_path, 64)
    assert [file.name for file in tmp_path.iterdir()] == ["color.png"]
    np.testing.assert_array_equal(read(tmp_path / "color.png"), asset("pebbles"))


@pytest.mark.parametrize("when", [0.1, 0.6, 1.0])
def test_a_cancelled_export_leaves_things_as_they_were(when, tmp_path):
    def cancel(share):
        if share >= when:
            raise KeyboardInterrupt

    before = {f: f.read_bytes() for f in texture("pebbles").export_shader(tmp_path / "old", 64)}
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt):
            texture("pebbles").export_shader(tmp_path / name, 128, progress=cancel)
    assert {f: f.read_bytes() for f in tmp_path.rglob("*") if f.name != "old"} == before

"""A layer is a material like any other: what holds for the base holds for overlays and decals."""

import json
from zipfile import ZipFile

import numpy as np
import pytest
from imagecodecs import cms_transform
from PIL import Image

from tests.samples import clouds
from texsynth_gl import Decal, Overlay, Texture
from texsynth_gl.files.profiles import coded, described, to_standard
from texsynth_gl.image.picture import from_unit, to_linear, to_unit
from texsynth_gl.texture import source_of

QUICK = {"passes": 0, "coarsest": 4, "finest": 4, "backend": "cpu"}
P3, ADOBE = coded(3, 12, 13), described(3, (0.3127, 0.329, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 2.2)
Y, X = np.mgrid[:64, :64]
DISC = from_unit((24 - np.hypot(X - 32, Y - 32)) / 2, np.dtype(np.uint8))
PHOTO = clouds(64, 64)
either_layer = pytest.mark.parametrize("layer", ["overlay", "decal"])


def material(colours, **options):
    return Texture(colours, **QUICK | options)


def laid(base, layer, top, scale=1, angle=0, amount=1):
    """By default `top` covers all of the 64 pixels at the origin."""
    if layer == "overlay":
        return base.replace(overlays=[Overlay(top, amount=amount, scale=scale)])
    return base.replace(decals=[Decal(top, (32, 32), scale, angle)])


def values_in(pixels):
    return {tuple(pixel) for pixel in pixels.reshape(-1, pixels.shape[2]).tolist()}


def sprite(seed):
    rng = np.random.default_rng(seed)
    return rng.integers(0, 255, (5, 3), np.uint8)[rng.integers(0, 5, (32, 32))]


def saved(path, pixels, icc):
    Image.fromarray(pixels).save(path, icc_profile=icc)
    return path


@either_layer
@pytest.mark.parametrize(("below", "above"), [(None, P3), (P3, None), (ADOBE, P3)], ids=list("abc"))
def test_colours_are_converted_to_the_space_of_the_base(tmp_path, layer, below, above):
    rust = np.full((64, 64, 3), (170, 80, 50), np.uint8)
    base = material(saved(tmp_path / "base.png", PHOTO, below))
    texture = laid(base, layer, material(saved(tmp_path / "top.png", rust, above)))
    assert source_of(texture).material.layer(None).icc == below
    shown = to_standard(texture.render(64), below, linear=False, as_linear=False)
    assert np.abs(shown - to_standard(rust, above, linear=False, as_linear=False)).max() < 2 / 255


@either_layer
def test_a_wide_gamut_survives_between_two_wide_profiles(tmp_path, layer):
    green = np.full((64, 64, 3), (70, 200, 80), np.uint8)  # beyond sRGB
    base = material(saved(tmp_path / "base.png", PHOTO, ADOBE))
    texture = laid(base, layer, material(saved(tmp_path / "top.png", green, P3)))
    expected = cms_transform(green, P3, ADOBE, colorspace="rgb", outcolorspace="rgb")
    assert np.abs(texture.render(64) - expected.astype(int)).max() <= 1


@either_layer
def test_a_grey_profile_is_read_on_either_side(tmp_path, layer):
    icc, grey = described(1, None, 1.4), np.full((64, 64), 100, np.uint8)
    right = 255 * to_standard(grey[..., None], icc, linear=False, as_linear=False)
    pale = material(saved(tmp_path / "grey.png", grey, icc))
    assert np.abs(laid(material(PHOTO), layer, pale).render(64) - right).max() <= 1
    beside = laid(pale, layer, material(PHOTO), amount=0).render(64, (99, 99))
    assert beside.shape[2] == 3 and np.abs(beside - right).max() <= 1
    on_p3 = laid(material(saved(tmp_path / "p3.png", PHOTO, P3)), layer, pale)
    assert np.abs(on_p3.render(64) - right).max() <= 2


@pytest.mark.parametrize(
    ("layer", "scale", "angle"), [("overlay", 0.7, 0), ("decal", 1, 0), ("decal", 0.4, 20)]
)
def test_ids_are_never_blended(layer, scale, angle):
    def ids(*pair):
        return np.where(X < 32, *pair).astype(np.uint8)

    roles = {"id": "id"}
    base = material(PHOTO, maps={"id": ids(10, 20)}, roles=roles)
    top = material(PHOTO[::-1], maps={"id": ids(100, 200), "opacity": DISC}, roles=roles)
    texture = laid(base, layer, top, scale, angle)
    for level in 0, 1:
        found = values_in(texture.render(64, map="id", level=level))
        assert found == {(10,), (20,), (100,), (200,)}


@either_layer
def test_a_grey_map_makes_room_for_a_layers_colours_and_ids(layer):
    roles = {"id": "id", "glow": "emission"}
    base = material(PHOTO, maps={"id": X.astype(np.uint8), "glow": DISC}, roles=roles)
    ids, glow = np.full((64, 64, 3), (1, 2, 3), np.uint16), np.full_like(PHOTO, (0, 90, 200))
    texture = laid(base, layer, material(PHOTO, maps={"id": ids, "glow": glow}, roles=roles))
    assert values_in(texture.render(64, map="id")) == {(1, 2, 3)}
    assert values_in(texture.render(64, map="glow")) == {(0, 90, 200)}


@pytest.mark.parametrize(
    ("layer", "scale", "angle"), [("overlay", 1, 0), ("decal", 2, 0), ("decal", 0.7, 33)]
)
def test_pixel_art_on_pixel_art_keeps_both_palettes(layer, scale, angle):
    base, top = sprite(0), sprite(1)
    cut_out = material(top, maps={"opacity": DISC[::2, ::2]})
    pixels = laid(material(base), layer, cut_out, scale, angle, amount=0.6).render(96)
    assert values_in(pixels) == values_in(base) | values_in(top)


@either_layer
def test_a_photo_on_pixel_art_keeps_its_soft_edge(layer):
    dark, light = sprite(0) // 8, 255 - PHOTO // 8
    pixels = laid(material(dark), layer, material(light, maps={"opacity": DISC})).render(64)
    assert ((pixels > 64) & (pixels < 192)).any()


def test_a_shader_leaves_unblended_what_a_render_does(tmp_path):
    labelled = {"maps": {"id": X[:32, :32].astype(np.uint8)}, "roles": {"id": "id"}}
    overlays = [Overlay(material(sprite(1))), Overlay(material(PHOTO[:32, :32], **labelled))]
    material(sprite(0), derive=False, overlays=overlays).export_shader(tmp_path, 64)
    covers = [cover for _, cover in json.loads((tmp_path / "shader.json").read_text())["overlays"]]
    assert "color" in covers[0]["unblended"] and covers[1]["unblended"] == ["id_map"]


def test_weights_take_names_that_no_material_has():
    maps = {"Overlay1": DISC, "overlay4": DISC}
    base = material(PHOTO, maps=maps, roles=dict.fromkeys(maps, "data"))
    top = material(PHOTO, maps={"overlay2": DISC}, roles={"overlay2": "data"})
    bare, covered = (laid(base, "overlay", top, amount=amount) for amount in (0, 1))
    assert covered.maps == ("Overlay1", "overlay4", "overlay2", "overlay3")
    for name in maps:
        assert np.array_equal(bare.render(64, map=name), base.render(64, map=name))
    assert np.array_equal(covered.render(64, map="overlay2"), top.render(64, map="overlay2"))
    assert covered.render(64, map="overlay3").min() == 255


def test_a_decal_whose_kind_a_scene_leaves_out_is_cut_out_by_its_alpha(tmp_path):
    texture = laid(material(PHOTO), "decal", np.dstack([PHOTO[::-1], DISC]), 0.4)
    texture.save(tmp_path / "a.texsynth")
    with ZipFile(tmp_path / "a.texsynth") as whole, ZipFile(tmp_path / "b.texsynth", "w") as bare:
        document = json.loads(whole.read("document.json"))
        del document["stamps"][0][0]["kind"]
        for name in whole.namelist():
            bare.writestr(
                name, json.dumps(document) if name == "document.json" else whole.read(name)
            )
    assert np.array_equal(Texture.open(tmp_path / "b.texsynth").render(64), texture.render(64))


@either_layer
@pytest.mark.parametrize(("scale", "level"), [(0.7, 0), (0.2, 0), (1, 2)])
def test_what_opacity_hides_shows_in_no_map(layer, scale, level):
    def pale(seed, channels):
        return 255 - clouds(64, 64, channels, seed=seed) // 8

    roles = {"mask": "metallic+ao+roughness+gloss"}
    base = material(pale(0, 3), maps={"mask": pale(1, 4)}, roles=roles)
    colours, mask = (np.where(DISC[..., None], pale(n, n), 0) for n in (3, 4))
    top = material(colours, maps={"mask": mask, "opacity": DISC}, roles=roles, flatten=False)
    texture = laid(base, layer, top, scale)
    assert texture.render(48, level=level).min() > 200
    assert texture.render(48, level=level, map="mask")[..., 0].min() > 200


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_shrunk_decal_averages_light_weighed_by_opacity(dtype):
    light = (X % 2 == 0)[..., None]
    colours, alpha = np.where(light, 1 - PHOTO / 1000, PHOTO / 1000), np.where(light, 1, 0.2)
    top = material(from_unit(np.dstack([colours, alpha]), np.dtype(dtype)), alpha="opacity")
    shown = to_unit(laid(material(PHOTO * 0), "decal", top, 0.25).render(16, (24, 24)))
    expected = (to_linear(colours) * alpha).mean() / alpha.mean()
    assert to_linear(shown / alpha.mean()).mean() == pytest.approx(expected, abs=0.01)


def test_a_decal_rises_from_a_map_of_depths_as_from_one_of_heights():
    heights, top = np.full((64, 64), 90, np.uint8), material(PHOTO, maps={"height": DISC})
    high, deep = (
        laid(material(PHOTO, maps={role: pixels}, roles={role: role}), "decal", top)
        for role, pixels in (("height", heights), ("depth", 255 - heights))
    )
    total = high.render(64, map="height").astype(int) + deep.render(64, map="depth")
    assert np.abs(total - 255).max() <= 1 and high.render(64, map="height").max() > 150


def test_a_decals_finer_map_keeps_its_detail():
    fine, roles = clouds(128, 128, 1, seed=5), {"roughness": "roughness"}
    base = material(PHOTO, maps={"roughness": clouds(128, 128, 1)}, roles=roles)
    texture = laid(base, "decal", material(PHOTO, maps={"roughness": fine}, roles=roles))
    assert np.array_equal(texture.render(64, map="roughness"), fine.reshape(128, 128, 1))


@either_layer
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_what_the_base_hides_does_not_darken_a_layers_edge(layer, dtype):
    hidden = np.dstack([255 - PHOTO // 8, np.full_like(DISC, 255)]) * (DISC > 0)[..., None]
    base = material(from_unit(hidden / 255, np.dtype(dtype)), alpha="opacity", flatten=False)
    top = material(255 - PHOTO // 8, maps={"opacity": DISC // 2})
    texture = laid(base, layer, top, 2)
    pixels = to_unit(texture.render(64))
    faint = (pixels[..., 3] > 0.1) & (pixels[..., 3] < 0.9)
    assert faint.any() and pixels[faint, :3].min() > 0.8
    assert np.allclose(to_unit(texture.replace(backend="gl").render(64)), pixels, atol=1e-5)


def test_a_shrunk_overlays_normals_keep_their_length_beside_its_holes():
    slopes = np.dstack([clouds(64, 64, 2, np.float32) - 0.5, np.ones((64, 64))])
    normals = from_unit(slopes / np.linalg.norm(slopes, axis=2)[..., None] / 2 + 0.5, PHOTO.dtype)
    top = material(PHOTO, maps={"normal": normals, "opacity": DISC}, roles={"normal": "normal-gl"})
    stacked = source_of(laid(material(PHOTO), "overlay", top)).maps.stack[1]
    far = to_unit(stacked.material.layer("normal").mipmap(2, (False, False)))
    assert np.abs(np.linalg.norm(2 * far - 1, axis=2) - 1).max() < 0.02


def test_the_role_of_a_decals_map_is_part_of_the_fingerprint():
    tops = (material(PHOTO, maps={"m": DISC}, roles={"m": role}) for role in ("gloss", "roughness"))
    first, second = (source_of(laid(material(PHOTO), "decal", top)).fingerprint() for top in tops)
    assert first != second


@either_layer
def test_no_map_of_a_layer_is_lost_to_a_name_or_role_that_the_base_has(layer):
    base = material(PHOTO, maps={"wet": DISC, "a": DISC}, roles={"wet": "roughness", "a": "id"})
    maps = {name: np.full_like(DISC, value) for name, value in (("wet", 7), ("a", 8), ("b", 9))}
    top = material(PHOTO, maps=maps, roles={"wet": "data", "a": "id", "b": "id"})
    texture = laid(base, layer, top)
    for name, value in ("overlay_wet", 7), ("a", 8), ("b", 9):
        assert values_in(texture.render(64, map=name)) == {(value,)}

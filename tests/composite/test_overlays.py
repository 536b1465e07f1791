"""Overlays: what the mask promises, on every map, window and back end."""

import pickle
from functools import cache
from zipfile import ZipFile

import numpy as np
import pytest

from tests.samples import asset, asset_path, clouds, read
from texsynth_gl import Decal, InputError, Overlay, Texture
from texsynth_gl.engine.stores import Dependencies
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import to_unit
from texsynth_gl.material.overlays import MaskStroke
from texsynth_gl.texture import source_of

RAMP = np.tile(np.linspace(0, 255, 512).astype(np.uint8), (384, 1))
QUICK = {"passes": 0, "coarsest": 4, "finest": 4}  # or a small exemplar is corrected at every pixel
STENCIL = np.pad(np.full((64, 64), 255, np.uint8), 32)


@cache
def stones():
    maps = {role: asset_path(f"maps/pebbles_{role}") for role in ("height", "normal")}
    return Texture(asset_path("pebbles"), maps=maps, backend="gl")


@cache
def moss():
    maps = {"roughness": clouds(256, 256, 1), "metallic": np.full((256, 256), 255, np.uint8)}
    return Texture(asset_path("moss"), maps=maps)


@cache
def flat(*colour):
    return Texture(np.full((32, 32, len(colour)), colour, np.uint8), backend="gl", **QUICK)


def covered(mask=None, **options):
    return stones().replace(overlays=[Overlay(moss(), mask, **options)])


def everything(texture, *window, **options):
    return [texture.render(*window, map=name, **options) for name in (None, *texture.maps)]


def same(these, those):
    return all(np.array_equal(a, b) for a, b in zip(these, those, strict=True))


def steepest(texture, size):
    heights = to_unit(texture.render(size, map="height"))
    return max(np.abs(np.diff(heights, axis=axis)).max() for axis in (0, 1))


def test_black_is_the_base_and_white_the_overlay_with_no_cliff_between():
    texture, white = covered(STENCIL), STENCIL > 0
    assert texture.size == (128, 128)
    for name in (None, "height", "normal"):
        assert np.array_equal(
            texture.render(map=name)[~white], stones().render(128, map=name)[~white]
        )
    for name in (None, "roughness"):
        assert np.array_equal(texture.render(map=name)[white], moss().render(128, map=name)[white])
    assert np.array_equal(texture.render(map="overlay1")[..., 0], STENCIL)
    assert np.array_equal(texture.render(map="metallic")[..., 0], STENCIL)
    assert texture.render(map="roughness")[~white].min() > 0
    assert steepest(texture, 128) <= steepest(stones(), 128)


@pytest.mark.parametrize("high_first", [False, True])
def test_a_ramp_is_the_share_covered_and_the_heights_say_where(high_first):
    texture = covered(RAMP, high_first=high_first)
    weights = to_unit(texture.render(map="overlay1"))[..., 0]
    assert np.abs((weights - RAMP / 255).reshape(-1, 8, 64).mean((0, 2))).max() < 0.15
    middle = np.s_[:, 192:320]
    heights = stones().render((512, 384), map="height")[middle].ravel()
    assert np.corrcoef(weights[middle].ravel(), heights)[0, 1] * (1 if high_first else -1) > 0.5
    assert steepest(texture, None) <= (1.15 if high_first else 1) * steepest(stones(), (512, 384))
    assert texture.render(map="height").max() < 65535 or high_first
    lengths = np.linalg.norm(2 * to_unit(texture.render(map="normal")) - 1, axis=2)
    assert np.abs(lengths - 1).max() < 0.02


def test_an_amount_covers_its_share_even_of_what_has_no_shape_and_over_other_overlays():
    amounts = (1, 0.3), (0.6, 0.7)
    for first, second in amounts:
        overlays = [Overlay(flat(0, 255, 0), amount=first), Overlay(flat(0, 0, 255), amount=second)]
        texture = flat(200).replace(overlays=overlays)
        colours, *weights = everything(texture, 640, (10**6, -(10**6)))
        assert weights[1].mean() / 255 == pytest.approx(second, abs=0.07)
        assert weights[0].mean() / 255 == pytest.approx(first * (1 - second), abs=0.07)
        rest = 255 - np.concatenate(weights, 2).sum(2, keepdims=True, dtype=int)
        assert np.abs(colours[..., :1] - rest * 200 / 255).max() <= 2


def test_thickness_leans_the_normals_outwards_and_softness_widens_the_edge():
    up = np.full((32, 32, 3), (128, 128, 255), np.uint8)
    ground, top = (
        flat(grey).replace(maps={"normal": up}, roles={"normal": "normal"}) for grey in (50, 200)
    )

    def rendered(name, **options):
        return (
            ground.replace(overlays=[Overlay(top, **options)]).render(256, map=name).astype(float)
        )

    weights, normals = rendered("overlay1")[..., 0], rendered("normal", thickness=1) - 128
    down, across = np.gradient(weights)
    assert np.corrcoef(across.ravel(), normals[..., 0].ravel())[0, 1] < -0.5
    assert np.corrcoef(down.ravel(), normals[..., 1].ravel())[0, 1] > 0.5
    assert np.abs(rendered("normal", thickness=0)[..., :2] - 128).max() <= 1
    hard, soft = (np.mean(rendered("overlay1", softness=s) % 255 > 0) for s in (0, 1))
    assert soft > 10 * hard


@cache
def crowded():
    """Four overlays and a decal, over maps of several resolutions and depths, in a tile."""
    maps = {
        "height": clouds(32, 32, 1, np.uint16),
        "orm": clouds(128, 128, 3, seed=1),
        "normal": asset("maps/pebbles_normal")[:64, :64].astype(np.uint16) * 257,
    }
    leaf = np.dstack([clouds(48, 48), (clouds(48, 48, 1, octaves=3) > 128) * np.uint8(255)])
    strokes = MaskStroke(((140, 5), (170, 60)), 20, 0.8), MaskStroke(((5, 30),), 9, -1)
    overlays = [
        Overlay(moss(), STENCIL, scale=0.5),
        Overlay(Texture(leaf, alpha="opacity", **QUICK), amount=0.6),
        Overlay(Texture(clouds(40, 40, 1), **QUICK), amount=0, strokes=strokes, high_first=True),
        Overlay(stones(), RAMP, amount=0.5, softness=0.5),
    ]
    decals = [Decal(leaf, (145, 3), 0.7, 30)]
    options = {"tile": (150, 101), "canvas": (150, 101), "backend": "gl", **QUICK}
    return Texture(clouds(64, 64), maps=maps, overlays=overlays, decals=decals, **options)


def test_any_window_is_the_crop_on_both_back_ends_and_in_every_repeat():
    texture, window = crowded(), Rect(38, 10, 100, 58)
    numpy = texture.replace(backend="cpu")
    for name in (None, *texture.maps):
        part = source_of(texture).material.window_of(name, window)
        crop = texture.render(map=name)[part.within()]
        assert np.array_equal(numpy.render(window.size, window.origin, map=name), crop), name
    assert np.array_equal(texture.render((150, 101), (-300, 101)), texture.render())
    points = np.array([[3, 4], [149, 100], [70, 50]])
    assert np.array_equal(texture.sample(points), texture.render()[points[:, 1], points[:, 0]])
    assert np.array_equal(texture.render(40, level=1), numpy.render(40, level=1))


def test_a_scene_and_a_pickle_render_the_same(tmp_path):
    texture = crowded()
    texture.save(tmp_path / "a.texsynth")
    expected = [texture.render(48, (110, -10), map=name) for name in (None, "normal")]
    opened = Texture.open(tmp_path / "a.texsynth")
    for other in opened, pickle.loads(pickle.dumps(texture)):
        assert same([other.render(48, (110, -10), map=name) for name in (None, "normal")], expected)
    assert source_of(opened).fingerprint() == source_of(texture).fingerprint()
    assert source_of(covered(amount=0.4)).fingerprint() != source_of(covered()).fingerprint()


def test_dask_gives_what_render_does():
    texture = covered(STENCIL)
    lazy = texture.to_dask(map="normal", chunk=80)
    assert np.array_equal(lazy.compute(scheduler="synchronous"), texture.render(map="normal"))


def test_a_scene_whose_overlay_names_no_material_is_refused(tmp_path):
    flat(9).replace(overlays=[Overlay(flat(99))]).save(tmp_path / "a.texsynth")
    with ZipFile(tmp_path / "a.texsynth") as good, ZipFile(tmp_path / "b.texsynth", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(b'"material":0', b'"material":"a.png"'))
    with pytest.raises(InputError, match=r"b\.texsynth.*lacks"):
        Texture.open(tmp_path / "b.texsynth")


def test_a_far_level_covers_the_same_places():
    texture = covered(amount=0.4, patchiness=0.56)
    near = texture.render(512, map="overlay1").reshape(128, 4, 128, 4).mean((1, 3))
    far = texture.render(128, level=2, map="overlay1")
    assert np.corrcoef(near.ravel(), far.ravel())[0, 1] > 0.88


def test_files_follow_the_seed_and_scale_of_the_base_but_a_scene_keeps_its_seed(tmp_path):
    own = Texture(asset_path("moss"), seed=5)
    own.save(tmp_path / "own.texsynth")
    for material, expected in (
        (asset_path("moss"), own.replace(seed=2)),
        (tmp_path / "own.texsynth", own),
    ):
        texture = stones().replace(
            seed=2, scale=0.5, overlays=[Overlay(material, amount=1, scale=2)]
        )
        assert np.array_equal(texture.render(48), expected.render(48))


def test_where_the_mask_is_black_nothing_of_the_overlay_is_computed():
    maps = source_of(covered(STENCIL)).maps
    own = set(maps.stack[1].maps.sheets())
    for window, needed in (Rect(100, 0, 900, 900), False), (Rect(90, 0, 900, 900), True):
        assert bool(own & set(Dependencies([(maps.stage(None, 0), window)]).areas)) == needed


def test_a_preset_packs_both_materials_and_writes_the_weights(tmp_path):
    written = covered(STENCIL).export(tmp_path / "W.png", preset="unreal")
    assert {path.stem for path in written} == {
        f"T_W_{n}" for n in ("BC", "N", "ORM", "H", "overlay1")
    }
    assert np.array_equal(read(tmp_path / "T_W_ORM.png")[..., 2], STENCIL)
    assert np.array_equal(read(tmp_path / "T_W_overlay1.png")[..., 0], STENCIL)


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: stones().replace(tile=(9, 9), decals=[Decal(STENCIL, (0, 0))]), "smaller scale"),
        (lambda: covered().coords(8), "each material alone"),
        (lambda: covered(amount=30), "overlay 1: its amount can't be 30"),
        (lambda: covered("missing.png"), "overlay 1: .*missing.png"),
        (lambda: covered(RAMP.astype(np.float32)), "overlay 1: its mask.* 0 to 255"),
        (lambda: covered().replace(method="wei-levoy"), "default method"),
        (lambda: stones().replace(overlays=["moss.png"]), "list of Overlay"),
        (lambda: stones().replace(overlays=[Overlay(covered())]), "overlay 1: .*of its own"),
        (lambda: stones().replace(overlays=[Overlay(STENCIL[:4])]), "overlay 1: .*too small"),
        (lambda: stones().replace(decals=[Decal(STENCIL, "here")]), "decal 1: its position"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(work, words):
    with pytest.raises(InputError, match=words):
        work()


def joined(mask, **options):
    return flat(0).replace(overlays=[Overlay(flat(255), mask, softness=1)], **options)


@pytest.mark.parametrize(
    ("mask", "options"),
    [
        (RAMP, {"tile": (512, 384)}),
        (RAMP, {"tile": (300, 0)}),
        (RAMP[:64, ::8], {"tile": (256, 256), "canvas": (256, 256)}),
        (RAMP[:64, ::8], {"tile": (256, 256)}),
        (RAMP.T // 2 + RAMP[:1, :384] // 2, {"tile": (384, 512)}),
    ],
    ids=["same size", "cut off", "stretched", "smaller", "both ways"],
)
@pytest.mark.parametrize("level", [0, 2])
def test_a_mask_that_does_not_tile_leaves_no_seam(mask, options, level):
    made = joined(mask, **options)
    size = [(side or 64) >> level for side in options["tile"]]
    cover = made.render(size, level=level, map="overlay1")[..., 0].astype(int)
    for rows, period in zip((cover, cover.T), options["tile"], strict=True):
        steps = np.abs(rows - np.roll(rows, 1, 1)).mean(0)
        assert not period or steps[0] <= 1.5 * steps[1:].max()
    # Windows inside the joined band, across its end and clear of it.
    for x in (0, size[0] // 8 - 3, size[0] // 2, size[0] - 6):
        part = made.render(6, (x, 3), level=level, map="overlay1")[..., 0]
        assert np.array_equal(part, cover[3:9, x : x + 6])


def test_only_what_breaks_at_the_border_of_a_tile_is_changed():
    def covers(mask):
        return joined(mask, tile=(128, 128)).render(map="overlay1")[..., 0]

    for tiling in np.roll(STENCIL, 50, 1), np.roll(STENCIL, 32, 1):
        assert np.array_equal(covers(tiling), tiling)
    mask = np.zeros((128, 128), np.uint8)
    mask[:80] = np.linspace(0, 255, 128)
    mask[100:110, 4:12] = 255
    assert np.array_equal(covers(mask)[80:], mask[80:])

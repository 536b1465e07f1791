import gc
import random
import weakref
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.samples import asset_path, box_mask, clouds, effort, texture
from texsynth_gl import Decal, Feature, InputError, Panner, Reroll, Stroke, Texture, WeiLevoy
from texsynth_gl.engine.gl import contexts
from texsynth_gl.engine.gl.device import Device
from texsynth_gl.engine.levels import LevelStage
from texsynth_gl.image.picture import from_unit


@pytest.fixture(scope="module")
def context():
    context = contexts.create()
    yield context
    context.release()


@pytest.fixture
def panner(context):
    panner = Panner(context)
    yield panner
    panner.close()


@pytest.fixture
def corrected(panner, monkeypatch):
    """The spacing of each level that the panner corrects."""
    spacings, correct = [], LevelStage.compute

    def noting(stage, backend, *more):
        if backend is panner._backend:
            spacings.append(stage.level.spacing)
        return correct(stage, backend, *more)

    monkeypatch.setattr(LevelStage, "compute", noting)
    return spacings


def seen(panner, source, size, origin, **options):
    image, (left, top), channels, dtype = panner.view(source, size, origin, **options)
    pixels = np.frombuffer(image.read(), dtype).reshape(image.height, image.width, -1)
    x, y = origin[0] - left, origin[1] - top
    assert min(x, y) >= 0
    return pixels[y : y + size[1], x : x + size[0], :channels]


def material():
    maps = {name: asset_path(f"maps/pebbles_{name}") for name in ("height", "normal")}
    return Texture(asset_path("pebbles"), maps=maps)


KINDS = {
    "jittered": lambda: texture("bricks", randomness=0.8),
    "tiled": lambda: texture("moss", tile=(150, 0)),
    "scaled": lambda: texture("moss", scale=0.6),
    "edited": lambda: texture(
        "cells",
        features=(Feature((128, 128), (40, 30), 25),),
        strokes=(Stroke("output_randomness", ((0, 0), (90, 90)), 30, 0.0),),
    ),
    "healed": lambda: Texture(clouds(320, 320), inpaint=box_mask((320, 320), 10, 20, 30, 30)),
    "deep grey": lambda: Texture(clouds(64, 64, 1, np.uint16)),
    "float with alpha": lambda: Texture(clouds(64, 64, 4, np.float32)),
    "maps": material,
}


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_every_window_of_a_random_path_equals_render(panner, kind):
    source, luck = KINDS[kind](), random.Random(kind)
    x = y = 0
    for step in range(effort(9, 24)):
        x, y = x + luck.randint(-25, 30), y + luck.randint(-25, 30)
        size = luck.randint(90, 120), luck.randint(90, 120)
        level = (0, 1, 3)[step // 3 % 3]
        for name in (None, *source.maps):
            where = f"{size} at {x},{y}, level {level}, map {name}"
            wanted = source.render(size, (x, y), level=level, map=name)
            got = seen(panner, source, size, (x, y), level=level, map=name)
            assert_array_equal(got, wanted, where)


def test_a_small_map_is_panned_across_repeats_of_unequal_length(panner):
    source = Texture(clouds(64, 64), maps={"small": clouds(32, 32)}, tile=(61, 45))
    for x in range(0, 120, 15):  # the panner counts the map's own pixels
        wanted = source.render(80, (2 * x, 0), map="small")
        assert_array_equal(seen(panner, source, (40, 40), (x, 0), map="small"), wanted)


def with_maps(dtype, **options):
    normals = np.dstack([0.4 + clouds(96, 96, 2, np.float32) / 5, np.ones((96, 96), np.float32)])
    maps = {"height": clouds(96, 96, 1, dtype), "normal": from_unit(normals, np.dtype(dtype))}
    options["roles"] = {"normal": "normal-gl"}
    return Texture(clouds(96, 96, 4, dtype), maps=maps, alpha="opacity", **options)


FEATURE, REROLL = Feature((128, 128), (90, 70), 25), Reroll((120, 60), 30)
ON_THE_DEVICE = {
    "scaled with opacity": lambda: with_maps(np.uint8, scale=0.7),
    "scaled in 16 bits": lambda: with_maps(np.uint16, scale=0.7),
    "scaled floats": lambda: with_maps(np.float32, scale=1.3),
    "unblended normals": lambda: material().replace(feather=False),
    "features and rerolls": lambda: material().replace(features=[FEATURE], rerolls=[REROLL]),
    "plain tiling": KINDS["edited"],
    "decals": lambda: material().replace(
        decals=[Decal(with_maps(np.uint8), at, 0.8, 30) for at in ((90, 70), (130, 60))]
    ),
}


@pytest.mark.parametrize("kind", ON_THE_DEVICE)
def test_panning_reads_nothing_back_and_gives_what_numpy_does(panner, kind, monkeypatch):
    source, reads = ON_THE_DEVICE[kind](), []
    views = [{"map": name, "level": level} for name in (None, *source.maps) for level in (0, 1)]
    read = Device.read
    monkeypatch.setattr(Device, "read", lambda *call: reads.append(call[2]) or read(*call))
    for _ in range(2):  # the first time, the driver is tried and each dab is fitted
        panner.close()
        reads.clear()
        for step, view in product(range(6), views):
            panner.view(source, 100, (20 * step - 40, 9 * step - 20), **view)
    assert not reads
    for view in views:
        found = seen(panner, source, (100, 100), (60, 25), **view)
        wanted = source.replace(backend="cpu").render(100, (60, 25), **view)
        assert_allclose(found, wanted, rtol=0, atol=1e-4)  # whole numbers are equal


def test_panning_computes_only_exposed_strips(panner):
    source = texture("pebbles")
    panner.view(source, 512)
    full = panner.computed
    for step in range(1, 513):
        panner.view(source, 512, (step, step))
    # On the way the window sweeps over twice its own area.
    assert 2 * 512**2 <= panner.computed - full < 3 * full


def test_a_window_that_is_held_costs_nothing(panner, corrected):
    source = material()
    first = [panner.view(source, 200, map=name) for name in (None, *source.maps)]
    computed, levels = panner.computed, list(corrected)
    assert len(levels) == len(set(levels)), "the maps share their coordinates"
    assert [panner.view(source, 100, (50, 9), map=name) for name in (None, *source.maps)] == first
    assert (panner.computed, corrected) == (computed, levels)


def test_a_slider_recomputes_only_its_level_and_the_finer_ones(panner, corrected):
    source = texture("pebbles", coarsest=16, finest=2, passes=1)
    panner.view(source, 200)
    assert corrected == [16, 8, 4, 2]
    for spacing in (4, 2, 16, 8):
        values = list(source.choices["randomness"])
        values[source.choices["level_sizes"].index(spacing)] = 0.5
        source = source.replace(randomness=values)
        corrected.clear()
        assert_array_equal(seen(panner, source, (200, 200), (0, 0)), source.render(200))
        assert corrected == [level for level in (16, 8, 4, 2) if level <= spacing]


def test_spacing_stops_at_a_level_and_patches_show_the_coordinates(panner, corrected):
    source = texture("pebbles", coarsest=16, finest=2)
    panner.view(source, 64, spacing=8)
    assert corrected == [16, 8]
    colours = seen(panner, source, (200, 200), (-5, 7), patches=True)
    assert_array_equal(colours[..., :2], source.coords(200, (-5, 7)))  # the exemplar is 256²


def test_memory_is_bounded_on_the_way_and_released_at_the_end(context, panner, monkeypatch):
    alive, make = weakref.WeakValueDictionary(), context.texture

    def noting(*arguments, **options):
        made = make(*arguments, **options)
        alive[id(made)] = made
        return made

    def texels():
        assert not context.objects, "dropped, but not yet deleted from the driver"
        return sum(image.width * image.height for image in alive.values())

    context.simple_framebuffer((1, 1)).use()  # as in a window, something of the host's is bound
    monkeypatch.setattr(context, "texture", noting)
    history = [Texture(clouds(64, 64, seed=seed)) for seed in range(6)]
    readings = []
    gc.disable()  # memory on the GPU mustn't wait for Python to feel short of its own
    try:
        for source in history:
            for step in range(40):
                panner.view(source, 128, (9 * step, -7 * step))
            readings.append(texels())
        panner.close()
        assert texels() < 32
    finally:
        gc.enable()
    assert max(readings) < 1.2 * readings[0]
    assert_array_equal(seen(panner, history[0], (50, 50), (0, 0)), history[0].render(50))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"size": 0}, "size"),
        ({"size": 1 << 20}, "size"),
        ({"origin": (0.5, 0)}, "origin"),
        ({"level": -1}, "level"),
        ({"map": "height"}, "height"),
        ({"spacing": 3}, "spacing"),
    ],
)
def test_a_bad_window_is_refused_by_name(panner, options, named):
    with pytest.raises(InputError, match=named):
        panner.view(texture("moss"), **{"size": 64, **options})


def test_another_method_is_refused(panner):
    with pytest.raises(InputError, match="Panner"):
        panner.view(Texture(clouds(32, 32), method=WeiLevoy()), 64)


def test_a_view_outlasts_other_views_of_its_size(panner):
    """Textures that are done with get used again, which a view's must never be."""
    source = texture("pebbles")
    image, (left, top), channels, dtype = panner.view(source, 128, (0, 0))
    for seed in 1, 2:
        panner.view(source.replace(seed=seed), 128, (0, 0))
    pixels = np.frombuffer(image.read(), dtype).reshape(image.height, image.width, -1)
    assert_array_equal(pixels[-top : 128 - top, -left : 128 - left, :channels], source.render(128))

"""Variants of a tile: any two join, in every map, and differ inside."""

from itertools import combinations

import numpy as np
import pytest

from tests.samples import asset, asset_path, effort, resized, steps, texture
from texsynth_gl import InputError, Overlay, Reroll, Texture
from texsynth_gl.image.picture import to_unit

SIDE = 128


def small(name):
    return resized(asset(name), SIDE, SIDE)


def border(pixels, width=1):
    rims = pixels[:width], pixels[-width:], pixels[:, :width], pixels[:, -width:]
    return np.concatenate([rim.ravel() for rim in rims])


def unlike(one, other):
    return (one != other).any(2).mean()


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the tile can't hold")
@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("pebbles", "auto"),
        ("bricks", "auto"),
        *effort([], [("planks", "auto"), ("leaves", "things")]),
    ],
)
def test_variants_share_their_border_and_differ_inside(name, shapes):
    size = tuple(2 * side for side in asset(name).shape[1::-1])
    plain = texture(name, tile=size, size=size, shapes=shapes)
    variants = [plain, *(plain.replace(variant=number) for number in (1, 2, 3))]
    for one, other in combinations([variant.coords() for variant in variants], 2):
        assert unlike(one, other) > 0.7
    first, *others = (variant.render() for variant in variants)
    for pixels in others:
        assert np.array_equal(border(pixels, 4), border(first, 4))
        # The rim's inner edge is no line of steps, either.
        assert all(steps(pixels, axis).max() < 1.3 * steps(first, axis).max() for axis in (0, 1))


@pytest.mark.long
@pytest.mark.parametrize("options", [{}, *effort([], [{"scale": 0.6}, {"tile": (250, 201)}])])
def test_every_map_joins_under_an_overlay_and_in_mipmaps(options):
    maps = {"height": resized(asset("maps/pebbles_height")[..., 0], SIDE // 2, SIDE // 2)}
    options = {"tile": (256, 256), "derive": True, "overlays": [Overlay(small("moss"))]} | options
    options["size"] = options["tile"]
    maps = {} if options["tile"][1] % 2 else maps  # which must have a whole number of pixels
    plain = Texture(small("pebbles"), maps=maps, **options)
    variant = plain.replace(variant=5)
    for name in (None, *plain.maps):
        one, other = (each.render(map=name) for each in (plain, variant))
        # The tail of a scaled overlay's filter may show in 16 bits, but not in 8.
        gaps = np.abs(to_unit(border(one)) - to_unit(border(other)))
        assert gaps.max() < 0.5 / 255, name
    assert unlike(plain.render(), variant.render()) > 0.7
    for level in (1, 2) if plain.size == (256, 256) and "scale" not in options else ():
        one, other = (each.render(256 >> level, level=level) for each in (plain, variant))
        assert np.array_equal(border(one), border(other)) and unlike(one, other) > 0.5


@pytest.mark.filterwarnings("ignore:the tile can't hold")
@pytest.mark.parametrize(("name", "shapes"), [("bricks", "auto"), ("leaves", "things")])
def test_a_variant_is_the_same_in_any_window_back_end_and_scene(name, shapes, tmp_path):
    variant = Texture(small(name), tile=(256, 0), variant=2, shapes=shapes, backend="gl")
    whole = variant.render((256, 200), (0, 950))
    variant.save(tmp_path / "v.texsynth")
    opened = Texture.open(tmp_path / "v.texsynth", backend="cpu")
    assert np.array_equal(opened.render((70, 90), (-256 + 3, 1000)), whole[50:140, 3:73])
    assert np.array_equal(variant.sample([(140, 1100)])[0], whole[150, 140])
    plain = variant.replace(variant=0).render((256, 200), (0, 950))
    assert np.array_equal(plain[:, (0, -1)], whole[:, (0, -1)]) and unlike(plain, whole) > 0.7


def test_an_overlays_patches_lie_elsewhere_in_a_variant():
    overlays = [Overlay(small("moss"), patchiness=1)]
    plain = Texture(small("pebbles"), tile=(384, 384), size=384, overlays=overlays)
    one, other = (each.render(map="overlay1") > 127 for each in (plain, plain.replace(variant=1)))
    assert unlike(one, other) > 0.2 and abs(one.mean() - other.mean()) < 0.1
    assert np.array_equal(border(one), border(other))


def test_a_reroll_changes_only_its_own_spot_of_a_variant():
    variant = Texture(small("pebbles"), tile=(512, 512), size=512, variant=1)
    before, after = variant.render(), variant.replace(rerolls=[Reroll((256, 256), 20)]).render()
    changed = np.argwhere((before != after).any(2))
    assert len(changed) > 400 and np.abs(changed - 256).max() <= 30


def test_a_variant_needs_a_tile_and_goes_with_it():
    with pytest.raises(InputError, match="`variant` needs `tile`"):
        Texture(asset_path("moss"), variant=1)
    variant = Texture(small("moss"), tile=(9, 9), variant=1)  # a tile that is all rim
    assert np.array_equal(border(variant.render(9)), border(variant.replace(variant=0).render(9)))
    assert not variant.replace(tile=None).settings
    with pytest.raises(InputError, match="`variant` would replace the photo"):
        variant.replace(tile=(256, 256), extend=True)

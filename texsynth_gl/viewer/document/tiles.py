"""Tile sizes that suit a texture, and positions on a tile. Sizes count output pixels."""

from functools import reduce

from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.images import OUTPUT_ROLES
from texsynth_gl.settings import OUTPUT_LAYERS
from texsynth_gl.texture import Texture

USUAL = {"1K": 1024, "2K": 2048, "4K": 4096}

_UNNOTICED = 0.1  # a misfit, in periods, that is less than the library warns of
_FARTHEST = 1024  # the most pixels by which fitting may change a side
_BLOCK = 4  # compressed textures come in blocks of this side


def _misfit(texture: Texture, size: Pair) -> float:
    """How far a size is from a whole number of the lattice's periods, in periods."""
    lattice, scale = Inspector(texture).lattice, texture.settings.get("scale", 1)
    return lattice.misfit((round(size[0] / scale), round(size[1] / scale))) if lattice else 0


def fits(texture: Texture, size: Pair) -> bool:
    """Whether a tile of this size holds a whole number of the pattern's periods, or nearly."""
    return _misfit(texture, size) <= _UNNOTICED


def fitted(texture: Texture, size: Pair) -> Pair:
    """The size nearest to `size` that `fits`, or failing that the one that comes closest."""

    def nearest(axis: int) -> int:
        side = size[axis]
        reach = min(side // 4, _FARTHEST) // _BLOCK
        others = (side // _BLOCK * _BLOCK + _BLOCK * step for step in range(-reach, reach + 1))

        def cost(length: int) -> tuple[float, int]:
            misfit = _misfit(texture, (0, length) if axis else (length, 0))
            return max(misfit, _UNNOTICED), abs(length - side)

        return min((side, *filter(None, others)), key=cost)

    return nearest(0), nearest(1)


def painted_area(texture: Texture) -> Rect:
    """The bounds of the labels and other paint on the output."""
    roles = Inspector(texture).images.roles
    areas = [
        Rect(0, 0, *texture.settings.get("canvas", roles[role][0].size))
        for role in OUTPUT_ROLES
        if role in roles
    ]
    for stroke in texture.settings.get("strokes", ()):
        if stroke.layer in OUTPUT_LAYERS and stroke.value is not None:
            xs, ys = zip(*stroke.points, strict=True)
            areas.append(Rect.between(min(xs), min(ys), max(xs), max(ys)).grown(stroke.radius))
    return reduce(Rect.union, areas) if areas else Rect(0, 0, 0, 0)


def suited(texture: Texture) -> Pair:
    """The tile that "Make it tile" chooses.

    It is a square power of two, as engines want, that holds two exemplars, for variety, and all
    the paint. The next larger one is taken if only that one fits the pattern.
    """
    longest = max(Inspector(texture).framing.size) * texture.settings.get("scale", 1)
    least = max(2 * longest, *painted_area(texture).size)
    sides = [side for side in USUAL.values() if side >= least][:2] or [max(USUAL.values())]
    side = next((side for side in sides if fits(texture, (side, side))), sides[0])
    return side, side


def crowding(texture: Texture) -> str | None:
    """What to tell the user if the paint doesn't fit in the tile."""
    tile, area = texture.settings.get("tile", (0, 0)), painted_area(texture)
    if not any(0 < period < side for period, side in zip(tile, area.size, strict=True)):
        return None
    return (
        f"What is painted on the texture spans {size_text(area.size)}, more than this tile, "
        "so some of it is hidden."
    )


def nearest_repeat(position: Pair, point: tuple[float, float], tile: Pair) -> Pair:
    """Of the repeats of `position` on a tiled texture, the one nearest to `point`."""
    x, y = (
        own + (round((wanted - own) / period) * period if period else 0)
        for own, wanted, period in zip(position, point, tile, strict=True)
    )
    return x, y

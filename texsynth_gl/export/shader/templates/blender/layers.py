# The whole surface: the base, with each overlay laid on it as layers.glsl.j2 lays them.

from functools import partial
from typing import Any

from .lookup import Channels, Pictures, Queue, in_period, looked_up
from .nodes import Value, Values, step, total

LIGHT = ("color", "emission")
LIT = (*LIGHT, "normal", "orm", "height")


def waterlines(
    pictures: Pictures, look: Any, cover: Any, uv: Value, share: Value, buried: Value
) -> Values:
    """An overlay rises through the surface like water. This finds the level that covers `share`.

    Gives the portions covered, from 0 to 255, and their waterlines: x for the overlay's edge, and
    y, with gentler slopes, for its height. Lower overlays bury the base by `buried` steps of 64.
    """
    queue = Queue(pictures, buried)

    def read(repeats: list[int], start: list[float]) -> Value:
        """The cover's picture, which holds the mask in red and green, and noise in blue."""
        along = in_period(uv, repeats, (s * r for s, r in zip(start, repeats, strict=True)))
        size = tuple(pictures.sampler(cover["picture"])["size"])
        return queue.read(cover["picture"], along * size)[0]

    mask = read([1, 1], cover["start"]) if cover["masked"] else 1
    portions = (share.join(share) * mask).math("MULTIPLY_ADD", 255, 0.5).math("FLOOR")
    noise = total([read(repeats, cover["noise_start"]) for repeats in cover["waves"]])
    wave = (noise.part(2) - len(cover["waves"]) * 128 / 255) * cover["noise"]
    x, y, _, rows = look["layout"]["waterlines"]
    row, levels = buried.math("MINIMUM", rows // 2 - 1), []
    for n in (0, 1):
        table = x + 0.5, y + n * rows // 2 + 0.5
        code = pictures.fetch(look["index"], portions.part(n).join(row), table)[0]
        level = code.math("DOT_PRODUCT", (256 / 128.5, 1 / 128.5)) - 1  # 16 bits, from -1 to 1
        levels.append(level.math("MULTIPLY_ADD", cover["reach"], wave))
    return {"Portions": portions, "Waterlines": levels[0].join(levels[1])}


def lay(maps: Channels, over: Channels, cover: dict[str, Any], water: Values, lift: Value) -> Value:
    """Lays an overlay on `maps`, in place, and returns how deeply it buries the base."""
    portion, gentle, edge, level = (one.part(n) for one in water.values() for n in (0, 1))
    below, present = maps["height"][0], portion.math("MINIMUM", gentle).math("MINIMUM", 1)
    gap = ((over["height"][0] - cover["over_mean"]) * cover["gain"] + cover["mean"]).within(0, 1)
    gap = gap + below - 2 * cover["mean"] if cover["high_first"] else gap - below
    # Where the share is 0 or 1, the heights have no say.
    limits = (portion.math("MULTIPLY_ADD", 2, least) for least in (-509, -1))
    immersed = ((gap + edge) / cover["spread"]).within(-1, 1).within(*limits)
    weight = (immersed * cover["sharpness"] + 0.5).within(0, 1)
    sunk = (gap + level).math("MAXIMUM", 0)
    height = below if cover["high_first"] else below - level.math("MAXIMUM", 0) + sunk
    rise = sunk.math("MINIMUM", cover["spread"]) * lift
    height += rise.math("MINIMUM", height.taken_from(1) / 2)
    if cover["high_first"] and "normal" in maps:  # a thin layer keeps slopes below it
        over["normal"][:2] = (over["normal"][n] + maps["normal"][n] - 0.5 for n in (0, 1))
    for name in [key for key in maps if key != "height"]:
        part = weight.math("GREATER_THAN", 0.5) if name in cover["unblended"] else weight
        pairs = zip(maps[name], [*over[name], 1], strict=False)
        maps[name] = [one.mixed(other, part) for one, other in pairs]
    maps["height"] = [below.mixed(height, present)]
    if "orm" in maps:
        beside = (immersed + 1).math("POWER", 2).math("MINIMUM", 1) * weight.taken_from(1)
        maps["orm"][0] *= (beside * cover["shade"]).taken_from(1)
    return level.math("MULTIPLY_ADD", 16 / cover["spread"], 32).math("FLOOR") * present


def to_light(value: Value) -> Value:
    """Linear light from an sRGB value."""
    curved = ((value + 0.055) / 1.055).math("POWER", 2.4)
    return curved.mixed(value / 12.92, value.math("LESS_THAN", 0.04045))


def _everything(maps: Channels) -> Value:
    """A value that is ready only once every map that lights the surface is."""
    return total([one for key in LIT if key in maps for one in maps[key]])


def surface(pictures: Pictures, uv: Value, *controls: Value) -> Values:
    """Every map at `uv`, with colours as light. `controls` are each overlay's share and depth."""
    with step("Base"):
        maps = looked_up(pictures, pictures.described, uv, "Look up the base")
    buried: Value | float = 0
    for n, (look, cover) in enumerate(pictures.described["overlays"], 1):
        share, lift = controls[2 * n - 2 : 2 * n]
        with step(f"Overlay {n}"):
            later = uv.after(_everything(maps))
            over = looked_up(pictures, look, later, f"Look up overlay {n}")
            share = share * over["solid"][0] if "solid" in over else share
            given = {"UV": later.after(_everything(over)), "Share": share, "Buried": buried}
            find = partial(waterlines, pictures, look, cover)
            water = pictures.call(f"Waterlines of overlay {n}", find, given)
        with step(f"Lay overlay {n}"):
            depth = lay(maps, over, cover, water, lift)
            buried = buried if cover["high_first"] else depth.math("MAXIMUM", buried)
    results = {}
    with step("Decode the maps"):
        for key, channels in maps.items():
            first, *others = map(to_light, channels[:3]) if key in LIGHT else channels[:3]
            results[key] = first.join(*others) if others else first
            if channels[3:]:
                results[f"{key} alpha"] = channels[3]
    return results

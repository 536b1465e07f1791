# The look-up: the four samples of the index around a point, and what each one's patch shows there.

from collections.abc import Callable, Iterable
from functools import cache, partial, reduce
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from .nodes import Value, Values, grouped, total, weighted

CORNERS = ((0, 0), (1, 0), (0, 1), (1, 1))
LIGHT = ("color", "emission")
LIT = (*LIGHT, "normal", "orm", "height")
Channels = dict[str, list[Value]]


class Tap(NamedTuple):
    """One sample: its `texel` in the index, the `source` in the atlas that it gives, its
    `weight`."""

    texel: Value
    source: Value
    weight: Value


class Pictures:
    """Reads the pictures of an export's folder. Places in them count texels, with y down."""

    def __init__(self, folder: Path, described: dict[str, Any], eevee: bool) -> None:
        self.folder, self.described, self.eevee = folder, described, eevee
        self.groups: dict[str, Any] = {}

    def call(self, name: str, function: Callable[[Value], Values], at: Value) -> Values:
        """Applies `function` through a node group, which is made only once for each `name`."""
        if name not in self.groups:
            self.groups[name] = grouped(f"{self.described['name']} {name}", function)
        return self.groups[name](at)

    def sampler(self, name: str) -> dict[str, Any]:
        return self.described["samplers"][f"{self.described['stem']}_{name}"]

    def fetch(self, name: str, place: Value, interpolation: str = "Closest") -> list[Value]:
        """The colour and the alpha of the picture `name` at `place`."""
        width, height = self.sampler(name)["size"]
        path = self.folder / self.sampler(name)["file"]
        image = bpy.data.images.load(str(path), check_existing=True)
        image.colorspace_settings.is_data = True
        image.alpha_mode = "CHANNEL_PACKED"
        upright = place.math("MULTIPLY_ADD", (1 / width, -1 / height), (0, 1))
        node = upright.node("TexImage", image=image, interpolation=interpolation)
        return [Value(socket) for socket in node.outputs]

    def filtered(self, name: str, place: Value) -> list[Value]:
        if not self.eevee:
            return self.fetch(name, place, "Linear")
        return list(self.call(name, partial(self._bilinear, name), place).values())

    def _bilinear(self, name: str, place: Value) -> Values:
        """Filters by hand: Eevee takes a jump between patches for distance, and blurs there."""
        texel = place - 0.5
        found = [self.fetch(name, at) for at in corners(texel.math("FLOOR"))]
        weights = tent(texel.math("FRACTION"))
        colour, alpha = (weighted(values, weights) for values in zip(*found, strict=True))
        return {"color": colour, "alpha": alpha}


class Lookup:
    """The nodes of one material at `uv`, from its numbers in shader.json."""

    def __init__(self, pictures: Pictures, look: dict[str, Any], uv: Value) -> None:
        self.pictures, self.look = pictures, look
        self.taps = self._taps(uv)
        self.shortfalls = self._shortfalls()
        # Maps that share a picture share its nodes.
        self.shares, self.fetched = cache(self._shares), cache(self._fetched)
        self.blended = cache(self._blended)

    def pair(self, name: str) -> tuple[float, ...]:
        return tuple(self.look[name])

    def _taps(self, uv: Value) -> list[Tap]:
        """The four samples of the index around `uv`."""
        period, ramp, block = self.pair("period"), self.pair("ramp"), self.look["block"]
        start = (o / p for o, p in zip(self.pair("origin"), period, strict=True))
        pixel = eased = in_period(uv, start) * period
        if any(self.pair("overhang")):
            late = (pixel - period + ramp).math("MAXIMUM", 0)
            depth = late - pixel.taken_from(ramp).math("MAXIMUM", 0)
            eased = pixel + depth / ramp * self.pair("overhang") / 2
        place = (eased / self.look["spacing"] + (self.look["border"] - 0.5)) / block
        # A block of samples that a seam crosses has a slot. Any other has only its corners.
        corner, along = place.math("FLOOR"), place.math("FRACTION")
        slot = self.numbers(corner + tuple(self.look["layout"]["directory"]) + 0.5)
        whole = slot.math("DOT_PRODUCT", (1, 1)).math("GREATER_THAN", 0.5)
        along *= whole.math("MULTIPLY_ADD", block - 1, 1)
        cell = corner.mixed(slot * (block + 1), whole) + along.math("FLOOR")
        along = along.math("FRACTION")
        weights = tent(along if self.look["feather"] else (along + 0.5).math("FLOOR"))
        taps = []
        for texel, weight in zip(corners(cell), weights, strict=True):
            # Blender's modulo by zero gives zero, which clears z.
            wrapped = (pixel + self.numbers(texel)).math("MODULO", self.pair("modulus"))
            taps.append(Tap(texel, wrapped - self.pair("margin"), weight))
        return taps

    def numbers(self, texel: Value) -> Value:
        """The x and y that a texel of the index holds."""
        return self.pictures.call(self.look["index"], self._numbers, texel)["numbers"]

    def _numbers(self, texel: Value) -> Values:
        code, alpha = self.pictures.fetch(self.look["index"], texel)
        code = code.math("MULTIPLY_ADD", 255, 0.5).math("FLOOR")
        blue = code.split()[2]
        result = code + blue.math("MODULO", 16).join((blue / 16).math("FLOOR")) * 256
        if self.pictures.sampler(self.look["index"])["channels"] == 4:
            top = (alpha.taken_from(1) * 255).math("ROUND")
            result += top.math("MODULO", 8).join((top / 8).math("FLOOR")) * 4096
        return {"numbers": result}

    def _salience(self, source: Value) -> Values:
        """How much the atlas stands out at `source`, from the table in the index."""
        layout = self.look["layout"]
        (x, y, _, rows), (width, height) = layout["salience"], layout["salience_size"]
        entry = (source / self.pair("atlas") * (width, height)).math("FLOOR")
        entry = entry.within(0, (width - 1, height - 1)) + 0.5
        third = (entry.split()[1] / rows).math("FLOOR")
        texel = third.join(third).math("MULTIPLY_ADD", (0, -rows), entry).math("ADD", (x, y))
        chosen = (third.join(third, third) - (0, 1, 2)).math("ABSOLUTE").taken_from(1)
        thirds = self.pictures.fetch(self.look["index"], texel)[0]
        return {"claim": thirds.math("DOT_PRODUCT", chosen.math("MAXIMUM", 0)) + 0.004}

    def _shortfalls(self) -> list[Value]:
        """How far each tap's claim falls short of the best, from 0 to 1.

        A claim is the weight of all taps in the same patch, times that patch's salience.
        """
        taps, claims = self.taps, [tap.weight for tap in self.taps]
        for n, m in combinations(range(4), 2):
            same = taps[n].source.math("DISTANCE", taps[m].source).math("LESS_THAN", 0.1)
            claims[n] = same.math("MULTIPLY_ADD", taps[m].weight, claims[n])
            claims[m] = same.math("MULTIPLY_ADD", taps[n].weight, claims[m])
        if self.look["layout"]["salience"]:
            name = f"{self.look['index']} salience"
            for n, tap in enumerate(taps):
                claims[n] *= self.pictures.call(name, self._salience, tap.source)["claim"]
        best = reduce(lambda one, other: one.math("MAXIMUM", other), claims)
        return [(claim / best).taken_from(1) for claim in claims]

    def _shares(self, sharpness: int | None) -> list[Value]:
        """Each tap's share. Weak claims lose part of theirs, or all if `sharpness` is None."""
        slope = 1e5 if sharpness is None else sharpness / 4
        shares = [
            tap.weight * shortfall.math("MULTIPLY_ADD", -slope, 1).math("MAXIMUM", 0)
            for tap, shortfall in zip(self.taps, self.shortfalls, strict=True)
        ]
        whole = total(shares)
        return [share / whole for share in shares]

    def _fetched(self, part: str | int) -> list[list[Value]]:
        """What each tap finds in a picture of maps, by name, or in a plane of offsets."""
        if isinstance(part, int):
            step = (part + 1) * self.look["layout"]["plane_width"], 0
            return [self.pictures.fetch(self.look["index"], tap.texel + step) for tap in self.taps]
        page, (width, height) = self.look["pages"][part], self.pair("atlas")
        x, y, across, down = page["atlas"]
        fetch = self.pictures.fetch if page["exact"] else self.pictures.filtered
        placing = (across / width, down / height), (x, y)
        return [fetch(part, tap.source.math("MULTIPLY_ADD", *placing)) for tap in self.taps]

    def _blended(self, part: str | int, sharpness: int | None, opacity: bool) -> list[Value]:
        """The four channels of a picture of maps or a plane of offsets, blended over the taps."""
        colours, alphas = zip(*self.fetched(part), strict=True)
        shares = self.shares(sharpness)
        alpha = weighted(alphas, shares)
        if opacity:
            shares = [s * (a + 1e-4) / (alpha + 1e-4) for s, a in zip(shares, alphas, strict=True)]
        return [*weighted(colours, shares).split(), alpha]

    def map(self, name: str) -> list[Value]:
        """The channels of the map `name`, with seams evened. Colours are still sRGB."""
        use, channels = self.look["maps"][name], []
        for one in use["channels"]:
            if not isinstance(one, dict):
                value = self.taps[0].weight.math("MULTIPLY_ADD", 0, one)
            else:
                value = self.blended(one["page"], use["sharpness"], use["opacity"])[one["channel"]]
                if one["offset"] is not None:
                    plane, channel = divmod(one["offset"], 3)
                    offset = self.blended(plane, use["sharpness"], False)[channel]
                    value = self.pictures.call("evening", raised, value.join(offset, use["lift"]))[
                        "value"
                    ]
            channels.append(value)
        return channels


def looked_up(pictures: Pictures, look: dict[str, Any], uv: Value) -> Channels:
    """The channels of every map of one material at `uv`."""

    def channels(uv: Value) -> Values:
        lookup = Lookup(pictures, look, uv)
        return {f"{key} {n}": one for key in look["maps"] for n, one in enumerate(lookup.map(key))}

    found = pictures.call(f"{look['index']} look-up", channels, uv)
    return {
        key: [found[f"{key} {n}"] for n in range(len(use["channels"]))]
        for key, use in look["maps"].items()
    }


def in_period(uv: Value, start: Iterable[float]) -> Value:
    """The place of `uv` in the period, from 0 to 1, with y down."""
    return uv.math("MULTIPLY_ADD", (1, -1), tuple(start)).math("FRACTION")


def corners(cell: Value) -> list[Value]:
    """The middles of four texels."""
    return [cell.math("ADD", (i + 0.5, j + 0.5)) for i, j in CORNERS]


def tent(along: Value) -> list[Value]:
    """The bilinear weights of the `corners`."""
    x, y, _ = along.split()
    xs, ys = (x.taken_from(1), x), (y.taken_from(1), y)
    return [xs[i] * ys[j] for i, j in CORNERS]


def raised(given: Value) -> Values:
    """Adds an offset to a value, never over half way to black or white.

    `given` packs the value, the offset and `lift`, which keeps a value near either end close to
    it.
    """
    value, offset, lift = given.split()
    room = value.taken_from(1)
    least = (value / -2).math("MAXIMUM", room * lift * -1)
    most = (room / 2).math("MINIMUM", value * lift)
    return {"value": value + (offset - 128 / 255).within(least, most)}


def to_light(value: Value) -> Value:
    """Linear light from an sRGB value."""
    curved = ((value + 0.055) / 1.055).math("POWER", 2.4)
    return curved.mixed(value / 12.92, value.math("LESS_THAN", 0.04045))


def lay(maps: Channels, over: Channels, field: Value, cover: dict[str, Any]) -> None:
    """Lays an overlay on `maps`, in place. `field` is what its cover's picture holds here."""
    edge, level, _ = field.math("MULTIPLY_ADD", 2 * cover["reach"], -cover["reach"]).split()
    share, below, solid = field.split()[2], maps["height"][0], over.get("solid", [1])[0]
    gap = ((over["height"][0] - cover["over_mean"]) * cover["gain"] + cover["mean"]).within(0, 1)
    gap = gap + below - 2 * cover["mean"] if cover["high_first"] else gap - below
    depth = (
        ((gap + edge) / cover["spread"]).within(-1, 1).within(share * 510 - 509, share * 510 - 1)
    )
    weight = (depth * cover["sharpness"] + 0.5).within(0, 1) * solid
    sunk = (gap + level).math("MAXIMUM", 0)
    height = below if cover["high_first"] else below - level.math("MAXIMUM", 0) + sunk
    height += (sunk.math("MINIMUM", cover["spread"]) * cover["lift"]).math(
        "MINIMUM", height.taken_from(1) / 2
    )
    if cover["high_first"] and "normal" in maps:  # a thin layer keeps slopes below it
        over["normal"][:2] = (over["normal"][n] + maps["normal"][n] - 0.5 for n in (0, 1))
    for name, channels in maps.items():
        part = weight.math("GREATER_THAN", 0.5) if name in cover["unblended"] else weight
        maps[name] = [
            one.mixed(other, part) for one, other in zip(channels, [*over[name], 1], strict=False)
        ]
    maps["height"] = [below + (height - below) * solid]
    if "orm" in maps:
        beside = (depth + 1).math("POWER", 2).math("MINIMUM", 1) * weight.taken_from(1) * solid
        maps["orm"][0] *= (beside * cover["shade"]).taken_from(1)


def surface(pictures: Pictures, uv: Value) -> Values:
    """From UVs to every map. Colours come out as light."""
    described = pictures.described
    maps, results = looked_up(pictures, described, uv), {}
    for look, cover in described["overlays"]:
        # Cycles's stack holds one look-up at a time. A negligible dependence on the last one's
        # results makes this one wait for it.
        after = total([one for key in LIT if key in maps for one in maps[key]])
        later = uv + after * 1e-20
        size = tuple(pictures.sampler(cover["picture"])["size"])
        field = pictures.filtered(cover["picture"], in_period(later, cover["start"]) * size)[0]
        lay(maps, looked_up(pictures, look, later), field, cover)
    for key, channels in maps.items():
        first, *others = map(to_light, channels[:3]) if key in LIGHT else channels[:3]
        results[key] = first.join(*others) if others else first
        if channels[3:]:
            results[f"{key} alpha"] = channels[3]
    return results

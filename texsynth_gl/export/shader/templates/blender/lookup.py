# The look-up: the four samples of the index around a point, and what each one's patch shows there.

from collections.abc import Iterable, Sequence
from functools import cache, reduce
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from .nodes import Parts, Value, Values, step, total, weighted

CORNERS = ((0.5, 0.5), (1.5, 0.5), (0.5, 1.5), (1.5, 1.5))  # the middles of four texels
Channels = dict[str, list[Value]]


class Tap(NamedTuple):
    """One sample: its `texel` in the index, the `source` in the atlas that it gives, its
    `weight`."""

    texel: Value
    source: Value
    weight: Value


class Pictures(Parts):
    """Reads the pictures of an export's folder. Places in them count texels, with y down."""

    def __init__(self, folder: Path, described: dict[str, Any]) -> None:
        super().__init__(described["name"])
        self.folder, self.described = folder, described

    def sampler(self, name: str) -> dict[str, Any]:
        return self.described["samplers"][f"{self.described['stem']}_{name}"]

    def fetch(self, name: str, place: Value, shift: tuple[float, float] = (0, 0)) -> list[Value]:
        """The colour and the alpha of the texel of the picture `name` at `place` plus `shift`."""
        width, height = self.sampler(name)["size"]
        path = self.folder / self.sampler(name)["file"]
        image = bpy.data.images.load(str(path), check_existing=True)
        image.colorspace_settings.is_data = True
        image.alpha_mode = "CHANNEL_PACKED"
        start = shift[0] / width, 1 - shift[1] / height
        upright = place.math("MULTIPLY_ADD", (1 / width, -1 / height), start)
        node = upright.node("TexImage", image=image, interpolation="Closest", label=name)
        return [Value(socket) for socket in node.outputs]

    def filtered(self, name: str, place: Value) -> list[Value]:
        """Filters by hand: Eevee takes a jump between patches for distance, and blurs there."""

        def bilinear(place: Value) -> Values:
            texel = place - 0.5
            corner, weights = texel.math("FLOOR"), tent(texel.math("FRACTION"))
            colours, alphas = zip(*(self.fetch(name, corner, one) for one in CORNERS), strict=True)
            return {"Color": weighted(colours, weights), "Alpha": weighted(alphas, weights)}

        return list(self.call(f"Filter {name}", bilinear, {"Place": place}).values())


class Queue:
    """Reads pictures one after another, from `start` on, so that few are on Cycles's stack."""

    def __init__(self, pictures: Pictures, start: Value) -> None:
        self.pictures, self.latest = pictures, start

    def read(
        self, name: str, place: Value, placing: Any = None, exact: bool = False
    ) -> list[Value]:
        """The colour and the alpha at `place`, filtered unless `exact`.

        `placing` is a factor and a shift for `place`. They too wait, or Cycles would apply them
        early and hold the results.
        """
        place = place.after(self.latest)
        read = self.pictures.fetch if exact else self.pictures.filtered
        found = read(name, place.math("MULTIPLY_ADD", *placing) if placing else place)
        self.latest = found[0]
        return found


class Lookup:
    """The nodes of one material at `uv`, from its numbers in shader.json."""

    def __init__(self, pictures: Pictures, look: dict[str, Any], uv: Value) -> None:
        self.pictures, self.look, self.uv = pictures, look, uv
        self.taps = self._taps(uv)
        self.shortfalls = self._shortfalls()
        self.queue = Queue(pictures, self.shortfalls[-1])
        # Maps that share a picture share its nodes.
        self.shares, self.fetched = cache(self._shares), cache(self._fetched)
        self.blended, self.drift = cache(self._blended), cache(self._drift)

    def pair(self, name: str) -> tuple[float, ...]:
        return tuple(self.look[name])

    @step("Find the four samples")
    def _taps(self, uv: Value) -> list[Tap]:
        """The four samples of the index around `uv`."""
        period, ramp, block = self.pair("tile"), self.pair("ramp"), self.look["block"]
        start = (o / p for o, p in zip(self.pair("origin"), period, strict=True))
        pixel = eased = in_period(uv, self.pair("repeats"), start) * period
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
        for texel, weight in zip((cell + one for one in CORNERS), weights, strict=True):
            # Blender's modulo by zero gives zero, which clears z.
            wrapped = (pixel + self.numbers(texel)).math("MODULO", self.pair("modulus"))
            taps.append(Tap(texel, wrapped - self.pair("margin"), weight))
        return taps

    def numbers(self, texel: Value) -> Value:
        """The x and y that a texel of the index holds."""
        return self.pictures.call(f"Decode {self.look['index']}", self._numbers, {"Texel": texel})[
            "XY"
        ]

    def _numbers(self, texel: Value) -> Values:
        code, alpha = self.pictures.fetch(self.look["index"], texel)
        code = code.math("MULTIPLY_ADD", 255, 0.5).math("FLOOR")
        blue = code.part(2)
        result = code + blue.math("MODULO", 16).join((blue / 16).math("FLOOR")) * 256
        if self.pictures.sampler(self.look["index"])["channels"] == 4:
            top = (alpha.taken_from(1) * 255).math("ROUND")
            result += top.math("MODULO", 8).join((top / 8).math("FLOOR")) * 4096
        return {"XY": result}

    def _salience(self, source: Value) -> Values:
        """How much the atlas stands out at `source`, from the table in the index."""
        layout = self.look["layout"]
        (x, y, _, rows), (width, height) = layout["salience"], layout["salience_size"]
        entry = (source / self.pair("atlas") * (width, height)).math("FLOOR")
        entry = entry.within(0, (width - 1, height - 1)) + 0.5
        third = (entry.part(1) / rows).math("FLOOR")
        texel = third.join(third).math("MULTIPLY_ADD", (0, -rows), entry).math("ADD", (x, y))
        chosen = (third.join(third, third) - (0, 1, 2)).math("ABSOLUTE").taken_from(1)
        thirds = self.pictures.fetch(self.look["index"], texel)[0]
        return {"Salience": thirds.math("DOT_PRODUCT", chosen.math("MAXIMUM", 0)) + 0.004}

    @step("Weigh their patches")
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
            name = f"Salience in {self.look['index']}"
            for n, tap in enumerate(taps):
                claims[n] *= self.pictures.call(name, self._salience, {"Source": tap.source})[
                    "Salience"
                ]
        best = reduce(lambda one, other: one.math("MAXIMUM", other), claims)
        return [(claim / best).taken_from(1) for claim in claims]

    @step("Share out the pixel")
    def _shares(self, sharpness: int | None) -> list[Value]:
        """Each tap's share. Weak claims lose part of theirs, or all if `sharpness` is None."""
        slope = 1e5 if sharpness is None else sharpness / 4
        latest = self.queue.latest.part(0)
        waiting = (one.after(latest) for one in self.shortfalls)
        shares = [
            tap.weight * shortfall.math("MULTIPLY_ADD", -slope, 1).math("MAXIMUM", 0)
            for tap, shortfall in zip(self.taps, waiting, strict=True)
        ]
        whole = total(shares)
        return [share / whole for share in shares]

    @step("Read each patch")
    def _fetched(self, part: str | int) -> list[list[Value]]:
        """What each tap finds in a picture of maps, by name, or in a plane of offsets."""
        if isinstance(part, int):
            plane = (part + 1) * self.look["layout"]["plane_width"], 0
            return [
                self.queue.read(self.look["index"], tap.texel, (1, plane), True)
                for tap in self.taps
            ]
        page, (width, height) = self.look["pages"][part], self.pair("atlas")
        x, y, across, down = page["atlas"]
        placing = (across / width, down / height), (x, y)
        return [self.queue.read(part, tap.source, placing, page["exact"]) for tap in self.taps]

    @step("Blend the patches")
    def _blended(self, part: str | int, sharpness: int | None, opacity: bool) -> list[Value]:
        """The four channels of a picture of maps or a plane of offsets, blended over the taps."""
        shares = self.shares(sharpness)
        colours, alphas = zip(*self.fetched(part), strict=True)
        alpha = weighted(alphas, shares)
        if opacity:
            shares = [s * (a + 1e-4) / (alpha + 1e-4) for s, a in zip(shares, alphas, strict=True)]
        return [*weighted(colours, shares).split(), alpha]

    @step("Vary the tone from afar")
    def _drift(self) -> Value:
        """The broad drift of tone that hides a short period, from its table in the index."""
        x, y, width, height = self.look["layout"]["drift"]
        along = in_period(self.uv, self.pair("drift_repeats"))
        placing = (width - 1, height - 1), (x + 0.5, y + 0.5)
        return self.queue.read(self.look["index"], along, placing)[0] - 128 / 255

    @step("Even out the seams")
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
                    if one["drift"]:
                        offset += self.drift().math("DOT_PRODUCT", tuple(one["drift"]))
                    given = {"Value": value, "Offset": offset, "Lift": use["lift"]}
                    value = self.pictures.call("Add an offset", raised, given)["Value"]
            channels.append(value)
        return channels


def looked_up(pictures: Pictures, look: dict[str, Any], uv: Value, label: str) -> Channels:
    """The channels of every map of one material at `uv`, through a group called `label`."""

    def channels(uv: Value) -> Values:
        lookup = Lookup(pictures, look, uv)
        return {f"{key} {n}": one for key in look["maps"] for n, one in enumerate(lookup.map(key))}

    found = pictures.call(label, channels, {"UV": uv})
    return {
        key: [found[f"{key} {n}"] for n in range(len(use["channels"]))]
        for key, use in look["maps"].items()
    }


def in_period(uv: Value, repeats: Sequence[float], start: Iterable[float] = (0, 0)) -> Value:
    """The place of `uv`, from 0 to 1 with y down, in a picture that `repeats` within the UVs."""
    return uv.math("MULTIPLY_ADD", (repeats[0], -repeats[1]), tuple(start)).math("FRACTION")


def tent(along: Value) -> list[Value]:
    """The bilinear weights of the `CORNERS`."""
    x, y = along.part(0), along.part(1)
    xs, ys = (x.taken_from(1), x), (y.taken_from(1), y)
    return [across * down for down in ys for across in xs]


def raised(value: Value, offset: Value, lift: Value) -> Values:
    """Adds an offset to a value, never over half way to black or white.

    `lift` keeps a value near either end close to it.
    """
    room = value.taken_from(1)
    least = (value / -2).math("MAXIMUM", room * lift * -1)
    most = (room / 2).math("MINIMUM", value * lift)
    return {"Value": value + (offset - 128 / 255).within(least, most)}

"""What every engine's files are written from. shader.json holds the same."""

from collections.abc import Collection
from typing import Literal

from msgspec import Struct

from texsynth_gl.export.shader import far, tables
from texsynth_gl.export.shader.index import BORDER, Grid
from texsynth_gl.export.shader.maps import Map
from texsynth_gl.export.shader.pages import Page
from texsynth_gl.image.geometry import Pair, Rect

_RAMP_SAMPLES = 4  # as in Axis.stretched
_WIDE_LEVEL = 2  # as in engine/pixels/taps.py

Floats = tuple[float, float]


class Sampler(Struct, frozen=True):
    """A picture as an engine is to load it. All repeat, and none is decoded from sRGB."""

    file: str
    filter: Literal["linear", "mipmap"]
    size: Pair
    channels: int


class PageUse(Struct, frozen=True):
    """A picture of maps: where its two parts lie, and whose each of its channels is."""

    atlas: Rect
    far: Rect
    exact: bool
    maps: list[str]


class Stored(Struct, frozen=True):
    """The place of one channel of a map, and which channel of the index's offsets evens it."""

    page: str
    channel: int
    offset: int | None


class MapUse(Struct, frozen=True):
    """A map as a look-up makes it. A channel that is the same everywhere is only a number.

    On a seam, with no `sharpness`, the strongest claim takes all.
    """

    channels: list[Stored | float]
    sharpness: int | None
    lift: int
    opacity: bool
    exact: bool

    @property
    def blend(self) -> str:
        """The same word for maps that can share their weights."""
        return "whole" if self.sharpness is None else f"sharp{self.sharpness}"

    @property
    def evened(self) -> bool:
        return any(isinstance(one, Stored) and one.offset is not None for one in self.channels)


class Lookup(Struct, frozen=True, kw_only=True):
    """The numbers that draw one material. templates/lookup.glsl.j2 shows what each is for.

    Lengths count pixels of the exemplar. `offsets` names the map that each channel of those evens.
    """

    index: str
    layout: tables.Layout
    pages: dict[str, PageUse]
    maps: dict[str, MapUse]
    offsets: list[str]
    period: Pair
    origin: Floats
    atlas: Pair
    exemplar: Rect
    margin: Pair
    modulus: Pair
    spacing: int
    feather: bool
    wide: bool
    border: int
    block: int
    overhang: Pair
    ramp: Floats
    far_texel: int

    def blends(self, wanted: Collection[str]) -> dict[str, int | None]:
        """The sharpness of each set of weights that these maps need."""
        uses = (
            self.maps[name] for page in self.pages.values() for name in page.maps if name in wanted
        )
        return {use.blend: use.sharpness for use in uses}

    def pages_for(self, wanted: Collection[str]) -> dict[str, PageUse]:
        return {name: page for name, page in self.pages.items() if set(page.maps) & set(wanted)}

    def rises_for(self, wanted: Collection[str]) -> dict[int, list[str]]:
        """The planes of offsets that these maps need, with the map of each channel."""
        planes = {n // 3: self.offsets[n : n + 3] for n in range(0, len(self.offsets), 3)}
        return {plane: names for plane, names in planes.items() if set(names) & set(wanted)}


class Cover(Struct, frozen=True):
    """The numbers that lay one overlay; templates/layers.glsl.j2 shows how. Heights run to 1.

    The maps that are `unblended` show the overlay or what is below it, and nothing between.
    """

    picture: str
    start: Floats
    mean: float
    over_mean: float
    gain: float
    spread: float
    reach: float
    lift: float
    high_first: bool
    sharpness: float
    shade: float
    blurred: float
    unblended: list[str]


class Description(Lookup, frozen=True, kw_only=True):
    """A whole surface: the base's look-up, and what lies over it. Its names start with `stem`."""

    name: str
    engine: str
    mapping: str
    stem: str
    outputs: list[str]
    overlays: list[tuple[Lookup, Cover]]
    samplers: dict[str, Sampler]
    transparency: Literal["none", "cut", "blend"]


def lookup_of(
    tag: str, grid: Grid, maps: list[Map], pages: list[Page], layout: tables.Layout
) -> Lookup:
    """The names of its pictures start with `tag`."""
    chain, level = grid.chain, grid.sheet.level
    evened = [(one, n) for one in maps for n in one.evened]
    stored = {
        held: Stored(tag + page.first.name, n, evened.index(held) if held in evened else None)
        for page in pages
        for n, held in enumerate(page.channels)
    }
    (across, down), (width, height) = chain.axes, grid.period
    ramp = _RAMP_SAMPLES * level.spacing
    return Lookup(
        index=f"{tag}index",
        layout=layout,
        pages={
            tag + page.first.name: PageUse(
                page.atlas, page.far, page.first.exact, [one.name for one, _ in page.channels]
            )
            for page in pages
        },
        maps={one.name: _use(one, stored) for one in maps},
        offsets=[one.name for one, _ in evened],
        period=grid.period,
        origin=grid.origin,
        atlas=level.size,
        exemplar=chain.material.layout.pieces[0].place,
        margin=grid.margin,
        modulus=grid.modulus,
        spacing=level.spacing,
        feather=chain.summary.feather,
        wide=chain.summary.feather and not layout.salience and level.number <= _WIDE_LEVEL,
        border=BORDER,
        block=tables.BLOCK,
        overhang=(across.overhang(level.number), down.overhang(level.number)),
        ramp=(min(ramp, width / 2), min(ramp, height / 2)),
        far_texel=far.texel_of(grid),
    )


def _use(map: Map, stored: dict[tuple[Map, int], Stored]) -> MapUse:
    blend = map.blend
    channels = [stored.get((map, n), int(value) / 255) for n, value in enumerate(map.pixels[0, 0])]
    # Without a table of salience, seams are plainly feathered.
    sharpness = 0 if blend.feather and blend.salience is None else blend.sharpness
    return MapUse(channels, sharpness, blend.lift, blend.opacity, map.exact)

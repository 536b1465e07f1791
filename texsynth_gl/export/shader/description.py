"""What every engine's files are written from. shader.json holds the same."""

from typing import Literal

from msgspec import Struct

from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.export.outputs import transparency
from texsynth_gl.export.shader import far
from texsynth_gl.export.shader.index import BORDER, RGB_SHIFTS, Grid
from texsynth_gl.export.shader.maps import Map
from texsynth_gl.export.shader.pages import page_of
from texsynth_gl.synthesis.backend import SHARPEST

PREFIX = "texsynth_"
_RAMP_SAMPLES = 4  # as in Axis.stretched
_WIDE_LEVEL = 2  # as in synthesis/pixels/taps.py

Floats = tuple[float, float]


class Sampler(Struct, frozen=True):
    """All of them repeat, and none is decoded from sRGB."""

    file: str
    filter: Literal["nearest", "linear", "mipmap"]
    size: Pair
    channels: int


class MapUse(Struct, frozen=True):
    """Where a map's picture has its two parts, and how it is mixed on a seam.

    With no `sharpness` the strongest claim takes all.
    """

    atlas: Rect
    far: Rect
    sharpness: int | None
    evened_channels: int
    lift: int
    opacity: bool
    exact: bool

    @property
    def blend(self) -> str:
        """The same word for maps that can share their weights."""
        return "whole" if self.sharpness is None else f"sharp{self.sharpness}"


class Description(Struct, frozen=True, kw_only=True):
    """Lengths count pixels of the exemplar. templates/surface.glsl.j2 shows what each is for."""

    name: str
    engine: str
    samplers: dict[str, Sampler]
    maps: dict[str, MapUse]
    transparency: Literal["none", "cut", "blend"]
    period: Pair
    origin: Pair
    atlas: Pair
    exemplar: Rect
    margin: Pair
    modulus: Pair
    spacing: int
    feather: bool
    wide: bool
    border: int
    overhang: Pair
    ramp: Floats
    far_texel: int


def describe(name: str, engine: str, grid: Grid, maps: list[Map]) -> Description:
    program, level = grid.program, grid.sheet.level
    samplers = {"index": (grid.size, 3 + (max(grid.modulus) > RGB_SHIFTS), "nearest")}
    if (salience := maps[0].blend.salience) is not None:
        samplers["salience"] = salience.shape[1::-1], 1, "nearest"
    for one in maps:
        samplers[one.name] = page_of(grid, one).size, one.pixels.shape[2], "mipmap"
        if one.evened_channels:
            # An unfiltered fetch is cheaper. Its steps would show from close by in the colours,
            # or in anything smooth.
            hidden = one.name == "orm" and 2 * (one.blend.sharpness or 0) > SHARPEST
            filter = "nearest" if hidden else "linear"
            samplers[f"{one.name}_even"] = grid.size, one.evened_channels, filter
    (across, down), (width, height) = program.axes, grid.period
    ramp = _RAMP_SAMPLES * level.spacing
    return Description(
        name=name,
        engine=engine,
        samplers={
            PREFIX + key: Sampler(f"{key}.png", filter, size, channels)  # type: ignore[arg-type]
            for key, (size, channels, filter) in samplers.items()
        },
        maps={one.name: _use(grid, one) for one in maps},
        transparency=transparency(program.material),
        period=grid.period,
        origin=grid.origin,
        atlas=level.size,
        exemplar=program.material.layout.pieces[0].place,
        margin=grid.margin,
        modulus=grid.modulus,
        spacing=level.spacing,
        feather=program.summary.feather,
        wide=program.summary.feather and salience is None and level.number <= _WIDE_LEVEL,
        border=BORDER,
        overhang=(across.overhang(level.number), down.overhang(level.number)),
        ramp=(min(ramp, width / 2), min(ramp, height / 2)),
        far_texel=far.texel_of(grid),
    )


def _use(grid: Grid, map: Map) -> MapUse:
    blend, page = map.blend, page_of(grid, map)
    # Without a table of salience, seams are plainly feathered.
    sharpness = 0 if blend.feather and blend.salience is None else blend.sharpness
    return MapUse(
        page.atlas, page.far, sharpness, map.evened_channels, blend.lift, blend.opacity, map.exact
    )

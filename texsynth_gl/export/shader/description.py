"""The numbers that describe an exported shader. Every engine's templates are filled from them.

shader.json holds the same structures, so the names and order of their fields are a public
format.
"""

import math
from collections.abc import Collection, Iterable
from typing import Literal

from msgspec import Struct

from texsynth_gl.export.outputs import Transparency
from texsynth_gl.image.geometry import Pair, Rect

FloatPair = tuple[float, float]


class SamplerSpec(Struct, frozen=True):
    """How an engine is to load one picture. Every picture repeats, and none is decoded as sRGB."""

    file: str
    filter: Literal["linear", "mipmap"]
    size: Pair
    channels: int


def megabytes(samplers: Iterable[SamplerSpec]) -> int:
    """The video memory that these pictures take as RGBA8, with their mipmaps, rounded up."""
    texels = (math.prod(one.size) * (4 / 3 if one.filter == "mipmap" else 1) for one in samplers)
    return math.ceil(4 * sum(texels) / 1e6)


class IndexLayout(Struct, frozen=True):
    """Where the parts of index.png lie, in its texels. index.py has a diagram.

    - `plane_width` is the distance from one plane to the next: the shifts, then the offsets.
    - `directory` is the corner of the table that gives each block's slot.
    - `salience` is the place of the table of salience, if seams use one. That table has
      `salience_size` entries, and is cut into three strips, one in each colour channel.
    - `drift` is the place of the table of drift.py, and `waterlines` that of covers.py, if any.
    """

    plane_width: int
    directory: Pair
    salience: Rect | None
    salience_size: Pair
    drift: Rect | None
    waterlines: Rect | None


class PageSpec(Struct, frozen=True):
    """A page: a picture that holds up to four channels of the maps (see pages.py).

    `atlas` and `far` are the places of its two parts. `maps` names the map of each channel. An
    `exact` page holds ids or the like, which must not be interpolated. If the atlas is
    `prefiltered` (see prefilter.py), that is its texels for each pixel of a render, and else 0.
    """

    atlas: Rect
    far: Rect
    exact: bool
    maps: list[str]
    prefiltered: float


class StoredChannel(Struct, frozen=True):
    """Where one channel of a map is: in `channel` of the picture `page`.

    `offset` is the number of the index's channel of offsets that evens its seams, if any does.
    `drift` is how much it rises with each channel of the index's table of drift, if it does.
    """

    page: str
    channel: int
    offset: int | None
    drift: list[float] | None


class MapSpec(Struct, frozen=True):
    """How the shader makes one map.

    - `channels` has a number from 0 to 1 in place of any channel that is the same everywhere.
    - `sharpness` says how far the stronger patch prevails on a seam. With None it takes the whole
      pixel.
    - `lift` limits the offsets: a value moves away from black or white by at most `lift` times its
      distance from there.
    - With `opacity`, the last channel weights the others. An `exact` map is never interpolated.
    """

    channels: list[StoredChannel | float]
    sharpness: int | None
    lift: int
    opacity: bool
    exact: bool

    @property
    def blend(self) -> str:
        """Names the map's weights in the shader. Maps of equal sharpness share one set."""
        return "whole" if self.sharpness is None else f"sharp{self.sharpness}"

    @property
    def evened(self) -> bool:
        """Whether any channel has offsets to even its seams."""
        return any(one.offset is not None for one in self.channels if not isinstance(one, float))


class LookupSpec(Struct, frozen=True, kw_only=True):
    """The numbers that draw one material, as templates/lookup.glsl.j2 uses them.

    Lengths count pixels of the exemplar, and pairs are (x, y).

    - `index` names the index's picture, and `layout` says where its parts lie.
    - `offsets` names, for each channel of offsets in the index, the map that it evens.
    - `period` is the size after which the surface repeats, which UVs from 0 to 1 cover.
    - The index covers a `tile`, which fits `repeats` times into the period. `origin` is the place
      of UV 0, 0 in the tile. The table of drift fits `drift_repeats` times into the period.
    - `atlas` is the size of the atlas, and `exemplar` the place of the first exemplar in it.
    - `margin` and `modulus` decode a shift, as `SampleGrid` describes.
    - `spacing` is the distance between samples.
    - `feather` blends patches over one sample. With `wide`, as in some old scenes, over three.
    - `border` and `block` are `BORDER` and `BLOCK` of index.py.
    - `overhang` is how far the samples run past a tile that is no multiple of `spacing`. The
      shader makes up for it within `ramp` of the tile's edges.
    - `far_texel` is the size of one texel of the far pictures.
    """

    index: str
    layout: IndexLayout
    pages: dict[str, PageSpec]
    maps: dict[str, MapSpec]
    offsets: list[str]
    period: Pair
    tile: Pair
    repeats: Pair
    drift_repeats: Pair
    origin: FloatPair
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
    ramp: FloatPair
    far_texel: int

    def blends(self, wanted: Collection[str]) -> dict[str, int | None]:
        """The sets of weights that the `wanted` maps need: the name and sharpness of each."""
        stored = (name for page in self.pages.values() for name in page.maps)
        return {self.maps[key].blend: self.maps[key].sharpness for key in stored if key in wanted}

    def pages_for(self, wanted: Collection[str]) -> dict[str, PageSpec]:
        """The pages that hold any of the `wanted` maps."""
        return {name: page for name, page in self.pages.items() if set(page.maps) & set(wanted)}

    def offset_planes_for(self, wanted: Collection[str]) -> dict[int, list[str]]:
        """The index's planes of offsets that `wanted` needs, with the map of each channel."""
        planes = {n // 3: self.offsets[n : n + 3] for n in range(0, len(self.offsets), 3)}
        return {plane: names for plane, names in planes.items() if set(names) & set(wanted)}


class CoverSpec(Struct, frozen=True):
    """The numbers that lay one overlay, as templates/layers.glsl.j2 uses them.

    Heights run from 0 to 1. Most fields are those of the engine's `Covering`, as fractions.

    - `picture` names the cover picture (see covers.py), and `start` is the UV offset into it.
    - The share that is covered is `share`, times the picture's if the overlay is `masked`. `live`
      names the shader's input that takes the place of `share`, if there is one.
    - The picture's noise is read once for each of the `waves`, at the UVs plus `noise_start` times
      that pair. The sum is multiplied by `noise`, and then has the spread `noise_spread`. Its
      largest patches are `noise_size` pixels of the base wide.
    - The overlay's heights are moved from `over_mean` to the base's `mean`, and scaled by `gain`.
    - `spread` is how much the base's heights vary.
    - The waterlines in the overlay's index run from minus `reach` to `reach`.
    - `lift` is the overlay's thickness, `sharpness` that of its edge, and `shade` the occlusion
      beside the edge.
    - Once a screen pixel is `blurred` pixels wide, the mean share starts to replace the heights.
    - The `unblended` maps show either the overlay or what is below it, and never a mixture.
    """

    picture: str
    start: FloatPair
    masked: bool
    share: float
    live: str | None
    waves: list[Pair]
    noise_start: FloatPair
    noise: float
    noise_spread: float
    noise_size: float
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


class SurfaceSpec(LookupSpec, frozen=True, kw_only=True):
    """A whole surface: the look-up of the base material, and the overlays from the lowest up.

    `stem` starts every name in the shader, `outputs` are the maps that the shader returns, and
    `samplers` are the pictures by the names of their uniforms. `real_width` is the metres across
    the base's `exemplar`, if known.
    """

    name: str
    engine: str
    mapping: str
    stem: str
    outputs: list[str]
    overlays: list[tuple[LookupSpec, CoverSpec]]
    samplers: dict[str, SamplerSpec]
    transparency: Transparency
    real_width: float | None = None

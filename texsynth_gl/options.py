"""The keyword arguments of `Texture`, `replace` and `open`, as editors and type checkers see them.

Nothing here is checked at run time: settings.py does that. None stands for an option's default.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, Protocol, TypedDict

from texsynth_gl.files.atomic import StrPath
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.material.roles import AlphaName
from texsynth_gl.settings import ColourSource, Feature, Reroll, Stroke

if TYPE_CHECKING:
    from texsynth_gl.methods import Method


class PILImage(Protocol):
    """Stands for Pillow's class, which is slow to import."""

    def getbands(self) -> tuple[str, ...]: ...


Image = StrPath | Array | PILImage | Picture
EachExemplar = Image | Sequence[Image]  # with several exemplars, one image for each
PresetName = Literal["unreal", "unity", "godot", "gltf", "materialx"]
MethodName = Literal["order-independent", "wei-levoy", "direct-neighbor"]


# Written by tools/options.py from settings.py. Run that; don't edit this class.
class SettingOptions(TypedDict, total=False):
    real_width: float | None
    color_from: ColourSource | None
    hue: float | None
    saturation: float | None
    brightness: float | None
    contrast: float | None
    relief: float | None
    roughness: float | None
    crop: tuple[int, int, int, int] | None
    seed: int | None
    randomness: float | Sequence[float] | None
    variation: float | None
    variation_size: int | None
    search: Literal["auto", "kcoherence", "walk"] | None
    lattice: Literal["auto", "off"] | tuple[float, float] | None
    shapes: Literal["auto", "grain", "things", "joints", "lines", "planks", "heap"] | None
    feature_size: int | None
    coarsest: int | None
    finest: int | None
    passes: int | None
    penalty: float | None
    neighbor_weight: float | None
    edges: Literal["auto", "dark", "bright", "off"] | None
    feather: bool | None
    even_seams: bool | None
    corners: tuple[tuple[int, int], tuple[int, int], tuple[int, int], tuple[int, int]] | None
    flatten: bool | None
    derive: bool | None
    relief_detail: float | None
    invert_relief: bool | None
    wrap: Literal["auto", "both", "x", "y", "off"] | None
    flips: bool | None
    turns: bool | None
    match: Sequence[str] | None
    tile: tuple[int, int] | None
    variant: int | None
    scale: float | None
    density: float | None
    angle: float | None
    canvas: tuple[int, int] | None
    guide_weight: float | None
    extend: bool | None
    features: Sequence[Feature] | None
    rerolls: Sequence[Reroll] | None
    strokes: Sequence[Stroke] | None


class Options(SettingOptions, total=False):
    """The settings, and the options that are not settings: images, layers, and what to render."""

    maps: Mapping[str, EachExemplar] | None
    roles: Mapping[str, str] | Mapping[str | None, str] | None
    alpha: AlphaName | None
    labels: EachExemplar | None
    sample_mask: EachExemplar | None
    source_randomness: EachExemplar | None
    target_labels: Image | None
    transfer: Image | None
    output_randomness: Image | None
    inpaint: Image | None
    overlays: Sequence[Overlay] | None
    decals: Sequence[Decal] | None

    size: int | tuple[int, int] | None
    origin: tuple[int, int] | None
    backend: Literal["auto", "gl", "cpu"] | None
    method: "MethodName | Method | None"


class Changes(Options, total=False):
    """The options of `replace` and `open`, which can also give a texture other exemplars."""

    exemplar: EachExemplar

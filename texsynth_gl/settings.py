"""Every setting of a texture, declared once with its type, bounds, default and description.

Validation, the command's flags, the viewer's controls and scene files all read these declarations,
and tools/options.py writes the types for editors from them. Positions and radii are in pixels.
"""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from texsynth_gl.errors import InputError

MAX_POSITION = 1 << 30  # the output reaches this many pixels from the origin
MAX_PERIOD = 1 << 20  # the longest side of a tile
MAX_RADIUS = 16384
SCALES = 1 / 64, 16  # the least and the most
TONES = 32  # in a palette

Position = Annotated[int, Meta(ge=-2 * MAX_POSITION, le=2 * MAX_POSITION)]
Point = tuple[Position, Position]
Share = Annotated[float, Meta(ge=0, le=1)]
Byte = Annotated[int, Meta(ge=0, le=255)]
Radius = Annotated[int, Meta(ge=1, le=MAX_RADIUS)]
Period = Annotated[int, Meta(ge=0, le=MAX_PERIOD)]
Side = Annotated[int, Meta(ge=1, le=MAX_PERIOD)]
Variation = Annotated[float, Meta(ge=0, le=2)]
Repeats = Annotated[float, Meta(ge=0, le=1024)]
Factor = Annotated[float, Meta(ge=0, le=8)]
_Lab = Annotated[float, Meta(ge=-1e5, le=1e5)]
# Whose pixels a field's numbers count. A feature starts with a place in the exemplar.
Length = Literal["output", "exemplar", "exemplar:output"]
Spacing = Literal[1, 2, 4, 8, 16, 32, 64, 128, 256, 512]

# The images that strokes can paint on. `OUTPUT_LAYERS` lie over the output, the rest the exemplar.
Layer = Literal[
    "source_randomness", "sample_mask", "labels", "inpaint", "output_randomness", "target_labels"
]
OUTPUT_LAYERS = ("output_randomness", "target_labels")


class Feature(Struct, frozen=True, forbid_unknown_fields=True):
    """The disc of the exemplar around `source`, placed at `position` in the output.

    Within `radius` the output equals the exemplar. Out to `outer` only the coarse shapes are held,
    so that the surroundings can blend in: by default half as far again, or as far as it takes to go
    round whole shapes. The `free` finest levels are left to their randomness, which makes each copy
    differ a little.
    """

    source: Point
    position: Point
    radius: Radius
    outer: Radius | None = None
    free: Annotated[int, Meta(ge=0, le=16)] = 0


class Reroll(Struct, frozen=True, forbid_unknown_fields=True):
    """The disc of the output around `position`, given other content; each `number` gives another.

    Nothing changes beyond one and a half radii.
    """

    position: Point
    radius: Radius
    number: Annotated[int, Meta(ge=0, le=65535)] = 0


class Stroke(Struct, frozen=True, forbid_unknown_fields=True):
    """A round brush drawn through `points`, over the image of the same name as `layer`.

    `value` is a grey from 0 to 1, or on a label layer a colour of three bytes. None erases the
    layer's earlier strokes.
    """

    layer: Layer
    points: Annotated[tuple[Point, ...], Meta(min_length=1, max_length=100_000)]
    radius: Radius
    # Not tuple[Byte, Byte, Byte]: beside a bounded float, that crashes msgspec 0.23.
    value: Share | Annotated[tuple[Byte, ...], Meta(min_length=3, max_length=3)] | None


class Palette(Struct, frozen=True, forbid_unknown_fields=True):
    """What `color_from` keeps of the picture called `name`, in Oklab.

    `tones` are the mean colours of equal shares of its pixels, darkest first. `spread` is the
    covariance (aa, ab, bb) of the pixels' chroma about their tone's.
    """

    name: str
    tones: Annotated[tuple[tuple[_Lab, _Lab, _Lab], ...], Meta(min_length=TONES, max_length=TONES)]
    spread: tuple[_Lab, _Lab, _Lab]


if TYPE_CHECKING:  # Users give anything that `Texture` takes, and it is read into a palette.
    ColourSource = Any
else:
    ColourSource = Palette


def declare(description: str, label: str | None = None, **display: Any) -> Meta:
    """The last annotation of a field of `Settings`, `Overlay` or `Decal`: how users meet it.

    `description` says what the field does to the picture. `label` names its control in the viewer.
    `display` holds what the type and bounds don't tell the viewer, as fields of `Control` in
    viewer/controls.py: a slider's `unit` and `span`, or the `words` for each choice.

    A field with a `length` counts pixels, and its flag takes units such as metres too. The unit
    "px" implies pixels of the output.
    """
    if display.get("unit") == "px":
        display.setdefault("length", "output")
    return Meta(description=description, title=label, extra=display)


# A decal takes its angle by position, so this can't be a field of `Adjustments`.
Angle = Annotated[
    float,
    Meta(ge=-1e6, le=1e6),
    declare("Turns the material anticlockwise, in degrees.", unit="°", span=(0, 360), slow=True),
]


class Adjustments(Struct, frozen=True, kw_only=True):
    """The fields that a texture shares with each of its overlays and decals."""

    real_width: Annotated[
        Annotated[float, Meta(ge=1e-4, le=1e6)] | None,
        declare(
            "How wide the exemplar is in metres, before any crop. A download may say.",
            "Real width",
            unit="m",
            span=(0.02, 100),
        ),
    ] = None
    color_from: Annotated[
        ColourSource | None, declare("Takes the palette of this picture or material.")
    ] = None
    hue: Annotated[
        float,
        Meta(ge=-1e6, le=1e6),
        declare(
            "Turns the hues by so many degrees: red towards yellow.", unit="°", span=(-180, 180)
        ),
    ] = 0.0
    saturation: Annotated[
        Factor, declare("Multiplies the colourfulness; 0 is grey.", span=(0, 2))
    ] = 1.0
    brightness: Annotated[Factor, declare("Multiplies the lightness.", span=(0, 2))] = 1.0
    contrast: Annotated[
        Factor, declare("Multiplies the differences from the mean lightness.", span=(0, 2))
    ] = 1.0
    relief: Annotated[
        Factor,
        declare("Scales slopes, heights and occlusion, derived or given.", span=(0, 4)),
    ] = 1.0
    roughness: Annotated[
        Share | None, declare("Moves a derived or given roughness map to this mean; 0 is a mirror.")
    ] = None
    crop: Annotated[
        tuple[Position, Position, Side, Side] | None,
        declare(
            "Uses only this part of the first exemplar: its left, top, width and height.",
            length="exemplar",
        ),
    ] = None


class Settings(
    Adjustments, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True
):
    """The controls of a texture. None and "auto" leave the choice to the analysis."""

    seed: Annotated[
        int, Meta(ge=0, lt=1 << 32), declare("Picks another texture from the same exemplar.")
    ] = 0
    randomness: Annotated[
        Share | Annotated[tuple[Share, ...], Meta(min_length=1, max_length=32)] | None,
        declare(
            "0 repeats the exemplar, 0.5 shuffles whole patches, 1 breaks them up as well. "
            "A list gives each level its own value, coarsest first."
        ),
    ] = None
    variation: Annotated[
        Variation,
        declare(
            "How much content and tone change over distances larger than the exemplar; 0 for not "
            "at all.",
            "Variation",
        ),
    ] = 1.0
    variation_size: Annotated[
        Side | None,
        declare(
            "The width of the broadest regions of variation, in output pixels; by default four "
            "exemplars.",
            "Region size",
            unit="px",
            span=(64, 65536),
        ),
    ] = None
    search: Annotated[
        Literal["auto", "kcoherence", "walk"],
        declare(
            "How seams are mended: kcoherence keeps patches whole, walk reshapes them.",
            "Search",
            words={"auto": "Automatic", "kcoherence": "Keep patches", "walk": "Reshape"},
            tip="How seams are mended: by keeping patches whole, or by reshaping them.",
        ),
    ] = "auto"
    lattice: Annotated[
        Literal["auto", "off"] | tuple[Repeats, Repeats],
        declare(
            "Keeps bricks, planks and tiles in line. Two numbers say how often the pattern "
            "repeats across and down the exemplar, 0 for not at all."
        ),
    ] = "auto"
    shapes: Annotated[
        Literal["auto", "grain", "things", "joints", "lines", "planks", "heap"],
        declare(
            "What the picture is made of, which decides where patches are cut: plain grain, "
            "things on a ground, a heap of round things, stones with joints, lines that run right "
            "across, or planks with ends.",
            "Made of",
        ),
    ] = "auto"
    feature_size: Annotated[
        Annotated[int, Meta(ge=2, le=16384)] | None,
        declare(
            "The side of the patches that are copied whole. Smaller gives more variety.",
            "Patch size",
            unit="px",
            length="exemplar",
            span=(8, 1024),
            slow=True,
        ),
    ] = None
    coarsest: Annotated[
        Spacing | None,
        declare("Spacing of the first corrected level. Larger reshapes more around each seam."),
    ] = None
    finest: Annotated[
        Spacing | None,
        declare("Spacing of the last corrected level. Smaller gives crisper seams, and is slower."),
    ] = None
    passes: Annotated[
        Annotated[int, Meta(ge=0, le=16)] | None,
        declare("Correction passes on each level. More hide seams better, and look blander."),
    ] = None
    penalty: Annotated[
        Annotated[float, Meta(ge=0, le=15)] | None,
        declare(
            "Extra cost of jumping to another part of the exemplar. Higher keeps larger pieces."
        ),
    ] = None
    neighbor_weight: Annotated[
        Share, declare("The say that direct neighbours have in a match. Higher avoids hard cuts.")
    ] = 0.5
    edges: Annotated[
        Literal["auto", "dark", "bright", "off"],
        declare("Which outlines to keep closed: dark joints, bright veins, or with auto both."),
    ] = "auto"
    feather: Annotated[
        bool | None,
        declare("Blends patch borders. Without it, only the exemplar's colours appear."),
    ] = None
    even_seams: Annotated[
        bool | None,
        declare(
            "Spreads a seam's difference in level into both sides, on every map.", "Even out seams"
        ),
    ] = None
    corners: Annotated[
        tuple[Point, Point, Point, Point] | None,
        declare(
            "Undoes tilt and perspective: the corners of a rectangle on the first exemplar's "
            "surface, clockwise from the top left. Only that part is used."
        ),
    ] = None
    flatten: Annotated[
        bool | None,
        declare(
            "Evens out the light across a photo; by default, where it is uneven.",
            "Even out lighting",
        ),
    ] = None
    derive: Annotated[
        bool | None,
        declare(
            "Adds estimates of the height, normal, roughness and ao maps that are missing; "
            "by default, for presets and shaders.",
            "Derive",
            words={None: "For engines", True: "For every export", False: "Never"},
            tip="When missing maps are estimated: for presets, shaders and lit views, or always.",
        ),
    ] = None
    relief_detail: Annotated[
        Share,
        declare(
            "In a relief derived from colours, 0 favours broad shapes and 1 fine grain.",
            "Fine detail",
        ),
    ] = 0.5
    invert_relief: Annotated[
        bool, declare("Turns a relief derived from colours inside out.", "Invert")
    ] = False
    wrap: Annotated[
        Literal["auto", "both", "x", "y", "off"],
        declare(
            "The directions in which the exemplar itself tiles.",
            "Photo tiles",
            words={
                "auto": "Automatic",
                "both": "Both ways",
                "x": "Across",
                "y": "Down",
                "off": "No",
            },
            names_automatic=True,
        ),
    ] = "auto"
    flips: Annotated[
        bool, declare("Also draws on mirror images of the exemplar.", "Mirror images")
    ] = False
    turns: Annotated[
        bool | None,
        declare(
            "Also draws on quarter turns of the exemplar; by default, where one material gives "
            "way to another across a photo.",
            "Quarter turns",
        ),
    ] = None
    match: Annotated[
        tuple[str, ...], declare("Maps, such as height, that take part in matching beside colour.")
    ] = ()
    tile: Annotated[
        tuple[Period, Period],
        declare(
            "Makes the output repeat after this width and height; 0 for never.", length="output"
        ),
    ] = (0, 0)
    variant: Annotated[
        int,
        Meta(ge=0, le=65535),
        declare(
            "Picks another tile with the same border, so that any two join; 0 is the plain one."
        ),
    ] = 0
    scale: Annotated[
        float,
        Meta(ge=SCALES[0], le=SCALES[1]),
        declare(
            "Output pixels for each pixel of the exemplar.",
            "Scale",
            steps=(0.25, 0.5, 1.0, 2.0, 4.0),
        ),
    ] = 1.0
    density: Annotated[
        Annotated[float, Meta(gt=0, le=1e9)] | None,
        declare("Output pixels in a metre. With the real width, this decides the scale."),
    ] = None
    angle: Angle = 0.0
    canvas: Annotated[
        tuple[Side, Side] | None,
        declare(
            "Stretches target labels, a transfer picture and output randomness to this size.",
            length="output",
        ),
    ] = None
    guide_weight: Annotated[
        float,
        Meta(ge=0, le=16),
        declare(
            "Higher follows labels or a picture more closely, lower keeps the texture truer.",
            "Strength",
            unit="",
            span=(0.01, 4),
        ),
    ] = 1.0
    extend: Annotated[
        bool, declare("Keeps the first exemplar intact at 0,0 and grows the texture around it.")
    ] = False
    features: Annotated[
        tuple[Feature, ...],
        Meta(max_length=100_000),
        declare("Pieces of the exemplar put in place.", length="exemplar:output"),
    ] = ()
    rerolls: Annotated[
        tuple[Reroll, ...],
        Meta(max_length=100_000),
        declare("Parts of the output made anew.", length="output"),
    ] = ()
    strokes: Annotated[
        tuple[Stroke, ...],
        Meta(max_length=100_000),
        declare("Painting over fields, masks and labels."),
    ] = ()

    def __post_init__(self) -> None:
        if self.coarsest and self.finest and self.finest > self.coarsest:
            raise InputError(f"`finest` {self.finest} must not be over `coarsest` {self.coarsest}")
        if self.variant and not any(self.tile):
            raise InputError("`variant` needs `tile`; for another endless texture, change `seed`")
        if self.crop and self.corners:
            raise InputError("`crop` and `corners` both choose a part of the photo; give one")
        if any(feature.outer and feature.outer < feature.radius for feature in self.features):
            raise InputError("`features`: an outer radius must be at least the inner one")

    def painted(self, layer: str) -> tuple[Stroke, ...]:
        """The strokes on one layer, in order."""
        return tuple(stroke for stroke in self.strokes if stroke.layer == layer)


def declarations(owner: type[Struct]) -> dict[str, Any]:
    """The annotation of each field of `Settings`, `Overlay` or `Decal`, inherited ones included."""
    return Adjustments.__annotations__ | owner.__annotations__


DECLARED = declarations(Settings)
NAMES = Settings.__struct_fields__
# The fields that the base, overlays and decals all have.
FAMILY = (*Adjustments.__struct_fields__, "angle")
# The two ways to choose a part of the photo, of which only one can be given.
FRAMES = "crop", "corners"
# A change of any of these settings calls for a new analysis.
ANALYSED = (
    *("lattice", "feature_size", "coarsest", "finest", "edges", "feather", "flatten", "wrap"),
    *("flips", "turns", "match", "extend", "shapes"),
)
# These change only maps, and never where a pixel comes from.
SURFACE = "derive", "relief", "relief_detail", "invert_relief", "roughness"
GRADE = "color_from", "hue", "saturation", "brightness", "contrast"


def describe(name: str) -> str:
    """What the setting does to the picture."""
    return DECLARED[name].__metadata__[-1].description


def given(settings: Settings) -> dict[str, Any]:
    """The settings that differ from their defaults."""
    values, defaults = msgspec.structs.asdict(settings), msgspec.structs.asdict(Settings())
    return {name: value for name, value in values.items() if value != defaults[name]}


def defaults_of(*names: str) -> dict[str, Any]:
    """The default value of each of these settings."""
    return {name: getattr(Settings(), name) for name in names}


def validate(values: Mapping[str, Any], base: Settings | None = None) -> Settings:
    """`base` with these values, each checked against its declaration. None restores a default."""
    checked = given(base) if base else {}
    if any(values.get(name) is not None for name in FRAMES):  # one takes the other's place
        checked = {name: value for name, value in checked.items() if name not in FRAMES}
    if "density" in checked and {"scale", "density"} & set(values):  # which decided the scale
        checked = {name: one for name, one in checked.items() if name not in ("scale", "density")}
    for name, value in values.items():
        if name not in NAMES:
            raise InputError(f"{name!r} is not a setting; the settings are {', '.join(NAMES)}")
        if value is None:
            checked.pop(name, None)
            continue
        try:
            plain = msgspec.to_builtins(value, enc_hook=lambda item: item.tolist())  # for NumPy's
            checked[name] = msgspec.convert(plain, DECLARED[name])
        except (msgspec.ValidationError, AttributeError, TypeError) as error:
            raise InputError(f"`{name}` can't be {value!r:.60}: {_wanted(name, error)}") from None
    if "variant" not in values and not any(checked.get("tile", ())):  # it goes with its tile
        checked.pop("variant", None)
    return Settings(**checked)


def _wanted(name: str, error: Exception) -> str:
    """Why a value was refused, in a user's words and not msgspec's."""
    if not isinstance(error, msgspec.ValidationError):
        return "use plain numbers, strings and tuples"
    choices = choices_of(name)
    if choices and "enum" in str(error):
        return f"choose from {', '.join(map(str, choices))}"
    text = re.sub(r"`(int|float)`", "a number", str(error)).replace("`", "").replace("$", name)
    return text[0].lower() + text[1:]


def _choices(annotation: Any) -> list[Any]:
    arguments = getattr(annotation, "__args__", ())
    if getattr(annotation, "__origin__", None) is Literal:
        return list(arguments)
    return [choice for argument in arguments for choice in _choices(argument)]


def choices_of(name: str, owner: type[Struct] = Settings) -> list[Any]:
    """The fixed words or numbers that a field accepts, if it has any."""
    return _choices(declarations(owner)[name])

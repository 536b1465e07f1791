"""The decisions behind a texture, which the analysis takes and a scene stores.

The engine reads them and never asks how old a scene is. So new textures can be retuned, in
analysis/automatic.py, without changing a pixel of saved ones.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

SLOPE_BITS = 10
PROBES, HALVED = 16, -128  # as in shaders/weed.frag

Kind = Literal["grain", "things", "joints", "lines", "planks", "heap"]
Flattening = Literal["off", "brightness", "tones", "light"]
Place = Annotated[int, Meta(ge=0, lt=16384)]
Length = Annotated[int, Meta(ge=8, le=16384)]
Count = Annotated[int, Meta(ge=0, le=16)]
Percent = Annotated[int, Meta(ge=0, le=100)]
Cost = Annotated[int, Meta(ge=0, le=1 << 18)]
Weight = Annotated[int, Meta(ge=0, le=4096)]
Weights = tuple[Weight, Weight, Weight, Weight]
Lift = Annotated[int, Meta(ge=0, le=256)]


class Stored(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Part of a scene. A field at its default is left out, so adding a field changes neither the
    saved form nor the fingerprint of a scene that lacks it. A default must never change."""


class PhotoTreatment(Stored, frozen=True):
    """The part of a `Treatment` that each exemplar of a mix has for itself."""

    flatten: Flattening = "off"
    wraps: tuple[bool, bool] = (False, False)
    rim: tuple[Place, Place, Place, Place] = (0, 0, 0, 0)


class Treatment(Stored, frozen=True):
    """What is done to the pictures themselves.

    `flatten` evens out nothing, or the `light`, in a way that keeps the directions in which the
    photo `wraps`. Earlier releases evened its brightness or all its tones, by polynomials.
    `palettes` keeps pixel art and ID maps from being mixed. A `rim` is a frame round the photo,
    which is never copied: its pixels on the left, top, right and bottom.
    """

    flatten: Flattening = "off"
    palettes: bool = True
    # Whether resizing averages colour as light, keeps a cut-out's cover and doesn't ring, and
    # mixed exemplars are brought into one colour space.
    faithful: bool = True
    # The axis along which a trim's bands are stacked, where `flips` must leave them in place.
    trim: Literal[0, 1] | None = None
    wraps: tuple[bool, bool] = (False, False)
    rim: tuple[Place, Place, Place, Place] = (0, 0, 0, 0)
    # For each exemplar after the first. An exemplar that is not listed is treated like the first.
    others: tuple[PhotoTreatment, ...] = ()

    def of(self, exemplar: int) -> PhotoTreatment:
        if 0 < exemplar <= len(self.others):
            return self.others[exemplar - 1]
        return PhotoTreatment(self.flatten, self.wraps, self.rim)


class Quilting(Stored, frozen=True, kw_only=True, tag="quilting"):
    """The layout of versions 1 and 2: patches placed in floats, and cut without turning back.

    It compares `candidates` patches. If `spaced` it keeps copies of a thing apart, `landmarks`
    most, and with `planks` each row of cells keeps to the same ones. A cut may move `swing` eighths
    of a cell, and may avoid `outlines`. A plank is bent into line by up to `bend` of a turn.
    """

    candidates: Annotated[int, Meta(ge=1, le=16384)]
    spaced: bool
    landmarks: Annotated[tuple[tuple[Place, Place], ...], Meta(max_length=64)]
    planks: bool
    swing: Annotated[int, Meta(ge=0, le=3)]
    outlines: bool
    bend: Annotated[float, Meta(ge=0, le=0.5)]


class Costs(Stored, frozen=True, kw_only=True):
    """What counts against a patch, where unrelated ones differ by 4096 along one border."""

    twin: Cost  # all of it is shown again next door
    landmark: Cost  # a neighbour shows that landmark already
    reuse: Cost  # its group has all of it already
    same_piece: Cost  # for each patch that its group has from the same exemplar
    unchanged: Cost  # it carries on a neighbour, in a tile of about the exemplar's size
    central: Cost  # it is from the middle of a photo, which most patches hold
    unusable: Cost  # all of it is masked out


class Planks(Stored, frozen=True):
    """Planks that are laid whole, each ribbon a course of the lattice.

    `listed` has each one's corner and length, shortest first. The courses' `joint` lies so many
    256ths through a turn. In a regular `bond` each course is
    set on from the last by so many 256ths of a plank.
    """

    listed: Annotated[tuple[tuple[Place, Place, Length], ...], Meta(min_length=1, max_length=1024)]
    joint: Annotated[int, Meta(ge=0, le=255)]
    bond: Annotated[int, Meta(ge=0, le=255)] | None


class Ribbons(Stored, frozen=True, kw_only=True, tag="ribbons"):
    """Patches placed in ribbons and cut to fit, in integers. See engine/layout."""

    # What the analysis took the picture for. Only the numbers below decide anything.
    kind: Kind
    # Whether ribbons are level or upright, and how far they lean for each 2**SLOPE_BITS along.
    horizontal: bool = field(name="level")
    slope: Annotated[int, Meta(ge=-1024, le=1024)]
    # Whether each keeps to one lane of the exemplar.
    lanes: bool
    # A cell tries four times the square of this many patches.
    tries: Annotated[int, Meta(ge=1, le=15)]
    # Under a guide, or beside a photo's own pixels, each try is the best of so many.
    draws: Annotated[int, Meta(ge=1, le=64)]
    costs: Costs
    # How many sixteenths of a cell a cut between ribbons may move, and a crosscut.
    swing: tuple[Annotated[int, Meta(ge=0, le=8)], Annotated[int, Meta(ge=0, le=8)]]
    # A patch keeps so many sixteenths of its side clear of a photo's edges, as room for its cuts.
    margin: Count
    # How hard a cut between two exemplars is drawn to a winding line.
    winding: Annotated[int, Meta(ge=0, le=256)]
    # What a cut costs, and a crosscut: see shaders/seam.frag and steps.frag.
    weights: Weights
    crosswise: Weights
    closing: Weights
    # A course is bent into line by up to so many 4096ths of a turn.
    bend: Annotated[int, Meta(ge=0, le=2048)]
    # Things of up to so many samples across are taken away if a cut goes through them.
    weeding: Annotated[int, Meta(ge=0, le=128)] = 0
    # With these, nothing is tried or cut but for rerolls and sketches.
    planks: Planks | None = None


class Dabs(Stored, frozen=True):
    """The round patches of rerolls, in percent.

    The `outline` runs between two shares of the radius. The `largest` radius is a share of a patch,
    and so is the least room for joining a feature's `surroundings` on.
    """

    outline: tuple[Annotated[int, Meta(ge=10, le=100)], Annotated[int, Meta(ge=100, le=150)]]
    largest: Annotated[int, Meta(ge=25, le=100)]
    surroundings: Percent


class Fixes(Stored, frozen=True, kw_only=True):
    """Corrections that are on for every new texture, and off in scenes saved before them."""

    # Whether a reroll keeps its distance from a photo's known pixels, and from small maps' filters.
    strict_rerolls: bool = False
    # Whether dabs keep a feather's width from what is masked out, and none lies beyond its reroll.
    confined_dabs: bool = False
    # Whether `scale` filters with weights in integers, and so on the back end.
    integer_scaling: bool = False
    # Whether a tile fades the opposite edges of an overlay's mask into each other, if they differ.
    joins_masks: bool = False
    # Whether overlays and decals are filtered as the base is: as light, weighed by their opacity,
    # and with pixel art unblended.
    faithful_layers: bool = False
    # Whether maps and coordinates stay in step with the colours far from the origin, where their
    # ratio is no whole number of 65536ths.
    exact_ratios: bool = False
    # Whether a mipmap level of an enlarged texture has all the detail that its pixels can hold.
    sharp_levels: bool = False


EVERY_FIX: dict[str, Any] = dict.fromkeys(Fixes.__struct_fields__, True)


class Rules(Fixes, frozen=True, kw_only=True):
    """All decisions. `passes`, `search`, `penalty` and `even_seams` in the settings prevail."""

    treatment: Treatment
    layout: Ribbons | Quilting
    # Whether a mipmap whose pixels cover half a patch is drawn by chance, and not placed.
    far_mipmaps: bool
    # Whether presets, shaders and the viewer get the missing maps when `derive` doesn't say.
    derives: bool = False

    dabs: Dabs = Dabs((90, 125), 50, 0)

    # Correction. The last of `passes` serves all finer levels.
    passes: Annotated[tuple[Count, ...], Meta(min_length=1, max_length=12)]
    walk: bool
    penalty: Annotated[float, Meta(ge=0, le=15)]
    # A guide's weight at the coarsest level in sixteenths, and the fifths kept at each next one.
    guide_weight: Annotated[int, Meta(ge=0, le=4096)]
    guide_falloff: Annotated[int, Meta(ge=0, le=5)]

    # Blending. With `sharpen`, a map's seams narrow as its grain rises between these two percents.
    sharpen: bool
    grain: tuple[Percent, Percent]
    # Whether the colours' seams are as narrow as can be, whatever their grain.
    crisp_colours: bool = False
    # How narrow every map's seams are, from 0 to 6, if that doesn't go by grain.
    sharpness: Annotated[int, Meta(ge=0, le=6)] | None = None

    # Evening. It reaches so many samples at most, and within that so many twelfths of a patch.
    even: bool
    reach: tuple[Annotated[int, Meta(ge=2, le=32)], Count]
    # See shaders/even.glsl: for most maps, and for those with whole areas of black or white.
    offset_limit: tuple[Lift, Lift] = field(name="lift")

    def __post_init__(self) -> None:
        if self.grain[0] >= self.grain[1]:
            raise ValueError("the range of grain is empty")
        if (self.ribbons or self.quilting.outlines) and not self.sharpen:
            raise ValueError("there is no table of outlines to avoid")

    @property
    def ribbons(self) -> Ribbons | None:
        return self.layout if isinstance(self.layout, Ribbons) else None

    @property
    def quilting(self) -> Quilting:
        assert isinstance(self.layout, Quilting)
        return self.layout

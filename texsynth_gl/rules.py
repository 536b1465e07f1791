"""The rules of a texture: every decision that the analysis takes and a scene stores.

Settings are what the user asks for; rules are what the analysis then chose. The engine reads the
rules and never asks how old a scene is, so new textures can be retuned (in analysis/automatic.py
and analysis/shapes/choices.py) without changing a pixel of saved ones.

Most numbers are integers in a fixed-point unit, so that every back end computes the same. The
bounds keep a damaged scene from overflowing a shader's arithmetic or asking for endless work.
Where a field has `name=`, scene files store it under that older name.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

SLOPE_BITS = 10  # the fractional bits of `Ribbons.slope`
# In the table `things`, as in shaders/weed.frag: the most probes along a thing's outline, and the
# mark of a thing that the photo's edge cuts through.
PROBES, HALVED = 16, -128
DEVIATION = 32  # one standard deviation, in the table `shades`
FIELD_LIMIT = 2.5  # the standard deviations at which the variation's fields are cut off

Kind = Literal["grain", "things", "joints", "lines", "planks", "heap"]
Flattening = Literal["off", "brightness", "tones", "light"]
Place = Annotated[int, Meta(ge=0, lt=16384)]  # an x or y in the atlas, in pixels
Length = Annotated[int, Meta(ge=8, le=16384)]
Count = Annotated[int, Meta(ge=0, le=16)]
Percent = Annotated[int, Meta(ge=0, le=100)]
Cost = Annotated[int, Meta(ge=0, le=1 << 18)]
Weight = Annotated[int, Meta(ge=0, le=4096)]
Weights = tuple[Weight, Weight, Weight, Weight]
Swing = Annotated[int, Meta(ge=0, le=8)]
OffsetLimit = Annotated[int, Meta(ge=0, le=256)]


class Stored(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """The base of everything that a scene stores of its analysis.

    A field at its default is not written. So a new field with a default changes neither the saved
    form nor the fingerprint of an existing scene. For the same reason a default must never change.
    """


class PhotoTreatment(Stored, frozen=True):
    """The part of a `Treatment` that can differ between the exemplars of a mix."""

    flatten: Flattening = "off"
    wraps: tuple[bool, bool] = (False, False)
    rim: tuple[Place, Place, Place, Place] = (0, 0, 0, 0)


class Treatment(Stored, frozen=True):
    """What is done to the pictures before anything is copied from them."""

    # How uneven light is evened out. Only scene versions 1 and 2 have "brightness" and "tones".
    flatten: Flattening = "off"
    # Whether pixel art and ID maps are recognised, and then never blended or filtered.
    palettes: bool = True
    # Whether resizing averages colour as light, keeps a cut-out's cover and doesn't ring, and
    # mixed exemplars are brought into one colour space. Off only in scene versions 1 and 2.
    faithful: bool = True
    # The axis along which a trim's bands are stacked, where `flips` must leave them in place.
    trim: Literal[0, 1] | None = None
    # Whether the photo is flipped and turned although the settings don't ask for it.
    turned: bool = False
    # Whether the photo tiles in x and in y, which evening its light must not spoil.
    wraps: tuple[bool, bool] = (False, False)
    # A frame round the photo that is never copied: its pixels on the left, top, right and bottom.
    rim: tuple[Place, Place, Place, Place] = (0, 0, 0, 0)
    # For each exemplar after the first. An exemplar that is not listed is treated like the first.
    others: tuple[PhotoTreatment, ...] = ()

    def of(self, exemplar: int) -> PhotoTreatment:
        """The treatment of the exemplar with this index."""
        if 0 < exemplar <= len(self.others):
            return self.others[exemplar - 1]
        return PhotoTreatment(self.flatten, self.wraps, self.rim)


class Quilting(Stored, frozen=True, kw_only=True, tag="quilting"):
    """The rules of the layout of scene versions 1 and 2: see scene/frozen/quilting.py."""

    # About how many patches each cell compares.
    candidates: Annotated[int, Meta(ge=1, le=16384)]
    # Whether copies of the same thing are kept apart, and the spots that are kept apart furthest.
    spaced: bool
    landmarks: Annotated[tuple[tuple[Place, Place], ...], Meta(max_length=64)]
    # Whether each row of cells keeps to the same planks of the exemplar.
    planks: bool
    # How far a cut may move from the border between two cells, in eighths of a cell.
    swing: Annotated[int, Meta(ge=0, le=3)]
    # Whether cuts avoid strong outlines.
    outlines: bool
    # How far a plank may be bent into line with the lattice, in periods of the lattice.
    bend: Annotated[float, Meta(ge=0, le=0.5)]


class Costs(Stored, frozen=True, kw_only=True):
    """What counts against a candidate patch when a cell chooses one, besides a poor match.

    For scale, the mismatch of two unrelated patches along one border costs 4096. Each cost below
    is charged in full when its comment holds, and in proportion when it holds in part.
    """

    twin: Cost  # the next cell shows all of the same patch
    landmark: Cost  # the patch holds a landmark, such as a stain, that a neighbour shows already
    reuse: Cost  # the cell's group of 3×3 shows all of the patch already
    same_piece: Cost  # for each patch that the group has from the same exemplar
    unchanged: Cost  # the patch continues a neighbour's, in a tile of about the exemplar's size
    central: Cost  # the patch is from the middle of a photo, which most patches overlap
    unusable: Cost  # all of the patch is masked out
    # How far apart two copies must lie to be no twins, in 256ths of a patch.
    twin_reach: Annotated[int, Meta(ge=256, le=512)] = 294


class Planks(Stored, frozen=True):
    """A floor whose planks are laid whole: each ribbon is one course, and each cell one plank."""

    # The x, y and length of each plank in the atlas, in pixels, shortest first.
    listed: Annotated[tuple[tuple[Place, Place, Length], ...], Meta(min_length=1, max_length=1024)]
    # Where the joint between courses lies, in 256ths of the lattice's period.
    joint: Annotated[int, Meta(ge=0, le=255)]
    # How far each course is shifted from the one before, in 256ths of a plank. None for at random.
    bond: Annotated[int, Meta(ge=0, le=255)] | None


class Ribbons(Stored, frozen=True, kw_only=True, tag="ribbons"):
    """The rules of today's layout, which engine/layout carries out.

    The output is divided into long ribbons, and each ribbon into cells. Each cell takes a patch of
    the exemplar. Then "crosscuts" join the cells of a ribbon, and "cuts" join whole ribbons.
    """

    # Which edition of the layout's code these rules are for: see scene/layouts.py.
    version: Annotated[int, Meta(ge=1)] = 1
    # What the analysis took the picture for. It is only reported; the fields below decide.
    kind: Kind

    # How ribbons run. They are horizontal or vertical, and lean sideways by `slope` pixels for
    # each 2**SLOPE_BITS pixels of their length.
    horizontal: bool = field(name="level")
    slope: Annotated[int, Meta(ge=-1024, le=1024)]
    # Whether each ribbon takes all its patches from one strip (lane) of the exemplar, so that
    # stripes and long boards run on unbroken.
    lanes: bool

    # Choosing patches. Each cell compares 4 × tries² of them. Under a guide, or beside a photo's
    # own pixels, each of those is itself the best of `draws` random ones.
    tries: Annotated[int, Meta(ge=1, le=15)]
    draws: Annotated[int, Meta(ge=1, le=64)]
    costs: Costs

    # Cutting. How far a cut and a crosscut may move from their border, in sixteenths of a cell.
    swing: tuple[Swing, Swing]
    # How far a patch keeps from a photo's edges, to leave its cuts room, in sixteenths of its side.
    margin: Count
    # How strongly a cut between two exemplars is pulled to a winding line, from 0 to 256.
    winding: Annotated[int, Meta(ge=0, le=256)]
    # What one step of a cut costs (shaders/cut_samples.frag): the weights of the two patches'
    # difference, of length, of breaking a shape in one patch only, and of breaking one in both.
    weights: Weights
    # The same for a crosscut.
    crosswise: Weights
    # Further costs among stones (shaders/cut_steps.frag): of a border that no joint closes, of a
    # sliver of stone, and of a joint torn lengthwise. The last is for heaps: the whole cost of a
    # step along the outline of a thing that lies on top.
    closing: Weights

    # How far a patch may be bent into line with the lattice, in 4096ths of the lattice's period.
    bend: Annotated[int, Meta(ge=0, le=2048)]
    # A thing of up to this many samples across is removed if a cut goes through it. 0 for never.
    weeding: Annotated[int, Meta(ge=0, le=128)] = 0
    # Whole planks, which need no comparing or cutting, except for rerolls and painted labels.
    planks: Planks | None = None


class Dabs(Stored, frozen=True):
    """The sizes of dabs, the round patches that rerolls are made of."""

    # The least and the most radius of a dab's cut, in percent of the dab's own radius.
    outline: tuple[Annotated[int, Meta(ge=10, le=100)], Annotated[int, Meta(ge=100, le=150)]]
    # The largest radius of one dab, in percent of a patch's side. A larger reroll takes several.
    largest: Annotated[int, Meta(ge=25, le=100)]
    # The width of the ring round a placed feature in which a cut is sought, in the same unit.
    surroundings: Percent


class Variation(Stored, frozen=True, kw_only=True):
    """How the texture varies over distances larger than the exemplar, at `variation` 1.

    The table `shades` holds the exemplar's blotches: first its content, such as rock against grass,
    and then three principal components of its tone.
    """

    side: Annotated[int, Meta(ge=1, le=16384)]  # of the exemplar, which sets all distances
    regions: bool  # whether the content is which of several exemplars is shown
    steering: Cost  # of a patch whose content is one deviation from what is wanted
    # The content that is wanted, at even steps of the field from -FIELD_LIMIT to FIELD_LIMIT.
    wanted: Annotated[
        tuple[Annotated[int, Meta(ge=-127, le=127)], ...], Meta(min_length=2, max_length=64)
    ]
    shading: tuple[Percent, Percent, Percent]  # how far each component may be changed as tone
    drift: Annotated[int, Meta(ge=0, le=400)]  # of tone, in percent of the blotches' own strength
    levelling: Percent  # how much of the exemplar's own blotches is taken out


class Fixes(Stored, frozen=True, kw_only=True):
    """Switches for corrections that changed pixels.

    The analysis doesn't choose among these: every new texture has all of them (`EVERY_FIX`), and a
    scene that was saved before a fix lacks it, and so renders as it did. To add a fix, add a field
    that defaults to False, and test it where the pixels differ.
    """

    # Rerolls keep clear of a photo's known pixels, and allow for the filters of coarse maps.
    strict_rerolls: bool = False
    # Dabs keep a feather's width from what is masked out, and none lies outside its reroll.
    confined_dabs: bool = False

    # `scale` filters with integer weights, which lets the back end do it.
    integer_scaling: bool = False
    # A map whose resolution is no whole number of 65536ths of the colours' stays in step with them
    # far from the origin.
    exact_ratios: bool = False
    # A mipmap level of an enlarged texture has all the detail that its pixels can hold.
    sharp_levels: bool = False

    # A tile fades the opposite edges of an overlay's mask into each other, if they differ.
    joins_masks: bool = False
    # Overlays and decals are filtered as the base is: as light, weighed by their opacity, and with
    # pixel art unblended.
    faithful_layers: bool = False
    # Unless it says otherwise, an overlay keeps to the low parts, ends in whole stones if it has
    # any, and takes masks that add up to white for splat weights.
    overlay_defaults: bool = False


EVERY_FIX: dict[str, Any] = dict.fromkeys(Fixes.__struct_fields__, True)


class Rules(Fixes, frozen=True, kw_only=True):
    """All the rules of one texture, in the order of the pipeline.

    The settings `passes`, `search`, `penalty` and `even_seams` override them: see engine/tuning.py.
    """

    treatment: Treatment
    layout: Ribbons | Quilting
    # Whether a mipmap level whose pixels cover half a patch or more picks patches at random.
    far_mipmaps: bool
    # Whether presets, shaders and the viewer estimate the missing maps when `derive` isn't set.
    derives: bool = False
    dabs: Dabs = Dabs((90, 125), 50, 0)
    variation: Variation | None = None

    # Correction. The passes on each level, coarsest first; the last number serves all finer ones.
    passes: Annotated[tuple[Count, ...], Meta(min_length=1, max_length=12)]
    # Whether new candidates come from a random walk, and not from the look-alikes of k-coherence.
    walk: bool
    # The extra cost of jumping to another part of the exemplar.
    penalty: Annotated[float, Meta(ge=0, le=15)]
    # A guide's weight at the coarsest level in sixteenths, and the fifths of it that each next
    # level keeps.
    guide_weight: Annotated[int, Meta(ge=0, le=4096)]
    guide_falloff: Annotated[int, Meta(ge=0, le=5)]

    # Blending. Whether patches compete for the pixels along a seam, which narrows it.
    sharpen: bool
    # A map's seams go from widest to narrowest as its graininess rises between these two.
    grain: tuple[Percent, Percent]
    # Whether the colours' seams are as narrow as can be, whatever their grain.
    crisp_colours: bool = False
    # How narrow every map's seams are, from 0 to 6. None goes by the two rules above.
    sharpness: Annotated[int, Meta(ge=0, le=6)] | None = None

    # Evening. Whether a step in a map's values at a seam is spread into both sides.
    even: bool
    # How far it is spread: at most this many samples, and this many twelfths of a patch.
    reach: tuple[Annotated[int, Meta(ge=2, le=32)], Count]
    # Evening brightens a value by at most this many times its distance from black, and darkens it
    # likewise from white. The second is for maps with whole areas of either, which must stay pure.
    offset_limit: tuple[OffsetLimit, OffsetLimit] = field(name="lift")

    def __post_init__(self) -> None:
        if self.grain[0] >= self.grain[1]:
            raise ValueError("the range of grain is empty")
        if (isinstance(self.layout, Ribbons) or self.layout.outlines) and not self.sharpen:
            raise ValueError("there is no table of outlines to avoid")

    @property
    def ribbons(self) -> Ribbons | None:
        """The layout's rules, or None in a scene that began in version 1 or 2."""
        return self.layout if isinstance(self.layout, Ribbons) else None

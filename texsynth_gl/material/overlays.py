"""What is laid over a texture: other materials by a mask, and decals at a place."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct

from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Picture, white
from texsynth_gl.material.roles import AlphaName, kind_of
from texsynth_gl.settings import (
    SCALES,
    Adjustments,
    Angle,
    Feature,
    Point,
    Radius,
    Share,
    Side,
    Variation,
    declarations,
    declare,
)

MAX_OVERLAYS = 16
MAX_DECALS = 4096
# Options of `Texture` that a layer has too. They say how its files are read, so no scene has them.
READING = "roles", "alpha"

Scale = Annotated[
    float,
    Meta(ge=SCALES[0], le=SCALES[1]),
    declare(
        "Its size beside the base's, or beside its real size.", "Size", unit="×", span=(1 / 16, 16)
    ),
]


class MaskStroke(Struct, frozen=True, forbid_unknown_fields=True):
    """A soft brush drawn through `points` on an overlay's mask. A negative `strength` erases."""

    points: Annotated[tuple[Point, ...], Meta(min_length=1, max_length=100_000)]
    radius: Radius
    strength: Annotated[float, Meta(ge=-1, le=1)]


class Overlay(Adjustments, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A second material, laid over a texture's low parts first.

    `material` is anything that `Texture` takes, a scene or a `Texture`. The grey of `mask`, a
    picture that lies over the output, is the share that is covered. `amount` multiplies it, or
    alone covers that share in patches; with neither, half is covered.

    `scale` is its size beside the base's. `softness` blurs its edge, and `thickness` raises it.
    With `high_first` it takes the high parts first, as wear and paint do. `roles` and `alpha` say
    how to read its material, as they do for a `Texture`, and so do `angle` and the `Adjustments`.

    `patchiness` runs from the low parts alone to patches alone, about `patch_size` pixels wide.
    With `whole` it ends in whole stones. With `splat` its mask is a weight, which adds up with
    those of other overlays. Each of these four is chosen for you if it is None.
    """

    material: Any
    mask: Any = None
    amount: Annotated[
        Share | None, declare("The share that it covers, or of its mask's picture.")
    ] = None
    scale: Scale = 1.0
    softness: Annotated[Share, declare("Blurs its edge.")] = 0.15
    thickness: Annotated[Share, declare("Raises it above what it covers.")] = 0.25
    high_first: Annotated[
        bool, declare("It takes the high parts first, as wear and paint do.", "High parts first")
    ] = False
    # None follows the base's seed, unless the material is a scene or a `Texture`.
    seed: Annotated[int, Meta(ge=0, lt=1 << 32)] | None = None
    # The viewer's: its name in the list, whether it is switched off, and what is painted.
    name: str = ""
    hidden: bool = False
    strokes: Annotated[tuple[MaskStroke, ...], Meta(max_length=100_000)] = ()
    roles: Mapping[Any, str] | None = None
    alpha: AlphaName | None = None
    # None leaves the material's own, or follows the base's where that is given.
    variation: Annotated[Variation | None, declare("How much it varies from afar.")] = None
    variation_size: Annotated[
        Side | None, declare("The width of its broadest regions of variation.", length="output")
    ] = None
    angle: Angle = 0.0
    patchiness: Annotated[
        Share | None,
        declare("0 fills the low parts alone, and 1 lies in patches. [default: 0.25]"),
    ] = None
    patch_size: Annotated[
        Annotated[int, Meta(ge=16, le=1 << 20)] | None,
        declare("The width of its patches.", unit="px", span=(16, 16384), length="output"),
    ] = None
    whole: Annotated[
        bool | None, declare("It ends in whole stones, as paving does.", "Whole stones")
    ] = None
    splat: Annotated[
        bool | None,
        declare("Its mask is a weight that adds up with other overlays' masks.", "Splat weight"),
    ] = None
    # A render still goes by `amount` and `mask`.
    live: Annotated[
        bool, declare("In an engine shader its share is an input, as from vertex colour or slope.")
    ] = False

    @property
    def share(self) -> float:
        """The share that is covered: it multiplies the mask, or stands in for one."""
        return (0.5 if self.mask is None else 1.0) if self.amount is None else self.amount

    @property
    def patchy(self) -> bool:
        """Whether the overlay has no mask, and so lies in patches that noise chooses."""
        return self.mask is None and self.share > 0 and not self.live


class Decal(Adjustments, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A picture with alpha, or a material with opacity, laid on top with its centre at `position`.

    `scale` is its size beside the base's, and `angle` turns it anticlockwise, in degrees.
    `opacity` fades it, and with `multiply` it darkens the colours below, as a stain does.
    `roles` and `alpha` say how to read its material, as they do for a `Texture`.
    """

    material: Any
    position: Annotated[Point, declare("Where its centre lies.", length="output")]
    scale: Scale = 1.0
    angle: Angle = 0.0
    name: str = ""
    hidden: bool = False
    roles: Mapping[Any, str] | None = None
    alpha: AlphaName | None = None
    opacity: Annotated[Share, declare("How strongly it shows.")] = 1.0
    multiply: Annotated[bool, declare("It darkens the colours below, as a stain does.")] = False


T = TypeVar("T", bound=Overlay | Decal)


def reading_of(layer: Overlay | Decal) -> dict[str, Any]:
    """Those of the options `roles` and `alpha` that the layer was given."""
    return {name: value for name in READING if (value := getattr(layer, name)) is not None}


def recast(layer: Overlay | Decal, form: type[T], **changes: Any) -> T:
    """`layer` as another class, with some fields changed.

    `Overlay` and `Decal` are the user's requests. Their subclasses are the resolved forms, in
    sources/pipeline.py, and the saved ones, in scene/format.py. Those have had their files read,
    so they drop the options that say how to read them.
    """
    values: dict[str, Any] = msgspec.structs.asdict(layer) | dict.fromkeys(READING) | changes
    return form(**{name: values[name] for name in form.__struct_fields__})


def checked(given: object, kind: type[T]) -> tuple[T, ...]:
    """The option `overlays` or `decals`, with every number within its bounds."""
    word, most = kind.__name__.lower(), MAX_OVERLAYS if kind is Overlay else MAX_DECALS
    items = [given] if isinstance(given, kind) else () if given is None else given
    if not isinstance(items, list | tuple) or not all(isinstance(one, kind) for one in items):
        raise InputError(f"`{word}s` must be a list of {kind.__name__}(material, ...)")
    if len(items) > most:
        raise InputError(f"`{word}s` holds {len(items)}, over the limit of {most}")
    return tuple(_checked(one, kind, f"{word} {number}") for number, one in enumerate(items, 1))


def _checked(item: T, kind: type[T], what: str) -> T:
    values = {}
    for name, annotation in declarations(kind).items():
        # Files, and how to read them, are checked where they are read.
        if annotation is not Any and name not in (*READING, "color_from"):
            value = getattr(item, name)
            try:
                plain = msgspec.to_builtins(value, enc_hook=lambda array: array.tolist())
                values[name] = msgspec.convert(plain, annotation)
            except (msgspec.ValidationError, AttributeError, TypeError) as error:
                known = isinstance(error, msgspec.ValidationError)
                why = str(error).replace("`", "").lower() if known else "use plain numbers"
                raise InputError(f"{what}: its {name} can't be {value!r:.60}: {why}") from None
    return msgspec.structs.replace(item, **values)


def hint_at_decals(features: Sequence[Feature], exemplars: Sequence[Picture]) -> None:
    """Warn of a feature that was probably meant to be a decal.

    A feature copies pixels, so where it is transparent it makes a hole in an opaque ground.
    """

    def clear(picture: Picture, part: Rect | None = None) -> bool:
        kind, whole = kind_of(picture), Rect(0, 0, *picture.size)
        alpha = picture.pixels[(part or whole).overlap(whole).within()][..., -1]
        return bool(kind and kind.opacity and (alpha < white(alpha.dtype) / 2).any())

    left = 0
    for before, picture in pairwise(exemplars):
        left += before.size[0]
        own = [one for one in features if 0 <= one.source[0] - left < picture.size[0]]
        discs = (Rect(*one.source, 1, 1).moved(-left, 0).grown(one.radius) for one in own)
        if any(clear(picture, disc) for disc in discs) and not clear(exemplars[0]):
            warn(
                f"a feature copies the transparency of {picture.name} too, which leaves a hole; "
                "to lay it on the ground, give it as one of the `decals`"
            )

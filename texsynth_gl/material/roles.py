"""What a map holds. That decides how it is matched, blended, turned, resized and written."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple, get_args

from msgspec import Struct, field

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array, Picture, has_alpha

Scalar = Literal["height", "depth", "roughness", "gloss", "metallic", "ao", "opacity"]
Role = Literal["color", "normal", Scalar, "emission", "id", "packed", "data"]
Channel = Literal["color", "emission", "x", "y", "z", Scalar, "id", "data", "unused"]
# What the option `alpha` takes. The middle two are opacity, and say how colour is stored under it.
AlphaName = Literal["opacity", "data", "straight", "premultiplied"]
# Whether premultiplied colours are divided by alpha as stored values or as linear light.
Division = Literal["values", "light"]

SCALARS: tuple[str, ...] = get_args(Scalar)
LIGHT = ("color", "emission")  # the roles whose numbers lie on a transfer curve
SKIP = "skip"  # in `roles`, leaves a file out

# The channels of the packed maps that have a name: glTF's and Unreal's, and Unity's.
PACKINGS = {
    "orm": ("ao", "roughness", "metallic"),
    "mask": ("metallic", "ao", "data", "gloss"),
}
# What stands in for a quantity that a material has no map of.
NEUTRAL = {"height": 0.5, "roughness": 0.5, "gloss": 0.5, "metallic": 0, "ao": 1, "opacity": 1}
NEUTRAL["depth"] = NEUTRAL["height"]

# Where a normal map may keep its axes. "" is a channel that holds something else.
_NORMAL_LAYOUTS = [
    *(("x", "y", *rest) for rest in ((), ("z",), ("",), ("z", ""), ("", ""))),
    ("", "y", "", "x"),
]
_OPPOSITES = {"roughness": "gloss", "gloss": "roughness", "height": "depth", "depth": "height"}
_SPELLINGS = {"colour": "color", "metalness": "metallic", "smoothness": "gloss", "packed": "orm"}
CHANNEL_NAMES = ("red", "green", "blue", "alpha")
_CONVENTIONS = {"normal-gl": True, "normal-dx": False}  # whether green points up


class Kind(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """What a picture holds: its `role` as a whole, and the meaning of each of its `channels`.

    `green_up` tells OpenGL's normals from DirectX's. `in_set` says that the picture came as one
    file of a whole material, and `by_user` that `roles` or `alpha` helped to decide its kind.
    """

    role: Role
    channels: tuple[Channel, ...]
    green_up: bool = True
    in_set: bool = False
    by_user: bool = field(default=False, name="told")  # as scenes spell it

    @property
    def opacity(self) -> bool:
        """Whether the last channel is the opacity of the others."""
        covered = self.role not in ("packed", "opacity")
        return covered and len(self.channels) in (2, 4) and self.channels[-1] == "opacity"

    @property
    def word(self) -> str:
        """The role as `roles` takes it."""
        if self.role == "packed":
            return "+".join(self.channels)
        word = f"normal-{'gl' if self.green_up else 'dx'}" if self.role == "normal" else self.role
        return f"{word}+{self._in_alpha}" if self._in_alpha else word

    @property
    def _in_alpha(self) -> str | None:
        """What the alpha channel holds, if that is something other than the role itself."""
        last = self.channels[-1]
        own = last in (self.role, "x", "y", "unused") or self.role == "packed"
        return None if own or len(self.channels) % 2 else last

    def suits(self, pixels: Array) -> bool:
        """Whether these pixels have the channels that this kind names. Scenes are checked by it."""
        axes = tuple(held if held in ("x", "y", "z") else "" for held in self.channels)
        layouts = _NORMAL_LAYOUTS if self.role == "normal" else [("",) * len(axes)]
        enough = self.role != "packed" or len(axes) >= 3
        return enough and len(axes) == pixels.shape[2] and axes in layouts

    def describe(self) -> str:
        """In words for the user, such as "normal, DirectX, height in alpha"."""
        if self.role == "packed":
            return f"packed {', '.join(self.channels)}"
        words: list[str] = [self.role]
        if self.role == "normal":
            words.append("OpenGL" if self.green_up else "DirectX")
            if "z" not in self.channels:
                words.append("data in blue" if self.channels[2:3] == ("data",) else "two channels")
        elif self.role in SCALARS and "unused" in self.channels[:3] and self.channels[2:]:
            words.append(f"in {CHANNEL_NAMES[self.channels.index(self.role)]}")
        if self._in_alpha:
            words.append(f"{self._in_alpha} in alpha")
        return ", ".join(words)


@dataclass(frozen=True, eq=False)
class MapPicture(Picture):
    """A picture with its kind. Only the pictures of version 1 scenes lack one.

    `note` says how a role was found that the file's name doesn't give. The colours of a material
    list the files that were `left_out` of it, each with the reason. `divided` says how
    premultiplied colours were restored. Scenes keep none of these three.
    """

    kind: Kind | None = None
    note: str = ""
    left_out: tuple[tuple[str, str], ...] = ()
    divided: Division | None = None

    @classmethod
    def of(cls, picture: Picture, kind: Kind | None) -> "MapPicture":
        held: dict[str, Any] = {f.name: getattr(picture, f.name) for f in fields(picture)}
        held["kind"] = kind
        return cls(**held)


@dataclass(frozen=True, eq=False)
class DerivedPicture(MapPicture):
    """A map that was not given, but made from the material's other pictures."""


def kind_of(picture: Picture) -> Kind | None:
    return picture.kind if isinstance(picture, MapPicture) else None


def in_set(picture: Picture) -> bool:
    """Whether the picture came as one file of a whole material."""
    kind = kind_of(picture)
    return kind is not None and kind.in_set


def as_seen(picture: Picture) -> Picture:
    """The picture without its alpha channel, if that holds data and not opacity."""
    kind = kind_of(picture)
    if kind is None or kind.opacity or not has_alpha(picture.pixels):
        return picture
    return Picture(picture.pixels[..., :-1], picture.name)


def curve_of(picture: Picture) -> Literal["srgb", "linear"] | None:
    """How a picture's numbers stand for light. None for data, and for floats with no profile."""
    kind = kind_of(picture)
    if kind is None or kind.role not in LIGHT:
        return None
    if picture.linear:
        return "linear"
    return None if picture.pixels.dtype.kind == "f" and not picture.icc else "srgb"


class Claim(NamedTuple):
    """What a file's name or the user says that a map is, before its pixels settle its `Kind`.

    `packing` lists the channels of a packed map, and `alpha` names what its alpha channel holds.
    """

    role: str
    packing: tuple[str, ...] = ()
    green_up: bool | None = None
    alpha: str | None = None


def parse_role(text: object) -> Claim:
    """From "height", "normal-dx", "color+height" or "ao+roughness+metallic"."""
    words = [word.strip() for word in str(text).lower().replace("_", "-").split("+")]
    first, *rest = words = [_SPELLINGS.get(word, word) for word in words]
    channel = all(word in (*SCALARS, "data", "unused") for word in rest)
    if first in PACKINGS and channel and len(PACKINGS[first]) + len(rest) <= 4:
        return Claim("packed", (*PACKINGS[first], *rest))
    if len(words) in (3, 4) and channel and first in (*SCALARS, "data", "unused"):
        return Claim("packed", tuple(words))
    if len(words) <= 2 and channel and first in (*get_args(Role), *_CONVENTIONS, SKIP):
        role = "normal" if first in _CONVENTIONS else first
        return Claim(role, (), _CONVENTIONS.get(first), rest[0] if rest else None)
    choices = ", ".join(["color", "normal", *_CONVENTIONS, *SCALARS, "emission", "id", *PACKINGS])
    raise InputError(
        f"`roles` can't be {text!r:.60}: choose from {choices}, data or {SKIP}, "
        "or list the channels, as in roughness+metallic+ao or color+height"
    )


class ScalarChannel(NamedTuple):
    """The map and channel in which a material keeps one quantity.

    `inverted` says that the channel holds the opposite: gloss for roughness, or depth for height.
    """

    name: str | None
    channel: int
    inverted: bool


def find_scalar(kinds: Mapping[str | None, Kind], wanted: str) -> ScalarChannel | None:
    """Where the quantity `wanted` is kept. A map of its own beats a channel of another."""
    places = [
        (kind.role not in SCALARS, held != wanted, ScalarChannel(name, channel, held != wanted))
        for name, kind in kinds.items()
        for channel, held in enumerate(kind.channels)
        if held in (wanted, _OPPOSITES.get(wanted))
        # The cut-out of a decal or an emission map is not the surface's.
        and (held != "opacity" or name is None or not kind.opacity)
    ]
    return min(places, key=lambda place: place[:2])[2] if places else None

"""What a caller may ask of a method: each method's parameters, their spelling on the command line,
and the limits on the exemplar and the output that all methods share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

import msgspec

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array

Tile = Literal["both", "x", "y"] | None

# The shortest side of an exemplar, in pixels.
MIN_SIDE = 8
MAX_OUTPUT_PIXELS = 8192**2
# A position, with the margin of texels that it depends on, must fit in 32 bits.
MAX_POSITION = 2_000_000_000


class OrderIndependent(msgspec.Struct, frozen=True, kw_only=True):
    """Order-independent synthesis (Wei and Levoy 2003): any window of one endless texture.

    levels: 2 to 10 pyramid levels. More keep larger shapes whole; fewer shuffle more. The
        default, "auto", halves the exemplar for as long as its short side keeps 8 pixels.
    generations: 1 to 8 passes over each level; default 3. With 1, a level is only enlarged
        from the one before and its joins are rough; more mend them.
    neighborhood: side of the square that is compared, odd, 3 to 9; default 5. Larger follows
        lines further, slowly.
    candidates: 1 to 16, the K of K-coherence; default 2. With 1, patches are large and meet
        at hard cuts; more give smaller patches, softer joins and a blander look.
    """

    levels: int | Literal["auto"] = "auto"
    generations: int = 3
    neighborhood: int = 5
    candidates: int = 2

    def __post_init__(self) -> None:
        _check_whole("levels", self.levels, 2, 10, auto=True)
        _check_whole("generations", self.generations, 1, 8)
        _check_whole("neighborhood", self.neighborhood, 3, 9, odd=True)
        _check_whole("candidates", self.candidates, 1, 16)


class WeiLevoy(msgspec.Struct, frozen=True, kw_only=True):
    """Multiresolution exhaustive search, with three improvements that keep structure.

    levels: 1 to 10 pyramid levels. More keep larger shapes whole. The default, "auto", halves
        the exemplar for as long as its short side keeps 16 pixels.
    neighborhood: side of the square that is compared, odd, 3 to 15. Larger copies larger
        pieces, slowly. The default, "auto", is 9, or less for an exemplar under 16 pixels.
    weighted: count the parent level twice and restore each level's contrast, so that the
        coarse layout survives into the result; default True.
    noncausal: go over each level again with whole squares, which cleans up edges and makes
        the bottom join the top; default True.
    morphology: thicken the lines between stones before synthesis, so that they stay closed,
        and undo it afterwards: "erode" for dark lines, "dilate" for bright ones, or "off".
        The default, "auto", erodes or dilates by which kind of line stands out more.
    element: side of the square that thickens those lines, odd, 3 to 15; default 5. Shapes
        narrower than this are lost from the layout.
    """

    levels: int | Literal["auto"] = "auto"
    neighborhood: int | Literal["auto"] = "auto"
    weighted: bool = True
    noncausal: bool = True
    morphology: Literal["auto", "erode", "dilate", "off"] = "auto"
    element: int = 5

    def __post_init__(self) -> None:
        _check_whole("levels", self.levels, 1, 10, auto=True)
        _check_whole("neighborhood", self.neighborhood, 3, 15, odd=True, auto=True)
        for name, value in (("weighted", self.weighted), ("noncausal", self.noncausal)):
            _require(isinstance(value, bool), name, value, "true or false")
        known = self.morphology in ("auto", "erode", "dilate", "off")
        _require(known, "morphology", self.morphology, "auto, erode, dilate or off")
        _check_whole("element", self.element, 3, 15, odd=True)


class DirectNeighbor(msgspec.Struct, frozen=True, kw_only=True):
    """Scanline synthesis that tries only places where a touching pixel has the right colour.

    neighborhood: width of the L that is compared, odd, 3 to 65. It should span a brick or a
        stone. The default, "auto", is a quarter of the exemplar's short side, up to 45.
    tolerance: how far that colour may be off, from 0 (the default: exact) to 1 (anything, which
        is exhaustive search), as a share of the distance from black to white. More gives
        softer joins and a blander look; time grows steeply, even at 0.01.
    nearest: 1 to 32; this many closest colours count as right, whatever the tolerance. With 1,
        the paper's exact match, it is quickest, but smooth exemplars show cuts. The default,
        "auto", takes more the rarer the exemplar's colours are.
    start: the band above the first row: "structured" (the default) grows it sideways from a
        block of the exemplar, which keeps courses and grids; "random" is scattered pixels,
        which suits only exemplars without structure.
    varied: mark down places that were already copied nearby, and weigh close pixels most; default
        True. False is the paper's plain distance, which on photos loops into stripes and mush.
    """

    neighborhood: int | Literal["auto"] = "auto"
    tolerance: float = 0.0
    nearest: int | Literal["auto"] = "auto"
    start: Literal["structured", "random"] = "structured"
    varied: bool = True

    def __post_init__(self) -> None:
        _check_whole("neighborhood", self.neighborhood, 3, 65, odd=True, auto=True)
        _check_whole("nearest", self.nearest, 1, 32, auto=True)
        tolerance: object = self.tolerance
        number = isinstance(tolerance, Real) and not isinstance(tolerance, bool)
        _require(number and 0 <= self.tolerance <= 1, "tolerance", tolerance, "from 0 to 1")
        known = self.start in ("structured", "random")
        _require(known, "start", self.start, "structured or random")
        _require(isinstance(self.varied, bool), "varied", self.varied, "true or false")


Method = OrderIndependent | WeiLevoy | DirectNeighbor

METHODS: dict[str, type[Method]] = {
    "order-independent": OrderIndependent,
    "wei-levoy": WeiLevoy,
    "direct-neighbor": DirectNeighbor,
}


def parse_method(name: str, options: Sequence[str] = ()) -> Method:
    """The method called `name`, with each NAME=VALUE of `options` set. The last one wins."""
    _require(name in METHODS, "method", name, f"one of {', '.join(METHODS)}")
    fields = METHODS[name].__struct_fields__
    values = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not equals or key not in fields:
            raise InputError(
                f"{option!r} is not an option of {name}: "
                f"write NAME=VALUE, where NAME is one of {', '.join(fields)}"
            )
        values[key] = _parse_value(text)
    return METHODS[name](**values)  # type: ignore[arg-type]  # checked on construction


def is_whole(value: object) -> bool:
    """Whether `value` is an integer of Python or NumPy. True and False don't count."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def _parse_value(text: str) -> object:
    """The number or boolean that `text` spells, or else the text itself."""
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _require(holds: bool, name: str, value: object, wanted: str) -> None:
    if not holds:
        raise InputError(f"{name} is {value!r}, but must be {wanted}")


def _check_whole(
    name: str, value: int | str, low: int, high: int, *, odd: bool = False, auto: bool = False
) -> None:
    """Refuse a value outside `low` to `high`. With `auto`, the word "auto" is allowed too."""
    if auto and value == "auto":
        return
    fits = is_whole(value) and value in range(low, high + 1, 2 if odd else 1)
    wanted = f"{'an odd' if odd else 'a whole'} number from {low} to {high}"
    _require(fits, name, value, f"{wanted}, or auto" if auto else wanted)


@dataclass(frozen=True)
class MethodRequest:
    """The picture that a method is asked for, checked against the limits of all methods."""

    size: tuple[int, int]
    origin: tuple[int, int]
    seed: int
    tile: Tile
    progress: Callable[[float], None]

    def __post_init__(self) -> None:
        if len(self.size) != 2 or not all(is_whole(n) and n >= 1 for n in self.size):
            raise InputError(f"size is {self.size!r}, but must be two whole numbers from 1 up")
        if int(self.size[0]) * int(self.size[1]) > MAX_OUTPUT_PIXELS:
            raise InputError(
                f"size is {self.size[0]}×{self.size[1]}, but this method works in memory: "
                "ask for the area of 8192×8192 or less, or use the default method"
            )
        in_reach = all(is_whole(n) and abs(n) <= MAX_POSITION for n in self.origin)
        if len(self.origin) != 2 or not in_reach:
            raise InputError(
                f"origin is {self.origin!r}, but must be two whole numbers within ±{MAX_POSITION}"
            )
        check_seed(self.seed)
        if self.tile not in (None, "both", "x", "y"):
            raise InputError(f"tile is {self.tile!r}, but must be both, x or y")

    def part(self, start: float, stop: float) -> Callable[[float], None]:
        """The progress callback of a step that takes the whole from `start` to `stop`."""
        return lambda done: self.progress(min(start + (stop - start) * done, stop))

    def refuse_origin(self, method: str) -> None:
        """Raise InputError if an origin was given to a `method` that starts at the top left."""
        if any(self.origin):
            raise InputError(
                f"{method} makes one picture from its top left corner, so it has no origin: "
                "leave the origin out, or use order-independent or the default method"
            )


def check_seed(seed: int) -> None:
    if not is_whole(seed) or not 0 <= seed < 2**32:
        raise InputError(f"seed is {seed!r}, but must be a whole number from 0 to {2**32 - 1}")


def check_exemplar(pixels: Array, method: str, largest: int) -> None:
    """Refuse an exemplar that is malformed, tiny, or of more area than `largest` squared."""
    if pixels.ndim != 3 or not 1 <= pixels.shape[2] <= 4:
        raise InputError(
            f"the exemplar has shape {pixels.shape}, but must be (height, width, 1 to 4 channels)"
        )
    height, width = pixels.shape[:2]
    if min(width, height) < MIN_SIDE:
        raise InputError(
            f"the exemplar is {width}×{height}, but each side must be {MIN_SIDE} pixels or more"
        )
    if width * height > largest**2:
        raise InputError(
            f"the exemplar is {width}×{height}, too large for {method}: crop or shrink it to "
            f"the area of {largest}×{largest}, or use the default method"
        )

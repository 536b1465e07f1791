"""What a caller asks of a method, and the limits that all methods share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array
from texsynth_gl.methods.parameters import is_whole

Tile = Literal["both", "x", "y"] | None

MIN_SIDE = 8
MAX_OUTPUT_PIXELS = 8192**2
# A position and its halo must fit in 32 bits.
MAX_POSITION = 2_000_000_000


@dataclass(frozen=True)
class Request:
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

"""What a back end must do. Rectangles of a field count blocks of 2×2 samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.layout.inputs import Cutting, Placing, Scattering, Weeding, Window
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import nearest_taps

if TYPE_CHECKING:
    from texsynth_gl.engine.composite.covering import Covering
    from texsynth_gl.engine.composite.mixing import Mixing
    from texsynth_gl.engine.composite.noise import Noise
    from texsynth_gl.engine.pixels.mismatch import SeamMismatch

T = TypeVar("T")

SUBPASSES = ((0, 0), (1, 0), (1, 1), (0, 1))  # in this order the padding grows slowest
WALK_CHOICES = 1024
FIXED_POINT = 16
FULL_WEIGHT = 64
ALL_KEPT = 1 << 15
RUN = 4  # pixels that one fragment makes, where it can
SHARPEST = 6  # a seam is then half the spacing wide


class Buffer(NamedTuple):
    """Part of a stage: `data` covers `rect`, and is right within `valid`.

    `data` is the back end's own, or an array, which any back end accepts.
    """

    data: Any
    rect: Rect
    valid: Rect


@dataclass(frozen=True, eq=False)
class Level:
    """All that the passes need at one level. Weights are in sixteenths.

    A `sketched` target is 0 where anything will do, and unless the search `walks_everywhere` it
    walks only where the target is painted.
    """

    number: int
    axes: Axes
    size: Pair
    wrap: Wrap
    shift: int
    descriptors: Array
    jumps: Array
    jitter: int
    jitter_salt: int
    freedom: Array | None
    pass_salts: tuple[int, ...]
    penalty: int
    direct_weight: int
    walk: Array | None
    guide: Array | None
    guide_weight: int
    sketched: bool
    walks_everywhere: bool
    mends: bool = True
    crowded: bool = False  # with a seam near most samples, so that marking them saves nothing

    @property
    def spacing(self) -> int:
        return 1 << self.number


class Taps(NamedTuple):
    """The three nearest samples of a sheet, for each of N output columns or rows.

    `first` is (N,) and counts from the sheet's edge; `weights` is (N, 3). A sample that points at
    u stands for the image's pixel (`ratio` * u + `offsets`) >> FIXED_POINT. Unless they are `wide`,
    one of the outer two has no weight. If `stride_bits` isn't 0, they are a plain tent over
    samples 2**stride_bits pixels apart.
    """

    first: Array
    weights: Array
    offsets: Array
    ratio: int
    wide: bool
    stride_bits: int = 0

    def part(self, pixels: slice) -> "Taps":
        return Taps(self.first[pixels], self.weights[pixels], self.offsets[pixels], *self[3:])


@dataclass(frozen=True, eq=False)
class Blend:
    """How the patches that meet at a seam are mixed, in one image.

    With a `salience` table the strongest claim prevails, by `sharpness`, or with None wholly. An
    `evened` sheet carries offsets, whose full scale spans the image's `limits`; they move a value
    away from a limit by at most `lift` times its distance from it. A blend of `normals` is given
    the blend of their lengths. With `exact_ratio` the look-up makes up for rounding the image's
    ratio to fixed point.
    """

    wrap: Wrap
    feather: bool = False
    opacity: bool = False
    normals: bool = False
    salience: Array | None = None
    sharpness: int | None = None
    evened: bool = False
    limits: tuple[float, float] = (0, 1)
    lift: int = 0
    exact_ratio: bool = False


class Holding(NamedTuple):
    """What evening must leave alone, among the samples of `area`, which is all that it reads.

    `held` ones keep their exact values. If any are `redone`, the others keep the offsets that they
    had before the rerolls.
    """

    area: Rect
    held: Array
    redone: Array | None


class Scaling(NamedTuple):
    """A filter. Each kernel is (results, taps, 2): a texel and its weight in 4096ths.

    The first so many `colours` are filtered as light: in whole numbers by `curves`, from levels to
    light and back. Those numbers have 16 bits, or if they are `wide` 20.
    """

    across: Array
    down: Array
    normals: bool
    opacity: bool
    wide: bool
    colours: int = 0
    curves: tuple[Array, Array] | None = None

    def nearest(self) -> list[Array]:
        """The column and the row of the texel that is nearest to each result."""
        return [nearest_taps(kernel[..., 0], kernel[..., 1]) for kernel in (self.across, self.down)]


class Backend(Protocol):
    name: str

    def run(self, job: Callable[[], T]) -> T:
        """Every other method must be called from inside a job."""

    def release(self, arrays: Sequence[Array]) -> None:
        """Drop any copies of these arrays."""

    def place(
        self, placing: Placing, ribbons: Array, courses: Array, cells: Pair, wishes: Array | None
    ) -> Any:
        """A patch for each of the cells that the two tables describe."""

    def own(self, chosen: Any, cutting: Cutting, window: Window) -> Any:
        """The coarsest level's field, from the patches that `place` has chosen."""

    def weed(self, field: Buffer, rect: Rect, weeding: Weeding, spared: Array | None) -> Any:
        """A part of that field, without the things that are cut. `spared` has a byte a sample."""

    def scatter(self, scattering: Scattering, xs: Array, ys: Array) -> Any:
        """A sheet of patches drawn by chance, for samples at these positions."""

    def upsample(
        self, parent: Buffer, rect: Rect, level: Level, pins: Array | None, randomness: Array | None
    ) -> Any:
        """The jittered children of `parent`. `pins` and `randomness` have a value a sample."""

    def correct(self, field: Any, rect: Rect, level: Level, target: Array | None) -> Any:
        """All of a level's passes. `target` is the guide at each corner between samples."""

    def finish(self, field: Buffer, samples: Rect, level: Level) -> Any:
        """A sheet: one word a sample, with seams marked."""

    def lay(self, sheet: Any, dabs: Array) -> Any:
        """The sheet with rerolls' `dabs` over it, and in a second word as it was."""

    def even(
        self,
        sheet: Buffer,
        rect: Rect,
        mismatch: "SeamMismatch",
        reach: int,
        holding: Holding | None = None,
    ) -> Any:
        """The sheet with offsets. Near features and rerolls it takes a `holding`."""

    def magnify(self, sheet: Any, image: Array, blend: Blend, across: Taps, down: Taps) -> Any:
        """The pixels of `image` that a sheet points at, blended along seams."""

    def cover(
        self, rect: Rect, covering: "Covering", mask: Array, noise: "Noise", *inputs: Buffer
    ) -> Any:
        """Where an overlay lies, from the heights below it, its own, and its opacity if any."""

    def mix(self, rect: Rect, mixing: "Mixing", cover: Buffer, below: Buffer, over: Buffer) -> Any:
        """One map of an overlay, laid over the same map below it."""

    def stamp(
        self, ground: Buffer, part: Rect, kept: Array, added: Array, normals: bool, opacity: bool
    ) -> None:
        """Lay a decal, in place, on a part of what `assemble` has made. See stamp.frag."""

    def scale(self, pixels: Buffer, scaling: Scaling) -> Any:
        """The pixels, filtered."""

    def assemble(self, rect: Rect, parts: Sequence[Buffer]) -> Any:
        """Data for `rect`, from the valid areas of parts that cover it."""

    def read(self, buffer: Buffer, rect: Rect, out: Array | None = None) -> Array:
        """A part of a buffer as a (height, width, channels) array."""

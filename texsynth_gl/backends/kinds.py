"""The kinds of work that take different shaders, and so must each be tried on a new driver."""

from collections.abc import Iterator
from enum import Enum
from itertools import product
from typing import NamedTuple

from texsynth_gl.base.geometry import Pair
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.backend import RUN, Blend
from texsynth_gl.synthesis.pixels.lookup import PixelStage
from texsynth_gl.synthesis.stages import Stage


class Search(NamedTuple):
    walk: bool
    guided: bool

    def __str__(self) -> str:
        return f"{'guided ' * self.guided}{'walk' if self.walk else 'k-coherence'} coordinates"


class Reading(Enum):
    """How magnification finds its taps: from a list, by arithmetic, or once for a run of pixels."""

    LISTED = ", unevenly spaced"
    REGULAR = ""
    RUNS = ", in runs"


def reading(image: Array, blend: Blend, stride_bits: Pair) -> Reading:
    # Regular taps add up in another order, which would round a version 1 scene's floats anew.
    if not all(stride_bits) or (image.dtype.kind == "f" and blend.salience is None):
        return Reading.LISTED
    # A run reads its salience from one word, which must hold all of it even across a wrap.
    width, texels = image.shape[1], 0 if blend.salience is None else blend.salience.shape[1]
    fits = image[0, 0].nbytes <= 4 and (texels == width or 2 * texels <= width)
    return Reading.RUNS if fits and 1 << stride_bits[0] >= RUN else Reading.REGULAR


class Format(NamedTuple):
    """An image's type, and how it is blended along seams."""

    channels: int
    dtype: str
    opacity: bool = False
    crisp: bool = True
    evened: bool = True
    reading: Reading = Reading.REGULAR
    normals: bool = False

    def __str__(self) -> str:
        channels = ("grey", "RGB")[self.channels > 2]
        if self.channels % 2 == 0:
            channels += " and opacity" if self.opacity else " and data"
        notes = ", soft" * (not self.crisp) + ", not evened" * (
            not self.evened and not self.normals
        )
        kind = "normals" if self.normals else "pixels"
        return f"{channels} {self.dtype} {kind}{notes}{self.reading.value}"


class Outcome(NamedTuple):
    """How many pixels of a kind differed from NumPy's, out of how many."""

    kind: str
    wrong: int
    total: int


SEARCHES = [Search(walk, guided) for guided, walk in product((False, True), repeat=2)]
FORMATS = [
    *(Format(n, t, n % 2 == 0) for t in ("uint8", "uint16", "float32") for n in (1, 2, 3, 4)),
    *(Format(3, t, evened=False, normals=True) for t in ("uint8", "uint16", "float32")),
    Format(3, "uint8", evened=False, reading=Reading.RUNS, normals=True),
    Format(4, "uint8"),
    *(Format(n, "uint8", n % 2 == 0, reading=Reading.RUNS) for n in (1, 2, 3, 4)),
    Format(1, "uint16", reading=Reading.RUNS),
    Format(3, "uint8", reading=Reading.LISTED),
    Format(3, "uint8", crisp=False, evened=False, reading=Reading.LISTED),  # version 1 scenes
]


def formats_of(stage: Stage | None) -> Iterator[Format]:
    """Those that this stage and the ones before it look up."""
    while stage:
        if isinstance(stage, PixelStage):
            image, blend = stage.image, stage.blend
            crisp, way = blend.salience is not None, reading(image, blend, stage.stride_bits)
            form = image.shape[2], image.dtype.name, blend.opacity
            yield Format(*form, crisp, blend.evened, way, blend.normals)
        stage = stage.parent

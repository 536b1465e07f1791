"""The kinds of work that take different shaders, and so must each be tried on a new driver."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from texsynth_gl.synthesis.pixels.lookup import PixelStage
from texsynth_gl.synthesis.stages import Stage


class Search(NamedTuple):
    walk: bool
    guided: bool

    def __str__(self) -> str:
        return f"{'guided ' * self.guided}{'walk' if self.walk else 'k-coherence'} coordinates"


class Format(NamedTuple):
    """An image's type, and how it is blended along seams."""

    channels: int
    dtype: str
    opacity: bool = False
    crisp: bool = True
    evened: bool = True

    def __str__(self) -> str:
        channels = ("grey", "RGB")[self.channels > 2]
        if self.channels % 2 == 0:
            channels += " and opacity" if self.opacity else " and data"
        blend = "" if self.crisp else ", soft"
        return f"{channels} {self.dtype} pixels{blend}{'' if self.evened else ', not evened'}"


class Outcome(NamedTuple):
    """How many pixels of a kind differed from NumPy's, out of how many."""

    kind: str
    wrong: int
    total: int


SEARCHES = [Search(walk, guided) for guided, walk in product((False, True), repeat=2)]
FORMATS = [
    *(Format(n, t, n % 2 == 0) for t in ("uint8", "uint16", "float32") for n in (1, 2, 3, 4)),
    *(Format(3, dtype, evened=False) for dtype in ("uint8", "uint16")),  # normals
    Format(4, "uint8"),
    Format(3, "uint8", crisp=False, evened=False),  # version 1 scenes
]


def formats_of(stage: Stage | None) -> Iterator[Format]:
    """Those that this stage and the ones before it look up."""
    while stage:
        if isinstance(stage, PixelStage):
            image, blend = stage.image, stage.blend
            crisp = blend.salience is not None
            yield Format(image.shape[2], image.dtype.name, blend.opacity, crisp, blend.evened)
        stage = stage.parent

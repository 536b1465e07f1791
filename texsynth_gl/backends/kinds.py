"""The kinds of work that take different shaders, and so must each be tried on a new driver."""

from itertools import product
from typing import NamedTuple


class Search(NamedTuple):
    walk: bool
    guided: bool

    def __str__(self) -> str:
        return f"{'guided ' * self.guided}{'walk' if self.walk else 'k-coherence'} coordinates"


class Format(NamedTuple):
    channels: int
    dtype: str

    def __str__(self) -> str:
        return f"{('grey', 'grey and alpha', 'RGB', 'RGBA')[self.channels - 1]} {self.dtype} pixels"


class Outcome(NamedTuple):
    """How many pixels of a kind differed from NumPy's, out of how many."""

    kind: str
    wrong: int
    total: int


SEARCHES = [Search(walk, guided) for guided, walk in product((False, True), repeat=2)]
FORMATS = [Format(n, dtype) for dtype in ("uint8", "uint16", "float32") for n in (1, 2, 3, 4)]

"""What the analysis gives to the engine: a summary of its choices, and tables.

A scene stores both. The tables hold only integers, so they mean the same on every machine.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.image.geometry import short_way
from texsynth_gl.image.picture import Array
from texsynth_gl.material.labels import Coding
from texsynth_gl.rules import SLOPE_BITS, Rules, Stored

DRIFT_SHIFT = 3  # a texel of the drift table covers 2**3 working texels each way
# Set in the first word of a descriptor if no sample may point at that texel. It is the lowest bit
# of the weakest component, so it hardly changes a distance.
FORBIDDEN = 1 << 24

Extent = Annotated[int, Meta(ge=1, le=16384)]
LevelNumber = Annotated[int, Meta(ge=0, le=11)]


class Summary(Stored, frozen=True, kw_only=True):
    """What the analysis found and chose, apart from its tables.

    Level n has samples 2**n pixels apart. Scenes store the fields under these names.
    """

    size: tuple[Extent, Extent]  # of the atlas, in pixels
    wrap: tuple[bool, bool]  # whether the atlas tiles across, and down
    working: LevelNumber  # the level of the image that was analysed
    coarsest: LevelNumber  # the level at which patches are placed and cut
    finest: LevelNumber  # the last level that is corrected; magnification does the rest
    patch: tuple[Extent, Extent]  # in pixels
    feather: bool  # whether seams are blended
    smooth: bool  # whether the picture has too little grain to hide a seam in
    restricted: bool  # whether any of the atlas may not be copied
    rules: Rules
    lattice: Lattice | None = None
    coding: Coding | None = None  # how the colours of labels become the guide's channels
    guided: bool = False  # whether there are labels, or tones to transfer
    modulated: bool = False  # whether there is source randomness, in the table `freedom`
    sketched: bool = False  # whether the guide counts only where it is painted
    # Whether patches are placed by the table `placeable`, which ignores small painted exclusions.
    excluding: bool = False

    def __post_init__(self) -> None:
        if not self.working <= self.finest <= self.coarsest:
            raise ValueError("the levels are out of order")
        if 1 << self.coarsest > min(self.size):
            raise ValueError("a level is coarser than the exemplar")
        if min(self.patch) < 2 << self.coarsest:
            raise ValueError("a patch is smaller than two samples")
        if any(side % (1 << self.coarsest) for side in self.patch):
            raise ValueError("a patch is no whole number of samples")
        if max(self.patch) > 256 << self.coarsest:
            raise ValueError("a patch is too large for its levels")
        if self.sketched and not self.guided:
            raise ValueError("a sketch has no guide")
        if self.rules.layout.planks and not self.lattice:
            raise ValueError("planks have no lattice")
        if self.rules.ribbons and self.rules.ribbons.planks and self.lattice:
            shortest = self.rules.ribbons.planks.listed[0][2]
            if not 2 << self.coarsest <= self.lattice.period <= shortest:
                raise ValueError("the planks are too narrow or too short")

    @property
    def ends(self) -> tuple[bool, bool]:
        """Along which axes the atlas is a trim that wraps.

        The trim starts again at that edge, but its two sides differ, so nothing is filtered across
        it.
        """
        if not self.lattice or not self.rules.treatment.faithful:
            return False, False
        across, down = self.lattice.comes_once(self.size)
        return across and self.wrap[0], down and self.wrap[1]

    @property
    def guided_throughout(self) -> bool:
        """Whether a guide steers the whole output, and not only what is painted."""
        return self.guided and not self.sketched

    @property
    def levels(self) -> range:
        """The corrected levels, coarsest first."""
        return range(self.coarsest, self.finest - 1, -1)

    def shift(self, level: int) -> int:
        """The level at which the descriptors, jumps and guide of `level` are stored.

        A coarse level is blurred, so four texels from one sample to the next are enough.
        """
        return max(self.working, level - 2)

    @property
    def salience_level(self) -> int:
        """The level that the `salience` table is stored at."""
        return max(0, self.working - 2)

    @property
    def site_level(self) -> int:
        """The level that the tables `sites` and `borders` are stored at."""
        return self.working + 1

    @property
    def patch_reach(self) -> tuple[int, int]:
        """How many pixels a patch in a ribbon reaches from its centre, in x and y.

        That includes its feather, the margin for its cuts, and its lean.
        """
        halves = [side // 2 + (1 << self.finest) for side in self.patch]
        if ribbons := self.rules.ribbons:
            halves = [half + (half * ribbons.margin >> 3) for half in halves]
            length = self.patch[not ribbons.horizontal]
            halves[ribbons.horizontal] += length * abs(ribbons.slope) >> SLOPE_BITS + 1
        return halves[0], halves[1]

    def clearance(self, level: int, holes: bool = False) -> int:
        """How far a level's samples keep from what may not be copied, in pixels.

        The feather reaches a sample further than its own, and at a tile's edge up to one more.
        """
        samples = self.feather * (3 if holes else 1) + (self.finest > 0)
        return (1 << level >> 1) + (samples << self.finest)

    def shortest(self, gaps: Array) -> Array:
        """(..., 2) differences of positions in the atlas, the short way round where it tiles."""
        return np.stack([short_way(gaps[..., i], self.size[i], self.wrap[i]) for i in (0, 1)], -1)

    def shape(self, shift: int) -> tuple[int, int]:
        """The rows and columns of a table that is stored at level `shift`."""
        return -(-self.size[1] >> shift), -(-self.size[0] >> shift)

    def tables(self) -> dict[str, tuple[tuple[int, int, int], type]]:
        """The shape and type of every table. docs/scene-format.md says what each holds."""
        working = self.shape(self.working)
        tables: dict[str, tuple[tuple[int, int, int], type]] = {
            "look": ((*working, 4), np.int8),
            "usable": ((*working, 1), np.bool_),
        }
        if self.lattice or (self.rules.ribbons and self.rules.ribbons.lanes):
            tables["drift"] = (*self.shape(self.working + DRIFT_SHIFT), 2), np.int8
        if self.rules.sharpen:
            tables["outline"] = (*working, 1), np.uint8
            tables["salience"] = (*self.shape(self.salience_level), 1), np.uint8
        if self.rules.ribbons:
            rows, columns = self.shape(self.site_level)
            tables["sites"] = (rows, columns, 4), np.uint8
            tables["borders"] = (2 * rows, columns, 4), np.uint32
            tables["harm"] = (*working, 4), np.uint8
            if self.rules.ribbons.weeding:
                tables["things"] = (*working, 4), np.int8
        if self.rules.variation:
            tables["shades"] = (*self.shape(self.site_level), 4), np.int8
        if self.excluding:
            tables["placeable"] = (*working, 1), np.bool_
        if self.modulated:
            tables["freedom"] = (*working, 1), np.uint8
        if self.guided:
            tables["look_guide"] = (*working, 4), np.uint8
            tables["tones"] = (1, 256, 1), np.uint8
        for level in self.levels:
            shape = self.shape(self.shift(level))
            tables[f"descriptors{level}"] = (*shape, 4), np.uint32
            tables[f"jumps{level}"] = (*shape, 2), np.int16
            if self.guided:
                tables[f"guide{level}"] = (*shape, 4), np.uint32
        return tables


@dataclass(frozen=True, eq=False)
class Analysis:
    """A summary with its tables by name, and ways to read them at positions in the atlas."""

    summary: Summary
    tables: Mapping[str, Array]

    @classmethod
    def load(cls, summary: Summary, read: Callable[[str], Array]) -> "Analysis":
        """Fetch each table that `summary` calls for with `read`, and check its shape and type."""
        tables = {}
        for name, (shape, dtype) in summary.tables().items():
            tables[name] = table = read(name)
            if table.shape != shape or table.dtype != dtype:
                raise ValueError(f"the table {name} has the wrong shape")
        return cls(summary, tables)

    def at(self, name: str, x: Array, y: Array) -> Array:
        """(..., channels): a table of the working size, or `drift`, at pixels of the atlas.

        A position outside the atlas wraps round where the atlas tiles, and is clamped elsewhere.
        """
        return self.look_up(name, self.texels(x, y, DRIFT_SHIFT if name == "drift" else 0))

    def texels(self, x: Array, y: Array, coarser: int = 0) -> Array:
        """Pixels of the atlas as indices for `look_up`, which can serve several tables.

        The tables are stored `coarser` levels above the working one.
        """
        summary = self.summary
        shift = summary.working + coarser
        x, y = (
            (v % size if wraps else np.minimum(np.maximum(v, 0), size - 1)) >> shift
            for v, size, wraps in zip((x, y), summary.size, summary.wrap, strict=True)
        )
        return y * summary.shape(shift)[1] + x

    def look_up(self, name: str, texels: Array) -> Array:
        """(..., channels): a table at indices from `texels`."""
        table = self.tables[name]
        return table.reshape(-1, table.shape[2]).take(texels, 0)

    def usable(self, x: Array, y: Array) -> Array:
        """Whether each of these pixels of the atlas may be copied."""
        summary = self.summary
        usable = np.ones(np.broadcast_shapes(np.shape(x), np.shape(y)), bool)
        if summary.restricted or summary.excluding:
            usable = self.at("usable", x, y)[..., 0]
        for v, size, wraps in zip((x, y), summary.size, summary.wrap, strict=True):
            if not wraps:
                usable = usable & (v >= 0) & (v < size)
        return usable

    def phase(self, points: Array) -> Array:
        """Where (..., 2) positions in the atlas lie in the lattice, in turns of each wave."""
        assert self.summary.lattice
        drift = self.at("drift", points[..., 0], points[..., 1])
        return self.summary.lattice.phase(points) + drift / 256

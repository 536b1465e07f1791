"""A material, its analysis and the settings, put together as the chain of stages they call for."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any, TypeVar, cast

import msgspec
import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.base.filters import fold, spread
from texsynth_gl.base.picture import Array
from texsynth_gl.errors import InputError
from texsynth_gl.material.colours import grey_bytes, rgb_bytes
from texsynth_gl.material.labels import match_tones, warn_of_absent
from texsynth_gl.material.material import Material
from texsynth_gl.settings import Settings
from texsynth_gl.synthesis import hashing
from texsynth_gl.synthesis.backend import WALK_CHOICES, Level
from texsynth_gl.synthesis.controls import guidance, pins, tiling
from texsynth_gl.synthesis.controls.fields import OutputField
from texsynth_gl.synthesis.levels import LevelStage, SheetStage
from texsynth_gl.synthesis.placement.catalogue import Catalogue
from texsynth_gl.synthesis.placement.cells import CellAxis
from texsynth_gl.synthesis.placement.copies import Home
from texsynth_gl.synthesis.placement.patches import Placement
from texsynth_gl.synthesis.placement.start import Jitter, Start
from texsynth_gl.synthesis.tuning import tune

T = TypeVar("T")

_PLACE, _SHUFFLE, _HOME, _JITTER, _PASS, _WALK = range(6)
_CANDIDATES = 3000
_CANDIDATES_FOR_HOLES = 12000  # few cells, and each must line up with what is there
_GUIDE_WEIGHT = 1000


class Program:
    """`previous` lends its catalogue and output fields where they still hold."""

    def __init__(
        self,
        material: Material,
        analysis: Analysis,
        settings: Settings,
        previous: "Program | None" = None,
    ) -> None:
        self.material, self.analysis, self.settings = material, analysis, settings
        self.summary = summary = analysis.summary
        material.treat(summary.treatment)
        self.tuning = tune(settings, summary, bool(material.holes))
        self.axes, self.scale = tiling.canvas_axes(settings)
        self.kept: dict[object, object] = {}
        self._lent = previous.kept if previous and previous.analysis is analysis else {}

        self.original = None
        if material.known is not None:
            if settings.scale != 1:
                raise InputError("`scale` would change the pixels that `inpaint` and `extend` keep")
            self.original = pins.Original(material.known, material.layout)
            tiling.warn_of_kept_edges(material.known, self.axes, summary.wrap)
        self._randomness, self._target = self._randomness_field(), self._target_field()
        self._guide_weight = settings.guide_weight * guidance.strength(analysis, self._target)
        salt = hashing.salt_of(settings.seed, _HOME)
        area = material.layout.pieces[0].place
        self._home = Home(analysis, area, self.axes, self.tuning.randomness[0], salt)
        self.sheets = self._build()
        self._lent = {}

    def choices(self) -> dict[str, Any]:
        summary, tuning = self.summary, self.tuning
        wrap = {(True, True): "both", (True, False): "x", (False, True): "y"}
        return {
            "working_size": summary.shape(summary.working)[::-1],
            "wrap": wrap.get(summary.wrap, "off"),
            "lattice_steps": summary.lattice.steps if summary.lattice else (),
            "feature_size": max(summary.patch),
            "level_sizes": (max(summary.patch), *(1 << level for level in tuning.jittered)),
            "randomness": tuning.randomness,
            "coarsest": 1 << summary.coarsest,
            "finest": 1 << summary.finest,
            "passes": tuple(tuning.passes.values()),
            "search": "walk" if tuning.walk else "kcoherence",
            "penalty": tuning.penalty,
            "feather": summary.feather,
            "even_seams": tuning.even,
            "flatten": self.material.flattened,
        }

    def tables(self) -> list[Array]:
        """The arrays that a back end may be holding copies of."""
        levels = [sheet.level for sheet in self.sheets.values()]
        own = [
            table for level in levels for table in (level.freedom, level.walk) if table is not None
        ]
        return [*self.analysis.tables.values(), *own, *self.material.atlases()]

    def _keep(self, key: tuple[object, ...], make: Callable[[], T]) -> T:
        self.kept[key] = self._lent[key] if key in self._lent else make()
        return cast(T, self.kept[key])

    def _field(self, role: str, image: Array, encode: Callable[[Array], Array]) -> OutputField:
        size = self.settings.canvas or image.shape[1::-1]
        x, y = (n * s / m for n, s, m in zip(image.shape[1::-1], self.scale, size, strict=True))
        return OutputField(
            image, (x, y), self.settings.painted(role), encode, self.scale, self.axes
        )

    def _randomness_field(self) -> OutputField | None:
        picture = self.material.images.one("output_randomness")
        if not picture and not self.settings.painted("output_randomness"):
            return None
        image = np.full((1, 1, 1), 255, np.uint8)
        if picture:
            image = self._keep(("randomness", picture), lambda: grey_bytes(picture.pixels))
        return self._field("output_randomness", image, lambda colours: colours[..., :1])

    def _target_field(self) -> OutputField | None:
        images, coding = self.material.images, self.summary.coding
        if not self.summary.guided:
            return None
        if drawn := images.one("transfer"):
            tones = self.analysis.tables["tones"].ravel()
            grey = self._keep(
                ("transfer", drawn),
                lambda: match_tones(grey_bytes(rgb_bytes(drawn.pixels)), tones),
            )
            return self._field("transfer", np.pad(grey, ((0, 0), (0, 0), (0, 3))), np.asarray)
        if coding is None:
            raise InputError("the analysis was made without `labels`")
        picture = images.one("target_labels")

        def encoded() -> Array:
            if not picture:
                return coding.encode(np.array([[coding.commonest]], np.uint8))
            colours = rgb_bytes(picture.pixels)
            names = [labels.name for labels in images.roles.get("labels", ())]
            source = self.material.painted("labels") or []
            warn_of_absent(colours, picture.name, source, " and ".join(names) or "the exemplar")
            return coding.encode(colours)

        return self._field("target_labels", self._keep(("labels", picture), encoded), coding.encode)

    def _build(self) -> dict[int, SheetStage]:
        settings, summary = self.settings, self.summary
        pinners: list[pins.Pinner] = []
        if summary.modulated:
            freedom = self.analysis.tables["freedom"]
            if not freedom.all():
                pinners.append(pins.Protected(freedom, summary, self._home, self.axes))
        if settings.features:
            layout = self.material.layout
            pinners.append(pins.Features(settings.features, summary, layout, self.scale, self.axes))
        if self.original:
            pinners.append(self.original)

        images = self.material.images.roles
        outputs = [images.get(role) for role in ("target_labels", "transfer", "output_randomness")]
        others = msgspec.structs.replace(settings, randomness=None)
        source: LevelStage | Start = self._start()
        sheets = {}
        for number in summary.levels:
            # Only its own randomness and that of coarser levels go into a level's recipe.
            randomness = self.tuning.randomness[: 2 + self.tuning.jittered.index(number)]
            recipe = self.analysis, others, outputs, number, randomness
            source = LevelStage(
                self._level(number), source, recipe, pinners, self._randomness, self._target
            )
            sheets[number] = SheetStage(source)
        return sheets

    def _start(self) -> Start:
        summary, seed = self.summary, self.settings.seed
        lattice = summary.lattice
        period = self.axes[0].period, self.axes[1].period
        if lattice and any(period):
            warning = partial(tiling.warn_of_misfit, lattice, self.axes, self.scale)
            self._keep(("misfit", period), warning)  # once, not at every change of a slider
            lattice = lattice.repeating(period)
        placement = Placement(
            self.analysis,
            self._keep(("catalogue",), self._catalogue),
            self._cell_axes(),
            hashing.salt_of(seed, _PLACE),
            lattice,
            self._target,
            self._guide_weight,
            self.original,
        )
        levels = [level for level in self.tuning.jittered if level >= summary.coarsest]
        return Start(
            self.analysis,
            self.axes,
            placement,
            self._home,
            self.tuning.randomness[0],
            hashing.salt_of(seed, _SHUFFLE),
            tuple(jitter for jitter in map(self._jitter, levels) if jitter.amplitude),
            self._randomness,
        )

    def _catalogue(self) -> Catalogue:
        layout = self.material.layout
        wanted = _CANDIDATES * min(len(layout.pieces), 3)
        if self.material.holes or self.summary.guided:
            wanted = _CANDIDATES_FOR_HOLES
        return Catalogue(self.analysis, [piece.place for piece in layout.pieces], wanted)

    def _cell_axes(self) -> tuple[CellAxis, CellAxis]:
        result = []
        for direction, (axis, side) in enumerate(zip(self.axes, self.summary.patch, strict=True)):
            # A tile's edge runs through the middle of cells, where there is no seam to mend.
            start = -(min(side, axis.period) // 2)
            if self.material.holes and not axis.period:
                hole = self.material.holes[0]
                count = -(-hole.size[direction] // side)
                start = hole.origin[direction] + (hole.size[direction] - count * side) // 2
            result.append(CellAxis(side, start, axis.period))
        return result[0], result[1]

    def _jitter(self, level: int) -> Jitter:
        summary = self.summary
        randomness = self.tuning.randomness[1 + self.tuning.jittered.index(level)]
        freedom = None
        if summary.modulated and randomness:
            # The minimum mipmap of the paper's section 4.2, without the subsampling.
            radius = 1 << (level - summary.working)
            freedom = spread(self.analysis.tables["freedom"], radius, np.minimum, summary.wrap)
        salt = hashing.salt_of(self.settings.seed, _JITTER, level)
        return Jitter(level, round(16 * randomness * (1 << level)), salt, freedom)

    def _level(self, number: int) -> Level:
        settings, summary, tables = self.settings, self.summary, self.analysis.tables
        jitter, shift = self._jitter(number), summary.shift(number)
        freedom = jitter.freedom
        if freedom is not None:
            freedom = fold(freedom, 1 << (shift - summary.working), np.minimum)
        salts = (hashing.salt_of(settings.seed, _PASS, 32 * number + n) for n in range(32))
        depth = summary.coarsest - number
        # Textures are hard to tell apart at coarse levels, so the guide has more say there.
        guide_weight = _GUIDE_WEIGHT * self._guide_weight * 2**depth / 5**depth
        return Level(
            number=number,
            axes=self.axes,
            size=summary.size,
            wrap=summary.wrap,
            shift=shift,
            descriptors=tables[f"descriptors{number}"],
            jumps=tables[f"jumps{number}"],
            jitter=jitter.amplitude,
            jitter_salt=jitter.salt,
            freedom=freedom,
            pass_salts=tuple(islice(salts, self.tuning.passes[number])),
            penalty=round(16 * self.tuning.penalty),
            direct_weight=round(8 * settings.neighbor_weight),
            walk=self._keep(("walk",), self._walk) if self.tuning.walk else None,
            guide=tables.get(f"guide{number}"),
            guide_weight=round(guide_weight),
        )

    def _walk(self) -> Array:
        """(steps, choices, 2) random moves. Each step reaches half as far as the one before."""
        summary = self.summary
        count = max(1, (max(summary.size) >> summary.working).bit_length() - 2)
        steps = np.arange(count)[:, None]
        hashes = hashing.hash_at(np.arange(WALK_CHOICES), steps, hashing.salt_of(0, _WALK))
        reach = [np.minimum(max(summary.size) >> (steps + 1), side // 2) for side in summary.size]
        moves = np.stack([hashing.jitter(hashes, 16 * reach[axis])[axis] for axis in (0, 1)], -1)
        if summary.lattice:
            moves = summary.lattice.snap(moves, summary.lattice.phase(moves))
        return moves.astype(np.int16)

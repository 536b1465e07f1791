"""A material, its analysis and the settings, put together as the chain of stages that they call
for.

The chain runs from the layout's placed patches through one `LevelStage` for each corrected level.
Any level can be finished as a sheet: the coordinates through which pixels are looked up.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import msgspec
import numpy as np

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine import hashing
from texsynth_gl.engine.controls import tiling
from texsynth_gl.engine.controls.pins import Features, Pinner
from texsynth_gl.engine.controls.plain_tiling import PlainTiling
from texsynth_gl.engine.controls.shuffling import Jitter, Shuffling
from texsynth_gl.engine.controls.steering import Steering
from texsynth_gl.engine.controls.variation import VariationField
from texsynth_gl.engine.layout.distance import FarPatches
from texsynth_gl.engine.layout.interface import LayoutInputs, PatchLayout
from texsynth_gl.engine.levels import DistantStage, LevelStage, SheetStage
from texsynth_gl.engine.passes.field import WALK_CHOICES, PyramidLevel
from texsynth_gl.engine.rerolls.dabs import Disc, discs_of, joining, margin_of
from texsynth_gl.engine.rerolls.laying import Rerolls
from texsynth_gl.engine.rim import Rim, VariantSheet
from texsynth_gl.engine.stages import Stage
from texsynth_gl.engine.stores import Memo
from texsynth_gl.engine.tuning import tune
from texsynth_gl.errors import InputError
from texsynth_gl.image.filters import fold, spread
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material
from texsynth_gl.settings import Settings

# Each use of the seed has its own stream of random numbers.
_PLACE, _SHUFFLE, _HOME, _JITTER, _PASS, _WALK, _VARIATION = range(7)
# Images that lie over the output. The analysis doesn't depend on them, so a recipe must name them.
_OUTPUT_IMAGES = "target_labels", "transfer", "output_randomness"
_MOST_PASSES = 32  # random streams that are set aside for each level's passes


class Chain:
    """The stages that make one texture's coordinates. `sheets` has the last stage for each level.

    `lay_out` is the layout's class, from scene/layouts.py. `previous` is the chain from before an
    edit, whose tables and fitted rerolls are taken over where they still hold.
    """

    def __init__(
        self,
        material: Material,
        analysis: Analysis,
        settings: Settings,
        lay_out: Callable[[LayoutInputs], PatchLayout],
        previous: "Chain | None" = None,
    ) -> None:
        self.material, self.analysis, self.settings = material, analysis, settings
        self.summary = summary = analysis.summary
        self.tuning = tune(settings, summary)
        previous = previous if previous and previous.analysis is analysis else None
        self.memo: Memo = Memo(previous.memo if previous else None)

        self._steering = Steering(material, analysis, settings, self.memo)
        self.axes, self.scale = self._steering.axes, self._steering.scale
        area, salt = material.layout.pieces[0].place, self._salt(_HOME)
        self._plain_tiling = PlainTiling(analysis, area, self.axes, self.tuning.randomness[0], salt)

        # A token that stays the same over edits of `randomness` and `rerolls`, which move no patch.
        outputs = (material.images.roles.get(role) for role in _OUTPUT_IMAGES)
        others = msgspec.structs.replace(settings, randomness=None, rerolls=())
        self._recipe = self.memo.get((others, *outputs), object)

        shuffling, self.variation = self._shuffling(), self._variation()
        # Whether tone drifts. Switching evening off asks for the exemplar's own values.
        self.drifts = bool(self.variation and self.variation.tones_drift)
        self.drifts &= settings.even_seams is not False
        layout = lay_out(
            LayoutInputs(
                material,
                analysis,
                self._output_lattice(),
                self._steering,
                shuffling,
                self.variation,
                self._salt(_PLACE),
                settings.variant,
                self._reshuffles(),
                self._recipe,
                self.memo,
            )
        )
        levels = self._levels(layout.stage, shuffling.pinners)
        self._far_patches = FarPatches(shuffling, self._steering.target, self._salt(_PLACE))
        self._coarsest = levels[summary.coarsest]
        self.recipe: Hashable = levels[summary.finest].recipe
        self.rerolls: Rerolls | None = None
        if discs := self._discs(shuffling.pinners):
            plain = SheetStage(levels[summary.finest])  # without the rerolls
            self.rerolls = Rerolls(
                discs, analysis, layout, self.axes, plain.words, self._near_known()
            )
            if previous and previous.rerolls and previous.recipe == self.recipe:
                self.rerolls.inherit(previous.rerolls)
        self.sheets = {number: SheetStage(stage, self.rerolls) for number, stage in levels.items()}
        self.plain: Chain | None = None  # if this is a variant: the chain of variant 0
        if settings.variant:
            plain_settings = msgspec.structs.replace(settings, variant=0)
            earlier = previous and (previous.plain or previous)
            self.plain = Chain(material, analysis, plain_settings, lay_out, earlier)
            self.sheets = self._within_rim(self.plain.sheets, layout)
        self.memo.drop_unused()

    def _within_rim(
        self, plain: dict[int, SheetStage], layout: PatchLayout
    ) -> dict[int, SheetStage]:
        """This variant's sheets, with the rim of the `plain` tile's."""
        if self.material.known is not None:
            raise InputError("`variant` would replace the photo that `inpaint` or `extend` keeps")
        finest = self.summary.finest
        rim = Rim(self.summary, layout, plain[finest], self.sheets[finest], self._rim_margin())
        return {n: VariantSheet(sheet, plain[n], rim) for n, sheet in self.sheets.items()}

    def _rim_margin(self) -> float:
        """How far from a tile's border a sample may be and still sway the pixels along it."""
        pixel = self._largest_pixel()
        return margin_of(self.summary, self.axes, self.scale, pixel) + (pixel - 1) / 2

    def _largest_pixel(self) -> float:
        """The size of the coarsest map's pixels, in pixels of the colours."""
        sizes = (group[0].size for group in self.material.images.layers.values())
        return max(max(np.divide(self.material.layout.sizes[0], size)) for size in sizes)

    def _discs(self, pinners: Sequence[Pinner]) -> list[Disc]:
        """The groups of dabs to lay over the sheets: the rerolls, and before them the
        surroundings of each placed feature, if no correction joins the features on."""
        summary, rerolls = self.summary, self.settings.rerolls
        pixel = self._largest_pixel() if rerolls and summary.rules.strict_rerolls else 1
        features = [one for one in pinners if isinstance(one, Features) and not self.tuning.mends]
        joins = [disc for one in features for disc in joining(one.placed, summary)]
        margin = margin_of(summary, self.axes, self.scale, pixel)
        return joins + discs_of(rerolls, summary, self.scale, margin)

    def _near_known(self) -> Array | None:
        """A mask of the photo's known pixels and those near them, which rerolls must leave
        alone. A change there would alter how the filled hole is blended into the photo, all
        round the hole."""
        known = self.material.known
        if known is None or not self.summary.rules.strict_rerolls:
            return None
        return self.memo.get(
            "beside", lambda: spread(known[..., None], 3 << self.summary.finest, np.maximum)[..., 0]
        )

    def distant(self, number: int) -> DistantStage:
        """A sheet for a level that is coarser than any corrected one."""
        return DistantStage(self._coarsest, number, self._far_patches)

    def choices(self) -> dict[str, Any]:
        """What the automatic settings came to, for `Texture.choices` and `--verbose`."""
        summary, tuning = self.summary, self.tuning
        wrap = {(True, True): "both", (True, False): "x", (False, True): "y"}
        return {
            "working_size": summary.shape(summary.working)[::-1],
            "wrap": wrap.get(summary.wrap, "off"),
            "lattice_steps": summary.lattice.steps if summary.lattice else (),
            "shapes": summary.rules.ribbons.kind if summary.rules.ribbons else "grain",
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
            "turns": self.material.turned,
        }

    def tables(self) -> list[Array]:
        """The arrays that a back end may be holding copies of."""
        levels = [sheet.level for sheet in self.sheets.values()]
        own = [
            table for level in levels for table in (level.freedom, level.walk) if table is not None
        ]
        own += self.plain.tables() if self.plain else []
        own += [self.variation.quarters] if self.variation else []
        return [*self.analysis.tables.values(), *own, *self.material.atlases()]

    def _salt(self, purpose: int, number: int = 0) -> int:
        """The seed of one stream of random numbers."""
        return hashing.salt_of(self.settings.seed, purpose, number)

    def _shuffling(self) -> Shuffling:
        """The controls over the layout, with the jitter of all levels down to the first
        corrected one."""
        levels = [level for level in self.tuning.jittered if level >= self.summary.coarsest]
        return Shuffling(
            self.analysis,
            self.axes,
            self._plain_tiling,
            self.tuning.randomness[0],
            self._salt(_SHUFFLE),
            tuple(jitter for jitter in map(self._jitter, levels) if jitter.amplitude),
            self._steering.randomness,
            self._steering.pinners(self._plain_tiling),
        )

    def _variation(self) -> VariationField | None:
        """The endless variation, unless it is switched off or the texture has none."""
        variant = self.settings.variant
        strength, size = self.settings.variation, self.settings.variation_size
        if not strength or not self.summary.rules.variation:
            return None
        size_on_canvas = size and size / self.settings.scale
        shuffled, salt = self.tuning.randomness[0], self._salt(_VARIATION)
        return VariationField(
            self.analysis,
            self.axes,
            strength,
            size_on_canvas,
            shuffled,
            salt,
            variant,
            round(self._rim_margin()) if variant else 0,
        )

    def _output_lattice(self) -> Lattice | None:
        """The exemplar's lattice, stretched so that a tile holds a whole number of its periods."""
        lattice, period = self.summary.lattice, (self.axes[0].period, self.axes[1].period)
        if not lattice or not any(period):
            return lattice
        warning = partial(tiling.warn_of_misfit, lattice, self.axes, self.scale)
        self.memo.get(("misfit", period), warning)  # once, not at every change of a slider
        return lattice.repeating(period)

    def _reshuffles(self) -> bool:
        """Whether the tile is within two thirds to four thirds of the exemplar's size. The
        cheapest layout for such a tile is the exemplar itself, shifted, so continuing a patch
        must cost extra."""
        sizes = zip(self.axes, self.material.layout.pieces[0].place.size, strict=True)
        alike = [2 * size < 3 * axis.period < 4 * size for axis, size in sizes if axis.period]
        return bool(alike) and all(alike)

    def _levels(self, source: Stage, pinners: Sequence[Pinner]) -> dict[int, LevelStage]:
        """A stage for each corrected level, each fed by the one before, and the first by
        `source`."""
        steering = self._steering
        levels = {}
        for number in self.summary.levels:
            # Only the patches' randomness, its own and that of coarser levels go into a recipe.
            randomness = self.tuning.randomness[: 2 + self.tuning.jittered.index(number)]
            recipe = self._recipe, number, randomness
            levels[number] = source = LevelStage(
                self._level(number), source, recipe, pinners, steering.randomness, steering.target
            )
        return levels

    def _jitter(self, level: int) -> Jitter:
        """The paper's h·r: the level's spacing times its randomness (section 3.1)."""
        summary = self.summary
        randomness = self.tuning.randomness[1 + self.tuning.jittered.index(level)]
        freedom = None
        if summary.modulated and randomness:
            # The minimum mipmap of the paper's section 4.2, without the subsampling.
            radius = 1 << (level - summary.working)
            freedom = spread(self.analysis.tables["freedom"], radius, np.minimum, summary.wrap)
        sixteenths = round(16 * randomness * (1 << level))
        return Jitter(level, sixteenths, self._salt(_JITTER, level), freedom)

    def _level(self, number: int) -> PyramidLevel:
        """What the passes need to know of one corrected level."""
        summary, tuning, tables = self.summary, self.tuning, self.analysis.tables
        jitter, shift = self._jitter(number), summary.shift(number)
        freedom = jitter.freedom
        if freedom is not None:
            freedom = fold(freedom, 1 << (shift - summary.working), np.minimum)
        passes = range(_MOST_PASSES * number, _MOST_PASSES * number + tuning.passes[number])
        falloff = summary.rules.guide_falloff ** (summary.coarsest - number)
        guide_weight = summary.rules.guide_weight * self._steering.guide_weight * falloff
        walks = tuning.walk or summary.sketched
        return PyramidLevel(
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
            pass_salts=tuple(self._salt(_PASS, stream) for stream in passes),
            penalty=round(16 * tuning.penalty),
            direct_weight=round(8 * self.settings.neighbor_weight),
            walk=self.memo.get("walk", self._walk) if walks else None,
            guide=tables.get(f"guide{number}"),
            guide_weight=round(guide_weight / 5 ** (summary.coarsest - number)),
            sketched=summary.sketched,
            walks_everywhere=tuning.walk,
            mends=number in tuning.mends,
            crowded=number in tuning.mends and summary.finest < number == summary.coarsest,
        )

    def _walk(self) -> Array:
        """(steps, choices, 2) random moves, from half the exemplar down to a few working texels."""
        summary = self.summary
        count = max(1, (max(summary.size) >> summary.working).bit_length() - 2)
        steps = np.arange(count)[:, None]
        hashes = hashing.hash_at(np.arange(WALK_CHOICES), steps, hashing.salt_of(0, _WALK))
        reach = [np.minimum(max(summary.size) >> (steps + 1), side // 2) for side in summary.size]
        moves = np.stack([hashing.jitter(hashes, 16 * reach[axis])[axis] for axis in (0, 1)], -1)
        if summary.lattice:
            moves = summary.lattice.snap(moves, summary.lattice.phase(moves))
        return moves.astype(np.int16)

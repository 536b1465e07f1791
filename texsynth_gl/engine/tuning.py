"""The numbers for each level of a synthesis: the rules, overridden by the user's settings."""

from typing import NamedTuple

from texsynth_gl.analysis.result import Summary
from texsynth_gl.engine.controls.tiling import canvas_axes
from texsynth_gl.engine.layout.grid import leaning_of
from texsynth_gl.errors import warn
from texsynth_gl.settings import Settings, given

_NEEDED_PASSES = 2  # where the rules have none, and the settings call for correction


class Tuning(NamedTuple):
    """The result. `walk`, `penalty` and `even` mean what they do in `Rules`."""

    jittered: range  # the levels that can have jitter, coarsest first
    randomness: tuple[float, ...]  # for the patches, and then for each of `jittered`
    passes: dict[int, int]  # of correction, by level
    # The levels on which correction mends seams. On the others it only moves the samples that a
    # mask or a label forbids.
    mends: set[int]
    walk: bool
    penalty: float
    even: bool


def tune(settings: Settings, summary: Summary) -> Tuning:
    # Jitter starts at a spacing of about half a patch; anything coarser is the layout's job.
    top = max(summary.coarsest, (min(summary.patch) // 2).bit_length() - 1)
    jittered = range(top, summary.finest - 1, -1)
    rules, schedule = summary.rules, summary.rules.passes
    walk = rules.walk if settings.search == "auto" else settings.search == "walk"
    passes = {
        level: schedule[min(summary.coarsest - level, len(schedule) - 1)]
        for level in summary.levels
    }
    randomness = _randomness(settings.randomness, jittered)
    asked = settings.passes is not None or _asks_for_correction(settings)
    if rules.ribbons and rules.ribbons.lanes:
        # Lines that this tile can't follow are treated as grain, and so corrected.
        asked |= not leaning_of(rules.ribbons, canvas_axes(settings)[0], summary.coarsest)
    # A level also mends if it, or any coarser level, has jitter.
    mends = {
        level
        for level, count in passes.items()
        if count or asked or any(randomness[1 : 2 + jittered.index(level)])
    }
    if settings.passes is not None:
        # Only correction keeps samples out of what is masked, so a mask needs at least one pass.
        passes = dict.fromkeys(passes, max(settings.passes, summary.restricted))
    else:
        needed = max(passes.values()) or _NEEDED_PASSES
        for level in summary.levels if summary.restricted or summary.guided else mends:
            passes[level] = passes[level] or needed
    penalty = rules.penalty if settings.penalty is None else settings.penalty
    even = settings.even_seams
    if even is None:
        even = rules.even and any(randomness)  # plain tiling keeps its exact values
    return Tuning(jittered, randomness, passes, mends, walk, penalty, even and summary.feather)


def evening_reach(summary: Summary, level: int) -> int:
    """Over how many samples each way evening spreads a step, at this level of the pyramid.

    That is most of half a patch, so that the ramps from a patch's two sides don't meet.
    """
    most, twelfths = summary.rules.reach
    return min(max(min(summary.patch) * twelfths // 12 >> level, 2), most)


def _asks_for_correction(settings: Settings) -> bool:
    """Whether a setting is in use that does nothing unless correction runs."""
    tuned = {"search", "penalty", "neighbor_weight"} & given(settings).keys()
    return bool(tuned) or any(feature.free for feature in settings.features)


def _randomness(wanted: float | tuple[float, ...] | None, jittered: range) -> tuple[float, ...]:
    """The setting `randomness`, spread out as in `Tuning.randomness`."""
    count = 1 + len(jittered)
    if not isinstance(wanted, tuple):
        # Up to 0.5, the default, more and more patches are shuffled. That already hides repeats,
        # and jitter only costs quality, so it starts above 0.5.
        amount = 0.5 if wanted is None else wanted
        # Jitter is halved at each finer level, and the finest has none, since it would only blur.
        extra = [max(0.0, 2 * amount - 1) / 2**n for n in range(len(jittered) - 1)]
        return min(1.0, 2 * amount), *extra, 0.0
    if any(wanted[count:]):
        warn(f"`randomness` has {len(wanted)} values for {count} levels; the last are not used")
    return (*wanted, *[0.0] * count)[:count]

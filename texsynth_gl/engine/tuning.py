"""The per-level numbers of a synthesis, from the user's settings and the analysis."""

from typing import NamedTuple

from texsynth_gl.analysis.result import Summary
from texsynth_gl.engine.controls.tiling import canvas_axes
from texsynth_gl.engine.layout.grid import leaning_of
from texsynth_gl.errors import warn
from texsynth_gl.settings import Settings, given

_NEEDED_PASSES = 2  # where the rules have none, and the settings call for correction


class Tuning(NamedTuple):
    """The rules, as the settings leave them.

    `randomness` is for the patches and then each of `jittered`; `passes` is by level. Except on
    the levels where correction `mends` seams, it only moves what a mask or a label forbids.
    """

    jittered: range
    randomness: tuple[float, ...]
    passes: dict[int, int]
    mends: set[int]
    walk: bool
    penalty: float
    even: bool


def tune(settings: Settings, summary: Summary) -> Tuning:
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
        asked |= not leaning_of(rules.ribbons, canvas_axes(settings)[0], summary.coarsest)
    mends = {
        level
        for level, count in passes.items()
        if count or asked or any(randomness[1 : 2 + jittered.index(level)])
    }
    if settings.passes is not None:
        # Only correction keeps to a mask.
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


def _asks_for_correction(settings: Settings) -> bool:
    tuned = {"search", "penalty", "neighbor_weight"} & given(settings).keys()
    return bool(tuned) or any(feature.free for feature in settings.features)


def _randomness(wanted: float | tuple[float, ...] | None, jittered: range) -> tuple[float, ...]:
    count = 1 + len(jittered)
    if not isinstance(wanted, tuple):
        # Shuffled patches never repeat, and jitter within them only costs quality: the default.
        amount = 0.5 if wanted is None else wanted
        # Halved at each finer level, where it would only blur.
        extra = [max(0.0, 2 * amount - 1) / 2**n for n in range(len(jittered) - 1)]
        return min(1.0, 2 * amount), *extra, 0.0
    if any(wanted[count:]):
        warn(f"`randomness` has {len(wanted)} values for {count} levels; the last are not used")
    return (*wanted, *[0.0] * count)[:count]

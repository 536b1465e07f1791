"""How much of a picture to compute in one frame, so that a slow driver leaves the viewer alive."""

import math
from bisect import bisect_right

from texsynth_gl.image.geometry import Rect

_FRAME_SECONDS = 0.1  # the time that one frame may spend on synthesis
_FIRST_GUESS = 450_000  # pixels in a frame: about what a software rasteriser manages at spacing 4
# What a pixel of the next mipmap level costs: it covers four, but its synthesis stops sooner.
_DEARER = 3.3
_LEAST = 256 * 256  # pixels of level 0; below this, the fixed cost of a step is all that is left
# A Panner starts afresh unless it holds over half of the window that it is asked for.
_MOST_GROWTH = 1.8


class Pace:
    """Learns how many pixels of each mipmap level fit in a frame, for one kind of texture."""

    def __init__(self, spacing: float, maps: int = 1) -> None:
        """`spacing` is the finest pyramid level's, in output pixels.

        `maps` counts the maps drawn.
        """
        self._first_guess = max(_FIRST_GUESS * min(spacing / 4, 1) ** 2 / maps, _LEAST)
        self._pixels: dict[int, float] = {}

    def affordable(self, level: int) -> float:
        """How many pixels of a mipmap level fit in a frame, judged by the nearest level timed."""
        nearest = min(self._pixels, key=lambda known: abs(known - level), default=0)
        return self._pixels.get(nearest, self._first_guess) * _DEARER ** (nearest - level)

    def fits(self, area: int, level: int) -> bool:
        """Whether to draw an area at once.

        A frame of double length beats a picture in two parts.
        """
        return area <= 2 * self.affordable(level)

    def is_telling(self, level: int, area: int) -> bool:
        """Whether an area is worth timing. A small window's time is mostly overhead."""
        return area >= self.affordable(level) / 4

    def learn(self, level: int, area: int, seconds: float) -> None:
        """Takes in that `area` pixels of a level took this long."""
        before = self.affordable(level)
        wanted = area * _FRAME_SECONDS / max(seconds, 1e-4)
        # Bounded, since a step may have compiled a shader, or found its work already done.
        self._pixels[level] = max(min(wanted, 2 * before), before / 3, _LEAST / 4**level)

    def next_window(self, wanted: Rect, held: Rect, focus: Rect, level: int) -> Rect:
        """The part of `wanted` that will be finished after this frame.

        It is the finished part `held`, grown by a frame's work; or if nothing is held, a window
        round `focus`.
        """
        if self.fits(wanted.area, level):
            return wanted
        affordable = self.affordable(level)
        if _MOST_GROWTH * held.area > affordable:
            # Thin strips are mostly padding, so a large window grows by a share of itself at least.
            budget = min(max(affordable, held.area / 12), (_MOST_GROWTH - 1) * held.area)
            if wanted.area - held.area <= budget:
                return wanted
            return _with_strip(held, wanted, focus, budget)
        seed = held if held.area else focus

        def window(margin: int) -> Rect:
            return seed.grown(margin).overlap(wanted)

        margins = range(max(wanted.size) + 1)
        return window(max(bisect_right(margins, affordable, key=lambda m: window(m).area) - 1, 1))


def _with_strip(held: Rect, wanted: Rect, focus: Rect, area: float) -> Rect:
    """Grows `held` by a strip of about `area` pixels, on its unfinished side nearest to `focus`.

    One strip costs less than a ring of four, since each strip needs its own padding.
    """
    across, down = math.ceil(area / held.height), math.ceil(area / held.width)
    sides = (
        (focus.x - held.x, held.moved(-across, 0)),
        (held.right - focus.x, held.moved(across, 0)),
        (focus.y - held.y, held.moved(0, -down)),
        (held.bottom - focus.y, held.moved(0, down)),
    )
    grown = (held.union(moved).overlap(wanted) for _, moved in sorted(sides))
    return next(window for window in grown if window != held)

"""Taking away the things that a cut could not go round.

Two patches often leave no way between their things. Bare ground there is never noticed, and half
a flower is at once.
"""

from collections.abc import Callable, Sequence

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.backend import Backend, Buffer
from texsynth_gl.synthesis.layout.inputs import Weeding
from texsynth_gl.synthesis.stages import Keep, Stage


class WeedingStage(Stage):
    """The blocks of the coarsest level. Each of `sparing` says which samples must stay."""

    keep = Keep.NEVER

    def __init__(
        self,
        analysis: Analysis,
        reach: int,
        owned: Stage,
        sparing: Sequence[Callable[[Rect], Array]],
    ) -> None:
        self.inputs, self.recipe, self._sparing = (owned,), object(), sparing
        summary, things = analysis.summary, analysis.tables["things"]
        self._weeding = Weeding(things, summary.working, summary.size, summary.coarsest, reach)

    def needs(self, rect: Rect) -> tuple[Rect]:
        return (rect.grown(-(-self._weeding.reach // 2)),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        masks = [spare(rect.scaled(2, 2)) for spare in self._sparing]
        spared = np.any(masks, 0).astype(np.uint8) if masks else None
        return Buffer(backend.weed(inputs[0], rect, self._weeding, spared), rect, rect)

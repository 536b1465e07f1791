"""Trying a new driver ahead of the first render, since compiling takes longer than that does."""

from collections.abc import Sequence
from functools import partial

from texsynth_gl.engine.backend import Level
from texsynth_gl.engine.gl import contexts, trust
from texsynth_gl.engine.gl.passes import GLBackend
from texsynth_gl.engine.passes.variants.coordinates import Correct, Finish, Upsample
from texsynth_gl.engine.passes.variants.evening import Even
from texsynth_gl.engine.passes.variants.pixels import Magnify
from texsynth_gl.engine.passes.variants.variant import Variant
from texsynth_gl.image.geometry import Pair

# The same for most pictures. The passes of the layout are left to the render, which begins there.
_EVEN = Even(3, "uint8", False, False)
_MAGNIFY = Magnify(3, "uint8", "runs", 2, crisp=True, evened=True, opacity=False, normals=False)


def _expected(levels: Sequence[Level]) -> list[Variant]:
    """In the render's own order, so that it loads each while the next is compiled."""
    if not levels:
        return [_EVEN]
    corrections = dict.fromkeys(Correct.of(level) for level in levels if level.pass_salts)
    return [*[Upsample()] * (len(levels) > 1), *corrections, Finish(), _MAGNIFY]


def warm(gl: GLBackend, size: Pair, levels: Sequence[Level]) -> None:
    """llvmpipe compiles on the thread that draws, so there a second context does this, and goes on
    while the first begins to render. That then finds the results in Mesa's cache."""
    untried = [one for one in _expected(levels) if not trust.is_tried(gl.driver, one)]
    context = contexts.create() if untried and gl.software else None
    try:
        device = GLBackend(context) if context else gl
        for variant in untried:
            device.run(partial(trust.confirm, device, variant, size))
    finally:
        if context:
            context.release()

"""Trying a new driver ahead of the first render, since compiling takes longer than that does."""

from functools import partial

from texsynth_gl.backends import trust
from texsynth_gl.backends.gl import contexts
from texsynth_gl.backends.gl.passes import GLBackend
from texsynth_gl.backends.variants.coordinates import Correct, Finish, Upsample
from texsynth_gl.backends.variants.evening import Even
from texsynth_gl.backends.variants.pixels import Magnify
from texsynth_gl.base.geometry import Pair

# The later passes, which are the same for most pictures. Those of the layout wait for the analysis.
_USUAL = (
    Even(3, "uint8", False, False),
    Magnify(3, "uint8", "runs", 2, crisp=True, evened=True, opacity=False, normals=False),
    Finish(),
    Upsample(),
    Correct(),
)


def warm(gl: GLBackend, size: Pair) -> None:
    """llvmpipe compiles on the thread that draws, so there a second context does this, and goes on
    while the first begins to render. That then finds the results in Mesa's cache."""
    untried = [one for one in _USUAL if str(one) not in trust.verdict(gl.driver).agreed]

    context = contexts.create() if untried and gl.software else None
    try:
        device = GLBackend(context) if context else gl
        for variant in untried:
            device.run(partial(trust.confirm, device, variant, size))
    finally:
        if context:
            context.release()

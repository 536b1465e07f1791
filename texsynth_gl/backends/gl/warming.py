"""Trying a new driver ahead of the first render, since compiling takes longer than that does."""

from collections import deque
from contextlib import suppress
from functools import partial

from texsynth_gl.backends import trust
from texsynth_gl.backends.gl import contexts
from texsynth_gl.backends.gl.passes import GLBackend
from texsynth_gl.backends.variants.coordinates import Correct, Finish, Upsample
from texsynth_gl.backends.variants.evening import Even
from texsynth_gl.backends.variants.layout import Cut, Place
from texsynth_gl.backends.variants.pixels import Magnify
from texsynth_gl.base.geometry import Pair
from texsynth_gl.base.threads import Helper
from texsynth_gl.errors import TexsynthError

_USUAL = (
    Even(3, "uint8", False, False),
    Cut(8),
    Upsample(),
    Correct(),
    Finish(),
    Magnify(3, "uint8", "runs", 2, crisp=True, evened=True, opacity=False, normals=False),
    Place(),
)


def warm(gl: GLBackend, size: Pair) -> None:
    """llvmpipe compiles on the thread that draws, so there a second context takes half of the work.
    The first then finds the results in Mesa's cache."""
    waiting = deque(one for one in _USUAL if str(one) not in trust.verdict(gl.driver).agreed)

    def work(device: GLBackend) -> None:
        with suppress(IndexError):  # none is left
            while True:
                device.run(partial(trust.confirm, device, waiting.popleft(), size))

    def help_out() -> None:
        with suppress(TexsynthError):
            context = contexts.create()
            try:
                work(GLBackend(context))
            finally:
                context.release()

    with Helper() as helper:
        helper.start(help_out, worthwhile=gl.software and len(waiting) > 1)
        work(gl)

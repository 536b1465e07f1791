"""Choosing between OpenGL and NumPy, at the start and again if OpenGL fails.

moderngl is imported only when OpenGL is first asked for.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import TYPE_CHECKING, TypeVar

from texsynth_gl.engine.backend import Backend, CPUBackend
from texsynth_gl.engine.gl import trust
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.engine.passes.correct import CorrectVariant
from texsynth_gl.engine.passes.even import EvenVariant
from texsynth_gl.engine.passes.field import PyramidLevel
from texsynth_gl.engine.passes.finish import FinishVariant
from texsynth_gl.engine.passes.magnify import MagnifyVariant
from texsynth_gl.engine.passes.tone import ToneVariant
from texsynth_gl.engine.passes.upsample import UpsampleVariant
from texsynth_gl.engine.passes.variant import Variant
from texsynth_gl.errors import InputError, TexsynthError, warn
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

T = TypeVar("T")

CHOICES = ("auto", "gl", "cpu")


def check(choice: object) -> None:
    if choice not in CHOICES:
        raise InputError(f"`backend` can't be {choice!r}: choose from {', '.join(CHOICES)}")


def opengl(relay_uniforms: bool = True) -> "Device":
    """The process's own device: see `headless.shared_device`. Raises DriverError without one."""
    try:
        from texsynth_gl.engine.gl import headless
    except ImportError as error:
        raise DriverError(f"OpenGL is not available ({error}); pip install moderngl") from error
    return headless.shared_device(relay_uniforms)


def prepare(size: Pair | None = None, levels: Sequence[PyramidLevel] = ()) -> None:
    """Start OpenGL for a program that renders once, while another thread has other work.

    Given an exemplar's `size`, and later its `levels`, this also tries a new driver at the passes
    to come, since compiling them takes longer than the render. Any fault is left for the render to
    report.
    """
    with suppress(TexsynthError):
        gl = opengl(relay_uniforms=False)
        if size and (untried := [v for v in _expected(levels) if not trust.is_tried(gl, v)]):
            _try_ahead(gl, untried, size)


def _expected(levels: Sequence[PyramidLevel]) -> list[Variant]:
    """The variants that most renders need, in the order in which a render comes to them.

    The passes of the layout are left to the render, which begins with those.
    """
    if not levels:
        return [EvenVariant(3, "uint8", opacity=False, labels=False)]
    corrections = dict.fromkeys(CorrectVariant.of(level) for level in levels if level.pass_salts)
    magnify = MagnifyVariant(3, "uint8", "runs", True, evened=True, opacity=False, normals=False)
    return [
        *[UpsampleVariant()] * (len(levels) > 1),
        *corrections,
        FinishVariant(),
        ToneVariant(),
        magnify,
    ]


def _try_ahead(gl: "Device", variants: Sequence[Variant], size: Pair) -> None:
    """llvmpipe compiles on the thread that draws, so there a second context makes the trials, and
    goes on while the first begins to render. The render then finds the programs in Mesa's cache."""
    from texsynth_gl.engine.gl import contexts
    from texsynth_gl.engine.gl.device import Device

    context = contexts.create() if gl.software else None
    try:
        device = Device(context, gl.relays) if context else gl
        for variant in variants:
            device.run(partial(trust.confirm, device, variant, size))
    finally:
        if context:
            context.release()


class Selection:
    """The back end of one texture. Under "auto" it is OpenGL until that fails, and then NumPy.

    `gl` is a device to use in place of the process's own. `met_wrong_variant` says that OpenGL
    was given up only because the driver is wrong at one variant, which another texture may not
    need.
    """

    def __init__(self, choice: str, gl: "Device | None" = None) -> None:
        self._choice, self._numpy = choice, CPUBackend()
        self._switching = threading.Lock()
        self._gl: Device | None = None
        self.met_wrong_variant = False
        if choice != "cpu":
            try:
                self._gl = gl or opengl()
            except DriverError as error:
                _warn_once(self._excuse(error))

    @property
    def backend(self) -> Backend:
        return self._gl or self._numpy

    def do(self, work: Callable[[Backend], T], tables: Callable[[], Sequence[Array]]) -> T:
        """The result of `work` on the back end.

        If OpenGL fails, the `tables` that it may have loaded are freed, and NumPy starts anew.
        """
        if (gl := self._gl) is not None:
            try:
                return work(gl)
            except DriverError as error:
                gl.release(tables())
                excuse = self._excuse(error)
                with self._switching:  # several threads may fail at once
                    first, self._gl = self._gl is not None, None
                if first:
                    self.met_wrong_variant = isinstance(error, trust.WrongPixels)
                    (_warn_once if self.met_wrong_variant else warn)(excuse)
        return work(self._numpy)

    def _excuse(self, error: DriverError) -> str:
        """The warning that goes with falling back to NumPy. Raises if the user has chosen "gl"."""
        if self._choice == "gl":
            raise DriverError(f"{error}; with `backend` auto, NumPy takes over") from error
        return f"using the NumPy back end, with the same result: {error}"


@cache
def _warn_once(message: str) -> None:
    """For a fault of the driver itself, which many textures of the process will meet."""
    warn(message)

"""What stages compute with: a back end, OpenGL or NumPy, and the passes that it runs.

A stage gathers the inputs of a pass (see passes/) and hands them to `Backend.apply`. Both back ends
give the same bits, so a stage never needs to know which one it has.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

T = TypeVar("T")


class Buffer(NamedTuple):
    """Part of a stage: `data` covers `rect`, and is right within `valid`.

    `data` is a render target on OpenGL, or a (height, width, channels) array, which either back end
    accepts. The rectangles of a field count blocks of 2×2 samples.
    """

    data: Any
    rect: Rect
    valid: Rect


class Pass(Protocol):
    """The inputs of one run of a pass, and the two ways to compute its result."""

    @property
    def rect(self) -> Rect:
        """The area that the result covers."""

    def on_gl(self, device: Any) -> Any:
        """Make the draw calls on a `Device`, and return the render target with the result."""

    def on_numpy(self) -> Array:
        """The same result, bit for bit, from NumPy."""


class Backend(Protocol):
    """Runs passes. `name` is "gl" or "cpu"."""

    name: str

    def run(self, job: Callable[[], T]) -> T:
        """Call `job` where the back end can work. `apply` and `read` work only inside a job."""

    def apply(self, work: Pass) -> Buffer:
        """The result of a pass, which is valid all over `work.rect`."""

    def read(self, buffer: Buffer, rect: Rect, out: Array | None = None) -> Array:
        """A part of a buffer as a (height, width, channels) array, also written to any `out`."""

    def release(self, arrays: Sequence[Array]) -> None:
        """Drop any copies of these arrays."""


class CPUBackend:
    """The back end that needs only NumPy: the fallback, and what drivers are compared with."""

    name = "cpu"

    def __init__(self) -> None:
        self._busy = threading.RLock()

    def run(self, job: Callable[[], T]) -> T:
        with self._busy:
            return job()

    def apply(self, work: Pass) -> Buffer:
        return Buffer(work.on_numpy(), work.rect, work.rect)

    def read(self, buffer: Buffer, rect: Rect, out: Array | None = None) -> Array:
        part = buffer.data[rect.within(buffer.rect)]
        if out is not None:
            out[...] = part
        return part

    def release(self, arrays: Sequence[Array]) -> None:
        """Nothing is copied here."""

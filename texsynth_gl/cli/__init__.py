"""The `texsynth` command."""

import gc
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as malloc.h numbers them


def main() -> None:
    # Before NumPy loads: idle BLAS threads cost start-up time and then fight the rasteriser.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules live for ever, so searching them for garbage only slows the start and the exit.
    gc.disable()
    from texsynth_gl.cli import shell
    from texsynth_gl.cli.commands import texsynth
    from texsynth_gl.cli.reporting import run
    from texsynth_gl.engine.gl import relaying

    _keep_freed_memory()
    gc.freeze()
    gc.enable()
    shell.tolerate_any_text()
    arguments = shell.arguments()
    relaying.wanted = arguments[:1] != ["render"]
    sys.exit(run(texsynth, arguments))


def _keep_freed_memory() -> None:
    """glibc would hand each band's arrays back to the system, and fault them in for the next."""
    if sys.platform == "linux":
        import ctypes

        if configure := getattr(ctypes.CDLL(None), "mallopt", None):
            configure(_MMAP_THRESHOLD, 32 << 20)
            configure(_TRIM_THRESHOLD, 128 << 20)

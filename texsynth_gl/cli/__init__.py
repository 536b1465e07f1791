"""The `texsynth` command."""

import gc
import os
import sys


def main() -> None:
    # Before NumPy loads: idle BLAS threads cost start-up time and then fight the rasteriser.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules live for ever, so searching them for garbage only slows the start and the exit.
    gc.disable()
    from texsynth_gl.cli import shell
    from texsynth_gl.cli.commands import texsynth
    from texsynth_gl.cli.reporting import run

    gc.freeze()
    gc.enable()
    shell.tolerate_any_text()
    sys.exit(run(texsynth, shell.arguments()))

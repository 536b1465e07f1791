"""The `texsynth` command."""

import os
import sys


def main() -> None:
    # Before NumPy loads: idle BLAS threads cost start-up time and then fight the rasteriser.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from texsynth_gl.cli.commands import texsynth
    from texsynth_gl.cli.reporting import run

    sys.exit(run(texsynth, sys.argv[1:]))

"""Timing calls and whole processes, and printing tables."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

ASSETS = Path(__file__).resolve().parents[2] / "assets"

# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
status, usage = os.wait4(child.pid, 0)[1:] if hasattr(os, "wait4") else (child.wait(), None)
unit = 1 if sys.platform == "darwin" else 1024
print(time.perf_counter() - start, usage.ru_maxrss * unit / 1e6 if usage else "nan")
sys.exit(bool(status))
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float


class Timing(NamedTuple):
    seconds: float
    ratio: float


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def median_seconds(call: Callable[[], Any], repeats: int) -> float:
    return statistics.median(timed(call)[0] for _ in range(repeats))


def in_turns(calls: Sequence[Callable[[], Any]], repeats: int) -> list[Timing]:
    """Each call's median seconds, and its median ratio to the first call of the same round.

    A shared machine has slow spells, which this way fall on all alike.
    """
    rounds = [[timed(call)[0] for call in calls] for _ in range(repeats)]
    return [
        Timing(
            statistics.median(r[n] for r in rounds), statistics.median(r[n] / r[0] for r in rounds)
        )
        for n in range(len(calls))
    ]


def process(words: Sequence[object], folder: str, caches: str, **variables: str) -> Run:
    variables |= {"TEXSYNTH_CACHE": f"{caches}/analysis", "MESA_SHADER_CACHE_DIR": f"{caches}/mesa"}
    command = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, words)]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(command[4:])} failed: {done.stderr.strip()}")
    return Run(*map(float, done.stdout.split()))


def _summary(runs: Sequence[Run]) -> Run:
    return Run(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs))


def render(*arguments: object, repeats: int = 5, cold: bool = False) -> Run:
    """`texsynth render` as a process. Unless `cold`, a small run fills the caches first."""
    words = [sys.executable, "-m", "texsynth_gl", "render", *arguments, "-o", "out.png", "-q"]
    with tempfile.TemporaryDirectory() as folder:
        if not cold:
            process([*words, "--size", 256], folder, folder)
        caches = [f"{folder}/{n}" if cold else folder for n in range(repeats)]
        for path in caches:
            Path(path).mkdir(exist_ok=True)  # Mesa makes only the last folder of its path
        return _summary([process(words, folder, path) for path in caches])


def gmic_words(side: int) -> list[str]:
    """From in.png to out.png, since G'MIC reads commands and options into a file's name."""
    return ["gmic", "in.png", "syntexturize_matchpatch", f"{side},{side}", "o", "out.png"]


@cache
def gmic(photo: Path, side: int) -> float:
    """G'MIC's seconds for one picture, or NaN where it isn't installed."""
    from texsynth_gl.files.read import read_picture
    from texsynth_gl.files.write import write_picture

    if not shutil.which("gmic"):
        return float("nan")
    with tempfile.TemporaryDirectory() as folder:
        write_picture(f"{folder}/in.png", read_picture(photo).pixels)
        runs = [process(gmic_words(side), folder, folder) for _ in range(3 if side < 4096 else 1)]
    return _summary(runs).seconds


def against(value: float, target: float, at_most: bool = True) -> list[str]:
    """A figure and its target, as two cells."""
    met = value <= target if at_most else value >= target
    verdict = "" if met or value != value else " MISSED"
    return [f"{value:.3g}".replace("nan", "–"), f"{'≤' if at_most else '≥'} {target:g}{verdict}"]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)

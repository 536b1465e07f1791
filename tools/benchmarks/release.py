"""This tree beside an earlier commit, in turns, on jobs that both can do."""

import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from compileall import compile_dir
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import ASSETS, Run, print_table, process
from benchmarks.peer import sample_material
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import resize

_ROUNDS, _LONG_ROUNDS, _RENDERS = 5, 3, 9
_SHARES = ["Job", "Milliseconds then", "Now", "Share", "The worst exemplar's"]
_LIBRARY = "-P", Path(__file__).with_name("renders.py")


def _unpack(commit: str, folder: Path) -> Path:
    archive = ["git", "archive", f"--output={folder / 'tree.tar'}", "--end-of-options", commit]
    if subprocess.call(archive, cwd=ASSETS.parent):
        sys.exit(f"benchmark: git has no commit {commit}; name one with --against")
    with tarfile.open(folder / "tree.tar") as tar:
        tar.extractall(folder / "tree", filter="data")
    compile_dir(folder / "tree" / "texsynth_gl", quiet=2)
    return folder / "tree"


def _once(words: Sequence[object], tree: Path, folder: Path, caches: Path) -> Run:
    caches.mkdir(exist_ok=True)
    return process([sys.executable, *words], str(folder), str(caches), PYTHONPATH=str(tree))


def _compared(seconds: Array) -> list[str]:
    """From times by exemplar, turn and tree. A share is the geometric mean over the exemplars."""
    logs = np.log(seconds)
    shares = np.median(np.diff(logs), 1)
    return [
        *(f"{1000 * one:.1f}" for one in np.exp(np.median(logs, 1).mean(0))),
        *(f"{np.exp(share):.2f}" for share in (shares.mean(), shares.max())),
    ]


def library(photos: Sequence[Path], scan: Path | None, commit: str) -> None:
    """Renders in two running programs, which take turns so that both meet the same noise."""

    def started(tree: Path, folder: Path) -> subprocess.Popen[str]:
        variables = os.environ | {"PYTHONPATH": str(tree), "TEXSYNTH_CACHE": str(folder)}
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, *_LIBRARY], env=variables, **pipes)

    def timed(program: Any, photo: Path, side: int) -> Any:
        print(json.dumps([str(photo), side]), file=program.stdin, flush=True)
        return json.loads(program.stdout.readline() or sys.exit(f"benchmark: {photo} failed"))

    def rows(folder: Path) -> Iterator[list[str]]:
        large = [scan or sample_material(folder)[0]]
        with (
            started(_unpack(commit, folder), folder) as then,
            started(ASSETS.parent, folder) as now,
        ):
            for side, paths in (128, photos), (2048, photos), (4096, large):
                turns = range(2 + max(_RENDERS, 3 * _RENDERS // len(paths)))
                runs = [
                    [[timed(one, path, side) for one in (then, now)] for _ in turns]
                    for path in paths
                ]
                for number, clock in enumerate(("Elapsed", "Host")):
                    yield [f"{clock}, {side}²", *_compared(np.array(runs)[:, 2:, :, number])]

    with tempfile.TemporaryDirectory() as folder:
        print_table(f"The library, beside {commit}", _SHARES, rows(Path(folder)))


def _command(files: Sequence[Path], *flags: str) -> tuple[object, ...]:
    maps = (f"--map={path}" for path in files[1:])
    return "-m", "texsynth_gl", "render", "-q", "-o", "out.png", files[0], *maps, *flags


def start(photos: Sequence[Path], commit: str) -> None:
    """The whole command at 1024², which is mostly start-up: with every cache empty, then again."""

    def twice(photo: Path, tree: Path, folder: Path) -> list[float]:
        with tempfile.TemporaryDirectory() as caches:
            words = _command([photo], "--size=1024")
            return [_once(words, tree, folder, Path(caches)).seconds for _ in range(2)]

    def rows(folder: Path) -> Iterator[list[str]]:
        trees, turns = (_unpack(commit, folder), ASSETS.parent), max(3, _RENDERS // len(photos))
        runs = [
            [[twice(photo, tree, folder) for tree in trees] for _ in range(turns)]
            for photo in photos
        ]
        for number, name in enumerate(("Caches empty", "Warm")):
            yield [name, *_compared(np.array(runs)[..., number])]

    with tempfile.TemporaryDirectory() as folder:
        print_table(f"The command at 1024², beside {commit}", _SHARES, rows(Path(folder)))


def _enlarged(paths: Sequence[Path], folder: Path) -> list[Path]:
    """At four times the size, as JPEG where they fit in one, since downloads mostly are."""
    results = []
    for path in paths:
        picture = read_picture(path)
        suffix = ".jpg" if picture.pixels.dtype == "uint8" else path.suffix
        results.append(folder / f"{path.stem}_4k{suffix}")
        size = 4 * picture.size[0], 4 * picture.size[1]
        write_picture(results[-1], resize(picture.pixels, size, (True, True)))
    return results


def run(photo: Path, material: Sequence[Path], commit: str) -> None:
    def rows(folder: Path) -> Iterator[list[str]]:
        trees = _unpack(commit, folder), ASSETS.parent
        small = material or sample_material(folder)
        large, count = _enlarged(small, folder), len(small)
        jobs = {
            f"Command, {count} 1K maps to a tiling 4096²": _command(
                small, "--size=4096", "--tile=both"
            ),
            f"Command, {count} 4K maps to 8192²": _command(large, "--size=8192"),
            "Command, 16384² streamed": _command([photo], "--size=16384"),
        }
        for name, words in jobs.items():
            rounds = [
                [_once(words, tree, folder, folder / f"cache{i}") for i, tree in enumerate(trees)]
                for _ in range(
                    1 + (_LONG_ROUNDS if "4K" in name or "streamed" in name else _ROUNDS)
                )
            ][1:]
            seconds = (statistics.median(r[i].seconds for r in rounds) for i in (0, 1))
            peaks = (max(r[i].megabytes for r in rounds) for i in (0, 1))
            gain = statistics.median(then.seconds / now.seconds for then, now in rounds)
            yield [
                name,
                *(f"{s:.3g}" for s in seconds),
                f"{gain:.2f}",
                *(f"{p:.0f}" for p in peaks),
            ]

    header = ["Job", "Seconds then", "Now", "Times as fast", "Peak MB then", "Now"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(f"Beside {commit}", header, rows(Path(folder)))

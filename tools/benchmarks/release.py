"""This tree beside an earlier commit, in turns, on jobs that both can do."""

import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from compileall import compile_dir
from pathlib import Path

from benchmarks.measure import ASSETS, Run, print_table, process
from benchmarks.peer import sample_material

_ROUNDS = 5
# Each at a new place, so that nothing is remembered from the one before.
_LIBRARY = """
import statistics, sys, time
from pathlib import Path
from texsynth_gl import Texture
texture, side, seconds = Texture(sys.argv[1]), int(sys.argv[2]), []
for n in range(6):
    start = time.perf_counter()
    texture.render(side, (n * 16384, 0))
    seconds.append(time.perf_counter() - start)
Path("seconds").write_text(str(statistics.median(seconds[1:])))
"""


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
    whole = process([sys.executable, *words], str(folder), str(caches), PYTHONPATH=str(tree))
    if words[0] != "-c":
        return whole
    return whole._replace(seconds=float((folder / "seconds").read_text("ascii")))


def run(photo: Path, material: Sequence[Path], commit: str) -> None:
    def rows(folder: Path) -> Iterator[list[str]]:
        trees = _unpack(commit, folder), ASSETS.parent
        colour, *maps = material or sample_material(folder)
        command = "-m", "texsynth_gl", "render", "-q", "-o", "out.png"
        tiling = *(f"--map={path}" for path in maps), "--size=4096", "--tile=both"
        jobs = {
            "Library, 2048² from 256²": ("-c", _LIBRARY, photo, 2048),
            "Library, 4096² from 1024²": ("-c", _LIBRARY, colour, 4096),
            f"Command, {1 + len(maps)} maps to a tiling 4096² set": (*command, colour, *tiling),
            "Command, 1024², warm": (*command, photo, "--size=1024"),
            "Command, 1024², caches empty": (*command, photo, "--size=1024"),
        }
        for name, words in jobs.items():
            rounds = [
                [
                    _once(words, tree, folder, folder / f"cache{i}-{n * ('empty' in name)}")
                    for i, tree in enumerate(trees)
                ]
                for n in range(1 + _ROUNDS)
            ][1:]
            seconds = (statistics.median(r[i].seconds for r in rounds) for i in (0, 1))
            peaks = (max(r[i].megabytes for r in rounds) for i in (0, 1))
            ratio = statistics.median(now.seconds / then.seconds for then, now in rounds)
            yield [
                name,
                *(f"{s:.2f}" for s in seconds),
                f"{ratio:.2f}",
                *(f"{p:.0f}" for p in peaks),
            ]

    header = ["Job", "Seconds then", "Now", "Ratio", "Peak MB then", "Now"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(f"Beside {commit}", header, rows(Path(folder)))

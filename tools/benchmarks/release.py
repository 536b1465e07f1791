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
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.material.resize import resize

_ROUNDS, _LONG_ROUNDS = 9, 3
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
    whole = process([sys.executable, *words], str(folder), str(caches), PYTHONPATH=str(tree))
    if words[0] != "-P":
        return whole
    return whole._replace(seconds=float((folder / "seconds").read_text("ascii")))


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
    def command(files: Sequence[Path], *flags: str) -> tuple[object, ...]:
        maps = (f"--map={path}" for path in files[1:])
        return "-m", "texsynth_gl", "render", "-q", "-o", "out.png", files[0], *maps, *flags

    def rows(folder: Path) -> Iterator[list[str]]:
        trees = _unpack(commit, folder), ASSETS.parent
        small = material or sample_material(folder)
        large, count = _enlarged(small, folder), len(small)
        jobs = {
            "Library, 2048² from 256²": (*_LIBRARY, photo, 2048),
            "The host's part of that": (*_LIBRARY, photo, 2048, "host"),
            "Library, 4096² from 1K": (*_LIBRARY, small[0], 4096),
            f"Command, {count} 1K maps to a tiling 4096²": command(
                small, "--size=4096", "--tile=both"
            ),
            f"Command, {count} 4K maps to 8192²": command(large, "--size=8192"),
            "Command, 1024², warm": command([photo], "--size=1024"),
            "Command, 1024², caches empty": command([photo], "--size=1024"),
        }
        for name, words in jobs.items():
            rounds = [
                [
                    _once(words, tree, folder, folder / f"cache{i}-{n * ('empty' in name)}")
                    for i, tree in enumerate(trees)
                ]
                for n in range(1 + (_LONG_ROUNDS if "4K" in name else _ROUNDS))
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

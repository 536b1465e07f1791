"""Our times as shares of G'MIC's, in the same run."""

import tempfile
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

from benchmarks.measure import ASSETS, Run, against, gmic, median_seconds, print_table, render
from texsynth_gl import Texture
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.filters import NO_WRAP
from texsynth_gl.image.resize import resize
from texsynth_gl.material.labels import cluster

_HEADER = ["Whole process", "Seconds", "Peak MB", "G'MIC, seconds", "Ratio", "Target"]


def _row(name: str, ours: Run, theirs: float, target: float) -> list[str]:
    figures = f"{ours.seconds:.2f}", f"{ours.megabytes:.0f}", f"{theirs:.2f}".replace("nan", "–")
    return [name, *figures, *against(ours.seconds / theirs, target)]


def speed(photo: Path) -> None:
    def rows() -> Iterator[list[str]]:
        for side, cold, target in ((1024, True, 0.7), (1024, False, 0.25), (2048, False, 0.12)):
            name = f"{side}², {'all caches empty' if cold else 'warm'}"
            yield _row(name, render(photo, "--size", side, cold=cold), gmic(photo, side), target)

    print_table(f"texsynth render {photo.name}", _HEADER, rows())
    texture, places = Texture(photo), count(0, 8192)
    texture.render(256)
    # Each at a new place, so that nothing is remembered from the one before.
    seconds = median_seconds(lambda: texture.render(2048, (next(places) + 8192, 0)), 7)
    row = [f"{seconds:.3f}", f"{2048**2 / seconds / 1e6:.1f}"]
    row += against(gmic(photo, 2048) / seconds, 100, at_most=False)
    header = ["Seconds", "Megapixels a second", "Times G'MIC's", "Target"]
    print_table("Texture.render, 2048², warm", header, [row])


def sample_material(folder: Path) -> list[Path]:
    """Five maps of 1024², enlarged from the samples."""
    names = "pebbles", "maps/pebbles_normal", "maps/pebbles_height", "terrain", "moss"
    paths = [folder / f"{Path(name).name}.png" for name in names]
    for name, path in zip(names, paths, strict=True):
        pixels = read_picture(ASSETS / f"{name}.png").pixels
        write_picture(path, resize(pixels, (1024, 1024), NO_WRAP))
    return paths


def _sample_labels(folder: Path, photo: Path) -> list[Path]:
    labels = cluster([read_picture(photo)], 3)[0].pixels
    write_picture(folder / "source.png", labels)
    write_picture(folder / "target.png", labels[::-1].repeat(2, 0).repeat(2, 1))
    return [photo, folder / "source.png", folder / "target.png"]


def jobs(photo: Path, material: Sequence[Path], labels: Sequence[Path]) -> None:
    def rows(folder: Path) -> Iterator[list[str]]:
        exemplar, source, target = labels or _sample_labels(folder, photo)
        ours = render(exemplar, "--labels", source, "--target-labels", target)
        yield _row("Labels, beside a plain 1024²", ours, gmic(photo, 1024), 0.5)
        colour, *maps = material or sample_material(folder)
        flags = [f"--map={path}" for path in maps]
        ours = render(colour, *flags, "--size", 4096, "--tile", "both", repeats=3)
        yield _row(f"{1 + len(maps)} maps, tiled, beside one 4096²", ours, gmic(photo, 4096), 0.5)

    with tempfile.TemporaryDirectory() as folder:
        print_table("Larger jobs, warm", _HEADER, rows(Path(folder)))

"""How costs grow with the output, the exemplar and a hole."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import against, in_turns, median_seconds, print_table, render
from texsynth_gl import Texture
from texsynth_gl.analysis.analyse import analyse
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.filters import NO_WRAP
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import resize
from texsynth_gl.material.material import Material
from texsynth_gl.texture import source_of
from texsynth_gl.threads import one_blas_thread


def output(photo: Path) -> None:
    runs = {side: render(photo, "--size", side, repeats=3) for side in (4096, 16384)}
    each = {side: run.seconds / side**2 * 1e9 for side, run in runs.items()}
    rows = [
        [
            *(f"{side}²", f"{run.seconds:.1f}", f"{each[side]:.0f}"),
            *against(each[side] / each[4096], 1.2),
            *against(round(run.megabytes), 1000),
        ]
        for side, run in runs.items()
    ]
    header = ["Size", "Seconds", "ns a pixel", "Beside 4096²", "Target", "Peak MB", "Target"]
    print_table("Streaming to PNG, whole process", header, rows)


def exemplar(photo: Path) -> None:
    def afresh(texture: Texture) -> tuple[str, object]:
        definition = source_of(texture).definition
        material = Material(definition.images, definition.settings)
        return material.digest, analyse(material)

    pixels, sides = read_picture(photo).pixels, (256, 64, 1024, 4096)
    calls = [partial(afresh, Texture(resize(pixels, (side, side), NO_WRAP))) for side in sides]
    with one_blas_thread():
        timings = dict(sorted(zip(sides, in_turns(calls, 21), strict=True)))
    row = [f"{t.seconds:.3f}" for t in timings.values()] + against(timings[4096].ratio, 2)
    header = [*(f"{side}²" for side in timings), "4096² beside 256²", "Target"]
    print_table("Seconds to hash and analyse an exemplar", header, [row])


def holes(photo: Path) -> None:
    def fill(side: int, hole: int, canvas: Array, tries: list[int]) -> None:
        # The hole moves each time, so that its analysis is never in the cache.
        mask, corner = np.full((side, side), 255, np.uint8), side // 3 + tries.pop()
        mask[corner : corner + hole, corner : corner + hole] = 0
        Texture(canvas[:side, :side], inpaint=mask).render()

    canvas, tries = Texture(photo).render(4096), list(range(32))
    sizes = 60, 240, 960
    fill(1024, 60, canvas, tries)
    rows = []
    for side in (1024, 4096):
        fills = [partial(fill, side, hole, canvas, tries) for hole in sizes if hole < side / 2]
        cells = [f"{median_seconds(call, 3):.2f}" for call in fills]
        rows.append([f"{side}²", *cells, *["–"] * (len(sizes) - len(cells))])
    header = ["Photo", *(f"Hole of {hole}²" for hole in sizes)]
    print_table("Seconds to analyse and fill a hole", header, rows)

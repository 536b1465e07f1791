"""The tables of docs/methods.md."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import texsynth_gl
from benchmarks.measure import ASSETS, print_table
from texsynth_gl.image.picture import Array
from texsynth_gl.methods import (
    METHODS,
    DirectNeighbor,
    Method,
    OrderIndependent,
    WeiLevoy,
    method_coords,
)
from texsynth_gl.methods.direct_neighbor import search
from texsynth_gl.methods.neighborhoods import grid
from texsynth_gl.methods.order_independent import Synthesizer
from texsynth_gl.methods.parameters import MethodRequest
from texsynth_gl.methods.texel_cache import TexelCache

COMPARED = [ASSETS / f"{name}.png" for name in ("pebbles", "bricks", "cells")]
COMPARED_SIZE = (320, 320)
IMPROVEMENTS = {
    "baseline": WeiLevoy(weighted=False, noncausal=False, morphology="off"),
    "+ weighted": WeiLevoy(noncausal=False, morphology="off"),
    "+ noncausal": WeiLevoy(morphology="off"),
    "+ morphology": WeiLevoy(),
}


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """CPU seconds, of all threads, and the result."""
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def load(path: Path, side: int = 256) -> Array:
    """The central square of a picture, as RGB, shrunk to `side` if it is larger."""
    with Image.open(path) as image:
        short = min(image.size)
        left, top = (image.width - short) // 2, (image.height - short) // 2
        square = image.convert("RGB").crop((left, top, left + short, top + short))
    square.thumbnail((side, side), Image.Resampling.LANCZOS)
    return np.asarray(square)


def render(method: Method, pixels: Array, size: tuple[int, int]) -> Array:
    coords = method_coords(method, pixels, size=size, seed=1)
    return pixels[coords[..., 1], coords[..., 0]]


def render_compared(name: str, path: Path) -> Array:
    """One cell of the comparison; `name` is "default" or a key of METHODS."""
    if name == "default":
        return texsynth_gl.Texture(path, seed=1).render(size=COMPARED_SIZE)
    return render(METHODS[name](), load(path), COMPARED_SIZE)


def cache_ratios(pixels: Array) -> None:
    # A ray caster's order: swathes 32 pixels wide, each from top to bottom.
    points = np.vstack([grid(left, 0, 32, 128) for left in (0, 32)])
    capacities, ratios = [512 << n for n in range(7)], []
    for capacity in capacities:
        cache = TexelCache(OrderIndependent(), pixels, seed=1, capacity=capacity)
        cache.coords(points)
        ratios.append(f"{cache.computed / cache.requested:.1f}")
    header = ["Cache, texels", *map(str, capacities)]
    print_table("order-independent", header, [["Computed per requested", *ratios]])


def analysis_times(pixels: Array) -> None:
    # A render stands in for a large photo; without the grain, its copied texels would be equal.
    large = render(OrderIndependent(), pixels, (1024, 1024))
    grain = np.random.default_rng(0).integers(-4, 5, large.shape)
    large = np.clip(large + grain, 0, 255).astype(np.uint8)
    sides = (256, 512, 1024)
    seconds = [
        timed(partial(Synthesizer, OrderIndependent(), large[:n, :n], seed=1))[0] for n in sides
    ]
    row = ["CPU seconds to analyse", *(f"{value:.1f}" for value in seconds)]
    print_table("order-independent", ["Exemplar", *(f"{n}²" for n in sides)], [row])


def improvement_times(pixels: Array) -> None:
    seconds = [timed(partial(render, m, pixels, (256, 256)))[0] for m in IMPROVEMENTS.values()]
    row = ["CPU seconds", *(f"{value:.1f}" for value in seconds)]
    print_table("wei-levoy", [f"256² from {len(pixels)}²", *IMPROVEMENTS], [row])


def candidate_counts(pixels: Array) -> None:
    def run(method: DirectNeighbor, side: int, exhaustive: bool = False) -> tuple[float, float]:
        request = MethodRequest((side, side), (0, 0), 1, None, lambda _: None)
        seconds, result = timed(lambda: search(method, pixels, request, exhaustive=exhaustive))
        return seconds, result[1]

    texels = pixels.reshape(-1, 3)
    estimate = 4 * len(texels) / len(np.unique(texels, axis=0))
    slow, everything = run(DirectNeighbor(nearest=1), 32, exhaustive=True)
    rows = []
    for name, method in (("nearest=1", DirectNeighbor(nearest=1)), ("defaults", DirectNeighbor())):
        seconds, tested = run(method, 400)
        paper = f"{estimate:.1f}" if method.nearest == 1 else "–"
        rows.append([name, f"{tested:.1f}", paper, f"{seconds:.2f} for 400²"])
    rows.append(["exhaustive", f"{everything:.0f}", "–", f"{slow:.2f} for 32²"])
    header = ["Search", "Candidates per pixel", "4N/C", "CPU seconds"]
    print_table("direct-neighbor", header, rows)


def comparison_times() -> None:
    names = ["default", *METHODS]
    # The first render also opens a context and compiles shaders.
    render_compared("default", ASSETS / "moss.png")
    rows = (
        [path.stem, *(f"{timed(partial(render_compared, n, path))[0]:.2f}" for n in names)]
        for path in COMPARED
    )
    print_table("All methods", [f"CPU seconds for {COMPARED_SIZE[0]}²", *names], rows)


def run(photo: Path) -> None:
    for method in METHODS.values():
        render(method(), load(photo, 32), (8, 8))  # compiles it
    cache_ratios(load(photo))
    analysis_times(load(photo))
    improvement_times(load(photo, 128))
    candidate_counts(load(photo))
    comparison_times()

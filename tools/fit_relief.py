"""Fits the network that guesses relief from colours, and scores it on sets that it has not seen.

    python tools/fit_relief.py FOLDER [--write]

FOLDER holds a folder for each tiling material, with `color.*` and OpenGL `normal.*` of about 512
pixels a side. `--write` replaces the package's weights with those fitted to all of them.
"""

import argparse
import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from texsynth_gl.image.filters import NO_WRAP, Wrap, smooth
from texsynth_gl.image.picture import Array, to_unit
from texsynth_gl.image.resize import bicubic
from texsynth_gl.material.relief import clues, estimate, heights

WRAP = True, True
FOLDS = 6
CLUES, HIDDEN = 22, 8
# By their places in `clues.clues`: those of the lines' colour, and those of vividness.
DENIED = [13, 14, 17, 18], [3, 4, 8, 9, 12, 20]
# Heights are compared between pairs of pixels so far each way from a centre, with so much say.
SPANS, SAY = (1, 6, 20), (1, 0.35, 0.2)
PAIRS = 2000  # of each span in each picture
STEPS, BATCH, RATE, DECAY, FORGETTING = 600, 64, 0.01, 0.03, 0.5


class Scan(NamedTuple):
    name: str
    colours: Array
    height: Array
    slopes: Array  # down and across


class Example(NamedTuple):
    """Pairs of pixels of one picture."""

    clues: Array  # (spans, pairs, 2 ends, octaves, clues)
    rises: Array  # (spans, pairs)


def read(folder: Path) -> Scan:
    colours, normals = (
        np.asarray(Image.open(next(folder.glob(f"{name}.*"))).convert("RGB"))
        for name in ("color", "normal")
    )
    height = heights.from_normals(normals, ("x", "y", "z"), True, WRAP)
    slopes = (2 * to_unit(normals[..., 1::-1]) - 1) * (1, -1)
    height /= heights.steepness(height, WRAP)
    return Scan(folder.name, to_unit(colours), height, slopes - slopes.mean((0, 1)))


def scaled(colours: Array, height: Array, times: float, wrap: Wrap) -> tuple[Array, Array]:
    size = round(times * height.shape[1]), round(times * len(height))
    channels = [bicubic(plane, size, wrap) for plane in np.moveaxis(colours, 2, 0)]
    return np.dstack(channels), bicubic(height, size, wrap)


def lit(colours: Array, height: Array, random: np.random.Generator) -> Array:
    """As a camera would see it under the sky and a sun. Scans have had such shading removed."""
    height = height * np.float32(0.25 / heights.steepness(height, NO_WRAP))
    sun = np.tensordot(random.normal((0, 0.3), 0.35), heights.slopes(height, NO_WRAP), 1)
    light = heights.occlusion(height, NO_WRAP) ** random.uniform(0, 0.7) * np.exp(sun.clip(-1, 1))
    return (colours * light[..., None]).astype(np.float32)


def wall(scan: Scan, random: np.random.Generator) -> tuple[Array, Array]:
    """Bricks or stones cut from a scan, in sunk mortar of any shade."""
    colours, grain = scaled(scan.colours, scan.height, 0.7, WRAP)
    y, x = (
        places + smooth(random.normal(0, random.uniform(0, 14), places.shape), 3)
        for places in np.indices(grain.shape)
    )
    course = np.exp(random.uniform(np.log(16), np.log(110)))
    if random.random() < 0.7:
        length, row = course * random.uniform(1, 3.5), (y // course).astype(int)
        x += random.choice([0, 0.5, 0.5, 0.37]) * length * row
        piece = (x // length).astype(int) * 37 + row
        inside = np.minimum(*(p / 2 - abs(v % p - p / 2) for v, p in ((x, length), (y, course))))
    else:
        centres = random.uniform(0, max(grain.shape), (2, int(grain.size / (course + 20) ** 2) + 4))
        distances = np.hypot(x[..., None] - centres[0], y[..., None] - centres[1])
        piece, nearest = distances.argmin(2), np.partition(distances, 1, 2)
        inside = (nearest[..., 1] - nearest[..., 0]) / 2
    joint = max(course * random.uniform(0.02, 0.12), 0.8)
    brick = (inside - joint + 0.5).clip(0, 1)[..., None]
    tints = np.exp(
        random.normal(0, random.uniform(0.03, 0.2), (97, 1)) + random.normal(0, 0.02, (97, 3))
    )
    detail = (colours + 0.05) / (colours.mean((0, 1)) + 0.05)
    detail **= min(1, 0.15 / detail.std())
    clay = random.uniform(0.2, 0.7) * (1 - random.uniform(0, 0.6) * np.array([0, 0.7, 1]))
    shade = np.exp(random.choice([-1, 1, 1]) * random.uniform(0.15, 0.9))
    mortar = min(clay.mean() * shade, 0.9) * (1 - random.uniform(0, 0.2) * np.array([0, 0.4, 1]))
    colours = brick * clay * tints[piece % 97] * detail + (1 - brick) * mortar * detail[::-1] ** 0.5
    profile = np.tanh((inside - joint) / (joint * random.uniform(0.4, 1)))
    height = profile / heights.steepness(profile, NO_WRAP) + 0.5 * grain * brick[..., 0]
    return colours.clip(0, 1).astype(np.float32), height.astype(np.float32)


def variants(scan: Scan, random: np.random.Generator) -> Iterator[tuple[Array, Array, Wrap]]:
    yield scan.colours, scan.height, WRAP
    yield *scaled(scan.colours, scan.height, 0.6, WRAP), WRAP
    colours, height = scaled(scan.colours[:256, :256], scan.height[:256, :256], 1.4, NO_WRAP)
    yield lit(colours, height, random), height, NO_WRAP
    yield *wall(scan, random), NO_WRAP


def examples(scan: Scan, seed: int) -> list[Example]:
    random, result = np.random.default_rng(seed), []
    for colours, height, wrap in variants(scan, random):
        size, shape = np.array(height.shape), (len(SPANS), PAIRS)
        centres = random.integers(max(SPANS), size - max(SPANS), (*shape, 2))
        axes = random.integers(2, size=shape)
        steps = np.eye(2, dtype=int)[axes] * np.reshape(SPANS, (-1, 1, 1))
        ends = np.stack([centres + steps, centres - steps], 2)
        rises = height[ends[..., 0], ends[..., 1]] @ np.array([1, -1], np.float32)
        if height is scan.height:  # its normals are sharper than their integral
            rises[0] = scan.slopes[centres[0, :, 0], centres[0, :, 1], axes[0]]
        rows = []
        for each in clues.clues(estimate.logarithms(colours, None, wrap)[0], wrap):
            table = estimate.table(each).reshape(*np.shape(each[0]), -1)
            rows.append(between(table, (ends + 0.5) * table.shape[:2] / size - 0.5))
        result.append(Example(np.stack(rows, 3), rises))
    return [result[0], *result]  # the scan as it is counts twice


def between(table: Array, places: Array) -> Array:
    """Bilinear, at (..., 2) rows and columns."""
    low, share = np.divmod(places.clip(0, np.subtract(table.shape[:2], 1.001)), 1)
    total = np.zeros((*places.shape[:-1], table.shape[2]), np.float32)
    for corner in np.ndindex(2, 2):
        y, x = np.moveaxis(low.astype(int) + corner, -1, 0)
        total += table[y, x] * np.abs(1 - np.array(corner) - share).prod(-1, keepdims=True)
    return total


def gradients(network: list[Array], example: Example, random: np.random.Generator) -> list[Array]:
    """Of the correlation between guessed and true rises, over some of a picture's pairs."""
    chosen = random.integers(PAIRS, size=BATCH)
    rows, true = example.clues[:, chosen], example.rises[:, chosen]
    # Or the network would know each picture by these few numbers, and learn it by heart.
    rows[..., -clues.OVERALL :] += random.normal(0, FORGETTING, clues.OVERALL)
    values = estimate.activations(network, rows.reshape(-1, rows.shape[-1]))
    weights = np.outer([1, -1], 2.0 ** np.arange(rows.shape[3])).astype(np.float32)
    guess = (values[-1].reshape(rows.shape[:-1]) * weights).sum((2, 3))
    length, true_length = (np.linalg.norm(v, axis=1, keepdims=True) + 1e-6 for v in (guess, true))
    guess, true = guess / length, true / true_length
    rise = (true - guess * (guess * true).sum(1, keepdims=True)) / length * np.c_[[*SAY]]
    error, result = (rise[..., None, None] * weights).reshape(-1, 1).astype(np.float32), []
    for layer, inputs in zip(network[::-1], values[-2::-1], strict=True):
        result.append(np.vstack([inputs.T @ error, error.sum(0)]))
        error = error @ layer[:-1].T * (1 - inputs**2)
    return result[::-1]


def fit(pictures: list[Example]) -> list[Array]:
    """Networks that are each denied some clues, side by side: their errors partly cancel."""
    sample = np.concatenate([one.clues[0, :50, 0, :3] for one in pictures]).reshape(-1, CLUES)
    firsts, lasts = [], []
    for denied in DENIED:
        first, last = descend(pictures, denied)
        firsts.append(first)
        lasts.append(last[:-1] / estimate.activations([first, last], sample)[-1].std())
    return [np.hstack(firsts), np.vstack([*lasts, np.zeros((1, 1), np.float32)])]


def descend(pictures: list[Example], denied: list[int]) -> list[Array]:
    """By AdamW (Loshchilov and Hutter 2019)."""
    random = np.random.default_rng(len(denied))
    sizes = pairwise((CLUES, HIDDEN, 1))
    network = [random.normal(0, 0.3 / a**0.5, (a + 1, b)).astype(np.float32) for a, b in sizes]
    means, squares = ([np.zeros_like(layer) for layer in network] for _ in range(2))
    for step in range(1, STEPS + 1):
        each = [gradients(network, pictures[i], random) for i in random.choice(len(pictures), 6)]
        rate = RATE * min(step / 50, 1 - step / STEPS)
        for index, (layer, mean, square) in enumerate(zip(network, means, squares, strict=True)):
            gradient = sum(own[index] for own in each)
            mean += 0.1 * (gradient - mean)
            square += max(0.01, 1 / step) * (gradient**2 - square)
            layer += rate * (mean / (np.sqrt(square) + 1e-8) - DECAY * layer)
        network[0][denied] = 0
    return network


def score(scan: Scan, network: list[Array]) -> tuple[float, float]:
    """The correlations of the guess with the scan: of slopes, and of heights less their swell."""
    pair = estimate.height_of(scan.colours, None, WRAP, 0.5, network), scan.height
    slopes = np.dstack(heights.slopes(pair[0], WRAP)[::-1]).ravel(), scan.slopes.ravel()
    shapes = [np.ravel(height - smooth(height, 6, WRAP)) for height in pair]
    return np.corrcoef(slopes)[0, 1], np.corrcoef(shapes)[0, 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    scans = [read(folder) for folder in sorted(arguments.folder.iterdir()) if folder.is_dir()]
    rows = [examples(scan, seed) for seed, scan in enumerate(scans)]
    scores = []
    for fold in range(FOLDS):
        network = fit([one for i, own in enumerate(rows) if i % FOLDS != fold for one in own])
        for scan in scans[fold::FOLDS]:
            scores.append(score(scan, network))
            print("{:24} slopes {:5.2f}  heights {:5.2f}".format(scan.name, *scores[-1]))
    print("{:24} slopes {:5.2f}  heights {:5.2f}".format("mean, unseen", *np.mean(scores, 0)))
    if arguments.write:
        network = fit([one for own in rows for one in own])
        layers = [layer.astype(float).round(4).tolist() for layer in network]
        estimate.WEIGHTS.write_text("[\n" + ",\n".join(map(json.dumps, layers)) + "\n]\n")


if __name__ == "__main__":
    main()

"""Fits the detectors of uneven light and of wrap, and scores them on scans that they haven't seen.

    python tools/fit_detectors.py FOLDER [--write]

FOLDER holds evenly lit scans that tile: colour maps, or a folder with a `color.*` for each.
tools/lit_cases.py crops, paints and lights them. `--write` replaces the package's weights with
those fitted to all the scans.
"""

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from PIL import Image
from scipy.optimize import minimize
from scipy.special import expit

from lit_cases import LIGHTS, SURFACES, Case, make_case, make_lamplit_case
from texsynth_gl.analysis import light
from texsynth_gl.analysis.detectors import WEIGHTS, Weights
from texsynth_gl.analysis.lattice import wrapping
from texsynth_gl.image.picture import Array

CASES = 80  # for each scan, and a tenth as many again under lamps
FOLDS = 4
HIDDEN, DECAY, STEPS = 16, 1.5e-3, 200
# What it costs to flatten an evenly lit crop, and a scan that tiles. Missing a plain ramp costs
# 2. Flattening does more harm the more a surface varies, and twice as much at this `variety`.
FLATTENING_A_CROP, FLATTENING_A_TILE, VARIED = 2, 12, 0.2
# What it costs to miss a border that tiles, against one wrongly taken to. The analysis also rules
# out a wrap that the picture's pattern doesn't fit.
MISSING_A_WRAP = 2.5


class Measured(NamedTuple):
    """A case without its pixels, and what the detectors read of it."""

    case: Case
    fold: int
    borders: Array  # `wrapping.clues`
    unseen: bool  # whether it counts as tiling because no step shows
    clues: Array | None  # `light.clues`, less the last, which says whether the picture tiles

    @property
    def tells_wrap(self) -> bool:
        """Whether the case teaches about wrap. Light and bands may leave a step in what tiles,
        and the cases under lamps would only tip the balance towards crops."""
        case = self.case
        stepped = any(case.wrap) and (case.light or case.surface == "bands")
        return not stepped and case.light != "lamps"

    def wrap(self, weights: list[float]) -> Array:
        return (self.borders @ weights > 0) | self.unseen

    def with_wrap(self, weights: list[float]) -> Array:
        assert self.clues is not None
        return np.append(self.clues, self.wrap(weights).all())

    @property
    def cost(self) -> float:
        """What a wrong verdict on this case's light costs."""
        case = self.case
        if case.light:
            # A light that is faint beside the surface's own tones leaves no blotches. Ramps, haze
            # and small spots show more than their strength, which is a deviation of tone, says.
            shows = min(case.strength + 0.5 * (case.light in ("ramp", "haze")), 2)
            shows = 4 if case.light in ("spots", "lamps") else shows
            return shows * (1 if case.surface in ("plain", "bricks") else 0.25)
        harm = 1 + min(case.variety / VARIED, 3) ** 2
        return harm * (FLATTENING_A_TILE if all(case.wrap) else FLATTENING_A_CROP)


def measure(folder: Path) -> list[Measured]:
    """The cases of every scan. Scans whose names start with the same word share a fold."""
    paths = sorted([*folder.glob("*/color.*"), *folder.glob("*.jpg"), *folder.glob("*.png")])
    families = [re.split(r"[\d_./\\]", str(path.relative_to(folder)).lower())[0] for path in paths]
    if len(set(families)) < FOLDS:
        raise SystemExit(f"{folder} needs scans of at least {FOLDS} differently named kinds")
    folds = [sorted(set(families)).index(family) % FOLDS for family in families]
    scans = [Image.open(path).convert("RGB") for path in paths]
    for scan in scans:
        scan.thumbnail((512, 512), Image.Resampling.LANCZOS)
    measured = []
    for index, (scan, fold) in enumerate(zip(scans, folds, strict=True)):
        rng = np.random.default_rng(index)
        others = [other for other, own in zip(scans, folds, strict=True) if own == fold]
        cases = [make_case(scan, others[rng.integers(len(others))], rng) for _ in range(CASES)]
        rng = np.random.default_rng([index, 1])
        cases += [make_lamplit_case(scan, rng) for _ in range(CASES // 10)]
        for case in cases:
            borders = [wrapping.judge_border(v) for v in (case.pixels, case.pixels.swapaxes(0, 1))]
            unseen, clues = all(b.unseen for b in borders), light.clues(case.pixels, False)
            clues = None if clues is None else clues[:-1]
            bare = case._replace(pixels=np.empty(0))
            measured.append(Measured(bare, fold, wrapping.clues(*borders), unseen, clues))
    return measured


def fit_wrap(measured: list[Measured]) -> tuple[list[float], float]:
    """The weights, and the score of a border's own clues that only 1 crop in 50 reaches."""
    told = [one for one in measured if one.tells_wrap and not one.unseen]
    clues, tiles = np.vstack([m.borders for m in told]), np.ravel([m.case.wrap for m in told])
    costs, signs = np.where(tiles, MISSING_A_WRAP, 1), 2.0 * tiles - 1

    def loss(weights: Array, penalty: Callable[[Array], Array]) -> float:
        return costs @ penalty(-signs * (clues @ weights)) + weights @ weights

    # Logistic regression finds a start. A bounded penalty then ignores the hopeless cases, such as
    # a crop of a regular pattern that happens to tile.
    start = minimize(loss, np.zeros(clues.shape[1]), (partial(np.logaddexp, 0),)).x
    weights = minimize(loss, start, (expit,)).x.round(3)
    return weights.tolist(), round(np.quantile(clues[~tiles, :2] @ weights[:2], 0.98).item(), 3)


def fit(measured: list[Measured]) -> Weights:
    """Both detectors. The one of light reads the verdict of the one of wrap."""
    wrap, beyond_doubt = fit_wrap(measured)
    judged = [one for one in measured if one.clues is not None]
    clues = np.array([one.with_wrap(wrap) for one in judged])
    signs = np.array([1 if one.case.light else -1 for one in judged])
    costs = np.array([one.cost for one in judged])
    costs, mean, deviation = costs / costs.sum(), clues.mean(0), clues.std(0) + 1e-6
    inputs = np.column_stack([(clues - mean) / deviation, np.ones(len(clues))])

    def layers(flat: Array) -> tuple[Array, Array]:
        return flat[HIDDEN + 1 :].reshape(-1, HIDDEN), flat[: HIDDEN + 1]

    def loss_and_gradient(flat: Array) -> tuple[float, Array]:
        hidden, output = layers(flat)
        units = np.tanh(inputs @ hidden)
        margins = signs * (units @ output[:-1] + output[-1])
        pull = -costs * signs * expit(-margins)
        of_hidden = inputs.T @ (pull[:, None] * output[:-1] * (1 - units**2))
        gradient = np.concatenate([pull @ units, [pull.sum()], of_hidden.ravel()])
        return costs @ np.logaddexp(0, -margins) + DECAY / 2 * flat @ flat, gradient + DECAY * flat

    start = np.random.default_rng(0).normal(0, 0.1, (inputs.shape[1] + 1) * HIDDEN + 1)
    options = {"maxiter": STEPS}
    best = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    hidden, output = layers(best.x)
    # The package reads its clues as they are, so their scaling goes into the first layer.
    hidden[:-1] /= deviation[:, None]
    hidden[-1] -= mean @ hidden[:-1]
    return Weights(wrap, beyond_doubt, hidden.round(4).tolist(), output.round(4).tolist())


def report(measured: list[Measured]) -> None:
    """Print how often each kind of case is flattened or taken to tile, by fits to other folds."""
    kinds = [f"{kind} found" for kind in LIGHTS]
    kinds += [f"{kind} {view} flattened" for view in ("tile", "crop") for kind in SURFACES]
    verdicts: dict[str, list[bool]] = {kind: [] for kind in kinds}
    for fold in range(FOLDS):
        weights = fit([one for one in measured if one.fold != fold])
        for one in (one for one in measured if one.fold == fold):
            case = one.case
            kind = f"{case.surface} {'tile' if all(case.wrap) else 'crop'} flattened"
            if case.light:  # 1 is a light that varies as much as the surface itself
                kind = f"{case.light if case.strength > 1 else 'faint light'} found"
            odds = -1 if one.clues is None else light.log_odds(one.with_wrap(weights.wrap), weights)
            verdicts.setdefault(kind, []).append(bool(odds > 0))
            if one.tells_wrap:
                for truth, verdict in zip(case.wrap, one.wrap(weights.wrap), strict=True):
                    kind = f"{'tiling' if truth else 'cropped'} border taken to tile"
                    verdicts.setdefault(kind, []).append(verdict)
    for kind, found in verdicts.items():
        print(f"{kind:30} {sum(found):5} of {len(found)}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    measured = measure(arguments.folder)
    report(measured)
    if arguments.write:
        WEIGHTS.write_bytes(msgspec.json.encode(fit(measured)) + b"\n")


if __name__ == "__main__":
    main()

"""Trains the network that reads relief from colours. It needs PyTorch, which nothing else does.

    python tools/train_relief.py FOLDER [--leave-out PATTERN] [--start FILE] [--output FILE]

FOLDER holds a folder for each tiling material, with `color.*` and OpenGL `normal.*` of about 512
pixels a side. The weights replace the package's, unless `--output` names another file.
"""

import argparse
import re
from collections import deque
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

import relief_examples as examples
from texsynth_gl.image.filters import NO_WRAP
from texsynth_gl.material.relief import network

WIDTHS = 24, 40, 56, 72  # channels at each level of the network
BATCH, CROP = 6, 128
POOL = 400  # the latest examples. Each step adds one, since making one costs more than a crop.
RATE, MOMENTUM, DECAY = 0.012, 0.92, 0.02  # for kernels; biases have a quarter of the rate

Weights = dict[str, Tensor]


def random_weights() -> Weights:
    """Kernels as PyTorch lays them out, and biases, for the layers of `network.forward`."""
    shapes = {"first": (20, WIDTHS[0], 3), "last": (WIDTHS[0], 12, 3)}
    shapes |= {"whole": (WIDTHS[-1], WIDTHS[-1], 1), "bottom": (WIDTHS[-1], WIDTHS[-1], 3)}
    for level in range(network.LEVELS):
        fine, coarse = WIDTHS[level : level + 2]
        shapes |= {f"down{level}": (4 * fine, coarse, 1), f"up{level}": (coarse, fine, 1)}
        shapes |= {f"{name}{level}": (coarse, coarse, 3) for name in ("early", "late")}
        shapes[f"merge{level}"] = fine, fine, 3
    weights = {}
    for name, (inputs, outputs, side) in shapes.items():
        spread = (1 if name.startswith(("first", "down")) else 0.4) / (inputs**0.5 * side)
        weights[name] = torch.randn(outputs, inputs, side, side) * spread
        weights[f"{name}_bias"] = torch.zeros(outputs)
    return weights


def load(path: Path) -> Weights:
    with np.load(path) as stored:
        weights = {name: torch.tensor(stored[name]).float() for name in stored}
    return {name: w.permute(3, 2, 0, 1) if w.ndim == 4 else w for name, w in weights.items()}


def save(weights: Weights, path: Path) -> None:
    stored = {name: w.permute(2, 3, 1, 0) if w.ndim == 4 else w for name, w in weights.items()}
    np.savez(path, **{name: w.detach().half().contiguous().numpy() for name, w in stored.items()})


def prepared(scans: list[examples.Scan]) -> np.ndarray:
    """A new example: its features, then its true slopes with a spread of 1."""
    colours, slopes = examples.example(scans)
    # The sine of the tilt, as a normal map holds it, so that cliffs don't outweigh all else.
    slopes = slopes / np.sqrt(1 + slopes[..., :1] ** 2 + slopes[..., 1:] ** 2)
    slopes /= slopes.std() + 1e-6
    return np.dstack([network.features(colours, NO_WRAP), slopes]).astype(np.float32)


def batch(pool: deque[np.ndarray]) -> Tensor:
    crops = []
    for index in examples.random.integers(len(pool), size=BATCH):
        top, left = examples.random.integers(examples.SIDE - CROP + 1, size=2)
        crop = pool[index][top : top + CROP, left : left + CROP]
        mirrored = examples.random.random() < 0.5
        crops.append(crop[:, ::-1] * np.array([1, 1, 1, 1, 1, -1, 1], "f4") if mirrored else crop)
    return torch.from_numpy(np.stack(crops))


def guessed_slopes(weights: Weights, features: Tensor) -> Tensor:
    """The slopes of the height that the package would make, less a rim of one pixel."""

    def layer(name: str, values: Tensor, rectify: bool) -> Tensor:
        values, rim = values.permute(0, 3, 1, 2), weights[name].shape[-1] // 2
        # Zeros are quicker, but a coarse grid is mostly rim, and would learn to rely on them.
        if rim and values.shape[-1] <= CROP // 8:
            values, rim = functional.pad(values, (rim,) * 4, "replicate"), 0
        values = functional.conv2d(values, weights[name], weights[f"{name}_bias"], padding=rim)
        return (values.relu_() if rectify else values).permute(0, 2, 3, 1)

    answer = torch.as_tensor(network.forward(features, layer))
    across, down, gain = answer.permute(3, 0, 1, 2).contiguous()
    grain = gain * features[..., 0]
    # Integrating slopes and taking them again blurs each a little, along its own direction.
    ahead, behind = across / 4 + grain / 2, across / 4 - grain / 2
    across = (ahead[:, :, 2:] + behind[:, :, :-2] + across[:, :, 1:-1] / 2)[:, 1:-1]
    ahead, behind = down / 4 + grain / 2, down / 4 - grain / 2
    down = (ahead[:, 2:] + behind[:, :-2] + down[:, 1:-1] / 2)[:, :, 1:-1]
    return torch.stack([across, down], 1)


def correlation(guess: Tensor, truth: Tensor) -> Tensor:
    guess, truth = ((v - v.mean((2, 3), keepdim=True)).flatten(1) for v in (guess, truth))
    squares = (guess * guess).mean(1) * (truth * truth).mean(1)
    return ((guess * truth).mean(1) / (squares + 1e-5).sqrt()).mean()


def loss(guess: Tensor, truth: Tensor) -> Tensor:
    """Rewards the right shape, both fine and broad. The last term keeps an unsure guess gentle."""
    broad = correlation(*(functional.avg_pool2d(v, 6) for v in (guess, truth)))
    return -correlation(guess, truth) - 0.4 * broad + functional.huber_loss(guess, truth)


def orthogonal(step: Tensor) -> Tensor:
    """A kernel's step with its singular values brought near 1: Muon (Jordan et al. 2024)."""
    matrix = step.flatten(1) / (step.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.view(step.shape)


def train(weights: Weights, scans: list[examples.Scan], steps: int, output: Path) -> None:
    for name, weight in weights.items():
        layout = torch.channels_last if weight.ndim == 4 else torch.contiguous_format
        weights[name] = weight.contiguous(memory_format=layout).requires_grad_()
    momenta = {w: torch.zeros_like(w) for w in weights.values() if w.ndim == 4}
    biases = torch.optim.Adam([w for w in weights.values() if w.ndim == 1])
    pool, losses = deque((prepared(scans) for _ in range(POOL // 4)), POOL), []
    for step in range(1, steps + 1):
        pool.append(prepared(scans))
        crops = batch(pool)
        truth = crops[:, 1:-1, 1:-1, 5:].permute(0, 3, 1, 2).contiguous()
        error = loss(guessed_slopes(weights, crops[..., :5]), truth)
        error.backward()
        rate = RATE * min(step / 50, 1.02 - step / steps)
        biases.param_groups[0]["lr"] = rate / 4
        biases.step()
        biases.zero_grad()
        with torch.no_grad():
            for kernel, momentum in momenta.items():
                momentum.lerp_(kernel.grad, 1 - MOMENTUM)
                kernel -= rate * (orthogonal(kernel.grad.lerp(momentum, MOMENTUM)) + DECAY * kernel)
                kernel.grad = None
        losses.append(error.item())
        if step % 250 == 0 or step == steps:
            print(f"step {step}: loss {np.mean(losses[-250:]):.3f}", flush=True)
            save(weights, output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--leave-out", help="a regular expression for the names of scans to skip")
    parser.add_argument("--start", type=Path, help="weights to go on from")
    parser.add_argument("--output", type=Path, default=network.WEIGHTS)
    parser.add_argument("--steps", type=int, default=6000)
    arguments = parser.parse_args()
    folders = [folder for folder in sorted(arguments.folder.iterdir()) if folder.is_dir()]
    if arguments.leave_out:
        folders = [f for f in folders if not re.search(arguments.leave_out, f.name)]
    torch.manual_seed(0)
    torch.set_flush_denormal(True)  # which are very slow
    weights = load(arguments.start) if arguments.start else random_weights()
    train(weights, list(map(examples.read, folders)), arguments.steps, arguments.output)


if __name__ == "__main__":
    main()

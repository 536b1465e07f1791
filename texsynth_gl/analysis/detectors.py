"""The weights of the detectors of uneven light and of wrap, which tools/fit_detectors.py fits."""

from functools import cache
from pathlib import Path

import msgspec

WEIGHTS = Path(__file__).with_suffix(".json")


class Weights(msgspec.Struct):
    """The contents of detectors.json."""

    wrap: list[float]  # for each of `wrapping.clues`
    beyond_doubt: float  # a score of a border's own clues that hardly any crop reaches
    # A network of one hidden layer that reads `light.clues`. Each layer's last row is its bias.
    hidden: list[list[float]]
    output: list[float]


@cache
def fitted() -> Weights:
    return msgspec.json.decode(WEIGHTS.read_bytes(), type=Weights)

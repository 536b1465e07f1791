"""Masks that are a terrain's splat weights, turned into the shares that overlays cover.

Weights say how much of each material shows in the end, but an overlay covers a share of whatever
lies below it. Where two weights are a half each, the lower overlay must therefore cover all of the
base, and the upper one half of that.
"""

from collections.abc import Mapping

import numpy as np

from texsynth_gl.engine.composite.masks import grey_of
from texsynth_gl.image.filters import fill, stretch
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.material.masks import MaskPicture

_SLACK = 8  # how far rounding and JPEG may take a sum of weights from 255


def shares_of(
    masks: Mapping[int, tuple[MaskPicture, bool | None]], stretched: bool
) -> dict[int, MaskPicture]:
    """New masks, by the overlay's number, for those overlays whose `masks` are weights.

    Each mask comes with its overlay's `splat`. If that is None, the mask is a weight when it and
    the weights below it add up to no more than white. `stretched` says that a canvas gives all
    masks one size.
    """
    pictures = [picture for picture, _ in masks.values()]
    # Only the latest result is kept, which serves every edit that leaves the masks alone.
    key = stretched, *((number, id(one), forced) for number, (one, forced) in masks.items())
    cache = pictures[0].cache
    if cache.get("splats", [None])[0] != key:
        width, height = np.max([one.size for one in pictures], 0)
        groups: list[dict[int, Array]] = []
        for number, (picture, splat) in masks.items():
            weight = _at_size(grey_of(picture), (width, height), stretched).astype(np.int16)
            if groups and (splat or _fits(weight, np.sum([*groups[-1].values()], 0))):
                groups[-1][number] = weight
            else:
                groups.append({number: weight})
        stacks = (_stacked(group) for group in groups if len(group) > 1)
        shares = {number: share for stack in stacks for number, share in stack.items()}
        cache["splats"] = key, pictures, shares
    return dict(cache["splats"][2])


def _at_size(grey: Array, size: Pair, stretched: bool) -> Array:
    """A mask at a larger size. Unless it is `stretched`, its edge goes on, as in the output."""
    more = (0, size[1] - grey.shape[0]), (0, size[0] - grey.shape[1]), (0, 0)
    return stretch(grey, size) if stretched else np.pad(grey, more, "edge")


def _fits(weight: Array, below: Array) -> bool:
    """Whether there is room for `weight` in the parts that it shares with the weights `below`."""
    shared = np.minimum(weight, below) > _SLACK
    return bool((weight + below - 255).clip(0)[shared].sum() <= _SLACK * shared.sum())


def _stacked(weights: Mapping[int, Array]) -> dict[int, MaskPicture]:
    """For each weight, its part in the sum of itself and all below it, the base's included."""
    total = 255 - sum(weights.values())
    total *= total > _SLACK
    result = {}
    for number, weight in weights.items():
        total = total + weight
        # Under an opaque upper overlay any share will do, but its surroundings' leaves no fringe.
        share = fill(weight.astype(np.float32) / np.maximum(total, 1), total > 0)
        result[number] = MaskPicture(np.rint(255 * share).astype(np.uint8), f"splat {number}")
    return result

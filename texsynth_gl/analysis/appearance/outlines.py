"""Where the picture's own shapes end, which is where a seam can hide."""

import numpy as np

from texsynth_gl.analysis.appearance.channels import project, standardised, thinned
from texsynth_gl.analysis.result import Summary
from texsynth_gl.image.colours import colour_part, luminance, to_unit
from texsynth_gl.image.filters import Wrap, blur, extend, smooth, spread, valley_depth
from texsynth_gl.image.picture import Array, from_unit
from texsynth_gl.material.material import Material

_BYTE = np.dtype(np.uint8)
_PLAIN = 0.25  # the salience of a featureless pixel; each deviation of detail adds as much again
_GRAIN_WEIGHT = np.float32(0.9)  # twice as rough counts like 0.6 deviations of colour
_JOINT_REACH = 7  # working texels: about the spacing of the coarsest level
# From the imbalance of pits and peaks to a weight beside colour. Rough stone reaches 1.4.
_JOINT_WEIGHT = (1.4, 1.7), (0, 0.8)


def strength(channels: Array, wrap: Wrap) -> Array:
    """A byte for each working texel: 0 in the calmer half, 255 on the strongest outlines."""
    soft = extend(blur(channels, 1, wrap), 1, 1, wrap)
    dx, dy = soft[1:-1, 2:] - soft[1:-1, :-2], soft[2:, 1:-1] - soft[:-2, 1:-1]
    slope = blur(np.sqrt((dx * dx + dy * dy).sum(2, keepdims=True)), 1, wrap)
    low, high = np.quantile(slope[::3, ::3], (0.5, 0.97))
    return from_unit((slope - low) / max(high - low, low, 1e-6), _BYTE)


def salience(material: Material, summary: Summary) -> Array:
    """A byte for each texel of `salience_level`: how much it stands out from its surroundings.

    Dark counts like bright, or seams would come out lighter or darker than the rest.
    """
    colours = material.layer(None).seen
    pixels = to_unit(thinned(colours.atlas, summary.working)[0])
    grey = luminance(colour_part(pixels))
    if colours.opacity:
        grey *= pixels[..., -1:]
    if (intact := material.intact()) is not None:
        grey *= thinned(intact, summary.working)[0]
    fine = blur(grey, 1, summary.wrap)
    detail = np.abs(fine - smooth(fine, summary.finest - summary.salience_level + 1, summary.wrap))
    deviation = np.sqrt(np.square(detail[::3, ::3], dtype=np.float64).mean())
    return from_unit(_PLAIN + detail * np.float32(_PLAIN / max(deviation, 1e-9)), _BYTE)


def with_grain(channels: Array, wrap: Wrap) -> Array:
    """Add how rough each place is. No blend hides a seam between smooth paint and bare grain."""
    grey = channels[..., :1]
    roughness = smooth(np.abs(grey - blur(grey, 1, wrap)), 2, wrap)
    roughness = np.log(roughness + np.float32(0.2 * roughness.mean() + 1e-6))
    return standardised(project(np.concatenate([channels, _GRAIN_WEIGHT * roughness], 2), 4))


def with_joints(channels: Array, edges: str, wrap: Wrap) -> Array:
    """Add the nearness to thin lines, if the picture has them: cracks, mortar or veins.

    Blurring loses a thin line, but not the distance to it (Lefebvre and Hoppe 2006), so patches
    come to meet where their lines do.
    """
    grey = blur(channels[..., :1], 1, wrap)
    depths = {"dark": valley_depth(grey, 2, wrap), "bright": valley_depth(-grey, 2, wrap)}
    # Grain has as many pits as peaks. Lines of one kind tip the balance.
    deepest = {kind: np.quantile(depth[::3, ::3], 0.97) + 1e-6 for kind, depth in depths.items()}
    kind = max(deepest, key=deepest.__getitem__)
    weight = np.interp(deepest[kind] / min(deepest.values()), *_JOINT_WEIGHT)
    if not weight or edges not in ("auto", kind):
        return channels
    low, high = np.quantile(depths[kind][::3, ::3], (0.8, 0.95))
    near = np.clip((depths[kind] - low) / max(high - low, 1e-6), 0, 1).astype(np.float32)
    for _ in range(_JOINT_REACH - 1):
        near = np.maximum(near, spread(near, 1, np.maximum, wrap) - np.float32(1 / _JOINT_REACH))
    both = np.concatenate([channels, np.float32(weight) * standardised(near)], 2)
    return standardised(project(both, 4))

"""The working image: all that is matched on, reduced in size and to four principal components.

It is float32 of shape (rows, columns, 4), strongest component first, with zero mean and variances
that add up to one. So channel 0 serves as grey. The `with_...` functions mix further features in.
"""

import numpy as np

from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import (
    Wrap,
    blur,
    fill,
    fold,
    shrink,
    smooth,
    spread,
    stretch,
    valley_depth,
)
from texsynth_gl.image.picture import Array, to_unit
from texsynth_gl.material.material import Material

# The weight of thickened outlines beside colour, unless the user asks for one kind of edges.
_EDGE_WEIGHT = 0.6
_RELIEF_WEIGHT = 0.7  # half the variance each, so height and normals together count as colour does
_PCA_SAMPLES = 8192

_GRAIN_WEIGHT = np.float32(0.9)  # twice as rough counts like 0.6 deviations of colour
_JOINT_REACH = 7  # working texels: about the spacing of the coarsest level
# From the imbalance of pits and peaks to a weight beside colour. Rough stone reaches 1.4.
_JOINT_WEIGHT = (1.4, 1.7), (0, 0.8)


def principal_axes(samples: Array, count: int) -> Array:
    """The (dimensions, count) principal axes of (N, dimensions) `samples`, strongest first.

    Axes beyond the number of dimensions are zero. Each has a positive sum, so bright stays
    positive.
    """
    # An odd step doesn't fall in with the image's columns.
    samples = samples[:: len(samples) // _PCA_SAMPLES | 1].astype(np.float64)
    samples -= samples.mean(0)
    axes = np.linalg.eigh(samples.T @ samples)[1][:, ::-1][:, :count]
    axes *= np.where(axes.sum(0) < 0, -1, 1)
    return np.pad(axes, ((0, 0), (0, count - axes.shape[1]))).astype(np.float32)


def project(image: Array, count: int) -> Array:
    """An image reduced to its `count` strongest principal components."""
    flat = image.reshape(-1, image.shape[2])
    return (flat @ principal_axes(flat, count)).reshape(*image.shape[:2], count)


def standardised(image: Array) -> Array:
    """An image shifted to zero mean, and scaled so that its channels' variances add up to one."""
    flat = image.reshape(-1, image.shape[2])
    ones = np.full(len(flat), 1 / len(flat), np.float32)
    # Measured from one pixel first, so that a flat image comes out as exact zeros.
    flat = flat - flat[0]
    flat -= ones @ flat
    deviation = np.sqrt(np.vdot(flat, flat) / len(flat))
    return (flat / max(deviation, 1e-9)).reshape(image.shape)


def thinned(atlas: Array, working: int) -> tuple[Array, int]:
    """An atlas with rows and columns skipped, and the factor by which it must still shrink.

    Sixteen pixels for each texel of level `working` are plenty, so a huge photo costs little more.
    """
    step = max(1, (1 << working) // 4)
    columns = np.arange(0, atlas.shape[1], step)  # quicker to take than to slice and convert
    return atlas[::step].take(columns, 1), (1 << working) // step


def _reduced(atlas: Array, opacity: bool, working: int, intact: Array | None) -> Array:
    """One layer's atlas at the working size, standardised.

    With `opacity`, colour is multiplied by the last channel. Pixels that are not `intact` lie in a
    hole, and are filled in from around it.
    """
    pixels, factor = thinned(atlas, working)
    values = to_unit(pixels)
    if opacity:
        values[..., :-1] *= np.clip(values[..., -1:], 0, 1)
        if (values[..., -1] == 1).all():
            values = colour_part(values)
    if values.shape[2] == 3 and all((values[..., 0] == values[..., c]).all() for c in (1, 2)):
        values = values[..., :1]
    if intact is not None:
        values = values * thinned(intact, working)[0]
    if atlas.dtype.kind == "f" and np.abs(values).max() > 1:
        # Otherwise a few highlights would be all that the match can see.
        values = np.arcsinh(values / np.abs(values).mean(dtype=np.float64)).astype(np.float32)
    values = shrink(values, factor)
    if intact is not None:
        values = fill(values, fold(intact, 1 << working, np.minimum))
    return standardised(values)


def colour_channels(material: Material, working: int) -> Array:
    """The working image at level `working`: the colours, and the maps that are matched on."""
    intact = material.intact()
    colours = material.layer(None).seen
    parts = [_reduced(colours.atlas, colours.opacity, working, intact)]
    for name in material.matched:
        layer = material.layer(name)
        atlas, opacity = layer.seen.atlas, layer.opacity
        if layer.kind.role == "normal":  # blue says nothing new, or holds something else
            atlas, opacity = layer.atlas[..., list(map(layer.kind.channels.index, "xy"))], False
        weight = 1.0 if name in material.settings.match else _RELIEF_WEIGHT
        parts.append(
            weight * _reduced(stretch(atlas, material.layout.size), opacity, working, intact)
        )
    return standardised(project(np.concatenate(parts, 2), 4))


def relief_of(material: Material, working: int) -> Array | None:
    """The height map at the working size, as (rows, columns, 1), if one is matched on."""
    for name in material.matched:
        if (layer := material.layer(name)).kind.role == "height":
            atlas = stretch(layer.atlas[..., :1], material.layout.size)
            return _reduced(atlas, False, working, material.intact())
    return None


def with_edges(channels: Array, edges: str, wrap: Wrap) -> Array:
    """Mix in outlines thickened by erosion or dilation, which a plain difference undervalues.

    `edges` is the setting of that name.
    """
    if edges == "off":
        return channels
    grey = blur(channels[..., :1], 1, wrap)
    outline = np.zeros_like(grey)
    if edges != "dark":
        outline += spread(grey, 2, np.maximum, wrap)
    if edges != "bright":
        outline -= spread(grey, 2, np.minimum, wrap)
    weight = _EDGE_WEIGHT if edges == "auto" else 1.0
    return standardised(project(np.concatenate([channels, weight * outline], 2), 4))


def with_grain(channels: Array, wrap: Wrap) -> Array:
    """Mix in how rough each place is. No blend hides a seam between smooth paint and bare grain."""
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

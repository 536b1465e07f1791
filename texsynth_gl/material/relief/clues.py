"""What a picture's colours say about its relief, octave by octave.

Dark is mostly low, but mortar is low whatever its colour. So beside brightness there is a second
channel, along the colour that the picture's thin lines have. Nothing here depends on
exposure, or on light that changes slowly across the picture.

tools/fit_relief.py must be run again after any change.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from texsynth_gl.image.filters import Wrap, blur, extend_plane
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import bicubic
from texsynth_gl.material.relief.heights import reduced, slopes

OVERALL = 5  # how many of the clues, at the end, are of the whole picture
SIDE = 512  # a larger picture is judged at about this size
TOE = 0.04  # added before a logarithm, so that the noise in black counts for little
_NOISE = 0.004  # in logarithms; about what rounding to bytes leaves
# From red, green and blue to brightness, red against blue, and green against magenta.
_OPPONENTS = np.array([[0.25, 0.5, 0.25], [0.5, 0, -0.5], [-0.25, 0.5, -0.25]], np.float32)


class Octave(NamedTuple):
    """One octave of a plane: its `band` of frequencies, the next two, and the plane at its size."""

    band: Array
    broader: Array
    broadest: Array
    plane: Array


def octave_count(plane: Array) -> int:
    return max(int(np.log2(np.sqrt(plane.size) / 11)) + 1, 1)


def octaves(plane: Array, wrap: Wrap) -> list[Octave]:
    """Finest first. From the third on, each has half the pixels of the last each way."""
    result = []
    for number in range(octave_count(plane)):
        step = min(number, 1) + 1
        once = blur(plane, step, wrap)
        twice = blur(once, 2 * step, wrap)
        result.append(
            Octave(plane - once, once - twice, twice - blur(twice, 4 * step, wrap), plane)
        )
        plane = once
        if number:
            plane = bicubic(once, (-(-once.shape[1] // 2), -(-len(once) // 2)), wrap)
    return result


def clues(logs: list[Array], wrap: Wrap) -> Iterator[list[Array | float]]:
    """The inputs of the network, for each octave: planes, and numbers that hold for all pixels.

    `logs` are the logarithms of red, green and blue.
    """
    opponents = np.tensordot(_OPPONENTS, logs, 1)
    vivid = octaves(_unlit(np.hypot(*opponents[1:]), wrap), wrap)
    opponents = np.array([_unlit(plane, wrap) for plane in opponents])
    channels = [octaves(plane, wrap) for plane in opponents]
    grey = channels[0]
    contrast = _rms([_rms(octave.band) for octave in grey[:4]]) + _NOISE
    vividness = _rms([_rms(octave.band) for octave in vivid[:4]]) + contrast / 4
    # For each octave, four kinds of line: pale, dark, more vivid and duller than their sides.
    ridges = [
        [*_ridges(a.plane / contrast, n, wrap), *_ridges(b.plane / vividness, n, wrap)]
        for n, (a, b) in enumerate(zip(grey, vivid, strict=True))
    ]
    pale, dark, bold, dull = np.max([list(map(_rms, four)) for four in ridges[:4]], 0) + 0.05
    paleness, dullness, lined = np.log(pale / dark), np.log(dull / bold), max(pale, dark, dull)
    # `joints` is the picture along the colour of its lines, signed so that the lines are low.
    line_colour, whitening = _colour_of_lines(channels, ridges)
    sureness = np.linalg.norm(line_colour)
    away = (-line_colour / (sureness + 1e-6)) @ whitening
    joints = octaves(np.tensordot(away.astype(np.float32), opponents, 1), wrap)
    for number, (octave, joint, colour) in enumerate(zip(grey, joints, vivid, strict=True)):
        unit = float(np.sqrt((_rms(octave.band) + _NOISE / 4) * contrast))
        joint_unit = float(np.sqrt(_rms(joint.band) + 0.02))
        each = [
            *(plane / unit for plane in octave[:3]),
            *(plane / vividness for plane in colour[:2]),
            *(octave.plane / (4 * contrast), *ridges[number]),
            slopes(octave.band + octave.broader, wrap)[1] / unit,  # light comes from above
            octave.band * float(np.tanh(2 * paleness) / unit),
            colour.band * float(np.tanh(2 * dullness) / vividness),
            *(joint.band * float(factor / joint_unit) for factor in (sureness, lined)),
        ]
        overall = map(float, (sureness, line_colour[0], paleness, dullness, lined))
        # Eased, so that a glint or a stain counts for no more than a joint.
        yield [*map(np.arcsinh, each), number / 3, float(number == 0), *overall]


def _colour_of_lines(
    channels: list[list[Octave]], ridges: list[list[Array]]
) -> tuple[Array, Array]:
    """The mean colour of lines relative to their sides, in a whitened space; and the whitening
    matrix, which gives the picture's colours a like spread in every direction.
    """
    numbers = range(min(len(ridges), 4))
    samples = [
        np.stack([(c[n].band + c[n].broader)[::2, ::2].ravel() for c in channels]) for n in numbers
    ]
    spread = np.mean([sample @ sample.T / sample.shape[1] for sample in samples], 0)
    spread = spread + np.eye(3) * (0.02 * np.trace(spread) + _NOISE**2)  # but not faint ones
    whitening = np.linalg.inv(np.linalg.cholesky(spread))
    weights = [np.square([plane[::2, ::2].ravel() for plane in ridges[n]]).sum(0) for n in numbers]
    total = sum(sample @ w / len(w) for sample, w in zip(samples, weights, strict=True))
    return whitening @ total / (sum(map(np.mean, weights)) + 0.1), whitening


def _ridges(plane: Array, number: int, wrap: Wrap) -> tuple[Array, Array]:
    """For octave `number`: how far each pixel lies on a long line that is above both of its sides,
    and how far on one that is below both.
    """
    step = min(number, 1) + 1
    above, below = np.zeros_like(plane), np.zeros_like(plane)
    for x, y in (step, 0), (0, step), (step, step), (step, -step):
        along = plane
        for times in 1, 2:
            along = np.add(*_sides(along, times * x, times * y, wrap)) / 4 + along / 2
        times = 1 if x and y else 2
        sides = _sides(along, -times * y, times * x, wrap)
        rise = along - along.clip(np.minimum(*sides), np.maximum(*sides))
        ends = _sides(rise, 4 * x, 4 * y, wrap)
        np.maximum(above, np.minimum(rise, np.maximum(*ends)), out=above)
        np.maximum(below, -np.maximum(rise, np.minimum(*ends)), out=below)
    return above, below


def _sides(plane: Array, x: int, y: int, wrap: Wrap) -> tuple[Array, Array]:
    """The plane shifted by `x`, `y`, and shifted the opposite way."""
    wide, (height, width) = extend_plane(plane, abs(x), abs(y), wrap), plane.shape
    first, second = (wide[abs(y) + s * y :, abs(x) + s * x :][:height, :width] for s in (1, -1))
    return first, second


def _unlit(plane: Array, wrap: Wrap) -> Array:
    """The plane less the light's slow changes, and with its median at 0."""
    for axis in (0, 1):
        if not wrap[1 - axis]:  # or its mirror image would make a ridge of the border
            places = np.linspace(-1, 1, plane.shape[axis], dtype=np.float32)
            ramp = places * (places @ plane.mean(1 - axis)) / (places @ places)
            plane = plane - np.expand_dims(ramp, 1 - axis)
    light = blur(reduced(plane, 16, wrap), 1, wrap)
    plane = plane - bicubic(light, plane.shape[::-1], wrap)
    return plane - np.median(plane[::3, ::3])


def _rms(values: Array | list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))

"""What a map's pixels say about its role."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import Wrap, shrink, stretch
from texsynth_gl.image.palettes import has_palette
from texsynth_gl.image.picture import Array, from_unit, has_alpha, to_linear, to_srgb, to_unit

MAX_MAP_RATIO = 16
_WINDOW = 256
# Of the share of curl: scanned normal maps measure under 0.1, and photos over 0.4.
_MOST_CURL = 0.25
# The ways in which normals get saved wrongly, each with the function that undoes it.
_ENCODINGS: list[tuple[str, Callable[[Array], Array]]] = [
    ("saved through the sRGB curve", to_linear),
    ("saved through a gamma curve", lambda values: np.maximum(values, 0) ** 2.2),
    ("made linear like a colour", to_srgb),
    ("made linear like a colour", lambda values: np.maximum(values, 0) ** (1 / 2.2)),
    ("saved from -1 to 1", lambda values: values / 2 + 0.5),
]


class NormalEncoding(NamedTuple):
    """How a map stores normals.

    `channels` names x, y and what lies in blue. `green_up` is None where nothing shows it.
    """

    channels: tuple[str, ...]
    green_up: bool | None


def _bounded(pixels: Array) -> Array:
    """A float map may mark missing data with a number whose square overflows."""
    return np.clip(to_unit(pixels), -1e4, 1e4)


def _sample(pixels: Array) -> Array:
    """Pixels from all over the picture, from 0 to 1, and few enough to measure quickly."""
    step = max(1, min(pixels.shape[:2]) // 128, max(pixels.shape[:2]) // 512)
    return _bounded(pixels[::step, ::step])


def _vectors(pixels: Array) -> Array:
    """A sample's first three channels as x, y and z from -1 to 1, along the first axis."""
    return np.moveaxis(2 * _sample(pixels)[..., :3] - 1, -1, 0)


def _window(pixels: Array) -> Array:
    """Neighbouring pixels, from the part where there is most to see."""
    # A large map is thinned first, as its finest detail is mostly noise.
    step = max(1, min(pixels.shape[:2]) // 1024)
    side = _WINDOW * step
    starts = (sorted({0, max(0, n - side) // 2, max(0, n - side)}) for n in pixels.shape[:2])
    parts = [pixels[y : y + side : step, x : x + side : step] for y, x in product(*starts)]
    return _bounded(max(parts, key=lambda part: _bounded(part[::8, ::8]).std((0, 1)).sum()))


def is_grey(pixels: Array) -> bool:
    """Whether the picture has no hue, but for the level or two that block compression adds."""
    return bool(np.ptp(colour_part(_sample(pixels)), axis=2).mean() < 0.012)


def is_photo(pixels: Array) -> bool:
    """Whether green goes with red or blue and all three vary, as in a photo."""
    if pixels.shape[2] < 3:
        return True
    red, green, blue = np.moveaxis(_sample(pixels)[..., :3], -1, 0)
    likeness = _correlation(red, green), _correlation(green, blue)
    return max(likeness) > 0.6 and min(red.std(), green.std(), blue.std()) > 0.1 * green.std()


def is_tinted(pixels: Array) -> bool:
    """Whether the three channels are one picture, in some colour."""
    red, green, blue = rgb = np.moveaxis(_sample(pixels)[..., :3], -1, 0)
    alike = min(_correlation(red, green), _correlation(green, blue)) > 0.5
    return alike or bool(np.ptp(rgb, axis=0).mean() < 0.06)


def live_channels(pixels: Array) -> list[int]:
    """The channels that hold something. An empty one is black or white, but for JPEG's noise."""
    sample = _sample(pixels)
    spread = np.abs(sample - (np.median(sample, (0, 1)) > 0.5)).mean((0, 1))
    return list(map(int, np.flatnonzero(spread > max(0.002, 0.25 * spread[:3].max()))))


def has_backdrop(pixels: Array) -> bool:
    """Whether the picture shows a thing on a blank ground, as a rendered preview does."""
    sample = _sample(pixels) * (_sample(pixels[..., -1:]) if has_alpha(pixels) else 1)
    y, x = (max(1, side // 12) for side in sample.shape[:2])
    corners = np.roll(sample, (y, x), (0, 1))[: 2 * y, : 2 * x]
    return bool(corners.std((0, 1)).max() < 0.04 * sample.std((0, 1)).max())


def black_share(pixels: Array) -> float:
    """The share of the pixels that are nearly black."""
    return float((colour_part(_sample(pixels)).max(2) < 0.1).mean())


def line_up(size: Sequence[int], other: Sequence[int]) -> bool:
    """Whether two pictures have one shape, and are not too far apart in size."""
    (width, height), (full_width, full_height) = size, other
    # A resized map may have had either side rounded.
    same = abs(width * full_height - height * full_width) <= max(full_width, full_height)
    return same and 1 / MAX_MAP_RATIO <= width / full_width <= MAX_MAP_RATIO


def is_constant(pixels: Array) -> bool:
    return bool((pixels == pixels[:1, :1]).all())


def is_ids(pixels: Array) -> bool:
    """Whether there are a few values, with none between. Two greys alone are a mask."""
    values = _sample(pixels).reshape(-1, pixels.shape[2])
    return has_palette(pixels) and len(np.unique(values, axis=0)) > 1 + is_grey(pixels)


def _curls(field: Array) -> tuple[float, float]:
    """The share of the change in a field of x and y that no surface could have: green up, and down.

    The slopes of a height have no curl. Two unrelated channels, or two equal ones, give a half.
    """
    best = 0.5, 0.5
    # Coarser scales see through JPEG's chroma noise and through rounding.
    while min(field.shape[:2]) >= 8:
        across, down = np.diff(field, axis=1), np.diff(field, axis=0)
        across, down = across[1:] + across[:-1], down[:, 1:] + down[:, :-1]
        if (total := float((across**2).sum() + (down**2).sum())) > 1e-6:
            curls = down[..., 0] + across[..., 1], down[..., 0] - across[..., 1]
            up, under = (float((curl**2).sum()) / total for curl in curls)
            best = min(best, (up, under), key=min)
        if min(field.shape[:2]) < 96:  # fewer samples would pass by chance
            break
        field = shrink(field, 2)
    return best


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float((a * b).sum() / np.sqrt((a * a).sum() * (b * b).sum() + 1e-12))


def _xy_channels(sample: Array) -> tuple[int, int]:
    """Red and green, but DXT5nm keeps x in alpha, and fills red with one value or with y."""
    if sample.shape[2] == 4 and sample[..., 3].std() > 0 and abs(sample[..., 3].mean() - 0.5) < 0.1:
        red, green = sample[..., 0], sample[..., 1]
        if red.min() > 0.98 or red.max() < 0.02 or np.abs(red - green).mean() < 0.012:
            return 3, 1
    return 0, 1


def read_normals(pixels: Array) -> NormalEncoding:
    """How a map that is known to hold normals stores them."""
    sample, window = 2 * _sample(pixels) - 1, 2 * _window(pixels) - 1
    axes = _xy_channels((sample + 1) / 2)
    up, down = _curls(window[..., axes])
    green_up = None if min(up, down) >= 0.8 * max(up, down) - 0.005 else up < down
    if axes != (0, 1):
        return NormalEncoding(("unused", "y", "unused", "x"), green_up)
    blue = [_blue(sample[..., :3], window)] if pixels.shape[2] > 2 else []
    return NormalEncoding(("x", "y", *blue), green_up)


def _blue(vectors: Array, window: Array) -> str:
    """What a normal map's blue holds: z, nothing, or some other map's data."""
    z, length = vectors[..., 2], np.linalg.norm(vectors, axis=2)
    if (np.abs(length - 1) < 0.05).mean() > 0.98 and z.mean() > 0:
        return "z"
    if z.max() == z.min() or z.mean() < -0.97:  # JPEG leaves noise in an empty channel
        return "unused"
    # However the vectors were shortened or their slopes scaled, z is high where they are upright.
    tilt = np.hypot(vectors[..., 0], vectors[..., 1])
    upright, likeness = np.median(z[tilt <= np.percentile(tilt, 20)]), _correlation(z, tilt)
    if upright < 0.55 or likeness > 0.35 or ((z < 0).mean() > 0.02 and likeness > -0.8):
        return "data"
    # Only the true reading gives a surface's slopes.
    x, y, stored = np.moveaxis(window[..., :3], -1, 0)
    slopes = (window[..., :2] / np.maximum(z, 0.2)[..., None] for z in (stored, _unit_z(x, y)))
    with_stored, with_rebuilt = (min(_curls(field)) for field in slopes)
    strengthened = (length > 1.2).mean() > 0.1
    return "data" if with_rebuilt < 0.93 * with_stored - 0.001 and not strengthened else "z"


def _unit_z(x: Array, y: Array) -> Array:
    return np.sqrt(np.maximum(1 - x * x - y * y, 0))


def _tangents(pixels: Array) -> tuple[Array, Array, tuple[int, int]]:
    """A sample's x and y from -1 to 1, and the channels that hold them."""
    sample = _sample(pixels)
    axes = _xy_channels(sample)
    if sample.shape[2] == 4 and axes == (0, 1):  # a cut-out's empty part may hold anything
        shown = (sample[..., 3] > 0) | (sample[..., 2] > 0.5)
        sample = sample[shown] if shown.any() else sample
    return 2 * sample[..., axes[0]] - 1, 2 * sample[..., axes[1]] - 1, axes


def could_be_normals(pixels: Array) -> bool:
    """Enough to believe a name: directions that lean no way on the whole, and are not a photo."""
    if pixels.shape[2] < 2:
        return False
    x, y, _ = _tangents(pixels)
    leans = max(abs(x.mean()), abs(y.mean())) > 0.25
    if leans or (x * x + y * y > 1.2).mean() > 0.1 or (pixels.shape[2] == 3 and is_grey(pixels)):
        return False
    return abs(_correlation(x, y)) < 0.8 or _is_unit(pixels, 0.03)


def _is_unit(pixels: Array, tolerance: float) -> bool:
    """Whether blue is what red and green leave of a unit vector, and dips where they lean."""
    if pixels.shape[2] < 3:
        return False
    x, y, z = _vectors(pixels)
    unit = (np.abs(np.sqrt(x * x + y * y + z * z) - 1) < tolerance).mean() >= 0.9
    dips = _unit_z(x, y).std() < 0.01 or _correlation(z, _unit_z(x, y)) > 0.5
    return bool(unit and z.mean() >= 0.5 and dips)


def are_normals(pixels: Array) -> bool:
    """Whether the pixels alone show normals, with no name to go by."""
    if not could_be_normals(pixels):
        return False
    x, y, axes = _tangents(pixels)
    level, unrelated = max(abs(x.mean()), abs(y.mean())) < 0.1, abs(_correlation(x, y)) < 0.5
    if min(_curls(_window(pixels)[..., axes])) < _MOST_CURL:
        # A twill has no curl either, but its red and green go together.
        return bool(level) or unrelated or _is_unit(pixels, 0.12)
    # Painted or noisy normals belong to no surface, but a blue photo's red and green go together.
    return bool(level) and unrelated and _is_unit(pixels, 0.06)


def holds_normals(pixels: Array, named: bool = False, beside: bool = False) -> bool:
    """Less evidence will do for a map that is `named` so, or lies `beside` a material's others."""
    if could_be_normals(pixels) if named else are_normals(pixels):
        return True
    return (named or beside) and (_face_up(pixels) or decoded_normals(pixels, named) is not None)


def _face_up(pixels: Array) -> bool:
    """Whether the picture has the even blue of normals, if too noisy or steep to show a surface."""
    if pixels.shape[2] < 3:
        return False
    x, y, z = _vectors(pixels)
    even = max(abs(x.mean()), abs(y.mean())) < 0.08 and z.mean() > 0.5
    return bool(even) and abs(_correlation(x, y)) < 0.8


def decoded_normals(pixels: Array, named: bool = True) -> tuple[Array, str] | None:
    """Normals that were saved in some other way than from 0 to 1, with what was done to them."""
    if pixels.shape[2] < 3 or could_be_normals(pixels) or _face_up(pixels):
        return None
    sample = _sample(pixels)[..., :3]
    way, undo = min(_ENCODINGS, key=lambda one: np.abs(one[1](sample)[..., :2].mean() - 0.5))
    if not _face_up(undo(sample)) or not (named or are_normals(undo(_window(pixels)[..., :3]))):
        return None
    decoded = pixels.copy()
    for start in range(0, len(pixels), _WINDOW):
        rows = decoded[start : start + _WINDOW, :, :3]
        rows[:] = from_unit(undo(_bounded(rows)), pixels.dtype)
    return decoded, way


def slopes_beside(pixels: Array, height: Array) -> tuple[float, float]:
    """How well the normals' x and y go with the slopes of a height, if green is up."""
    size = min(pixels.shape[1], height.shape[1], 512), min(len(pixels), len(height), 512)
    if pixels.shape[2] < 2 or min(size) < 4:
        return 0, 0
    normals, level = (_bounded(stretch(image, size)) for image in (pixels, height))
    field = np.dstack([normals[..., _xy_channels(normals)], level[..., :1]])
    # The maps were sampled at different places, so the finest detail need not agree.
    x, y, z = np.moveaxis(shrink(field, 2) if min(size) >= 256 else field, -1, 0)
    return _correlation(x[:, 1:-1], z[:, :-2] - z[:, 2:]), _correlation(y[1:-1], z[2:] - z[:-2])


def height_score(normals: Array, pixels: Array) -> float:
    """Above zero for the height that goes with these normals. Occlusion does too, but is whiter."""
    possible = is_grey(pixels) and np.median(_sample(pixels)[..., 0]) <= 0.75
    return slopes_beside(normals, pixels)[0] - 0.65 if possible else 0


def breaks_at_border(pixels: Array) -> Wrap:
    """Along which axes the step from the far side to the near one is greater than any inside."""

    def breaks(rows: Array) -> bool:
        values = _bounded(rows[:: max(1, len(rows) // 128)])
        steps = np.abs(values - np.roll(values, 1, 1)).mean(0)
        return bool((steps[0] > 2 * steps[1:].max(0, initial=0) + 0.01).any())

    return breaks(pixels), breaks(pixels.swapaxes(0, 1))


def leans_in_green(pixels: Array) -> bool:
    """Whether the normals lean enough in y for the wrong convention to show."""
    return bool(_sample(pixels)[..., 1].std() > 0.02)


def hides_nothing(pixels: Array) -> bool:
    """Whether all is blank where alpha is zero, and only there: the mark of a real cut-out."""
    sample = _sample(pixels)
    hidden = sample[..., -1] == 0
    if hidden.sum() < max(8, 0.002 * hidden.size) or hidden.all():
        return False
    blank = np.abs(sample[..., :-1] - np.median(sample[hidden][:, :-1], 0)).max(2) < 0.004
    return bool(blank[hidden].mean() > 0.7 and blank[~hidden].mean() < 0.7)


def _fades(alpha: Array) -> bool:
    """Whether alpha fades to nothing all round, as a decal's does, or steadily from one side."""
    all_round = bool(max(alpha[[0, -1]].max(), alpha[:, [0, -1]].max()) < 0.02)
    steps = [np.diff(alpha, axis=axis) for axis in (0, 1)]
    return all_round or all((step >= 0).all() or (step <= 0).all() for step in steps)


def alpha_is_opacity(pixels: Array) -> bool:
    """For a colour map. Opacity is on or off but for its edges; heights and such lie between."""
    alpha = _sample(pixels[..., -1:])
    if alpha.min() == alpha.max():
        return bool(pixels[..., -1].any())
    if hides_nothing(pixels) or _fades(alpha[..., 0]):
        return True
    clear, solid = (alpha < 0.02).mean(), (alpha > 0.98).mean()
    if not clear or not solid:
        return bool(solid > 0.98)
    near = _window(pixels[..., -1:])
    step = np.abs(np.diff(near, axis=0))[:, 1:] + np.abs(np.diff(near, axis=1))[1:]
    gentle = ((near[1:, 1:] > 0.02) & (near[1:, 1:] < 0.98) & (step < 0.15)).mean()
    return bool(clear + solid > 0.85 or (clear + solid > 0.5 and gentle < 0.08))

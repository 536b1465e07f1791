"""What a map's pixels say about its role."""

from typing import NamedTuple

import numpy as np

from texsynth_gl.base.filters import shrink, stretch
from texsynth_gl.base.picture import Array, to_unit
from texsynth_gl.material.colours import colour_part
from texsynth_gl.material.palettes import has_palette

_WINDOW = 256
# Of the share of curl: scanned normal maps measure under 0.1, and photos over 0.4.
_MOST_CURL = 0.25


class Normals(NamedTuple):
    """`channels` names x, y and what lies in blue. `green_up` is None where nothing shows it."""

    channels: tuple[str, ...]
    green_up: bool | None


def _bounded(pixels: Array) -> Array:
    """A float map may mark missing data with a number whose square overflows."""
    return np.clip(to_unit(pixels), -1e4, 1e4)


def _sample(pixels: Array) -> Array:
    step = max(1, min(pixels.shape[:2]) // 128, max(pixels.shape[:2]) // 512)
    return _bounded(pixels[::step, ::step])


def _window(pixels: Array) -> Array:
    """Neighbouring pixels, from the part where there is most to see."""
    height, width = pixels.shape[:2]
    # A large map is thinned first, as its finest detail is mostly noise.
    step = max(1, min(height, width) // 1024)
    side = _WINDOW * step
    corners = [
        (y, x)
        for y in sorted({0, max(0, height - side) // 2, max(0, height - side)})
        for x in sorted({0, max(0, width - side) // 2, max(0, width - side)})
    ]
    parts = [pixels[y : y + side : step, x : x + side : step] for y, x in corners]
    return _bounded(max(parts, key=lambda part: _bounded(part[::8, ::8]).std((0, 1)).sum()))


def is_grey(pixels: Array) -> bool:
    """Block compression tints a grey by a level or two."""
    return bool(np.ptp(colour_part(_sample(pixels)), axis=2).mean() < 0.012)


def is_constant(pixels: Array) -> bool:
    return bool((pixels == pixels[:1, :1]).all())


def is_ids(pixels: Array) -> bool:
    """A few values, with none between. Two greys alone are a mask."""
    if not has_palette(pixels):
        return False
    sample = _sample(pixels)
    return len(np.unique(sample.reshape(-1, sample.shape[2]), axis=0)) > 1 + is_grey(pixels)


def _curls(x: Array, y: Array) -> tuple[float, float]:
    """The share of a field's change that no surface could have, with green up and with it down.

    The slopes of a height have no curl. Two unrelated channels, or two equal ones, give a half.
    """
    best = 0.5, 0.5
    field = np.dstack([x, y])
    # Coarser scales see through JPEG's chroma noise and through rounding.
    while min(field.shape[:2]) >= 8:
        across, down = np.diff(field, axis=1), np.diff(field, axis=0)
        across, down = across[1:] + across[:-1], down[:, 1:] + down[:, :-1]
        total = float((across**2).sum() + (down**2).sum())
        if total > 1e-6:
            up, under = (
                float(((down[..., 0] + sign * across[..., 1]) ** 2).sum()) / total
                for sign in (1, -1)
            )
            best = min(best, (up, under), key=min)
        if min(field.shape[:2]) < 96:  # fewer samples would pass by chance
            break
        field = shrink(field, 2)
    return best


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float((a * b).sum() / np.sqrt((a * a).sum() * (b * b).sum() + 1e-12))


def _layout(sample: Array) -> tuple[int, int]:
    """DXT5nm keeps x in alpha and y in green, and fills red with one value or with y."""
    if sample.shape[2] == 4 and sample[..., 3].std() > 0 and abs(sample[..., 3].mean() - 0.5) < 0.1:
        red, green = sample[..., 0], sample[..., 1]
        if red.min() > 0.98 or red.max() < 0.02 or np.abs(red - green).mean() < 0.012:
            return 3, 1
    return 0, 1


def read_normals(pixels: Array) -> Normals:
    """How a map that is known to hold normals stores them."""
    sample, window = 2 * _sample(pixels) - 1, 2 * _window(pixels) - 1
    axes = _layout((sample + 1) / 2)
    up, down = _curls(window[..., axes[0]], window[..., axes[1]])
    green_up = None if min(up, down) >= 0.8 * max(up, down) - 0.005 else up < down
    if axes != (0, 1):
        return Normals(("unused", "y", "unused", "x"), green_up)
    if pixels.shape[2] == 2:
        return Normals(("x", "y"), green_up)
    return Normals(("x", "y", _blue(sample[..., :3], window)), green_up)


def _blue(vectors: Array, window: Array) -> str:
    z, length = vectors[..., 2], np.linalg.norm(vectors, axis=2)
    if (np.abs(length - 1) < 0.05).mean() > 0.98 and z.mean() > 0:
        return "z"
    if z.max() == z.min() or z.mean() < -0.97:  # JPEG leaves noise in an empty channel
        return "unused"
    if (z < 0).mean() > 0.02 or (length > 1.2).mean() > 0.02:
        return "data"
    # Shortened vectors, or data beside whole ones? Only the true reading gives a surface's slopes.
    x, y, stored = np.moveaxis(window[..., :3], -1, 0)
    rebuilt = np.sqrt(np.maximum(1 - x * x - y * y, 0))
    with_stored, with_rebuilt = (
        min(_curls(x / np.maximum(z, 0.2), y / np.maximum(z, 0.2))) for z in (stored, rebuilt)
    )
    # Scans whose blue is z measure from 0.98 up, and their blue dips where they lean.
    unrelated = _correlation(stored, rebuilt) < 0.2 and (np.abs(length - 1) > 0.1).mean() > 0.3
    return "data" if with_rebuilt < (1.2 if unrelated else 0.92) * with_stored else "z"


def _tangents(pixels: Array) -> tuple[Array, Array, tuple[int, int]]:
    sample = _sample(pixels)
    axes = _layout(sample)
    if sample.shape[2] == 4 and axes == (0, 1):  # a cut-out's empty part may hold anything
        shown = (sample[..., 3] > 0) | (sample[..., 2] > 0.5)
        sample = sample[shown] if shown.any() else sample
    return 2 * sample[..., axes[0]] - 1, 2 * sample[..., axes[1]] - 1, axes


def could_be_normals(pixels: Array) -> bool:
    """Enough to believe a name: directions that lean no way on the whole, and are not a photo."""
    if pixels.shape[2] < 2:
        return False
    x, y, _ = _tangents(pixels)
    if max(abs(x.mean()), abs(y.mean())) > 0.25 or (x * x + y * y > 1.2).mean() > 0.1:
        return False
    if pixels.shape[2] == 3 and is_grey(pixels):
        return False
    return abs(_correlation(x, y)) < 0.8 or _is_unit(pixels, 0.03)


def _is_unit(pixels: Array, tolerance: float) -> bool:
    """Whether blue is what red and green leave of a unit vector, and dips where they lean."""
    if pixels.shape[2] < 3:
        return False
    x, y, z = np.moveaxis(2 * _sample(pixels)[..., :3] - 1, -1, 0)
    rebuilt = np.sqrt(np.maximum(1 - x * x - y * y, 0))
    if (np.abs(np.sqrt(x * x + y * y + z * z) - 1) < tolerance).mean() < 0.9 or z.mean() < 0.5:
        return False
    return bool(rebuilt.std() < 0.01 or _correlation(z, rebuilt) > 0.5)


def are_normals(pixels: Array) -> bool:
    """Enough to say so with no name to go by."""
    if not could_be_normals(pixels):
        return False
    x, y, axes = _tangents(pixels)
    window = _window(pixels)
    lean = max(abs(x.mean()), abs(y.mean()))
    if min(_curls(window[..., axes[0]], window[..., axes[1]])) < _MOST_CURL:
        # A twill has no curl either, but its red and green go together.
        return bool(lean < 0.1) or abs(_correlation(x, y)) < 0.5 or _is_unit(pixels, 0.12)
    # Painted or noisy normals belong to no surface, but a blue photo's red and green go together.
    return bool(lean < 0.1) and abs(_correlation(x, y)) < 0.5 and _is_unit(pixels, 0.06)


def green_is_up_beside(pixels: Array, height: Array) -> bool | None:
    """For grooves that run one way, where only the height can tell the conventions apart."""
    size = min(pixels.shape[1], height.shape[1], 512), min(len(pixels), len(height), 512)
    green, level = (
        _bounded(stretch(image, size))[..., channel]
        for image, channel in ((pixels, 1), (height, 0))
    )
    if size[1] < 4:
        return None
    agreement = _correlation(green[1:-1], level[2:] - level[:-2])
    return None if abs(agreement) < 0.2 else agreement > 0


def leans_in_green(pixels: Array) -> bool:
    """Whether the wrong convention would show."""
    return bool(_sample(pixels)[..., 1].std() > 0.02)


def hides_nothing(pixels: Array) -> bool:
    """Whether all is blank where alpha is zero, and only there: the mark of a real cut-out."""
    sample = _sample(pixels)
    hidden = sample[..., -1] == 0
    if hidden.sum() < max(8, 0.002 * hidden.size) or hidden.all():
        return False
    blank = np.median(sample[hidden][:, :-1], 0)
    same = np.abs(sample[..., :-1] - blank).max(2) < 0.004
    return bool(same[hidden].mean() > 0.7 and same[~hidden].mean() < 0.7)


def _fades(alpha: Array) -> bool:
    """To nothing all round, as a decal does, or steadily from one side to the other."""
    if max(alpha[[0, -1]].max(), alpha[:, [0, -1]].max()) < 0.02:
        return True
    steps = [np.diff(alpha, axis=axis) for axis in (0, 1)]
    return all((step >= 0).all() or (step <= 0).all() for step in steps)


def alpha_is_opacity(pixels: Array) -> bool:
    """Of a colour map. Opacity is on or off but for its edges; heights and the like are between."""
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

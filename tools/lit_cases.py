"""Pictures whose light and wrap are known, made from tiling scans, for tools/fit_detectors.py."""

import io
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from texsynth_gl.image.filters import NO_WRAP, Wrap, shrink
from texsynth_gl.image.picture import BYTE, Array, from_unit, to_unit

GAMMA = 2.2  # from pixel values to linear light
LIGHTS = "ramp", "ramp", "ramp", "vignette", "vignette", "spots", "sheen", "shade", "cast", "haze"


class Case(NamedTuple):
    pixels: Array
    surface: str
    light: str  # one of LIGHTS, "lamps", or "" for even light
    # How much the logarithm of the broad tones varies: by the surface itself, and by the light.
    variety: float
    unevenness: float
    wrap: Wrap  # whether the surface tiles; a light may still leave a step at the border

    @property
    def strength(self) -> float:
        """How plain the light is beside the surface's own variety; at 1 they are about equal."""
        return self.unevenness / (self.variety + 0.03)


def make_case(scan: Image.Image, other: Image.Image, rng: Generator) -> Case:
    """A picture made from `scan`. The `other` scan may be painted over parts of it."""
    wraps = [(True, True), (False, False), (True, False), (False, True)]
    wrap = wraps[rng.choice(4, p=(0.36, 0.56, 0.04, 0.04))]
    values = _view(scan, wrap, rng)
    surface = str(rng.choice(list(SURFACES), p=(0.5, 0.1, 0.11, 0.05, 0.14, 0.1)))
    other = other.resize(values.shape[1::-1], Image.Resampling.BOX)
    values = SURFACES[surface](values, to_unit(np.asarray(other)), wrap, rng)
    lit = rng.random() < {"bands": 0, "painted": 0.2, "things": 0.3}.get(surface, 0.5)
    light, unlit = str(rng.choice(LIGHTS)) if lit else "", _broad_tones(values)
    if light:
        values = relight(values, light, rng)
        if rng.random() < 0.25:
            values = relight(values, str(rng.choice(LIGHTS[2:6])), rng)
    variety, unevenness = (
        v.std((0, 1)).max().item() for v in (unlit, _broad_tones(values) - unlit)
    )
    picture = Image.fromarray(from_unit(values, BYTE))
    if rng.random() < 0.5:
        picture.save(file := io.BytesIO(), "JPEG", quality=int(rng.integers(65, 96)))
        picture = Image.open(file)
    pixels = np.asarray(picture.convert("L" if rng.random() < 0.06 else "RGB"))
    return Case(np.atleast_3d(pixels), surface, light, variety, unevenness, wrap)


def make_lamplit_case(scan: Image.Image, rng: Generator) -> Case:
    """A blotchy crop of `scan` under a row of small lamps, which is easily taken for a trim."""
    values = _view(scan, NO_WRAP, rng)
    values = (values * np.exp(rng.uniform(0, 0.3) * _clouds(values, 1, rng))).clip(0, 1)
    (x, y), count, top = _places(values), rng.integers(1, 5), rng.uniform(-0.3, 0.3)
    lefts = (np.arange(count) + 0.5) / count - 0.5 + rng.normal(0, 0.1 / count)
    across, down = rng.uniform(0.08, 0.14), rng.uniform(0.08, 0.2)
    lamps = sum(np.exp(-(((x - left) / across) ** 2) - ((y - top) / down) ** 2) for left in lefts)
    ambient = rng.uniform(0.3, 0.55)
    lit = values * (ambient + (1 - ambient) * np.minimum(lamps, 1))
    lit = (lit.swapaxes(0, 1) if rng.random() < 0.3 else lit).astype(np.float32)
    variety = _broad_tones(values).std((0, 1)).max().item()
    unevenness = np.log(ambient + (1 - ambient) * np.minimum(lamps, 1)).std().item()
    return Case(from_unit(lit, BYTE), "plain", "lamps", variety, unevenness, NO_WRAP)


def _broad_tones(values: Array) -> Array:
    """The logarithms of the picture, shrunk to about twelve pixels a side."""
    return np.log(shrink(values[::2, ::2], max(values.shape) // 24) + 0.04)


def _view(scan: Image.Image, wrap: Wrap, rng: Generator) -> Array:
    """The scan, cropped along the axes that must not wrap, at some size, colour and contrast."""
    if rng.random() < 0.5:
        scan = scan.transpose(Image.Transpose.TRANSPOSE)
    if rng.random() < 0.4:
        shifts = rng.integers(min(scan.size), size=2).tolist()
        scan = Image.fromarray(np.roll(np.asarray(scan), shifts, (0, 1)))
    shares = np.minimum(rng.uniform(0.25, 0.9) * rng.uniform(0.8, 1.25, 2), 0.93)
    size = np.where(wrap, 1, shares) * scan.size
    corner = rng.random(2) * (scan.size - size)
    scan = scan.crop(tuple(np.rint([*corner, *(corner + size)])))
    longest = rng.choice([192, 256, 320, 512])
    if not (any(wrap) or longest < max(scan.size)) and rng.random() < 0.7:
        longest = max(scan.size)  # photos are seldom enlarged
    width, height = np.rint(np.array(scan.size) * longest / max(scan.size)).astype(int)
    values = to_unit(np.asarray(scan.resize((width, height), Image.Resampling.LANCZOS)))
    if rng.random() < 0.4:  # photos have more contrast than scans, whose shading was taken out
        mean = values.mean((0, 1)) + 0.01
        colour = np.minimum(mean * rng.uniform(0.7, 1.4) * rng.uniform(0.8, 1.25, 3), 0.85)
        contrasted = ((values + 0.01) / mean) ** rng.uniform(1, 2.2)
        values = (colour.astype(np.float32) * contrasted).clip(0, 1)
    return values


def _places(values: Array) -> tuple[Array, Array]:
    """The x and y of each pixel, from -0.5 to 0.5."""
    y, x = (np.linspace(-0.5, 0.5, count, dtype=np.float32) for count in values.shape[:2])
    return x[None, :, None], y[:, None, None]


def _slope(values: Array, rng: Generator) -> Array:
    """A plane that rises from 0 to 1 across the picture, often along one of its axes."""
    x, y = _places(values)
    angle = rng.integers(4) * np.pi / 2 if rng.random() < 0.4 else rng.uniform(0, 2 * np.pi)
    cos, sin = float(np.cos(angle)), float(np.sin(angle))
    return (cos * x + sin * y) / (abs(cos) + abs(sin)) + 0.5


def _clouds(values: Array, falloff: float, rng: Generator) -> Array:
    """Noise of unit deviation that tiles. Its amplitude falls as frequency ** -`falloff`."""
    height, width = values.shape[:2]
    cycles = np.hypot(np.fft.fftfreq(height, 1 / height)[:, None], np.arange(width // 2 + 1))
    cycles[0, 0] = np.inf
    spectrum = np.fft.rfft2(rng.standard_normal((height, width), np.float32)) * cycles**-falloff
    noise = np.fft.irfft2(spectrum, (height, width)).astype(np.float32)
    return (noise / noise.std())[..., None]


def _stained(values: Array, _other: Array, _wrap: Wrap, rng: Generator) -> Array:
    """Cloudy dirt, damp or fading, of every size."""
    tint = rng.uniform(0.03, 0.2) * (1 + rng.normal(0, 0.25, 3)).astype(np.float32)
    return (values * np.exp(tint * _clouds(values, rng.uniform(1, 1.8), rng))).clip(0, 1)


def _painted(values: Array, other: Array, wrap: Wrap, rng: Generator) -> Array:
    """Patches of another material. In a picture that doesn't tile they may gather on one side."""
    level = _clouds(values, rng.uniform(1, 2), rng) + rng.uniform(-1, 1)
    if not any(wrap):
        level += rng.uniform(0, 8) * (_slope(values, rng) - 0.5)
    tint = rng.uniform(0.6, 1.4, 3).astype(np.float32) if rng.random() < 0.5 else 1
    cover = (level * rng.uniform(2 if any(wrap) else 4, 12) + 0.5).clip(0, 1)
    return values + ((other * tint).clip(0, 1) - values) * cover


def _bands(values: Array, other: Array, _wrap: Wrap, rng: Generator) -> Array:
    """A trim: straight bands of two materials, in several shades."""
    values = values.copy()
    for top in np.sort(rng.integers(len(values) // 6, len(values) * 5 // 6, rng.integers(1, 4))):
        values[top:] = (other if rng.random() < 0.6 else values)[top:] * rng.uniform(0.5, 1.6)
    return values.clip(0, 1)


def _things(values: Array, _other: Array, wrap: Wrap, rng: Generator) -> Array:
    """Round things of a few colours, scattered or heaped, like flowers or fruit."""
    height, width = values.shape[:2]
    mean, radius = values.mean((0, 1)), rng.uniform(0.025, 0.11) * width
    palette = rng.uniform(0.1, 1, (rng.integers(1, 4), 1)) * rng.uniform(0.3, 1, (1, 3))
    palette *= rng.uniform(0.7, 1.4, palette.shape)
    ground = mean * 2 ** rng.uniform(-3, 1)
    picture = Image.new("RGB", (width, height), tuple(from_unit(ground, BYTE).tolist()))
    draw = ImageDraw.Draw(picture)
    for _ in range(min(round(0.06 * 12 ** rng.random() * width * height / radius**2), 500)):
        x, y, size = rng.random() * width, rng.random() * height, radius * rng.uniform(0.6, 1.2)
        colour = from_unit(rng.choice(palette) * rng.uniform(0.7, 1.3), BYTE)
        for dx in {0, width * wrap[0] * (1 if x < width / 2 else -1)}:
            for dy in {0, height * wrap[1] * (1 if y < height / 2 else -1)}:
                draw.circle((x + dx, y + dy), size, tuple(colour.tolist()), tuple(colour // 3), 2)
    return (to_unit(np.asarray(picture)) * values / (mean + 0.01)).clip(0, 1)


def _bricks(values: Array, _other: Array, wrap: Wrap, rng: Generator) -> Array:
    """A busy wall or floor: courses of bricks or planks, each of a shade of its own."""
    courses, length = 2 * int(rng.integers(3, 12)), rng.choice([2, 3, 3, 6])
    counts = np.array([max(1, courses // length), courses])
    across, down = counts * np.where(wrap, 1, rng.uniform(0.8, 1, 2))
    x, y = (places[..., 0] * 0.999 + 0.5 for places in _places(values))
    row, within_row = np.divmod((y * down + rng.random()) % courses, 1)
    column, within_column = np.divmod(x * across + row / 2, 1)
    shades = rng.normal(0, 1, (*counts, 1)) + rng.normal(0, rng.uniform(0, 0.5), (*counts, 3))
    shades = np.exp(rng.uniform(0.05, 0.35) * shades).astype(np.float32)
    gain = shades[column.astype(int) % counts[0], row.astype(int) % courses]
    joint = rng.uniform(0.04, 0.2)
    gain[(within_row < joint) | (within_column < joint / length)] = 2 ** rng.uniform(-2, 1)
    return (values * gain).clip(0, 1)


SURFACES = {
    "plain": lambda values, *_: values,
    "stained": _stained,
    "painted": _painted,
    "bands": _bands,
    "things": _things,
    "bricks": _bricks,
}


def relight(values: Array, light: str, rng: Generator) -> Array:
    """The picture under one of the `LIGHTS`, which is at least strong enough to be seen."""
    x, y = _places(values)
    slope, stops = _slope(values, rng), 0.8 * 4 ** rng.random()
    dimmest, added = 2**-stops, np.float32(0)

    def spot(radius: float) -> Array:
        across, down = (radius * rng.uniform(0.8, 1.25) for _ in "xy")
        left, top = (rng.uniform(-0.35, 0.35) for _ in "xy")
        return np.exp(-(((x - left) / across) ** 2) - ((y - top) / down) ** 2)

    if light == "ramp":
        gain = dimmest**slope if rng.random() < 0.5 else 1 - (1 - dimmest) * slope
    elif light == "vignette":
        squared = (x - rng.normal(0, 0.04)) ** 2 + (y - rng.normal(0, 0.04)) ** 2
        gain = (0.8 * dimmest) ** ((2 * squared) ** rng.uniform(0.8, 1.6))
    elif light == "spots":
        count = int(rng.choice([1, 1, 1, 2, 3]))
        spots = sum(spot(rng.uniform(0.09, 0.4) / count**0.4) for _ in range(count))
        gain = 0.7 * dimmest + 1.5 * (1 - 0.5 * dimmest) * np.minimum(spots, 1.2)
    elif light == "sheen":
        gain = np.ones_like(slope)
        added = stops * 0.6 * (values**GAMMA).mean() * spot(rng.uniform(0.2, 0.45))
    elif light == "shade":
        edge = (slope - rng.uniform(0.3, 0.7)) / rng.uniform(0.12, 0.3)
        gain = dimmest ** (0.5 + 0.5 * np.tanh(edge))
    elif light == "cast":
        warmth = np.array([0.4, rng.uniform(-0.1, 0.1), -0.4], np.float32)
        gain = 2 ** (stops * (slope - 0.5) * (warmth + rng.uniform(-0.5, 0.5)))
    else:
        gain = 1 - min(0.45 + stops / 8, 0.85) * slope
        veil = (values**GAMMA).mean((0, 1)) * rng.uniform(0.7, 1.9)
        added = (1 - gain) * veil
    if light in ("ramp", "spots", "shade"):  # a lamp is warmer or cooler than the shade
        gain = gain ** (1 + rng.normal(0, 0.06) * np.array([1, 0, -1], np.float32))
    linear = values**GAMMA * gain + added
    return (linear * rng.uniform(0.9, 1.3)).clip(0, 1) ** (1 / GAMMA)

"""A small renderer of height fields. Lengths are output pixels; x runs right and y down."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Patch = tuple[Array, ...]

SIZE = 256
SUPERSAMPLING = 3


def colours(*codes: str) -> Array:
    """Linear RGB from sRGB hex codes."""
    return (np.array([list(bytes.fromhex(code)) for code in codes]) / 255) ** 2.2


def ramp(value: Array, *codes: str) -> Array:
    """Colours along a gradient, for values from 0 to 1."""
    stops = np.linspace(0, 1, len(codes))
    return np.stack([np.interp(value, stops, channel) for channel in colours(*codes).T], axis=-1)


def smoothstep(low: float, high: float, value: Array) -> Array:
    t = np.clip((value - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


def mix(under: Array, over: Array, amount: Array) -> Array:
    """Blend colours by a grey mask."""
    return under + (over - under) * amount[..., None]


def quantise(values: Array, dtype: type[np.unsignedinteger[Any]]) -> Array:
    return np.rint(np.clip(values, 0, 1) * np.iinfo(dtype).max).astype(dtype)


def stretch(values: Array) -> Array:
    return (values - values.min()) / np.ptp(values)


class Studio:
    """A surface that wraps around. A sample that must not tile is cut from a larger one."""

    def __init__(self, seed: int, *, tileable: bool, supersampling: int = SUPERSAMPLING) -> None:
        self.random = np.random.default_rng(seed)
        self.margin = 0 if tileable else 32
        self.side = SIZE + 2 * self.margin
        self.scale = supersampling
        self.samples = self.side * self.scale
        self.y, self.x = np.indices((self.samples, self.samples)) / self.scale
        self.height: Array = np.zeros_like(self.x)
        self.albedo: Array = np.zeros((*self.x.shape, 3))
        self._fx = np.fft.rfftfreq(self.samples, 1 / self.scale)[None, :]
        self._fy = np.fft.fftfreq(self.samples, 1 / self.scale)[:, None]

    def noise(self, coarsest: float, finest: float | None = None, *, aspect: float = 1) -> Array:
        """Fractal noise of unit variance between two wavelengths, `aspect` times longer in x."""
        frequency = np.hypot(self._fx * aspect, self._fy)
        gain = (frequency**2 + coarsest**-2) ** -0.65
        gain *= np.exp(-((frequency * (finest or coarsest)) ** 2))
        gain[0, 0] = 0
        field = self._filter(self.random.standard_normal(self.x.shape), gain)
        return field / field.std()

    def blur(self, field: Array, sigma: float) -> Array:
        return self._filter(field, np.exp(-2 * (np.pi * sigma) ** 2 * (self._fx**2 + self._fy**2)))

    def scatter(self, radii: Array, attempts: int = 60) -> list[tuple[float, float, float]]:
        """Discs (x, y, radius) that don't overlap. Those that find no room are left out."""
        discs = np.empty((0, 3))
        for radius in radii:
            tries = self.random.uniform(0, self.side, (attempts, 2))
            apart = np.abs(tries[:, None] - discs[:, :2])
            apart = np.minimum(apart, self.side - apart)
            gap = (np.hypot(*apart.T).T - discs[:, 2] - radius).min(axis=1, initial=self.side)
            if (gap > 0).any():
                snuggest = np.where(gap > 0, gap, np.inf).argmin()
                discs = np.vstack([discs, [*tries[snuggest], radius]])
        return [(x, y, radius) for x, y, radius in discs]

    def patch(self, x: float, y: float, reach: float, angle: float) -> tuple[Patch, Array, Array]:
        """The index of a square around (x, y), and coordinates in it turned by `angle`."""
        columns, rows = (
            np.arange(int((at - reach) * self.scale), int((at + reach) * self.scale) + 2)
            for at in (x, y)
        )
        dx, dy = columns[None, :] / self.scale - x, rows[:, None] / self.scale - y
        cos, sin = np.cos(angle), np.sin(angle)
        index = np.ix_(rows % self.samples, columns % self.samples)
        return index, dx * cos + dy * sin, dy * cos - dx * sin

    def lay(self, patch: Patch, inside: Array, height: Array, albedo: Array) -> None:
        """Add an object wherever it is above what is there already."""
        visible = inside & (height > self.height[patch])
        self.height[patch] = np.where(visible, height, self.height[patch])
        self.albedo[patch] = np.where(visible[..., None], albedo, self.albedo[patch])

    def normals(self) -> Array:
        slope_y, slope_x = (
            (np.roll(self.height, -1, axis) - np.roll(self.height, 1, axis)) * self.scale / 2
            for axis in (0, 1)
        )
        normals = np.stack([-slope_x, -slope_y, np.ones_like(slope_x)], axis=-1)
        return normals / np.linalg.norm(normals, axis=-1, keepdims=True)

    def photograph(self, *, gloss: float = 0.02, sun: float = 0.9, exposure: float = 1) -> Array:
        """8-bit sRGB under a warm sun from the top left and a cool sky."""
        normals = self.normals()
        light = np.array([-0.5, -0.5, 0.707])
        halfway = np.array([-0.271, -0.271, 0.924])
        lit = self._sunlit()
        direct = (np.maximum(normals @ light, 0) * lit)[..., None] * [1.08, 1.0, 0.88]
        sky = (self._openness() * (0.65 + 0.35 * normals[..., 2]))[..., None] * [0.92, 0.98, 1.08]
        highlight = gloss * np.maximum(normals @ halfway, 0) ** 40 * lit
        radiance = self.albedo * (sun * direct + 0.6 * sky) + highlight[..., None]
        return self.develop(exposure * radiance)

    def develop(self, radiance: Array) -> Array:
        """What a camera adds: a soft shoulder in the highlights, gamma and a little grain."""
        exposed = np.maximum(self.shrink(radiance), 0)
        shown = (exposed / (1 + exposed**3) ** (1 / 3)) ** (1 / 2.2)
        return quantise(shown + self.random.normal(0, 0.004, (SIZE, SIZE, 1)), np.uint8)

    def shrink(self, field: Array) -> Array:
        """Cut off the margin and average down to output pixels."""
        kept = slice(self.margin * self.scale, (self.margin + SIZE) * self.scale)
        shape = (SIZE, self.scale, SIZE, self.scale, *field.shape[2:])
        return field[kept, kept].reshape(shape).mean(axis=(1, 3))

    def _filter(self, field: Array, gain: Array) -> Array:
        return np.fft.irfft2(np.fft.rfft2(field) * gain, field.shape)

    def _sunlit(self) -> Array:
        """Soft cast shadows, from the steepest horizon towards the sun."""
        horizon = np.zeros_like(self.height)
        for step in (1, 2, 3, 4, 6, 8, 11, 14, 18, 23, 29, 36):
            rise = np.roll(self.height, (step, step), (0, 1)) - self.height
            horizon = np.maximum(horizon, rise * self.scale / (step * np.sqrt(2)))
        return 1 - smoothstep(0.55, 1.6, horizon)

    def _openness(self) -> Array:
        """Ambient occlusion: how far each point lies below its surroundings, at three scales."""
        sunk = sum(
            np.maximum(self.blur(self.height, sigma) - self.height, 0) / sigma
            for sigma in (1, 3, 8)
        )
        return 1 / (1 + 0.9 * np.asarray(sunk))

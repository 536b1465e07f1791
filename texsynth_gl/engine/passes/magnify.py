"""Looking a map up through a sheet: each pixel is copied from the image, or blended at a seam.

After Lefebvre and Hoppe 2005, section 5. pixels/taps.py says which samples a pixel reads.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, get_args

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axis
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import RUN, WORDS, RenderTarget, RunTarget
from texsynth_gl.engine.passes.field import noise_patches
from texsynth_gl.engine.passes.variant import (
    TYPES,
    Program,
    Variant,
    noise,
    picture,
    result_of,
    switched,
)
from texsynth_gl.engine.pixels.taps import (
    FIXED_POINT,
    FULL_WEIGHT,
    Blend,
    Footprint,
    Taps,
    claims,
    salience_scale,
    taps,
)
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.normals import lengthen, lengths
from texsynth_gl.image.picture import Array, white

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

WHOLE = FULL_WEIGHT**2  # what the weights of a pixel's taps add up to
_BAND_PIXELS = 1 << 17  # what stays in the processor's cache
# How the shader finds its taps: from a list, by arithmetic, or by arithmetic once for a run.
Reading = Literal["listed", "regular", "runs"]
_TRIAL_STRIDES = {"listed": 3, "regular": 2, "runs": RUN}  # pixels between samples, for each
_TRIAL_WINDOW = Rect(5, 3, 128, 32)


class MagnifyPass(NamedTuple):
    """The pixels of `rect`, whose columns and rows read the `sheet` by these taps."""

    rect: Rect
    sheet: Buffer
    image: Array
    blend: Blend
    across: Taps
    down: Taps

    def on_gl(self, device: "Device") -> RenderTarget | RunTarget | Array:
        rect, sheet, image, blend, across, down = self
        if blend.feather and blend.salience is None:  # only in old scenes: no shader has this blend
            words = device.read(sheet, sheet.rect)
            return self._replace(sheet=sheet._replace(data=words)).on_numpy()
        height, width, channels = image.shape
        variant, skip = MagnifyVariant.of(image, blend, across, down), 0
        shaders, in_runs = device.programs(variant, (width, height)), variant.reading == "runs"
        pixels: RenderTarget | RunTarget
        if in_runs:
            skip = _first_pixel(across) % RUN
            pixels = device.runs(rect.size, image, skip)
        else:
            pixels = RenderTarget(device.context, rect.size, channels, image.dtype)
        on_host = isinstance(sheet.data, np.ndarray)  # then all bands and maps share one upload
        uniforms: dict[str, Any] = {
            "sheet": device.table(sheet.data) if on_host else sheet.data.texture,
            "image": device.table(image, (_as_runs, blend.wrap[0]) if in_runs else None),
            "ratio": (across.ratio, down.ratio),
            "size": (width, height),
            "period": (width * blend.wrap[0], height * blend.wrap[1]),
            "sharpness": -1 if blend.sharpness is None else blend.sharpness,
            "limits": blend.limits,
            "offset_limit": blend.offset_limit,
        }
        if blend.salience is not None:
            uniforms["salience"] = device.table(blend.salience, (_as_windows, blend.wrap[0]))
            uniforms["salience_scale"] = salience_scale(blend.salience, (width, height))
        if variant.reading == "listed":
            uniforms["columns"] = device.upload(_tap_texels(across))
            uniforms["rows"] = device.upload(_tap_texels(down))
        else:
            uniforms["stride_bits"] = across.stride_bits, down.stride_bits
            uniforms["first_pixel"] = _first_pixel(across) - skip, _first_pixel(down)
        device.draw(pixels, uniforms, *shaders)
        return pixels

    def on_numpy(self) -> Array:
        rect, sheet, image, blend, across, down = self
        step = max(1, _BAND_PIXELS // rect.width)
        bands = (down.part(slice(top, top + step)) for top in range(0, rect.height, step))
        return np.concatenate([_band(sheet.data, image, blend, across, rows) for rows in bands])


@dataclass(frozen=True)
class MagnifyVariant(Variant):
    """For an image of this format. The switches are those of `Blend`."""

    channels: int
    type: str
    reading: Reading
    feather: bool
    evened: bool
    opacity: bool
    normals: bool

    @classmethod
    def of(cls, image: Array, blend: Blend, across: Taps, down: Taps) -> Self:
        reading: Reading = "listed"
        if across.stride_bits and down.stride_bits and blend.salience is not None:
            # A run reads its salience from one word, which must hold all of it even across a wrap.
            width, texels = image.shape[1], blend.salience.shape[1]
            fits = image[0, 0].nbytes <= 4 and (texels == width or 2 * texels <= width)
            reading = "runs" if fits and 1 << across.stride_bits >= RUN else "regular"
        switches = blend.feather, blend.evened, blend.opacity, blend.normals
        return cls(image.shape[2], image.dtype.name, reading, *switches)

    @classmethod
    def every(cls) -> Iterator[Self]:
        for channels, dtype in product((1, 2, 3, 4), TYPES):
            yield cls(channels, dtype, "listed", False, False, False, False)
            for reading, *switches in product(get_args(Reading), *[(False, True)] * 3):
                one = cls(channels, dtype, reading, True, *switches)
                impossible = (
                    reading == "runs" and channels * one.bits > 32,
                    one.opacity and channels % 2,
                    one.normals and (one.evened or channels < 3),
                )
                if not any(impossible):
                    yield one

    @property
    def bits(self) -> int:
        return 8 * np.dtype(self.type).itemsize

    def programs(self) -> list[Program]:
        """One that copies, and with a feather one that blends along the seams."""
        copying = {"SIDE": 1 + self.feather, "BITS": self.bits}
        copying |= switched(FLOAT=self.type == "float32", EVEN=self.evened)
        copying |= switched(REGULAR=self.reading != "listed")
        if self.reading == "runs":
            copying |= {"RUNS": 1, "CHANNELS": self.channels}
        blending = copying | switched(SEAMS=True, NORMALS=self.normals)
        if self.opacity:
            blending["ALPHA"] = self.channels - 1
        return [("magnify", copying), ("magnify", blending)][: 1 + self.feather]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return np.vstack([result_of(backend, self._made_up(size, hard)) for hard in (False, True)])

    def _made_up(self, size: Pair, hard: bool) -> MagnifyPass:
        """Soft seams in an image that wraps across, or `hard` ones in an image that wraps down."""
        image, window = picture(size, self.channels, self.type), _TRIAL_WINDOW
        salience = noise(size, 1, np.uint8, 2) if self.feather else None
        blend = Blend((not hard, hard), self.feather, self.opacity, self.normals, salience)
        sharpness, limits = None if hard and not self.evened else 6, (0, white(image.dtype))
        blend = replace(
            blend, sharpness=sharpness, evened=self.evened, limits=limits, offset_limit=4
        )
        ratio = _TRIAL_STRIDES[self.reading] / 8  # samples of level 3 lie 8 apart
        across, down = (taps(Axis(), 3, at, ratio, blend) for at in (window.xs, window.ys))
        area = Rect(0, 0, int(across.first[-1]) + 3, int(down.first[-1]) + 3)
        sheet = picture(area.size, 4 if self.evened else 1, np.uint32, side=1)
        words = noise_patches(area.size, (int(size[0] / ratio), int(size[1] / ratio)), 8)
        sheet[..., 0] = words | packing.SEAM * (noise(area.size, 1, np.uint8, 6)[..., 0] > 32)
        return MagnifyPass(window, Buffer(sheet, area, area), image, blend, across, down)


def _first_pixel(taps: Taps) -> int:
    """For regular taps: how far the first pixel lies from the middle of the sheet's first
    sample."""
    stride = 1 << taps.stride_bits
    return int(taps.first[0] + 1) * stride + (int(taps.offsets[0, 1]) >> FIXED_POINT)


def _tap_texels(taps: Taps) -> Array:
    """Listed taps as one row of texels, as shaders/taps.glsl reads them."""
    head = taps.first | taps.weights[:, 0] << 16 | taps.weights[:, 2] << 24
    return np.column_stack([head, taps.offsets]).astype(np.int32)[None]


def _as_runs(image: Array, wraps: bool) -> Array:
    """An image as rows of bytes, 16 to a texel. Rows go on past both ends, for runs that
    overhang."""
    height, width = image.shape[:2]
    columns = np.arange(-RUN, width + RUN + -(width + 2 * RUN) % 16)
    columns = columns % width if wraps else columns.clip(0, width - 1)
    parts = image[:, columns[:RUN]], image, image[:, columns[RUN + width :]]
    rows = np.empty((height, len(columns), image.shape[2]), image.dtype)
    return np.concatenate(parts, 1, out=rows).reshape(-1).view(WORDS).reshape(height, -1, 4)


def _as_windows(table: Array, wraps: bool) -> Array:
    """A table of bytes, with each texel's word holding its own and the next three to the right."""
    wider = np.pad(table, ((0, 0), (0, 3), (0, 0)), "wrap" if wraps else "edge")
    return np.ndarray(table.shape, "<u4", np.ascontiguousarray(wider), 0, (wider.shape[1], 1, 4))


def _band(sheet: Array, image: Array, blend: Blend, across: Taps, down: Taps) -> Array:
    """The pixels of some rows: all are copied, and those on seams then blended and evened."""
    height, width, channels = image.shape
    texels = image.reshape(-1, channels)
    footprint = Footprint(sheet[..., 0], (width, height), blend, across, down)
    x, y = footprint.nearest()
    pixels = texels.take(y * width + x, 0)

    seam = footprint.on_seams()
    shares = seam.weights
    if blend.salience is not None:
        claimed = claims(seam.x, seam.y, shares, blend.salience, (width, height))
        if blend.sharpness is None:
            shares = _winner(claimed) * WHOLE
        else:
            shares = _sharpened(shares, claimed, blend.sharpness)
    mixture = _Mixture(pixels[seam.pixels], blend.opacity)
    colours = texels.take(seam.y * width + seam.x, 0)
    for colour, share in zip(colours, shares, strict=True):
        mixture.add(colour, share[:, None])
    mixed = mixture.mean().astype(image.dtype)
    if blend.normals:
        lengthen(mixed, sum(map(np.multiply, lengths(colours), shares)))
    pixels[seam.pixels] = mixed

    if blend.evened:
        offsets = packing.offsets_of(sheet)[..., :channels]
        total = _interpolated(offsets.astype(np.int32), across, down)
        at_taps = offsets.reshape(-1, channels).take(seam.samples, 0)
        total[seam.pixels] = (at_taps * shares[..., None].astype(np.int32)).sum(0)
        pixels = _raised(pixels, (total + 2048) >> 12, x, y, blend)
    return pixels


def _sharpened(weights: Array, claimed: Array, sharpness: int) -> Array:
    """(taps, pixels) weights that add up to WHOLE, and favour the strongest of the `claims`.

    A claim that is 4 / `sharpness` short of the best gets nothing.
    """
    best = claimed.max(0)
    shares = weights * (np.maximum(4 * best - (best - claimed) * sharpness, 0) >> 4)
    shares //= -(-shares.sum(0) // WHOLE)
    return shares + _winner(claimed) * (WHOLE - shares.sum(0))


def _winner(claimed: Array) -> Array:
    """(taps, pixels): true for the first of the taps with the strongest claim."""
    return np.arange(len(claimed))[:, None] == claimed.argmax(0)


def _interpolated(offsets: Array, across: Taps, down: Taps) -> Array:
    """(H, W, channels): the samples' offsets at each pixel, times WHOLE."""
    rows = reduce(
        np.add, (offsets[down.first + j] * down.weights[:, j, None, None] for j in range(3))
    )
    return reduce(
        np.add, (rows[:, across.first + i] * across.weights[:, i, None] for i in range(3))
    )


def _raised(pixels: Array, offsets: Array, x: Array, y: Array, blend: Blend) -> Array:
    """The pixels with their offsets added, within the limits that shaders/offsets.glsl explains.

    Integers are dithered by their place `x`, `y` in the image.
    """
    low, high = blend.limits
    below: Array
    rise: Array
    half_below: Array
    half_above: Array
    if pixels.dtype.kind == "f":
        rise = offsets.astype(np.float32) * np.float32((high - low) / packing.FULL_SCALE)
        below, above = np.maximum(pixels - low, 0), np.maximum(high - pixels, 0)
        half_below, half_above = below / 2, above / 2
    else:
        dither = x * 24736 + y * 18673 & 0x7FFF
        rise = (offsets * int(high) + dither[..., None]) >> 15
        below = pixels.astype(np.int32)
        above = int(high) - below
        half_below, half_above = below >> 1, above >> 1
    most, least = (
        np.minimum(half_above, blend.offset_limit * below),
        np.minimum(half_below, blend.offset_limit * above),
    )
    return (pixels + np.clip(rise, -least, most)).astype(pixels.dtype)


class _Mixture:
    """A weighted mean of (N, channels) texels, as in shaders/mixture.glsl.

    With `opacity` in the last channel, that weighs the colours too. Where all taps are clear,
    the `nearest` colour stays.
    """

    def __init__(self, nearest: Array, opacity: bool) -> None:
        self._nearest, self._alpha = nearest, opacity
        self._float = nearest.dtype.kind == "f"
        self._type = np.float32 if self._float else np.uint32
        self._sum: Array = np.zeros(nearest.shape, self._type)
        self._opacity = np.zeros((len(nearest), 1), self._type)

    def add(self, texels: Array, weight: Array) -> None:
        weight = (weight / WHOLE if self._float else weight).astype(self._type)
        if not self._alpha:
            self._sum += texels * weight
            return
        share = texels[:, -1:] * weight
        self._sum[:, -1:] += share
        if not self._float:
            shift = 8 * texels.itemsize - 3
            share = (share + (1 << shift) - 1) >> shift
        self._sum[:, :-1] += texels[:, :-1] * share
        self._opacity += share

    def mean(self) -> Array:
        result = self._sum if self._float else (self._sum + 2048) >> 12
        if self._alpha:
            shown = self._opacity > 0
            total, opacity = self._sum[:, :-1], np.where(shown, self._opacity, 1)
            colour = total / opacity if self._float else (total + opacity // 2) // opacity
            result[:, :-1] = np.where(shown, colour, self._nearest[:, :-1])
        return result

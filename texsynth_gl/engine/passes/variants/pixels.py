"""The variants of the passes that make pixels."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal, Self, get_args

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axis
from texsynth_gl.engine.backend import RUN, Backend, Blend, Buffer, Scaling, Taps
from texsynth_gl.engine.passes.variants.coordinates import patches
from texsynth_gl.engine.passes.variants.variant import Program, Variant, noise, picture, switched
from texsynth_gl.engine.pixels.finishing import scaling_of
from texsynth_gl.engine.pixels.taps import taps
from texsynth_gl.image import resize
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, white

# How magnification finds its taps: from a list, by arithmetic, or once for a run of pixels.
Reading = Literal["listed", "regular", "runs"]
TYPES = "uint8", "uint16", "float32"
_STRIDES = {"listed": 3, "regular": 2, "runs": RUN}  # pixels between samples that lead to each
_WINDOW = Rect(5, 3, 128, 32)


def _reading(image: Array, blend: Blend, across: Taps, down: Taps) -> Reading:
    # Regular taps add up in another order, and unsharpened floats are pinned to their last bit.
    soft_floats = image.dtype.kind == "f" and blend.salience is None
    if not across.stride_bits or not down.stride_bits or soft_floats:
        return "listed"
    # A run reads its salience from one word, which must hold all of it even across a wrap.
    width, texels = image.shape[1], 0 if blend.salience is None else blend.salience.shape[1]
    fits = image[0, 0].nbytes <= 4 and (texels == width or 2 * texels <= width)
    return "runs" if fits and 1 << across.stride_bits >= RUN else "regular"


@dataclass(frozen=True)
class Magnify(Variant):
    """The look-up of an image, with `side` taps each way."""

    channels: int
    type: str
    reading: Reading
    side: int
    crisp: bool
    evened: bool
    opacity: bool
    normals: bool

    @classmethod
    def of(cls, image: Array, blend: Blend, across: Taps, down: Taps) -> Self:
        form = image.shape[2], image.dtype.name, _reading(image, blend, across, down)
        side, crisp = 1 + blend.feather * (1 + across.wide), blend.salience is not None
        return cls(*form, side, crisp, blend.evened, blend.opacity, blend.normals)

    @classmethod
    def every(cls) -> Iterator[Self]:
        forms = product((1, 2, 3, 4), TYPES, get_args(Reading), (1, 2, 3))
        for form, switches in product(forms, product((False, True), repeat=4)):
            one = cls(*form, *switches)
            regular = one.side == 2 and (one.crisp or one.type != "float32")
            impossible = (
                one.side == 1 and any(switches),
                one.side == 3 and one.crisp,
                one.reading != "listed" and not regular,
                one.reading == "runs" and one.channels * one.bits > 32,
                one.opacity and one.channels % 2,
                one.normals and (one.evened or one.channels < 3),
            )
            if not any(impossible):
                yield one

    @property
    def bits(self) -> int:
        return 8 * np.dtype(self.type).itemsize

    def programs(self) -> list[Program]:
        """One that copies, and one that blends along the seams."""
        copying = {"SIDE": self.side, "BITS": self.bits}
        copying |= switched(FLOAT=self.type == "float32", EVEN=self.evened)
        copying |= switched(REGULAR=self.reading != "listed")
        if self.reading == "runs":
            copying |= {"RUNS": 1, "CHANNELS": self.channels}
        blending = copying | switched(SEAMS=True, CRISP=self.crisp, NORMALS=self.normals)
        if self.opacity:
            blending["ALPHA"] = self.channels - 1
        return [("magnify", copying), ("magnify", blending)][: min(self.side, 2)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        both = (self.magnified(backend, size, hard) for hard in (False, True))
        return np.vstack([backend.read(pixels, _WINDOW) for pixels in both])

    def magnified(self, backend: Backend, size: Pair, hard: bool = False) -> Buffer:
        """Soft seams in an image that wraps across, or `hard` ones in an image that wraps down."""
        image = picture(size, self.channels, self.type)
        blend = Blend(
            (not hard, hard),
            self.side > 1,
            self.opacity,
            self.normals,
            noise(size, 1, np.uint8, 2) if self.crisp else None,
            None if hard and not self.evened else 6,
            self.evened,
            (0, white(image.dtype)),
            4,
        )
        level = 2 if self.side == 3 else 3
        ratio = _STRIDES[self.reading] / (1 << level)
        across, down = (taps(Axis(), level, at, ratio, blend) for at in (_WINDOW.xs, _WINDOW.ys))
        samples = int(across.first[-1]) + 3, int(down.first[-1]) + 3
        sheet = picture(samples, 4 if self.evened else 1, np.uint32, side=1)
        words = patches(samples, (int(size[0] / ratio), int(size[1] / ratio)), 1 << level)
        sheet[..., 0] = words | packing.SEAM * (noise(samples, 1, np.uint8, 6)[..., 0] > 32)
        return Buffer(backend.magnify(sheet, image, blend, across, down), _WINDOW, _WINDOW)


@dataclass(frozen=True)
class Scale(Variant):
    """Filtering. `alpha` is the channel of opacity or 0. Normals may have a `fourth` channel."""

    type: str
    curved: bool
    alpha: int
    normals: bool
    fourth: bool

    @classmethod
    def of(cls, channels: int, dtype: np.dtype, scaling: Scaling) -> Self:
        alpha, fourth = scaling.opacity * (channels - 1), scaling.normals and channels == 4
        return cls(dtype.name, scaling.colours > 0, alpha, scaling.normals, fourth)

    @classmethod
    def every(cls) -> Iterator[Self]:
        for kind in TYPES:
            yield from (cls(kind, *one, False, False) for one in product((False, True), (0, 1, 3)))
            yield from (cls(kind, False, n, True, v) for n, v in ((0, False), (0, True), (3, True)))

    def programs(self) -> list[Program]:
        """Down, down again for lengths that have no channel to spare, and across."""
        wide = self.alpha > 0 or (self.curved and self.type != "uint8")
        plain = {"BITS": 8 * np.dtype(self.type).itemsize, "WIDE": int(wide)}
        plain |= switched(FLOAT=self.type == "float32", CURVED=self.curved)
        plain |= {"ALPHA": self.alpha} if self.alpha else {}
        down = plain | switched(NORMALS=self.normals)
        across = down | switched(ACROSS=True, FOURTH=self.fourth)
        return [("scale", defines) for defines in (*[plain] * self.fourth, down, across)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        counts = [self.alpha + 1] if self.alpha else [3 + self.fourth] if self.normals else [3, 2]
        return np.dstack([self._scaled(backend, channels) for channels in counts])

    def _scaled(self, backend: Backend, channels: int) -> Array:
        area, rect = Rect(0, 0, 37, 29), Rect(5, 4, 13, 9)
        image = picture(area.size, channels, self.type)
        image[:, :18, -1] *= not self.alpha  # a clear area that is wider than the kernel
        filtering = resize.Filtering(False, self.alpha > 0, self.normals, False, self.curved, True)
        across, down = (resize.kernel(at, 0.7) for at in (rect.xs, rect.ys))
        scaling = scaling_of(across, down, area, image, filtering)
        scaled = backend.scale(Buffer(image, area, area), scaling)
        return backend.read(Buffer(scaled, rect, rect), rect)


@dataclass(frozen=True)
class Copy(Variant):
    """Putting parts together. Those in runs have so many `channels` of so many `bits`."""

    channels: int = 0
    bits: int = 0

    @classmethod
    def every(cls) -> Iterator[Self]:
        runs = product((1, 2, 3, 4), (8, 16, 32))
        return iter([cls(), *(cls(count, bits) for count, bits in runs if count * bits <= 32)])

    def programs(self) -> list[Program]:
        runs = {"RUNS": 1, "CHANNELS": self.channels, "BITS": self.bits}
        return [("copy", runs if self.channels else {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        part = Buffer(noise(_WINDOW.size, 4, np.uint32), _WINDOW, _WINDOW)
        if self.channels:
            source = Magnify(self.channels, TYPES[self.bits // 16], "runs", 2, True, *[False] * 3)
            part = source.magnified(backend, size)
        inner = _WINDOW.grown(-3)
        return backend.read(Buffer(backend.assemble(inner, [part]), inner, inner), inner)

"""Laying a decal on a map. composite/decals.py turns and filters the decal beforehand."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import RenderTarget
from texsynth_gl.engine.passes.copy import CopyPass
from texsynth_gl.engine.passes.rows import TRIAL_WINDOW, noise_buffer
from texsynth_gl.engine.passes.variant import TYPES, Program, Variant, noise, result_of, switched
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.normals import lengthen
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

ALL_KEPT = 1 << 15  # the share of a ground that the decal doesn't touch


class StampPass(NamedTuple):
    """Changes a `part` of the `ground` in place, so the ground must be a result of CopyPass."""

    ground: Buffer
    part: Rect
    kept: Array  # the ground's share in each channel, out of ALL_KEPT
    added: Array  # the decal's values times its own share; for integers, out of ALL_KEPT too
    normals: bool  # whether the first three channels are a vector, which is made unit
    opacity: bool  # whether the last channel is an opacity that weighs the ground's colours

    @property
    def rect(self) -> Rect:
        return self.ground.rect

    def on_gl(self, device: "Device") -> RenderTarget:
        ground, part, kept, added, normals, opacity = self
        alpha = kept.shape[2] - 1 if opacity else 0
        (shader,) = device.programs(StampVariant(ground.data.dtype.name, normals, alpha))
        # A shader can't read the texture that it draws to.
        below, target = CopyPass(part, [ground]).on_gl(device), ground.data.framebuffer
        target.viewport = place = part.moved(-ground.rect.x, -ground.rect.y)
        textures = {"kept": device.upload(kept), "added": device.upload(added)}
        shader.draw(target, ground=below.texture, corner=place.origin, **textures)
        return ground.data

    def on_numpy(self) -> Array:
        ground, part, kept, added, normals, opacity = self
        pixels, unit = ground.data[part.within(ground.rect)], 1
        shown = kept[..., 0] < ALL_KEPT
        below = pixels[shown]
        if pixels.dtype.kind == "f":
            pixels[:] = pixels * (kept / np.float32(ALL_KEPT)) + added
        else:
            pixels[:] = (pixels * kept.astype(np.uint32) + added + ALL_KEPT // 2) // ALL_KEPT
            unit = np.iinfo(pixels.dtype).max << 14 >> 8 * pixels.itemsize
        if opacity:
            pixels[shown, :-1] = _over_clear(below, kept[shown, :1], added[shown, :-1])
        if normals:
            lengthen(vectors := pixels[shown], np.array(unit * 4096))
            pixels[shown] = vectors
        return ground.data


def _over_clear(below: Array, kept: Array, added: Array) -> Array:
    """The colours of a decal on a ground that counts only as far as it is opaque."""
    colours, opacity = below[:, :-1], below[:, -1:]
    if below.dtype.kind == "f":
        weight = kept / np.float32(ALL_KEPT)
        seen = weight * opacity.clip(0, 1)
        return (colours * seen + added) / (seen + (1 - weight))
    seen = kept.astype(np.uint32) * opacity // np.iinfo(below.dtype).max
    total = seen + ALL_KEPT - kept
    return (colours * seen + added + total // 2) // total


@dataclass(frozen=True)
class StampVariant(Variant):
    """For pixels of this `type`. `alpha` is the channel of an opacity that weighs the ground, or
    0."""

    type: str
    normals: bool
    alpha: int = 0

    @classmethod
    def every(cls) -> Iterator[Self]:
        yield from (cls(*one) for one in product(TYPES, (False, True)))
        yield from (cls(type, False, alpha) for type, alpha in product(TYPES, (1, 3)))

    def programs(self) -> list[Program]:
        switches = switched(FLOAT=self.type == "float32", NORMALS=self.normals)
        switches |= {"ALPHA": self.alpha} if self.alpha else {}
        return [("stamp", {"BITS": 8 * np.dtype(self.type).itemsize} | switches)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        count = self.alpha + 1 if self.alpha else 3
        ground = noise_buffer(count, self.type, 2, backend)
        own = noise(TRIAL_WINDOW.size, count, self.type)
        kept = np.minimum(noise(TRIAL_WINDOW.size, count, np.uint16, 3), ALL_KEPT)
        if self.alpha:  # a decal covers all of a colour's channels alike
            kept = kept[..., :1].repeat(count, 2)
        shares = (ALL_KEPT - kept).astype(np.uint32)
        added = own * (shares.astype(own.dtype) / ALL_KEPT if self.type == "float32" else shares)
        stamp = StampPass(ground, TRIAL_WINDOW, kept, added, self.normals, bool(self.alpha))
        return result_of(backend, stamp)

"""The passes that lay overlays and decals, as draw calls. shaders/rows.glsl says how pixels lie."""

from typing import Any

import moderngl
import numpy as np

from texsynth_gl.engine.backend import RUN, Buffer
from texsynth_gl.engine.composite.covering import EDGE, TOP, Covering
from texsynth_gl.engine.composite.mixing import Mixing
from texsynth_gl.engine.composite.noise import Noise
from texsynth_gl.engine.gl.device import Device
from texsynth_gl.engine.gl.surfaces import WORDS, Runs, Surface
from texsynth_gl.engine.passes.variants.composite import Cover, Mix, Pack, Stamp
from texsynth_gl.engine.passes.variants.variant import Variant
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array


class Compositing(Device):
    def cover(
        self, rect: Rect, covering: Covering, mask: Array, noise: Noise, *inputs: Buffer
    ) -> Surface | Runs:
        named = dict(zip(("below", "over", "opacity"), inputs, strict=False))
        uniforms, skip, aligned = self._reading(rect, True, **named)
        uniforms |= {
            "mask": self._rows(mask, skip),
            "corners": self._upload(noise.corners),
            "columns": self._upload(_fours(noise.columns, skip)),
            "rows": self._upload(noise.rows),
            "levels": self._table(covering.levels),
            "means": (covering.mean, covering.over_mean),
            "gain": covering.gain,
            "spread": covering.spread,
            "scale": (EDGE << 16) // covering.spread,
            "noise": covering.noise,
            "lift": covering.lift,
        }
        variant = Cover(
            _like(inputs[0].data).nbytes, covering.high_first, "opacity" in named, aligned
        )
        return self._drawn(variant, rect.size, skip, np.empty((1, 1, 2), np.uint16), uniforms)

    def mix(
        self, rect: Rect, mixing: Mixing, cover: Buffer, below: Buffer, over: Buffer
    ) -> Surface | Runs:
        like = _like(below.data)
        uniforms, skip, aligned = self._reading(
            rect, like.nbytes <= 4, cover=cover, below=below, over=over
        )
        uniforms |= {
            "sharpness": mixing.sharpness,
            "channels": (mixing.height, mixing.ao, TOP * mixing.upside_down),
            "limits": mixing.limits,
            "shade": mixing.shade,
            "tilt": (*mixing.tilt, int(mixing.draped)),
        }
        return self._drawn(Mix.of(like, mixing, aligned), rect.size, skip, like, uniforms)

    def stamp(
        self, ground: Buffer, part: Rect, kept: Array, added: Array, normals: bool, opacity: bool
    ) -> None:
        alpha = kept.shape[2] - 1 if opacity else 0
        (program,) = self._programs(Stamp(ground.data.dtype.name, normals, alpha))
        below, target = self.assemble(part, [ground]), ground.data.target
        target.viewport = place = part.moved(-ground.rect.x, -ground.rect.y)
        textures = {"kept": self._upload(kept), "added": self._upload(added)}
        program.draw(target, ground=below.texture, corner=place.origin, **textures)

    def _drawn(
        self, variant: Variant, size: Pair, skip: int, like: Array, uniforms: dict[str, Any]
    ) -> Surface | Runs:
        (program,) = self._programs(variant)
        result: Surface | Runs
        if like.nbytes <= 4:
            result = Runs(self.context, size, like, skip, self._spares)
        else:
            result = Surface(self.context, size, like.shape[2], like.dtype)
        program.draw(self.context.framebuffer(result.texture), **uniforms)
        return result

    def _reading(
        self, rect: Rect, in_runs: bool, **buffers: Buffer
    ) -> tuple[dict[str, Any], int, bool]:
        """Each as a texture, with the place in it of the result's first pixel. Then how many spare
        pixels put the result's runs in step with the first's, and whether all are in step."""
        uniforms: dict[str, Any] = {}
        skip, aligned = None if in_runs else 0, True
        for name, (data, held, _) in buffers.items():
            if isinstance(data, Surface) and (like := _like(data)).nbytes <= 4:
                variant = Pack(data.channels, 8 * data.dtype.itemsize)
                whole, held = held, rect.grown(1)
                source = {"image": data.texture, "offset": (held.x - whole.x, held.y - whole.y)}
                data = self._drawn(variant, held.size, 0, like, source)
                uniforms[f"{name}_kept"] = data  # or its texture would go to the next
            x = rect.x - held.x + (data.skip if isinstance(data, Runs) else 0)
            skip = x % RUN if skip is None else skip
            if isinstance(data, np.ndarray):
                spare = (skip - x) % RUN if in_runs else 0
                uniforms[name], x = self._rows(data, spare), x + spare
            else:
                uniforms[name] = data.texture
            uniforms[f"{name}_at"] = x - skip, rect.y - held.y
            aligned &= in_runs and (x - skip) % RUN == 0
        return uniforms, skip or 0, aligned

    def _rows(self, pixels: Array, skip: int) -> moderngl.Texture:
        if pixels.strides[:2] == (0, 0):  # one pixel all over, and a fetch stops at the edge
            pixels, skip = pixels[:1, :1].repeat(RUN, 1), 0
        return self._upload(
            pixels if _like(pixels).nbytes > 4 else _fours(pixels, skip).view(WORDS)
        )


def _fours(pixels: Array, skip: int) -> Array:
    """With RUN pixels to a texel, after `skip` spare ones."""
    pixels = np.pad(pixels, ((0, 0), (skip, -(skip + pixels.shape[1]) % RUN), (0, 0)))
    return np.ascontiguousarray(pixels).reshape(len(pixels), -1, RUN * pixels.shape[2])


def _like(data: Surface | Runs | Array) -> Array:
    """One pixel of its format."""
    channels = data.shape[2] if isinstance(data, np.ndarray) else data.channels
    return np.empty((1, 1, channels), data.dtype)

"""The inputs of cover.frag and mix.frag, which read four pixels at once: shaders/rows.glsl."""

from typing import TYPE_CHECKING, Any

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import RUN, WORDS, RenderTarget, RunTarget
from texsynth_gl.engine.passes.copy import CopyPass, PackPass, pixel_like
from texsynth_gl.engine.passes.variant import FAR, picture, switched
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

BAND_PIXELS = 1 << 16  # for the twins: what stays in the processor's cache
TRIAL_WINDOW = Rect(*FAR, 61, 23)
TRIAL_BORDERS = (
    6,
    3,
    4,
)  # of a first input; they put the others three, two and one pixel out of step


class RowInputs:
    """The `buffers` that a shader reads to make `rect`, by the names of their samplers.

    `uniforms` has each one's texture, and as NAME_at the place in it of the result's first pixel.
    If the result is `in_runs`, `skip` spare pixels put its runs in step with those of the first
    buffer, and `aligned` says whether all the others are in step too.
    """

    def __init__(self, device: "Device", rect: Rect, in_runs: bool, **buffers: Buffer) -> None:
        self.uniforms: dict[str, Any] = {}
        self._packed = []  # borrowed targets, which would be lent again once dropped
        self.skip, self.aligned = 0, in_runs
        for number, (name, buffer) in enumerate(buffers.items()):
            data, held, _ = buffer
            if isinstance(data, RenderTarget) and pixel_like(data).nbytes <= 4:
                data, held, _ = device.apply(PackPass(rect.grown(1), buffer))
                self._packed.append(data)
            x = rect.x - held.x + (data.skip if isinstance(data, RunTarget) else 0)
            if in_runs and number == 0:
                self.skip = x % RUN
            if isinstance(data, np.ndarray):  # which is put in step as it is uploaded
                spare = (self.skip - x) % RUN if in_runs else 0
                self.uniforms[name], x = upload_rows(device, data, spare), x + spare
            else:
                self.uniforms[name] = data.texture
            self.uniforms[f"{name}_at"] = x - self.skip, rect.y - held.y
            self.aligned &= (x - self.skip) % RUN == 0


def upload_rows(device: "Device", pixels: Array, skip: int) -> Any:
    """A texture of the pixels: in runs after `skip` spare ones, if a pixel fits in a word."""
    if pixels.strides[:2] == (0, 0):  # one pixel all over, and a fetch stops at the edge
        pixels, skip = pixels[:1, :1].repeat(RUN, 1), 0
    fits = pixel_like(pixels).nbytes <= 4
    return device.upload(in_fours(pixels, skip).view(WORDS) if fits else pixels)


def in_fours(pixels: Array, skip: int) -> Array:
    """The array with RUN pixels to a texel, after `skip` spare ones in each row."""
    pixels = np.pad(pixels, ((0, 0), (skip, -(skip + pixels.shape[1]) % RUN), (0, 0)))
    return np.ascontiguousarray(pixels).reshape(len(pixels), -1, RUN * pixels.shape[2])


def part_of(buffer: Buffer, rect: Rect) -> Array:
    """`rect` of a buffer of arrays, with zeros where the buffer has nothing.

    An overlay is missing where its mask is black, and any value will do there.
    """
    if buffer.rect.holds(rect):
        return buffer.data[rect.within(buffer.rect)]
    part = np.zeros((rect.height, rect.width, buffer.data.shape[2]), buffer.data.dtype)
    if (shared := buffer.rect.overlap(rect)).area:
        part[shared.within(rect)] = buffer.data[shared.within(buffer.rect)]
    return part


def format_defines(channels: int, bits: int) -> dict[str, int]:
    """The #defines of runs.glsl, for pixels of this format."""
    return {"CHANNELS": channels, "BITS": bits} | switched(RUNS=channels * bits <= 32)


def noise_buffer(
    channels: int, dtype: object, border: int, device: Backend | None = None
) -> Buffer:
    """Pixels for a trial, with a `border` round its window.

    An array is put in step with the other inputs, whereas what a `device` holds stays out of
    step.
    """
    area = TRIAL_WINDOW.grown(border)
    buffer = Buffer(picture(area.size, channels, dtype, border, 1), area, area)
    return device.apply(CopyPass(area, [buffer])) if device else buffer

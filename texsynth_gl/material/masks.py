"""Reading a mask: which channel of its picture is meant.

Every option that takes a mask reads it here. A path may end in a channel's name, as in
`splat.png:green`, since a terrain's splat map keeps another layer's weight in each channel.
"""

import os
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.files.pixels import as_opacity
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.colours import colour_part, grey_bytes
from texsynth_gl.image.picture import Array, Picture, has_alpha, to_unit, white
from texsynth_gl.material.roles import CHANNEL_NAMES

MASK_ROLES = ("sample_mask", "source_randomness", "output_randomness", "inpaint")
GREY = "grey"  # named like a channel, it stands for the picture's brightness

_NOISE = 4 / 255  # what dithering and lossy formats add to a flat colour


@dataclass(frozen=True, eq=False)
class MaskPicture(Picture):
    """An overlay's mask. It keeps what the composite works out from it, for the overlay's edits."""

    @cached_property
    def cache(self) -> dict[object, Any]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves the cache out."""
        return {one.name: getattr(self, one.name) for one in fields(self)}


def split_channel(source: Any) -> tuple[Any, str | None]:
    """The file and the channel in `file:channel`. An existing file's own name is never split."""
    if isinstance(source, str | os.PathLike):
        file, _, channel = os.fspath(source).rpartition(":")
        if file and channel in (*CHANNEL_NAMES, GREY) and not os.path.exists(source):  # noqa: PTH110
            return file, channel
    return source, None


def read_mask(source: Any) -> Picture:
    """A picture whose grey is the mask. A `Picture`, as from a scene, is returned as it is."""
    if isinstance(source, Picture):
        return source
    file, channel = split_channel(source)
    # A named channel is data, so it is not divided by alpha or left out with it.
    picture = read_picture(file, untouched=True)
    if channel in CHANNEL_NAMES:
        return _plane(_named_channel(picture, channel), f"{picture.name}:{channel}")
    picture = as_opacity(picture)
    # An alpha that hides all of a drawing is a splat map's empty fourth layer, not transparency.
    colours = colour_part(picture.pixels)
    if not picture.pixels[..., -1].any() and (colours != colours[0, 0]).any():
        picture = replace(picture, pixels=np.ascontiguousarray(colours))
    pixels, name = picture.pixels, picture.name
    if channel:
        return _plane(grey_bytes(pixels), f"{name}:{channel}")
    if pixels.shape[2] == 1:
        # Zeros and ones together are how programs spell a mask. Ones alone look black.
        if pixels.dtype.kind == "u" and pixels.max() == 1 == pixels.min():
            warn(
                f"{name} is 1 everywhere, which is taken as white, as in a mask of zeros and ones; "
                "if it is meant to be black, fill it with 0"
            )
        return picture
    if (plane := _only_plane(pixels)) is not None:
        return picture if plane is pixels else _plane(plane, name)
    example = f"{name}:red" if isinstance(file, str | os.PathLike) else "array[..., 0]"
    warn(
        f"the channels of the mask {name} differ, as in a splat map, and its brightness is used; "
        f"to use red, green, blue or alpha alone, give it as in {example}"
    )
    return picture


def read_overlay_mask(source: Any) -> MaskPicture:
    """An overlay's mask holds shares, so floats must lie between 0 and 1."""
    if isinstance(source, MaskPicture):
        return source
    mask = read_mask(source)
    if mask.pixels.dtype.kind == "f" and not isinstance(source, Picture):
        low, high = mask.pixels.min(), mask.pixels.max()
        if low < -0.01 or high > 1.01:  # resampling overshoots a little
            raise InputError(f"its mask, {mask.name}, runs from {low:g} to {high:g}; use 0 to 1")
    return MaskPicture(**{one.name: getattr(mask, one.name) for one in fields(Picture)})


def channels_to_offer(path: Path) -> tuple[str, ...]:
    """The channels that a user may choose from, if this file's channels draw several masks."""
    pixels = read_picture(path, untouched=True).pixels
    return (*CHANNEL_NAMES[: pixels.shape[2]], GREY) if _only_plane(pixels) is None else ()


def _named_channel(picture: Picture, channel: str) -> Array:
    pixels = picture.pixels
    if channel != "alpha":  # a grey picture has the same red, green and blue
        return pixels[..., [CHANNEL_NAMES.index(channel) * (pixels.shape[2] > 2)]]
    if not has_alpha(pixels):
        raise InputError(f"the mask {picture.name} has no alpha channel; name red, green or blue")
    return pixels[..., -1:]


def _only_plane(pixels: Array) -> Array | None:
    """The one mask that a picture draws, or None if its channels draw several.

    A channel that is the same all over draws nothing. A grey picture is returned whole, with the
    transparency that it was painted on.
    """
    noise = _NOISE * white(pixels.dtype)

    def agree(planes: list[Array]) -> bool:
        gaps = (np.maximum(planes[0], one) - np.minimum(planes[0], one) for one in planes[1:])
        return all(gap.max() <= noise for gap in gaps)

    colours = [*np.moveaxis(colour_part(pixels), 2, 0)]
    if agree(colours):
        return pixels
    drawn = [plane for plane in colours if np.ptp(plane) > noise]
    # In a picture of one colour, the channels that are not black are the ones in use.
    drawn = drawn or [plane for plane in colours if plane.max() > noise]
    several = not agree(drawn) or (has_alpha(pixels) and np.ptp(pixels[..., -1]) > noise)
    return None if several else drawn[0][..., None]


def _plane(values: Array, name: str) -> Picture:
    """One channel as a mask. If its largest value is 1 it becomes floats, since integers would be
    taken for a mask of zeros and ones, in which 1 is white.
    """
    return Picture(to_unit(values) if values.max() == 1 else np.ascontiguousarray(values), name)

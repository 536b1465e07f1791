"""PSD and PSB: the flattened picture that Photoshop saves beside the layers, through psd-tools."""

import os
import warnings
from typing import IO, Any

import numpy as np
from psd_tools.constants import ColorMode, Compression, Resource, Tag
from psd_tools.psd.color_mode_data import ColorModeData
from psd_tools.psd.header import FileHeader
from psd_tools.psd.image_data import ImageData
from psd_tools.psd.image_resources import ImageResources
from psd_tools.psd.layer_and_mask import LayerAndMaskInformation

from texsynth_gl.files.codecs.pillow import inks_to_rgb, lens_of
from texsynth_gl.files.pixels import (
    LEFT_OUT,
    Decoded,
    UnreadableError,
    check_size,
    resolution,
    standardise,
)
from texsynth_gl.image.picture import Alpha, Array, from_unit, to_unit, with_depth

_COLOUR_CHANNELS = {
    ColorMode.BITMAP: 1,
    ColorMode.GRAYSCALE: 1,
    ColorMode.DUOTONE: 1,
    ColorMode.INDEXED: 1,
    ColorMode.RGB: 3,
    ColorMode.CMYK: 4,
}
# By bits a sample. One-bit pixels are packed in bytes.
_TYPES = {1: "u1", 8: "u1", 16: ">u2", 32: ">f4"}
_ROUNDING = 2.5 / 255  # how far colour and alpha may be off, between them, in 8 bits
_TRANSPARENCY_TAGS = (
    Tag.SAVING_MERGED_TRANSPARENCY,
    Tag.SAVING_MERGED_TRANSPARENCY16,
    Tag.SAVING_MERGED_TRANSPARENCY32,
)


def decode(file: IO[bytes], format: str) -> Decoded:
    header = FileHeader.read(file)
    check_size(header.width, header.height)
    mode = header.color_mode
    if mode not in _COLOUR_CHANNELS:
        raise UnreadableError(f"PSD in {mode.name} mode is not supported; save it as RGB or grey")
    palette = ColorModeData.read(file).value
    resources = ImageResources.read(file)
    version = resources.get_data(Resource.VERSION_INFO)
    if version is not None and not version.has_composite:
        raise UnreadableError(
            "it holds layers but no composite; save it with Maximize Compatibility, or as PNG"
        )
    count = _COLOUR_CHANNELS[mode]
    layers_at = file.tell()
    # The layers can be many times the size of the composite, and are seldom needed.
    file.seek(int.from_bytes(file.read(4 * header.version)), os.SEEK_CUR)
    samples = _samples(header, ImageData.read(file))
    colour, last = samples[..., :count], samples[..., count : count + 1]
    file.seek(layers_at)
    alpha: Alpha = "straight"
    if last.size and not _is_transparent(file, header, resources):
        alpha = "extra"
    elif last.size and mode != ColorMode.INDEXED:
        colour = _off_white(colour, last)
    icc = resources.get_data(Resource.ICC_PROFILE)
    if mode == ColorMode.INDEXED:
        colour = np.frombuffer(palette, "u1").reshape(3, -1).T[colour[..., 0]]
    elif mode == ColorMode.CMYK:
        colour = inks_to_rgb(~colour, icc)
    # A 32-bit document is linear light, and its profile tells only the primaries.
    linear = header.depth == 32
    note = LEFT_OUT if header.channels > count + 1 else ""
    fixed = resources.get_data(Resource.RESOLUTION_INFO)  # fixed point, 16.16
    dpi = resolution(fixed and (fixed.horizontal / 65536, fixed.vertical / 65536))
    lens = lens_of(resources.get_data(Resource.EXIF_DATA_1, b""), samples.shape[:2])
    pixels = np.dstack([colour, with_depth(last, colour.dtype)])
    return Decoded(pixels, None if linear else icc, linear, alpha, note, dpi, lens=lens)


def _samples(header: FileHeader, stored: ImageData) -> Array:
    """The composite as (height, width, channels), cut to five: CMYK and one more at most."""
    rows = header.height * header.channels
    # psd-tools would fill missing pixels with black, and give at most a warning.
    if stored.compression == Compression.RLE:
        lengths = np.frombuffer(stored.data, f">u{2 * header.version}", rows)
        if lengths.nbytes + lengths.sum() > len(stored.data):
            raise ValueError("the file ends before its pixels do")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        data: Any = stored.get_data(header, split=False)
    planes = np.frombuffer(data, _TYPES[header.depth]).reshape(header.channels, header.height, -1)
    if header.depth == 1:
        planes = np.unpackbits(planes, axis=2, count=header.width) == 0
    return np.dstack([standardise(plane) for plane in planes[:5]])


def _is_transparent(file: IO[bytes], header: FileHeader, resources: ImageResources) -> bool:
    """Whether the first channel after the colours is transparency, or one that the artist added."""
    identifiers = resources.get_data(Resource.ALPHA_IDENTIFIERS)
    if identifiers and identifiers[0] == 0:
        return True
    layers = LayerAndMaskInformation.read(file, "macroman", header.version)
    count = layers.layer_info.layer_count if layers.layer_info else 0
    return count < 0 or any(tag in (layers.tagged_blocks or ()) for tag in _TRANSPARENCY_TAGS)


def _off_white(colour: Array, alpha: Array) -> Array:
    """Take the white background out of colours that are partly transparent.

    Photoshop stores the composite as it looks on white. Some other programs store straight colour,
    which is left as it is.
    """
    values, opacity = to_unit(colour), to_unit(alpha)
    premultiplied = values + opacity - 1
    if premultiplied.min() < -_ROUNDING:  # Too dark to have been laid on white.
        return colour
    np.divide(premultiplied, opacity, out=values, where=(opacity > _ROUNDING) & (opacity < 1))
    return from_unit(values, colour.dtype)

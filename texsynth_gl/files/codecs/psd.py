"""The composite that Photoshop saves beside a document's layers, through psd-tools."""

import warnings
from typing import IO, Any

import numpy as np
from psd_tools.constants import ColorMode, Compression, Resource, Tag
from psd_tools.psd import PSD
from psd_tools.psd.header import FileHeader

from texsynth_gl.base.picture import Alpha, Array, from_unit, to_unit
from texsynth_gl.files.codecs.pillow import inks_to_rgb
from texsynth_gl.files.pixels import Decoded, UnreadableError, check_size, standardise

_COLOUR_CHANNELS = {
    ColorMode.BITMAP: 1,
    ColorMode.GRAYSCALE: 1,
    ColorMode.DUOTONE: 1,
    ColorMode.INDEXED: 1,
    ColorMode.RGB: 3,
    ColorMode.CMYK: 4,
}
_TYPES = {1: "u1", 8: "u1", 16: ">u2", 32: ">f4"}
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
    file.seek(0)
    document = PSD.read(file)
    resources = document.image_resources
    version = resources.get_data(Resource.VERSION_INFO)
    if version is not None and not version.has_composite:
        raise UnreadableError(
            "it holds layers but no composite; save it with Maximize Compatibility, or as PNG"
        )
    samples, count = _samples(document), _COLOUR_CHANNELS[mode]
    colour, last = samples[..., :count], samples[..., count : count + 1]
    alpha: Alpha = "extra" if last.size and not _is_transparent(document) else "straight"
    if last.size and alpha == "straight" and mode != ColorMode.INDEXED:
        colour = _off_white(colour, last)
    icc = resources.get_data(Resource.ICC_PROFILE)
    if mode == ColorMode.INDEXED:
        colour = (
            np.frombuffer(document.color_mode_data.value, "u1").reshape(3, -1).T[colour[..., 0]]
        )
    elif mode == ColorMode.CMYK:
        colour = inks_to_rgb(~colour, icc)
    if last.dtype != colour.dtype:
        last = from_unit(to_unit(last), colour.dtype)
    # A 32-bit document is linear light, and its profile tells only the primaries.
    linear = header.depth == 32
    left_out = header.channels > count + 1
    return Decoded(np.dstack([colour, last]), None if linear else icc, linear, alpha, left_out)


def _samples(document: PSD) -> Array:
    header, stored = document.header, document.image_data
    rows = header.height * header.channels
    # The library fills what is missing with black, with at most a warning.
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


def _is_transparent(document: PSD) -> bool:
    """Whether the first channel after the colours is transparency, or one that the artist added."""
    layers = document.layer_and_mask_information
    count = layers.layer_info.layer_count if layers.layer_info else 0
    if count < 0 or any(tag in (layers.tagged_blocks or ()) for tag in _TRANSPARENCY_TAGS):
        return True
    identifiers = document.image_resources.get_data(Resource.ALPHA_IDENTIFIERS)
    return bool(identifiers) and identifiers[0] == 0


def _off_white(colour: Array, alpha: Array) -> Array:
    """The composite is stored as it looks on white."""
    values, opacity = to_unit(colour), to_unit(alpha)
    np.divide(values + opacity - 1, opacity, out=values, where=(opacity > 1e-6) & (opacity < 1))
    return from_unit(values, colour.dtype)

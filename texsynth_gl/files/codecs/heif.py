"""AVIF and HEIC: two video codecs in one container. Depths of 10 and 12 bits are read as 16."""

import struct
from typing import IO, Any

import numpy as np

from texsynth_gl.files.codecs import pillow
from texsynth_gl.files.pixels import Decoded, check_size, full_range, standardise, upright
from texsynth_gl.image.picture import Alpha

_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20  # flags in the third byte of the av1C box
_BOXES_BYTES = 1 << 16  # the boxes that describe the picture come first


def decode(file: IO[bytes], format: str) -> Decoded:
    return _decode_avif(file) if format == "AVIF" else _decode_heic(file)


def size(file: IO[bytes], format: str) -> tuple[int, int]:
    return pillow.size(file, format) if format == "AVIF" else _open_heic(file).size


def _decode_avif(file: IO[bytes]) -> Decoded:
    """Pillow reads the profile and the rotation. It cuts pixels to 8 bits, so deeper ones come from
    imagecodecs."""
    image = pillow.open_image(file, "AVIF")
    file.seek(0)
    data = file.read()
    if (at := data.find(b"colrnclx", 0, _BOXES_BYTES)) > 0:
        image.info["codes"] = struct.unpack_from(">HH", data, at + 8)
    flags = data[data.index(b"av1C") + 6]
    if not flags & _HIGH_DEPTH:
        return pillow.from_image(image)
    from imagecodecs import avif_decode

    samples = standardise(avif_decode(data, index=0))
    if samples.dtype == np.uint16:
        samples = full_range(samples, 12 if flags & _TWELVE_BITS else 10)
    return pillow.with_info(upright(samples, pillow.orientation_of(image)), image.info)


def _open_heic(file: IO[bytes]) -> Any:
    from pillow_heif import open_heif

    return open_heif(file.read(), convert_hdr_to_8bit=False, hdr_to_16bit=False)


def _decode_heic(file: IO[bytes]) -> Decoded:
    heif = _open_heic(file)
    check_size(*heif.size)
    pixels = standardise(np.array(heif))  # The library has turned it upright.
    if pixels.dtype == np.uint16:
        pixels = full_range(pixels, heif.info["bit_depth"])
    if codes := heif.info.get("nclx_profile"):
        heif.info["codes"] = codes["color_primaries"], codes["transfer_characteristics"]
    alpha: Alpha = "premultiplied" if heif.premultiplied_alpha else "straight"
    return pillow.with_info(pixels, heif.info)._replace(alpha=alpha)

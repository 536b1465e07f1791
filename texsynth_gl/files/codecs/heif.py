"""AVIF and HEIC: two video codecs in one container. Depths of 10 and 12 bits fill 16."""

from typing import IO

import numpy as np

from texsynth_gl.base.picture import Alpha, from_unit
from texsynth_gl.files.codecs import pillow
from texsynth_gl.files.pixels import Decoded, check_size, standardise, upright

_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20


def decode(file: IO[bytes], format: str) -> Decoded:
    return _decode_avif(file) if format == "AVIF" else _decode_heic(file)


def _decode_avif(file: IO[bytes]) -> Decoded:
    """Pillow knows the profile and the rotation, but cuts the pixels to 8 bits."""
    data = file.read()
    file.seek(0)
    image = pillow.open_image(file, "AVIF")
    flags = data[data.index(b"av1C") + 6]
    if not flags & _HIGH_DEPTH:
        return pillow.from_image(image)
    from imagecodecs import avif_decode

    samples = standardise(avif_decode(data, index=0))
    if samples.dtype == np.uint16:
        samples = from_unit(
            samples / np.float32(4095 if flags & _TWELVE_BITS else 1023), samples.dtype
        )
    return Decoded(upright(samples, pillow.orientation_of(image)), image.info.get("icc_profile"))


def _decode_heic(file: IO[bytes]) -> Decoded:
    from pi_heif import open_heif

    heif = open_heif(file.read(), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    check_size(*heif.size)
    pixels = standardise(np.array(heif))  # The library has turned it upright.
    if pixels.dtype == np.uint16:
        pixels = from_unit(pixels / np.float32(2 ** heif.info["bit_depth"] - 1), pixels.dtype)
    alpha: Alpha = "premultiplied" if heif.premultiplied_alpha else "straight"
    return Decoded(pixels, heif.info.get("icc_profile"), alpha=alpha)

"""The lens that took a photo, from its EXIF."""

import math
from typing import IO

from PIL import ExifTags, Image

_FULL_FRAME = math.hypot(36, 24)  # the diagonal of 35 mm film, in millimetres
_MILLIMETRES = {2: 25.4, 3: 10, 4: 1, 5: 0.001}  # in each FocalPlaneResolutionUnit
_SHORTEST, _LONGEST = 0.1, 100  # in diagonals; values outside are placeholders or damage


def lens_of(source: Image.Image | bytes | IO[bytes], size: tuple[int, ...]) -> float | None:
    """The focal length in diagonals of the photo, or None if the EXIF doesn't tell it.

    `source` is an image, a block of EXIF or a TIFF file, and `size` is the photo's.
    """
    tag = ExifTags.Base
    try:
        tags = _exif(source).get_ifd(ExifTags.IFD.Exif)
        if equivalent := tags.get(tag.FocalLengthIn35mmFilm):
            lens = float(equivalent) / _FULL_FRAME
        else:  # Canon, among others, gives the true length and the sensor's pixels to a unit.
            unit = _MILLIMETRES[tags.get(tag.FocalPlaneResolutionUnit, 2)]
            pixels = float(tags[tag.FocalLength] * tags[tag.FocalPlaneXResolution]) / unit
            taken = tags.get(tag.ExifImageWidth, 0), tags.get(tag.ExifImageHeight, 0)
            lens = pixels / math.hypot(*(taken if all(taken) else size))
    except Exception:  # Missing or damaged metadata is no reason to refuse sound pixels.
        return None
    return round(lens, 4) if _SHORTEST <= lens <= _LONGEST else None


def _exif(source: Image.Image | bytes | IO[bytes]) -> Image.Exif:
    if isinstance(source, Image.Image):
        return source.getexif()
    exif = Image.Exif()
    if isinstance(source, bytes):
        exif.load(source)
    else:
        source.seek(0)
        exif.load_from_fp(source)
    return exif

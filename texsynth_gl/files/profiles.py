"""What an ICC profile says about a picture's numbers."""

import io
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from texsynth_gl.base.picture import to_srgb
from texsynth_gl.files.pixels import profile_fits

# Of 255. The many profiles that are called sRGB differ from each other by a level or two.
_TOLERANCE = 3
_GREYS = np.array([0, 64, 128, 192], np.uint8)
# Muted, so that a wider gamut moves them rather than clipping them back to where they were.
_TINTS = np.array([[192, 64, 64], [64, 192, 64], [64, 64, 192]], np.uint8)


class Meaning(NamedTuple):
    linear: bool
    plain: bool
    """It is sRGB or linear sRGB, so a file can say the same without it."""


@lru_cache(maxsize=8)
def meaning(icc: bytes) -> Meaning:
    """Found by sending a few colours through the profile, since curves are stored in many ways."""
    from PIL import Image, ImageCms

    grey = profile_fits(icc, 1)
    probes = _GREYS if grey else np.vstack([_GREYS[:, None].repeat(3, 1), _TINTS])
    try:
        srgb = ImageCms.createProfile("sRGB")
        image = ImageCms.profileToProfile(
            Image.fromarray(probes[None]), io.BytesIO(icc), srgb, outputMode="RGB"
        )
    except ImageCms.PyCMSError:
        return Meaning(linear=False, plain=False)
    shown, unit = np.asarray(image)[0], probes.reshape(len(probes), -1) / np.float32(255)
    as_linear = (abs(shown - 255 * to_srgb(unit)) <= _TOLERANCE).all(axis=1)
    as_srgb = (abs(shown - 255 * unit) <= _TOLERANCE).all(axis=1)
    return Meaning(bool(as_linear[: len(_GREYS)].all()), bool(as_linear.all() or as_srgb.all()))


def linear_profile(channels: int) -> bytes:
    """Linear light with the primaries of sRGB."""
    from imagecodecs import cms_profile

    d65 = (0.3127, 0.3290, 1.0)
    if channels < 3:
        icc = cms_profile("gray", whitepoint=d65, gamma=1.0)
    else:
        primaries = (0.64, 0.33, 1.0, 0.30, 0.60, 1.0, 0.15, 0.06, 1.0)
        icc = cms_profile("rgb", whitepoint=d65, primaries=primaries, gamma=1.0)
    # The header's date and platform are fixed, so that the same picture gives the same file.
    date = np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes()
    return icc[:24] + date + icc[36:40] + bytes(4) + icc[44:]

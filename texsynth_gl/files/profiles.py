"""ICC profiles: what one means, how to make one, and converting colours between two.

However a file names its colour space, its codec turns that into a profile, so that the rest of the
package knows only one way.
"""

import io
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.files.pixels import profile_fits
from texsynth_gl.image.picture import Array, to_linear, to_srgb, to_unit

# Of 255. The many profiles that are called sRGB differ from each other by a step or two.
_TOLERANCE = 3
# The colours that `meaning` sends through a profile.
_GREYS = np.array([0, 64, 128, 192], np.uint8)
# Muted, so that a wider gamut moves them rather than clipping them back to where they were.
_TINTS = np.array([[192, 64, 64], [64, 192, 64], [64, 64, 192]], np.uint8)

# Colour spaces, as the chromaticities (x, y) of white, red, green and blue.
_D65 = 0.3127, 0.3290
SRGB = (*_D65, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
ADOBE_RGB = (*_D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
ACES_CG = (0.32168, 0.33767, 0.713, 0.293, 0.165, 0.830, 0.128, 0.044)
# Video's codes (ITU-T H.273) for the primaries of Rec. 2020 and Display P3, and for curves.
_PRIMARIES = {
    9: (*_D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (*_D65, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
}
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0}
HDR_CURVES = {16: "PQ", 18: "HLG"}
_COLORIMETRIC = 1  # the intent that keeps every colour that the target has


class ProfileTraits(NamedTuple):
    """What the package needs to know of a profile.

    `linear` means that its curve is a straight line. A `plain` profile is sRGB, linear sRGB or
    unreadable, so that dropping it changes no colour.
    """

    linear: bool
    plain: bool


@lru_cache(maxsize=8)
def meaning(icc: bytes | None) -> ProfileTraits:
    """The traits of a profile. No profile counts as sRGB.

    They are found by converting a few colours to sRGB, since profiles store curves in many ways.
    """
    if not icc:
        return ProfileTraits(linear=False, plain=True)
    from PIL import Image, ImageCms

    grey = profile_fits(icc, 1)
    probes = _GREYS if grey else np.vstack([_GREYS[:, None].repeat(3, 1), _TINTS])
    try:
        srgb = ImageCms.createProfile("sRGB")
        image = ImageCms.profileToProfile(
            Image.fromarray(probes[None]), io.BytesIO(icc), srgb, outputMode="RGB"
        )
    except ImageCms.PyCMSError:
        return ProfileTraits(linear=False, plain=True)
    shown, unit = np.asarray(image)[0], probes.reshape(len(probes), -1) / np.float32(255)
    as_linear = (abs(shown - 255 * to_srgb(unit)) <= _TOLERANCE).all(axis=1)
    as_srgb = (abs(shown - 255 * unit) <= _TOLERANCE).all(axis=1)
    return ProfileTraits(
        bool(as_linear[: len(_GREYS)].all()), bool(as_linear.all() or as_srgb.all())
    )


def described(channels: int, space: Sequence[float] | None, gamma: float | None) -> bytes | None:
    """A profile for a file that gives only chromaticities (`space`, as in `SRGB`) or a `gamma`.

    The result is None where those amount to sRGB, or make no sense.
    """
    space = space if space and len(space) == len(SRGB) else SRGB
    if np.allclose(space, SRGB, atol=0.005) and abs((gamma or 2.2) - 2.2) < 0.06:
        return None
    try:
        return _profile(channels, space, gamma)
    except (RuntimeError, ValueError):  # no colours have these numbers
        return None


def coded(channels: int, primaries: int, curve: int) -> bytes | None:
    """Like `described`, from the codes of ITU-T H.273 that HEIC, AVIF and PNG may give."""
    return described(channels, _PRIMARIES.get(primaries), _GAMMAS.get(curve))


def linear_profile(channels: int) -> bytes:
    """The profile of linear light with the primaries of sRGB."""
    return _profile(channels, SRGB, 1.0)


def _profile(channels: int, space: Sequence[float], gamma: float | None) -> bytes:
    """A grey or RGB profile, to suit `channels`. Without a `gamma`, it has the curve of sRGB."""
    from imagecodecs import cms_profile

    white, *primaries = ((x, y, 1.0) for x, y in zip(space[::2], space[1::2], strict=True))
    icc = cms_profile(
        "gray" if channels < 3 else "rgb",
        whitepoint=white,
        primaries=None if channels < 3 else sum(primaries, ()),
        gamma=gamma,
        transferfunction=None if gamma else to_linear(np.linspace(0, 1, 1024)).astype(np.float32),
    )
    # The header's date and platform are fixed, so that the same picture gives the same file.
    date = np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes()
    return icc[:24] + date + icc[36:40] + bytes(4) + icc[44:]


def to_standard(pixels: Array, icc: bytes | None, linear: bool, as_linear: bool) -> Array:
    """The same colours as floats in sRGB, or `as_linear` light with the primaries of sRGB.

    `icc` and `linear` describe the `pixels`. Alpha is kept.
    """
    values = to_unit(pixels)
    colours = values[..., : 1 if pixels.shape[2] < 3 else 3]
    if icc and not meaning(icc).plain:
        # Integers are ten times as quick, but too coarse for the darks of linear light.
        linear = linear or as_linear or pixels.dtype.kind == "f"
        count = 1 if profile_fits(icc, 1) else 3
        standard = _profile(count, SRGB, 1.0 if linear else None)
        colours[:] = _transform((values if linear else pixels)[..., :count], icc, standard)
    if linear != as_linear:
        colours[:] = to_linear(colours) if as_linear else to_srgb(colours)
    return values


def to_profile(pixels: Array, icc: bytes | None, linear: bool, target: bytes, deep: bool) -> Array:
    """Grey or RGB, as floats that are the same colours under the profile `target`.

    What `target` can't hold is clipped. Bytes stay bytes on the way unless the result is to be
    `deep`, which takes ten times as long.
    """
    from imagecodecs import CmsError

    source = icc or _profile(pixels.shape[2], SRGB, 1.0 if linear else None)
    colours = to_unit(pixels) if deep or pixels.itemsize > 1 else pixels
    try:
        return _transform(colours, source, target)
    except CmsError:  # A scanner's profile, say, may only tell how to read its numbers.
        raise InputError(
            "no colours can be converted to the base's colour profile; convert the base to sRGB"
        ) from None


def _transform(colours: Array, source: bytes, target: bytes) -> Array:
    """Grey or RGB `colours` under the profile `source`, as floats under the profile `target`."""
    from imagecodecs import cms_transform

    channels = 3 if profile_fits(target, 3) else 1
    moved = cms_transform(
        np.ascontiguousarray(colours),
        source,
        target,
        colorspace="rgb" if colours.shape[2] == 3 else "gray",
        outcolorspace="rgb" if channels == 3 else "gray",
        planar=False,
        intent=_COLORIMETRIC,
    )
    return np.maximum(to_unit(moved), 0).reshape(*colours.shape[:2], channels)

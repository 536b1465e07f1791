"""PNG, JPEG, WebP, BMP and GIF through Pillow; PIL images themselves; and EXIF, for any format.

Where Pillow would lose depth or refuse a sound file, imagecodecs decodes the pixels instead. PNG is
written by `png`.
"""

import io
import math
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, TypeGuard

import numpy as np
from PIL import ExifTags, Image

from texsynth_gl.files import profiles
from texsynth_gl.files.formats import FileLayout
from texsynth_gl.files.ownership import BLANK_SEAL, seal
from texsynth_gl.files.pixels import (
    Decoded,
    UnreadableError,
    check_size,
    doubting_alpha,
    resolution,
    standardise,
    upright,
)
from texsynth_gl.image.picture import BYTE, Array, from_unit, has_alpha, to_unit, with_depth

_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    # Chroma at full resolution: subsampling smears the very detail that a texture is made of.
    "JPEG": {"quality": 95, "subsampling": 0},
    # In lossless mode, quality and method are only effort. `exact` keeps colour under alpha 0.
    "WebP": {"lossless": True, "exact": True, "quality": 25, "method": 1},
    "TGA": {"id_section": BLANK_SEAL.encode()},
}
_PNG_DEPTH_OFFSET = 24
_PNG_HEAD_BYTES = 1024  # searched for a cICP chunk, which Pillow doesn't read
_BMP_LENGTH_OFFSET, _BMP_SIZE_OFFSET = 2, 18

_FULL_FRAME = math.hypot(36, 24)  # the diagonal of 35 mm film, in millimetres
_MILLIMETRES = {2: 25.4, 3: 10, 4: 1, 5: 0.001}  # in each FocalPlaneResolutionUnit
_SHORTEST, _LONGEST = 0.1, 100  # focal lengths in diagonals; others are placeholders or damage


def is_image(source: object) -> TypeGuard[Image.Image]:
    return isinstance(source, Image.Image)


def _plugin(format: str) -> Any:
    """Pillow's class for files of this format, with no other plug-in imported."""
    name = format if format == "WebP" else format.capitalize()
    return getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")


def open_image(file: IO[bytes], format: str) -> Image.Image:
    """Read the header, and check the size. The pixels are not decoded yet."""
    # `Image.open` would import other plug-ins, and has a lower size limit than ours.
    try:
        image = _plugin(format)(file)
    except Image.DecompressionBombError as error:
        raise UnreadableError(
            f"it is over the limit of {2 * (Image.MAX_IMAGE_PIXELS or 0) // 10**6} megapixels "
            f"for {format}; crop or shrink it"
        ) from error
    check_size(*image.size)
    return image


def decode(file: IO[bytes], format: str) -> Decoded:
    if format == "BMP":
        return doubting_alpha(_decode_bmp(file))
    image = open_image(file, format)
    if format == "PNG":
        image.verify()  # Decoding alone skips the checksums of the pixel data.
        file.seek(0)
        head = file.read(_PNG_HEAD_BYTES)
        depth, codes = head[_PNG_DEPTH_OFFSET], head.partition(b"\0\0\0\4cICP")[2][:2]
        file.seek(0)
        image = open_image(file, format)
        image.info["codes"] = codes
        # Pillow cuts 16-bit colour to 8 bits, and doesn't scale the key of 2- and 4-bit grey.
        if depth == 16 or (image.mode in ("1", "L") and "transparency" in image.info):
            return _decode_with_libpng(file, image)
    decoded = from_image(image)
    if getattr(image, "is_animated", False):
        return decoded._replace(note="is an animation; its first frame is read")
    return decoded


def size(file: IO[bytes], format: str) -> tuple[int, int]:
    return open_image(file, format).size


def with_info(pixels: Array, info: Mapping[Any, Any]) -> Decoded:
    """The `pixels`, with the profile, resolution and lens that `info` gives.

    `info` has the keys of Pillow's `Image.info`, and two of ours: "codes" as `profiles.coded` takes
    them, and "exif", which may be anything that `lens_of` takes.
    """
    icc, channels, note = info.get("icc_profile"), pixels.shape[2], ""
    if codes := info.get("codes"):
        icc = icc or profiles.coded(channels, *codes)
        if curve := profiles.HDR_CURVES.get(codes[1]):
            note = f"has the {curve} curve, which is read as sRGB's; save it as EXR or in sRGB"
    elif not icc and "srgb" not in info:
        gamma = 1 / info["gamma"] if info.get("gamma") else None
        icc = profiles.described(channels, info.get("chromaticity"), gamma)
    lens = lens_of(info.get("exif") or b"", pixels.shape[:2])
    return Decoded(pixels, icc, note=note, dpi=resolution(info.get("dpi")), lens=lens)


def from_image(image: Image.Image) -> Decoded:
    """Decode a PIL image of any mode to upright grey or RGB, with alpha if it has any."""
    check_size(*image.size)
    image.load()
    orientation = orientation_of(image)
    icc, palette = image.info.get("icc_profile"), None
    if image.mode == "CMYK":
        pixels, icc = _cmyk_to_rgb(image, icc), None
    elif image.mode in ("P", "PA"):
        pixels = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        # A palette of greys is the only way that GIF has to store a grey picture.
        if not icc and not np.ptp(np.reshape(image.getpalette() or [], (-1, 3)), axis=1).any():
            pixels = pixels[..., 2:]
        palette = _palette(image)
    elif image.mode in ("1", "L", "LA", "RGB", "RGBA", "F") or image.mode.startswith("I"):
        pixels = _key_to_alpha(standardise(np.asarray(image)), image.info.get("transparency"))
    else:
        pixels = np.asarray(image.convert({"La": "LA", "RGBa": "RGBA"}.get(image.mode, "RGB")))
    if not icc and _says_adobe_rgb(image):
        icc = profiles.described(pixels.shape[2], profiles.ADOBE_RGB, 2.2)
    info = {**image.info, "icc_profile": icc, "exif": image}
    return with_info(upright(pixels, orientation), info)._replace(palette=palette)


def _palette(image: Image.Image) -> bytes | None:
    """The RGBA bytes of an indexed image's colours.

    A strip of every index is converted, so that Pillow applies transparency however it is stored.
    """
    count = len(image.getpalette() or ()) // 3
    if image.mode != "P" or not count:
        return None
    strip = image.transform((count, 1), Image.Transform.EXTENT, (0, 0, 1, 1))
    strip.putdata(range(count))
    return strip.convert("RGBA").tobytes()


def _says_adobe_rgb(image: Image.Image) -> bool:
    """Whether the EXIF names Adobe RGB, which is how cameras say so without a profile."""
    try:
        return image.getexif().get_ifd(ExifTags.IFD.Interop).get(1) == "R03"
    except Exception:  # Most files have no such part.
        return False


def inks_to_rgb(inks: Array, icc: bytes | None) -> Array:
    """RGB from (height, width, 4) CMYK of any depth.

    With a profile the result has 8 bits, since Pillow converts no more.
    """
    if icc:
        data = with_depth(inks, BYTE).tobytes()
        return _cmyk_to_rgb(Image.frombytes("CMYK", inks.shape[1::-1], data), icc)
    paper = 1 - to_unit(inks)
    return from_unit(paper[..., :3] * paper[..., 3:], inks.dtype)


def _cmyk_to_rgb(image: Image.Image, icc: bytes | None) -> Array:
    """Through the press profile to sRGB if there is a usable one, or else by plain subtraction."""
    if icc:
        from PIL import ImageCms

        with suppress(ImageCms.PyCMSError):
            srgb = ImageCms.createProfile("sRGB")
            rgb = ImageCms.profileToProfile(image, io.BytesIO(icc), srgb, outputMode="RGB")
            return np.asarray(rgb)
    return np.asarray(image.convert("RGB"))


def encode(file: IO[bytes], blocks: Iterator[Array], layout: FileLayout) -> None:
    """Write JPEG, WebP, BMP or TGA. These don't stream, so the one block is the whole picture."""
    (pixels,) = blocks
    image = Image.fromarray(pixels[..., 0] if layout.channels == 1 else pixels)
    format = layout.format.name
    _plugin(format)  # which registers the format with `save`
    if layout.palette:
        image.putpalette(np.frombuffer(layout.palette, np.uint8).reshape(-1, 4)[:, :3].tobytes())
    exif = Image.Exif()
    exif[ExifTags.Base.Software] = BLANK_SEAL
    options = _SAVE_OPTIONS.get(format, {}) | ({"dpi": layout.dpi} if layout.dpi else {})
    # Given a real file, Pillow writes to its descriptor and can miss a short write to a full disk.
    encoded = io.BytesIO()
    image.save(encoded, format, icc_profile=layout.icc, exif=exif, **options)
    if format == "BMP":  # It has no metadata, but readers ignore what follows the pixels.
        encoded.write(BLANK_SEAL.encode())
        struct.pack_into("<I", encoded.getbuffer(), _BMP_LENGTH_OFFSET, encoded.tell())
    seal(encoded)
    file.write(encoded.getbuffer())


def _decode_bmp(file: IO[bytes]) -> Decoded:
    try:
        return from_image(open_image(file, "BMP"))
    except OSError as error:
        if "bitfields" not in str(error):
            raise
    # Pillow knows only the common layouts of bits, and not 4-4-4-4, say.
    from imagecodecs import bmp_decode

    file.seek(_BMP_SIZE_OFFSET)
    check_size(*map(abs, struct.unpack("<ii", file.read(8))))
    file.seek(0)
    return Decoded(standardise(bmp_decode(file.read())))


def _decode_with_libpng(file: IO[bytes], image: Image.Image) -> Decoded:
    """The pixels of a PNG from libpng, with the metadata of `image`, which is the same file."""
    from imagecodecs import png_decode

    orientation = orientation_of(image)
    file.seek(0)
    pixels = upright(standardise(png_decode(file.read())), orientation)
    return with_info(pixels, image.info)


def orientation_of(image: Image.Image) -> object:
    """The EXIF orientation, as `pixels.upright` takes it."""
    try:
        return image.getexif().get(ExifTags.Base.Orientation)
    except Exception:  # Damaged metadata is no reason to refuse sound pixels.
        return None


def _key_to_alpha(pixels: Array, key: int | tuple[int, ...] | None) -> Array:
    """Add alpha to a picture that marks one colour as transparent."""
    if key is None or has_alpha(pixels) or pixels.dtype.kind == "f":
        return pixels
    opaque = (pixels != np.asarray(key)).any(axis=2, keepdims=True)
    return np.concatenate([pixels, opaque.astype(pixels.dtype) * np.iinfo(pixels.dtype).max], 2)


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

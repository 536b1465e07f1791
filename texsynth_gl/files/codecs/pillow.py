"""The formats that go through Pillow, and PIL images themselves."""

import io
import struct
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import IO, Any, TypeGuard

import numpy as np
from PIL import ExifTags, Image

from texsynth_gl.files import profiles
from texsynth_gl.files.formats import Layout
from texsynth_gl.files.lens import lens_of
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
from texsynth_gl.image.picture import Array, from_unit, to_unit

_PLUGINS = {
    "PNG": "Png",
    "JPEG": "Jpeg",
    "WebP": "WebP",
    "BMP": "Bmp",
    "TGA": "Tga",
    "GIF": "Gif",
    "AVIF": "Avif",
    "DDS": "Dds",
}
_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    # Chroma at full resolution: subsampling smears the very detail that a texture is made of.
    "JPEG": {"quality": 95, "subsampling": 0},
    # In lossless mode, quality and method are only effort. `exact` keeps colour under alpha 0.
    "WebP": {"lossless": True, "exact": True, "quality": 25, "method": 1},
    "TGA": {"id_section": BLANK_SEAL.encode()},
}
_PNG_DEPTH_OFFSET = 24
_PNG_HEAD_BYTES = 1024
_BMP_LENGTH_OFFSET, _BMP_SIZE_OFFSET = 2, 18


def is_image(source: object) -> TypeGuard[Image.Image]:
    return isinstance(source, Image.Image)


def open_image(file: IO[bytes], format: str) -> Image.Image:
    # `Image.open` would import other plug-ins, and has a lower size limit than ours.
    plugin = _PLUGINS[format]
    image_file = getattr(import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
    try:
        image = image_file(file)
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
    """`info` is in Pillow's words. We add "codes", as `profiles.coded` takes them, and "exif" may
    be anything that `lens_of` takes."""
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
    count = len(image.getpalette() or ()) // 3
    if image.mode != "P" or not count:
        return None
    strip = image.transform((count, 1), Image.Transform.EXTENT, (0, 0, 1, 1))
    strip.putdata(range(count))
    return strip.convert("RGBA").tobytes()


def _says_adobe_rgb(image: Image.Image) -> bool:
    """Cameras say so with no profile."""
    try:
        return image.getexif().get_ifd(ExifTags.IFD.Interop).get(1) == "R03"
    except Exception:  # Most files have no such part.
        return False


def inks_to_rgb(inks: Array, icc: bytes | None) -> Array:
    """CMYK of any depth. Without a profile, the depth is kept."""
    if icc:
        data = from_unit(to_unit(inks), np.dtype(np.uint8)).tobytes()
        return _cmyk_to_rgb(Image.frombytes("CMYK", inks.shape[1::-1], data), icc)
    paper = 1 - to_unit(inks)
    return from_unit(paper[..., :3] * paper[..., 3:], inks.dtype)


def _cmyk_to_rgb(image: Image.Image, icc: bytes | None) -> Array:
    """Through the press profile to sRGB if there is a usable one, or else by plain subtraction."""
    if icc:
        from PIL import ImageCms

        try:
            srgb = ImageCms.createProfile("sRGB")
            rgb = ImageCms.profileToProfile(image, io.BytesIO(icc), srgb, outputMode="RGB")
        except ImageCms.PyCMSError:
            pass
        else:
            return np.asarray(rgb)
    return np.asarray(image.convert("RGB"))


def encode(file: IO[bytes], blocks: Iterator[Array], layout: Layout) -> None:
    (pixels,) = blocks
    image = Image.fromarray(pixels[..., 0] if layout.channels == 1 else pixels)
    format = layout.format.name
    import_module(f"PIL.{_PLUGINS[format]}ImagePlugin")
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
    from imagecodecs import png_decode

    orientation = orientation_of(image)
    file.seek(0)
    pixels = upright(standardise(png_decode(file.read())), orientation)
    return with_info(pixels, image.info)


def orientation_of(image: Image.Image) -> object:
    try:
        return image.getexif().get(ExifTags.Base.Orientation)
    except Exception:  # Damaged metadata is no reason to refuse sound pixels.
        return None


def _key_to_alpha(pixels: Array, key: int | tuple[int, ...] | None) -> Array:
    """Add alpha to a picture that marks one colour as transparent."""
    if key is None or pixels.shape[2] in (2, 4) or pixels.dtype.kind == "f":
        return pixels
    opaque = (pixels != np.asarray(key)).any(axis=2, keepdims=True)
    return np.concatenate([pixels, opaque.astype(pixels.dtype) * np.iinfo(pixels.dtype).max], 2)

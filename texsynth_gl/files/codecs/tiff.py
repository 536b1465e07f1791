"""TIFF, through tifffile, which hands over samples as stored and leaves their meaning to us."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import IO, Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from texsynth_gl.files.formats import CAMERA_RAW, TIFF_TILE, FileLayout
from texsynth_gl.files.ownership import BLANK_SEAL, seal
from texsynth_gl.files.pixels import (
    LEFT_OUT,
    MAX_SIDE,
    Decoded,
    UnreadableError,
    check_size,
    full_range,
    resolution,
    standardise,
    upright,
)
from texsynth_gl.image.palettes import as_rgba
from texsynth_gl.image.picture import Alpha, Array, white, with_depth

_COLOUR_SAMPLES = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_ALPHAS: dict[int, Alpha] = {
    EXTRASAMPLE.UNSPECIFIED: "extra",
    EXTRASAMPLE.ASSOCALPHA: "premultiplied",
}
# A float TIFF from a renderer or a painting program is linear light. These programs, though, save
# whatever an array holds.
_ARRAY_WRITERS = ("texsynth", "tifffile")
_MAX_SAMPLES = 8
_MOST_PAGES = 16  # to search for the picture among its thumbnails
_SENSORS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_PER_INCH: dict[int, float] = {RESUNIT.INCH: 1, RESUNIT.CENTIMETER: 2.54}
# Classic TIFF, which more programs open, ends at 4 GiB. Half of that leaves room for padding.
BIGTIFF_BYTES = 1 << 31


def decode(file: IO[bytes], format: str) -> Decoded:
    with _pages(file) as (page, *others):
        planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
        samples = np.moveaxis(planes, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
        icc = page.tags.valueof("InterColorProfile")
        count = _COLOUR_SAMPLES[PHOTOMETRIC(page.photometric)]
        pixels = _colour(samples[..., :count], page, icc)
        extras = page.extrasamples or (EXTRASAMPLE.UNASSALPHA,) * (samples.shape[2] - count)
        alpha: Alpha = "straight"
        if extras:  # Keep one extra channel: the first that is marked as alpha, if any is.
            index = next((i for i, kind in enumerate(extras) if kind != EXTRASAMPLE.UNSPECIFIED), 0)
            last = _widened(samples[..., count + index], page.bitspersample)
            pixels = np.concatenate([pixels, with_depth(last, pixels.dtype)], axis=2)
            alpha = _ALPHAS.get(extras[index], "straight")
        linear = samples.dtype.kind == "f" and not str(page.software).startswith(_ARRAY_WRITERS)
        pixels = upright(pixels, page.tags.valueof("Orientation"))
        note = LEFT_OUT if len(extras) > 1 else ""
        if any(other.imagewidth >= page.imagewidth for other in others):  # smaller are mipmaps
            note = "has several pages; the first is read, so save any other as a file of its own"
        dpi = resolution([n * _PER_INCH.get(page.resolutionunit, 0) for n in page.resolution])
        palette = None
        if page.photometric == PHOTOMETRIC.PALETTE and page.bitspersample <= 8:
            colours = _palette(np.asarray(page.colormap).T)
            palette = as_rgba(colours).tobytes() if colours.dtype == np.uint8 else None
        gap = page.nodata if "GDAL_NODATA" in page.tags and pixels.shape[2] == 1 else None
        lens = None
        if "ExifTag" in page.tags:  # Other TIFFs need not wait for Pillow to load.
            from texsynth_gl.files.codecs.pillow import lens_of

            lens = lens_of(file, pixels.shape[:2])
        return Decoded(pixels, icc, linear, alpha, note, dpi, palette, gap, lens)


def size(file: IO[bytes], format: str) -> tuple[int, int]:
    with _pages(file) as (page, *_):
        return page.imagewidth, page.imagelength


def encode(file: IO[bytes], blocks: Iterator[Array], layout: FileLayout) -> None:
    """Write a tiled, compressed TIFF, a row of tiles at a time. `file` must be seekable."""
    tiles = (
        block[:, x : x + TIFF_TILE] for block in blocks for x in range(0, layout.width, TIFF_TILE)
    )
    shape = (layout.height, layout.width, layout.channels)
    last = "unspecified" if layout.alpha_is_data else "unassalpha"
    big = layout.row_bytes * layout.height >= BIGTIFF_BYTES
    handle: Any = file
    with tifffile.TiffWriter(tifffile.FileHandle(handle, "wb", name="x.tif"), bigtiff=big) as tiff:
        tiff.write(
            tiles,
            shape=shape[:2] if layout.channels == 1 else shape,
            dtype=layout.dtype,
            tile=(TIFF_TILE, TIFF_TILE),
            photometric="rgb" if layout.channels >= 3 else "minisblack",
            planarconfig=None if layout.channels == 1 else "contig",
            extrasamples=None if layout.channels % 2 else [last],
            compression="zlib",
            compressionargs={"level": 1},
            predictor=True,
            iccprofile=layout.icc,
            resolution=layout.dpi,
            metadata=None,
            software="texsynth",
            description=BLANK_SEAL,
            maxworkers=1,  # With more, tifffile gathers hundreds of megabytes of tiles first.
        )
    seal(file)


@contextmanager
def _pages(file: Any) -> Iterator[list[tifffile.TiffPage]]:
    """Yield the picture's page, followed by any others that are not thumbnails or masks."""
    with tifffile.TiffFile(file, name="picture.tif") as tiff:
        if not tiff.pages:
            raise ValueError("its image directory is missing")
        pages: list[Any] = [tiff.pages.first]
        with suppress(Exception):  # Damage after the first page is no reason to refuse that.
            pages += islice(pages[0].pages or (), _MOST_PAGES)
            pages += islice(tiff.pages, 1, _MOST_PAGES)
        if any(page.is_dng or page.photometric in _SENSORS for page in pages):
            raise UnreadableError(CAMERA_RAW)
        pages = [page for page in pages if not page.is_reduced and not page.is_mask] or pages[:1]
        _check_header(pages[0], tiff.filehandle.size)
        yield pages


def _check_header(page: tifffile.TiffPage, file_size: int) -> None:
    """Refuse a page that is unsupported, too large or cut short, before it is decoded."""
    check_size(page.imagewidth, page.imagelength)
    unsupported = None
    if page.photometric not in _COLOUR_SAMPLES:
        unsupported = f"colour space {getattr(page.photometric, 'name', page.photometric)}"
    elif page.photometric == PHOTOMETRIC.YCBCR and not (
        page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG) and page.planarconfig == 1
    ):
        unsupported = "raw YCbCr"
    elif page.compression not in tifffile.TIFF.DECOMPRESSORS:
        unsupported = f"compression {getattr(page.compression, 'name', page.compression)}"
    elif page.imagedepth != 1 or page.tiledepth != 1 or page.samplesperpixel > _MAX_SAMPLES:
        unsupported = f"depth slices or more than {_MAX_SAMPLES} channels"
    if unsupported:
        raise UnreadableError(f"TIFF with {unsupported} is not supported; save it as RGB or grey")
    if max(page.tilewidth, page.tilelength) > MAX_SIDE:
        raise ValueError("its tiles are impossibly large")
    if page.samplesperpixel < _COLOUR_SAMPLES[PHOTOMETRIC(page.photometric)]:
        raise ValueError("it has too few channels for its colour space")
    # tifffile fills what is missing with zeros.
    ends = [at + size for at, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
    if len(ends) < np.prod(page.chunked) or max(ends) > file_size:
        raise ValueError("the file ends before its pixels do")


def _colour(samples: Array, page: tifffile.TiffPage, icc: bytes | None) -> Array:
    """Grey or RGB, from the colour samples of a page in any supported colour space."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _palette(np.asarray(page.colormap).T)[samples[..., 0].astype(np.uint16)]
    # Packed RGB such as 5-6-5 has a tuple of widths, and tifffile has widened it already.
    values = _widened(samples, page.bitspersample)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return values.dtype.type(white(values.dtype)) - values
    if page.photometric != PHOTOMETRIC.SEPARATED:
        return values
    from texsynth_gl.files.codecs.pillow import inks_to_rgb

    return inks_to_rgb(values, icc)


def _palette(colours: Array) -> Array:
    """A (count, 3) palette at its true depth.

    TIFF's palettes have 16 bits, but most hold 8-bit colours: times 257, times 256, or unscaled.
    """
    high, low = np.divmod(colours, 256)
    if not high.any():
        return low.astype(np.uint8)
    if not low.any() or (low == high).all():
        return high.astype(np.uint8)
    return colours.astype(np.uint16)


def _widened(samples: Array, bits: object) -> Array:
    """The samples in one of our types, stretched to fill it if they have 4 or 12 `bits`, say."""
    values = standardise(samples)
    if samples.dtype.kind == "u" and isinstance(bits, int) and bits < 16 and bits != 8:
        return full_range(values, bits)
    return values

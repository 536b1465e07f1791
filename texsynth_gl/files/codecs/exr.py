"""OpenEXR, through the optional package of that name. Its colour is premultiplied by alpha."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import IO, Any, NamedTuple

import numpy as np

from texsynth_gl.files import profiles
from texsynth_gl.files.formats import FileLayout
from texsynth_gl.files.ownership import BLANK_SEAL, seal
from texsynth_gl.files.pixels import Decoded, UnreadableError, check_size, standardise
from texsynth_gl.image.picture import Alpha, Array, has_alpha
from texsynth_gl.threads import standard_error

NOT_INSTALLED = (
    'EXR needs an extra; run pip install ".[exr]" in a clone, or else pip install OpenEXR'
)

_CHANNEL_NAMES = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}
# The format has no way of its own to say that A is not opacity.
_ALPHA_ATTRIBUTE = "texsynth:alpha"
_LETTERS = {"red": "R", "green": "G", "blue": "B", "alpha": "A"}
# Layer names in order of preference: none, what renderers call the finished picture, and what they
# call the surface's colour.
_PICTURES = ("", "composite|combined|beauty|rgba?|image|c|final.*", ".*(albedo|col(ou?r)?)|diffuse")


class _ChannelGroup(NamedTuple):
    """The channels that make one picture (a layer, in EXR's terms), with their part's header."""

    name: str
    planes: list[Array]
    header: dict[str, Any]


def package() -> Any:
    """The OpenEXR module, or None if it is not installed."""
    try:
        import OpenEXR
    except ImportError:
        return None
    return OpenEXR


def decode(file: IO[bytes], format: str) -> Decoded:
    count = len(_headers(file))
    file.seek(0)
    with _muted():
        parts = package().File(file, separate_channels=True).parts
    if len(parts) < count:  # The library skips a damaged part and raises nothing.
        raise ValueError("its pixels can't be decoded")
    first, *others = sorted(_layers(parts), key=_rank)
    pixels, header, note = standardise(np.stack(first.planes, 2)), first.header, ""
    if others:
        listed = ", ".join(other.name or "an unnamed one" for other in others[:6])
        note = (
            f"has several layers; {first.name or 'the unnamed one'} is read, not {listed}. "
            "For another, save it as a file of its own"
        )
    icc = None
    if corners := header.get("chromaticities"):  # white comes last
        icc = profiles.described(pixels.shape[2], [*corners[6:], *corners[:6]], 1.0)
    elif header.get("colorInteropID") == "lin_ap1_scene":
        icc = profiles.described(pixels.shape[2], profiles.ACES_CG, 1.0)
    alpha: Alpha = "extra" if header.get(_ALPHA_ATTRIBUTE) == "data" else "premultiplied"
    return Decoded(pixels, icc, True, alpha if has_alpha(pixels) else "straight", note)


def size(file: IO[bytes], format: str) -> tuple[int, int]:
    return _size(_headers(file)[0])


def encode(file: IO[bytes], blocks: Iterator[Array], layout: FileLayout) -> None:
    (pixels,) = blocks
    openexr = package()
    header = {
        "compression": openexr.ZIP_COMPRESSION,
        "type": openexr.scanlineimage,
        "software": BLANK_SEAL,
    }
    if has_alpha(pixels) and layout.alpha_is_data:
        header[_ALPHA_ATTRIBUTE] = "data"
    elif has_alpha(pixels):
        pixels[..., :-1] *= pixels[..., -1:]
    names = _CHANNEL_NAMES[layout.channels]
    planes = {name: pixels[..., index].copy() for index, name in enumerate(names)}
    # In memory first: the library would turn a full disk into an error of its own, or lose it.
    encoded = io.BytesIO()
    openexr.File(header, planes).write(encoded)
    seal(encoded)
    file.write(encoded.getbuffer())


def _headers(file: IO[bytes]) -> list[dict[str, Any]]:
    """The header of each part of the file, with its size checked."""
    openexr = package()
    if openexr is None:
        raise UnreadableError(NOT_INSTALLED)
    with _muted():
        headers = [dict(part.header) for part in openexr.File(file, header_only=True).parts]
    for header in headers:
        check_size(*_size(header))
    return headers


def _size(header: dict[str, Any]) -> tuple[int, int]:
    (left, top), (right, bottom) = header["dataWindow"]
    return int(right) - int(left) + 1, int(bottom) - int(top) + 1


def _layers(parts: list[Any]) -> list[_ChannelGroup]:
    """Every group of channels that makes a picture, in any part."""
    found = []
    for part in parts:
        groups: dict[str, dict[str, Array]] = {}
        for name, channel in part.channels.items():
            layer, _, letter = name.rpartition(".")
            letter = _LETTERS.get(letter.lower(), letter.upper())
            groups.setdefault(layer, {})[letter] = channel.pixels
        for layer, planes in sorted(groups.items()):
            # With chroma channels, Y alone would pass for a grey picture, as it would beside X.
            grey = () if {"RY", "X"} & set(planes) else ("YA", "Y")
            choices = [list(planes)] if len(part.channels) == 1 else ["RGBA", "RGB", *grey]
            if letters := next((one for one in choices if set(one) <= set(planes)), None):
                name = layer or (part.name() if parts[1:] else "")
                found.append(
                    _ChannelGroup(name, [planes[letter] for letter in letters], part.header)
                )
    if not found:
        names = ", ".join(list(parts[0].channels)[:8])
        raise UnreadableError(f"its channels are {names}; save it with R, G and B, or Y")
    return found


def _rank(layer: _ChannelGroup) -> tuple[int, bool, bool]:
    """A sort key that puts the likeliest picture first.

    The name counts most. Then colour goes before grey, and vectors, which have negative values, go
    last.
    """
    word = re.sub("[^a-z]", "", layer.name.rpartition(".")[2].lower())
    rank = next((i for i, one in enumerate(_PICTURES) if re.fullmatch(one, word)), len(_PICTURES))
    grey = len(layer.planes) < 3 or np.array_equal(layer.planes[0], layer.planes[2])
    return rank, grey, bool(layer.planes[0].min() < 0)


@contextmanager
def _muted() -> Iterator[None]:
    """Silence the library during the block.

    It prints about damaged files, partly on standard output, where a picture may be going.
    """
    with standard_error, ExitStack() as undo:
        undo.enter_context(redirect_stdout(io.StringIO()))
        nowhere = os.open(os.devnull, os.O_WRONLY)
        undo.callback(os.close, nowhere)
        with suppress(OSError):  # A windowed program may have no standard error.
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            os.dup2(nowhere, 2)
        yield

"""OpenEXR, through the optional package of that name. Its colour is premultiplied by alpha."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import IO, Any

import numpy as np

from texsynth_gl.base.picture import Array, has_alpha
from texsynth_gl.files.formats import Layout
from texsynth_gl.files.pixels import Decoded, UnreadableError, check_size, standardise

NOT_INSTALLED = (
    'EXR needs an extra; run pip install ".[exr]" in a clone, or else pip install OpenEXR'
)

_CHANNEL_NAMES = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}
# The format has no way of its own to say that A is not opacity.
_ALPHA_ATTRIBUTE = "texsynth:alpha"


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
    channels = parts[0].channels
    pixels = standardise(np.stack([channels[name].pixels for name in _choose(list(channels))], 2))
    if not has_alpha(pixels):
        return Decoded(pixels, linear=True)
    is_data = parts[0].header.get(_ALPHA_ATTRIBUTE) == "data"
    return Decoded(pixels, linear=True, alpha="extra" if is_data else "premultiplied")


def encode(file: IO[bytes], blocks: Iterator[Array], layout: Layout) -> None:
    (pixels,) = blocks
    openexr = package()
    header = {"compression": openexr.ZIP_COMPRESSION, "type": openexr.scanlineimage}
    if has_alpha(pixels) and layout.alpha_is_data:
        header[_ALPHA_ATTRIBUTE] = "data"
    elif has_alpha(pixels):
        pixels[..., :-1] *= pixels[..., -1:]
    names = _CHANNEL_NAMES[layout.channels]
    planes = {name: pixels[..., index].copy() for index, name in enumerate(names)}
    # In memory first: the library would turn a full disk into an error of its own, or lose it.
    encoded = io.BytesIO()
    openexr.File(header, planes).write(encoded)
    file.write(encoded.getbuffer())


def _headers(file: IO[bytes]) -> list[dict[str, Any]]:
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


def _choose(names: list[str]) -> list[str]:
    """The channels that make the picture: those of the unnamed layer, or of the first in colour."""
    if len(names) == 1:
        return names
    layers = sorted({name[: name.rfind(".") + 1] for name in names})
    if "RY" not in names:  # With chroma channels, Y alone would pass for a grey picture.
        for layer in layers:
            for letters in ("RGBA", "RGB") if layer else ("RGBA", "RGB", "YA", "Y"):
                wanted = [layer + letter for letter in letters]
                if set(wanted) <= set(names):
                    return wanted
    raise UnreadableError(f"its channels are {', '.join(names[:8])}; save it with R, G and B, or Y")


@contextmanager
def _muted() -> Iterator[None]:
    """The library prints about damaged files, partly on standard output, where a picture may go."""
    with ExitStack() as undo:
        undo.enter_context(redirect_stdout(io.StringIO()))
        nowhere = os.open(os.devnull, os.O_WRONLY)
        undo.callback(os.close, nowhere)
        with suppress(OSError):  # A windowed program may have no standard error.
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            os.dup2(nowhere, 2)
        yield

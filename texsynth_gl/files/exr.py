"""OpenEXR, through the optional package of that name. Its colour is premultiplied by alpha."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import IO, Any

import numpy as np

from texsynth_gl.base.picture import Array, has_alpha
from texsynth_gl.files.formats import Layout
from texsynth_gl.files.pixels import (
    Decoded,
    UnreadableError,
    check_size,
    standardise,
    unpremultiply,
)

NOT_INSTALLED = 'EXR needs an extra; run pip install ".[exr]" in a clone of texsynth'

_CHANNEL_NAMES = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}


def package() -> Any:
    """The OpenEXR module, or None if it is not installed."""
    try:
        import OpenEXR
    except ImportError:
        return None
    return OpenEXR


def decode(file: IO[bytes]) -> Decoded:
    openexr = package()
    if openexr is None:
        raise UnreadableError(NOT_INSTALLED)
    with _muted():
        outline = openexr.File(file, header_only=True)
        for part in outline.parts:
            (left, top), (right, bottom) = part.header["dataWindow"]
            check_size(int(right) - int(left) + 1, int(bottom) - int(top) + 1)
        file.seek(0)
        parts = openexr.File(file, separate_channels=True).parts
    if len(parts) < len(outline.parts):  # The library skips a damaged part and raises nothing.
        raise ValueError("its pixels can't be decoded")
    channels = parts[0].channels
    planes = [channels[name].pixels for name in _choose(list(channels))]
    return standardise(unpremultiply(standardise(np.stack(planes, axis=2)))), None


def encode(file: IO[bytes], blocks: Iterator[Array], layout: Layout) -> None:
    (pixels,) = blocks
    if has_alpha(pixels):
        pixels[..., :-1] *= pixels[..., -1:]
    openexr = package()
    header = {"compression": openexr.ZIP_COMPRESSION, "type": openexr.scanlineimage}
    names = _CHANNEL_NAMES[layout.channels]
    planes = {name: pixels[..., index].copy() for index, name in enumerate(names)}
    # In memory first: the library would turn a full disk into an error of its own, or lose it.
    encoded = io.BytesIO()
    openexr.File(header, planes).write(encoded)
    file.write(encoded.getbuffer())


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

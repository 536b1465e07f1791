"""Telling the files that texsynth wrote from the user's own."""

import os
import re
import zlib
from pathlib import Path

MARK = "Made by texsynth"
BMP_MARK = b"txsy"  # its header has four spare bytes

_END_BYTES = 4096
_MARKS = (
    MARK.encode(),
    rb"\ABM....%b" % BMP_MARK,
    rb"\A(II|MM).*texsynth\0",  # TIFF's name for the software
    rb'"generator": "texsynth',
    # As these documents have always been written, and as no editor saves them again.
    rb'\[ext_resource type="Texture2D" path="[^\n]*" id="color"\]',
    rb'_surface" type="surfaceshader">\n    <input name="base" type="float" value="1.0" />',
)
# Earlier releases left no mark in a PNG. Other programs don't begin one with the quickest
# compression and the average of a row above that isn't there.
_UNMARKED_PNG = rb"\x89PNG.{29}(?:....iCCPICC profile.*?)?....IDAT(\x78[\x01\x5e].*)"


def is_ours(path: str | os.PathLike[str]) -> bool:
    """An editor that saves such a file again drops the mark, and so makes it the user's."""
    try:
        with Path(path).open("rb") as file:
            ends = file.read(_END_BYTES)
            if unmarked := re.match(_UNMARKED_PNG, ends, re.S):
                return zlib.decompressobj().decompress(unmarked[1], 1) == b"\3"
            file.seek(max(len(ends), file.seek(0, os.SEEK_END) - _END_BYTES))
            ends += file.read()
    except (OSError, zlib.error):
        return False
    return any(re.search(mark, ends, re.S) for mark in _MARKS)

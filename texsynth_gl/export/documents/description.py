"""What a document is written from."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from texsynth_gl.image.geometry import Pair


class Description(NamedTuple):
    """A material as a document describes it.

    `files` names the picture in each slot of the preset. They lie beside the document.
    `linear` are the slots whose colour is not sRGB, and `tiles` says along which axes it repeats.
    """

    name: str
    files: Mapping[str, str]
    size: Pair
    tiles: tuple[bool, bool]
    linear: frozenset[str]
    transparency: Literal["none", "cut", "blend"]

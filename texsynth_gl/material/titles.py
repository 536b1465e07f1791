"""What a person would call a material."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath

from texsynth_gl.material.images import Images
from texsynth_gl.material.roles import in_set


def shared_start(names: Sequence[str]) -> str:
    """The whole words that they all begin with, and the mark after those."""
    words = zip(*(re.findall(r"[^\W_]*[\W_]", f"{name}_") for name in names), strict=False)
    return "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, words))


def title_of(images: Images, index: int = 0) -> str:
    """A photo's name, or a material's without the word for its colours."""
    first = images.exemplars[index]
    path = PurePath(first.name)
    if not in_set(first):
        return path.stem
    files = [PurePath(group[index].name) for group in images.maps.values()]
    stems = [file.stem for file in (path, *files) if file.suffix]
    return shared_start(stems).rstrip("_-. ") or path.parent.stem or path.stem

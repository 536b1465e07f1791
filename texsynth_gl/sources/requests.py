"""Options that are worked out from others, such as `inpaint` border.

A texture remembers them as they were asked for, so that the order of its changes doesn't matter.
"""

from collections.abc import Mapping
from typing import Any

# By the option and the word that it was given, the options that call for working it out again.
_DEPENDS = {
    ("inpaint", "border"): {"exemplar", "crop", "corners", "tile"},
    ("inpaint", "alpha"): {"exemplar"},
    ("labels", "auto"): {"exemplar", "alpha", "roles"},
    ("alpha", "data"): {"exemplar", "maps"},
    ("alpha", "opacity"): {"exemplar", "maps"},
}


def repeated(asked: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """`options`, and whatever was `asked` earlier that must be worked out again."""
    again = {name: word for name, word in asked.items() if _depends(name, word) & set(options)}
    if asked.get("inpaint") == "border" and ("inpaint" in again or "inpaint" in options):
        again["tile"] = asked.get("tile")  # not the one that the border chose
    return again | dict(options)


def remembered(asked: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**asked, **options}
    return {
        name: value for name, value in merged.items() if name == "tile" or _depends(name, value)
    }


def _depends(name: str, value: object) -> set[str]:
    return _DEPENDS.get((name, value.partition(":")[0]), set()) if isinstance(value, str) else set()

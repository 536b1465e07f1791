"""A scan's size in metres, from the JSON file that came with it or from its name."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.geometry import Pair
from texsynth_gl.material.roles import MapPicture
from texsynth_gl.material.sets.listing import MapFile
from texsynth_gl.spelling import METRES

_MOST_BYTES = 1 << 22  # a larger JSON file is no sidecar
_WIDTHS = 1e-4, 1e6  # in metres: the bounds of the option `real_width`
# The keys that hold a size, with the metres in a number that has no unit: two of Megascans, then
# Poly Haven's and ambientCG's.
_KEYS = {"scanarea": 1, "physicalsize": 1, "dimensions": 0.001, "dimensionx": 0.01}
_NUMBER, _UNIT = r"\d*[.,]?\d+", "|".join(METRES)
_SIZE = re.compile(
    rf"(?<![\d.])(?P<first>{_NUMBER})\s*(?P<own>{_UNIT})?\s*"
    rf"(?:[x×*]\s*(?P<second>{_NUMBER})\s*(?P<unit>{_UNIT})?)?(?![a-z\d])",
    re.IGNORECASE,
)


def measured(colours: MapPicture, file: MapFile) -> MapPicture:
    """The `colours` of `file` with their real width, if a sidecar or the file's name gives it."""
    for sidecar in file.sidecars:
        if width := _width_in_sidecar(sidecar, colours.size):
            left_out = tuple(one for one in colours.left_out if one[0] != sidecar.short_name)
            return replace(colours, real_width=width, left_out=left_out)
    width = _width_in_name(file.stem, colours.size)
    return replace(colours, real_width=width) if width else colours


def _width_in_sidecar(sidecar: MapFile, size: Pair) -> float | None:
    try:
        entries = list(_sizes_in(sidecar.open_with(_document)))
    except (OSError, InputError):
        return None  # downloads hold other files of this suffix too
    except (ValueError, RecursionError) as error:
        warn(f"the size in {sidecar.name} is ignored, as that is not valid JSON: {error}")
        return None
    for key, value in entries:
        text = "x".join(map(str, value[:2])) if isinstance(value, list) else str(value)
        if (found := _SIZE.fullmatch(text.strip())) and (width := _width(found, _KEYS[key], size)):
            return width
    if entries:
        warn(f"{sidecar.name} has {entries[0][1]!r:.40} for a size, not one such as '2x2 m'")
    return None


def _document(source: str | BinaryIO, _: str = "") -> Any:
    """The parsed file, or None if it mentions no size, and so is not worth a warning."""
    with Path(source).open("rb") if isinstance(source, str) else source as stream:
        data = stream.read(_MOST_BYTES)
    letters = re.sub(rb"[\W_]", b"", data.lower())
    has_size = len(data) < _MOST_BYTES and any(key.encode() in letters for key in _KEYS)
    return json.loads(data) if has_size else None


def _sizes_in(node: Any) -> Iterator[tuple[str, Any]]:
    """Each of `_KEYS` that has a value anywhere in a document, and that value."""
    if isinstance(node, dict):
        # Megascans lists its facts as {"key": ..., "value": ...}.
        for key, value in (node.get("key"), node.get("value")), *node.items():
            if value and (plain := re.sub(r"[\W_]", "", str(key).lower())) in _KEYS:
                yield plain, value
        node = list(node.values())
    for inner in node if isinstance(node, list) else ():
        yield from _sizes_in(inner)


def _width_in_name(stem: str, size: Pair) -> float | None:
    """From a name such as Gravel_0.50x0.50_1K or Wall_2x2m.

    Whole numbers with no unit may count pixels or tiles, and centimetres often measure one tile.
    So those are ignored, except in the names of Textures.com, which always count metres.
    """
    for found in _SIZE.finditer(stem):
        if not found["second"]:
            continue
        sides, unit = _sides(found), (found["unit"] or "").lower()
        decimal = "." in found["first"] and "." in found["second"]
        sure = unit == "m" or (not unit and (decimal or stem.lower().startswith("texturescom")))
        if sure and 0 < max(sides) < 128:
            same_shape = abs(min(sides) / max(sides) - min(size) / max(size)) < 0.05
            return _width(found, 1, size) if same_shape else None
    return None


def _sides(found: re.Match[str]) -> list[float]:
    return [float(side.replace(",", ".")) for side in found.group("first", "second") if side]


def _width(found: re.Match[str], unit: float, size: Pair) -> float | None:
    """The width in metres, if plausible. Vendors give the sides in either order, so a picture that
    isn't square decides which is its width."""
    sides, named = _sides(found), found["unit"] or found["own"]
    width = sides[0] if size[0] == size[1] else max(sides) if size[0] > size[1] else min(sides)
    width = round(width * (METRES[named.lower()] if named else unit), 9)
    return width if _WIDTHS[0] <= width <= _WIDTHS[1] else None

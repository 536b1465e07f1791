"""How options are spelled as flags: the command reads this way, and the viewer writes it.

The ranges of values are the library's to check.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from texsynth_gl.image.geometry import Pair
from texsynth_gl.settings import Feature, Reroll

_BY = r"\s*[xX×*]\s*"
# Options whose flag is given once for each item.
_SINGULAR = {"maps": "map", "features": "feature", "rerolls": "reroll", "roles": "role"}


class Form(NamedTuple):
    """A value that is more than a number or a word. `read` raises ValueError for other text."""

    pattern: str
    example: str
    read: Callable[[str], object]
    write: Callable[[Any], str]


def flag(name: str) -> str:
    *first, last = name.split("_")
    return "--" + "-".join([*first, _SINGULAR.get(last, last)])


def negated(name: str) -> str:
    return flag(f"no_{name}")


def words(options: Mapping[str, Any]) -> Iterator[str]:
    """The arguments that give these options. A value is joined on, as it may begin with a minus."""
    for name, value in options.items():
        if name == "extend":  # its flag takes a margin, which a size and an origin overrule
            yield f"{flag(name)}=0"
        elif isinstance(value, bool):
            yield flag(name) if value else negated(name)
        else:
            write = FORMS[name].write if name in FORMS else str
            items = value.items() if isinstance(value, Mapping) else value
            for item in items if name in _SINGULAR else [value]:
                yield f"{flag(name)}={write(item)}"


def _size(text: str) -> Pair:
    sides = [int(side) for side in re.split(_BY, text)]
    width, height = sides * 2 if len(sides) == 1 else sides
    return width, height


def _point(text: str) -> Pair:
    x, y = map(int, text.split(","))
    return x, y


def _crop(text: str) -> tuple[int, ...]:
    x, y, width, height = map(int, text.split(","))
    return x, y, width, height


def _corners(text: str) -> tuple[Pair, ...]:
    first, second, third, fourth = map(_point, text.split(":"))
    return first, second, third, fourth


def _randomness(text: str) -> float | tuple[float, ...]:
    return tuple(map(float, text.removesuffix(",").split(","))) if "," in text else float(text)


def _lattice(text: str) -> str | tuple[float, float]:
    if text.lower() in ("auto", "off"):
        return text.lower()
    across, down = map(float, re.split(_BY, text))
    return across, down


def _tile(text: str) -> str | Pair:
    return text.lower() if text.lower() in ("both", "x", "y", "off") else _size(text)


def _feature(text: str) -> Feature:
    source, position, radii, *free = text.split(":")
    inner, *outer = map(int, radii.split(","))
    if outer[1:] or free[1:]:
        raise ValueError(text)
    freed = int(free[0]) if free else 0
    return Feature(_point(source), _point(position), inner, outer[0] if outer else None, freed)


def _reroll(text: str) -> Reroll:
    position, radius, *number = text.split(":")
    if number[1:]:
        raise ValueError(text)
    return Reroll(_point(position), int(radius), int(number[0]) if number else 0)


def _role(text: str) -> tuple[str, str]:
    name, role = text.rsplit("=", 1)
    return name, role


def _write_by(value: str | tuple[float, float]) -> str:
    return value if isinstance(value, str) else "x".join(map(str, value))


def _write_list(values: tuple[float, ...]) -> str:
    return ",".join(map(str, values))


def _write_points(points: tuple[Pair, ...]) -> str:
    return ":".join(map(_write_list, points))


def _write_randomness(value: float | tuple[float, ...]) -> str:
    return _write_list(value) + "," * (len(value) == 1) if isinstance(value, tuple) else str(value)


def _write_feature(feature: Feature) -> str:
    radii = (feature.radius, feature.outer) if feature.outer else (feature.radius,)
    text = ":".join(map(_write_list, (feature.source, feature.position, radii)))
    return f"{text}:{feature.free}" if feature.free else text


def _write_reroll(reroll: Reroll) -> str:
    text = f"{_write_list(reroll.position)}:{reroll.radius}"
    return f"{text}:{reroll.number}" if reroll.number else text


_SIZE = Form("N|WxH", "1024 or 1024x768", _size, _write_by)
FORMS = {
    "size": _SIZE,
    "canvas": _SIZE,
    "origin": Form("X,Y", "-300,40", _point, _write_list),
    "crop": Form("X,Y,W,H", "200,100,800,600", _crop, _write_list),
    "corners": Form("X,Y:X,Y:X,Y:X,Y", "90,20:700,40:780,560:10,590", _corners, _write_points),
    "randomness": Form("R|R0,R1,...", "0.5 or 1,0.2,0", _randomness, _write_randomness),
    "lattice": Form("auto|off|NXxNY", "4x10, or 0x10 for rows only", _lattice, _write_by),
    "tile": Form("both|x|y|off|WxH", "both", _tile, _write_by),
    "rerolls": Form("X,Y:R[:N]", "500,300:80", _reroll, _write_reroll),
    "roles": Form("NAME=ROLE", "bump=height", _role, "=".join),
    "features": Form("UX,UY:PX,PY:R[,OUTER][:FREE]", "120,80:500,300:24", _feature, _write_feature),
}

"""How the library's options are spelt as flags, in both directions.

The command reads flags by these rules, and the viewer writes them to show a texture's command line.
Only the syntax is checked here; the library checks the ranges of values.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from texsynth_gl.image.geometry import Pair
from texsynth_gl.settings import Feature, Reroll

_BY = r"\s*[xX×*]\s*"  # between a width and a height
METRES = {"mm": 0.001, "cm": 0.01, "km": 1000, "m": 1, "in": 0.0254, "ft": 0.3048}  # in each unit
# Options that hold several items. Their flag is singular, and is given once for each item.
REPEATED = {"maps": "map", "features": "feature", "rerolls": "reroll", "roles": "role"}


class Syntax(NamedTuple):
    """How one compound value, such as a size or a feature, is written on the command line.

    `pattern` and `example` appear in help and errors. `read` parses text, and raises ValueError if
    it doesn't fit. `write` is its inverse.
    """

    pattern: str
    example: str
    read: Callable[[str], object]
    write: Callable[[Any], str]


def flag(name: str) -> str:
    """The flag for an option: sample_mask gives --sample-mask, and features gives --feature."""
    *first, last = name.split("_")
    return "--" + "-".join([*first, REPEATED.get(last, last)])


def negated(name: str) -> str:
    """The flag that turns a switch off, such as --no-feather."""
    return flag(f"no_{name}")


def words(options: Mapping[str, Any]) -> Iterator[str]:
    """The arguments that give these options. Each is --flag=VALUE, as a value may start with -."""
    for name, value in options.items():
        if name == "extend":  # its flag takes a margin, which a size and an origin overrule
            yield f"{flag(name)}=0"
        elif isinstance(value, bool):
            yield flag(name) if value else negated(name)
        else:
            write = SYNTAXES[name].write if name in SYNTAXES else str
            items = value.items() if isinstance(value, Mapping) else value
            for item in items if name in REPEATED else [value]:
                yield f"{flag(name)}={write(item)}"


def _read_size(text: str) -> Pair:
    """WxH, or one number for a square."""
    sides = [int(side) for side in re.split(_BY, text)]
    width, height = sides * 2 if len(sides) == 1 else sides
    return width, height


def _read_point(text: str) -> Pair:
    x, y = map(int, text.split(","))
    return x, y


def _read_crop(text: str) -> tuple[int, ...]:
    x, y, width, height = map(int, text.split(","))
    return x, y, width, height


def _read_corners(text: str) -> tuple[Pair, ...]:
    first, second, third, fourth = map(_read_point, text.split(":"))
    return first, second, third, fourth


def _read_randomness(text: str) -> float | tuple[float, ...]:
    """One number for all levels, or a list for each. A trailing comma makes a list of one."""
    return tuple(map(float, text.removesuffix(",").split(","))) if "," in text else float(text)


def _read_lattice(text: str) -> str | tuple[float, float]:
    if text.lower() in ("auto", "off"):
        return text.lower()
    across, down = map(float, re.split(_BY, text))
    return across, down


def _read_tile(text: str) -> str | Pair:
    return text.lower() if text.lower() in ("both", "x", "y", "off") else _read_size(text)


def _read_feature(text: str) -> Feature:
    source, position, radii, *free = text.split(":")
    inner, *outer = map(int, radii.split(","))
    if outer[1:] or free[1:]:
        raise ValueError(text)
    freed = int(free[0]) if free else 0
    places = _read_point(source), _read_point(position)
    return Feature(*places, inner, outer[0] if outer else None, freed)


def _read_reroll(text: str) -> Reroll:
    position, radius, *number = text.split(":")
    if number[1:]:
        raise ValueError(text)
    return Reroll(_read_point(position), int(radius), int(number[0]) if number else 0)


def _read_metres(text: str) -> float:
    """A number of metres, or of another unit that follows it."""
    unit = next((unit for unit in METRES if text.lower().endswith(unit)), "")
    return round(float(text.lower().removesuffix(unit)) * METRES.get(unit, 1), 12)


def _read_density(text: str) -> float:
    """Pixels in a metre, or in another unit as in 10.24px/cm."""
    pixels, _, unit = text.lower().partition("/")
    return float(pixels.strip().removesuffix("px")) / _read_metres(f"1 {unit.strip()}")


def _read_role(text: str) -> tuple[str, str]:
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


# By the name of the option. A number, a switch or a choice of words needs no entry.
_SIZE = Syntax("N|WxH", "1024, 1024x768 or 3mx2m", _read_size, _write_by)
_POINT = Syntax("X,Y", "-300,40", _read_point, _write_list)
SYNTAXES = {
    "size": _SIZE,
    "canvas": _SIZE,
    "origin": _POINT,
    "position": _POINT,
    "real_width": Syntax("METRES", "0.5 or 50cm", _read_metres, str),
    "density": Syntax("PX/M", "512 or 5.12px/cm", _read_density, str),
    "crop": Syntax("X,Y,W,H", "200,100,800,600", _read_crop, _write_list),
    "corners": Syntax(
        "X,Y:X,Y:X,Y:X,Y", "90,20:700,40:780,560:10,590", _read_corners, _write_points
    ),
    "randomness": Syntax("R|R0,R1,...", "0.5 or 1,0.2,0", _read_randomness, _write_randomness),
    "lattice": Syntax("auto|off|NXxNY", "4x10, or 0x10 for rows only", _read_lattice, _write_by),
    "tile": Syntax("both|x|y|off|WxH", "both", _read_tile, _write_by),
    "rerolls": Syntax("X,Y:R[:N]", "500,300:80", _read_reroll, _write_reroll),
    "roles": Syntax("NAME=ROLE", "bump=height", _read_role, "=".join),
    "features": Syntax(
        "UX,UY:PX,PY:R[,OUTER][:FREE]", "120,80:500,300:24", _read_feature, _write_feature
    ),
}

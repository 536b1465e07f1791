"""Each engine's text files, from templates/. All but Blender's include surface.glsl.j2."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, get_args

import msgspec
import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.export.shader import EngineName
from texsynth_gl.export.shader.description import PREFIX, Description

# Each engine has a folder of templates. All but those that start with _ become files.
ENGINES: tuple[str, ...] = get_args(EngineName)
_TEMPLATES = Path(__file__).with_name("templates")
_EACH_PICTURE = "PICTURE"  # in a template's name

_TO_HLSL = (
    (r"\bvec(\d)\((-?[\d.]+)\)", r"((float\1)\2)"),  # it has no constructor from one number
    (r"\bvec(\d)\b", r"float\1"),
    (r"\bivec(\d)\b", r"int\1"),
    (r"([\w.]+ == [\w.]+) \?", r"all(\1) ?"),  # it compares vectors part by part
    (r"\bmix\b", "lerp"),
    (r"\bfract\b", "frac"),
    (r"\bdFd([xy])\b", r"dd\1"),
    (r"\btexelFetch\b", "TEXSYNTH_TEXEL"),
    (r"\btextureLod\b", "TEXSYNTH_LEVEL"),
    (r"\btextureGrad\b", "TEXSYNTH_GRAD"),
)


def checked(engine: object) -> str:
    if not isinstance(engine, str) or engine.lower() not in ENGINES:
        raise InputError(f"`engine` can't be {engine!r:.60}: choose from {', '.join(ENGINES)}")
    return engine.lower()


def texts(description: Description) -> dict[str, str]:
    """By the name of their file."""
    if description.wide and description.engine == "blender":
        warn("in Blender this scene's soft seams are a little crisper than in a render")
    values = msgspec.structs.asdict(description) | {"prefix": PREFIX}
    # A folder's name may hold anything, and it goes into comments and strings.
    values["name"] = name = re.sub(r"[^\w .+-]+", "_", description.name).strip() or "texsynth"
    described = msgspec.json.encode(msgspec.structs.replace(description, name=name))
    result = {"shader.json": msgspec.json.format(described.decode(), indent=2) + "\n"}
    for path in sorted((_TEMPLATES / description.engine).glob("[!_]*.j2")):
        template = _environment().get_template(f"{description.engine}/{path.name}")
        for picture in description.samplers.values() if _EACH_PICTURE in path.stem else [None]:
            file = path.stem.replace(_EACH_PICTURE, picture.file) if picture else path.stem
            result[file] = template.render(values, picture=picture)
    for path in (_TEMPLATES / description.engine).glob("*.py"):
        result[path.name] = path.read_text("utf-8")
    return result


@cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"vec2": _vec2, "over": _over, "hlsl": _hlsl}
    return environment


def _vec2(pair: Sequence[float]) -> str:
    """To single precision."""
    x, y = (np.format_float_positional(np.float32(value), trim="0") for value in pair)
    return f"vec2({x}, {y})"


def _over(pair: Sequence[float], other: Sequence[float]) -> tuple[float, float]:
    return pair[0] / other[0], pair[1] / other[1]


def _hlsl(glsl: str) -> str:
    for pattern, replacement in _TO_HLSL:
        glsl = re.sub(pattern, replacement, glsl)
    return glsl

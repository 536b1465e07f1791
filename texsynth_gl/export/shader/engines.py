"""Writes each engine's text files from the Jinja templates in templates/.

All engines but Blender share one shader body, surface.glsl.j2, which is translated for HLSL.
Blender gets a script that builds the same look-up from nodes.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

import msgspec
import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.export.shader import EngineName, MappingName
from texsynth_gl.export.shader.description import (
    LookupSpec,
    MapSpec,
    StoredChannel,
    SurfaceSpec,
    megabytes,
)
from texsynth_gl.files.ownership import BLANK_SEAL

# Each engine has a folder of templates. All but those that start with _ become files.
ENGINES: tuple[str, ...] = get_args(EngineName)
_TEMPLATES = Path(__file__).with_name("templates")
_EACH_PICTURE = "PICTURE"  # a template with this in its name is filled once for each picture
# GLSL reserves names that start with gl_ or hold two underscores in a row.
_PREFIX = re.compile(r"(?!(?i:gl)(_|$))[A-Za-z](_?[A-Za-z0-9]){0,31}_?")
# What the exported README calls each channel of a map, where that is not just the map's name.
_CHANNEL_WORDS = {
    "color": ["colour"] * 3 + ["opacity"],
    "normal": ["normals with green up"] * 3,
    "solid": ["opacity"],
    "orm": ["occlusion", "roughness", "metalness"],
}

# Patterns and replacements that translate the little of GLSL that the templates use.
_TO_HLSL = (
    (r"\bvec(\d)\((-?[\d.]+)\)", r"((float\1)\2)"),  # HLSL has no vec3(1.0)
    (r"\bvec(\d)\b", r"float\1"),
    (r"\bivec(\d)\b", r"int\1"),
    (r"([\w.]+ == [\w.]+) \?", r"all(\1) ?"),  # HLSL's == gives a vector
    (r"\bmix\b", "lerp"),
    (r"\bfract\b", "frac"),
    (r"\bdFd([xy])\b", r"dd\1"),
    (r"\btexelFetch\b", "TEXSYNTH_TEXEL"),
    (r"\btextureLod\b", "TEXSYNTH_LEVEL"),
    (r"\btextureGrad\b", "TEXSYNTH_GRAD"),
)


@dataclass(frozen=True)
class ShaderTarget:
    """The user's choices for a shader, checked, with `engine` and `mapping` in lower case."""

    engine: str
    mapping: str
    prefix: str | None

    def __post_init__(self) -> None:
        for name, choices in (("engine", ENGINES), ("mapping", get_args(MappingName))):
            word = getattr(self, name)
            if not isinstance(word, str) or word.lower() not in choices:
                raise InputError(
                    f"`{name}` can't be {word!r:.60}: choose from {', '.join(choices)}"
                )
            object.__setattr__(self, name, word.lower())
        prefix = self.prefix
        if prefix is not None and not (isinstance(prefix, str) and _PREFIX.fullmatch(prefix)):
            raise InputError(
                f"the prefix can't be {prefix!r:.60}: give a name such as rock_2, of letters, "
                "digits and single underscores, that starts with a letter but not with gl_"
            )

    @property
    def stem(self) -> str:
        """Starts the shader's names. It ends in texsynth, so that no prefix makes it a keyword."""
        return f"{self.prefix.rstrip('_')}_texsynth" if self.prefix else "texsynth"

    @property
    def maps(self) -> tuple[str, ...] | None:
        """The maps that the engine's own material uses, or None if the user gets every map."""
        lit = self.engine in ("threejs", "godot", "godot4")
        return ("color", "normal", "orm", "emission") if lit else None

    @property
    def powers_of_two(self) -> bool:
        """Whether pages need such sides: Unreal before 5.1 makes no mipmaps for other sizes."""
        return self.engine == "hlsl"


def text_files(description: SurfaceSpec) -> dict[str, str]:
    """The text of each file besides the pictures, by the file's name."""
    engine = description.engine
    if description.wide and engine == "blender":
        warn("in Blender this scene's soft seams are a little crisper than in a render")
    # A folder's name may hold anything, and it goes into comments and strings.
    name = re.sub(r"[^\w .+-]+", "_", description.name).strip() or "texsynth"
    description = msgspec.structs.replace(description, name=name)
    contents = _contents(description)
    for lookup, cover in description.overlays:
        contents |= _contents(lookup) | {cover.picture: "Where the overlay lies"}
    values = msgspec.structs.asdict(description) | {
        "base": description,
        "wanted": description.outputs,
        "controls": _controls(description),
        "contents": contents,
        "megabytes": megabytes(description.samplers.values()),
        "space": "object" if description.mapping == "object" else "world",
        "live": {cover.live: cover.share for _, cover in description.overlays if cover.live},
    }
    sealed = msgspec.structs.asdict(description) | {"seal": BLANK_SEAL}
    described = msgspec.json.format(msgspec.json.encode(sealed).decode(), indent=2)
    result, folder = {"shader.json": described + "\n"}, engine.removesuffix("4")
    for path in sorted((_TEMPLATES / folder).glob("[!_]*.j2")):
        if engine == "godot4" and "godot3" in path.name:
            continue
        template = _environment().get_template(f"{folder}/{path.name}")
        for picture in description.samplers.values() if _EACH_PICTURE in path.stem else [None]:
            file = path.stem.replace(_EACH_PICTURE, picture.file) if picture else path.stem
            result[file] = template.render(values, picture=picture)
    if engine == "blender":
        result["material.py"] = _blender_script()
    return result


def _controls(description: SurfaceSpec) -> dict[str, tuple[str, str]]:
    """The type and first value of each uniform that adjusts the surface."""
    controls = {"tint": ("vec3", "vec3(1.0, 1.0, 1.0)")}
    if "normal" in description.maps:
        controls["normal_strength"] = "float", "1.0"
    controls["roughness"] = "float", "1.0"
    if description.mapping != "uv":
        size = _number(description.real_width or 2)  # in metres
        controls |= {"size": ("float", size), "offset": ("vec3", "vec3(0.0, 0.0, 0.0)")}
    return controls


def _contents(lookup: LookupSpec) -> dict[str, str]:
    """What each of a layer's pictures holds, in words for the exported README."""
    words_by_page: dict[str, dict[int, str]] = {page: {} for page in lookup.pages}
    for name, map in lookup.maps.items():
        for word, one in zip(_CHANNEL_WORDS.get(name, [name] * 4), map.channels, strict=False):
            if isinstance(one, StoredChannel):
                words_by_page[one.page][one.channel] = word
    result = {lookup.index: "Which part of the exemplar lies where, and what hides the seams"}
    for page, words in words_by_page.items():
        runs = groupby(sorted(words), words.get)
        result[page] = ", ".join(f"{''.join('RGBA'[n] for n in run)}: {word}" for word, run in runs)
    return result


def _blender_script() -> str:
    """The Blender modules joined into one, as Blender's Text Editor runs only a single file."""
    names = "nodes", "lookup", "layers", "projection", "material"
    modules = (_TEMPLATES / "blender" / f"{name}.py" for name in names)
    script = "\n\n".join(module.read_text("utf-8") for module in modules)
    return re.sub(r"^from \.\w+ import (\([^)]*\)|.*)\n", "", script, flags=re.MULTILINE)


@cache
def _environment() -> Any:
    """Jinja, with the filters below, which write numbers and maps as GLSL."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"vec2": _vec2, "over": _divided, "hlsl": _hlsl}
    environment.filters |= {"values": _values, "rises": _offsets, "number": _number}
    return environment


def _number(value: float) -> str:
    """A GLSL float literal, with the digits that single precision needs."""
    return np.format_float_positional(np.float32(value), trim="0")


def _vec2(pair: Sequence[float]) -> str:
    return f"vec2({_number(pair[0])}, {_number(pair[1])})"


def _divided(pair: Sequence[float], other: Sequence[float]) -> tuple[float, float]:
    return pair[0] / other[0], pair[1] / other[1]


def _values(map: MapSpec) -> str:
    """GLSL for a map's value as a vec4, from the pages that hold its channels."""
    return _vec4(map, "1.0", lambda one: f"{one.page}_page.{'rgba'[one.channel]}", _number)


def _offsets(map: MapSpec) -> str:
    """GLSL for a map's offsets as a vec4: from the index's planes, which the shader calls rise, and
    from the table of drift."""

    def offset(one: StoredChannel) -> str:
        if one.offset is None:
            return "0.0"
        drift = (
            f" + dot(drift, vec3({', '.join(_number(n) for n in one.drift)}))" if one.drift else ""
        )
        return f"rise{one.offset // 3}.{'rgb'[one.offset % 3]}{drift}"

    return _vec4(map, "0.0", offset, lambda _: "0.0")


def _vec4(
    map: MapSpec,
    alpha: str,
    stored: Callable[[StoredChannel], str],
    constant: Callable[[float], str],
) -> str:
    """A vec4 constructor for a map. A single channel fills RGB, and `alpha` stands in for none."""
    parts = [constant(one) if isinstance(one, float) else stored(one) for one in map.channels]
    return f"vec4({', '.join([*parts * (3 if len(parts) == 1 else 1), alpha][:4])})"


def _hlsl(glsl: str) -> str:
    for pattern, replacement in _TO_HLSL:
        glsl = re.sub(pattern, replacement, glsl)
    return glsl

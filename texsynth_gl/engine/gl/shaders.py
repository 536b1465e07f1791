"""Shader files to programs, with errors that name the real file and line."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import moderngl

from texsynth_gl import resources
from texsynth_gl.engine.gl import faults
from texsynth_gl.engine.gl.calls import Calls
from texsynth_gl.engine.gl.relaying import relayed

_INCLUDE = re.compile(r'#include "(.+)"')
_SAMPLER = re.compile(r"^uniform [iu]?sampler2D ([\w, ]+);", re.MULTILINE)
# Mesa and AMD write 0:14, NVIDIA writes 0(14).
_PLACE = re.compile(r"\b\d+[:(](\d+)\)?")
# Mesa drops the file number that #line can give, so the line number carries the file's too.
_LINES_PER_FILE = 1000


def expand(path: Path, defines: Mapping[str, object]) -> tuple[str, list[Path]]:
    """The source with its includes, and the files in the order that `#line` numbers them."""
    files = [path]
    version, *lines = path.read_text("utf-8").splitlines()
    result = [version, *(f"#define {name} {value}" for name, value in defines.items()), "#line 2"]
    for number, line in enumerate(lines, 2):
        if included := _INCLUDE.fullmatch(line):
            files.append(path.with_name(included[1]))
            text = files[-1].read_text("utf-8")
            first = _LINES_PER_FILE * (len(files) - 1) + 1
            result += [f"#line {first}", text, f"#line {number + 1}"]
        else:
            result.append(line)
    # Some drivers refuse anything but ASCII, even in comments.
    return "\n".join(result).encode("ascii", "replace").decode(), files


def is_llvmpipe(context: moderngl.Context) -> bool:
    return "llvmpipe" in context.info["GL_RENDERER"]


class Shader:
    """A fragment shader that is drawn over the whole viewport."""

    def __init__(self, context: moderngl.Context, name: str, defines: Mapping[str, int]) -> None:
        folder = resources.folder("shaders")
        source, files = expand(folder / f"{name}.frag", defines)
        source, numbers = relayed(source) if is_llvmpipe(context) else (source, [])
        self._relayed = {number: f"given_{number}" for _, number in numbers}
        listed = " ".join(f"apply({kind}, {n}, {self._relayed[n]})" for kind, n in numbers)
        corners = expand(folder / "screen.vert", {"FOR_EACH_NUMBER(apply)": listed})[0]
        try:
            self._program = context.program(corners, source)
        except moderngl.Error as error:
            raise faults.DriverError(f"cannot compile {_located(str(error), files)}") from error
        self._context, self._calls, self._name = context, Calls(context), name
        self._doing = f"drawing {name}.frag"
        self._triangle = context.vertex_array(self._program, [])
        # A relayed uniform is given under the name that the fragment shader knows it by.
        given = {alias: name for name, alias in self._relayed.items()}
        members = ((name, self._program[name]) for name in self._program)
        uniforms = {
            given.get(name, name): one for name, one in members if isinstance(one, moderngl.Uniform)
        }
        declared = ", ".join(_SAMPLER.findall(source)).split(", ")
        self._samplers = [name for name in uniforms if name in declared]
        for unit, name in enumerate(self._samplers):
            uniforms.pop(name).value = unit
        self._numbers = uniforms
        self._values: list[object] = [None] * len(uniforms)

    def draw(self, target: moderngl.Framebuffer, /, **values: Any) -> None:
        """With uniforms and textures by name. Those that this variant doesn't use are skipped."""
        for unit, name in enumerate(self._samplers):
            if texture := values.get(name):
                texture.mglo.use(unit)
        given = list(map(values.get, self._numbers))
        if given != self._values:
            for uniform, old, new in zip(self._numbers.values(), self._values, given, strict=True):
                if new != old and new is not None:
                    uniform.value = new
            self._values = given
        target.use()
        self._calls.draw_triangle(self._triangle)
        faults.check(self._context, self._doing)


def _located(log: str, files: list[Path]) -> str:
    for line in log.splitlines():
        if place := _PLACE.search(line):
            file, number = divmod(int(place[1]), _LINES_PER_FILE)
            return f"{files[min(file, len(files) - 1)].name}:{number}{line[place.end() :]}"
    return f"{files[0].name}: {' '.join(log.split())}"

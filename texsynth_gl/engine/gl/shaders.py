"""From the files in shaders/ to programs, with errors that name the real file and line.

Beside GLSL's own directives, a file may have two more:

    #include "fetch.glsl"
    #from texsynth_gl.engine.packing import PINNED, SEAM

The second declares Python's constants in GLSL, so that a number that both need is written once.
"""

import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import moderngl
import numpy as np

from texsynth_gl import resources
from texsynth_gl.engine.gl import faults
from texsynth_gl.engine.gl.calls import UnlockedCalls

_INCLUDE = re.compile(r'#include "(.+)"')
_IMPORT = re.compile(r"^#from (texsynth_gl[\w.]+) import (.+)", re.MULTILINE)
_UNIFORMS = re.compile(r"^uniform (\w+) ([^;]+);", re.MULTILINE)
_NAME = re.compile(r"\w+")
_NUMBER = re.compile(r"^uniform (u?int|[iu]?vec\d) (\w+);", re.MULTILINE)
_FEW = 3  # numbers, which aren't worth relaying
# Mesa and AMD write 0:14, NVIDIA writes 0(14).
_PLACE = re.compile(r"\b\d+[:(](\d+)\)?")
# Mesa drops the file number that #line can give, so the line number carries the file's too.
_LINES_PER_FILE = 1000


def expand(path: Path, defines: Mapping[str, object]) -> tuple[str, list[Path]]:
    """A file's whole source with these #defines, and the files in the order that `#line` counts."""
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
    source = _IMPORT.sub(_constants, "\n".join(result))
    # Some drivers refuse anything but ASCII, even in comments.
    return source.encode("ascii", "replace").decode(), files


def _constants(imported: re.Match[str]) -> str:
    """The declarations for one `#from`. They take one line, which keeps later lines' numbers."""
    module = import_module(imported[1])
    literals = {name: _literal(getattr(module, name)) for name in imported[2].split(", ")}
    return " ".join(f"const {kind} {name} = {text};" for name, (kind, text) in literals.items())


def _literal(value: Any) -> tuple[str, str]:
    """The GLSL type and text of a number, a vector or an array of vectors. uint32 is unsigned."""
    array = np.asarray(value)
    scalar = "float" if array.dtype.kind == "f" else "uint" if array.dtype == np.uint32 else "int"
    if not array.ndim:
        return scalar, f"{array}{'u' * (scalar == 'uint')}"
    kinds, texts = zip(*map(_literal, array), strict=True)
    vector = f"{scalar[0].strip('f')}vec{len(array)}"
    kind = vector if array.ndim == 1 else f"{kinds[0]}[{len(array)}]"
    return kind, f"{kind}({', '.join(texts)})"


class Shader:
    """The fragment shader NAME.frag, which is drawn over the whole viewport.

    With `relay`, its numeric uniforms are handed on by the vertex shader, as flat inputs. llvmpipe
    loads a uniform anew for every fragment, which comes to a tenth of our passes, and has a flat
    input for nothing. But each such program takes 6 ms longer to start in every process.
    """

    def __init__(
        self, context: moderngl.Context, name: str, defines: Mapping[str, int], relay: bool = False
    ) -> None:
        folder = resources.folder("shaders")
        source, files = expand(folder / f"{name}.frag", defines)
        # Read from the text, since each compiler drops other uniforms as unused.
        declarations = _UNIFORMS.findall(source)
        self._declared = {one: kind for kind, names in declarations for one in _NAME.findall(names)}
        numbers = _NUMBER.findall(source)
        relayed = numbers if relay and len(numbers) > _FEW else []
        source = _NUMBER.sub(r"flat in \1 \2;", source) if relayed else source
        listed = " ".join(f"apply({kind}, {one}, given_{one})" for kind, one in relayed)
        corners = expand(folder / "screen.vert", {"FOR_EACH_NUMBER(apply)": listed})[0]
        try:
            program = context.program(corners, source)
        except moderngl.Error as error:
            raise faults.DriverError(f"cannot compile {_located(str(error), files)}") from error
        self._context, self._calls, self._name = context, UnlockedCalls(context), name
        self._doing = f"drawing {name}.frag"
        self._triangle = context.vertex_array(program, [])
        members = ((one.removeprefix("given_"), program[one]) for one in program)
        used = {one: member for one, member in members if isinstance(member, moderngl.Uniform)}
        self._samplers = [one for one in used if "sampler" in self._declared.get(one, "")]
        for unit, sampler in enumerate(self._samplers):
            used.pop(sampler).value = unit
        self._numbers = used
        self._values: list[object] = [None] * len(used)

    def draw(self, target: moderngl.Framebuffer, /, **values: Any) -> None:
        """Draw with these uniforms and textures, by name.

        A name that the source doesn't declare is an error. One that only this variant doesn't use
        is skipped, and so is a value of None.
        """
        if not values.keys() <= self._declared.keys():
            unknown = ", ".join(sorted(values.keys() - self._declared.keys()))
            raise faults.DriverError(f"{self._name}.frag has no uniform called {unknown}")
        for unit, name in enumerate(self._samplers):
            if texture := values.get(name):
                texture.mglo.use(unit)
        given = list(map(values.get, self._numbers))
        if given != self._values:  # setting a uniform costs more than comparing it
            for uniform, old, new in zip(self._numbers.values(), self._values, given, strict=True):
                if new != old and new is not None:
                    uniform.value = new
            self._values = given
        target.use()
        self._calls.draw_triangle(self._triangle)
        faults.check(self._context, self._doing)


def _located(log: str, files: list[Path]) -> str:
    """The first error of a compiler's log, with the name of its file and its line there."""
    for line in log.splitlines():
        if place := _PLACE.search(line):
            file, number = divmod(int(place[1]), _LINES_PER_FILE)
            return f"{files[min(file, len(files) - 1)].name}:{number}{line[place.end() :]}"
    return f"{files[0].name}: {' '.join(log.split())}"

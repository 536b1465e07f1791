"""Every variant of every shader, before a compiler stricter than Mesa's."""

import re
import shutil
import subprocess
from itertools import product

import numpy as np
import pytest

from tests.samples import effort
from texsynth_gl import TexsynthError, resources
from texsynth_gl.engine import selection
from texsynth_gl.engine.gl import trust
from texsynth_gl.engine.gl.shaders import Shader, expand
from texsynth_gl.engine.passes import covering, every_variant

NAME = r"\b[A-Z][A-Z0-9_]+\b"
FOLDER = resources.folder("shaders")
COVERING = covering(every_variant())
ONE_OF_EACH_PASS = list({type(variant): variant for variant in COVERING}.values())

# Switches that the host sets only together with another definition.
NEEDS = {"SLOPES": "HEIGHTS_FORMAT"}


def ways_through(path):
    """Each way through a viewer's shader. A value from the host is 3, which will do as a channel or
    a count, unless its name says that it is a format."""
    source = re.sub(r"//.*", "", expand(path, {})[0])
    own = re.findall(rf"#define ({NAME})|({NAME})(?:\[\w*\])? =[^=]", source)
    given = set(re.findall(NAME, source)) - {name for pair in own for name in pair}
    values = {name: {"ivec4(3)" if name.endswith("_FORMAT") else 3} for name in sorted(given)}
    for line in re.findall(r"^\s*#\s*(?:if|elif).*", source, re.M):
        off = None if "def" in line else 0
        for name in given.intersection(re.findall(NAME, line)):
            values[name] |= {off, *map(int, re.findall(r"\b\d+\b", line))}
    for chosen in product(*values.values()):
        defines = {name: v for name, v in zip(values, chosen, strict=True) if v is not None}
        if all(other in defines for name, other in NEEDS.items() if defines.get(name)):
            yield defines


def programs(of):
    found = {(name, *defines.items()) for one in of for name, defines in one.programs()}
    return [(FOLDER / f"{name}.frag", dict(defines)) for name, *defines in sorted(found)]


def complaints(programs, version, folder):
    files = []
    for path, defines in programs:
        files.append(f"{path.stem}-{len(files)}{path.suffix}")
        source = expand(path, defines)[0].replace("#version 330", f"#version {version}", 1)
        assert source.startswith(f"#version {version} core")
        (folder / files[-1]).write_text(source)
    command = ["glslangValidator", *files]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    # It names every file, sound or not. The files stay in `folder`, with their definitions on top.
    errors = re.findall(r".*\n(?:ERROR.*\n)+", done.stdout)[:3]
    return ("".join(errors) or done.stdout + done.stderr) if done.returncode else ""


def test_the_variants_leave_out_no_shader_and_no_condition():
    given = {path: set() for path in FOLDER.glob("*.frag") if not path.name.startswith("view_")}
    for path, defines in programs(COVERING):
        given[path] |= set(defines.items()) | {None}
    for path, defines in given.items():
        conditions = re.findall(r"^\s*#\s*(?:if|elif).*", expand(path, {})[0], re.M)
        names = {name for name, _ in defines - {None}} | {
            "RUNS",
            "FLOAT",
            "WHOLE_PLANKS",
            "LATTICE",
        }  # of includes
        assert defines and set(re.findall(NAME, " ".join(conditions))) <= names, path.name
    wanted = {*product(["SIDE"], (1, 2)), *product(["BITS"], (8, 16, 32))}
    assert wanted <= given[FOLDER / "magnify.frag"]


@pytest.mark.needs("glslangValidator")
@pytest.mark.long
@pytest.mark.parametrize("version", [330, 460])
def test_every_variant_compiles(version, tmp_path):
    chosen = effort(COVERING, every_variant())
    views = [path for path in FOLDER.glob("view_*") if path.suffix != ".glsl"]
    ways = [(path, way) for path in views for way in ways_through(path)]
    if version != 330:  # a later version only adds keywords, so a sample will do
        ways = ways[::-5]
    assert not complaints(
        [*programs(chosen), *ways, (FOLDER / "screen.vert", {})], version, tmp_path
    )


@pytest.mark.long
@pytest.mark.parametrize("variant", effort(ONE_OF_EACH_PASS, COVERING), ids=str)
def test_a_trial_uses_its_own_shaders_and_agrees_in_the_form_that_a_gpu_gets(variant, monkeypatch):
    """llvmpipe alone has its numbers relayed by the vertex shader, as in all other tests."""
    backend = selection.opengl()
    monkeypatch.setattr(backend, "relays", False)
    monkeypatch.setattr(backend, "_shaders", {})
    monkeypatch.setattr(backend, "_trusted", {})
    assert backend.run(lambda: trust.compare(backend, variant)).wrong == 0
    assert {(name, *defines.items()) for name, defines in variant.programs()} <= {*backend._shaders}


@pytest.mark.needs("glslangValidator")
def test_a_later_keyword_in_one_variant_would_be_caught(tmp_path):
    path = tmp_path / "new.frag"
    path.write_text("#version 330 core\n#if WAY == 2\nint coherent;\n#endif\nvoid main() {}\n")
    assert "COHERENT" in complaints([(path, way) for way in ways_through(path)], 460, tmp_path)


@pytest.mark.parametrize("name", ["finish.frag", "neighbours.glsl"])
def test_a_compile_error_names_the_file_and_line(name, tmp_path, monkeypatch):
    shutil.copytree(resources.folder("shaders"), tmp_path / "shaders")
    monkeypatch.setattr(resources, "folder", lambda folder: tmp_path / folder)
    lines = (tmp_path / "shaders" / name).read_bytes().splitlines()
    (tmp_path / "shaders" / name).write_bytes(b"\n".join([*lines, b"int broken = missing;"]))
    backend = selection.opengl()
    with pytest.raises(TexsynthError, match=rf"{name}:{len(lines) + 1}\b"):
        backend.run(lambda: Shader(backend.context, "finish", {"UNUSED": 1}))


def test_a_misspelt_uniform_is_an_error_and_an_unused_one_is_not():
    device = selection.opengl()

    def draw(**uniforms):
        target = device.borrow((4, 4), 4, np.dtype(np.uint32))
        Shader(device.context, "correct", {}).draw(target.framebuffer, **uniforms)

    device.run(lambda: draw(guide_weight=3))  # only GUIDED variants have it
    with pytest.raises(TexsynthError, match=r"correct\.frag has no uniform called guide_wieght"):
        device.run(lambda: draw(guide_wieght=3))


def test_a_shader_gets_constants_from_python(tmp_path):
    path = tmp_path / "new.frag"
    path.write_text(
        "#version 330 core\n#from texsynth_gl.engine.passes.place import ROW, R2, RANKS"
    )
    declared = expand(path, {})[0].splitlines()[-1].split("; ")
    assert declared[:2] == [
        "const int ROW = 1024",
        "const uvec2 R2 = uvec2(3242174889u, 2447445413u)",
    ]
    assert declared[2].startswith("const ivec2[9] RANKS = ivec2[9](ivec2(0, 0), ivec2(1, 0), ")

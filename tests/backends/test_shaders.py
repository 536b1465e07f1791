"""Every variant of every shader, before a compiler stricter than Mesa's."""

import re
import shutil
import subprocess
from itertools import product

import pytest

from tests.samples import texture
from texsynth_gl import TexsynthError
from texsynth_gl.backends import selection
from texsynth_gl.backends.gl import shaders
from texsynth_gl.backends.gl.shaders import Shader, expand
from texsynth_gl.base import resources

NAME = r"\b[A-Z][A-Z0-9_]+\b"
SHADERS = [
    p for p in sorted(resources.folder("shaders").iterdir()) if p.suffix in (".frag", ".vert")
]

# Switches that the host sets only together with another definition.
NEEDS = {"SLOPES": "HEIGHTS_FORMAT"}


def variants(path):
    """Each way through the conditions. A value from the host is 3, which will do as a channel or a
    count, unless its name says that it is a format."""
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


def complaints(paths, version, folder):
    files = []
    for path in paths:
        for defines in variants(path):
            files.append(f"{path.stem}-{len(files)}{path.suffix}")
            source = expand(path, defines)[0].replace("#version 330", f"#version {version}", 1)
            assert source.startswith(f"#version {version} core")
            (folder / files[-1]).write_text(source)
    command = ["glslangValidator", *files]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    # It names every file, sound or not. The files stay in `folder`, with their definitions on top.
    errors = re.findall(r".*\n(?:ERROR.*\n)+", done.stdout)[:3]
    return ("".join(errors) or done.stdout + done.stderr) if done.returncode else ""


def test_the_variants_are_found():
    found = list(variants(resources.folder("shaders") / "correct.frag"))
    assert len({("WALK" in one, "GUIDED" in one) for one in found}) == 4


@pytest.mark.needs("glslangValidator")
@pytest.mark.parametrize("version", [330, 460])
def test_every_variant_compiles(version, tmp_path):
    assert not complaints(SHADERS, version, tmp_path)


@pytest.mark.needs("glslangValidator")
def test_a_later_keyword_in_one_variant_would_be_caught(tmp_path):
    path = tmp_path / "new.frag"
    path.write_text("#version 330 core\n#if WAY == 2\nint coherent;\n#endif\nvoid main() {}\n")
    assert "COHERENT" in complaints([path], 460, tmp_path)


@pytest.mark.parametrize("name", ["finish.frag", "neighbours.glsl"])
def test_a_compile_error_names_the_file_and_line(name, tmp_path, monkeypatch):
    shutil.copytree(resources.folder("shaders"), tmp_path / "shaders")
    monkeypatch.setattr(resources, "folder", lambda folder: tmp_path / folder)
    lines = (tmp_path / "shaders" / name).read_bytes().splitlines()
    (tmp_path / "shaders" / name).write_bytes(b"\n".join([*lines, b"int broken = missing;"]))
    backend = selection.opengl()
    with pytest.raises(TexsynthError, match=rf"{name}:{len(lines) + 1}\b"):
        backend.run(lambda: Shader(backend.context, "finish", {"UNUSED": 1}))


def test_plain_uniforms_give_what_relayed_ones_do(monkeypatch):
    """A GPU gets the shaders as they are written, and llvmpipe alone has their numbers relayed."""
    backend, source = selection.opengl(), texture("pebbles")
    assert shaders.relays_uniforms(backend.context) == ("llvmpipe" in backend.driver)
    expected = source.render((300, 200), (-33, 5))
    monkeypatch.setattr(shaders, "relays_uniforms", lambda _: False)
    monkeypatch.setattr(backend, "_shaders", {})
    assert (source.render((300, 200), (-33, 5)) == expected).all()
    assert backend._shaders

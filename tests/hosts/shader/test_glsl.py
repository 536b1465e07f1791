"""The GLSL on the same surface as the other hosts, and before Khronos's reference compiler."""

import subprocess

import pytest

from tools.surfaces import Drawing, flat_view


def test_the_example_draws_what_render_does(stage):
    folder = stage.export("glsl")
    drawing = Drawing(folder, (folder / "example.frag").read_text("utf-8"))
    assert stage.score("GLSL at 1:1", drawing.picture((512, 256), flat_view())) >= 45
    assert stage.score("GLSL at 1:8", drawing.picture((64, 32), flat_view())) >= 45


@pytest.mark.parametrize("version", ["330 core", "300 es"])
@pytest.mark.parametrize("mapping", ["uv", "triplanar"])
def test_the_include_keeps_to_the_standard(stage, version, mapping):
    include = (stage.export("glsl", mapping) / "texsynth.glsl").read_text("utf-8")
    source = f"#version {version}\n{include}void main() {{}}\n"
    command = ["glslangValidator", "--stdin", "-S", "frag"]
    done = subprocess.run(command, input=source, capture_output=True, text=True)
    assert done.returncode == 0 and "WARNING" not in done.stdout, done.stdout

"""The HLSL through glslang to SPIR-V, and from there to GLSL that OpenGL draws.

Unity and Unreal are not run. Around each file is what that engine puts around it.
"""

import json
import re
import subprocess

import numpy as np
import pytest

from tests.samples import read
from texsynth_gl import Overlay, TexsynthWarning
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import to_srgb
from tools.surfaces import Drawing, flat_view

UNITY = """
struct UnityTexture2D {{ Texture2D tex; SamplerState samplerstate; }};
UnityTexture2D wrapped(Texture2D tex, SamplerState own) {{
    UnityTexture2D t = {{tex, own}};
    return t;
}}
{code}
#define NODE {prefix}Texsynth_float({places}, {wrapped}, color, {others})
"""
UNREAL = """
float4 CustomExpression0({inputs}, {parameters}, {pins}) {{
{code}
}}
#define NODE color = CustomExpression0({places}, {arguments}, {others})
"""
MAIN = """
float4 main(float2 uv : TEXCOORD0) : SV_Target {{
    float4 {declared};
    NODE;
    return {result};
}}
"""


# SPIRV-Cross joins each picture with each sampler that the compiled shader reads it by.
JOINED = r"SPIRV_Cross_Combinedbound_(\w+?)(sampler_\w+|texsynth_\w+_sampler|SPIRV_Cross_Dummy\w+)"


def compiled(folder, engine, result, places=None, share=None):
    described = json.loads((folder / "shader.json").read_text("utf-8"))
    names, outputs = list(described["samplers"]), described["outputs"]
    main = MAIN.format(result=result, declared=", ".join(f"{name} = 0" for name in outputs))
    live = (", float overlay1_share", f", {share}") if share else ("", "")
    node = {"unity": UNITY, "unreal": UNREAL}[engine].format(
        code=(folder / f"{engine}.hlsl").read_text("utf-8"),
        prefix="floor_" if places else "",
        inputs="float3 Position, float3 Normal" if places else "float2 UV" + live[0],
        places=places or {"unity": "float2(uv.x, 1 - uv.y)", "unreal": "uv"}[engine] + live[1],
        others=", ".join(outputs[1:]),
        pins=", ".join(f"inout float4 {name}_out" for name in outputs[1:]),
        wrapped=", ".join(f"wrapped(bound_{name}, sampler_{name})" for name in names),
        parameters=", ".join(f"Texture2D {name}, SamplerState {name}Sampler" for name in names),
        arguments=", ".join(f"bound_{name}, sampler_{name}" for name in names),
    )
    bound = "".join(f"Texture2D bound_{name}; SamplerState sampler_{name};\n" for name in names)
    (folder / "whole.hlsl").write_text(bound + node + main, "utf-8")
    for command in (
        "glslangValidator -D -V -S frag -e main --auto-map-bindings whole.hlsl -o whole.spv",
        "spirv-cross --version 330 --no-es --no-420pack-extension whole.spv",
    ):
        done = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0 and "WARNING" not in done.stdout, done.stdout + done.stderr
    return done.stdout


def as_glsl(*arguments):
    glsl = re.sub(JOINED, r"\1", compiled(*arguments))
    # A picture that is both loaded and sampled is declared twice.
    return re.sub(r"(uniform sampler2D \w+;\n)(?=(?s:.*)\1)", "", glsl)


def samplers_in_unity(folder, result):
    """The pairs of a picture and a sampler that are left in a pass which needs only `result`."""
    pairs = re.findall(JOINED, compiled(folder, "unity", result))
    return {(picture, sampler) for picture, sampler in pairs if "Dummy" not in sampler}


def exported(stage, engine, mapping="uv"):
    folder = stage.export("hlsl", mapping)
    if engine == "unity":
        for file in folder.glob("*.png"):
            write_picture(file, read(file)[::-1])
    return folder


@pytest.mark.parametrize(
    ("engine", "size", "right", "up", "outward"),
    [
        ("unity", 2, (1, 0, 0), (0, 1, 0), (0, 0, -1)),  # its camera looks along z
        ("unity", 2, (1, 0, 0), (0, 0, 1), (0, 1, 0)),
        ("unreal", 200, (0, 1, 0), (0, 0, 1), (-1, 0, 0)),  # its camera looks along x
    ],
)
def test_a_projection_suits_a_left_handed_world(stage, engine, size, right, up, outward):
    folder = exported(stage, engine, "triplanar")
    places = f"{size} * (2 * uv.x * float3{right} - uv.y * float3{up}), float3{outward}"
    drawing = Drawing(folder, as_glsl(folder, engine, "normal / 2 + 0.5", places))
    wanted = (stage.texture.render(map="normal") - 127.5) @ np.array([right, up, outward]) + 127.5
    drawn = drawing.picture((512, 256), flat_view())
    assert stage.score(f"HLSL for {engine}, triplanar normals", drawn, wanted) >= 40


@pytest.mark.parametrize("engine", ["unity", "unreal"])
def test_the_node_draws_what_render_does(stage, engine):
    folder = exported(stage, engine)

    def drawn(result, size=(512, 256)):
        return Drawing(folder, as_glsl(folder, engine, result)).picture(size, flat_view())

    # Eight bits of linear light would lose the darks, so the root of it is stored.
    for what, size in (("1:1", (512, 256)), ("1:8", (64, 32))):
        colours = 255 * to_srgb(np.square(drawn("sqrt(color)", size) / 255))
        assert stage.score(f"HLSL for {engine} at {what}", colours) >= 45
    normals = stage.texture.render(map="normal")
    if engine == "unreal":
        normals[..., 1] = 255 - normals[..., 1]
    assert stage.score(f"HLSL for {engine}, normals", drawn("normal / 2 + 0.5"), normals) >= 40


@pytest.mark.parametrize("output", ["color", "normal", "orm", "height"])
def test_a_unity_pass_that_reads_one_output_has_no_sampler_without_its_picture(stage, output):
    pairs = samplers_in_unity(stage.export("hlsl"), output)
    assert pairs and all(sampler == f"sampler_{picture}" for picture, sampler in pairs)
    if output == "normal":  # URP's DepthNormals
        assert "texsynth_color" not in dict(pairs), "the compiler has dropped nothing"


def test_more_pictures_than_unity_has_samplers_share_an_inline_one(stage):
    layered = stage.texture.replace(
        overlays=[Overlay(stage.texture, amount=0.2, seed=seed) for seed in range(4)]
    )
    folder = stage.folder / "layered"
    with pytest.warns(TexsynthWarning, match="samplers"):
        layered.export_shader(folder, engine="hlsl")
    pictures, samplers = zip(*samplers_in_unity(folder, "color + normal + orm"), strict=True)
    assert len(pictures) > 16 and set(samplers) == {"texsynth_trilinear_repeat_aniso8_sampler"}


def test_overlays_are_laid_as_render_does(stage):
    wanted, folder = stage.export_layered("hlsl"), stage.folder / "layered"
    drawn = Drawing(folder, as_glsl(folder, "unreal", "sqrt(color)")).picture(
        (512, 256), flat_view()
    )
    assert stage.score("HLSL, with overlays", 255 * to_srgb(np.square(drawn / 255)), wanted) >= 38


@pytest.mark.parametrize("engine", ["unity", "unreal"])
def test_a_live_overlay_takes_its_share_from_an_input(stage, engine):
    wanted, folder = stage.export_live("hlsl"), stage.folder / "live"
    for file in folder.glob("*.png") if engine == "unity" else ():
        write_picture(file, read(file)[::-1])
    drawing = Drawing(folder, as_glsl(folder, engine, "sqrt(color)", None, 0.4))
    drawn = 255 * to_srgb(np.square(drawing.picture((512, 256), flat_view()) / 255))
    assert stage.score(f"HLSL for {engine}, a live overlay", drawn, wanted) >= 42

"""What a shader needs to cover a terrain: projections, adjustments, few samplers, little memory."""

import json
import math
import re

import numpy as np
import pytest

from tests.export.sides import SIDES
from tests.material.made import MAPS
from tests.samples import asset, asset_path, texture
from texsynth_gl import Texture
from texsynth_gl.export.shader.index import index_picture
from tools.surfaces import Drawing, decibels, flat_view

SIZE = 256, 128
MAIN = "in vec2 uv; out vec4 fragment; void main() {{ vec4 color, normal, orm, height; {} }}"


@pytest.fixture(scope="module")
def stones():
    color = asset("pebbles")
    height = (asset("maps/pebbles_height") >> 8).astype(np.uint8)
    maps = {"normal": asset_path("maps/pebbles_normal"), "height": height, "ao": 128 + height // 2}
    return Texture(color, maps=maps | {"roughness": 255 - color[..., 1] // 2}, tile=SIZE)


def samplers(folder):
    return json.loads((folder / "shader.json").read_text("utf-8"))["samplers"]


def drawing(folder, body, *includes):
    source = "".join((one / "texsynth.glsl").read_text("utf-8") for one in includes or [folder])
    return Drawing(folder, f"#version 330 core\n{source}{MAIN.format(body)}")


def drawn(drawing, **uniforms):
    for name, value in uniforms.items():
        drawing._gl.run(
            lambda name=name, value=value: setattr(drawing._program[name], "value", value)
        )
    return drawing.picture(SIZE, flat_view())[..., :3]


@pytest.mark.parametrize(("mapping", "sides"), [("triplanar", SIDES), ("planar", SIDES[2:3])])
def test_a_projection_is_upright_on_every_side_and_its_normals_follow(
    stones, mapping, sides, tmp_path
):
    stones.export_shader(tmp_path, mapping=mapping)
    body = """texsynth(vec3(5, 6, 7) + 3 * (uv.x * side[0] - uv.y / 2 * side[1]),
        side[2], color, normal, orm, height);
        fragment = mix(color, normal / 2 + 0.5, normals);"""
    source = (tmp_path / "texsynth.glsl").read_text(
        "utf-8"
    ) + "uniform mat3 side; uniform float normals;"
    one = Drawing(tmp_path, f"#version 330 core\n{source}{MAIN.format(body)}")
    colours, directions = stones.render(), stones.render(map="normal") - 127.5
    for side in np.array(sides):
        placing = {"side": tuple(side.ravel()), "texsynth_size": 3, "texsynth_offset": (5, 6, 7)}
        assert decibels(drawn(one, normals=0, **placing), colours) >= 45
        assert decibels(drawn(one, normals=1), directions @ side + 127.5) >= 40


def test_with_no_strength_a_projected_normal_is_the_meshs_own(stones, tmp_path):
    stones.export_shader(tmp_path, mapping="triplanar")
    body = """vec3 ball = normalize(vec3(uv * 4 - 2, 1));
        texsynth(ball, ball, color, normal, orm, height);
        fragment = vec4(distance(normal.xyz, ball), length(normal.xyz) / 2, color.a, 1);"""
    ball = drawing(tmp_path, body)
    tilt, length, alpha = drawn(ball).T
    assert tilt.mean() > 20 and np.ptp(length) <= 1 and alpha.min() == 255
    assert drawn(ball, texsynth_normal_strength=0)[..., 0].max() == 0


def test_uniforms_adjust_the_tint_the_normals_and_the_roughness(stones, tmp_path):
    stones.export_shader(tmp_path)
    body = "texsynth(uv, color, normal, orm, height); fragment = vec4(color.g, normal.x, orm.g, 1);"
    one = drawing(tmp_path, body)
    before = drawn(one)
    halves = {
        "texsynth_tint": (1, 0.5, 1),
        "texsynth_normal_strength": 0.5,
        "texsynth_roughness": 0.5,
    }
    np.testing.assert_allclose(drawn(one, **halves), before / 2 + (0, 64, 0), atol=1.5)


def test_three_surfaces_share_a_shader_within_sixteen_samplers(stones, tmp_path):
    seeds = {"floor": 1, "mix": 2, "rock_2_": 3}
    bound, calls = {}, ""
    for channel, (prefix, seed) in zip("rgb", seeds.items(), strict=True):
        stones.replace(seed=seed).export_shader(tmp_path / prefix, prefix=prefix)
        for name, one in samplers(tmp_path / prefix).items():
            bound[name] = one | {"file": f"{prefix}/{one['file']}"}
        calls += f"{prefix.rstrip('_')}_texsynth(uv, color, normal, orm, height);"
        calls += f"fragment.{channel} = height.r;"
    assert len(bound) == 12
    (tmp_path / "shader.json").write_text(json.dumps({"samplers": bound}))
    wanted = np.dstack([stones.replace(seed=seed).render(map="height") for seed in seeds.values()])
    assert decibels(drawn(drawing(tmp_path, calls, *(tmp_path / p for p in seeds))), wanted) >= 45


def test_godot_4_gets_its_own_files_and_no_map_that_it_cannot_use(stones, tmp_path):
    both, alone = (
        {file.name for file in stones.export_shader(tmp_path / engine, 64, engine=engine)}
        for engine in ("godot", "godot4")
    )
    assert both - alone == {"material_godot3.tres", "surface_godot3.shader"} and alone < both
    assert list(samplers(tmp_path / "godot4")) == [
        "texsynth_index",
        "texsynth_color",
        "texsynth_normal",
    ]
    code = (tmp_path / "godot4" / "surface.gdshader").read_text("utf-8")
    assert len(re.findall(r"textureGrad\(", code)) == 2 and "height" not in code


def test_unreal_gets_sides_that_it_can_make_mipmaps_of(stones, tmp_path):
    stones.export_shader(tmp_path, 200, engine="hlsl")
    sizes = [one["size"] for one in samplers(tmp_path).values() if one["filter"] == "mipmap"]
    assert len(sizes) == 3 and all(side.bit_count() == 1 for size in sizes for side in size)


def test_an_exemplar_that_spans_its_picture_needs_no_gutter(tmp_path):
    made = Texture(
        texture("cells").replace(tile=(128, 128)).render(), wrap="both", tile=(1024, 128)
    )
    made.export_shader(tmp_path)
    assert samplers(tmp_path)["texsynth_color"]["size"][0] == 128
    example = Drawing(tmp_path, (tmp_path / "example.frag").read_text("utf-8"))
    assert (
        decibels(example.picture((1024, 128), flat_view((0.0001, 0)))[..., :3], made.render()) >= 35
    )


def test_a_map_that_never_varies_takes_no_room(tmp_path):
    rough = np.full(MAPS["color"].shape[:2], 51, np.uint8)
    Texture(MAPS["color"], maps={"roughness": rough}, tile=SIZE, derive=False).export_shader(
        tmp_path
    )
    assert [one["channels"] for one in samplers(tmp_path).values()] == [3, 3]
    assert (
        drawn(drawing(tmp_path, "texsynth(uv, color, orm); fragment = orm * step(0, uv.x);"))
        == (255, 51, 0)
    ).all()


def test_the_index_is_small_where_patches_are_large():
    y, x = (np.indices((400, 400)) // 70 * 91).astype(np.uint16)
    pixels, _ = index_picture((x, y), [np.full(x.shape, 128, np.uint8)] * 3, None)
    assert math.prod(pixels.shape) < 0.35 * x.size * 6

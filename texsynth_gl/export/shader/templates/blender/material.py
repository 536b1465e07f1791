# The material around the look-up: how it lies on a mesh, and how it is lit.

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from .lookup import Pictures, surface_group
from .nodes import Value, arrange, total, weighted

Maps = dict[str, Value]
# For each axis of the world, the picture's right and up. They are multiplied by the side's sign
# where that is marked, so that no side is mirrored.
SIDES = (((0, 1, 0), (0, 0, 1), 0), ((-1, 0, 0), (0, 0, 1), 0), ((1, 0, 0), (0, 1, 0), 1))


class Shading:
    """A new material. A Mapping node places the surface, and `scale` is that node's.

    A height of 1 lies `depth` above one of 0; with no depth, nothing is displaced.
    """

    def __init__(
        self, name: str, mapping: str, transparency: str, scale: float, depth: float
    ) -> None:
        self.mapping, self.transparency, self.depth = mapping, transparency, depth
        self.material = material = bpy.data.materials.new(name)
        if bpy.app.version < (5,):
            material.use_nodes = True
        if bpy.app.version >= (4, 2):
            material.surface_render_method = "BLENDED" if transparency == "blend" else "DITHERED"
        elif transparency != "none":
            material.blend_method = "CLIP" if transparency == "cut" else "BLEND"
        if depth:  # bump on top of the normal map would show every slope twice
            settings = material if bpy.app.version >= (4, 1) else material.cycles
            settings.displacement_method = "DISPLACEMENT"
        self.tree = material.node_tree
        self.tree.nodes.clear()
        self.inputs = self.tree.nodes.new(
            f"ShaderNode{'TexCoord' if mapping == 'uv' else 'NewGeometry'}"
        ).outputs
        node = Value(self.inputs["UV" if mapping == "uv" else "Position"]).node("Mapping")
        node.inputs["Scale"].default_value = [scale] * 3
        self.place = Value(node.outputs[0])

    def control(self, label: str, value: Any) -> Value:
        """A number or a colour for the user to change, which serves both renderers."""
        if label not in self.tree.nodes:
            node = self.tree.nodes.new(
                "ShaderNodeRGB" if isinstance(value, tuple) else "ShaderNodeValue"
            )
            node.name = node.label = label
            node.outputs[0].default_value = value
        return Value(self.tree.nodes[label].outputs[0])

    def by_uvs(self, maps_at: Callable[[Value], Maps]) -> Maps:
        maps = maps_at(self.place)
        if "normal" in maps:
            node = self.control("Normal strength", 1).node("NormalMap", maps["normal"])
            maps["normal"] = Value(node.outputs[0])
        return maps

    def projected(self, maps_at: Callable[[Value], Maps], aspect: float) -> Maps:
        """Slopes add up, and tilt the surface (Mikkelsen 2020)."""
        outward = Value(self.inputs["Normal"])
        signs = [one.math("SIGN") for one in outward.split()]
        shares = outward.math("ABSOLUTE").split()
        least = shares[0].math("MAXIMUM", shares[1]).math("MAXIMUM", shares[2]) * 0.7
        shares = [(share - least).math("MAXIMUM", 0).math("POWER", 2) for share in shares]
        sides = list(zip(SIDES, signs, shares, strict=True))
        if self.mapping == "planar":
            sides = [(SIDES[2], least.math("GREATER_THAN", 0), least)]
        found, whole = [], total([share for *_, share in sides])
        for (right, up, signed), sign, _ in sides:
            both = sign.join(sign, sign)
            axes = [
                (both if n == signed else both * both) * axis for n, axis in enumerate((right, up))
            ]
            u, v = (self.place.math("DOT_PRODUCT", axis) for axis in axes)
            maps = maps_at(u.join(v * aspect))
            if "normal" in maps:
                x, y, z = maps["normal"].math("MULTIPLY_ADD", 2, -1).split()
                maps["normal"] = weighted(axes, (x, y)) / z.math("MAXIMUM", 0.05)
            found.append(maps)
        shares = [share / whole for *_, share in sides]
        maps = {key: weighted([one[key] for one in found], shares) for key in found[0]}
        if "normal" in maps:
            slope = maps["normal"] - outward * outward.math("DOT_PRODUCT", maps["normal"])
            maps["normal"] = (outward + slope * self.control("Normal strength", 1)).math(
                "NORMALIZE"
            )
        return maps

    def shade(self, maps: Maps, target: str, adjusted: bool) -> None:
        """Unless it is `adjusted`, pictures join the shader directly, as exporters expect."""
        wanted = {"Base Color": maps["color"], "Normal": maps.get("normal")}
        if "orm" in maps:
            _, wanted["Roughness"], wanted["Metallic"] = map(
                Value, maps["orm"].node("SeparateColor").outputs
            )
        if adjusted:
            wanted["Base Color"] = maps["color"] * self.control("Tint", (1, 1, 1, 1))
            factor = self.control("Roughness", 1)
            wanted["Roughness"] = factor * (wanted.get("Roughness") or 1)
        if self.transparency != "none":
            # From 4.2 on, Eevee has no threshold of its own, and would dither a cut-out's edges.
            alpha = maps["color alpha"]
            wanted["Alpha"] = (
                alpha.math("GREATER_THAN", 0.5) if self.transparency == "cut" else alpha
            )
        displacement = 0
        if self.depth and "height" in maps:
            node = maps["height"].node(
                "Displacement", 0.5, self.control("Depth", self.depth), space="WORLD"
            )
            displacement = node.outputs[0]
        shader = self.tree.nodes.new("ShaderNodeBsdfPrincipled")
        shader.inputs["Roughness"].default_value = 1
        if "emission" in maps:
            shader.inputs["Emission Strength"].default_value = 1
            wanted["Emission" if bpy.app.version < (4,) else "Emission Color"] = maps["emission"]
        for name, value in wanted.items():
            if value:
                self.tree.links.new(value.socket, shader.inputs[name])
        output = Value(shader.outputs[0]).node("OutputMaterial", target=target)
        if displacement:
            self.tree.links.new(displacement, output.inputs["Displacement"])
        arrange(self.tree, 300)

    def add(
        self,
        maps_at: Callable[[Value], Maps],
        aspect: float,
        target: str = "ALL",
        adjusted: bool = False,
    ) -> None:
        """`maps_at` gives the maps at UVs, whose unit square is `aspect` times as wide as high."""
        maps = self.by_uvs(maps_at) if self.mapping == "uv" else self.projected(maps_at, aspect)
        self.shade(maps, target, adjusted)


def outputs_of(group: Any, uv: Value) -> Maps:
    return {socket.name: Value(socket) for socket in uv.node("Group", node_tree=group).outputs}


def build(folder: Path, scale: float | None = None, depth: float = 0) -> Any:
    """`scale` is periods to a unit of UVs or of the world. Unless given, an exemplar is 2 m."""
    described = json.loads((folder / "shader.json").read_text("utf-8"))
    for image in bpy.data.images:  # an earlier run may have loaded an earlier export
        if Path(bpy.path.abspath(image.filepath)).parent == folder:
            image.reload()
    name, mapping, (width, height) = described["name"], described["mapping"], described["period"]
    scale = scale or (1 if mapping == "uv" else described["exemplar"][2] / width / 2)
    shading = Shading(name, mapping, described["transparency"], scale, depth)
    for target in ("CYCLES", "EEVEE"):
        pictures = Pictures(folder, described, target == "EEVEE")
        group = surface_group(pictures, f"{name} for {target.title()}")
        shading.add(partial(outputs_of, group), width / height, target, adjusted=True)
    return shading.material


def own_folder() -> Path:
    """In the Text Editor, __file__ is no real path."""
    text = None if Path(__file__).is_file() else bpy.data.texts.get(Path(__file__).name)
    folder = Path(bpy.path.abspath(text.filepath) if text else __file__).resolve().parent
    if not (folder / "shader.json").is_file():
        raise FileNotFoundError("open material.py from the folder that holds shader.json")
    return folder


if __name__ == "__main__":
    made = build(own_folder())
    made.use_fake_user = True
    for selected in bpy.context.selected_objects:
        if hasattr(selected.data, "materials"):
            selected.active_material = made

# The material around the look-up: how it lies on a mesh, and how it is lit.

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from .lookup import Pictures, surface
from .nodes import Value, Values, arrange, grouped, total, weighted

MapsAt = Callable[[Value], Values]


@dataclass
class Shading:
    """A new material, whose Mapping node has this `scale`.

    A height of 1 lies `depth` above one of 0, and with no depth nothing is displaced. A tile is
    `aspect` times as wide as high. Unless it is `endless`, its pictures join the shader directly,
    as Blender's exporters expect.
    """

    name: str
    mapping: str
    transparency: str
    scale: float
    depth: float
    aspect: float = 1
    endless: bool = False

    def __post_init__(self) -> None:
        self.material = material = bpy.data.materials.new(self.name)
        if bpy.app.version < (5,):
            material.use_nodes = True
        blended = self.transparency == "blend"
        if bpy.app.version >= (4, 2):
            material.surface_render_method = "BLENDED" if blended else "DITHERED"
        elif self.transparency != "none":
            material.blend_method = "BLEND" if blended else "CLIP"
        if self.depth:  # bump on top of the normal map would show every slope twice
            settings = material if bpy.app.version >= (4, 1) else material.cycles
            settings.displacement_method = "DISPLACEMENT"
        self.tree = material.node_tree
        self.tree.nodes.clear()
        kind, socket = ("TexCoord", "UV") if self.mapping == "uv" else ("NewGeometry", "Position")
        self.inputs = self.tree.nodes.new(f"ShaderNode{kind}").outputs
        node = Value(self.inputs[socket]).node("Mapping")
        node.inputs["Scale"].default_value = [self.scale] * 3
        self.place = Value(node.outputs[0])

    def control(self, label: str, value: Any) -> Value:
        """A number or a colour for the user to change, which serves both renderers."""
        if label not in self.tree.nodes:
            node = self.tree.nodes.new(f"ShaderNode{'RGB' if label == 'Tint' else 'Value'}")
            node.name = node.label = label
            node.outputs[0].default_value = value
        return Value(self.tree.nodes[label].outputs[0])

    def add(self, maps_at: MapsAt, target: str = "ALL") -> None:
        """An output for this renderer. `maps_at` gives the maps at UVs."""
        displaced = self.depth and target != "EEVEE"  # which would compile the look-up many times
        if self.mapping == "uv":
            maps = maps_at(self.place)
            if "normal" in maps:
                node = self.control("Normal strength", 1).node("NormalMap", maps["normal"])
                maps["normal"] = Value(node.outputs[0])
        elif self.endless and self.mapping == "triplanar":
            # Three look-ups would overflow Cycles's stack. Each sample takes one side, by chance.
            chance = Value(self.inputs["Position"]).node("TexWhiteNoise").outputs[0]
            maps = self.projected(maps_at, Value(chance))
            if displaced and "height" in maps:  # a vertex takes the side that it faces most
                maps["height"] = self.projected(maps_at, 0.5)["height"]
        else:
            maps = self.projected(maps_at, None)
        if not displaced:
            maps.pop("height", None)
        self.shade(maps, target)

    def sides(self, outward: Value) -> list[tuple[Value, ...]]:
        """For each projection: the picture's right and up, never mirrored, and its share."""
        x, y, z = (one.math("SIGN") for one in outward.split())
        nought = x * 0
        east, above = (nought + 1).join(0, 0), nought.join(0, 1)
        if self.mapping == "planar":
            return [(east, nought.join(1, 0), nought + 1)]
        shares = outward.math("ABSOLUTE").split()
        least = shares[0].math("MAXIMUM", shares[1]).math("MAXIMUM", shares[2]) * 0.7
        shares = [(share - least).math("MAXIMUM", 0).math("POWER", 2) for share in shares]
        rights, ups = (nought.join(x, 0), (y * -1).join(0, 0), east), (above, above, nought.join(z))
        whole = total(shares)
        return list(zip(rights, ups, (share / whole for share in shares), strict=True))

    def projected(self, maps_at: MapsAt, chance: Value | float | None) -> Values:
        """The maps, projected in world space. Slopes add up as in Mikkelsen 2020.

        With `chance`, a number from 0 to 1, one projection is picked instead of blending all.
        """
        outward = Value(self.inputs["Normal"])
        sides = self.sides(outward)
        if chance is not None:
            rights, ups, (first, second, _) = zip(*sides, strict=True)
            one, two = (share.math("GREATER_THAN", chance) for share in (first, first + second))
            picks = one, two - one, two.taken_from(1)
            sides = [(weighted(rights, picks), weighted(ups, picks), total(picks))]
        found = []
        for right, up, _ in sides:
            u, v = (self.place.math("DOT_PRODUCT", axis) for axis in (right, up))
            found.append(maps := maps_at(u.join(v * self.aspect)))
            if "normal" in maps:
                x, y, z = maps["normal"].math("MULTIPLY_ADD", 2, -1).split()
                maps["normal"] = weighted((right, up), (x, y)) / z.math("MAXIMUM", 0.05)
        shares = [share for *_, share in sides]
        maps = {key: weighted([one[key] for one in found], shares) for key in found[0]}
        if "normal" in maps:
            slope = maps["normal"] - outward * outward.math("DOT_PRODUCT", maps["normal"])
            tilted = outward + slope * self.control("Normal strength", 1)
            maps["normal"] = tilted.math("NORMALIZE")
        return maps

    def shade(self, maps: Values, target: str) -> None:
        """Connects the maps to a Principled BSDF, and that to an output for the renderer
        `target`."""
        wanted = {"Base Color": maps["color"], "Normal": maps.get("normal")}
        if "orm" in maps:
            orm = maps["orm"].node("SeparateColor").outputs
            _, wanted["Roughness"], wanted["Metallic"] = map(Value, orm)
        if self.endless:
            wanted["Base Color"] = maps["color"] * self.control("Tint", (1, 1, 1, 1))
            wanted["Roughness"] = self.control("Roughness", 1) * wanted.get("Roughness", 1)
        if self.transparency == "cut":  # from 4.2 on, Eevee has no threshold of its own
            wanted["Alpha"] = maps["color alpha"].math("GREATER_THAN", 0.5)
        elif self.transparency == "blend":
            wanted["Alpha"] = maps["color alpha"]
        lifted = None
        if "height" in maps:
            depth = self.control("Depth", self.depth)
            lifted = maps["height"].node("Displacement", 0.5, depth, space="WORLD")
        shader = self.tree.nodes.new("ShaderNodeBsdfPrincipled")
        shader.inputs["Roughness"].default_value = 1
        if "emission" in maps:
            shader.inputs["Emission Strength"].default_value = 1
            wanted["Emission" if bpy.app.version < (4,) else "Emission Color"] = maps["emission"]
        for name, value in wanted.items():
            if value:
                self.tree.links.new(value.socket, shader.inputs[name])
        output = Value(shader.outputs[0]).node("OutputMaterial", target=target)
        if lifted:
            self.tree.links.new(lifted.outputs[0], output.inputs["Displacement"])
        arrange(self.tree, 300)


def build(folder: Path, scale: float | None = None, depth: float = 0, name: str = "") -> Any:
    """Makes and returns the material of the export in `folder`.

    `scale` is periods to a unit of UVs or of the world. Unless it is given, an exemplar is 2 m
    wide.
    """
    described = json.loads((folder / "shader.json").read_text("utf-8"))
    for image in bpy.data.images:  # an earlier run may have loaded an earlier export
        if Path(bpy.path.abspath(image.filepath)).parent == folder:
            image.reload()
    name = described["name"] = name or described["name"]
    mapping, (width, height) = described["mapping"], described["period"]
    scale = scale or (1 if mapping == "uv" else described["exemplar"][2] / width / 2)
    shading = Shading(name, mapping, described["transparency"], scale, depth, width / height, True)
    for target in ("CYCLES", "EEVEE"):
        pictures = Pictures(folder, described, target == "EEVEE")
        shading.add(grouped(f"{name} for {target.title()}", partial(surface, pictures)), target)
    return shading.material


def own_folder() -> Path:
    """The folder of this script. In the Text Editor, __file__ is not a real path."""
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

# The material: one node group with the artist's controls, joined to a Principled BSDF.

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from .layers import surface
from .lookup import Pictures
from .nodes import Parts, Socket, Value, Values, add_node, arrange, grouped, step
from .projection import Projection, stand

PHOTO_METRES = 2  # the width of an exemplar whose real width is unknown
_FAR = 1e6  # metres; no limit, in effect


@dataclass
class Design:
    """What a material is made from, besides its pictures. Lengths are in metres.

    - The exemplar is `size` wide, and spans `photo` of a tile's width. A tile is `aspect` times as
      wide as high.
    - UVs from 0 to 1 span `uv_size`, or by default one tile.
    - A height of 1 lies `depth` above one of 0.
    - `covers` are the overlays' numbers in shader.json.
    """

    name: str
    mapping: str
    transparency: str
    size: float
    photo: float
    uv_size: float = 0
    depth: float = 0
    aspect: float = 1
    covers: Sequence[dict[str, Any]] = ()

    def controls(self) -> dict[str, Socket]:
        """The inputs of the group."""
        length = partial(Socket, "Float", "Distance", limits=(0, _FAR))
        factor = partial(Socket, "Float", "Factor", limits=(0, 1))
        inputs = {"Size": length(self.size, description="The width of the photo on the surface")}
        if self.mapping == "uv":
            span = self.uv_size or self.size / self.photo
            inputs["UV Size"] = length(span, description="The width that UVs from 0 to 1 span")
        inputs |= {
            "Rotation": Socket("Float", "Angle", 0, (-math.tau, math.tau), "Anticlockwise"),
            "Offset": Socket("Vector", "", (0, 0, 0), None, "Slides it right and up, in metres"),
            "Tint": Socket("Color", "", (1, 1, 1, 1), None, "Multiplies the colour"),
            "Roughness": Socket("Float", "", 1, (0, 10), "Multiplies the roughness"),
            "Normal Strength": Socket("Float", "", 1, (0, 10), "Multiplies the slopes"),
            "Depth": length(self.depth, description="How far a subdivided mesh is displaced"),
        }
        for n, cover in enumerate(self.covers, 1):
            inputs |= {
                f"Overlay {n} Coverage": factor(cover["share"], description="Low parts fill first"),
                f"Overlay {n} Mask": factor(1, description="Multiplies the coverage"),
                f"Overlay {n} Depth": Socket(
                    "Float", "", cover["lift"], (0, 2), "Raises it where displaced"
                ),
            }
        return inputs

    def material(self, parts: Parts, surface_at: Callable[..., Values], endless: bool) -> Any:
        """The whole material. `surface_at` gives the maps from UVs and the overlays' controls."""
        material = self.blank()
        contents = partial(self.contents, parts, surface_at, endless)
        group = grouped(material.name, self.controls(), contents)
        node = add_node(material.node_tree, "Group", node_tree=group, name="texsynth", width=240)
        connect(material.node_tree, {one.name: Value(one) for one in node.outputs})
        return material

    def blank(self) -> Any:
        """A material with the right settings, and no nodes."""
        material = bpy.data.materials.new(self.name)
        if bpy.app.version < (5,):
            material.use_nodes = True
        blended = self.transparency == "blend"
        if bpy.app.version >= (4, 2):
            material.surface_render_method = "BLENDED" if blended else "DITHERED"
        elif self.transparency != "none":
            material.blend_method = "BLEND" if blended else "CLIP"
        # Bump on top of the normal map would show every slope twice.
        settings = material if bpy.app.version >= (4, 1) else material.cycles
        settings.displacement_method = "DISPLACEMENT"
        material.node_tree.nodes.clear()
        return material

    def contents(self, parts: Parts, surface_at: Any, endless: bool, controls: Values) -> Values:
        """The nodes inside the group."""
        overlays = {}
        for name in (f"Overlay {n + 1}" for n in range(len(self.covers))):
            with step("Mask the overlays"):
                share = controls[f"{name} Coverage"] * controls[f"{name} Mask"]
                overlays[f"{name} Share"] = share.within(0, 1)
            overlays[f"{name} Depth"] = controls[f"{name} Depth"]

        def maps_at(uv: Value) -> Values:
            return parts.call("Surface", surface_at, {"UV": uv} | overlays)

        projection = Projection(controls, self.mapping, self.photo, self.aspect)
        sides = projection.sides()
        if endless and len(sides) > 1:
            # Three look-ups would overflow Cycles's stack. Each sample takes one side, by chance,
            # and each displaced vertex the side that it faces most.
            maps = projection.maps(maps_at, projection.pick(sides))
            if "height" in maps:
                maps |= projection.maps(maps_at, projection.pick(sides, 0.5), "height")
        else:
            maps = projection.maps(maps_at, sides)
        if "normal" in maps:
            maps["normal"] = projection.normal(maps["normal"])
        with step("Adjust the maps"):
            results = self.outputs(maps, depth=1)
            if "Displacement" in results:  # as a factor, a depth of 0 spares Cycles the look-up
                results["Displacement"] *= controls["Depth"]
            results["Base Color"] *= controls["Tint"]
            results["Roughness"] = controls["Roughness"] * results.get("Roughness", 1)
        return results

    def outputs(self, maps: Values, depth: float) -> Values:
        """The maps under the names of the Principled BSDF's inputs, and then any others."""
        results = {"Base Color": maps.pop("color")}
        if "orm" in maps:
            orm = map(Value, maps.pop("orm").node("SeparateColor").outputs)
            maps["Occlusion"], results["Roughness"], results["Metallic"] = orm
        if self.transparency == "cut":  # from 4.2 on, Eevee has no threshold of its own
            results["Alpha"] = maps.pop("color alpha").math("GREATER_THAN", 0.5)
        elif self.transparency == "blend":
            results["Alpha"] = maps.pop("color alpha")
        for key, name in (("normal", "Normal"), ("emission", "Emission Color")):
            if key in maps:
                results[name] = maps.pop(key)
        if "height" in maps:
            node = maps["height"].node("Displacement", 0.5, depth, space="WORLD")
            results["Displacement"] = Value(node.outputs[0])
        return results | maps


def connect(tree: Any, outputs: Values, renderers: Sequence[str] = ("CYCLES", "EEVEE")) -> None:
    """Joins the `outputs` to a Principled BSDF, and that to the outputs for `renderers`."""
    shader = add_node(tree, "BsdfPrincipled")
    shader.inputs["Roughness"].default_value = 1
    if "Emission Color" in outputs:
        shader.inputs["Emission Strength"].default_value = 1
        outputs["Emission"] = outputs["Emission Color"]  # its name before Blender 4
    for socket in shader.inputs:
        if socket.name in outputs:
            tree.links.new(outputs[socket.name].socket, socket)
    # To displace, Eevee would part a flat-shaded mesh's faces, and compile a look-up many times.
    for target in renderers:
        label = "" if target == "ALL" else f"{target.title()} Output"
        output = Value(shader.outputs[0]).node("OutputMaterial", target=target, label=label)
        if "Displacement" in outputs and target != "EEVEE":
            tree.links.new(outputs["Displacement"].socket, output.inputs["Displacement"])
    arrange(tree)


def build(folder: Path, **choices: Any) -> Any:
    """Makes and returns the material of the export in `folder`. `choices` are a `Design`'s."""
    described = json.loads((folder / "shader.json").read_text("utf-8"))
    for image in bpy.data.images:  # an earlier run may have loaded an earlier export
        if Path(bpy.path.abspath(image.filepath)).parent == folder:
            image.reload()
    width, height = described["period"]
    exported = {key: described[key] for key in ("name", "mapping", "transparency")}
    exported |= {
        "size": described["real_width"] or PHOTO_METRES,
        "photo": described["exemplar"][2] / width,
        "aspect": width / height,
        "covers": [cover for _, cover in described["overlays"]],
    }
    design = Design(**exported | choices)
    pictures = Pictures(folder, described | {"name": design.name})
    return design.material(pictures, partial(surface, pictures), endless=True)


def give(material: Any, targets: Sequence[Any]) -> None:
    for target in targets:
        target.active_material = material
        stand(target)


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
    give(made, [one for one in bpy.context.selected_objects if hasattr(one.data, "materials")])

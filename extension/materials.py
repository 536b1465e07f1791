"""A worker's files as a material of ordinary nodes, with its pictures packed into the .blend."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import bmesh
import bpy
from mathutils.geometry import area_tri

from .shader.material import PHOTO_METRES, Design, build, connect
from .shader.nodes import Parts, Value, Values, add_node
from .shader.projection import normal_map

_DEPTH = 0.03  # of the photo's width, from the lowest height to the highest
# The shader's name for each picture of a baked tile.
_BAKED = {"basecolor": "color"} | {name: name for name in ("normal", "orm", "height", "emission")}


def make(folder: Path, request: dict[str, Any], result: dict[str, Any], objects: list[Any]) -> Any:
    source, mapping = Path(request["source"]), request["mapping"]
    photo = result["exemplar_width"] / request["size"]  # its share of the tile's width
    size, uv_size = request["world_size"] or result["real_width"] or PHOTO_METRES, 0.0
    if mapping == "uv":
        uv_size = _uv_size(objects)
        if not (request["world_size"] or request["real_width"]):
            size = uv_size * photo  # the UVs then cover the tile once
    name = source.name if source.is_dir() else source.stem
    choices = {"name": name, "size": size, "uv_size": uv_size, "depth": _DEPTH * size}
    if request["endless"]:
        material = build(folder, **choices)
        if request["mask"]:
            _mask(material.node_tree, request["mask"])
    else:
        design = Design(
            **choices, mapping=mapping, transparency=result["transparency"], photo=photo
        )
        maps_at = partial(_baked, folder, result["maps"])
        if mapping == "uv":
            material = _exportable(design, maps_at)
        else:
            material = design.material(Parts(name), maps_at, endless=False)
    for image in list(bpy.data.images):
        if (path := Path(image.filepath)).parent == folder:
            image.pack()
            image.name = f"{material.name} {path.stem.removeprefix('tile_')}"
            image.filepath_raw = f"//textures/{bpy.path.clean_name(image.name)}{path.suffix}"
            image.packed_files[0].filepath = image.filepath_raw
    return material


def _uv_size(objects: list[Any]) -> float:
    """The metres that UVs from 0 to 1 span, on average. Without UVs, the largest object's size."""
    in_world = in_uvs = 0.0
    for one in objects:
        if one.type == "MESH" and one.data.uv_layers:
            mesh = bmesh.new()
            mesh.from_mesh(one.data)
            mesh.transform(one.matrix_world)
            layer = mesh.loops.layers.uv.active
            for corners in mesh.calc_loop_triangles():
                in_world += area_tri(*(corner.vert.co for corner in corners))
                in_uvs += area_tri(*(corner[layer].uv for corner in corners))
    if in_world and in_uvs:
        return math.sqrt(in_world / in_uvs)
    return max((max(one.dimensions) for one in objects), default=0) or 1


def _mask(tree: Any, attribute: str) -> None:
    """Lets the vertex colour's brightest channel mask the last overlay, so any paint will do."""
    paint = add_node(tree, "VertexColor", layer_name=attribute, label="Overlay's paint")
    brightest = Value(paint.outputs[0]).node("SeparateColor", mode="HSV").outputs[2]
    group = tree.nodes["texsynth"]
    tree.links.new(brightest, [one for one in group.inputs if one.name.endswith(" Mask")][-1])
    paint.location, brightest.node.location = (-450, -200), (-250, -200)


def _exportable(design: Design, maps_at: Any) -> Any:
    """Pictures that join the Principled BSDF directly, where Blender's exporters look for them."""
    material = design.blank()
    uv = Value(add_node(material.node_tree, "TexCoord").outputs["UV"])
    repeats = design.uv_size * design.photo / design.size
    maps = maps_at(Value(uv.node("Mapping", 0, 0, repeats).outputs[0]))
    if "normal" in maps:
        maps["normal"] = normal_map(maps["normal"])
    connect(material.node_tree, design.outputs(maps, design.depth), ["ALL"])
    return material


def _baked(folder: Path, files: dict[str, str], uv: Value) -> Values:
    maps = {}
    for tail, name in _BAKED.items():
        if tail in files:
            image = bpy.data.images.load(str(folder / files[tail]), check_existing=True)
            image.alpha_mode = "CHANNEL_PACKED"
            if name not in ("color", "emission"):
                image.colorspace_settings.is_data = True
            maps[name], alpha = map(Value, uv.node("TexImage", image=image, label=name).outputs)
            if name == "color":
                maps["color alpha"] = alpha
    return maps

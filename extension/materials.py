"""A worker's files as a material of ordinary nodes, with its pictures packed into the .blend."""

from functools import partial
from pathlib import Path
from typing import Any

import bpy

from .shader.material import Shading, build
from .shader.nodes import Value, Values

_DEPTH = 0.03  # of the photo's width, from the lowest height to the highest
_WORLD_WIDTH = 2  # metres that the photo covers where it is projected
# The shader's name for each picture of a baked tile.
_BAKED = {"basecolor": "color"} | {name: name for name in ("normal", "orm", "height", "emission")}


def make(folder: Path, request: dict[str, Any], result: dict[str, Any], objects: list[Any]) -> Any:
    source, mapping, scale = Path(request["source"]), request["mapping"].lower(), request["scale"]
    name = source.name if source.is_dir() else source.stem
    photo = result["exemplar_width"] / request["size"]  # its share of the tile's width
    if mapping == "uv":  # the UVs are taken to span the object
        width = max((max(one.dimensions) for one in objects), default=1) * photo / scale
    else:
        width, scale = _WORLD_WIDTH / scale, scale * photo / _WORLD_WIDTH
    depth = _DEPTH * (width or 1)
    if request["mode"] == "ENDLESS":
        material = build(folder, scale, depth, name)
    else:
        shading = Shading(name, mapping, result["transparency"], scale, depth)
        shading.add(partial(_baked, folder, result["maps"]))
        material = shading.material
    for image in list(bpy.data.images):
        if (path := Path(image.filepath)).parent == folder:
            image.pack()
            image.name = f"{material.name} {path.stem.removeprefix('tile_')}"
            image.filepath_raw = f"//textures/{bpy.path.clean_name(image.name)}{path.suffix}"
            image.packed_files[0].filepath = image.filepath_raw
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

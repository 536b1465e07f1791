"""The document that ties a preset's pictures into one material: glTF, MaterialX or Godot's .tres.

`write_document` gathers what all formats need, and one function for each format gives the text.
"""

import base64
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np

from texsynth_gl.export.outputs import Output, Transparency, transparency
from texsynth_gl.export.plan import ExportPlan, quotable
from texsynth_gl.export.sinks import write_text
from texsynth_gl.files.atomic import FileSet
from texsynth_gl.files.ownership import BLANK_SEAL
from texsynth_gl.image.geometry import Pair
from texsynth_gl.sources.source import Source
from texsynth_gl.version import __version__


class _WrittenMaterial(NamedTuple):
    """What a document says of the exported material.

    - `files` names the picture in each slot of the preset. The pictures lie beside the document.
    - `repeats` tells, for x and y, whether the pictures tile.
    - `linear` has the slots whose files hold linear light rather than sRGB.
    - `metres` is the pictures' real width and height, if known.
    """

    name: str
    files: Mapping[str, str]
    size: Pair
    repeats: list[bool]
    linear: set[str]
    transparency: Transparency
    metres: tuple[float, ...] | None


def write_document(
    plan: ExportPlan,
    outputs: Sequence[Output],
    source: Source,
    size: Pair,
    group: FileSet,
    level: int,
) -> None:
    """Writes `plan.document`, for `outputs` of `size` pixels at a mipmap `level`, into `group`."""
    assert plan.document
    path, periods = Path(plan.document), source.definition.settings.tile
    slots = {output.slot: output for output in outputs if output.slot}
    density = source.definition.exemplar_density
    pixel = 2**level / (density * source.definition.settings.scale) if density else None
    material = _WrittenMaterial(
        name=quotable(path.stem),
        files={slot: Path(plan.file(output)).name for slot, output in slots.items()},
        size=size,
        repeats=[periods[axis] > 0 and size[axis] % periods[axis] == 0 for axis in (0, 1)],
        linear={slot for slot, output in slots.items() if _is_linear(plan.file(output), output)},
        transparency=transparency(source.material),
        metres=tuple(round(side * pixel, 6) for side in size) if pixel else None,
    )
    text_of = {".gltf": _gltf, ".mtlx": _materialx, ".tres": _godot}[path.suffix]
    write_text(path, text_of(material), group)


def _is_linear(file: str, output: Output) -> bool:
    """Whether a file holds linear light. EXR always does, and TIFF does if given linear floats."""
    linear_floats = output.colour == "linear" and output.dtype.kind == "f"
    return file.lower().endswith((".exr", ".tif", ".tiff") if linear_floats else ".exr")


# glTF names types, buffer targets, filters and wrapping by OpenGL's numbers.
_FLOAT, _UNSIGNED_SHORT = 5126, 5123
_VERTICES, _INDICES = 34962, 34963
_LINEAR, _TRILINEAR = 9729, 9987
_REPEAT, _CLAMP = 10497, 33071
_ALPHA_MODES = {"none": "OPAQUE", "cut": "MASK", "blend": "BLEND"}
_GLTF_TEXTURES = ("color", "normal", "orm", "emission")  # the core format has no place for height


def _gltf_quad(width: float, height: float) -> dict[str, Any]:
    """A quad's mesh and buffer, as entries of a glTF file. It faces +Z, and v runs downwards."""
    corners = np.array([(0, 1), (1, 1), (1, 0), (0, 0)], "<f4")
    positions = np.column_stack([(corners - 0.5) * (width, -height), np.zeros(4)]).astype("<f4")
    attributes = {
        "POSITION": positions,
        "NORMAL": np.tile(np.array([0, 0, 1], "<f4"), (4, 1)),
        "TANGENT": np.tile(np.array([1, 0, 0, 1], "<f4"), (4, 1)),
        "TEXCOORD_0": corners,
    }
    data = b""
    views: list[dict[str, int]] = []
    accessors: list[dict[str, Any]] = []
    for array in (*attributes.values(), np.array([0, 1, 2, 0, 2, 3], "<u2")):
        vertices = array.ndim == 2
        component, target = (_FLOAT, _VERTICES) if vertices else (_UNSIGNED_SHORT, _INDICES)
        kind = f"VEC{array.shape[1]}" if vertices else "SCALAR"
        accessor = {"bufferView": len(views), "componentType": component, "count": len(array)}
        accessors.append(accessor | {"type": kind})
        view = {"buffer": 0, "byteOffset": len(data), "byteLength": array.nbytes, "target": target}
        views.append(view)
        data += array.tobytes()
    accessors[0] |= {"min": positions.min(0).tolist(), "max": positions.max(0).tolist()}
    numbered = {name: index for index, name in enumerate(attributes)}
    uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    primitive = {"attributes": numbered, "indices": len(numbered), "material": 0}
    return {
        "meshes": [{"primitives": [primitive]}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(data), "uri": uri}],
    }


def _gltf(material: _WrittenMaterial) -> str:
    """A glTF 2.0 file. The material lies on an upright quad, as importers drop an unused one.

    The quad has the material's real size, or else a longer side of one metre.
    """
    slots = [slot for slot in _GLTF_TEXTURES if slot in material.files]
    texture = {slot: {"index": index} for index, slot in enumerate(slots)}
    surface: dict[str, Any] = {
        "name": material.name,
        "pbrMetallicRoughness": {
            "baseColorTexture": texture["color"],
            "metallicRoughnessTexture": texture["orm"],
        },
        "normalTexture": texture["normal"],
        "occlusionTexture": texture["orm"],
        "alphaMode": _ALPHA_MODES[material.transparency],
    }
    if "emission" in texture:
        surface |= {"emissiveTexture": texture["emission"], "emissiveFactor": [1, 1, 1]}
    across, down = (_REPEAT if tiles else _CLAMP for tiles in material.repeats)
    sampler = {"magFilter": _LINEAR, "minFilter": _TRILINEAR, "wrapS": across, "wrapT": down}
    generator = f"texsynth {__version__}"
    document = {
        "asset": {"version": "2.0", "generator": generator, "extras": {"seal": BLANK_SEAL}},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": material.name, "mesh": 0}],
        "materials": [surface],
        "textures": [{"sampler": 0, "source": index} for index in range(len(slots))],
        "images": [{"uri": quote(material.files[slot])} for slot in slots],
        "samplers": [sampler],
        **_gltf_quad(*material.metres or (side / max(material.size) for side in material.size)),
    }
    return json.dumps(document, indent=2) + "\n"


# For each slot: its image's type, and the input of the surface that it feeds.
_MATERIALX_INPUTS = {
    "color": ("color3", "base_color"),
    "roughness": ("float", "specular_roughness"),
    "metallic": ("float", "metalness"),
    "normal": ("vector3", "normal"),
    "emission": ("color3", "emission_color"),
    "opacity": ("float", "opacity"),
}
_DISPLACEMENT = 0.02  # scene units from black to white; a map doesn't say how deep it is


class _MaterialXGraph:
    """A MaterialX document to which nodes are being added."""

    def __init__(self, material: _WrittenMaterial) -> None:
        self.root = ElementTree.Element("materialx", version="1.38", colorspace="lin_rec709")
        self._material = material
        # Node names must be identifiers. Each starts with this one, so documents can be merged.
        self.name = re.sub(r"^(?=\d)|\W", "_", material.name, flags=re.ASCII) or "material"

    def node(self, kind: str, name: str, type: str, /, **inputs: object) -> ElementTree.Element:
        """Adds a node. Each input is another node, a number, or a dict of XML attributes."""
        node = ElementTree.SubElement(self.root, kind, name=f"{self.name}{name}", type=type)
        for key, value in inputs.items():
            if isinstance(value, ElementTree.Element):
                value = {"type": value.attrib["type"], "nodename": value.attrib["name"]}
            elif not isinstance(value, dict):
                value = {"type": "float", "value": str(value)}
            ElementTree.SubElement(node, "input", {"name": key, **value})
        return node

    def image(self, slot: str, type: str) -> ElementTree.Element:
        """Adds a node that reads the picture of `slot`."""
        file = {"type": "filename", "value": self._material.files[slot]}
        if type == "color3":
            file["colorspace"] = "lin_rec709" if slot in self._material.linear else "srgb_texture"
        return self.node("image", f"_{slot}", type, file=file)


def _materialx(material: _WrittenMaterial) -> str:
    """A MaterialX Standard Surface, in version 1.38, which 1.39 upgrades as it reads."""
    graph = _MaterialXGraph(material)
    inputs: dict[str, object] = {"base": 1.0}
    for slot, (type, target) in _MATERIALX_INPUTS.items():
        if slot not in material.files:
            continue
        node = graph.image(slot, type)
        if slot == "normal":
            node = graph.node("normalmap", "_normalmap", "vector3", **{"in": node})
        elif slot == "opacity":
            node = graph.node("convert", "_opacity_color", "color3", **{"in": node})
        elif slot == "emission":
            inputs["emission"] = 1.0
        inputs[target] = node
    surface = graph.node("standard_surface", "_surface", "surfaceshader", **inputs)
    shaders = {"surfaceshader": surface}
    if "height" in material.files:
        height = graph.image("height", "float")
        centred = graph.node("subtract", "_level", "float", in1=height, in2=0.5)
        kind, settings = "displacementshader", {"displacement": centred, "scale": _DISPLACEMENT}
        shaders[kind] = graph.node("displacement", "_displacement", kind, **settings)
    node = graph.node("surfacematerial", "", "material", **shaders)
    if material.metres:
        node.set("doc", "The pictures cover {:g} by {:g} metres.".format(*material.metres))
    ElementTree.indent(graph.root)
    body = ElementTree.tostring(graph.root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


# For each slot: the property of ORMMaterial3D that takes the picture, and lines that switch it on.
_GODOT_PROPERTIES = {
    "color": ("albedo_texture",),
    "orm": ("orm_texture", "ao_enabled = true"),
    "normal": ("normal_texture", "normal_enabled = true"),
    # Godot's own scale of 5 tears the picture at a glancing view.
    "height": ("heightmap_texture", "heightmap_enabled = true", "heightmap_scale = 1.0"),
    "emission": ("emission_texture", "emission_enabled = true"),
}
_GODOT_TRANSPARENCY = {"blend": 1, "cut": 2}  # BaseMaterial3D's ALPHA and ALPHA_SCISSOR


def _godot_string(words: str) -> str:
    escaped = words.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{escaped}"'


def _godot(material: _WrittenMaterial) -> str:
    """A Godot 4 material resource."""
    files = {slot: material.files[slot] for slot in _GODOT_PROPERTIES if slot in material.files}
    lines = [f'[gd_resource type="ORMMaterial3D" load_steps={len(files) + 1} format=3]', ""]
    # A path with no res:// counts from this file, so the folder can go anywhere in a project.
    for slot, file in files.items():
        lines.append(f'[ext_resource type="Texture2D" path={_godot_string(file)} id="{slot}"]')
    lines += ["", "[resource]", f"resource_name = {_godot_string(material.name)}"]
    if material.transparency in _GODOT_TRANSPARENCY:
        lines.append(f"transparency = {_GODOT_TRANSPARENCY[material.transparency]}")
    if material.metres:
        width, height = material.metres
        lines.append(f"metadata/size_in_metres = Vector2({width:g}, {height:g})")
    for slot in files:
        texture, *switches = _GODOT_PROPERTIES[slot]
        lines += [*switches, f'{texture} = ExtResource("{slot}")']
    return "\n".join(lines) + "\n"

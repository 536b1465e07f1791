"""A glTF 2.0 file: the material on an upright quad, since importers drop an unused one."""

import base64
import json
from typing import Any
from urllib.parse import quote

import numpy as np

from texsynth_gl.export.documents.description import Description
from texsynth_gl.files.ownership import BLANK_SEAL
from texsynth_gl.version import __version__

_FLOAT, _UNSIGNED_SHORT = 5126, 5123
_VERTICES, _INDICES = 34962, 34963
_LINEAR, _TRILINEAR = 9729, 9987
_REPEAT, _CLAMP = 10497, 33071
_ALPHA_MODES = {"none": "OPAQUE", "cut": "MASK", "blend": "BLEND"}
_SLOTS = ("color", "normal", "orm", "emission")  # the core format has no place for height


def _quad(width: float, height: float) -> dict[str, Any]:
    """The mesh and its buffer. It faces +Z, and v runs down the picture."""
    corners = np.array([(0, 1), (1, 1), (1, 0), (0, 0)], "<f4")
    places = np.column_stack([(corners - 0.5) * (width, -height), np.zeros(4)]).astype("<f4")
    attributes = {
        "POSITION": places,
        "NORMAL": np.tile(np.array([0, 0, 1], "<f4"), (4, 1)),
        "TANGENT": np.tile(np.array([1, 0, 0, 1], "<f4"), (4, 1)),
        "TEXCOORD_0": corners,
    }
    data = b""
    views: list[dict[str, int]] = []
    accessors: list[dict[str, Any]] = []
    for array in (*attributes.values(), np.array([0, 1, 2, 0, 2, 3], "<u2")):
        vertices = array.ndim == 2
        accessors.append(
            {
                "bufferView": len(views),
                "componentType": _FLOAT if vertices else _UNSIGNED_SHORT,
                "count": len(array),
                "type": f"VEC{array.shape[1]}" if vertices else "SCALAR",
            }
        )
        target = _VERTICES if vertices else _INDICES
        views.append(
            {"buffer": 0, "byteOffset": len(data), "byteLength": array.nbytes, "target": target}
        )
        data += array.tobytes()
    accessors[0] |= {"min": places.min(0).tolist(), "max": places.max(0).tolist()}
    numbered = {name: index for index, name in enumerate(attributes)}
    uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    return {
        "meshes": [
            {"primitives": [{"attributes": numbered, "indices": len(numbered), "material": 0}]}
        ],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(data), "uri": uri}],
    }


def text(material: Description) -> str:
    slots = [slot for slot in _SLOTS if slot in material.files]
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
    across, down = (_REPEAT if tiles else _CLAMP for tiles in material.tiles)
    document = {
        "asset": {
            "version": "2.0",
            "generator": f"texsynth {__version__}",
            "extras": {"seal": BLANK_SEAL},
        },
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": material.name, "mesh": 0}],
        "materials": [surface],
        "textures": [{"sampler": 0, "source": index} for index in range(len(slots))],
        "images": [{"uri": quote(material.files[slot])} for slot in slots],
        "samplers": [
            {"magFilter": _LINEAR, "minFilter": _TRILINEAR, "wrapS": across, "wrapT": down}
        ],
        **_quad(*(side / max(material.size) for side in material.size)),
    }
    return json.dumps(document, indent=2) + "\n"

"""A MaterialX document with a Standard Surface. Version 1.38, which 1.39 upgrades as it reads."""

import re
from xml.etree import ElementTree

from texsynth_gl.export.documents.description import Description

# For each slot: its image's type, and the input of the surface that it feeds.
_INPUTS = {
    "color": ("color3", "base_color"),
    "roughness": ("float", "specular_roughness"),
    "metallic": ("float", "metalness"),
    "normal": ("vector3", "normal"),
    "emission": ("color3", "emission_color"),
    "opacity": ("float", "opacity"),
}
_DISPLACEMENT = 0.02  # scene units from black to white; a map doesn't say how deep it is


class _Graph:
    def __init__(self, material: Description) -> None:
        self.root = ElementTree.Element("materialx", version="1.38", colorspace="lin_rec709")
        self._material = material
        # Names are identifiers, and with the material's in each, documents can be merged.
        self.name = re.sub(r"^(?=\d)|\W", "_", material.name, flags=re.ASCII) or "material"

    def node(self, kind: str, name: str, type: str, /, **inputs: object) -> ElementTree.Element:
        """An input is another node, a number, or the attributes of a value."""
        node = ElementTree.SubElement(self.root, kind, name=f"{self.name}{name}", type=type)
        for key, value in inputs.items():
            if isinstance(value, ElementTree.Element):
                value = {"type": value.attrib["type"], "nodename": value.attrib["name"]}
            elif not isinstance(value, dict):
                value = {"type": "float", "value": str(value)}
            ElementTree.SubElement(node, "input", {"name": key, **value})
        return node

    def image(self, slot: str, type: str) -> ElementTree.Element:
        file = {"type": "filename", "value": self._material.files[slot]}
        if type == "color3":
            file["colorspace"] = "lin_rec709" if slot in self._material.linear else "srgb_texture"
        return self.node("image", f"_{slot}", type, file=file)


def text(material: Description) -> str:
    graph = _Graph(material)
    inputs: dict[str, object] = {"base": 1.0}
    for slot, (type, target) in _INPUTS.items():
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
    shaders = {
        "surfaceshader": graph.node("standard_surface", "_surface", "surfaceshader", **inputs)
    }
    if "height" in material.files:
        level = graph.node(
            "subtract", "_level", "float", in1=graph.image("height", "float"), in2=0.5
        )
        shaders["displacementshader"] = graph.node(
            "displacement",
            "_displacement",
            "displacementshader",
            displacement=level,
            scale=_DISPLACEMENT,
        )
    graph.node("surfacematerial", "", "material", **shaders)
    ElementTree.indent(graph.root)
    body = ElementTree.tostring(graph.root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'

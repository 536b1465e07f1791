"""Made by texsynth. Run it in Blender: it builds a material, and gives it to the selected objects.

It reads shader.json and the pictures from its own folder. The nodes look up the four samples of the
index around a point, and blend what each one's patch shows there.
"""

import json
from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import bpy

CORNERS = ((0, 0), (1, 0), (0, 1), (1, 1))
LIGHT = ("color", "emission")


class Value:
    """A socket, with arithmetic that adds nodes. A tuple stands for a constant vector."""

    def __init__(self, socket: Any) -> None:
        self.socket = socket

    def node(self, kind: str, *inputs: Any, **settings: Any) -> Any:
        """A node whose first input is this."""
        tree = self.socket.id_data
        node = tree.nodes.new(f"ShaderNode{kind}")
        for name, setting in settings.items():
            setattr(node, name, setting)
        for socket, given in zip(node.inputs, (self, *inputs), strict=False):
            if isinstance(given, Value):
                tree.links.new(given.socket, socket)
            elif socket.type == "VECTOR":
                socket.default_value = (*given, 0)[:3] if isinstance(given, tuple) else [given] * 3
            else:
                socket.default_value = given
        return node

    def math(self, operation: str, *others: Any) -> "Value":
        vector = any(isinstance(v, Value) and v.socket.type != "VALUE" for v in (self, *others))
        node = self.node("VectorMath" if vector else "Math", *others, operation=operation)
        return Value(node.outputs[int(operation == "DISTANCE")])

    def split(self) -> list["Value"]:
        return [Value(socket) for socket in self.node("SeparateXYZ").outputs]

    def join(self, *others: Any) -> "Value":
        return Value(self.node("CombineXYZ", *others).outputs[0])

    def taken_from(self, whole: Any) -> "Value":
        return self.math("MULTIPLY_ADD", -1, whole)

    def __add__(self, other: Any) -> "Value":
        return self.math("ADD", other)

    def __sub__(self, other: Any) -> "Value":
        return self.math("SUBTRACT", other)

    def __mul__(self, other: Any) -> "Value":
        return self.math("MULTIPLY", other)

    def __truediv__(self, other: Any) -> "Value":
        return self.math("DIVIDE", other)


def total(values: Sequence[Value]) -> Value:
    return reduce(Value.__add__, values)


def weighted(values: Sequence[Value], weights: Sequence[Value]) -> Value:
    return total([value * weight for value, weight in zip(values, weights, strict=True)])


def corners(cell: Value, size: tuple[float, ...]) -> list[Value]:
    """The middles of four texels of a picture, from 0 to 1."""
    return [cell.math("ADD", (i + 0.5, j + 0.5)) / size for i, j in CORNERS]


def tent(along: Value) -> list[Value]:
    """The bilinear weights of the `corners`."""
    x, y, _ = along.split()
    xs, ys = (x.taken_from(1), x), (y.taken_from(1), y)
    return [xs[i] * ys[j] for i, j in CORNERS]


class Tap(NamedTuple):
    """`texel` is its place in the index, and `source` the point's in the atlas, from 0 to 1."""

    texel: Value
    source: Value
    weight: Value


class Surface:
    """Builds the look-up. Places run from 0 to 1 with y down, as in shader.json."""

    def __init__(self, folder: Path, described: dict[str, Any], eevee: bool) -> None:
        self.folder, self.described, self.eevee = folder, described, eevee

    def pair(self, name: str) -> tuple[float, ...]:
        return tuple(self.described[name])

    def fetch(self, name: str, place: Value, interpolation: str = "Closest") -> list[Value]:
        """Colour and alpha."""
        path = self.folder / self.described["samplers"][f"texsynth_{name}"]["file"]
        image = bpy.data.images.load(str(path), check_existing=True)
        image.colorspace_settings.is_data = True
        image.alpha_mode = "CHANNEL_PACKED"
        upright = place.math("MULTIPLY_ADD", (1, -1), (0, 1))
        node = upright.node("TexImage", image=image, interpolation=interpolation)
        return [Value(socket) for socket in node.outputs]

    def bilinear(self, name: str) -> Any:
        """Eevee's own filter takes a jump in the shift for distance, and blurs a line there."""
        place = new_group(f"{self.described['name']} {name}")
        size = tuple(self.described["samplers"][f"texsynth_{name}"]["size"])
        texel = place.math("MULTIPLY_ADD", size, -0.5)
        found = [self.fetch(name, at) for at in corners(texel.math("FLOOR"), size)]
        weights = tent(texel.math("FRACTION"))
        colour, alpha = (weighted(values, weights) for values in zip(*found, strict=True))
        return finished_group({"color": colour, "color alpha": alpha})

    def taps(self, uv: Value) -> list[Tap]:
        period, ramp = self.pair("period"), self.pair("ramp")
        start = tuple(o / p for o, p in zip(self.pair("origin"), period, strict=True))
        pixel = eased = uv.math("MULTIPLY_ADD", (1, -1), start).math("FRACTION") * period
        if any(self.pair("overhang")):
            late = (pixel - period + ramp).math("MAXIMUM", 0)
            depth = late - pixel.taken_from(ramp).math("MAXIMUM", 0)
            eased = pixel + depth / ramp * self.pair("overhang") / 2
        place = eased / self.described["spacing"] + (self.described["border"] - 0.5)
        cell, along = place.math("FLOOR"), place.math("FRACTION")
        weights = tent(along if self.described["feather"] else (along + 0.5).math("FLOOR"))
        texels = corners(cell, tuple(self.described["samplers"]["texsynth_index"]["size"]))
        return [
            Tap(texel, self.source(texel, pixel), weight)
            for texel, weight in zip(texels, weights, strict=True)
        ]

    def source(self, texel: Value, pixel: Value) -> Value:
        code, alpha = self.fetch("index", texel)
        code = code.math("MULTIPLY_ADD", 255, 0.5).math("FLOOR")
        blue = code.split()[2]
        shift = code + blue.math("MODULO", 16).join((blue / 16).math("FLOOR")) * 256
        if self.described["samplers"]["texsynth_index"]["channels"] == 4:
            top = (alpha.taken_from(1) * 255).math("ROUND")
            shift += top.math("MODULO", 8).join((top / 8).math("FLOOR")) * 4096
        # Division by nought gives nought, which clears z.
        wrapped = (pixel + shift).math("MODULO", self.pair("modulus"))
        return (wrapped - self.pair("margin")) / self.pair("atlas")

    def shortfalls(self, taps: list[Tap]) -> list[Value]:
        """Taps of one patch pool their weights, and claim more for what stands out."""
        claims = [tap.weight for tap in taps]
        for n, m in combinations(range(4), 2):
            same = taps[n].source.math("DISTANCE", taps[m].source).math("LESS_THAN", 1e-5)
            claims[n] = same.math("MULTIPLY_ADD", taps[m].weight, claims[n])
            claims[m] = same.math("MULTIPLY_ADD", taps[n].weight, claims[m])
        if "texsynth_salience" in self.described["samplers"]:
            for n, tap in enumerate(taps):
                claims[n] *= self.fetch("salience", tap.source)[0].split()[0] + 0.004
        best = reduce(lambda one, other: one.math("MAXIMUM", other), claims)
        return [(claim / best).taken_from(1) for claim in claims]

    def map(self, name: str, taps: list[Tap], shares: list[Value]) -> list[Value]:
        """Colour and alpha."""
        use = self.described["maps"][name]
        width, height = self.described["samplers"][f"texsynth_{name}"]["size"]
        x, y, across, down = use["atlas"]
        placing = (across / width, down / height), (x / width, y / height)
        places = [tap.source.math("MULTIPLY_ADD", *placing) for tap in taps]
        if self.eevee and not use["exact"]:
            bilinear = self.bilinear(name)
            found = [
                list(map(Value, at.node("Group", node_tree=bilinear).outputs)) for at in places
            ]
        else:
            found = [self.fetch(name, at, "Closest" if use["exact"] else "Linear") for at in places]
        colours, alphas = zip(*found, strict=True)
        alpha, seen = weighted(alphas, shares), shares
        if use["opacity"]:
            seen = [s * (a + 1e-4) / (alpha + 1e-4) for s, a in zip(shares, alphas, strict=True)]
        colour = weighted(colours, seen)
        if use["evened_channels"]:
            rises = [self.fetch(f"{name}_even", tap.texel) for tap in taps]
            colour = raised(colour, weighted([rise[0] for rise in rises], shares), use["lift"])
            if use["evened_channels"] == 4:
                alpha = raised(alpha, weighted([rise[1] for rise in rises], shares), use["lift"])
        return [to_light(colour) if name in LIGHT else colour, alpha]

    def group(self, name: str) -> Any:
        taps = self.taps(new_group(name))
        shortfalls, results, shares = self.shortfalls(taps), {}, {}
        for key, use in self.described["maps"].items():
            sharpness = use["sharpness"]
            if sharpness not in shares:
                shares[sharpness] = sharpened(taps, shortfalls, sharpness)
            results[key], alpha = self.map(key, taps, shares[sharpness])
            if self.described["samplers"][f"texsynth_{key}"]["channels"] == 4:
                results[f"{key} alpha"] = alpha
        return finished_group(results)


def sharpened(taps: list[Tap], shortfalls: list[Value], sharpness: int | None) -> list[Value]:
    """The strongest claim takes part of the others' shares, or with no sharpness all."""
    slope = 1e5 if sharpness is None else sharpness / 4
    shares = [
        tap.weight * shortfall.math("MULTIPLY_ADD", -slope, 1).math("MAXIMUM", 0)
        for tap, shortfall in zip(taps, shortfalls, strict=True)
    ]
    whole = total(shares)
    return [share / whole for share in shares]


def raised(value: Value, offset: Value, lift: int) -> Value:
    """No value goes over half way to black or white, and those near either stay near."""
    room = value.taken_from(1)
    least = (value / -2).math("MAXIMUM", room * -lift)
    most = (room / 2).math("MINIMUM", value * lift)
    return value + (offset - 128 / 255).math("MAXIMUM", least).math("MINIMUM", most)


def to_light(colour: Value) -> Value:
    channels = []
    for value in colour.split():
        curved, straight = ((value + 0.055) / 1.055).math("POWER", 2.4), value / 12.92
        channels.append(curved + (straight - curved) * value.math("LESS_THAN", 0.04045))
    return channels[0].join(*channels[1:])


def new_group(name: str) -> Value:
    """Its one input."""
    tree = bpy.data.node_groups.new(name, "ShaderNodeTree")
    add_socket(tree, "INPUT", "Vector", "UV")
    return Value(tree.nodes.new("NodeGroupInput").outputs[0])


def finished_group(results: dict[str, Value]) -> Any:
    tree = results["color"].socket.id_data
    for key in results:
        add_socket(tree, "OUTPUT", "Float" if key.endswith(" alpha") else "Color", key)
    output = tree.nodes.new("NodeGroupOutput")
    for key, value in results.items():
        tree.links.new(value.socket, output.inputs[key])
    arrange(tree, 200)
    return tree


def add_socket(tree: Any, side: str, kind: str, name: str) -> None:
    if hasattr(tree, "interface"):  # from Blender 4
        tree.interface.new_socket(name, in_out=side, socket_type=f"NodeSocket{kind}")
    else:
        (tree.inputs if side == "INPUT" else tree.outputs).new(f"NodeSocket{kind}", name)


def arrange(tree: Any, step: int) -> None:
    """Each node goes one column to the right of its inputs, which were made before it."""
    feeds: dict[str, list[str]] = {}
    for link in tree.links:
        feeds.setdefault(link.to_node.name, []).append(link.from_node.name)
    columns: dict[str, int] = {}
    for node in tree.nodes:
        column = max((columns.get(name, 0) + 1 for name in feeds.get(node.name, ())), default=0)
        node.location = step * column, -2 * step * list(columns.values()).count(column)
        columns[node.name] = column


def shade(uv: Value, group: Any, target: str) -> None:
    tree = uv.socket.id_data
    maps = {socket.name: Value(socket) for socket in uv.node("Group", node_tree=group).outputs}
    wanted = {"Base Color": maps["color"], "Alpha": maps.get("color alpha")}
    if "orm" in maps:
        _, wanted["Roughness"], wanted["Metallic"] = maps["orm"].split()
    if "normal" in maps:
        node = tree.nodes.new("ShaderNodeNormalMap")
        tree.links.new(maps["normal"].socket, node.inputs["Color"])
        wanted["Normal"] = Value(node.outputs[0])
    shader = tree.nodes.new("ShaderNodeBsdfPrincipled")
    shader.inputs["Roughness"].default_value = 1
    if "emission" in maps:
        shader.inputs["Emission Strength"].default_value = 1
        wanted["Emission" if bpy.app.version < (4,) else "Emission Color"] = maps["emission"]
    for name, value in wanted.items():
        if value:
            tree.links.new(value.socket, shader.inputs[name])
    Value(shader.outputs[0]).node("OutputMaterial", target=target)


def build(folder: Path) -> Any:
    described = json.loads((folder / "shader.json").read_text("utf-8"))
    for image in bpy.data.images:  # an earlier run may have loaded an earlier export
        if Path(bpy.path.abspath(image.filepath)).parent == folder:
            image.reload()
    material = bpy.data.materials.new(described["name"])
    material.use_nodes = True
    if described["transparency"] != "none" and hasattr(material, "blend_method"):
        material.blend_method = "CLIP" if described["transparency"] == "cut" else "BLEND"
    tree = material.node_tree
    tree.nodes.clear()
    coordinates = Value(tree.nodes.new("ShaderNodeTexCoord").outputs["UV"])
    uv = Value(coordinates.node("Mapping").outputs[0])
    for target in ("CYCLES", "EEVEE"):
        name = f"{described['name']} for {target.title()}"
        shade(uv, Surface(folder, described, target == "EEVEE").group(name), target)
    arrange(tree, 300)
    return material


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

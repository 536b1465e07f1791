"""Made by texsynth. Run it in Blender: it builds a material, and gives it to the selected objects.

It reads shader.json and the pictures from its own folder. This first part is arithmetic on nodes.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import bpy


class Value:
    """A socket, with arithmetic that adds nodes. A tuple stands for a constant vector."""

    def __init__(self, socket: Any) -> None:
        self.socket = socket

    def node(self, kind: str, *inputs: Any, **settings: Any) -> Any:
        """Adds a ShaderNode of this `kind`, whose inputs are this value and then `inputs`."""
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
        """A Math node's result, or a Vector Math node's if any operand is a vector."""
        vector = any(isinstance(v, Value) and v.socket.type != "VALUE" for v in (self, *others))
        node = self.node("VectorMath" if vector else "Math", *others, operation=operation)
        return Value(node.outputs[int(operation in ("DISTANCE", "DOT_PRODUCT"))])

    def split(self) -> list["Value"]:
        return [Value(socket) for socket in self.node("SeparateXYZ").outputs]

    def join(self, *others: Any) -> "Value":
        return Value(self.node("CombineXYZ", *others).outputs[0])

    def mixed(self, other: Any, part: "Value") -> "Value":
        """GLSL's mix(self, other, part)."""
        return self.taken_from(other).math("MULTIPLY_ADD", part, self)

    def within(self, least: Any, most: Any) -> "Value":
        """GLSL's clamp(self, least, most)."""
        return self.math("MAXIMUM", least).math("MINIMUM", most)

    def taken_from(self, whole: Any) -> "Value":
        """`whole` minus this value."""
        return self.math("MULTIPLY_ADD", -1, whole)

    def __add__(self, other: Any) -> "Value":
        return self.math("ADD", other)

    def __sub__(self, other: Any) -> "Value":
        return self.math("SUBTRACT", other)

    def __mul__(self, other: Any) -> "Value":
        return self.math("MULTIPLY", other)

    def __truediv__(self, other: Any) -> "Value":
        return self.math("DIVIDE", other)


Values = dict[str, Value]


def total(values: Sequence[Value]) -> Value:
    return reduce(Value.__add__, values)


def weighted(values: Sequence[Value], weights: Sequence[Value]) -> Value:
    return total([value * weight for value, weight in zip(values, weights, strict=True)])


def grouped(name: str, function: Callable[[Value], Values]) -> Callable[[Value], Values]:
    """Wraps a function of a vector in a node group, and returns what adds that group as a node.

    Blender takes time by the square of a tree's size, so many small trees are quicker to build.
    """
    tree = bpy.data.node_groups.new(name, "ShaderNodeTree")
    add_socket(tree, "INPUT", "Vector", "UV")
    results = function(Value(tree.nodes.new("NodeGroupInput").outputs[0]))
    for key, value in results.items():
        add_socket(tree, "OUTPUT", "Float" if value.socket.type == "VALUE" else "Color", key)
    output = tree.nodes.new("NodeGroupOutput")
    for key, value in results.items():
        tree.links.new(value.socket, output.inputs[key])
    arrange(tree, 200)
    return lambda at: {one.name: Value(one) for one in at.node("Group", node_tree=tree).outputs}


def add_socket(tree: Any, side: str, kind: str, name: str) -> None:
    if hasattr(tree, "interface"):  # from Blender 4
        tree.interface.new_socket(name, in_out=side, socket_type=f"NodeSocket{kind}")
    else:
        (tree.inputs if side == "INPUT" else tree.outputs).new(f"NodeSocket{kind}", name)


def arrange(tree: Any, step: int) -> None:
    """Lays out a tree: each node one column right of its inputs, which were made before it."""
    feeds: dict[str, list[str]] = {}
    for link in tree.links:
        feeds.setdefault(link.to_node.name, []).append(link.from_node.name)
    columns: dict[str, int] = {}
    places: list[int] = []
    for node in tree.nodes:
        column = max((columns.get(name, 0) + 1 for name in feeds.get(node.name, ())), default=0)
        places += step * column, -2 * step * list(columns.values()).count(column)
        columns[node.name] = column
    tree.nodes.foreach_set("location", places)

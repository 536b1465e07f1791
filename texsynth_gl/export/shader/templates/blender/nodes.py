"""Made by texsynth. Run it in Blender: it builds a material, and gives it to the selected objects.

It reads shader.json and the pictures from its own folder. This first part is arithmetic on nodes.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any, NamedTuple

import bpy

_STEPS: list[str] = []  # what the nodes being added are for, innermost last
_COLUMN, _ROW = 300, 340  # the room that `arrange` gives a node


@contextmanager
def step(label: str) -> Iterator[None]:
    """Nodes that are added meanwhile are named for `label`, and go into a frame that shows it."""
    _STEPS.append(label)
    try:
        yield
    finally:
        _STEPS.pop()


def add_node(tree: Any, kind: str, **settings: Any) -> Any:
    """Adds a ShaderNode of this `kind` to the frame of the current `step`, if there is one."""
    node = tree.nodes.new(f"ShaderNode{kind}")
    for name, setting in settings.items():
        setattr(node, name, setting)
    if _STEPS:
        if (label := _STEPS[-1]) not in tree.nodes:
            frame = tree.nodes.new("NodeFrame")
            frame.name = frame.label = label
        purpose = node.label or settings.get("operation", node.bl_label).replace("_", " ").lower()
        node.parent, node.name = tree.nodes[label], f"{label}: {purpose}"
    return node


class Value:
    """A socket, with arithmetic that adds nodes. A tuple stands for a constant vector."""

    def __init__(self, socket: Any) -> None:
        self.socket = socket

    def node(self, kind: str, *inputs: Any, **settings: Any) -> Any:
        """Adds a ShaderNode of this `kind`, whose inputs are this value and then `inputs`."""
        tree = self.socket.id_data
        node = add_node(tree, kind, **settings)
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

    def part(self, n: int) -> "Value":
        """One component. Unlike `split`, it leaves no unused ones on Cycles's stack for good."""
        axis = tuple(float(n == other) for other in range(3))
        return Value(self.node("VectorMath", axis, operation="DOT_PRODUCT").outputs["Value"])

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

    def after(self, earlier: "Value") -> "Value":
        """This value, made to wait for `earlier` by a negligible dependence on it.

        Cycles's small stack overflows if it begins too much work at once.
        """
        return earlier.math("MULTIPLY_ADD", 1e-20, self)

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
    result = values[0] * weights[0]
    for value, weight in zip(values[1:], weights[1:], strict=True):
        result = value.math("MULTIPLY_ADD", weight, result)
    return result


class Socket(NamedTuple):
    """An input or output of a group. `kind` and `subtype` are Blender's: Float and Angle, say."""

    kind: str
    subtype: str = ""
    default: Any = None
    limits: tuple[float, float] | None = None
    description: str = ""

    @staticmethod
    def like(value: Value | float) -> "Socket":
        kind = value.socket.type if isinstance(value, Value) else "VALUE"
        return Socket({"VALUE": "Float", "VECTOR": "Vector", "RGBA": "Color"}[kind])

    def add(self, tree: Any, side: str, name: str) -> None:
        if hasattr(tree, "interface"):  # from Blender 4
            made = tree.interface.new_socket(
                name, in_out=side, socket_type=f"NodeSocket{self.kind}"
            )
            if self.subtype:
                made.subtype = self.subtype.upper()
                made = tree.interface.items_tree[-1]  # the subtype has changed its class
        else:
            sockets = tree.inputs if side == "INPUT" else tree.outputs
            made = sockets.new(f"NodeSocket{self.kind}{self.subtype}", name)
        if self.limits:
            made.min_value, made.max_value = self.limits
        if self.default is not None:
            made.default_value, made.description = self.default, self.description


def grouped(name: str, inputs: dict[str, Socket], function: Callable[[Values], Values]) -> Any:
    """A new node group, whose outputs are what `function` makes of its `inputs`."""
    tree = bpy.data.node_groups.new(name, "ShaderNodeTree")
    for key, socket in inputs.items():
        socket.add(tree, "INPUT", key)
    given = tree.nodes.new("NodeGroupInput").outputs
    results = function({key: Value(given[key]) for key in inputs})
    for key, value in results.items():
        (Socket("Color") if key.endswith("Color") else Socket.like(value)).add(tree, "OUTPUT", key)
    output = tree.nodes.new("NodeGroupOutput")
    for key, value in results.items():
        tree.links.new(value.socket, output.inputs[key])
    arrange(tree)
    return tree


class Parts:
    """The inner groups of the material `name`. Each is built once, however often it is used.

    Blender takes time by the square of a tree's size, so many small trees are quicker to build.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.trees: dict[str, Any] = {}

    def call(self, label: str, function: Callable[..., Values], inputs: dict[str, Any]) -> Values:
        """Adds the group `label`, which applies `function` to the `inputs`, in their order."""
        if label not in self.trees:
            sockets = {key: Socket.like(value) for key, value in inputs.items()}
            with step(label):  # the dot hides the group from Blender's Add menu
                name = f".{self.name} {label}"
                self.trees[label] = grouped(name, sockets, lambda own: function(*own.values()))
        first, *others = inputs.values()
        node = first.node("Group", *others, node_tree=self.trees[label], label=label, width=220)
        return {one.name: Value(one) for one in node.outputs}


def arrange(tree: Any) -> None:
    """Lays out a tree: its frames from left to right, and in each a node right of its inputs."""
    feeds: dict[str, list[str]] = {}
    for link in tree.links:
        feeds.setdefault(link.to_node.name, []).append(link.from_node.name)
    frames: dict[str, list[str]] = {}
    for node in tree.nodes:  # in the order of their making, so inputs come first
        if node.type != "FRAME":
            alone = node.name if node.type == "GROUP_OUTPUT" else ""
            frames.setdefault(node.parent.name if node.parent else alone, []).append(node.name)
    places, left = {}, 0.0
    for names in frames.values():
        columns: dict[str, int] = {}
        rows: Counter[int] = Counter()
        for name in names:
            column = max((columns.get(one, -1) + 1 for one in feeds.get(name, ())), default=0)
            columns[name], places[name] = column, ((left + column) * _COLUMN, -rows[column] * _ROW)
            rows[column] += 1
        left += len(rows) + 0.5
    tree.nodes.foreach_set("location", [x for n in tree.nodes for x in places.get(n.name, (0, 0))])

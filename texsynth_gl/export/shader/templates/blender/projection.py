# How the pictures lie on a mesh: by its UVs, or projected along the world's or the object's axes.

from collections.abc import Callable
from typing import Any, NamedTuple

from mathutils import Vector

from .nodes import Value, Values, add_node, step, total, weighted

# An object's property: the Euler rotation from upright axes to the object's own. See `stand`.
UPRIGHT = "texsynth_upright"


class Side(NamedTuple):
    """One projection: the directions of the picture's right and up, and its share of the point."""

    right: Value
    up: Value
    share: Value


class Projection:
    """Lays the maps on a mesh, as the group's `controls` say.

    The exemplar spans `photo` of a tile's width, and a tile is `aspect` times as wide as high.
    """

    @step("Find the place")
    def __init__(self, controls: Values, mapping: str, photo: float, aspect: float) -> None:
        self.controls, self.mapping, self.stretch = controls, mapping, (photo, photo * aspect)
        tree = controls["Size"].socket.id_data
        geometry = add_node(tree, "NewGeometry").outputs
        self.place, self.outward = Value(geometry["Position"]), Value(geometry["Normal"])
        self.axes = []
        for n, name in enumerate("XYZ"):
            node = add_node(tree, "CombineXYZ", label=f"{name} axis")
            node.inputs[n].default_value = 1
            self.axes.append(Value(node.outputs[0]))
        if mapping == "uv":
            uv = Value(add_node(tree, "TexCoord").outputs["UV"])
            self.place = uv * (1, 1 / aspect) * controls["UV Size"]
        elif mapping == "object":
            self.follow_object(tree)

    @step("Follow the object")
    def follow_object(self, tree: Any) -> None:
        """Takes the object's origin and axes. The axes are a metre long, whatever its scale."""
        self.place -= Value(add_node(tree, "ObjectInfo").outputs["Location"])
        turn = add_node(tree, "Attribute", attribute_type="OBJECT", attribute_name=UPRIGHT)
        for n, axis in enumerate(self.axes):
            own = axis.node("Mapping", 0, Value(turn.outputs["Vector"])).outputs[0]
            world = Value(own).node("VectorTransform", convert_from="OBJECT", convert_to="WORLD")
            self.axes[n] = Value(world.outputs[0]).math("NORMALIZE")

    @step("Choose the sides")
    def sides(self) -> list[Side]:
        """Walls stand upright, and no side is mirrored. Most points face only one side."""
        east, north, above = self.axes
        if self.mapping in ("uv", "planar"):
            return [Side(east, north, east.part(0))]
        facing = [self.outward.math("DOT_PRODUCT", axis) for axis in self.axes]
        x, y, z = (one.math("SIGN") for one in facing)
        shares = [one.math("ABSOLUTE") for one in facing]
        least = shares[0].math("MAXIMUM", shares[1]).math("MAXIMUM", shares[2]) * 0.7
        shares = [(share - least).math("MAXIMUM", 0).math("POWER", 2) for share in shares]
        rights, ups = (north * x, east * (y * -1), east), (above, above, north * z)
        whole = total(shares)
        return list(map(Side, rights, ups, (share / whole for share in shares)))

    @step("Pick one side")
    def pick(self, sides: list[Side], chance: float | None = None) -> list[Side]:
        """The side on which `chance`, from 0 to 1, falls. By default it is random."""
        drawn = chance or Value(self.place.node("TexWhiteNoise").outputs[0])
        rights, ups, (first, second, _) = zip(*sides, strict=True)
        one, two = (share.math("GREATER_THAN", drawn) for share in (first, first + second))
        picks = one, two - one, two.taken_from(1)
        return [Side(weighted(rights, picks), weighted(ups, picks), total(picks))]

    def maps(self, maps_at: Callable[[Value], Values], sides: list[Side], only: str = "") -> Values:
        """The maps, or `only` one, blended over the `sides`. The normal comes out as a slope."""
        found = []
        for side in sides:
            with step("Size and rotate"):
                cosine, sine = (self.controls["Rotation"].math(one) for one in ("COSINE", "SINE"))
                right = weighted((side.right, side.up), (cosine, sine))
                up = side.up * cosine - side.right * sine
                u, v = (self.place.math("DOT_PRODUCT", axis) for axis in (right, up))
                uv = (u.join(v) - self.controls["Offset"]) / self.controls["Size"] * self.stretch
            with step("Read the surface"):
                maps = maps_at(uv)
            found.append({only: maps[only]} if only else maps)
            if "normal" in found[-1]:
                with step("Turn the slopes"):
                    x, y, z = maps["normal"].math("MULTIPLY_ADD", 2, -1).split()
                    maps["normal"] = weighted((right, up), (x, y)) / z.math("MAXIMUM", 0.05)
        if len(found) == 1:
            return found[0]
        with step("Blend the sides"):
            shares = [side.share for side in sides]
            return {key: weighted([one[key] for one in found], shares) for key in found[0]}

    @step("Tilt the normal")
    def normal(self, slope: Value) -> Value:
        """The part of the `slope` that lies along the surface tilts it (Mikkelsen 2020)."""
        slope *= self.controls["Normal Strength"]
        if self.mapping == "uv":
            stored = (slope + self.axes[2]).math("NORMALIZE").math("MULTIPLY_ADD", 0.5, 0.5)
            return normal_map(stored)
        slope -= self.outward * self.outward.math("DOT_PRODUCT", slope)
        return (self.outward + slope).math("NORMALIZE")


def normal_map(stored: Value) -> Value:
    """The normal that a colour stands for in the space of the UVs."""
    tree = stored.socket.id_data
    node = add_node(tree, "NormalMap")
    tree.links.new(stored.socket, node.inputs["Color"])
    return Value(node.outputs[0])


def stand(target: Any) -> None:
    """Records which of an object's axes is nearest to straight up, so that its walls are upright.

    The shader can't work that out itself, or the pictures would jump whenever the object tumbled.
    """
    rises = target.matrix_world.to_3x3().normalized()[2]
    nearest = max((2, 1, 0), key=lambda n: abs(rises[n]))
    up = Vector([(n == nearest) * rises[n] for n in range(3)])
    turn = (0.0, 0.0, 0.0) if up.z > 0 else up.to_track_quat("Z", "Y").to_euler()
    target[UPRIGHT] = tuple(turn)

"""How the texture is shown, and which of its maps each view reads.

Nothing here changes a texture.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from texsynth_gl.inspection import Inspector
from texsynth_gl.material.roles import SCALARS, ScalarChannel, find_scalar
from texsynth_gl.texture import Texture

Mode = Literal["flat", "patches", "material", "solid"]
Solid = Literal["sphere", "cylinder", "plane", "landscape"]
Bumps = Literal["normals", "heights", "brightness", "none"]

ALL = -1


class MapChannel(NamedTuple):
    """A map, or with the name None the colours: one `channel` of it, or `ALL`."""

    name: str | None = None
    channel: int = ALL


@dataclass(frozen=True)
class ViewShading:
    """The user's choices for showing the texture.

    `part` is a map to show alone, flat or on a solid. `bumps` is the source of a lit view's relief,
    or None for the best there is, and `depth` is a factor on that relief. `spacing` stops synthesis
    at a level of the pyramid. `light` turns the sun, and `turn` and `tilt` place the 3D eye, all in
    degrees.
    """

    mode: Mode = "flat"
    part: MapChannel | None = None
    solid: Solid = "sphere"
    bumps: Bumps | None = None
    spacing: int | None = None
    light: float = 150
    depth: float = 1
    turn: float = 0
    tilt: float = 35

    @property
    def lit(self) -> bool:
        return self.mode in ("material", "solid")

    @property
    def stage(self) -> str:
        """What the texture lies on: a solid's name, or "canvas"."""
        return self.solid if self.mode == "solid" else "canvas"

    @property
    def standing(self) -> bool:
        """Whether the solid stands before the eye, rather than lying as ground."""
        return self.stage in ("sphere", "cylinder")

    @property
    def alone(self) -> MapChannel | None:
        """The map that is shown alone and unlit, if the mode allows one."""
        return self.part if self.mode in ("flat", "solid") else None

    def fitted(self, texture: Texture) -> "ViewShading":
        """These choices, without any map or level that the texture lacks."""
        return replace(
            self,
            part=self.part if self.part and self.part in parts(texture) else None,
            bumps=self.bumps if self.bumps and self.bumps in bump_sources(texture) else None,
            spacing=self.spacing if self.spacing in spacings(texture) else None,
        )


def spacings(texture: Texture) -> list[int]:
    """The spacing of each corrected level of the pyramid, coarsest first."""
    coarsest, finest = texture.choices["coarsest"], texture.choices["finest"]
    return [coarsest >> step for step in range((coarsest // finest).bit_length())]


def parts(texture: Texture) -> list[MapChannel]:
    """All that can be shown alone: each map, followed by what else is packed in its channels."""
    result = []
    for name, kind in Inspector(texture).kinds.items():
        result.append(MapChannel(name))
        for channel, held in enumerate(kind.channels):
            if held in (*SCALARS, "data") and held != kind.role:
                result.append(MapChannel(name, channel))
    return result


def bump_sources(texture: Texture) -> dict[Bumps, MapChannel | None]:
    """The maps that can give a lit view its relief, the best first."""
    kinds = Inspector(texture).kinds
    normals = [MapChannel(name) for name, kind in kinds.items() if kind.role == "normal"]
    heights = [MapChannel(*found[:2]) for found in [find_scalar(kinds, "height")] if found]
    # A grey map that nothing names is most often heights.
    given = Inspector(texture).images.layers  # not all of `kinds`, which has overlays' weights
    heights += [MapChannel(name) for name in given if kinds[name].channels == ("data",)]
    sources: dict[Bumps, list[MapChannel]] = {"normals": normals, "heights": heights}
    sources["brightness"] = [MapChannel()] * (kinds[None].role == "color")
    return {**{bumps: found[0] for bumps, found in sources.items() if found}, "none": None}


class ViewInputs(NamedTuple):
    """The maps that a view reads, and how to interpret them.

    `reads` has the map for each sampler of view_flat.frag or view_surface.frag. `gloss`, `slopes`
    and `land` are the latter's switches. `rise` is the height of white over black, as a share of
    the patch size.
    """

    reads: dict[str, MapChannel]
    gloss: bool = False
    slopes: bool = False
    land: bool = False
    rise: float = 0


def view_inputs(texture: Texture, shading: ViewShading) -> ViewInputs:
    """Chooses, from the texture's maps, those that this way of showing it needs."""
    if not shading.lit:
        return ViewInputs({"colours": shading.alone or MapChannel()})
    kinds, sources = Inspector(texture).kinds, bump_sources(texture)
    bumps = shading.bumps or next(iter(sources))
    slopes = bumps in ("heights", "brightness")
    heights = sources[bumps] if slopes else None
    if bumps == "normals" and shading.mode == "solid":
        heights = sources.get("heights")
    # An exemplar in grey is terrain, and the bumps on a colour picture are shallow.
    terrain = heights is not None and heights.name is None and len(kinds[None].channels) < 3
    rise = 0.3 if terrain else 0.05 if bumps == "brightness" else 0.15
    if (
        heights
        and heights.channel != ALL
        and kinds[heights.name].channels[heights.channel] == "depth"
    ):
        rise = -rise
    reads = {"heights": heights}
    if shading.alone:
        return ViewInputs(_present(reads | {"colours": shading.alone}), rise=rise)

    land = terrain and shading.stage == "landscape"
    if not land and kinds[None].role not in ("normal", "height"):
        reads["colours"] = MapChannel()
    reads["normals"] = sources[bumps] if bumps == "normals" else None
    reads["emission"] = next(
        (MapChannel(n) for n, k in kinds.items() if k.role == "emission"), None
    )
    scalars: dict[str, ScalarChannel | None] = {
        role: find_scalar(kinds, role) for role in ("roughness", "metallic", "ao", "opacity")
    }
    reads |= {role: MapChannel(*found[:2]) for role, found in scalars.items() if found}
    gloss = bool(scalars["roughness"] and scalars["roughness"].inverted)
    return ViewInputs(_present(reads), gloss, slopes, land, rise)


def _present(reads: dict[str, MapChannel | None]) -> dict[str, MapChannel]:
    return {slot: part for slot, part in reads.items() if part}


def farthest_zoom(texture: Texture) -> float:
    """The least zoom allowed.

    Further out a patch would be a few pixels wide, with nothing to see and ever more to compute.
    """
    span = min(2 * texture.choices["coarsest"], texture.choices["feature_size"] / 6)
    return 1 / min(max(span * texture.settings.get("scale", 1), 2), 64)

"""Maps that were derived and not given, and where they are kept between edits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from texsynth_gl.material.images import Group, Images
from texsynth_gl.material.layers import MapLayer
from texsynth_gl.material.roles import MapPicture


@dataclass(frozen=True, eq=False)
class Derived(MapPicture):
    """A map made from the material's other pictures."""


@dataclass(eq=False)
class Derivation:
    """The derived maps of all materials that have the same `inputs`, once any has asked."""

    inputs: object = None
    maps: Mapping[str, Group] | None = None
    layers: dict[Any, MapLayer] = field(default_factory=dict)


def derived_in(images: Images) -> dict[str, Group]:
    return {name: group for name, group in images.maps.items() if isinstance(group[0], Derived)}

"""The names of what a texture can render."""

from dataclasses import dataclass
from enum import Enum
from typing import Final

MapName = str | None
"""A map's name, or None for the colours, as the public `map` argument has it."""


@dataclass(frozen=True)
class Resized:
    """The map `name` at the resolution of the map `like`. If `deep`, its 8 bits become 16."""

    name: MapName
    like: MapName
    deep: bool = False


class Positions(Enum):
    """What is rendered without any picture."""

    COORDS = "coordinates"


COORDS: Final = Positions.COORDS

LayerKey = MapName | Resized
Key = LayerKey | Positions

"""How the texture is shown. None of this changes the texture."""

from dataclasses import dataclass, replace
from typing import Literal

from texsynth_gl.texture import Texture
from texsynth_gl.viewer import texture_parts

Mode = Literal["flat", "patches", "relief", "terrain"]


@dataclass(frozen=True)
class Shading:
    """`map` is shown flat, or gives relief and terrain their shape; None is the exemplar itself.

    `spacing` stops synthesis at a level of the pyramid. Angles are in degrees.
    """

    mode: Mode = "flat"
    map: str | None = None
    spacing: int | None = None
    light: float = 150
    depth: float = 1
    turn: float = 0
    tilt: float = 35

    @property
    def lit(self) -> bool:
        return self.mode in ("relief", "terrain")

    def fitted(self, texture: Texture) -> "Shading":
        """Without a map or a level that this texture lacks."""
        return replace(
            self,
            map=self.map if self.map in texture.maps else None,
            spacing=self.spacing if self.spacing in spacings(texture) else None,
        )


def spacings(texture: Texture) -> list[int]:
    """Of the levels of the pyramid, coarsest first."""
    coarsest, finest = texture.choices["coarsest"], texture.choices["finest"]
    return [coarsest >> step for step in range((coarsest // finest).bit_length())]


def shapes(texture: Texture, mode: Mode) -> list[str | None]:
    """What can give a lit view its shape, the likeliest first."""
    kinds = {name: texture_parts.kind(texture, name) for name in (None, *texture.maps)}
    usable = [name for name, kind in kinds.items() if mode == "relief" or not kind.normal]

    def likelihood(name: str | None) -> tuple[bool, ...]:
        named = any(word in (name or "").lower() for word in ("height", "disp", "bump"))
        return kinds[name].normal, named, kinds[name].grey

    return sorted(usable, key=likelihood, reverse=True) or [None]


def farthest_zoom(texture: Texture) -> float:
    """Further out a patch would be a few pixels, with nothing to see and ever more to compute."""
    span = min(2 * texture.choices["coarsest"], texture.choices["feature_size"] / 6)
    return 1 / min(max(span * texture.settings.get("scale", 1), 2), 64)

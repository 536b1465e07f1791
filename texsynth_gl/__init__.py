"""An endless, non-repeating texture from one photo. These names are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from texsynth_gl.errors import InputError, TexsynthError, TexsynthWarning
from texsynth_gl.version import __version__

if TYPE_CHECKING:
    from texsynth_gl.coords import apply
    from texsynth_gl.material.overlays import Decal, Overlay
    from texsynth_gl.methods import DirectNeighbor, OrderIndependent, WeiLevoy
    from texsynth_gl.panner import Panner
    from texsynth_gl.settings import Feature, Reroll, Stroke
    from texsynth_gl.texture import Texture

__all__ = [
    "Decal",
    "DirectNeighbor",
    "Feature",
    "InputError",
    "OrderIndependent",
    "Overlay",
    "Panner",
    "Reroll",
    "Stroke",
    "TexsynthError",
    "TexsynthWarning",
    "Texture",
    "WeiLevoy",
    "__version__",
    "apply",
]

# The module of each name that is imported on first use. Nothing here may load NumPy, because the
# command must first set the environment variables that NumPy reads as it loads.
_HOMES = {
    "Decal": "material.overlays",
    "DirectNeighbor": "methods",
    "Feature": "settings",
    "OrderIndependent": "methods",
    "Overlay": "material.overlays",
    "Panner": "panner",
    "Reroll": "settings",
    "Stroke": "settings",
    "Texture": "texture",
    "WeiLevoy": "methods",
    "apply": "coords",
}


if not TYPE_CHECKING:  # A type checker that saw this would accept any name.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

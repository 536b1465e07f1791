"""Work that runs beside the interface."""

from texsynth_gl.files.atomic import reason
from texsynth_gl.inspection import Inspector
from texsynth_gl.texture import Texture

# In seconds. Most work takes less, and should show in the frame that asked for it.
PATIENCE = 0.02


def explain(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller picture"
    return reason(error) if isinstance(error, OSError) else str(error) or type(error).__name__


def prepared(texture: Texture) -> Texture:
    """The same texture with its atlases built, to spare the interface's thread that work."""
    for name in (None, *texture.maps):
        Inspector(texture).atlas(name)
    return texture

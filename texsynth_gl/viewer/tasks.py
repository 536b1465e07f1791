"""Work that runs beside the interface."""

from texsynth_gl.files.atomic import reason

# In seconds. Most work takes less, and should show in the frame that asked for it.
PATIENCE = 0.02


def explain(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller picture"
    return reason(error) if isinstance(error, OSError) else str(error) or type(error).__name__

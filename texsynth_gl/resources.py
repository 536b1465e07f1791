"""Where the shaders and sample exemplars are, installed or in a clone."""

from pathlib import Path


def folder(name: str) -> Path:
    """The data folder `name`, which is inside the package in a wheel and beside it in a clone."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name

"""The exemplars that ship with the package."""

from texsynth_gl import resources
from texsynth_gl.texture import Texture

FIRST = "pebbles"


def names() -> list[str]:
    return sorted(file.stem for file in resources.folder("assets").glob("*.png"))


def path(name: str) -> str:
    return str(resources.folder("assets") / f"{name}.png")


def maps(name: str) -> dict[str, str]:
    """The files of a sample's maps, keyed by their stems, as the command would name the maps."""
    files = sorted((resources.folder("assets") / "maps").glob(f"{name}_*.png"))
    return {file.stem: str(file) for file in files}


def load(name: str) -> Texture:
    return Texture(path(name), maps=maps(name))

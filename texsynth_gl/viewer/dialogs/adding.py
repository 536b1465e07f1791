"""Asking for a map or another exemplar, and adding it."""

from functools import partial
from pathlib import Path
from typing import Any

from texsynth_gl.texture import Texture
from texsynth_gl.viewer.dialogs.request import PICTURES, Request
from texsynth_gl.viewer.dialogs.system_file import ask
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.state import State


def ask_for_map(state: State) -> None:
    def add(*paths: Path) -> None:
        for path in paths:
            state.document.revise(partial(materials.with_map, path))

    ask(state, Request("Add a height, normal or other map", PICTURES, add, several=True))


def ask_for_exemplar(state: State, folder: bool = False) -> None:
    def options(paths: list[Path], texture: Texture) -> dict[str, Any]:
        # Beside a material, one map of another stands for all of them.
        whole = materials.siblings(paths[0]) if texture.maps and not paths[1:] else []
        return materials.with_exemplar(whole or paths, texture)

    def add(*paths: Path) -> None:
        state.document.revise(partial(options, list(paths)))

    if folder:
        ask(state, Request("Mix in a material's folder", (), add))
    else:
        ask(state, Request("Mix in another exemplar", (*PICTURES, ".zip"), add, several=True))

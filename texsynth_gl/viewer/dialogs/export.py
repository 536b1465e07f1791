"""The export dialog, which asks what to write and for which program, and the running export."""

import os
import time
from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from pathlib import Path
from typing import cast, get_args

from imgui_bundle import imgui

from texsynth_gl import arguments
from texsynth_gl.errors import InputError
from texsynth_gl.export.presets import PRESETS
from texsynth_gl.export.shader import EngineName
from texsynth_gl.files.formats import FORMATS
from texsynth_gl.image.geometry import Rect, size_text
from texsynth_gl.inspection import Inspector
from texsynth_gl.options import PresetName
from texsynth_gl.sources.source import Progress
from texsynth_gl.texture import Texture, completed
from texsynth_gl.threads import in_background
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.dialogs.files import FileRequest, ask, confirm
from texsynth_gl.viewer.messages import in_words
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools.tool import pixel

_WRITTEN = tuple(f".{suffix}" for format in FORMATS for suffix in format.suffixes)
_NAMES = {
    "gltf": "glTF",
    "materialx": "MaterialX",
    "glsl": "GLSL",
    "godot4": "Godot 4",
    "hlsl": "Unity, Unreal",
    "threejs": "three.js",
}
_PRESETS = {"": "Plain maps"} | {key: _NAMES.get(key, key.title()) for key in PRESETS}
_ENGINES = {key: _NAMES.get(key, key.title()) for key in get_args(EngineName)}
_KINDS = {
    False: ("Pictures", "The colours and every map, as image files."),
    True: ("Shader", "A material that draws a vast tile in your engine, from a few small files."),
}

# Given the texture and `progress`, it writes files and returns them.
Write = Callable[..., list[Path]]


class Cancelled(Exception):
    """Raised from the progress callback, to stop an export and have it remove its files."""


class RunningExport:
    """An export in the background. `share` is the part done; set `cancelled` to stop it."""

    def __init__(self, texture: Texture, path: Path, write: Write) -> None:
        self.path, self.share, self.cancelled = path, 0.0, False
        self.seconds_left: float | None = None
        self._started = time.monotonic()
        self.result = in_background(partial(write, texture, progress=self._progress))

    def _progress(self, share: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.share = share
        if share:
            self.seconds_left = (time.monotonic() - self._started) * (1 - share) / share

    def abandon(self) -> None:
        """Cancels and waits, so that unfinished files are removed before the process ends."""
        self.cancelled = True
        wait([self.result])


class ExportDialog:
    """Asks what to export, as pictures or as a shader, and then where.

    `chosen` is given the path, the function that writes it, and for pictures their region.
    """

    title = "Export"

    def __init__(self, state: State, chosen: Callable[[Path, Write, Rect | None], None]) -> None:
        self._state, self._chosen = state, chosen
        texture = state.document.texture
        self._size, self._origin = texture.size, texture.origin
        self._tile = texture.settings.get("tile", (0, 0))
        self._one_tile = Rect(*self._origin, *self._size) == (0, 0, *self._tile)
        self._preset = state.preferences.preset if state.preferences.preset in PRESETS else ""
        # By default the export matches the view, and these views show the estimated maps too.
        self._estimates = state.shading.lit or state.maps_shown
        self._shader, self._engine, self._period = False, "glsl", (0, 0)
        if state.preferences.engine in _ENGINES:
            self._engine = state.preferences.engine
        centre = Rect(*pixel(state.camera.centre), 1, 1)
        anchored = any(self._tile) or Inspector(texture).pinned_photo
        if not anchored and not Rect(*self._origin, *self._size).holds(centre):
            # The user has panned away from the default region, so offer what is in view.
            self._origin = centre.x - self._size[0] // 2, centre.y - self._size[1] // 2

    def draw(self) -> bool:
        self._shader = widgets.segments(self._shader, _KINDS)
        return (self._draw_shader if self._shader else self._draw_pictures)(px(244))

    def _draw_shader(self, width: float) -> bool:
        problem = None
        try:
            if self._period == (0, 0):
                self._period = Inspector(self._state.document.texture).shader_period()
            self._engine = widgets.choice("For", self._engine, _ENGINES, "Whose material to write.")
            self._period = widgets.numbers("Repeat", self._period, "After this width and height.")
            arguments.checked_size(self._period)
            widgets.text(f"It makes the folder {self._folder_name}.", theme.MUTED, width)
        except InputError as error:
            problem = in_words(str(error))
            widgets.text(problem, theme.SIGNALS["error"], width)
        answer = modal.answers(width, "Cancel", "Choose folder…")
        if not problem and answer != "Cancel" and (answer or modal.entered()):
            ask(
                self._state,
                FileRequest("Make the shader's folder in", (), self._export_shader, export=True),
            )
            return False
        return answer != "Cancel"

    @property
    def _folder_name(self) -> str:
        return f"{self._state.document.name}_{self._engine}"

    def _export_shader(self, parent: Path) -> None:
        """Exports into a new folder in `parent`, asking first if that folder exists."""
        state, folder = self._state, parent / self._folder_name
        state.preferences.export_folder, state.preferences.engine = str(parent), self._engine
        engine = cast(EngineName, self._engine)
        write = partial(Texture.export_shader, folder=folder, size=self._period, engine=engine)
        begin = partial(self._chosen, folder, write, None)
        if os.path.lexists(folder):
            confirm(state, [folder], begin)
        else:
            begin()

    def _draw_pictures(self, width: float) -> bool:
        explanation = "Names and packs the maps as that program wants them."
        self._preset = widgets.choice("For", self._preset, _PRESETS, explanation)
        if not self._preset and self._state.document["derive"] is None:
            explanation = "Also writes the maps that the Material and 3D views estimate."
            self._estimates = widgets.switch("Estimated maps", self._estimates, explanation)
        if all(self._tile):
            words, explanation = f"One tile, {size_text(self._tile)}", "Or else any other region."
            self._one_tile = widgets.switch(f"{words}###One tile", self._one_tile, explanation)
        region = Rect(0, 0, *self._tile) if self._one_tile else self._region(width)
        self._state.export_region = region
        answer = modal.answers(width, "Cancel", "Choose file…")
        if region and answer != "Cancel" and (answer or modal.entered()):
            self._ask_where(region)
            return False
        return answer != "Cancel"

    def _region(self, width: float) -> Rect | None:
        """Draws the fields of the region, and returns it, or None while it is invalid."""
        self._size = widgets.numbers("Size", self._size, "Width and height, in pixels.")
        self._origin = widgets.numbers("Top left", self._origin, "X and Y on the endless texture.")
        if widgets.button("What is in view", width=-imgui.FLT_MIN):
            seen = self._state.camera.visible()
            self._size, self._origin = seen.size, seen.origin
        if any(tile and side % tile for tile, side in zip(self._tile, self._size, strict=True)):
            words = "This size is not a whole number of tiles, so the picture won't tile."
            widgets.text(words, theme.SIGNALS["warning"], width)
        try:
            origin = arguments.checked_origin(self._origin)
            return Rect(*origin, *arguments.checked_size(self._size))
        except InputError as error:
            words = str(error).replace("`origin`", "The top left").replace("`size`", "The size")
            widgets.text(words, theme.SIGNALS["error"], width)
            return None

    def _ask_where(self, region: Rect) -> None:
        """Asks for the name of the pictures' file."""
        state, preset = self._state, PRESETS.get(self._preset)
        named = cast(PresetName | None, self._preset or None)
        suffixes = _WRITTEN
        if preset:
            suffixes = tuple(f".{end}" for end in (*preset.formats, preset.document) if end)
        # A preset adds words of its own, so its files can't be taken for the photo.
        name = state.export_name or state.document.name + ("" if preset else "_out") + suffixes[0]
        if not name.lower().endswith(suffixes):
            name = Path(name).stem + suffixes[0]

        def whole(texture: Texture) -> Texture:
            return completed(texture) if self._estimates else texture

        def write(texture: Texture, path: Path, progress: Progress) -> list[Path]:
            return whole(texture).export(path, preset=named, progress=progress)

        def written(path: Path) -> list[Path]:
            return Inspector(whole(state.document.texture)).exported_files(path, named)

        def chosen(path: Path) -> None:
            state.export_name, state.preferences.preset = path.name, self._preset
            self._chosen(path, partial(write, path=path), region)

        ask(state, FileRequest("Export as", suffixes, chosen, name, written, export=True))

"""Exporting a region: the dialog that asks which, and the work beside the interface."""

import time
from collections.abc import Callable
from concurrent.futures import wait
from pathlib import Path

from imgui_bundle import imgui

from texsynth_gl import arguments
from texsynth_gl.base.geometry import Rect
from texsynth_gl.errors import InputError
from texsynth_gl.texture import Texture
from texsynth_gl.viewer import tasks, texture_parts, theme, widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools import drags


class Cancelled(Exception):
    pass


class Export:
    """`share` is how much is done."""

    def __init__(self, texture: Texture, path: Path) -> None:
        self.path, self.share, self.cancelled = path, 0.0, False
        self.seconds_left: float | None = None
        self._started = time.monotonic()
        self.result = tasks.start(lambda: texture.export(path, progress=self._progress))

    def _progress(self, share: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.share = share
        if share:
            self.seconds_left = (time.monotonic() - self._started) * (1 - share) / share

    def abandon(self) -> None:
        """Waits, so that the unfinished files are gone before the process is."""
        self.cancelled = True
        wait([self.result])


class ExportDialog:
    title = "Export a region"

    def __init__(self, state: State, chosen: Callable[[Rect], None]) -> None:
        self._state, self._chosen = state, chosen
        texture = state.document.texture
        self._size, self._origin = texture.size, texture.origin
        centre = Rect(*drags.pixel(state.camera.centre), 1, 1)
        anchored = "tile" in texture.settings or texture_parts.photo(texture)
        if not anchored and not Rect(*self._origin, *self._size).holds(centre):
            # Whoever has travelled away wants what they found there.
            self._origin = centre.x - self._size[0] // 2, centre.y - self._size[1] // 2

    def draw(self) -> bool:
        state, width = self._state, px(244)
        self._size = widgets.numbers("Size", self._size, "Width and height, in pixels.")
        self._origin = widgets.numbers("Top left", self._origin, "X and Y on the endless texture.")
        each, tile = widgets.share_of_row(2), state.document["tile"]
        if widgets.button("What is in view", width=each):
            seen = state.camera.visible()
            self._size, self._origin = seen.size, seen.origin
        imgui.same_line()
        explanation = "Exactly one repeat, once the texture is made to tile."
        if widgets.button("One tile", explanation, width=each, enabled=any(tile)):
            self._size = tile[0] or self._size[0], tile[1] or self._size[1]
            self._origin = 0, 0
        if state.document.texture.maps:
            widgets.text("Each map is written beside the colours.", theme.MUTED, width)

        region = None
        try:
            region = Rect(
                *arguments.checked_origin(self._origin), *arguments.checked_size(self._size)
            )
        except InputError as error:
            words = str(error).replace("`origin`", "The top left").replace("`size`", "The size")
            widgets.text(words, theme.SIGNALS["error"], width)
        if any(period and side % period for period, side in zip(tile, self._size, strict=True)):
            words = "This size is not a whole number of tiles, so the picture won't tile."
            widgets.text(words, theme.SIGNALS["warning"], width)
        state.frame = region
        answer = modal.answers(width, "Cancel", "Choose file…")
        if region and answer != "Cancel" and (answer or modal.entered()):
            self._chosen(region)
            return False
        return answer != "Cancel"

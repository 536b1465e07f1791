"""The viewer's life: start, a loop that sleeps unless there is something to do, and the end."""

import copy
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from imgui_bundle import ImVec2, imgui

from texsynth_gl import resources
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.errors import TexsynthWarning
from texsynth_gl.texture import Texture
from texsynth_gl.threads import in_background
from texsynth_gl.viewer import preferences, theme, widgets
from texsynth_gl.viewer.dialogs.files import SystemDialog
from texsynth_gl.viewer.document.history import Document, prepared
from texsynth_gl.viewer.messages import Messages
from texsynth_gl.viewer.panels.workspace import Workspace
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.window import AppWindow

_TICK_SECONDS = 0.05
_IDLE_SECONDS = 0.5
_SETTLE_SECONDS = 0.8  # after an event, for tooltips to appear
_SETTLE_FRAMES = 3  # ImGui lays out a new window over several


class _ClosedEarly(Exception):
    """The window was closed before there was a texture to show."""


class App:
    """Opens on what `load` gives. `scene` is its file, from which it may be `changed`."""

    def __init__(
        self, load: Callable[[], Texture], scene: str | None = None, changed: bool = False
    ) -> None:
        self._load, self._changed = load, changed
        self._scene = Path(scene).absolute() if scene else None
        self._messages = Messages()
        self._scale = 0.0
        self._owed = _SETTLE_FRAMES
        self._shaders, self._checked = _shader_times(), time.monotonic()
        self._listed: object = None
        self.frames = 0

    def run(self) -> None:
        try:
            with suppress(_ClosedEarly), self.opened():
                while not self.workspace.files.quitting:
                    self.step()
        except DriverError as error:
            if hasattr(self, "workspace") and self.workspace.files.kept:
                words = "your unsaved work is kept, and the viewer offers it when it next starts"
                raise DriverError(f"{error}; {words}") from error
            raise

    @contextmanager
    def opened(self) -> Iterator[None]:
        """The window with the texture in it, ready for `step` or `frame`."""
        with warnings.catch_warnings():
            warnings.simplefilter("always", TexsynthWarning)
            warnings.showwarning = partial(self._show_warning, warnings.showwarning)
            stored = preferences.load()
            self._preferences = copy.copy(stored or preferences.Preferences())
            self.window = AppWindow(self._preferences.window)
            with closing(self.window):
                theme.load_fonts()
                self._work_on(self._await_texture())
                with closing(self.workspace.files):
                    yield
                if not self.window.minimised:
                    self._preferences.remember_window(self.window.size)
        if stored and stored != self._preferences:
            preferences.save(self._preferences)

    def _show_warning(
        self, otherwise: Callable[..., None], message: Warning | str, *more: object
    ) -> None:
        if isinstance(message, TexsynthWarning):
            self._messages.add("warning", str(message))
        else:
            otherwise(message, *more)

    def _await_texture(self) -> Texture:
        loading = in_background(lambda: prepared(self._load()))
        while not loading.done():
            self._draw(_draw_waiting)
            self.window.wait(_TICK_SECONDS)
            if self.window.take_close_request():
                raise _ClosedEarly
        return loading.result()

    def _work_on(self, texture: Texture) -> None:
        document = Document(
            texture, partial(self._messages.add, "error"), self._scene, not self._scene
        )
        document.saved = None if self._changed else texture
        self.state = State(document, self._messages, self._preferences)
        self.state.adopt(document)
        self.workspace = Workspace(self.state, self.window.context)
        if not self._scene:
            self.workspace.files.offer_siblings()
        self.workspace.files.offer_recovery()

    def step(self) -> None:
        """Wait for a reason to draw, and draw one frame if there is one."""
        window, files = self.window, self.workspace.files
        urgent = not self.workspace.canvas.complete and not window.minimised
        window.wait(0 if urgent else _TICK_SECONDS if self._owed else _IDLE_SECONDS)
        if window.take_close_request():
            files.quit()
        if window.dropped:
            files.take_dropped([Path(name) for name in window.dropped])
            window.dropped = []
        asking = any(isinstance(dialog, SystemDialog) for dialog in self.state.dialogs)
        active = urgent or asking or files.busy or self.state.busy
        self.state.document.update()
        files.update()
        self._messages.expire()
        recent = time.monotonic() - window.stirred < _SETTLE_SECONDS
        news = self._messages.shown, window.stirred
        if self._reload_shaders() or active or recent or news != self._listed:
            self._owed, self._listed = _SETTLE_FRAMES, news
        if self._owed:
            self._owed -= 1
            self.frame()

    def frame(self) -> None:
        document = self.state.document
        name = widgets.printable(document.name)
        self.window.set_title(f"{name}{' •' * document.changed} – texsynth")
        self._draw(self.workspace.draw)

    def _draw(self, contents: Callable[[], None]) -> None:
        if self.window.minimised:
            return
        scale = self.window.scale * self._preferences.interface_scale
        if scale != self._scale:
            self._scale = scale
            theme.apply(scale)
        self.window.begin_frame()
        contents()
        with self._messages.reporting():
            self.window.end_frame(theme.PANEL)
        self.frames += 1

    def _reload_shaders(self) -> bool:
        if time.monotonic() - self._checked < _IDLE_SECONDS:
            return False
        before, self._shaders, self._checked = self._shaders, _shader_times(), time.monotonic()
        if self._shaders == before:
            return False
        self._messages.shown = []  # such as the complaint that this save mends
        self.workspace.canvas.reset()
        return True


def _shader_times() -> dict[str, int]:
    times = {}
    for file in resources.folder("shaders").iterdir():
        if file.suffix in (".frag", ".vert", ".glsl"):
            with suppress(OSError):  # an editor may be replacing it
                times[file.name] = file.stat().st_mtime_ns
    return times


def _draw_waiting() -> None:
    words = "Analysing the exemplar…"
    corner = imgui.get_main_viewport().get_center() - imgui.calc_text_size(words) / 2
    corner = ImVec2(round(corner.x), round(corner.y))
    imgui.get_foreground_draw_list().add_text(corner, widgets.packed(theme.MUTED), words)

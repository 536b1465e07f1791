"""`App`: starts the viewer, runs its loop, and shuts it down. The loop sleeps while idle."""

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

_TICK_SECONDS = 0.05  # between frames, while anything is going on
_IDLE_SECONDS = 0.5  # between looks at messages and shader files, while nothing is
_SETTLE_SECONDS = 0.8  # drawing goes on this long after an event, so that tooltips appear
_SETTLE_FRAMES = 3  # ImGui takes several frames to lay out a new window


class _ClosedEarly(Exception):
    """The window was closed before there was a texture to show."""


class App:
    """The viewer as a program. `run` shows it until the user quits.

    `load` makes the texture to open, and is called in the background. `scene` is the file that the
    texture came from, if any, and `changed` says that flags have made the texture differ from that
    file.
    """

    def __init__(
        self, load: Callable[[], Texture], scene: str | None = None, changed: bool = False
    ) -> None:
        self._load, self._changed = load, changed
        self._scene = Path(scene).absolute() if scene else None
        self._messages = Messages()
        self._scale = 0.0
        self._frames_due = _SETTLE_FRAMES
        self._shaders, self._checked = _shader_times(), time.monotonic()
        self._last_news: object = None  # the messages and the last event, when last looked at
        self.frames = 0

    def run(self) -> None:
        """Opens the window and loops. A lost driver's error says whether unsaved work was kept."""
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
        """Opens the window with the texture in it, ready for `step` or `frame`."""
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
        """Shows the library's warnings in the window, and passes others to `otherwise`."""
        if isinstance(message, TexsynthWarning):
            self._messages.add("warning", str(message))
        else:
            otherwise(message, *more)

    def _await_texture(self) -> Texture:
        """Loads the texture in the background, keeping the window alive meanwhile."""
        loading = in_background(lambda: prepared(self._load()))
        while not loading.done():
            self._draw(_draw_waiting)
            self.window.wait(_TICK_SECONDS)
            if self.window.take_close_request():
                raise _ClosedEarly
        return loading.result()

    def _work_on(self, texture: Texture) -> None:
        """Makes the document and the workspace, and queues the questions asked at start-up."""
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
        """Waits for an event or background work, and draws one frame if there is a reason to."""
        window, files = self.window, self.workspace.files
        urgent = not self.workspace.canvas.complete and not window.minimised
        window.wait(0 if urgent else _TICK_SECONDS if self._frames_due else _IDLE_SECONDS)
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
        recent = time.monotonic() - window.last_event < _SETTLE_SECONDS
        news = self._messages.shown, window.last_event
        if self._reload_shaders() or active or recent or news != self._last_news:
            self._frames_due, self._last_news = _SETTLE_FRAMES, news
        if self._frames_due:
            self._frames_due -= 1
            self.frame()

    def frame(self) -> None:
        """Draws the workspace once."""
        document = self.state.document
        name = widgets.printable(document.name)
        self.window.set_title(f"{name}{' •' * document.changed} – texsynth")
        self._draw(self.workspace.draw)

    def _draw(self, contents: Callable[[], None]) -> None:
        """Draws one ImGui frame, whose widgets `contents` makes."""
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
        """If a file in shaders/ was saved, drops the compiled shaders and returns True."""
        if time.monotonic() - self._checked < _IDLE_SECONDS:
            return False
        before, self._shaders, self._checked = self._shaders, _shader_times(), time.monotonic()
        if self._shaders == before:
            return False
        self._messages.shown = []  # the save may have mended a compile error that is on show
        self.workspace.canvas.reset()
        return True


def _shader_times() -> dict[str, int]:
    """When each shader file was last modified, by its name."""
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

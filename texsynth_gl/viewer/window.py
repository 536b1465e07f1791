"""The system's window, with its OpenGL context and Dear ImGui attached."""

import ctypes
import time
from typing import Any

# First, so that `glfw` binds to the copy of the library that imgui_bundle is linked with.
from imgui_bundle import imgui

# isort: split
import glfw
import moderngl

from texsynth_gl.engine.gl import faults
from texsynth_gl.errors import TexsynthError, warn

_NO_WINDOW_ADVICE = "`texsynth render` needs none"
_HINTS = {
    glfw.CONTEXT_VERSION_MAJOR: 3,
    glfw.CONTEXT_VERSION_MINOR: 3,
    glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE,
    glfw.OPENGL_FORWARD_COMPAT: True,
    glfw.DEPTH_BITS: 0,
    glfw.STENCIL_BITS: 0,
    glfw.CONTEXT_ROBUSTNESS: glfw.LOSE_CONTEXT_ON_RESET,  # so that a driver's restart is reported
    glfw.VISIBLE: False,
}


class AppWindow:
    """The viewer's window and its OpenGL context.

    `last_event` is the `time.monotonic` of the latest input. `dropped` collects the paths of files
    that are dropped on the window, until the app takes them.
    """

    def __init__(self, size: tuple[int, int]) -> None:
        glfw.ERROR_REPORTING = "ignore"  # what matters shows in return values
        if not glfw.init():
            raise TexsynthError(f"there is no display to open a window on; {_NO_WINDOW_ADVICE}")
        for hint, value in _HINTS.items():
            glfw.window_hint(hint, value)
        self.handle = glfw.create_window(*size, "texsynth", None, None)
        if not self.handle:
            glfw.terminate()
            raise TexsynthError(f"cannot open a window with OpenGL 3.3; {_NO_WINDOW_ADVICE}")
        self._fit(size)
        glfw.show_window(self.handle)
        glfw.make_context_current(self.handle)
        glfw.swap_interval(1)
        self.context = moderngl.create_context()
        self.last_event = time.monotonic()
        self.dropped: list[str] = []
        self._title = ""
        self._listen()

        imgui.create_context()
        imgui.get_io().set_ini_filename(None)
        address = ctypes.cast(self.handle, ctypes.c_void_p).value or 0
        imgui.backends.glfw_init_for_opengl(address, True)  # it passes events on to our callbacks
        imgui.backends.opengl3_init("#version 330 core")

    def _fit(self, size: tuple[int, int]) -> None:
        """Sizes the window for the display's scale, but no larger than the monitor."""
        width, height = (round(side * self.scale) for side in size)
        if monitor := glfw.get_primary_monitor():
            room = glfw.get_monitor_workarea(monitor)[2:]
            width, height = min(width, room[0] or width), min(height, room[1] or height)
        glfw.set_window_size(self.handle, width, height)
        least = min(width, round(900 * self.scale)), min(height, round(560 * self.scale))
        glfw.set_window_size_limits(self.handle, *least, glfw.DONT_CARE, glfw.DONT_CARE)

    def _listen(self) -> None:
        """Installs callbacks that note every event, so that the loop knows when to draw."""

        def note_event(*_: Any) -> None:
            self.last_event = time.monotonic()

        def drop(_: Any, paths: list[str]) -> None:
            self.dropped += paths
            note_event()

        def key(_: Any, code: int, *__: int) -> None:
            if glfw.KEY_LEFT_SHIFT <= code <= glfw.KEY_RIGHT_SUPER:
                # ImGui would miss Ctrl+Z if Z went down and Ctrl up within one slow frame. It
                # takes one change of a key in a frame, so a tap on an unused one parts the two.
                imgui.get_io().add_key_event(imgui.Key.f24, True)
                imgui.get_io().add_key_event(imgui.Key.f24, False)
            note_event()

        glfw.set_key_callback(self.handle, key)
        for event in (
            *("cursor_pos", "cursor_enter", "mouse_button", "scroll", "char"),
            *("window_focus", "window_refresh", "window_close", "window_content_scale"),
            "framebuffer_size",
        ):
            getattr(glfw, f"set_{event}_callback")(self.handle, note_event)
        # Its annotation describes the C callback; glfw passes a list of names.
        glfw.set_drop_callback(self.handle, drop)  # type: ignore[arg-type]

    @property
    def scale(self) -> float:
        """How much to enlarge the interface for this display.

        macOS and Wayland enlarge the framebuffer themselves, so their share is divided out.
        """
        pixels, points = glfw.get_framebuffer_size(self.handle), glfw.get_window_size(self.handle)
        density = pixels[0] / points[0] if pixels[0] and points[0] else 1
        return (glfw.get_window_content_scale(self.handle)[0] or 1) / density

    @property
    def size(self) -> tuple[int, int]:
        """The size that the window would have at a scale of 1, as the preferences keep it."""
        width, height = (round(side / self.scale) for side in glfw.get_window_size(self.handle))
        return width, height

    @property
    def minimised(self) -> bool:
        iconified = glfw.get_window_attrib(self.handle, glfw.ICONIFIED)
        return bool(iconified) or not all(glfw.get_framebuffer_size(self.handle))

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            glfw.set_window_title(self.handle, title)

    def take_close_request(self) -> bool:
        """Whether the user has asked to close the window since the last call."""
        asked = bool(glfw.window_should_close(self.handle))
        glfw.set_window_should_close(self.handle, False)
        return asked

    def wait(self, seconds: float) -> None:
        """Waits up to `seconds` for an event.

        ImGui spreads a quick click over several frames, so there is no wait while its queue holds
        events.
        """
        if len(imgui.get_current_context().input_events_queue) and not self.minimised:
            self.last_event, seconds = time.monotonic(), 0
        try:
            if seconds:
                glfw.wait_events_timeout(seconds)
            else:
                glfw.poll_events()
        except UnicodeDecodeError:  # glfw's, on the name of a dropped file
            warn("the name of that file is not UTF-8, so it can't be dropped; use Open")

    def begin_frame(self) -> None:
        imgui.backends.opengl3_new_frame()
        imgui.backends.glfw_new_frame()
        imgui.new_frame()

    def end_frame(self, background: imgui.ImVec4) -> None:
        """Renders what ImGui has laid out, shows it, and raises if the driver failed."""
        imgui.render()
        screen = self.context.screen
        screen.viewport = screen.scissor = 0, 0, *glfw.get_framebuffer_size(self.handle)
        screen.use()
        screen.clear(*background)
        imgui.backends.opengl3_render_draw_data(imgui.get_draw_data())
        glfw.swap_buffers(self.handle)
        self.context.gc()
        faults.check(self.context, "drawing the window")

    def close(self) -> None:
        imgui.backends.opengl3_shutdown()
        imgui.backends.glfw_shutdown()
        imgui.destroy_context()
        glfw.terminate()

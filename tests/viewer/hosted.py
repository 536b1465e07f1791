"""`texsynth view` as it is, with a line for the tests to look inside it between frames.

Run as: python hosted.py DESCRIPTOR [ARGUMENT...]
"""

import math
import os
import re
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from unittest.mock import patch

import numpy as np
from imgui_bundle import imgui

# isort: split
import glfw

from texsynth_gl import cli, resources
from texsynth_gl.viewer import messages
from texsynth_gl.viewer.app import App
from texsynth_gl.viewer.dialogs import files
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.views import pacing
from texsynth_gl.viewer.window import AppWindow

_CONTROLS = (
    *("button", "invisible_button", "image_button", "checkbox", "selectable"),
    *("slider_float", "input_text", "input_int2", "input_text_with_hint", "menu_item"),
    *("begin_menu", "begin_combo", "tree_node_ex"),
)
_UNASKED_SECONDS = 0.2
_RASTERIZER_DISCARD = 0x8C89
_end_frame = AppWindow.end_frame
places = {}


def _noting_place(control):
    def noted(label, *arguments, **options):
        start = imgui.get_cursor_screen_pos()
        result = control(label, *arguments, **options)
        name = " ".join(re.sub("[#\ue000-\uf8ff]", " ", label.rpartition("###")[2]).split())
        low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
        if control.__name__.startswith("begin_") and result:  # the last item is now its popup
            low, high = start, start + imgui.ImVec2(20, 20)
        places[name] = low.x, low.y, high.x, high.y
        return result

    return noted


def _end_frame_unseen(window, background):
    """The driver still checks every call, but fills no pixels, which is over half of a frame."""
    window.context.enable_direct(_RASTERIZER_DISCARD)
    try:
        with patch.object(glfw, "swap_buffers", lambda _: None):
            _end_frame(window, background)
    finally:
        window.context.disable_direct(_RASTERIZER_DISCARD)


class Inside:
    def __init__(self, app):
        self.app, self.state, self.workspace = app, app.state, app.workspace

    def picture(self):
        image = self.workspace.canvas.compositor.image
        return np.frombuffer(image.read(), np.uint8).reshape(image.height, image.width, 4)[..., :3]

    def paint_screen(self):
        with patch.object(AppWindow, "end_frame", _end_frame):
            self.app.frame()

    def slow_driver(self):
        """From now on a picture arrives blurred, and then in the smallest of steps."""
        pacing._FRAME_SECONDS = pacing._FIRST_GUESS = 0
        self.workspace.canvas._paces.clear()

    def waiting_events(self):
        return len(imgui.get_current_context().input_events_queue)

    def at_rest(self):
        """Whether a frame has been drawn since the last change, and nothing is left to do."""
        canvas, state = self.workspace.canvas, self.state
        drawn = canvas._shown == (state.shown, state.shading, state.camera)
        busy = state.busy or self.workspace.files.busy or self.waiting_events()
        return drawn and canvas.complete and not busy

    def use_shaders(self, path):
        """A copy that a test may edit."""
        folder = resources.folder
        resources.folder = lambda name: Path(path) if name == "shaders" else folder(name)
        sys.modules[App.__module__]._IDLE_SECONDS = 0  # so the next step sees an edit

    def spoil(self):
        """A call that the driver really refuses."""
        self.app.window.context.texture((1 << 20, 1), 1)

    def lose_context(self):
        type(self.app.window.context).error = "GL_CONTEXT_LOST"

    def window_id(self):
        return glfw.get_x11_window(self.app.window.handle)

    def evaluate(self, expression):
        names = {
            **vars(self),
            "document": self.state.document,
            "texture": self.state.document.texture,
            "canvas": self.workspace.canvas,
            "files": self.workspace.files,
            "messages": [message.text for message in self.state.messages.shown],
            "dialog": self.state.dialogs[-1].title if self.state.dialogs else None,
            **{name: getattr(self, name) for name in dir(Inside) if name[0] != "_"},
            "places": places,
            "imgui": imgui,
        }
        return eval(expression, names)


def main():
    line = Connection(int(sys.argv.pop(1)))
    if "OPEN_ZOOMED_OUT" not in os.environ:  # most tests count on a canvas at actual size
        State._just_opened = property(lambda _: False, lambda *_: None)
    for name in _CONTROLS:
        setattr(imgui, name, _noting_place(getattr(imgui, name)))
    step, frame = App.step, App.frame

    def answering_step(app):
        # The loop waits here instead of for events: a question gets one frame, and at once.
        urgent = not app.workspace.canvas.complete or Inside(app).waiting_events()
        asked = line.poll(0 if urgent else _UNASKED_SECONDS)
        glfw.post_empty_event()
        step(app)
        if asked:
            try:
                line.send(Inside(app).evaluate(line.recv()))
            except Exception as error:
                line.send(RuntimeError(repr(error)))

    def fresh_frame(app):
        places.clear()
        frame(app)

    App.step, App.frame, AppWindow.end_frame = answering_step, fresh_frame, _end_frame_unseen
    pacing._FRAME_SECONDS = math.inf  # or a busy machine would get more steps to draw
    messages._SECONDS.update(note=math.inf, warning=math.inf)  # or a slow test could miss them
    if not Path("bin/zenity").exists():  # a test's own stand-in
        files._HELPERS = ()
    sys.argv[1:1] = ["view"]
    cli.main()


if __name__ == "__main__":
    main()

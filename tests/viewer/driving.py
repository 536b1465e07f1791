"""A user at the viewer: real pointer and key events, through xdotool."""

import math
import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from multiprocessing import Pipe
from pathlib import Path

import numpy as np
from PIL import ImageGrab

from tests.samples import at_home

PATIENCE = 90


def shell(line, folder):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    subprocess.run(line, shell=True, cwd=folder, check=True, env={**os.environ, "PATH": path})


class Viewer:
    def __init__(self, display, home, *arguments):
        self.display, self.home = display, home
        self.environment = {
            **os.environ,
            **at_home(home),
            "DISPLAY": display,
            "XDG_SESSION_TYPE": "x11",
        }
        self.environment.pop("WAYLAND_DISPLAY", None)
        self._line, theirs = Pipe()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        script = Path(__file__).with_name("hosted.py")
        self.process = subprocess.Popen(
            [sys.executable, "-Werror", script, str(theirs.fileno()), *map(str, arguments)],
            env=self.environment,
            cwd=home,
            pass_fds=[theirs.fileno()],
            stderr=self._log,
        )
        theirs.close()

    def close(self):
        self.process.kill()
        self.process.wait()
        self._line.close()
        self._log.close()

    @property
    def errors(self):
        self._log.seek(0)
        return self._log.read().decode()

    def ask(self, expression):
        try:
            self._line.send(expression)
            assert self._line.poll(PATIENCE), f"no answer to {expression}"
            answer = self._line.recv()
        except (EOFError, ConnectionError):
            raise AssertionError(f"the viewer stopped:\n{self.errors}") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def until(self, condition):
        """The first true value of an expression for the viewer, or of a function."""
        started = time.monotonic()
        while not (answer := condition() if callable(condition) else self.ask(condition)):
            waited = time.monotonic() - started
            if waited > PATIENCE:
                raise AssertionError(f"never {condition}: {self.ask('dialog, messages')}")
            time.sleep(min(waited / 10, 0.1))  # each question costs the viewer a frame
        return answer

    def rest(self):
        self.until("at_rest()")

    def settings(self):
        self.rest()
        return self.ask("dict(texture.settings)")

    def _xdotool(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self.environment, check=True)

    def _send(self, *words):
        """Returns once the viewer has taken in the events and drawn what follows from them."""
        self._xdotool(*words)
        self.ask("0")  # a step to spare, in which the events may still be on their way
        self.until("not waiting_events()")

    def place(self, control, across=0.5, down=0.5):
        """On the screen, once it has stopped moving: a new dialog takes frames to find its size."""
        boxes = [None, self.until(f"places.get({control!r})")]
        while boxes[-1] != boxes[-2]:
            boxes.append(self.until(f"places.get({control!r})"))
        left, top, right, bottom = boxes[-1]
        return round(left + across * (right - left)), round(top + down * (bottom - top))

    def on_canvas(self, across, down):
        return self.place("canvas", across, down)

    def on_photo(self, point):
        self.place("photo")
        return tuple(map(round, self.ask(f"tuple(workspace.source_panel.to_window({point}))")))

    def point(self, target):
        x, y = self.place(target) if isinstance(target, str) else target
        self._send("mousemove", x, y)
        self.until(f"tuple(imgui.get_mouse_pos()) == {x, y}")

    def press(self, target, button=1):
        self.point(target)
        self._send("mousedown", button)
        self.until("imgui.is_any_mouse_down()")

    def release(self, button=1):
        self._send("mouseup", button)
        self.until("not imgui.is_any_mouse_down()")

    def click(self, *targets):
        for target in targets:
            self.press(target)
            self.release()

    def drag(self, start, *path, button=1):
        self.press(start, button)
        for target in path:
            self.point(target)
        self.release(button)

    def pick(self, control, index):
        self.click(control, f"{control} {index}")

    def wheel(self, notches):
        if notches:
            self._send("click", "--repeat", abs(notches), "--delay", 1, 4 if notches > 0 else 5)

    def key(self, keys):
        self._send("key", keys)

    def type(self, text):
        self.until("imgui.get_io().want_text_input")
        self._send("type", "--delay", 1, "--", text)

    def fill(self, control, *values):
        """Types into a field, or into each of a row of fields."""
        self.click(self.place(control, across=0.1))
        for index, value in enumerate(values):
            self.key("Tab" if index else "ctrl+a")
            self.type(value)

    def name_file(self, path):
        self.place("name")
        self.type(path)
        self.key("Return")

    def leave_by(self, *words):
        """The exit status after events that close the viewer."""
        self._xdotool(*words)
        return self.process.wait(PATIENCE)

    def screenshot(self):
        self.ask("paint_screen()")
        return ImageGrab.grab(xdisplay=self.display)

    def picture(self):
        self.rest()
        return self.ask("picture()")

    def fresh_render(self, **options):
        """What the library makes of the window that the canvas shows, at a zoom of 1 / 2**n."""
        self.rest()
        texture, camera = self.ask("texture, state.camera")
        level = round(-math.log2(camera.zoom))
        window = camera.visible(level)
        return texture.render(window.size, window.origin, level=level, **options)

    def on_screen(self, control):
        left, top, right, bottom = map(int, self.ask(f"places[{control!r}]"))
        return np.asarray(self.screenshot().convert("RGB"))[top:bottom, left:right]

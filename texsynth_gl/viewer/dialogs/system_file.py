"""The system's own file dialog, by way of portable-file-dialogs."""

import shutil
import sys
import weakref
from functools import partial
from pathlib import Path

from imgui_bundle import portable_file_dialogs as native

from texsynth_gl.errors import TexsynthError
from texsynth_gl.files.atomic import reason
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.dialogs.choose_file import FileDialog
from texsynth_gl.viewer.dialogs.request import Request, confirm
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px

# What the library runs on Linux. Without one it answers as though the user had cancelled.
_HELPERS = "zenity", "matedialog", "qarma", "kdialog"

_Native = native.open_file | native.save_file | native.select_folder


def available() -> bool:
    return sys.platform in ("win32", "darwin") or any(map(shutil.which, _HELPERS))


def ask(state: State, request: Request) -> None:
    system = state.preferences.system_dialogs and available()
    state.dialogs.append(SystemDialog(state, request) if system else FileDialog(state, request))


def _show(request: Request, folder: str) -> _Native:
    start = Path(folder if folder and Path(folder).is_dir() else ".").absolute()
    # Names that are not text can't be passed on. With a closing slash a helper opens the folder.
    place = widgets.printable(str(start / request.name) if request.name else str(start / "_")[:-1])
    if not request.suffixes:
        return native.select_folder(request.title, place)
    # Patterns heed case on Linux, and cameras write .JPG.
    patterns = " ".join(f"*{end} *{end.upper()}" for end in request.suffixes)
    filters = ["Supported files", patterns, "All files", "*"]
    if request.name:
        return native.save_file(request.title, place, filters)
    options = native.opt.multiselect if request.several else native.opt.none
    return native.open_file(request.title, place, filters, options)


def _dismiss(window: _Native) -> None:
    """The library waits for ever for a dialog that is dropped while it is open."""
    if not window.ready(0):
        window.kill()


class SystemDialog:
    """Stands in the viewer while the system's window is open, and keeps it drawing."""

    def __init__(self, state: State, request: Request) -> None:
        self.title, self._state, self._request = request.title, state, request
        self._window = _show(request, request.start(state))
        weakref.finalize(self, _dismiss, self._window)

    def draw(self) -> bool:
        if self._window.ready(0):
            try:
                self._take(self._window.result())
            except UnicodeDecodeError:
                self._use_own()  # which can open a name that is not text
            except (OSError, TexsynthError) as error:
                self._state.messages.add("error", f"Cannot use this name: {reason(error)}")
            return False
        widgets.text("Choose in the system's window.", theme.MUTED)
        answer = modal.answers(px(340), "It didn't open", "Cancel")
        if answer == "It didn't open":
            self._state.preferences.system_dialogs = False
            self._use_own()
        return answer is None

    def _use_own(self) -> None:
        self._state.dialogs.append(FileDialog(self._state, self._request))

    def _take(self, result: str | list[str]) -> None:
        request, names = self._request, [result] if isinstance(result, str) else result
        if not (named := [Path(name) for name in names if name]):
            return
        paths = [request.completed(path) for path in named]
        answer = partial(request.answer, self._state, *paths)
        # The system has asked about the very name that was typed.
        if taken := [file for file in request.taken(paths[0]) if file != named[0]]:
            confirm(self._state, taken, answer)
        else:
            answer()

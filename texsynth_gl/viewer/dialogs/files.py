"""Asking for files: `ask` shows the system's dialog, or where there is none the viewer's own.

Both dialogs answer the same `FileRequest`. The system's is reached through portable-file-dialogs.
"""

import os
import shutil
import sys
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import platformdirs
from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import portable_file_dialogs as native

from texsynth_gl.errors import TexsynthError
from texsynth_gl.files.atomic import reason
from texsynth_gl.files.formats import READ_SUFFIXES
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px

PICTURES = tuple(f".{suffix}" for suffix in sorted(READ_SUFFIXES))

_MOST_NAMED = 6
# The programs that portable-file-dialogs runs on Linux. With none, it reports a cancellation.
_HELPERS = "zenity", "matedialog", "qarma", "kdialog"

_Native = native.open_file | native.save_file | native.select_folder


@dataclass(frozen=True)
class FileRequest:
    """What to ask for, and what to do with the answer: `chosen` is called with the paths.

    With a default `name` it asks where to write, and with no `suffixes` it asks for a folder. The
    first of `suffixes` is the default. `written` gives all the files that writing to a path would
    make, to warn before replacing any. `several` files may be chosen to read. An `export` remembers
    its folder separately.
    """

    title: str
    suffixes: tuple[str, ...]
    chosen: Callable[..., object]
    name: str | None = None
    written: Callable[[Path], Sequence[Path]] = lambda path: [path]
    several: bool = False
    export: bool = False

    def start(self, state: State) -> str:
        """The folder to show first, if any is remembered."""
        return (self.export and state.preferences.export_folder) or state.preferences.folder

    def completed(self, path: Path) -> Path:
        """The path, with the default suffix added if it is to be written and lacks one."""
        if self.name is None or path.name.lower().endswith(self.suffixes):
            return path
        return path.with_name(path.name + self.suffixes[0])

    def taken(self, path: Path) -> list[Path]:
        """The existing files that writing to this path would replace."""
        return [file for file in self.written(path) if file.exists()] if self.name else []

    def answer(self, state: State, *paths: Path) -> None:
        """Remembers the folder, and passes the paths to `chosen`."""
        folder = str(paths[0].parent)
        setattr(state.preferences, "export_folder" if self.export else "folder", folder)
        self.chosen(*paths)


def confirm(state: State, taken: Sequence[Path], overwrite: Callable[[], None]) -> None:
    """Asks before replacing the files that are `taken`, and on a yes calls `overwrite`."""
    words = f"This would replace {listed(taken)}."
    state.dialogs.append(modal.Question("Replace?", words, {"Cancel": None, "Replace": overwrite}))


def listed(files: Sequence[Path]) -> str:
    """The names of the first few files, for a message."""
    names, more = ", ".join(file.name for file in files[:_MOST_NAMED]), len(files) - _MOST_NAMED
    return f"{names} and {more} more" if more > 0 else names


def _places() -> dict[str, Path]:
    """The shortcuts at the left of the viewer's own dialog, by name."""
    places = {
        "Pictures": platformdirs.user_pictures_path(),
        "Desktop": platformdirs.user_desktop_path(),
        "Documents": platformdirs.user_documents_path(),
        "Downloads": platformdirs.user_downloads_path(),
    }
    with suppress(OSError, RuntimeError):
        places = {"Home": Path.home(), **places}
        if Path.cwd() not in places.values():
            places["Working folder"] = Path.cwd()
    if sys.platform == "win32":
        places |= {f"{drive}:": Path(f"{drive}:/") for drive in "CDEFGHIJKLMNOPQRSTUVWXYZ"}
    else:
        places["Computer"] = Path("/")
    return {name: path for name, path in places.items() if os.path.isdir(path)}  # noqa: PTH112


class FileDialog:
    """The viewer's own file dialog, for a desktop whose dialog is out of reach."""

    def __init__(self, state: State, request: FileRequest) -> None:
        self.title, self._state, self._request = request.title, state, request
        self._suffixes = request.suffixes
        self._writing, self._name = request.name is not None, request.name or ""
        self._places, self._problem = _places(), ""
        self._folder = Path()
        self._entries: list[tuple[bool, str]] = []  # whether each is a file, and its name
        self._focus = True
        for start in (request.start(state), ".", Path(sys.executable).anchor):
            if start and self._enter(Path(start)):
                break

    def _enter(self, folder: Path) -> bool:
        """Lists a folder and returns True, or else notes why it can't be listed."""
        try:
            folder = folder.resolve()
            with os.scandir(folder) as listing:
                found = [(not os.path.isdir(e), e.name) for e in listing]  # noqa: PTH112
        except (OSError, ValueError, RuntimeError) as error:
            self._problem = f"Cannot open {folder}: {reason(error)}"
            return False
        self._entries = sorted(
            (
                (is_file, name)
                for is_file, name in found
                if name[0] != "." and (not is_file or name.lower().endswith(self._suffixes))
            ),
            key=lambda entry: (entry[0], entry[1].casefold()),
        )
        self._folder, self._problem = folder, ""
        return True

    def draw(self) -> bool:
        room = imgui.get_main_viewport().size
        width, height = min(px(660), room.x - px(60)), min(px(320), room.y - px(250))
        if widgets.button(f"{icons.ICON_FA_ARROW_UP}##up", "The folder above."):
            self._enter(self._folder.parent)
        imgui.same_line()
        imgui.align_text_to_frame_padding()
        shown = widgets.printable(str(self._folder))
        while imgui.calc_text_size(shown).x > width - px(50) and shown[2:]:
            shown = "…" + shown[2:]
        widgets.text(shown)

        with widgets.panel("places", px(140), height):
            for name, place in self._places.items():
                if widgets.entry(name, name, place == self._folder):
                    self._enter(place)
        imgui.same_line()
        imgui.push_style_color(imgui.Col_.child_bg, theme.WELL)
        with widgets.panel(f"files {hash(self._folder)}", width - px(148), height):
            accepted = self._list()
        imgui.pop_style_color()

        if self._focus:
            imgui.set_keyboard_focus_here()
        imgui.set_next_item_width(width)
        flags = imgui.InputTextFlags_.enter_returns_true | imgui.InputTextFlags_.auto_select_all
        shown = widgets.printable(self._name)
        entered, typed = imgui.input_text_with_hint(
            "##name", "A name or a whole path", shown, flags
        )
        self._name, self._focus = typed if typed != shown else self._name, entered
        if self._problem:
            widgets.text(self._problem, theme.SIGNALS["error"], width)
        answer = modal.answers(width, "Cancel", "Save" if self._writing else "Open")
        if answer == "Cancel":
            return False
        if not self._suffixes and (entered or answer):
            return not self._accept_folder()
        return not ((accepted or entered or answer) and self._accept())

    def _list(self) -> bool:
        """Draws the folder's entries, and returns whether one was double-clicked."""
        entries, accepted = self._entries, False
        if not entries:
            widgets.hint("Nothing of this kind here.")
        clipper = imgui.ListClipper()
        clipper.begin(len(entries))
        while clipper.step():
            for index in range(clipper.display_start, clipper.display_end):
                is_file, name = entries[index]
                icon = icons.ICON_FA_FILE_IMAGE if is_file else icons.ICON_FA_FOLDER
                widgets.text(icon, theme.MUTED if is_file else theme.BRIGHT)
                imgui.same_line(px(42))
                flags = imgui.SelectableFlags_.allow_double_click
                if not widgets.entry(f"file {index}", name, name == self._name, flags):
                    continue
                double = imgui.is_mouse_double_clicked(0)
                if is_file or not self._writing:
                    self._name, accepted = name, double
                elif double:
                    self._enter(self._folder / name)
        imgui.dummy(ImVec2(0, 0))
        return accepted

    def _typed_path(self) -> Path:
        """The path that the name field stands for."""
        path = self._folder / os.path.expanduser(self._name)  # noqa: PTH111
        if os.path.exists(path):  # noqa: PTH110
            return path
        # A pasted path may have spaces round it, and one copied on Windows has quotes.
        return self._folder / os.path.expanduser(self._name.strip().strip('"'))  # noqa: PTH111

    def _accept_folder(self) -> bool:
        """Answers with the folder that is named, or else the one that is shown."""
        if entered := self._enter(self._typed_path()):
            self._request.answer(self._state, self._folder)
        return entered

    def _accept(self) -> bool:
        """Acts on the name: enters a folder, or answers with a file. True closes the dialog."""
        if not self._name.strip():
            return False
        try:
            path = self._typed_path()
            if path.is_dir():
                if self._enter(path):
                    self._name = ""
                return False
            path = self._request.completed(path)
            if not (path.parent.is_dir() if self._writing else path.exists()):
                self._problem = f"{path.parent if self._writing else path} does not exist."
                return False
            taken = self._request.taken(path)
        except (OSError, ValueError, TexsynthError) as error:
            self._problem = f"Cannot use this name: {reason(error)}"
            return False

        def overwrite() -> None:
            self._state.dialogs.remove(self)
            self._request.answer(self._state, path)

        if taken:
            confirm(self._state, taken, overwrite)
        else:
            self._request.answer(self._state, path)
        return not taken


def system_dialogs_available() -> bool:
    return sys.platform in ("win32", "darwin") or any(map(shutil.which, _HELPERS))


def ask(state: State, request: FileRequest) -> None:
    """Shows a file dialog for the request."""
    system = state.preferences.system_dialogs and system_dialogs_available()
    state.dialogs.append(SystemDialog(state, request) if system else FileDialog(state, request))


def _show_native(request: FileRequest, folder: str) -> _Native:
    """Opens the system's dialog in `folder`, without waiting for its answer."""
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
    """Closes a system dialog that is still open, or its destructor would wait for ever."""
    if not window.ready(0):
        window.kill()


class SystemDialog:
    """A placeholder in the viewer, which polls the system's dialog while that is open."""

    def __init__(self, state: State, request: FileRequest) -> None:
        self.title, self._state, self._request = request.title, state, request
        self._window = _show_native(request, request.start(state))
        weakref.finalize(self, _dismiss, self._window)

    def draw(self) -> bool:
        if self._window.ready(0):
            try:
                self._take(self._window.result())
            except UnicodeDecodeError:
                self._use_own()  # the viewer's own dialog can open a name that is not UTF-8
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
        """Answers the request with the system's result, which is empty if it was cancelled."""
        request, names = self._request, [result] if isinstance(result, str) else result
        if not (named := [Path(name) for name in names if name]):
            return
        paths = [request.completed(path) for path in named]
        answer = partial(request.answer, self._state, *paths)
        # The system has already confirmed the typed name, so ask only about the other files.
        if taken := [file for file in request.taken(paths[0]) if file != named[0]]:
            confirm(self._state, taken, answer)
        else:
            answer()

"""The viewer's own file dialog, for a desktop whose dialog is out of reach."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs
from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.errors import TexsynthError
from texsynth_gl.files.atomic import reason
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.dialogs.request import Request, confirm
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px


def _places() -> dict[str, Path]:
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
    def __init__(self, state: State, request: Request) -> None:
        self.title, self._state, self._request = request.title, state, request
        self._suffixes = request.suffixes
        self._writing, self._name = request.name is not None, request.name or ""
        self._places, self._problem = _places(), ""
        self._folder = Path()
        self._entries: list[tuple[bool, str]] = []
        self._focus = True
        for start in (request.start(state), ".", Path(sys.executable).anchor):
            if start and self._enter(Path(start)):
                break

    def _enter(self, folder: Path) -> bool:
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
        """Whether a file was double-clicked."""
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
        path = self._folder / os.path.expanduser(self._name)  # noqa: PTH111
        if os.path.exists(path):  # noqa: PTH110
            return path
        # As Windows copies a path, or as a paste leaves it.
        return self._folder / os.path.expanduser(self._name.strip().strip('"'))  # noqa: PTH111

    def _accept_folder(self) -> bool:
        """The one that is named, or else the one that is shown."""
        if entered := self._enter(self._typed_path()):
            self._request.answer(self._state, self._folder)
        return entered

    def _accept(self) -> bool:
        """Whether the dialog is done."""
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

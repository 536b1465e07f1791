"""The menu bar and the keyboard. A command is declared once, with its shortcut."""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import moderngl
from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.inspection import Inspector
from texsynth_gl.texture import Texture
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.dialogs.files import PICTURES, FileRequest, ask, system_dialogs_available
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.file_commands import FileCommands
from texsynth_gl.viewer.panels import maps
from texsynth_gl.viewer.panels.canvas import ZOOM_STEP
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools.toolbox import Toolbox

_KEYS = {"Ctrl": "mod_ctrl", "Shift": "mod_shift", "0": "_0"}
_ARROWS = {"left": (1, 0), "right": (-1, 0), "up": (0, 1), "down": (0, -1)}
# The image options that the Add menu offers.
_ROLES = {
    "labels": "Labels of the exemplar",
    "target_labels": "Labels for the texture",
    "transfer": "A picture to redraw in this texture",
    "source_randomness": "Randomness of the exemplar",
    "output_randomness": "Randomness for the texture",
    "sample_mask": "A mask, black to exclude",
    "inpaint": "A mask, black to heal",
}
_INTERFACE_SCALES = 0.8, 1.0, 1.25, 1.5, 2.0


class Command(NamedTuple):
    """An entry of a menu, or a button of the bar. `keys` is its shortcut, such as "Ctrl+S"."""

    words: str
    run: Callable[[], object]
    keys: str = ""
    enabled: bool = True
    ticked: bool = False


@cache
def _chord(keys: str) -> int:
    """A shortcut as ImGui's key chord: the sum of its key and modifiers."""
    return sum(getattr(imgui.Key, _KEYS.get(part, part.lower())) for part in keys.split("+"))


def _pressed(keys: str) -> bool:
    # Plus and minus are read as typed characters, in `Menus._other_keys`.
    return keys not in ("+", "−") and imgui.is_key_chord_pressed(_chord(keys))


class Menus:
    """Draws the menu bar, and runs the commands whose keys are pressed."""

    def __init__(
        self, state: State, toolbox: Toolbox, files: FileCommands, context: moderngl.Context
    ) -> None:
        self._state, self._files, self._context = state, files, context
        self._toolbox = toolbox

    def _commands(self) -> dict[str, list[Command | None]]:
        """Each menu's commands, as they stand in this frame. None is a separator."""
        state, files, document = self._state, self._files, self._state.document
        show, tool = state.dialogs.append, self._toolbox.current
        mixed = len(Inspector(document.texture).images.exemplars) > 1
        drop = partial(document.revise, materials.without_last_exemplar)
        return {
            "File": [
                Command("Open…", files.ask_to_open, "Ctrl+O"),
                Command("Open a material's folder…", files.ask_to_open_folder, "Ctrl+Shift+O"),
                Command("Samples…", self._pick_sample),
                None,
                Command("Save scene", files.save, "Ctrl+S"),
                Command("Save scene as…", files.save_as, "Ctrl+Shift+S"),
                None,
                Command("Export…", files.ask_to_export, "Ctrl+E", not files.export),
                Command("Copy command line", files.copy_command, "Ctrl+Shift+C"),
                Command("Save every pass…", files.ask_to_dump_passes),
                None,
                Command("Quit", files.quit, "Ctrl+Q"),
            ],
            "Edit": [
                Command("Undo", document.undo, "Ctrl+Z", document.can_undo),
                Command("Redo", document.redo, "Ctrl+Shift+Z", document.can_redo),
                None,
                Command("Delete", tool.delete, "Delete", bool(tool.selection)),
                Command("Remove the last exemplar", drop, enabled=mixed and not document.busy),
            ],
            "Add": [
                Command("An overlay…", partial(files.ask_for_layer, False)),
                Command("A decal…", partial(files.ask_for_layer, True)),
                None,
                Command("A map, such as height…", partial(maps.ask_for_map, state)),
                Command("Another exemplar…", partial(_ask_for_exemplar, state)),
                Command("Another material's folder…", partial(_ask_for_exemplar, state, True)),
                None,
                *(
                    Command(f"{words}…", partial(files.ask_to_load, role, words))
                    for role, words in _ROLES.items()
                ),
            ],
            "View": [
                Command("Zoom in", partial(state.zoom_main_view, ZOOM_STEP**2), "+"),
                Command("Zoom out", partial(state.zoom_main_view, ZOOM_STEP**-2), "−"),
                Command("Actual size", partial(state.zoom_main_view, None), "0"),
                None,
                Command("Go to…", lambda: show(modal.GoTo(state)), "Ctrl+G"),
                Command("Back to the start", state.go_home, "Home"),
                None,
                Command("The photo, large", self._toggle_source, "S", ticked=state.source_shown),
                Command("Outlines and paint", self._toggle_marks, "H", ticked=state.show_marks),
            ],
            "Help": [Command("Controls", lambda: show(modal.Help()), "F1")],
        }

    def _pick_sample(self) -> None:
        with self._state.messages.reporting():
            self._state.dialogs.append(modal.SamplePicker(self._context, self._files.open_sample))

    def _toggle_source(self) -> None:
        self._state.show_source(not self._state.source_shown)

    def _toggle_marks(self) -> None:
        self._state.show_marks = not self._state.show_marks

    def draw(self) -> None:
        menus = self._commands()
        imgui.push_style_var(imgui.StyleVar_.frame_padding, ImVec2(px(8), px(12)))
        shown = imgui.begin_main_menu_bar()
        imgui.pop_style_var()
        if shown:
            for name, commands in menus.items():
                if imgui.begin_menu(name):
                    self._items(commands)
                    if name == "View":
                        self._preferences()
                    widgets.close_on_escape()
                    imgui.end_menu()
            self._buttons()
            imgui.end_main_menu_bar()
        state = self._state
        if state.dialogs or state.drag or imgui.get_io().want_text_input:
            return
        for command in (command for commands in menus.values() for command in commands):
            if command and command.keys and command.enabled and _pressed(command.keys):
                command.run()
        self._other_keys()

    def _items(self, commands: list[Command | None]) -> None:
        for command in commands:
            if command is None:
                imgui.separator()
                continue
            # ImGui itself takes Cmd for Ctrl there.
            keys = command.keys.replace("Ctrl", "Cmd") if sys.platform == "darwin" else command.keys
            if imgui.menu_item(command.words, keys, command.ticked, command.enabled)[0]:
                command.run()

    def _preferences(self) -> None:
        """The entries at the foot of the View menu."""
        preferences, reachable = self._state.preferences, system_dialogs_available()
        ticked = preferences.system_dialogs and reachable
        if imgui.menu_item("The system's file dialogs", "", ticked, reachable)[0]:
            preferences.system_dialogs = not ticked
        if imgui.begin_menu("Interface size"):
            for scale in _INTERFACE_SCALES:
                if imgui.menu_item(f"{scale:.0%}", "", scale == preferences.interface_scale)[0]:
                    preferences.interface_scale = scale
            imgui.end_menu()

    def _buttons(self) -> None:
        """The buttons at the right of the bar."""
        document, files = self._state.document, self._files
        buttons = (
            Command(f"{icons.ICON_FA_ROTATE_LEFT}  Undo", document.undo, enabled=document.can_undo),
            Command(
                f"{icons.ICON_FA_ROTATE_RIGHT}  Redo", document.redo, enabled=document.can_redo
            ),
            Command(f"{icons.ICON_FA_IMAGE}  Samples", self._pick_sample),
            Command(f"{icons.ICON_FA_FOLDER}  Open", files.ask_to_open),
            Command(
                f"{icons.ICON_FA_FILE_EXPORT}  Export", files.ask_to_export, "", not files.export
            ),
        )
        width, gap = px(92), imgui.get_style().item_spacing.x
        left = imgui.get_window_width() - len(buttons) * (width + gap) - px(6)
        imgui.set_cursor_pos_x(max(left, imgui.get_cursor_pos_x()))
        for command in buttons:
            imgui.set_cursor_pos_y(px(7))
            last = command is buttons[-1]
            if widgets.button(command.words, width=width, lit=last, enabled=command.enabled):
                command.run()

    def _other_keys(self) -> None:
        """Handles the keys that have no entry in a menu."""
        state, key = self._state, imgui.Key
        if _pressed("Ctrl+Y"):
            state.document.redo()
        if _pressed("Backspace"):
            self._toolbox.current.delete()
        if _pressed("Escape"):
            state.selected = state.layer = None
        if _pressed("L"):
            state.show_layers(not state.layers_shown)
        for number, tool in enumerate(self._toolbox.tools[:9], 1):
            if _pressed(f"_{number}"):
                self._toolbox.pick(tool)
        for name, (x, y) in _ARROWS.items():
            if not imgui.is_key_pressed(getattr(key, f"{name}_arrow")):
                continue
            if state.source_shown and state.source_camera:
                state.source_camera = state.source_camera.dragged(48 * x, 48 * y)
            else:
                state.camera = state.camera.dragged(48 * x, 48 * y)
        # By the character and not the key, which differs from one keyboard layout to the next.
        for letter in map(chr, imgui.get_io().input_queue_characters):
            if zoom := {"+": 2, "=": 2, "-": -2}.get(letter):
                state.zoom_main_view(ZOOM_STEP**zoom)
            if growth := {"[": 0.8, "]": 1.25}.get(letter):
                self._toolbox.current.resize_brushes(growth)


def _ask_for_exemplar(state: State, folder: bool = False) -> None:
    """Asks for pictures, or for a material's `folder`, to mix into the texture."""

    def options(paths: list[Path], texture: Texture) -> dict[str, Any]:
        # Beside a material, one map of another stands for all of them.
        whole = materials.siblings(paths[0]) if texture.maps and not paths[1:] else []
        return materials.with_exemplar(whole or paths, texture)

    def add(*paths: Path) -> None:
        state.document.revise(partial(options, list(paths)))

    if folder:
        ask(state, FileRequest("Mix in a material's folder", (), add))
    else:
        ask(state, FileRequest("Mix in another exemplar", (*PICTURES, ".zip"), add, several=True))

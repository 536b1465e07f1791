"""The list of overlays and decals, and the controls of the one that is selected."""

from functools import partial
from pathlib import Path

import moderngl
from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.image.picture import Picture
from texsynth_gl.inspection import Inspector, layer_picture
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.dialogs.request import PICTURES, Request
from texsynth_gl.viewer.dialogs.system_file import ask
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.file_commands import FileCommands
from texsynth_gl.viewer.panels.tools import MODES, brush_size
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools.layering import SCALES
from texsynth_gl.viewer.views.thumbnails import screen_bytes, upload

_THUMBNAIL = 64


class LayersPanel:
    def __init__(self, state: State, files: FileCommands, context: moderngl.Context) -> None:
        self._state, self._files, self._context = state, files, context
        self._thumbnails: dict[Picture, moderngl.Texture] = {}

    def draw(self) -> None:
        state, document = self._state, self._state.document
        for words, decal in ("Overlay", False), ("Decal", True):
            explanation = "Or drop a material, or a picture with alpha, on the window."
            if widgets.button(
                f"{icons.ICON_FA_PLUS}  {words}…",
                explanation,
                width=widgets.share_of_row(2 - decal),
            ):
                self._files.ask_for_layer(decal)
            imgui.same_line()
        imgui.new_line()
        earlier, self._thumbnails = self._thumbnails, {}
        for kind in "decals", "overlays":
            for index, layer in reversed([*enumerate(document[kind])]):
                self._thumbnail(layer_picture(layer), earlier)
                self._row(kind, index, layer)
        self._thumbnail(Inspector(document.texture).images.exemplars[0], earlier)
        self._name("base", materials.title(document.texture), None, 0)
        if isinstance(chosen := state.chosen_layer, Overlay):
            self._overlay(chosen)
        elif chosen:
            widgets.hint("Drag it to move it, or a corner to turn and scale it.")
            self._scale(chosen)
            if (
                angle := widgets.slider("Angle", chosen.angle % 360, (0, 360), "%.0f°", "")
            ) is not None:
                state.change_layer(state.gesture, angle=angle)
        else:
            widgets.hint("Drop another material on the window to lay it over this one.")

    def _thumbnail(self, picture: Picture, earlier: dict[Picture, moderngl.Texture]) -> None:
        if picture not in self._thumbnails:
            every = slice(None, None, max(1, max(picture.size) // _THUMBNAIL))
            image = earlier.get(picture) or upload(
                self._context, screen_bytes(picture, every, every)
            )
            self._thumbnails[picture] = image
        side = imgui.get_frame_height()
        imgui.image(widgets.reference(self._thumbnails[picture]), ImVec2(side, side))
        imgui.same_line(0, theme.px(4))

    def _name(self, identity: str, name: str, place: tuple[str, int] | None, buttons: int) -> None:
        step = imgui.get_frame_height() + theme.px(2)
        width = imgui.get_content_region_avail().x - buttons * step
        corner, padding = imgui.get_cursor_screen_pos(), imgui.get_style().frame_padding
        if widgets.button(f"##{identity}", width=width, lit=self._state.layer == place):
            self._state.layer = place
        shown = widgets.elided(name, width - 2 * padding.x)
        imgui.get_window_draw_list().add_text(corner + padding, widgets.packed(theme.TEXT), shown)

    def _row(self, kind: str, index: int, layer: Overlay | Decal) -> None:
        state, last = self._state, len(self._state.document[kind]) - 1
        self._name(f"{kind} {index}", layer.name, (kind, index), 4)
        eye = icons.ICON_FA_EYE_SLASH if layer.hidden else icons.ICON_FA_EYE
        for icon, word, enabled, action in (
            (eye, "Hide", True, partial(state.change_layer, hidden=not layer.hidden)),
            (icons.ICON_FA_ARROW_UP, "Raise", index < last, partial(state.move_layer, index + 1)),
            (icons.ICON_FA_ARROW_DOWN, "Lower", index > 0, partial(state.move_layer, index - 1)),
            (icons.ICON_FA_XMARK, "Remove", True, partial(state.move_layer, None)),
        ):
            imgui.same_line(0, theme.px(2))
            words, side = f"{icon}###{word} {kind} {index}", imgui.get_frame_height()
            if widgets.button(
                words, "Show" if layer.hidden and icon is eye else word, width=side, enabled=enabled
            ):
                state.layer = kind, index
                action()

    def _percent(self, name: str, value: float, explanation: str) -> float | None:
        percent = widgets.slider(name, 100 * value, (0, 100), "%.0f%%", explanation)
        return None if percent is None else round(percent / 100, 2)

    def _scale(self, layer: Overlay | Decal) -> None:
        if scale := widgets.slider("Size", layer.scale, SCALES, "%.2f×", "Beside the base.", True):
            self._state.change_layer(self._state.gesture, scale=scale)

    def _overlay(self, overlay: Overlay) -> None:
        state = self._state
        widgets.heading("Overlay")
        for name, value, explanation in (
            ("amount", overlay.share, "The share that it covers, or of its mask's picture."),
            ("softness", overlay.softness, "Blurs its edge."),
            ("thickness", overlay.thickness, "Raises it above what it covers."),
        ):
            if (share := self._percent(name.capitalize(), value, explanation)) is not None:
                state.change_layer(state.gesture, **{name: share})
        self._scale(overlay)
        high = widgets.switch("High parts first", overlay.high_first, "As wear and paint do.")
        state.change_layer(high_first=high)
        widgets.heading("Mask")
        width = widgets.share_of_row(3)
        for words, explanation, amount in (
            ("Fill", "Covers all.", 1.0),
            ("Clear", "Covers none.", 0.0),
        ):
            if widgets.button(words, explanation, width=width):
                state.change_layer(amount=amount, mask=None, strokes=())
            imgui.same_line()
        if widgets.button("Load…", "A picture whose grey is the share covered.", width=-1):
            load = partial(self._files.load_mask, self._load_mask)
            ask(state, Request("Load a mask", PICTURES, load))
        state.erasing = widgets.segments(state.erasing, MODES)
        state.mask_radius = brush_size("Brush size", state.mask_radius, "Its edge is soft.")
        strength = self._percent("Strength", state.strength, "How much one stroke adds or takes.")
        state.strength = strength or state.strength

    def _load_mask(self, path: Path) -> None:
        self._state.change_layer(mask=path, amount=None, strokes=())
        self._state.go_home()  # a mask lies at the origin, wherever the user is

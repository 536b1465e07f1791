"""The list of tools, their buttons, and which tool is in hand."""

import moderngl
from imgui_bundle import imgui

from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.file_commands import FileCommands
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools.brushes import CalmTool, ExcludeTool, HealTool
from texsynth_gl.viewer.tools.features import CopyTool, MoveTool
from texsynth_gl.viewer.tools.framing import CornersTool, CropTool
from texsynth_gl.viewer.tools.labels import LabelsTool
from texsynth_gl.viewer.tools.layers import LayersTool
from texsynth_gl.viewer.tools.reroll import RerollTool
from texsynth_gl.viewer.tools.tool import Tool

# In the order of their buttons and number keys. The first is the default.
_TOOLS = (
    MoveTool,
    CopyTool,
    CalmTool,
    LabelsTool,
    ExcludeTool,
    HealTool,
    RerollTool,
    CropTool,
    CornersTool,
)


class Toolbox:
    """One instance of each tool. `tools` have buttons; `layers` has a tab of its own instead."""

    def __init__(self, state: State, files: FileCommands, context: moderngl.Context) -> None:
        self._state, self._document = state, state.document
        self.tools: list[Tool] = [tool(state) for tool in _TOOLS]
        self.layers = LayersTool(state, files, context)
        self._picked = self.tools[0]

    @property
    def current(self) -> Tool:
        """The tool in hand."""
        return self.layers if self._state.layers_shown else self._picked

    def pick(self, tool: Tool) -> None:
        """Takes a tool in hand, and brings up its view if it works in only one."""
        state = self._state
        if tool is not self.current:
            self._picked, state.erasing, state.layers_shown = tool, False, False
            if tool.works_on != "both":
                state.show_source(tool.works_on == "photo")

    def update(self) -> None:
        """Follows what has happened elsewhere: another document, or a tool's view being closed."""
        state = self._state
        if state.document is not self._document:
            self._document = state.document
            for tool in self.tools:
                tool.reset()
        if state.layers_shown or (self._picked.works_on == "photo" and not state.source_shown):
            self._picked = self.tools[0]

    def draw(self) -> None:
        """Draws the buttons, and the hint and options of the tool in hand."""
        imgui.spacing()
        buttons = {tool: (tool.button, tool.hint) for tool in self.tools}
        self.pick(widgets.segments(self.current, buttons, 3))
        widgets.hint(self.current.hint)
        self.current.draw_options()

"""Every tool, declared once. Their order gives their number keys."""

from typing import Literal

from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.settings import Layer

Tool = Literal[
    "move", "copy", "calm", "labels", "exclude", "heal", "redo", "crop", "corners", "layers"
]

# The words on its button, and its hint. "layers" has a tab, and no button.
TOOLS: dict[Tool, tuple[str, str]] = {
    "move": (
        f"{icons.ICON_FA_HAND}  Move",
        "Drag the texture to travel. Drag a feature from the exemplar onto it to place it there.",
    ),
    "copy": (
        f"{icons.ICON_FA_STAMP}  Copy",
        "Drag any feature of the texture, or of the exemplar, to where you want a copy of it.",
    ),
    "calm": (
        f"{icons.ICON_FA_PAINTBRUSH}  Calm",
        "Paints low randomness. On the exemplar it keeps a shape whole. On the texture it "
        "brings back plain tiling.",
    ),
    "labels": (
        f"{icons.ICON_FA_PALETTE}  Labels",
        "Paint by numbers: label the parts of the exemplar, then paint the same labels on the "
        "texture where you want those parts.",
    ),
    "exclude": (
        f"{icons.ICON_FA_BAN}  Exclude",
        "Paint over a stain or a logo in the exemplar to keep it out of the texture.",
    ),
    "heal": (
        f"{icons.ICON_FA_BANDAGE}  Heal",
        "Paint over a flaw in the exemplar, and it goes from all of the texture. On the texture "
        "it rerolls one spot.",
    ),
    "redo": (
        f"{icons.ICON_FA_ARROWS_ROTATE}  Reroll",
        "Click an ugly spot of the texture to give it other content. Click again for another.",
    ),
    "crop": (
        f"{icons.ICON_FA_CROP_SIMPLE}  Crop",
        "Drag a box round the part of the photo to use. The photo itself is kept.",
    ),
    "corners": (
        f"{icons.ICON_FA_VECTOR_SQUARE}  Corners",
        "Undoes tilt and perspective. Drag the corners until the grid follows the surface.",
    ),
}
FRAMING_TOOLS: tuple[Tool, ...] = "crop", "corners"

BRUSH_RADII = 1, 2048

# What each brush paints on, over the exemplar and over the canvas.
SOURCE_LAYERS: dict[Tool, Layer] = {
    "calm": "source_randomness",
    "labels": "labels",
    "exclude": "sample_mask",
    "heal": "inpaint",
}
CANVAS_LAYERS: dict[Tool, Layer] = {"calm": "output_randomness", "labels": "target_labels"}

"""A contact sheet of what each draw call of the synthesis wrote, for work on the shaders."""

from pathlib import Path
from typing import Any, cast

import moderngl
import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.gl import headless
from texsynth_gl.engine.gl.device import Device
from texsynth_gl.engine.gl.shaders import Shader
from texsynth_gl.engine.stores import computed
from texsynth_gl.files.atomic import check_writable
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.colours import rgb_bytes
from texsynth_gl.image.contact import SIDE, contact_sheet
from texsynth_gl.image.filters import stretch
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.inspection import Inspector
from texsynth_gl.texture import Texture


class _Recorded:
    """Wraps a shader, and adds a caption and a picture to `kept` for each of its draws.

    The picture shows exemplar coordinates in false colour: red for x, and green for y.
    """

    def __init__(self, shader: Shader, name: str, kept: list[tuple[str, Array]]) -> None:
        self._shader, self._name, self._kept = shader, name, kept

    def draw(self, target: moderngl.Framebuffer, /, **values: Any) -> None:
        self._shader.draw(target, **values)
        if "spacing" not in values:  # this pass writes colours, not coordinates
            return
        channels = cast(moderngl.Texture, target.color_attachments[0]).components
        data = np.frombuffer(target.read(components=channels, dtype="u4"), np.uint32)
        data = data.reshape(target.height, target.width, channels)
        x, y = packing.unpack(packing.from_blocks(data) if channels == 4 else data[..., 0])
        width, height = values["size"]
        colours = np.dstack([x * 256 // width, y * 256 // height, np.full_like(x, 96)])
        caption = f"{values['spacing']} px: {self._name} {values.get('quadrant', '')}"
        self._kept.append((caption, colours.astype(np.uint8)))


class _Recorder(Device):
    """A device that records the draws of its shaders in `kept`."""

    def __init__(self, context: moderngl.Context, relay_uniforms: bool) -> None:
        super().__init__(context, relay_uniforms)
        self.kept: list[tuple[str, Array]] = []

    def _shader(self, name: str, **defines: int) -> Shader:
        shader = super()._shader(name, **defines)
        # Without SEAMS, correct.frag only copies its input and marks the seams.
        only_marks = name == "correct" and "SEAMS" not in defines
        return shader if only_marks else cast(Shader, _Recorded(shader, name, self.kept))


def dump_passes(texture: Texture, centre: Pair, path: Path) -> None:
    """Synthesizes a window round `centre`, and writes the contact sheet to `path`.

    Each picture covers its own pass's padded window. The last is the finished colours.
    """
    check_writable(path, Inspector(texture).inputs)
    host = headless.shared_device()
    window = Rect(centre[0] - SIDE // 2, centre[1] - SIDE // 2, SIDE, SIDE)
    (colours,) = Inspector(texture).stages({None: 0})

    def record() -> list[tuple[str, Array]]:
        computed(host, colours, window)  # runs the driver's trials first, so that none is recorded
        recorder = _Recorder(host.context, host.relays)
        pixels = computed(recorder, colours, window)
        return [*recorder.kept, ("magnify", rgb_bytes(pixels))]

    pictures = [(caption, stretch(pixels, (SIDE, SIDE))) for caption, pixels in host.run(record)]
    write_picture(path, contact_sheet(pictures))

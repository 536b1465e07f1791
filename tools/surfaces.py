"""Drawing what `texsynth shader` wrote with OpenGL, as an engine that follows shader.json would."""

import json
from pathlib import Path
from typing import Any

import moderngl
import numpy as np

from texsynth_gl.engine import selection
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

# The view takes a place on the screen, from 0 to 1 with y down, to homogeneous uv.
_VERTEX = """
uniform mat3 view;
out vec2 uv;
out vec3 ray;
void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0;
    ray = view * vec3(corner, 1.0);
    uv = ray.xy;
    gl_Position = vec4(corner * 2.0 - 1.0, 0.0, 1.0);
}
"""
_FILTERS = {
    "linear": (moderngl.LINEAR, moderngl.LINEAR),
    "mipmap": (moderngl.LINEAR_MIPMAP_LINEAR, moderngl.LINEAR),
}


def flat_view(corner: tuple[float, float] = (0, 0), span: tuple[float, float] = (1, 1)) -> Array:
    """Face on, in periods."""
    return np.array([[span[0], 0, corner[0]], [0, span[1], corner[1]], [0, 0, 1]])


def ground_view(size: Pair, height: float, place: tuple[float, float] = (0, 0)) -> Array:
    """From `height` periods over a plane, with the horizon near the top. Draw `ray.xy / ray.z`."""
    aspect, horizon, focal = size[0] / size[1], 0.06, 1.1
    down = np.array([0, 1, -horizon])
    across, ahead = np.array([aspect, 0, -aspect / 2]), np.array([0, 0, -focal])
    return np.array([height * across + place[0] * down, height * ahead + place[1] * down, down])


class Drawing:
    """A fragment shader with a folder's pictures bound. `others` are more mipmapped pictures."""

    def __init__(self, folder: Path, fragment: str, **others: Array) -> None:
        self._gl: Any = selection.opengl()
        samplers = json.loads((folder / "shader.json").read_text("utf-8"))["samplers"]

        def load() -> None:
            context = self._gl.context
            self._program = context.program(fragment.partition("\n")[0] + _VERTEX, fragment)
            self._triangle = context.vertex_array(self._program, [])
            for name in self._program:
                if name in samplers:
                    pixels = read_picture(folder / samplers[name]["file"]).pixels
                    self._textures[name] = _upload(context, pixels, samplers[name]["filter"])
                elif name in others:
                    self._textures[name] = _upload(context, others[name], "mipmap")

        self._textures: dict[str, moderngl.Texture] = {}
        self._target: Any = None
        self._gl.run(load)

    def draw(self, size: Pair, view: Array) -> None:
        def job() -> None:
            context = self._gl.context
            if self._target is None or self._target.size != size:
                self._target = context.framebuffer(context.texture(size, 4))
            for unit, (name, texture) in enumerate(self._textures.items()):
                texture.use(unit)
                self._program[name].value = unit
            self._program["view"].value = tuple(view.T.ravel())
            self._target.use()
            self._triangle.render(moderngl.TRIANGLES, 3)
            context.finish()

        self._gl.run(job)

    def picture(self, size: Pair, view: Array) -> Array:
        self.draw(size, view)
        data = self._gl.run(lambda: self._target.read(components=4))
        return np.frombuffer(data, np.uint8).reshape(size[1], size[0], 4)


def _upload(context: moderngl.Context, pixels: Array, filter: str) -> moderngl.Texture:
    texture = context.texture(pixels.shape[1::-1], pixels.shape[2], np.ascontiguousarray(pixels))
    if filter == "mipmap":
        texture.build_mipmaps()
    texture.filter = _FILTERS[filter]
    return texture


def decibels(drawn: Array, wanted: Array) -> float:
    """Peak signal to noise, for values from 0 to 255."""
    error = np.square(drawn.astype(np.float32) - wanted, dtype=np.float64).mean()
    return float(10 * np.log10(255**2 / max(error, 1e-6)))

"""`Studio`: lights the surface that view_surface.frag gathered, flat or on a solid."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import moderngl
import numpy as np

from texsynth_gl import resources
from texsynth_gl.engine.gl.shaders import expand
from texsynth_gl.errors import TexsynthError
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.viewer.views import sky
from texsynth_gl.viewer.views.shading import ViewShading


class Lens(NamedTuple):
    """The 3D eye for one solid.

    `range` is its distance from the origin. `focal` is its focal length, in halves of the screen's
    side.
    """

    range: float
    focal: float


LENSES = {
    "canvas": Lens(2.0, 2.0),
    "sphere": Lens(4.0, 3.3),
    "cylinder": Lens(5.5, 2.6),
    "plane": Lens(3.4, 2.5),
    "landscape": Lens(1.25, 2.4),
}
# The samplers of view_solid.frag, for the four images of view_surface.frag.
_SURFACE = "base", "shape", "orm", "glow"
_HAZE, _WALL = (0.62, 0.69, 0.77), (0.16, 0.17, 0.19)
_MOST_LIFT = 0.7  # any higher and the peaks would swallow the eye
_SAMPLES = 4  # for antialiasing a solid's outline
# A mesh cell's side in texels. Smaller ones cost a software rasteriser more than the lighting.
_CELL = 6
_MOST_CELLS = 256
# Light from the top of the canvas would be behind a solid that stands, so it is turned this far.
_STANDING_TURN = 50


def eye(shading: ViewShading) -> Array:
    """The eye's axes in the world, as the rows of a 3×3 array: right, up and backwards."""
    if shading.stage == "canvas":
        return np.eye(3)
    turn, tilt = math.radians(shading.turn), math.radians(shading.tilt)
    right = math.cos(turn), math.sin(turn), 0
    back = math.sin(turn) * math.cos(tilt), -math.cos(turn) * math.cos(tilt), math.sin(tilt)
    return np.array([right, np.cross(back, right), back])


def sun(shading: ViewShading) -> tuple[float, float, float]:
    """The unit vector towards the sun."""
    angle = math.radians(shading.light + _STANDING_TURN * shading.standing)
    horizontal = math.cos(sky.SUN_ELEVATION)
    return horizontal * math.cos(angle), horizontal * math.sin(angle), math.sin(sky.SUN_ELEVATION)


class Studio:
    """Draws with view_solid.vert and view_solid.frag, under the light of sky.py."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._grids: dict[tuple[str, bool], moderngl.VertexArray] = {}
        self._form: tuple[Pair, int] | None = None
        self._lit: tuple[ViewShading, Pair] | None = None
        self._sky = self._table(np.concatenate(list(sky.light().bands)))
        self._response = self._table(sky.response())
        self._response.repeat_x = False

    def _table(self, values: Array) -> moderngl.Texture:
        """Uploads a (rows, columns, channels) array as half floats."""
        halves = np.pad(values, ((0, 0), (0, 0), (0, 4 - values.shape[2]))).astype(np.float16)
        table = self._context.texture(values.shape[1::-1], 4, halves.tobytes(), dtype="f2")
        table.repeat_y = False
        return table

    def _grid(self, stage: str, unlit: bool) -> moderngl.VertexArray:
        """The compiled program for one stage. It has no buffers: the shader makes the vertices."""
        if (stage, unlit) not in self._grids:
            defines = {name.upper(): int(name == stage) for name in LENSES}
            defines |= {"UNLIT": int(unlit), "BANDS": sky.BANDS}
            files = (resources.folder("shaders") / f"view_solid.{end}" for end in ("vert", "frag"))
            vertex, fragment = (expand(file, defines)[0] for file in files)
            try:
                program = self._context.program(vertex, fragment)
            except moderngl.Error as error:
                log = " ".join(str(error).split())
                raise TexsynthError(f"cannot compile view_solid: {log}") from error
            self._grids[stage, unlit] = self._context.vertex_array(program, [])
        return self._grids[stage, unlit]

    def _resize(self, size: Pair, samples: int) -> None:
        """Makes the image, and with `samples` a multisampled target that resolves into it."""
        context = self._context
        self._image = context.texture(size, 4)
        self._target = self._resolved = context.framebuffer(self._image)
        if samples:
            samples = min(samples, context.max_samples)
            self._target = context.framebuffer(
                context.renderbuffer(size, samples=samples),
                context.depth_renderbuffer(size, samples=samples),
            )

    def draw(
        self,
        surface: Sequence[moderngl.Texture],
        shading: ViewShading,
        size: Pair,
        lift: float,
        new: Rect,
    ) -> moderngl.Texture:
        """Lights the surface, and returns an image of this `size`.

        `surface` is the four images of view_surface.frag, and `new` their part that has changed
        since the last call. `lift` is the height of white over black, in halves of the surface's
        side.
        """
        solid, lens = shading.stage != "canvas", LENSES[shading.stage]
        if self._form != (form := (size, _SAMPLES * solid)):
            self._resize(*form)
            self._form = form
        # A landscape and the canvas fill the screen, and a solid fits inside it.
        side = min(size) if solid and shading.stage != "landscape" else max(size)
        cells = min(max(surface[0].width // _CELL, 32), _MOST_CELLS) if solid else 1
        background = _HAZE if shading.stage == "landscape" else _WALL
        uniforms: dict[str, Any] = {
            "cells": cells,
            "lift": min(lift, _MOST_LIFT),
            "eye": tuple(eye(shading).ravel()),
            "range": lens.range,
            "focal": (lens.focal * side / size[0], lens.focal * side / size[1]),
            "sun": sun(shading),
            "sunlight": sky.light().sun,
            "background": background,
        }
        for image in surface:
            if not solid:
                image.filter = moderngl.NEAREST, moderngl.NEAREST
            elif new.area:
                image.build_mipmaps()
        images = dict(zip(_SURFACE, surface, strict=True), sky=self._sky, response=self._response)
        for unit, (name, image) in enumerate(images.items()):
            image.use(unit)
            uniforms[name] = unit
        grid = self._grid(shading.stage, shading.alone is not None)
        for name, value in uniforms.items():
            uniform: Any = grid.program.get(name, None)
            if uniform is not None:  # this variant may not use it
                uniform.value = value
        partly = not solid and self._lit == (shading, size)
        self._lit, self._target.scissor = (shading, size), new if partly else (0, 0, *size)
        self._target.use()
        if solid:
            self._target.clear(*background, 1.0)
        self._context.enable_only(moderngl.DEPTH_TEST if solid else moderngl.NOTHING)
        grid.render(moderngl.TRIANGLE_STRIP, 2 * (cells + 1), instances=cells)
        self._context.enable_only(moderngl.NOTHING)
        if solid:
            self._context.copy_framebuffer(self._resolved, self._target)
        return self._image

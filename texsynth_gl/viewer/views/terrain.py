"""A lit picture with heights in its alpha, drawn as a landscape."""

import math
from typing import Any

import moderngl

from texsynth_gl.backends.gl.shaders import expand
from texsynth_gl.base import resources
from texsynth_gl.base.geometry import Pair
from texsynth_gl.errors import TexsynthError
from texsynth_gl.viewer.views.shading import Shading

_CELLS = 256
_HAZE = 0.62, 0.69, 0.77
_MOST_LIFT = 0.7  # any higher and the peaks would swallow the eye


class Terrain:
    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        files = (resources.folder("shaders") / f"view_terrain.{kind}" for kind in ("vert", "frag"))
        vertex, fragment = (expand(file, {})[0] for file in files)
        try:
            self._program: Any = context.program(vertex, fragment)
        except moderngl.Error as error:
            log = " ".join(str(error).split())
            raise TexsynthError(f"cannot compile view_terrain: {log}") from error
        self._grid = context.vertex_array(self._program, [])
        self._resize((1, 1))

    def _resize(self, size: Pair) -> None:
        self._image = self._context.texture(size, 4)
        self._target = self._context.framebuffer(
            self._image, self._context.depth_renderbuffer(size)
        )

    def draw(
        self, ground: moderngl.Texture, shading: Shading, size: Pair, lift: float
    ) -> moderngl.Texture:
        if self._image.size != size:
            self._resize(size)
        turn, tilt = math.radians(shading.turn), math.radians(shading.tilt)
        uniforms = {
            "cells": _CELLS,
            "lift": min(lift, _MOST_LIFT),
            "turn": (math.cos(turn), math.sin(turn)),
            "tilt": (math.cos(tilt), math.sin(tilt)),
            "aspect": size[0] / size[1],
            "haze": _HAZE,
        }
        for name, value in uniforms.items():
            if self._program.get(name, None) is not None:  # an edited shader may have dropped it
                self._program[name].value = value
        ground.use(0)
        self._target.use()
        self._target.clear(*_HAZE, 1.0)
        self._context.enable_only(moderngl.DEPTH_TEST)
        self._grid.render(moderngl.TRIANGLE_STRIP, 2 * (_CELLS + 1), instances=_CELLS)
        self._context.enable_only(moderngl.NOTHING)
        return self._image

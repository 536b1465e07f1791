"""The viewer's own draw calls: from a Panner's views to the image that the interface shows."""

import math
from typing import Any, NamedTuple

import moderngl

from texsynth_gl.backends.gl.shaders import Shader
from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import white
from texsynth_gl.panner import View
from texsynth_gl.viewer.views.camera import Camera, Point
from texsynth_gl.viewer.views.shading import Shading
from texsynth_gl.viewer.views.terrain import Terrain

_LIGHT_ELEVATION = math.radians(45)


class Placed(NamedTuple):
    """`density` is the view's texels for each pixel of the output."""

    view: View
    density: Point


class _Sheet:
    """A picture, and the camera that it was drawn for. Deep ones hold heights in alpha."""

    def __init__(self, context: moderngl.Context, size: Pair, deep: bool) -> None:
        self.form = size, deep
        self.image = context.texture(size, 4, dtype="f2" if deep else "f1")
        self.image.repeat_x = self.image.repeat_y = False
        self.target = context.framebuffer(self.image)
        self.camera: Camera | None = None


def _format(name: str, view: View) -> dict[str, int]:
    full = 0 if view.dtype.kind == "f" else int(white(view.dtype))
    return {f"{name}_CHANNELS": view.channels, f"{name}_WHITE": full}


class Compositor:
    """`image` has its top row first."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._shaders: dict[tuple[object, ...], Shader] = {}
        self._terrain: Terrain | None = None
        self._front, self._back = (_Sheet(context, (1, 1), False) for _ in range(2))
        self._camera, self._deep = Camera(), False
        self.image = self._front.image

    def begin(self, camera: Camera, deep: bool, forget: bool) -> None:
        """Start the next picture. The last stays at hand for the backdrop."""
        self._context.enable_only(moderngl.NOTHING)
        self._front, self._back = self._back, self._front
        if self._front.form != (camera.size, deep):
            self._front = _Sheet(self._context, camera.size, deep)
        if forget or deep != self._deep:
            self._back.camera = None
        self._front.camera, self._camera, self._deep = camera, camera, deep
        self.image = self._front.image

    def draw_backdrop(self, exemplar: moderngl.Texture, period: Point) -> None:
        camera, before = self._camera, self._back.camera
        (x, y), zoom = camera.corner, camera.zoom
        place = -1.0, -1.0, 0.0, 0.0
        if before:
            (left, top), (width, height) = before.to_screen((x, y)), before.size
            step = before.zoom / zoom
            place = left / width, top / height, step / width, step / height
        across, down = period
        self._draw(
            "view_backdrop",
            {},
            None,
            before=self._back.image,
            before_place=place,
            exemplar=exemplar,
            exemplar_place=(x / across % 1, y / down % 1, 1 / zoom / across, 1 / zoom / down),
            alpha=0.3 if self._deep else 1.0,
        )

    def draw_flat(self, colours: Placed, area: Rect) -> None:
        zoom = self._camera.zoom
        aligned = colours.density == (zoom, zoom)
        self._draw(
            "view_flat",
            {"ALIGNED": aligned, **_format("COLOURS", colours.view)},
            area,
            **self._uniforms("colours", colours),
            # Only far in do pixels turn to squares; a coarse stand-in never does.
            crispness=max(1.0, min(zoom, zoom / colours.density[0]) / 4),
        )

    def draw_lit(
        self,
        colours: Placed,
        shape: Placed,
        area: Rect,
        shading: Shading,
        depth: float,
        green_up: bool | None,
    ) -> None:
        """`green_up` is None where `shape` holds heights and not normals."""
        variant = {
            "NORMALS": green_up is not None,
            "TERRAIN": self._deep,
            "LAND": self._deep and colours.view.channels < 3,
        }
        angle, level = math.radians(shading.light), math.cos(_LIGHT_ELEVATION)
        self._draw(
            "view_relief",
            {**variant, **_format("COLOURS", colours.view), **_format("SHAPE", shape.view)},
            area,
            **self._uniforms("colours", colours),
            **self._uniforms("shape", shape),
            light=(level * math.cos(angle), -level * math.sin(angle), math.sin(_LIGHT_ELEVATION)),
            depth=depth,
            green=-1.0 if green_up else 1.0,
        )

    def raise_terrain(self, shading: Shading, size: Pair, depth: float) -> None:
        """Show the picture as a landscape whose peaks are `depth` output pixels high."""
        self._terrain = self._terrain or Terrain(self._context)
        lift = 2 * depth * self._camera.zoom / self._camera.size[0]
        self.image = self._terrain.draw(self._front.image, shading, size, lift)

    def _uniforms(self, name: str, placed: Placed) -> dict[str, Any]:
        view, (across, down) = placed
        (x, y), zoom = self._camera.corner, self._camera.zoom
        # The difference is taken here, in doubles: floats can't count pixels a billion out.
        corner = x * across - view.origin[0], y * down - view.origin[1]
        return {
            name: view.image,
            f"{name}_place": (*corner, across / zoom, down / zoom),
        }

    def _draw(self, name: str, defines: dict[str, int], area: Rect | None, **uniforms: Any) -> None:
        variant = name, *defines.items()
        if variant not in self._shaders:
            numbers = {key: int(value) for key, value in defines.items()}
            self._shaders[variant] = Shader(self._context, name, numbers)
        camera = self._camera
        viewport = Rect(0, 0, *camera.size)
        if area:
            low, high = camera.to_screen(area.origin), camera.to_screen((area.right, area.bottom))
            viewport = viewport.overlap(Rect.between(*map(round, (*low, *high))))
        self._front.target.viewport = viewport
        self._shaders[variant].draw(self._front.target, **uniforms)

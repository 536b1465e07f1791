"""The viewer's own draw calls: from a Panner's views to the image that the interface shows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import moderngl

from texsynth_gl.engine.gl.shaders import Shader
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import white
from texsynth_gl.material.layers import MapLayer
from texsynth_gl.panner import View
from texsynth_gl.viewer.views.camera import Camera, Point
from texsynth_gl.viewer.views.shading import ViewInputs, ViewShading
from texsynth_gl.viewer.views.studio import Studio

# The samplers of view_backdrop.frag, for the images of the last picture.
_BEFORE = "before", "shape_before", "orm_before", "glow_before"


class MapView(NamedTuple):
    """A Panner's view of one map, with what is needed to read it.

    `density` is the view's texels for each pixel of the output. The patches' false colour has no
    `layer`.
    """

    view: View
    density: Point
    layer: MapLayer | None


class _Target:
    """A framebuffer, and the camera that its picture was drawn for.

    It has one image of colours, or if it is `lit` the four that view_surface.frag writes.
    """

    def __init__(self, context: moderngl.Context, size: Pair, lit: bool) -> None:
        self.form = size, lit
        depths = ("f1", "f2", "f1", "f1") if lit else ("f1",)
        self.images = [context.texture(size, 4, dtype=depth) for depth in depths]
        for image in self.images:
            image.repeat_x = image.repeat_y = False
        self.target = context.framebuffer(self.images)
        self.camera: Camera | None = None


def _format(map_view: MapView, channel: int) -> str:
    """Describes a view's texels as the `format` constant of view_picture.glsl."""
    view, layer = map_view.view, map_view.layer
    full = 0 if view.dtype.kind == "f" else int(white(view.dtype))
    data = layer is not None and view.channels in (2, 4) and not layer.opacity
    channels = 3 if layer and layer.normal else view.channels - data
    linear = layer is not None and layer.colour == "linear"
    return f"ivec4({channels}, {full}, {channel}, {int(linear)})"


class Compositor:
    """Draws views of maps into `image`, whose top row comes first.

    A picture is `begin`, perhaps `draw_backdrop`, and then either `draw_flat`, or `draw_surface`
    and `light`. There are two targets, so that the last picture can be the backdrop of the next. An
    `area` counts pixels of the output.
    """

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._shaders: dict[tuple[object, ...], Shader] = {}
        self._studio: Studio | None = None
        self._front, self._back = (_Target(context, (1, 1), False) for _ in range(2))
        self._camera, self._lit, self._in_place = Camera(), False, False
        self._touched = Rect(0, 0, 0, 0)  # the target's pixels drawn since the last `light`
        self.image = self._front.images[0]

    def begin(self, camera: Camera, lit: bool, forget: bool) -> None:
        """Starts the next picture. With `forget`, nothing of the last picture is reused.

        If the camera hasn't moved, the last picture is drawn over in place.
        """
        self._context.enable_only(moderngl.NOTHING)
        self._in_place = not forget and (self._front.camera, self._lit) == (camera, lit)
        if self._in_place:
            return
        self._touched = Rect(0, 0, *camera.size)
        self._front, self._back = self._back, self._front
        if self._front.form != (camera.size, lit):
            self._front = _Target(self._context, camera.size, lit)
        if forget or lit != self._lit:
            self._back.camera = None
        self._front.camera, self._camera, self._lit = camera, camera, lit
        self.image = self._front.images[0]

    def draw_backdrop(self, exemplar: moderngl.Texture, period: Point) -> None:
        """Fills the target with the last picture, moved with the camera.

        Beyond that picture it tiles the exemplar, whose size in output pixels is `period`.
        """
        if self._in_place:
            return
        camera, before = self._camera, self._back.camera
        (x, y), zoom = camera.corner, camera.zoom
        place = -1.0, -1.0, 0.0, 0.0
        if before:
            (left, top), (width, height) = before.to_screen((x, y)), before.size
            step = before.zoom / zoom
            place = left / width, top / height, step / width, step / height
        across, down = period
        # An unlit target has one image. The other three samplers go unread, but need binding.
        images = (self._back.images * 4)[:4]
        self._draw(
            "view_backdrop",
            {"LIT": int(self._lit)},
            None,
            **dict(zip(_BEFORE, images, strict=True)),
            before_place=place,
            exemplar=exemplar,
            exemplar_place=(x / across % 1, y / down % 1, 1 / zoom / across, 1 / zoom / down),
        )

    def draw_flat(
        self, inputs: ViewInputs, views: Mapping[str | None, MapView], area: Rect
    ) -> None:
        """Draws one map or channel, unlit."""
        zoom, (colours,) = self._camera.zoom, views.values()
        defines, uniforms = self._reading(inputs, views)
        # Pixels turn to squares only beyond 400%, and those of a blurred step never do.
        crispness = max(1.0, min(zoom, zoom / colours.density[0]) / 4)
        self._draw("view_flat", defines, area, **uniforms, crispness=crispness)

    def draw_surface(
        self,
        inputs: ViewInputs,
        views: Mapping[str | None, MapView],
        area: Rect,
        steepness: float,
        depth: float,
    ) -> None:
        """Gathers the maps into the four images that `light` reads.

        `steepness` scales a normal map's slopes. `depth` is the height of white over black, in
        output pixels.
        """
        defines, uniforms = self._reading(inputs, views)
        defines |= {"GLOSS": int(inputs.gloss), "SLOPES": int(inputs.slopes)}
        defines["LAND"] = int(inputs.land)
        if heights := inputs.reads.get("heights"):
            uniforms["depth"] = depth * views[heights.name].density[0]
        if (normals := inputs.reads.get("normals")) and (layer := views[normals.name].layer):
            held = layer.kind.channels
            defines |= {"NORMAL_X": held.index("x"), "NORMAL_HAS_Z": int("z" in held)}
            uniforms["steepness"] = steepness, steepness if layer.kind.green_up else -steepness
        self._draw("view_surface", defines, area, **uniforms)

    def light(self, shading: ViewShading, size: Pair, depth: float) -> None:
        """Lights the gathered surface into `image`. `depth` is as in `draw_surface`."""
        self._studio = self._studio or Studio(self._context)
        lift = 2 * depth * self._camera.zoom / self._camera.size[0]
        self.image = self._studio.draw(self._front.images, shading, size, lift, self._touched)
        self._touched = Rect(0, 0, 0, 0)

    def _reading(
        self, inputs: ViewInputs, views: Mapping[str | None, MapView]
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The defines and uniforms with which a shader reads these views."""
        zoom = self._camera.zoom
        aligned = all(map_view.density == (zoom, zoom) for map_view in views.values())
        defines: dict[str, Any] = {"ALIGNED": int(aligned)}
        uniforms: dict[str, Any] = {}
        for slot, part in inputs.reads.items():
            defines[f"{slot.upper()}_FORMAT"] = _format(views[part.name], part.channel)
            uniforms |= self._uniforms(slot, views[part.name])
        return defines, uniforms

    def _uniforms(self, name: str, map_view: MapView) -> dict[str, Any]:
        """The sampler and the `place` (see view_picture.glsl) of one view."""
        view, (across, down), _ = map_view
        (x, y), zoom = self._camera.corner, self._camera.zoom
        # The difference is taken here, in doubles: floats can't count pixels a billion out.
        corner = x * across - view.origin[0], y * down - view.origin[1]
        return {
            name: view.image,
            f"{name}_place": (*corner, across / zoom, down / zoom),
        }

    def _draw(self, name: str, defines: dict[str, Any], area: Rect | None, **uniforms: Any) -> None:
        """Runs a fragment shader over `area`, or with None over the whole target."""
        variant = name, *defines.items()
        if variant not in self._shaders:
            self._shaders[variant] = Shader(self._context, name, defines)
        camera = self._camera
        viewport = Rect(0, 0, *camera.size)
        if area:
            low, high = camera.to_screen(area.origin), camera.to_screen((area.right, area.bottom))
            viewport = viewport.overlap(Rect.between(*map(round, (*low, *high))))
        self._front.target.viewport = viewport
        self._touched = self._touched.union(viewport) if self._touched.area else viewport
        self._shaders[variant].draw(self._front.target, **uniforms)

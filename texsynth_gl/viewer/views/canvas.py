"""`Canvas`: synthesizes what the camera sees, a frame's worth at a time.

A slow driver can't finish a view in one frame, so a new picture arrives in steps: first the old
picture or the plainly tiled exemplar, then a blurred mipmap level, then a sharp window that grows
until it fills the view. `Pace` sizes the steps, a `Panner` computes the pixels, and the
`Compositor` draws them. A finished picture costs nothing.
"""

import math
import time
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial

import moderngl

from texsynth_gl.arguments import MAX_LEVEL
from texsynth_gl.image.geometry import Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.panner import Panner
from texsynth_gl.texture import Texture
from texsynth_gl.threads import in_background
from texsynth_gl.viewer.document.changes import changed_by_layers, changed_by_rerolls
from texsynth_gl.viewer.document.history import PATIENCE
from texsynth_gl.viewer.views.camera import Camera, Point
from texsynth_gl.viewer.views.compositor import Compositor, MapView
from texsynth_gl.viewer.views.pacing import Pace
from texsynth_gl.viewer.views.shading import ViewInputs, ViewShading, view_inputs

_NOTHING = Rect(0, 0, 0, 0)
_MARGIN = 2  # texels round each window, for filtering and slopes
# The choices that change what a pixel costs. Textures that differ in them are paced separately.
_COSTLY = "feature_size", "coarsest", "finest", "passes", "search"
_GROUND = 1.25  # the side of the square that is laid on a solid, over the canvas's side
_SOLID_STEPS = 3  # a solid is slow to draw, so it is redrawn only this often while it sharpens


class Canvas:
    """The picture of a texture, as far as it is drawn. The result is `compositor.image`.

    `progress` is the share of the picture that is final, and `drawn` the texture last begun.
    """

    def __init__(self, context: moderngl.Context) -> None:
        self._context, self._pace = context, Pace(1)
        self._paces: dict[tuple[object, ...], Pace] = {}
        # The jobs that build one texture's mipmaps, by their levels; and the last job started.
        self._prepared: tuple[Texture | None, dict[object, Future[object]]] = None, {}
        self._preparing: Future[object] | None = None
        self._start()

    def reset(self) -> None:
        """Forget every picture and shader."""
        self.panner.close()
        self._start()

    def _start(self) -> None:
        self.panner, self.compositor = Panner(self._context), Compositor(self._context)
        self.progress = 0.0
        self._shown: tuple[object, ...] = ()  # the last texture, shading and camera
        self._subject: tuple[object, ...] = ()  # what `_held` is a window of
        self._exemplars: object = None  # their names; when they change, other work was opened
        self.drawn: Texture | None = None
        self._held = _NOTHING  # the finished window, in pixels of its mipmap level

    @property
    def complete(self) -> bool:
        return self.progress == 1

    def update(
        self,
        texture: Texture,
        shading: ViewShading,
        camera: Camera,
        exemplar: moderngl.Texture,
        focus: Point | None = None,
    ) -> None:
        """Takes the picture one step nearer to this view of the texture. Call it in every frame.

        `exemplar` is tiled where nothing is synthesized yet. `focus` is where a local edit is under
        way: the new picture grows from there, over the old one, with no blurred step between.
        """
        shown = texture, shading, camera
        if shown == self._shown and self.complete:
            return
        resumed, before = shown == self._shown, self.progress
        relit = self.complete and self._same_but_light(*shown)
        same_view = self.complete and shown[1:] == self._shown[1:] and shading.mode != "solid"
        # Complete until proved otherwise, so that a failure is not tried again in every frame.
        self._shown, self.progress = shown, 1.0
        surface_camera = camera
        if shading.mode == "solid":
            side = round(_GROUND * (max if shading.solid == "landscape" else min)(camera.size))
            surface_camera, focus = camera._replace(size=(side, side)), None
        if not relit and not (same_view and self._touch_up(texture, shading, camera)):
            self._advance(texture, shading, surface_camera, exemplar, focus, resumed)
        stepped = int(self.progress * _SOLID_STEPS) > int(before * _SOLID_STEPS)
        if shading.lit and (shading.mode != "solid" or stepped or not resumed or not before):
            depth = _depth(texture, shading, view_inputs(texture, shading))
            self.compositor.light(shading, camera.size, depth)

    def _same_but_light(self, texture: Texture, shading: ViewShading, camera: Camera) -> bool:
        """Whether only the light or the 3D eye has moved, which needs no synthesis."""
        before = self._shown[1]
        assert isinstance(before, ViewShading)
        unmoved = replace(shading, turn=before.turn, tilt=before.tilt, light=before.light)
        return (texture, unmoved, camera) == self._shown

    def _touch_up(self, texture: Texture, shading: ViewShading, camera: Camera) -> bool:
        """If only mask strokes or decals changed, redraws just their area and returns True."""
        level = _level(camera.zoom)
        area = self.drawn and changed_by_layers(self.drawn, texture, camera.visible())
        if not area or not self._pace.fits(area.area >> 2 * level, level):
            return False
        Inspector(texture).stages(_map_levels(texture, shading, camera, level))
        self.compositor.begin(camera, shading.lit, forget=False)
        window = area.grid_cells(1 << level).grown(2).overlap(camera.visible(level))
        self._draw(texture, shading, camera, level, window, window)
        self.drawn, self._subject = texture, (texture, *self._subject[1:])
        return True

    def _advance(
        self,
        texture: Texture,
        shading: ViewShading,
        camera: Camera,
        exemplar: moderngl.Texture,
        focus: Point | None,
        resumed: bool,
    ) -> None:
        """Draws the next step of the picture, and sets `progress`.

        `resumed` says that texture and view are as in the last frame, whose window needn't be drawn
        again.
        """
        names = [picture.name for picture in Inspector(texture).images.exemplars]
        opened, self._exemplars = names != self._exemplars, names
        scale = texture.settings.get("scale", 1)
        width, height = Inspector(texture).atlas(None).first.shape[1::-1]
        period = scale * width, scale * height
        self.compositor.begin(camera, shading.lit, forget=opened)
        level = _level(camera.zoom)
        # Something to look at while the first shaders compile, or mipmaps are built.
        if opened or not self._ready(texture, shading, camera, level):
            self.compositor.draw_backdrop(exemplar, period)
            self._held, self.progress = _NOTHING, 0.0
            return

        maps = tuple(_map_levels(texture, shading, camera, level))
        kind = scale, len(maps), *map(texture.choices.get, _COSTLY)
        pace = Pace(scale * texture.choices["finest"], len(maps))
        self._pace = self._paces.setdefault(kind, pace)
        wanted = camera.visible(level)
        subject = texture, shading.mode == "patches", maps, shading.spacing, level
        new, self._subject = subject != self._subject, subject
        held = _NOTHING if new else self._held.overlap(wanted)
        spot = None
        if self.drawn and self.drawn is not texture:
            spot = changed_by_rerolls(self.drawn, texture, camera.visible())
        self.drawn = texture
        if new and not (focus or spot) and self._draw_coarse(texture, shading, camera, level):
            self._held, self.progress = _NOTHING, 0.0
            return

        x, y = (math.floor(value / 2**level) for value in focus or camera.centre)
        x, y = min(max(x, wanted.x), wanted.right - 1), min(max(y, wanted.y), wanted.bottom - 1)
        window = self._pace.next_window(wanted, held, Rect(x, y, 1, 1), level)
        if spot:  # a reroll is all that has changed, so it is drawn first
            window = spot.grid_cells(1 << level).overlap(wanted)
        if window != wanted:
            self.compositor.draw_backdrop(exemplar, period)
        self._draw(texture, shading, camera, level, window, held, resumed)
        self._held, self.progress = window, window.area / wanted.area

    def _draw_coarse(
        self, texture: Texture, shading: ViewShading, camera: Camera, level: int
    ) -> bool:
        """Draws the whole view from a coarser mipmap level, and returns whether it did.

        That is worth a frame only if the sharp picture will take several.
        """
        if self._pace.fits(camera.visible(level).area, level):
            return False
        for coarse in range(level + 1, min(level + 4, MAX_LEVEL) + 1):
            window = camera.visible(coarse)
            if window.area <= self._pace.affordable(coarse):
                if ready := self._ready(texture, shading, camera, coarse):
                    self._draw(texture, shading, camera, coarse, window, _NOTHING)
                return ready
        return False

    def _ready(self, texture: Texture, shading: ViewShading, camera: Camera, level: int) -> bool:
        """Whether the mipmaps for this level are built. If not, it starts building them.

        A large photo's take seconds, so they are built in the background, one job at a time.
        """
        levels = _map_levels(texture, shading, camera, level)
        if texture is not self._prepared[0]:
            self._prepared = texture, {}
        jobs, key = self._prepared[1], tuple(levels.items())
        if key not in jobs and (self._preparing is None or self._preparing.done()):
            work = partial(Inspector(texture).stages, levels)
            jobs[key] = self._preparing = in_background(work)
        return key in jobs and not wait([jobs[key]], PATIENCE).not_done

    def _draw(
        self,
        texture: Texture,
        shading: ViewShading,
        camera: Camera,
        level: int,
        window: Rect,
        held: Rect,
        resumed: bool = False,
    ) -> None:
        """Synthesizes and draws `window`, and lets the pace learn from the time taken.

        `window`, and its part `held` that was computed before, count pixels of mipmap `level`.
        """
        started, before = time.perf_counter(), self.panner.computed
        views = {
            name: self._view(texture, shading, name, map_level, level, window)
            for name, map_level in _map_levels(texture, shading, camera, level).items()
        }
        fresh = self.panner.computed > before and not held.area
        if fresh and self._pace.is_telling(level, window.area):
            self._context.finish()  # or the clock would see only the queueing of the work
            self._pace.learn(level, window.area, time.perf_counter() - started)

        inputs = view_inputs(texture, shading)
        for part in window.without(held) if resumed and held.area else [window]:
            area = Rect(*(value << level for value in part))
            if shading.lit:
                depth = _depth(texture, shading, inputs)
                self.compositor.draw_surface(inputs, views, area, shading.depth, depth)
            else:
                self.compositor.draw_flat(inputs, views, area)

    def _view(
        self,
        texture: Texture,
        shading: ViewShading,
        name: str | None,
        map_level: int,
        level: int,
        rect: Rect,
    ) -> MapView:
        """One map over `rect`, which counts pixels of `level`, from the map's level `map_level`."""
        layer, patches = Inspector(texture).atlas(name), shading.mode == "patches"
        density = layer.ratio[0] / 2**map_level, layer.ratio[1] / 2**map_level
        rect = rect.scaled(density[0] * 2**level, density[1] * 2**level).grown(_MARGIN)
        view = self.panner.view(
            texture,
            rect.size,
            rect.origin,
            level=map_level,
            map=name,
            spacing=shading.spacing,
            patches=patches,
        )
        return MapView(view, density, None if patches else layer)


def _level(zoom: float) -> int:
    """The mipmap level nearest to a zoom. Halfway between two levels, the sharper wins."""
    return max(0, math.floor(0.49 - math.log2(zoom)))


def _map_levels(
    texture: Texture, shading: ViewShading, camera: Camera, level: int
) -> dict[str | None, int]:
    """The mipmap level to read of each map that the view needs, given the view's `level`.

    A map of higher resolution than the colours is read at a coarser level until the zoom calls for
    more.
    """
    levels = {}
    for name, _ in view_inputs(texture, shading).reads.values():
        zoom = camera.zoom / min(Inspector(texture).atlas(name).ratio)
        levels[name] = min(max(level, _level(zoom)), MAX_LEVEL)
    return levels


def _depth(texture: Texture, shading: ViewShading, inputs: ViewInputs) -> float:
    """The height of white over black, in output pixels."""
    patch = texture.choices["feature_size"] * texture.settings.get("scale", 1)
    return shading.depth * inputs.rise * patch

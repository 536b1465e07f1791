"""The other papers' methods as a `Source`: their coordinates, looked up with no blending."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import msgspec
import numpy as np

from texsynth_gl.arguments import MAX_SIDE
from texsynth_gl.engine.renderer import SampleStats
from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Rect, size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.material.images import Images
from texsynth_gl.material.layers import COORDS, Key
from texsynth_gl.material.material import MapLayer, Material
from texsynth_gl.methods import METHODS, Method, OrderIndependent, Tile, method_coords, parse_method
from texsynth_gl.settings import FAMILY, SURFACE, Settings, given
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.materials import material_for
from texsynth_gl.sources.source import Progress, Reader, Source, refusal

_SUPPORTED_SETTINGS = ("seed", "tile", "flatten", "corners", *FAMILY, *SURFACE)
_BYTES_PER_TEXEL = 200  # an entry of a Python dictionary, with its key


class OtherMethod(Source):
    """The source of a texture that was given a `method`. It runs on NumPy alone."""

    piecewise = False

    def __init__(self, definition: Definition) -> None:
        if definition.overlays or definition.decals:
            raise refusal("`overlays`" if definition.overlays else "`decals`")
        self.method = _checked(definition.method, definition.images, definition.settings)
        super().__init__(definition, material_for(definition))

    @property
    def backend_name(self) -> str:
        return "cpu"

    def reader(self, window: Rect, level: int, progress: Progress | None = None) -> Reader:
        if level or self.definition.backend == "gl":
            raise refusal("`level`" if level else "`backend` gl")
        settings = self.definition.settings
        return _SynthesizedWindow(self.method, self.material, settings, window, progress).render

    def piece_side(self, names: Sequence[Key], level: int) -> int:
        return MAX_SIDE  # the reader has done the work, so a part of any size is quick

    def __reduce__(self) -> NoReturn:
        raise refusal("pickling")

    def _new_sampler(self) -> "TexelSampler":
        return TexelSampler(self.method, self.material, self.definition.settings)

    def _identity(self) -> tuple[bytes, list[tuple[str, Array]]]:
        return msgspec.msgpack.encode([self.definition.settings, repr(self.method)]), []


def _checked(method: object, images: Images, settings: Settings) -> Method:
    """The method that the option names. A control that it lacks is refused, never ignored."""
    chosen = parse_method(method, ()) if isinstance(method, str) else method
    if not isinstance(chosen, Method):
        raise InputError(f"`method` can't be {method!r}: choose from {', '.join(METHODS)}")
    for name in (*given(settings), *images.roles):
        if name not in (*_SUPPORTED_SETTINGS, "exemplar"):
            raise refusal(f"`{name}`")
    if len(images.exemplars) > 1:
        raise refusal("a second exemplar")
    return chosen


def _matched(material: Material) -> Array:
    """The colours that a method compares. They are not graded, so that a grade moves no pixel."""
    return replace(material, adjustments=Settings()).layer(None).seen.atlas


class _SynthesizedWindow:
    """The coordinates of one window. Most methods can only make all of it at once."""

    def __init__(
        self,
        method: Method,
        material: Material,
        settings: Settings,
        window: Rect,
        progress: Progress | None,
    ) -> None:
        if any(p and p != side for p, side in zip(settings.tile, window.size, strict=True)):
            raise InputError(f"with `method`, `tile` must equal the size, {size_text(window.size)}")
        tiles: tuple[Tile, ...] = (None, "x", "y", "both")
        self.window, self._material = window, material
        self._coords = method_coords(
            method,
            _matched(material),
            size=window.size,
            origin=window.origin,
            seed=settings.seed,
            tile=tiles[bool(settings.tile[0]) + 2 * bool(settings.tile[1])],
            progress=progress,
        )

    def render(self, names: Sequence[Key], part: Rect) -> list[Array]:
        return [self._render(name, part) for name in names]

    def _render(self, name: Key, part: Rect) -> Array:
        if name is COORDS:
            return self._coords[part.within(self.window)].copy()
        layer, area = self._material.layer(name), self._material.window_of(name, part)
        xs, ys = (
            np.clip(_on_canvas(pixels, ratio), start, start + length - 1)
            for pixels, ratio, start, length in zip(
                (area.xs, area.ys), layer.ratio, self.window.origin, self.window.size, strict=True
            )
        )
        coords = self._coords[ys - self.window.y][:, xs - self.window.x]
        shifts = coords[..., 0] - xs, coords[..., 1] - ys[:, None]
        return _look_up(layer, area.xs, area.ys[:, None], shifts)


class TexelSampler:
    """The `PointSampler` of `OrderIndependent`, the one method that can answer in any order."""

    def __init__(self, method: Method, material: Material, settings: Settings) -> None:
        if not isinstance(method, OrderIndependent) or any(settings.tile):
            raise InputError("sample needs the default `method`, or order-independent untiled")
        from texsynth_gl.methods.texel_cache import TexelCache

        self._material = material
        self._cache = TexelCache(method, _matched(material), seed=settings.seed)

    @property
    def stats(self) -> SampleStats:
        cache = self._cache
        return SampleStats(cache.requested, cache.computed, len(cache) * _BYTES_PER_TEXEL)

    def sample(self, name: Key, pixels: Array, level: int, budget: int) -> Array:
        if level:
            raise refusal("`level`")
        self._cache.capacity = budget // _BYTES_PER_TEXEL
        assert name is not COORDS
        layer = self._material.layer(name)
        places = _on_canvas(pixels, np.array(layer.ratio))
        x, y = (self._cache.coords(places) - places).T
        return _look_up(layer, pixels[:, 0], pixels[:, 1], (x, y))


def _on_canvas(pixels: Array, ratio: float | Array) -> Array:
    """The pixel of the colours under each pixel of a map that has `ratio` times their size."""
    return np.floor((pixels + 0.5) / ratio).astype(np.int64)


def _look_up(layer: MapLayer, xs: Array, ys: Array, shifts: tuple[Array, Array]) -> Array:
    """A layer's values at its own pixels `xs`, `ys`, each shifted by pixels of the exemplar."""
    x, y = (
        np.clip(np.floor(shift * ratio + pixels + 0.5), 0, side - 1).astype(np.intp)
        for shift, ratio, pixels, side in zip(
            shifts, layer.ratio, (xs, ys), layer.atlas.shape[1::-1], strict=True
        )
    )
    return layer.atlas[y, x]

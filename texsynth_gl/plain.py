"""Images looked up through a finished array of coordinates, with no blending."""

from collections.abc import Callable, Sequence

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.geometry import Rect, size_text
from texsynth_gl.material.images import Images
from texsynth_gl.material.material import COORDS, Material, Name
from texsynth_gl.methods import METHODS, Method, Tile, method_coords, parse_method
from texsynth_gl.picture import Array
from texsynth_gl.settings import Settings, given

_HONOURED = ("seed", "tile", "flatten")


def check_method(method: object, images: Images, settings: Settings) -> Method:
    """A control that the other papers' methods lack is refused, never ignored."""
    chosen = parse_method(method, ()) if isinstance(method, str) else method
    if not isinstance(chosen, Method):
        raise InputError(f"`method` can't be {method!r}: choose from {', '.join(METHODS)}")
    for name in (*given(settings), *images.roles):
        if name not in (*_HONOURED, "exemplar"):
            raise refusal(f"`{name}`")
    if len(images.exemplars) > 1:
        raise refusal("a second exemplar")
    return chosen


def refusal(what: str) -> InputError:
    return InputError(f"{what} works only with the default method; drop it or `method`")


class Synthesized:
    """One window by one of the other methods. Most can only make the whole of it at once."""

    def __init__(
        self,
        method: Method,
        material: Material,
        settings: Settings,
        window: Rect,
        progress: Callable[[float], None] | None,
    ) -> None:
        if any(p and p != side for p, side in zip(settings.tile, window.size, strict=True)):
            raise InputError(f"with `method`, `tile` must equal the size, {size_text(window.size)}")
        tiles: tuple[Tile, ...] = (None, "x", "y", "both")
        self.window, self._material = window, material
        self._coords = method_coords(
            method,
            material.layer(None).atlas,
            size=window.size,
            origin=window.origin,
            seed=settings.seed,
            tile=tiles[bool(settings.tile[0]) + 2 * bool(settings.tile[1])],
            progress=progress,
        )

    def render(self, names: Sequence[Name], part: Rect) -> list[Array]:
        return [self._render(name, part) for name in names]

    def _render(self, name: Name, part: Rect) -> Array:
        if name == COORDS:
            return self._coords[part.within(self.window)].copy()
        layer, area = self._material.layer(name), self._material.window_of(name, part)
        xs, ys = (
            np.clip(np.floor((pixels + 0.5) / ratio).astype(np.int64), start, start + length - 1)
            for pixels, ratio, start, length in zip(
                (area.xs, area.ys), layer.ratio, self.window.origin, self.window.size, strict=True
            )
        )
        coords = self._coords[ys - self.window.y][:, xs - self.window.x]
        x = np.floor((coords[..., 0] - xs) * layer.ratio[0] + area.xs + 0.5)
        y = np.floor((coords[..., 1] - ys[:, None]) * layer.ratio[1] + area.ys[:, None] + 0.5)
        height, width = layer.atlas.shape[:2]
        return layer.atlas[
            np.clip(y, 0, height - 1).astype(int), np.clip(x, 0, width - 1).astype(int)
        ]

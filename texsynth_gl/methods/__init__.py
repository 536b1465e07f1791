"""Three other published methods of synthesis, each of which gives coordinates into the exemplar.

`method_coords` runs one. Each method has a module with a `synthesize` function:
`order_independent`, `wei_levoy` and `direct_neighbor`. They run on the processor, and share nothing
with the default method's analysis and engine.

Importing this package does not import numba; running a method does.
"""

from collections.abc import Callable

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array
from texsynth_gl.methods.parameters import (
    METHODS,
    DirectNeighbor,
    Method,
    MethodRequest,
    OrderIndependent,
    Tile,
    WeiLevoy,
    parse_method,
)

__all__ = [
    "METHODS",
    "DirectNeighbor",
    "Method",
    "OrderIndependent",
    "Tile",
    "WeiLevoy",
    "method_coords",
    "parse_method",
]


def method_coords(
    method: Method,
    pixels: Array,
    *,
    size: tuple[int, int],
    origin: tuple[int, int] = (0, 0),
    seed: int,
    tile: Tile = None,
    progress: Callable[[float], None] | None = None,
) -> Array:
    """Synthesize `size` (width, height) from the exemplar `pixels`, laid out as in `Picture`.

    The result is int32 of shape (height, width, 2): the exemplar's x and y for each pixel.
    `progress` is told the share done so far, ending with 1. Whatever the method cannot honour
    raises InputError before synthesis starts.
    """
    request = MethodRequest(size, origin, seed, tile, progress or (lambda _: None))
    if not isinstance(method, Method):
        raise InputError(
            f"method is {method!r}, but must be OrderIndependent(), WeiLevoy() or DirectNeighbor()"
        )
    from texsynth_gl.methods import direct_neighbor, order_independent, wei_levoy

    match method:
        case OrderIndependent():
            coords = order_independent.synthesize(method, pixels, request)
        case WeiLevoy():
            coords = wei_levoy.synthesize(method, pixels, request)
        case DirectNeighbor():
            coords = direct_neighbor.synthesize(method, pixels, request)
    request.progress(1.0)
    return coords

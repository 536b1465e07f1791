"""Reusing a result: any image looked up through coordinates that were saved earlier."""

import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.files.atomic import StrPath, reason
from texsynth_gl.files.fit import Colour
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.colours import common_format
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.material.images import Group
from texsynth_gl.material.roles import MapPicture, curve_of, kind_of
from texsynth_gl.material.sets.gathering import read_map
from texsynth_gl.material.sets.overrides import Overrides
from texsynth_gl.scene.format import read_scene
from texsynth_gl.sources import making
from texsynth_gl.sources.source import Source

_MAP_NAME = "texsynth apply"  # the image joins the scene as a map, under a name that no other has
_BAND_PIXELS = 1 << 22  # made at a time, which bounds the memory


def apply(coords: "StrPath | Array", image: Any, *, backend: str = "auto") -> Array:
    """`image` as seen through `coords`: a file that `export` wrote, or an (H, W, 2) array.

    From a file the result is that of having given `image` as a map, at any resolution and with the
    same blending. From a bare array it is `image[y, x]`. Several exemplars need a list of images.
    """
    return np.concatenate(list(look_up(coords, image, backend).bands(lambda _: None)))


@dataclass
class AppliedImage:
    """An image looked up through coordinates, to be read in bands of rows.

    `rows(top, bottom)` counts rows of the coordinates, of which there are `height`. `size` is the
    result's, which differs if the image has another resolution than the exemplar.
    """

    size: Pair
    channels: int
    dtype: np.dtype
    icc: bytes | None
    colour: Colour
    opacity: bool
    height: int
    rows: Callable[[int, int], Array]

    def bands(self, progress: Callable[[float], None]) -> Iterator[Array]:
        step = max(16, _BAND_PIXELS // self.size[0])
        for top in range(0, self.height, step):
            bottom = min(top + step, self.height)
            yield self.rows(top, bottom)
            progress(bottom / self.height)


def look_up(
    coords: "StrPath | Array",
    image: Any,
    backend: str,
    role: str | None = None,
    alpha: str | None = None,
) -> AppliedImage:
    """`apply`, for callers that stream the result. `role` and `alpha` say how to read `image`.

    A file from `export` ends with the scene that made it. If its coordinates are still that
    scene's, the image is rendered as a map of the scene, with blended seams.
    """
    overrides = Overrides({_MAP_NAME: role} if role else None, alpha)
    name = os.fspath(coords) if isinstance(coords, str | os.PathLike) else "the coordinates"
    array = _load(name) if isinstance(coords, str | os.PathLike) else np.asarray(coords)
    if array.ndim != 3 or array.shape[2] != 2 or array.dtype.kind not in "iu" or not array.size:
        raise InputError(
            f"{name} holds {array.dtype} of shape {array.shape}, not integers of shape (H, W, 2); "
            "make it with `coords`"
        )
    if isinstance(coords, str | os.PathLike) and _has_trailer(name, array):
        scene, provenance = read_scene(name)
        if provenance and array.flags.c_contiguous and provenance.crc == zlib.crc32(array.data):
            pictures = _read(image, scene.images.exemplars, overrides)
            options: dict[str, Any] = {
                "maps": {**scene.images.maps, _MAP_NAME: pictures},
                "backend": backend,
            }
            options["derive"] = False
            return _through_scene(making.from_scene(scene, options, name), provenance.level)
    return _plain(name, array, _read(image, (), overrides))


def _read(image: Any, exemplars: Group, overrides: Overrides) -> Group:
    """The image as a map. If the exemplars have no role, it gets none unless the caller
    names one.
    """
    if exemplars and kind_of(exemplars[0]) is None and overrides.empty:
        sources = image if isinstance(image, list | tuple) else [image]
        return tuple(MapPicture.of(read_picture(one), None) for one in sources)
    return read_map(_MAP_NAME, image, exemplars, overrides)


def _has_trailer(name: str, array: Array) -> bool:
    """Whether a scene follows the array in its .npy file."""
    end = getattr(array, "offset", 0) + array.nbytes
    return os.stat(name).st_size > end and zipfile.is_zipfile(name)  # noqa: PTH116


def _load(name: str) -> Array:
    from tokenize import TokenError

    try:
        return np.lib.format.open_memmap(name, "r")
    except OSError as error:
        raise InputError(f"cannot read {name}: {reason(error)}") from error
    except (ValueError, EOFError, SyntaxError, TypeError, OverflowError, TokenError) as error:
        raise InputError(
            f"cannot read {name}: it is cut short or not a .npy file of numbers"
        ) from error


def _through_scene(source: Source, level: int) -> AppliedImage:
    window, material = source.window, source.material
    read = source.reader(window, level)

    def rows(top: int, bottom: int) -> Array:
        return read([_MAP_NAME], Rect(window.x, window.y + top, window.width, bottom - top))[0]

    size, layer = material.window_of(_MAP_NAME, window).size, material.layer(_MAP_NAME)
    channels, dtype = material.format_of(_MAP_NAME)
    return AppliedImage(
        size, channels, dtype, layer.icc, layer.colour, layer.opacity, window.height, rows
    )


def _plain(name: str, coords: Array, pictures: Group) -> AppliedImage:
    """`image[y, x]`, with several pictures side by side as the exemplars were."""
    images = common_format([picture.pixels for picture in pictures])
    height = max(map(len, images))
    strip = np.concatenate([np.pad(i, ((0, height - len(i)), (0, 0), (0, 0))) for i in images], 1)
    what = f"{' with '.join(p.name for p in pictures)} is {size_text(strip.shape[1::-1])}"
    reach = int(coords[..., 0].max()) + 1, int(coords[..., 1].max()) + 1
    if coords.min() < 0:
        raise InputError(f"{name} holds negative coordinates; make it with `coords`")
    if reach[0] > strip.shape[1] or reach[1] > height:
        raise InputError(
            f"{name} points into {size_text(reach)} pixels but {what}; use the exemplar's size"
        )
    # An output this large would have reached further into an image of the right size.
    if (
        coords.size > 2 * reach[0] * reach[1] > 0
        and 2 * reach[0] <= strip.shape[1]
        and 2 * reach[1] <= height
    ):
        warn(f"{name} points into only {size_text(reach)} pixels but {what}; is that its size?")

    def rows(top: int, bottom: int) -> Array:
        return strip[coords[top:bottom, :, 1], coords[top:bottom, :, 0]]

    size = coords.shape[1], coords.shape[0]
    kind = kind_of(pictures[0])
    meaning = pictures[0].icc, curve_of(pictures[0]), kind is None or kind.opacity
    return AppliedImage(size, strip.shape[2], strip.dtype, *meaning, size[1], rows)

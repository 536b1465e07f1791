"""How earlier releases prepared pictures. Version 1 stored no roles for its maps, and versions 1
and 2 each evened out light in their own way (polynomials.py)."""

from functools import partial

import numpy as np

from texsynth_gl.files.pixels import profile_fits
from texsynth_gl.image import normals
from texsynth_gl.image.colours import common_format
from texsynth_gl.image.picture import Array, Picture, has_alpha, to_unit
from texsynth_gl.image.resize import Filtering
from texsynth_gl.material.layers import MapLayer, MapName, Prepare, Ratio, at_ratio
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import Claim, Kind, curve_of, kind_of
from texsynth_gl.material.sets import content
from texsynth_gl.material.sets.names import read_name
from texsynth_gl.material.sets.recognition import fits, settle
from texsynth_gl.scene.frozen.polynomials import even_brightness, even_tones


class EarlierMaterial(Material):
    """The material of a scene with such pictures.

    In a picture without a role, alpha is opacity and no sRGB curve is applied. If its vectors are
    near unit length, it is taken for a normal map and made unit.
    """

    def _packed(self, name: MapName, ratio: Ratio, prepare: Prepare | None) -> MapLayer:
        group = self.images.layers[name]
        if all(map(kind_of, group)):
            return super()._packed(name, ratio, prepare)
        images = common_format([picture.pixels for picture in group])
        filtering = Filtering(self._is_exact(name), has_alpha(images[0]))
        images = at_ratio(images, self.layout, ratio, filtering, prepare)
        first, icc, reorient = images[0], group[0].icc, None
        if normal := _is_normal_map(first):
            reorient = partial(normals.reorient, green_up=_green_is_up(first))
        if icc and (curve_of(group[0]) or not profile_fits(icc, first.shape[2])):
            icc = None
        atlas = self.layout.pack(images, ratio, reorient)
        filtering = filtering._replace(unit=normal and not filtering.exact)
        return MapLayer(atlas, first, ratio, filtering, _guess_kind(name, first), normal, icc)

    def _evened(self, index: int, pixels: Array) -> Array:
        earlier = {"brightness": even_brightness, "tones": even_tones}
        return earlier.get(self.treatment.flatten, partial(super()._evened, index))(pixels)


def _is_normal_map(pixels: Array) -> bool:
    """Version 1's test: nearly all vectors are close to unit length, and their mean points up."""
    if pixels.shape[2] < 3:
        return False
    step = max(1, min(pixels.shape[:2]) // 48)
    vectors = 2 * np.clip(to_unit(pixels[::step, ::step, :3]), 0, 1) - 1
    x, y, z = vectors.mean((0, 1))
    unit = np.abs(np.sqrt(normals.squared_length(vectors)) - 1) < 0.12
    return bool(unit.mean() > 0.9 and z > 0.5 and max(abs(x), abs(y)) < 0.25)


def _green_is_up(pixels: Array) -> bool:
    """Whether normals follow OpenGL's convention and not DirectX's. Only the right one gives
    slopes that a surface can have, whose two mixed derivatives agree."""
    x, y, _ = np.moveaxis(2 * to_unit(pixels[:1024, :1024, :3]) - 1, -1, 0)
    down_x, across_y = x[2:, 1:-1] - x[:-2, 1:-1], y[1:-1, 2:] - y[1:-1, :-2]
    return bool((down_x * across_y).sum() <= 0)


def _guess_kind(name: str | None, pixels: Array) -> Kind:
    """A role for a picture that has none. It only gives the picture its place in a preset, and
    changes no pixel."""
    picture, label = Picture(pixels, name or "the exemplar"), read_name(name or "")
    claim = Claim("color") if name is None else Claim("data")
    if name and label.word and fits(label.claim, pixels):
        claim = label.claim
    elif name and content.are_normals(pixels):
        claim = Claim("normal")
    if claim.role == "normal" and claim.green_up is None:
        claim = claim._replace(green_up=content.read_normals(pixels).green_up is not False)
    kind = settle(picture, claim, "opacity", by_user=True).kind
    assert kind
    return kind

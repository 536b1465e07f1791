"""The part of a photo that is used: a crop, or four corners that are pulled square.

The photo stays as it is, and users count its pixels. This gives the rest of the package the framed
pictures, with strokes and features moved to match, so that nothing else knows of a frame.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import groupby, pairwise
from weakref import WeakValueDictionary

import msgspec
import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.material.atlas import MAX_ATLAS_SIDE
from texsynth_gl.material.images import MIN_SIDE, SOURCE_ROLES, Group, Images
from texsynth_gl.material.photo import perspective
from texsynth_gl.material.photo.perspective import Quad
from texsynth_gl.settings import MAX_RADIUS, OUTPUT_LAYERS, Feature, Settings, Stroke

_MOST_STEPS = 1024  # of a stroke's segment that leaves the frame


@dataclass(frozen=True)
class Framing:
    """How the `corners` of a photo, clockwise from the top left, become a picture of `size`.

    `photo` is the photo's size, and `lens` its focal length. Positions here are continuous: a pixel
    spans from its number to the next.
    """

    photo: Pair
    corners: Quad
    size: Pair
    lens: float | None

    @cached_property
    def bounds(self) -> Rect:
        xs, ys = zip(*self.corners, strict=True)
        return Rect.between(min(xs), min(ys), max(xs), max(ys))

    @cached_property
    def upright(self) -> bool:
        """Whether the frame is a plain crop, which copies pixels."""
        return self.corners == corners_of(self.bounds)

    @property
    def whole(self) -> bool:
        """Whether the frame is all of the photo."""
        return self.upright and self.size == self.photo

    @cached_property
    def matrix(self) -> Array:
        """The projection from the framed picture to the photo."""
        return perspective.from_square(self.corners) / (*self.size, 1)

    def to_photo(self, points: Array) -> Array:
        return (
            points + self.corners[0] if self.upright else perspective.project(self.matrix, points)
        )

    def from_photo(self, points: Array) -> Array:
        """(..., 2) positions in the framed picture. Beyond the plane's horizon they are NaN."""
        if self.upright:
            return points - np.array(self.corners[0], float)
        return perspective.project(perspective.inverse(self.matrix), points)

    def source_of(self, pixel: Pair) -> Pair:
        """The pixel of the photos, side by side, that this pixel of the exemplars shows."""
        if pixel[0] >= self.size[0]:
            return pixel[0] - self.size[0] + self.photo[0], pixel[1]
        x, y = np.floor(self.to_photo(np.add(pixel, 0.5))).astype(int).tolist()
        return x, y


def corners_of(rect: Rect) -> Quad:
    return rect.origin, (rect.right, rect.y), (rect.right, rect.bottom), (rect.x, rect.bottom)


@lru_cache(16)
def framing_of(
    photo: Pair,
    crop: tuple[int, int, int, int] | None,
    corners: Quad | None,
    lens: float | None = None,
) -> Framing:
    """The framing that `crop` or `corners` ask for, checked against the size of the `photo`."""
    option = "`corners`" if corners else "`crop`"
    quad = corners or corners_of(Rect(*(crop or (0, 0, *photo))))
    for x, y in quad:
        if not (0 <= x <= photo[0] and 0 <= y <= photo[1]):
            raise InputError(
                f"{option}: {x},{y} lies outside the photo; keep within its {size_text(photo)}"
            )
    if not perspective.is_clockwise(quad):
        raise InputError(
            f"{option} must go clockwise round a shape with no dent: top left, top right, "
            "bottom right, bottom left"
        )
    framing = Framing(photo, quad, (1, 1), lens)
    size = framing.bounds.size if framing.upright else perspective.true_size(quad, photo, lens)
    if min(size) < MIN_SIDE or (max(size) > MAX_ATLAS_SIDE and not framing.upright):
        raise InputError(
            f"{option} would leave {size_text(size)} pixels; "
            f"an exemplar needs from {MIN_SIDE} to {MAX_ATLAS_SIDE} each way"
        )
    return replace(framing, size=size)


def framing_for(images: Images, settings: Settings) -> Framing:
    """The framing of the first exemplar. Other exemplars are used whole."""
    photo = images.exemplars[0]
    return framing_of(photo.size, settings.crop, settings.corners, photo.lens)


class FramedPictures(WeakValueDictionary[tuple[Picture, Framing, bool], Picture]):
    """A cache of framed pictures, which a texture shares with its edits.

    A material tells by identity whether its pictures have changed. So each picture must be framed
    only once while any of those textures holds it, or every edit would call for a new analysis.
    """

    def group(self, group: Group, framing: Framing, mask: bool) -> Group:
        """With the first exemplar's picture framed."""
        key = group[0], framing, mask
        if (picture := self.get(key)) is None:
            picture = self[key] = framed_picture(group[0], framing, mask)
        return picture, *group[1:]

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return FramedPictures, ()  # weak references can't be pickled


def framed(images: Images, settings: Settings, cache: FramedPictures) -> tuple[Images, Settings]:
    """The images and settings that give the same texture with no frame."""
    if not settings.crop and not settings.corners:
        return images, settings
    framing = framing_for(images, settings)
    roles = dict(images.roles)
    for role in {"exemplar", "inpaint", *SOURCE_ROLES} & set(roles):
        roles[role] = cache.group(roles[role], framing, mask=role != "exemplar")
    maps = {name: cache.group(group, framing, mask=False) for name, group in images.maps.items()}
    others = len(images.exemplars) > 1
    return Images(roles, maps), msgspec.structs.replace(
        settings,
        crop=None,
        corners=None,
        strokes=framed_strokes(settings.strokes, framing, others),
        features=_features(settings.features, framing, others),
    )


def framed_picture(
    picture: Picture, framing: Framing, mask: bool = False, size: Pair | None = None
) -> Picture:
    """The framed part of the photo, or of one of its maps or masks.

    Unless `size` is given, a map keeps its resolution relative to the photo. If that leaves part of
    a pixel, the map gets the next whole multiple of the framed photo's size.
    """
    own, photo = picture.size, framing.photo
    ratio = own[0] / photo[0], own[1] / photo[1]

    def whole(values: Pair) -> bool:
        return not any(n * a % b for n, a, b in zip(values, own, photo, strict=True))

    if size is None and whole(framing.size):
        if framing.upright and whole(framing.corners[0]):
            part = picture.pixels[framing.bounds.scaled(*ratio).within()]
            return replace(picture, pixels=np.ascontiguousarray(part))
        size = Rect(0, 0, *framing.size).scaled(*ratio).size
    times = math.ceil(min(ratio))
    size = size or (times * framing.size[0], times * framing.size[1])
    to_map = perspective.from_square(framing.corners) / (*size, 1) * np.c_[[*ratio, 1]]
    return replace(picture, pixels=perspective.warp(picture, to_map, size, mask))


def unframed_mask(mask: Picture, framing: Framing) -> Picture:
    """A mask over the photo that is `mask` within the frame, and black outside it."""
    if framing.whole:
        return mask
    to_mask = perspective.inverse(framing.matrix)
    return replace(mask, pixels=perspective.warp_mask(mask.pixels, to_mask, framing.photo))


def _radius(radius: int, framing: Framing, points: Array) -> int:
    """The radius of a brush at these `points` of the photo, once the photo is straightened.

    Its disc becomes an ellipse, whose longer radius is the derivative's larger singular value.
    """
    here = framing.from_photo(points)
    steps = np.stack([framing.from_photo(points + step) - here for step in np.eye(2)], -1)
    squares = (steps * steps).sum((1, 2))
    area = steps[:, 0, 0] * steps[:, 1, 1] - steps[:, 0, 1] * steps[:, 1, 0]
    longest = np.sqrt((squares + np.sqrt(np.maximum(squares**2 - 4 * area**2, 0))) / 2)
    stretch = float(np.median(np.nan_to_num(longest, nan=1)))
    return min(max(round(radius * stretch), 1), MAX_RADIUS)


def _near(places: Array, framing: Framing, reach: float) -> Array:
    """Which of the (..., 2) `places` lie within `reach` of the framed picture."""
    return np.asarray(((places >= -reach) & (places < np.add(framing.size, reach))).all(-1))


def framed_strokes(
    strokes: tuple[Stroke, ...], framing: Framing, others: bool
) -> tuple[Stroke, ...]:
    """The strokes, moved from the photo to the framed picture.

    If there are `others` among the exemplars, a stroke that begins right of the photo is on one of
    those.
    """
    result: list[Stroke] = []
    shift = framing.size[0] - framing.photo[0]
    for stroke in strokes:
        if stroke.layer in OUTPUT_LAYERS or framing.whole:
            result.append(stroke)
        elif others and stroke.points[0][0] >= framing.photo[0]:
            moved = tuple((x + shift, y) for x, y in stroke.points)
            result.append(msgspec.structs.replace(stroke, points=moved))
        else:
            result += _stroke_parts(stroke, framing)
    return tuple(result)


def _stroke_parts(stroke: Stroke, framing: Framing) -> list[Stroke]:
    """The parts of a stroke that touch the frame. The rest would land on the next exemplar."""
    given = np.array(stroke.points) + 0.5
    inside = _near(framing.from_photo(given), framing, stroke.radius)
    path = [given[:1]]
    for (start, began), (end, ended) in pairwise(zip(given, inside, strict=True)):
        steps = 1 if began and ended else math.ceil(4 * math.dist(start, end) / stroke.radius)
        path.append(np.linspace(start, end, min(steps, _MOST_STEPS) + 1)[1:])
    points = np.concatenate(path)
    places = framing.from_photo(points)
    parts = []
    for kept, run in groupby(range(len(points)), _near(places, framing, stroke.radius).item):
        if kept:
            indices = list(run)
            pixels = tuple(map(tuple, np.floor(places[indices]).astype(int).tolist()))
            radius = _radius(stroke.radius, framing, points[indices])
            parts.append(Stroke(stroke.layer, pixels, radius, stroke.value))
    return parts


def _features(features: tuple[Feature, ...], framing: Framing, others: bool) -> tuple[Feature, ...]:
    """The features with their sources moved likewise. One that is cut away is dropped."""
    result = []
    for feature in features:
        x, y = feature.source
        if others and x >= framing.photo[0]:
            x += framing.size[0] - framing.photo[0]
        elif _near(place := framing.from_photo(np.add((x, y), 0.5)), framing, 0):
            x, y = np.floor(place).astype(int).tolist()
        else:
            warn(f"the feature from {x},{y} is not placed, as that part of the photo is cut away")
            continue
        result.append(msgspec.structs.replace(feature, source=(x, y)))
    return tuple(result)

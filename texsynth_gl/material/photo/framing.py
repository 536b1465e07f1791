"""The part of a photo that is used: a crop, or four corners that are pulled square; and its turn.

The photo stays as it is, and users count its pixels. This gives the rest of the package the framed
pictures, with strokes and features moved to match, so that nothing else knows of a frame.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate, groupby, pairwise
from weakref import WeakValueDictionary

import msgspec
import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.image import normals
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.material.atlas import MAX_ATLAS_SIDE
from texsynth_gl.material.images import MIN_SIDE, SOURCE_ROLES, Group, Images
from texsynth_gl.material.photo import perspective
from texsynth_gl.material.photo.perspective import Quad
from texsynth_gl.material.roles import kind_of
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
    turn: bool = False  # whether it stands for `angle`, and not for a crop or the user's corners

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
    def quarter_turns(self) -> int:
        """How often the whole photo is given a quarter turn anticlockwise, if that is all."""
        whole = corners_of(Rect(0, 0, *self.photo))
        return next((n for n in (1, 2, 3) if self.corners == whole[n:] + whole[:n]), 0) * self.turn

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
        """The pixel of the photo that this pixel of the framed picture shows."""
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


def turning_of(size: Pair, angle: float) -> Framing:
    """The framing that turns a picture anticlockwise, and keeps the largest upright part of it."""
    (width, height), whole = size, corners_of(Rect(0, 0, *size))
    if not angle % 90:
        n = int(angle // 90 % 4)
        return Framing(size, (*whole[n:], *whole[:n]), size[::-1] if n % 2 else size, None, True)  # type: ignore[arg-type]
    # Rounded, so that machines agree.
    cos, sin = (round(f(math.radians(angle % 360)), 9) for f in (math.cos, math.sin))
    c, s, short = abs(cos), abs(sin), min(size)
    if short <= 2 * s * c * max(size) + 1e-3:  # the part touches only the two longer sides
        kept = (short / 2 / s, short / 2 / c)[:: 1 if width >= height else -1]
    else:
        kept = (
            (width * c - height * s) / (c * c - s * s),
            (height * c - width * s) / (c * c - s * s),
        )
    # Maps at a half and a quarter of the resolution still come to whole pixels.
    w, h = (int(side) // 4 * 4 for side in kept)
    if min(w, h) < MIN_SIDE:
        raise InputError(f"`angle` {angle:g} would leave too little of {size_text(size)} pixels")
    halves = (-w / 2, -h / 2), (w / 2, -h / 2), (w / 2, h / 2), (-w / 2, h / 2)
    corners = [(width / 2 + x * cos - y * sin, height / 2 + x * sin + y * cos) for x, y in halves]
    return Framing(size, tuple(corners), (w, h), None, True)  # type: ignore[arg-type]


def steps_for(images: Images, settings: Settings) -> list[list[Framing]]:
    """For the frame and then for the angle, if they are given, the framing of each exemplar."""
    others = (framing_of(picture.size, None, None) for picture in images.exemplars[1:])
    frames = [framing_for(images, settings), *others]
    steps = [frames] if settings.crop or settings.corners else []
    if settings.angle % 360:
        steps.append([turning_of(frame.size, settings.angle) for frame in frames])
    return steps


def source_of(pixel: Pair, images: Images, settings: Settings) -> Pair:
    """The pixel of the photos, side by side, that this pixel of the framed exemplars shows."""
    for framings in reversed(steps_for(images, settings)):
        framing, photo_left, left = _holding(pixel[0], framings, framed=True)
        x, y = framing.source_of((pixel[0] - left, pixel[1]))
        pixel = x + photo_left, y
    return pixel


def _holding(x: int, framings: Sequence[Framing], framed: bool = False) -> tuple[Framing, int, int]:
    """The framing of the exemplar in which `x` lies, and its left edge before and after framing.

    `x` counts along the exemplars side by side: the photos, or the `framed` pictures.
    """
    before = [0, *accumulate(one.photo[0] for one in framings[:-1])]
    after = [0, *accumulate(one.size[0] for one in framings[:-1])]
    index = max(bisect_right(after if framed else before, x) - 1, 0)
    return framings[index], before[index], after[index]


class FramedPictures(WeakValueDictionary[tuple[Picture, Framing, bool], Picture]):
    """A cache of framed pictures, which a texture shares with its edits.

    A material tells by identity whether its pictures have changed. So each picture must be framed
    only once while any of those textures holds it, or every edit would call for a new analysis.
    """

    def group(self, group: Group, framings: Sequence[Framing], mask: bool) -> Group:
        """Each exemplar's picture in its framing."""

        def one(picture: Picture, framing: Framing) -> Picture:
            if (result := self.get((picture, framing, mask))) is None:
                result = self[picture, framing, mask] = framed_picture(picture, framing, mask)
            return result

        pairs = zip(group, framings, strict=False)  # there is one `inpaint` for all exemplars
        return tuple(p if framing.whole else one(p, framing) for p, framing in pairs)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return FramedPictures, ()  # weak references can't be pickled


def framed(images: Images, settings: Settings, cache: FramedPictures) -> tuple[Images, Settings]:
    """The images and settings that give the same texture with no frame and no angle."""
    steps = steps_for(images, settings)
    if settings.angle % 360:
        settings = _turned_settings(images, settings)
    for framings in steps:
        roles = dict(images.roles)
        for role in {"exemplar", "inpaint", *SOURCE_ROLES} & set(roles):
            roles[role] = cache.group(roles[role], framings, mask=role != "exemplar")
        maps = {name: cache.group(one, framings, mask=False) for name, one in images.maps.items()}
        strokes = framed_strokes(settings.strokes, framings)
        features = _features(settings.features, framings)
        images = Images(roles, maps)
        settings = msgspec.structs.replace(settings, strokes=strokes, features=features)
    return images, msgspec.structs.replace(settings, crop=None, corners=None, angle=0.0)


def _turned_settings(images: Images, settings: Settings) -> Settings:
    """The settings that speak of the photo's axes, for the turned photo."""
    if settings.extend or "inpaint" in images.roles or settings.painted("inpaint"):
        raise InputError("`angle` would change the pixels that `inpaint` and `extend` keep")
    wrap, lattice = settings.wrap, settings.lattice
    if settings.angle % 90:
        if not isinstance(lattice, str):
            raise InputError(
                "`lattice` can count repeats only at an `angle` of whole quarter turns"
            )
        wrap = "off"
    elif settings.angle % 180:
        wrap = "y" if wrap == "x" else "x" if wrap == "y" else wrap
        lattice = lattice if isinstance(lattice, str) else (lattice[1], lattice[0])
    return msgspec.structs.replace(settings, wrap=wrap, lattice=lattice)


def framed_picture(
    picture: Picture, framing: Framing, mask: bool = False, size: Pair | None = None
) -> Picture:
    """The framed part of the photo, or of one of its maps or masks.

    Unless `size` is given, a map keeps its resolution relative to the photo. If that leaves part of
    a pixel, the map gets the next whole multiple of the framed photo's size.
    """
    if turns := framing.quarter_turns:
        pixels, kind = np.rot90(picture.pixels, turns), kind_of(picture)
        if kind and kind.role == "normal":
            axes = kind.channels.index("x"), kind.channels.index("y")
            pixels = normals.reorient(pixels, False, turns, kind.green_up, axes)
        return replace(picture, pixels=np.ascontiguousarray(pixels))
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


def framed_strokes(strokes: tuple[Stroke, ...], framings: Sequence[Framing]) -> tuple[Stroke, ...]:
    """The strokes, moved from the photos to the framed pictures. Each is on the photo where it
    begins."""

    def moved(stroke: Stroke, shift: int) -> Stroke:
        points = tuple((x + shift, y) for x, y in stroke.points)
        return msgspec.structs.replace(stroke, points=points) if shift else stroke

    result: list[Stroke] = []
    for stroke in strokes:
        framing, before, after = _holding(stroke.points[0][0], framings)
        if stroke.layer in OUTPUT_LAYERS:
            result.append(stroke)
        elif framing.whole:
            result.append(moved(stroke, after - before))
        else:
            result += [moved(one, after) for one in _stroke_parts(moved(stroke, -before), framing)]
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


def _features(features: tuple[Feature, ...], framings: Sequence[Framing]) -> tuple[Feature, ...]:
    """The features with their sources moved likewise. One that is cut away is dropped."""
    result = []
    for feature in features:
        x, y = feature.source
        framing, before, after = _holding(x, framings)
        if _near(place := framing.from_photo(np.add((x - before, y), 0.5)), framing, 0):
            x, y = np.floor(np.add(place, (after, 0))).astype(int).tolist()
        else:
            warn(f"the feature from {x},{y} is not placed, as that part of the photo is cut away")
            continue
        result.append(msgspec.structs.replace(feature, source=(x, y)))
    return tuple(result)

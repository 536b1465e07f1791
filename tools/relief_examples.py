"""Endless training examples for the relief network: pieces of scans, and generated surfaces.

A few dozen scans hold too few walls to teach that a joint is low whatever its colour. So walls,
pavings, ground, heaps and studded plates are generated, and faced with the scans' own grain.
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from texsynth_gl.image.filters import NO_WRAP, blur, smooth
from texsynth_gl.image.picture import Array, to_unit
from texsynth_gl.image.resize import bicubic
from texsynth_gl.material.relief import heights

SIDE = 160  # of an example
_WRAP = True, True
_Y, _X = np.indices((SIDE, SIDE), np.float32)
_PIECES = 251  # how many different bricks or stones a surface can have
# Scans with a pattern of their own, which would be out of place on the face of a brick.
_PATTERNED = re.compile(
    "brick|tile|paving|cobble|block|plank|siding|floor|chain|carpet|fabric|metal"
)

random = np.random.default_rng(0)


class Scan(NamedTuple):
    name: str
    pixels: Array  # red, green, blue, then the slopes to the right and down, whose spread is 1


class Surface(NamedTuple):
    colours: Array
    slopes: Array  # to the right and down


class Layout(NamedTuple):
    """How a surface is divided into bricks or stones."""

    piece: Array  # the number of the piece at each pixel
    inside: Array  # the distance to the middle of the nearest joint
    down: Array  # the distance below the middle of the piece


def read(folder: Path) -> Scan:
    colours, normals = (
        to_unit(np.asarray(Image.open(next(folder.glob(f"{name}.*"))).convert("RGB")))
        for name in ("color", "normal")
    )
    slopes = (normals[..., :2] - normals[..., :2].mean((0, 1))) * np.array([-1, 1], "f4")
    return Scan(folder.name, np.dstack([colours, slopes / slopes.std()]))


def example(scans: list[Scan]) -> Surface:
    """A random surface as a camera or a scanner might record it."""
    faces = [scan for scan in scans if not _PATTERNED.search(scan.name.lower())] or scans
    # Each kind of surface, its share of the examples, and how often it is lit from one side.
    makers = _scanned, _wall, _ground, _heap, _studs
    kind = random.choice(len(makers), p=[0.48, 0.32, 0.08, 0.05, 0.07])
    surface = makers[kind](scans if kind == 0 else faces)
    if _chance((0.15, 0.25, 0.3, 0.6, 0.9)[kind]):
        surface = _lit(surface, shiny=_chance(0.7 if makers[kind] is _studs else 0.15))
    return Surface(_photographed(surface.colours), surface.slopes)


def _chance(share: float) -> bool:
    return random.random() < share


def _between(low: float, high: float) -> float:
    """A random size, as likely to be doubled as halved."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _each(piece: Array, spread: float, *shape: int) -> Array:
    """A normally distributed value for each piece, at each of its pixels."""
    return random.normal(0, spread, (_PIECES, *shape)).astype(np.float32).take(piece, 0)


@cache
def _noise_field(octaves: int) -> Array:
    white = random.standard_normal((768, 768), np.float32)
    field = smooth(white, octaves, _WRAP)
    return field / field.std()


def _noise(octaves: int) -> Array:
    """Noise with a spread of 1, and no detail finer than 2**octaves pixels."""
    field = _noise_field(octaves)
    top, left = random.integers(len(field) - SIDE, size=2)
    return field[top : top + SIDE, left : left + SIDE]


def _rough() -> Array:
    """Noise of every size, with a spread of about 1."""
    return 0.7 * _noise(4) + 0.55 * _noise(3) + 0.4 * _noise(2) + 0.25 * _noise(1)


def _slopes(height: Array) -> Array:
    return np.dstack(heights.slopes(height, NO_WRAP))


def _scanned(scans: list[Scan]) -> Surface:
    """A square of any scan, perhaps resized and turned."""
    pixels = scans[random.integers(len(scans))].pixels
    side = SIDE if _chance(0.5) else round(SIDE * _between(0.65, 1.9))
    rows, columns = ((random.integers(n) + np.arange(side)) % n for n in pixels.shape[:2])
    pixels = pixels[rows[:, None], columns]
    pixels = np.dstack([bicubic(p, (SIDE, SIDE), NO_WRAP) for p in np.moveaxis(pixels, 2, 0)])
    for _ in range(random.choice([0, 0, 1, 2, 3])):  # mostly upright, as light comes from above
        pixels = np.rot90(pixels)[..., [0, 1, 2, 4, 3]] * np.array([1, 1, 1, 1, -1], "f4")
    return Surface(pixels[..., :3].clip(0, 1), pixels[..., 3:] * _between(0.1, 0.3))


def _face(faces: list[Scan], piece: Array) -> Surface:
    """The grain of a scan, about a colour of 1. Each piece shows another part of the scan."""
    pixels = faces[random.integers(len(faces))].pixels
    rows, columns = (
        (places.astype(np.int32) + random.integers(n, size=_PIECES).take(piece)) % n
        for places, n in zip((_Y, _X), pixels.shape[:2], strict=True)
    )
    pixels = pixels.reshape(-1, 5).take(rows * pixels.shape[1] + columns, 0)
    logs = np.log(pixels[..., :3] + 0.04)
    logs -= logs[::8, ::8].mean((0, 1))
    return Surface(np.exp(logs * (_between(0.03, 0.25) / (logs.std() + 0.01))), pixels[..., 3:])


def _colour(vividness: float) -> Array:
    """Mostly the colour of clay, stone or wood, and now and then that of paint."""
    hue = random.random(3) if _chance(0.15) else np.array([0, random.uniform(0.3, 0.85), 1])
    return (random.uniform(0.2, 0.85) * (1 - random.uniform(0, vividness) * hue)).astype(np.float32)


def _tints(piece: Array) -> Array:
    """The colours of pieces that differ in shade, and in how much of a second colour they have."""
    first, second = _colour(0.7), _colour(0.6)
    share = np.abs(random.normal(0, _between(0.03, 0.7), (_PIECES, 1))).clip(0, 1)
    shades = np.exp(random.normal(0, _between(0.02, 0.3), (_PIECES, 1)))
    return ((first + share * (second - first)) * shades).astype(np.float32).take(piece, 0)


def _places(wobble: float, turned: float) -> tuple[Array, Array]:
    """Coordinates that are moved, bent by `wobble` pixels, and with that chance `turned`."""
    angle = random.uniform(0, np.pi) if _chance(turned) else random.normal(0, 0.006)
    angle += np.pi / 2 * _chance(0.12)
    x, y = (p + random.uniform(0, 200) + wobble * _noise(5) for p in (_X, _Y))
    cos, sin = float(np.cos(angle)), float(np.sin(angle))
    return x * cos + y * sin, y * cos - x * sin


def _corner(first: Array, second: Array, radius: float) -> Array:
    """The lesser of two distances, rounded where they are within `radius` of each other."""
    return np.minimum(first, second) - np.maximum(radius - abs(first - second), 0) ** 2 / 4 / radius


def _courses(size: float) -> Layout:
    """Bricks, tiles, planks or dressed stone, in rows."""
    uneven = _chance(0.3)
    x, y = _places(size * _between(0.002, 0.1 if uneven else 0.025), 0.1)
    length = size * random.choice([1, _between(1.3, 2.5), _between(2, 4), _between(2, 14)])
    if uneven:
        y = y + 0.3 * size * np.sin(y / size * random.uniform(1, 2))
    row = np.floor(y / size)
    if uneven or _chance(0.3):
        x = x + _each(row.astype(int) % _PIECES, length)
        x = x + 0.3 * length * _chance(0.6) * np.sin(x / length * random.uniform(1, 2) + row)
    else:
        x = x + row * float(length * random.choice([0, 0.5, 0.5, 0.33]))
    column = np.floor(x / float(length))
    across, down = x - (column + 0.5) * float(length), y - (row + 0.5) * size
    inside = _corner(
        float(length) / 2 - abs(across), size / 2 - abs(down), size * _between(0.02, 0.5)
    )
    return Layout((column * 37 + row).astype(int) % _PIECES, inside, down)


def _herringbone(size: float) -> Layout:
    x, y = (p / size for p in _places(size * 0.01, 0.7))
    count, column, row = int(random.integers(2, 6)), np.floor(x), np.floor(y)
    step = (column - row) % (2 * count)
    lying = step < count
    along = np.where(lying, step + x - column, 2 * count - 1 - step + y - row)
    across = np.where(lying, y - row, x - column) - 0.5
    piece = np.where(lying, (column - step) * 37 + row, column * 37 + row + step + 100)
    inside = _corner(count / 2 - abs(along - count / 2), 0.5 - abs(across), _between(0.02, 0.3))
    return Layout(piece.astype(int) % _PIECES, inside * size, across * size)


def _stones(size: float) -> Layout:
    """Rubble, cobbles or cracks: the cells round the points of a shaken grid."""
    x, y = (p / size for p in _places(size * _between(0.01, 0.12), 0.3))
    x = x / _between(1, 2)
    shake = random.uniform(-1, 1, (2, _PIECES)).astype(np.float32) * random.uniform(0.2, 0.5)
    column, row = np.floor(x), np.floor(y)
    home, x, y = (column * 37 + row).astype(int), x - column - 0.5, y - row - 0.5
    steps = [(i - 1, j - 1) for i, j in np.ndindex(3, 3)]
    pieces = [(home + 37 * i + j) % _PIECES for i, j in steps]
    distances = [
        np.sqrt((x - i - shake[0].take(piece)) ** 2 + (y - j - shake[1].take(piece)) ** 2)
        for (i, j), piece in zip(steps, pieces, strict=True)
    ]
    nearest, own = np.min(distances, 0), home
    inside, radius = np.ones_like(x), _between(0.02, 0.35)
    for piece, distance in zip(pieces, distances, strict=True):
        own = np.where(distance == nearest, piece, own)
        inside = _corner(inside, np.where(distance == nearest, 9, (distance - nearest) / 2), radius)
    return Layout(own, inside * size, y * 0)


def _wall(faces: list[Scan]) -> Surface:
    """Pieces that stand out of mortar of any shade, or that meet at open joints."""
    size = _between(12, 85)
    lay = random.choice(np.array([_courses, _herringbone, _stones]), p=[0.64, 0.08, 0.28])
    piece, inside, down = lay(size * (1.3 if lay is _stones else 1))
    joint = min(max(size * _between(0.012, 0.16), 0.5), 7)  # half the joint's width
    chipped = _between(0.05, 0.7) * joint**0.7
    inside = inside - joint + chipped * _rough() + _each(piece, chipped / 2)
    bevel = max(size * _between(0.015, 0.2), 0.7)
    depth = _between(0.7, 2) * (bevel + joint / 2) ** 0.8
    rise = 1 - np.exp(-np.maximum(inside + random.uniform(0.3, 1.2), 0) / bevel)
    top = 1 + _each(piece, _between(0.03, 0.25)) + _between(0.02, 0.25) * _rough()
    top += down / size * (_each(piece, _between(0.03, 0.4)) + 1.5 * _chance(0.06))
    hollow = np.minimum(inside / joint, 0).clip(-1, 0)
    bed = random.uniform(0, 0.5) * (2 * hollow + hollow**2) + _between(0.01, 0.1) * _rough()
    height = depth * (rise * top.clip(0.3) + bed)
    height = blur(height, 1) if _chance(0.5) else height

    face, sand = _face(faces, piece * _chance(0.85)), _face(faces, piece * 0)
    colours = _tints(piece) * face.colours
    mean = colours[::8, ::8].mean((0, 1))
    mortar = _colour(0.35) if _chance(0.7) else mean
    mortar = mortar * (mean.mean() / mortar.mean() * float(np.exp(random.normal(0.05, 0.5))))
    patchy = np.exp(_between(0.02, 0.3) * _noise(5))[..., None]
    smear = inside + _chance(0.3) * joint * 0.5 * _rough()
    brick = (smear / _between(0.8, 2.5) + 0.5).clip(0, 1)[..., None]
    colours = brick * colours + (1 - brick) * mortar.clip(0, 0.9) * sand.colours * patchy
    if _chance(0.25):  # edges that are worn pale, or dirty
        colours *= np.exp(random.normal(0, 0.25) * brick * (1 - rise[..., None]))
    colours = _stained(_shaded(colours, height / depth, 0.7 * _chance(0.65)))
    slopes = _slopes(height)
    grain = brick * face.slopes + (1 - brick) * sand.slopes
    return Surface(colours, slopes + grain * (slopes.std() * _between(0.12, 0.8)))


def _ground(faces: list[Scan]) -> Surface:
    """Rock, soil or bark: the shape of one scan, darker where it is low, in another's colours."""
    slopes = _scanned(faces).slopes
    height = heights.from_slopes((slopes[..., 0], slopes[..., 1]), NO_WRAP, _between(20, 200))
    if _chance(0.5):  # crevices
        height -= _between(1, 4) * height.std() * np.exp(-abs(_rough()) * _between(1, 6))
    shade = height - smooth(height, int(random.integers(1, 5)))
    shade = np.tanh(shade / (2.5 * shade.std() + 1e-6)) * _between(0.1, 0.6)
    colours = _colour(0.6) * _face(faces, np.zeros((SIDE, SIDE), int)).colours
    return Surface(_stained(colours * np.exp(shade)[..., None]), _slopes(height))


def _heap(faces: list[Scan]) -> Surface:
    """Pebbles, fruit or leaves, which lie on each other or are strewn on the ground."""
    size, long, plump = _between(4, 26), _between(1, 2.5), _between(0.25, 1)
    height, piece = 0.3 * _rough(), np.zeros((SIDE, SIDE), int)
    for number in range(min(int(_between(0.15, 1.2) * (SIDE / size) ** 2), 350)):
        radius, (x, y) = size * _between(0.55, 1.3), random.integers(SIDE, size=2)
        reach, angle = int(radius * long**0.5) + 1, random.uniform(0, np.pi)
        box = np.s_[max(y - reach, 0) : y + reach, max(x - reach, 0) : x + reach]
        offset = (_X[box] - x + 1j * (_Y[box] - y)) * np.exp(1j * angle) / radius
        within = 1 - offset.real**2 / long - offset.imag**2 * long
        top = plump * radius * np.sqrt(within.clip(0)) + size * random.uniform(0, 0.5)
        shown = (within > 0) & (top > height[box])
        height[box][shown], piece[box][shown] = top[shown], 1 + number % (_PIECES - 1)
    face, height = _face(faces, piece), blur(height, 1)
    colours = blur(_tints(piece), 1) * face.colours
    colours = _shaded(colours, height / (2 * height.std()), 1.2)
    return Surface(colours, 0.7 * _slopes(height) + face.slopes * _between(0.03, 0.2))


def _studs(faces: list[Scan]) -> Surface:
    """A plate with rows of raised discs or lenses, which only light and wear reveal."""
    size = _between(18, 70)
    x, y = (p / size for p in _places(_between(0.2, 1.5), 0.5))
    if _chance(0.2):
        inside = random.uniform(0.12, 0.38) - np.hypot(x % 1 - 0.5, y % 1 - 0.5)
    else:  # lenses, alone or in threes, that lie across and down by turns
        bars = 1 if _chance(0.8) else 3
        length, width = random.uniform(0.4, 0.7 if bars == 1 else 0.5), random.uniform(0.08, 0.2)
        inside = np.full_like(x, -1)
        for column, row in np.ndindex(2, 2):
            along, across = ((x + column) % 2 - 1, (y + row) % 2 - 1)[:: 1 if column == row else -1]
            for bar in range(bars):
                middle = abs(across - (bar - bars // 2) * 0.3) * bars**0.5
                inside = np.maximum(inside, width * (1 - (along / length) ** 2) - middle)
    rise = np.tanh(np.maximum(inside, 0) / _between(0.03, 0.15))
    height = blur(rise, 1) * size * _between(0.03, 0.08)
    face = _face(faces, np.zeros((SIDE, SIDE), int))
    colours = _colour(0.6) * face.colours**0.6 * np.exp(random.normal(0.05, 0.15) * rise)[..., None]
    colours = _stained(_shaded(colours, rise, 0.5))
    return Surface(colours, _slopes(height) + face.slopes * _between(0.01, 0.06))


def _shaded(colours: Array, height: Array, most: float) -> Array:
    """Darker in hollows, which see less of the sky and gather dirt."""
    below = np.maximum(smooth(height, int(random.integers(2, 5))) - height, 0)
    return colours * np.exp(-2 * most * random.uniform(0.1, 1) * below)[..., None]


def _stained(colours: Array) -> Array:
    """Perhaps with patches of soot, salt or moss, which have no relief."""
    if _chance(0.6):
        return colours
    cover = ((_rough() - random.uniform(0, 1.3)) * _between(0.5, 4)).clip(0, 1)[..., None]
    return colours + cover * random.uniform(0.2, 0.8) * (_colour(0.6) - colours)


def _lit(surface: Surface, shiny: bool) -> Surface:
    """Under a light from one side, mostly from above. Scans have had such shading removed."""
    angle = random.normal(0, 0.9)
    facing = surface.slopes @ np.array([np.sin(angle), np.cos(angle)], "f4")
    facing /= 2 * facing.std() + 1e-6
    light = np.exp(_between(0.15, 0.8) * np.tanh(facing))
    if shiny:  # steep metal mirrors the dark ground, whichever way it faces
        steep = np.hypot(*np.moveaxis(surface.slopes, 2, 0))
        light *= np.exp(-random.uniform(0, 0.8) * np.tanh(steep / (4 * steep.std() + 1e-6)))
    if _chance(0.4):  # short shadows, which fall beyond the slopes that face away
        step = np.rint(_between(1, 3) * np.array([np.cos(angle), np.sin(angle)])).astype(int)
        light *= np.exp(random.uniform(0.2, 0.9) * np.roll(facing, step, (0, 1)).clip(-1.5, 0))
    colours = surface.colours * light[..., None]
    if shiny:
        gleam = np.exp(-(((facing - random.uniform(0.8, 2)) / random.uniform(0.3, 0.8)) ** 2))
        colours += random.uniform(0.1, 0.6) * gleam[..., None]
    return Surface(colours, surface.slopes)


def _photographed(colours: Array) -> Array:
    """With another camera's contrast, colour, sharpness and noise."""
    grey = (colours @ np.array([0.25, 0.5, 0.25], "f4"))[..., None]
    colours = (grey + (colours - grey) * (_between(0.6, 1.4) * _chance(0.96))).clip(0)
    colours = colours[..., random.permutation(3)] if _chance(0.1) else colours
    if _chance(0.3):
        colours = colours + random.uniform(-0.7, 1) * (blur(colours, 1) - colours)
    colours = colours.clip(0) ** _between(0.8, 1.25) * np.exp(random.normal(0, 0.04, 3), dtype="f4")
    noise = _between(0.0005, 0.008) * _noise(0)[..., None]
    return np.rint((colours + noise).clip(0, 1) * 255).astype(np.float32) / 255

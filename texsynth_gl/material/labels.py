"""Label maps: which labels they hold, and codes for them that matching can tell apart."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from texsynth_gl.errors import warn
from texsynth_gl.image.colours import rgb_bytes
from texsynth_gl.image.filters import shrink, smooth, stretch
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.settings import Byte
from texsynth_gl.threads import one_blas_thread

MAX_LABELS = 16

# Corners of a four-dimensional cube. The first eight are the farthest apart.
_CORNERS = (0, 3, 5, 6, 9, 10, 12, 15, 1, 2, 4, 7, 8, 11, 13, 14)
_CODES = np.array([[48 + 160 * (c >> bit & 1) for bit in range(4)] for c in _CORNERS], np.uint8)
_NOISE = 20  # how far JPEG moves a flat colour
_ABSENT = 48  # a label that is further than this from all of the exemplar's is not among them

Colour = tuple[Byte, Byte, Byte]


class Coding(Struct, frozen=True, forbid_unknown_fields=True):
    """How label colours become four bytes.

    Flat labels are matched to the nearest of `palette` and all come out about equally far apart.
    Gradients, with no palette, keep their colours, with `low` to `high` spread over the range.
    """

    commonest: Colour = (0, 0, 0)
    palette: Annotated[tuple[Colour, ...], Meta(max_length=MAX_LABELS)] = ()
    low: Byte = 0
    high: Byte = 255

    def encode(self, colours: Array) -> Array:
        """From (..., 3) RGB bytes to (..., 4) codes."""
        if self.palette:
            return _CODES[_nearest(colours, np.array(self.palette))]
        table = np.clip((np.arange(256) - self.low) * 255 // max(self.high - self.low, 1), 0, 255)
        codes = np.zeros((*colours.shape[:-1], 4), np.uint8)
        codes[..., :3] = table.astype(np.uint8)[colours]
        return codes


def _nearest(colours: Array, palette: Array) -> Array:
    """For each of the (..., 3) colours, the index of the nearest in `palette`."""
    channels = [colours[..., c].astype(np.int32) for c in range(3)]
    best = np.full(colours.shape[:-1], 1 << 30, np.int32)
    for index, entry in enumerate(palette.tolist()):
        distance = sum((channel - part) ** 2 for channel, part in zip(channels, entry, strict=True))
        np.minimum(best, distance * len(palette) + index, out=best)
    return best % len(palette)


def _thinned(colours: Array) -> Array:
    """About 400² of the pixels, which is enough to count labels by."""
    step = max(1, round((colours.shape[0] * colours.shape[1]) ** 0.5 / 400))
    return colours[::step, ::step]


def _by_frequency(colours: Array) -> tuple[Array, Array]:
    """The colours of flat areas, commonest first, and their shares. Soft edges don't count."""
    values = _thinned(colours).astype(np.int32)
    steps = np.abs(values[1:, 1:] - values[:-1, :-1]) + np.abs(values[1:, :-1] - values[:-1, 1:])
    flat = values[1:, 1:][steps.max(-1) <= 6]  # where neighbours hardly differ
    flat = flat if len(flat) else values.reshape(-1, 3)
    keys, counts = np.unique(flat[:, 0] << 16 | flat[:, 1] << 8 | flat[:, 2], return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return keys[order, None] >> np.array([16, 8, 0]) & 255, counts[order] / len(flat)


def _main_colours(colours: Array, shares: Array, count: int) -> tuple[list[Colour], list[float]]:
    """Up to `count` colours, commonest first, each with the total share of all the colours that
    differ from it only by noise.
    """
    found: list[Colour] = []
    totals = []
    while len(colours) and len(found) < count:
        same = np.abs(colours - colours[0]).max(1) <= _NOISE
        found.append(tuple(colours[0].tolist()))
        totals.append(float(shares[same].sum()))
        colours, shares = colours[~same], shares[~same]
    return found, totals


def learn_coding(colours: Array) -> Coding:
    """The coding for an exemplar's label picture: a palette if it is flat, else a range."""
    listed, shares = _by_frequency(colours)
    main, totals = _main_colours(listed, shares, MAX_LABELS)
    if len(listed) <= MAX_LABELS:
        return Coding(main[0], tuple(map(tuple, listed.tolist())))
    palette = np.array([colour for colour, total in zip(main, totals, strict=True) if total > 2e-3])
    if len(palette):
        # Noise crowds around each label; a gradient is spread evenly between them.
        strays = np.abs(listed - palette[_nearest(listed, palette)]).max(1) > _NOISE // 3
        if shares[strays].sum() < 0.08:
            return Coding(main[0], tuple(map(tuple, palette.tolist())))
    return Coding(main[0], low=int(colours.min()), high=int(colours.max()))


def warn_of_absent(target: Array, name: str, source: Sequence[Array], source_name: str) -> None:
    """Warn of each label in `target` that no picture of `source` has."""
    known = np.concatenate([_by_frequency(colours)[0] for colours in source])
    for colour, share in zip(*_main_colours(*_by_frequency(target), 64), strict=True):
        distances = np.abs(known - colour).max(1)
        if share > 2e-3 and distances.min() > _ABSENT:
            nearest = known[((known - colour) ** 2).sum(1).argmin()]
            warn(
                f"{name} has the label {_hex(colour)}, which {source_name} lacks; "
                f"the nearest one, {_hex(nearest.tolist())}, stands in"
            )


def _hex(colour: Sequence[int]) -> str:
    return "#" + bytes(colour).hex()


@one_blas_thread()
def cluster(exemplars: Sequence[Picture], count: int) -> tuple[Picture, ...]:
    """Label maps by k-means on blurred colour. Each label is the mean colour of its area."""
    blurred = []
    for picture in exemplars:
        factor = max(1, round((picture.size[0] * picture.size[1]) ** 0.5 / 256))
        blurred.append(smooth(shrink(rgb_bytes(picture.pixels), factor), 3))
    points = np.concatenate([image[::2, ::2].reshape(-1, 3) for image in blurred])
    groups = np.zeros(len(points), int)
    for new in range(1, count):
        # Splitting the widest group along its main axis needs no random start.
        members = max((groups == g for g in range(new)), key=lambda m: _scatter(points[m]).trace())
        if not members.any():
            break
        axis = np.linalg.eigh(_scatter(points[members]))[1][:, -1]
        groups[members & ((points - points[members].mean(0)) @ axis > 0)] = new
        for _ in range(8):
            centres = np.rint([points[groups == g].mean(0) for g in np.unique(groups)]).astype(int)
            groups = _nearest(points, centres)
    palette = centres.astype(np.uint8)
    return tuple(
        Picture(stretch(palette[_nearest(image, centres)], p.size), f"the labels of {p.name}")
        for image, p in zip(blurred, exemplars, strict=True)
    )


def _scatter(points: Array) -> Array:
    centred = points - points.mean(0) if len(points) else points
    return centred.T @ centred


def match_tones(picture: Array, quantiles: Array) -> Array:
    """Bytes of grey, moved so that their histogram is the one that `quantiles` describes."""
    counts = np.bincount(picture.ravel(), minlength=256)
    rank = (2 * np.cumsum(counts) - counts) * (len(quantiles) - 1) // (2 * picture.size)
    return quantiles[rank][picture]

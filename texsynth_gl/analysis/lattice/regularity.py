"""Whether a material tiles, and the lattice that all pieces of its atlas share.

A lattice may have a wave that turns only once across the picture. That keeps every row in its own
place, which a trim needs, and so do the courses that run into a hole.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from texsynth_gl.analysis.lattice import bands
from texsynth_gl.analysis.lattice.basis import find_pattern, orders_of, widen_for_herringbone
from texsynth_gl.analysis.lattice.drift import harmonics, measure_drift
from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.lattice.peaks import MIN_CYCLES, Peak, find_peaks, pattern_signal
from texsynth_gl.analysis.lattice.wrapping import tiling_axes
from texsynth_gl.analysis.result import DRIFT_SHIFT
from texsynth_gl.errors import InputError
from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import NO_WRAP, Wrap
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array, has_alpha
from texsynth_gl.material.atlas import Piece
from texsynth_gl.material.material import Material

_WRAPS = {"both": (True, True), "x": (True, False), "y": (False, True), "off": NO_WRAP}
_MIN_TEXELS = 16  # a side: fewer can't hold three repeats that the analysis sees
_MISFIT = 0.15  # of a cycle, on average over the peaks: more shows as a break at the border
_SAME_PATTERN = 0.4  # of the first piece's strength, which every other piece must reach
_COURSES = 0.05  # of the variance: enough for a joint that stops in a hole to be noticed
_EVEN = 0.035  # of a course: joints that stray less than that still meet
_DRIFT_STEPS = 256  # a turn


def find_wrap(material: Material) -> Wrap:
    """Along which axes a material of one exemplar tiles."""
    wanted = material.settings.wrap
    if wanted != "auto":
        return _WRAPS[wanted]
    across, down = tiling_axes(_as_taken(material))
    breaks = [material.images.breaks[name] for name in material.images.untiled]
    return across and not any(x for x, _ in breaks), down and not any(y for _, y in breaks)


def _as_taken(material: Material) -> Array:
    """The exemplar before its light is evened, less a fourth channel that holds data."""
    pixels = material.images.exemplars[0].pixels
    return colour_part(pixels) if has_alpha(pixels) and not material.layer(None).opacity else pixels


@dataclass(eq=False)
class _PiecePattern:
    """One piece of the atlas, with the measures of its pattern, each worked out when first needed.

    `channels` is its (rows, columns, 4) part of the working image, padded to even sides. A texel of
    that is `texel` pixels wide.
    """

    channels: Array
    texel: int
    placed: Piece

    @property
    def covered(self) -> Array:
        """The width and height in pixels that the piece's frequencies count their cycles in."""
        return np.array(self.channels.shape[1::-1]) * self.texel

    @cached_property
    def signal(self) -> Array:
        return pattern_signal(self.channels, 1)

    @cached_property
    def halved(self) -> Array:
        """`signal` at half size: four times as quick, and enough but for placing thin joints."""
        return pattern_signal(self.channels)

    @cached_property
    def pattern(self) -> tuple[list[Peak], Array | None]:
        """The spectrum's peaks, and their basis if the piece is regular."""
        return find_pattern(find_peaks(self.halved))

    @property
    def peaks(self) -> list[Peak]:
        return self.pattern[0]

    @property
    def basis(self) -> Array | None:
        return self.pattern[1]

    @cached_property
    def banding(self) -> tuple[int, float]:
        """The axis along which bands are most plainly stacked, and their share of the variance."""
        shares = [bands.banding(self.along(axis)) for axis in (0, 1)]
        return int(np.argmax(shares)), max(shares)

    def along(self, axis: int) -> Array:
        """The channels, transposed if need be so that bands stacked along `axis` are horizontal."""
        return self.channels if axis else self.channels.transpose(1, 0, 2)


def find_lattice(
    material: Material, channels: Array, working: int, wrap: Wrap
) -> tuple[Lattice | None, Array | None, Wrap]:
    """The lattice and its drift table, or None for both, and `wrap` made to agree with the lattice.

    `channels` is the working image, at level `working`. The setting `lattice` may give the number
    of repeats, or turn the search off.
    """
    settings, layout = material.settings, material.layout
    auto = settings.lattice == "auto"
    if settings.lattice in ("off", (0, 0)) or (auto and (material.guide or settings.turns)):
        return None, None, wrap
    areas = [channels[piece.place.grid_cells(1 << working).within()] for piece in layout.pieces]
    if auto and min(min(area.shape[:2]) for area in areas) < _MIN_TEXELS:
        return None, None, wrap
    even = [np.pad(a, ((0, len(a) % 2), (0, a.shape[1] % 2), (0, 0)), "edge") for a in areas]
    pieces = [
        _PiecePattern(area, 1 << working, placed)
        for area, placed in zip(even, layout.pieces, strict=True)
    ]
    if auto and material.known is not None and not settings.extend:
        return *_lattice_through_holes(material, pieces[0]), wrap

    if auto and len(layout.sizes) > 1:  # bricks keep their courses when grass is mixed in
        pieces.sort(key=lambda piece: not piece.placed.upright or piece.basis is None)
    size = np.array(pieces[0].placed.place.size)
    if isinstance(settings.lattice, tuple):
        waves = _given_waves(settings.lattice, layout.sizes[0])
    elif (found := _found_waves(pieces, size)) is not None:
        waves = found
    else:
        return None, None, wrap
    if settings.wrap == "auto":
        wrap = _wrap_that_fits(material, pieces[0], wrap)
        # Rows that keep their places can be copied right up to the border, and past it the trim
        # can only start again.
        once = np.isclose(np.abs(waves * size).max(0), 1) & [layout.spans(0), layout.spans(1)]
        wrap = bool(wrap[0] or once[0]), bool(wrap[1] or once[1])
    lattice = _aligned_with_axes(Lattice(tuple(map(tuple, waves.tolist()))), size)
    lattice = lattice.repeating((int(size[0]) * wrap[0], int(size[1]) * wrap[1]))
    drift = _drift_table(material, pieces, lattice, wrap)
    return (None, None, wrap) if drift is None else (lattice, drift, wrap)


def _found_waves(pieces: list[_PiecePattern], size: Array) -> Array | None:
    """The first piece's (1 or 2, 2) waves, in turns per pixel, or None if it has no pattern."""
    first = pieces[0]
    basis, (axis, share) = first.basis, first.banding
    if share > bands.TRIM_SHARE:
        channels = first.along(axis)
        basis = _with_counted_joints(basis, channels, axis)
        if _is_trim(first, basis):
            alike = all(bands.are_alike(channels, piece.along(axis)) for piece in pieces)
            return _trim_waves(first, size) if alike else None
    elif basis is not None and len(basis) == 2:
        basis = widen_for_herringbone(basis, first.peaks, first.signal)
    return None if basis is None else basis / first.covered


def _is_trim(piece: _PiecePattern, basis: Array | None) -> bool:
    """Whether a piece's bands are not courses of any height that its peaks suggest."""
    axis = piece.banding[0]
    channels = piece.along(axis)
    waves = [*([] if basis is None else basis), *(peak.cycles for peak in piece.peaks[:1])]
    counts = [abs(wave[axis]) for wave in waves if abs(wave[axis]) > MIN_CYCLES]
    return basis is None or all(bands.are_distinct(channels, len(channels) / n) for n in counts)


def _trim_waves(piece: _PiecePattern, size: Array) -> Array:
    """A wave that turns once across a trim's bands, after one for any ornament along them."""
    axis = piece.banding[0]
    across = np.eye(2)[axis]
    period = bands.ornament_period(piece.signal if axis else piece.signal.swapaxes(0, 1))
    ornament = [(1 - across) / (period * piece.texel)] if period else []
    return np.array([*ornament, across / size])


def _with_counted_joints(basis: Array | None, channels: Array, axis: int) -> Array | None:
    """`basis`, or one fitted to the joints of a few uneven planks that the spectrum has missed."""
    if (basis is not None and len(basis) == 2) or (joints := bands.find_joints(channels)) is None:
        return basis
    if basis is not None and (cycles := abs(basis[0, axis])) > MIN_CYCLES:
        period = len(channels) / cycles
        moved = joints[joints + period < joints[-1] + 1] + period
        # Wide and narrow planks may also take turns exactly.
        exact = len(moved) and np.abs(moved[:, None] - joints).min(1).max() < 1
        if exact or abs(np.diff(joints).mean() / period - 1) < 0.1:
            return basis
    return np.eye(2)[[axis]] * len(channels) / np.polyfit(np.arange(len(joints)), joints, 1)[0]


def _lattice_through_holes(
    material: Material, piece: _PiecePattern
) -> tuple[Lattice | None, Array | None]:
    """The lattice and drift table for filling holes in a photo, or None for both.

    An even grid is used as it is. Among uneven courses, no other place has the same heights in the
    same order. So they get a wave that turns at most once, by which a hole is filled from further
    along its own courses.
    """
    pieces, known = material.layout.pieces, material.known
    if known is None or any(other.source or not other.upright for other in pieces):
        return None, None
    basis = piece.basis
    # A grid measured in one crop would be out of step by the time it reached another.
    if basis is not None and len(basis) == 2 and len(pieces) == 1 and _is_even(piece, basis):
        waves = widen_for_herringbone(basis, piece.peaks, piece.signal) / piece.covered
        grid = Lattice(tuple(map(tuple, waves.tolist())))
        drift = _no_drift(material, piece) + grid.phase(np.array(pieces[0].crop.origin))
        return grid, _drift_bytes(drift)
    axis, share = piece.banding
    if share > _COURSES:
        normal = np.eye(2)[axis]
    elif basis is not None and piece.peaks[0].power > _COURSES:
        normal = piece.peaks[0].cycles / piece.covered
        normal /= np.hypot(*normal)
    else:
        return None, None
    axis = int(np.abs(normal).argmax())
    if any(known[other.crop.within()].mean(axis).min() < 1 / 3 for other in pieces):
        return None, None  # too little is left of some course

    # The table must bring each crop to the phase of its place in the photo, in whole steps. Any
    # period that spans the crops will do, so take the one for which that is most nearly exact.
    offsets = np.array([np.subtract(p.crop.origin, p.place.origin) for p in pieces]) @ normal
    extent = reduce(Rect.union, (other.crop for other in pieces)).size
    periods = np.linspace(1, 2, 4096) * (np.abs(normal) @ extent)
    steps = np.outer(_DRIFT_STEPS / periods, offsets)
    period = periods[(((steps - np.rint(steps)) ** 2).sum(1) * periods**2).argmin()]
    drift, cell = _no_drift(material, piece), piece.texel << DRIFT_SHIFT
    for other, offset in zip(pieces, offsets, strict=True):
        drift[other.place.grid_cells(cell).within()] = offset / period, 0
    return Lattice((tuple((normal / period).tolist()),)), _drift_bytes(drift)


def _is_even(piece: _PiecePattern, basis: Array) -> bool:
    """Whether the strongest lines of a grid stay where `basis` puts them."""
    orders, on = orders_of(basis, np.array([peak.cycles for peak in piece.peaks]))
    strongest = orders[on.argmax()]
    lines = (strongest / np.gcd(*strongest.astype(int)) @ basis)[None]
    measured = harmonics(lines, piece.peaks, piece.signal.shape, True)
    drift = measure_drift(piece.signal, piece.signal, lines, measured, (16, 16), NO_WRAP)[0]
    return bool(drift[..., 0].std() < _EVEN)


def _wrap_that_fits(material: Material, piece: _PiecePattern, wrap: Wrap) -> Wrap:
    """`wrap`, without any direction in which the pattern makes no whole number of cycles."""
    if not any(wrap) or not piece.peaks:
        return wrap
    cycles = np.array([peak.cycles for peak in piece.peaks]) * material.layout.size / piece.covered
    power = np.array([[peak.power] for peak in piece.peaks]) * (np.abs(cycles) > 1)
    fits = (power * np.abs(cycles - np.rint(cycles))).sum(0) <= _MISFIT * power.sum(0)
    if all(wrap) and not fits.all():
        # A scan may have been made to tile with one short brick; its very grain then says so.
        fits |= tiling_axes(_as_taken(material), beyond_doubt=True)
    return bool(wrap[0] and fits[0]), bool(wrap[1] and fits[1])


def _drift_table(
    material: Material, pieces: list[_PiecePattern], lattice: Lattice, wrap: Wrap
) -> Array | None:
    """The table that `Analysis.phase` reads, or None if the pieces' patterns differ too much.

    An exemplar with no pattern at all, such as grass mixed with bricks, is no obstacle.
    """
    first = pieces[0]
    basis = np.array(lattice.waves) * first.covered
    free = np.hypot(*basis.T) > 1.5  # what comes only once has nothing to stray from
    banded = first.banding[1] > bands.TRIM_SHARE
    signals = [piece.signal if free.sum() == 1 else piece.halved for piece in pieces]
    orders, channels = harmonics(basis[free], first.peaks, signals[0].shape, banded)
    drift = _no_drift(material, first)
    for signal, piece in zip(signals, pieces, strict=True):
        placed = piece.placed
        cells = placed.place.grid_cells(first.texel << DRIFT_SHIFT)
        part = drift[cells.within()]
        part -= lattice.phase(np.array(placed.place.origin))
        if not len(orders):
            continue
        local, strength = measure_drift(
            signals[0], signal, basis[free], (orders, channels), cells.size[::-1], wrap
        )
        missing = strength < _SAME_PATTERN and signal is not signals[0]
        if missing and material.settings.lattice == "auto":
            if piece.basis is not None or placed.source == first.placed.source:
                return None
            continue
        part[..., np.flatnonzero(free)] += local[..., : free.sum()]
    return _drift_bytes(drift)


def _no_drift(material: Material, piece: _PiecePattern) -> Array:
    """A drift table of zeros for the whole atlas, in turns."""
    cells = Rect(0, 0, *material.layout.size).grid_cells(piece.texel << DRIFT_SHIFT)
    return np.zeros((cells.height, cells.width, 2))


def _drift_bytes(drift: Array) -> Array:
    """Turns as int8 in 256ths of a turn. Whole turns fall away as the bytes overflow."""
    return np.rint(drift * _DRIFT_STEPS).astype(np.int64).astype(np.int8)


def _given_waves(repeats: tuple[float, float], size: tuple[int, int]) -> Array:
    """The waves for the user's number of `repeats` across and down an exemplar of this `size`."""
    if any(0 < count < 1 or count > side / 2 for count, side in zip(repeats, size, strict=True)):
        raise InputError(
            f"`lattice` must be 0, or from 1 to {size[0] // 2} across and {size[1] // 2} down"
        )
    waves = np.diag(np.array(repeats) / size)
    return waves[waves.any(1)]


def _aligned_with_axes(lattice: Lattice, size: Array) -> Lattice:
    """Straighten a lattice that leans by under a pixel across the photo: that is only noise."""
    if len(lattice.waves) == 1:
        wave = np.array(lattice.waves[0])
        wave[np.abs(wave * size) * lattice.period < 1] = 0
        return Lattice((tuple(wave.tolist()),)) if wave.any() else lattice
    a, b = np.array(lattice.waves)
    for axis in (0, 1):
        for m, n in ((1, 0), (0, 1), (1, 1), (1, -1)):
            wave = m * a + n * b
            if abs(wave[axis]) * size[axis] < np.hypot(*wave):
                lean = wave[axis] / (m * m + n * n)
                a[axis] -= m * lean
                b[axis] -= n * lean
    return Lattice((tuple(a.tolist()), tuple(b.tolist())))

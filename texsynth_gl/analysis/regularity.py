"""Whether a material tiles, and the lattice that all its pieces share."""

import numpy as np

from texsynth_gl.analysis import periodicity
from texsynth_gl.analysis.lattice import Lattice
from texsynth_gl.analysis.result import DRIFT_SHIFT
from texsynth_gl.base.filters import NO_WRAP, Wrap, shrink
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array, has_alpha, to_unit
from texsynth_gl.errors import InputError
from texsynth_gl.material.material import Material

_WRAPS = {"both": (True, True), "x": (True, False), "y": (False, True), "off": NO_WRAP}


def find_wrap(material: Material) -> Wrap:
    wanted = material.settings.wrap
    if not material.layout.whole:
        return NO_WRAP
    if wanted != "auto":
        return _WRAPS[wanted]
    pixels = material.images.exemplars[0].pixels
    return _sides_meet(pixels), _sides_meet(pixels.transpose(1, 0, 2))


def _visible(pixels: Array) -> Array:
    values = to_unit(pixels).astype(np.float64)
    if has_alpha(values):
        values[..., :-1] *= values[..., -1:]
    return values


def _sides_meet(pixels: Array) -> bool:
    """Whether the step from the last column to the first is like the steps beside it."""
    span = min(16, pixels.shape[1] // 8 * 4)
    seam = _visible(np.concatenate([pixels[:, -span:], pixels[:, :span]], 1))
    seam /= np.abs(seam).max() + 1e-30

    def blends(strip: Array, slack: float) -> bool:
        steps = (np.diff(strip, axis=1) ** 2).mean((0, 2))
        middle = len(steps) // 2
        beside = np.delete(steps, middle)[max(0, middle - 3) : middle + 3]
        return bool(steps[middle] <= slack * beside.max())

    # Grain hides a break in the shapes, so the same must hold with the grain averaged out.
    if blends(seam, 1.6) and (span < 8 or blends(shrink(seam, 4), 1.6)):
        return True
    # In a drawn pattern a hard edge may lie right on the border; then it also occurs inside.
    alike = np.ones(pixels.shape[1] - 1, bool)
    for row in map(_visible, pixels[:: max(1, len(pixels) // 32)]):
        alike &= ((row[:-1] == row[-1]) & (row[1:] == row[0])).all(1)
        if not alike.any():
            return False
    return True


def find_lattice(
    material: Material, channels: Array, working: int, wrap: Wrap
) -> tuple[Lattice | None, Array | None, Wrap]:
    """The lattice, its drift table, and `wrap` less any direction that would break the lattice."""
    settings, pieces = material.settings, material.layout.pieces
    # Around a hole the picture itself says where the courses run.
    only_holes = material.known is not None and not settings.extend
    if settings.lattice in ("off", (0, 0)):
        return None, None, wrap
    if settings.lattice == "auto" and (only_holes or material.guide or settings.turns):
        return None, None, wrap

    areas = [piece.place.grid_cells(1 << working) for piece in pieces]
    if settings.lattice == "auto" and min(min(area.size) for area in areas) < 16:
        return None, None, wrap
    signals = [periodicity.structure(channels[area.within()]) for area in areas]
    peaks = periodicity.find_peaks(signals[0])
    size = np.array(pieces[0].place.size)
    covered = np.array(signals[0].shape[1::-1]) * (2 << working)
    if isinstance(settings.lattice, tuple):
        waves = _given_waves(settings.lattice, material.layout.sizes[0])
    elif (basis := periodicity.find_basis(peaks)) is not None:
        waves = basis / covered
    else:
        return None, None, wrap

    lattice = Lattice(tuple(map(tuple, waves.tolist())))
    if settings.wrap == "auto" and peaks:
        # A pattern that really tiles has a whole number of cycles in the image.
        cycles = np.array([peak.cycles for peak in peaks]) * size / covered
        power = np.array([[peak.power] for peak in peaks]) * (np.abs(cycles) > 1)
        fits = (power * np.abs(cycles - np.rint(cycles))).sum(0) <= 0.15 * power.sum(0)
        wrap = bool(wrap[0] and fits[0]), bool(wrap[1] and fits[1])
    lattice = _upright(lattice, size).repeating((int(size[0]) * wrap[0], int(size[1]) * wrap[1]))

    cell = 1 << (working + DRIFT_SHIFT)
    drift = np.zeros((*Rect(0, 0, *material.layout.size).grid_cells(cell).size[::-1], 2))
    for piece, area, signal in zip(pieces, areas, signals, strict=True):
        cells = piece.place.grid_cells(cell)
        local, strength = periodicity.measure_drift(
            signals[0], signal, np.array(lattice.waves) * covered, peaks, cells.size[::-1]
        )
        if strength < 0.4 and settings.lattice == "auto" and piece != pieces[0]:
            return None, None, wrap
        drift[cells.within()] = local - lattice.phase(np.array(area.origin) << working)
    return lattice, np.rint(drift * 256).astype(np.int64).astype(np.int8), wrap


def _given_waves(repeats: tuple[float, float], size: tuple[int, int]) -> Array:
    if any(0 < count < 1 or count > side / 2 for count, side in zip(repeats, size, strict=True)):
        raise InputError(
            f"`lattice` must be 0, or from 1 to {size[0] // 2} across and {size[1] // 2} down"
        )
    waves = np.diag(np.array(repeats) / size)
    return waves[waves.any(1)]


def _upright(lattice: Lattice, size: Array) -> Lattice:
    """Level a lattice that leans by under a pixel across the photo: that is only noise."""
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

"""Whether a material tiles, and the lattice that all its pieces share."""

import numpy as np

from texsynth_gl.analysis import periodicity
from texsynth_gl.analysis.lattice import Lattice
from texsynth_gl.analysis.result import DRIFT_SHIFT
from texsynth_gl.analysis.wrapping import tiling_axes
from texsynth_gl.base.filters import NO_WRAP, Wrap
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.errors import InputError
from texsynth_gl.material.material import Material

_WRAPS = {"both": (True, True), "x": (True, False), "y": (False, True), "off": NO_WRAP}


def find_wrap(material: Material) -> Wrap:
    wanted = material.settings.wrap
    if not material.layout.whole:
        return NO_WRAP
    if wanted != "auto":
        return _WRAPS[wanted]
    return tiling_axes(material.images.exemplars[0].pixels)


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

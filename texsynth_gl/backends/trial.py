"""A small synthesis done on two back ends, to see whether a driver gives NumPy's pixels."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

import msgspec
import numpy as np

from texsynth_gl.analysis import guides
from texsynth_gl.analysis.appearance.descriptors import FORBIDDEN
from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.backends.cpu.passes import CPUBackend
from texsynth_gl.backends.kinds import Format, Outcome, Reading, Search
from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array, Picture
from texsynth_gl.base.threads import side_by_side
from texsynth_gl.material.images import Group, Images
from texsynth_gl.material.keys import COORDS, Key
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import Channel, Kind, Map
from texsynth_gl.rules import Quilting, Rules, Treatment
from texsynth_gl.settings import validate
from texsynth_gl.synthesis import hashing
from texsynth_gl.synthesis.backend import Backend
from texsynth_gl.synthesis.program import Program
from texsynth_gl.synthesis.renderer import Renderer

# Far out and negative, where a driver's integer arithmetic is likeliest to go wrong.
SMALL = Rect(-(1 << 30), (1 << 29) + 5, 128, 32)

# Small jittered patches put a seam near every pixel, and two levels reach every pass.
_SUMMARY = Summary(
    size=(32, 32),
    wrap=(True, False),
    working=0,
    coarsest=2,
    finest=1,
    patch=(12, 12),
    feather=True,
    smooth=False,
    restricted=False,
    rules=Rules(
        treatment=Treatment(),
        placing=Quilting(
            candidates=2000,
            spaced=False,
            landmarks=(),
            planks=False,
            swing=2,
            outlines=False,
            bend=0,
        ),
        far_mipmaps=True,
        passes=(1,),
        walk=False,
        penalty=0.25,
        guide_weight=1000,
        guide_falloff=2,
        sharpen=True,
        grain=(25, 45),
        even=True,
        reach=(24, 5),
        lift=(256, 4),
    ),
)
_SETTINGS = {"passes": 1, "randomness": (1, 0.6, 0.4), "penalty": 0.25}
# A map's size decides how it is read.
_EIGHTHS = {Reading.LISTED: 12, Reading.REGULAR: 8, Reading.RUNS: 16}


def compare(
    backend: Backend,
    search: Search,
    formats: Sequence[Format],
    like: Pair = (1, 1),
    window: Rect = SMALL,
) -> list[Outcome]:
    """The coordinates that this search finds, then a map in each format. It needs no shader
    that a real texture with this search and these formats would not.

    llvmpipe compiles again for a texture whose side is, or isn't, a power of two. So the case's
    sides follow those of the real exemplar, `like`, and the window's those of most outputs.
    """
    width, height = (32 if side.bit_count() == 1 else 36 for side in like)
    analysed = _analysed(search.guided, (width, height))
    outcomes: list[Outcome] = []
    for crisp, evened in dict.fromkeys((f.crisp, f.evened) for f in formats) or [(True, True)]:
        maps = {
            str(f): (_map(f, (width, height)),)
            for f in formats
            if (f.crisp, f.evened) == (crisp, evened)
        }
        renderer = Renderer(_program(*analysed, search.walk, crisp, evened, maps))
        names: list[Key] = [*maps] if outcomes else [COORDS, *maps]
        renderer.anticipate(window, 0)
        # NumPy has its turn while the driver compiles.
        render = partial(renderer.render, names=names, window=window, level=0)
        theirs, ours = side_by_side(render, [backend, CPUBackend()])
        backend.release(renderer.program.tables())
        outcomes += [
            Outcome(
                str(search if name is COORDS else name),
                _differences(found, right),
                right[..., 0].size,
            )
            for name, found, right in zip(names, theirs, ours, strict=True)
        ]
    return outcomes


def _program(
    material: Material,
    analysis: Analysis,
    walk: bool,
    crisp: bool,
    evened: bool,
    maps: Mapping[str, Group],
) -> Program:
    if not crisp:
        rules = msgspec.structs.replace(analysis.summary.rules, sharpen=False)
        summary = msgspec.structs.replace(analysis.summary, rules=rules)
        analysis = Analysis(summary, {name: analysis.tables[name] for name in summary.tables()})
    changes = {"search": "walk" if walk else "kcoherence", "even_seams": evened}
    material = material.with_images(Images(material.images.roles, maps))
    return Program(material, analysis, validate(changes, material.settings))


def _map(format: Format, size: Pair) -> Map:
    channels: list[Channel] = ["data"] * format.channels
    if format.normals:
        channels[:3] = "x", "y", "z"
    if format.opacity:
        channels[-1] = "opacity"
    eighths = _EIGHTHS[format.reading]
    size = size[0] * eighths // 8, size[1] * eighths // 8
    kind = Kind("normal" if format.normals else "data", tuple(channels))
    return Map.of(Picture(_noise(format, size), "the trial"), kind)


def _differences(found: Array, right: Array) -> int:
    if right.dtype.kind == "f":  # a driver may round a blend its own way
        return int((~np.isclose(found, right, rtol=1e-4, atol=1e-5)).any(2).sum())
    return int((found != right).any(2).sum())


@cache
def _analysed(guided: bool, size: Pair) -> tuple[Material, Analysis]:
    """The tables are noise. A real analysis would only hold up the driver's compiler."""
    sources = {"exemplar": _noise(Format(3, "uint8"), size)}
    if guided:
        stripes = np.repeat(np.arange(size[1])[:, None] // 8 % 2 * 255, size[0], 1).astype(np.uint8)
        sources |= {"labels": stripes, "target_labels": stripes.T}
    material = Material(Images().changed(sources), validate(_SETTINGS))
    summary = msgspec.structs.replace(_SUMMARY, size=size, guided=guided)
    tables = {name: _table(name, *form) for name, form in summary.tables().items()}
    if guided:
        coding, guide_tables = guides.describe(material, summary, tables["usable"])
        summary, tables = msgspec.structs.replace(summary, coding=coding), tables | guide_tables
    return material, Analysis(summary, tables)


def _table(name: str, shape: tuple[int, int, int], dtype: type) -> Array:
    height, width, channels = shape
    words = hashing.hash_at(np.arange(width * channels), np.arange(height)[:, None], 2)
    words = words.reshape(shape)
    words[:14] = words[:14, np.arange(width) % 4]  # a repeat, so that candidates tie
    if name.startswith("descriptors"):
        words[:-4] &= ~np.uint32(FORBIDDEN)
    if np.dtype(dtype).kind == "i":  # looks and jumps, which are small
        return (words % 31).astype(dtype) - 15
    return np.ones(shape, bool) if name == "usable" else words.astype(dtype)


def _noise(format: Format, size: Pair) -> Array:
    """Every value of the type, and from our own hash: NumPy's generators are slow to import."""
    words = hashing.hash_at(np.arange(size[0] * format.channels), np.arange(size[1])[:, None], 1)
    words = words.reshape(size[1], size[0], format.channels) >> 16
    return (words / 65535 if format.dtype == "float32" else words).astype(format.dtype)

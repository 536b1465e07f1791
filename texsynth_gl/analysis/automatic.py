"""The sizes and rules that the analysis chooses where the user hasn't.

`choose` picks the levels and the patch size, the `for_...` functions adjust them to what the
picture turns out to show, and `rules` decides the rest. A scene stores the outcome, so all of this
can be retuned without changing a saved texture.
"""

import math
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.errors import InputError
from texsynth_gl.image.filters import Wrap, smooth
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material
from texsynth_gl.rules import EVERY_FIX, Dabs, Kind, Ribbons, Rules

_WORKING_SIDE = 364  # so a square photo is analysed at between 182 and 364 texels a side
_STEERED_SIDE = 512  # holes and labels are matched pixel by pixel
# A patch's share of the exemplar's side. Larger patches make fewer seams, but are recognised when
# they recur.
_PATCH_SHARE = 0.4
# The most samples along a patch. With more, a cut could move over too small a share of the patch.
_MOST_SAMPLES = 96
# The largest working image, whatever the settings ask for.
_MAX_TEXELS = 2048**2
# The round patches of rerolls, by kind of shapes. Going round shapes takes room, which grain would
# rather use for evening. A feature is seldom in line with lines, so there it gets no surroundings.
_DABS = {"grain": Dabs((90, 125), 50, 0), "lines": Dabs((60, 140), 65, 0)}
_ROOMY_DABS = Dabs((60, 140), 65, 45)


class Choices(NamedTuple):
    """The sizes that the analysis chooses. `Summary` has the same fields, and explains them."""

    coarsest: int
    finest: int
    patch: Pair
    feather: bool
    smooth: bool


def _level(spacing: float) -> int:
    """The level whose samples lie nearest to `spacing` pixels apart."""
    return max(0, round(math.log2(spacing)))


def is_steered(material: Material) -> bool:
    """Whether the output must follow a guide or meet a hole's edge, which takes fine matching."""
    return bool(material.guide or material.holes)


def working_level(material: Material) -> int:
    """How many times the atlas is halved for analysis."""
    layout, settings = material.layout, material.settings
    area = layout.size[0] * layout.size[1]
    side = _STEERED_SIDE if is_steered(material) else _WORKING_SIDE
    wanted = side**2 * min(len(layout.pieces), 4)
    shortest = min(min(piece.crop.size) for piece in layout.pieces)
    least = level = 0
    while area >> 2 * least > _MAX_TEXELS:
        least = level = least + 1
    while area >> 2 * level > wanted and shortest >> level >= 48:
        level += 1
    for name, spacing in (("finest", settings.finest), ("coarsest", settings.coarsest)):
        if spacing and _level(spacing) < least:
            raise InputError(f"`{name}` must be at least {1 << least} for an exemplar this large")
        level = min(level, _level(spacing)) if spacing else level
    if settings.feature_size:
        level = max(least, min(level, _level(settings.feature_size / 16)))
    return level


def _detail_share(channels: Array, octaves: int) -> float:
    """The share of the first channel's variance that a blur of so many octaves removes."""
    grey = channels[..., :1]
    return float((grey - smooth(grey, octaves)).var() / (grey.var() + 1e-9))


def choose(material: Material, channels: Array, working: int) -> Choices:
    """The levels and the patch size that suit the exemplars' size, unless the settings give them.

    `channels` is the working image, at level `working`.
    """
    settings = material.settings
    pieces = material.layout.pieces
    if material.known is not None and len(material.layout.sizes) > 1:
        pieces = tuple(piece for piece in pieces if piece.source)  # the first is only filled in
    width, height = (min(piece.place.size[axis] for piece in pieces) for axis in (0, 1))
    shortest = min(width, height)
    # A long strip counts as no longer than 3:2, or its patches would be slivers.
    sides = min(width, 3 * shortest // 2), min(height, 3 * shortest // 2)
    side = math.sqrt(sides[0] * sides[1])

    # Without grain to hide a seam, shapes must be rebuilt from farther out.
    is_smooth = _detail_share(channels, 1) < 0.02
    feather = settings.feather
    if feather is None:
        feather = not material.layer(None).exact

    patch = [_PATCH_SHARE * length for length in sides]
    if material.guide:
        patch = [min(length, 32 << working) for length in patch]
    elif material.holes and not settings.extend:
        # A patch need only span the hole, with some known pixels on either side.
        spans = [max(hole + (24 << working), 48 << working) for hole in material.holes[0].size]
        patch = [min(length, span) for length, span in zip(patch, spans, strict=True)]
    if settings.feature_size:
        patch = [min(settings.feature_size, 3 * length / 4) for length in (width, height)]

    # About 32 samples across the exemplar at the coarsest level, and at least four across a patch.
    coarsest = _level(side / 32) + is_smooth
    if material.guide:
        coarsest = working + 3
    coarsest = min(max(coarsest, 2), _level(min(patch) / 4))
    finest = min(max(2, working + 1), max(coarsest - 1, 0), _level(side / 64))
    if is_steered(material) or not feather:
        finest = working
    if settings.coarsest:
        coarsest = _requested_level("coarsest", settings.coarsest, shortest)
    if settings.finest:
        finest = _requested_level("finest", settings.finest, shortest)
        coarsest = max(coarsest, finest)
    coarsest = max(coarsest, working)
    finest = min(max(finest, working), coarsest)

    # A patch is a whole number of the coarsest samples, from 2 to 32.
    spacing = 1 << coarsest
    across, down = (spacing * min(max(2, round(length / spacing)), 32) for length in patch)
    return Choices(coarsest, finest, (across, down), feather, is_smooth)


def _requested_level(name: str, spacing: int, shortest: int) -> int:
    """The level for the setting `name`. Four samples must fit the exemplars' `shortest` side."""
    if 4 << _level(spacing) > shortest:
        limit = 1 << int(math.log2(shortest / 4))
        raise InputError(f"`{name}` must be at most {limit} for an exemplar of this size")
    return _level(spacing)


def for_shapes(
    material: Material, choices: Choices, kind: Kind, finer: bool, patch_factor: float
) -> Choices:
    """`choices` for a picture whose cuts go round shapes: one level only, and a fine one.

    Such cuts need the finest samples, and correction at further levels would only undo them. With
    `finer` the samples lie twice as close. The patch is scaled by `patch_factor`.
    """
    if kind == "grain" or material.settings.coarsest or not choices.feather:
        return choices
    finest = max(choices.finest - finer, (max(choices.patch) // _MOST_SAMPLES).bit_length())
    finest = min(finest, choices.coarsest) if not material.settings.finest else choices.finest
    if max(choices.patch) > 200 << finest:
        return choices
    factor = 1 if material.settings.feature_size else patch_factor
    across, down = (max(round(side * factor) >> finest, 2) << finest for side in choices.patch)
    return choices._replace(coarsest=finest, finest=finest, patch=(across, down))


def rules(material: Material, choices: Choices, ribbons: Ribbons, lattice: Lattice | None) -> Rules:
    """All that the engine is to do with a new texture. `rules.Rules` explains the fields."""
    # Where a seam can't hide in grain, or a guide or a hole's edge must be met, shapes are rebuilt.
    rebuild = choices.smooth or is_steered(material)
    penalty = 0.75 if material.guide else 0.125 if rebuild else 0.5
    kind, trim = ribbons.kind, bool(lattice and any(lattice.comes_once(material.layout.size)))
    return Rules(
        treatment=material.treatment,
        layout=ribbons,
        far_mipmaps=True,
        derives=True,
        passes=_passes(choices, kind, rebuild, trim),
        dabs=_DABS.get(kind, _ROOMY_DABS),
        walk=rebuild,
        # Jumps make twins, and blends need fewer.
        penalty=penalty * (2 if choices.feather and not is_steered(material) else 1),
        guide_weight=1000,  # a wrong label then outweighs a poor match at the coarsest level
        guide_falloff=2,  # at finer levels, textures tell themselves apart
        sharpen=True,
        crisp_colours=kind in ("things", "joints"),
        sharpness={"planks": 6, "heap": 3}.get(kind),  # there every map has ledges
        # Heights have about 20, and would show a ledge; photos have 40 to 90.
        grain=(25, 45),
        even=kind != "heap",  # or one thing would take on the colour of another
        reach=(24, 5),  # a window near a feature is padded by as many samples
        offset_limit=(256, 4),
        **EVERY_FIX,
    )


def _passes(choices: Choices, kind: Kind, rebuild: bool, trim: bool) -> tuple[int, ...]:
    """How many passes of correction each level gets, coarsest first. The last serves the rest."""
    one_level = choices.coarsest == choices.finest
    if kind == "planks" or (kind != "grain" and one_level and choices.feather):
        return (0,)
    if rebuild or not choices.feather:
        return (4, 3, 2) if rebuild else (3, 2, 1)
    if trim:  # what its seams leave to evening would stain its plain bands
        return (2,)
    # Sharpened weights do the rest, and more passes only add twins.
    return (1,) if one_level else (0, 1, 0)


def for_planks(material: Material, choices: Choices, working: int) -> Choices:
    """`choices` for planks that are laid whole: one level, fine enough not to miss a joint."""
    finest = choices.finest if material.settings.finest else min(choices.finest, max(working, 1))
    return choices._replace(coarsest=finest, finest=finest)


def for_grids(material: Material, choices: Choices) -> Choices:
    """`choices` for a photo of a grid: cuts fine enough to dodge where it isn't quite regular."""
    if material.settings.coarsest or not choices.feather or is_steered(material):
        return choices
    return choices._replace(coarsest=min(choices.coarsest, choices.finest + 1))


def for_boards(choices: Choices, lattice: Lattice, wrap: Wrap) -> Choices:
    """`choices` for long boards, with narrower patches unless the photo tiles across the boards.

    Otherwise few patches would fit across the photo, and its outer boards would go unused.
    """
    axis = int(np.abs(lattice.waves[0]).argmax())
    spacing, patch = 1 << choices.coarsest, list(choices.patch)
    if not wrap[axis]:
        narrow = lattice.period * math.ceil(0.45 * patch[axis] / lattice.period)
        patch[axis] = min(patch[axis], spacing * max(2, math.ceil(narrow / spacing)))
    return choices._replace(patch=(patch[0], patch[1]))

"""Upgrading the analysis of scene versions 1 and 2 to today's form.

Those versions stored a few flags and no rules: the engine of the time held the numbers. This module
writes those numbers out as `Rules`, so that today's engine renders the same pixels. Version 3 needs
no upgrade, since it only lacks fields that have defaults.
"""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Extent, LevelNumber, Summary
from texsynth_gl.material.images import Images
from texsynth_gl.material.labels import Coding
from texsynth_gl.material.material import Material
from texsynth_gl.material.photo.framing import FramedPictures, framed
from texsynth_gl.rules import Flattening, Place, Quilting, Rules, Treatment
from texsynth_gl.settings import Settings


class _OldTreatment(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Version 2's flags for what was done to the pictures."""

    flatten: bool = False
    palettes: bool = False


class _OldSeams(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Version 2's flags for placing patches and hiding seams."""

    even: bool = False
    crisp: bool = False
    spaced: bool = False
    landmarks: Annotated[tuple[tuple[Place, Place], ...], Meta(max_length=64)] = ()
    planks: bool = False


class _OldSummary(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The `Summary` of version 2. Version 1 is the same without `treatment` and `seams`."""

    size: tuple[Extent, Extent]
    wrap: tuple[bool, bool]
    working: LevelNumber
    coarsest: LevelNumber
    finest: LevelNumber
    patch: tuple[Extent, Extent]
    feather: bool
    smooth: bool
    restricted: bool
    lattice: Lattice | None = None
    coding: Coding | None = None
    guided: bool = False
    modulated: bool = False
    treatment: _OldTreatment = _OldTreatment()
    seams: _OldSeams = _OldSeams()
    sketched: bool = False
    excluding: bool = False


def upgraded(analysis: msgspec.Raw, images: Images, settings: Settings) -> Summary:
    """Today's summary for the JSON `analysis` of a version 1 or 2 scene."""
    old = msgspec.json.decode(analysis, type=_OldSummary)
    material = Material(*framed(images, settings, FramedPictures()))
    fields = msgspec.structs.asdict(old)
    del fields["treatment"], fields["seams"]
    return Summary(**fields, rules=_rules(old, material))


def _rules(old: _OldSummary, material: Material) -> Rules:
    """The decisions that those releases took in code. No number here may change."""
    seams, guided = old.seams, old.guided and not old.sketched
    detailed = guided or bool(material.holes)
    rebuild = old.smooth or detailed
    candidates = (2000 if seams.crisp else 3000) * min(len(material.layout.pieces), 3)
    penalty = 0.75 if guided else 0.125 if rebuild else 0.5
    flatten: Flattening = "brightness" if material.settings.flatten else "off"
    if old.treatment.flatten:  # version 2's way
        flatten = "tones"
    return Rules(
        treatment=Treatment(flatten, old.treatment.palettes, faithful=False),
        layout=Quilting(
            candidates=12000 if detailed else candidates,
            spaced=seams.spaced,
            landmarks=seams.landmarks,
            planks=seams.planks,
            swing=3 if old.lattice and seams.crisp else 2,
            outlines=seams.crisp,
            bend=0.3 if seams.crisp else 0.08,
        ),
        far_mipmaps=seams.crisp,
        passes=(4, 3, 2) if rebuild else (2, 1, 1) if seams.crisp and old.feather else (3, 2, 1),
        walk=rebuild,
        penalty=penalty * (2 if seams.spaced and old.feather else 1),
        guide_weight=1000,
        guide_falloff=2,
        sharpen=seams.crisp,
        grain=(25, 45),
        even=seams.even,
        reach=(24, 5),
        offset_limit=(256, 4),
    )

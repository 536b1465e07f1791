"""The analysis as scene versions 1 and 2 store it, with flags in place of rules."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Extent, LevelNumber, Summary
from texsynth_gl.material.images import Images
from texsynth_gl.material.labels import Coding
from texsynth_gl.material.material import Material
from texsynth_gl.material.photo.framing import framed
from texsynth_gl.rules import Place, Quilting, Rules, Treatment
from texsynth_gl.settings import Settings


class _Treatment(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    flatten: bool = False
    palettes: bool = False


class _Seams(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    even: bool = False
    crisp: bool = False
    spaced: bool = False
    landmarks: Annotated[tuple[tuple[Place, Place], ...], Meta(max_length=64)] = ()
    planks: bool = False


class FlaggedSummary(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A summary of version 2, or with its defaults of version 1. The order of fields is frozen."""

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
    treatment: _Treatment = _Treatment()
    seams: _Seams = _Seams()
    sketched: bool = False
    excluding: bool = False


def upgraded(old: FlaggedSummary, images: Images, settings: Settings) -> Summary:
    material = Material(*framed(images, settings))
    fields = msgspec.structs.asdict(old)
    del fields["treatment"], fields["seams"]
    return Summary(**fields, rules=_rules(old, material))


def _rules(old: FlaggedSummary, material: Material) -> Rules:
    seams, guided = old.seams, old.guided and not old.sketched
    detailed = guided or bool(material.holes)
    rebuild = old.smooth or detailed
    candidates = (2000 if seams.crisp else 3000) * min(len(material.layout.pieces), 3)
    penalty = 0.75 if guided else 0.125 if rebuild else 0.5
    return Rules(
        treatment=Treatment(
            "tones"
            if old.treatment.flatten
            else "brightness"
            if material.settings.flatten
            else "off",
            old.treatment.palettes,
            faithful=False,
        ),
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

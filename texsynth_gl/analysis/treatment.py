"""Deciding what is done to a photo before it is analysed.

Its light may be evened and a frame round it left out. A trim is flipped only lengthwise, and a
photo of unlike regions is flipped and turned unasked. The verdict is a `rules.Treatment`, which a
scene stores and the material carries out.
"""

import numpy as np
from msgspec.structs import asdict, replace

from texsynth_gl.analysis import automatic
from texsynth_gl.analysis.channels import colour_channels
from texsynth_gl.analysis.lattice.regularity import find_lattice, find_wrap
from texsynth_gl.analysis.lattice.wrapping import tiling_axes
from texsynth_gl.analysis.light import is_uneven
from texsynth_gl.image.filters import NO_WRAP, Wrap, blur
from texsynth_gl.image.picture import Array
from texsynth_gl.material.images import Images
from texsynth_gl.material.material import Material
from texsynth_gl.material.photo.rims import find_rim
from texsynth_gl.rules import PhotoTreatment, Treatment
from texsynth_gl.settings import Settings
from texsynth_gl.threads import one_blas_thread

# The longest side of a photo that is turned unasked, which takes eight times the memory.
_LONGEST_TURNED = 2048
# Grain has a direction if its slopes one way have this many times the energy of those across.
_DIRECTED = 1.5


def keeping_bands(material: Material) -> Material:
    """The material, marked as a trim if it is one and `flips` is on.

    A trim may be mirrored only along its length, or its bands would change places.
    """
    settings = material.settings
    if not settings.flips or settings.turns or material.holes or material.images.exemplars[1:]:
        return material
    alone = type(material)(material.images, replace(settings, flips=False))
    working = automatic.working_level(alone)
    lattice = find_lattice(alone, colour_channels(alone, working), working, NO_WRAP)[0]
    if not lattice or sum(once := lattice.comes_once(alone.layout.size)) != 1:
        return material
    return material.treated(replace(material.treatment, trim=once.index(True)))


def may_turn(material: Material, channels: Array, wrap: Wrap) -> bool:
    """Whether a photo of unlike regions may be turned unasked; `channels` is its working image.

    Where paint gives way to rust from left to right, no patch leads back from rust to paint, so the
    two meet along the straight edges of patches. Flips and turns supply that passage in every
    direction. A picture that tiles has a way back already, and grain with a direction would weave.
    """
    undecided = material.settings.turns is None and material.bare and not any(wrap)
    if not undecided or material.known is not None or max(material.layout.size) > _LONGEST_TURNED:
        return False
    slopes = np.reshape(np.gradient(blur(channels, 1), axis=(0, 1)), (2, -1))
    weakest, strongest = np.linalg.eigvalsh(slopes @ slopes.T)
    return bool(strongest < _DIRECTED * weakest)


def with_turns(material: Material) -> Material:
    """The material as if the user had asked for flips and turns, and marked so for its scene."""
    settings = replace(material.settings, flips=True, turns=True)
    return type(material)(material.images, settings, replace(material.treatment, turned=True))


def treated(material: Material) -> tuple[Material, Wrap]:
    """The material with its light evened and its frames left out where need be, and how it tiles.

    Each exemplar is judged alone, so flips, turns and mixing don't change the verdict.
    """
    may_change = material.known is None  # or the photo's own pixels must stay as they are
    count = len(material.layout.sizes)
    verdicts = [_verdict(material, index, may_change) for index in range(count)]
    (first, *others), wraps = zip(*verdicts, strict=True)
    unlike = tuple(others) if set(others) - {first} else ()
    treatment = replace(material.treatment, **asdict(first), others=unlike)
    return material.treated(treatment), wraps[0] if material.layout.whole else NO_WRAP


@one_blas_thread()
def keeps_uneven_light(material: Material) -> bool:
    """Whether the photo would have been flattened, if its own pixels didn't have to stay."""
    undecided = material.known is not None and material.settings.flatten is None
    return undecided and _verdict(material, 0, may_change=True)[0].flatten != "off"


def _alone(material: Material, index: int) -> Material:
    """One exemplar with its maps, untreated, as an atlas of its own."""
    if material.layout.whole:
        return material.treated(Treatment())
    images, settings = material.images, material.settings
    maps = {name: (group[index],) for name, group in images.maps.items()}
    own = Images({"exemplar": (images.exemplars[index],)}, maps)
    return type(material)(own, Settings(wrap=settings.wrap, feather=settings.feather))


def _verdict(material: Material, index: int, may_change: bool) -> tuple[PhotoTreatment, Wrap]:
    """The treatment that exemplar number `index` needs, and along which axes it tiles.

    Unless it `may_change`, it gets only what the settings ask for.
    """
    settings, alone = material.settings, _alone(material, index)
    wrap, flatten, rim = find_wrap(alone), bool(settings.flatten), (0, 0, 0, 0)
    if may_change and material.bare and not (colours := alone.layer(None).seen).exact:
        photo = colours.first
        if settings.wrap in ("auto", "off") and not material.guide:
            rim = find_rim(photo)
        if inside := alone.treated(Treatment(rim=rim)).insides.get(0):
            photo, wrap = photo[inside.within()], NO_WRAP
        # What labels tell apart, such as sky and sea, is meant to differ.
        undecided = settings.flatten is None and material.guide != "labels"
        if undecided and settings.wrap != "both" and is_uneven(photo, all(wrap)):
            flatten = True
            # Borders also match if a vignette darkens them all, so only strong evidence counts.
            if settings.wrap == "auto" and any(wrap):
                across, down = tiling_axes(photo, beyond_doubt=True)
                wrap = wrap[0] and across, wrap[1] and down
    return PhotoTreatment("light", wrap, rim) if flatten else PhotoTreatment(rim=rim), wrap

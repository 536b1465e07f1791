"""Deciding what is done to a photo before it is analysed."""

from msgspec.structs import replace

from texsynth_gl.analysis import automatic
from texsynth_gl.analysis.appearance.channels import colour_channels
from texsynth_gl.analysis.repeats.regularity import find_lattice, find_wrap
from texsynth_gl.analysis.repeats.wrapping import tiling_axes
from texsynth_gl.base.filters import NO_WRAP, Wrap
from texsynth_gl.material.material import Material
from texsynth_gl.material.photo.lighting import is_uneven
from texsynth_gl.material.photo.rims import find_rim


def keeping_bands(material: Material) -> Material:
    """A trim may be mirrored only along its length."""
    settings = material.settings
    if not settings.flips or settings.turns or material.holes or material.images.exemplars[1:]:
        return material
    alone = Material(material.images, replace(settings, flips=False))
    working = automatic.working_level(alone)
    lattice = find_lattice(alone, colour_channels(alone, working), working, NO_WRAP)[0]
    if not lattice or sum(once := lattice.comes_once(alone.layout.size)) != 1:
        return material
    return material.treated(replace(material.treatment, trim=once.index(True)))


def treated(material: Material) -> tuple[Material, Wrap]:
    """The material with its light evened and its rim left out where need be, and how it tiles."""
    settings, treatment = material.settings, material.treatment
    plain = material.treated(replace(treatment, flatten="off"))
    wrap = find_wrap(plain)
    if material.lone and not (colours := plain.layer(None).seen).exact:
        photo = colours.first
        if settings.wrap in ("auto", "off") and not material.guide:
            treatment = replace(treatment, rim=find_rim(photo))
        if inside := plain.treated(treatment).inside:
            photo, wrap = photo[inside.within()], NO_WRAP
        sure = wrap
        if settings.wrap == "auto" and any(wrap):  # borders also match if all are dark
            across, down = tiling_axes(photo, beyond_doubt=True)
            sure = wrap[0] and across, wrap[1] and down
        # What labels tell apart, such as sky and sea, is meant to differ.
        undecided = settings.flatten is None and material.guide != "labels"
        if undecided and settings.wrap != "both" and is_uneven(photo, all(sure)):
            treatment, wrap = replace(treatment, flatten="light"), sure
    if treatment.flatten != "off":
        treatment = replace(treatment, wraps=wrap)
    return material.treated(treatment), wrap

"""Deciding what is done to a photo before it is analysed."""

from msgspec.structs import asdict, replace

from texsynth_gl.analysis import automatic
from texsynth_gl.analysis.channels import colour_channels
from texsynth_gl.analysis.lattice.regularity import find_lattice, find_wrap
from texsynth_gl.analysis.lattice.wrapping import tiling_axes
from texsynth_gl.image.filters import NO_WRAP, Wrap
from texsynth_gl.material.images import Images
from texsynth_gl.material.material import Material
from texsynth_gl.material.photo.lighting import is_uneven
from texsynth_gl.material.photo.rims import find_rim
from texsynth_gl.rules import PhotoTreatment, Treatment
from texsynth_gl.settings import Settings
from texsynth_gl.threads import one_blas_thread


def keeping_bands(material: Material) -> Material:
    """A trim may be mirrored only along its length."""
    settings = material.settings
    if not settings.flips or settings.turns or material.holes or material.images.exemplars[1:]:
        return material
    alone = type(material)(material.images, replace(settings, flips=False))
    working = automatic.working_level(alone)
    lattice = find_lattice(alone, colour_channels(alone, working), working, NO_WRAP)[0]
    if not lattice or sum(once := lattice.comes_once(alone.layout.size)) != 1:
        return material
    return material.treated(replace(material.treatment, trim=once.index(True)))


def treated(material: Material) -> tuple[Material, Wrap]:
    """The material with its light evened and its rims left out where need be, and how its atlas
    tiles. Each exemplar is judged alone, so flips, turns and mixing don't change the verdict."""
    free = material.known is None  # or the photo's own pixels must stay as they are
    verdicts = [_judged(material, index, free) for index in range(len(material.layout.sizes))]
    (first, *others), wraps = zip(*verdicts, strict=True)
    unlike = tuple(others) if set(others) - {first} else ()
    treatment = replace(material.treatment, **asdict(first), others=unlike)
    return material.treated(treatment), wraps[0] if material.layout.whole else NO_WRAP


@one_blas_thread()
def keeps_uneven_light(material: Material) -> bool:
    """Whether the photo would have been flattened, if its own pixels didn't have to stay."""
    undecided = material.known is not None and material.settings.flatten is None
    return undecided and _judged(material, 0, free=True)[0].flatten != "off"


def _alone(material: Material, index: int) -> Material:
    """One exemplar with its maps, untreated, as an atlas of its own."""
    if material.layout.whole:
        return material.treated(Treatment())
    images, settings = material.images, material.settings
    maps = {name: (group[index],) for name, group in images.maps.items()}
    own = Images({"exemplar": (images.exemplars[index],)}, maps)
    return type(material)(own, Settings(wrap=settings.wrap, feather=settings.feather))


def _judged(material: Material, index: int, free: bool) -> tuple[PhotoTreatment, Wrap]:
    """What one exemplar needs and how it tiles. Unless it is `free`, it gets only what is asked."""
    settings, alone = material.settings, _alone(material, index)
    wrap, flatten, rim = find_wrap(alone), bool(settings.flatten), (0, 0, 0, 0)
    if free and material.bare and not (colours := alone.layer(None).seen).exact:
        photo = colours.first
        if settings.wrap in ("auto", "off") and not material.guide:
            rim = find_rim(photo)
        if inside := alone.treated(Treatment(rim=rim)).insides.get(0):
            photo, wrap = photo[inside.within()], NO_WRAP
        sure = wrap
        if settings.wrap == "auto" and any(wrap):  # borders also match if all are dark
            across, down = tiling_axes(photo, beyond_doubt=True)
            sure = wrap[0] and across, wrap[1] and down
        # What labels tell apart, such as sky and sea, is meant to differ.
        undecided = settings.flatten is None and material.guide != "labels"
        if undecided and settings.wrap != "both" and is_uneven(photo, all(sure)):
            flatten, wrap = True, sure
    return PhotoTreatment("light", wrap, rim) if flatten else PhotoTreatment(rim=rim), wrap

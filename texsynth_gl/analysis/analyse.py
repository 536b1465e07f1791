"""From a material to its analysis."""

import msgspec
import numpy as np

from texsynth_gl.analysis import automatic, descriptors, outlines, regularity
from texsynth_gl.analysis.candidates import find_jumps
from texsynth_gl.analysis.channels import colour_channels, standardised, thinned, with_edges
from texsynth_gl.analysis.result import Analysis, Seams, Summary
from texsynth_gl.base.filters import Wrap, blur, fold, shrink, smooth, spread, stretch
from texsynth_gl.base.picture import Array
from texsynth_gl.errors import InputError
from texsynth_gl.material.colours import grey_bytes, rgb_bytes
from texsynth_gl.material.labels import Coding, learn_coding
from texsynth_gl.material.lighting import is_uneven
from texsynth_gl.material.material import Material

_LOOK_CONTRAST = 16
_LOOK_LIMIT = 63  # keeps sums of squares exact in float32


def analyse(material: Material) -> Analysis:
    working = automatic.working_level(material)
    wrap = regularity.find_wrap(material)
    if material.settings.flatten is None and material.lone and not all(wrap):
        colours = material.layer(None)
        if not colours.exact and is_uneven(colours.first):
            material.treat(msgspec.structs.replace(material.treatment, flatten=True))
    channels = colour_channels(material, working)
    lattice, drift, wrap = regularity.find_lattice(material, channels, working, wrap)
    choices = automatic.choose(material, channels, working)
    usable, freedom = _permissions(material, working)
    coding, guide = _guide(material, working)
    summary = Summary(
        size=material.layout.size,
        wrap=wrap,
        working=working,
        restricted=not usable.all(),
        lattice=lattice,
        coding=coding,
        guided=guide is not None,
        modulated=freedom is not None,
        treatment=material.treatment,
        seams=Seams(even=True, crisp=True, spaced=True),
        **choices._asdict(),
    )
    tables = {"usable": usable}
    analysis = Analysis(summary, tables)
    tables["outline"] = outlines.strength(channels, wrap)
    tables["salience"] = outlines.salience(material, summary)
    if drift is not None:
        tables["drift"] = drift
    if freedom is not None:
        tables["freedom"] = freedom

    height = summary.coarsest - working
    stack = gaussian_stack(with_edges(channels, material.settings.edges, wrap), height, wrap)
    look = standardised(stack[max(height - 1, 0)]) * _LOOK_CONTRAST
    tables["look"] = np.rint(np.clip(look, -_LOOK_LIMIT, _LOOK_LIMIT)).astype(np.int8)
    if guide is not None:
        guides = [np.rint(g).astype(np.uint8) for g in gaussian_stack(guide, height + 1, wrap)]
        tables["look_guide"] = guides[max(height - 1, 0)]
        tones = np.quantile(
            tables["look_guide"][usable[..., 0], 0], np.linspace(0, 1, 256), method="nearest"
        )
        tables["tones"] = tones.reshape(1, 256, 1)

    for level in summary.levels:
        factor, step = 1 << (summary.shift(level) - working), 1 << (level - summary.shift(level))
        image = descriptors.subsample(stack[level - working], factor)
        words = descriptors.corners(descriptors.appearance(image, step, wrap), step, wrap)
        features = words.view(np.uint8)
        if guide is not None:
            labels = descriptors.subsample(guides[level - working + (level == working)], factor)
            tables[f"guide{level}"] = descriptors.corners(labels, max(1, step // 2), wrap)
            features = np.concatenate([features, labels], 2)
        allowed = _allowed(material, summary, usable, level)
        tables[f"jumps{level}"] = find_jumps(analysis, level, features, allowed)
        words[..., 0] &= ~np.uint32(descriptors.FORBIDDEN)
        words[~allowed, 0] |= descriptors.FORBIDDEN
        tables[f"descriptors{level}"] = words
    return analysis


def gaussian_stack(image: Array, height: int, wrap: Wrap) -> list[Array]:
    """A pyramid that is never subsampled (Lefebvre and Hoppe 2005, section 3.2)."""
    stack = [image]
    for level in range(height):
        stack.append(blur(stack[-1], 1 << level, wrap))
    return stack


def _permissions(material: Material, working: int) -> tuple[Array, Array | None]:
    """Which working texels may be copied, and the randomness that the user gave each."""
    width, height = material.layout.size
    usable = material.usable()
    if usable is None:
        usable = np.ones((-(-height >> working), -(-width >> working), 1), bool)
    else:
        usable = fold(usable, 1 << working, np.minimum)
    if not usable.any():
        raise _nothing_to_sample(material, 1 << working)
    if (painted := material.painted("source_randomness")) is None:
        return usable, None
    freedom = fold(material.layout.pack(painted), 1 << working, np.minimum)
    freedom[freedom < 8] = 0  # black, as JPEG leaves it
    # What must stay whole is placed whole, and is kept from being copied in part anywhere else.
    rest = usable & (freedom > 0)
    return rest if spread(rest, 8, np.minimum).mean() > 0.05 else usable, freedom


def _nothing_to_sample(material: Material, side: int) -> InputError:
    masks = [
        p.name for role in ("sample_mask", "inpaint") for p in material.images.roles.get(role, ())
    ]
    return InputError(
        f"{' with '.join(masks) or 'the painted mask'} leaves nothing to sample; "
        f"make an area of at least {side}×{side} pixels white"
    )


def _allowed(material: Material, summary: Summary, usable: Array, level: int) -> Array:
    """The texels that a sample may point at: all that it will come to cover must be usable."""
    finest, texel = 1 << summary.finest, 1 << summary.working
    footprint = 1 << level >> 1
    clearance = summary.clearance(level, bool(material.holes))
    factor = 1 << (summary.shift(level) - summary.working)

    def within(margin: int, rim: int) -> Array:
        allowed = usable[..., 0].copy()
        if summary.restricted:
            allowed = spread(usable, -(-margin // texel), np.minimum, summary.wrap)[..., 0].copy()
        # The faint tails of the feather may run past the rim, where the last pixel is repeated.
        border = max(1, rim // texel)
        if not summary.wrap[0]:
            allowed[:, :border] = allowed[:, -border:] = False
        if not summary.wrap[1]:
            allowed[:border] = allowed[-border:] = False
        return fold(allowed, factor, np.minimum)

    allowed = within(clearance, footprint + summary.feather * finest // 2)
    if not allowed.any() and level > summary.finest:
        # Too narrow for so coarse a level; the finer ones will keep to it.
        allowed = fold(usable[..., 0], factor, np.maximum)
    if not allowed.any():
        raise _nothing_to_sample(material, 2 * (clearance + texel) + factor * texel)
    return allowed


def _guide(material: Material, working: int) -> tuple[Coding | None, Array | None]:
    """What the target is compared with, as four channels from 0 to 255."""
    if material.guide == "transfer":
        pixels, factor = thinned(material.layer(None).atlas, working)
        grey = shrink(grey_bytes(rgb_bytes(pixels)), factor)
        # Only broad tones are compared, which leaves the texture its own detail.
        grey = smooth(grey, 1)
        grey = (grey - grey.min()) * np.float32(255 / max(np.ptp(grey), 1))
        return None, np.pad(grey, ((0, 0), (0, 0), (0, 3)))
    if material.guide and (painted := material.painted("labels")):
        colours, factor = thinned(material.layout.pack(painted), working)
        inside = colours
        if len(painted) > 1 or not material.layout.whole:
            shortest = min(image.shape[1] for image in painted)
            inside = np.concatenate([stretch(i, (shortest, len(i))) for i in painted])
        coding = learn_coding(inside)
        return coding, shrink(coding.encode(colours), factor)
    return None, None

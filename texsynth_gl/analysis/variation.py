"""How the exemplar differs from place to place, which the texture imitates at every larger scale.

The picture is blurred until only its blotches are left, and split into three principal components,
its "shades". The strongest shade says what is where, such as rock or grass, and steers the choice
of patches. All three may also drift as tone. engine/controls/variation.py does both.
"""

import math

import numpy as np
from msgspec.structs import replace

from texsynth_gl.analysis.automatic import Choices, is_steered
from texsynth_gl.analysis.channels import principal_axes
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.image.filters import Wrap, blur, shrink, stretch
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array, white
from texsynth_gl.material.material import Material
from texsynth_gl.rules import DEVIATION, FIELD_LIMIT, Costs, Variation

_BLOTCH = 1 / 20  # the blur's standard deviation, as a share of the exemplar's side
_STEERING = 8000  # a patch that is one deviation off then costs as much as two bad seams
_PLAIN_TO_SEE = 0.26  # blotches with this share of all contrast get the full steering
_BETWEEN_EXEMPLARS = 30000  # so that regions hold even against a much better fit
_EXAGGERATION = 1.5  # the field asks for too much, since the patches give only a part of it
_RAREST = 0.07  # but never for the extremes, which only one spot of the exemplar has
_TWINS_APART = 0.46  # of the exemplar's side
_TAIL = 0.1  # the darkest and lightest tenths of an area stand for its two things
# `drift` and `levelling` of `Variation`. New blotches need grain to hide in. Planks, which have one
# shade each, and smooth pictures keep their own blotches, and drift only gently and broadly.
_TONE, _GENTLE_TONE = (76, 64), (25, 0)


def smaller_patches(material: Material, choices: Choices) -> Choices:
    """Smaller patches for plain grain, which hides seams best. They follow the variation more
    closely, and are harder to recognise when they recur."""
    fixed = material.settings.feature_size or is_steered(material) or material.known is not None
    if fixed or not choices.feather or choices.smooth:
        return choices
    level = choices.coarsest
    across, down = (max(round(0.8 * (side >> level)), 2) << level for side in choices.patch)
    return choices._replace(patch=(across, down))


def added(analysis: Analysis, material: Material, channels: Array) -> Analysis:
    """`analysis` with the variation's rules and table `shades`, from the working image `channels`.

    Nothing is added where the texture has no freedom to vary: a guide says what goes where, a
    hole's filling must match its photo, and a trim's bands must stay as they are.
    """
    summary, usable = analysis.summary, analysis.tables["usable"]
    ribbons, layout = summary.rules.ribbons, material.layout
    trim = summary.lattice and any(summary.lattice.comes_once(summary.size))
    if not ribbons or trim or material.guide or (material.holes and not material.settings.extend):
        return analysis
    colours, counted = shrink(channels, 2), shrink(usable, 2) == 1
    if (layer := material.layer(None)).opacity:  # a cut-out's gaps have no tone
        shown = stretch(layer.atlas[..., -1:], usable.shape[1::-1]) > white(layer.atlas.dtype) / 2
        counted &= shrink(shown, 2) == 1
    if counted.sum() < 3:
        return analysis
    sources = np.zeros(counted.shape, np.int64)
    for piece in layout.pieces:
        sources[piece.place.grid_cells(1 << summary.site_level).within()] = piece.source
    mixed = np.unique(sources[counted])
    for source in mixed:  # what sets whole exemplars apart is no blotch
        colours -= (sources == source) * colours[((sources == source) & counted)[..., 0]].mean(0)

    side = min(min(size) for size in layout.sizes)
    blotches = _blurred(colours, counted, _BLOTCH * side / (1 << summary.site_level), summary.wrap)
    axes = principal_axes(blotches[counted[..., 0]], 3)
    shades, inside = blotches @ axes, counted[..., 0]
    deviations = shades[inside].std(0)
    shades /= np.maximum(deviations, 1e-3)  # a flat picture's rounding errors stay small
    fine = (colours @ axes)[inside]
    shading = [_shading(fine[:, n], shades[inside][:, n]) for n in range(3)]

    if len(mixed) > 1:  # each exemplar is one step, and gets an equal share of the texture
        content = np.searchsorted(mixed, sources) * (6 / (len(mixed) - 1)) - 3
        wanted = np.floor(_ranks(1) * len(mixed)) * (6 / (len(mixed) - 1)) - 3
        steering = _BETWEEN_EXEMPLARS * (len(mixed) - 1) ** 2 / 36
    else:
        # A landmark is cut down to the usual range. Nothing would ever ask for it otherwise.
        content = shades[..., :1].clip(*np.quantile(shades[inside][:, 0], (_RAREST, 1 - _RAREST)))
        wanted = np.quantile(content[counted], _ranks(_EXAGGERATION))
        visible = (
            deviations[0]
            * content[counted].std()
            / max(np.sqrt(colours[inside].var(0).sum()), 1e-3)
        )
        steering = _STEERING * min(visible / _PLAIN_TO_SEE, 1) ** 2
        if summary.smooth:  # without grain to hide them, seams need the best fit more
            steering /= 4
        if ribbons.kind in ("joints", "things"):
            # So do shapes that must line up. A photo that doesn't tile has no patches to spare.
            steering *= all(summary.wrap) / 2
    drift, levelling = _GENTLE_TONE if ribbons.planks or summary.smooth else _TONE
    rules = Variation(
        side=side,
        regions=len(mixed) > 1,
        steering=0 if ribbons.lanes else min(round(steering), 1 << 16),
        wanted=tuple(_as_bytes(wanted).tolist()),
        shading=(round(100 * shading[0]), round(100 * shading[1]), round(100 * shading[2])),
        drift=drift,
        levelling=levelling,
    )
    ribbons = replace(ribbons, costs=_against_twins(ribbons.costs, rules, summary.patch))
    summary = replace(summary, rules=replace(summary.rules, layout=ribbons, variation=rules))
    return Analysis(summary, {**analysis.tables, "shades": _as_bytes(np.dstack([content, shades]))})


def _against_twins(costs: Costs, rules: Variation, patch: Pair) -> Costs:
    """Steering asks neighbours for like patches, so twins must cost more. They must also lie as far
    apart among small patches as among large ones."""
    reach = round(256 * _TWINS_APART * rules.side / max(patch))
    twin = costs.twin * (1 + 1.5 * min(4 * rules.steering / _STEERING, 1))
    return replace(costs, twin=round(twin), twin_reach=min(max(reach, costs.twin_reach), 512))


def _ranks(gain: float) -> Array:
    """The normal distribution's share below each of some even steps of the field, times `gain`."""
    steps = np.linspace(-FIELD_LIMIT, FIELD_LIMIT, 33)
    return np.array([(1 + math.erf(gain * step / math.sqrt(2))) / 2 for step in steps])


def _as_bytes(deviations: Array) -> Array:
    return np.rint(deviations * DEVIATION).clip(-127, 127).astype(np.int8)


def _blurred(image: Array, counted: Array, deviation: float, wrap: Wrap) -> Array:
    """A nearly Gaussian blur of the `counted` texels alone."""
    total = np.dstack([image * counted, counted]).astype(np.float32)
    step = max(1, round(1.22 * deviation))  # steps that halve down to 1 add up to that deviation
    while step:
        total, step = blur(total, step, wrap), step // 2
    return total[..., :-1] / (total[..., -1:] + 1e-4)


def _shading(values: Array, shade: Array) -> float:
    """How far a shade is one thing in other tones (1), and not another mixture of things (0).

    The texels are sorted into thirds by their `shade`. Where a stain darkens a wall, the darkest
    and the lightest `values` both move from one third to the next. Where there are just more dots
    on a plain ground, or more rock among grass, the values at one end stay where they were. Tone
    that drifted there would stain the ground, or turn rocks purple.
    """
    thirds = np.array_split(values[np.argsort(shade, kind="stable")], 3)
    ends = np.diff([np.quantile(third, (_TAIL, 1 - _TAIL)) for third in thirds], axis=0)
    return float(np.clip(ends.min(1).sum() / max(thirds[2].mean() - thirds[0].mean(), 1e-3), 0, 1))

"""What may be copied: the user's masks as tables, and the clearance that samples keep from them."""

import numpy as np

from texsynth_gl.analysis.result import Summary
from texsynth_gl.errors import InputError
from texsynth_gl.image.filters import fold, spread
from texsynth_gl.image.geometry import size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material


def permissions(material: Material, working: int) -> tuple[Array, Array | None]:
    """The tables `usable` and `freedom`, each (rows, columns, 1) at level `working`.

    `usable` says which texels may be copied. `freedom` is the user's source randomness as bytes,
    where 0 marks what must stay whole, or None if there is none. Raises InputError if nothing may
    be copied.
    """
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
    # What must stay whole is placed whole, so no patch may copy a part of it, unless that would
    # leave too little room for patches.
    rest = usable & (freedom > 0)
    return rest if spread(rest, 8, np.minimum).mean() > 0.05 else usable, freedom


def _nothing_to_sample(material: Material, side: int) -> InputError:
    """The error for a material with no usable square of `side` pixels, naming the likely cause."""
    roles = material.images.roles
    masks = [mask.name for role in ("sample_mask", "inpaint") for mask in roles.get(role, ())]
    if not masks and not material.holes and not material.settings.painted("sample_mask"):
        thinnest = min(material.images.exemplars, key=lambda picture: min(picture.size))
        drop = [f"`{name}`" for name in ("flips", "turns") if getattr(material.settings, name)]
        drop += ["the other exemplars"] * bool(material.images.exemplars[1:])
        return InputError(
            f"{thinnest.name} is too thin at {size_text(thinnest.size)}; use one of at least "
            f"{side} pixels each way" + (f", or drop {' and '.join(drop)}" if drop else "")
        )
    return InputError(
        f"{' with '.join(masks) or 'the painted mask'} leaves nothing to sample; "
        f"make an area of at least {side}×{side} pixels white"
    )


def allowed(material: Material, summary: Summary, usable: Array, level: int) -> Array:
    """(rows, columns): the texels of `level`'s tables that a sample may point at.

    All that the sample will come to cover, with its feather, must be `usable`.
    """
    finest, texel = 1 << summary.finest, 1 << summary.working
    footprint = 1 << level >> 1
    clearance = summary.clearance(level, bool(material.holes))
    factor = 1 << (summary.shift(level) - summary.working)

    def within(margin: int, rim: int) -> Array:
        """The texels at least `margin` pixels from what is unusable, and `rim` from an edge."""
        texels = usable[..., 0].copy()
        if summary.restricted:
            texels = spread(usable, -(-margin // texel), np.minimum, summary.wrap)[..., 0].copy()
        # The faint tails of the feather may run past the rim, where the last pixel is repeated.
        border = max(1, rim // texel)
        if not summary.wrap[0]:
            texels[:, :border] = texels[:, -border:] = False
        if not summary.wrap[1]:
            texels[:border] = texels[-border:] = False
        return fold(texels, factor, np.minimum)

    texels = within(clearance, footprint + summary.feather * finest // 2)
    if not texels.any() and level > summary.finest:
        # The usable area is too narrow for so coarse a level. The finer levels will keep inside it.
        texels = fold(usable[..., 0], factor, np.maximum)
    if not texels.any():
        raise _nothing_to_sample(material, 2 * (clearance + texel) + factor * texel)
    return texels

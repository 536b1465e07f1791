"""Labels, or tones for transfer, as tables beside those of the colours."""

import numpy as np

from texsynth_gl.analysis.appearance import descriptors
from texsynth_gl.analysis.appearance.channels import (
    thinned,
)
from texsynth_gl.analysis.result import Summary
from texsynth_gl.image.colours import grey_bytes, rgb_bytes
from texsynth_gl.image.filters import gaussian_stack, shrink, smooth, stretch
from texsynth_gl.image.picture import Array
from texsynth_gl.material.labels import Coding, learn_coding
from texsynth_gl.material.material import Material


def describe(
    material: Material, summary: Summary, usable: Array
) -> tuple[Coding | None, dict[str, Array]]:
    working, height = summary.working, summary.coarsest - summary.working
    coding, guide = _guide(material, working)
    stack = [np.rint(g).astype(np.uint8) for g in gaussian_stack(guide, height + 1, summary.wrap)]
    look = stack[max(height - 1, 0)]
    tones = np.quantile(look[usable[..., 0], 0], np.linspace(0, 1, 256), method="nearest")
    tables = {"look_guide": look, "tones": tones.reshape(1, 256, 1)}
    for level in summary.levels:
        factor = 1 << (summary.shift(level) - working)
        labels = descriptors.subsample(stack[max(level - working, 1)], factor)
        step = max(1, 1 << (level - summary.shift(level)) >> 1)
        tables[f"guide{level}"] = descriptors.corners(labels, step, summary.wrap)
    return coding, tables


def _guide(material: Material, working: int) -> tuple[Coding | None, Array]:
    """What the target is compared with, as four channels from 0 to 255."""
    if material.guide == "transfer":
        pixels, factor = thinned(material.layer(None).seen.atlas, working)
        grey = shrink(grey_bytes(rgb_bytes(pixels)), factor)
        # Only broad tones are compared, which leaves the texture its own detail.
        grey = smooth(grey, 1)
        grey = (grey - grey.min()) * np.float32(255 / max(np.ptp(grey), 1))
        return None, np.pad(grey, ((0, 0), (0, 0), (0, 3)))
    painted = material.painted("labels")
    assert painted
    colours, factor = thinned(material.layout.pack(painted), working)
    inside = colours
    if len(painted) > 1 or not material.layout.whole:
        shortest = min(image.shape[1] for image in painted)
        inside = np.concatenate([stretch(i, (shortest, len(i))) for i in painted])
    coding = learn_coding(inside)
    return coding, shrink(coding.encode(colours), factor)

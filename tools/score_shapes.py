"""Prints each kind's best proposal for some pictures: score_shapes.py PICTURE...

A cell holds the evidence, the share that cuts keep whole, and the score. The limits in
texsynth_gl/analysis/shapes were set from this table: each kind's evidence is scaled to be 1 half
way between pictures that show the kind and pictures that don't. A second row has the picture at
three quarters of its size and turned a little, which should change no number much. Light is not
evened here, and lattices are not sought.
"""

import sys

import numpy as np
from PIL import Image

from texsynth_gl.analysis.channels import project, standardised
from texsynth_gl.analysis.shapes import selection
from texsynth_gl.analysis.shapes.segmentation import Picture
from texsynth_gl.image.filters import NO_WRAP


def scores(photo: Image.Image) -> str:
    channels = standardised(project(np.asarray(photo, np.float32), 4))
    picture = selection.at_one_size(Picture(channels, None, NO_WRAP, 2 * min(photo.size) // 5), 1)
    cells = []
    for kind, (propose, most) in selection.KINDS.items():
        tried = [(one, selection.share_kept_whole(one, picture)) for one in propose(picture)]
        score, evidence, whole = max(
            (most * selection.belief(one) * whole, one.evidence, whole) for one, whole in tried
        )
        cells.append(f"{kind} {evidence:5.2f} {whole:4.0%} {score:4.2f}")
    return " | ".join(cells)


if __name__ == "__main__":
    for file in sys.argv[1:]:
        photo = Image.open(file).convert("RGB")
        turned = photo.rotate(3, Image.Resampling.BICUBIC)
        width, height = photo.size
        inside = width / 25, height / 25, width * 24 / 25, height * 24 / 25
        changed = turned.resize((width * 3 // 4, height * 3 // 4), box=inside)
        print(file, scores(photo), scores(changed), sep="\n  ")

"""The canvas's picture with no window around it."""

import numpy as np

from texsynth_gl.viewer.views.camera import Camera
from texsynth_gl.viewer.views.thumbnails import Backdrop


def frame(canvas, texture, shading, camera):
    canvas.update(texture, shading, camera, Backdrop(canvas._context).of(texture))
    image = canvas.compositor.image
    return np.frombuffer(image.read(), np.uint8).reshape(image.height, image.width, 4)[..., :3]


def shown(canvas, texture, shading, side=96, centre=None):
    camera = Camera(centre or (side / 2, side / 2), 1.0, (side, side))
    picture = frame(canvas, texture, shading, camera)
    while not canvas.complete:
        picture = frame(canvas, texture, shading, camera)
    return picture.astype(int)

"""A ground plane out to the horizon, asking for texels as a ray tracer would.

python examples/ground_plane.py assets/leaves.png ground.png
"""

import argparse

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from texsynth_gl import Texture

WIDTH, HEIGHT = 960, 440
HORIZON = 70
EYE_HEIGHT = 330.0  # in pixels of the texture
FOCAL_LENGTH = 520.0
COARSEST_LEVEL = 5
HAZE_DISTANCE = 4200.0
HAZE, ZENITH = np.array([214, 219, 224]), np.array([128, 165, 214])


def as_rgb(values: NDArray[np.generic]) -> NDArray[np.float64]:
    white = 1 if values.dtype.kind == "f" else np.iinfo(values.dtype.name).max
    return values[:, [0, 1, 2] if values.shape[1] > 2 else [0, 0, 0]].astype(float) * 255 / white


def draw(texture: Texture) -> NDArray[np.uint8]:
    # Two rays each way for a pixel.
    across = np.arange(2 * WIDTH) / 2 - WIDTH / 2
    down = np.arange(2 * HEIGHT) / 2 - HORIZON + 0.25
    sky = np.clip(-down / HORIZON, 0, 1)[:, None, None]
    picture = np.repeat(HAZE + (ZENITH - HAZE) * sky, len(across), 1)
    for row in np.flatnonzero(down > 0):
        distance = EYE_HEIGHT * FOCAL_LENGTH / down[row]
        clearness = np.exp(-((distance / HAZE_DISTANCE) ** 2))
        if clearness < 0.004:
            continue
        # The mipmap level whose texels are about as far apart as neighbouring rays land.
        footprint = np.sqrt(distance / FOCAL_LENGTH * distance / down[row]) / 2
        level = int(np.clip(np.log2(footprint) + 0.5, 0, COARSEST_LEVEL))
        points = np.column_stack(
            [across * distance / FOCAL_LENGTH, np.full(len(across), -distance)]
        )
        colours = as_rgb(texture.sample(points / 2**level, level))
        picture[row] = HAZE + (colours - HAZE) * clearness
    return picture.reshape(HEIGHT, 2, WIDTH, 2, 3).mean((1, 3)).clip(0, 255).astype(np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw a ground plane out to the horizon.")
    parser.add_argument("exemplar")
    parser.add_argument("output")
    arguments = parser.parse_args()
    texture = Texture(arguments.exemplar)
    Image.fromarray(draw(texture)).save(arguments.output)
    stats = texture.sample_stats
    print(f"{stats.requested} texels requested, {stats.ratio:.1f} computed for each")


if __name__ == "__main__":
    main()

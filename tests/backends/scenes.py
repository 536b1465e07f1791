"""Real work for drivers: every released scene, and new textures with every kind of control."""

import numpy as np

from tests.api import test_released
from tests.api.released import results
from tests.engine import test_determinism
from tests.samples import asset_path
from texsynth_gl import Feature, Texture

FEATURES = [Feature((122, 115), (x, 90), 24) for x in (40, 130, 220)]
NAMES = ["three features", *test_determinism.CASES, *test_released.HASHED]


def renderer(name):
    """A function that renders the scene's windows afresh with a back end, as a list of arrays."""
    cases = [{"size": (260, 180), "origin": (-40, -20)}]
    if name in test_released.HASHED:
        scene, cases = test_released.opened(name), test_released.HASHED[name]["cases"]
    elif name in test_determinism.CASES:
        scene = test_determinism.case(name)
    else:
        scene = Texture(asset_path("cells"), features=FEATURES)

    def render(backend):
        made = (results(scene.replace(backend=backend), case) for case in cases)
        return [pixels for layers in made for pixels in layers.values()]

    return render


def same(found, right):
    """Whether two lists of arrays agree. A driver may round floats its own way."""
    return all(
        np.allclose(a, b, 1e-4, 1e-5) if b.dtype.kind == "f" else np.array_equal(a, b)
        for a, b in zip(found, right, strict=True)
    )

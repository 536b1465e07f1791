"""How a stored scene's results are boiled down to the hashes in tests/fixtures/*.json.

It uses the public API alone, so that the release which wrote a scene can run it too.
"""

import hashlib

import numpy as np


def digest(array):
    array = np.ascontiguousarray(array)
    return hashlib.sha256(f"{array.shape}{array.dtype.str}".encode() + array.data).hexdigest()[:16]


def results(texture, case):
    """A case has a window's `size`, `origin` and `level`, and `options` that change the scene."""
    texture = texture.replace(**case.get("options", {}))
    window, level = (case["size"], case["origin"]), case.get("level", 0)
    maps = {
        name or "color": texture.render(*window, level=level, map=name)
        for name in (None, *texture.maps)
    }
    if not case.get("coords", True):  # overlays have none
        return maps
    return {"coords": texture.coords(*window, level=level), **maps}

"""Order-independent texels on demand, through a cache (Wei and Levoy 2003, 3.2 and 3.4)."""

from collections import OrderedDict

import numpy as np
from numpy.typing import ArrayLike

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array
from texsynth_gl.methods.order_independent import Synthesizer
from texsynth_gl.methods.parameters import MAX_POSITION, OrderIndependent, is_whole

# Points far apart share nothing, and each needs thousands of texels while it is worked out.
POINTS_AT_ONCE = 16
MISSING = -1


class TexelCache:
    """A source of scattered texels, which keeps the `capacity` most recently used.

    Answers equal `method_coords`, whatever the order and the capacity. `computed` / `requested`
    is the paper's computation ratio.
    """

    def __init__(
        self, method: OrderIndependent, pixels: Array, *, seed: int, capacity: int = 65536
    ) -> None:
        if not is_whole(capacity) or capacity < 0:
            raise InputError(f"capacity is {capacity!r}, but must be a whole number from 0 up")
        self.capacity = capacity
        self.requested = self.computed = 0
        self._synthesizer = Synthesizer(method, pixels, seed=seed)
        self._steps = _pack(self._synthesizer.offsets)
        self._texels: OrderedDict[tuple[int, int, int], int] = OrderedDict()

    def __len__(self) -> int:
        return len(self._texels)

    def coords(self, points: ArrayLike) -> Array:
        """The exemplar's x, y for each of the (N, 2) whole-number `points`."""
        positions = np.asarray(points)
        whole_pairs = positions.dtype.kind in "iu" and positions.shape[1:] == (2,)
        if not whole_pairs or np.any((positions < -MAX_POSITION) | (positions > MAX_POSITION)):
            raise InputError(f"points must be (N, 2) whole numbers within ±{MAX_POSITION}")
        keys = _pack(positions.astype(np.int64))
        texels = np.empty(len(keys), np.int32)
        for start in range(0, len(keys), POINTS_AT_ONCE):
            batch = slice(start, start + POINTS_AT_ONCE)
            texels[batch] = self._request(keys[batch])
        self.requested += len(keys)
        return self._synthesizer.levels[-1].coords[texels]

    def _request(self, keys: Array) -> Array:
        """The finest level's exemplar indices at packed positions. Then trims the cache."""
        texels = self._level(len(self._synthesizer.levels) - 1, keys)
        # Evicting only now means that no texel is computed twice for one request.
        while len(self._texels) > self.capacity:
            self._texels.popitem(last=False)
        return texels

    def _level(self, level: int, keys: Array) -> Array:
        """The exemplar indices of a level's last generation, at packed positions of any shape.

        The first loop goes back through the generations, listing the texels that the cache lacks;
        their neighbourhoods are what the generation before must supply. The second loop makes those
        texels, oldest generation first.
        """
        if level == 0:
            return self._synthesizer.noise(_unpack(keys.ravel())).reshape(keys.shape)
        plan = []
        for generation in reversed(range(self._synthesizer.generations)):
            wanted, inverse = np.unique(keys, return_inverse=True)
            texels = self._look_up(level, generation, wanted)
            missing = wanted[texels == MISSING]
            plan.append((generation, missing, texels, inverse.reshape(keys.shape)))
            if not len(missing):
                break
            keys = missing[:, None] + self._steps
        plan.reverse()

        positions = _unpack(np.concatenate([missing for _, missing, _, _ in plan]))
        if not len(positions):
            return texels[plan[0][3]]
        above = self._level(level - 1, _pack(positions // 2)[:, None] + self._steps)
        around, start = None, 0
        for generation, missing, texels, inverse in plan:
            rows = slice(start, start + len(missing))
            made = self._synthesizer.generate(level, positions[rows], above[rows], around)
            texels[texels == MISSING] = made
            names = [(level, generation, key) for key in missing.tolist()]
            self._texels.update(zip(names, made.tolist(), strict=True))
            self.computed += len(made)
            around, start = texels[inverse], rows.stop
        return texels[inverse]

    def _look_up(self, level: int, generation: int, keys: Array) -> Array:
        """The cached index for each key, or MISSING. A hit counts as a use."""
        texels = []
        for key in keys.tolist():
            name = level, generation, key
            texels.append(self._texels.get(name, MISSING))
            if texels[-1] != MISSING:
                self._texels.move_to_end(name)
        return np.array(texels, np.int32)


def _pack(positions: Array) -> Array:
    """One integer for each position, such that adding keys adds positions."""
    return (positions[:, 1] << 32) + positions[:, 0]


def _unpack(keys: Array) -> Array:
    """The (N, 2) positions that `_pack` made these keys from."""
    y = (keys + (1 << 31)) >> 32
    return np.stack([keys - (y << 32), y], axis=1)

"""Choosing patches: shaders/place.frag and settle.frag. Arrays are (cells, tries, ...)."""

import numpy as np

from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.layout.constraints import ROW
from texsynth_gl.engine.layout.inputs import RANKS, RING, Placing
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

_R2 = np.array([0xC13FA9A9, 0x91E10DA5], np.uint32)
_PLACED, _IN_PHASE = 1 << 16, 82
_BATCH = 64  # cells, whose tries stay in the processor's cache


def place(
    placing: Placing, ribbons: Array, courses: Array, cells: Pair, wishes: Array | None
) -> Array:
    chosen = np.zeros((cells[1] + 2, cells[0] + 2, 4), np.int32)  # with a rim that is never placed
    for turn, (across, along) in enumerate(RANKS):
        columns, rows = (
            np.flatnonzero(axis[1, :count, 3] & 3 == rank)
            for axis, count, rank in zip((ribbons, courses), cells, (across, along), strict=True)
        )
        x, y = (grid.ravel() for grid in np.meshgrid(columns, rows))
        found = []
        for n in range(0, len(x), _BATCH):
            some = x[n : n + _BATCH], y[n : n + _BATCH]
            batch = _Turn(placing, chosen, (ribbons, courses), *some)
            if wishes is not None:
                batch.sift(wishes[:, :ROW], some[1] * cells[0] + some[0])
            found.append(batch.best(turn))
        if found:
            chosen[y + 1, x + 1] = np.concatenate(found)
    return chosen[1:-1, 1:-1]


class _Turn:
    """Some cells whose turn it is, and the patches that they try."""

    def __init__(
        self, placing: Placing, chosen: Array, tables: tuple[Array, Array], x: Array, y: Array
    ) -> None:
        self._placing, self._atlas, self._chosen = placing, placing.atlas, chosen
        across, along = tables[0][:, x], tables[1][:, y]
        self._centre = across[0] + along[0]
        self._ring = [chosen[y + 1 + dy, x + 1 + dx] for dx, dy in RING]
        groups = tables[0][2, across[1, :, 3] >> 2], tables[1][2, along[1, :, 3] >> 2]
        self._first, self._count = (np.stack([g[:, i] for g in groups], 1) for i in (0, 1))
        number = packing.wrap_once(across[1, :, 2] + along[3, :, 0], tables[0][3, 0, 0])
        self._bits = hashing.hash_at(number, along[1, :, 2], placing.salt)
        self._corner = across[1, :, :2] + along[1, :, :2]
        self._tried, self._sides = self._drawn(0), np.full((len(x), 1), 15)
        self._costs = self._unusable(self._tried)

    def _unusable(self, tried: Array) -> Array:
        x, y = np.moveaxis(tried >> self._placing.shift, -1, 0)
        return self._placing.sites[y, x, 0].astype(np.int32) * self._placing.penalties[2] >> 8

    def sift(self, listed: Array, cells: Array) -> None:
        """Make each try the one of several that best suits its cell's wishes."""
        placing, heads = self._placing, listed[np.divmod(cells, ROW)]
        self._sides, asking = heads[:, 2:3], np.flatnonzero(heads[:, 1])
        if placing.offers is None or not len(asking):
            return
        drawn = np.stack([self._drawn(draw)[asking] for draw in range(placing.draws)], 1)
        costs, (shift, labels) = self._unusable(drawn), placing.offered
        offers, width = placing.offers.view("<u4").ravel(), placing.offers.shape[1]
        for own, centres, (first, count) in zip(costs, drawn, heads[asking, :2], strict=True):
            wishes = listed[np.divmod(np.arange(first, first + count), ROW)]
            x, y = (
                packing.wrap_once(centres[..., i].ravel() + wishes[:, i, None], period).clip(
                    0, size - 1
                )
                >> shift
                for i, (size, period) in enumerate(
                    zip(self._atlas.size, self._atlas.period, strict=True)
                )
            )
            seen = offers.take((y + labels * (wishes[:, 3:] & 1)) * width + x)
            squares = np.zeros(seen.shape, np.int32)
            for byte in range(4):
                gaps = seen.view(np.uint8)[:, byte::4] - (wishes[:, 2:3] >> 8 * byte & 255)
                squares += gaps * gaps
            own += (squares * (wishes[:, 3:] >> 1) >> 4).sum(0, np.int32).reshape(own.shape)
        best = costs.argmin(1)[:, None]
        self._tried[asking] = np.take_along_axis(drawn, best[..., None], 1)[:, 0]
        self._costs[asking] = costs.min(1)

    def _onward(self, peer: Array) -> Array:
        return peer[:, None, :2] + self._centre[:, None, :2]

    def _drawn(self, draw: int) -> Array:
        placing, atlas, bits, corner = self._placing, self._atlas, self._bits, self._corner
        count = 4 * placing.tries**2
        steps = _R2 * np.arange(draw * count, (draw + 1) * count, dtype=np.uint32)[:, None]
        shares = (np.stack([bits, hashing.scramble(bits)], 1)[:, None] + steps >> 17).astype(
            np.int32
        )
        sides = np.array(placing.room, np.int32)
        tried = corner[:, None] + (shares[..., :1] * sides[:2] + shares[..., 1:] * sides[2:] >> 15)
        onward = np.zeros(tried.shape[:2], bool)
        for n in range(placing.first_onward, 4):
            onward[:, n] = placed = self._ring[n][:, 3] >= _PLACED
            tried[placed, n] = self._onward(self._ring[n])[placed, 0]
        tried = atlas.wrapped(tried)
        if atlas.drift is not None:
            wanted = self._centre[:, None, 2:]
            error = atlas.error(tried, wanted)
            moved = atlas.snapped(tried, error)
            moved = atlas.snapped(moved, atlas.error(moved, wanted))
            stays = onward & (np.abs(error).max(2) < _IN_PHASE)
            tried = np.where(stays[..., None], tried, moved)
        return atlas.inside(tried)

    def _border(self, points: Array, side: int) -> Array:
        placing, table = self._placing, self._placing.borders
        move = np.array(placing.halves[side & 2 :][:2], np.int32) * (2 * (side & 1) - 1)
        texels = self._atlas.inside(points + move) >> placing.shift
        rows = texels[..., 1] + len(table) // 2 * (side >> 1)
        words = table.reshape(-1, 4).take(rows * table.shape[1] + texels[..., 0], 0)
        return words.view(np.int8).astype(np.int32)

    def _apart(self, other: Array) -> list[Array]:
        gaps = []
        for axis, (period, per_side) in enumerate(
            zip(self._atlas.period, self._placing.per_side, strict=True)
        ):
            gap = self._tried[..., axis] - other[..., axis] + (period >> 1)
            gaps.append(np.abs(packing.wrap_once(gap, period) - (period >> 1)) * per_side >> 8)
        return gaps

    def _overlap(self, peer: Array) -> Array:
        x, y = self._apart(np.stack(packing.unpack(peer[:, None, 2]), -1))
        return np.maximum(256 - x, 0) * np.maximum(256 - y, 0) >> 8

    def best(self, turn: int) -> Array:
        """Each cell's texel."""
        placing, tried = self._placing, self._tried
        twin, landmark, reuse, same_piece = placing.repeats
        unchanged, central, _ = placing.penalties
        x, y = np.moveaxis(tried >> placing.shift, -1, 0)
        site = placing.sites[y, x].astype(np.int32)
        costs, landmarks = self._costs, np.zeros(len(tried), np.int32)
        for side, peer in enumerate(self._ring):
            if not (placed := peer[:, 3:] >= _PLACED).any():
                continue
            landmarks |= peer[:, 3]
            gaps = self._apart(self._atlas.wrapped(self._onward(peer)))
            across, down = (np.clip((294 - gap) * 13 >> 2, 0, 256) for gap in gaps)
            cost = (across * down >> 8) * self._overlap(peer) * (twin >> 4) >> 12
            cost += (np.maximum(*gaps) < 64) * unchanged
            if side < 4:
                own, wanted = self._border(tried, side), self._border(self._onward(peer), side)
                mismatch = np.einsum("ijk,ijk->ij", own, 3 * own - 8 * wanted) >> 2
                cost += mismatch * (self._sides >> side & 1)
            costs += cost * placed
        later = np.zeros((len(tried), 1), bool)
        for rank in np.array(RANKS[:turn]):
            exists = ((rank == 2) | (rank < self._count - 1)).all(1, keepdims=True)
            column, row = (self._first + np.minimum(rank, self._count - 1) + 1).T
            peer = self._chosen[row, column] * exists
            later |= exists
            alike = site[..., 3] == (peer[:, 3:] >> 8 & 255)
            costs += ((self._overlap(peer) * reuse >> 8) + alike * same_piece) * exists
        costs += later * (site[..., 1] * central >> 8)
        costs += (site[..., 2] & landmarks[:, None] != 0) * landmark
        index = np.arange(len(tried)), costs.argmin(1)
        source, site = tried[index], site[index]
        held = site[:, 2] | site[:, 3] << 8 | _PLACED
        return np.column_stack([source - self._centre[:, :2], packing.pack(*source.T), held])

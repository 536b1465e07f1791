"""Choosing a patch for each cell: quilting (Efros and Freeman 2001) in nine turns.

In each turn, place.frag tries patches for one cell of every group of 3×3, and place_settle.frag
keeps the cheapest. layout/placing.py makes the tables. A new cost goes into `_Turn.best` here and
into `main` of place.frag, and its numbers into `PlaceParameters`.
"""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.gl.targets import RenderTarget
from texsynth_gl.engine.passes.atlas import AtlasGeometry, Four, noise_atlas, padded, table
from texsynth_gl.engine.passes.variant import Program, Variant, noise
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

# The column and row, within its group, of the cell that each turn places.
RANKS = (0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, 1), (0, 2), (1, 2), (2, 2)
# A cell's neighbours: the four that share a border with it, and then the diagonal ones.
RING = (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)
R2 = np.array([0xC13FA9A9, 0x91E10DA5], np.uint32)  # steps that spread any run of tries evenly
PLACED = 1 << 16  # the flag of a cell that has its patch
IN_PHASE = 82  # in 4096ths of a turn of the lattice: less than a joint's width
RIVAL_GAP = 32  # in 256ths of a patch: one that is nearer to a rival's counts as the same
RIVAL_EDGE = 88  # and a centre that is nearer to the photo's edge is worse than a rival's
RIVAL_COST = 24000  # more than a poor match on all sides
ROW = 1024  # texels in a row of the list of constraints
NO_CONTENT = np.zeros((1, 1, 4), np.int8)  # `quarters` where nothing is steered
_NO_RIVALS = np.zeros((1, 1, 4), np.int32)
_BATCH = 64  # cells, whose tries stay in the processor's cache


class PlaceParameters(NamedTuple):
    """The uniforms of place.frag that are the same for every window.

    Costs are on a scale where unrelated patches differ by 4096 along one border.
    """

    atlas: AtlasGeometry
    sites: Array  # for a patch centred on each texel: unusable share, centrality, landmarks, piece
    borders: Array  # 16 bytes that describe a border: along ribbons, and below those across them
    shift: int  # from pixels to texels of those two
    room: Four  # the two sides, as vectors, of the area that patches come from
    halves: Four  # from a cell's centre to its next ribbon, and to its next course
    per_side: Pair  # 65536 over a patch's width and height
    first_onward: int  # the first of RING whose patch a cell may carry on
    salt: int
    repeats: Four  # `twin`, `landmark`, `reuse` and `same_piece` of rules.Costs
    penalties: tuple[int, int, int]  # its `unchanged`, `central` and `unusable`
    twin_reach: int  # also of rules.Costs
    tries: int  # a cell tries four times the square of this many patches
    draws: int  # under constraints, each try is the best of so many
    offers: Array | None  # what constraints are compared with: the atlas's look, then its labels
    offered: Pair  # the shift from pixels to texels of `offers`, and its first row of labels
    quarters: (
        Array  # like `sites`: the content of a patch's quarters, for the variation to steer by
    )
    steering: int  # the cost of being one deviation from the wanted content in all four


class PlacePass(NamedTuple):
    """A texel for each cell of `rect`. shaders/cells.glsl describes it, and the two tables."""

    rect: Rect
    placing: PlaceParameters
    ribbons: Array
    courses: Array
    constraints: Array | None  # see shaders/constraints.glsl
    wanted: Array | None  # (courses, ribbons, 4): the `quarters` that each cell should have
    rivals: Array | None = None  # (courses, ribbons, 1 to 4): other variants' patches, as words

    def on_gl(self, device: "Device") -> RenderTarget:
        rect, placing, ribbons, courses, constraints, wanted, rivals = self
        variant = PlaceVariant(placing.atlas.drift is not None, constraints is not None)
        place, settle = device.programs(variant, placing.atlas.size)
        uniforms = device.uniforms_of(placing)
        uniforms["wanted_quarters"] = device.optional(
            None if wanted is None else padded(wanted), NO_CONTENT
        )
        count = 0 if rivals is None else rivals.shape[2]
        four = None if rivals is None else padded(rivals[..., np.arange(4) % count])
        uniforms |= {"rivals": device.optional(four, _NO_RIVALS), "rival_count": count}
        if constraints is not None:
            uniforms |= {"constraints": device.upload(constraints), "cells_across": rect.width}
        cells = {"ribbons": device.upload(ribbons), "courses": device.upload(courses)}
        group_sizes = ribbons[2, :, 1], courses[2, :, 1]
        across, down = (int(np.count_nonzero(sizes)) * placing.tries for sizes in group_sizes)
        short_groups = any((sizes % 3).any() for sizes in group_sizes)
        tried, states = device.scratch((across, down)), [device.scratch(rect.size) for _ in (0, 1)]
        with device.compiling_once():
            for turn in range(len(RANKS)):  # each reads one of the states, and writes the other
                now = {**cells, "turn": turn, "chosen": states[1 - turn % 2].texture}
                place.draw(tried.framebuffer, **uniforms, **now, **_peers(turn, short_groups))
                target = states[turn % 2].framebuffer
                settle.draw(target, **now, tries=placing.tries, tried=tried.texture)
        return states[0]

    def on_numpy(self) -> Array:
        rect, placing, ribbons, courses, constraints, wanted, rivals = self
        chosen = np.zeros((rect.height + 2, rect.width + 2, 4), np.int32)  # the rim is never placed
        for turn, (across, along) in enumerate(RANKS):
            columns = np.flatnonzero(ribbons[1, : rect.width, 3] & 3 == across)
            rows = np.flatnonzero(courses[1, : rect.height, 3] & 3 == along)
            x, y = (grid.ravel() for grid in np.meshgrid(columns, rows))
            found = []
            for n in range(0, len(x), _BATCH):
                xs, ys = x[n : n + _BATCH], y[n : n + _BATCH]
                batch = _Turn(placing, chosen, (ribbons, courses), xs, ys)
                if constraints is not None:
                    batch.sift(constraints[:, :ROW], ys * rect.width + xs)
                if wanted is not None:
                    batch.steer(wanted[ys, xs])
                if rivals is not None:
                    batch.avoid(rivals[ys, xs])
                found.append(batch.best(turn))
            if found:
                chosen[y + 1, x + 1] = np.concatenate(found)
        return chosen[1:-1, 1:-1]


@dataclass(frozen=True)
class PlaceVariant(Variant):
    """Patches may be snapped to a `lattice`, and `constrained` by a guide or a photo's pixels."""

    lattice: bool = False
    constrained: bool = False

    def programs(self) -> list[Program]:
        return [*super().programs(), ("place_settle", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        atlas = noise_atlas(size, self.lattice)
        width, height = atlas.size
        placing = PlaceParameters(
            atlas,
            # Few landmarks and pieces, so that they recur.
            sites=noise(size, 4, np.uint8, 2) & np.array((255, 255, 3, 1), np.uint8),
            borders=(noise((size[0], height), 16, np.int8, 3) >> 2).view(np.uint32),
            shift=1,
            room=(width, -40, 0, 110),  # slanting, so that tries fall over the top and the foot
            halves=(12, 0, 0, 12),
            per_side=(2730, 2730),
            first_onward=0,
            salt=5,
            # Only the cheapest try shows in the result, so no cost may drown the others.
            repeats=(6000, 6000, 6000, 6000),
            penalties=(6000, 6000, 6000),
            twin_reach=294,
            tries=2,
            draws=3,
            offers=noise((width, 2 * height), 4, np.uint8, 4) if self.constrained else None,
            offered=(0, height),
            quarters=noise(size, 4, np.int8, 5),
            steering=200,
        )
        # Groups of fewer than three cells, as in a tile that holds no whole number of groups.
        ribbons = _noise_cells(atlas, [2] * 7, (24, 0), (0, 14), 8)
        courses = _noise_cells(atlas, [3, 3, 2, 3, 3], (-9, 24), (0, 0), 4)
        cells = Rect(0, 0, 14, 14)
        constraints = _noise_constraints(cells.area) if self.constrained else None
        wanted = noise(cells.size, 4, np.int8, 6)
        work = PlacePass(cells, placing, ribbons, courses, constraints, wanted)
        # A rival in which every cell has the very patch that it would take.
        rivals = backend.read(backend.apply(work), cells)[..., 2:3]
        chosen = backend.apply(work._replace(rivals=rivals))
        return backend.read(chosen, Rect(3, 2, 6, 9))  # the others depend on cells beyond


def _noise_cells(
    atlas: AtlasGeometry, groups: list[int], step: Pair, corner: Pair, last_row: int
) -> Array:
    """For a trial: a table of cells.glsl, for `groups` of so many cells, a `step` apart."""
    sizes, cells = np.array(groups), np.arange(sum(groups))
    firsts, group = sizes.cumsum() - sizes, np.arange(len(sizes)).repeat(sizes)
    rank = np.where(cells == (firsts + sizes - 1)[group], 2, cells - firsts[group])
    centres = (cells[:, None] - 6) * step
    return table(
        np.column_stack([centres, centres @ np.reshape(atlas.waves, (2, 2)).T]),
        np.column_stack([0 * centres + corner, (cells + 2) % 8, 4 * group + rank]),
        np.column_stack([firsts, sizes]),
        np.full((6, 1), last_row),
    )


def _noise_constraints(cells: int) -> Array:
    """For a trial: each cell has a few constraints or none, and minds only some of its sides."""
    texels = noise((3 * ROW, 1), 4, np.int32)[0] & (15, 15, -1, 3)
    heads = texels[:cells]
    heads[:, 1] >>= 1
    heads[:, 0] = cells + heads[:, 1].cumsum() - heads[:, 1]
    heads[:, 2] &= 15
    return np.pad(texels.reshape(3, ROW, 4), ((0, 0), (0, 3), (0, 0))).astype(np.int32)


@cache
def _peers(turn: int, short_groups: bool) -> dict[str, int]:
    """The uniforms `sides` and `ring`: which neighbours may have been placed before this turn.

    Where a tile has groups of fewer than three cells, any neighbour may have been.
    """
    x, y = RANKS[turn]
    ranks = (((x + dx) % 3, (y + dy) % 3) for dx, dy in RING)
    earlier = [n for n, rank in enumerate(ranks) if short_groups or RANKS.index(rank) < turn]
    return {
        name: sum((8 + n) << 4 * place for place, n in enumerate(earlier) if n < count)
        for name, count in (("sides", 4), ("ring", 8))
    }


class _Turn:
    """Some cells at `x`, `y` whose turn it is, and the patches that they try.

    Arrays are (cells, tries, ...), and a patch is the position of its centre in the atlas.
    """

    def __init__(
        self,
        placing: PlaceParameters,
        chosen: Array,
        tables: tuple[Array, Array],
        x: Array,
        y: Array,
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
        """The cost of the masked texels in each patch."""
        x, y = np.moveaxis(tried >> self._placing.shift, -1, 0)
        return self._placing.sites[y, x, 0].astype(np.int32) * self._placing.penalties[2] >> 8

    def sift(self, listed: Array, cells: Array) -> None:
        """Make each try the one of several that best suits its cell's constraints."""
        placing, heads = self._placing, listed[np.divmod(cells, ROW)]
        self._sides, asking = heads[:, 2:3], np.flatnonzero(heads[:, 1])
        if placing.offers is None or not len(asking):
            return
        drawn = np.stack([self._drawn(draw)[asking] for draw in range(placing.draws)], 1)
        costs, (shift, labels) = self._unusable(drawn), placing.offered
        offers, width = placing.offers.view("<u4").ravel(), placing.offers.shape[1]
        for own, centres, (first, count) in zip(costs, drawn, heads[asking, :2], strict=True):
            asked = listed[np.divmod(np.arange(first, first + count), ROW)]
            x, y = (
                packing.wrap_once(centres[..., i].ravel() + asked[:, i, None], period).clip(
                    0, size - 1
                )
                >> shift
                for i, (size, period) in enumerate(
                    zip(self._atlas.size, self._atlas.period, strict=True)
                )
            )
            seen = offers.take((y + labels * (asked[:, 3:] & 1)) * width + x)
            squares = np.zeros(seen.shape, np.int32)
            for byte in range(4):
                gaps = seen.view(np.uint8)[:, byte::4] - (asked[:, 2:3] >> 8 * byte & 255)
                squares += gaps * gaps
            own += (squares * (asked[:, 3:] >> 1) >> 4).sum(0, np.int32).reshape(own.shape)
        best = costs.argmin(1)[:, None]
        self._tried[asking] = np.take_along_axis(drawn, best[..., None], 1)[:, 0]
        self._costs[asking] = costs.min(1)

    def steer(self, wanted: Array) -> None:
        """Add the cost of each try's content, for the (cells, 4) quarters that are `wanted`."""
        x, y = np.moveaxis(self._tried >> self._placing.shift, -1, 0)
        off = self._placing.quarters[y, x].astype(np.int32) - wanted[:, None]
        self._costs += ((off * off).sum(2) >> 4) * self._placing.steering >> 8

    def avoid(self, rivals: Array) -> None:
        """Add the cost of showing what another variant shows. `rivals` is (cells, variants)."""
        atlas, tried = self._atlas, self._tried
        clear = np.minimum(tried, atlas.size - tried) * self._placing.per_side
        overhangs = (clear + (np.sign(atlas.period) << 16) >> 8).min(2) < RIVAL_EDGE
        for words in rivals.T:
            gaps = self._apart(np.stack(packing.unpack(words[:, None]), -1))
            self._costs += ((np.maximum(*gaps) < RIVAL_GAP) + 2 * overhangs) * RIVAL_COST

    def _onward(self, peer: Array) -> Array:
        """The patch that would carry on a neighbour's without a seam."""
        return peer[:, None, :2] + self._centre[:, None, :2]

    def _drawn(self, draw: int) -> Array:
        """Patches from all over the room. The first few carry on a neighbour instead."""
        placing, atlas, bits, corner = self._placing, self._atlas, self._bits, self._corner
        count = 4 * placing.tries**2
        steps = R2 * np.arange(draw * count, (draw + 1) * count, dtype=np.uint32)[:, None]
        shares = (np.stack([bits, hashing.scramble(bits)], 1)[:, None] + steps >> 17).astype(
            np.int32
        )
        sides = np.array(placing.room, np.int32)
        tried = corner[:, None] + (shares[..., :1] * sides[:2] + shares[..., 1:] * sides[2:] >> 15)
        onward = np.zeros(tried.shape[:2], bool)
        for n in range(placing.first_onward, 4):
            onward[:, n] = placed = self._ring[n][:, 3] >= PLACED
            tried[placed, n] = self._onward(self._ring[n])[placed, 0]
        tried = atlas.wrapped(tried)
        if atlas.drift is not None:
            wanted = self._centre[:, None, 2:]
            error = atlas.error(tried, wanted)
            moved = atlas.snapped(tried, error)
            moved = atlas.snapped(moved, atlas.error(moved, wanted))
            stays = onward & (np.abs(error).max(2) < IN_PHASE)
            tried = np.where(stays[..., None], tried, moved)
        return atlas.inside(tried)

    def _border(self, points: Array, side: int) -> Array:
        """The 16 numbers that describe each patch's border on this side of RING."""
        placing, table = self._placing, self._placing.borders
        move = np.array(placing.halves[side & 2 :][:2], np.int32) * (2 * (side & 1) - 1)
        texels = self._atlas.inside(points + move) >> placing.shift
        rows = texels[..., 1] + len(table) // 2 * (side >> 1)
        words = table.reshape(-1, 4).take(rows * table.shape[1] + texels[..., 0], 0)
        return words.view(np.int8).astype(np.int32)

    def _apart(self, other: Array) -> list[Array]:
        """x and y from each try to `other`, the short way round, in 256ths of a patch."""
        gaps = []
        for axis, (period, per_side) in enumerate(
            zip(self._atlas.period, self._placing.per_side, strict=True)
        ):
            gap = self._tried[..., axis] - other[..., axis] + (period >> 1)
            gaps.append(np.abs(packing.wrap_once(gap, period) - (period >> 1)) * per_side >> 8)
        return gaps

    def _overlap(self, peer: Array) -> Array:
        """The 256ths of each try that a placed cell shows too."""
        x, y = self._apart(np.stack(packing.unpack(peer[:, None, 2]), -1))
        return np.maximum(256 - x, 0) * np.maximum(256 - y, 0) >> 8

    def best(self, turn: int) -> Array:
        """Each cell's texel, for its cheapest try. place.frag explains the costs."""
        placing, tried = self._placing, self._tried
        twin, landmark, reuse, same_piece = placing.repeats
        unchanged, central, _ = placing.penalties
        x, y = np.moveaxis(tried >> placing.shift, -1, 0)
        site = placing.sites[y, x].astype(np.int32)
        costs, landmarks = self._costs, np.zeros(len(tried), np.int32)
        for side, peer in enumerate(self._ring):
            if not (placed := peer[:, 3:] >= PLACED).any():
                continue
            landmarks |= peer[:, 3]
            gaps = self._apart(self._atlas.wrapped(self._onward(peer)))
            across, down = (np.clip((placing.twin_reach - gap) * 13 >> 2, 0, 256) for gap in gaps)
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
        held = site[:, 2] | site[:, 3] << 8 | PLACED
        return np.column_stack([source - self._centre[:, :2], packing.pack(*source.T), held])

"""The separate things on a ground, listed so that one which a seam has cut can be taken away.

That is weeding, which shaders/weed.frag does. Each thing gets a ring of probes along its outline,
which tell whether all of it is shown, and a move to bare ground that can stand in for it.
"""

from collections.abc import Sequence

import numpy as np

from texsynth_gl.analysis.result import Summary
from texsynth_gl.analysis.shapes.parts import PartTexels, connected_parts
from texsynth_gl.image.filters import Wrap, spread
from texsynth_gl.image.picture import Array
from texsynth_gl.material.atlas import Piece
from texsynth_gl.rules import HALVED, PROBES

# The largest thing that is weeded, as a share of a patch. The gap that a larger one left would show
# more than a cut.
_LARGEST = 0.65
# How many moves to bare ground are tried, and from how many a thing's stand-in may be pieced
# together.
_MOVES, _PIECES = 48, 4
_FARTHEST = 127  # texels, since a move is a byte


def find(
    ground: Array, usable: Array, pieces: Sequence[Piece], summary: Summary
) -> tuple[Array, Array, int]:
    """Number the things, and give each its probes and its move to bare ground.

    `ground` is over 0.5 between the things. It and `usable` are (rows, columns, 1) at the working
    size. The results are:

    - the texels of things that a photo's edge or a mask cuts through;
    - the table `things`: see docs/scene-format.md;
    - the most samples from a thing's rim to any of its probes, or 0 if there are no things.
    """
    wrap, sample = summary.wrap, 1 << summary.finest - summary.working
    rim = sample + (sample + 1) // 2  # as far as a sample's colour goes
    patch = min(summary.patch) >> summary.working
    largest = min(int(_LARGEST * patch), _FARTHEST - 2 * rim)
    solid = (ground < 0.5) & usable
    solid |= connected_parts(~solid, wrap, largest)[0] > 0  # with their holes
    cores, size = connected_parts(solid, wrap, largest)

    edges = spread(~usable, 1, np.maximum, wrap)
    for axis, wraps in enumerate(wrap[::-1]):
        edges.swapaxes(0, axis)[[0, -1]] |= not wraps
    halved = np.isin(cores, cores[edges & (cores > 0)])
    # Grow each thing by its rim. What is too large to weed is numbered -1 and has a rim too, which
    # its neighbours must leave alone.
    owners = np.where(cores > 0, cores, -solid.astype(np.int32))
    clearance = np.zeros(solid.shape, np.int8)  # texels from the nearest thing
    for _ in range(rim):
        clearance += owners == 0
        around = spread(owners, 1, np.maximum, wrap)
        around = np.where(around > 0, around, spread(owners, 1, np.minimum, wrap))
        owners = np.where(owners == 0, around, owners)
    clearance += owners == 0
    clearance *= spread(usable & ~edges, rim, np.minimum, wrap)

    table = np.zeros((*solid.shape[:2], 4), np.int8)
    if size:
        table[..., :2] = _probe_links(cores, owners, sample, wrap)
        table[np.isin(owners, owners[halved])[..., 0], 0] = HALVED
        homes = np.zeros_like(owners)
        for number, piece in enumerate(pieces):
            homes[piece.place.grid_cells(1 << summary.working).within()] = number
        table[..., 2:] = _moves_to_ground(
            owners, clearance, homes, min(5 * patch // 4, _FARTHEST), wrap
        )
    return halved & usable, table, size and (size + rim) // sample + 1


def _probe_links(cores: Array, owners: Array, sample: int, wrap: Wrap) -> Array:
    """(rows, columns, 2) moves: from each probe to its thing's next, and from the rest to the
    first.

    `cores` numbers the things, and `owners` the things with their rims. A cut may graze a thing, so
    the probes lie a little inside its outline. Each is as far as can be from those before it.
    """
    inner = cores * spread(cores > 0, sample // 2, np.minimum, wrap)
    inner = np.where(np.isin(cores, inner), inner, cores)
    outline = PartTexels(inner * (~spread(inner > 0, 1, np.minimum, wrap)), wrap)
    first = outline.points[outline.starts]
    links, members = np.zeros((*cores.shape[:2], 2), np.int8), PartTexels(owners, wrap)
    links[members.y, members.x] = members.moves_to(first)
    at, apart = outline.starts, np.square(outline.moves_to(first)).sum(1)
    for _ in range(PROBES - 1):
        farthest = outline.greatest(apart)
        wanted = apart[farthest] > sample**2
        moves, linked = outline.moves_to(outline.points[farthest]), at[wanted]
        links[outline.y[linked], outline.x[linked]] = moves[linked]
        at, apart = np.where(wanted, farthest, at), np.minimum(apart, np.square(moves).sum(1))
    return links


def _moves_to_ground(
    owners: Array, clearance: Array, pieces: Array, farthest: int, wrap: Wrap
) -> Array:
    """(rows, columns, 2): for each texel of a thing, a move to bare ground in the same piece.

    As many of a thing's texels as possible share one move. It is nearly `farthest` texels long, so
    it leads out of the thing's own patch; otherwise that ground would show twice side by side.
    """
    members, (height, width) = PartTexels(owners, wrap), owners.shape[:2]
    turns = np.arange(_MOVES)  # the outer part of a sunflower's spiral
    spiral = farthest * np.linspace(0.7, 1, _MOVES) * np.exp(2.39996j * turns)
    moves = np.rint([spiral.real, spiral.imag]).astype(np.int32).T
    own, clear = pieces[members.y, members.x, 0], np.empty((_MOVES, len(members.x)), np.int8)
    for row, (dx, dy) in zip(clear, moves, strict=True):
        x, y = members.x + dx, members.y + dy
        inside = (wrap[0] | (x >= 0) & (x < width)) & (wrap[1] | (y >= 0) & (y < height))
        at = y % height * width + x % width
        row[:] = clearance.take(at) * inside * (pieces.take(at) == own)

    chosen, best = clear.argmax(0), clear.max(0)
    pending = best > 0
    for _ in range(_PIECES):
        suits = (clear == best) & pending
        move = np.add.reduceat(suits, members.starts, 1, np.int32).argmax(0)[members.part]
        taken = suits[move, np.arange(len(move))]
        chosen[taken], pending[taken] = move[taken], False
    fillers = np.zeros((height, width, 2), np.int8)
    fillers[members.y, members.x] = moves[chosen] * (best > 0)[:, None]
    return fillers

"""The layout's rules for each kind of shapes. `rules.Ribbons` explains the fields."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from texsynth_gl.analysis.shapes.segmentation import Segmentation
from texsynth_gl.image.geometry import Pair
from texsynth_gl.rules import Costs, Ribbons

_COSTS = Costs(
    twin=56000,  # a tenth of a patch shown twice is then worth a poorer match
    landmark=12288,
    reuse=4800,
    same_piece=614,
    unchanged=20480,  # more than a new seam on every side
    central=2600,
    unusable=49152,  # more than any mismatch on four sides
)
# Shapes need a good fit more than an even use, and room for cuts more than a photo's edges.
_SHAPE_COSTS = replace(_COSTS, twin=35840, reuse=3277, central=800)
# What a cut costs, as shaders/cut_samples.frag takes it: the weights of the patches' difference, of
# length, of harm to just one patch, and of harm to both. Things need both patches to be on the
# ground; stones need either one to be on a joint.
_CUT_WEIGHTS = {
    "things": (4, 50, 40, 120),
    "joints": (0, 300, 0, 100),
    "heap": (48, 400, 200, 200),
    "planks": (200, 60, 0, 300),
}
# Sixteenths of a patch that it keeps clear of a photo's edges, as room for its cuts.
_MARGINS = {"things": 1, "joints": 1, "heap": 1, "lines": 0, "planks": 0}
_PLAIN_WEIGHTS = 16, 100, 28, 28
# A soft joint can't close another patch's stone, which would get a hard edge. So both must agree.
_SOFT_JOINT_WEIGHTS = 60, 30, 300, 100
# A cut between boards must keep to their joint. Across them it can only keep clear of their ends.
_BOARD_WEIGHTS, _ACROSS_BOARDS = (16, 60, 60, 90), (32, 30, 300, 0)
# Pixels of a patch's side for each try, so that placing costs much the same per pixel at any size.
# The second is for shapes that must line up, which need more tries.
_TRIES_APART = 17, 13
# How many patches a cell looks at in all: under a guide, and beside a photo's own pixels.
_UNDER_LABELS, _BESIDE_PHOTO = 1536, 12000
# How hard a cut between wholly unlike exemplars is drawn to a winding line.
_WINDING = 256
# For shaders/cut_steps.frag, the costs of a border that no joint closes, of a sliver of stone, of a
# joint torn lengthwise, and of a step along the outline of a thing on top of a heap.
_UNCLOSED, _SLIVER, _TORN, _ON_TOP = 800, 300, 400, 100


def ribbons(
    shapes: Segmentation,
    patch: Pair,
    grid: bool = False,
    unlike: float = 0,
    thickness: float = 0,
    areas: Sequence[int] = (1,),
) -> Ribbons:
    """The layout's rules for these `shapes` and a `patch` of this size in pixels.

    - `grid` says that there is a lattice. A cut must then be able to reach a joint.
    - `unlike`, from 0 to 1, is how much the exemplars differ. A cut between them shows anyway, so
      it is made to wind.
    - `thickness` is `seams.joint_thickness`. Only a thick joint can be torn along its length.
    - `areas` are the exemplars'. Tries fall on them by area, so a small one needs more tries, and a
      higher cost on using the others again.
    """
    kind, planks, (horizontal, slope) = shapes.kind, shapes.planks, shapes.lanes or (False, 0)
    winding = 0 if planks else round(_WINDING * unlike)
    swing = 8 if kind == "heap" or winding else 6 if kind in _CUT_WEIGHTS or grid else 4
    boards = kind == "lines" and grid
    weights = _BOARD_WEIGHTS if boards else _CUT_WEIGHTS.get(kind, _PLAIN_WEIGHTS)
    closing = (0, 0, 0, _ON_TOP * (kind == "heap"))
    if kind == "joints" and shapes.soft:
        weights = _SOFT_JOINT_WEIGHTS
    elif kind == "joints":
        closing = _UNCLOSED, _SLIVER, round(_TORN * thickness**2), 0
    apart = _TRIES_APART[kind not in ("grain", "heap") and not boards]
    tries = min(max(round(math.sqrt(patch[0] * patch[1]) / apart), 3), 130 // apart)
    uneven = min(math.sqrt(max(areas) / min(areas)), 2)
    tries = min(round(tries * uneven), 10)
    costs = _COSTS if kind in ("grain", "heap") else _SHAPE_COSTS
    return Ribbons(
        kind=kind,
        horizontal=horizontal,
        slope=slope,
        lanes=kind == "lines",
        tries=tries,
        draws=-(-_UNDER_LABELS // (4 * tries**2)),
        costs=replace(costs, same_piece=round(costs.same_piece * uneven)),
        swing=(8, 5) if boards else (swing, swing),
        margin=3 if winding else _MARGINS.get(kind, int(grid)),
        winding=winding,
        weights=weights,
        crosswise=_ACROSS_BOARDS if boards else weights,
        closing=closing,
        bend=0 if planks else 1229,  # 0.3 of a turn
        planks=planks,
    )


def steered(plain: Ribbons, guided: bool) -> Ribbons:
    """The rules `plain`, changed for following a guide or, if not `guided`, for filling a hole.

    Few patches suit either, so more are tried and they may recur. Under a guide reuse is free,
    since the guide says how much of each thing is wanted.
    """
    costs = replace(
        _COSTS, twin=0, landmark=0, central=0, reuse=0 if guided else _SHAPE_COSTS.reuse
    )
    tries, drawn = (max(plain.tries, 5), _UNDER_LABELS) if guided else (10, _BESIDE_PHOTO)
    return replace(plain, costs=costs, tries=tries, draws=-(-drawn // (4 * tries**2)))

"""The layout's rules for each kind of picture."""

import math

from msgspec.structs import replace

from texsynth_gl.base.geometry import Pair
from texsynth_gl.rules import Costs, Kind, Ribbons

_COSTS = Costs(
    twin=56000,  # a tenth of a patch shown twice is then worth a poorer match
    landmark=8192,
    reuse=4800,
    same_piece=614,
    unchanged=20480,  # more than a new seam on every side
    central=2600,
    unusable=49152,  # more than any mismatch on four sides
)
# Shapes need a good fit more than an even use, and room for cuts more than a photo's edges.
_SHAPE_COSTS = replace(_COSTS, twin=35840, reuse=3277, central=800)
# See shaders/seam.frag. Things need both patches to be on the ground, and stones either on a joint.
_WEIGHTS = {"things": (4, 50, 40, 80), "joints": (0, 300, 40, 0)}
_PLAIN_WEIGHTS, _PLANK_WEIGHTS = (16, 100, 28, 0), (16, 60, 60, 30)
_TRIES_APART = 13  # pixels of a patch's side for each, so that a pixel costs much the same to place
_UNDER_LABELS, _BESIDE_PHOTO = 1536, 12000  # patches that a cell draws in all
_WINDING = 40
_UNCLOSED, _SLIVER, _TORN = 450, 120, 400


def ribbons(
    kind: Kind,
    patch: Pair,
    level: bool = False,
    slope: int = 0,
    grid: bool = False,
    mixed: bool = False,
    thickness: float = 0,
) -> Ribbons:
    """In a `grid` a cut must be able to reach a joint. `mixed` exemplars may be quite unlike. Only
    a joint of some `thickness` can be torn along its length."""
    swing = 6 if kind in _WEIGHTS or grid or mixed else 4
    planks = kind == "lines" and grid
    tries = min(max(round(math.sqrt(patch[0] * patch[1]) / _TRIES_APART), 3), 10)
    return Ribbons(
        kind=kind,
        level=level,
        slope=slope,
        lanes=kind == "lines",
        tries=tries,
        draws=-(-_UNDER_LABELS // (4 * tries**2)),
        costs=_COSTS if kind == "grain" else _SHAPE_COSTS,
        swing=(8 if planks else swing, swing),
        margin={"things": 1, "joints": 2}.get(kind, 0),
        winding=_WINDING * mixed,
        weights=_PLANK_WEIGHTS if planks else _WEIGHTS.get(kind, _PLAIN_WEIGHTS),
        closing=(_UNCLOSED, _SLIVER, round(_TORN * thickness**2))
        if kind == "joints"
        else (0, 0, 0),
        bend=1229,  # 0.3 of a turn
    )


def steered(plain: Ribbons, guided: bool) -> Ribbons:
    """Few patches suit a guide or a hole, so they may recur. A guide says how often."""
    costs = replace(
        _COSTS, twin=0, landmark=0, central=0, reuse=0 if guided else _SHAPE_COSTS.reuse
    )
    tries, drawn = (max(plain.tries, 5), _UNDER_LABELS) if guided else (10, _BESIDE_PHOTO)
    return replace(plain, costs=costs, tries=tries, draws=-(-drawn // (4 * tries**2)))

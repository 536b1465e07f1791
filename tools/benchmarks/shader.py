"""An exported shader beside plain tiling and hex-tiling: time to draw, memory, time to export."""

import json
import math
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import ASSETS, against, in_turns, print_table, timed
from surfaces import Drawing, flat_view, ground_view
from texsynth_gl import Texture
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

WAYS = {"Plain tiling": "PLAIN", "Hex-tiling": "HEX", "texsynth": "OURS"}
_PERIOD = 16384
_SCREEN = 2048, 2048


def described(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "shader.json").read_text("utf-8"))


def drawing(folder: Path, way: str, *switches: str) -> Drawing:
    """An export's maps, drawn in one of the `WAYS`. tilings.frag lists the switches."""
    held = described(folder)
    across, down = (n / side for n, side in zip(held["period"], held["atlas"], strict=True))
    defines = [
        f"WAY {way}",
        f"REPEATS vec2({across}, {down})",
        f"OUTPUTS {', '.join(held['maps'])}",
    ]
    parts = [
        "#version 330 core",
        *(f"#define {text}" for text in (*defines, *switches)),
        (folder / "texsynth.glsl").read_text("utf-8"),
        Path(__file__).with_name("tilings.frag").read_text("utf-8"),
    ]
    atlases = {f"plain_{name}": _atlas(folder, held, name) for name in held["maps"]}
    return Drawing(folder, "\n".join(parts), **atlases)


def _atlas(folder: Path, held: dict[str, Any], name: str) -> Array:
    """One map of the exemplar in a picture of its own, as an engine would tile it."""
    channels = []
    for one in held["maps"][name]["channels"]:
        if isinstance(one, dict):
            place = Rect(*held["pages"][one["page"]]["atlas"]).within()
            channels.append(
                read_picture(folder / f"{one['page']}.png").pixels[place][..., one["channel"]]
            )
        else:
            channels.append(np.array(round(255 * one), np.uint8))
    return np.dstack(np.broadcast_arrays(*channels))


def _pebbles(folder: Path) -> list[Path]:
    """Five tiling 1K maps, as grainy as a scan's."""
    given = {name: ASSETS / "maps" / f"pebbles_{name}.png" for name in ("normal", "height")}
    tile = Texture(ASSETS / "pebbles.png", maps=given, tile=(1024, 1024))
    color, normal, height = (tile.render(map=name) for name in (None, *given))
    height = (height >> 8).astype(np.uint8) if height.dtype == np.uint16 else height
    maps = {"color": color, "normal": normal, "height": height, "ao": 128 + height // 2}
    for name, pixels in (maps | {"roughness": 255 - color[..., 1:2] // 2}).items():
        write_picture(folder / f"pebbles_{name}.png", pixels)
    return sorted(folder.iterdir())


def _megabytes(size: Sequence[int], channels: int, mipmaps: bool) -> float:
    """Uncompressed, with three channels padded to four as drivers do."""
    return math.prod(size) * (4 if channels > 1 else 1) * (4 / 3 if mipmaps else 1) / 1e6


def _memory(folder: Path) -> list[str]:
    held = described(folder)
    samplers = held["samplers"]
    ours = sum(
        _megabytes(one["size"], one["channels"], one["filter"] == "mipmap")
        for one in samplers.values()
    )
    # The baked maps are packed as ours are, which flatters them.
    baked = sum(
        _megabytes(held["period"], len(one["maps"]), True) for one in held["pages"].values()
    )
    on_disk = sum(file.stat().st_size for file in folder.iterdir()) / 1e6
    return [f"{on_disk:.0f}", f"{ours:.0f}", f"{baked:.0f}", *against(ours / baked, 0.1)]


def _speeds(folder: Path) -> list[list[str]]:
    drawings = [drawing(folder, way, "THREE") for way in WAYS.values()]
    span = _SCREEN[0] / _PERIOD
    # Off the texels' own grid, or a driver could skip the filtering.
    views = {
        "1:1": flat_view((0.31, 0.57), (span, span)),
        "1:3": flat_view((0.31, 0.57), (3 * span, 3 * span)),
        "To the horizon": ground_view(_SCREEN, span / 2),
    }
    rows = []
    for name, view in views.items():
        calls = [partial(one.draw, _SCREEN, view) for one in drawings]
        in_turns(calls, 1)
        plain, hexagons, ours = in_turns(calls, 9)
        times = [f"{timing.seconds * 1000:.0f}" for timing in (plain, hexagons, ours)]
        rows.append(
            [name, *times, *against(ours.ratio / hexagons.ratio, 0.6), *against(ours.ratio, 2)]
        )
    return rows


def run(material: Sequence[Path] | None) -> None:
    with tempfile.TemporaryDirectory() as inputs, tempfile.TemporaryDirectory() as output:
        folder, files = Path(output), material or _pebbles(Path(inputs))
        seconds, _ = timed(lambda: Texture(list(files)).export_shader(folder, _PERIOD))
        header = ["Seconds", "Target", "MB on disk", "Video MB", "Baked", "Ratio", "Target"]
        title = f"Reading, analysing and exporting a shader of {_PERIOD}² from {len(files)} maps"
        print_table(title, header, [[*against(seconds, 10), *_memory(folder)]])
        if not {"normal", "orm"} <= set(described(folder)["maps"]):
            sys.exit("to time the shader, --material needs normals, and roughness or occlusion")
        header = ["View", *WAYS, "Beside hex", "Target", "Beside plain", "Target"]
        print_table(f"Milliseconds to draw three maps at {_SCREEN[0]}²", header, _speeds(folder))

"""What each pass costs, beside its floor, and what unused controls cost."""

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.measure import against, in_turns, print_table, timed
from texsynth_gl import Feature, Stroke, Texture, resources
from texsynth_gl.engine import selection
from texsynth_gl.engine.backend import Buffer
from texsynth_gl.engine.passes.correct import CorrectPass

_PASSES = ("place", "cut", "weed", "correct", "upsample", "finish", "even", "magnify", "read")
_SIDE = 2048
_FAR = 1 << 29

# The sum of the fetched words still steers the search, so that no fetch is optimised away.
_ONLY_FETCHES = """
int distance_between(Neighbourhood wanted, uvec4 words) {
    return int((words.x ^ words.y ^ words.z ^ words.w) & 0xFFFFu);
}
"""


def _pass_seconds(texture: Texture) -> Counter[str]:
    """The least of five renders, waiting for the driver after each pass."""
    backend: Any = selection.opengl()
    spent: Any = Counter()

    def waited(method: Callable[..., Any], *arguments: Any) -> Any:
        first = arguments[0]
        name = (
            "read"
            if isinstance(first, Buffer)
            else type(first).__name__.removesuffix("Pass").lower()
        )
        seconds, result = timed(lambda: (method(*arguments), backend.context.finish()))
        spent[name] += seconds
        return result[0]

    texture.render(_SIDE)  # the driver's trial calls the passes from within themselves
    runs = []
    with ExitStack() as stack:
        for name in "apply", "read":
            spy = partial(waited, getattr(backend, name))
            stack.enter_context(patch.object(backend, name, spy))
        for attempt in range(1, 6):
            spent.clear()
            total = timed(partial(texture.render, _SIDE, (8192 * attempt, 0)))[0]
            runs.append({**spent, "the rest": total - spent.total()})
    return Counter({name: min(each[name] for each in runs) for name in runs[0]})


@contextmanager
def _fetching_only() -> Iterator[None]:
    """Correction without its distances."""
    backend: Any = selection.opengl()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(resources.folder("shaders"), folder, dirs_exist_ok=True)
        match = Path(folder, "match.glsl")
        before, found, after = match.read_text("utf-8").partition("int distance_between(")
        assert found
        match.write_text(before + _ONLY_FETCHES + "int unused(" + after, "utf-8")
        with (
            patch.object(resources, "folder", lambda _: Path(folder)),
            patch.object(backend, "_shaders", {}),
            patch.object(backend, "_trusted", {}),
            patch.dict(os.environ, TEXSYNTH_TRUST_DRIVER="1"),
        ):
            yield


def _subpass_seconds(texture: Texture) -> tuple[float, float]:
    """The finest level's first subpass, by the real shader and by the one that only fetches.

    Only the first, because later ones would get different seams from the two.
    """
    backend: Any = selection.opengl()
    with patch.object(backend, "apply", wraps=backend.apply) as spy:
        texture.render(_SIDE)
    passes = [call.args[0] for call in spy.call_args_list]
    *_, last = (work for work in passes if isinstance(work, CorrectPass))
    first = last._replace(level=replace(last.level, pass_salts=last.level.pass_salts[:1]))

    def subpass() -> None:
        backend.apply(first)
        backend.context.finish()

    def least() -> float:
        return min(timed(partial(backend.run, subpass))[0] for _ in range(20))

    with patch("texsynth_gl.engine.passes.correct.SUBPASSES", ((0, 0),)):
        real = least()
        with _fetching_only():
            return real, least()


def run(photo: Path) -> None:
    """As the photo is taken by default, and as grain, which alone is corrected."""
    found, grain = Texture(photo, backend="gl"), Texture(photo, shapes="grain", backend="gl")
    names, rows = [*_PASSES, "the rest"], []
    for label, texture in ("By default", found), ("As grain", grain):
        spent = _pass_seconds(texture)
        rows.append([label, *(f"{1000 * spent[name]:.0f}" for name in names)])
    print_table(f"Milliseconds in {_SIDE}²", ["Shapes", *names], rows)
    real, floor = _subpass_seconds(grain)
    row = [f"{1000 * real:.2f}", f"{1000 * floor:.2f}", f"{real / floor:.2f}"]
    header = ["Correction", "Only its fetches", "Ratio"]
    print_table("Milliseconds for one subpass of the finest level", header, [row])


def controls(photo: Path) -> None:
    """A control that isn't set runs no code at all; these are set, but have nothing to do here."""
    plain, places = Texture(photo), count(0, 8192)
    textures = {
        "none": plain,
        "A map that isn't rendered": plain.replace(maps={"spare": photo}),
        "A feature far away": plain.replace(features=[Feature((4, 4), (_FAR, _FAR), 40)]),
        "A randomness stroke far away": plain.replace(
            strokes=[Stroke("output_randomness", ((_FAR, _FAR),), 40, 0.0)]
        ),
    }

    def render(texture: Texture) -> None:
        texture.render(_SIDE, (next(places), 0))

    results = in_turns([partial(render, texture) for texture in textures.values()], 41)
    timings = dict(zip(textures, results, strict=True))
    rows = [[name, *against(t.ratio, 1.05)] for name, t in timings.items() if name != "none"]
    print_table(f"Idle controls, {_SIDE}²", ["Control", "Time beside none", "Target"], rows)

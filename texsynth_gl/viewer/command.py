"""The `texsynth render` command that writes what the viewer shows."""

import shlex
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from texsynth_gl.texture import Texture
from texsynth_gl.viewer import library
from texsynth_gl.viewer.document import Document


def command_line(document: Document) -> str | None:
    """None where only a scene can hold the work, and it has not been saved."""
    words = None
    if document.path and not document.changed:
        words = [str(document.path)]
    elif document.from_files:
        words = _as_arguments(document.texture)
    if words is None:
        return None
    quoted = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    # Joined to its flag, as a name may begin with a hyphen.
    return quoted(["texsynth", "render", *words, f"--output={document.name}_out.png"])


def _as_arguments(texture: Texture) -> list[str] | None:
    settings, roles = dict(texture.settings), library.roles(texture)
    if "strokes" in settings or ("labels" in roles) != ("target_labels" in roles):
        return None
    if not {"target_labels", "transfer"} & set(roles):
        settings.pop("guide_weight", None)  # without effect, and the command would refuse it
    groups = [
        ("" if role == "exemplar" else f"--{role.replace('_', '-')}=", group)
        for role, group in roles.items()
    ]
    for name, group in library.maps(texture).items():
        groups.append(("--match=" if name in settings.get("match", ()) else "--map=", group))
    files = [(flag, Path(picture.name)) for flag, group in groups for picture in group]
    try:
        if not all(file.is_file() for _, file in files):  # such as labels found by colour
            return None
    except OSError:
        return None
    (width, height), (x, y) = texture.size, texture.origin
    window = [f"--size={width}x{height}", *([f"--origin={x},{y}"] if x or y else [])]
    return [*(f"{flag}{file.absolute()}" for flag, file in files), *_as_flags(settings), *window]


def _as_flags(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        flag = name.replace("_", "-")
        if name == "extend":
            yield "--extend=0"
        elif isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        elif name == "features":
            for f in value:
                radii = f"{f.radius},{f.outer}" if f.outer else f.radius
                places = f"{f.source[0]},{f.source[1]}:{f.position[0]},{f.position[1]}"
                yield f"--feature={places}:{radii}" + (f":{f.free}" if f.free else "")
        elif name == "randomness" and isinstance(value, tuple):
            yield "--randomness=" + ",".join(map(repr, value)) + "," * (len(value) == 1)
        elif name != "match":  # which is given with its files
            yield f"--{flag}={'x'.join(map(repr, value)) if isinstance(value, tuple) else value}"

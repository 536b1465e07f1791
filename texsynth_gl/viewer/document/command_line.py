"""The `texsynth render` command that writes what the viewer shows."""

import shlex
import subprocess
import sys
from pathlib import Path

from texsynth_gl import spelling
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.masks import split_channel
from texsynth_gl.material.roles import in_set, kind_of
from texsynth_gl.texture import Texture
from texsynth_gl.viewer.document.history import Document


def command_line(document: Document) -> str | None:
    """The command, quoted for this system's shell.

    Returns None where only a scene can hold the work, and the scene has not been saved.
    """
    words = None
    if document.path and not document.changed:
        words = [str(document.path)]
    elif document.from_files:
        words = _as_arguments(document.texture)
    if words is None:
        return None
    quoted = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    output = spelling.words({"output": f"{document.name}_out.png"})
    return quoted(["texsynth", "render", *words, *output])


def _as_arguments(texture: Texture) -> list[str] | None:
    """The files and flags that make this texture, or None if flags can't express it."""
    settings, roles = dict(texture.settings), Inspector(texture).images.roles
    held = Inspector(texture)
    if held.overlays or held.decals:
        return None
    if "density" in settings:
        settings.pop("scale", None)  # which follows from it
    if {"strokes", "color_from"} & set(settings) or ("labels" in roles) != (
        "target_labels" in roles
    ):
        return None
    if not {"target_labels", "transfer"} & set(roles):
        settings.pop("guide_weight", None)  # it has no effect here, and the command refuses it
    matched = settings.pop("match", ())  # the flag for this takes the maps' files, below
    groups = [
        ("" if role == "exemplar" else f"{spelling.flag(role)}=", group)
        for role, group in roles.items()
    ]
    for name, group in Inspector(texture).images.maps.items():
        if in_set(group[0]) and (group[1:] or name in matched):
            return None  # a set's map can't be matched on, or mixed, by listing its files
        flag = f"{spelling.flag('match' if name in matched else 'maps')}="
        groups.append(("" if in_set(group[0]) else flag, group))
    files = [(flag, Path(picture.name)) for flag, group in groups for picture in group]
    try:
        if not all(Path(split_channel(file)[0]).is_file() for _, file in files):
            return None  # a picture exists only in memory, such as labels found by colour
    except OSError:
        return None
    kinds = {Path(p.name).absolute(): kind_of(p) for _, group in groups for p in group}
    settings["roles"] = {
        str(file): kind.word for file, kind in kinds.items() if kind and kind.by_user
    }
    settings["size"] = texture.size
    if any(texture.origin):
        settings["origin"] = texture.origin
    return [*(f"{flag}{file.absolute()}" for flag, file in files), *spelling.words(settings)]

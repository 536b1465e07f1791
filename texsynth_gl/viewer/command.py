"""The `texsynth render` command that writes what the viewer shows."""

from pathlib import Path

from texsynth_gl.cli.flags import as_flags, quoted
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
    return [*(f"{flag}{file.absolute()}" for flag, file in files), *as_flags(settings), *window]

"""What the viewer remembers between runs, in the user's config folder."""

import json
from pathlib import Path
from typing import Annotated

import msgspec
import platformdirs
from msgspec import Meta, Struct

from texsynth_gl.errors import TexsynthError, warn
from texsynth_gl.files.atomic import atomic_file, naming_write_errors, reason

_SHORTEST, _LONGEST = 320, 16384
Side = Annotated[int, Meta(ge=_SHORTEST, le=_LONGEST)]


class Preferences(Struct):
    """The contents of viewer.json.

    `folder` and `export_folder` are where file dialogs start. `preset` and `engine` are the export
    dialog's last choices. `system_dialogs` prefers the system's file dialogs to the viewer's own.
    """

    window: tuple[Side, Side] = (1280, 800)
    interface_scale: Annotated[float, Meta(ge=0.5, le=3)] = 1.0
    folder: str = ""
    export_folder: str = ""
    preset: str = ""
    engine: str = ""
    system_dialogs: bool = True

    def remember_window(self, size: tuple[int, int]) -> None:
        width, height = (min(max(side, _SHORTEST), _LONGEST) for side in size)
        self.window = width, height


def path() -> Path:
    return platformdirs.user_config_path("texsynth", appauthor=False) / "viewer.json"


def load() -> Preferences | None:
    """The saved preferences, or the defaults if there are none.

    For a file that can't be understood it warns and returns None. Don't save over such a file: its
    owner may want to mend it.
    """
    try:
        # json detects the byte-order marks and UTF-16 that Windows editors write.
        return msgspec.convert(json.loads(path().read_bytes() or b"{}"), Preferences, strict=False)
    except (FileNotFoundError, NotADirectoryError):
        return Preferences()
    except (OSError, ValueError, RecursionError, msgspec.ValidationError) as error:
        warn(f"cannot read {path()}: {reason(error)}; mend or delete it")
        return None


def save(preferences: Preferences) -> None:
    """Writes the preferences. A failure is only a warning."""
    text = json.dumps(msgspec.structs.asdict(preferences), indent=2) + "\n"
    try:
        with naming_write_errors(str(path())):
            path().parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path()) as file:
            file.write(text.encode())
    except TexsynthError as error:
        warn(f"the viewer's preferences were not kept: {error}")

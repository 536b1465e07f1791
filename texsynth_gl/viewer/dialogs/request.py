"""What is asked of a file dialog, be it the system's or the viewer's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from texsynth_gl.files.formats import READ_SUFFIXES
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.state import State

PICTURES = tuple(f".{suffix}" for suffix in sorted(READ_SUFFIXES))

_MOST_NAMED = 6


@dataclass(frozen=True)
class Request:
    """A question for a file dialog.

    With a `name` it asks where to write, and with no `suffixes` for a folder. The first of
    `suffixes` is the default. `written` gives the files that a name would stand for. `several`
    files may be chosen to read. An `export` has a remembered folder of its own.
    """

    title: str
    suffixes: tuple[str, ...]
    chosen: Callable[..., object]
    name: str | None = None
    written: Callable[[Path], Sequence[Path]] = lambda path: [path]
    several: bool = False
    export: bool = False

    def start(self, state: State) -> str:
        """The folder to show first, if any is remembered."""
        return (self.export and state.preferences.export_folder) or state.preferences.folder

    def completed(self, path: Path) -> Path:
        if self.name is None or path.name.lower().endswith(self.suffixes):
            return path
        return path.with_name(path.name + self.suffixes[0])

    def taken(self, path: Path) -> list[Path]:
        return [file for file in self.written(path) if file.exists()] if self.name else []

    def answer(self, state: State, *paths: Path) -> None:
        folder = str(paths[0].parent)
        setattr(state.preferences, "export_folder" if self.export else "folder", folder)
        self.chosen(*paths)


def confirm(state: State, taken: Sequence[Path], overwrite: Callable[[], None]) -> None:
    words = f"This would replace {listed(taken)}."
    state.dialogs.append(modal.Question("Replace?", words, {"Cancel": None, "Replace": overwrite}))


def listed(files: Sequence[Path]) -> str:
    names, more = ", ".join(file.name for file in files[:_MOST_NAMED]), len(files) - _MOST_NAMED
    return f"{names} and {more} more" if more > 0 else names

"""The texture being worked on, its history, and the edits that are on their way to it."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from texsynth_gl.inspection import Inspector
from texsynth_gl.settings import Settings
from texsynth_gl.texture import Texture
from texsynth_gl.threads import in_background
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.messages import explain

# Seconds for which a frame waits for background work. Most work takes less, and so shows in the
# frame that asked for it.
PATIENCE = 0.02

# The limits of the undo history.
_MOST_STEPS = 200
_MOST_BYTES = 1 << 30
_DEFAULTS = msgspec.structs.asdict(Settings())


@dataclass(eq=False)
class _Edit:
    gesture: object
    options: dict[str, Any]
    derive: Callable[[Texture], dict[str, Any]] = lambda _: {}
    result: Future[Texture] | None = None


class Document:
    """The work that is open, with its history.

    `path` is its scene file, if it has one. `from_files` says that it began as pictures.
    """

    def __init__(
        self,
        texture: Texture,
        complain: Callable[[str], None],
        path: Path | None = None,
        from_files: bool = True,
    ) -> None:
        self.texture, self.path, self.from_files = texture, path, from_files
        self.saved: Texture | None = texture
        self._complain = complain
        self._past: list[Texture] = []
        self._future: list[Texture] = []
        self._edits: list[_Edit] = []
        self._gesture: object = None

    @property
    def name(self) -> str:
        return self.path.stem if self.path else materials.title(self.texture)

    @property
    def busy(self) -> bool:
        return bool(self._edits)

    @property
    def changed(self) -> bool:
        return self.busy or self.texture is not self.saved

    @property
    def can_undo(self) -> bool:
        return bool(self._past or self._edits)

    @property
    def can_redo(self) -> bool:
        return bool(self._future) and not self._edits

    def __getitem__(self, name: str) -> Any:
        """A setting, or a list of layers, as it will be once every edit has arrived."""
        for edit in reversed(self._edits):
            if name in edit.options:
                return _DEFAULTS[name] if edit.options[name] is None else edit.options[name]
        held = Inspector(self.texture)
        return getattr(held if name in ("overlays", "decals") else held.settings, name)

    def edit(self, gesture: object = None, **options: Any) -> None:
        """Edits in a row with the same `gesture`, such as one drag, are undone together."""
        last = self._edits[-1] if self._edits else None
        if last and last.gesture is gesture and last.result is None:
            last.options |= options
        else:
            self._edits.append(_Edit(gesture or object(), options))

    def supersede(self, **options: Any) -> None:
        """An edit in place of one that sets the same and still waits: each may take seconds."""
        last = self._edits[-1] if self._edits else None
        if last and last.result is None and last.options.keys() == options.keys():
            self._edits.pop()
        self.edit(**options)

    def revise(self, derive: Callable[[Texture], dict[str, Any]], **options: Any) -> None:
        """An edit with more options that `derive` works out, beside the interface."""
        self._edits.append(_Edit(object(), options, derive))

    def update(self) -> None:
        """Take in the edits that are ready, and start the next."""
        while self._edits:
            edit = self._edits[0]
            if edit.result is None:
                edit.result = _replacing(self.texture, edit)
                wait([edit.result], PATIENCE)
            if not edit.result.done():
                return
            self._edits.pop(0)
            if error := edit.result.exception():
                self._complain(explain(error))
                continue
            if edit.gesture is not self._gesture:
                self._past = _affordable([*self._past, self.texture])
            self.texture, self._gesture, self._future = edit.result.result(), edit.gesture, []

    def undo(self) -> None:
        if self._edits:
            gesture = self._edits[-1].gesture
            self._edits = [edit for edit in self._edits if edit.gesture is not gesture]
            if gesture is not self._gesture:
                return
        self._step(self._past, self._future)

    def redo(self) -> None:
        if self.can_redo:
            self._step(self._future, self._past)

    def _step(self, source: list[Texture], sink: list[Texture]) -> None:
        if source:
            sink.append(self.texture)
            self.texture, self._gesture = source.pop(), None


def _affordable(history: list[Texture]) -> list[Texture]:
    """Its latest steps. Each stroke on a large photo leaves a whole analysis behind."""
    held: dict[int, int] = {}
    for count, texture in enumerate(reversed(history)):
        held |= Inspector(texture).memory()
        if count == _MOST_STEPS or (count and sum(held.values()) > _MOST_BYTES):
            return history[-count:]
    return history


def _replacing(texture: Texture, edit: _Edit) -> Future[Texture]:
    def replace() -> Texture:
        return prepared(texture.replace(**edit.options | edit.derive(texture)))

    return in_background(replace)


def prepared(texture: Texture) -> Texture:
    """The same texture with its atlases built, to spare the interface's thread that work."""
    for name in (None, *texture.maps):
        Inspector(texture).atlas(name)
    return texture

"""`Document`: the texture being worked on, its undo history, and the queue of edits.

A texture never changes, so an edit makes a new one by `Texture.replace`, and the history is a list
of textures. An edit may need a new analysis, so edits queue up and run in the background.
"""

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
    """A queued edit: options for `Texture.replace`, and a function that works out more of them.

    `result` is None until the edit is started.
    """

    gesture: object
    options: dict[str, Any]
    derive: Callable[[Texture], dict[str, Any]] = lambda _: {}
    result: Future[Texture] | None = None


class Document:
    """The work that is open.

    `texture` is the result of the edits that have arrived, and `saved` the texture that was last
    opened or saved. `path` is the scene file, if there is one. `from_files` says that the work
    began as pictures, not as a scene. `complain` is told why an edit failed.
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
        """Whether edits are waiting or running."""
        return bool(self._edits)

    @property
    def changed(self) -> bool:
        """Whether there is unsaved work."""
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
        """Queues a change of `Texture` options; None restores a default.

        Edits in a row with the same `gesture`, which is any object, are undone together.
        """
        last = self._edits[-1] if self._edits else None
        if last and last.gesture is gesture and last.result is None:
            last.options |= options
        else:
            self._edits.append(_Edit(gesture or object(), options))

    def supersede(self, **options: Any) -> None:
        """Like `edit`, but drops a waiting edit of the same options: each may take seconds."""
        last = self._edits[-1] if self._edits else None
        if last and last.result is None and last.options.keys() == options.keys():
            self._edits.pop()
        self.edit(**options)

    def revise(self, derive: Callable[[Texture], dict[str, Any]], **options: Any) -> None:
        """Like `edit`, with more options that `derive` computes in the background."""
        self._edits.append(_Edit(object(), options, derive))

    def update(self) -> None:
        """Takes in the edits that are ready, and starts the next."""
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
        """Takes back the last gesture, whether its edits have arrived or are still queued."""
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
        """Makes the last texture of `source` current, and moves the current one to `sink`."""
        if source:
            sink.append(self.texture)
            self.texture, self._gesture = source.pop(), None


def _affordable(history: list[Texture]) -> list[Texture]:
    """The latest steps of a history that fit the limits on steps and on memory.

    Memory matters because each stroke on a large photo leaves a whole analysis behind.
    """
    held: dict[int, int] = {}
    for count, texture in enumerate(reversed(history)):
        held |= Inspector(texture).memory()
        if count == _MOST_STEPS or (count and sum(held.values()) > _MOST_BYTES):
            return history[-count:]
    return history


def _replacing(texture: Texture, edit: _Edit) -> Future[Texture]:
    """Starts an edit in the background."""

    def replace() -> Texture:
        return prepared(texture.replace(**edit.options | edit.derive(texture)))

    return in_background(replace)


def prepared(texture: Texture) -> Texture:
    """Builds a texture's atlases and returns it. Call it in the background, before showing it."""
    for name in (None, *texture.maps):
        Inspector(texture).atlas(name)
    return texture

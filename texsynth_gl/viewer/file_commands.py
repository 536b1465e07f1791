"""`FileCommands`: opening, saving, exporting and quitting, in an order that never loses work.

Reading and writing run in the background. What follows from them runs on the interface's thread, in
`FileCommands.update`, so nothing here needs a lock.
"""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from imgui_bundle import imgui

from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.images import SOURCE_ROLES
from texsynth_gl.material.masks import MASK_ROLES, channels_to_offer
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.options import Options
from texsynth_gl.scene.format import SUFFIX, is_scene
from texsynth_gl.texture import Texture, source_of
from texsynth_gl.threads import in_background
from texsynth_gl.viewer import samples
from texsynth_gl.viewer.dialogs.export import Cancelled, ExportDialog, RunningExport, Write
from texsynth_gl.viewer.dialogs.files import PICTURES, FileRequest, ask, listed
from texsynth_gl.viewer.dialogs.modal import Question
from texsynth_gl.viewer.document import materials, recovery
from texsynth_gl.viewer.document.command_line import command_line
from texsynth_gl.viewer.document.history import Document, prepared
from texsynth_gl.viewer.messages import explain
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.views.pass_sheet import dump_passes

Action = Callable[[], object]


class _Job(NamedTuple):
    """Background work. `words` shows in the status bar, and `then` is given the result."""

    words: str
    result: Future[Any]
    then: Callable[[Any], object]


class FileCommands:
    """The commands that touch files.

    `export` is the export that is under way, if one is. `quitting` tells the app to stop.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._recovery = recovery.Recovery()
        self._jobs: list[_Job] = []
        self._after_edits: list[Action] = []  # to run once the document's edits have arrived
        self._opening: Future[Texture] | None = None  # the file that was asked for last
        self.export: RunningExport | None = None
        self._exported = state.document.texture  # the document's, when the last export began
        self.quitting = False
        self.kept = False  # whether closing left a copy of unsaved work

    @property
    def activity(self) -> str | None:
        """What is being done, such as "Opening" or "Saving", apart from an export."""
        return self._jobs[0].words if self._jobs else None

    @property
    def busy(self) -> bool:
        return bool(self._jobs or self._after_edits or self.export)

    @property
    def _unsaved(self) -> recovery.Work | None:
        """The work that a crash would lose, if there is any."""
        document = self._state.document
        if document.texture is document.saved:
            return None
        return recovery.Work(document.texture, document.name, document.path)

    def update(self) -> None:
        """Finishes what the background has completed, and keeps the recovery copy fresh."""
        while self._after_edits and not self._state.document.busy:
            self._after_edits.pop(0)()
        for job in [job for job in self._jobs if job.result.done()]:
            self._jobs.remove(job)
            if error := job.result.exception():
                self._complain(explain(error))
            else:
                job.then(job.result.result())
        if self.export and self.export.result.done():
            self._report(self.export)
            self.export = None
        if not self._state.drag:
            self._recovery.keep(self._unsaved)

    def close(self) -> None:
        """Waits for saves. Unless the user chose to quit, unsaved work is kept for recovery."""
        if self.export:
            self.export.abandon()
        wait([job.result for job in self._jobs if job.words == "Saving"])
        self.kept = self._recovery.close(None if self.quitting else self._unsaved)

    def _complain(self, words: str) -> None:
        self._state.messages.add("error", words)

    def _guard(self, action: Action) -> None:
        """Runs `action` once any unsaved work is saved or given up; the user may cancel."""
        document = self._state.document
        if not document.changed:
            action()
            return
        words = f"“{document.name}” has changes that are not saved in a scene."
        actions = {"Don't save": action, "Cancel": None, "Save": partial(self.save, action)}
        self._state.dialogs.append(Question("Save your work?", words, actions))

    def _open(self, load: Callable[[], Texture], describe: Callable[[Document], object]) -> None:
        """Loads a texture in the background, and makes it the document.

        `describe` then fills in where the new document came from. The question about unsaved work
        comes after the loading, because the file may be bad, or edits be made meanwhile.
        """
        result = self._opening = in_background(lambda: prepared(load()))

        def adopt(texture: Texture) -> None:
            document = Document(texture, self._complain)
            self._state.adopt(document)
            self._state.messages.forget_errors()
            describe(document)

        def loaded(texture: Texture) -> None:
            if result is self._opening:  # otherwise another file has been asked for since
                self._opening = None
                self._guard(partial(adopt, texture))

        self._jobs.append(_Job("Opening", result, loaded))

    def open(self, paths: Sequence[Path]) -> None:
        """Opens a scene, a material, or pictures to mix."""
        scene = next(filter(is_scene, paths), None)

        def load() -> Texture:
            if scene and paths[1:]:
                raise InputError("a scene holds its own exemplars; open it alone")
            return Texture.open(scene) if scene else Texture(list(paths))

        def describe(document: Document) -> None:
            document.path, document.from_files = scene, not scene
            if not scene:
                self.offer_siblings()

        self._open(load, describe)

    def open_sample(self, name: str) -> None:
        self._open(partial(samples.load, name), lambda _: None)

    def ask_to_open(self) -> None:
        title, suffixes = "Open a photo, a material or a scene", (*PICTURES, ".zip", SUFFIX)
        ask(
            self._state, FileRequest(title, suffixes, lambda *paths: self.open(paths), several=True)
        )

    def ask_to_open_folder(self) -> None:
        self._ask("Open a material's folder", (), lambda path: self.open([path]))

    def offer_siblings(self) -> None:
        """If the one open picture is a map of a material, offers to open all of it."""
        document = self._state.document
        texture = document.texture
        first, *others = Inspector(texture).images.exemplars

        def offer(files: list[Path]) -> None:
            if files and self._state.document is document:
                rest = [file for file in files if file.name != Path(first.name).name]
                words = f"Beside {Path(first.name).name} are {listed(rest)}."
                actions = {"Just this one": None, "Open all": partial(open_all, files)}
                self._state.dialogs.insert(0, Question("Open the whole material?", words, actions))

        def open_all(files: list[Path]) -> None:
            self._open(partial(document.texture.replace, exemplar=files), lambda _: None)

        if not others and not texture.maps:
            search = in_background(partial(materials.siblings, Path(first.name)))
            self._jobs.append(_Job("Opening", search, offer))

    def take_dropped(self, paths: Sequence[Path]) -> None:
        """Opens dropped files, or under the Layers tab adds them as a layer."""
        (self.add_layer if self._state.layers_shown else self.open)(paths)

    def ask_for_layer(self, decal: bool) -> None:
        title = "Add a decal" if decal else "Add an overlay: a photo, a scene, or any map of a set"
        suffixes = (*PICTURES, ".zip", SUFFIX)
        self._ask(title, suffixes, lambda path: self.add_layer([path], decal))

    def add_layer(self, paths: Sequence[Path], decal: bool | None = None) -> None:
        """Reads a layer, and adds and selects it. `decal` is as in `materials.read_layer`."""
        state, document, (x, y) = self._state, self._state.document, self._state.camera.centre

        def add(layer: Overlay | Decal) -> None:
            kind = "decals" if isinstance(layer, Decal) else "overlays"
            if state.document is document:
                state.show_layers(True)
                state.layer = kind, len(document[kind])
                document.edit(**{kind: (*document[kind], layer)})
                # No export may replace these files, and a decal doesn't remember its scene or zip.
                self._after_edits.append(lambda: source_of(document.texture).guard(map(str, paths)))

        reading = in_background(partial(materials.read_layer, paths, (round(x), round(y)), decal))
        self._jobs.append(_Job("Opening", reading, add))

    def ask_to_load(self, role: str, title: str) -> None:
        """Asks for a picture for one of `Texture`'s image options, such as "labels"."""

        def load(path: Path) -> None:
            self._state.document.edit(**{role: path})
            if role not in SOURCE_ROLES:  # it takes effect at the origin, wherever the user is
                self._after_edits.append(self._state.go_home)

        self._ask(title, PICTURES, partial(self.load_mask, load) if role in MASK_ROLES else load)

    def load_mask(self, load: Callable[[Path], object], path: Path) -> None:
        """Pass a mask's path to `load`, with the channel that the user picks if it has several."""
        document = self._state.document

        def offer(channels: tuple[str, ...]) -> None:
            if self._state.document is not document:
                return
            if not channels:
                load(path)
                return
            actions = {one.title(): partial(load, Path(f"{path}:{one}")) for one in channels}
            words = f"The channels of {path.name} differ, as in a splat map."
            self._state.dialogs.append(Question("Which is the mask?", words, actions))

        self._jobs.append(_Job("Opening", in_background(partial(channels_to_offer, path)), offer))

    def _ask(self, title: str, *arguments: Any) -> None:
        ask(self._state, FileRequest(title, *arguments))

    def offer_recovery(self) -> None:
        """Offers the newest unsaved work that a crashed viewer left behind."""
        for scene in recovery.abandoned()[:1]:
            when = time.strftime("%d %B at %H:%M", time.localtime(scene.stat().st_mtime))
            actions = {
                "Discard": partial(recovery.discard, scene),
                "Not now": None,
                "Restore": partial(self._restore, scene),
            }
            name, path = recovery.origin(scene)
            what = f"changes to {path}" if path else f"work on “{name}”" if name else "work"
            words = f"The viewer stopped with unsaved {what}, last changed on {when}."
            self._state.dialogs.append(Question("Restore your work?", words, actions))

    def _restore(self, scene: Path) -> None:
        def describe(document: Document) -> None:
            document.saved, document.from_files = None, False
            document.path = recovery.origin(scene)[1]
            self._recovery.supersede(scene)

        self._open(partial(Texture.open, scene), describe)

    def save(self, then: Action | None = None) -> None:
        """Saves the scene, asking for a name if it has none, and afterwards runs `then`."""
        if path := self._state.document.path:
            self._write(then, path)
        else:
            self.save_as(then)

    def save_as(self, then: Action | None = None) -> None:
        name = self._state.document.name + SUFFIX
        self._ask("Save the scene", (SUFFIX,), partial(self._write, then), name)

    def _write(self, then: Action | None, path: Path) -> None:
        """Writes the scene once the waiting edits have arrived, and afterwards runs `then`."""
        document = self._state.document

        def begin() -> None:
            texture = document.texture
            earlier = [job.result for job in self._jobs if job.words == "Saving"]

            def write() -> None:
                wait(earlier)  # or an older texture could land last
                texture.save(path)

            self._jobs.append(_Job("Saving", in_background(write), lambda _: written(texture)))

        def written(texture: Texture) -> None:
            document.path, document.saved = path, texture
            self._state.confirm(texture, f"Saved {path.name}", path.parent)
            if then:
                self._guard(then)

        self._after_edits.append(begin)

    def ask_to_export(self) -> None:
        def show() -> None:
            if not self._state.dialogs:
                self._state.dialogs.append(ExportDialog(self._state, self._export))

        if not self.export:
            self._state.show_source(False)
            self._after_edits.append(show)

    def _export(self, path: Path, write: Write, region: Rect | None) -> None:
        """Starts the export that the dialog chose. A shader has no `region`."""
        document = self._state.document
        window: Options = {"size": region.size, "origin": region.origin} if region else {}

        def begin() -> None:
            self._exported = document.texture
            self.export = RunningExport(document.texture.replace(**window), path, write)

        # Kept in the scene, so that rendering the scene gives this very picture.
        if region and region != Rect(*document.texture.origin, *document.texture.size):
            document.edit(**window)
        self._after_edits.append(begin)

    def _report(self, export: RunningExport) -> None:
        """Tells the user how a finished export ended."""
        error = export.result.exception()
        if isinstance(error, Cancelled):
            self._state.messages.add("note", "Export cancelled. No file was changed.")
        elif error:
            self._complain(explain(error))
        else:
            files = export.result.result()
            self._state.confirm(self._exported, f"Exported {listed(files)}", files[0].parent)

    def ask_to_dump_passes(self) -> None:
        def dump(path: Path) -> None:
            x, y = self._state.camera.centre
            work = partial(dump_passes, self._state.document.texture, (round(x), round(y)), path)
            done = partial(self._state.messages.add, "note", f"Saved {path.name}")
            self._jobs.append(_Job("Saving", in_background(work), lambda _: done()))

        name = f"{self._state.document.name}_passes.png"
        self._ask("Save a picture of every pass", (".png",), dump, name)

    def copy_command(self) -> None:
        """Puts the equivalent `texsynth render` command on the clipboard."""

        def copy() -> None:
            if line := command_line(self._state.document):
                imgui.set_clipboard_text(line.encode("utf-8", "replace").decode())
                self._state.messages.add("note", f"Copied: {line[:300]}")
                return
            words = "Only a scene can hold this work. The command will render the saved scene."
            actions = {"Cancel": None, "Save": partial(self.save, copy)}
            self._state.dialogs.append(Question("Save a scene first?", words, actions))

        self._after_edits.append(copy)

    def quit(self) -> None:
        """Sets `quitting`, after asking about a running export and about unsaved work."""

        def leave() -> None:
            self.quitting = True

        if any(isinstance(dialog, Question) for dialog in self._state.dialogs):
            self._state.dialogs.clear()  # a second request to quit replaces the first question
        if self.export:
            words = f"{self.export.path.name} is still being written, and would not be kept."
            actions = {"Quit": partial(self._guard, leave), "Keep going": None}
            self._state.dialogs.append(Question("Stop the export?", words, actions))
        else:
            self._guard(leave)

"""`render --each`: one result for each photo, material or scene of a library.

Each finished result leaves a record in a hidden folder of the output. By those records a second
run knows what it can skip, and draws the contact sheet without reading any result again.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np
import xxhash

from texsynth_gl.arguments import checked_size
from texsynth_gl.cli.flags import input_files
from texsynth_gl.cli.reporting import say
from texsynth_gl.errors import InputError, TexsynthError, about, warn
from texsynth_gl.export.plan import quotable
from texsynth_gl.files.atomic import atomic_file, check_set, naming_write_errors
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import check_format, write_picture
from texsynth_gl.image.colours import colour_part, rgb_bytes
from texsynth_gl.image.contact import SIDE, contact_sheet
from texsynth_gl.image.filters import shrink
from texsynth_gl.image.picture import Array, to_srgb, to_unit
from texsynth_gl.material.sets.collection import contents_of, entries_of
from texsynth_gl.material.sets.listing import MAX_FILES, MapFile
from texsynth_gl.settings import NAMES, validate
from texsynth_gl.threads import in_background
from texsynth_gl.version import __version__

T = TypeVar("T")
# Writes a texture to a path, sparing the given files of other results, and returns its own files.
Write = Callable[[str, Sequence[str]], list[Path]]
Read = Callable[[tuple[str, ...]], Write]  # reads and analyses the texture of some sources

_RECORDS, _SHEET = ".texsynth", "contact_sheet.png"
_NO_EFFECT = ("verbose", "quiet", "backend", "scheduler")  # flags that change no file
_BLOCK_BYTES = 1 << 20  # hashed at a time


class _Record(msgspec.Struct):
    """What is known of a result: a `digest` of all that it was made from, the names of its
    `files`, and a thumbnail as RGB bytes in rows of `width`."""

    digest: str = ""
    files: list[str] = []
    thumbnail: bytes = bytes(3)
    width: int = 1

    @classmethod
    def of(cls, folder: Path, name: str) -> "_Record":
        """The record of the result `name`, or a blank one if it is missing or damaged."""
        with suppress(OSError, ValueError):
            record = msgspec.json.decode((folder / _RECORDS / name).read_bytes(), type=cls)
            _ = record.pixels
            return record
        return cls()

    def save(self, folder: Path, name: str) -> None:
        with atomic_file(folder / _RECORDS / name, sync=False) as file:
            file.write(msgspec.json.encode(self))

    @property
    def pixels(self) -> Array:
        return np.frombuffer(self.thumbnail, np.uint8).reshape(-1, self.width, 3)

    def holds(self, folder: Path, digest: str) -> bool:
        """Whether the result is whole, and was made from what `digest` stands for."""
        return self.digest == digest and all((folder / file).is_file() for file in self.files)


def render_each(sources: Sequence[str], output: str, flags: dict[str, Any], read: Read) -> None:
    """Renders what is missing or out of date in the folder `output`. A result that fails is named
    and skipped, and an error at the end lists them all."""
    _check_flags(flags)
    folder, tell = Path(output), (lambda _: None) if flags["quiet"] else say
    entries = entries_of(_library(sources, folder))
    if not entries:
        raise InputError(f"there is no photo, folder or zip in {sources[0]}")
    with naming_write_errors(output):
        (folder / _RECORDS).mkdir(parents=True, exist_ok=True)
    settings = [__version__, sorted(item for item in flags.items() if item[0] not in _NO_EFFECT)]
    common = _digest(ascii(settings), map(Path, input_files((), flags)))
    records = {name: _Record.of(folder, name) for name in entries}
    failures: dict[str, bool] = {}  # whether the input is at fault
    made = 0

    def prepare(name: str) -> tuple[str, Write | None]:
        """A result's digest, and unless the result is up to date, what writes it."""
        digest = _digest(common, entries[name])
        if records[name].holds(folder, digest):
            return digest, None
        with about(name):
            return digest, read(tuple(map(os.fspath, entries[name])))

    for number, (name, prepared) in enumerate(_one_ahead(prepare, list(entries)), 1):
        tell(f"[{number}/{len(entries)}] {name}")
        try:
            digest, write = prepared()
            if write:
                taken = [
                    file for other in records if other != name for file in records[other].files
                ]
                path = folder / f"{quotable(name)}.{(flags['format'] or 'png').lstrip('.')}"
                with about(name):
                    files = write(os.fspath(path), [*taken, _SHEET])
                thumbnail, written = _thumbnail(files[0]), [file.name for file in files]
                records[name] = _Record(digest, written, thumbnail.tobytes(), thumbnail.shape[1])
                records[name].save(folder, name)
                made += 1
        except (TexsynthError, MemoryError) as error:
            failures[name] = isinstance(error, InputError)
            warn(f"skipped {name}: {str(error).removeprefix(f'{name}: ') or 'out of memory'}")

    if finished := {name: record for name, record in records.items() if name not in failures}:
        _write_sheet(folder, finished)
        tell(f"{made} made and {len(finished) - made} up to date; see {folder / _SHEET}")
    if failures:
        kind = InputError if all(failures.values()) else TexsynthError
        raise kind(f"skipped {len(failures)} of {len(entries)}: {', '.join(failures)}")


def _check_flags(flags: dict[str, Any]) -> None:
    """Refuses once what would be wrong for every result."""
    for name in ("coords", "save_scene", "tile_size"):
        if flags[name] is not None:
            raise InputError(f"`{name}` is for one texture; leave it out, or `each`")
    check_format(f"each.{(flags['format'] or 'png').lstrip('.')}", (1, 1))
    checked_size(flags["size"] or 1)
    for name in NAMES:
        if type(flags.get(name)) in (int, float) and name not in ("extend", "variant"):
            validate({name: flags[name]})


def _one_ahead(work: Callable[[str], T], names: list[str]) -> Iterator[tuple[str, Callable[[], T]]]:
    """Each name, with a function that waits for its `work`. The next name's work then starts on
    another thread, so that reading and analysing, which use one core, overlap with rendering."""
    coming = in_background(partial(work, names[0]))
    for name, following in zip_longest(names, names[1:]):
        current = coming
        current.exception()  # waits, so that one texture is read at a time
        if following is not None:
            coming = in_background(partial(work, following))
        yield name, current.result


def _library(sources: Sequence[str], output: Path) -> list[Path]:
    """The contents of the one folder in `sources`, or else the sources themselves. Folders of
    results are left out, so that no run takes an earlier run's output for an exemplar."""
    paths, real = list(map(Path, sources)), output.resolve()
    if "-" in (*sources, os.fspath(output)) or output.is_file():
        raise InputError("`each` reads files and folders, and `output` must be a folder")
    if not paths[1:] and not paths[0].exists():
        raise InputError(f"cannot read {sources[0]}: there is no such folder")
    if not paths[1:] and paths[0].is_dir():
        paths = contents_of(paths[0])
    paths = [path for path in paths if path.resolve() != real and not _holds_results(path)]
    for path in paths:
        if path.parent.resolve() == real or path.resolve() in real.parents:
            raise InputError(f"the results would mix with {path}; give `output` a folder apart")
    return paths


def _holds_results(path: Path) -> bool:
    return os.path.isdir(path / _RECORDS)  # noqa: PTH112


def _digest(start: str, paths: Iterable[Path]) -> str:
    """A hash of `start`, and of the names and bytes of these files and all under these folders.

    Dates would mislead, since copying a library or checking it out changes them.
    """
    digest = xxhash.xxh3_128(start.encode())
    for path in paths:
        for file in islice(_files_in(path), MAX_FILES):
            digest.update(os.fsencode(file.relative_to(path.parent)))
            # What can't be read is reported by the render, if it matters.
            with suppress(OSError), file.open("rb") as stream:
                while block := stream.read(_BLOCK_BYTES):
                    digest.update(block)
    return digest.hexdigest()


def _files_in(path: Path) -> Iterator[Path]:
    """A file and its sidecars, or the files under a folder that aren't hidden, in a fixed order."""
    if os.path.isfile(path):  # noqa: PTH113
        yield from (path, *(Path(sidecar.name) for sidecar in MapFile(path).sidecars))
    for parent, folders, files in os.walk(path, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        shown = (Path(parent, name) for name in sorted(files) if not name.startswith("."))
        yield from filter(os.path.isfile, shown)


def _thumbnail(file: Path) -> Array:
    """A written picture as a few sRGB bytes, or a black pixel if it is too large to read back."""
    try:
        picture = read_picture(file)
    except InputError:
        return _Record().pixels
    factor = -(-max(picture.size) // SIDE)
    skip = max(factor // 4, 1)  # four samples each way are enough for a pixel's mean
    values = shrink(to_unit(picture.pixels[::skip, ::skip]), -(-factor // skip))
    if picture.linear:
        colour_part(values)[:] = to_srgb(colour_part(values))
    return rgb_bytes(values)


def _write_sheet(folder: Path, records: dict[str, _Record]) -> None:
    """Draws the contact sheet, unless it already shows these results."""
    digest = _digest(ascii([(name, one.digest) for name, one in records.items()]), ())
    if not _Record.of(folder, f".{_SHEET}").holds(folder, digest):
        try:
            check_set([folder / _SHEET], [])
        except InputError as error:  # the user's own picture, or a sheet with notes drawn on it
            warn(str(error))
            return
        pictures = [(quotable(name), record.pixels) for name, record in records.items()]
        write_picture(folder / _SHEET, contact_sheet(pictures))
        _Record(digest, [_SHEET]).save(folder, f".{_SHEET}")

"""The image files in a folder or a zip. Nothing is read until it is wanted, or ever unpacked."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from texsynth_gl.base.picture import Picture
from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import reason
from texsynth_gl.files.formats import READ_SUFFIXES
from texsynth_gl.files.read import read_picture
from texsynth_gl.material.sets import names

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_FILES = 4096
MAX_DEPTH = 4
MAX_MEMBER_BYTES = 2 << 30


class Entry:
    """One file. `folders` lie between it and the folder or zip that was named."""

    def __init__(
        self, name: str, read: Callable[[], Picture], folders: tuple[str, ...] = ()
    ) -> None:
        self.name, self._read, self.folders = name, read, folders
        self.file_name = Path(name).name
        self.suffix = Path(name).suffix[1:].lower()
        self.label = names.read_name(Path(name).stem)

    @classmethod
    def of(cls, source: Any, folders: tuple[str, ...] = ()) -> "Entry":
        """From anything that `read_picture` takes."""
        name = source.name if isinstance(source, Picture) else path_of(source) or ""
        return cls(name, partial(read_picture, source, untouched=True), folders)

    @cached_property
    def picture(self) -> Picture:
        return self._read()


def path_of(source: object) -> str | None:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def is_container(source: object) -> bool:
    path = path_of(source)
    return bool(path) and (str(path).lower().endswith(".zip") or os.path.isdir(str(path)))  # noqa: PTH112


def is_litter(folder: str) -> bool:
    return folder.startswith((".", "__MACOSX")) or names.is_preview(names.words_of(folder)[-1:])


def _is_image(name: str) -> bool:
    return not name.startswith(".") and Path(name).suffix[1:].lower() in READ_SUFFIXES


def entries_in(path: str, stack: ExitStack) -> list[Entry]:
    """A zip stays open until `stack` closes."""
    try:
        found = _in_folder(path) if Path(path).is_dir() else _in_zip(path, stack)
        return sorted(found, key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error


def _too_many(path: str) -> InputError:
    return InputError(f"{path} holds over {MAX_FILES} files; name one material's folder or zip")


def _in_folder(path: str) -> Iterator[Entry]:
    count = 0
    level: list[tuple[str, ...]] = [()]
    for _ in range(MAX_DEPTH):
        entries, deeper = [], []
        for folders in level:
            with os.scandir(Path(path, *folders)) as items:
                for item in items:
                    if (count := count + 1) > MAX_FILES:
                        raise _too_many(path)
                    if item.is_dir():
                        deeper += [] if is_litter(item.name) else [(*folders, item.name)]
                    elif _is_image(item.name) and item.is_file():
                        entries.append(Entry.of(item.path, folders))
        yield from entries
        if names_a_map(entries):
            return
        level = deeper


def names_a_map(entries: list[Entry]) -> bool:
    """Whether the maps are at this depth, so that whatever lies deeper is something else."""
    return any(entry.label.sure and not entry.label.preview for entry in entries)


def _in_zip(path: str, stack: ExitStack) -> Iterator[Entry]:
    import zipfile

    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(
            f"cannot read {path}: it is cut short or not a zip; download it again"
        ) from error
    if len(archive.infolist()) > MAX_FILES:
        raise _too_many(path)
    depths: dict[int, list[Entry]] = {}
    for member in archive.infolist():
        # Old Windows programs part folders with backslashes.
        parts = PurePosixPath(member.filename.replace("\\", "/").lstrip("/")).parts
        if parts and not member.is_dir() and _is_image(parts[-1]):
            name = "/".join([path, *parts])
            entry = Entry(name, partial(_read_member, archive, member, name), parts[:-1])
            if not any(map(is_litter, entry.folders)):
                depths.setdefault(len(parts), []).append(entry)
    for _, entries in sorted(depths.items()):
        yield from entries
        if names_a_map(entries):
            return


def _read_member(archive: "ZipFile", member: "ZipInfo", name: str) -> Picture:
    import zipfile
    import zlib

    if member.flag_bits & 1:
        raise InputError(f"cannot read {name}: it has a password; unpack the zip first")
    if member.file_size > MAX_MEMBER_BYTES:
        limit = f"{MAX_MEMBER_BYTES >> 30} GiB"
        raise InputError(f"cannot read {name}: it is over {limit}; unpack the zip first")
    # The other methods are unpacked with no bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"cannot read {name}: its compression is unusual; unpack the zip first")
    try:
        with archive.open(member) as stream:
            return read_picture(stream, name, untouched=True)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"cannot read {name}: the zip is damaged; download it again") from error

"""The files in a folder or a zip. Nothing is read until it is wanted, or ever unpacked."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple

from texsynth_gl.base.picture import Picture
from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import reason
from texsynth_gl.files.formats import READ_SUFFIXES
from texsynth_gl.files.read import read_picture, size_of
from texsynth_gl.material.sets import names

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_FILES = 4096
MAX_DEPTH = 8
MAX_MEMBER_BYTES = 2 << 30
ARCHIVE = "an archive, to be unpacked first"
UNREAD = "not a picture that texsynth reads"
_ARCHIVES = ("zip", "7z", "rar", "tar", "gz", "unitypackage")

# A folder's items by name, each with the way to its entry unless it is a folder too.
_Item = tuple[str, Callable[[], "Entry"] | None]
_Items = Callable[[tuple[str, ...]], Iterable[_Item]]


class Entry:
    """One file. `folders` lie between it and the folder or zip that was named.

    `use` opens it, and passes it to a reader.
    """

    def __init__(self, name: str, use: Callable[..., Any], folders: tuple[str, ...] = ()) -> None:
        self.name, self._use, self.folders = name, use, folders
        self.short_name = "/".join([*folders, Path(name).name])
        self.suffix = Path(name).suffix[1:].lower()
        self.stem = Path(name).stem
        self.label = names.read_name(self.stem)
        # Some libraries keep each kind of map in a folder of its own: Normal/rock.png.
        kind = names.read_name("".join(folders[-1:]))
        if kind.sure and kind.whole == kind.word and not self.label.sure:
            self.stem = f"{self.stem}_{folders[-1]}"
            self.label = names.read_name(self.stem)

    @classmethod
    def of(cls, source: Any, folders: tuple[str, ...] = ()) -> "Entry":
        """From anything that `read_picture` takes."""
        name = source.name if isinstance(source, Picture) else path_of(source) or ""
        return cls(name, lambda reader: reader(source), folders)

    @cached_property
    def picture(self) -> Picture:
        picture: Picture = self._use(partial(read_picture, untouched=True))
        return picture

    def forget(self) -> None:
        """Let go of the pixels of a file that is left out."""
        vars(self).pop("picture", None)

    @cached_property
    def size(self) -> tuple[int, ...]:
        """The shorter side and the longer, or nothing if it can't be read."""
        try:
            return tuple(sorted(self._use(size_of)))
        except InputError:
            return ()

    @cached_property
    def fault(self) -> str | None:
        """Why it can't be read, for a file that the material can do without."""
        try:
            _ = self.picture
        except InputError as error:
            return str(error).removeprefix(f"cannot read {self.name}: ")
        return None


class Listing(NamedTuple):
    """The pictures that may be maps, and by name the reason for passing over all the rest."""

    entries: list[Entry]
    passed: dict[str, str]


def kin_of(path: Path) -> list[Path]:
    """The pictures beside this one that bear its material's name, itself included."""
    folder = path.absolute().parent
    files = [file for file in sorted(folder.iterdir()) if not why_no_picture(file.name)][:MAX_FILES]
    labels = dict(zip(files, names.read_names([file.stem for file in files]), strict=True))
    own = labels.get(folder / path.name)
    return [
        f for f, label in labels.items() if own and label.family == own.family and not label.preview
    ]


def path_of(source: object) -> str | None:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def is_container(source: object) -> bool:
    path = path_of(source)
    return bool(path) and (str(path).lower().endswith(".zip") or os.path.isdir(str(path)))  # noqa: PTH112


def why_litter(folder: str) -> str | None:
    if folder.startswith((".", "__MACOSX")):
        return "hidden"
    return "previews" if names.is_preview(names.words_of(folder)[-1:]) else None


def why_no_picture(name: str, asked: bool = False) -> str | None:
    """A hidden picture that was `asked` for by name is one, unless it is macOS's own."""
    suffix = Path(name).suffix[1:].lower()
    if name.startswith("._" if asked else "."):
        return "hidden"
    if suffix in _ARCHIVES:
        return ARCHIVE
    return None if suffix in READ_SUFFIXES else UNREAD


def entries_in(path: str, stack: ExitStack) -> Listing:
    """A zip stays open until `stack` closes."""
    try:
        return _search(path, _in_folder(path) if Path(path).is_dir() else _in_zip(path, stack))
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error


def _search(path: str, items_in: _Items) -> Listing:
    """Down to the first depth that holds a map, since whatever lies deeper is something else."""
    found, count = Listing([], {}), 0
    level: list[tuple[str, ...]] = [()]
    for _ in range(MAX_DEPTH):
        deeper = []
        for folders in level:
            for name, make in items_in(folders):
                if (count := count + 1) > MAX_FILES:
                    raise _too_many(path)
                if why := why_no_picture(name) if make else why_litter(name):
                    found.passed["/".join([*folders, name]) + "/" * (not make)] = why
                elif make:
                    found.entries.append(make())
                else:
                    deeper.append((*folders, name))
        level = deeper
        if any(entry.label.sure and not entry.label.preview for entry in found.entries):
            break
    found.passed.update({"/".join([*folders, ""]): "a folder, not searched" for folders in level})
    return Listing(sorted(found.entries, key=lambda entry: entry.name), found.passed)


def _too_many(path: str) -> InputError:
    return InputError(f"{path} holds over {MAX_FILES} files; name one material's folder or zip")


def _in_folder(path: str) -> _Items:
    def items_in(folders: tuple[str, ...]) -> Iterator[_Item]:
        with os.scandir(Path(path, *folders)) as items:
            for item in items:
                if item.is_dir():
                    yield item.name, None
                elif item.is_file() or not Path(item.path).exists():  # a pipe would never end
                    yield item.name, partial(Entry.of, item.path, folders)

    return items_in


def _in_zip(path: str, stack: ExitStack) -> _Items:
    import zipfile

    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(
            f"cannot read {path}: it is cut short or not a zip; download it again"
        ) from error
    if len(archive.infolist()) > MAX_FILES:
        raise _too_many(path)
    tree: dict[tuple[str, ...], dict[str, Callable[[], Entry] | None]] = defaultdict(dict)
    for member in archive.infolist():
        # Old Windows programs part folders with backslashes.
        file = member.filename.replace("\\", "/")
        parts = PurePosixPath(file.lstrip("/")).parts
        if parts and not file.endswith("/"):
            for depth, folder in enumerate(parts[:-1][:MAX_DEPTH]):
                tree[parts[:depth]][folder] = None
            name = "/".join([path, *parts])
            read = partial(_read_member, archive, member, name)
            tree[parts[:-1]][parts[-1]] = partial(Entry, name, read, parts[:-1])
    return lambda folders: tree[folders].items()


def _read_member(
    archive: "ZipFile", member: "ZipInfo", name: str, reader: Callable[..., Any]
) -> Any:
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
            return reader(stream, name)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"cannot read {name}: the zip is damaged; download it again") from error

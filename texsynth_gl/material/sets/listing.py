"""The files in a folder or a zip. Nothing is decoded until it is wanted, or ever unpacked."""

import os
import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cached_property, partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import reason
from texsynth_gl.files.formats import READ_SUFFIXES
from texsynth_gl.files.read import read_picture, size_of
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.material.sets import content, names

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_FILES = 4096
MAX_DEPTH = 8
MAX_MEMBER_BYTES = 2 << 30
ARCHIVE = "an archive, to be unpacked first"
UNREAD = "not a picture that texsynth reads"
_TOO_MANY = "{} holds over {} files; name one material's folder or zip"

# What a folder holds, by name: the file, or None for a subfolder.
_Contents = dict[str, "MapFile | None"]


class MapFile:
    """A picture that may be one of a material's maps, and what is known of its role.

    `source` is anything that `read_picture` takes, or else a member of a zip that `open_with`
    passes to a reader. `folders` lie between the file and the folder or zip that the user named.

    `claim` is the role that the file is taken for so far, and `by_user` says that the user gave
    that role. A `note` says how a role was found that the name doesn't give.
    """

    def __init__(self, source: Any, folders: tuple[str, ...] = (), open_with: Any = None) -> None:
        self.name: str = source.name if isinstance(source, Picture) else path_of(source) or ""
        self.open_with = open_with or (lambda reader: reader(path_of(source) or source))
        self.folders, self.short_name = folders, "/".join([*folders, Path(self.name).name])
        self.stem, self._folder = Path(self.name).stem, names.read_name("".join(folders[-1:]))
        # Some libraries keep each kind of map in a folder of its own: Normal/rock.png.
        is_role = self._folder.sure and self._folder.whole == self._folder.word
        if is_role and not names.read_name(self.stem).sure:
            self.stem += f"_{folders[-1]}"
        self.parsed = names.read_name(self.stem)
        self.claim, self.by_user, self.note = self.parsed.claim, False, ""
        self.resolution = names.resolution_of(self.stem) or names.resolution_of(" ".join(folders))

    @property
    def role(self) -> str:
        """Empty if nothing has claimed a role yet."""
        return self.claim.role

    @property
    def certain(self) -> bool:
        """Whether the claim stands without the pixels' backing."""
        return self.by_user or self.parsed.sure

    @property
    def material(self) -> str:
        """Plain names, such as albedo.jpg, take their material's name from their folder."""
        return self.parsed.material or (self._folder.whole and f"{self._folder.whole}/")

    def bears(self, material: str) -> bool:
        """Whether the file's name begins with the name of this material."""
        return material == self.material or material in self.parsed.beginnings

    @cached_property
    def sidecars(self) -> list["MapFile"]:
        """The JSON files that may describe this picture: those beside it that are named after the
        start of its name. For a file of a folder or zip, `files_in` sets this."""
        path = Path(self.name)
        starts = [path.stem[: end.start()] for end in re.finditer(r"[\W_]|$", path.stem)]
        files = (f"{path.parent / start}.json" for start in reversed(starts) if start)
        return [MapFile(file) for file in files if os.path.isfile(file)]  # noqa: PTH113

    @cached_property
    def picture(self) -> Picture:
        picture: Picture = self.open_with(partial(read_picture, untouched=True))
        return picture

    @property
    def pixels(self) -> Array:
        return self.picture.pixels

    @property
    def coloured(self) -> bool:
        return not self.fault and not content.is_grey(self.pixels)

    @cached_property
    def size(self) -> tuple[int, ...]:
        """The shorter side and the longer, from the header, or nothing if that can't be read."""
        with suppress(InputError):
            return tuple(sorted(self.open_with(size_of)))
        return ()

    @cached_property
    def fault(self) -> str | None:
        """Why the picture can't be read, for a file that the material can do without."""
        try:
            _ = self.picture
        except InputError as error:
            return str(error).removeprefix(f"cannot read {self.name}: ")
        return None


def kin_of(path: Path) -> list[Path]:
    """The pictures beside this one that bear its material's name, itself included."""
    path = path.absolute()
    files = [f for f in sorted(path.parent.iterdir()) if not why_no_picture(f.name)][:MAX_FILES]
    parsed = dict(zip(files, names.read_names([file.stem for file in files]), strict=True))
    material = parsed[path].material if path in parsed else None
    return [file for file, name in parsed.items() if name.material == material and not name.preview]


def path_of(source: object) -> str | None:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def why_unsearched(folder: str) -> str | None:
    """Why a subfolder can't hold the material, if its name says so."""
    if folder.startswith((".", "__MACOSX")):
        return "hidden"
    return "previews" if names.is_preview(names.words_of(folder)[-1:]) else None


def why_no_picture(name: str, asked: bool = False) -> str | None:
    """A hidden file counts as a picture if the user `asked` for it, unless macOS made the file."""
    suffix = Path(name).suffix[1:].lower()
    if name.startswith("._" if asked else "."):
        return "hidden"
    is_archive = suffix in ("zip", "7z", "rar", "tar", "gz", "unitypackage")
    return ARCHIVE if is_archive else None if suffix in READ_SUFFIXES else UNREAD


def files_in(path: str, stack: ExitStack) -> tuple[list[MapFile], dict[str, str]]:
    """The pictures in a folder or zip, and by name the reason for leaving out everything else.

    The search ends at the first depth that holds a map, since whatever lies deeper is something
    else. A zip stays open until `stack` closes.
    """
    files: list[MapFile] = []
    left_out: dict[str, str] = {}
    queue: list[tuple[str, ...]] = [()]
    documents: list[MapFile] = []
    try:
        contents = partial(_in_folder, path) if Path(path).is_dir() else _in_zip(path, stack)
        for folders in queue:
            above = (file.parsed for file in files if len(file.folders) < len(folders))
            if len(folders) == MAX_DEPTH or any(name.sure and not name.preview for name in above):
                left_out["/".join([*folders, ""])] = "a folder, not searched"
                continue
            for name, file in contents(folders).items():
                if why := why_no_picture(name) if file else why_unsearched(name):
                    left_out["/".join([*folders, name]) + "/" * (not file)] = why
                    if file and why == UNREAD and name.lower().endswith(".json"):
                        documents.append(file)
                elif file:
                    files.append(file)
                else:
                    queue.append((*folders, name))
            if len(files) + len(left_out) + len(queue) > MAX_FILES + 1:
                raise InputError(_TOO_MANY.format(path, MAX_FILES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    for file in files:
        near = [one for one in documents if file.folders[: len(one.folders)] == one.folders]
        # Of several, only one that is named after this material is sure to describe it.
        own = [one for one in near if file.stem.lower().startswith(one.stem.lower())]
        file.sidecars = own or (near if len(near) == 1 else [])
    return sorted(files, key=lambda file: file.name), left_out


def _in_folder(path: str, folders: tuple[str, ...]) -> _Contents:
    with os.scandir(Path(path, *folders)) as items:
        return {
            item.name: None if item.is_dir() else MapFile(item.path, folders)
            for item in islice(items, MAX_FILES + 1)
            if item.is_dir() or item.is_file() or not Path(item.path).exists()  # not a pipe
        }


def _in_zip(path: str, stack: ExitStack) -> Callable[[tuple[str, ...]], _Contents]:
    import zipfile

    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        problem = "it is cut short or not a zip; download it again"
        raise InputError(f"cannot read {path}: {problem}") from error
    if len(archive.infolist()) > MAX_FILES:
        raise InputError(_TOO_MANY.format(path, MAX_FILES))
    tree: dict[tuple[str, ...], _Contents] = defaultdict(dict)
    for member in archive.infolist():
        # Old Windows programs part folders with backslashes.
        file = member.filename.replace("\\", "/")
        if not file.endswith("/") and (parts := PurePosixPath(file.lstrip("/")).parts):
            for depth, folder in enumerate(parts[:-1][:MAX_DEPTH]):
                tree[parts[:depth]][folder] = None
            name = "/".join([path, *parts])
            open_with = partial(_read_member, archive, member, name)
            tree[parts[:-1]][parts[-1]] = MapFile(name, parts[:-1], open_with)
    return tree.__getitem__


def _read_member(archive: "ZipFile", member: "ZipInfo", name: str, reader: Any) -> Any:
    import zlib
    from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile

    obstacles = {
        "it has a password": member.flag_bits & 1,
        f"it is over {MAX_MEMBER_BYTES >> 30} GiB": member.file_size > MAX_MEMBER_BYTES,
        # The other methods are unpacked with no bound on memory.
        "its compression is unusual": member.compress_type not in (ZIP_STORED, ZIP_DEFLATED),
    }
    if obstacle := next(filter(obstacles.get, obstacles), None):
        raise InputError(f"cannot read {name}: {obstacle}; unpack the zip first")
    try:
        with archive.open(member) as stream:
            return reader(stream, name)
    except (BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"cannot read {name}: the zip is damaged; download it again") from error

"""Dividing a library into the photos, materials and scenes that each give one result."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from os.path import commonprefix
from pathlib import Path

from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import reason
from texsynth_gl.material.sets import names
from texsynth_gl.material.sets.choosing import are_one_set
from texsynth_gl.material.sets.listing import ARCHIVE, MapFile, why_no_picture, why_unsearched
from texsynth_gl.material.sets.overrides import Overrides

Entry = tuple[str, list[Path]]  # a result's name, and the paths of its sources


def contents_of(folder: Path) -> list[Path]:
    """What may be an exemplar in a library's folder: no licences, hidden files or previews."""

    def counts(path: Path) -> bool:
        if path.is_dir():
            return not why_unsearched(path.name)
        is_scene = path.suffix.lower() == ".texsynth" and not path.name.startswith(".")
        is_pipe = path.exists() and not path.is_file()
        return (is_scene or why_no_picture(path.name) in (None, ARCHIVE)) and not is_pipe

    try:
        return sorted(filter(counts, folder.iterdir()))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {reason(error)}") from error


def entries_of(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """The sources of each result, by a name that no other result has.

    Loose pictures that are one material's maps stay together. Every other path stands alone.
    """
    pictures: dict[Path, list[Path]] = defaultdict(list)
    entries: list[Entry] = []
    for path in dict.fromkeys(paths):
        if path.is_dir():
            entries.append((path.resolve().name if path.name in ("", "..") else path.name, [path]))
        elif why_no_picture(path.name):
            entries.append((path.stem, [path]))
        else:
            pictures[path.parent].append(path)
    entries += [entry for files in pictures.values() for entry in _among_pictures(files)]

    # Rock.zip and Rock.jpg become Rock_zip and Rock_jpg. Some file systems ignore case.
    uses = Counter(name.casefold() for name, _ in entries)
    named: dict[str, Entry] = {}
    for stem, sources in sorted(entries, key=lambda entry: (entry[0].casefold(), entry[1])):
        suffix = "" if sources[0].is_dir() else sources[0].suffix.replace(".", "_")
        name = stem + suffix * (uses[stem.casefold()] > 1)
        while name.casefold() in named:
            name += "_"
        named[name.casefold()] = name, sources
    return dict(named.values())


def _among_pictures(files: list[Path]) -> Iterator[Entry]:
    """The materials and the lone photos among the pictures of one folder."""
    groups: dict[str, list[Path]] = defaultdict(list)
    for file, name in zip(files, names.read_names([file.stem for file in files]), strict=True):
        groups[name.material].append(file)
    for group in groups.values():
        if group[1:] and _are_maps(group):
            words = commonprefix([re.split(r"(?=[_ .-])", file.stem) for file in group])  # noqa: RUF071
            yield "".join(words) or group[0].resolve().parent.name, group
        else:
            yield from ((file.stem, [file]) for file in group)


def _are_maps(files: list[Path]) -> bool:
    try:
        return are_one_set([MapFile(file) for file in files], Overrides())
    except InputError:  # a file can't be read, which is reported when its turn comes
        return False

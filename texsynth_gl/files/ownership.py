"""Telling the files that texsynth wrote, and that nobody has changed since, from the user's own.

Each exported file carries a seal: a mark, and a checksum of the file's other bytes. A mark alone
would not do, because many editors keep metadata and comments when they save. A file gets its seal
in one of three ways:

- Most writers put `BLANK_SEAL` in a comment or in metadata, and then call `seal`.
- PNG, which may go down a pipe, keeps a running checksum and ends with `seal_of` that.
- Raw heights have no room for one, so `atomic.file_set` saves their `loose_seal` beside them.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import xxhash

_MARK = "Made by texsynth"
# No file name can hold a slash, so a name that a document quotes never passes for its seal.
_LEAD = f"{_MARK}, checksum xxh3/"
BLANK_SEAL = _LEAD + "0" * 16
"""A writer puts this in a comment or in metadata near either end of a file, for `seal` to fill."""

_SEAL = re.compile(f"{_LEAD}[0-9a-f]{{16}}".encode())
_END_BYTES = 4096  # how near to an end of its file a seal must lie
_BLOCK_BYTES = 1 << 20  # read at a time, since a file may be larger than memory
_PNG_CRC_BYTES = 4


def is_ours(path: str | os.PathLike[str]) -> bool:
    """Whether the file says that texsynth wrote it. It may have been edited since."""
    try:
        with Path(path).open("rb") as file:
            return any(_MARK.encode() in end for _, end in _ends(file))
    except OSError:
        return False


def is_untouched(path: Path) -> bool:
    """Whether the file is just as texsynth wrote it, so that replacing it loses nobody's work."""
    try:
        with path.open("rb") as file:
            place, found = _find_seal(file) or (None, seal_beside(path).read_bytes())
            return found.strip() == _due_seal(file, place)
    except OSError:
        return False


def seal(file: IO[bytes]) -> None:
    """Fill in the blank seal of a finished file."""
    found = _find_seal(file)
    assert found, "the writer left no blank seal near either end of the file"
    due = _due_seal(file, found[0])
    file.seek(found[0])
    file.write(due)


def seal_of(digest: xxhash.xxh3_64) -> bytes:
    """The seal for a `digest` that has been fed all of a file but the seal itself."""
    return f"{_LEAD}{digest.hexdigest()}".encode()


def loose_seal(path: Path) -> bytes | None:
    """The seal of a file that has no room for one, as raw heights have none; otherwise None."""
    with path.open("rb") as file:
        return None if _find_seal(file) else _due_seal(file, None)


def seal_beside(path: Path) -> Path:
    """The hidden file that holds the `loose_seal` of `path`."""
    real = path.resolve()
    return real.with_name(f".{real.name}.seal")


def _ends(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """The file's first bytes and then its last, each with their offset."""
    for start in (0, max(0, file.seek(0, os.SEEK_END) - _END_BYTES)):
        file.seek(start)
        yield start, file.read(_END_BYTES)


def _find_seal(file: IO[bytes]) -> tuple[int, bytes] | None:
    """The offset and the text of the seal in a file, whether blank or filled in."""
    for start, end in _ends(file):
        if found := _SEAL.search(end):
            return start + found.start(), found[0]
    return None


def _due_seal(file: IO[bytes], place: int | None) -> bytes:
    """The seal that fits the file's bytes, apart from those of a seal at the offset `place`."""
    (_, head), size = next(_ends(file)), file.seek(0, os.SEEK_END)
    spans = [(0, size)]
    if place is not None:
        # In a PNG, the CRC that follows the seal depends on the seal.
        crc = _PNG_CRC_BYTES if head.startswith(b"\x89PNG") else 0
        spans = [(0, place), (place + len(BLANK_SEAL) + crc, size)]
    # Git changes the line endings of text on Windows, which is no edit. Text has no zero bytes.
    text = place is not None and b"\0" not in head
    digest = xxhash.xxh3_64()
    for start, stop in spans:
        file.seek(start)
        for offset in range(start, stop, _BLOCK_BYTES):
            block = file.read(min(_BLOCK_BYTES, stop - offset))
            digest.update(block.replace(b"\r", b"") if text else block)
    return seal_of(digest)

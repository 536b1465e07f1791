"""Which files an export will write. All of it can be checked before any long work."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from texsynth_gl.base.geometry import Pair
from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import STANDARD_STREAM, StrPath, check_writable
from texsynth_gl.files.write import check_format

DEFAULT_TILE = 1024
_TILE_SIZES = range(16, 8193)


@dataclass
class Plan:
    path: str
    maps: Sequence[str]
    coords: StrPath | None
    mipmaps: bool
    tile_size: int | None
    format: str | None

    def __post_init__(self) -> None:
        if self.tile_size is None and self.path.endswith(("/", os.sep)):
            self.tile_size = DEFAULT_TILE

    def picture(self, name: str | None, mip: int = 0) -> str:
        """The file for a map, or with None for the colours."""
        if name is None and not mip:
            return self.path
        path = Path(self.path)
        parts = [path.stem, *([name] if name else []), *([f"mip{mip}"] if mip else [])]
        return os.fspath(path.with_name("_".join(parts) + path.suffix))

    def mips(self, size: Pair) -> range:
        return range(max(size).bit_length() if self.mipmaps else 1)

    def check(self, size: Pair, inputs: Iterable[StrPath], others: Sequence[StrPath] = ()) -> None:
        """`others` are files that the caller will write beside these."""
        files = [os.fspath(path) for path in (self.coords, *others) if path is not None]
        if STANDARD_STREAM in files:
            raise InputError("only the picture can go to standard output; name a file")
        if self.tile_size is not None:
            self._check_folder()
        elif self.path == STANDARD_STREAM and (self.maps or self.mipmaps):
            raise InputError("standard output holds one picture; name a file for maps or `mipmaps`")
        else:
            check_writable(self.path)
            check_format(self.path, size, self.format)
            files += [
                self.picture(name, mip) for name in (None, *self.maps) for mip in self.mips(size)
            ]
        inputs = list(inputs)
        seen = set()
        for file in files:
            check_writable(file, inputs)
            # Ignoring case, as the file systems of Windows and macOS do.
            if (real := os.path.realpath(file).casefold()) in seen:
                raise InputError(f"two outputs would both be written to {file}; rename one")
            seen.add(real)

    def _check_folder(self) -> None:
        if self.tile_size not in _TILE_SIZES:
            limits = f"from {_TILE_SIZES[0]} to {_TILE_SIZES[-1]}"
            raise InputError(f"`tile_size` must be {limits}, not {self.tile_size!r}")
        if self.coords is not None or self.mipmaps or self.path == STANDARD_STREAM:
            raise InputError("a folder of tiles can't hold `coords` or `mipmaps`, or be piped")
        folder = Path(self.path)
        check_format(f"tile.{self.format or 'png'}", (1, 1))
        check_writable(folder / "tiles.json" if folder.is_dir() else folder)

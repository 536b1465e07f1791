"""A folder of tiles that an interrupted export can carry on filling.

A manifest records the job, so that tiles of two jobs are never mixed, and a lock keeps a second
export out. `export` renders and writes the tiles themselves.
"""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import StrPath, atomic_file, is_temporary, reason
from texsynth_gl.files.swap import PATIENCE_SECONDS, discard
from texsynth_gl.files.write import check_format

MANIFEST = "tiles.json"
LOCK = ".tiles.lock"
MAX_TILES = 1 << 20

_TILE_NAME = "{layer}_r{row:04}_c{column:04}{suffix}"


class Tile(NamedTuple):
    """One tile, at `offset` pixels from the picture's top left.

    Tiles in the last column and the last row are cut to fit the picture.
    """

    column: int
    row: int
    offset: tuple[int, int]
    size: tuple[int, int]


class TileFolder:
    """A folder of tiles: a new one, or one that was begun with the same arguments.

    `fingerprint` stands for everything else that decides the pixels. `layers` maps the name of
    each picture to its suffix. Tiles are written atomically, so one that exists is finished.
    Made by `open_tiles`, which passes `locks` to hold the folder's lock.
    """

    def __init__(
        self,
        path: StrPath,
        fingerprint: str,
        size: tuple[int, int],
        tile: int,
        layers: Mapping[str, str],
        locks: ExitStack | None = None,
    ) -> None:
        self.path = Path(path)
        self.size = int(size[0]), int(size[1])
        self.tile = int(tile)
        self.layers = {name: "." + suffix.lstrip(".") for name, suffix in layers.items()}
        if min(self.tile, *self.size) < 1:
            raise self._refusal("the size and the tile size must be at least 1")
        self.columns, self.rows = (-(-side // self.tile) for side in self.size)
        if len(self) > MAX_TILES:
            raise self._refusal(f"{len(self)} tiles is over {MAX_TILES}; use larger tiles")
        first = next(iter(self))
        for layer in self.layers:
            if Path(layer).name != layer:
                raise self._refusal(f"the layer name {layer!r} is not a plain file name")
            check_format(self.file(first, layer), first.size)
        try:
            self._claim(self._manifest(fingerprint), locks)
        except OSError as error:
            raise self._refusal(f"{reason(error)}; choose another folder") from error

    def __len__(self) -> int:
        return self.columns * self.rows

    def __iter__(self) -> Iterator[Tile]:
        width, height = self.size
        for row, y in enumerate(range(0, height, self.tile)):
            for column, x in enumerate(range(0, width, self.tile)):
                size = min(self.tile, width - x), min(self.tile, height - y)
                yield Tile(column, row, (x, y), size)

    def missing(self) -> list[Tile]:
        """The tiles that still lack a layer, in reading order."""
        present = {entry.name for entry in os.scandir(self.path) if entry.is_file()}
        return [
            tile
            for tile in self
            if any(self._file_name(tile, layer) not in present for layer in self.layers)
        ]

    def file(self, tile: Tile, layer: str) -> Path:
        """Where one layer of a tile is written."""
        return self.path / self._file_name(tile, layer)

    def _file_name(self, tile: Tile, layer: str) -> str:
        suffix = self.layers[layer]
        return _TILE_NAME.format(layer=layer, row=tile.row, column=tile.column, suffix=suffix)

    def _manifest(self, fingerprint: str) -> dict[str, Any]:
        return {
            "texsynth_tiles": 1,
            "size": list(self.size),
            "tile": self.tile,
            "columns": self.columns,
            "rows": self.rows,
            "layers": self.layers,
            "names": _TILE_NAME,
            "fingerprint": fingerprint,
        }

    def _claim(self, manifest: dict[str, Any], locks: ExitStack | None) -> None:
        """Make the folder or check that it holds this job, and clear what a killed export left."""
        if self.path.exists() and not self.path.is_dir():
            raise self._refusal("it is a file; name a folder")
        if not self.path.parent.is_dir():
            raise self._refusal(f"the folder {self.path.parent} does not exist; create it first")
        self.path.mkdir(exist_ok=True)
        self._survey(manifest)  # So that a folder that is not ours gets no lock file.
        if locks is not None:
            self._lock(locks)
        names = self._survey(manifest)
        if MANIFEST not in names:
            with atomic_file(self.path / MANIFEST) as file:
                file.write(json.dumps(manifest, indent=2).encode() + b"\n")
        for name in filter(is_temporary, names):
            discard(self.path / name)

    def _survey(self, manifest: dict[str, Any]) -> list[str]:
        """The names in the folder. Raises `InputError` if they belong to another job or to the
        user."""
        names = sorted(entry.name for entry in self.path.iterdir())
        if MANIFEST in names:
            self._check_same(manifest)
        else:
            self._check_no_strangers(names)
        return names

    def _lock(self, locks: ExitStack) -> None:
        """Lock the folder until `locks` is closed. The system unlocks it if the process dies."""
        from filelock import FileLock, Timeout

        try:
            locks.enter_context(FileLock(self.path / LOCK, timeout=PATIENCE_SECONDS))
        except Timeout as error:
            raise self._refusal(
                "another export is writing there; wait for it to end or choose another folder"
            ) from error
        # filelock removes its file only on Windows. Elsewhere that is safe while it is still held.
        if os.name == "posix":
            locks.callback((self.path / LOCK).unlink, missing_ok=True)

    def _check_same(self, manifest: dict[str, Any]) -> None:
        """Refuse a folder whose manifest differs from `manifest`."""
        try:
            # From bytes, json detects a byte-order mark or UTF-16 that an editor may have added.
            found = json.loads((self.path / MANIFEST).read_bytes())
        except (ValueError, RecursionError):
            found = None
        if not isinstance(found, dict) or "texsynth_tiles" not in found:
            raise self._refusal(f"its {MANIFEST} is damaged or not ours; choose another folder")
        for key, value in manifest.items():
            if found.get(key) != value:
                detail = "" if key == "fingerprint" else f" ({key} {found.get(key)}, now {value})"
                raise self._refusal(
                    f"it was begun with other settings{detail}; "
                    "repeat those, empty the folder or choose another"
                )

    def _check_no_strangers(self, names: list[str]) -> None:
        """Refuse a folder that has no manifest, but files that are named like our tiles.

        They would be overwritten, or taken for finished tiles.
        """
        for layer, suffix in self.layers.items():
            # Ignoring case, as the file systems of Windows and macOS do.
            pattern = re.compile(rf"{re.escape(layer)}_r\d+_c\d+{re.escape(suffix)}", re.IGNORECASE)
            if stranger := next(filter(pattern.fullmatch, names), None):
                raise self._refusal(
                    f"it holds {stranger} but no {MANIFEST}; empty the folder or choose another"
                )

    def _refusal(self, problem: str) -> InputError:
        return InputError(f"cannot write tiles to {self.path}: {problem}")


@contextmanager
def open_tiles(
    path: StrPath, fingerprint: str, size: tuple[int, int], tile: int, layers: Mapping[str, str]
) -> Iterator[TileFolder]:
    """A `TileFolder` that no other export can open until the block ends."""
    with ExitStack() as locks:
        yield TileFolder(path, fingerprint, size, tile, layers, locks)

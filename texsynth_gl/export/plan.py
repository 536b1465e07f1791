"""Which files an export will write. All of it can be checked before any long work."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from texsynth_gl.errors import InputError
from texsynth_gl.export.documents.text import quotable
from texsynth_gl.export.outputs import Output
from texsynth_gl.export.presets import PRESETS, Preset, preset_named
from texsynth_gl.files.atomic import STANDARD_STREAM, StrPath, check_set, check_writable
from texsynth_gl.files.write import check_format
from texsynth_gl.image.geometry import Pair

DEFAULT_TILE = 1024
_TILE_SIZES = range(16, 8193)


@dataclass
class ExportPlan:
    """The files of one export. The `scene` is saved with the pictures or not at all.

    `maps` are the names known so far, and `largest` is the size of the largest picture.
    """

    path: str
    maps: Sequence[str]
    coords: StrPath | None
    mipmaps: bool
    tile_size: int | None
    format: str | None
    preset_name: str | None = None
    scene: StrPath | None = None
    largest: Pair = (1, 1)

    def __post_init__(self) -> None:
        if self.tile_size is None and self.path.endswith(("/", os.sep)):
            self.tile_size = DEFAULT_TILE
        suffix = "" if self.tile_size else Path(self.path).suffix[1:]
        self.preset_name = preset_named(self.preset_name, suffix)

    @property
    def preset(self) -> Preset | None:
        return PRESETS[self.preset_name] if self.preset_name else None

    @property
    def document(self) -> str | None:
        """The file that ties a preset's pictures together."""
        if not self.preset or not self.preset.document or self.tile_size is not None:
            return None
        return os.fspath(Path(self.path).with_suffix(f".{self.preset.document}"))

    def picture(self, tail: str | None, mip: int = 0, suffix: str | None = None) -> str:
        """The file for a map, or with None for the colours."""
        if tail is None and not mip:
            return self.path
        path, prefix = Path(self.path), self.preset.prefix if self.preset else ""
        stem = prefix + path.stem.removeprefix(prefix)
        stem = quotable(stem) if self.document else stem
        parts = [stem, *([tail] if tail else []), *([f"mip{mip}"] if mip else [])]
        return os.fspath(
            path.with_name("_".join(parts) + (f".{suffix}" if suffix else path.suffix))
        )

    def file(self, output: Output, mip: int = 0) -> str:
        return self.picture(output.tail, mip, self.suffix(output) if self.preset else None)

    def suffix(self, output: Output) -> str:
        """For a tile or a preset's file: the format asked for, unless it would lose what counts."""
        floating = output.dtype.kind == "f"
        if self.preset is None:
            return self.format or ("tif" if floating else "png")
        asked = self._asked_suffix()
        format = check_format(f"picture.{asked}", (1, 1))
        if output.slot == "height" and self.preset.exr_height and not self.obstacle_to_exr():
            return "exr"
        if output.unbounded and "float32" not in format.depths:
            return "tif" if "tif" in self.preset.formats else "exr"
        shallow = output.slot == "height" and format.depths == ("uint8",)
        return "png" if shallow or (output.channels in (2, 4) and not format.alpha) else asked

    def obstacle_to_exr(self) -> InputError | None:
        try:
            check_format(
                "the height as EXR",
                (self.tile_size,) * 2 if self.tile_size else self.largest,
                "exr",
            )
        except InputError as error:
            return error
        return None

    def _asked_suffix(self) -> str:
        own = "" if self.tile_size else Path(self.path).suffix[1:]
        document = self.preset.document if self.preset else None
        return (self.format or ("" if own.lower() == document else own) or "png").lstrip(".")

    def mips(self, size: Pair) -> range:
        return range(max(size).bit_length() if self.mipmaps else 1)

    def check(
        self, size: Pair, inputs: Iterable[StrPath], outputs: Sequence[Output] = ()
    ) -> list[StrPath]:
        """Returns what `check_set` does. Without the `outputs`, it checks the files that are sure
        to be written."""
        files = [os.fspath(path) for path in (self.coords, self.scene) if path is not None]
        if STANDARD_STREAM in files:
            raise InputError("only the picture can go to standard output; name a file")
        several = self.maps or self.mipmaps or self.preset or outputs[1:]
        if self.preset and self._asked_suffix().lower() not in self.preset.formats:
            raise InputError(
                f"`preset` {self.preset_name} can't use .{self._asked_suffix()} files; "
                f"use one of {', '.join(f'.{suffix}' for suffix in self.preset.formats)}"
            )
        if self.tile_size is not None:
            self._check_folder()
        elif self.path == STANDARD_STREAM and several:
            raise InputError(
                "standard output holds one picture; name a file for maps, `mipmaps` or `preset`"
            )
        elif self.preset:
            if Path(self.path).is_dir() or not Path(self.path).name:
                raise InputError(f"cannot write {self.path}: it is a folder; give a file name")
            suffix = self._asked_suffix()
            colours = self.picture(self.preset.slots["color"].tail, 0, suffix)
            check_format(colours, size)
            files += [self.file(one, mip) for one in outputs for mip in self.mips(size)] or [
                colours
            ]
            files += filter(None, [self.document])
        else:
            check_writable(self.path)
            check_format(self.path, size, self.format)
            files += [
                self.picture(name, mip) for name in (None, *self.maps) for mip in self.mips(size)
            ]
        named = [os.fspath(path) for path in (self.path, self.coords, self.scene) if path]
        return check_set(files, list(inputs), named)

    def _check_folder(self) -> None:
        if self.tile_size not in _TILE_SIZES:
            limits = f"from {_TILE_SIZES[0]} to {_TILE_SIZES[-1]}"
            raise InputError(f"`tile_size` must be {limits}, not {self.tile_size!r}")
        if self.coords is not None or self.mipmaps or self.path == STANDARD_STREAM:
            raise InputError("a folder of tiles can't hold `coords` or `mipmaps`, or be piped")
        folder = Path(self.path)
        check_format(f"tile.{self.format or 'png'}", (1, 1))
        check_writable(folder / "tiles.json" if folder.is_dir() else folder)

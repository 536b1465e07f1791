"""The names of the files that an export will write, and the checks that precede the long work."""

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from texsynth_gl.errors import InputError
from texsynth_gl.export.outputs import Output
from texsynth_gl.export.presets import PRESETS, Preset, chosen_preset
from texsynth_gl.export.recipes import checked_packs
from texsynth_gl.files.atomic import STANDARD_STREAM, StrPath, check_set, check_writable
from texsynth_gl.files.write import check_format
from texsynth_gl.image.geometry import Pair

_DEFAULT_TILE_SIZE = 1024
_TILE_SIZES = range(16, 8193)
# Bytes that are not UTF-8, which Python holds as surrogates; the characters that XML forbids; and
# the backslash, which MaterialX and Godot take for the end of a folder's name.
_UNFIT = re.compile(r"[\x00-\x1f\\\ud800-\udfff\ufffe\uffff]")


def quotable(name: str) -> str:
    """A file name that any document can refer to.

    A character that some document can't hold is replaced by its code, so that two different names
    stay different: the byte E9 becomes xE9.
    """
    return _UNFIT.sub(lambda unfit: f"x{ord(unfit[0]) & 0xFF:02X}", name)


@dataclass
class ExportPlan:
    """Where one export goes, and in what form. Most fields are arguments of `Texture.export`.

    - `path` is the colour picture, a preset's document, or with `tile_size` a folder.
    - `maps` names the other maps, as far as they are known. The command checks a plan once before
      it has read the material.
    - `scene` is a scene file to save together with the pictures: all appear, or none.
    - `largest` is the size of the largest picture, which decides whether EXR can be used.
    - `packs` are the user's recipes for more pictures, by the names that end their files' names.
    - `named` says that the user named `path` and `coords`, which may then replace any file.
    - `taken` are the files of other results in the same run, which this one must not replace.
    """

    path: str
    maps: Sequence[str]
    coords: StrPath | None = None
    mipmaps: bool = False
    tile_size: int | None = None
    format: str | None = None
    preset_name: str | None = None
    scene: StrPath | None = None
    largest: Pair = (1, 1)
    packs: Mapping[str, str] = field(default_factory=dict)
    named: bool = True
    taken: Collection[StrPath] = ()

    def __post_init__(self) -> None:
        if self.tile_size is None and self.path.endswith(("/", os.sep)):
            self.tile_size = _DEFAULT_TILE_SIZE
        suffix = "" if self.tile_size else Path(self.path).suffix[1:]
        self.preset_name = chosen_preset(self.preset_name, suffix)
        self.packs = checked_packs(self.packs)

    @property
    def preset(self) -> Preset | None:
        return PRESETS[self.preset_name] if self.preset_name else None

    @property
    def document(self) -> str | None:
        """The path of the file that ties a preset's pictures into a material, if there is one."""
        if not self.preset or not self.preset.document or self.tile_size is not None:
            return None
        return os.fspath(Path(self.path).with_suffix(f".{self.preset.document}"))

    def _file_name(self, ending: str | None, mip: int = 0, suffix: str | None = None) -> str:
        """The path <prefix><stem>_<ending>_mip<N>.<suffix>. The colours have no `ending`."""
        if ending is None and not mip:
            return self.path
        path, prefix = Path(self.path), self.preset.prefix if self.preset else ""
        stem = prefix + path.stem.removeprefix(prefix)
        stem = quotable(stem) if self.document else stem
        stem += (f"_{ending}" if ending else "") + (f"_mip{mip}" if mip else "")
        return os.fspath(path.with_name(stem + (f".{suffix}" if suffix else path.suffix)))

    def file(self, output: Output, mip: int = 0) -> str:
        """The path of one mipmap level of `output`."""
        return self._file_name(output.ending, mip, self.suffix(output) if self.preset else None)

    def suffix(self, output: Output) -> str:
        """The suffix of a tile or of a preset's picture, whose names the user doesn't choose.

        It is the format that was asked for, unless that would lose an alpha channel or the range or
        precision of a height.
        """
        floating = output.dtype.kind == "f"
        if self.preset is None:
            return self.format or ("tif" if floating else "png")
        asked = self._asked_suffix()
        format = check_format(f"picture.{asked}", (1, 1))
        if output.slot == "height" and self.preset.needs_exr_height and not self.exr_error():
            return "exr"
        if output.unbounded and "float32" not in format.depths:
            return "tif" if "tif" in self.preset.formats else "exr"
        loses_depth = output.slot == "height" and format.depths == ("uint8",)
        loses_alpha = output.channels in (2, 4) and "alpha" not in format.holds
        return "png" if loses_depth or loses_alpha else asked

    def exr_error(self) -> InputError | None:
        """Why the height can't be written as EXR, or None if it can."""
        size = (self.tile_size, self.tile_size) if self.tile_size else self.largest
        try:
            check_format("the height as EXR", size, "exr")
        except InputError as error:
            return error
        return None

    def _asked_suffix(self) -> str:
        """`format`, or else the suffix of `path` if that names a picture, or else png."""
        own = "" if self.tile_size else Path(self.path).suffix[1:]
        document = self.preset.document if self.preset else None
        return (self.format or ("" if own.lower() == document else own) or "png").lstrip(".")

    def mip_levels(self, size: Pair) -> range:
        """The mipmap levels to write: down to one pixel with `mipmaps`, and else only level 0."""
        return range(max(size).bit_length() if self.mipmaps else 1)

    def check(
        self, size: Pair, inputs: Iterable[StrPath], outputs: Sequence[Output] = ()
    ) -> list[StrPath]:
        """Raises InputError if a file can't be written, or would replace one of the `inputs`.

        Without `outputs`, only the files that are sure to be written are checked. Returns the files
        that the user didn't name, which `file_set` must not let replace anything of the user's.
        """
        files = [os.fspath(path) for path in (self.coords, self.scene) if path is not None]
        if STANDARD_STREAM in files:
            raise InputError("only the picture can go to standard output; name a file")
        mips = self.mip_levels(size)
        several = self.maps or self.mipmaps or self.preset or self.packs or outputs[1:]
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
                + ", or for `pack`" * bool(self.packs)
            )
        elif self.preset:
            if Path(self.path).is_dir() or not Path(self.path).name:
                raise InputError(f"cannot write {self.path}: it is a folder; give a file name")
            suffix = self._asked_suffix()
            colours = self._file_name(self.preset.slots["color"].ending, 0, suffix)
            check_format(colours, size)
            pictures = [self.file(one, mip) for one in outputs for mip in mips]
            files += pictures or [colours]
            files += filter(None, [self.document])
        else:
            check_writable(self.path)
            check_format(self.path, size, self.format)
            endings = [one.ending for one in outputs] or [None, *self.maps]
            files += [self._file_name(ending, mip) for ending in endings for mip in mips]
        # Ignoring case, as the file systems of Windows and macOS do.
        taken = {Path(file).name.casefold() for file in self.taken}
        if clashes := [file for file in files if Path(file).name.casefold() in taken]:
            raise InputError(f"{clashes[0]} belongs to another result; rename one of their inputs")
        named = (self.path, self.coords, self.scene) if self.named else (self.scene,)
        return check_set(files, list(inputs), [os.fspath(path) for path in named if path])

    def _check_folder(self) -> None:
        if self.tile_size not in _TILE_SIZES:
            limits = f"from {_TILE_SIZES[0]} to {_TILE_SIZES[-1]}"
            raise InputError(f"`tile_size` must be {limits}, not {self.tile_size!r}")
        if self.coords is not None or self.mipmaps or self.path == STANDARD_STREAM:
            raise InputError("a folder of tiles can't hold `coords` or `mipmaps`, or be piped")
        folder = Path(self.path)
        check_format(f"tile.{self.format or 'png'}", (1, 1))
        check_writable(folder / "tiles.json" if folder.is_dir() else folder)

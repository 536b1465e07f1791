"""Reading and writing scene files, which hold all that a texture is made from, with its analysis.

A scene file is a ZIP archive of one JSON document and the arrays that the document names.
docs/scene-format.md describes it.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from json import detect_encoding as json_encoding
from pathlib import PurePath
from typing import Annotated, BinaryIO, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.errors import InputError
from texsynth_gl.files.archive import Archive, DamagedError, open_archive, write_archive
from texsynth_gl.files.atomic import StrPath, reason
from texsynth_gl.files.pixels import MAX_SIDE
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.material.images import ROLES, Group, Images
from texsynth_gl.material.overlays import MAX_DECALS, MAX_OVERLAYS, Decal, Overlay, recast
from texsynth_gl.material.roles import Kind, MapPicture, kind_of
from texsynth_gl.scene.layouts import layout_for
from texsynth_gl.settings import Point, Settings, Side

SUFFIX = ".texsynth"
VERSION = 4

# The metadata of a Picture that is stored.
_FACTS = "icc", "linear", "dpi", "palette", "lens", "real_width"
_Dpi = Annotated[float, Meta(gt=0, le=1e6)]


@dataclass(frozen=True, eq=False)
class Scene:
    """All that a texture is made from. `size` and `origin` are the window that it suggests."""

    images: Images
    settings: Settings
    analysis: Analysis
    size: Pair | None
    origin: Pair | None
    derived: Mapping[str, Group] = field(default_factory=dict)  # of the framed exemplars
    overlays: tuple["SavedOverlay", ...] = ()
    decals: tuple["SavedDecal", ...] = ()


class SavedOverlay(Overlay, frozen=True):
    """An overlay of a scene. Its material is a scene too, with an analysis of its own."""

    material: Scene
    mask: Picture | None = None


class SavedDecal(Decal, frozen=True):
    """A decal of a scene. It needs no analysis, so its material is only pictures."""

    material: Images


class _OverlayEntry(Overlay, frozen=True):
    """An overlay in the JSON document. `material` and `mask` are indices, which `_nth` checks."""


class _DecalEntry(Decal, frozen=True):
    """A decal in the JSON document. `material` is an index, which `_nth` checks."""


class Provenance(Struct, frozen=True):
    """For the scene at the end of a coordinate file: the CRC and mipmap level of the coordinates
    that it made. While the CRC matches, the array is unedited and the scene can stand in for it."""

    crc: int
    level: Annotated[int, Meta(ge=0, le=8)]


class _Header(Struct):
    """The part of a document that is read first, to refuse a version that this release lacks."""

    format: Literal["texsynth"]
    version: int


class _Image(Struct, omit_defaults=True, forbid_unknown_fields=True):
    """A picture in the document: its metadata, and the archive's member (`array`) with its
    pixels."""

    name: str
    array: str
    icc: bytes | None = None
    linear: bool = False
    dpi: tuple[_Dpi, _Dpi] | None = None
    palette: Annotated[bytes, Meta(max_length=1024)] | None = None
    lens: Annotated[float, Meta(ge=0.1, le=100)] | None = None
    real_width: Annotated[float, Meta(ge=1e-4, le=1e6)] | None = None
    kind: Kind | None = None


_Groups = dict[str, list[_Image]]


class _Document(_Header, omit_defaults=True, forbid_unknown_fields=True):
    """The JSON document. Overlays and decals refer to other parts by index: an overlay's
    `material` is an index into `materials` and its `mask` into `masks`, and a decal's `material`
    into `stamps`."""

    settings: Settings
    images: _Groups
    maps: _Groups
    analysis: msgspec.Raw  # its form depends on the version
    size: tuple[Side, Side] | None = None
    origin: Point | None = None
    coords: Provenance | None = None
    derived: _Groups = {}
    overlays: Annotated[list[_OverlayEntry], Meta(max_length=MAX_OVERLAYS)] = []
    materials: Annotated[list["_Document"], Meta(max_length=MAX_OVERLAYS)] = []
    masks: list[_Image] = []
    decals: Annotated[list[_DecalEntry], Meta(max_length=MAX_DECALS)] = []
    stamps: list[tuple[_Image, _Groups]] = []


def is_scene(path: object) -> bool:
    """Whether this is a path with a scene's suffix. The file needn't exist."""
    return isinstance(path, str | os.PathLike) and os.fspath(path).lower().endswith(SUFFIX)


def _text(name: str) -> str:
    """The name as valid UTF-8. File names may hold bytes that are not text, which JSON can't
    store."""
    return name.encode("utf-8", "replace").decode()


class _Writer:
    """Turns a scene into a document, and gathers in `arrays` the arrays that the document names."""

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self._count = count()

    def image(self, picture: Picture) -> _Image:
        self.arrays[member := f"images/{next(self._count)}"] = picture.pixels
        # A scene is passed around, so it keeps no folder names.
        name = _text(PurePath(picture.name).name)
        facts = {fact: getattr(picture, fact) for fact in _FACTS}
        return _Image(name, member, **facts, kind=kind_of(picture))

    def groups(self, groups: Mapping[str, Group]) -> _Groups:
        return {_text(key): [*map(self.image, group)] for key, group in groups.items()}

    def document(self, scene: Scene, folder: str = "analysis") -> _Document:
        """`folder` is where the analysis's tables go in the archive. Each overlay has its own."""
        self.arrays |= {f"{folder}/{key}": table for key, table in scene.analysis.tables.items()}
        settings = replace(scene.settings, match=tuple(map(_text, scene.settings.match)))
        images, maps = self.groups(scene.images.roles), self.groups(scene.images.maps)
        summary = msgspec.Raw(msgspec.json.encode(scene.analysis.summary))
        result = _Document("texsynth", VERSION, settings, images, maps, summary)
        result.size, result.origin = scene.size, scene.origin
        result.derived = self.groups(scene.derived)
        for index, one in enumerate(scene.overlays):
            result.materials.append(self.document(one.material, f"analysis{index + 1}"))
            mask = None if one.mask is None else len(result.masks)
            result.masks += [] if one.mask is None else [self.image(one.mask)]
            result.overlays.append(
                recast(one, _OverlayEntry, material=index, mask=mask, name=_text(one.name))
            )
        stamps: list[Images] = list(dict.fromkeys(decal.material for decal in scene.decals))
        result.stamps = [(self.image(own.exemplars[0]), self.groups(own.maps)) for own in stamps]
        result.decals = [
            recast(
                decal, _DecalEntry, material=stamps.index(decal.material), name=_text(decal.name)
            )
            for decal in scene.decals
        ]
        return result


def write_scene(file: BinaryIO, name: str, scene: Scene, coords: Provenance | None = None) -> None:
    """Write to an open file. `name` is only for error messages."""
    writer = _Writer()
    document = replace(writer.document(scene), coords=coords)
    try:
        write_archive(file, msgspec.json.encode(document), writer.arrays, compress=True)
    except DamagedError as error:
        raise InputError(f"cannot write {name}: {error}; use fewer or smaller images") from error


def read_scene(path: StrPath) -> tuple[Scene, Provenance | None]:
    """The scene, and its provenance if the file is a coordinate file."""
    name = os.fspath(path)
    try:
        with open_archive(path) as archive:
            return _decode(archive)
    except DamagedError as error:
        raise InputError(f"cannot open the scene {name}: {error}") from error
    except OSError as error:
        raise InputError(f"cannot open the scene {name}: {reason(error)}") from error


def _summary(document: _Document, images: Images) -> Summary:
    """The document's analysis in today's form, whatever its version."""
    if document.version < 3:
        from texsynth_gl.scene.upgrades import upgraded

        return upgraded(document.analysis, images, document.settings)
    summary = msgspec.json.decode(document.analysis, type=Summary)
    layout_for(summary.rules)  # refuses a later release's layout, before its tables are sought
    return summary


def _decode(archive: Archive) -> tuple[Scene, Provenance | None]:
    text = archive.document
    if json_encoding(text) != "utf-8":  # edited by hand, and saved with a byte-order mark
        text = text.decode(json_encoding(text)).encode()
    version = msgspec.json.decode(text, type=_Header).version
    if version > VERSION:
        raise DamagedError(
            f"it is version {version}, and this release reads {VERSION}; upgrade texsynth"
        )
    if version < 1:
        raise DamagedError(f"it claims to be version {version}, which never existed")
    document = msgspec.json.decode(text, type=_Document)
    return _Reader(archive).scene(document), document.coords


class _Reader:
    """Turns a document into a scene. The file may be damaged, so everything in it is checked."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._used: set[str] = set()

    def picture(self, image: _Image) -> Picture:
        if image.array in self._used:  # or a small file could ask for any amount of memory
            raise DamagedError("it uses one array for two images")
        self._used.add(image.array)
        pixels = self._archive.array(image.array, MAX_SIDE)
        if pixels.dtype not in (np.uint8, np.uint16, np.float32) or not np.isfinite(pixels).all():
            raise DamagedError(f"its image {image.name!r} holds values that no image can")
        if image.kind and not image.kind.suits(pixels):
            raise DamagedError(f"its image {image.name!r} doesn't have the channels of its role")
        if len(image.palette or b"") % 4:
            raise DamagedError(f"the palette of its image {image.name!r} is cut short")
        facts = {fact: getattr(image, fact) for fact in _FACTS}
        return MapPicture(pixels, " ".join(image.name.split()), **facts, kind=image.kind)

    def groups(self, groups: _Groups) -> dict[str, Group]:
        return {key: tuple(map(self.picture, group)) for key, group in groups.items()}

    def images(self, roles: _Groups, maps: _Groups) -> Images:
        if unknown := set(roles) - set(ROLES):
            raise DamagedError(f"it has images of the unknown role {unknown.pop()!r}")
        images = Images(self.groups(roles), self.groups(maps))
        images.check()
        return images

    def scene(self, document: _Document, folder: str = "analysis") -> Scene:
        images = self.images(document.images, document.maps)
        analysis = Analysis.load(
            _summary(document, images), lambda key: self._archive.array(f"{folder}/{key}", MAX_SIDE)
        )
        if any(own.materials or own.stamps for own in document.materials):
            raise DamagedError("its overlays have layers of their own")
        materials = [self.scene(own, f"analysis{n}") for n, own in enumerate(document.materials, 1)]
        masks = [*map(self.picture, document.masks)]
        stamps = [self.images({"exemplar": [first]}, maps) for first, maps in document.stamps]
        overlays = tuple(
            recast(one, SavedOverlay, material=_nth(materials, one.material), mask=mask)
            for one in document.overlays
            for mask in [None if one.mask is None else _nth(masks, one.mask)]
        )
        decals = tuple(
            recast(one, SavedDecal, material=_nth(stamps, one.material)) for one in document.decals
        )
        window, derived = (document.size, document.origin), self.groups(document.derived)
        return Scene(images, document.settings, analysis, *window, derived, overlays, decals)


def _nth(items: Sequence[object], index: object) -> object:
    """The item at an index that the document gave."""
    if type(index) is not int or not 0 <= index < len(items):
        raise DamagedError(f"a layer names the material or mask {index!r:.40}, which it lacks")
    return items[index]

"""Scene files: all that a texture is made from, with its analysis. See docs/scene-format.md."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from json import detect_encoding as json_encoding
from pathlib import PurePath
from typing import Annotated, BinaryIO, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.base.geometry import Pair
from texsynth_gl.base.picture import Array, Picture
from texsynth_gl.errors import InputError
from texsynth_gl.files.archive import Archive, DamagedError, open_archive, write_archive
from texsynth_gl.files.atomic import StrPath, reason
from texsynth_gl.files.pixels import MAX_SIDE
from texsynth_gl.material.images import ROLES, Group, Images
from texsynth_gl.material.roles import Kind, Map, kind_of
from texsynth_gl.settings import Point, Settings, Side

SUFFIX = ".texsynth"
VERSION = 3

_FACTS = "icc", "linear", "dpi", "palette"  # what a file said of its picture
_Dpi = Annotated[float, Meta(gt=0, le=1e6)]


@dataclass(frozen=True, eq=False)
class Scene:
    """`size` and `origin` are the window that is rendered when none is asked for."""

    images: Images
    settings: Settings
    analysis: Analysis
    size: Pair | None
    origin: Pair | None
    derived: Mapping[str, Group] = field(default_factory=dict)  # of the framed exemplars


class Provenance(Struct, frozen=True):
    """Of a scene that follows an array of coordinates: which array it made."""

    crc: int
    level: Annotated[int, Meta(ge=0, le=8)]


class _Header(Struct):
    format: Literal["texsynth"]
    version: int


class _Image(Struct, omit_defaults=True, forbid_unknown_fields=True):
    name: str
    array: str
    icc: bytes | None = None
    linear: bool = False
    dpi: tuple[_Dpi, _Dpi] | None = None
    palette: Annotated[bytes, Meta(max_length=1024)] | None = None
    kind: Kind | None = None


class _Document(_Header, omit_defaults=True, forbid_unknown_fields=True):
    settings: Settings
    images: dict[str, list[_Image]]
    maps: dict[str, list[_Image]]
    analysis: msgspec.Raw  # its form depends on the version
    size: tuple[Side, Side] | None = None
    origin: Point | None = None
    coords: Provenance | None = None
    derived: dict[str, list[_Image]] = {}


def is_scene(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and os.fspath(path).lower().endswith(SUFFIX)


def _text(name: str) -> str:
    """File names may hold bytes that are not text."""
    return name.encode("utf-8", "replace").decode()


def write_scene(file: BinaryIO, name: str, scene: Scene, coords: Provenance | None = None) -> None:
    arrays: dict[str, Array] = {
        f"analysis/{k}": table for k, table in scene.analysis.tables.items()
    }

    def listed(groups: Mapping[str, Group]) -> dict[str, list[_Image]]:
        result: dict[str, list[_Image]] = {}
        for key, group in groups.items():
            for picture in group:
                member = f"images/{len(arrays) - len(scene.analysis.tables)}"
                arrays[member] = picture.pixels
                # A scene is passed around, so it keeps no folder names.
                name = _text(PurePath(picture.name).name)
                facts = {fact: getattr(picture, fact) for fact in _FACTS}
                image = _Image(name, member, **facts, kind=kind_of(picture))
                result.setdefault(_text(key), []).append(image)
        return result

    settings = msgspec.structs.replace(
        scene.settings, match=tuple(map(_text, scene.settings.match))
    )
    images, maps = listed(scene.images.roles), listed(scene.images.maps)
    summary = msgspec.Raw(msgspec.json.encode(scene.analysis.summary))
    document = _Document(
        "texsynth", VERSION, settings, images, maps, summary, scene.size, scene.origin, coords
    )
    document.derived = listed(scene.derived)
    try:
        write_archive(file, msgspec.json.encode(document), arrays, compress=True)
    except DamagedError as error:
        raise InputError(f"cannot write {name}: {error}; use fewer or smaller images") from error


def read_scene(path: StrPath) -> tuple[Scene, Provenance | None]:
    name = os.fspath(path)
    try:
        with open_archive(path) as archive:
            return _decode(archive)
    except DamagedError as error:
        raise InputError(f"cannot open the scene {name}: {error}") from error
    except OSError as error:
        raise InputError(f"cannot open the scene {name}: {reason(error)}") from error


def _summary(document: _Document, images: Images) -> Summary:
    if document.version >= 3:
        return msgspec.json.decode(document.analysis, type=Summary)
    from texsynth_gl.compat.summaries import FlaggedSummary, upgraded

    old = msgspec.json.decode(document.analysis, type=FlaggedSummary)
    return upgraded(old, images, document.settings)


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
    if unknown := set(document.images) - set(ROLES):
        raise DamagedError(f"it has images of the unknown role {unknown.pop()!r}")
    lists = document.images, document.maps, document.derived
    members = [image.array for groups in lists for group in groups.values() for image in group]
    if len(set(members)) < len(members):  # or a small file could ask for any amount of memory
        raise DamagedError("it uses one array for two images")

    def picture(image: _Image) -> Picture:
        pixels = archive.array(image.array, MAX_SIDE)
        if pixels.dtype not in (np.uint8, np.uint16, np.float32) or not np.isfinite(pixels).all():
            raise DamagedError(f"its image {image.name!r} holds values that no image can")
        if image.kind and not image.kind.suits(pixels):
            raise DamagedError(f"its image {image.name!r} doesn't have the channels of its role")
        if len(image.palette or b"") % 4:
            raise DamagedError(f"the palette of its image {image.name!r} is cut short")
        facts = {fact: getattr(image, fact) for fact in _FACTS}
        return Map(pixels, " ".join(image.name.split()), **facts, kind=image.kind)

    roles, maps, derived = (
        {key: tuple(map(picture, group)) for key, group in groups.items()} for groups in lists
    )
    images = Images(roles, maps)
    images.check()
    analysis = Analysis.load(
        _summary(document, images), lambda key: archive.array(f"analysis/{key}", MAX_SIDE)
    )
    return Scene(
        images, document.settings, analysis, document.size, document.origin, derived
    ), document.coords

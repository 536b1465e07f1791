"""A texture's options, checked and with their images read."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from texsynth_gl import arguments
from texsynth_gl.engine import selection
from texsynth_gl.files.atomic import STANDARD_STREAM, StrPath
from texsynth_gl.image.geometry import Pair
from texsynth_gl.material.images import IMAGE_OPTIONS, Images, border_band
from texsynth_gl.material.masks import split_channel
from texsynth_gl.material.overlays import Decal, Overlay, checked
from texsynth_gl.material.photo import framing
from texsynth_gl.settings import SURFACE, Settings, validate
from texsynth_gl.sources import requests


@dataclass(frozen=True, eq=False)
class Definition:
    """All that a texture was asked to be.

    `size` and `origin` are the window to use when a call gives none. `method` is as the caller
    gave it. `inputs` are the files that were read, which no output may replace. They start
    with the scene, if the texture was `saved`.
    """

    images: Images = field(default_factory=Images)
    settings: Settings = field(default_factory=Settings)
    size: Pair | None = None
    origin: Pair | None = None
    backend: str = "auto"
    method: object = None
    inputs: tuple[str, ...] = ()
    asked: Mapping[str, Any] = field(default_factory=dict)  # see requests.py
    saved: bool = False  # whether it began as a scene
    overlays: tuple[Overlay, ...] = ()
    decals: tuple[Decal, ...] = ()

    @cached_property
    def framed(self) -> tuple[Images, Settings]:
        """What the coordinates are made from, once the photo is cropped or straightened."""
        return framing.framed(self.images, validate(dict.fromkeys(SURFACE), self.settings))

    def inputs_when_saving(self, scene: StrPath | None) -> list[str]:
        """A texture may be saved over the scene that it was opened from, but not a layer's."""
        own = self.inputs[:1] if self.saved and scene is not None else ()
        free = {*map(os.path.realpath, own)} & {os.path.realpath(scene or "")}
        return [file for file in self.inputs if os.path.realpath(file) not in free]

    def changed(self, options: Mapping[str, Any]) -> "Definition":
        """With these options of `Texture`. None restores a default."""
        values = requests.repeated(self.asked, options)
        given_images = {name: values.pop(name) for name in IMAGE_OPTIONS if name in values}
        backend = values.pop("backend", self.backend) or "auto"
        selection.check(backend)
        size, origin = values.pop("size", self.size), values.pop("origin", self.origin)
        size = None if size is None else arguments.checked_size(size)
        origin = None if origin is None else arguments.checked_origin(origin)
        method = values.pop("method", self.method)
        layers = (
            checked(values.pop("overlays"), Overlay) if "overlays" in values else self.overlays,
            checked(values.pop("decals"), Decal) if "decals" in values else self.decals,
        )
        settings = validate(values, self.settings)
        inpaint = given_images.get("inpaint")
        border = isinstance(inpaint, str) and inpaint == "border"
        images = self.images.changed(given_images | ({"inpaint": None} if border else {}))
        if border:
            frame = framing.framing_for(images, settings)
            band = border_band(frame.size, settings.tile, images.exemplars[0].name)
            images = images.changed({"inpaint": framing.unframed_mask(band, frame)})
            if not any(settings.tile):
                settings = validate({"tile": frame.size}, settings)
        read = {key: value for key, value in given_images.items() if key not in ("roles", "alpha")}
        # Only the pictures know which files a folder stood for.
        files = (*self.inputs, *_paths_in([read, layers]), *_names(images) - _names(self.images))
        inputs = tuple(dict.fromkeys(map(_anchored, filter(None, files))))
        asked = requests.remembered({"tile": self.settings.tile, **self.asked}, options)
        return Definition(
            images, settings, size, origin, backend, method, inputs, asked, self.saved, *layers
        )


def _anchored(file: str) -> str:
    """Absolute, since the program may change its working folder before it exports."""
    file = split_channel(file)[0]
    return file if file == STANDARD_STREAM else os.fspath(Path(file).absolute())


def _names(images: Images) -> set[str]:
    return {one.name for group in (*images.roles.values(), *images.maps.values()) for one in group}


def _paths_in(value: Any) -> list[str]:
    if isinstance(value, Overlay | Decal):
        return _paths_in([value.material, getattr(value, "mask", None)])
    if hasattr(value, "definition"):  # a layer's material may be a `Source`
        return list(value.definition.inputs)
    value = getattr(value, "filename", value)  # where a PIL image came from
    if isinstance(value, str | os.PathLike):
        return [os.fspath(value)]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [path for item in value for path in _paths_in(item)]
    return []

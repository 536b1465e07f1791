"""A texture's options, checked and with their images read. Nothing here analyses or renders."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from msgspec import structs

from texsynth_gl import arguments
from texsynth_gl.engine import selection
from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import STANDARD_STREAM, StrPath
from texsynth_gl.image.geometry import Pair
from texsynth_gl.material.images import IMAGE_OPTIONS, Images, border_band
from texsynth_gl.material.masks import split_channel
from texsynth_gl.material.overlays import Decal, Overlay, checked
from texsynth_gl.material.photo import framing
from texsynth_gl.settings import GRADE, SCALES, SURFACE, Settings, defaults_of, validate

# Some options take a keyword whose meaning is worked out from other options: `inpaint="border"`
# becomes a mask of the exemplar's size. For each such option and keyword, these are the options
# whose change calls for working it out again, so that the order of changes doesn't matter.
_DEPENDENCIES = {
    ("inpaint", "border"): {"exemplar", "crop", "corners", "tile"},
    ("inpaint", "alpha"): {"exemplar"},
    ("labels", "auto"): {"exemplar", "alpha", "roles"},
    ("alpha", "data"): {"exemplar", "maps"},
    ("alpha", "opacity"): {"exemplar", "maps"},
}


@dataclass(frozen=True, eq=False)
class Definition:
    """All that a texture was asked to be. `Texture.replace` makes the next one by `changed`."""

    images: Images = field(default_factory=Images)
    settings: Settings = field(default_factory=Settings)
    # The window to use when a call gives none.
    size: Pair | None = None
    origin: Pair | None = None
    backend: str = "auto"
    method: object = None  # as the caller gave it; None is the default method
    # The files that were read, which no output may replace. A scene's own file comes first.
    inputs: tuple[str, ...] = ()
    # The options that hold a keyword of _DEPENDENCIES, and `tile`, as the caller gave them.
    asked: Mapping[str, Any] = field(default_factory=dict)
    saved: bool = False  # whether the texture was opened from a scene
    # In a `Pipeline`'s definition these are resolved, so that an edit reads no file again.
    overlays: tuple[Overlay, ...] = ()
    decals: tuple[Decal, ...] = ()
    # Shared with all the definitions that are made from this one.
    _framed_pictures: framing.FramedPictures = field(default_factory=framing.FramedPictures)

    @cached_property
    def framed(self) -> tuple[Images, Settings]:
        """The images and settings that decide the coordinates.

        The photo is cropped, straightened or turned, and the other adjustments have their defaults.
        """
        unused = defaults_of(*SURFACE, *GRADE, "real_width", "density")
        settings = structs.replace(self.settings, **unused)
        return framing.framed(self.images, settings, self._framed_pictures)

    @property
    def exemplar_density(self) -> float | None:
        """The first exemplar's pixels in a metre, if its real width is known."""
        return self.density_at(None)

    def density_at(self, real_width: float | None) -> float | None:
        """`exemplar_density` with another `real_width`, unless that is None.

        A photo in perspective has no one width, so there it is that of the `corners`' rectangle.
        """
        photo, given = self.images.exemplars[0], real_width or self.settings.real_width
        if given and self.settings.corners:
            return framing.framing_for(self.images, self.settings).size[0] / given
        width = given or photo.real_width
        return photo.size[0] / width if width else None

    def known_density(self, needed_by: str) -> float:
        """`exemplar_density`, or an error that says what it is `needed_by`."""
        if density := self.exemplar_density:
            return density
        name = self.images.exemplars[0].name
        raise InputError(f"{needed_by} needs `real_width`: how many metres wide is {name}?")

    def scaled_to_density(self, scale: float | None) -> "Definition":
        """With the scale that `density` calls for. `scale` is one that was given beside it."""
        if not (density := self.settings.density):
            return self
        own = self.known_density("`density`")
        if scale is not None and not math.isclose(scale, density / own):
            raise InputError("`scale` and `density` both size the pattern; give one")
        if not SCALES[0] <= density / own <= SCALES[1]:
            raise InputError(
                f"`density` can't be {density:g}: the exemplar has {own:g} pixels a metre, which "
                f"allows from {own * SCALES[0]:g} to {own * SCALES[1]:g}"
            )
        return replace(
            self, settings=structs.replace(self.settings, scale=round(density / own, 12))
        )

    def inputs_when_saving(self, scene: StrPath | None) -> list[str]:
        """The files that saving to `scene` must not replace.

        A texture may be saved over the scene that it was opened from, but not over an overlay's.
        """
        own = self.inputs[:1] if self.saved and scene is not None else ()
        replaceable = {*map(os.path.realpath, own)} & {os.path.realpath(scene or "")}
        return [file for file in self.inputs if os.path.realpath(file) not in replaceable]

    def changed(self, options: Mapping[str, Any], files_read: Any = ()) -> "Definition":
        """This definition with some options of `Texture` changed. None restores a default.

        `files_read` holds the paths of any files that the caller read to make those options.
        """
        values = self._outdated_by(options) | dict(options)
        given_images = {name: values.pop(name) for name in IMAGE_OPTIONS if name in values}
        backend = values.pop("backend", self.backend) or "auto"
        selection.check(backend)
        size, origin = values.pop("size", self.size), values.pop("origin", self.origin)
        size = None if size is None else arguments.checked_size(size)
        origin = None if origin is None else arguments.checked_origin(origin)
        method = values.pop("method", self.method)
        overlays = (
            checked(values.pop("overlays"), Overlay) if "overlays" in values else self.overlays
        )
        decals = checked(values.pop("decals"), Decal) if "decals" in values else self.decals
        images, settings = _read_images(self.images, given_images, validate(values, self.settings))

        read = {key: value for key, value in given_images.items() if key not in ("roles", "alpha")}
        # Only the pictures know which files a folder stood for.
        new_pictures = _names(images) - _names(self.images)
        files = (*self.inputs, *_paths_in([read, overlays, decals, files_read]), *new_pictures)
        asked = {"tile": self.settings.tile, **self.asked, **options}
        return replace(
            self,
            images=images,
            settings=settings,
            size=size,
            origin=origin,
            backend=backend,
            method=method,
            inputs=tuple(dict.fromkeys(map(_absolute, filter(None, files)))),
            asked={n: value for n, value in asked.items() if n == "tile" or _depends_on(n, value)},
            overlays=overlays,
            decals=decals,
        ).scaled_to_density(options.get("scale"))

    def _outdated_by(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options given earlier that must be worked out again when `options` change."""
        asked = self.asked
        again = {name: word for name, word in asked.items() if _depends_on(name, word) & {*options}}
        if asked.get("inpaint") == "border" and ("inpaint" in again or "inpaint" in options):
            again["tile"] = asked.get("tile")  # the user's tile, not the one that the border chose
        return again


def _depends_on(option: str, value: object) -> set[str]:
    keyword = value.partition(":")[0] if isinstance(value, str) else ""
    return _DEPENDENCIES.get((option, keyword), set())


def _read_images(
    images: Images, given: Mapping[str, Any], settings: Settings
) -> tuple[Images, Settings]:
    """`images` with the `given` ones read in. `inpaint="border"` also chooses a tile."""
    if not given:  # the same object, which remembers what was measured in the pictures
        return images, settings
    inpaint = given.get("inpaint")
    if not (isinstance(inpaint, str) and inpaint == "border"):
        return images.changed(given), settings
    images = images.changed({**given, "inpaint": None})
    frame = framing.framing_for(images, settings)
    band = border_band(frame.size, settings.tile, images.exemplars[0].name)
    images = images.changed({"inpaint": framing.unframed_mask(band, frame)})
    return images, settings if any(settings.tile) else validate({"tile": frame.size}, settings)


def _absolute(file: str) -> str:
    """Paths are kept absolute, since a program may change its working folder before it exports."""
    file = split_channel(file)[0]
    return file if file == STANDARD_STREAM else os.fspath(Path(file).absolute())


def _names(images: Images) -> set[str]:
    return {one.name for group in (*images.roles.values(), *images.maps.values()) for one in group}


def _paths_in(value: Any) -> list[str]:
    """Every path in an option's value, however deeply it is nested."""
    if isinstance(value, Overlay | Decal):
        return _paths_in([value.material, value.color_from, getattr(value, "mask", None)])
    value = getattr(value, "filename", value)  # where a PIL image came from
    if isinstance(value, str | os.PathLike):
        return [os.fspath(value)]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [path for item in value for path in _paths_in(item)]
    return []

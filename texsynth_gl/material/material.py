"""The exemplars, their maps and what is painted on them, each as an atlas."""

import copy
from collections.abc import Callable
from functools import cached_property
from operator import itemgetter

import msgspec
import numpy as np
import xxhash

from texsynth_gl.base.filters import stretch
from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array, has_alpha
from texsynth_gl.errors import InputError
from texsynth_gl.material import brush, holes
from texsynth_gl.material.colours import grey_bytes, mask_bytes, rgb_bytes
from texsynth_gl.material.images import SOURCE_ROLES, Group, Images
from texsynth_gl.material.layers import Layer, build_layer
from texsynth_gl.material.layout import lay_out
from texsynth_gl.material.palettes import has_palette
from texsynth_gl.material.photo.lighting import flatten
from texsynth_gl.material.roles import kind_of
from texsynth_gl.settings import OUTPUT_LAYERS, Settings

# What can be rendered: a map by its name, the colours as None, or the coordinates.
Name = str | None
COORDS = ""
_AT_RATIO = "\0"  # joins two names, since no map's own may hold it

_ANALYSIS_SETTINGS = (
    *("lattice", "feature_size", "coarsest", "finest", "edges", "feather", "flatten", "wrap"),
    *("flips", "turns", "match", "extend"),
)


class Treatment(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """What the analysis decided about the pixels themselves. Version 1 scenes have the defaults.

    `flatten` evens out brightness, colour cast and contrast; without it, the setting of that name
    evens out brightness alone. `palettes` keeps pixel art and ID maps from being mixed.
    """

    flatten: bool = False
    palettes: bool = False


def recipe(images: Images, settings: Settings) -> tuple[object, ...]:
    """All that a material and its analysis take from the settings and from output images."""
    targeted = "target_labels" in images.roles or bool(settings.painted("target_labels"))
    labelled = "labels" in images.roles or bool(settings.painted("labels"))
    guide = "transfer" if "transfer" in images.roles else "labels" if targeted and labelled else ""
    if guide == "labels" and "target_labels" not in images.roles:
        guide = "sketch"  # strokes alone, which only amend the analysis
    strokes = tuple(stroke for stroke in settings.strokes if stroke.layer not in OUTPUT_LAYERS)
    # A feature may come from anywhere, so with one a large photo can't be cropped to its holes.
    holed = "inpaint" in images.roles or bool(settings.painted("inpaint"))
    uncropped = holed and bool(settings.features)
    return guide, uncropped, strokes, *(getattr(settings, name) for name in _ANALYSIS_SETTINGS)


def matched(images: Images, settings: Settings) -> tuple[str, ...]:
    """The maps that take part in matching: those asked for, and a whole material's relief."""
    return tuple(dict.fromkeys((*settings.match, *images.relief)))


class Material:
    def __init__(self, images: Images, settings: Settings) -> None:
        self.images, self.settings = images, settings
        self.recipe = recipe(images, settings)
        self.guide = str(self.recipe[0])
        self.treatment = Treatment(flatten=bool(settings.flatten), palettes=True)
        self.layers: dict[str | None, Layer] = {}
        for name in settings.match:
            if name not in images.maps:
                raise InputError(f"`match` names {name!r}, which is not one of the maps")

        self.known = self._known()
        self.holes = [] if self.known is None else holes.find(self.known)
        sizes = [picture.size for picture in images.exemplars]
        crops = [Rect(0, 0, *sizes[0])]
        if self.holes and not settings.extend and not self.recipe[1] and not self.guide:
            crops = holes.surroundings(self.holes, crops[0])
        self.layout = lay_out(sizes, crops, settings.flips, settings.turns)

    @property
    def matched(self) -> tuple[str, ...]:
        """The maps that take part in matching."""
        return matched(self.images, self.settings)

    @property
    def flattened(self) -> bool:
        return bool(self.treatment.flatten or self.settings.flatten)

    @property
    def lone(self) -> bool:
        """Whether this is one photo with no maps, and no pixels that must stay as they are."""
        first, *others = map(kind_of, self.images.exemplars)
        photo = first is None or first.role == "color"
        return photo and not others and not self.images.maps and self.known is None

    def treat(self, treatment: Treatment) -> None:
        """Take over the decisions of this material's analysis."""
        if treatment != self.treatment:
            self.treatment, self.layers = treatment, {}

    def serves(self, images: Images, settings: Settings) -> bool:
        """Whether a material made from these would be the same as this one."""
        if settings.flatten is False and not self.flattened:  # it refuses what never happened
            settings = msgspec.structs.replace(settings, flatten=self.settings.flatten)
        same_images = self._sources(images) == self._sources(self.images)
        return same_images and recipe(images, settings) == self.recipe

    def check_analysed_as(self, size: Pair, guided: bool) -> None:
        if size != self.layout.size or guided != bool(self.guide):
            raise InputError("its analysis is not of its images")

    def natural_size(self, settings: Settings) -> Pair:
        """The window that these images and settings suggest."""
        longest = max(max(size) for size in self.layout.sizes) * settings.scale
        size = (min(max(1024, 1 << (round(2 * longest) - 1).bit_length()), 4096),) * 2
        if self.known is not None:
            size = self.layout.sizes[0]
        elif target := self.images.one("target_labels") or self.images.one("transfer"):
            size = settings.canvas or target.size
        return settings.tile[0] or size[0], settings.tile[1] or size[1]

    def _sources(self, images: Images) -> list[Group | None]:
        roles = [images.roles.get(role) for role in ("exemplar", "inpaint", *SOURCE_ROLES)]
        return roles + [images.maps.get(name) for name in matched(images, self.settings)]

    def with_images(self, images: Images) -> "Material":
        """This material with other maps or output images, keeping the atlases that still hold."""
        other = copy.copy(self)
        other.images = images
        other.layers = {
            name: layer
            for name, layer in self.layers.items()
            if name is None or images.maps.get(name, ()) == self.images.maps.get(name)
        }
        return other

    @cached_property
    def digest(self) -> str:
        """Changes whenever the analysis would. SHA-256 would take a sixth of a large one's time."""
        digest = xxhash.xxh3_128(msgspec.json.encode([self.recipe, self.lone]))
        for group in self._sources(self.images):
            digest.update(b"|")
            for picture in group or ():
                meaning = kind_of(picture), picture.linear
                digest.update(f"{picture.pixels.shape}{picture.pixels.dtype}{meaning}".encode())
                digest.update(np.ascontiguousarray(picture.pixels).data)
        return digest.hexdigest()

    def layer(self, name: str | None) -> Layer:
        """A map, or with None the colours."""
        if name not in self.layers:
            if name is not None and name.partition(_AT_RATIO)[0] not in self.images.maps:
                listed = ", ".join(map(repr, self.images.maps)) or "none"
                raise InputError(f"there is no map named {name!r}; the maps are: {listed}")
            self.layers[name] = self._build_layer(name)
        return self.layers[name]

    def at_ratio_of(self, name: Name, other: Name) -> Name:
        """The name of a map as resized to another layer's resolution, to share a file with it."""
        if self.layer(name).ratio == self.layer(other).ratio:
            return name
        return f"{name}{_AT_RATIO}{other or ''}"

    def atlases(self) -> list[Array]:
        return [array for layer in self.layers.values() for array in layer.arrays()]

    def window_of(self, name: Name, window: Rect) -> Rect:
        """A window counts pixels of the colours. A map at another resolution counts its own."""
        return window.scaled(*self.layer(name).ratio) if name else window

    def format_of(self, name: Name) -> tuple[int, np.dtype]:
        if name == COORDS:
            return 2, np.dtype(np.int32)
        return self.layer(name).atlas.shape[2], self.layer(name).atlas.dtype

    def blank(self, name: Name, window: Rect) -> Array:
        area, (channels, dtype) = self.window_of(name, window), self.format_of(name)
        return np.empty((area.height, area.width, channels), dtype)

    def _build_layer(self, name: str | None) -> Layer:
        if name is None:
            prepare = self._flatten if self.flattened else None
            group = self.images.exemplars
            return build_layer(None, group, self.layout, (1.0, 1.0), self._is_exact(None), prepare)
        name, resized, other = name.partition(_AT_RATIO)
        (width, height), layers = self.layout.sizes[0], self.images.layers
        size = layers[other or None if resized else name][0].size
        ratio = size[0] / width, size[1] / height
        return build_layer(name, layers[name], self.layout, ratio, self._is_exact(name))

    def _is_exact(self, name: str | None) -> bool:
        group = self.images.layers[name]
        kind = kind_of(group[0])
        if name is None and self.settings.feather:
            return False
        if kind and kind.role == "id":
            return True
        # A mask of metal has two values too, but is pixel art only if the colours are.
        measured = name is not None and kind is not None and kind.role != "color"
        if not self.treatment.palettes or (measured and not self.layer(None).exact):
            return False
        return all(has_palette(picture.pixels) for picture in group)

    def _flatten(self, pixels: Array, opacity: bool) -> Array:
        if opacity or not has_alpha(pixels):
            return flatten(pixels, self.treatment.flatten)
        return np.dstack([flatten(pixels[..., :-1], self.treatment.flatten), pixels[..., -1:]])

    def painted(self, role: str) -> list[Array] | None:
        """For each exemplar, the bytes of this role's image under its strokes, if there are any."""
        group, strokes = self.images.roles.get(role), self.settings.painted(role)
        if not group and not strokes:
            return None
        readers: dict[str, Callable[[Array], Array]] = {
            "labels": rgb_bytes,
            "source_randomness": grey_bytes,
        }
        read = readers.get(role, mask_bytes)
        blank = np.full((1, 1, 1), 0 if role == "labels" else 255, np.uint8)
        result = []
        left = 0
        for index, exemplar in enumerate(self.images.exemplars[: 1 if role == "inpaint" else None]):
            values = stretch(read(group[index].pixels if group else blank), exemplar.size)
            area = Rect(left, 0, *exemplar.size)
            brush.paint_all(values, area.xs, area.ys, strokes, itemgetter(slice(values.shape[2])))
            result.append(values)
            left = area.right
        return result

    def _known(self) -> Array | None:
        """Which pixels of the first exemplar stay as they are in the output, if any do."""
        if masks := self.painted("inpaint"):
            return masks[0][..., 0] > 127
        if self.settings.extend:
            return np.ones(self.images.exemplars[0].pixels.shape[:2], bool)
        return None

    def usable(self) -> Array | None:
        """Which pixels of the atlas may be copied, if not all."""
        masks = self.painted("sample_mask")
        if masks is None and self.known is None and self.layout.whole:
            return None
        if masks is None:
            usable = [np.ones((height, width, 1), bool) for width, height in self.layout.sizes]
        else:
            usable = [mask > 127 for mask in masks]
        if self.known is not None:
            # Other exemplars beside a picture with holes are what the user wants them filled from.
            usable[0] &= self.known[..., None] if len(usable) == 1 else False
        inside = np.zeros((*self.layout.size[::-1], 1), bool)
        for piece in self.layout.pieces:
            inside[piece.place.within()] = True
        return self.layout.pack(usable) & inside

    def intact(self) -> Array | None:
        """Which pixels of the atlas are not in a hole, if any are."""
        if not self.holes or self.known is None:
            return None
        others = [np.ones((height, width, 1), bool) for width, height in self.layout.sizes[1:]]
        return self.layout.pack([self.known[..., None], *others])

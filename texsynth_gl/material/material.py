"""The exemplars, their maps and what is painted on them, each as an atlas."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import itemgetter
from typing import Any, Literal, NamedTuple, Self

import msgspec
import numpy as np
import xxhash

from texsynth_gl.errors import InputError
from texsynth_gl.image.colours import grey_bytes, mask_bytes, rgb_bytes
from texsynth_gl.image.filters import Wrap, stretch
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.palettes import has_palette
from texsynth_gl.image.picture import Array, has_alpha
from texsynth_gl.material import brush
from texsynth_gl.material.images import SOURCE_ROLES, Group, Images
from texsynth_gl.material.keys import COORDS, Key, LayerKey, MapName, Resized
from texsynth_gl.material.layers import MapLayer, Prepare, Ratio, build_layer
from texsynth_gl.material.layout import (
    MAX_ATLAS_SIDE,
    AtlasLayout,
    crops_around_holes,
    find_holes,
    lay_out,
    lay_out_trim,
)
from texsynth_gl.material.photo.lighting import flatten
from texsynth_gl.material.relief.adjusting import adjusted
from texsynth_gl.material.relief.derived import Derivation, Derived, derived_in
from texsynth_gl.material.roles import kind_of
from texsynth_gl.rules import Treatment
from texsynth_gl.settings import OUTPUT_LAYERS, Settings, Stroke
from texsynth_gl.threads import one_blas_thread

_ANALYSIS_SETTINGS = (
    *("lattice", "feature_size", "coarsest", "finest", "edges", "feather", "flatten", "wrap"),
    *("flips", "turns", "match", "extend", "shapes"),
)


class Recipe(NamedTuple):
    """All that a material and its analysis take from the settings and from output images.

    A "sketch" is labels that are only painted, which amend an analysis and don't replace it.
    A photo with holes is left `uncropped` where a feature may come from any part of it.
    """

    guide: Literal["", "labels", "sketch", "transfer"]
    uncropped: bool
    strokes: tuple[Stroke, ...]
    settings: tuple[object, ...]

    @classmethod
    def of(cls, images: Images, settings: Settings) -> "Recipe":
        def has(role: str) -> bool:
            return role in images.roles or bool(settings.painted(role))

        guide: Any = "transfer" if has("transfer") else ""
        if not guide and has("labels") and has("target_labels"):
            guide = "labels" if "target_labels" in images.roles else "sketch"
        return cls(
            guide,
            has("inpaint") and bool(settings.features),
            tuple(stroke for stroke in settings.strokes if stroke.layer not in OUTPUT_LAYERS),
            tuple(getattr(settings, name) for name in _ANALYSIS_SETTINGS),
        )


def matched(images: Images, settings: Settings) -> tuple[str, ...]:
    """The maps that take part in matching: those asked for, and a whole material's relief."""
    return tuple(dict.fromkeys((*settings.match, *images.relief)))


@dataclass(frozen=True, eq=False)
class Material:
    """The exemplars, their maps and what is painted on them. It never changes.

    `decided` is the treatment that its analysis chose, once there is one. Each layer is built when
    it is first asked for, and materials made from this one share those that still hold. `surface`
    has the settings for relief and roughness, which come after the analysis.
    """

    images: Images
    settings: Settings
    decided: Treatment | None = None
    surface: Settings = field(default_factory=Settings)
    derivation: Derivation = field(default_factory=Derivation)
    _layers: dict[tuple[Treatment, LayerKey], MapLayer] = field(default_factory=dict)
    _adjusted: dict[LayerKey, MapLayer] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        for name in self.settings.match:
            if name not in self.images.maps:
                raise InputError(f"`match` names {name!r}, which is not one of the maps")

    @cached_property
    def recipe(self) -> Recipe:
        return Recipe.of(self.images, self.settings)

    @property
    def guide(self) -> str:
        return self.recipe.guide

    @cached_property
    def treatment(self) -> Treatment:
        return self.decided or Treatment("light" if self.settings.flatten else "off")

    @cached_property
    def known(self) -> Array | None:
        """Which pixels of the first exemplar stay as they are in the output, if any do."""
        if masks := self.painted("inpaint"):
            return masks[0][..., 0] > 127
        if self.settings.extend:
            return np.ones(self.images.exemplars[0].pixels.shape[:2], bool)
        return None

    @property
    def insides(self) -> dict[int, Rect]:
        """The part within the rim, for each exemplar that has a rim, by the exemplar's index."""
        return {
            index: Rect.between(*rim[:2], width - rim[2], height - rim[3])
            for index, (width, height) in enumerate(self.layout.sizes)
            if any(rim := self.treatment.of(index).rim)
        }

    @cached_property
    def holes(self) -> list[Rect]:
        return [] if self.known is None else find_holes(self.known)

    @cached_property
    def layout(self) -> AtlasLayout:
        settings, sizes = self.settings, [picture.size for picture in self.images.exemplars]
        if self.treatment.trim is not None:
            return lay_out_trim(sizes[0], self.treatment.trim)
        crops = [Rect(0, 0, *sizes[0])]
        if self.holes and not settings.extend and not self.recipe.uncropped and not self.guide:
            crops = crops_around_holes(self.holes, crops[0])
        return lay_out(sizes, crops, settings.flips, settings.turns)

    @property
    def matched(self) -> tuple[str, ...]:
        """The maps that take part in matching."""
        return matched(self.images, self.settings)

    @property
    def flattened(self) -> bool:
        treatments = map(self.treatment.of, range(len(self.images.exemplars)))
        return any(own.flatten != "off" for own in treatments)

    @property
    def bare(self) -> bool:
        """Whether the exemplars are photos with no maps. Only those have their light judged."""
        kinds = filter(None, map(kind_of, self.images.exemplars))
        given = self.images.maps.keys() - self.derived
        return not given and all(kind.role == "color" for kind in kinds)

    def treated(self, treatment: Treatment) -> Self:
        """This material as its analysis decided."""
        return self if treatment == self.treatment else replace(self, decided=treatment)

    def with_images(self, images: Images, **changes: Any) -> Self:
        """This material with other output images or maps, such as those made after the analysis."""
        before, after = self.images.layers, images.layers
        layers: dict[tuple[Treatment, LayerKey], MapLayer] = {
            (treatment, key): layer
            for (treatment, key), layer in self._layers.items()
            if treatment == self.treatment
            and not isinstance(key, Resized)
            and (key is None or before[key] == after.get(key))
        }
        other = replace(self, images=images, _layers=layers, **changes)
        # Masks are slow to paint, and are the same.
        vars(other).update(known=self.known, holes=self.holes, layout=self.layout)
        return other

    def finished(
        self, images: Images, surface: Settings, stored: Mapping[str, Group] | None = None
    ) -> Self:
        """This material with these given images, and with relief and roughness as in `surface`.

        Maps that were derived are kept if they still hold, unless a scene has `stored` others.
        """
        inputs = dict(images.maps), surface.invert_relief, surface.relief_detail
        derivation = self.derivation if self.derivation.inputs == inputs else Derivation(inputs)
        if stored:
            if not all(
                name not in images.maps and all(map(kind_of, stored[name])) for name in stored
            ):
                raise InputError(
                    "its derived maps lack their roles, or have the names of given ones"
                )
            Images(images.roles, stored).check()
            maps = {name: tuple(Derived.of(p, kind_of(p)) for p in stored[name]) for name in stored}
            derivation = Derivation(inputs, maps)
        return self.with_images(images, surface=surface, derivation=derivation)

    def completed(self, wrap: Wrap) -> Self:
        """This material, once it is `finished`, with the maps that it lacks."""
        if self.derivation.maps is None:
            from texsynth_gl.material.relief.missing import missing_maps

            plain = self.with_images(self.images, surface=Settings())
            shape = self.surface.invert_relief, self.surface.relief_detail
            self.derivation.maps = missing_maps(plain, wrap, *shape)
            self._layers.update(plain._layers)  # noqa: SLF001
        maps = {**self.images.maps, **self.derivation.maps}
        return self.with_images(Images(self.images.roles, maps))

    @cached_property
    def derived(self) -> tuple[str, ...]:
        """The names of the maps that were not given."""
        return tuple(derived_in(self.images))

    def serves(self, images: Images, settings: Settings) -> bool:
        """Whether a material made from these would be the same as this one."""
        if settings.flatten is False and not self.flattened:  # it refuses what never happened
            settings = msgspec.structs.replace(settings, flatten=self.settings.flatten)
        same_images = self._sources(images) == self._sources(self.images)
        return same_images and Recipe.of(images, settings) == self.recipe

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
        names = (*matched(images, self.settings), *images.untiled)
        return roles + [images.maps.get(name) for name in names]

    @cached_property
    def digest(self) -> str:
        """Changes whenever the analysis would. SHA-256 would take a sixth of a large one's time."""
        digest = xxhash.xxh3_128(msgspec.json.encode([self.recipe, self.bare]))
        for group in self._sources(self.images):
            digest.update(b"|")
            for picture in group or ():
                meaning = kind_of(picture), picture.linear, picture.icc
                digest.update(f"{picture.pixels.shape}{picture.pixels.dtype}{meaning}".encode())
                digest.update(np.ascontiguousarray(picture.pixels).data)
        return digest.hexdigest()

    def layer(self, key: LayerKey) -> MapLayer:
        if key not in self._adjusted:
            layers = self.derivation.layers if key in self.derived else self._layers
            if (self.treatment, key) not in layers:
                layers[self.treatment, key] = self._build_layer(key)
            plain = layers[self.treatment, key]
            self._adjusted[key] = adjusted(plain, self.surface.relief, self.surface.roughness)
        return self._adjusted[key]

    def pictures(self, name: MapName) -> list[Array]:
        """Each exemplar's own part of a layer."""
        layer = self.layer(name)
        others = [piece.place for piece in self.layout.pieces if piece.source and piece.upright]
        return [layer.first, *(layer.atlas[p.scaled(*layer.ratio).within()] for p in others)]

    def at_ratio_of(self, name: MapName, other: MapName) -> LayerKey:
        """A map as resized to another layer's resolution, to share a file with it."""
        return name if self.layer(name).ratio == self.layer(other).ratio else Resized(name, other)

    def atlases(self) -> list[Array]:
        layers = dict.fromkeys([*self._layers.values(), *self._adjusted.values()])
        return [array for layer in layers for array in layer.arrays()]

    def ratio_of(self, key: Key) -> Ratio:
        return (1, 1) if key is None or key is COORDS else self.layer(key).ratio

    def window_of(self, key: Key, window: Rect) -> Rect:
        """A window counts pixels of the colours. A map at another resolution counts its own."""
        ratio = self.ratio_of(key)
        return window if ratio == (1, 1) else window.scaled(*ratio)

    def format_of(self, key: Key) -> tuple[int, np.dtype]:
        if key is COORDS:
            return 2, np.dtype(np.int32)
        return self.layer(key).atlas.shape[2], self.layer(key).atlas.dtype

    def blank(self, key: Key, window: Rect) -> Array:
        area, (channels, dtype) = self.window_of(key, window), self.format_of(key)
        return np.empty((area.height, area.width, channels), dtype)

    def _build_layer(self, key: LayerKey) -> MapLayer:
        name, like = (key.name, key.like) if isinstance(key, Resized) else (key, key)
        groups, (width, height) = self.images.layers, self.layout.sizes[0]
        if name not in groups:
            listed = ", ".join(map(repr, self.images.maps)) or "none"
            raise InputError(f"there is no map named {name!r}; the maps are: {listed}")
        ratio = groups[like][0].size[0] / width, groups[like][0].size[1] / height
        if max(s * r for s, r in zip(self.layout.size, ratio, strict=True)) > MAX_ATLAS_SIDE:
            raise InputError(
                f"{groups[name][0].name} with its flips, turns and fellow exemplars is over "
                f"{MAX_ATLAS_SIDE} pixels a side; use a smaller one"
            )
        prepare = self._flatten if name is None and self.flattened else None
        layer = self._packed(name, ratio, prepare)
        return layer.widened() if isinstance(key, Resized) and key.deep else layer

    def _packed(self, name: MapName, ratio: Ratio, prepare: Prepare | None) -> MapLayer:
        group, exact = self.images.layers[name], self._is_exact(name)
        return build_layer(group, self.layout, ratio, exact, prepare, self.treatment.faithful)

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

    @one_blas_thread()
    def _flatten(self, index: int, pixels: Array, opacity: bool) -> Array:
        if self.treatment.of(index).flatten == "off":
            return pixels
        if opacity or not has_alpha(pixels):
            return self._evened(index, pixels)
        return np.dstack([self._evened(index, pixels[..., :-1]), pixels[..., -1:]])

    def _evened(self, index: int, pixels: Array) -> Array:
        return flatten(pixels, self.treatment.of(index).wraps, self.insides.get(index))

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

    def usable(self) -> Array | None:
        """Which pixels of the atlas may be copied, if not all."""
        masks = self.painted("sample_mask")
        if masks is None and self.known is None and self.layout.whole and not self.insides:
            return None
        if masks is None:
            usable = [np.ones((height, width, 1), bool) for width, height in self.layout.sizes]
        else:
            usable = [mask > 127 for mask in masks]
        for index, framed in self.insides.items():
            for strip in Rect(0, 0, *self.layout.sizes[index]).without(framed):
                usable[index][strip.within()] = False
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

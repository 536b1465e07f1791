"""`Material`: a texture's pictures, laid out as the atlases that analysis and rendering read."""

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
from texsynth_gl.image.filters import stretch
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.palettes import has_palette
from texsynth_gl.image.picture import Array, has_alpha
from texsynth_gl.material import brush
from texsynth_gl.material.adjusting import adjusted
from texsynth_gl.material.atlas import (
    MAX_ATLAS_SIDE,
    AtlasLayout,
    crops_around_holes,
    find_holes,
    lay_out,
    lay_out_trim,
)
from texsynth_gl.material.images import SOURCE_ROLES, Group, Images
from texsynth_gl.material.layers import (
    COORDS,
    Key,
    LayerKey,
    MapLayer,
    MapName,
    Prepare,
    Ratio,
    Resized,
    build_layer,
)
from texsynth_gl.material.photo.lighting import flatten
from texsynth_gl.material.roles import DerivedPicture, Kind, kind_of
from texsynth_gl.rules import Treatment
from texsynth_gl.settings import ANALYSED, OUTPUT_LAYERS, Settings, Stroke
from texsynth_gl.threads import one_blas_thread

_LayerCache = dict[tuple[Treatment, LayerKey], MapLayer]


class AnalysisOptions(NamedTuple):
    """All that an analysis depends on, apart from the pixels of the exemplars and their masks."""

    # A "sketch" has target labels that are only painted. They amend an analysis without a guide.
    guide: Literal["", "labels", "sketch", "transfer"]
    # Whether a photo with holes is kept whole, because a feature may come from any part of it.
    uncropped: bool
    strokes: tuple[Stroke, ...]  # those on the exemplars, not those on the output
    settings: tuple[object, ...]  # the values of ANALYSED

    @classmethod
    def of(cls, images: Images, settings: Settings) -> "AnalysisOptions":
        def has(role: str) -> bool:
            return role in images.roles or bool(settings.painted(role))

        guide: Any = "transfer" if has("transfer") else ""
        if not guide and has("labels") and has("target_labels"):
            guide = "labels" if "target_labels" in images.roles else "sketch"
        return cls(
            guide,
            has("inpaint") and bool(settings.features),
            tuple(stroke for stroke in settings.strokes if stroke.layer not in OUTPUT_LAYERS),
            tuple(getattr(settings, name) for name in ANALYSED),
        )


def matched(images: Images, settings: Settings) -> tuple[str, ...]:
    """The maps that take part in matching: those asked for, and a whole material's relief."""
    return tuple(dict.fromkeys((*settings.match, *images.relief)))


@dataclass(eq=False)
class Derivation:
    """A cache of derived maps, shared by a texture and those of its edits that have equal `inputs`.

    Deriving is slow, and a scene stores the result, since another machine may round it otherwise.
    """

    inputs: object = None
    maps: Mapping[str, Group] | None = None  # None until some texture has asked for them
    layers: _LayerCache = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        images: Images,
        settings: Settings,
        earlier: "Derivation",
        stored: Mapping[str, Group] | None,
    ) -> "Derivation":
        """One with a scene's `stored` maps, or else the `earlier` one if that still holds."""
        inputs = dict(images.maps), settings.invert_relief, settings.relief_detail
        if not stored:
            return earlier if earlier.inputs == inputs else cls(inputs)
        if any(name in images.maps or not all(map(kind_of, stored[name])) for name in stored):
            raise InputError("its derived maps lack their roles, or have the names of given ones")
        Images(images.roles, stored).check()
        maps = {n: tuple(DerivedPicture.of(p, kind_of(p)) for p in stored[n]) for n in stored}
        return cls(inputs, maps)

    def get(self, derive: Callable[[], Mapping[str, Group]]) -> Mapping[str, Group]:
        """The maps. Only the first caller has to `derive` them."""
        if self.maps is None:
            self.maps = derive()
        return self.maps


class _Geometry(NamedTuple):
    """The values of `Material`'s properties of these names. Large masks make them slow to find."""

    known: Array | None
    holes: list[Rect]
    layout: AtlasLayout


@dataclass(frozen=True, eq=False)
class Material:
    """The exemplars, their maps and what is painted on them. It never changes.

    A layer, which is the atlas of the colours or of one map, is built when it is first asked for.
    A material that is made from another starts with those of the other's layers that still hold.
    `material_for` in sources/materials.py makes the material that a texture renders with.
    """

    images: Images
    settings: Settings  # as they were when the material was analysed
    decided: Treatment | None = None  # what the analysis chose, once there is an analysis
    adjustments: Settings = field(default_factory=Settings)  # the current ones, for adjusting.py
    derivation: Derivation = field(default_factory=Derivation)
    _inherited: _Geometry | None = None
    _layers: _LayerCache = field(default_factory=dict)  # before the adjustments
    _adjusted: dict[LayerKey, MapLayer] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        for name in self.settings.match:
            if name not in self.images.maps:
                raise InputError(f"`match` names {name!r}, which is not one of the maps")

    # Materials made from this one

    def treated(self, treatment: Treatment) -> Self:
        """This material with its light, rim and trim as `treatment` says."""
        if treatment == self.treatment:
            return self
        return replace(self, decided=treatment, _inherited=None)

    def with_images(self, images: Images, **changes: Any) -> Self:
        """This material with other maps or output images, which its analysis doesn't depend on.

        `changes` are new values of other fields.
        """
        before, after = self.images.layers, images.layers
        still_valid: _LayerCache = {
            (treatment, key): layer
            for (treatment, key), layer in self._layers.items()
            if treatment == self.treatment
            and not isinstance(key, Resized)
            and (key is None or before[key] == after.get(key))
        }
        geometry = self._geometry
        return replace(self, images=images, _inherited=geometry, _layers=still_valid, **changes)

    # What the analysis depends on

    @cached_property
    def analysis_options(self) -> AnalysisOptions:
        return AnalysisOptions.of(self.images, self.settings)

    @property
    def guide(self) -> str:
        return self.analysis_options.guide

    @cached_property
    def treatment(self) -> Treatment:
        return self.decided or Treatment("light" if self.settings.flatten else "off")

    @property
    def matched(self) -> tuple[str, ...]:
        """The maps that take part in matching."""
        return matched(self.images, self.settings)

    @property
    def flattened(self) -> bool:
        """Whether the light of any exemplar is evened out."""
        treatments = map(self.treatment.of, range(len(self.images.exemplars)))
        return any(own.flatten != "off" for own in treatments)

    @property
    def turned(self) -> bool:
        """Whether the atlas has quarter turns, by the user's choice or the analysis's."""
        return self.settings.turns or self.treatment.turned

    @property
    def bare(self) -> bool:
        """Whether the exemplars are photos with no maps. Only those have their light judged."""
        kinds = filter(None, map(kind_of, self.images.exemplars))
        given = self.images.maps.keys() - self.derived
        return not given and all(kind.role == "color" for kind in kinds)

    def serves(self, images: Images, settings: Settings) -> bool:
        """Whether this material's analysis holds for these images and settings too."""
        # Switching these off changes nothing if the analysis had not switched them on.
        for name, used in ("flatten", self.flattened), ("turns", self.turned):
            if getattr(settings, name) is False and not used:
                settings = msgspec.structs.replace(settings, **{name: getattr(self.settings, name)})
        same_images = self._analysed_pictures(images) == self._analysed_pictures(self.images)
        return same_images and AnalysisOptions.of(images, settings) == self.analysis_options

    def check_analysed_as(self, size: Pair, guided: bool) -> None:
        """Refuse a scene whose analysis has another atlas size or guide than its images have."""
        if size != self.layout.size or guided != bool(self.guide):
            raise InputError("its analysis is not of its images")

    def _analysed_pictures(self, images: Images) -> list[Group | None]:
        roles = [images.roles.get(role) for role in ("exemplar", "inpaint", *SOURCE_ROLES)]
        names = (*matched(images, self.settings), *images.untiled)
        return roles + [images.maps.get(name) for name in names]

    @cached_property
    def digest(self) -> str:
        """The key of the analysis cache. SHA-256 would add a sixth to a large photo's analysis."""
        digest = xxhash.xxh3_128(msgspec.json.encode([self.analysis_options, self.bare]))
        for group in self._analysed_pictures(self.images):
            digest.update(b"|")
            for picture in group or ():
                meaning = kind_of(picture), picture.linear, picture.icc
                digest.update(f"{picture.pixels.shape}{picture.pixels.dtype}{meaning}".encode())
                digest.update(np.ascontiguousarray(picture.pixels).data)
        return digest.hexdigest()

    # Where things lie, and what may be copied

    @cached_property
    def _geometry(self) -> _Geometry:
        if self._inherited:
            return self._inherited
        settings, sizes = self.settings, [picture.size for picture in self.images.exemplars]
        known = np.ones(sizes[0][::-1], bool) if settings.extend else None
        if masks := self.painted("inpaint"):
            known = masks[0][..., 0] > 127
        holes = [] if known is None else find_holes(known)
        if self.treatment.trim is not None:
            return _Geometry(known, holes, lay_out_trim(sizes[0], self.treatment.trim))
        crops = [Rect(0, 0, *sizes[0])]
        if holes and not (settings.extend or self.analysis_options.uncropped or self.guide):
            crops = crops_around_holes(holes, crops[0])
        flips = settings.flips or self.treatment.turned
        return _Geometry(known, holes, lay_out(sizes, crops, flips, self.turned))

    @property
    def known(self) -> Array | None:
        """(height, width) booleans: the first exemplar's pixels that stay in the output, if any."""
        return self._geometry.known

    @property
    def holes(self) -> list[Rect]:
        """A box around each hole in the first exemplar, largest first."""
        return self._geometry.holes

    @property
    def layout(self) -> AtlasLayout:
        return self._geometry.layout

    @property
    def insides(self) -> dict[int, Rect]:
        """The part within the rim, for each exemplar that has a rim, by the exemplar's index."""
        return {
            index: Rect.between(*rim[:2], width - rim[2], height - rim[3])
            for index, (width, height) in enumerate(self.layout.sizes)
            if any(rim := self.treatment.of(index).rim)
        }

    def natural_size(self, settings: Settings) -> Pair:
        """The size of window that these images and settings suggest."""
        longest = max(max(size) for size in self.layout.sizes) * settings.scale
        power_of_two = 1 << (round(2 * longest) - 1).bit_length()  # at least twice the exemplar
        size = (min(max(1024, power_of_two), 4096),) * 2
        if self.known is not None:
            size = self.layout.sizes[0]
        elif target := self.images.one("target_labels") or self.images.one("transfer"):
            size = settings.canvas or target.size
        return settings.tile[0] or size[0], settings.tile[1] or size[1]

    def painted(self, role: str) -> list[Array] | None:
        """For each exemplar, the bytes of this role's image with its strokes painted on.

        None if the role has neither an image nor strokes.
        """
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
        left = 0  # strokes count pixels along the exemplars side by side
        for index, exemplar in enumerate(self.images.exemplars[: 1 if role == "inpaint" else None]):
            values = stretch(read(group[index].pixels if group else blank), exemplar.size)
            area = Rect(left, 0, *exemplar.size)
            brush.paint_all(values, area.xs, area.ys, strokes, itemgetter(slice(values.shape[2])))
            result.append(values)
            left = area.right
        return result

    def usable(self) -> Array | None:
        """(height, width, 1) booleans: the pixels of the atlas that may be copied. None for all."""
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
        off_gutters = np.zeros((*self.layout.size[::-1], 1), bool)
        for piece in self.layout.pieces:
            off_gutters[piece.place.within()] = True
        return self.layout.pack(usable) & off_gutters

    def intact(self) -> Array | None:
        """(height, width, 1) booleans: the pixels of the atlas outside holes. None for all."""
        if not self.holes or self.known is None:
            return None
        others = [np.ones((height, width, 1), bool) for width, height in self.layout.sizes[1:]]
        return self.layout.pack([self.known[..., None], *others])

    # Layers

    @cached_property
    def derived(self) -> tuple[str, ...]:
        """The names of the maps that were derived, not given."""
        return tuple(self.images.derived)

    @property
    def kinds(self) -> dict[MapName, Kind]:
        """What the colours and each map hold. This builds all their layers."""
        return {name: self.layer(name).kind for name in self.images.layers}

    def layer(self, key: LayerKey) -> MapLayer:
        """The colours or a map, with the adjustments. An unknown name is an `InputError`."""
        if key not in self._adjusted:
            cache = self.derivation.layers if key in self.derived else self._layers
            if (self.treatment, key) not in cache:
                cache[self.treatment, key] = self._build_layer(key)
            main = (key.name if isinstance(key, Resized) else key) is None
            self._adjusted[key] = adjusted(cache[self.treatment, key], self.adjustments, main)
        return self._adjusted[key]

    def pictures(self, name: MapName) -> list[Array]:
        """Each exemplar's own part of a layer."""
        layer = self.layer(name)
        others = [piece.place for piece in self.layout.pieces if piece.source and piece.upright]
        return [layer.first, *(layer.atlas[p.scaled(*layer.ratio).within()] for p in others)]

    def at_ratio_of(self, name: MapName, other: MapName) -> LayerKey:
        """The key of the map `name` at the resolution of `other`, as for sharing one file."""
        return name if self.layer(name).ratio == self.layer(other).ratio else Resized(name, other)

    def atlases(self) -> list[Array]:
        """Every atlas and mipmap built so far, which a back end may hold copies of."""
        layers = dict.fromkeys([*self._layers.values(), *self._adjusted.values()])
        return [array for layer in layers for array in layer.arrays()]

    def ratio_of(self, key: Key) -> Ratio:
        """A layer's pixels for each pixel of the colours, in x and y."""
        return (1, 1) if key is None or key is COORDS else self.layer(key).ratio

    def window_of(self, key: Key, window: Rect) -> Rect:
        """`window`, which counts pixels of the colours, in a layer's own pixels."""
        ratio = self.ratio_of(key)
        return window if ratio == (1, 1) else window.scaled(*ratio)

    def format_of(self, key: Key) -> tuple[int, np.dtype]:
        """The number of channels and the type that a layer is rendered with."""
        if key is COORDS:
            return 2, np.dtype(np.int32)
        return self.layer(key).atlas.shape[2], self.layer(key).atlas.dtype

    def blank(self, key: Key, window: Rect) -> Array:
        """An uninitialised array to render a window of a layer into."""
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
        """`EarlierMaterial` overrides this and `_evened`, for the pictures of old scenes."""
        group, exact = self.images.layers[name], self._is_exact(name)
        return build_layer(group, self.layout, ratio, exact, prepare, self.treatment.faithful)

    def _is_exact(self, name: MapName) -> bool:
        """Whether a layer is an ID map or pixel art, whose values must never be blended."""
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
        """The colours of exemplar `index` with their light evened. Data in alpha is left alone."""
        if self.treatment.of(index).flatten == "off":
            return pixels
        if opacity or not has_alpha(pixels):
            return self._evened(index, pixels)
        return np.dstack([self._evened(index, pixels[..., :-1]), pixels[..., -1:]])

    def _evened(self, index: int, pixels: Array) -> Array:
        return flatten(pixels, self.treatment.of(index).wraps, self.insides.get(index))

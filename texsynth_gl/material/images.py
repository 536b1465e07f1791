"""Every image of a texture by its role, read and checked against the exemplars."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.filters import Wrap, stretch
from texsynth_gl.image.geometry import Pair, size_text
from texsynth_gl.image.picture import Picture, has_alpha, to_unit
from texsynth_gl.material import labels
from texsynth_gl.material.masks import MASK_ROLES, read_mask
from texsynth_gl.material.roles import DerivedPicture, MapPicture, as_seen, in_set, kind_of
from texsynth_gl.material.sets.content import MAX_MAP_RATIO, breaks_at_border, is_constant, line_up
from texsynth_gl.material.sets.gathering import read_exemplars, read_map
from texsynth_gl.material.sets.overrides import Overrides
from texsynth_gl.spelling import flag

MIN_SIDE = 8
MAX_EXEMPLARS = 64
_SIZE_SLACK = 0.02  # a careless crop or resize, which stretching can't be seen to misplace
_RELIEF = ("height", "depth", "normal")

# Here a role is the option that a picture was given as. Source roles lie over the exemplars, and
# output roles over the output. For what a map holds, see roles.py.
SOURCE_ROLES = ("labels", "sample_mask", "source_randomness")
OUTPUT_ROLES = ("target_labels", "transfer", "output_randomness")
ROLES = ("exemplar", *SOURCE_ROLES, *OUTPUT_ROLES, "inpaint")
IMAGE_OPTIONS = (*ROLES, "maps", "roles", "alpha")

Group = tuple[Picture, ...]  # as a rule, one picture for each exemplar


@dataclass(frozen=True, eq=False)
class Images:
    """All the pictures of a texture.

    A map or a source role has one picture for each exemplar; any other role has one in all.
    """

    roles: Mapping[str, Group] = field(default_factory=dict)
    maps: Mapping[str, Group] = field(default_factory=dict)

    @property
    def exemplars(self) -> Group:
        return self.roles["exemplar"]

    @property
    def layers(self) -> dict[str | None, Group]:
        """The maps, after the colours as None."""
        return {None: self.exemplars, **self.maps}  # type: ignore[dict-item]

    @property
    def derived(self) -> dict[str, Group]:
        """The maps that were derived, not given."""
        return {n: group for n, group in self.maps.items() if isinstance(group[0], DerivedPicture)}

    def one(self, role: str) -> Picture | None:
        """The picture of a role that has only one, if it was given."""
        return self.roles[role][0] if role in self.roles else None

    def changed(self, sources: Mapping[str, Any]) -> "Images":
        """These images with some replaced. `sources` holds `IMAGE_OPTIONS`; None removes one."""
        # The transparent part can be filled only if that is what alpha means.
        cut_out = isinstance(sources.get("inpaint"), str) and sources["inpaint"] == "alpha"
        alpha = sources.get("alpha")
        afresh = any(sources.get(option, True) is None for option in ("roles", "alpha"))
        overrides = Overrides(sources.get("roles"), alpha, afresh)
        roles = dict(self.roles)
        roles["exemplar"], maps = self._material(sources, overrides)
        if cut_out and alpha is None:
            roles["exemplar"] = read_exemplars(roles["exemplar"], Overrides(alpha="opacity"))[0]
        overrides.check_used()
        for role in ROLES[1:]:
            if role in sources:
                roles.pop(role, None)
                if sources[role] is not None:
                    roles[role] = _read_role(role, sources[role], roles)
        exemplars = roles["exemplar"]
        for role in {*SOURCE_ROLES, "inpaint"} & set(roles):
            roles[role] = _fitted(roles[role], exemplars, mask=True)
        images = Images(roles, {name: _fitted(group, exemplars) for name, group in maps.items()})
        images.check()
        return images

    def _material(
        self, sources: Mapping[str, Any], overrides: Overrides
    ) -> tuple[Group, dict[str, Group]]:
        """The exemplars and the maps. A new whole material's maps replace those of the old one."""
        source = sources.get("exemplar", self.roles.get("exemplar"))
        exemplars, own = read_exemplars(() if source is None else source, overrides)
        _check_exemplars(exemplars)
        named = {n: group for n, group in self.maps.items() if own is None or not in_set(group[0])}
        if "maps" in sources:
            named = sources["maps"] if sources["maps"] is not None else {}
            if not isinstance(named, Mapping) or not all(isinstance(n, str) and n for n in named):
                raise InputError("`maps` must be a dict from each map's name to its image")
        given = {name: read_map(name, one, exemplars, overrides) for name, one in named.items()}
        return exemplars, {**(own or {}), **given}

    @property
    def relief(self) -> tuple[str, ...]:
        """The maps that help to choose patches without being asked: a material's relief."""
        return tuple(
            name
            for name, group in self.maps.items()
            if group and (kind := kind_of(group[0])) and kind.in_set and kind.role in _RELIEF
        )

    @cached_property
    def breaks(self) -> dict[str, Wrap]:
        """By name, the maps that plainly don't tile along an axis where the colours may.

        Each has a flag for x and for y.
        """
        found = {name: breaks_at_border(group[0].pixels) for name, group in self.maps.items()}
        if any(map(any, found.values())):
            x, y = breaks_at_border(self.exemplars[0].pixels)
            found = {name: (own[0] and not x, own[1] and not y) for name, own in found.items()}
        return {name: axes for name, axes in found.items() if any(axes)}

    @property
    def untiled(self) -> tuple[str, ...]:
        """The `breaks` that came with the material. They keep it from being taken to tile."""
        return tuple(name for name in self.breaks if in_set(self.maps[name][0]))

    def account(self) -> list[str]:
        """A line for each file: what it is taken for, or why it is left out."""
        maps = [
            one for group in self.layers.values() for one in group if isinstance(one, MapPicture)
        ]
        taken = [
            f"{Path(one.name).name}: {one.kind.describe()}" + f" ({one.note})" * bool(one.note)
            for one in maps
            if one.kind
        ]
        reasons: dict[str, list[str]] = {}
        for file, why in (pair for one in maps for pair in one.left_out):
            reasons.setdefault(why, []).append(file)
        left_out = [f"{', '.join(files)}: left out, {why}" for why, files in reasons.items()]
        return [line.replace("`roles`", flag("roles")) for line in taken + left_out]

    def check(self) -> None:
        """Refuse pictures that are too small, too many, or of other proportions than the
        exemplar.
        """
        _check_exemplars(self.roles.get("exemplar", ()))
        for name, group in self.maps.items():
            if not name or any(letter in name for letter in "/\\\0"):
                raise InputError(f"the map name {name!r} must be fit for a file's name")
            self._check_aligned(f"the map {name!r}", group)
        for role, group in self.roles.items():
            if role in SOURCE_ROLES:
                self._check_aligned(f"`{role}`", group)
            elif role != "exemplar" and len(group) != 1:
                raise InputError(f"`{role}` takes one image, not {len(group)}")
        if mask := self.one("inpaint"):
            _check_shape(mask, self.exemplars[0])
        if "transfer" in self.roles and {"labels", "target_labels"} & set(self.roles):
            raise InputError("`transfer` and `labels` both guide the texture; choose one")

    def _check_aligned(self, what: str, group: Group) -> None:
        if len(group) != len(self.exemplars):
            raise InputError(
                f"{what} needs one image for each exemplar: {len(self.exemplars)}, not {len(group)}"
            )
        for picture, exemplar in zip(group, self.exemplars, strict=True):
            _check_shape(picture, exemplar)


def _read_role(role: str, source: Any, roles: Mapping[str, Group]) -> Group:
    """The pictures that an option stands for: files or arrays, or a keyword such as "auto"."""
    exemplars = roles["exemplar"]
    word = source if isinstance(source, str) else ""
    if role == "inpaint" and word == "alpha":
        return (_transparent_part(exemplars[0]),)
    if role == "labels" and word.partition(":")[0] == "auto":
        count = word.partition(":")[2] or "3"
        if not count.isdecimal() or not 2 <= int(count[:9]) <= labels.MAX_LABELS:
            raise InputError(f"`labels` {word}: the count must be from 2 to {labels.MAX_LABELS}")
        return labels.cluster(list(map(as_seen, exemplars)), int(count))
    read = read_mask if role in MASK_ROLES else read_picture
    return tuple(map(read, source if isinstance(source, list | tuple) else [source]))


def _transparent_part(picture: Picture) -> Picture:
    if not has_alpha(picture.pixels):
        raise InputError(f"{picture.name} has no alpha channel; give `inpaint` a mask instead")
    opaque = to_unit(picture.pixels[..., -1:]) > 0.99
    return Picture(opaque * np.uint8(255), f"the alpha of {picture.name}")


def border_band(size: Pair, tile: Pair, name: str) -> Picture:
    """The mask that `inpaint` border stands for: black along the edges that are to tile."""
    width, height = size
    band = max(2, min(width, height) // 8)
    mask = np.full((height, width, 1), 255, np.uint8)
    if tile[0] or not any(tile):
        mask[:, :band] = mask[:, -band:] = 0
    if tile[1] or not any(tile):
        mask[:band] = mask[-band:] = 0
    return Picture(mask, f"the border of {name}")


def _check_exemplars(exemplars: Group) -> None:
    if not 1 <= len(exemplars) <= MAX_EXEMPLARS:
        raise InputError(f"give from 1 to {MAX_EXEMPLARS} exemplars, not {len(exemplars)}")
    for picture in exemplars:
        if min(picture.size) < MIN_SIDE:
            raise InputError(
                f"{picture.name} is too small at {size_text(picture.size)}; "
                f"an exemplar needs at least {MIN_SIDE} pixels each way"
            )


def _fitted(group: Group, exemplars: Group, mask: bool = False) -> Group:
    """The group, with any picture that is constant or slightly off in size stretched to its
    exemplar's size. Other misfits are left for `Images.check` to refuse.
    """
    fitted = list(group)
    for index, (picture, exemplar) in enumerate(zip(group, exemplars, strict=False)):
        pairs = zip(picture.size, exemplar.size, strict=True)
        near = all(abs(own - full) <= max(2, _SIZE_SLACK * full) for own, full in pairs)
        if picture.size == exemplar.size or (
            line_up(picture.size, exemplar.size) and not (near and mask)
        ):
            continue
        # A blank mask of another shape was most likely made for another picture.
        constant = not mask and is_constant(picture.pixels)
        if not near and not constant:
            continue
        if not constant:
            warn(
                f"{picture.name} is {size_text(picture.size)}, so it is stretched to the "
                f"{size_text(exemplar.size)} of {exemplar.name}"
            )
        fitted[index] = replace(picture, pixels=stretch(picture.pixels, exemplar.size))
    return tuple(fitted)


def _check_shape(picture: Picture, exemplar: Picture) -> None:
    if not line_up(picture.size, exemplar.size):
        raise InputError(
            f"{picture.name} is {size_text(picture.size)} but {exemplar.name} is "
            f"{size_text(exemplar.size)}; they need the same proportions, "
            f"at most {MAX_MAP_RATIO} times apart"
        )


def shared_start(names: Sequence[str]) -> str:
    """The whole words that all the names begin with, and the separator after those."""
    words = zip(*(re.findall(r"[^\W_]*[\W_]", f"{name}_") for name in names), strict=False)
    return "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, words))


def title_of(images: Images, index: int = 0) -> str:
    """What a person would call an exemplar: a photo's name, or a material's name without the word
    for its colours.
    """
    first = images.exemplars[index]
    path = PurePath(first.name)
    if not in_set(first):
        return path.stem
    files = [PurePath(group[index].name) for group in images.maps.values()]
    stems = [file.stem for file in (path, *files) if file.suffix]
    return shared_start(stems).rstrip("_-. ") or path.parent.stem or path.stem

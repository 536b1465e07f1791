"""Every image of a texture by its role, read and checked against the exemplars."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from texsynth_gl.base.geometry import Pair, size_text
from texsynth_gl.base.picture import Picture, has_alpha, to_unit
from texsynth_gl.errors import InputError
from texsynth_gl.files.read import read_picture
from texsynth_gl.material import labels

MIN_SIDE = 8
MAX_EXEMPLARS = 64
MAX_MAP_RATIO = 16

SOURCE_ROLES = ("labels", "sample_mask", "source_randomness")
OUTPUT_ROLES = ("target_labels", "transfer", "output_randomness")
ROLES = ("exemplar", *SOURCE_ROLES, *OUTPUT_ROLES, "inpaint")

Group = tuple[Picture, ...]


@dataclass(frozen=True, eq=False)
class Images:
    """A map or a source role has one picture for each exemplar; any other role has one in all."""

    roles: Mapping[str, Group] = field(default_factory=dict)
    maps: Mapping[str, Group] = field(default_factory=dict)

    @property
    def exemplars(self) -> Group:
        return self.roles["exemplar"]

    def one(self, role: str) -> Picture | None:
        return self.roles[role][0] if role in self.roles else None

    def changed(self, sources: Mapping[str, Any], tile: Pair = (0, 0)) -> "Images":
        """These images with some replaced. `sources` may hold "maps"; None removes a role."""
        roles = dict(self.roles)
        for role in ROLES:
            if role in sources:
                roles.pop(role, None)
                if sources[role] is not None:
                    roles[role] = _read_role(role, sources[role], roles, tile)
        maps = dict(self.maps)
        if "maps" in sources:
            named = sources["maps"] if sources["maps"] is not None else {}
            if not isinstance(named, Mapping) or not all(isinstance(n, str) and n for n in named):
                raise InputError("`maps` must be a dict from each map's name to its image")
            maps = {name: _read_group(source) for name, source in named.items()}
        images = Images(roles, maps)
        images.check()
        return images

    def check(self) -> None:
        _check_exemplars(self.roles.get("exemplar", ()))
        for name, group in self.maps.items():
            if not name or any(letter in name for letter in "/\\\0"):
                raise InputError(f"the map name {name!r} must be fit for a file's name")
            self._check_aligned(f"the map {name!r}", group, exact=False)
        for role, group in self.roles.items():
            if role in SOURCE_ROLES:
                self._check_aligned(f"`{role}`", group, exact=role == "sample_mask")
            elif role != "exemplar" and len(group) != 1:
                raise InputError(f"`{role}` takes one image, not {len(group)}")
        if mask := self.one("inpaint"):
            _check_shape(mask, self.exemplars[0], exact=True)
        if "transfer" in self.roles and {"labels", "target_labels"} & set(self.roles):
            raise InputError("`transfer` and `labels` both guide the texture; choose one")

    def _check_aligned(self, what: str, group: Group, exact: bool) -> None:
        if len(group) != len(self.exemplars):
            raise InputError(
                f"{what} needs one image for each exemplar: {len(self.exemplars)}, not {len(group)}"
            )
        for picture, exemplar in zip(group, self.exemplars, strict=True):
            _check_shape(picture, exemplar, exact)


def _read_group(source: Any) -> Group:
    return tuple(map(read_picture, source if isinstance(source, list | tuple) else [source]))


def _read_role(role: str, source: Any, roles: Mapping[str, Group], tile: Pair) -> Group:
    if role == "exemplar":
        return _read_group(source)
    exemplars = roles.get("exemplar", ())
    _check_exemplars(exemplars)
    word = source if isinstance(source, str) else ""
    if role == "inpaint" and word == "alpha":
        return (_transparent_part(exemplars[0]),)
    if role == "inpaint" and word == "border":
        return (_border_band(exemplars[0], tile),)
    if role == "labels" and word.partition(":")[0] == "auto":
        count = word.partition(":")[2] or "3"
        if not count.isdecimal() or not 2 <= int(count[:9]) <= labels.MAX_LABELS:
            raise InputError(f"`labels` {word}: the count must be from 2 to {labels.MAX_LABELS}")
        return labels.cluster(exemplars, int(count))
    return _read_group(source)


def _transparent_part(picture: Picture) -> Picture:
    if not has_alpha(picture.pixels):
        raise InputError(f"{picture.name} has no alpha channel; give `inpaint` a mask instead")
    opaque = to_unit(picture.pixels[..., -1:]) > 0.99
    return Picture(opaque * np.uint8(255), f"the alpha of {picture.name}")


def _border_band(picture: Picture, tile: Pair) -> Picture:
    width, height = picture.size
    band = max(2, min(width, height) // 8)
    mask = np.full((height, width, 1), 255, np.uint8)
    if tile[0] or not any(tile):
        mask[:, :band] = mask[:, -band:] = 0
    if tile[1] or not any(tile):
        mask[:band] = mask[-band:] = 0
    return Picture(mask, f"the border of {picture.name}")


def _check_exemplars(exemplars: Group) -> None:
    if not 1 <= len(exemplars) <= MAX_EXEMPLARS:
        raise InputError(f"give from 1 to {MAX_EXEMPLARS} exemplars, not {len(exemplars)}")
    for picture in exemplars:
        if min(picture.size) < MIN_SIDE:
            raise InputError(
                f"{picture.name} is too small at {size_text(picture.size)}; "
                f"an exemplar needs at least {MIN_SIDE} pixels each way"
            )


def _check_shape(picture: Picture, exemplar: Picture, exact: bool) -> None:
    (width, height), (full_width, full_height) = picture.size, exemplar.size
    if exact:
        fits, fix = picture.size == exemplar.size, "make them the same size"
    else:
        # A resized map may have had either side rounded.
        fits = abs(width * full_height - height * full_width) <= max(full_width, full_height)
        fits &= 1 / MAX_MAP_RATIO <= width / full_width <= MAX_MAP_RATIO
        fix = f"they need the same proportions, at most {MAX_MAP_RATIO} times apart"
    if not fits:
        raise InputError(
            f"{picture.name} is {size_text(picture.size)} but {exemplar.name} is "
            f"{size_text(exemplar.size)}; {fix}"
        )

"""Which file is each of a material's maps, and why each other file is left out.

`SetChooser` finds the colours first. Every other file goes with the colour map whose name is most
like its own, and `recognition.claim_of_map` then weighs the file's name against its pixels.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from importlib.util import find_spec
from os.path import commonprefix
from pathlib import Path
from string import digits

from texsynth_gl.errors import InputError, has_subject, warn
from texsynth_gl.files.ownership import is_ours
from texsynth_gl.image.picture import has_alpha
from texsynth_gl.material.roles import PACKINGS, SCALARS, SKIP, Claim
from texsynth_gl.material.sets import content, names
from texsynth_gl.material.sets.listing import ARCHIVE, UNREAD, MapFile
from texsynth_gl.material.sets.overrides import Overrides, advice, quoted
from texsynth_gl.material.sets.recognition import claim_of_exemplar, claim_of_map, fits
from texsynth_gl.material.sets.vocabulary import NO_CLAIM

PREVIEW = "a preview"
# Exact before lossy, and integers before floats, which are slower and fit fewer formats.
_FORMATS = ("png", "tif", "tiff", "tga", "psd", "bmp", "r16", "raw", "exr", "hdr", "webp", "jpg")
_MOST_UNNAMED = 24  # more pictures than a material has, so they are not decoded to find out
_MOST_LISTED = 12  # in an error message
_BY_PIXELS, _UNKNOWN = "going by its pixels", "an unknown map, carried along"
_UDIM = re.compile(r"1[01]\d\d")


def _identify(files: list[MapFile], overrides: Overrides) -> list[MapFile]:
    """Give each file the role that the user or its name claims, and return the possible maps."""
    for file, parsed in zip(files, names.read_names([file.stem for file in files]), strict=True):
        file.parsed, file.claim, file.by_user = parsed, parsed.claim, False
        word = parsed.word or "".join(parsed.words[-1:])
        if claim := overrides.claim(file.name, _map_name(file) or word, word):
            file.claim, file.by_user = claim, True
    return [f for f in files if f.role != SKIP and (f.by_user or not f.parsed.preview)]


def _map_name(file: MapFile) -> str:
    """What a map is called in the output: its role, or its own word if the role says too little."""
    parsed, claim = file.parsed, file.claim
    if claim.role == "packed" and file.by_user and claim != parsed.claim:
        return next((word for word, held in PACKINGS.items() if held == claim.packing), "packed")
    pair = claim.role in SCALARS and claim.alpha not in (None, "gloss")
    if claim.role in ("packed", "data") or (not file.by_user and (parsed.layer or pair)):
        return parsed.word or "".join(parsed.words[-1:] * file.by_user)
    return claim.role


def _is_map(file: MapFile, files: list[MapFile]) -> bool:
    """Whether a file is a map, and not one more photo that is called rusty_metal or wall_a."""
    if file.role in ("", "color"):
        return False
    name = file.parsed
    kin = [f for f in files if f is not file and f.parsed.material == name.material]
    if file.by_user or (name.sure and any(f.parsed.sure and f.claim != file.claim for f in kin)):
        return True
    if file.role == "normal":
        return content.holds_normals(file.pixels, named=name.sure)
    # wall_a is no opacity map beside wall_b.
    lettered = name.word in ("a", "e") and any(other.parsed.word == "b" for other in kin)
    if not name.sure and (lettered or not kin):
        return False
    if file.role in ("packed", "emission", "id") or file.claim.alpha:
        backed = name.word[1:] and (any(f.role for f in kin) or not content.is_photo(file.pixels))
        return name.sure or bool(backed)
    return not file.coloured and (name.sure or any(other.coloured for other in kin))


def are_one_set(files: list[MapFile], overrides: Overrides) -> bool:
    """Whether files that were listed one by one are a material's maps, and not photos to mix."""
    files = _identify(files, overrides)
    if not (maps := [file for file in files if _is_map(file, files)]):
        related = any(file.parsed.sure for file in files) or _shared_start(files)
        normals = [f for f in files if related and not f.role and content.are_normals(f.pixels)]
        return 0 < len(normals) < len(files)
    # Heights of two terrains, or two normal maps, are exemplars like any others.
    first, others = maps[0], [file for file in files if file not in maps]
    backed = any(f.parsed.sure or f.parsed.material == first.parsed.material for f in others)
    varied = len({file.role for file in maps}) > 1
    return varied or backed or not all(fits(first.claim, file.pixels) for file in others)


def _shared_start(files: list[MapFile]) -> str:
    """The words that all the files' names begin with, run together."""
    return names.without_noise(commonprefix([file.parsed.words for file in files]))  # noqa: RUF071


def _named_colours(files: list[MapFile]) -> list[MapFile]:
    """The files claimed as colours, and those that bear just the name of a material without any."""
    colours = [file for file in files if file.role == "color"]
    lacking = {file.material for file in files if file.role} - {file.material for file in colours}
    return colours + [file for file in files if not file.role and file.material in lacking]


def _material_of(file: MapFile, named: list[MapFile]) -> tuple[str, str]:
    """The words before and after the role that tell a file's material from any other.

    Words that no other map shares only name a variant: Rock_Red_Albedo goes with Rock_Normal.
    """
    kin, tail = [other for other in named if file.bears(other.material)], file.parsed.tail
    maps = [other for other in kin if other.role != "color" and file.role in ("", "color")]
    shortest = min((other.material for other in kin), key=len, default=file.material)
    udim = _UDIM.fullmatch(tail) and any(other.parsed.tail == "1001" for other in kin)
    shared = udim or any(other.parsed.tail == tail for other in maps)
    return max((one.material for one in maps), key=len, default=shortest), tail if shared else ""


def _may_be_colours(file: MapFile) -> bool:
    """_A is albedo as often as alpha, and only the word for the alpha may be known in a name."""
    cut_out = file.role in ("opacity", "ao") and file.coloured and has_alpha(file.pixels)
    return not file.by_user and (not file.role or file.parsed.word == "a" or cut_out)


def _unnamed_colours(files: list[MapFile], maps: list[MapFile], material: str) -> list[MapFile]:
    """Among `files`, those that bear just the material's name, or else the only photo."""
    bare = [file for file in files if file.parsed.whole == material]
    files = [file for file in (bare if files[_MOST_UNNAMED // 2 :] else files) if not file.fault]
    sizes = [file.size for file in maps] or [max((file.size for file in files), default=())]
    large = [file for file in files if file.size in sizes or file.size > max(sizes)]
    photos = [file for file in large if not content.holds_normals(file.pixels, beside=True)]
    photos = [file for file in photos if file.coloured] or photos
    if not maps and photos == large:
        return []  # nothing here is plainly a map
    # Bricks.png is the colours beside Bricks_Normal.png, but seldom beside Bricks_1K_Normal.png.
    sized = maps and all(file.resolution for file in maps)
    photos = [file for file in photos if not content.has_backdrop(file.pixels)]
    if bare := [f for f in bare if f in files and (not sized or f.resolution or f in photos)]:
        return bare
    photos = [file for file in photos if content.is_photo(file.pixels)] or photos
    for file in photos:
        file.note = _BY_PIXELS
    # brick1 and brick2 are variants, if there are maps of brick.
    alike = len({file.parsed.whole.rstrip(digits * bool(material)) for file in photos}) == 1
    return photos if alike else []


def _copies_key(file: MapFile) -> tuple[str, str]:
    """What the copies of one map have in common, whatever their size, format and convention."""
    name = file.parsed
    # A word as loose as bump or _h may be another map altogether, if the pixels say so.
    loose = (name.word == "bump" or len(name.word) < 3) and not file.by_user and not file.fault
    if not file.role or (loose and not fits(file.claim, file.pixels)):
        return "", name.whole
    # mask_1 and mask_2 are two maps, but Height_1 and Height_2 are one, and so are any normals.
    ignored = {"data": "(16|32)$", "packed": "(16|32)$", "normal": ".+"}.get(file.role, r"\d")
    return _map_name(file), re.sub(ignored, "", name.material + name.tail)


def _preference(file: MapFile) -> tuple[object, ...]:
    """Of the files for one map, the least is best: the plainest name, the largest, the exactest."""
    name, suffix = file.parsed, Path(file.name).suffix[1:].lower().replace("jpeg", "jpg")
    slow = suffix == "exr" and (file.role == "color" or not find_spec("OpenEXR"))
    format = _FORMATS.index(suffix) if suffix in _FORMATS and not slow else len(_FORMATS)
    extra = len(name.material) + (0 if name.tail in ("16", "32") else len(name.tail))
    by_name = not file.by_user, name.word == "bump", extra, -file.resolution
    return by_name, format, (True, None, False).index(file.claim.green_up), name.rank


class SetChooser:
    """Hands out one material's files to its `maps`, where None is the name of the colours.

    `left_out` gives the reason for each other file, and begins with the files that are no
    pictures. `given` is the folder or zip that the user named, or else each of the files.
    """

    def __init__(
        self, files: list[MapFile], left_out: dict[str, str], overrides: Overrides, given: list[str]
    ) -> None:
        self.maps: dict[str | None, MapFile] = {}
        self.left_out, self._overrides, self._given = left_out, overrides, given
        self._seen, self._listed, self._material = files, bool(given[1:]), ""
        unread = [MapFile(name) for name, why in left_out.items() if why == UNREAD]
        files = self._possible_maps(files, unread)
        if len({(f.parsed.whole, f.material) for f in files}) == 1 and not files[0].by_user:
            # One picture, perhaps in several formats, is what it would be if it were given alone.
            self.maps[None] = only = self._keep_best(files)
            only.claim = claim_of_exemplar(only.picture, only.parsed)
        else:
            own = self._one_material(files)
            colours = self._take_colours(own, files)
            others = [file for file in files if file not in colours]
            self._take_maps([file for file in others if self._is_wanted(file, own, others)])
        for file in unread:
            lacking = all(file.role != other.role for other in self.maps.values())
            if lacking and file.certain and file.material == self._material:
                warn(f"{file.name} is named as a map, but is {UNREAD}; save it as PNG")

    def _possible_maps(self, files: list[MapFile], unread: list[MapFile]) -> list[MapFile]:
        """Without previews, skipped files, and a material that texsynth wrote beside another."""
        ours = [file for file in files if is_ours(file.name)]
        sides = ours, [file for file in files if file not in ours]
        if all(sides) and all(_named_colours(_identify(side, Overrides())) for side in sides):
            ours = [file for file in ours if not self._overrides.names_file(file.name)]
            self._leave(ours, "written by texsynth")
            self._seen = files = [file for file in files if file not in ours]
        kept = _identify(files, self._overrides)
        for file in set(files) - set(kept):
            self._leave([file], "as asked" if file.by_user else PREVIEW)
        # Names that are all everyday words or initials count only if some pixels bear one out.
        named = [file for file in kept if file.role]
        if named[_MOST_UNNAMED:] or any(f.certain or _is_map(f, kept) for f in named):
            return kept
        # If the maps are in an archive, or can't be read, the pictures only advertise them.
        archives = [name for name, why in sorted(self.left_out.items()) if why == ARCHIVE]
        hidden = (archives or any(f.certain for f in unread)) and not _named_colours(named)
        if not files or (hidden and not are_one_set(kept[:_MOST_UNNAMED], self._overrides)):
            others = ", ".join(sorted(file.name for file in unread)[:6])
            fix = "name a material's folder or zip"
            fix += f", or save the pictures among {others} as PNG" * bool(others)
            fix = f"unpack {archives[0]}, which is in it, and name the folder" if archives else fix
            but = f" but {files[0].short_name}, which is named as no map" if files else ""
            raise InputError(f"there is no image in {self._given[0]}{but}; {fix}")
        for file in named:
            file.parsed = names.ParsedName(words=file.parsed.words, material=file.parsed.whole)
            file.claim = NO_CLAIM
        return kept

    def _one_material(self, files: list[MapFile]) -> list[MapFile]:
        """The files that bear the name of the only material, or of the one that the user chose."""
        pinned = [file for file in files if file.by_user and self._overrides.names_file(file.name)]
        named = [file for file in files if file.parsed.word or (file.role and file not in pinned)]
        unnamed = [file for file in files if not file.role]
        # A stray logo_a.png is no material.
        roles = Counter(material for material, _ in {(f.material, f.role) for f in named})
        named = [file for file in named if file.certain or roles[file.material] > 1] or named
        colours = _named_colours(named + unnamed)
        keys = {_material_of(file, named) for file in colours or named}
        chosen = next((file for file in pinned if file.role == "color"), None)
        if len(keys) > 1 and not chosen:
            tiles = all(_UDIM.fullmatch(tail) for _, tail in keys)
            what = "UDIM tiles of one material" if tiles else "several materials"
            raise self._refusal(f"there are {what}", "choose one by its colour map", colours[:1])
        # The user's colours may be named like the maps, like the unnamed files, or like neither.
        key = min(keys, default=(_shared_start(unnamed), ""))
        if chosen and any(chosen.bears(file.material) for file in named):
            key = _material_of(chosen, named)
        elif chosen and len(keys) != 1:
            key = max((_shared_start([chosen, file]) for file in unnamed), key=len, default=""), ""
        # A material that is named only by its folder has no name to look for in the files' names.
        self._material = "" if key[0].endswith("/") else key[0]
        first = chosen or next(iter(colours + named), None)

        def likeness(file: MapFile, material: str, tail: str) -> tuple[int, bool]:
            return len(material) if file.bears(material) else -1, tail == file.parsed.tail

        def belongs(file: MapFile) -> bool:
            if not file.role and not self._material:
                return not first or file.folders == first.folders
            # Rock_Normal also serves Rock_Red, unless Rock has colours of its own.
            related = file.bears(key[0]) or (file.material and first and first.bears(file.material))
            return bool(related) and all(likeness(file, *key) >= likeness(file, *k) for k in keys)

        return [file for file in files if file in pinned or belongs(file)]

    def _take_colours(self, own: list[MapFile], files: list[MapFile]) -> list[MapFile]:
        """Take the best colour map, and return it with all its copies and variants."""
        named = [file for file in own if file.role == "color"]
        maps = [file for file in own if file.role]
        # Initials may stand for something else: _d for displacement, _bm for bump map.
        if not (colours := [f for f in named if f.by_user or f.parsed.word[2:] or f.coloured]):
            pool = list(filter(_may_be_colours, own)) or [file for file in files if not file.role]
            photos = _unnamed_colours(pool, maps, self._material)
            colours = [file for file in photos if file.coloured or not named] or named
            if not colours:
                raise self._refusal("there is no colour map", "say which file to go by", pool + own)
        self._material = self._material or ("" if maps else _shared_start(own))
        tails = {file.parsed.tail for file in maps if file.role != "color"}
        matching = [file for file in colours if file.by_user or file.parsed.tail in tails]
        best = self._keep_best(matching or colours)
        self.maps[None], best.claim = best, best.claim if best.role == "color" else Claim("color")
        for file in set(colours) - {best}:
            other = file.material + file.parsed.tail != best.material + best.parsed.tail
            if other or file not in (matching or colours) or "var" in "".join(file.parsed.words):
                fix = advice(file.short_name, "color", own=True)
                self._leave([file], f"another colour map; {fix} takes it")
        for file in set(named) - set(colours):  # their initials meant something else
            file.claim = NO_CLAIM
        return colours

    def _is_wanted(self, file: MapFile, own: list[MapFile], others: list[MapFile]) -> bool:
        """Whether a file is a map of this material. If it isn't, the reason is noted."""
        why = self._why_no_map(file, own) if not file.role else None
        # The account names every file. A warning is for those that the user probably wanted.
        worth_a_warning = self._listed and not (why or "").startswith(PREVIEW) and not file.role
        if file.role and file not in own:
            # A map of another name comes along only if the user listed it, and it fills a gap.
            owned = any(other.material == file.material for other in _named_colours(others))
            spare = not owned and _map_name(file) not in map(_map_name, own)
            if not (spare and self._listed) or self._misfit(file):
                why, worth_a_warning = "named as another material's", spare and file.certain
        elif (file.role == "data" or file.parsed.layer) and not file.by_user:
            why = self._misfit(file)
        if why and worth_a_warning:
            role = "+".join(file.claim.packing) or file.role or "data"
            problem = "not named like" if file.role else "no map of"
            fix = f"; {advice(file.name, role)} adds it" * (not self._misfit(file))
            warn(f"{file.name} is {problem} {self.maps[None].short_name}, so it is left out{fix}")
        if why:
            self._leave([file], why)
        return not why

    def _why_no_map(self, file: MapFile, own: list[MapFile]) -> str | None:
        """Why a file with no role is left out. What needs no decoding is tried first."""
        if self._material.startswith(file.parsed.whole or "/"):
            return PREVIEW
        if not self._listed and file not in own:
            return "named as no map of this material"
        if not self._listed and sum(not other.role for other in own) > _MOST_UNNAMED:
            return "one of too many pictures with no role"
        maps = self.maps[None], *(other for other in own if other.role not in ("", "color"))
        usual = any(other.size == file.size for other in maps)
        if not self._listed and file.size and not usual and not self._material:
            return "named as no map, and of another size"
        why = self._misfit(file)
        if why or not file.coloured or content.holds_normals(file.pixels, beside=True):
            return why
        if not usual or content.has_backdrop(file.pixels):
            return f"{PREVIEW}, {_BY_PIXELS}"
        related = self._material in file.parsed.beginnings
        return "a photo" if not related and content.is_photo(file.pixels) else None

    def _misfit(self, file: MapFile) -> str | None:
        """Why a picture can't lie over the colours."""
        full = self.maps[None].picture.size
        plausible = not file.size or content.line_up(file.size, sorted(full))
        if plausible and file.fault:
            return f"unreadable: {file.fault}"
        # A header may have the sides swapped, so the picture itself has the last word.
        fitting = plausible and content.line_up(file.picture.size, full)
        return None if fitting else "not the shape of the colour map"

    def _take_maps(self, files: list[MapFile]) -> None:
        """Take the best copy of each map. Maps that want one name go by their whole names."""
        groups = defaultdict(list)
        for file in files:
            groups[_copies_key(file)].append(file)
        files = list(map(self._keep_best, groups.values()))
        for file in (file for file in files if not file.by_user):
            named = file.role
            file.claim = claim_of_map(
                file.picture, file.parsed if named else names.ParsedName(), in_set=True
            )
            if named != file.role != "packed":
                file.note = _BY_PIXELS if named or file.role != "data" else _UNKNOWN
        self._find_height(files)
        wanted = Counter(map(_map_name, files))
        for file in sorted(files, key=lambda file: (bool(file.note), _preference(file))):
            name = _map_name(file)
            if name in self.maps and file.role in SCALARS and not file.by_user:
                file.claim = Claim("data")  # such as edge_roughness, beside the plain roughness
            if not name or name in self.maps or (wanted[name] > 1 and name != file.role):
                name = file.parsed.whole.removeprefix(self._material) or "data"
            # The user may know a map by the name that its pixels gave it.
            if not file.by_user and (claim := self._overrides.claim(file.name, name)):
                file.claim, file.by_user, file.note = claim, True, ""
                name = _map_name(file)
            while name in self.maps:
                name += "2"
            if file.role == SKIP:
                self._leave([file], "as asked")
            else:
                self.maps[name] = file

    def _find_height(self, files: list[MapFile]) -> None:
        """Among unknown maps, the height is the one that slopes as the normals do."""
        roles = {file.role: file for file in reversed(files)}
        if "normal" in roles and not {"height", "depth"} & set(roles):
            unknown = [file for file in files if file.role == "data" and file.note]
            scores = {f: content.height_score(roles["normal"].pixels, f.pixels) for f in unknown}
            if scores and scores[best := max(scores, key=scores.__getitem__)] > 0:
                best.claim, best.note = Claim("height"), _BY_PIXELS

    def _keep_best(self, copies: list[MapFile]) -> MapFile:
        """The best of one map's copies. The others are left out."""
        best, *others = ranked = sorted(copies, key=_preference)
        if others and best.size:
            # A thumbnail may differ from its map only in format. Terraces show in 8-bit heights.
            equals = [file for file in ranked if _preference(file)[0] == _preference(best)[0]]
            heights = [file for file in equals if file.role == "height" and not file.fault]
            best = max(equals, key=lambda f: (f.size, f in heights and f.pixels.itemsize > 1))
        self._leave(set(copies) - {best}, f"{best.short_name} is taken instead")
        return best

    def _leave(self, files: Iterable[MapFile], why: str) -> None:
        for file in files:
            self.left_out[file.short_name] = why
            vars(file).pop("picture", None)  # frees the pixels

    def _refusal(self, problem: str, remedy: str, choices: list[MapFile]) -> InputError:
        """An error that lists the files, and ends in a command that takes one of the `choices`."""
        roles = {f: "preview" if f.parsed.preview else f.role or "no role" for f in self._seen}
        seen = ", ".join(f"{f.short_name} ({roles[f]})" for f in self._seen[:_MOST_LISTED])
        seen += f" and {len(roles) - _MOST_LISTED} more" * (len(roles) > _MOST_LISTED)
        problem += f" in {'the files given' if self._listed else self._given[0]}: {seen}"
        # Packed maps and normals are colourful, but would make nonsense of the texture.
        choices = [f for f in choices or self._seen if f.role not in ("packed", "normal")][:6]
        if not choices:
            return InputError(f"{problem}; add the material's colour map")
        photos = [f for f in choices if f.coloured and not content.are_normals(f.pixels)]
        file = max(photos or choices, key=lambda file: file.size)
        name = file.name if self._listed else file.short_name
        if has_subject():  # the files are a layer's, so only the option can be suggested
            return InputError(f"{problem}; {remedy}, as in: {advice(name, 'color', own=True)}")
        words = [f"./{path}" if path.startswith("-") else path for path in self._given]
        command = " ".join(map(quoted, [*words, "--role", f"{name}=color", "-o", "out.png"]))
        return InputError(f"{problem}; {remedy}, as in: texsynth render {command}")

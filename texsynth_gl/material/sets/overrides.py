"""The options `roles` and `alpha`, which overrule what names and pixels suggest."""

import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from unicodedata import normalize

from texsynth_gl.errors import InputError
from texsynth_gl.material.roles import Claim, parse_role

ALPHAS = ("opacity", "data")


def quoted(word: str) -> str:
    """As this system's shell takes it."""
    safe = shlex.quote(word)
    return f'"{word}"' if sys.platform == "win32" and safe != word else safe


def advice(file: str, role: str, own: bool = False) -> str:
    """The option that gives a file a role. With `own`, the file keeps its folders."""
    name = file if own else Path(file).name
    return f"`roles` {quoted(f'{name}={role}')}"


class Overrides:
    """What the user said of roles and alpha. With `afresh`, what was said earlier is forgotten."""

    def __init__(
        self, roles: object = None, alpha: str | None = None, afresh: bool = False
    ) -> None:
        roles = {} if roles is None else roles
        if not isinstance(roles, Mapping) or not all(isinstance(k, str | None) for k in roles):
            raise InputError("`roles` must be a dict from a map's or a file's name to its role")
        if alpha is not None and (not isinstance(alpha, str) or alpha not in ALPHAS):
            raise InputError(f"`alpha` can't be {alpha!r:.60}: choose from {', '.join(ALPHAS)}")
        self.alpha, self.afresh = alpha, afresh
        self._claims = {name: parse_role(role) for name, role in roles.items()}
        self._unused = list(self._claims)
        self._offered: dict[str, None] = {}

    @property
    def empty(self) -> bool:
        return not self._claims and self.alpha is None

    def claim(self, file: str, *names: str | None) -> Claim | None:
        """What was said of a map, by its file or by one of its `names`. None is the exemplar."""
        self._offered[next(filter(None, names), Path(file).name)] = None
        for name in self._matching([*_aliases(file), *names]):
            self._unused = [other for other in self._unused if other != name]
            return self._claims[name]
        return None

    def names_file(self, file: str) -> bool:
        return bool(self._matching([*_aliases(file)]))

    def _matching(self, aliases: list[str | None]) -> list[str | None]:
        return [name for alias in aliases for name in self._claims if _key(name) == _key(alias)]

    def check_used(self) -> None:
        if self._unused:
            raise InputError(
                f"`roles` names {self._unused[0]!r}, which is no map or file here; "
                f"choose from {', '.join(self._offered)}"
            )


def _aliases(file: str) -> list[str]:
    """A file goes by its path, by any end of that, and by its stem."""
    parts = Path(file).parts
    return [file, *("/".join(parts[start:]) for start in range(len(parts))), Path(file).stem]


def _key(name: str | None) -> str | None:
    return name and normalize("NFC", name).casefold().replace("\\", "/")

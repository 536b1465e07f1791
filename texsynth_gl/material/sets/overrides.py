"""The options `roles` and `alpha`, which overrule what names and pixels suggest."""

import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import get_args
from unicodedata import normalize

from texsynth_gl.errors import InputError, warn
from texsynth_gl.material.roles import AlphaName, Claim, parse_role

ALPHAS = get_args(AlphaName)


def quoted(word: str) -> str:
    """The word as this system's shell takes it."""
    safe = shlex.quote(word)
    return f'"{word}"' if sys.platform == "win32" and safe != word else safe


def advice(file: str, role: str, own: bool = False) -> str:
    """The option that gives a file a role. With `own`, the file keeps its folders."""
    return "`roles` " + quoted(f"{file if own else Path(file).name}={role}")


def warn_of_doubt(file: str, doubt: str, role: str) -> None:
    """Warn that a file may have this role instead, and end with the option that says so."""
    warn(f"{file} {doubt}, give {advice(file, role)}")


class Overrides:
    """What the user said of roles and alpha. With `afresh`, what was said earlier is forgotten."""

    def __init__(self, roles: object = None, alpha: object = None, afresh: bool = False) -> None:
        roles = {} if roles is None else roles
        if not isinstance(roles, Mapping) or not all(isinstance(k, str | None) for k in roles):
            raise InputError("`roles` must be a dict from a map's or a file's name to its role")
        if alpha is not None and (not isinstance(alpha, str) or alpha not in ALPHAS):
            raise InputError(f"`alpha` can't be {alpha!r:.60}: choose from {', '.join(ALPHAS)}")
        self.alpha, self.afresh, self.empty = alpha, afresh, not roles and alpha is None
        self._claims = {_key(name): parse_role(role) for name, role in roles.items()}
        self._unused = {_key(name): name for name in roles}
        self._offered: dict[str, None] = {}

    def claim(self, file: str, *names: str | None) -> Claim | None:
        """What was said of a map, by its file or by one of its `names`. None is the exemplar."""
        self._offered[next(filter(None, names), Path(file).name)] = None
        for key in map(_key, [*_aliases(file), *names]):
            if key in self._claims:
                self._unused.pop(key, None)
                return self._claims[key]
        return None

    def names_file(self, file: str) -> bool:
        """Whether a role was given to this very file, rather than to a map's name."""
        return any(_key(alias) in self._claims for alias in _aliases(file))

    def check_used(self) -> None:
        """Refuse a name that matched nothing, since it is most likely misspelt."""
        for name in self._unused.values():
            fix = f"choose from {', '.join(self._offered)}"
            raise InputError(f"`roles` names {name!r}, which is no map or file here; {fix}")


def _aliases(file: str) -> list[str]:
    """A file goes by its path, by any end of that, and by its stem."""
    parts = Path(file).parts
    return [file, *("/".join(parts[start:]) for start in range(len(parts))), Path(file).stem]


def _key(name: str | None) -> str | None:
    """The name without the differences that systems make: case, accents' form and slashes."""
    return name and normalize("NFC", name).casefold().replace("\\", "/")

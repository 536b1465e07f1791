"""The options `roles` and `alpha`, which overrule what names and pixels suggest."""

from collections.abc import Mapping
from pathlib import Path

from texsynth_gl.errors import InputError
from texsynth_gl.material.roles import Claim, parse_role

ALPHAS = ("opacity", "data")


class Overrides:
    """With `afresh`, what the user said earlier is forgotten."""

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
        aliases = [file, Path(file).name, Path(file).stem, *names]
        self._offered[next(filter(None, names), Path(file).name)] = None
        for alias in aliases:
            for name, claim in self._claims.items():
                if name == alias or (name and alias and name.casefold() == alias.casefold()):
                    self._unused = [other for other in self._unused if other != name]
                    return claim
        return None

    def check_used(self) -> None:
        if self._unused:
            raise InputError(
                f"`roles` names {self._unused[0]!r}, which is no map or file here; "
                f"choose from {', '.join(self._offered)}"
            )

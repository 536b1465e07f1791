"""What one chain hands on to the next, so that moving a slider redoes little."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

T = TypeVar("T")


class Memo:
    """A cache that holds only what its own chain asks for, so nothing piles up over many edits."""

    def __init__(self, earlier: "Memo | None") -> None:
        self.own: dict[Hashable, object] = {}
        self._lent = earlier.own if earlier else {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self.own:
            self.own[key] = self._lent[key] if key in self._lent else make()
        return cast(T, self.own[key])

    def settle(self) -> None:
        """Let go of what was lent and not asked for."""
        self._lent = {}

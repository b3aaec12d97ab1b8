"""A cache for the hottest paths, where even calling one from functools costs too much."""

from collections.abc import Callable, Hashable
from typing import TypeVar

KeyT = TypeVar("KeyT", bound=Hashable)
ValueT = TypeVar("ValueT")


class Memo(dict[KeyT, ValueT]):
    """`memo[key]` is `compute(key)`. When it is full, it starts afresh."""

    __slots__ = ("_compute", "_most")

    def __init__(self, compute: Callable[[KeyT], ValueT], most: int = 1 << 14) -> None:
        self._compute, self._most = compute, most

    def __missing__(self, key: KeyT) -> ValueT:
        if len(self) >= self._most:
            self.clear()
        value = self[key] = self._compute(key)
        return value

"""Bounded memory for what is bulky but can be computed again, such as modes."""

from collections.abc import Callable, Hashable
from typing import Any


class Store:
    """Values by key. Beyond ``budget`` bytes, those that were used longest ago are dropped."""

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._held: dict[Hashable, tuple[Any, int]] = {}

    def put(self, key: Hashable, value: Any) -> None:
        """Hold ``value``, which has ``nbytes``. The newest stays, however large."""
        self._held.pop(key, None)
        self._held[key] = value, value.nbytes
        entries = list(self._held.copy().items())  # other threads may be adding
        excess = sum(size for _, (_, size) in entries) - self._budget
        for old, (_, size) in entries[:-1]:
            if excess <= 0:
                break
            self._held.pop(old, None)
            excess -= size

    def get(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        """The value under ``key``; ``compute`` makes it if it is not held."""
        if (entry := self._held.pop(key, None)) is not None:
            self._held[key] = entry
            return entry[0]
        value = compute()
        self.put(key, value)
        return value

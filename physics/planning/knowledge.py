"""What like trains on one route would each work out for themselves, worked out once."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_MOST_BYTES, _LEAST_BYTES = 64_000_000, 50_000
_MOST_PLAN_BYTES = 8_000_000
_UNKNOWN = object()


class RouteKnowledge:
    """The trains of a process share one. It saves time and memory, and changes no result.

    Nodes can be shared although `draw_stop` writes to them: each kernel draws its own stop first.
    """

    def __init__(self, most_bytes: int = _MOST_BYTES) -> None:
        self._known: dict[Hashable, Any] = {}
        self._bytes, self._most_bytes = 0, most_bytes

    @cached_property
    def plans(self) -> "RouteKnowledge":
        """For drivers' plans, which are many, and of use only until their train has driven them."""
        return RouteKnowledge(_MOST_PLAN_BYTES)

    def recall(self, key: Hashable, work_out: Callable[[], T]) -> T:
        """The key must hold all that the result depends on."""
        found: T = self._known.get(key, _UNKNOWN)
        if found is _UNKNOWN:
            found = self._known[key] = work_out()
            self._bytes += _size(found)
            while self._bytes > self._most_bytes and self._known:
                self._bytes -= _size(self._known.pop(next(iter(self._known))))
        return found


def digest(*arrays: np.ndarray) -> tuple[int, ...]:
    """Stands for arrays and records in a key, with 64 bits for each."""
    return tuple(hash(each.tobytes()) for each in arrays)


def _size(value: object) -> int:
    return max(getattr(value, "nbytes", 0), _LEAST_BYTES)

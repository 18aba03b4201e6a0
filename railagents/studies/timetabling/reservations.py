"""Who blocks each piece of track, and when."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from physics.blocking.claims import NO_LANE
from physics.blocking.pieces import BlockingTime, pieces_along
from physics.blocking.sections import Closure, Layout
from physics.network.path import Path

_FROM_S = attrgetter("from_s")


class Span(NamedTuple):
    """A blocking time, with the first and last moment of any of it."""

    from_s: float
    until_s: float
    time: BlockingTime


def spans(blocked: Iterable[BlockingTime]) -> list[Span]:
    """A piece's first point is needed first, and none is blocked for longer than the whole."""
    return [Span(each.from_s.item(0), each.free_s, each) for each in blocked]


@dataclass(frozen=True, eq=False)
class Holder:
    """A train, or a closure."""

    name: str
    start_s: float
    """Its spans count from this."""
    spans: Sequence[Span]
    closure: Closure | None = None

    @classmethod
    def of_closure(cls, layout: Layout, closure: Closure) -> "Holder":
        stretch, times = closure.stretch, []
        for piece in pieces_along(layout, Path((), (stretch,)), 0.0, np.inf, formed=True):
            if piece.length_m and 0 <= piece.claim.at_m < stretch.length_m - 1e-6:
                alone = piece._replace(claim=piece.claim._replace(lane=NO_LANE - 1))
                ends_s = np.array([closure.from_s]), np.array([closure.until_s])
                times.append(BlockingTime(alone, *ends_s, closure.until_s))
        return cls(f"the closure of {stretch.track}", 0.0, spans(times), closure)


class Reservation(NamedTuple):
    from_s: float
    until_s: float
    time: BlockingTime
    holder: Holder


class Reservations:
    """A look-up takes no longer for there being more trains at other times."""

    def __init__(self) -> None:
        self._on: dict[int, list[Reservation]] = defaultdict(list)
        self._longest_s: dict[int, float] = defaultdict(float)

    def add(self, holder: Holder) -> None:
        start_s = holder.start_s
        for from_s, until_s, time in holder.spans:
            resource = time.piece.claim.resource
            own = Reservation(start_s + from_s, start_s + until_s, time, holder)
            insort(self._on[resource], own, key=_FROM_S)
            self._longest_s[resource] = max(self._longest_s[resource], until_s - from_s)

    def remove(self, holder: Holder) -> None:
        for from_s, _, time in holder.spans:
            here = self._on[time.piece.claim.resource]
            index = bisect_left(here, holder.start_s + from_s, key=_FROM_S)
            while here[index].holder is not holder:
                index += 1
            del here[index]

    def during(
        self, own: Iterable[Span], first_s: float, last_s: float, but: Holder | None = None
    ) -> Iterator[tuple[BlockingTime, Reservation]]:
        """All that a run may meet, if it starts between two times."""
        for from_s, until_s, time in own:
            resource = time.piece.claim.resource
            here, from_s = self._on[resource], from_s + first_s
            index = bisect_left(here, until_s + last_s, key=_FROM_S) - 1
            since_s = from_s - self._longest_s[resource]
            while index >= 0 and here[index].from_s > since_s:
                if here[index].until_s > from_s and here[index].holder is not but:
                    yield time, here[index]
                index -= 1

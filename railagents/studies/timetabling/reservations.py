"""Who blocks each piece of track, and when."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from physics.blocking.claims import NO_LANE
from physics.blocking.pieces import BlockingTime, pieces_along
from physics.blocking.sections import Closure, Layout
from physics.network.path import Path


class Span(NamedTuple):
    """A blocking time, with the first and last moment of any of it."""

    resource: int
    from_s: float
    until_s: float
    time: BlockingTime


def spans(blocked: Iterable[BlockingTime]) -> list[Span]:
    """A piece's first point is needed first, and none is blocked for longer than the whole."""
    return [Span(x.piece.claim.resource, x.from_s.item(0), x.free_s, x) for x in blocked]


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
    time: BlockingTime
    holder: Holder


@dataclass(slots=True)
class _OnOneResource:
    """In order of their beginning."""

    from_s: list[float] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    holders: list[Holder] = field(default_factory=list)
    longest_s: float = 0.0


class Reservations:
    """A look-up takes no longer for there being more trains at other times."""

    def __init__(self) -> None:
        self._on: dict[int, _OnOneResource] = defaultdict(_OnOneResource)

    def add(self, holder: Holder) -> None:
        for span in holder.spans:
            here, from_s = self._on[span.resource], holder.start_s + span.from_s
            index = bisect_right(here.from_s, from_s)
            here.from_s.insert(index, from_s)
            here.spans.insert(index, span)
            here.holders.insert(index, holder)
            if span.until_s - span.from_s > here.longest_s:
                here.longest_s = span.until_s - span.from_s

    def remove(self, holder: Holder) -> None:
        for span in holder.spans:
            here = self._on[span.resource]
            first = bisect_left(here.from_s, holder.start_s + span.from_s)
            index = here.holders.index(holder, first)
            while here.spans[index] is not span:
                index = here.holders.index(holder, index + 1)
            del here.from_s[index], here.spans[index], here.holders[index]

    def during(
        self, own: Iterable[Span], first_s: float, last_s: float, but: Holder | None = None
    ) -> Iterator[tuple[BlockingTime, Reservation]]:
        """All that a run may meet, if it starts between two times."""
        for resource, from_s, until_s, time in own:
            here, from_s = self._on[resource], from_s + first_s
            first = bisect_right(here.from_s, from_s - here.longest_s)
            for index in range(first, bisect_left(here.from_s, until_s + last_s, first)):
                holder, span = here.holders[index], here.spans[index]
                if holder is not but and holder.start_s + span.until_s > from_s:
                    yield time, Reservation(here.from_s[index], span.time, holder)

"""Finds when one more train fits between all the others, to the second.

For each place where it could stand and each second, the search keeps the latest departure from its
origin with which it could be ready to leave there then. Legs carry that on from place to place.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from physics.blocking.headways import barred_s
from physics.track import Floats
from railagents.studies.timetabling.legs import ORIGIN, Leg, Legs, Stand
from railagents.studies.timetabling.reservations import Holder, Reservations, Span

Seconds = NDArray[np.bool_]

# As fractions of a second off the departure, these tell apart paths that are otherwise as good.
_A_WAIT, _A_STEP_ASIDE = 2.0**-8, 2.0**-20
# Among paths, one more stop is worth avoiding by this much of the journey.
_A_WAIT_S = 60
_LONGEST_WAIT_S = 12 * 3600


class Slot(NamedTuple):
    """The same path can leave at any second from one time to another."""

    first_s: int
    last_s: int
    legs: Sequence[tuple[Leg, int]]
    """Each with how long after the departure it begins."""

    @property
    def journey_s(self) -> int:
        return self.legs[-1][1] + self.legs[-1][0].taken_s

    @property
    def rank(self) -> tuple[float, ...]:
        waits = sum(not leg.end.own for leg, _ in self.legs)
        aside = sum(leg.aside for leg, _ in self.legs)
        return self.journey_s + _A_WAIT_S * waits, aside, self.first_s


class Search:
    def __init__(
        self, legs: Legs, among: Reservations, from_s: int, until_s: int, buffer_s: float
    ) -> None:
        self._legs, self._among, self._buffer_s = legs, among, buffer_s
        self._from_s, self._window_s = from_s, until_s - from_s + 1
        self._count = self._window_s + _LONGEST_WAIT_S + 2 * legs.fastest_s
        self._known: dict[int, Seconds] = {}
        self._ready: dict[Stand, Floats] = {}
        self._into: dict[Stand, list[Leg]] = defaultdict(list)

    def slots(self, waiting: bool) -> list[Slot]:
        """Those that no other beats by leaving later and arriving no later. The best is first."""
        self._ready.clear()
        self._into.clear()
        for stand in self._legs.stands:
            if stand.call == ORIGIN and stand.own:
                seconds = np.arange(self._count, dtype=float)
                self._ready[stand] = np.where(seconds < self._window_s, seconds, -np.inf)
            if stand in self._ready and not self._legs.is_end(stand):
                self._go_on(stand, waiting)
        ends = [stand for stand in self._ready if self._legs.is_end(stand)]
        if not ends:
            return []
        best = np.maximum.reduce([self._ready[stand] for stand in ends])
        leaves = np.ceil(best)
        arrivals = np.flatnonzero(leaves > np.append(-np.inf, np.maximum.accumulate(leaves)[:-1]))
        breaks = (np.diff(arrivals) != 1) | (np.diff(best[arrivals]) != 1)
        found = []
        for some in np.split(arrivals, np.flatnonzero(breaks) + 1):
            end = next(stand for stand in ends if self._ready[stand][some[0]] == best[some[0]])
            first, last = leaves[some[[0, -1]]].astype(int).tolist()
            legs = [(leg, at - first) for leg, at in self._back_from(end, int(some[0]))][::-1]
            found.append(Slot(self._from_s + first, self._from_s + last, legs))
        return sorted(found, key=lambda slot: slot.rank)

    @property
    def furthest(self) -> Stand:
        """That the last search got to."""
        return next(stand for stand in self._legs.stands[::-1] if stand in self._ready)

    def barred(self, own: Sequence[Span], count: int) -> Iterator[tuple[Holder, int, int]]:
        """From which second until before which a leg may not begin, and because of whom."""
        first_s, buffer_s = self._from_s, self._buffer_s
        for time, other in self._among.during(own, first_s - buffer_s, first_s + count + buffer_s):
            low_s, high_s = (x + other.holder.start_s - first_s for x in barred_s(time, other.time))
            if low_s < high_s:
                first, stop = math.floor(low_s - buffer_s) + 1, math.ceil(high_s + buffer_s)
                yield other.holder, min(max(first, 0), count), min(max(stop, 0), count)

    def _go_on(self, stand: Stand, waiting: bool) -> None:
        legs = self._legs
        for leg in (*legs.leaving(stand, False), *(legs.leaving(stand, True) if waiting else ())):
            arrivals = self._arrivals(leg)
            if arrivals.max() > -np.inf and (ready := self._after(leg, arrivals)).max() > -np.inf:
                self._ready[leg.end] = np.maximum(self._ready.get(leg.end, ready), ready)
                self._into[leg.end].append(leg)

    def _free(self, own: Sequence[Span]) -> Seconds:
        if id(own) not in self._known:
            free = self._known[id(own)] = np.ones(self._count, bool)
            for _, first, stop in self.barred(own, self._count):
                free[first:stop] = False
        return self._known[id(own)]

    def _arrivals(self, leg: Leg) -> Floats:
        cost = _A_WAIT * (not leg.end.own) + _A_STEP_ASIDE * leg.aside
        leaving = np.where(self._free(leg.moving), self._ready[leg.start] - cost, -np.inf)
        return _later(leaving, leg.taken_s)

    def _after(self, leg: Leg, arrivals: Floats) -> Floats:
        """When it is ready to go on. It can stand only until another train needs its place."""
        if self._legs.is_end(leg.end):
            return arrivals
        ready, dwell_s = np.full(self._count, -np.inf), self._legs.dwell_s(leg.end)
        for first, stop in _spells(self._free(leg.standing)):
            ready[first:stop] = _later(np.maximum.accumulate(arrivals[first:stop]), dwell_s)
        return ready

    def _back_from(self, stand: Stand, second: int) -> Iterator[tuple[Leg, int]]:
        while self._into[stand]:
            value = self._ready[stand][second]
            for leg in self._into[stand]:
                if self._after(leg, arrivals := self._arrivals(leg))[second] == value:
                    break
            first = second
            if not self._legs.is_end(stand):
                first = max(x for x, _ in _spells(self._free(leg.standing)) if x <= second)
            second = first + int(np.argmax(arrivals[first:] == value)) - leg.taken_s
            stand = leg.start
            yield leg, second


def _later(values: Floats, by: int) -> Floats:
    return np.append(np.full(min(by, len(values)), -np.inf), values[: max(len(values) - by, 0)])


def _spells(free: Seconds) -> list[list[int]]:
    edges = np.flatnonzero(np.diff(free, prepend=False, append=False))
    spells: list[list[int]] = edges.reshape(-1, 2).tolist()
    return spells

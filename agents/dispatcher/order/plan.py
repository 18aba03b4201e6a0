"""The plan: a way for every train, and one sequence of all their operations.

A plan is only ever replaced by another sequence that keeps all that has been granted. So the first
operation that has not begun can always begin, however late the trains are.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from agents.controller.zone import Zones
from agents.dispatcher.bookings import Booking, Leg
from agents.dispatcher.order.policies import ASKER_RATE, asks, successors
from agents.dispatcher.routes.operations import Operations
from agents.dispatcher.routes.way import Way, ways
from agents.scheduling.problem import Ints, Problem, joined, starts
from agents.scheduling.search import Schedule
from physics.blocking.obstacles import Obstacles
from physics.blocking.rules import Rules
from physics.blocking.sections import Layout
from physics.blocking.times import STANDS_SHORT_M
from physics.track import Floats
from protocols.boundary import Standing

_LONG_AGO_S = -1e7
# Under first come, first served: how many times more a wait costs each asker than the next.
_SENIORITY, _MOST_SENIOR = 10.0, 4


@dataclass(eq=False)
class Unit:
    """A train and those that it forms, which the search takes for one."""

    bookings: list[Booking]
    operations: Operations
    taken: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """Its way through the operations."""
    ways: list[Way] = field(default_factory=list)
    _problems: dict[object, Problem] = field(default_factory=dict)

    def problem(self, hurried: bool) -> Problem:
        """As it is before the train sets out."""
        key = hurried, *[(booking.slowed, booking.paces) for booking in self.bookings]
        if key not in self._problems:
            self._problems = dict(list(self._problems.items())[-1:])
            self._problems[key] = self.operations.problem(self.bookings, hurried)
        return self._problems[key]


@dataclass(eq=False)
class Turns:
    """A trip in a schedule. For each claim: who has the resource before it, and when it is due."""

    booking: Booking
    way: Way
    times_s: Floats
    """When each operation begins."""
    after: Ints
    """An index into all the trips, or -1."""
    after_claim: Ints
    after_m: Floats
    planned_s: Floats
    wait_s: Floats

    def at_s(self, run_m: float) -> float:
        """When the search has the head pass a point."""
        place = max(int(self.way.run_m.searchsorted(run_m + 1e-6)) - 1, 0)
        return float(self.times_s[place])

    def retimed(self, head_m: float, planned_s: Floats, wait_s: Floats) -> tuple[Floats, Floats]:
        """Better times than the search's, from the head on. The gates behind it keep theirs."""
        ahead = (self.way.claims.gate_m >= head_m) | (head_m == 0)
        return np.where(ahead, planned_s, self.planned_s), np.where(ahead, wait_s, self.wait_s)

    def obstacles(
        self, plan: Sequence["Turns"], rules: Rules, authority_m: float
    ) -> Iterator[tuple[int, Obstacles]]:
        """Past an authority, by the index of each trip that goes first."""
        own = self.way.claim_rows
        after = np.where(self.way.claims.gate_m >= authority_m, self.after, -1)
        for first in sorted(set(after.tolist()) - {-1}):
            mine, other = np.flatnonzero(after == first), plan[first]
            theirs = other.way.claim_rows[:, self.after_claim[mine]]
            for each in Obstacles.of(rules, own[:, mine], theirs, other.booking.entry.length_m):
                yield first, each


class Plan:
    def __init__(self, layout: Layout, zones: Zones) -> None:
        self.units: list[Unit] = []
        self._layout, self._zones = layout, zones
        self._operations = cache(lambda legs: Operations(layout, legs))
        self._ways = lru_cache(maxsize=512)(self._ways_of)
        self._owners, self._sequence = np.empty((2, 0), np.int64)
        self._times_s = np.empty(0)

    @property
    def size(self) -> int:
        """The operations in its sequence."""
        return len(self._sequence)

    def add(self, bookings: list[Booking]) -> None:
        """It is taken to go the fastest way, but is not in the sequence until one is adopted."""
        unit = Unit(bookings, self._operations(tuple(booking.leg for booking in bookings)))
        unit.ways, unit.taken = self._ways_along(unit, unit.operations.usual), unit.operations.usual
        self.units.append(unit)

    def drop_those_gone(self) -> None:
        stay = np.array([unit.bookings[-1].gone_s is None for unit in self.units], bool)
        kept = stay[self._owners]
        self._owners, self._sequence = (stay.cumsum() - 1)[self._owners[kept]], self._sequence[kept]
        self._times_s = self._times_s[kept]
        self.units = [unit for unit, stays in zip(self.units, stay, strict=True) if stays]

    def problem(
        self, now: int, standings: Mapping[int, Standing], hurried: bool, askers: Sequence[int] = ()
    ) -> tuple[Problem, Schedule]:
        """From where the trains are now, and the plan as adopted. `askers` go latest first."""
        rates = {r: ASKER_RATE * _SENIORITY ** min(n, _MOST_SENIOR) for n, r in enumerate(askers)}
        problem = joined([unit.problem(hurried) for unit in self.units])
        for unit, entry in zip(self.units, problem.first.tolist(), strict=False):
            leg, booking = next((n, x) for n, x in enumerate(unit.bookings) if x.gone_s is None)
            standing, last = standings.get(booking.rank), entry
            if leg or (standing and standing.granted_m >= 0):
                last = _under_way(problem, entry, unit, leg, standing)
            else:
                problem.earliest[entry] = max(now, standing.held_until_s if standing else 0.0)
            if booking.rank in rates:
                asks(problem, last, rates[booking.rank] * booking.weight)
        problem.closed[np.repeat(problem.fixed, np.diff(problem.closed_at))] = 0.0
        return problem, Schedule(self.sequence(problem), self._times_s, math.inf)

    def sequence(self, problem: Problem) -> Ints:
        """As adopted, so without the trains that have been added since."""
        return problem.first[self._owners] + self._sequence

    def turns(self, problem: Problem, schedule: Schedule) -> list[Turns]:
        """For every trip of every unit."""
        places, by_unit = _by_unit(problem, schedule)
        found = [
            (booking, way, start)
            for unit, (start, taken) in zip(self.units, by_unit, strict=True)
            for booking, way in zip(unit.bookings, self._ways_along(unit, taken), strict=True)
        ]
        counts = [len(way.claim_places) for _, way, _ in found]
        trip, firsts = np.repeat(np.arange(len(found)), counts), starts(counts)
        resource = np.concatenate([way.claims.resource for _, way, _ in found])
        gate_m = np.concatenate([way.claims.gate_m for _, way, _ in found])
        claimed = np.concatenate([way.claim_places for _, way, _ in found])
        claimed += np.array([start for _, _, start in found])[trip]
        place, before = places[claimed], places[claimed - 1]
        owner = problem.train[schedule.sequence[place]]
        order = np.argsort(resource * len(places) + place, kind="stable")
        follows = (np.diff(resource[order]) == 0) & (np.diff(owner[order]) != 0)
        first = np.full(len(order), -1)
        first[order[1:][follows]] = order[:-1][follows]
        planned_s = schedule.times[place]
        ready_s = schedule.times[before] + problem.duration[schedule.sequence[before]]
        wait_s = planned_s - np.maximum(ready_s, problem.earliest[schedule.sequence[place]])
        after, after_m = np.where(first < 0, -1, trip[first]), np.where(first < 0, 0, gate_m[first])
        columns = after, first - firsts[trip[first]], after_m, planned_s, wait_s
        times_s, spans = schedule.times[places], map(slice, firsts.tolist(), firsts[1:].tolist())
        return [
            Turns(booking, way, times_s[start:][way.places], *[each[span] for each in columns])
            for (booking, way, start), span in zip(found, spans, strict=True)
        ]

    def adopt(self, problem: Problem, schedule: Schedule) -> None:
        self._owners, self._times_s = problem.train[schedule.sequence], schedule.times
        self._sequence = schedule.sequence - problem.first[self._owners]
        for unit, (_, taken) in zip(self.units, _by_unit(problem, schedule)[1], strict=True):
            unit.ways, unit.taken = self._ways_along(unit, taken), taken

    def _ways_along(self, unit: Unit, taken: Ints) -> list[Way]:
        if (key := taken.tobytes()) == unit.taken.tobytes():
            return unit.ways
        return self._ways(tuple(booking.leg for booking in unit.bookings), key)

    def _ways_of(self, legs: tuple[Leg, ...], taken: bytes) -> list[Way]:
        return ways(
            self._layout,
            self._zones,
            self._operations(legs),
            list(legs),
            np.frombuffer(taken, np.int64),
        )


def _by_unit(problem: Problem, schedule: Schedule) -> tuple[Ints, list[tuple[int, Ints]]]:
    """The places of a sequence, unit by unit; and where each unit's begin, with its operations."""
    places = np.full(len(problem.train), -1)
    places[schedule.sequence] = np.arange(len(schedule.sequence))
    taken = np.flatnonzero(places >= 0)
    own, firsts = taken - problem.first[problem.train[taken]], taken.searchsorted(problem.first)
    return places[taken], [(start, own[start:end]) for start, end in pairwise(firsts.tolist())]


def _under_way(
    problem: Problem, entry: int, unit: Unit, leg: int, standing: Standing | None
) -> int:
    """Fix what has been granted, and date what has been done. Returns the last fixed operation."""
    way, taken = unit.ways[leg], entry + unit.taken
    granted_m, first = standing.granted_m if standing else 0.0, way.places.start
    fixed = first + int(way.gates_m.searchsorted(granted_m))
    begun = min(
        first
        + int(way.run_m.searchsorted((standing.head_m if standing else 0.0) + STANDS_SHORT_M)),
        fixed,
    )
    # The zone of the train that it forms must be settled before it arrives.
    fixed += granted_m >= way.path.length_m - 1e-6 and leg + 1 < len(unit.ways)
    problem.fixed[taken[:fixed]] = True
    past, present = taken[:begun], taken[begun - 1]
    if standing is None:
        problem.earliest[past] = _LONG_AGO_S
        ready_s = (unit.bookings[leg - 1].gone_s or 0) + problem.duration[present]
    else:
        run_m = way.run_m[: begun - first]
        passed_s = standing.trail_s + np.minimum(
            standing.trail_m.searchsorted(run_m), standing.clock_s - standing.trail_s
        )
        problem.earliest[past] = _LONG_AGO_S
        problem.earliest[past[first:]] = np.where(
            run_m > standing.trail_m[0], passed_s, _LONG_AGO_S
        )
        length_m = unit.operations.table["length_m"][present - entry]
        left = min(max(1 - (standing.head_m - run_m[-1]) / length_m, 0.0), 1.0) if length_m else 0.0
        ready_s = max(standing.clock_s, standing.held_until_s) + left * problem.duration[present]
    problem.duration[past] = problem.stop_s[past] = problem.stop_cost[past] = 0.0
    # The past is dated, and must not be moved by the trains that were ahead then.
    problem.approach[problem.use_at[entry] : problem.use_at[present + 1]] = 0.0
    onward = successors(problem, present)
    problem.earliest[onward] = np.maximum(problem.earliest[onward], ready_s)
    return int(taken[fixed - 1])

"""Drives the trips of a plan together, in its order and under the rules of signalling."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.dispatcher.cost import ORIGIN, Due, dues, long_delay
from agents.dispatcher.order.plan import Turns
from agents.dispatcher.pacing.contract_net import Windows
from agents.dispatcher.rehearsal.stand_ins import CannotRunError, Outset, StandIns
from agents.dispatcher.rehearsal.trips import Known, Rehearsed
from physics.blocking.claims import OFF_LINE_M
from physics.blocking.rules import Rules
from physics.blocking.times import Run
from physics.motion import AT_MARK_M
from protocols.boundary import Hold, Standing

CLOSING_S = 1800.0
"""A train that is to pass a stretch this soon before it is closed is let in only if rehearsed."""
# A train is let into a stretch only if it will have left it this long before it is closed, and by
# this share of its time there.
_SPARE_S, _SPARE_SHARE = 10.0, 0.05
# A valid plan has no deadlock. Should a rehearsal show one, it is given up after so many rounds.
_MOST_STILL = 1000


@dataclass
class Outcome:
    """Of a rehearsal. Trips go by their index in the plan's."""

    runs: dict[int, Run] = field(default_factory=dict)
    holds: dict[int, list[Hold]] = field(default_factory=dict)
    last_s: dict[tuple[int, int], float] = field(default_factory=dict)
    """By trip and closure: until when the train may be let in."""
    held_s: float = 0.0
    fuel: float = 0.0
    late_arrivals: float = 0.0
    """The cost of lateness at the ends of trips."""
    worst_s: float = 0.0
    """The most by which it misses a time of the timetable."""
    worst_untimed_s: float = 0.0
    lost: dict[int, float] = field(default_factory=dict)
    """By trip: the cost of its lateness."""
    stands_between_platforms: bool = False
    """Some train with calls to make does."""
    work: float = 0

    @property
    def lateness(self) -> float:
        return sum(self.lost.values())

    def is_punctual(self, within_s: float) -> bool:
        return max(self.worst_s, self.worst_untimed_s) <= within_s

    @property
    def cost(self) -> float:
        return self.fuel + self.lateness


@dataclass(frozen=True)
class Rehearsal:
    stand_ins: StandIns
    rules: Rules
    standings: Mapping[int, Standing]
    now: int
    until_s: float
    """Trips that are due out later are left as the search has timed them."""

    def of(self, plan: Sequence[Turns], windows: Windows, holding: bool = False) -> Outcome | None:
        """None if some train would not arrive."""
        waits = {
            (index, number)
            for index, turns in enumerate(plan)
            for number, closure in enumerate(turns.way.closures)
            if self._granted_m(turns) <= closure.gate_m
            and turns.at_s(closure.gate_m) >= closure.from_s
        }
        work = 0.0
        while True:
            trips = self._trips(plan, windows, holding, waits)
            try:
                _drive([each for each in trips if isinstance(each, Rehearsed)])
            except CannotRunError:
                return None
            outcome = _outcome(trips)
            work = outcome.work = work + outcome.work
            outcome.last_s = dict(self._last_s(plan, outcome.runs, waits))
            too_late = {key for key, last_s in outcome.last_s.items() if not last_s} - waits
            if not too_late:
                return outcome
            # Those behind the first may get through once that one waits, or may have to wait too.
            waits |= too_late

    def is_near_a_closure(self, plan: Sequence[Turns]) -> bool:
        return any(
            self._granted_m(turns) <= each.gate_m
            and each.from_s > self.now
            and turns.at_s(each.gate_m) < each.from_s < turns.at_s(each.clear_m) + 2 * CLOSING_S
            for turns in plan
            for each in turns.way.closures
        )

    def _granted_m(self, turns: Turns) -> float:
        standing = self.standings.get(turns.booking.rank)
        return (
            standing.granted_m if standing else 0.0 if turns.booking.trip.formed_by else OFF_LINE_M
        )

    def _trips(
        self, plan: Sequence[Turns], windows: Windows, holding: bool, waits: set[tuple[int, int]]
    ) -> list[Rehearsed | Known]:
        trips = [self._trip(turns, windows, holding) for turns in plan]
        for index, (turns, trip) in enumerate(zip(plan, trips, strict=True)):
            if isinstance(trip, Rehearsed):
                standing = trip.outset.standing
                ahead = turns.obstacles(
                    plan, self.rules, standing.authority_m if standing else OFF_LINE_M
                )
                trip.authority.ahead = [(trips[first], obstacles) for first, obstacles in ahead]
                if turns.booking.trip.formed_by and not standing:
                    trip.former = trips[index - 1]
                trip.authority.shut = [
                    (closure.gate_m, math.ceil(closure.until_s))
                    for number, closure in enumerate(turns.way.closures)
                    if (index, number) in waits
                ]
        return trips

    def _trip(self, turns: Turns, windows: Windows, holding: bool) -> Rehearsed | Known:
        booking, way = turns.booking, turns.way
        standing = self.standings.get(booking.rank)
        if booking.gone_s is not None:
            return Known(
                booking.name, lambda: _standing(way.path.length_m, self.now, booking.gone_s)
            )
        if booking.entry.depart_s > self.until_s:
            return Known(booking.name, lambda: _as_searched(turns))
        on_line = standing if standing and standing.granted_m >= 0 else None
        own = windows.get(booking.rank, ())
        outset = Outset(booking, way.path, own, booking.clock_s(standing, self.now), on_line)
        return Rehearsed(self.stand_ins, way, outset, holding)

    def _last_s(
        self, plan: Sequence[Turns], runs: Mapping[int, Run], waits: set[tuple[int, int]]
    ) -> Iterator[tuple[tuple[int, int], float]]:
        for index, run in runs.items():
            for number, closure in enumerate(plan[index].way.closures):
                if closure.gate_m < self._granted_m(plan[index]) or closure.until_s <= self.now:
                    continue
                asks_s, clear_s = (
                    float(run.needs_s(closure.gate_m)),
                    float(run.passes_s(closure.clear_m)),
                )
                if closure.clear_m > run.run_m[-1] and plan[index].booking.trip.forms:
                    # It stands there until the train that it forms has drawn clear.
                    formed, theirs = runs.get(index + 1), plan[index + 1].way.closures
                    clear_m = max((x.clear_m for x in theirs if x.gate_m < 0), default=0.0)
                    clear_s = float(formed.passes_s(clear_m)) if formed else math.inf
                last_s = closure.from_s - (clear_s - asks_s) * (1 + _SPARE_SHARE) - _SPARE_S
                shut = (index, number) in waits or last_s <= asks_s < closure.until_s
                yield (index, number), 0.0 if shut else max(last_s, 1e-3)


def _drive(trips: list[Rehearsed]) -> None:
    still, heads_m = 0, 0.0
    while trips:
        before_m, heads_m = heads_m, sum(trip.head_m for trip in trips)
        still = still + 1 if heads_m == before_m else 0
        if still > _MOST_STILL:
            raise CannotRunError("the trains wait for each other")
        if not any([trip.advance() for trip in trips]):  # noqa: C419 (each is to have its turn)
            undecided = [trip for trip in trips if trip.undecided]
            if not undecided:
                raise CannotRunError("the trains wait for each other")
            # The train that it would wait for waits for it, so it cannot be held here.
            min(undecided, key=lambda trip: trip.known_s).holding.let_go()
        trips = [trip for trip in trips if not trip.driven]


def _outcome(trips: Sequence[Rehearsed | Known]) -> Outcome:
    outcome = Outcome()
    for index, trip in enumerate(trips):
        if isinstance(trip, Rehearsed) and trip.driven:
            run = outcome.runs[index] = trip.driven.run
            outcome.holds[index] = trip.holding.holds
            outcome.held_s += trip.holding.held_s
            outcome.fuel += trip.driven.cost
            outcome.work += trip.work
            outcome.stands_between_platforms |= trip.stands_between_platforms
            for due, late_s in _lateness(trip, run):
                outcome.lost[index] = outcome.lost.get(index, 0.0) + due.price * late_s
                outcome.worst_s = max(outcome.worst_s, late_s * due.promised)
            outcome.worst_untimed_s = max(outcome.worst_untimed_s, late_s * (not due.promised))
            if long := long_delay(trip.outset.booking, due):
                outcome.lost[index] += long.price * max(late_s + due.time_s - long.time_s, 0.0)
            outcome.late_arrivals += due.price * late_s
    return outcome


def _lateness(trip: Rehearsed, run: Run) -> Iterator[tuple[Due, float]]:
    """At the times that are still to come, the last of which is its arrival."""
    path, head_m = trip.way.path, float(run.run_m[0])
    found = dues(trip.outset.booking)
    marks_m = np.array([0.0, *path.stops_m, path.length_m])
    at_m = marks_m[[due.call - ORIGIN for due in found]]
    at_m += [1e-3 if due.departs else -AT_MARK_M for due in found]
    if passings_m := {id(x): run_m for run_m, x in trip.outset.booking.trip.passings_on(path)}:
        at_m = np.array(
            [passings_m.get(id(x.passing), m) for x, m in zip(found, at_m, strict=True)]
        )
    for due, run_m, time_s in zip(found, at_m.tolist(), run.passes_s(at_m).tolist(), strict=True):
        if run_m > head_m or due is found[-1]:
            yield due, max(time_s - due.departs - due.time_s, 0.0)


def _standing(run_m: float, from_s: int, until_s: int | None) -> Run:
    heads_m = np.full(max((until_s or 0) - from_s, 1), run_m)
    return Run((until_s or 0) - len(heads_m), heads_m, heads_m)


def _as_searched(turns: Turns) -> Run:
    seconds = np.arange(math.floor(turns.times_s[0]), turns.times_s[-1] + 1)
    heads_m = np.interp(seconds, turns.times_s, turns.way.run_m)
    return Run(float(seconds[0]), heads_m, heads_m)

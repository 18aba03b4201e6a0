"""Drives the trips of a plan together, in its order and under the rules of signalling."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.dispatcher.cost import ORIGIN, Due, dues, long_delay
from agents.dispatcher.order.plan import Turns
from agents.dispatcher.pacing.contract_net import Windows
from agents.dispatcher.rehearsal.closures import Closures, Passing
from agents.dispatcher.rehearsal.stand_ins import CannotRunError, Outset, StandIns
from agents.dispatcher.rehearsal.trips import Known, Rehearsed
from physics.blocking.claims import OFF_LINE_M
from physics.blocking.rules import Rules
from physics.blocking.times import Run
from physics.motion import AT_MARK_M
from protocols.boundary import Hold, Standing

# A valid plan has no deadlock. Should a rehearsal show one, it is given up after so many rounds.
_MOST_STILL = 1000


@dataclass
class Outcome:
    """Of a rehearsal. Trips go by their index in the plan's."""

    runs: dict[int, Run] = field(default_factory=dict)
    holds: dict[int, list[Hold]] = field(default_factory=dict)
    last_s: dict[Passing, float] = field(default_factory=dict)
    """Until when a train may be let in before a closure."""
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
    hindered: bool = False
    """Some train on the line is."""
    work: float = 0

    def is_punctual(self, within_s: float) -> bool:
        return max(self.worst_s, self.worst_untimed_s) <= within_s

    @property
    def cost(self) -> float:
        return self.fuel + sum(self.lost.values())


@dataclass(frozen=True)
class Rehearsal:
    stand_ins: StandIns
    rules: Rules
    standings: Mapping[int, Standing]
    now: int
    until_s: float
    """Trips that are due out later are left as the search has timed them."""
    _dues: dict[int, list[Due]] = field(default_factory=dict)
    """By rank."""

    def of(self, plan: Sequence[Turns], windows: Windows, holding: bool = False) -> Outcome | None:
        """None if some train would not arrive."""
        closures, work = Closures(plan, self.standings, self.now), 0.0
        while True:
            trips = self._trips(plan, windows, holding, closures)
            try:
                _drive([each for each in trips if isinstance(each, Rehearsed)])
            except CannotRunError:
                return None
            outcome = _outcome(trips, self._dues)
            work = outcome.work = work + outcome.work
            # Those behind a train that is too late may get through once it waits, or wait too.
            if closures.admit(outcome.runs):
                waits = {key: 0.0 for key in closures.waits if key[0] in outcome.runs}
                outcome.last_s = closures.last_s | waits
                return outcome

    def _trips(
        self, plan: Sequence[Turns], windows: Windows, holding: bool, closures: Closures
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
                trip.authority.shut = list(closures.shut(index))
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
        if booking.rank not in self._dues:
            self._dues[booking.rank] = dues(booking)
        on_line = standing if standing and standing.granted_m >= 0 else None
        own = windows.get(booking.rank, ())
        outset = Outset(booking, way.path, own, booking.clock_s(standing, self.now), on_line)
        return Rehearsed(self.stand_ins, way, outset, holding)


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


def _outcome(trips: Sequence[Rehearsed | Known], all_dues: Mapping[int, list[Due]]) -> Outcome:
    outcome = Outcome()
    for index, trip in enumerate(trips):
        if isinstance(trip, Rehearsed) and trip.driven:
            run = outcome.runs[index] = trip.driven.run
            outcome.holds[index] = trip.holding.holds
            outcome.held_s += trip.holding.held_s
            outcome.fuel += trip.driven.cost
            outcome.work += trip.work
            outcome.stands_between_platforms |= trip.stands_between_platforms
            outcome.hindered |= trip.hindered
            lateness = list(_lateness(trip, run, all_dues[trip.outset.booking.rank]))
            arrival, late_s = lateness[-1]
            outcome.lost[index] = sum(due.price * each_s for due, each_s in lateness)
            outcome.late_arrivals += arrival.price * late_s
            outcome.worst_s = max(outcome.worst_s, *(s * due.promised for due, s in lateness))
            outcome.worst_untimed_s = max(outcome.worst_untimed_s, late_s * (not arrival.promised))
            if long := long_delay(trip.outset.booking, arrival):
                outcome.lost[index] += long.price * max(late_s + arrival.time_s - long.time_s, 0.0)
    return outcome


def _lateness(trip: Rehearsed, run: Run, found: list[Due]) -> Iterator[tuple[Due, float]]:
    """At the times that are still to come, the last of which is its arrival."""
    path, head_m = trip.way.path, float(run.run_m[0])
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

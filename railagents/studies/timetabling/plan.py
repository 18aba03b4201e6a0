"""Every train on a route, at its own times, with platforms and loops chosen to avoid conflicts."""

from collections.abc import Collection, Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial

from agents.dispatcher.rehearsal.stand_ins import CannotRunError
from agents.trip import Trip
from physics.blocking.pieces import Piece, blocking_times, pieces_along
from physics.blocking.sections import Layout
from physics.network.path import Path
from physics.network.routing import NoRouteError
from railagents.running.line_agents import closures_of, notices_of
from railagents.running.lone_runs import LoneRun, LoneRuns, TimedRun, as_planned, chains
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips
from railagents.studies.timetabling.overlaps import Conflict, conflicts_of
from railagents.studies.timetabling.reservations import Holder, Reservations, Span, spans
from railagents.studies.timetabling.routes import Arrival, Choices, Route, require_at_origin

# A route that differs this near to a conflict may end it: by another switch, or another overlap.
_NEAR_M = 200.0
_MOST_ROUNDS = 4

_Cost = tuple[int, float]
"""Conflicts, and the sum of their overlaps."""


@dataclass(frozen=True, eq=False)
class Planned:
    timed: TimedRun
    route: Route
    holder: Holder

    @property
    def trip(self) -> Trip:
        return self.timed.trip


class Plan:
    """Each train starts on its fastest route, and leaves it only to end or lessen a conflict."""

    def __init__(self, scenario: Scenario, without: str | None = None) -> None:
        self.scenario = scenario = as_planned(scenario)
        self.trips = {trip.name: trip for trip in trips(scenario)}
        network, closures = scenario.network, list(closures_of(scenario))
        waypoints = {trip.waypoints for trip in self.trips.values()}
        self.layout = Layout(network, scenario.rules, closures, waypoints)
        self.runs = LoneRuns(network, list(notices_of(scenario)))
        self.reservations = Reservations()
        self.trains: dict[str, Planned] = {}
        self.cannot_run: dict[str, str] = {}
        """By train, why not. Those that it would form are not in the plan either."""
        self._choices = cache(partial(Choices, network, [each.stretch for each in closures]))
        self.pieces, self.spans = lru_cache(512)(self._pieces), cache(self._spans_of)
        self._same_stock: dict[str, Collection[str]] = {}
        self._moved: set[str] = set()
        self._known: dict[tuple[str, LoneRun, int], list[Conflict]] = {}
        for closure in closures:
            self.reservations.add(Holder.of_closure(self.layout, closure))
        for chain in chains([trip for trip in self.trips.values() if trip.name != without]):
            self._add(chain)
        self.conflicts = self._with_free_tracks()
        """Those that are left, each once, in order of time."""

    def choices(self, trip: Trip, standing: Arrival | None = None) -> Choices:
        return self._choices(trip.waypoints, trip.consist.length_m, trip.top_ms, standing)

    def former(self, trip: Trip) -> Planned | None:
        return self.trains[trip.formed_by] if trip.formed_by else None

    def _all_conflicts(self, before: Sequence[Conflict] | None = None) -> list[Conflict]:
        """Given those from before, only the trains that have been moved since are looked at."""
        names = self.trains if before is None else sorted(self._moved)
        found = [x for x in before or () if self._moved.isdisjoint(x.trains)]
        self._moved, seen = set(), set[str]()
        for name in names:
            found += self.conflicts_of(self.trains[name], seen)
            seen.add(name)
        return sorted(found, key=lambda each: (each.from_s, each.trains))

    def conflicts_of(self, planned: Planned, but: Container[str] = ()) -> list[Conflict]:
        same = self._same_stock.get(planned.trip.name, ())
        return list(
            conflicts_of(
                planned.holder, self.reservations, lambda x: x not in same and x not in but
            )
        )

    def planned(
        self, trip: Trip, route: Route, former: Planned | None = None, path: Path | None = None
    ) -> Planned:
        """It is not put into the plan. `path` may have more stops. Raises `CannotRunError`."""
        timed = self.runs.of(trip, path or route.path, former.timed if former else None)
        own = self.spans(timed.alone, route.length_m, bool(trip.formed_by), bool(trip.forms))
        return Planned(timed, route, Holder(trip.name, timed.start_s, own))

    def _pieces(self, path: Path, length_m: float, formed: bool, forms: bool) -> list[Piece]:
        return pieces_along(self.layout, path, length_m, formed=formed, forms=forms)

    def _spans_of(self, alone: LoneRun, length_m: float, formed: bool, forms: bool) -> list[Span]:
        return spans(blocking_times(self.pieces(alone.path, length_m, formed, forms), alone.run))

    def _add(self, chain: Sequence[Trip]) -> None:
        names, former = {trip.name for trip in chain}, None
        for trip in chain:
            route = self.choices(trip, former.route.arrival if former else None).fastest
            try:
                former = self.trains[trip.name] = self.planned(trip, route, former)
            except CannotRunError as error:
                self.cannot_run[trip.name] = str(error)
                return
            self._same_stock[trip.name] = names
            self.reservations.add(former.holder)

    def _with_free_tracks(self) -> list[Conflict]:
        found = self._all_conflicts()
        for _ in range(_MOST_ROUNDS):
            eased = [any(map(self._ease, self._still(each))) for each in found]
            if not any(eased):
                break
            found = self._all_conflicts(found)
        return found

    def _still(self, conflict: Conflict) -> list[Conflict]:
        """What is left of it, now that other trains may have been moved."""
        planned, other = self.trains[conflict.train], self.trains.get(conflict.other.name)
        if conflict.holder is planned.holder and (not other or other.holder is conflict.other):
            return [conflict]
        return self._meanwhile(planned, conflict.other.name, conflict)

    def _meanwhile(self, planned: Planned, other: str, conflict: Conflict) -> list[Conflict]:
        """A train's conflicts with one other during a conflict."""
        from_s, until_s = conflict.from_s, conflict.until_s
        found = conflicts_of(planned.holder, self.reservations, lambda name: name == other)
        return [each for each in found if each.from_s <= until_s and from_s <= each.until_s]

    def _ease(self, conflict: Conflict) -> bool:
        """By moving either train. Failing that, by moving one to where a third makes way."""
        options = self._options(conflict)
        if options and options[0][0] < (0, 0.0):
            self._put(options[0][1])
            return True
        for (count, _), moved in options:
            if count > 0:
                break
            before = {x.other.name for each in moved for x in self._present(self._old(each))}
            fresh = [x for each in moved for x in self._present(each)]
            if len(fresh := [x for x in fresh if x.other.name not in before]) != 1:
                continue
            known, old = self._known, self._put(moved)
            if (more := self._options(fresh[0], own=False)) and count + more[0][0][0] < 0:
                self._put(more[0][1])
                return True
            self._put(old)
            self._known = known
        return False

    def _options(self, conflict: Conflict, own: bool = True) -> list[tuple[_Cost, list[Planned]]]:
        """Each with what it adds to the cost. The best is first; of equals, the least delaying."""
        sides = [conflict] if own else []
        if not conflict.other.closure and self._has_choice(self.trains[conflict.other.name]):
            sides += self._meanwhile(self.trains[conflict.other.name], conflict.train, conflict)
        found = []
        for side in sides:
            for moved in self._moves(self.trains[side.train], side.near_m, side.far_m):
                old = list(map(self._old, moved))
                (count, for_s), (was, was_s) = self._cost(moved), self._cost(old)
                lost = [new - then for new, then in zip(_loss(moved), _loss(old), strict=True)]
                found.append(((count - was, for_s - was_s), lost, moved))
        found.sort(key=lambda each: each[:2])
        return [(cost, moved) for cost, _, moved in found]

    def _has_choice(self, planned: Planned) -> bool:
        return bool(planned.trip.formed_by or self.choices(planned.trip).deviations(planned.route))

    def _old(self, planned: Planned) -> Planned:
        return self.trains[planned.trip.name]

    def _cost(self, some: Sequence[Planned]) -> _Cost:
        found = [x for planned in some for x in self._present(planned)]
        return len(found), sum(each.overlap_s for each in found)

    def _present(self, planned: Planned) -> list[Conflict]:
        """A train with many conflicts is tried on the same route for each of them."""
        key = planned.trip.name, planned.timed.alone, planned.timed.start_s
        if key not in self._known:
            self._known[key] = self.conflicts_of(planned)
        return self._known[key]

    def _moves(self, planned: Planned, near_m: float, far_m: float) -> Iterator[list[Planned]]:
        """Other routes over a stretch, each with what it changes for the trains that it forms."""
        trip, former = planned.trip, self.former(planned.trip)
        choices = self.choices(trip, former.route.arrival if former else None)
        for route, from_m, to_m in choices.deviations(planned.route):
            from_m -= route.length_m * (from_m == 0)
            if from_m <= far_m + _NEAR_M and near_m - _NEAR_M <= to_m:
                with suppress(CannotRunError, NoRouteError):
                    yield list(self._carried_on(self.planned(trip, route, former)))
        if former and near_m <= _NEAR_M:
            # It stands where the train that forms it has brought it.
            yield from self._moves(former, former.timed.path.length_m, former.timed.path.length_m)

    def _carried_on(self, new: Planned) -> Iterator[Planned]:
        yield new
        while formed := self.trains.get(new.trip.forms or ""):
            old, arrival = self._old(new), new.route.arrival
            if (arrival, new.timed.run.to_s) == (old.route.arrival, old.timed.run.to_s):
                return
            require_at_origin(formed.trip.waypoints, arrival)
            route = self.choices(formed.trip, arrival).nearest(formed.route)
            yield (new := self.planned(formed.trip, route, new))

    def _put(self, some: Sequence[Planned]) -> list[Planned]:
        """Returns those that they replace."""
        old, self._known = list(map(self._old, some)), {}
        for before, planned in zip(old, some, strict=True):
            self.reservations.remove(before.holder)
            self.reservations.add(planned.holder)
            self.trains[planned.trip.name] = planned
            self._moved.add(planned.trip.name)
        return old


def _loss(some: Sequence[Planned]) -> tuple[float, float]:
    """Seconds late by the timetable, and seconds in motion, both by the trains' priority."""
    late_s = moving_s = 0.0
    for timed in (each.timed for each in some):
        weight, heads_m = max(timed.trip.priority, 0.5), timed.alone.run.run_m
        late_s += weight * sum(max(round(x.actual_s - x.planned_s), 0) for x in timed.times())
        moving_s += weight * int((heads_m[1:] > heads_m[:-1]).sum())
    return late_s, moving_s

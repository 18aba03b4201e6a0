"""The places where one more train could stand, and its runs from one of them to another.

Each such leg begins and ends at rest. So it can be driven once, and then tried at any time.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.dispatcher.rehearsal.stand_ins import CannotRunError
from agents.trip import Stop, Trip
from physics.blocking.pieces import BlockingTime, blocking_times
from physics.network.graph import FOULING_M
from physics.network.path import Path
from physics.network.routing import Step
from railagents.running.lone_runs import LoneRuns
from railagents.studies.timetabling.plan import Plan
from railagents.studies.timetabling.reservations import Span, spans
from railagents.studies.timetabling.routes import Route

ORIGIN = -1
# A trial stands this long at each end of its leg, to tell that leg's blocking times from the rest.
_APART_S = 1200.0


class Stand(NamedTuple):
    step: Step
    at_m: float
    """The head's position on the step's line."""
    call: int
    """The number of the train's last call that is made by then."""
    own: bool = True
    """It is the origin, a call or the destination. Elsewhere the train would only wait."""
    station: str | None = None
    """For a wait, if it is at a platform."""

    def run_m(self, route: Route) -> float:
        start_m = route.starts_m[route.steps.index(self.step)]
        return round(start_m + abs(self.at_m - self.step.from_m), 6)


class Leg(NamedTuple):
    start: Stand
    end: Stand
    steps: tuple[Step, ...]
    taken_s: int
    moving: list[Span]
    """Counted from its departure."""
    standing: list[Span]
    """What it holds at the end, as for an instant at time 0."""
    aside: int
    """How many of its steps are off the fastest route."""


def with_waits(trip: Trip, route: Route, waits: Iterable[Stand]) -> tuple[Trip, Path, list[float]]:
    """The trip with a call at each wait, its path, and where all its calls are."""
    stops = [*zip(route.path.stops_m, trip.stops, strict=True)]
    stops += ((x.run_m(route), Stop(x.station or x.step.edge.track.name, 0.0)) for x in waits)
    stops.sort(key=lambda each: each[0])
    stops_m = [at_m for at_m, _ in stops]
    path = replace(route.path, stops_m=tuple(stops_m))
    return replace(trip, stops=tuple(stop for _, stop in stops)), path, stops_m


class Legs:
    def __init__(self, plan: Plan, trip: Trip, runs: LoneRuns) -> None:
        """The trip has no times. Raises `CannotRunError` if it stalls on its fastest route."""
        self._plan, self.trip, self._runs = plan, trip, runs
        self.choices = plan.choices(trip)
        self._fastest = set(self.choices.fastest.steps)
        self.stands = list(self._stands())
        """Each before those that can be reached from it."""
        self.fastest_s = math.ceil(runs.of(trip, self.choices.fastest.path).arrive_s)
        self._known: dict[tuple[Stand, bool], list[Leg]] = {}

    def is_end(self, stand: Stand) -> bool:
        return stand.call == len(self.trip.stops)

    def dwell_s(self, stand: Stand) -> int:
        at_call = stand.own and not self.is_end(stand)
        return math.ceil(self.trip.stops[stand.call].dwell_s) if at_call else 0

    def leaving(self, start: Stand, to_wait: bool) -> list[Leg]:
        """To the train's next call, or else to the places before that where it could wait."""
        if (start, to_wait) not in self._known:
            later = self.stands[self.stands.index(start) + 1 :]
            call = start.call + (not to_wait)
            ends = (x for x in later if x.own != to_wait and x.call == call)
            self._known[start, to_wait] = [x for end in ends for x in self._between(start, end)]
        return self._known[start, to_wait]

    def _between(self, start: Stand, end: Stand) -> Iterator[Leg]:
        choices = self.choices
        if not (usual := choices.through(choices.fastest, start.step, end.step)):
            return
        routes = [usual]
        if start.own and end.own:
            # Through a loop without stopping, as round a train that stands on the main track.
            near_m, far_m = start.run_m(usual), end.run_m(usual)
            others = choices.deviations(usual)
            routes += (x.route for x in others if near_m < x.near_m and x.far_m < far_m)
        for route in routes:
            with suppress(CannotRunError):
                yield self._driven(start, end, route)

    def _driven(self, start: Stand, end: Stand, route: Route) -> Leg:
        trip, path, stops_m = with_waits(self.trip, route, (x for x in (start, end) if not x.own))
        first = None if start.call == ORIGIN and start.own else stops_m.index(start.run_m(route))
        last = None if self.is_end(end) else stops_m.index(end.run_m(route))
        stops = [
            replace(x, dwell_s=_APART_S * (n in (first, last))) for n, x in enumerate(trip.stops)
        ]
        if first is not None:
            # On a whole second, as it will be timetabled.
            stops[first] = replace(stops[first], depart_s=2 * (self.fastest_s + _APART_S))
        timed = self._runs.of(replace(trip, stops=tuple(stops)), path)
        alone = timed.alone
        depart_s = 0 if first is None else math.ceil(list(timed.calls_s())[first][1])
        arrive_s = math.ceil(alone.arrivals_s[-1 if last is None else last])
        since_s = -math.inf if first is None else depart_s - _APART_S / 2
        until_s = math.inf if last is None else arrive_s + _APART_S / 2
        near_m = -math.inf if first is None else stops_m[first]
        pieces = self._plan.pieces(path, route.length_m, False, False)
        whole = blocking_times((x for x in pieces if x.claim.free_m >= near_m), alone.run)
        steps = route.steps[route.steps.index(start.step) : route.steps.index(end.step) + 1]
        return Leg(
            start,
            end,
            steps,
            arrive_s - depart_s,
            spans(_part(whole, (since_s, depart_s), (until_s, arrive_s))),
            spans(_part(whole, (until_s, until_s), (until_s, until_s)) if last is not None else ()),
            sum(step not in self._fastest for step in steps),
        )

    def _stands(self) -> Iterator[Stand]:
        routes = [x.route for x in self.choices.deviations(self.choices.fastest)]
        used = {x.track for own in self._plan.trains.values() for x in own.timed.path.ahead}
        # On its own track a wait helps only if another train can go by on the one beside it.
        passed = {
            step
            for route in routes
            if any(x.edge.track.name in used for x in set(route.steps) - self._fastest)
            for step in self._fastest - set(route.steps)
        }
        yield from (Stand(step, step.from_m, ORIGIN) for step in self.choices.firsts)
        for step in self.choices.steps:
            yield from (Stand(step, at_m, call) for call, at_m in step.stops)
            aside = step not in self._fastest or step in passed
            if aside and not step.stops and (stand := self._waiting_place(step)):
                yield stand

    def _waiting_place(self, step: Step) -> Stand | None:
        """Clear of the switch ahead; at a platform, if the train fits one and is clear behind."""
        network, edge, length_m = self._plan.scenario.network, step.edge, self.trip.consist.length_m
        track, gate_m = edge.track, edge.length_m - FOULING_M
        ends_loop = track.beside and edge.to_m in (track.from_m, track.to_m)
        fits = gate_m - length_m >= FOULING_M and edge.end in network.switches
        if not (fits or ends_loop) or gate_m <= edge.to_run_m(step.from_m) + FOULING_M:
            return None
        for name, platforms in network.stations.items():
            long = (x for x in platforms if not 0 < x.to_m - x.from_m < length_m)
            for at, mark_m in network.marks(x for x in long if x.track == track.name):
                clear = length_m + FOULING_M <= edge.to_run_m(mark_m) <= gate_m
                if at is edge and clear and mark_m * edge.direction > step.from_m * edge.direction:
                    return Stand(step, mark_m, step.called - 1, False, name)
        return Stand(step, round(edge.from_m + edge.direction * gate_m, 6), step.called - 1, False)


def _part(
    whole: Sequence[BlockingTime], since: tuple[float, float], until: tuple[float, float]
) -> Iterator[BlockingTime]:
    """What is blocked between two times. Each comes with the time that takes the place of any
    beyond it, and the result counts from the first of those."""
    (since_s, start_s), (until_s, end_s) = since, until
    for piece, from_s, to_s, free_s in whole:
        if from_s.min() <= until_s and max(free_s, to_s.max()) >= since_s:
            later, over = from_s > until_s, to_s < since_s
            from_s = np.where(later, np.inf, np.where(from_s < since_s, start_s, from_s))
            to_s = np.where(later | over, -np.inf, np.where(to_s > until_s, end_s, to_s))
            free_s = end_s if free_s > until_s else free_s
            yield BlockingTime(piece, from_s - start_s, to_s - start_s, free_s - start_s)

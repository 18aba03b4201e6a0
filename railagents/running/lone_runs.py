"""Each train's run with the railway to itself, as planned: without what nobody can foresee."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agents.dispatcher.rehearsal.stand_ins import CannotRunError, StandIn
from agents.role import CannotGoOnError
from agents.train.journey import Journey
from agents.train.notices import heed
from agents.trip import Trip
from physics.blocking.times import Run
from physics.network.graph import Network
from physics.network.path import Path
from physics.planning.knowledge import RouteKnowledge
from protocols.section import Notice
from railagents.readers import limits
from railagents.scenario import events
from railagents.scenario.model import Scenario

_FORESEEN = (events.SpeedRestriction, events.AdhesionChange, events.Closure)
# These draw nothing at random, so like trains make like runs.
_REPEATABLE = ("fastest", "eco")
_AT_A_TIME_S = 4096


@dataclass(frozen=True, eq=False)
class LoneRun:
    """Times count from its coming onto the line, so that like trains can share one."""

    path: Path
    run: Run
    arrivals_s: tuple[float, ...]
    """At each call, and at the end of the trip."""
    charge_percent: float | None
    """At the end."""


class Time(NamedTuple):
    """One of the timetable's."""

    run_m: float
    planned_s: float
    actual_s: float
    station: str | None = None
    """None at the ends of the trip."""


@dataclass(frozen=True, eq=False)
class TimedRun:
    trip: Trip
    start_s: int
    """A train that another forms is on the line from that one's arrival."""
    alone: LoneRun

    @property
    def path(self) -> Path:
        return self.alone.path

    @property
    def run(self) -> Run:
        return self.alone.run.later(self.start_s)

    @property
    def depart_s(self) -> float:
        return max(self.start_s - 1 + self.trip.turn_s, self.trip.depart_s, self.start_s)

    @property
    def arrive_s(self) -> float:
        return self.start_s + self.alone.arrivals_s[-1]

    def calls_s(self) -> Iterator[tuple[float, float]]:
        """When it arrives at each call on the way, and when it leaves."""
        for stop, since_s in zip(self.trip.stops, self.alone.arrivals_s, strict=False):
            arrive_s = self.start_s + since_s
            yield arrive_s, max(arrive_s + stop.dwell_s, stop.depart_s or 0.0)

    def times(self) -> list[Time]:
        """In order, from its departure."""
        trip, path, depart_s = self.trip, self.path, self.depart_s
        found = [Time(0.0, depart_s if trip.leaves_when_turned else trip.depart_s, depart_s)]
        for stop, at_m, made_s in zip(trip.stops, path.stops_m, self.calls_s(), strict=True):
            given = zip((stop.arrive_s, stop.depart_s), made_s, strict=True)
            found += (Time(at_m, due_s, x, stop.station) for due_s, x in given if due_s is not None)
        found += (Time(m, x.pass_s, self.passes_s(m), x.station) for m, x in trip.passings_on(path))
        if trip.arrive_by_s is not None:
            found.append(Time(path.length_m, trip.arrive_by_s, self.arrive_s))
        return sorted(found, key=lambda each: each.run_m)

    def passes_s(self, run_m: float) -> float:
        heads_m = self.alone.run.run_m
        rows = np.arange(-1, 1) + max(min(int(heads_m.searchsorted(run_m)), len(heads_m) - 1), 1)
        return self.start_s + float(np.interp(run_m, heads_m[rows], rows))


def as_planned(scenario: Scenario) -> Scenario:
    """Restrictions, adhesion and closures are known beforehand. Delays and faults are not."""
    trains = (
        x.model_copy(update={"dwell_jitter_percent": 0.0}) if x.dwell_jitter_percent else x
        for x in scenario.trains
    )
    known = tuple(each for each in scenario.events if isinstance(each, _FORESEEN))
    return scenario.model_copy(
        update={"trains": tuple(trains), "events": known, "disturbances": None}
    )


class LoneRuns:
    def __init__(self, network: Network, notices: Sequence[tuple[float, Notice]]) -> None:
        self._network, self._notices, self._knowledge = network, notices, RouteKnowledge()
        self._known: dict[Hashable, LoneRun] = {}

    def of(self, trip: Trip, path: Path, former: TimedRun | None = None) -> TimedRun:
        """Raises `CannotRunError` if the train stalls, or its driver gives up."""
        start_s = int(former.run.to_s) + 1 if former else math.ceil(trip.depart_s)
        charge = former.alone.charge_percent if former and former.trip.charges else None
        key = self._key(trip, path, start_s, charge)
        if (alone := self._known.get(key)) is None:
            alone = self._known[key] = self._drive(replace(trip, path=path), start_s, charge)
        return TimedRun(trip, start_s, alone)

    def _key(self, trip: Trip, path: Path, start_s: int, charge: float | None) -> Hashable:
        timeless = all(at_s == 0 and x.until_s is None for at_s, x in self._notices)
        alike = timeless and trip.driver in _REPEATABLE and not trip.charges
        since = replace(
            trip.later(-start_s),
            name="" if alike else f"{trip.name} {start_s}",
            path=path,
            depart_s=max(trip.depart_s - start_s, 0.0),
            formed_by=trip.formed_by and "another",
            forms=None,
            charges=None,
            driver_options=repr(trip.driver_options),  # type: ignore[arg-type]
        )
        return since, charge

    def _drive(self, trip: Trip, start_s: int, charge: float | None) -> LoneRun:
        try:
            journey = Journey(trip, self._network, self._knowledge)
        except CannotGoOnError as error:
            raise CannotRunError(str(error)) from None
        for at_s, notice in self._notices:
            heed(journey, self._network, at_s, notice)
        if charge is not None:
            journey.take_charge(charge)
        if trip.formed_by:
            journey.form(start_s)
        journey.catch_up(start_s)
        stand_in, cab = StandIn(journey, 0.0, lambda _: None), journey.cab
        while not stand_in.driven:
            if cab.time_s > start_s + limits.TIME_S:
                raise CannotRunError(f'train "{trip.name}" does not arrive')
            stand_in.run(np.full(_AT_A_TIME_S, trip.path.length_m), _AT_A_TIME_S)
        arrivals_s = *(x.time_s for x in cab.remarks if x.kind == "call"), journey.arrived_s or 0.0
        return LoneRun(
            trip.path,
            stand_in.driven.run.later(-start_s),
            tuple(each - start_s for each in arrivals_s),
            cab.charge_percent,
        )


def chains(all_trips: Sequence[Trip]) -> Iterator[list[Trip]]:
    """Each train that appears, with those that it becomes."""
    by_name = {trip.name: trip for trip in all_trips}
    for first in (trip for trip in all_trips if not trip.formed_by):
        chain = [first]
        while forms := chain[-1].forms:
            chain.append(by_name[forms])
        yield chain

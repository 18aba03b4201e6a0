"""What could have held a train up between two times, that nobody could foresee at the first."""

import math
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from agents.train.drivers import BUILT_IN
from railagents.results.audit.itinerary import calling_m
from railagents.results.audit.layout import FOULING_M, Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.route import Route
from railagents.results.audit.spans import Spans
from railagents.results.audit.violations import AT_MARK_M
from railagents.scenario import events
from railagents.scenario.model import Disturbances, Scenario


class Unforeseen:
    def __init__(self, scenario: Scenario, layout: Layout, trains: list[Passage]) -> None:
        self._scenario, self._layout, self._trains = scenario, layout, trains
        self._shared = cache(self._tracks_and_junctions)

    def cause(self, train: Passage, from_s: float, until_s: float) -> str | None:
        """It may have struck the train itself, or one that it could have had to wait for."""
        involved = self._involved(train, from_s, until_s)
        return next(self._causes(involved, from_s, until_s), None)

    def _involved(self, train: Passage, from_s: float, until_s: float) -> dict[str, Passage]:
        """The trains due or under way then that share its way, those that share theirs, and on."""
        others = [
            each
            for each in self._trains
            if min(each.train.depart_s, each.time_s[0]) <= until_s and each.time_s[-1] >= from_s
        ]
        found, shared = {train.train.name: train}, set(self._shared(train.route))
        while more := [
            each
            for each in others
            if each.train.name not in found and not shared.isdisjoint(self._shared(each.route))
        ]:
            found |= {each.train.name: each for each in more}
            shared.update(*(self._shared(each.route) for each in more))
        return found

    def _causes(self, trains: dict[str, Passage], from_s: float, until_s: float) -> Iterator[str]:
        scenario = self._scenario
        for event in scenario.events:
            if isinstance(event, events.Delay):
                train = trains.get(event.train)
                if train and self._stands(train, event.station, from_s, until_s):
                    yield f'the delay of "{event.train}"'
            elif math.ceil(event.at_s) <= until_s and from_s < event.at_s + (
                event.for_s or math.inf
            ):
                match event:
                    case events.Breakdown() if event.train in trains:
                        yield f'the breakdown of "{event.train}"'
                    case events.RadioLoss() if event.train is None or event.train in trains:
                        yield "a loss of radio"
                    case events.ControllerDown():
                        yield f'the outage of "{event.controller}"'
                    case events.AdhesionChange():
                        yield "a change of adhesion"
                    case events.SpeedRestriction() if any(
                        self._comes_to(each, event, from_s, until_s) for each in trains.values()
                    ):
                        yield "a speed restriction"
        means = scenario.disturbances or Disturbances()
        for name, train in trains.items():
            planned = train.train
            if planned.external or planned.driver not in BUILT_IN:
                yield f'the {"agent" if planned.external else "driver"} of "{name}"'
            calls = {*planned.stops, *(call.station for call in planned.calls or ())}
            disturbed = [*([None] if means.departure_s else ()), *(calls if means.dwell_s else ())]
            if any(self._stands(train, station, from_s, until_s) for station in disturbed):
                yield f'a random delay of "{name}"'
        if scenario.radio.delay_s or scenario.radio.loss_percent:
            yield "the radio"

    def _stands(self, train: Passage, station: str | None, from_s: float, until_s: float) -> bool:
        """At a station, or at its origin, where it may also have yet to appear."""
        stations = self._scenario.network.stations
        places_m = calling_m(train.route, stations[station]) if station else []
        if station is None or station in self._scenario.origins(train.train):
            if from_s < train.time_s[0] and not train.formed:
                return True
            places_m.append(0.0)
        then = (train.motion == 0) & (from_s < train.time_s) & (train.time_s <= until_s)
        return bool((abs(np.subtract.outer(train.along_m[then], places_m)) <= AT_MARK_M).any())

    def _comes_to(
        self, train: Passage, restriction: events.SpeedRestriction, from_s: float, until_s: float
    ) -> bool:
        """Is it between the tail at the first time and the end of authority at the second?"""
        line = self._layout.lines[restriction.line] if restriction.line else 0
        stretch = Spans([(line, restriction.from_m, restriction.to_m, 0)])
        _, near_m, far_m = train.route.over(stretch, train.route.line)
        tail_m = train.along_m[train.row_of(from_s)] - train.consist.length_m
        return bool(((far_m > tail_m) & (near_m < train.front_m[train.row_of(until_s)])).any())

    @cached_property
    def _junctions(self) -> Spans:
        return self._layout.around_junctions(FOULING_M)

    def _tracks_and_junctions(self, route: Route) -> set[str | float]:
        return {*route.legs, *route.through(self._junctions)[0].tolist()}

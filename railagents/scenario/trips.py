"""What each train of a scenario is asked to do, in SI units, with the draws of its seed."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from agents.trip import Passing, Stop, Trip
from physics.blocking.signals import signals_of
from physics.units import KMH
from railagents.scenario.events import Delay
from railagents.scenario.model import Disturbances, Scenario
from railagents.scenario.routes import Working
from railagents.scenario.timetable import workings
from railagents.scenario.trains import TURN_S, Call, Train


def trips(scenario: Scenario) -> list[Trip]:
    """A train's draws depend on the seed and its name alone, so variants share them."""
    consist = cache(scenario.build_consist)
    numbered = list(enumerate(scenario.trains))
    ways = {train.name: way for _, train, way in workings(scenario.network, numbered, consist)}
    formers = {train.forms: train for train in scenario.trains}
    keeping = {x.name for x in scenario.trains if not x.external and consist(x.consist).battery}
    means = scenario.disturbances or Disturbances()
    delays_s: dict[tuple[str, str | None], float] = defaultdict(float)
    for event in scenario.events:
        if isinstance(event, Delay):
            delays_s[event.train, event.station] += event.for_s

    signals = signals_of(scenario.network, scenario.rules)
    marked = cache(signals.with_stopping_marks)
    untimed, stop = cache(lambda station: Call(station=station)), cache(Stop)

    def draws(train: Train, what: str) -> random.Random:
        return random.Random(f"{scenario.seed} {train.name} {what}")

    def stops(train: Train, way: Working) -> Iterator[Stop]:
        # Seeding takes longer than all the rest, so it is left out where nothing is drawn.
        jitter = draws(train, "dwell") if train.dwell_jitter_percent else None
        chance = draws(train, "disturbed dwell") if means.dwell_s else None
        for key in way.calls:
            call = untimed(key) if isinstance(key, str) else (train.calls or ())[key]
            dwell_s = float(train.least_dwell_s(call))
            if jitter:
                dwell_s *= 1 + jitter.uniform(-1, 1) * train.dwell_jitter_percent / 100
            longer_s = chance.expovariate(1.0) * means.dwell_s if chance else 0.0
            late_s = delays_s.pop((train.name, call.station), 0.0)
            yield stop(call.station, dwell_s, call.arrive_s, call.depart_s, longer_s, late_s)

    def passings(train: Train, way: Working) -> Iterator[Passing]:
        for number, point in way.passings:
            call = (train.calls or ())[number]
            yield Passing(call.station, call.times["pass_s"], point)

    def trip(train: Train) -> Trip:
        way, former, late_s = ways[train.name], formers.get(train.name), 0.0
        if means.departure_s:
            late_s += draws(train, "departure").expovariate(1.0) * means.departure_s
        if delays_s:
            at_origin = {None, *scenario.origins(train)}
            late_s += sum(delays_s.pop((train.name, station), 0) for station in at_origin)
        waypoints, path = marked(way.waypoints, way.path)
        return Trip(
            name=train.name,
            consist=consist(train.consist),
            waypoints=waypoints,
            path=path,
            stops=tuple(stops(train, way)),
            depart_s=train.depart_s,
            late_s=late_s,
            arrive_by_s=train.arrive_by_s,
            slack_percent=train.slack_percent,
            max_ms=math.inf if train.max_kmh is None else train.max_kmh * KMH,
            priority=train.priority,
            formed_by=former.name if former else None,
            turn_s=0.0 if former is None else TURN_S if former.turn_s is None else former.turn_s,
            forms=train.forms,
            driver=train.driver,
            driver_options=train.driver_options,
            seed=scenario.seed,
            passings=tuple(passings(train, way)),
            enter_ms=train.enter_kmh * KMH,
            leave_ms=train.leave_kmh * KMH,
            signals=signals if signals.rules.lineside else None,
        )

    made = {train.name: trip(train) for train in scenario.trains}
    return [
        replace(each, charges=made[str(each.forms)]) if {name, each.forms} <= keeping else each
        for name, each in made.items()
    ]

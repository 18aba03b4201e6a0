"""Turns a scenario's line and trains into the agents that play them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from agents.barrier import Barrier
from agents.controller.radio import Blackout, Radio
from agents.controller.role import Controller
from agents.controller.zone import Zone, Zones
from agents.dispatcher.territory import Territory
from agents.environment import ENVIRONMENT, Environment
from agents.monitor import Collector
from agents.record import LineRecord
from agents.role import BARRIER, CONTROLLER, DISPATCHER, TRAIN, Cast, Role, Society
from agents.trip import Trip
from physics.blocking.sections import Closure
from physics.network.graph import Network
from physics.network.path import Stretch
from physics.planning.knowledge import RouteKnowledge
from physics.units import PERCENT
from protocols import section
from railagents.readers import limits
from railagents.scenario import events
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips


def add_line(society: Society, scenario: Scenario, paced: bool) -> Callable[[], Collector]:
    """Add the line's agents; returns what makes the monitor's collector."""
    network, all_trips = scenario.network, trips(scenario)
    notices = list(notices_of(scenario))
    society.add(ENVIRONMENT, ENVIRONMENT, partial(Environment, network=network, notices=notices))
    territory = territory_of(scenario, sorted(all_trips, key=lambda x: (x.depart_s, -x.priority)))
    for zone in _zones(scenario, territory, paced):
        society.add(territory.zones.names[zone.number], CONTROLLER, partial(Controller, zone=zone))
    knowledge = RouteKnowledge()
    for train, trip in zip(scenario.trains, all_trips, strict=True):
        own = partial(_train, trip=trip, network=network, knowledge=knowledge)
        society.add(train.name, TRAIN, None if train.external else own)
    failures_s = defaultdict(list)
    for event in scenario.events:
        if isinstance(event, events.BarrierFailure):
            failures_s[event.crossing].append((event.at_s, event.at_s + event.for_s))
    for crossing in network.level_crossings:
        barrier = partial(Barrier, crossing=crossing, failures_s=failures_s[crossing.name])
        society.add(crossing.name, BARRIER, None if crossing.external else barrier)
    if scenario.trains:
        dispatcher = society.free_name(DISPATCHER)
        society.add(
            dispatcher, DISPATCHER, partial(_dispatcher, territory=territory, knowledge=knowledge)
        )
        society.hosts[dispatcher] = scenario.controllers[0].name
    return partial(LineRecord, all_trips)


def _dispatcher(name: str, cast: Cast, territory: Territory, knowledge: RouteKnowledge) -> Role:
    # Imported here so that a process that does not dispatch goes without numba.
    from agents.dispatcher.role import DispatcherRole

    return DispatcherRole(name, cast, territory, knowledge)


def _train(name: str, cast: Cast, trip: Trip, network: Network, knowledge: RouteKnowledge) -> Role:
    # Imported here so that a process that drives no train goes without numba.
    from agents.train.role import Train

    return Train(name, cast, trip, network, knowledge)


def notices_of(scenario: Scenario) -> Iterator[tuple[float, section.Notice]]:
    for event in scenario.events:
        if isinstance(event, events.Delay):
            continue
        until_s = None if event.for_s is None else event.at_s + event.for_s
        if isinstance(event, events.SpeedRestriction):
            place = event.model_dump(include={"line", "from_m", "to_m", "kmh"})
            yield event.at_s, section.SpeedRestriction(**place, until_s=until_s)
        elif isinstance(event, events.AdhesionChange):
            yield event.at_s, section.Adhesion(coefficient=event.coefficient, until_s=until_s)
        elif isinstance(event, events.Breakdown):
            yield event.at_s, section.Breakdown(train=event.train, until_s=event.at_s + event.for_s)


def closures_of(scenario: Scenario) -> Iterator[Closure]:
    for event in scenario.events:
        if isinstance(event, events.Closure):
            stretch = Stretch(event.track, *event.ends_m(scenario.network.tracks[event.track]))
            yield Closure(stretch, event.at_s, event.at_s + event.for_s)


def territory_of(scenario: Scenario, ranked: list[Trip]) -> Territory:
    radio = Radio(
        seed=scenario.seed,
        delay_s=scenario.radio.delay_s,
        loss=scenario.radio.loss_percent * PERCENT,
        repeat=scenario.radio.repeat_percent * PERCENT,
        blackouts=tuple(
            Blackout(event.at_s, event.at_s + event.for_s, event.train)
            for event in scenario.events
            if isinstance(event, events.RadioLoss)
        ),
    )
    numbers = {
        name: n for n, name in enumerate(dict.fromkeys(c.name for c in scenario.controllers))
    }
    first_line, boundaries = next(iter(scenario.all_lines)), defaultdict(list)
    for each in scenario.controllers:
        boundaries[each.line or first_line].append((each.from_m, numbers[each.name]))
    zones = Zones(tuple(numbers), dict(boundaries))
    rules, closures = scenario.rules, list(closures_of(scenario))
    outside = frozenset(train.name for train in scenario.trains if train.external)
    return Territory(
        scenario.network, rules, zones, radio, ranked, outside, closures, scenario.dispatch
    )


def _zones(scenario: Scenario, territory: Territory, paced: bool) -> Iterator[Zone]:
    zones, trains = territory.zones, tuple(trip.name for trip in territory.trips)
    crossings = tuple((x, zones.at(x.line, x.at_m)) for x in scenario.network.level_crossings)
    for number, name in enumerate(zones.names):
        yield Zone(
            number=number,
            zones=zones,
            trains=trains,
            extent=zones.extent(number, next(iter(scenario.all_lines))),
            rules=territory.rules,
            radio=territory.radio,
            until_s=limits.TIME_S,
            first_come=territory.first_come,
            outages_s=tuple(
                (event.at_s, event.at_s + event.for_s)
                for event in scenario.events
                if isinstance(event, events.ControllerDown) and event.controller == name
            ),
            breakdowns_s=tuple(x.at_s for x in scenario.events if isinstance(x, events.Breakdown)),
            paced=paced,
            level_crossings=crossings,
        )

"""Other timetables for a scenario's trains: with departures spread, or at another volume."""

import random
import statistics
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache
from itertools import cycle, pairwise
from typing import Any

from railagents.scenario.events import AdhesionChange, SpeedRestriction
from railagents.scenario.model import Disturbances, Scenario
from railagents.scenario.timetable import workings
from railagents.scenario.trains import TURN_S, Call, Train
from railagents.studies.termini import Termini

Chain = tuple[Train, ...]
"""Trains of which each forms the next."""

_MOST_SPREAD_S = 3600.0
# A train that stands this much longer than its turn needs is taken to have gone to a siding. At a
# dead end there is none, and it is taken to stand for no longer.
_LAYOVER_S = 900.0
_SHORT_PATTERN, _LONGEST_PATTERN = 24, 96


def chains(scenario: Scenario) -> Iterator[Chain]:
    by_name = {train.name: train for train in scenario.trains}
    formed = {train.forms for train in scenario.trains}
    for train in scenario.trains:
        if train.name not in formed:
            chain = [train]
            while chain[-1].forms is not None:
                chain.append(by_name[chain[-1].forms])
            yield tuple(chain)


def least_trips_s(scenario: Scenario) -> dict[str, float]:
    """By train: at the limits, with its dwells."""
    numbered = list(enumerate(scenario.trains))
    found = workings(scenario.network, numbered, cache(scenario.build_consist))
    return {train.name: way.least_s + len(way.calls) * train.dwell_s for _, train, way in found}


def termini(scenario: Scenario) -> Termini:
    return Termini(scenario, least_trips_s(scenario))


def usual_spread_s(scenario: Scenario) -> float:
    """The usual time between trains on one route, or else half a trip; an hour at most."""
    gaps_s = [b - a for times_s in _departures_s(scenario) for a, b in pairwise(times_s) if b > a]
    usual_s = statistics.median(gaps_s) if gaps_s else max(least_trips_s(scenario).values()) / 2
    return float(round(min(usual_s, _MOST_SPREAD_S)))


def spread(scenario: Scenario, seed: int, spread_s: float) -> Scenario:
    """Each chain is timetabled up to that much later, by a draw from the seed and its name."""
    moved: dict[str, Train] = {}
    for chain in chains(scenario):
        by_s = round(random.Random(f"{seed} {chain[0].name} spread").random() * spread_s)
        moved |= {train.name: train.later(by_s) for train in chain}
    trains = tuple(moved[train.name] for train in scenario.trains)
    return scenario.model_copy(update={"trains": trains, "seed": seed})


def own_per_hour(scenario: Scenario) -> float | None:
    """The timetable's mean volume. It has none unless some route is run at two times."""
    spans_s = (
        (times_s[-1] - times_s[0]) * len(times_s) / (len(times_s) - 1)
        for times_s in _departures_s(scenario)
        if len(times_s) > 1
    )
    if period_s := max(spans_s, default=0.0):
        # Routes that run at different times of day do not add up. Those a trip apart do.
        times_s = [train.depart_s for train in scenario.trains]
        apart_s = max(times_s) - min(times_s) - max(least_trips_s(scenario).values())
        period_s = max(period_s, apart_s)
    return 3600 * len(scenario.trains) / period_s if period_s else None


class Mix:
    """A scenario's trains as a pattern that can be repeated at any volume.

    The pattern is of rounds: chains that are cut where they would begin to repeat themselves.
    The turn at a cut is lost, so in a `turned` mix each round begins with its second train.
    """

    def __init__(self, scenario: Scenario, turned: bool = False) -> None:
        self._own_chains = list(chains(scenario))
        formed, self.turns = termini(scenario).turned()
        """The stations where trains are taken to turn back, though the scenario does not say so."""
        ends = termini(formed)
        rounds = sorted(_rounds(formed, ends), key=lambda each: each[0][0].depart_s)
        numbers: dict[Hashable, int] = {}
        order = [numbers.setdefault(tuple(map(kind_of, x)), len(numbers)) for x, _ in rounds]
        # The earliest of each kind stands for it.
        latest_first = list(zip(order, rounds, strict=True))[::-1]
        kinds = {number: own for number, (own, _) in latest_first}
        for number, (own, following) in latest_first if turned else ():
            if own[1:] and following and kind_of(following) == kind_of(own[0]):
                kinds[number] = (*own[1:], following)
        self.pattern = _pattern(order)
        self.rounds = {number: kinds[number] for number in self.pattern}
        """By the numbers that the pattern is made of."""
        goes_on = {number: following for number, (_, following) in latest_first}
        last = (each[-1] for number, each in self.rounds.items() if not goes_on[number])
        self.exits = list(dict.fromkeys(map(ends.station, last)))
        """The stations where trains leave the line. None stands for any other place."""
        self.left_out = len(kinds) - len(self.rounds)
        self.trains_a_round = statistics.fmean(len(kinds[number]) for number in self.pattern)
        lasting = (
            event
            for event in scenario.events
            if isinstance(event, SpeedRestriction | AdhesionChange) and event.for_s is None
        )
        events = tuple(event.model_copy(update={"at_s": 0.0}) for event in lasting)
        self.scenario = scenario.model_copy(update={"events": events, "yard": None})

    @property
    def origins(self) -> int:
        return len({_route(each[0])[:2] for each in self.rounds.values()})

    @property
    def all_return(self) -> bool:
        """Whether every round ends where it began, so that no long convoy can go one way."""
        ends = ((_route(each[0])[:2], _route(each[-1])[2:]) for each in self.rounds.values())
        return all(origin == destination for origin, destination in ends)

    def whole_patterns(self, least: float) -> list[int]:
        """At least this many rounds."""
        return self.pattern * int(-(-least // len(self.pattern)))

    def alone(self, number: int) -> Scenario:
        return self._with([self.rounds[number]], [0.0], disturbances=None)

    def at_once(self, order: Sequence[int]) -> Scenario:
        """All are due at 0, and wait for no time at a call."""
        dwell_s = (self.scenario.disturbances or Disturbances()).dwell_s
        rounds = (tuple(map(_untimed, self.rounds[number])) for number in order)
        return self._with(rounds, cycle([0.0]), disturbances=Disturbances(dwell_s=dwell_s))

    def timetabled(self, order: Sequence[int], every_s: float, seed: int) -> Scenario:
        """Each round leaves at any time up to that of the next from its origin."""
        draws = random.Random(f"{seed} slots")
        times_s = (round((n + draws.random() * self.origins) * every_s) for n in range(len(order)))
        return self._with(map(self.rounds.__getitem__, order), times_s, seed=seed)

    def own(self, copies: int, every_s: float, seed: int) -> Scenario:
        """The scenario's timetable, so many times over."""
        if copies == 1:
            return self.scenario.model_copy(update={"seed": seed})
        times_s = (x[0].depart_s + n * every_s for n in range(copies) for x in self._own_chains)
        return self._with(self._own_chains * copies, times_s, seed=seed)

    def _with(self, rounds: Iterable[Chain], times_s: Iterable[float], **keys: Any) -> Scenario:
        trains = []
        for number, (each, time_s) in enumerate(zip(rounds, times_s, strict=False), 1):
            names = [f"{number}.{n} {x.service or x.name}"[:100] for n, x in enumerate(each, 1)]
            for train, name, forms in zip(each, names, [*names[1:], None], strict=True):
                moved = train.later(time_s - min(each[0].depart_s, train.depart_s))
                trains.append(moved.model_copy(update={"name": name, "forms": forms}))
        return self.scenario.model_copy(update={"trains": tuple(trains), **keys})


def _route(train: Train) -> tuple[Hashable, ...]:
    return train.from_, train.from_m, train.to, train.to_m


def kind_of(train: Train) -> Hashable:
    calls = tuple((x.station, x.track) for x in train.calls or () if x.pass_s is None)
    manner = train.consist, train.max_kmh, train.dwell_s, train.driver, train.priority
    return _route(train), train.via, train.stops, calls, manner


def _departures_s(scenario: Scenario) -> list[list[float]]:
    by_route = defaultdict(list)
    for train in scenario.trains:
        by_route[_route(train)].append(train.depart_s)
    return [sorted(each) for each in by_route.values()]


def _rounds(scenario: Scenario, ends: Termini) -> Iterator[tuple[Chain, Train | None]]:
    """Each with the train that its last one goes straight on as."""
    for chain in chains(scenario):
        found, sooner_s = [chain[0]], 0.0
        for former, train in pairwise(chain):
            turn_s = TURN_S if former.turn_s is None else former.turn_s
            rest_s = max(round(train.depart_s - ends.due_s(former) - turn_s - _LAYOVER_S), 0)
            sooner_s += rest_s
            following = train.later(-sooner_s) if not rest_s or ends.is_dead_end(former) else None
            if following and _route(train) not in map(_route, found):
                found.append(following)
            else:
                yield tuple(found), following
                found, sooner_s = [train], 0.0
        yield tuple(found), None


def _pattern(order: list[int]) -> list[int]:
    """The order's own period if that is short. Else the kinds evenly mixed, in proportion."""
    for size in range(1, min(len(order), _SHORT_PATTERN) + 1):
        if order[:size] * (len(order) // size) == order:
            return order[:size]
    counts = Counter(order)
    size = min(max(_SHORT_PATTERN, 2 * len(counts)), len(order), _LONGEST_PATTERN)
    turns = sorted(((n + 0.5) / count, kind) for kind, count in counts.items() for n in range(size))
    shares = Counter(kind for _, kind in turns[:size])
    turns = sorted(
        ((n + 0.5) / count, kind) for kind, count in shares.items() for n in range(count)
    )
    return [kind for _, kind in turns]


def _untimed(train: Train) -> Train:
    def untimed(call: Call) -> Call:
        return Call(station=call.station, track=call.track, dwell_s=train.least_dwell_s(call))

    calls = train.calls and tuple(untimed(x) for x in train.calls if x.pass_s is None)
    keys: dict[str, Any] = {"depart_s": 0.0, "arrive_by_s": None, "calls": calls}
    # A late `eco` train drives flat out anyway, and this spares its plans.
    keys |= {"driver": "fastest", "driver_options": {}} if train.driver == "eco" else {}
    return train.model_copy(update=keys)

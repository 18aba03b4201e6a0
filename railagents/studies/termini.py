"""Where trips end, and the turn-backs that a timetable implies at a dead end."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise

from physics.network.graph import Platform
from physics.network.path import Path
from railagents.errors import InputError
from railagents.scenario.loading import load
from railagents.scenario.model import Scenario
from railagents.scenario.overrides import editable
from railagents.scenario.trains import TURN_S, Train
from railagents.scenario.trips import trips

Place = tuple[str, Platform]
"""A station's name, and one of its platforms."""


class Termini:
    def __init__(self, scenario: Scenario, trips_s: Mapping[str, float]) -> None:
        self._scenario, self._trips_s = scenario, trips_s
        self._trips = {trip.name: trip for trip in trips(scenario)}
        paths = {trip.path for trip in self._trips.values()}
        self._stretches = {stretch for path in paths for stretch in path.ahead}
        self._starts = {x: self._place(x.ahead[0].track, x.ahead[0].from_m) for x in paths}
        self._ends = {x: self._place(x.ahead[-1].track, x.ahead[-1].to_m) for x in paths}
        self._dead = {path for path in paths if self._leads_no_further(path)}

    def station(self, train: Train) -> str | None:
        """Where it ends."""
        place = self._ends[self._trips[train.name].path]
        return place and place[0]

    def is_dead_end(self, train: Train) -> bool:
        """It could leave the place where it ends only by the way that it came."""
        return self._trips[train.name].path in self._dead

    def due_s(self, train: Train) -> float:
        return train.arrive_by_s or train.depart_s + self._trips_s[train.name]

    def turned(self) -> tuple[Scenario, list[str]]:
        """With `forms` at each dead-end platform that trains enter and leave by turns, and where.

        A station that is a point is left alone: it stands for a yard, or for the edge of the model.
        """
        arrivals, departures = defaultdict(list), defaultdict(list)
        for train in self._scenario.trains:
            path = self._trips[train.name].path
            departures[self._starts[path]].append(train)
            if path in self._dead and (end := self._ends[path]) and end[1].from_m < end[1].to_m:
                arrivals[end].append(train)
        scenario, stations = self._scenario, list[str]()
        for place, arriving in arrivals.items():
            if formers := {x.name: x for x in self._formers(arriving, departures[place])}:
                trains = tuple(formers.get(train.name, train) for train in scenario.trains)
                formed = scenario.model_copy(update={"trains": trains})
                # The train that leaves may have no route from where the other stands.
                with suppress(InputError):
                    load(editable(formed, "scenario"))
                    scenario, stations = formed, [*stations, place[0]]
        return scenario, list(dict.fromkeys(stations))

    def _formers(self, arriving: list[Train], leaving: list[Train]) -> Iterator[Train]:
        moves = [(self.due_s(x), False, x) for x in arriving]
        moves += [(x.depart_s, True, x) for x in leaving]
        pairs = list(pairwise(sorted(moves, key=lambda move: move[:2])))
        if any(one[1] == other[1] for one, other in pairs):
            return
        for (arrive_s, leaves, former), (depart_s, _, train) in pairs:
            before, after = self._trips[former.name], self._trips[train.name]
            free = not (leaves or before.forms or after.formed_by)
            if free and before.consist.length_m == after.consist.length_m:
                turn_s = TURN_S if former.turn_s is None else former.turn_s
                keys = {"forms": train.name, "turn_s": min(turn_s, depart_s - arrive_s)}
                yield former.model_copy(update=keys)

    def _place(self, track: str, at_m: float) -> Place | None:
        for name, platforms in self._scenario.network.stations.items():
            for each in platforms:
                if each.track == track and each.from_m <= at_m <= each.to_m:
                    return name, each
        return None

    def _leads_no_further(self, path: Path) -> bool:
        track, _, end_m = last = path.ahead[-1]
        edges = (edge for edge, _ in self._scenario.network.places(track, end_m, last.direction))
        return all(each.beyond for edge in edges for each in edge.onward) and not any(
            each.track == track and any((x - end_m) * last.direction > 0 for x in each[1:])
            for each in self._stretches
        )

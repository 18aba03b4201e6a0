"""Where a loop could be built or lengthened, and the scenario with it."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from agents.train.cab import Cab
from agents.trip import Trip
from physics.momentum import banks
from physics.network.graph import FOULING_M, Edge, Track
from physics.network.path import Stretch
from physics.units import KMH
from railagents.errors import InputError
from railagents.readers.text import quoted
from railagents.scenario.line import Loop
from railagents.scenario.loading import load
from railagents.scenario.model import Scenario
from railagents.scenario.overrides import editable
from railagents.scenario.trips import trips
from railagents.studies.sections import directions
from railagents.studies.traffic import least_trips_s

NEW, EXTEND = "new", "extend"

_KMH = 30.0
# Between a new switch and any other, or a crossing.
_CLEAR_M = 50.0
# Trains whose mean speeds differ by this factor may want to overtake.
_OTHER_PACE = 1.15
_NUDGES = 40


@dataclass(frozen=True)
class Site:
    kind: str
    line: str
    track: str
    """The main one."""
    from_m: float
    to_m: float
    loop: str | None = None
    """That is lengthened."""
    station: str | None = None
    """That is in it."""

    @property
    def middle_m(self) -> float:
        return (self.from_m + self.to_m) / 2


class Sites:
    def __init__(self, scenario: Scenario, length_m: float, kmh: float | None) -> None:
        self.scenario, self._network, self._length_m = scenario, scenario.network, length_m
        self._trips = list({(x.consist, x.path, x.max_ms): x for x in trips(scenario)}.values())
        self._used = directions(self._network, (trip.path for trip in self._trips))
        self._loops = [x for x in self._network.tracks.values() if x.beside]
        speeds = [x.limit_ms / KMH for x in self._loops if x.limit_ms < float("inf")]
        self.kmh = kmh or (round(statistics.median_low(speeds), 3) if speeds else _KMH)
        self.banks = [each for trip in self._trips for each in self._banks(trip)]
        """Where some train could not restart."""
        self.needed_m = sorted(trip.consist.length_m + 2 * FOULING_M for trip in self._trips)
        self.notes: list[str] = []
        self._step_m: dict[Site, float] = {}
        self._called = {stop.station for trip in self._trips for stop in trip.stops}

    def first(self, about: int) -> list[Site]:
        """The loops that are too short, and about so many new ones spaced along the tracks."""
        edges = sorted(self._wanting(), key=lambda edge: -edge.length_m)[:about]
        found = [site for loop in self._loops for site in self._extension(loop)]
        spacing_m = max(sum(edge.length_m for edge in edges) / about, self._length_m)
        for edge in edges:
            # An odd number, so that one is in the middle.
            number = 2 * int(edge.length_m / spacing_m / 2) + 1
            step_m = edge.length_m / (number + 1)
            for middle_m in (edge.from_m + step_m * n for n in range(1, number + 1)):
                found += self._near(edge.track, middle_m, step_m)
        return list(dict.fromkeys(found))

    def around(self, site: Site) -> list[Site]:
        """Halfway from a new loop to those that were tried on either side of it."""
        if (step_m := self._step_m.get(site, 0.0) / 2) < self._length_m / 2:
            return []
        track = self._network.tracks[site.track]
        tried_m = [each.middle_m for each in self._step_m if each.track == site.track]
        return [
            each
            for middle_m in (site.middle_m - step_m, site.middle_m + step_m)
            if all(abs(middle_m - at_m) > step_m / 4 for at_m in tried_m)
            for each in self._near(track, middle_m, step_m)
        ]

    def built(self, site: Site) -> Scenario:
        data = editable(self.scenario, "scenario")
        line = data.get("line") or next(x for x in data["lines"] if x["name"] == site.line)
        ends = {"from_m": site.from_m, "to_m": site.to_m}
        if site.kind == NEW:
            names = (f"New loop {n}" for n in count(1))
            name = next(x for x in names if x not in self._network.tracks)
            track = site.track if line.get("tracks") else None
            line["loops"].append(Loop(name=name, kmh=self.kmh, track=track, **ends))
        for each in (*line["loops"], *line.get("tracks", ())) if site.kind == EXTEND else ():
            if each["name"] == site.loop:
                each |= ends | {key: site.track for key in ("start", "end") if key in each}
        return load(data)

    def _banks(self, trip: Trip) -> Iterator[Stretch]:
        path = trip.path
        cab = Cab(trip, path.line(self._network), [])
        for near_m, far_m, _ in banks(cab.stock, cab.nodes):
            for start_m, each in path.stretches:
                into_m = max(near_m - start_m, 0.0), min(far_m - start_m, each.length_m)
                if into_m[0] < into_m[1]:
                    ends_m = sorted(each.from_m + each.direction * x for x in into_m)
                    yield Stretch(self._network.tracks[each.track].line, *ends_m)

    def _users(self, track: str, from_m: float, to_m: float) -> list[Trip]:
        return [trip for trip in self._trips if trip.path.over([track], from_m, to_m)]

    def _wanting(self) -> list[Edge]:
        """Where trains meet or catch each other up; if that is nowhere, wherever they run."""
        roomy = [
            edge
            for edge in self._used
            if edge.length_m >= self._length_m + 2 * _CLEAR_M
            and not self._is_doubled(edge.track.name, edge.from_m, edge.to_m)
        ]
        trips_s, paces = least_trips_s(self.scenario), defaultdict(list)
        for edge in roomy:
            for trip in self._users(edge.track.name, edge.from_m, edge.to_m):
                paces[edge].append(trips_s[trip.name] / trip.path.length_m)
        return [
            edge
            for edge in roomy
            if len(self._used[edge]) > 1 or max(paces[edge]) > _OTHER_PACE * min(paces[edge])
        ] or roomy

    def _near(self, track: Track, middle_m: float, step_m: float) -> list[Site]:
        """Within half a step: at a station where trains call, or else as near as can be."""
        stations = [
            (sum(each.ends_m) / 2, each.name)
            for each in self.scenario.all_lines[track.line].stations
            if each.name in self._called and abs(sum(each.ends_m) / 2 - middle_m) <= step_m / 2
        ]
        stations.sort(key=lambda each: abs(each[0] - middle_m))
        nudges = sorted(range(-_NUDGES, _NUDGES + 1), key=abs)
        others = [(middle_m + n * step_m / 2 / _NUDGES, None) for n in nudges]
        for at_m, station in (*stations, *others):
            from_m = round(at_m - self._length_m / 2, -1 if station or step_m < 500 else -2)
            site = Site(NEW, track.line, track.name, from_m, from_m + self._length_m, None, station)
            if self._is_free(site) and not self._is_on_a_bank(site):
                self._step_m[site] = step_m
                return [site]
        return []

    def _extension(self, loop: Track) -> list[Site]:
        """If a train that does not fit would then do so: at one end, or else at both."""
        assert loop.beside is not None
        more_m = self._length_m - (loop.to_m - loop.from_m)
        users = (
            x for on in (loop.name, loop.beside) for x in self._users(on, loop.from_m, loop.to_m)
        )
        spare_m = (self._length_m - each.consist.length_m - 2 * FOULING_M for each in users)
        if not any(0 <= each < more_m for each in spare_m):
            return []
        now = Site(EXTEND, loop.line, loop.beside, loop.from_m, loop.to_m, loop.name)
        options = (
            replace(now, from_m=loop.from_m - back_m, to_m=loop.to_m + more_m - back_m)
            for back_m in (0.0, more_m, more_m / 2)
        )
        free = [site for site in options if self._is_free(site)]
        found = [site for site in free if not self._is_on_a_bank(site)]
        if not found:
            cause = "a train could not restart there" if free else "there is no room"
            self.notes.append(f"{quoted(loop.name)} is too short, but was not lengthened: {cause}.")
        return found[:1]

    def _is_free(self, site: Site) -> bool:
        """No switch or crossing is beside the new track, and no platform at a new switch."""
        network, main = self._network, self._network.tracks[site.track]
        taken_m = [at_m for pair in network.crossings for track, at_m in pair if track == main.name]
        taken_m += [edge.to_m for edge in network.edges[main.name][:-1]]
        new_m, switches_m = [(site.from_m, site.to_m)], {site.from_m, site.to_m}
        if old := network.tracks.get(site.loop or ""):
            new_m = [(site.from_m, old.from_m), (old.to_m, site.to_m)]
            taken_m = [x for x in taken_m if not old.from_m <= x <= old.to_m]
            switches_m -= {old.from_m, old.to_m}
        elif self._is_doubled(main.name, site.from_m, site.to_m):
            return False
        platforms_m = [
            (x.from_m - FOULING_M, x.to_m + FOULING_M)
            for each in network.stations.values()
            for x in each
            if x.track == main.name
        ]
        return (
            main.from_m <= site.from_m < site.to_m <= main.to_m
            and not _overlap([(x - _CLEAR_M, x + _CLEAR_M) for x in taken_m], new_m)
            and not _overlap(platforms_m, [(x, x) for x in switches_m])
        )

    def _is_doubled(self, track: str, from_m: float, to_m: float) -> bool:
        loops = self._network.loops.get(track, ())
        return _overlap([(x.from_m, x.to_m) for x in loops], [(from_m, to_m)])

    def _is_on_a_bank(self, site: Site) -> bool:
        banks_m = [(x.from_m, x.to_m) for x in self.banks if x.track == site.line]
        return _overlap(banks_m, [(site.from_m, site.to_m)])

    def require_some_train_fits(self) -> None:
        if self._length_m < self.needed_m[0]:
            raise InputError(
                f"--length-m: no train fits a loop of {self._length_m:,g} m; the shortest needs "
                f"{self.needed_m[0]:,.0f} m and the longest {self.needed_m[-1]:,.0f} m"
            )


def _overlap(some: Iterable[tuple[float, float]], others: Sequence[tuple[float, float]]) -> bool:
    return any(low < to_m and from_m < high for low, high in some for from_m, to_m in others)

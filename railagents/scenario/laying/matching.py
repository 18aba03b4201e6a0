"""The likeliest places for a trip's calls, and the way between them: Viterbi's search on tracks."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from physics.network.geometry import Atlas, Index, distances_m
from physics.network.graph import Edge, Network, Place, Platform
from physics.network.path import Stretch
from physics.track import Floats
from railagents.readers.timetables.fitting import loosely

# How far from a stop its station's platforms may be, those of another name, and a bare track.
NAMED_M, _UNNAMED_M, BESIDE_M = 600.0, 200.0, 150.0
# Costs are in metres of running. These are for each metre from the stop, and for each doubt.
_OFF, _OTHER_NAME_M, _NO_PLATFORM_M, _REVERSAL_M = 2.0, 150.0, 1000.0, 5000.0
# What a metre costs more against the normal direction, away from the shape, and on a slow track.
_WRONG_WAY, _OFF_SHAPE, _SLOW = 2.0, 2.0, 0.3
_ON_SHAPE_M, _SLOW_MS = 60.0, 12.0
# A way is no trip's if it is so many times the straight line or the shape, and so much more.
_WINDING, _LONGER, _MORE_M = 3.0, 1.4, 1500.0


class Stop(NamedTuple):
    name: str
    xy: tuple[float, float]
    length_m: float | None
    shape: int | None
    """Of the way from the stop before; the shape by its number."""


class Berth(NamedTuple):
    station: str
    platform: Platform
    is_new: bool
    """The map has no platform there."""
    cost_m: float


@dataclass(frozen=True)
class Visit:
    berth: Berth
    place: Place
    cost_m: float
    before: "Visit | None" = None
    way: tuple[Stretch, ...] = ()
    """From the call before."""
    reversed: bool = False
    """It left that one the way that it came."""

    def all(self) -> list["Visit"]:
        found = [self]
        while found[-1].before:
            found.append(found[-1].before)
        return found[::-1]


class Matcher:
    """For the trips of one mode, on the tracks that it may use."""

    def __init__(self, network: Network, atlas: Atlas, tracks: Collection[str]) -> None:
        self._network, self._atlas, self._tracks = network, atlas, set(tracks)
        self._platforms: dict[str, list[tuple[str, Platform]]] = defaultdict(list)
        for name, platforms in network.stations.items():
            for each in platforms:
                self._platforms[each.track].append((name, each))
        self._shapes: list[Index] = []
        self._numbers: dict[bytes, int] = {}
        self.berths, self._rate = cache(self._berths), cache(self._cost_of_a_metre)

    def shape(self, xy: Floats) -> int:
        if (number := self._numbers.setdefault(xy.tobytes(), len(self._shapes))) == len(
            self._shapes
        ):
            self._shapes.append(Index([(xy, distances_m(xy))]))
        return number

    def parts(self, stops: Sequence[Stop]) -> Iterator[tuple[int, list[Visit]]]:
        """Each run of stops that the tracks join, with the number of its first."""
        visits: list[Visit] = []
        last = 0
        for number, stop in enumerate(stops):
            berths = self.berths(stop.name, stop.xy)
            onward = self._onward(visits, stops[number - 1], stop, berths) if visits else []
            if visits and not onward:
                yield last, min(visits, key=lambda x: x.cost_m).all()
            if not onward:
                last = number
                onward = [
                    Visit(berth, place, berth.cost_m)
                    for berth in berths
                    for place in self._network.marks([berth.platform])
                ]
            visits = onward
        if visits:
            yield last, min(visits, key=lambda x: x.cost_m).all()

    def _berths(self, name: str, xy: tuple[float, float]) -> list[Berth]:
        near = {k: x for k, x in self._atlas.near(xy, NAMED_M).items() if k in self._tracks}
        found, own = [], loosely(name)
        for track, foot in near.items():
            for station, each in self._platforms[track]:
                [nearest] = self._atlas.xy(track, [min(max(foot.at_m, each.from_m), each.to_m)])
                theirs, off_m = loosely(station), math.dist(nearest, xy)
                is_named = bool(own and theirs) and (own in theirs or theirs in own)
                if off_m <= (NAMED_M if is_named else _UNNAMED_M):
                    doubt_m = 0.0 if own == theirs else _OTHER_NAME_M / (2 if is_named else 1)
                    cost_m = _OFF * off_m / (3 if is_named else 1) + doubt_m
                    found.append(Berth(station, each, False, cost_m))
        best = min(found, key=lambda each: each.cost_m, default=None)
        served = {each.platform.track for each in found}
        for track, foot in near.items():
            extent = self._network.tracks[track]
            at_m = min(max(round(foot.at_m, 2), extent.from_m), extent.to_m)
            if foot.off_m <= BESIDE_M:
                # On a track that has a platform near, a stop of its own is another station.
                station = best.station if best and track not in served else name
                if all(
                    (x.station, x.platform.track) != (station, track) for x in found
                ) and not any(at_m in (x.from_m, x.to_m) for _, x in self._platforms[track]):
                    cost_m = _NO_PLATFORM_M + _OFF * foot.off_m
                    found.append(Berth(station, Platform(track, at_m, at_m), True, cost_m))
        return found

    def _cost_of_a_metre(self, edge: Edge, shape: int | None) -> float:
        track, middle_m = edge.track, (edge.from_m + edge.to_m) / 2
        limit_ms = self._network.lines[track.line, edge.direction].limits_ms.at(middle_m)
        rate = 1 + _WRONG_WAY * edge.wrong_way + _SLOW * (min(limit_ms, track.limit_ms) < _SLOW_MS)
        if shape is None:
            return rate
        points = self._atlas.xy(track.name, np.linspace(edge.from_m, edge.to_m, 5))
        # An edge may go on far beyond the two stops.
        is_on = any(self._shapes[shape].near(each, _ON_SHAPE_M) for each in points[1:-1])
        return rate + _OFF_SHAPE * (not is_on)

    def _onward(
        self, visits: list[Visit], last: Stop, stop: Stop, berths: list[Berth]
    ) -> list[Visit]:
        straight_m = math.dist(last.xy, stop.xy)
        most_m = _MORE_M + _LONGER * (stop.length_m or 0.0)
        if stop.shape is None:
            most_m = max(most_m, _MORE_M + _WINDING * straight_m)
        marks: dict[Edge, list[tuple[float, Berth]]] = defaultdict(list)
        for berth in berths:
            for edge, at_m in self._network.marks([berth.platform]):
                marks[edge].append((at_m, berth))
        tick = count()
        # The cost, a tie-break, the edge and where it is entered, the run so far, and how it came.
        queue: list[tuple[float, int, Edge, float, float, _Trail]] = []
        for visit in visits:
            edge, at_m = visit.place
            queue.append((visit.cost_m, next(tick), edge, at_m, 0.0, _Trail(visit, False)))
            if visit.before:
                back = _Trail(visit, True)
                queue.append(
                    (visit.cost_m + _REVERSAL_M, next(tick), edge.reverse, at_m, 0.0, back)
                )
        heapq.heapify(queue)
        found: dict[tuple[Berth, Place], Visit] = {}
        seen = set()
        while queue and marks:
            cost_m, _, edge, from_m, run_m, trail = heapq.heappop(queue)
            if (key := (edge, from_m, trail.visit.berth.station)) in seen:
                continue
            seen.add(key)
            rate, name = self._rate(edge, stop.shape), edge.track.name
            for at_m, berth in marks.get(edge, ()):
                into_m, place = (at_m - from_m) * edge.direction, Place(edge, at_m)
                total_m, rival = cost_m + rate * into_m + berth.cost_m, found.get((berth, place))
                fits = 0 < into_m <= most_m - run_m and berth.station != trail.visit.berth.station
                if fits and (rival is None or total_m < rival.cost_m):
                    way = (*trail.stretches(), Stretch(name, from_m, at_m))
                    found[berth, place] = Visit(
                        berth, place, total_m, trail.visit, way, trail.reversed
                    )
            rest_m = abs(edge.to_m - from_m)
            longer = _Trail(trail.visit, trail.reversed, Stretch(name, from_m, edge.to_m), trail)
            for each in edge.onward if run_m + rest_m < most_m else ():
                if not each.beyond and each.track.name in self._tracks:
                    entry = each, each.from_m, run_m + rest_m, longer
                    heapq.heappush(queue, (cost_m + rate * rest_m, next(tick), *entry))
        return list(found.values())


class _Trail(NamedTuple):
    visit: Visit
    reversed: bool
    stretch: Stretch | None = None
    before: "_Trail | None" = None

    def stretches(self) -> list[Stretch]:
        found, trail = [], self
        while trail.before and trail.stretch:
            found.append(trail.stretch)
            trail = trail.before
        return found[::-1]


def tracks_for(
    mode: str, network: Network, modes: Mapping[str, Collection[str] | None]
) -> list[str]:
    """`modes` has each line's."""
    own = {
        "rail": {"rail", "narrow_gauge", "light_rail"},
        "metro": {"subway", "light_rail", "monorail"},
        "tram": {"tram", "light_rail", "funicular", "narrow_gauge"},
    }[mode]
    lines = {name for name, each in modes.items() if not each or not own.isdisjoint(each)}
    return [name for name in network.geometry if network.tracks[name].line in lines]

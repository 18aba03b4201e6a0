"""Cuts a feed's trips to the tracks that there are, and keeps each to the way that was found."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from physics.network.geometry import Atlas, Index, distances_m
from physics.network.graph import Network
from physics.network.path import Stretch
from physics.track import Floats
from railagents.errors import InputError
from railagents.readers.text import counted, quoted
from railagents.readers.timetables.model import VIA, Timetable, Trip, some
from railagents.readers.timetables.shapes import degrees_of
from railagents.readers.validation import Fault
from railagents.scenario.coordinates import has_geometry
from railagents.scenario.inference.stock import STOCK, Stock
from railagents.scenario.infrastructure import Infrastructure
from railagents.scenario.laying.matching import BESIDE_M, Berth, Matcher, Stop, Visit, tracks_for
from railagents.scenario.laying.turns import check_turns
from railagents.scenario.network import line_name
from railagents.scenario.routes import working
from railagents.scenario.trains import Train

# Routing may take another track than the one that was found, if it keeps this near to it.
_ALONGSIDE_M = 150.0
_TURN_S = 120.0
# A shorter part of a trip, cut off from the rest, is as likely to be on another line's tracks.
_LEAST_CALLS = 4
_MOST_NAMED, _MOST_LOST = 5, 40

Part = tuple[int, list[Visit]]
"""The number of its first call, and a visit for each."""


class Laying:
    """`data` has the lines, and gains a platform wherever a trip calls at a track without one."""

    def __init__(self, timetable: Timetable, data: dict[str, Any], read: Infrastructure) -> None:
        self._timetable, self._data, self._read = timetable, data, read
        self._atlas = atlas = Atlas(read.network.geometry)
        modes = {line_name(line): line.modes for line in read.all_lines}
        own = dict.fromkeys(trip.mode for trip in timetable.trips)
        self._tracks = {mode: tracks_for(mode, read.network, modes) for mode in own}
        self._matchers = {k: Matcher(read.network, atlas, x) for k, x in self._tracks.items()}
        self._xy = {name: tuple(self._flat(x).tolist()) for name, x in timetable.points.items()}
        self._parts: dict[tuple[str, tuple[Stop, ...]], list[Part]] = {}
        self._shapes: dict[tuple[str, int], int] = {}
        # The names of trips, by what was done to them, and by why they are left out.
        self._told: dict[str, list[str]] = defaultdict(list)
        self._lost: dict[str, list[str]] = defaultdict(list)
        self._shortest_m: dict[str, float] = {}
        """By mode: of the platforms that its trips call at."""
        self.unwired: set[str] = set()
        """The modes whose trips run where there is no wire."""

    def lay(self) -> None:
        timetable, before = self._timetable, len(self._timetable.trips)
        visits = {part: own for trip in timetable.trips for part, own in self._laid(trip)}
        if not visits:
            why = some([f"{some(names, 3)}, as {why}" for why, names in self._lost.items()])
            raise InputError(f"{timetable.source}: no trip can be laid on the tracks: {why}")
        added = self._add_platforms([x.berth for own in visits.values() for x in own])
        network = Infrastructure.of(self._data, timetable.source).network
        self._keep_to_their_ways(network, visits)
        timetable.keep(sorted(visits, key=lambda trip: trip.depart_s))
        laid = before - sum(map(len, self._lost.values()))
        notes = [f"{laid:,} of {counted(before, 'trip')} laid on the tracks"]
        for why, names in self._lost.items():
            notes.append(
                f"{counted(len(names), 'trip')} NOT LAID, as {why}: {some(names, _MOST_LOST)}"
            )
        for what, names in self._told.items():
            notes.append(f"{counted(len(names), 'trip')} {what}: {some(names, _MOST_NAMED)}")
        if added:
            notes.append(
                "where a stop has no platform on its track, trains stop at the nearest point: "
                + some(added, 20)
            )
        timetable.notes = [x for x in timetable.notes if not x.startswith("distances are")] + notes
        check_turns(timetable, network, {x: self.stock(x).length_m for x in self._shortest_m})

    def stock(self, mode: str) -> Stock:
        """The usual train, cut down to the platforms that its trips call at."""
        usual = STOCK[mode]
        return usual.cut_to(
            int(max(min(self._shortest_m[mode], usual.length_m), usual.length_m / 2))
        )

    def _flat(self, points: Floats) -> Floats:
        return self._atlas.plane.xy(degrees_of(points))

    def _stops(self, trip: Trip) -> tuple[Stop, ...]:
        stops = []
        for call in trip.calls:
            length_m, points = call.leg or (None, None)
            if points is not None and (trip.mode, id(points)) not in self._shapes:
                shape = self._matchers[trip.mode].shape(self._flat(points))
                self._shapes[trip.mode, id(points)] = shape
            shape_number = self._shapes.get((trip.mode, id(points)))
            stops.append(Stop(call.station, self._xy[call.station], length_m, shape_number))
        return tuple(stops)

    def _laid(self, trip: Trip) -> Iterator[tuple[Trip, list[Visit]]]:
        """Its parts: it is cut where it leaves the tracks, and where it reverses."""
        name, whole = quoted(trip.name), trip.calls
        trip = replace(trip, calls=[x for x in whole if x.station in self._xy])
        if len(trip.calls) < len(whole):
            self._told["without their calls at stops that have no coordinates"].append(name)
        matcher, stops = self._matchers[trip.mode], self._stops(trip)
        if (key := (trip.mode, stops)) not in self._parts:
            self._parts[key] = list(matcher.parts(stops))
        longest = max(self._parts[key], key=lambda part: len(part[1]), default=None)
        kept = [x for x in self._parts[key] if x is longest or len(x[1]) >= _LEAST_CALLS]
        runs = [x for part in kept for x in _between_reversals(trip, part)]
        gaps = [
            f"{quoted(stops[b - 1].name)} to {quoted(stops[b].name)}"
            for (a, own), (b, _) in pairwise(self._parts[key])
            if a + len(own) == b
        ]
        if not runs:
            why = f"fewer than two of their timed stops are within {BESIDE_M:g} m of a track"
            if not self._tracks[trip.mode]:
                why = f"there is no track for the mode {trip.mode}"
            self._lost[f"no track leads from {gaps[0]}" if gaps else why].append(name)
            return
        if gaps:
            self._told[f"cut where no track leads from {some(gaps)}"].append(name)
        elif sum(len(own) for _, own in self._parts[key]) < len(stops):
            self._told["cut where they leave the tracks of the map"].append(name)
        parts = []
        for number, (first, visits) in enumerate(runs, 1):
            both = zip(trip.calls[first:], visits, strict=False)
            calls = [replace(x, station=y.berth.station, keys=dict(x.keys)) for x, y in both]
            own_name = trip.name if number == 1 else f"{trip.name} ({number})"
            parts.append(replace(trip, name=own_name, calls=calls, keys=dict(trip.keys)))
            if first + len(visits) < len(trip.calls):
                parts[-1].unform()
        for (part, (first, own)), (after, (next_first, _)) in pairwise(
            zip(parts, runs, strict=True)
        ):
            if first + len(own) - 1 == next_first:
                turn_s = min(after.depart_s - part.arrive_s, _TURN_S)
                part.keys |= {"forms": after.name, "turn_s": turn_s}
                where = quoted(after.calls[0].station)
                self._told[f"reversing at {where}, and so in two parts"].append(name)
        yield from zip(parts, (visits for _, visits in runs), strict=True)

    def _add_platforms(self, berths: list[Berth]) -> list[str]:
        network, lines = self._read.network, self._data.get("lines") or [self._data["line"]]
        by_name = dict(zip(map(line_name, self._read.all_lines), lines, strict=True))
        new = {(x.station, x.platform.track): x.platform for x in berths if x.is_new}
        for (station, track), platform in new.items():
            if all(each.track != track for each in network.stations.get(station, ())):
                line = by_name[network.tracks[track].line]
                entry = {"name": station, "at_m": platform.from_m, "tracks": [track]}
                line["stations"] = [*(line.get("stations") or ()), entry]
        return [quoted(name) for name in dict.fromkeys(station for station, _ in new)]

    def _keep_to_their_ways(self, network: Network, visits: Mapping[Trip, list[Visit]]) -> None:
        """Routing takes the fastest way between two calls, which need not be the feed's."""
        vias: dict[object, dict[int, str]] = {}
        for trip, own in visits.items():
            stopping = tuple(
                n for n, x in enumerate(trip.calls) if x.stops or n in (0, len(own) - 1)
            )
            if (key := (id(own[0]), id(own[-1]), stopping)) not in vias:
                lengths_m = (
                    own[n].berth.platform.to_m - own[n].berth.platform.from_m for n in stopping
                )
                least_m = min(filter(None, lengths_m), default=math.inf)
                self._shortest_m[trip.mode] = min(
                    self._shortest_m.get(trip.mode, math.inf), least_m
                )
                if any(network.wire_ends_m(*x) is not None for visit in own[1:] for x in visit.way):
                    self.unwired.add(trip.mode)
                calls = [{"station": trip.calls[n].station} for n in stopping]
                ends = {"from": calls[0]["station"], "to": calls[-1]["station"]}
                train = Train.model_validate(
                    {"name": "trip", "consist": "any", "calls": calls} | ends
                )
                taken: Sequence[Stretch] = ()
                with suppress(Fault):
                    top_ms = STOCK[trip.mode].most_kmh / 3.6
                    taken = working(network, train, 1.0, top_ms).path.ahead
                vias[key] = self._vias(trip.mode, own, stopping, taken)
            for number, track in vias[key].items():
                trip.calls[number].keys[VIA] = track
            if vias[key]:
                self._told["kept to their way by a track to pass"].append(quoted(trip.name))

    def _vias(
        self, mode: str, visits: list[Visit], stopping: Sequence[int], taken: Sequence[Stretch]
    ) -> dict[int, str]:
        """For each leg that routing would stray from: the track that it misses by the most."""
        own = set(self._tracks[mode])
        lines = [self._points(each) for each in taken if each.track in own]
        index, found = Index([(xy, distances_m(xy)) for xy in lines]), {}
        for first, last in pairwise(stopping):
            missed_m: dict[str, float] = defaultdict(float)
            for stretch in (x for visit in visits[first + 1 : last + 1] for x in visit.way):
                points = self._points(stretch)
                strays = sum(not index.near(xy, _ALONGSIDE_M) for xy in points)
                missed_m[stretch.track] += stretch.length_m * strays / len(points)
            if missed_m[track := max(missed_m, key=missed_m.__getitem__)] > 2 * _ALONGSIDE_M:
                found[last] = track
        return found

    def _points(self, stretch: Stretch) -> Floats:
        count = int(stretch.length_m // _ALONGSIDE_M) + 2
        return self._atlas.xy(stretch.track, np.linspace(stretch.from_m, stretch.to_m, count))


def _between_reversals(trip: Trip, part: Part) -> Iterator[Part]:
    """Each begins and ends at a call with a time."""
    first, visits = part
    turns = [n - 1 for n, visit in enumerate(visits) if visit.reversed]
    for low, high in pairwise([0, *turns, len(visits) - 1]):
        calls = enumerate(trip.calls[first + low : first + high + 1], low)
        timed = [n for n, call in calls if call.times and call.stops]
        if len(timed) > 1:
            yield first + timed[0], visits[timed[0] : timed[-1] + 1]


def lay_on_tracks(timetable: Timetable, data: dict[str, Any], source: str) -> Laying | None:
    """None unless the timetable's stops have coordinates, and the lines have geometry."""
    if not (timetable.points and has_geometry(data)):
        return None
    laying = Laying(timetable, data, Infrastructure.of(data, source))
    laying.lay()
    return laying

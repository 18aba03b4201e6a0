"""The railway cut into the sections whose capacity is told, and their names."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

from agents.trip import Trip
from physics.network.graph import FOULING_M, Edge, Network
from physics.network.path import Path, Stretch, merged
from physics.network.routing import NoRouteError, Router
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips
from railagents.studies.report import Along

SINGLE, ONE_WAY, CROSSING = "single", "one-way", "crossing"


class Section(NamedTuple):
    kind: str
    parts: tuple[Stretch, ...]
    """End to end. A crossing has one on each of its tracks."""

    @property
    def longest(self) -> Stretch:
        """Ascending."""
        part = self.parts[0] if self.kind == CROSSING else max(self.parts, key=lambda x: x.length_m)
        return Stretch(part.track, *sorted(part[1:]))


def directions(network: Network, paths: Iterable[Path]) -> dict[Edge, set[int]]:
    """In which the paths run over each ascending edge."""
    found = defaultdict(set)
    for stretch in sorted({each for path in paths for each in path.ahead}):
        low, high = sorted(stretch[1:])
        for edge in network.edges[stretch.track]:
            if edge.from_m < high and low < edge.to_m:
                found[edge].add(stretch.direction)
    return found


def sections(scenario: Scenario, known: Collection[Trip] = ()) -> Iterator[Section]:
    """Single track goes from one place where trains can pass or part to the next.

    Where all trains run one way, a section ends at any switch, and where they stop at a station.
    `known` are the scenario's trips, if they are at hand.
    """
    network, all_trips = scenario.network, known or trips(scenario)
    used = directions(network, (trip.path for trip in all_trips))
    single = {x for edge, ways in used.items() if len(ways) > 1 for x in (edge, edge.reverse)}
    usable = {x for edge in (*used, *_usable(network, all_trips)) for x in (edge, edge.reverse)}
    marks, done = defaultdict(set), set[Edge]()
    for edge, mark_m in network.marks(x for each in network.stations.values() for x in each):
        marks[edge].add(mark_m)

    def onward(edge: Edge) -> Iterator[Edge]:
        while True:
            done.update((edge, edge.reverse))
            yield edge
            ahead = [each for each in edge.onward if each in usable]
            if len(ahead) != 1 or len(usable.intersection(ahead[0].before)) != 1:
                return
            if (edge := ahead[0]) not in single or edge in done:
                return

    for edge in (each for edges in network.edges.values() for each in edges):
        if edge not in single:
            stops = marks[edge.reverse if used.get(edge) == {-1} else edge]
            for ends_m in pairwise(sorted({edge.from_m, *stops, edge.to_m})):
                yield Section(ONE_WAY, (Stretch(edge.track.name, *ends_m),))
        elif edge not in done:
            chain = [*(x.reverse for x in list(onward(edge.reverse))[:0:-1]), *onward(edge)]
            yield Section(SINGLE, merged(Stretch(x.track.name, x.from_m, x.to_m) for x in chain))
    for pair in network.crossings:
        yield Section(CROSSING, tuple(Stretch(x, m - FOULING_M, m + FOULING_M) for x, m in pair))


def _usable(network: Network, all_trips: Iterable[Trip]) -> Iterator[Edge]:
    """On some route of some train, and not in a loop that is too short for it."""
    for waypoints, length_m, top_ms in {
        (x.waypoints, x.consist.length_m, x.top_ms) for x in all_trips
    }:
        with suppress(NoRouteError):
            for routes in Router(network, waypoints, length_m, top_ms).from_origin():
                for edge in (step.edge for step in routes.onward):
                    room_m = edge.track.to_m - edge.track.from_m - 2 * FOULING_M
                    if not edge.track.beside or room_m >= length_m:
                        yield edge


def described(scenario: Scenario, section: Section) -> dict[str, Any]:
    """Its name and place, as a summary has them."""
    part = section.longest
    line = scenario.network.tracks[part.track].line
    where = Along(scenario, line).stretch(part.from_m, part.to_m)
    most = "most of it " * (len(section.parts) > 1 and section.kind == SINGLE)
    return {"name": f"{name(scenario, section)} ({most}{where})", "line": line, **part._asdict()}


def name(scenario: Scenario, section: Section) -> str:
    """By the loops, stations and junctions at its ends, if there are any."""
    network, first, last = scenario.network, section.parts[0], section.parts[-1]
    if section.kind == CROSSING:
        return f"the crossing of {first.track} and {last.track}"
    track, from_m, to_m = network.tracks[section.longest.track], *section.longest[1:]
    for loop in network.loops.get(track.name, ()):
        if loop.from_m <= from_m and to_m <= loop.to_m:
            return f"the {'loop' if loop is track else 'main track'} at {loop.name}"
    reach_m = sum(part.length_m for part in section.parts) / 4
    low = _place(scenario, first.track, first.from_m, reach_m)
    high = _place(scenario, last.track, last.to_m, reach_m)
    several = sum(x.line == track.line and not x.beside for x in network.tracks.values()) > 1
    on = f"track {track.name}" if several else "the line"
    if low and high and low != high:
        return f"{on} between {low} and {high}"
    return f"{on} next to {low or high}" if low or high else on


def _place(scenario: Scenario, track: str, at_m: float, reach_m: float) -> str | None:
    """A loop or a station that is there, or else a junction, or else one of those within reach."""
    network = scenario.network
    stations = scenario.all_lines[network.tracks[track].line].stations
    places = [(x.name, x.from_m, x.to_m) for x in network.loops.get(track, ())]
    places += [(x.name, *x.ends_m) for x in stations]
    away_m = {place: max(low - at_m, at_m - high, 0) for place, low, high in places}
    nearest = min(away_m, key=away_m.__getitem__, default=None)
    node = next((points for points in network.nodes if (track, at_m) in points), [])
    if (others := [x for x, _ in node if x != track]) and (not nearest or away_m[nearest]):
        return f"the join with {others[0]}"
    return nearest if nearest and away_m[nearest] <= reach_m else None

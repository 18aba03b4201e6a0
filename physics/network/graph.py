"""Lines and their tracks as one graph of directed edges and two-sided nodes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from physics.track import Line, Supply

if TYPE_CHECKING:
    from physics.network.geometry import Geometry

FOULING_M = 10.0
"""A train this near to a switch or a crossing fouls it."""

WIRE_GAP_M = 1e-3
"""A gap in the wire that is no longer than this is only rounding."""

# Where the model ends, a track goes on for this far, to hold the tails of trains that start there.
_BEYOND_M = 1e6

Point = tuple[str, float]
"""A track, and a position on its line."""


class JoinError(ValueError):
    def __init__(self, track: str, end: str) -> None:
        super().__init__("contradicts another join at that point: check `reversed`")
        self.track, self.end = track, end


@dataclass(frozen=True)
class Join:
    track: str
    at_m: float
    reversed: bool = False


@dataclass(frozen=True)
class Track:
    name: str
    line: str
    from_m: float
    to_m: float
    way: int = 0
    """The normal direction: 1 ascending, -1 descending, 0 both."""
    limit_ms: float = math.inf
    start: Join | None = None
    end: Join | None = None
    signals: tuple[tuple[float, int], ...] | None = None
    """Each with the direction that it is for, or 0. None for multiples of the block length."""
    one_block: bool = False
    """A loop: neither it nor the track beside it has a signal between its ends."""

    @property
    def beside(self) -> str | None:
        """If this is a loop, the track that it leaves and joins again."""
        start, end = self.start, self.end
        if start and end and start.track == end.track != self.name:
            # A surveyed loop is a little longer than its main track.
            apart_m = abs(start.at_m - self.from_m) + abs(end.at_m - self.to_m)
            in_step = apart_m <= 0.1 * (self.to_m - self.from_m)
            return start.track if in_step and not (start.reversed or end.reversed) else None
        return None


@dataclass(frozen=True)
class Platform:
    """A train stops with its head at the far end. The two ends may be one point."""

    track: str
    from_m: float
    to_m: float


@dataclass(frozen=True)
class LevelCrossing:
    """Where a road crosses some tracks of a line."""

    name: str
    line: str
    tracks: tuple[str, ...]
    at_m: float
    closing_s: float
    opening_s: float
    external: bool = False


@dataclass(eq=False)
class Edge:
    """A track from one node to the next, in one direction."""

    track: Track
    from_m: float
    to_m: float
    start: int
    end: int
    """The nodes; -1 for none."""
    reverse: "Edge" = field(init=False, repr=False)
    onward: tuple["Edge", ...] = field(default=(), repr=False)
    """Those on its own track come first."""

    def __post_init__(self) -> None:
        self.direction = 1 if self.to_m > self.from_m else -1
        self.length_m = abs(self.to_m - self.from_m)
        self.beyond = min(self.start, self.end) < 0
        """Past a buffer stop or the edge of the model."""
        self.wrong_way = self.track.way == -self.direction

    @property
    def before(self) -> tuple["Edge", ...]:
        return tuple(edge.reverse for edge in self.reverse.onward)

    def to_run_m(self, position_m: float) -> float:
        """How far into the edge a position of its line is."""
        return (position_m - self.from_m) * self.direction


class Place(NamedTuple):
    """Where a head is: on an edge that it has entered, so at its end but never at its start."""

    edge: Edge
    at_m: float


class Network:
    def __init__(
        self,
        lines: Mapping[tuple[str, int], Line],
        tracks: Iterable[Track],
        stations: Mapping[str, tuple[Platform, ...]],
        crossings: Iterable[tuple[Point, Point]] = (),
        supply: tuple[Supply, ...] | None = None,
        level_crossings: Iterable[LevelCrossing] = (),
    ) -> None:
        """`lines` go by name and direction, since limits may differ."""
        self.geometry: dict[str, Geometry] = {}
        """By track, for those that have any."""
        self.is_mapped = False
        """Its tracks are a real railway's, from a map."""
        self.level_crossings = tuple(level_crossings)
        self.roads: dict[str, list[int]] = defaultdict(list)
        """By track: the numbers of its level crossings."""
        for number, crossing in enumerate(self.level_crossings):
            for name in crossing.tracks:
                self.roads[name].append(number)
        self.supply = supply
        """None if all track has wire."""
        self.supply_of: dict[str, list[Supply]] = defaultdict(list)
        """By track, in order of position."""
        for stretch in sorted(supply or (), key=lambda each: each.from_m):
            for name in stretch.tracks:
                self.supply_of[name].append(stretch)
        self.lines, self.stations, self.crossings = lines, stations, tuple(crossings)
        self.tracks = {track.name: track for track in tracks}
        self.edges: dict[str, list[Edge]] = {name: [] for name in self.tracks}
        """By track: the ascending ones in order, without those beyond its ends."""
        self.nodes: list[list[Point]] = []
        """The points that each node joins."""
        self.switches: set[int] = set()
        self._connect(self._nodes_of_points())
        self.loops: dict[str, list[Track]] = defaultdict(list)
        """By track: the loops that it is the siding or the main track of."""
        for loop in self.tracks.values():
            for name in (loop.name, loop.beside) if loop.beside else ():
                self.loops[name].append(loop)

    def places(self, track: str, position_m: float, direction: int) -> list[Place]:
        """At the very start of a track, a head is still on whichever track leads to it."""
        edges = [e if direction > 0 else e.reverse for e in self.edges[track]][::direction]
        if position_m == edges[0].from_m:
            return [Place(edge, edge.to_m) for edge in edges[0].before]
        return [Place(e, position_m) for e in edges if 0 < e.to_run_m(position_m) <= e.length_m]

    def marks(self, platforms: Iterable[Platform]) -> list[Place]:
        """Where trains stop at some platforms, in either direction."""
        found = (
            place
            for each in platforms
            for at_m, direction in ((each.to_m, 1), (each.from_m, -1))
            for place in self.places(each.track, at_m, direction)
        )
        return list(dict.fromkeys(found))

    def wire_ends_m(self, track: str, from_m: float, to_m: float) -> float | None:
        """Where a run along a track first has no wire; None if it has wire all the way."""
        if self.supply is None:
            return None
        way = 1 if to_m > from_m else -1
        for each in self.supply_of.get(track, [])[::way]:
            near_m, far_m = (each.from_m, each.to_m)[::way]
            if (near_m - from_m) * way <= WIRE_GAP_M and (far_m - from_m) * way > 0:
                from_m = far_m
        return from_m if (to_m - from_m) * way > WIRE_GAP_M else None

    def across(self, line: str, position_m: float) -> tuple[Platform, ...]:
        """One position, on every track of a line that is there."""
        return tuple(
            Platform(track.name, position_m, position_m)
            for track in self.tracks.values()
            if track.line == line and track.from_m <= position_m <= track.to_m
        )

    def _nodes_of_points(self) -> dict[Point, tuple[int, bool]]:
        """Each point's node, and whether its track runs against the node's first."""
        joined: dict[Point, list[tuple[Point, bool, str, str]]] = {}
        for track in self.tracks.values():
            for key, at_m in (("start", track.from_m), ("end", track.to_m)):
                here = joined.setdefault((track.name, at_m), [])
                if join := getattr(track, key):
                    here.append(((join.track, join.at_m), join.reversed, track.name, key))
                    there = joined.setdefault((join.track, join.at_m), [])
                    there.append(((track.name, at_m), join.reversed, track.name, key))
        found: dict[Point, tuple[int, bool]] = {}
        for first in joined:
            if first not in found:
                found[first] = len(self.nodes), False
                self.nodes.append(points := [first])
                for point in points:
                    node, turned = found[point]
                    for other, reverses, name, key in joined[point]:
                        if other not in found:
                            found[other] = node, turned != reverses
                            points.append(other)
                        elif found[other][1] != (turned != reverses):
                            raise JoinError(name, key)
        return found

    def _connect(self, nodes: Mapping[Point, tuple[int, bool]]) -> None:
        # By node and side, the edges that leave it.
        leaving: dict[tuple[int, bool], list[Edge]] = defaultdict(list)
        positions = defaultdict(list)
        for name, at_m in nodes:
            positions[name].append(at_m)
        for name, track in self.tracks.items():
            for low_m, high_m in pairwise(sorted(positions[name])):
                (low, low_turned), (high, high_turned) = nodes[name, low_m], nodes[name, high_m]
                edge = _both_ways(track, low_m, high_m, low, high)
                self.edges[name].append(edge)
                leaving[low, not low_turned].append(edge)
                leaving[high, high_turned].append(edge.reverse)
        for node in range(len(self.nodes)):
            one, other = sorted((leaving[node, True], leaving[node, False]), key=len)
            if len(other) > 1:
                self.switches.add(node)
            if not one:
                last = min(
                    other, key=lambda e: bool(e.track.start if e.direction > 0 else e.track.end)
                )
                far_m = last.from_m - last.direction * _BEYOND_M
                one.append(_both_ways(last.track, last.from_m, far_m, node, -1))
            for arriving, onward in ((one, other), (other, one)):
                for edge in arriving:
                    edge.reverse.onward = tuple(
                        sorted(onward, key=lambda e: e.track is not edge.track)
                    )


def _both_ways(track: Track, from_m: float, to_m: float, start: int, end: int) -> Edge:
    edge = Edge(track, from_m, to_m, start, end)
    edge.reverse = Edge(track, to_m, from_m, end, start)
    edge.reverse.reverse = edge
    return edge

"""The network cut into sections: the pieces of track that are reserved, one train after another.

In fixed block they are the blocks. In moving block they are short near switches and stations and
longer between them, and only the order goes by them: a follower may enter behind the train ahead.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from physics.blocking.rules import Rules, System
from physics.blocking.signals import WAYS, signals_of
from physics.network.graph import FOULING_M, Edge, Network, Platform, Point
from physics.network.path import Stretch
from physics.network.routing import Waypoints

_SHORTEST_M, _LONGEST_M = 200.0, 1600.0


@dataclass(frozen=True)
class Closure:
    stretch: Stretch
    from_s: float
    until_s: float


@dataclass(eq=False, slots=True)
class Section:
    """In one direction."""

    edge: Edge
    index: int
    """Among the sections of its edge."""
    from_m: float
    length_m: float
    resource: int
    """Shared with the other direction, and in fixed block with the rest of the block."""
    lane: int
    """Not shared: one train can follow another only in the same lane."""
    locks: tuple[int, ...]
    """The switch and the crossings at its start."""
    ends_block: bool
    has_gate: bool
    """An authority may end short of its end."""
    closures: tuple[int, ...]
    system: System
    system_number: int


class Layout:
    def __init__(
        self,
        network: Network,
        rules: Rules,
        closures: Sequence[Closure],
        trips: Collection[Waypoints],
    ) -> None:
        self.network, self.rules, self.closures = network, rules, closures
        self.signals = signals_of(network, rules)
        self._lies: dict[frozenset[Edge], int] = {}
        self.places: list[tuple[str, float]] = []
        """The line that each resource is on, and where."""
        self._resources: dict[Hashable, int] = {}
        self._sections: dict[Edge, list[Section]] = {}
        self._lanes = 0
        self._nodes = {point: node for node, points in enumerate(network.nodes) for point in points}
        self._locks: dict[Hashable, tuple[int, ...]] = defaultdict(tuple)
        self._cuts: dict[str, set[float]] = defaultdict(set)
        for node in sorted(network.switches):
            self._locks[node] += (self.resource(("switch", node), network.nodes[node][0]),)
        for number, crossing in enumerate(network.crossings):
            for track, at_m in crossing:
                self._cuts[track].add(at_m)
                place = self._nodes.get((track, at_m), (track, at_m))
                self._locks[place] += (self.resource(("crossing", number), crossing[0]),)
        for closure in closures:
            self._cuts[closure.stretch.track].update(closure.stretch[1:])
        self.origins: dict[str, set[Platform]] = defaultdict(set)
        """By track: where trips begin."""
        for each in (platform for waypoints in trips for platform in waypoints.origin.platforms):
            self.origins[each.track].add(each)
        calls = {call for waypoints in trips for call in (waypoints.origin, *waypoints.calls)}
        for each in (platform for call in calls for platform in call.platforms):
            if rules.on(network.tracks[each.track].line).block_m is None:
                # A train can then draw up to its mark without the section beyond.
                self._cuts[each.track].update((each.from_m - FOULING_M, each.to_m + FOULING_M))
        self._signals_m = {
            (name, way): set(self.signals.main_m(name, way))
            for name in network.tracks
            for way in WAYS
        }
        self._blocks: dict[Hashable, Hashable] = {}
        self._bounds = {e: self._cut(e) for edges in network.edges.values() for e in edges}

    def resource(self, key: Hashable, place: Point) -> int:
        if key not in self._resources:
            self._resources[key] = len(self.places)
            self.places.append((self.network.tracks[place[0]].line, place[1]))
        return self._resources[key]

    def sections(self, edge: Edge) -> list[Section]:
        if edge not in self._sections:
            ascending, name = edge if edge.direction > 0 else edge.reverse, edge.track.name
            bounds = self._bounds.get(ascending, [ascending.from_m, ascending.to_m])
            self._sections[edge], system = [], self.rules.on(edge.track.line)
            for index, (near, far) in enumerate(pairwise(bounds[:: edge.direction])):
                low, high = sorted((near, far))
                block = self._block((ascending, low))
                closed = (n for n, c in enumerate(self.closures) if _covers(c, name, low, high))
                ends_block = self._ends_block(edge, far)
                section = Section(
                    edge=edge,
                    index=index,
                    from_m=near,
                    length_m=high - low,
                    resource=self.resource(block, (name, (low + high) / 2)),
                    lane=self._lanes,
                    locks=self._locks.get((name, near) if index else edge.start, ()),
                    ends_block=ends_block,
                    has_gate=(
                        self._is_signalled(edge, far)
                        if system.aspects and not edge.beyond
                        else ends_block or not self._divides(edge, far)
                    ),
                    closures=tuple(closed),
                    system=system,
                    system_number=self.rules.number(edge.track.line),
                )
                self._sections[edge].append(section)
                self._lanes += 1
        return self._sections[edge]

    def lie(self, before: Edge, after: Edge) -> int:
        """A number for how a switch must lie for a train to pass between two edges, either way."""
        edges = frozenset(each if each.direction > 0 else each.reverse for each in (before, after))
        return self._lies.setdefault(edges, len(self._lies) + 1)

    def _is_signalled(self, edge: Edge, at_m: float) -> bool:
        if at_m == edge.to_m:
            return self.signals.at_end(edge) is not None
        return at_m in self._signals_m[edge.track.name, edge.direction]

    def _ends_block(self, edge: Edge, at_m: float) -> bool:
        """For a train in the edge's direction."""
        if self.rules.on(edge.track.line).block_m is None or edge.beyond:
            return True
        return self._is_signalled(edge, at_m) or (at_m == edge.to_m and edge.onward[0].beyond)

    def _divides(self, edge: Edge, at_m: float) -> bool:
        """Does one resource end here, and another begin?"""
        if at_m == edge.from_m:
            edge = edge.reverse
        if self._ends_block(edge, at_m):
            return True
        other = edge.onward[0] if at_m == edge.to_m else edge
        return self._ends_block(other.reverse, other.from_m if at_m == edge.to_m else at_m)

    def _cut(self, edge: Edge) -> list[float]:
        name = edge.track.name
        cuts_m = self._cuts[name].union(*(self._signals_m[name, way] for way in WAYS))
        inner = (x for x in cuts_m if edge.from_m < x < edge.to_m)
        bounds = [edge.from_m, *sorted(inner), edge.to_m]
        if self.rules.on(edge.track.line).block_m is None:
            return [*(x for pair in pairwise(bounds) for x in _graded(*pair)), edge.to_m]
        for low, high in pairwise(bounds):
            for at_m in (low, high):
                if not self._divides(edge, at_m):
                    joint = self._block(self._nodes.get((name, at_m), (name, at_m)))
                    self._blocks[self._block((edge, low))] = joint
        return bounds

    def _block(self, key: Hashable) -> Hashable:
        while self._blocks.get(key, key) != key:
            key = self._blocks[key]
        return key


def _graded(low: float, high: float) -> list[float]:
    """The starts of sections that grow from both ends of a stretch toward its middle."""
    starts, ends, size_m = [], [], _SHORTEST_M
    while high - low > 3 * size_m and size_m < _LONGEST_M:
        starts.append(low)
        low, high = low + size_m, high - size_m
        ends.append(high)
        size_m = _SHORTEST_M * 2 ** max(len(starts) - 2, 0)
    count = max(round((high - low) / size_m), 1)
    return [*starts, *(round(low + (high - low) * n / count, 6) for n in range(count)), *ends[::-1]]


def _covers(closure: Closure, track: str, low: float, high: float) -> bool:
    stretch = closure.stretch
    return stretch.track == track and stretch.from_m <= low and high <= stretch.to_m

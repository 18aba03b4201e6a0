"""The map's tracks as a graph, with each gauge and each family of modes apart from the others."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise, product
from typing import NamedTuple

from physics.network.geometry import Plane, in_space
from railagents.errors import InputError
from railagents.readers.networks.osm.extract import Extract, Tags
from railagents.readers.networks.osm.tagging import (
    MODES,
    OUT_OF_USE,
    Family,
    Rail,
    mode_of,
    rail,
    unread_limits,
)
from railagents.readers.text import counted, quoted
from railagents.readers.timetables.model import some

GAP_M = 1.0
SPECK_M = 200.0
_STANDARD_MM, _NARROW_MM = 1435, 1000
# Such as 1,520 and 1,524 mm.
_SAME_GAUGE_MM = 5
_BEARING_M = 8.0


class System(NamedTuple):
    """Tracks between which trains can pass."""

    modes: Family
    gauge_mm: int


Vertex = tuple[int, int]
"""A node of the map, and the number of a system that has track there."""


class Graph:
    def __init__(self, extract: Extract, families: Mapping[str, Family], notes: list[str]) -> None:
        self.extract, self._notes = extract, notes
        self.systems: list[System] = []
        self.around: dict[Vertex, dict[Vertex, tuple[Rail, int]]] = defaultdict(dict)
        """Each neighbour, with the way that leads there, and 1 if it does so forwards."""
        rails = self._rails(families)
        numbers = list({n: None for x in rails for n in extract.ways[x.number].nodes})
        if not (numbers := [n for n in numbers if n in extract.points]):
            raise self._no_nodes()
        degrees = [extract.points[n] for n in numbers]
        self.plane = Plane(degrees)
        self.xy: dict[int, list[float]] = dict(
            zip(numbers, self.plane.xy(degrees).tolist(), strict=True)
        )
        self.space: dict[int, list[float]] = dict(
            zip(numbers, in_space(degrees).tolist(), strict=True)
        )
        self._lay(self._systems(rails, families))
        if not self.around:
            raise self._no_nodes()
        self._close_gaps()

    def tags(self, vertex: Vertex) -> Tags:
        return self.extract.nodes.get(vertex[0], {})

    def apart_m(self, one: Vertex, other: Vertex) -> float:
        return math.dist(self.xy[one[0]], self.xy[other[0]])

    def bearing(self, vertex: Vertex, toward: Vertex) -> float:
        """Anticlockwise from the east. A node very near would give it only roughly."""
        before = vertex
        while self.apart_m(vertex, toward) < _BEARING_M and len(self.around[toward]) == 2:
            if (after := next(x for x in self.around[toward] if x != before)) == vertex:
                break
            before, toward = toward, after
        (x, y), (far_x, far_y) = self.xy[vertex[0]], self.xy[toward[0]]
        return math.atan2(far_y - y, far_x - x)

    def _no_nodes(self) -> InputError:
        return InputError(
            f"{self.extract.source}: its railways lack the places of their nodes. If it is from "
            'Overpass, end the query with "(._; >;); out body;"'
        )

    def _rails(self, families: Mapping[str, Family]) -> list[Rail]:
        found, others, unused = [], Counter[str](), 0
        for number, (_, tags) in sorted(self.extract.ways.items()):
            if (mode := mode_of(tags)) in families:
                found.append(rail(number, str(mode), tags))
            elif mode:
                others[mode] += 1
            else:
                unused += tags.get("railway") in (*OUT_OF_USE, *MODES)
        left = ", ".join(f"{mode} ({counted(n, 'way')})" for mode, n in others.most_common())
        if not found:
            what = f"no track of the modes {', '.join(families)}, only {left}"
            what = what if others else "no railway track" + " that is in use" * bool(unused)
            raise InputError(f"{self.extract.source}: holds {what}")
        self._notes += [f"other modes are left out: {left}"] * bool(others)
        if unused:
            self._notes.append(f"disused or planned track is left out: {counted(unused, 'way')}")
        limits = ((x.number, unread_limits(self.extract.ways[x.number][1])) for x in found)
        if unread := [f"{quoted(own[0])} on way {number}" for number, own in limits if own]:
            what = counted(len(unread), "maxspeed")
            self._notes.append(f"{what} could not be read, and count as missing: {some(unread)}")
        return found

    def _systems(self, rails: list[Rail], families: Mapping[str, Family]) -> dict[Rail, list[int]]:
        """A way without a gauge has that of the nearest with one that it is joined to."""
        usual: dict[int, int] = {}
        for gauge_mm, _ in Counter(x for each in rails for x in each.gauges_mm).most_common():
            alike = (x for x in usual.values() if abs(x - gauge_mm) <= _SAME_GAUGE_MM)
            usual[gauge_mm] = next(alike, gauge_mm)
        gauges = {x: sorted({usual[mm] for mm in x.gauges_mm}) for x in rails if x.gauges_mm}
        untagged = len(rails) - len(gauges)
        at_node = defaultdict(list)
        for each in rails:
            for node in self.extract.ways[each.number].nodes:
                at_node[node, each.mode].append(each)
        ends = {x: self.extract.ways[x.number].nodes for x in rails}
        for each in (queue := list(gauges)):
            for node in ends[each]:
                for other in at_node[node, each.mode]:
                    # Ways that only cross may be of different gauges.
                    touches = node in (
                        *ends[other][:: len(ends[other]) - 1 or 1],
                        ends[each][0],
                        ends[each][-1],
                    )
                    if other not in gauges and touches:
                        gauges[other] = gauges[each]
                        queue.append(other)
        commonest: dict[str, Counter[int]] = defaultdict(Counter)
        for each, own in gauges.items():
            commonest[each.mode].update(own)
        for each in (x for x in rails if x not in gauges):
            otherwise = _NARROW_MM if each.mode == "narrow_gauge" else _STANDARD_MM
            own_mm = commonest[each.mode] or Counter([usual.get(otherwise, otherwise)])
            gauges[each] = [own_mm.most_common(1)[0][0]]
        if untagged:
            self._notes.append(
                f"{counted(untagged, 'way')} without a gauge: each has that of the track that it "
                f"joins, or else the commonest of its mode, or else {_STANDARD_MM:,} mm"
            )
        # Mixed gauge is laid once for each gauge that goes anywhere else.
        alone = {(families[x.mode], own[0]) for x, own in gauges.items() if len(own) == 1}
        numbers: dict[System, int] = {}
        found = {}
        for each in rails:
            systems = [System(families[each.mode], x) for x in gauges[each]]
            systems = [x for x in systems if x in alone] or systems[-1:]
            found[each] = [numbers.setdefault(x, len(numbers)) for x in systems]
        self.systems = list(numbers)
        return found

    def _lay(self, systems: dict[Rail, list[int]]) -> None:
        clipped, stacked = 0, []
        for each, own in systems.items():
            nodes = self.extract.ways[each.number].nodes
            clipped += not all(node in self.xy for node in nodes)
            for system in own:
                vertices = [(node, system) for node in nodes]
                if shared := self._shared_with_another(each, vertices):
                    self.systems.append(self.systems[system])
                    vertices = [
                        (x[0], len(self.systems) - 1) if x in shared else x for x in vertices
                    ]
                    stacked.append(str(each.number))
                for one, other in pairwise(vertices):
                    if one != other and one[0] in self.xy and other[0] in self.xy:
                        self.around[one].setdefault(other, (each, 1))
                        self.around[other].setdefault(one, (each, -1))
        if stacked:
            self._notes.append(
                f"{counted(len(stacked), 'way')} drawn on the nodes of the opposite track, as in "
                f"stacked tunnels, taken not to meet it (way {some(stacked)})"
            )
        if clipped:
            self._notes.append(
                f"{counted(clipped, 'way')} with nodes that the file lacks: the track ends at the "
                "last one that it has"
            )

    def _shared_with_another(self, own: Rail, vertices: list[Vertex]) -> set[Vertex]:
        """The inner ones on a way that runs along this one for a stretch, the other way."""
        if not own.way:
            return set()
        steps = (self.around.get(one, {}).get(other) for one, other in pairwise(vertices))
        others = {x for x, along in filter(None, steps) if (x.way or 0) * along == -own.way}
        theirs = {node for each in others for node in self.extract.ways[each.number].nodes[1:-1]}
        return {each for each in vertices[1:-1] if each[0] in theirs}

    def _close_gaps(self) -> None:
        """Two loose ends that face each other at one place were meant to be one node."""
        cells: dict[tuple[int, int, int], list[Vertex]] = defaultdict(list)
        closed = []
        for end in [x for x, others in self.around.items() if len(others) == 1]:
            if self.tags(end).get("railway") == "buffer_stop":
                continue
            x, y = (int(each // GAP_M) for each in self.xy[end[0]])
            near = product((x - 1, x, x + 1), (y - 1, y, y + 1), end[1:])
            if other := next((z for c in near for z in cells[c] if self._face(end, z)), None):
                each, way = next(iter(self.around[end].values()))
                self.around[end][other], self.around[other][end] = (each, -way), (each, way)
                closed.append(str(end[0]))
            else:
                cells[x, y, end[1]].append(end)
        if closed:
            gaps = f"{counted(len(closed), 'gap')} of up to {GAP_M:g} m"
            self._notes.append(f"{gaps} between the ends of ways closed, at node {some(closed)}")

    def _face(self, one: Vertex, other: Vertex) -> bool:
        if len(self.around[other]) > 1 or other in self.around[one]:
            return False
        a, b = (self.bearing(each, next(iter(self.around[each]))) for each in (one, other))
        return self.apart_m(one, other) <= GAP_M and math.cos(a - b) < -0.7

    def drop_specks(self) -> None:
        """Unless they are all that there is."""
        specks = [part for part, length_m in self._parts() if length_m < SPECK_M]
        if 0 < sum(map(len, specks)) < len(self.around):
            for vertex in (each for part in specks for each in part):
                del self.around[vertex]
            pieces = f"{counted(len(specks), 'piece')} of track under {SPECK_M:g} m"
            self._notes.append(f"{pieces}, joined to nothing or behind a buffer stop, left out")

    def _parts(self) -> Iterator[tuple[list[Vertex], float]]:
        seen: set[Vertex] = set()
        for first in self.around:
            part, length_m = [first] * (first not in seen), 0.0
            seen.add(first)
            for vertex in part:
                length_m += sum(self.apart_m(vertex, each) for each in self.around[vertex]) / 2
                part += (fresh := [each for each in self.around[vertex] if each not in seen])
                seen.update(fresh)
            if part:
                yield part, length_m

    def detach(self, vertex: Vertex, *neighbours: Vertex) -> None:
        """The tracks toward some neighbours get a vertex of their own, at the same node."""
        self.systems.append(self.systems[vertex[1]])
        twin = vertex[0], len(self.systems) - 1
        for other in neighbours:
            self.around[twin][other] = self.around[vertex].pop(other)
            self.around[other][twin] = self.around[other].pop(vertex)

"""From a map to a track plan: a section for each link, with all that lies along it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, groupby
from pathlib import Path

import numpy as np

from physics.network.geometry import Index, simplified
from railagents.readers import limits
from railagents.readers.networks.osm import stations
from railagents.readers.networks.osm.directions import find_directions
from railagents.readers.networks.osm.extract import read_extract
from railagents.readers.networks.osm.graph import Graph, Vertex
from railagents.readers.networks.osm.junctions import cut_dead_ends, junctions, part_at_stops
from railagents.readers.networks.osm.naming import links_of, name_tracks
from railagents.readers.networks.osm.profiles import Limits, on_link, wires
from railagents.readers.networks.osm.roads import level_crossings
from railagents.readers.networks.osm.strands import SMOOTHED_M, Link, Strand, strands
from railagents.readers.networks.osm.tagging import families, signal_ways
from railagents.readers.networks.track_plan import End, Mapped, Section, Span, Spot, TrackPlan, cm
from railagents.readers.text import counted

_DRAWN_WITHIN_M = 0.4
# No two trains fit between two crossings this far apart, as each fouls 10 m on both sides.
_INTERLOCKED_M = 25.0


def track_plan(path: Path, modes: Sequence[str] = ()) -> TrackPlan:
    wanted = families(modes)
    notes = [
        "the tracks are © OpenStreetMap contributors, under the Open Database License",
        "the map has NO HEIGHTS, so all track is level until a survey gives a line its gradients",
        f"curves are measured from the map, smoothed over {SMOOTHED_M:g} m",
    ]
    return _Reader(Graph(read_extract(path), wanted, notes), notes).plan


class _Reader:
    def __init__(self, graph: Graph, notes: list[str]) -> None:
        self.graph, self.plan = graph, TrackPlan(graph.extract.source, [], notes=notes)
        cut_dead_ends(graph, notes)
        part_at_stops(graph, notes)
        graph.drop_specks()
        self.junctions = junctions(graph, notes)
        self.strands = strands(graph, self.junctions)
        index = Index([(each.xy, np.array(each.at_m)) for each in self.strands])
        find_directions(graph, self.strands, index, notes)
        berths = stations.berths(graph, self.strands, index, notes)
        name_tracks(self.strands, berths)
        self.numbers: dict[Link, int] = {}
        speeds, wired = Limits(self.junctions), wires(graph, self.strands, notes)
        for strand in self.strands:
            self._add(strand, speeds.of(strand), None if wired is None else wired[strand])
        notes += speeds.notes()
        self._connect()
        self._cross_systems()
        for berth in berths:
            for link in links_of(berth):
                low, high = self._spot(link, berth.from_m), self._spot(link, berth.to_m)
                self.plan.platforms.append((berth.station, *low, high[1]))
        for name, strand, at_m in level_crossings(graph, self.strands, notes):
            self.plan.roads.append((name, self._spot(strand.link_at(at_m), at_m)))
        signals = sum(len(each.signals) for each in self.plan.sections)
        own = (
            f"{counted(signals, 'main signal')}, each for its own direction"
            if signals
            else "no signals"
        )
        notes.append(f"it has {own}; in fixed block, a track without any has one every block_m")

    def _spot(self, link: Link, at_m: float) -> Spot:
        length_m = self.plan.sections[self.numbers[link]].length_m
        return self.numbers[link], min(max(cm(at_m - link.from_m), 0.0), length_m)

    def _add(
        self, strand: Strand, limits_kmh: tuple[list[Span], list[Span]], wired: list[Span] | None
    ) -> None:
        for _, group in groupby(strand.links, lambda link: link.line):
            first = len(self.plan.sections)
            for link in group:
                self.numbers[link] = len(self.plan.sections)
                length_m, inner = max(cm(link.length_m), 0.01), slice(link.first, link.last + 1)
                forth, back = (on_link(x, link, length_m, x[0][2]) for x in limits_kmh)
                points = strand.degrees[inner]
                ends = strand.vertices[link.first][0], strand.vertices[link.last][0]
                mapped = Mapped(
                    first,
                    strand.system.modes,
                    strand.system.gauge_mm / 1000,
                    ends,
                    tuple(points[n] for n in simplified(strand.xy[inner], _DRAWN_WITHIN_M)),
                )
                section = Section(
                    f"{ends[0]}-{ends[1]}",
                    f"{self.plan.source}: way {link.rail.number}",
                    length_m,
                    (forth, back),
                    curvatures=on_link(strand.curves, link, length_m, 0.0),
                    way=link.way or 0,
                    signals=tuple(self._signals(link, length_m)),
                    line=link.line or None,
                    track=link.track,
                    wired=None if wired is None else on_link(wired, link, length_m, 0.0),
                    mapped=mapped,
                )
                self.plan.sections.append(section)

    def _signals(self, link: Link, length_m: float) -> Iterator[tuple[float, int]]:
        strand = link.strand
        for n in range(link.first, link.last + (link is strand.links[-1])):
            along = strand.rails[min(n, len(strand.rails) - 1)][1]
            for way in signal_ways(self.graph.tags(strand.vertices[n])):
                yield min(cm(strand.at_m[n] - link.from_m), length_m), way * along

    def _connect(self) -> None:
        plan, ends = self.plan, dict[tuple[Vertex, Vertex], End]()
        for link, number in self.numbers.items():
            vertices = link.strand.vertices
            ends[vertices[link.first], vertices[link.first + 1]] = number, 0
            ends[vertices[link.last], vertices[link.last - 1]] = number, 1
            # A ring without a junction.
            if vertices[link.first] == vertices[link.last] not in self.junctions:
                plan.allow((number, 1), (number, 0))
        for vertex, junction in self.junctions.items():
            for one, other in junction.moves:
                plan.allow(ends[vertex, one], ends[vertex, other])
            here = [ends[vertex, each] for each in self.graph.around[vertex]]
            apart = sorted({min(plan.sides(each)) for each in here if plan.moves[each]})
            plan.crossings += combinations(map(plan.spot, apart), 2)

    def _cross_systems(self) -> None:
        """Tracks of two modes or gauges that share a node cross there, or share their rails."""
        at_node: dict[int, dict[object, tuple[Strand, int]]] = defaultdict(dict)
        for strand in self.strands:
            for n, (node, _) in enumerate(strand.vertices):
                at_node[node].setdefault(strand.system, (strand, n))
        shared = [list(here.values()) for here in at_node.values() if len(here) > 1]
        pairs = [pair for here in shared for pair in combinations(here, 2)]
        places = [(a, a.at_m[m], b, b.at_m[n]) for (a, m), (b, n) in pairs]
        mixed = []
        for (a, m), (b, n) in pairs:
            for step in (1, -1) if m + 1 < len(a.vertices) else ():
                if (
                    0 <= n + step < len(b.vertices)
                    and a.vertices[m + 1][0] == b.vertices[n + step][0]
                ):
                    mixed.append((a, a.at_m[m], b, b.at_m[n], step, a.at_m[m + 1] - a.at_m[m]))
        mixed_m = sum(each[-1] for each in mixed)
        every_m = max(_INTERLOCKED_M, 2 * mixed_m / limits.PLACES)
        for a, a_m, b, b_m, step, length_m in mixed:
            inner = np.linspace(0, length_m, int(length_m // every_m) + 2)[1:-1].tolist()
            places += [(a, a_m + x, b, b_m + step * x) for x in inner]
        for a, a_m, b, b_m in places:
            self.plan.crossings.append(
                (self._spot(a.link_at(a_m), a_m), self._spot(b.link_at(b_m), b_m))
            )
        if shared:
            self.plan.notes.append(
                f"tracks of different modes or gauges share {counted(len(shared), 'node')}: trains "
                "keep clear of each other there, but none passes from one to the other"
            )
        if mixed:
            self.plan.notes.append(
                f"{mixed_m / 1000:,.1f} km of mixed gauge has a track for each gauge, and the two "
                f"cross at least every {every_m:,.0f} m so that one train keeps another out"
            )

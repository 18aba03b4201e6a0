"""Follows each track straight on through its junctions, and finds its curves."""

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import TypeVar

import numpy as np

from physics.network.geometry import simplified
from physics.track import Floats
from railagents.readers.networks.osm.graph import Graph, Vertex
from railagents.readers.networks.osm.junctions import Junction
from railagents.readers.networks.osm.tagging import Rail
from railagents.readers.networks.track_plan import Span

T = TypeVar("T", bound=Hashable)

SMOOTHED_M, STREET_SMOOTHED_M = 100.0, 30.0
# A curve is of one radius for as long as that keeps the bearing within this many radians.
_BEARING_RAD = 0.015
_STRAIGHT_M = 20_000.0
_MOST_SAMPLES = 100_000
_WINDOW = np.linspace(-0.5, 0.5, 11)


@dataclass(eq=False)
class Link:
    """A strand from one junction or end to the next."""

    strand: "Strand"
    first: int
    last: int
    """Among the strand's vertices."""
    way: int | None = None
    """None while it is not known."""
    line: str = ""
    track: str = ""

    @property
    def from_m(self) -> float:
        return self.strand.at_m[self.first]

    @property
    def to_m(self) -> float:
        return self.strand.at_m[self.last]

    @property
    def length_m(self) -> float:
        return self.to_m - self.from_m

    def mostly(self, value: Callable[[Rail, int], T | None]) -> T | None:
        """Of the values that its ways have in their directions, the one for the most metres."""
        at_m, lengths_m = self.strand.at_m, dict[T, float]()
        for n in range(self.first, self.last):
            if (own := value(*self.strand.rails[n])) is not None:
                lengths_m[own] = lengths_m.get(own, 0.0) + at_m[n + 1] - at_m[n]
        return max(lengths_m, key=lengths_m.__getitem__, default=None)

    @cached_property
    def rail(self) -> Rail:
        """Its longest way."""
        return self.mostly(lambda each, _: each) or self.strand.rails[self.first][0]


class Strand:
    def __init__(self, graph: Graph, vertices: list[Vertex]) -> None:
        self.vertices, self.system = vertices, graph.systems[vertices[0][1]]
        self.rails = [graph.around[one][other] for one, other in pairwise(vertices)]
        self.degrees = [graph.extract.points[node] for node, _ in vertices]
        self.xy: Floats = np.array([graph.xy[node] for node, _ in vertices])
        steps_m = (math.dist(graph.space[a[0]], graph.space[b[0]]) for a, b in pairwise(vertices))
        self.at_m = list(accumulate(steps_m, initial=0.0))
        inner = [n for n, x in enumerate(vertices[1:-1], 1) if len(graph.around[x]) > 2]
        self.links = [Link(self, *ends) for ends in pairwise([0, *inner, len(vertices) - 1])]

    def link_at(self, at_m: float) -> Link:
        return self.links[max(bisect_right(self.links, at_m, key=lambda x: x.from_m) - 1, 0)]

    def rail_at(self, at_m: float) -> Rail:
        return self.rails[min(max(bisect_right(self.at_m, at_m), 1), len(self.rails)) - 1][0]

    def xy_at(self, positions_m: Floats | list[float]) -> Floats:
        return np.array([np.interp(positions_m, *each) for each in self._axes]).T

    @cached_property
    def _axes(self) -> list[tuple[Floats, Floats]]:
        return [(np.array(self.at_m), each.copy()) for each in self.xy.T]

    @cached_property
    def curves(self) -> list[Span]:
        """Curvatures. A map has corners for arcs, and nodes that are a little off."""
        # Over less, as on a crossover, smoothing leaves nothing of a curve.
        if len(self.vertices) < 3 or self.at_m[-1] < STREET_SMOOTHED_M:
            return []
        steps, at_m = self.xy[1:] - self.xy[:-1], np.array(self.at_m)
        lengths_m = at_m[1:] - at_m[:-1]
        if np.count_nonzero(real := lengths_m > 0.5) < 2:
            return []
        ahead = steps[real, 0] + 1j * steps[real, 1]
        bearings = np.angle(ahead * np.concatenate((ahead[:1], ahead[:-1])).conj()).cumsum()
        on_street = self.rails[0][0].mode == "tram"
        window_m = STREET_SMOOTHED_M if on_street else SMOOTHED_M
        # A corner is spread over the nearer half of each side, but not far into a long straight.
        starts_m, reach_m = at_m[:-1][real], np.minimum(lengths_m[real] / 2, window_m)
        knots_m = np.array((starts_m + reach_m, starts_m + lengths_m[real] - reach_m)).T
        count = min(int(5 * at_m[-1] / window_m) + 2, _MOST_SAMPLES)
        samples_m = np.linspace(0, at_m[-1], count)
        near_m = samples_m[:, None] + window_m * _WINDOW
        smooth = np.interp(near_m, knots_m.ravel(), bearings.repeat(2)).mean(axis=1)
        # Against so long an axis, the distance from a chord is the difference in bearing.
        table = np.array((samples_m, smooth)).T
        found = []
        for (from_m, first), (to_m, last) in pairwise(
            table[simplified(table, _BEARING_RAD)].tolist()
        ):
            turn, length_m = abs(last - first), to_m - from_m
            if turn > _BEARING_RAD and length_m < turn * _STRAIGHT_M:
                radius_m = max(float(f"{length_m / turn:.2g}"), 10.0)
                found.append((round(from_m, 0), round(to_m, 0), 1 / radius_m))
        return found


def strands(graph: Graph, junctions: Mapping[Vertex, Junction]) -> list[Strand]:
    """The longest first, each in the direction of most of its ways."""
    through: dict[tuple[Vertex, Vertex], Vertex] = {}
    for vertex, others in graph.around.items():
        if len(others) == 2:
            one, other = others
            through[one, vertex], through[other, vertex] = other, one
        for one, other in junctions[vertex].straight if len(others) > 2 else ():
            if (one, vertex) not in through and (other, vertex) not in through:
                through |= {(one, vertex): other, (other, vertex): one}
    taken: set[tuple[Vertex, Vertex]] = set()

    def onward(one: Vertex, other: Vertex | None) -> Iterator[Vertex]:
        yield one
        while other and (one, other) not in taken:
            taken.update(((one, other), (other, one)))
            yield other
            one, other = other, through.get((one, other))

    steps = [(x, y) for x, others in graph.around.items() if len(others) != 2 for y in others]
    # A ring has no end to begin at, and begins at a junction if it has any.
    steps.sort(key=lambda step: step[::-1] in through)
    in_rings = ((x, next(iter(others))) for x, others in graph.around.items())
    found = []
    for step in (each for each in chain(steps, in_rings) if each not in taken):
        vertices = list(onward(*step))
        forwards = sum(graph.around[a][b][1] for a, b in pairwise(vertices))
        found.append(Strand(graph, vertices if forwards >= 0 else vertices[::-1]))
    return sorted(found, key=lambda strand: -strand.at_m[-1])

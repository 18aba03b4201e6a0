"""The switches and crossings of a railway, worked out from its tracks and their joins."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cached_property

import numpy as np

from railagents.results.audit.spans import Spans
from railagents.results.audit.violations import TOLERANCE_M
from railagents.scenario.model import Scenario
from railagents.scenario.signalling import MOVING_BLOCK

FOULING_M = 10.0

Point = tuple[str, float]
Heading = tuple[str, float, int]
"""A track, a position on it, and a direction."""


class Layout:
    def __init__(self, scenario: Scenario) -> None:
        network = scenario.network
        self.tracks, self._crossings = network.tracks, network.crossings
        modes = {name: each.mode for name, each in scenario.line_signalling.items()}
        self.signalled = {name for name, x in self.tracks.items() if modes[x.line] != MOVING_BLOCK}
        self.numbers = {name: number for number, name in enumerate(self.tracks)}
        self.lines = {name: number for number, name in enumerate(scenario.all_lines)}
        self.profiles = [network.lines[name, way] for name in self.lines for way in (-1, 1)]
        """Each line descending, then ascending."""
        self.from_m, self.to_m = np.array([(x.from_m, x.to_m) for x in self.tracks.values()]).T
        self._nodes = self._joined()
        self._nodes_m: dict[str, list[float]] = defaultdict(list)
        for name, at_m in sorted(self._nodes):
            self._nodes_m[name].append(at_m)

    def same(self, track: str, at_m: float, direction: int = 1) -> list[Heading]:
        """A place and a direction, as each track that is joined there has them."""
        nodes_m = self._nodes_m[track]
        after = bisect_left(nodes_m, at_m)
        node_m = min(nodes_m[max(after - 1, 0) : after + 1], key=lambda x: abs(x - at_m))
        if abs(node_m - at_m) > TOLERANCE_M:
            return [(track, at_m, direction)]
        node = self._nodes[track, node_m]
        return [(*point, direction * sign * node[track, node_m]) for point, sign in node.items()]

    def onward(self, track: str, at_m: float, direction: int) -> list[Heading]:
        """The ways on from a place."""
        return [
            (name, there_m, way)
            for name, there_m, way in self.same(track, at_m, direction)
            if there_m != (self.tracks[name].to_m if way > 0 else self.tracks[name].from_m)
        ]

    @cached_property
    def junctions(self) -> list[tuple[str, list[Point]]]:
        """Each switch and each crossing: what it is called, and its points."""
        firsts = dict.fromkeys(next(iter(node)) for node in self._nodes.values())
        found = [("switch", [point]) for point in firsts if self._is_switch(point)]
        found += [("crossing", list(points)) for points in self._crossings]
        return [
            (
                f'the {kind} on "{points[0][0]}" at {points[0][1]:,.0f} m',
                [each[:2] for point in points for each in self.same(*point)],
            )
            for kind, points in found
        ]

    def around_junctions(self, reach_m: float) -> Spans:
        """The track that is so near to each of the junctions, with its number."""
        return Spans(
            [
                (self.numbers[track], *sorted((at_m, at_m + way * left_m)), number)
                for number, (_, points) in enumerate(self.junctions)
                for (track, at_m, way), left_m in self._spread(points, reach_m).items()
            ]
        )

    def switches_m(self, track: str) -> list[float]:
        return [at_m for at_m in self._nodes_m[track] if self._is_switch((track, at_m))]

    def next_node_m(self, track: str, at_m: float, direction: int) -> float:
        """The first end or join of a track that is at a place or beyond."""
        ahead_m = (x for x in self._nodes_m[track][::direction] if (x - at_m) * direction >= 0)
        return next(ahead_m, at_m)

    def _is_switch(self, point: Point) -> bool:
        return any(len(self.onward(*point, way)) > 1 for way in (1, -1))

    def _spread(self, points: list[Point], reach_m: float) -> dict[Heading, float]:
        """How far the reach goes on from each place, over any joins that it passes."""
        found: dict[Heading, float] = {}
        stack = [((*point, way), reach_m) for point in points for way in (1, -1)]
        while stack:
            heading, left_m = stack.pop()
            if left_m > found.get(heading, -1.0):
                found[heading] = left_m
                track, at_m, way = heading
                nodes_m = self._nodes_m[track]
                after = bisect_right(nodes_m, at_m) if way > 0 else bisect_left(nodes_m, at_m) - 1
                if (
                    0 <= after < len(nodes_m)
                    and (left_m := left_m - abs(nodes_m[after] - at_m)) > 0
                ):
                    stack += [(each, left_m) for each in self.onward(track, nodes_m[after], way)]
        return found

    def _joined(self) -> dict[Point, dict[Point, int]]:
        """For each end and each join, all the points there, and which way each one's track runs."""
        nodes: dict[Point, dict[Point, int]] = {}
        for name, track in self.tracks.items():
            for at_m, join in ((track.from_m, track.start), (track.to_m, track.end)):
                here = nodes.setdefault((name, at_m), {(name, at_m): 1})
                if join and (point := (join.track, join.at_m)) not in here:
                    there = nodes.get(point, {point: 1})
                    turn = here[name, at_m] * there[point] * (-1 if join.reversed else 1)
                    there |= {each: sign * turn for each, sign in here.items()}
                    nodes |= dict.fromkeys(there, there)
        return nodes

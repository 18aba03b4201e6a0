"""Keeps a train from its own tail, on a balloon loop or a circle that is shorter than it is.

A *junction* here is a node, by its number, or a crossing, by a negative number.
"""

import heapq
import math
from collections import defaultdict
from functools import cache, lru_cache
from itertools import count

from physics.network.graph import FOULING_M, Edge, Network, Place
from physics.network.standing import trailing

Fouled = tuple[tuple[int, float], ...]
"""The junctions under a train, each with how far the head must run before it may be there again.

Only those are listed that it could come to sooner, so nearly everywhere there are none.
"""


class Tail:
    def __init__(self, network: Network, length_m: float) -> None:
        self._length_m, self._apart_m = length_m, length_m + 2 * FOULING_M
        # Trains of about one length share their searches.
        self._junctions = _junctions(network, 2.0 ** math.ceil(math.log2(self._apart_m)))

    def at_start(self, head: Place) -> Fouled:
        edges = [*trailing(head, self._length_m), head.edge]
        start_m = -sum(edge.length_m for edge in edges[:-1]) - head.edge.to_run_m(head.at_m)
        found = {}
        for edge in edges:
            for into_m, junction in self._junctions.on(edge):
                if round(start_m + into_m, 6) <= 0:
                    found[junction] = start_m + into_m + self._apart_m
            start_m += edge.length_m
        return tuple(found.items())

    def after(self, fouled: Fouled, edge: Edge, from_m: float, to_m: float) -> Fouled | None:
        """At the end of a run along an edge. None if the train meets itself on it."""
        start_m, end_m = edge.to_run_m(from_m), edge.to_run_m(to_m)
        free_m = {junction: start_m + left_m for junction, left_m in fouled}
        for into_m, junction in self._junctions.on(edge):
            if start_m < into_m < end_m + FOULING_M:
                early_m = free_m.get(junction, -math.inf) - into_m
                # A crossing's two places may be so near on one way that they are passed as one.
                if early_m > 1e-6 and (junction >= 0 or early_m < self._length_m):
                    return None
                free_m[junction] = into_m + self._apart_m
        return tuple(
            (junction, round(at_m - end_m, 6))
            for junction, at_m in sorted(free_m.items())
            if self._junctions.distance_m(edge, junction) < at_m - end_m
        )


class _Junctions:
    def __init__(self, network: Network, sight_m: float) -> None:
        self._sight_m = sight_m
        self._crossings: dict[Edge, set[tuple[float, int]]] = defaultdict(set)
        for number, points in enumerate(network.crossings):
            for track, at_m in points:
                for place in (*network.places(track, at_m, 1), *network.places(track, at_m, -1)):
                    self._crossings[place.edge].add((place.edge.to_run_m(place.at_m), ~number))
        self.on, self.distance_m = cache(self._on), cache(self._distance_m)

    def _on(self, edge: Edge) -> list[tuple[float, int]]:
        """In order, each with how far into the edge it is."""
        return [*sorted(self._crossings.get(edge, ())), (edge.length_m, edge.end)]

    def _distance_m(self, start: Edge, junction: int) -> float:
        """By the shortest way on from the end of an edge; infinite if that is out of sight."""
        tick, seen, least_m = count(), set(), math.inf
        queue = [(0.0, next(tick), start)]
        while queue and queue[0][0] < least_m:
            run_m, _, last = heapq.heappop(queue)
            for edge in last.onward:
                if edge not in seen and not edge.beyond:
                    seen.add(edge)
                    for into_m, each in self.on(edge):
                        if each == junction:
                            least_m = min(least_m, run_m + into_m)
                    if run_m + edge.length_m < self._sight_m:
                        heapq.heappush(queue, (run_m + edge.length_m, next(tick), edge))
        return least_m


_junctions = lru_cache(maxsize=32)(_Junctions)

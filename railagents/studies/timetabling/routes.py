"""The routes that dispatch could give a train, and the least changes from one to another."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import TopologicalSorter
from itertools import accumulate
from typing import NamedTuple

from physics.network.graph import Edge, Network, Place
from physics.network.path import Path, Stretch
from physics.network.routing import NoRouteError, Router, Step, Waypoints, path_of
from physics.network.standing import trailing, turns

Arrival = tuple[tuple[Edge, ...], float]
"""The edges under a train that has arrived, and the position of its head."""

# A metre against the normal direction is worth avoiding by this many with it.
_WRONG_WAY = 10.0


@dataclass(frozen=True)
class Route:
    steps: tuple[Step, ...]
    behind: tuple[Edge, ...]
    length_m: float
    """Of the train."""

    @cached_property
    def path(self) -> Path:
        return path_of(self.steps, self.length_m, self.behind)

    @cached_property
    def starts_m(self) -> list[float]:
        """The distance to each step, and to the end."""
        return [0.0, *accumulate(step.stretch.length_m for step in self.steps)]

    @cached_property
    def arrival(self) -> Arrival:
        edges, head_m = [*self.behind, *(step.edge for step in self.steps)], self.steps[-1].to_m
        return (*trailing(Place(edges[-1], head_m), self.length_m, edges[:-1]), edges[-1]), head_m


class Deviation(NamedTuple):
    route: Route
    near_m: float
    far_m: float
    """Between these distances on the route that it deviates from, the two differ."""


class Choices:
    """Of one kind of trip. `standing` is where the train that forms it has arrived.

    Raises `NoRouteError` if there is none from there.
    """

    def __init__(
        self,
        network: Network,
        closed: Sequence[Stretch],
        waypoints: Waypoints,
        length_m: float,
        top_ms: float,
        standing: Arrival | None,
    ) -> None:
        router, self._length_m = Router(network, waypoints, length_m, top_ms, closed), length_m
        starts = dict(turns(*standing, length_m)) if standing else {}
        found = router.from_any(list(starts)) if standing else router.from_origin()
        self.firsts = {
            first: tuple(starts.get(Place(first.edge, first.from_m), ()))
            for first in (routes.best[0] for routes in found)
        }
        """Each with the edges under the train, if it is formed."""
        onward: dict[Step, dict[Step, None]] = defaultdict(dict)
        for routes in found:
            for step, after in routes.onward.items():
                onward[step] |= dict.fromkeys(after)
        self._onward = dict(onward)
        self.steps = list(TopologicalSorter(self._onward).static_order())[::-1]
        """Each before those that it leads to."""
        self.fastest = self.route(found[0].best)
        self.deviations = cache(self._deviations)
        self._ways_from, self._ways_home = cache(self._cheapest_from), cache(self._cheapest_home)

    def route(self, steps: Sequence[Step]) -> Route:
        return Route(tuple(steps), self.firsts[steps[0]], self._length_m)

    def through(self, like: Route, *steps: Step) -> Route | None:
        """The one over some steps, in turn, that has most in common with another."""
        found: list[Step] = []
        for step in steps:
            before, chain = self._ways_from(like, found[-1] if found else None), [step]
            if step not in before:
                return None
            while by := before[chain[-1]][1]:
                chain.append(by)
            found[-1:] = chain[::-1]
        home = self._ways_home(like)
        while after := home[found[-1]][1]:
            found.append(after)
        return self.route(found)

    def nearest(self, like: Route) -> Route:
        """To a route that may start somewhere else."""
        home = self._ways_home(like)
        return self.through(like, min(self.firsts, key=lambda x: home[x][0])) or self.fastest

    def _deviations(self, route: Route) -> list[Deviation]:
        found, own = [], set(route.steps)
        others = (self.through(route, step) for step in self.steps if step not in own)
        for other in dict.fromkeys(filter(None, others)):
            kept = set(other.steps)
            left = [n for n, step in enumerate(route.steps) if step not in kept]
            if left:
                found.append(
                    Deviation(other, route.starts_m[left[0]], route.starts_m[left[-1] + 1])
                )
        return found

    def _cheapest_from(
        self, like: Route, start: Step | None
    ) -> dict[Step, tuple[float, Step | None]]:
        """Each step that can be reached, with the cost and the step before it."""
        own = set(like.steps)
        found: dict[Step, tuple[float, Step | None]]
        found = {x: (_cost(x, own), None) for x in ([start] if start else self.firsts)}
        for step in self.steps:
            for after in self._onward[step] if step in found else ():
                cost = found[step][0] + _cost(after, own)
                if cost < found.get(after, (math.inf,))[0]:
                    found[after] = cost, step
        return found

    def _cheapest_home(self, like: Route) -> dict[Step, tuple[float, Step | None]]:
        """Each step with the cost from it to the end, and the step after it."""
        own = set(like.steps)
        found: dict[Step, tuple[float, Step | None]] = {}
        for step in reversed(self.steps):
            after = min(self._onward[step], key=lambda x: found[x][0], default=None)
            found[step] = _cost(step, own) + (found[after][0] if after else 0.0), after
        return found


def _cost(step: Step, own: Collection[Step]) -> float:
    return (
        0.0 if step in own else 1 + step.stretch.length_m * (1 + _WRONG_WAY * step.edge.wrong_way)
    )


def require_at_origin(waypoints: Waypoints, standing: Arrival) -> None:
    """A formed train whose first call names a track must have been brought to that track."""
    tracks: Iterator[str] = (edge.track.name for edge in standing[0])
    if {each.track for each in waypoints.origin.platforms}.isdisjoint(tracks):
        raise NoRouteError(f"it is not at {waypoints.origin.name}")

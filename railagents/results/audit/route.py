"""A path laid out by the distance along it, with the head's start at 0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from physics.network.path import Stretch
from physics.track import Floats
from railagents.results.audit.layout import Heading, Layout
from railagents.results.audit.spans import Spans, by_lane
from railagents.results.audit.violations import GREATEST, TOLERANCE_M, Indices
from railagents.scenario.model import Scenario


class Route:
    """Its stretches are called legs. The arrays have a value for each."""

    def __init__(self, layout: Layout, path: Sequence[Stretch], length_m: float) -> None:
        self.layout, self.path, self.length_m = layout, path, length_m
        self.names = np.array([leg.track for leg in path], object)
        self.track = np.array([layout.numbers[leg.track] for leg in path])
        from_m, to_m = np.array([leg[1:] for leg in path], float).T
        self.direction = np.where(to_m > from_m, 1, -1)
        self.low_m, self.high_m = np.minimum(from_m, to_m), np.maximum(from_m, to_m)
        self.line = np.array([layout.lines[layout.tracks[leg.track].line] for leg in path])
        self.profile = 2 * self.line + (self.direction > 0)
        self.joins_m = np.cumsum(np.append(-length_m, self.high_m - self.low_m))
        """Where each leg begins, and where the last ends."""
        self.end_m = float(self.joins_m[-1])
        self.near_m = np.append(-np.inf, self.joins_m[1:-1])
        self.far_m = np.append(self.joins_m[1:-1], np.inf)
        self.zero_m = from_m - self.direction * self.joins_m[:-1]
        """A position on a leg is this, plus the direction times the distance."""
        self.table = np.array([self.direction, self.zero_m, self.low_m, self.high_m])
        self.legs: dict[str, list[int]] = defaultdict(list)
        for number, leg in enumerate(path):
            self.legs[leg.track].append(number)

    def leg(self, along_m: Floats | float) -> Indices:
        return self.far_m.searchsorted(along_m)

    def heading(self, along_m: float) -> Heading:
        leg = self.leg(along_m)
        way = int(self.direction[leg])
        return str(self.names[leg]), float(self.zero_m[leg] + way * along_m), way

    def passes(self, place: Heading, slack_m: float = TOLERANCE_M) -> list[float]:
        """The distances at which the route passes a place in that direction."""
        return [
            float((at_m - self.zero_m[leg]) * way)
            for track, at_m, way in self.layout.same(*place)
            for leg in self.legs.get(track, ())
            if way == self.direction[leg]
            and self.low_m[leg] - slack_m <= at_m <= self.high_m[leg] + slack_m
        ]

    def over(self, spans: Spans, lanes: Indices) -> tuple[Floats, Floats, Floats]:
        """The spans on the way, leg by leg: their values, and the distances to their two ends."""
        leg, span = spans.touching(lanes, self.low_m, self.high_m)
        ends_m = (np.stack((spans.low[span], spans.high[span])) - self.zero_m[leg]) * (
            self.direction[leg]
        )
        ends_m = ends_m.clip(self.near_m[leg], self.far_m[leg])
        return spans.value[span], ends_m.min(axis=0), ends_m.max(axis=0)

    def through(self, spans: Spans, gap_m: float = TOLERANCE_M) -> tuple[Floats, Floats, Floats]:
        """The same for spans on tracks, with those of one value that adjoin made one."""
        value, near_m, far_m = self.over(spans, self.track)
        if not len(value):
            return value, near_m, far_m
        order = np.lexsort((near_m, value))
        value, near_m = value[order], near_m[order]
        far_m = np.maximum.accumulate(by_lane(value, far_m[order])).imag
        apart = (value[1:] != value[:-1]) | (near_m[1:] > far_m[:-1] + gap_m)
        first, last = np.append(True, apart), np.append(apart, True)
        return value[first], near_m[first], far_m[last]

    def breaks(self) -> Iterator[tuple[float, str]]:
        """Where no train could follow it, and why."""
        for number, (name, from_m, to_m) in enumerate(self.path):
            track, way = self.layout.tracks[name], int(self.direction[number])
            start_m, end_m = (track.from_m, track.to_m)[::way]
            early = (start_m - from_m) * way > TOLERANCE_M
            if early and number == 0 and not self.layout.onward(name, start_m, -way):
                early = (start_m - from_m) * way > TOLERANCE_M - self.joins_m[0]
            if early or (to_m - end_m) * way > TOLERANCE_M:
                what = f'runs off the end of "{name}" at {start_m if early else end_m:,.0f} m'
                yield self.joins_m[number + (not early)], what
        for at_m, (one, other) in zip(self.joins_m[1:], pairwise(self.path), strict=False):
            ways = [
                way
                for track, there_m, way in self.layout.same(one.track, one.to_m, one.direction)
                if track == other.track and abs(there_m - other.from_m) <= TOLERANCE_M
            ]
            if other.direction in ways:
                continue
            here = f'"{one.track}" at {one.to_m:,.0f} m'
            if not ways:
                yield at_m, f'jumps from {here} to "{other.track}" at {other.from_m:,.0f} m'
            elif one.track == other.track:
                yield at_m, f"reverses on {here}"
            else:
                yield (
                    at_m,
                    f'turns from {here} onto "{other.track}", on the same side of the switch',
                )


def routes_of(
    scenario: Scenario, layout: Layout, paths: Mapping[str, Sequence[Stretch]]
) -> dict[str, Route]:
    """Of the trains that have a path over the scenario's tracks. Those that go alike share one."""

    @cache
    def laid_out(path: tuple[Stretch, ...], consist: str) -> Route | None:
        path = tuple(leg for leg in path if leg.from_m != leg.to_m)
        known = (x.track in layout.tracks and abs(x.from_m) + abs(x.to_m) < GREATEST for x in path)
        return Route(layout, path, consists(consist).length_m) if path and all(known) else None

    consists = cache(scenario.build_consist)
    found = ((x.name, laid_out(tuple(paths.get(x.name, ())), x.consist)) for x in scenario.trains)
    return {name: route for name, route in found if route}


class Legs:
    """The legs of several trains' routes in one table."""

    def __init__(self, routes: list[Route]) -> None:
        counts = [len(each.path) for each in routes]
        self.of_trains = [slice(*ends) for ends in pairwise(np.cumsum([0, *counts]))]
        self.train = np.repeat(np.arange(len(routes)), counts)
        self.length_m = np.repeat([each.length_m for each in routes], counts)
        self.track, self.direction, self.near_m, self.far_m, self.zero_m = (
            np.concatenate([getattr(each, key) for each in routes])
            for key in ("track", "direction", "near_m", "far_m", "zero_m")
        )

    def position_m(self, leg: Indices, along_m: Floats) -> Floats:
        at_m: Floats = self.zero_m[leg] + self.direction[leg] * along_m
        return at_m

    def stretch_m(self, leg: Indices, back_m: Floats, front_m: Floats) -> tuple[Floats, Floats]:
        """The low and the high end of what lies on a leg; the wrong way round if nothing does."""
        back_m, front_m = np.maximum(back_m, self.near_m[leg]), np.minimum(front_m, self.far_m[leg])
        middle_m, half_m = self.position_m(leg, (back_m + front_m) / 2), (front_m - back_m) / 2
        return middle_m - half_m, middle_m + half_m

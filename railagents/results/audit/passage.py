"""A train's rows, placed on its route, together with what the scenario says of it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from physics.stock import Consist
from physics.track import Floats
from railagents.results.audit.route import Route
from railagents.results.audit.violations import GREATEST, TOLERANCE_M, Flags, Violation, violation
from railagents.results.trajectories import Trajectory
from railagents.scenario.model import Scenario
from railagents.scenario.trains import Train

_TRAINS_AT_HAND = 4
_PLACES = ("time_s", "position_m", "run_m")
_AMOUNTS = ("speed_kmh", "notch", "authority_m", "fuel_l", "energy_kwh")
_GREATEST = np.array([[GREATEST]] * len(_PLACES) + [[GREATEST**2]] * len(_AMOUNTS))


@dataclass(frozen=True, eq=False)
class Passage:
    """It holds only what comparing trains takes. The rows are fetched when they are needed."""

    train: Train
    formed: bool
    consist: Consist
    route: Route
    rows_of: Callable[[str], Trajectory]
    whole: bool
    """Are all its rows usable?"""
    motion: NDArray[np.int8]
    """The sign of its speed."""
    time_s: Floats
    """Of the rows, but never falling."""
    along_m: Floats
    """How far along the route the head is, going by its track and position."""
    reach_m: Floats
    """How far along the route the authority ends."""
    astray: Flags
    """The rows that are not on the route."""

    @property
    def rows(self) -> Trajectory:
        return self.rows_of(self.train.name)

    @cached_property
    def furthest_m(self) -> Floats:
        """`along_m`, but never falling."""
        return rising(self.along_m)

    @property
    def known_in_part(self) -> bool:
        """The rows end on the way, with an authority beyond the path: see `on_a_single_line`."""
        return bool(self.along_m[-1] < self.route.end_m < self.reach_m[-1] - TOLERANCE_M)

    @cached_property
    def front_m(self) -> Floats:
        """The end of the track that the train is known to hold."""
        reach_m = self.reach_m.clip(max=self.route.end_m) if self.known_in_part else self.reach_m
        return reach_m if (self.along_m <= reach_m).all() else np.maximum(reach_m, self.along_m)

    def fault(self, kind: str, row: int, what: str, other: str | None = None) -> Violation:
        time_s, position_m = self.rows.time_s[row], self.rows.position_m[row]
        return violation(kind, self.train.name, time_s, position_m, what, other)

    def row_at(self, along_m: float) -> int:
        """The first with the head there or beyond, or else the last."""
        return min(int(self.furthest_m.searchsorted(along_m)), len(self.along_m) - 1)

    def row_of(self, time_s: float) -> int:
        return int(self.time_s[:-1].searchsorted(time_s))

    def seconds(self, front_m: Floats, near_m: Floats, far_m: Floats) -> tuple[Floats, Floats]:
        """The first with a front past each near end, and the last with the tail before the far."""
        first = rising(front_m).searchsorted(near_m, "right")
        least_m = self.along_m
        if self.furthest_m is not least_m:
            least_m = np.minimum.accumulate(least_m[::-1])[::-1]
        last = least_m.searchsorted(far_m + self.consist.length_m) - 1
        times_s = np.concatenate((self.time_s, (np.inf, -np.inf)))
        return times_s[first], times_s[last]


def rising(values: Floats) -> Floats:
    """The greatest so far."""
    return np.maximum.accumulate(values) if np.count_nonzero(values[1:] < values[:-1]) else values


def usable(rows: Trajectory) -> Flags:
    """The rows that hold numbers which a run could give."""
    table = np.array([getattr(rows, key) for key in (*_PLACES, *_AMOUNTS)], float)
    good: Flags = (np.abs(table, out=table) < _GREATEST).all(axis=0)
    return good


def passages(
    scenario: Scenario, trajectories: Mapping[str, Trajectory], routes: Mapping[str, Route]
) -> Iterator[Passage]:
    """Of the scenario's trains that have usable rows and a route."""
    consist, formed = cache(scenario.build_consist), {train.forms for train in scenario.trains}
    flawed = set()

    @lru_cache(maxsize=_TRAINS_AT_HAND)
    def rows_of(name: str) -> Trajectory:
        if (good := usable(rows := trajectories[name])).all():
            return rows
        flawed.add(name)
        keys = (*_PLACES, *_AMOUNTS, "track")
        return replace(rows, **{key: getattr(rows, key)[good] for key in keys})

    for train in scenario.trains:
        name, route = train.name, routes.get(train.name)
        if route and name in trajectories and len((rows := rows_of(name)).time_s):
            yield Passage(
                train, name in formed, consist(train.consist), route, rows_of, name not in flawed,
                np.sign(rows.speed_kmh).astype(np.int8), rising(rows.time_s), *_placed(rows, route),
            )  # fmt: skip


def _placed(rows: Trajectory, route: Route) -> tuple[Floats, Floats, Flags]:
    """`run_m` only says where to look first, and tells two passes over one place apart."""
    counts = rising(rows.run_m).searchsorted(route.far_m, "right")
    counts[1:] -= counts[:-1].copy()
    way, zero_m, low_m, high_m = route.table.repeat(counts, axis=1)
    named = rows.track == route.names.repeat(counts)
    along_m = np.where(named, (rows.position_m - zero_m) * way, rows.run_m)
    astray = ~(named & _within(rows.position_m, low_m, high_m))
    if np.count_nonzero(astray):
        _look_further(rows, route, along_m, way, astray)
    return along_m, along_m + (rows.authority_m - rows.position_m) * way, astray


def _look_further(
    rows: Trajectory, route: Route, along_m: Floats, way: Floats, astray: Flags
) -> None:
    """Places the rows that are astray on any other leg that they fit."""
    lost = np.flatnonzero(astray)
    for name in set(rows.track[lost]) & route.legs.keys():
        on_track = lost[rows.track[lost] == name]
        for other in route.legs[name]:
            at = on_track[
                _within(rows.position_m[on_track], route.low_m[other], route.high_m[other])
            ]
            there_m = (rows.position_m[at] - route.zero_m[other]) * route.direction[other]
            nearer = astray[at] | (abs(there_m - rows.run_m[at]) < abs(along_m - rows.run_m)[at])
            at = at[nearer]
            along_m[at], way[at], astray[at] = there_m[nearer], route.direction[other], False
    for end_m in (0.0, route.end_m) if astray.any() else ():
        # At a join, a row may name a track that the path only touches.
        for name, at_m, direction in route.layout.same(*route.heading(end_m)):
            there = astray & (rows.track == name) & (abs(rows.position_m - at_m) <= TOLERANCE_M)
            along_m[there], way[there], astray[there] = end_m, direction, False


def _within(at_m: Floats, low_m: Floats, high_m: Floats) -> Flags:
    return (at_m >= low_m - TOLERANCE_M) & (at_m <= high_m + TOLERANCE_M)

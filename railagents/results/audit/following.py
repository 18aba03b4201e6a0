"""How closely trains have followed each other.

Every track has timing points 20 m apart. A train follows the one that passed such a point in the
same direction next before it.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from physics.track import Floats
from railagents.results.audit.layout import Layout
from railagents.results.audit.route import Legs, Route
from railagents.results.audit.spans import ranges
from railagents.results.audit.violations import TOLERANCE_M, Flags, Indices
from railagents.results.trajectories import Trajectory

_APART_M = 20.0
_POINTS_AT_ONCE = 1 << 17


class _Progress(NamedTuple):
    time_s: Floats
    run_m: Floats


class Following:
    def __init__(self, layout: Layout, runs: Iterable[Trajectory], routes: list[Route]) -> None:
        rows = [_Progress(each.time_s, each.run_m) for each in runs]
        self._rows, self._routes, self._legs = rows, routes, (legs := Legs(routes))
        self._shared = cache(_shared)
        # Positions are signed by the direction here, so that they rise along every leg.
        self._zero_m = legs.zero_m * legs.direction
        track_m = np.sort(np.array([layout.from_m, layout.to_m])[:, legs.track] * legs.direction, 0)
        run_m = np.array([each.run_m[[0, -1]] for each in rows])[legs.train].T
        ends_m = (self._zero_m + np.array([legs.near_m, legs.far_m]).clip(*run_m)).clip(*track_m)
        first, stop = (ends_m // _APART_M + 1).astype(np.intp)
        self._passing_s = self._timed(first, stop)
        index = (stop - first).cumsum() - stop
        # The order of trains can change only at a point where some leg begins or ends.
        lane = (2 * legs.track + (legs.direction > 0)) << 32
        changes = np.union1d(lane + first, lane + stop)
        leg, change = ranges(changes.searchsorted(lane + first), changes.searchsorted(lane + stop))
        timing = index[leg] + changes[change] - lane[leg]
        order = np.lexsort((self._passing_s[timing], change))
        pairs = np.stack((order[:-1], order[1:]))
        one, other = legs.train[leg[pairs]]
        pairs = pairs[:, (change[pairs[0]] == change[pairs[1]]) & (one != other)]
        # For each leader and follower: their legs, their first timings, and how many follow.
        self._pairs, self._timings = leg[pairs], timing[pairs]
        self._counts = np.diff(changes)[change[pairs[0]]]

    def least_headway_s(self) -> float | None:
        """Between two heads at one timing point."""
        least_s = np.inf
        parts = self._counts.sum() // _POINTS_AT_ONCE + 1
        for part in np.array_split(np.arange(len(self._counts)), parts):
            leader, follower = self._timings[:, part]
            pair, timing = ranges(leader, leader + self._counts[part])
            apart_s = self._passing_s[timing + (follower - leader)[pair]] - self._passing_s[timing]
            least_s = abs(apart_s).min(initial=least_s)
        return round(float(least_s), 1) if least_s < np.inf else None

    def least_gap_m(self) -> float | None:
        """From a head to the tail of a train that it follows, while both are on shared track."""
        trains, zero_m = self._legs.train[self._pairs], self._zero_m[self._pairs]
        leads_m = (zero_m[0] - zero_m[1]).round(4)
        least_m = np.inf
        for leader, follower, lead_m in set(zip(*trains.tolist(), leads_m.tolist(), strict=True)):
            ahead_m, head_m = _at_once(self._rows[leader], self._rows[follower])
            length_m = self._routes[leader].length_m
            gap_m = ahead_m - head_m + (lead_m - length_m)
            if (less := (gap_m < least_m) & (gap_m >= -length_m)).any():
                joins_m, shared = self._shared(self._routes[leader], self._routes[follower], lead_m)
                places_m = head_m[less], head_m[less] + gap_m[less]
                both = shared[joins_m.searchsorted(places_m)].all(axis=0)
                least_m = gap_m[less].min(where=both, initial=least_m)
        return round(float(least_m), 2) if least_m < np.inf else None

    def _timed(self, first: Indices, stop: Indices) -> Floats:
        """When the heads pass these points of each leg, leg after leg."""
        found = []
        for rows, legs in zip(self._rows, self._legs.of_trains, strict=True):
            leg, point = ranges(first[legs], stop[legs])
            run_m = point * _APART_M - self._zero_m[legs][leg]
            found.append(np.interp(run_m, rows.run_m, rows.time_s))
        return np.concatenate(found)


def _at_once(one: _Progress, other: _Progress) -> tuple[Floats, Floats]:
    """How far each has run, in the seconds in which both have rows."""
    later = int(other.time_s[0] - one.time_s[0])
    one_m, other_m = one.run_m[max(later, 0) :], other.run_m[max(-later, 0) :]
    return one_m[: len(other_m)], other_m[: len(one_m)]


def _shared(leader: Route, follower: Route, lead_m: float) -> tuple[Floats, Flags]:
    """The follower's route in parts, and whether the leader's, begun so far on, has each too."""
    joins_m = np.union1d(follower.far_m[:-1], leader.far_m[:-1] + lead_m)
    edges_m = np.concatenate((joins_m[:1] - 1, joins_m, joins_m[-1:] + 1))
    middles_m = (edges_m[1:] + edges_m[:-1]) / 2 if len(joins_m) else np.zeros(1)
    one, other = leader.leg(middles_m - lead_m), follower.leg(middles_m)
    apart_m = leader.zero_m[one] - follower.zero_m[other] - lead_m * follower.direction[other]
    same = leader.track[one] == follower.track[other]
    same &= leader.direction[one] == follower.direction[other]
    return joins_m, same & (abs(apart_m) < TOLERANCE_M)

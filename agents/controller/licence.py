"""A train's itinerary, in the form in which a controller looks things up in it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from agents.controller.supervision import Supervision
from physics.blocking.claims import NO_LANE
from physics.network.path import Path, Stretch
from physics.units import KMH
from protocols.boundary import Itinerary
from protocols.line import ROUTES, SERIES, STAGES, Turnout

AUTHORITY_S = 120
"""An authority covers about this much running, so that a train out of touch soon stops."""

STAGED_S = 600
"""A poll covers up to this where a train can take its authority by stages."""

# In moving block, the running between two stages.
_STAGE_S = 20
# How far back from its origin a train may stand.
_JOINING_M = 2000.0
# A train that is to stand for longer than this is given no route yet.
_SOON_S = 60


class Licence:
    """Nothing is worked out until it is needed: a zone far ahead may be told many itineraries."""

    def __init__(self, name: str, itinerary: Itinerary) -> None:
        self.name, self.itinerary = name, itinerary
        entry, first = itinerary.entry, Stretch(**vars(itinerary.route.ahead[0]))
        self.from_m, self.direction = first.from_m, first.direction
        self.start = self.from_m, self.direction
        self.length_m = entry.length_m
        self.takes_series = SERIES in entry.understands
        self.takes_routes = ROUTES in entry.understands
        self._takes_stages = (
            self.takes_series and STAGES in entry.understands and not itinerary.steep
        )
        self._top_ms = top_ms = entry.max_kmh * KMH
        self._running_m = top_ms * AUTHORITY_S + top_ms**2 / (2 * entry.braking_ms2)

    @cached_property
    def path(self) -> Path:
        return self.itinerary.route.path()

    @cached_property
    def _gates_m(self) -> list[float]:
        return list(self.itinerary.claims.gate_m.tolist())

    @cached_property
    def _switches_m(self) -> list[float]:
        """The gates that an authority passes only once the train needs that. A closure's is one."""
        claims, closures = self.itinerary.claims, self.itinerary.closures
        return sorted([*claims.gate_m[claims.lane == NO_LANE].tolist(), *(x[0] for x in closures)])

    @cached_property
    def _zone_starts_m(self) -> list[float]:
        return [from_m for from_m, _ in self.itinerary.zones]

    @cached_property
    def _extents(self) -> list[tuple[float, float, int]]:
        """From and to where the train holds anything in each zone, or is in it."""
        claims, ends_m = self.itinerary.claims, [*self._zone_starts_m[1:], self.path.length_m]
        spans = [
            (zone, from_m, to_m)
            for (from_m, zone), to_m in zip(self.itinerary.zones, ends_m, strict=True)
        ]
        firsts = np.append(0, np.flatnonzero(claims.zone[1:] != claims.zone[:-1]) + 1)
        spans += zip(
            claims.zone[firsts].astype(int).tolist(),
            np.minimum.reduceat(claims.gate_m, firsts).tolist(),
            np.maximum.reduceat(claims.free_m, firsts).tolist(),
            strict=True,
        )
        extents: dict[int, tuple[float, float]] = {}
        for zone, from_m, to_m in spans:
            near_m, far_m = extents.get(zone, (from_m, to_m))
            extents[zone] = float(min(near_m, from_m)), float(max(far_m, to_m))
        return sorted((*extent, zone) for zone, extent in extents.items())

    def position_m(self, run_m: float) -> float:
        return self.from_m + self.direction * run_m

    def run_m(self, position_m: float) -> float:
        return round((position_m - self.from_m) * self.direction, 6)

    def zone_at(self, run_m: float) -> tuple[int, float | None]:
        """The zone that the head is in, and where it leaves that."""
        index = bisect_right(self._zone_starts_m, run_m)
        return self.itinerary.zones[index - 1][1], next(iter(self._zone_starts_m[index:]), None)

    def reports_at_m(self, train: Supervision) -> float | None:
        """Where it leaves its zone, or a level crossing that is closed for it."""
        # One that will leave the line on a crossing is followed second by second to the end.
        last_m = self.path.length_m - 2 * self._top_ms
        places_m = [min(each.clear_m, last_m) for each in train.guards if each.closed]
        leaves_m = self.zone_at(train.head_m)[1]
        return min(places_m if leaves_m is None else [leaves_m, *places_m], default=None)

    def zones_between(self, head_m: float, reach_m: float) -> list[tuple[float, int]]:
        """Those that the train holds anything in or needs, nearest first, each with from where."""
        return [
            (near, zone) for near, far, zone in self._extents if near < reach_m and head_m <= far
        ]

    def horizon_m(self, train: Supervision, now: int, blocks: bool) -> float:
        """As far as it is of use to give authority now."""
        granted_m, end_m = train.granted_m, self.path.length_m
        if train.held_until_s > now + _SOON_S:
            return granted_m
        reach_m = max(train.head_m + self._running_m, train.needs_m)
        if blocks:
            reach_m = _next(self._gates_m, reach_m)
        # A route is set only once the train needs it, so that it can be changed until then.
        reach_m = min(reach_m, _next(self._switches_m, train.needs_m))
        reach_m = self._short_of_waits(train, reach_m, now + AUTHORITY_S)
        if reach_m < train.needs_m:
            # Lineside signals on the way to a stop show caution unless the track beyond is given.
            reach_m = _next(self._gates_m, train.needs_m)
        for from_m, to_m in self.itinerary.steep:
            if from_m < reach_m < to_m:
                reach_m = to_m
        return min(max(reach_m, granted_m), end_m)

    def stages(self, train: Supervision, now: int, blocks: bool) -> tuple[list[float], float]:
        """The ends that the horizon will move through, and how far ahead of the head it keeps.

        They stop short of the next route and of any place where a train may join, since only there
        can the plan change anything for this one. There are none if that is too near.
        """
        head_m, end_m = train.head_m, self.path.length_m
        ahead_m = max(self._running_m, train.needs_m - head_m)
        if not self._takes_stages or train.held_until_s > now + _SOON_S:
            return [], ahead_m
        near_m = head_m + ahead_m
        far_m = min(
            near_m + self._top_ms * STAGED_S,
            _next(self._switches_m, train.needs_m),
            _next(self.itinerary.origins_m, train.granted_m) - _JOINING_M,
            end_m,
        )
        far_m = self._short_of_waits(train, far_m, now + STAGED_S)
        if blocks:
            gates_m = self._gates_m
            ends_m = gates_m[bisect_left(gates_m, near_m) : bisect_right(gates_m, far_m)]
        else:
            step_m = math.ceil(self._top_ms * _STAGE_S)
            ends_m = list(map(float, range(math.ceil(near_m), math.ceil(far_m), step_m)))
            ends_m += [far_m] * bool(ends_m)
            ahead_m = max(ahead_m - step_m, train.needs_m - head_m)
        if far_m == end_m:
            return [*ends_m, end_m], ahead_m
        return ends_m if ends_m and ends_m[-1] > max(ends_m[0], train.granted_m) else [], ahead_m

    def _short_of_waits(self, train: Supervision, reach_m: float, until_s: int) -> float:
        departures = self.itinerary.departures
        for stop_m, depart_s in departures[
            bisect_right(departures, (train.head_m + 1, math.inf)) :
        ]:
            if stop_m >= reach_m or depart_s > until_s + _SOON_S:
                return min(stop_m, reach_m)
        return reach_m

    def platform_before(self, run_m: float) -> float | None:
        """The last call short of a place, unless that is the end of the trip."""
        stops_m = self.itinerary.route.stops_m
        index = bisect_right(stops_m, run_m)
        return stops_m[index - 1] if index and run_m < self.path.length_m else None

    def frees_between(self, from_m: float, to_m: float) -> bool:
        free_m = self.itinerary.claims.free_m
        return bool(((from_m < free_m) & (free_m <= to_m)).any())

    def turnouts(self, from_m: float, to_m: float) -> tuple[Turnout, ...]:
        return tuple(each for at_m, each in self.itinerary.turnouts if from_m <= at_m < to_m)

    def as_planned(self, gate_m: float, now: int) -> tuple[bool, float]:
        """Is a wait for this gate, from now, the one that the plan has? And until when is that?"""
        claim, order = (
            min(bisect_left(self._gates_m, gate_m - 1e-6), len(self._gates_m) - 1),
            self.itinerary.order,
        )
        until_s = float(order.planned_s[claim])
        return until_s - order.wait_s[claim] - 3 * _SOON_S < now < until_s, until_s


def _next(gates_m: Sequence[float], run_m: float) -> float:
    index = bisect_left(gates_m, run_m)
    return gates_m[index] if index < len(gates_m) else math.inf

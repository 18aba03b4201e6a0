"""Stage 1: a train as dispatch knows it: its trip, and what it has said of itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.trip import Trip
from physics.network.graph import Network
from physics.network.path import Path
from physics.network.routing import Router, Waypoint, Waypoints
from physics.track import Floats
from physics.units import KMH, PERCENT
from protocols.boundary import Standing
from protocols.line import ROUTES, Entry, Outline, Route
from protocols.meets import Slot

_SLOWEST_PACE = 1.6


@dataclass(frozen=True)
class Leg:
    """All of a trip that bears on its moves."""

    waypoints: Waypoints
    length_m: float
    top_ms: float
    trip_m: float
    """The length of the fastest route. Other routes are timed by the like distance on that."""
    momentum: tuple[tuple[float, float, float], ...] = ()
    """Stretches of it, each with the least speed at which the train climbs what follows."""
    one_route: bool = False
    room_m: float = 0.0
    """Its first move must be this long, since it enters at speed."""


@dataclass(eq=False)
class Booking:
    rank: int
    trip: Trip
    entry: Entry
    leg: Leg
    outline: Outline
    path: Path
    """The route that it was last given."""
    route: Route
    stops_m: tuple[float, ...]
    """Its calls, on the route of its outline."""
    weight: float = 1.0
    """What a second of lateness costs."""
    slowed: float = 1.0
    """By its last bid, how much longer it takes than its outline says, as under a restriction."""
    paces: bool = False
    has_bid: bool = False
    means_s: float | None = None
    """By its last bid, when a train that paces itself means to arrive."""
    windows: tuple[Slot, ...] = ()
    """As last awarded."""
    gone_s: int | None = None

    def take(self, path: Path) -> None:
        if path != self.path:
            self.path, self.route = path, Route.of(self.route.number + 1, path)

    def clock_s(self, standing: Standing | None, now: int) -> int:
        """The time up to which it has run, or else the soonest at which it could appear."""
        if standing and standing.granted_m >= 0:
            return standing.clock_s
        return math.ceil(max(self.entry.depart_s, now, standing.held_until_s if standing else 0))

    @cached_property
    def needs_m(self) -> Floats:
        """At each point of its outline, how far its authority must reach."""
        outline = self.outline
        if outline.needs_m is not None:
            return outline.needs_m
        speeds_ms = np.diff(outline.run_m) / np.maximum(np.diff(outline.running_s), 1e-3)
        braking_m = np.append(speeds_ms, 0.0) ** 2 / (2 * self.entry.braking_ms2)
        return np.maximum.accumulate(outline.run_m + braking_m)

    @property
    def name(self) -> str:
        return self.trip.name

    @property
    def soonest_s(self) -> float:
        dwells_s = sum(stop.dwell_s for stop in self.trip.stops)
        return self.entry.depart_s + float(self.outline.running_s[-1]) + dwells_s

    @property
    def usual_pace(self) -> float:
        """Its running time with nothing in its way, over the fastest."""
        if not self.paces:
            return 1.0
        if self.trip.arrive_by_s is None:
            return min(1 + self.trip.slack_percent * PERCENT, _SLOWEST_PACE)
        slack = (self.trip.arrive_by_s - self.soonest_s) / max(self.outline.running_s[-1], 1.0)
        return min(max(1 + float(slack), 1.0), _SLOWEST_PACE)


def book(network: Network, rank: int, trip: Trip, entry: Entry) -> Booking:
    """Raises NoRouteError for a train of somebody else's that asks for an impossible trip."""
    waypoints, path = trip.waypoints, trip.path
    plain_line = (
        len(network.lines) == 2 and sum(not t.one_block for t in network.tracks.values()) == 1
    )
    if plain_line and ROUTES not in entry.understands:
        # Such a train does not say where it calls, and need not keep to the scenario's ends.
        line = next(iter(network.lines))[0]
        ends = (Waypoint(f"{m:g} m", network.across(line, m)) for m in (entry.from_m, entry.to_m))
        if (entry.from_m, entry.to_m) != (trip.from_m, trip.to_m):
            waypoints = Waypoints(next(ends), (next(ends),))
        router = Router(network, waypoints, entry.length_m, entry.max_kmh * KMH)
        path = router.from_origin()[0].path(entry.length_m)
    outline = entry.outline or _guessed(entry, path)
    # A loop in which a train cannot wait at every place is no place for it to wait at all.
    too_steep = [
        (near_m, far_m, 1e-3)
        for loop, _, near_m, far_m in path.loops(network)
        if loop.name in entry.cannot_restart_in
        or any(from_m < far_m and near_m < to_m for from_m, to_m, _ in outline.momentum)
    ]
    leg = Leg(
        waypoints=waypoints,
        length_m=entry.length_m,
        top_ms=trip.top_ms,
        trip_m=path.length_m,
        momentum=(*outline.momentum, *too_steep),
        one_route=not (plain_line or ROUTES in entry.understands),
        room_m=entry.room_m or 0.0,
    )
    route = Route.of(0, path)
    return Booking(rank, trip, entry, leg, outline, path, route, path.stops_m, paces=entry.paces)


def formed_from(first: Booking, bookings: Mapping[str, Booking]) -> list[Booking]:
    """A train and those that it becomes, in turn."""
    found = [first]
    while (forms := found[-1].trip.forms) is not None:
        found.append(bookings[forms])
    return found


def _guessed(entry: Entry, path: Path) -> Outline:
    top_ms = entry.max_kmh * KMH
    stop_s = top_ms / entry.braking_ms2
    return Outline(
        run_m=np.array([0.0, path.length_m]),
        running_s=np.array([0.0, path.length_m / top_ms + stop_s]),
        stop_s=np.full(2, stop_s),
        stop_cost=np.zeros(2),
        cost=0.0,
    )

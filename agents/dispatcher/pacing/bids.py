"""A train that has bid: points along its way, and the paces at which it can run them."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.dispatcher.bookings import Booking
from agents.dispatcher.cost import FOR_A_PROMISE
from agents.dispatcher.routes.operations import IN_HAND
from agents.dispatcher.routes.way import Way
from physics.blocking.claims import NO_LANE
from physics.network.graph import Network
from physics.track import Floats
from physics.units import KMH
from protocols.line import ROUTES
from protocols.meets import Bid, CallForTimes, Offer

Points = NDArray[np.intp]
"""Indices into a bidder's points."""

CRAWL_MS = 8 * KMH
"""About the slowest that a driver will plan to run."""

_CREEPING_MS = [CRAWL_MS * factor for factor in (1, 1.5, 2, 3)]
_NEAR_M, _FAR_M, _MOST_FAR_POINTS = 200.0, 2000.0, 150
# From seeing the need to brake to braking in full: the air brake's build-up, and a poll.
_REACTION_S = 8.0
# How much faster than its usual pace a train may come up to a signal.
_BRISKER = 1.15
_SAME_TIME = 0.5


class Call:
    """What a train is asked about one of its ways. Distances count from the start of its trip."""

    def __init__(
        self, network: Network, booking: Booking, way: Way, head_m: float, gap_m: float
    ) -> None:
        self.booking, self.way = booking, way
        self.top_ms = booking.entry.max_kmh * KMH
        path = way.path
        self.start_m = path.from_m * path.direction
        self.sidings = [
            (
                *sorted(at_m * path.direction - self.start_m for at_m in (each.from_m, each.to_m)),
                each.limit_ms,
            )
            for each in path.restrictions(network).values()
        ]
        self.along_m = self._points_m(head_m, gap_m)

    def content(self) -> CallForTimes:
        sidings = tuple((a + self.start_m, b + self.start_m, ms) for a, b, ms in self.sidings)
        told = ROUTES in self.booking.entry.understands
        # An empty list would be left out, and mean every siding.
        none = ((self.start_m, self.start_m, self.top_ms),)
        return CallForTimes(
            along_m=self.along_m + self.start_m, sidings=sidings or none if told else None
        )

    def braking_m(self, speed_ms: float) -> float:
        return speed_ms * (_REACTION_S + speed_ms / (2 * self.booking.entry.braking_ms2))

    def limit_ms(self, run_m: float) -> float:
        return min([self.top_ms, *(ms for near, far, ms in self.sidings if near <= run_m <= far)])

    def creeping(self, gate_m: float, least_m: float) -> list[tuple[float, float]]:
        """Speeds for drawing up to a gate, from a crawl up, each with where braking would begin."""
        limit_ms = self.limit_ms(gate_m)
        speeds_ms = [speed for speed in _CREEPING_MS if speed < limit_ms] + [limit_ms]
        return [(speed, max(gate_m - self.braking_m(speed), least_m)) for speed in speeds_ms]

    def _points_m(self, here_m: float, gap_m: float) -> Floats:
        """Closely around switches and the end of the trip, and wherever the train leaves anything.

        The first two are both its present place: it is there now, and may have to wait there.
        """
        claims, end_m = self.way.claims, self.way.path.length_m
        before_m, after_m = self.braking_m(self.top_ms), self.booking.entry.length_m + gap_m
        found = [np.arange(here_m, end_m, max(_FAR_M, (end_m - here_m) / _MOST_FAR_POINTS))]
        switches = (claims.lane == NO_LANE) & (claims.free_m > here_m)
        for gate_m in np.unique(claims.gate_m[switches]).tolist():
            exact = [gate_m + after_m + 0.02, *(at_m for _, at_m in self.creeping(gate_m, 0.0))]
            found += [_spread(gate_m - before_m, gate_m + after_m), np.array(exact)]
        found += [
            claims.free_m,
            claims.free_m[switches] + 1,
            claims.open_m,
            np.array(self.way.path.stops_m),
        ]
        stops_m = np.array(self.way.path.stops_m)
        for stop_m in stops_m[stops_m >= here_m - 1].tolist():
            # Its speed changes quickly here, and with that how far ahead it needs authority.
            if (abs(claims.gate_m[switches] - stop_m) < before_m).any():
                found.append(stop_m + np.array([-0.5, *(4.0 * n * n for n in range(1, 12))]))
        found += [_spread(end_m - before_m - _NEAR_M, end_m), np.array([after_m + 0.02])]
        along_m = np.unique(np.concatenate(found).round(2))
        along_m = along_m[(here_m + 1 < along_m) & (along_m < end_m - 1)]
        return np.concatenate(([here_m, here_m], along_m, [end_m]))


def _spread(from_m: float, to_m: float) -> Floats:
    return np.linspace(from_m, to_m, min(int((to_m - from_m) / _NEAR_M), 30) + 2)


class Bidder:
    """A leg is the way from one point to the next."""

    def __init__(self, call: Call, bid: Bid, clock_s: float) -> None:
        self.call, self.booking, self.along_m, self.clock_s = (
            call,
            call.booking,
            call.along_m,
            clock_s,
        )
        self.legs_m = np.diff(call.along_m)
        self.paces = len(bid.offers) > 1
        committed = bid.committed and bid.due_s is not None
        self.due_s = clock_s if bid.due_s is None else bid.due_s
        self.weight = self.booking.weight * (FOR_A_PROMISE if committed else 1.0)
        """What a second of lateness costs."""
        legs_s = np.array([self._legs_s(offer) for offer in bid.offers])
        fastest_legs_s = legs_s[0].copy()
        self.fastest_s = float(fastest_legs_s.sum())
        if self.paces and not committed:
            legs_s[0] *= IN_HAND
        legs_s = np.maximum.accumulate(legs_s)
        totals_s = legs_s.sum(axis=1)
        savings = _falling(-np.diff([offer.cost for offer in bid.offers]), np.diff(totals_s))
        self.cost_a_second = max(bid.offers[0].cost, 0.0) / max(float(totals_s[0]), 1.0)
        self.siding_cost = max(bid.through_sidings.cost - bid.offers[0].cost, 0.0) * bool(
            call.sidings
        )
        # The pace that the train would keep with nothing in its way becomes an offer of its own.
        offer = float(np.interp(self.due_s - clock_s, totals_s, np.arange(len(totals_s))))
        faster, share = int(offer), offer % 1
        usual_legs_s = legs_s[faster]
        if share:
            usual_legs_s = (1 - share) * legs_s[faster] + share * legs_s[faster + 1]
            legs_s = np.insert(legs_s, faster + 1, usual_legs_s, axis=0)
            savings = np.insert(savings, faster, savings[faster])
        # No train is made late for the sake of its own fuel: that was its driver's choice to make.
        own = np.searchsorted(legs_s.sum(axis=1), self.fastest_s * self.booking.usual_pace) - 1
        late = slice(max(math.ceil(offer), 0 if committed else int(own)), None)
        savings[late] = np.minimum(savings[late], 0.9 * self.weight)
        self.savings: Floats = savings
        """The cost saved by each second of going from one offer to the next."""
        self.unhindered_s = max(self.due_s, clock_s + float(usual_legs_s.sum()))
        slowed_s = self._legs_s(bid.through_sidings) * self._near_sidings()
        lost_s = np.maximum(slowed_s - fastest_legs_s, 0.0)

        def through(legs_s: Floats) -> Floats:
            """Going gently and slowing for a siding lose partly the same time."""
            both_s: Floats = (
                legs_s + lost_s - _SAME_TIME * np.minimum(legs_s - fastest_legs_s, lost_s)
            )
            return both_s

        self.legs_s = through(legs_s)
        """For each offer, from the fastest."""
        self.usual_legs_s = through(usual_legs_s)
        self.asks_m = cache(self._asks_m)

    def reached(self, along_m: ArrayLike) -> Points:
        """The first points at which the head is surely this far."""
        found = self.along_m.searchsorted(np.asarray(along_m) - 0.011)
        return np.minimum(found, len(self.along_m) - 1)

    def short_of(self, along_m: ArrayLike) -> Points:
        """The last points at which the train can still be kept from going this far."""
        found = self.along_m.searchsorted(np.asarray(along_m) + 0.011) - 1
        return np.minimum(np.maximum(found, 1), len(self.along_m) - 2)

    def usual_at_s(self, point: int) -> float:
        return self.clock_s + float(self.usual_legs_s[:point].sum())

    def usual_s(self, from_m: float, to_m: float) -> float:
        return float(self.usual_legs_s[self.short_of(from_m) : self.reached(to_m)].sum())

    def _asks_m(self, authority_m: float) -> float:
        """Where the train would start to brake for an authority that ends here."""
        limit_ms = self.call.limit_ms(authority_m)
        # A train that is to stop at a station first needs nothing beyond it until it leaves.
        stops_m = (stop_m for stop_m in self.call.way.path.stops_m if stop_m <= authority_m)
        near_m = max([authority_m - self.call.braking_m(limit_ms), *stops_m])
        for leg in range(int(self.short_of(near_m)), len(self.legs_m)):
            leg_s = max(self.legs_s[0, leg], self.usual_legs_s[leg] / _BRISKER, 0.1)
            speed_ms = min(self.legs_m[leg] / leg_s, limit_ms)
            asks_m = max(authority_m - self.call.braking_m(speed_ms), self.along_m[leg])
            if asks_m <= self.along_m[leg + 1]:
                return min(float(asks_m), authority_m)
        return authority_m

    def _legs_s(self, offer: Offer) -> Floats:
        times_s = np.maximum.accumulate(np.concatenate(([self.clock_s], offer.time_s[1:])))
        return np.diff(times_s)

    def _near_sidings(self) -> NDArray[np.bool_]:
        """A siding bears on the legs from where the train brakes for it until it is up to speed."""
        call, near = self.call, np.zeros(len(self.legs_m), bool)
        for from_m, to_m, _ in call.sidings:
            beyond = (at_m for _, siding, at_m, _ in call.way.loops if at_m > to_m and not siding)
            ends_m = np.array([from_m, next(beyond, math.inf)]) - 2 * call.braking_m(call.top_ms)
            ends_m[1] = max(ends_m[1], to_m + self.booking.entry.length_m)
            near[slice(*self.along_m.searchsorted(ends_m))] = True
        return near


def _falling(saved: Floats, seconds: Floats) -> Floats:
    """Savings a second, averaged wherever a later one is the larger, as linear programs need."""
    runs: list[tuple[float, float, int]] = []
    for run in zip(
        saved.tolist(), np.maximum(seconds, 0.1).tolist(), [1] * len(saved), strict=True
    ):
        while runs and runs[-1][0] / runs[-1][1] < run[0] / run[1]:
            before = runs.pop()
            run = before[0] + run[0], before[1] + run[1], before[2] + run[2]
        runs.append(run)
    return np.array([cost / time_s for cost, time_s, count in runs for _ in range(count)])

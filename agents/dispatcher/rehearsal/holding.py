"""Holds a train at a platform, where it would otherwise stand at a signal before the next."""

import math

import numpy as np

from agents.dispatcher.bookings import Booking
from agents.dispatcher.rehearsal.authority import Authority
from agents.dispatcher.routes.way import Way
from agents.train.bidding import keeps_a_timetable
from physics.motion import AT_MARK_M
from physics.track import Floats
from physics.units import KMH
from protocols.boundary import Hold

# A stand at a signal that is worth avoiding, and the shortest hold.
_LONG_STAND_S, _WORTH_HOLDING_S = 45, 20


def stands_between_platforms(way: Way, heads_m: Floats) -> bool:
    """Only a train that makes calls has any to wait at."""
    later_m = heads_m[_LONG_STAND_S:]
    stands_m = np.unique(later_m[later_m == heads_m[: len(later_m)]])
    apart_m = abs(stands_m[:, None] - (0.0, *way.path.stops_m)).min(axis=1)
    return bool(way.path.stops_m and (apart_m > 1).any())


class Holding:
    """A train's *stands* are its origin, which is number 0, and its calls."""

    def __init__(self, booking: Booking, way: Way, authority: Authority, granted_m: float) -> None:
        """It cannot be held short of what it has been granted."""
        self._booking, self._way, self._authority = booking, way, authority
        self._stands_m = (0.0, *way.path.stops_m) if way.path.stops_m else ()
        self._number = sum(at_m < granted_m for at_m in self._stands_m)
        self.holds: list[Hold] = []
        self.held_s = 0

    @property
    def next_m(self) -> float:
        """The first stand at which it has yet to be settled whether the train waits."""
        return self._stands_m[self._number] if self._number < len(self._stands_m) else math.inf

    def is_there(self, head_m: float) -> bool:
        return head_m > self.next_m - AT_MARK_M

    def let_go(self) -> None:
        self._number += 1

    def ready_s(self, arrived_s: int) -> int:
        trip = self._booking.trip
        if not self._number:
            return math.ceil(max(arrived_s + max(trip.turn_s - 1, 0), trip.depart_s))
        stop = trip.stops[self._number - 1]
        return math.ceil(max(arrived_s + stop.dwell_s, stop.depart_s or 0.0))

    def settle(self, ready_s: int) -> bool:
        """False if that takes more than is known so far of the trains ahead."""
        here_m, needs_m, entry = self.next_m, self._needs_m(), self._booking.entry
        count = 2 * len(needs_m)
        while True:
            limits_m, certain = self._authority.limits_m(ready_s, count)
            clear = limits_m.searchsorted(needs_m - 1e-3)
            if clear[-1] < count and (clear[-1] <= certain or not clear.any()):
                break
            if certain < count:
                return False
            count *= 4
        waits_s = clear - np.arange(len(clear))
        worst = int(waits_s.argmax())
        # It may have to brake to half its speed. That costs little, and keeps the trains close.
        until_s = ready_s + int(waits_s[worst] - entry.max_kmh * KMH / entry.braking_ms2 / 2)
        if (
            until_s >= ready_s + limits_m.searchsorted(here_m + 1) + _WORTH_HOLDING_S
            and not any(near_m < here_m < far_m for near_m, far_m in self._way.steep)
            and self._may_be_held(until_s + len(needs_m))
        ):
            by = self._authority.in_the_way(ready_s + int(clear[worst]) - 1, needs_m[worst] - 1e-3)
            self.holds.append(Hold(run_m=here_m, until_s=until_s, train=by))
            self.held_s += until_s - ready_s
            self._authority.shut.append((here_m, until_s))
        self.let_go()
        return True

    def _needs_m(self) -> Floats:
        """In each second of the fastest run to the next stand."""
        booking, number, path = self._booking, self._number, self._way.path
        outline, ends_m = booking.outline, (0.0, *booking.stops_m, math.inf)[number : number + 2]
        from_s, to_s = np.interp(ends_m, outline.run_m, outline.running_s)
        needs_m = np.interp(np.arange(from_s, to_s + 1) + 0.5, outline.running_s, booking.needs_m)
        there_m = (*path.stops_m, path.length_m)[number]
        found: Floats = np.minimum(needs_m - ends_m[0] + self.next_m, there_m)
        return found

    def _may_be_held(self, arrive_s: float) -> bool:
        """Has it no time to leave at, or will it be late at the next stand anyway?"""
        trip, number = self._booking.trip, self._number
        due_s = trip.arrive_by_s
        if number < len(trip.stops):
            after = trip.stops[number]
            due_s = after.arrive_s or (after.depart_s and after.depart_s - after.dwell_s)
        if due_s is not None:
            return arrive_s > due_s
        if number:
            return trip.stops[number - 1].depart_s is None
        return trip.arrive_by_s is None and not keeps_a_timetable(trip)

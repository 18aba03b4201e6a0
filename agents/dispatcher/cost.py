"""What a plan costs: fuel, and lateness at each time that the results count, once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.dispatcher.bookings import Booking
from agents.trip import Passing
from physics.units import PERCENT

# A second is worth this many times what the average train burns in one, flat out. That is about
# what a train saves by its last second of 5 % slack, so slack is neither wasted nor clawed back.
_VALUE_OF_TIME = 2.0
_MOST_PRIORITY = 1000.0
_LONG_DELAY_S = 900.0
FOR_A_PROMISE = 20.0
"""How much more a second costs past a time that the scenario has asked for."""

ORIGIN = -1
"""In place of the number of a call. The destination comes after the last."""


class Due(NamedTuple):
    call: int
    departs: bool
    time_s: float
    price: float
    """Of each second past it."""
    promised: bool = True
    passing: Passing | None = None
    """For a time to pass a station, in place of `call`."""


def value_time(bookings: list[Booking]) -> None:
    burnt = [max(x.outline.cost, 0.0) / max(x.outline.running_s[-1], 1.0) for x in bookings]
    second = _VALUE_OF_TIME * float(np.mean(burnt)) or 1.0
    priorities = [max(each.entry.priority, 0.5) for each in bookings]
    least = min(priorities)
    for booking, priority in zip(bookings, priorities, strict=True):
        booking.weight = second * min(priority / least, _MOST_PRIORITY)


def dues(booking: Booking) -> list[Due]:
    """The arrival is last. A train without a timetable has only that, in which any wait shows."""
    trip, promise = booking.trip, FOR_A_PROMISE * booking.weight
    times = list(_times_on_the_way(booking))
    if (times or trip.passings or trip.arrive_by_s is not None) and not trip.leaves_when_turned:
        times.insert(0, (ORIGIN, True, booking.entry.depart_s))
    price = promise / max(len(times) + len(trip.passings), 1)
    found = [Due(*each, price) for each in times]
    found += (Due(ORIGIN, False, each.pass_s, price, passing=each) for each in trip.passings)
    if trip.arrive_by_s is not None:
        return [*found, Due(len(trip.stops), False, trip.arrive_by_s, promise)]
    return [*found, Due(len(trip.stops), False, _expected_s(booking), booking.weight, False)]


def long_delay(booking: Booking, due: Due) -> Due | None:
    """Where trains work a service in turn, none is left far behind for the sake of the rest."""
    if booking.trip.stops and (booking.trip.forms or booking.trip.formed_by):
        return due._replace(time_s=due.time_s + _LONG_DELAY_S, price=2 * due.price)
    return None


def _times_on_the_way(booking: Booking) -> Iterator[tuple[int, bool, float]]:
    for call, stop in enumerate(booking.trip.stops):
        for departs, time_s in ((False, stop.arrive_s), (True, stop.depart_s)):
            if time_s is not None:
                yield call, departs, time_s


def _expected_s(booking: Booking) -> float:
    """Its arrival alone on a clear line, with the slack that a driver who paces itself takes."""
    trip, outline = booking.trip, booking.outline
    running_s = np.interp(booking.stops_m, outline.run_m, outline.running_s).tolist()
    time_s = since_s = booking.entry.depart_s
    for stop, leg_s in zip(trip.stops, np.diff([0.0, *running_s]).tolist(), strict=False):
        time_s = max(time_s + leg_s + stop.dwell_s, stop.depart_s or 0.0)
        since_s = since_s if stop.depart_s is None else time_s
    time_s += float(outline.running_s[-1]) - (running_s[-1] if running_s else 0.0)
    slack = trip.slack_percent * PERCENT * (booking.paces or trip.driver == "eco")
    return time_s + slack * (time_s - since_s)

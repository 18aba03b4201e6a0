"""How soon a train can need each level crossing on its way, for its controllers to close it."""

import numpy as np

from agents.dispatcher.bookings import Booking
from agents.dispatcher.routes.way import Road, Way
from physics.blocking.obstacles import short_of_banks
from physics.blocking.times import STANDS_SHORT_M
from physics.network.graph import FOULING_M
from protocols.crossing import Approach

# Further back than the slowest barriers need, and the longest poll after that.
_LONGEST_S = 900.0


def approaches(booking: Booking, way: Way) -> tuple[Approach, ...]:
    return tuple(_approach(booking, way, each) for each in way.roads)


def _approach(booking: Booking, way: Way, road: Road) -> Approach:
    # A train that stops just short of a crossing draws up to its mark.
    marks_m = (at_m for at_m in (0.0, *way.path.stops_m) if at_m <= road.at_m)
    gate_m = max(road.at_m - FOULING_M, *marks_m, -1.0)
    gate_m = float(short_of_banks(np.array([gate_m]), way.steep)[0])
    outline, further_m = booking.outline, road.at_m - road.like_m
    like_m, running_s = outline.run_m, outline.running_s
    wanted_m = gate_m - further_m + 0.01
    asks_s = float(np.interp(wanted_m, booking.needs_m, running_s))
    if booking.trip.signals:
        # Its need leaps when a signal comes into view.
        asks_s = float(running_s[max(int(booking.needs_m.searchsorted(wanted_m)) - 1, 0)])
    asks_m = float(np.interp(asks_s, running_s, like_m))
    calls = [
        (at_m - STANDS_SHORT_M, stop)
        for at_m, stop in zip(booking.stops_m, booking.trip.stops, strict=False)
        if at_m - STANDS_SHORT_M <= asks_m
    ]
    ends_m = (at_m - before_m for at_m, _ in calls for before_m in (0.01, 0.0))
    run_m = np.unique([*like_m[like_m < asks_m], *ends_m, asks_m])
    left_s = asks_s - np.interp(run_m, like_m, running_s)
    soonest_s = booking.entry.depart_s + asks_s
    for at_m, stop in calls:
        there_s = float(np.interp(at_m, like_m, running_s))
        soonest_s = max(soonest_s + stop.dwell_s, (stop.depart_s or 0.0) + asks_s - there_s)
        left_s[run_m < at_m] += stop.dwell_s
    first = max(int(np.count_nonzero(left_s > _LONGEST_S)) - 1, 0)
    run_m = run_m[first:] + further_m
    run_m[0] = run_m[0] if first else min(run_m[0], 0.0)
    return Approach(
        crossing=road.number,
        gate_m=gate_m,
        clear_m=road.at_m + FOULING_M + booking.entry.length_m,
        run_m=run_m.round(2),
        left_s=left_s[first:].round(1),
        soonest_s=round(soonest_s, 1),
    )

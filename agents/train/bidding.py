"""A train's side of the contract net: its bid, and whether it is keeping to its award."""

import math
from collections.abc import Iterable

import numpy as np

from agents.train.cab import Cab, Forecast
from agents.train.journey import Journey
from agents.trip import Trip
from physics.planning.windows import Window
from physics.track import Floats, Restriction
from protocols.meets import Bid, CallForTimes, Offer, Slot

_GRACE_S = 60


def keeps_a_timetable(trip: Trip) -> bool:
    """Its calls set its pace, so it has none to offer."""
    return any(stop.arrive_s is not None or stop.depart_s is not None for stop in trip.stops)


def is_off_plan(cab: Cab) -> bool:
    """A driver that plans says so ahead of time; for any other, it shows."""
    return (
        cab.cannot_keep is not None
        or any(remark.kind in ("breakdown", "delay") for remark in cab.remarks)
        or any(cab.run_m < w.run_m and cab.time_s > w.latest_s + _GRACE_S for w in cab.windows)
    )


def take_windows(cab: Cab, slots: Iterable[Slot]) -> None:
    start_m = cab.course.from_m * cab.course.direction

    def window(slot: Slot) -> Window:
        earliest_s = -math.inf if slot.earliest_s is None else slot.earliest_s
        latest_s = math.inf if slot.latest_s is None else slot.latest_s
        if (run_m := slot.along_m - start_m) < cab.end_m:
            return Window(run_m, earliest_s, latest_s)
        return Window(cab.course.length_m, earliest_s + cab.run_out_s, latest_s + cab.run_out_s)

    windows = tuple(map(window, slots))
    if windows != cab.windows:
        cab.windows = windows
        cab.news.append("new time windows")


def bid(journey: Journey, call: CallForTimes) -> Bid | None:
    """None if the train would not get to the end of its trip."""
    cab = journey.cab
    course, asked_m = cab.course, call.along_m

    # The call may be about a route that is longer or shorter than the present one.
    scale = cab.remaining_m / max(asked_m[-1] - asked_m[0], 1e-9) if len(asked_m) else 1.0
    scale, start_s = round(scale, 5) or 1.0, cab.time_s

    def run_m(along_m: Floats) -> Floats:
        found: Floats = cab.run_m + (along_m - asked_m[0]) * scale
        return found.round(1) if scale != 1 else along_m - asked_m[-1] + cab.end_m

    def offer(forecast: Forecast) -> Offer:
        times = np.interp(run_m(asked_m), forecast.run_m, forecast.time_s)
        times = start_s + (times - start_s) / scale
        return Offer(time_s=times.round(1), cost=round(float(forecast.cost[-1]) / scale, 3))

    forecasts = [cab.flat_out()] if keeps_a_timetable(cab.trip) else journey.driver.forecasts(cab)
    if not len(asked_m) or not forecasts or forecasts[0].run_m[-1] < course.length_m - 1:
        return None
    sidings = []
    for *ends_m, limit_ms in call.sidings or ():
        low, high = sorted(round(course.position_m(m), 3) for m in run_m(np.array(ends_m)).tolist())
        sidings += [Restriction(low, high, limit_ms)] if low < high else []
    through = cab.flat_out(sidings)
    if through.run_m[-1] < course.length_m - 1:
        return None
    due_s = cab.trip.arrive_by_s
    if not keeps_a_timetable(cab.trip):
        due_s = (means_s := journey.driver.due_s(cab)) and means_s - cab.run_out_s
    if due_s is not None and cab.trip.arrive_by_s is None:
        due_s = start_s + (due_s - start_s) / scale
    return Bid(
        offers=tuple(map(offer, forecasts)),
        through_sidings=offer(through),
        due_s=due_s,
        committed=cab.trip.arrive_by_s is not None,
    )

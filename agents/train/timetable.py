"""The times that a train is to keep, and against which its delays are counted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.train.cab import Cab, Call
from agents.train.driver import Driver
from physics.motion import AT_MARK_M, SHORT_M
from physics.track import Floats

# A run is simulated in whole seconds, so a call further on is aimed at this much early.
_MARGIN_S = 2.0


@dataclass(frozen=True)
class Due:
    time_s: float | None = None
    slack_s: float | None = None
    """How much later that is than the train could be there."""


def arrive_by_s(cab: Cab) -> float | None:
    """When the train is asked to be at its last call."""
    due_s = cab.trip.arrive_by_s if cab.calls[-1].due_s is None else cab.calls[-1].due_s
    return None if due_s is None else due_s + cab.run_out_s


def timed_calls(cab: Cab) -> list[int]:
    """Which of the calls on the way have a time."""
    return [index for index, call in enumerate(cab.calls[:-1]) if call.due_s is not None]


def soonest_at(cab: Cab, calls: Sequence[Call]) -> Floats:
    """When the train could stand at each, if it waited for no time to depart."""
    run = cab.fastest_run(cab.sidings.values())
    stops = run["run_m"].searchsorted([call.run_m - SHORT_M - AT_MARK_M for call in calls])
    times_s: Floats = run["time_s"][stops.clip(max=len(run) - 1)]
    return times_s


def aim_s(cab: Cab, index: int) -> float:
    """The latest arrival at a timed call that makes the train late neither there nor later."""
    call, *later = cab.calls[index:]
    due_s = math.inf if call.due_s is None else call.due_s
    if call.depart_s is not None:
        return min(due_s, call.depart_s - call.dwell_s)
    here_s, *there_s = soonest_at(cab, [call, *later])
    dues_s = [*(each.due_s for each in later[:-1]), arrive_by_s(cab)]
    spares_s = [due - soon for due, soon in zip(dues_s, there_s, strict=True) if due is not None]
    if windows := [each for each in cab.windows if each.run_m >= call.run_m]:
        run = cab.fastest_run(cab.sidings.values())
        passing_s = cab.way().passing_s(run, np.array([each.run_m for each in windows]))
        spares_s += [each.latest_s - soon for each, soon in zip(windows, passing_s, strict=True)]
    return float(min(due_s, here_s + min(spares_s, default=math.inf) - _MARGIN_S))


def timetable(cab: Cab, driver: Driver) -> list[Due]:
    """When the train is due at each of its calls, the last being the end of its trip.

    A call that has no time is due as in the fastest run alone on a clear line, stretched or
    squeezed to end at the next time that there is. A driver that paces itself chooses where to
    spend that slack, so it is late only once it has spent all of it.
    """
    calls = cab.calls
    waits = any(call.depart_s is not None for call in calls)
    run = cab.way().flat_out(cab.state) if waits else cab.fastest_run(cab.sidings.values())
    stands = np.flatnonzero(run["speed_ms"] == 0)
    stops = run["run_m"][stands].searchsorted([call.run_m - SHORT_M - AT_MARK_M for call in calls])
    if stops[-1] >= len(stands):
        return [Due()] * len(calls)
    soonest_s = run["time_s"][stands[stops]]
    given_s = [call.due_s for call in calls]
    given_s[-1] = arrive_by_s(cab)
    if given_s[-1] is None and (means_s := driver.due_s(cab)) is not None:
        # A driver's own time leaves out the slow tracks of its route.
        ends_s = [cab.fastest_run(each)[-1]["time_s"] for each in (cab.sidings.values(), ())]
        given_s[-1] = means_s + float(ends_s[0] - ends_s[1])
    running_s = stands[stops] - stops + 1.0
    due_s, first = soonest_s.copy(), 0
    for last, time_s in enumerate(given_s):
        if time_s is not None and first == last:
            due_s[last], first = time_s, last + 1
        elif time_s is not None:
            slack_s = time_s - soonest_s[last]
            since_s = running_s[first : last + 1] - (running_s[first - 1] if first else 0.0)
            shares = 1.0 if driver.paces and slack_s > 0 else since_s / max(since_s[-1], 1.0)
            due_s[first : last + 1] += shares * slack_s
            due_s[last], first = time_s, last + 1
    slacks_s = np.maximum(due_s - soonest_s, 0.0)
    due_s[-1] -= cab.run_out_s
    return list(map(Due, due_s.round(2).tolist(), slacks_s.round(2).tolist()))

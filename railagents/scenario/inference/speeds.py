"""The lowest speed limits with which the assumed train keeps a timetable."""

import math
from collections import Counter
from collections.abc import Container, Sequence
from functools import cache
from itertools import pairwise

from railagents.readers.timetables.model import Trip
from railagents.scenario.inference.links import Link, Links
from railagents.scenario.inference.slips import Run
from railagents.scenario.inference.stock import Stock

STEP_KMH = 10
MARGIN_PERCENT, MOST_MARGIN_S = 7, 60.0
LATE_S = 60.0
# No limit is raised for less gain than this.
_WORTH_S = 2.0

_Run = tuple[tuple[Link, ...], float | None, float | None, bool]
"""The links to a stop; the arrival and departure there, from the trip's start; and if a slip."""


def set_limits(
    trips: Sequence[Trip], links: Links, stock: Stock, dwell_s: float, slips: Container[int]
) -> int:
    """Returns how many calls are still late, but for those whose `id` is among the slips."""
    for link in (link for each in links.at.values() for link in each):
        link.kmh = stock.least_kmh
    running_s = cache(stock.running_s)
    # Nor for lateness that the rounding of the timetable's times can account for.
    times_s = (round(time_s) for trip in trips for call in trip.calls for time_s in call.times)
    rounding_s = math.gcd(60, *times_s) / 2

    def taken_s(way: tuple[Link, ...], more_kmh: int = 0) -> float:
        kmh = min(min(link.kmh for link in way) + more_kmh, stock.most_kmh)
        least_s = running_s(sum(link.length_m for link in way), kmh)
        return least_s + min(least_s * MARGIN_PERCENT / 100, MOST_MARGIN_S)

    def lateness(runs: tuple[_Run, ...]) -> int | None:
        """None if it has raised a limit, and must be asked again."""
        now_s, late, behind = 0.0, 0, []
        for way, arrive_s, depart_s, is_slip in runs:
            now_s += taken_s(way)
            behind.append(way)
            stand_s = dwell_s
            if arrive_s is not None and depart_s is not None:
                stand_s = min(dwell_s, depart_s - arrive_s)
            due_s = arrive_s if arrive_s is not None or depart_s is None else depart_s - stand_s
            if due_s is not None and is_slip:
                now_s, behind = due_s, []
            if due_s is not None and now_s > due_s + rounding_s:
                best = max(behind, key=lambda way: taken_s(way) - taken_s(way, STEP_KMH))
                if taken_s(best) - taken_s(best, STEP_KMH) >= _WORTH_S:
                    kmh = min(link.kmh for link in best) + STEP_KMH
                    for link in best:
                        link.kmh = max(link.kmh, kmh)
                    return None
                late += now_s > due_s + LATE_S
            now_s += stand_s
            if depart_s is not None and now_s <= depart_s:
                now_s, behind = depart_s, []
        return late

    late = 0
    for runs, count in Counter(_runs(trip, links, slips) for trip in trips).most_common():
        while (found := lateness(runs)) is None:
            pass
        late += found * count
    return late


def _runs(trip: Trip, links: Links, slips: Container[int]) -> tuple[_Run, ...]:
    times = {
        id(call): [None if time_s is None else time_s - trip.depart_s for time_s in both]
        for call, *both in trip.timed_calls()
    }
    runs, way = [], []
    for call, following in pairwise(trip.calls):
        way += links.between(call, following)
        if found := times.get(id(following)):
            runs.append((tuple(way), found[0], found[1], id(following) in slips))
            way = []
    return tuple(runs)


def least_s(run: Run, links: Links, stock: Stock) -> float:
    """What a run takes within the limits, leaving out any stops on the way."""
    way = run.way(links)
    return stock.running_s(sum(link.length_m for link in way), min(link.kmh for link in way))

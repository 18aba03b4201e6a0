"""The speed that a train must keep to get over the climbs ahead."""

import math
from collections.abc import Sequence

import numpy as np

from physics.energy import NO_WIRE
from physics.forces import Record, crawling_n, highest_notch, resistance_n, traction_n
from physics.kernels import in_place
from physics.packing import feed, restore
from physics.track import Floats
from physics.units import KMH

CRAWL_MS = 6 * KMH

# The share of the tractive effort that is counted on. A driver's is the less, so that it has more
# speed than dispatch reckons with.
_DRIVEN_SHARE, _RELIABLE_SHARE = 0.95, 0.97
# A driver crests a climb that takes momentum at this many times a crawl.
_CRESTING = 1.5
# Dispatch looks through a train's banks for each section, so they come in pieces of this length.
_PIECE_M = 100.0


def least_speeds(
    stock: Record, run_m: Floats, drag_n: Floats, wire: Record, most_ms: Floats
) -> Floats:
    """What a driver keeps to at each of some places: a crawl, or more before a climb.

    `drag_n` and `wire` hold from each place to the next. `most_ms` is the most that it can have.
    """
    least_ms = np.empty(len(run_m))
    # Copies are contiguous, so the kernel is compiled for one layout only.
    columns = run_m.copy(), drag_n.copy(), wire != NO_WIRE, most_ms.copy()
    _draw(stock, _DRIVEN_SHARE, CRAWL_MS, *columns, least_ms)
    return least_ms


def run_ups(stock: Record, nodes: Record, stops_m: Sequence[float]) -> Floats:
    """`least_speeds` at the nodes of a course; none if no climb brings the train to a crawl."""
    if not stock["switches"] and nodes["drag_n"].max() < crawling_n(stock):
        return np.empty(0)
    run_m, most_ms = nodes["run_m"], np.sqrt(nodes["cap_v2"])
    most_ms[run_m.searchsorted(stops_m).clip(max=len(nodes) - 1)] = 0.0
    return least_speeds(stock, run_m, _in_cells(nodes), nodes["wire"], most_ms)


def banks(stock: Record, nodes: Record) -> list[tuple[float, float, float]]:
    """Where a train could not start and climb what follows: from, to and the least speed."""
    # The last node is past the end of the trip.
    run_m, least_ms = nodes["run_m"][:-1].copy(), np.empty(len(nodes) - 1)
    most_ms = np.full(len(run_m), math.inf)
    wired = nodes["wire"] != NO_WIRE
    _draw(stock, _RELIABLE_SHARE, 0.0, run_m, _in_cells(nodes), wired, most_ms, least_ms)
    found: list[tuple[float, float, float]] = []
    for cell in np.flatnonzero(least_ms[:-1] + least_ms[1:])[::-1].tolist():
        near_m, far_m = run_m[cell : cell + 2].tolist()
        speed_ms = round(float(least_ms[cell]) + 0.01, 2)
        if found and found[-1][0] == far_m and found[-1][1] - near_m <= _PIECE_M:
            _, far_m, later_ms = found.pop()
            speed_ms = max(speed_ms, later_ms)
        found.append((near_m, far_m, speed_ms))
    return found[::-1]


def _in_cells(nodes: Record) -> Floats:
    drag_n: Floats = np.maximum(nodes["drag_n"][:-1], nodes["drag_n"][1:])
    return drag_n


@in_place
def _draw(
    stock: Record,
    share: float,
    crawl_ms: float,
    run_m: Floats,
    drag_n: Floats,
    wired: Record,
    most_ms: Floats,
    least_ms: Floats,
) -> None:
    """From the end backwards, at full power."""
    needed_v2, speed, net_n, fed = 0.0, -1.0, 0.0, stock["fed"]
    for index in range(len(run_m) - 1, -1, -1):
        crawl = min(crawl_ms, 0.8 * most_ms[index])
        least = least_ms[index] = min(math.sqrt(max(needed_v2, crawl**2)), most_ms[index])
        before = max(index - 1, 0)
        length_m, entry, needed_v2 = run_m[index] - run_m[before], least, 0.0
        if stock["switches"]:
            was_fed = stock["fed"]
            feed(stock, wired[before], True)
            speed = speed if stock["fed"] == was_fed else -1.0
        # The force may be least at either end of the stretch: slip takes notches away at low speed.
        for _ in range(2):
            if entry != speed:
                speed = entry
                pull_n = traction_n(stock, float(highest_notch(stock, speed)), speed)
                net_n = share * pull_n - resistance_n(stock, speed)
            accel = (net_n - drag_n[before]) / stock["inertia_kg"]
            exit_ms = least if accel >= 0 else max(least, _CRESTING * crawl)
            needed_v2 = max(needed_v2, exit_ms**2 - 2 * accel * length_m)
            entry = math.sqrt(needed_v2)
    restore(stock, fed)

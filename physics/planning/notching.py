"""From values to notches that a person can follow.

The coarse model ranks the notches; the equation of motion then tries them in that order. A notch
is taken only if it can be held for the least time between changes, with no slip and with no help
from protection. Braking counts as idle.
"""

import numpy as np

from physics import integrator, motion
from physics.course import draw_stop
from physics.forces import Record, resistance_n, traction_n
from physics.kernels import in_place
from physics.momentum import CRAWL_MS
from physics.planning.runs import Way
from physics.planning.stages import cross
from physics.planning.values import value_at
from physics.track import Floats

# A change of notch must gain the cost of this long at full power, or the price of this much time.
_CHANGE_POWER_S, _CHANGE_TIME_S = 0.01, 0.5
# The notch is thought over again after this long.
_THINK_S = 2
_DRAWING_UP_MS2 = 0.03


def follow(
    way: Way,
    drive: Record,
    stages: Record,
    values: Floats,
    start: Record,
    until_m: float,
    hold_s: int,
) -> Record:
    """The run that the values lead to, with each notch held for at least `hold_s`."""
    worth = np.empty(way.stock["top_notch"] + 1)

    def pen(page: Record, stop_m: float, until_m: float) -> int:
        stop_m -= motion.SHORT_M
        return _follow(
            way.stock, way.nodes, drive, stages, values, worth, page, stop_m, until_m, hold_s
        )

    return way.run(start, pen, until_m)


@in_place
def _worth(
    stock: Record,
    drive: Record,
    stages: Record,
    values: Floats,
    first: int,
    last: int,
    state: Record,
    notch: int,
) -> float:
    """What the rest costs if a notch is held from a state in the first stage to a boundary."""
    run_m, v2, total = state["run_m"], state["speed_ms"] ** 2, 0.0
    for index in range(first, last):
        stage, after = stages[index], stages[index + 1]
        length_m, speed = max(after["run_m"] - run_m, 1e-3), np.sqrt(max(v2, 0.0))
        v2, time_s, cost = cross(stock, drive, stage, length_m, speed, notch, after["most_ms"])
        run_m, total = after["run_m"], total + cost + stage["price"] * time_s
    return float(total + value_at(stock, drive, stages[last], values, last, v2))


@in_place
def _horizon(stages: Record, index: int, state: Record, hold_s: int) -> int:
    """The boundary nearest to where a notch could be changed again, but not past a stop."""
    reach_m = state["run_m"] + hold_s * max(state["speed_ms"], 1.0)
    index += 1
    while (
        index < len(stages) - 1
        and stages[index]["most_ms"] > 0
        and stages[index]["run_m"] + stages[index + 1]["run_m"] < 2 * reach_m
    ):
        index += 1
    return index


@in_place
def add_second(
    stock: Record,
    nodes: Record,
    page: Record,
    last: int,
    notch: int,
    max_ms: float,
    stop_m: float,
    stop_cell: int,
    strictly: bool,
) -> bool:
    """Fill in the page's next second. False on a stall or, if `strictly`, a notch refused."""
    page[last + 1] = page[last]
    state = page[last + 1]
    moved = motion.second(stock, nodes, state, notch, max_ms, stop_m, stop_cell, False)
    return moved and not (strictly and max(state["notch"], 0) != notch)


@in_place
def _dawdles(nodes: Record, state: Record, stop_m: float) -> bool:
    """Is the train not gaining speed below a crawl, other than to draw up at its stop?"""
    crawl_ms = min(CRAWL_MS, 0.8 * nodes[state["cell"]]["limit_ms"])
    floor_v2 = min(crawl_ms**2, 2 * _DRAWING_UP_MS2 * (stop_m - state["run_m"]))
    fading = state["accel_ms2"] <= 0 and state["brake"] == 0
    return bool(fading and state["speed_ms"] ** 2 < floor_v2)


@in_place
def _follow(
    stock: Record,
    nodes: Record,
    drive: Record,
    stages: Record,
    values: Floats,
    worth: Floats,
    page: Record,
    stop_m: float,
    until_m: float,
    hold_s: int,
) -> int:
    stop_cell = draw_stop(stock, nodes, page[0]["cell"], stop_m)
    last = index = 0
    while last + hold_s + _THINK_S < len(page):
        state = page[last]
        if state["run_m"] >= until_m or motion.stands_at(state, stop_m):
            break
        # A train that stands at a station is already in the stage that leaves it.
        while (
            index < len(stages) - 2
            and stages[index + 1]["run_m"] <= state["run_m"] + motion.AT_MARK_M
        ):
            index += 1
        present, standing = max(state["notch"], 0), state["speed_ms"] == 0
        fresh = state["time_s"] - state["changed_s"] < hold_s
        horizon = _horizon(stages, index, state, hold_s)
        bother = min(
            _CHANGE_POWER_S * drive["full_power_second"], _CHANGE_TIME_S * stages[index]["price"]
        )
        for notch in range(len(worth)):
            worth[notch] = _worth(stock, drive, stages, values, index, horizon, state, notch)
            if notch != present and not stock["stepless"]:
                # A diesel would flit between its thriftiest notches, however far apart they are.
                worth[notch] += bother * (1 + abs(notch - present))
        worth[present] -= np.inf if fresh else bother
        if state["hold_s"] - state["time_s"] >= (1 if standing else 1e-9):
            worth[0] = -np.inf
        elif standing and not (fresh and present == 0):
            worth[0] = np.inf
        ahead = stages[min(index + 2, len(stages) - 1)]["least_ms"]
        ceiling_ms = max(stages[index]["ceiling_ms"], 1.2 * max(stages[index]["least_ms"], ahead))
        done = _take_best(stock, nodes, worth, page, last, ceiling_ms, hold_s, stop_m, stop_cell)
        if done == 0:
            break
        last += done
    return last


@in_place
def _cheapest(worth: Floats) -> int:
    best = 0
    for notch in range(1, len(worth)):
        if worth[notch] < worth[best]:
            best = notch
    return best


@in_place
def _take_best(
    stock: Record,
    nodes: Record,
    worth: Floats,
    page: Record,
    last: int,
    ceiling_ms: float,
    hold_s: int,
    stop_m: float,
    stop_cell: int,
) -> int:
    """Add the cheapest notch that can be held to the page. Returns for how many seconds."""
    state = page[last]
    for _ in range(len(worth)):
        notch = _cheapest(worth)
        if worth[notch] == np.inf:
            break
        kept, max_ms = notch == max(state["notch"], 0), np.inf if notch else ceiling_ms
        done, seconds = 0, min(_THINK_S, hold_s) if kept else hold_s
        while (
            done < seconds
            and add_second(stock, nodes, page, last + done, notch, max_ms, stop_m, stop_cell, True)
            and not _dawdles(nodes, page[last + done + 1], stop_m)
        ):
            done += 1
            if page[last + done]["speed_ms"] == 0:
                return done
        if done >= (1 if kept else hold_s):
            return done
        worth[notch] = np.inf
    # No notch can be held, as by a light engine in a slow siding. A short pull beats a stand.
    speed = state["speed_ms"]
    against = resistance_n(stock, speed) + integrator.drag_at(nodes, state["cell"], state["run_m"])
    notch = 1
    while notch < stock["top_notch"] and traction_n(stock, float(notch), speed) <= against:
        notch += 1
    return int(add_second(stock, nodes, page, last, notch, np.inf, stop_m, stop_cell, False))

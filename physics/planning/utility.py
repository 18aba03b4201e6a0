"""Silva's deliberation: score the notches that may follow the present one, and take the best.

An intention is a notch, held until the speed has changed by a step. Its effects are estimated as
in his thesis, from the forces at the speed that it leads to.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from physics import integrator, motion
from physics.course import draw_stop
from physics.energy import cost_a_metre
from physics.forces import (
    SLIP_ABOVE_MS,
    Record,
    adhesion_n,
    highest_notch,
    litres_s,
    lowest_notch,
    resistance_n,
    slips,
    traction_n,
)
from physics.kernels import compiled, in_place
from physics.momentum import CRAWL_MS
from physics.planning.notching import add_second
from physics.planning.runs import Way, joined, stands_at
from physics.stock import MAX_NOTCH
from physics.track import Floats
from physics.units import KMH

_BANDS = 32

# A table's rows are the bounds from which its bands hold, and their utilities.
_TABLES = ("fuel_l", "under_limit_kmh", "distance_m")
_RULES = np.dtype(
    [
        ("step_ms", np.float64),
        ("force", np.float64, (2,)),  # if the train loses speed, and if it gains
        ("adhesion", np.float64, (2,)),  # if the effort is beyond it, and if within
        *((table, np.float64, (2, _BANDS)) for table in _TABLES),
        ("follows", np.uint8, (MAX_NOTCH + 1, MAX_NOTCH + 1)),
    ]
)

# The gradient may change before the speed has, so no intention outlasts these.
_LONGEST_M, _LONGEST_S = 500.0, 60.0
# After a stall the driver first thinks again from this far back, and then from twice as far.
_FIRST_RECONSIDERED_M = 250.0
_WALKING_MS, _DRAWING_UP_M = 2.5 * KMH, 10.0
# In want of all its power, it still keeps a notch this long once it has had to come down to it.
_SETTLING_S = 10


@dataclass(frozen=True)
class Reconsidered:
    stall_m: float
    from_m: float
    """From here to past the stall, the driver takes the highest notch that it can."""


def transitions(top_notch: int) -> dict[int, list[int]]:
    """His table for eight notches, for any number: idle, or one notch up or down."""
    middles = {notch: min(max(notch, 2), top_notch - 1) for notch in range(1, top_notch + 1)}
    follows = {notch: [0, middle - 1, middle, middle + 1] for notch, middle in middles.items()}
    return {0: list(range(top_notch + 1)), **follows}


def pack_rules(
    follows: Mapping[int, Sequence[int]],
    step_ms: float,
    force: tuple[float, float],
    adhesion: tuple[float, float],
    **tables: Mapping[float, float],
) -> Record:
    """Idle may follow every notch, whatever `follows` says: the train must be able to brake."""
    rules = np.zeros(1, _RULES)[0]
    rules["step_ms"], rules["force"], rules["adhesion"] = step_ms, force, adhesion
    for name in _TABLES:
        rules[name][0] = np.inf
        rules[name][:, : len(tables[name])] = np.transpose(sorted(tables[name].items()))
    for notch, after in follows.items():
        rules["follows"][notch, [0, *(each for each in after if each >= 0)]] = True
    return rules


def deliberate(way: Way, rules: Record, start: Record) -> tuple[Record, list[Reconsidered]]:
    """The run to the end of the trip; if no reconsidering helps, the run up to the stall."""
    worth = np.empty(way.stock["top_notch"] + 1)

    def plan(state: Record, urgent_to_m: float) -> Record:
        def pen(page: Record, stop_m: float, _: float) -> int:
            stop_m -= motion.SHORT_M
            return _deliberate(way.stock, way.nodes, rules, worth, page, stop_m, urgent_to_m)

        return way.run(state, pen)

    run = plan(start, -np.inf)
    reconsidered: list[Reconsidered] = []
    while not stands_at(run[-1], way.end_m):
        stall_m, back_m = float(run[-1]["run_m"]), _FIRST_RECONSIDERED_M
        clear_m = min(stall_m + _FIRST_RECONSIDERED_M, way.end_m - 1)
        while True:
            kept = max(int(run["run_m"].searchsorted(stall_m - back_m)) - 1, 0)
            again = plan(run[kept], clear_m)
            if again[-1]["run_m"] >= clear_m and again[-1]["run_m"] > stall_m:
                break
            if kept == 0:
                return way.flat_out(start), []
            back_m *= 2
        from_m = float(again[0]["run_m"])
        # One climb may take several goes, and is told of once.
        if reconsidered and from_m <= reconsidered[-1].stall_m + _FIRST_RECONSIDERED_M:
            before = reconsidered.pop()
            reconsidered.append(Reconsidered(stall_m, min(from_m, before.from_m)))
        else:
            reconsidered.append(Reconsidered(stall_m, from_m))
        run = joined((run[:kept], again))
    return run, reconsidered


@in_place
def _band(table: Floats, value: float) -> float:
    band = 0
    while band + 1 < _BANDS and table[0, band + 1] <= min(value, 1e300):
        band += 1
    return float(table[1, band])


@in_place
def utility(
    stock: Record, rules: Record, notch: int, speed: float, drag_n: float, limit_ms: float
) -> tuple[float, float]:
    """A notch's utility, and the speed that it leads to. Minus infinity if it may not be taken."""
    wanted = speed + rules["step_ms"]
    against = resistance_n(stock, speed) + drag_n
    if traction_n(stock, float(notch), wanted) <= against:
        wanted = max(speed - rules["step_ms"], 0.0)
    effort = traction_n(stock, float(notch), max(wanted, speed))
    gains = effort > against and wanted > speed
    if notch and speed > 0 and (wanted > limit_ms or slips(stock, notch, min(speed, wanted))):
        return -np.inf, wanted
    distance_m = (
        stock["inertia_kg"] * abs(wanted**2 - speed**2) / max(2 * abs(effort - against), 1e-9)
    )
    burning = float(notch) if stock["plain_diesel"] else 0.0
    fuel = litres_s(stock, burning) * 2 * distance_m / max(speed + wanted, 1e-9)
    if stock["metered"] and not stock["plain_diesel"] and effort > 0:
        fuel += effort * distance_m * cost_a_metre(stock, effort, max(wanted, speed, 1e-3))
    within = True
    for unit in range(stock["units"]):
        if stock["notched"][unit]:
            within &= stock["watts"][unit, notch] <= wanted * adhesion_n(stock, unit, wanted)
    total = (
        _band(rules["fuel_l"], fuel)
        + _band(rules["under_limit_kmh"], (limit_ms - wanted) / KMH)
        + _band(rules["distance_m"], distance_m)
        + rules["force"][int(gains)]
        + rules["adhesion"][int(within)]
    )
    return (-np.inf if speed == 0 and not gains else total), wanted


@in_place
def _labours(stock: Record, nodes: Record, rules: Record, state: Record) -> bool:
    """Is it on a climb where even full power would not gain a step within an intention?

    The tables then favour idling, and the speed that is lost cannot be won back.
    """
    speed, cell = state["speed_ms"], state["cell"]
    drag_n = integrator.drag_at(nodes, cell, state["run_m"])
    if drag_n <= 0 or (speed + rules["step_ms"]) ** 2 >= nodes[cell + 1]["cap_v2"]:
        return False
    # A step slower, slip may take the notch away.
    slower = max(speed - rules["step_ms"], 0.0)
    pull = min(
        traction_n(stock, float(highest_notch(stock, speed)), speed),
        traction_n(stock, float(highest_notch(stock, slower)), slower),
    )
    spare_n = pull - resistance_n(stock, speed) - drag_n
    return bool(spare_n * _LONGEST_S < rules["step_ms"] * stock["inertia_kg"])


@compiled
def _score(
    stock: Record, nodes: Record, rules: Record, state: Record, urgent: bool, worth: Floats
) -> None:
    speed, cell = state["speed_ms"], state["cell"]
    drag_n = integrator.drag_at(nodes, cell, state["run_m"])
    limit_ms = min(nodes[cell]["limit_ms"], np.sqrt(nodes[cell + 1]["cap_v2"]))
    follows = rules["follows"][max(state["notch"], 0)]
    for notch in range(len(worth)):
        worth[notch] = -np.inf
        if follows[notch]:
            score, wanted = utility(stock, rules, notch, speed, drag_n, limit_ms)
            if wanted > speed or speed >= CRAWL_MS:
                worth[notch] = score
    if urgent or (speed < CRAWL_MS and worth.max() == -np.inf):
        # A higher notch gives no more, and might not be able to come down when the wheels slip.
        enough = lowest_notch(stock, len(worth) - 1, max(speed, SLIP_ABOVE_MS))
        for notch in range(len(worth)):
            worth[notch] = min(notch, enough) if follows[notch] else -np.inf


@in_place
def _gives_out(state: Record, after: Record, stop_m: float) -> bool:
    """Does it fall below walking pace, other than to draw up at its stop? That is a stall too."""
    falls = after["speed_ms"] < _WALKING_MS <= state["speed_ms"] and after["notch"] > 0
    return bool(falls and stop_m - after["run_m"] > _DRAWING_UP_M)


@compiled
def _deliberate(
    stock: Record,
    nodes: Record,
    rules: Record,
    worth: Floats,
    page: Record,
    stop_m: float,
    urgent_to_m: float,
) -> int:
    stop_cell = draw_stop(stock, nodes, page[0]["cell"], stop_m)
    last, since, notch, eased = 0, 0, -1, False
    while last + 1 < len(page) and not motion.stands_at(page[last], stop_m):
        state, began = page[last], page[since]
        urgent = state["run_m"] < urgent_to_m or _labours(stock, nodes, rules, state)
        moving = state["speed_ms"] > 0
        over = (
            abs(state["speed_ms"] - began["speed_ms"]) >= rules["step_ms"]
            or state["run_m"] - began["run_m"] >= _LONGEST_M
            or last - since >= _LONGEST_S
            or (state["speed_ms"] < CRAWL_MS and state["accel_ms2"] < 0)
        )
        settling = eased and notch > 0 and last - since < _SETTLING_S
        goes_on = notch >= 0 and moving and not over and (settling or not urgent)
        if not (
            goes_on and add_second(stock, nodes, page, last, notch, np.inf, stop_m, stop_cell, True)
        ):
            _score(stock, nodes, rules, state, urgent, worth)
            while True:
                # Of equal utilities the first, and so the lowest notch, is taken.
                notch, since = int(worth.argmax()), last
                strictly = moving and notch > 0
                if add_second(stock, nodes, page, last, notch, np.inf, stop_m, stop_cell, strictly):
                    break
                if not strictly:
                    return last
                worth[notch] = -np.inf
            eased = urgent and notch < state["notch"]
        if notch and _gives_out(state, page[last + 1], stop_m):
            break
        last += 1
    return last

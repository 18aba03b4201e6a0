"""A train's state, and how it moves on a second at a time under a driver's order."""

import math

import numpy as np

from physics.blocking.views import IN_VIEW_M
from physics.course import draw_stop
from physics.energy import METERS, NO_WIRE, engine_litres_s, meter, switch
from physics.forces import (
    CRAWLING_KMH,
    SLIP_ABOVE_MS,
    Record,
    crawling_n,
    highest_notch,
    litres_s,
    lowest_notch,
    resistance_n,
    traction_n,
    usual_braking_ms2,
)
from physics.integrator import EMERGENCY, cell_at, drag_at, step
from physics.kernels import in_place, inlined
from physics.protection import look_ahead, protect
from physics.throttle import CREEP_MS, full_power, keepable, regained
from physics.track import Floats
from physics.units import KMH, KWH

STATE = np.dtype(
    [
        ("time_s", np.float64),
        ("run_m", np.float64),
        ("speed_ms", np.float64),
        ("accel_ms2", np.float64),
        ("brake", np.float64),  # the share of the full brake that has built up
        *((name, np.float64) for name in METERS),
        ("charge_j", np.float64),
        ("stood_s", np.float64),  # when the train last came to a stand
        ("hold_s", np.float64),  # it brakes to a stand, and stays there, until this time
        ("checked_s", np.float64),  # when the authority last held back a watchful driver
        ("changed_s", np.float64),  # when the present notch was taken
        ("eased_s", np.float64),  # when protection last took a diesel's notch down
        ("eased_ms", np.float64),  # the limit then
        ("crawled_s", np.float64),  # for how long the gradient has kept the train to a crawl
        ("crawled_from_m", np.float64),
        ("asked_ms", np.float64),  # the speed that the driver meant to stay under
        ("asked", np.int64),  # the notch that the driver asked for
        ("notch", np.int64),
        ("cell", np.int64),
    ]
)

# The rows of the array of samples.
ROWS = 8
RUN_M, SPEED_KMH, NOTCH, FUEL_L, ENERGY_KWH, OFFERED_KWH, CHARGE_PERCENT, AUTHORITY_M = range(ROWS)
DYNAMIC_BRAKE = -1

# Why `advance` returned.
ORDER_ENDED, AT_STOP, NEEDS_AUTHORITY, STALLED, CHECKED, CRAWLING, FLAT = range(7)

# Aiming this far short keeps a position that is rounded to the millimetre behind its mark.
SHORT_M = 0.004
AT_MARK_M = 0.25
LONG_CRAWL_S = 120
# No train gains more than this in a second over the distance that its speed gives.
_GAIN_M = 5.0
_ROUNDING_J, _HAIR_M = 1.0, 1e-3


@inlined
def _wire(stock: Record, nodes: Record, state: Record, reach_m: float) -> int:
    """Feed the units for a second that may end this much further on. Returns the kind of wire."""
    node = nodes[state["cell"]]
    wire = node["wire"] if state["run_m"] + reach_m <= node["wire_to_m"] else NO_WIRE
    if stock["switches"]:
        switch(stock, wire != NO_WIRE, state["charge_j"] - stock["least_j"] - node["climbing_j"])
    return int(wire)


@in_place
def _move(
    stock: Record, nodes: Record, state: Record, wire: int, control: float, dt: float
) -> None:
    """The train stands for the part of the second that is not `dt`."""
    x0, v0 = state["run_m"], state["speed_ms"]
    x, v, brake, accel, force = step(
        stock, nodes, state["cell"], x0, v0, state["brake"], control, dt
    )
    cell, spare_j = cell_at(nodes, state["cell"], x), 0.0
    if stock["capacity_j"]:
        near, far = nodes[cell], nodes[cell + 1]
        share = (x - near["run_m"]) / (far["run_m"] - near["run_m"])
        reserve_j = near["reserve_j"] + share * (far["reserve_j"] - near["reserve_j"])
        spare_j = state["charge_j"] - stock["least_j"] - reserve_j
    diesel_w = meter(stock, state, wire, force, x - x0, (v0 + v) / 2, 1.0, spare_j)
    rate = stock["litres_s"][0]
    if stock["plain_diesel"]:
        burning = max(control, 0.0)
        if burning > 1:
            burning = lowest_notch(stock, int(control), (v0 + v) / 2)
        rate = litres_s(stock, burning)
    elif diesel_w > 0 and stock["has_engine"]:
        rate = engine_litres_s(stock, diesel_w / dt)
    state["notch"] = math.ceil(max(control, 0.0))
    if control < 0 and stock["dynamic_units"] and v0 > 0:
        rate, state["notch"] = stock["dynamic_litres_s"], DYNAMIC_BRAKE
    state["fuel_l"] += rate * dt
    if v == 0 and x > x0:
        state["stood_s"] = state["time_s"] + 1 - dt + v0 / -accel
    state["run_m"], state["speed_ms"], state["brake"], state["accel_ms2"] = x, v, brake, accel
    state["cell"] = cell


@in_place
def starting_shortfall_n(stock: Record, drag_n: float) -> float:
    """Positive where the train cannot move off."""
    return resistance_n(stock, 0.0) + drag_n - traction_n(stock, float(stock["top_notch"]), 0.0)


@in_place
def stands_at(state: Record, stop_m: float) -> bool:
    return bool(state["speed_ms"] == 0 and stop_m - state["run_m"] < AT_MARK_M)


@in_place
def second(
    stock: Record,
    nodes: Record,
    state: Record,
    notch: int,
    max_ms: float,
    stop_m: float,
    stop_cell: int,
    watchful: bool,
) -> bool:
    """Run for a second toward a stop that `draw_stop` has drawn. False if the train has stalled.

    If `watchful`, a second in which that stop holds the train back is noted in `checked_s`.
    """
    v, before = state["speed_ms"], state["notch"]
    held_s = state["hold_s"] - state["time_s"]
    if stands_at(state, stop_m) or (v == 0 and held_s >= 1):
        state["brake"], state["accel_ms2"], state["notch"] = 1.0, 0.0, 0
        meter(stock, state, _wire(stock, nodes, state, 0.0), 0.0, 0.0, 0.0, 1.0, 0.0)
        state["fuel_l"] += litres_s(stock, 0.0)
        checked = watchful and held_s < 1
    else:
        wire = _wire(stock, nodes, state, v + _GAIN_M)
        drag_n = drag_at(nodes, state["cell"], state["run_m"])
        if v == 0 and starting_shortfall_n(stock, drag_n) >= 0:
            return False
        dt = 1 - held_s if v == 0 and held_s > 0 else 1.0
        state["fuel_l"] += litres_s(stock, 0.0) * (1 - dt)
        wanted, wanted_ms = min(notch, highest_notch(stock, v)), max_ms
        if v > 0 and held_s > 0:
            wanted, wanted_ms = 0, 0.0
        ceiling = max(wanted_ms, v - usual_braking_ms2(stock) * dt)
        present, against_n = max(before, 0), resistance_n(stock, v) + drag_n
        limit_ms = min(nodes[state["cell"]]["limit_ms"], ceiling)
        if not stock["stepless"]:
            if wanted == stock["top_notch"] and v < SLIP_ABOVE_MS:
                wanted = full_power(stock, present, v, against_n)
            if wanted > present and notch == state["asked"] and v >= CREEP_MS:
                wanted = regained(stock, state, wanted, against_n, limit_ms)
        control = protect(stock, nodes, state, wanted, dt, ceiling, stop_m, stop_cell)
        checked = (
            watchful
            and control < wanted
            and control < protect(stock, nodes, state, wanted, dt, ceiling, np.inf, len(nodes))
        )
        if control < min(wanted, present) and not stock["stepless"]:
            state["eased_s"], state["eased_ms"] = state["time_s"], limit_ms
            if control >= 1:
                control = keepable(stock, 0, int(control), v, against_n, limit_ms - v)
        if v >= CRAWLING_KMH * KMH or drag_n <= 0 or drag_n < crawling_n(stock):
            state["crawled_s"], state["crawled_from_m"] = 0.0, state["run_m"]
        else:
            state["crawled_s"] += 1
        _move(stock, nodes, state, wire, EMERGENCY if control == -1 else control, dt)
    if state["notch"] != before:
        state["changed_s"] = state["time_s"]
    state["time_s"] += 1
    state["asked"], state["asked_ms"] = notch, max_ms
    if checked:
        state["checked_s"] = state["time_s"]
    return True


@inlined
def _in_step(state: Record, then: Record, later_s: float) -> bool:
    """Is all the same that the next second depends on?"""
    held_s = max(state["hold_s"] - state["time_s"], 0.0)
    return bool(
        state["run_m"] == then["run_m"]
        and state["speed_ms"] == then["speed_ms"]
        and state["brake"] == then["brake"]
        and state["notch"] == then["notch"]
        and state["asked"] == then["asked"]
        and state["eased_s"] == then["eased_s"] + later_s
        and state["fuel_l"] == then["fuel_l"]
        and state["auxiliary_j"] == then["auxiliary_j"]
        and state["charge_j"] == then["charge_j"]
        and state["crawled_s"] == then["crawled_s"]
        and held_s == max(then["hold_s"] - then["time_s"], 0.0)
    )


@inlined
def _repeat(states: Record, then: Record, later_s: float) -> None:
    state = states[0]
    hold_s, checked_s, stood_s = state["hold_s"], state["checked_s"], state["stood_s"]
    states[0] = then
    state["hold_s"], state["checked_s"], state["stood_s"] = hold_s, checked_s, stood_s
    state["time_s"] += later_s
    state["changed_s"] += later_s
    state["eased_s"] += later_s


@in_place
def in_view(sights: Record, run_m: float, speed: float, lead_s: float) -> tuple[float, float]:
    """How far a driver can know the way to be clear, and how far it must be to see no caution.

    `sights` are rows of `SIGHT`. Signals count that come into view within `lead_s`.
    """
    low, high = -1, len(sights) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if sights[middle]["to_m"] < run_m:
            low = middle
        else:
            high = middle
    tells_m, needs_m = sights[high]["block_m"], -np.inf
    for index in range(high, len(sights)):
        sight = sights[index]
        ahead_m = max(speed * sight["sighting_s"], speed + IN_VIEW_M) + speed * lead_s
        if run_m + ahead_m < sight["from_m"]:
            break
        tells_m, needs_m = max(tells_m, sight["tells_m"]), max(needs_m, sight["needs_m"])
    return float(tells_m), float(needs_m)


@in_place
def wanted_m(sights: Record, state: Record, lead_s: float, starting_m: float) -> float:
    """How far the authority must reach for a driver to see no caution, by the time a new one could
    no longer help. It is a hair short of the gate, so that rounding asks for no further block."""
    speed = state["speed_ms"] + (2 + lead_s) * max(state["accel_ms2"], 0.0)
    return min(in_view(sights, state["run_m"], speed, 2 + lead_s)[1], starting_m) - _HAIR_M


@in_place
def advance(
    stocks: Record,
    nodes: Record,
    states: Record,
    samples: Floats,
    count: int,
    notch: int,
    max_ms: float,
    until_s: float,
    until_m: float,
    watchful: bool,
    authorities_m: Floats,
    stages_m: Floats,
    ahead_m: float,
    mark_m: float,
    lead_s: float,
    ask_from_s: float,
    rehearsal: Record,
    later_s: float,
    sights: Record,
    seen_m: float,
    starting_m: float,
) -> tuple[int, int]:
    """Carry out a driver's order for at least a second, adding a sample for each second.

    `stocks` and `states` each hold the one, since numba takes twenty times as long to be handed a
    record as an array. `authorities_m` has the authority for each sample. It is cut down to the
    first of `stages_m` that is `ahead_m` beyond the head; the last of those is infinite.
    `mark_m` is where the train is next to stop.

    It returns early: at that mark; `lead_s` before a stage would hinder the train, or from
    `ask_from_s` on the authority; if `watchful`, after a second in which the authority held it
    back; once in each long crawl; when the battery is flat. Returns the new count of samples, and
    why it returned.

    `rehearsal` is a run flat out over the same nodes, `later_s` earlier, or is empty. A second that
    would only repeat one of its seconds is copied from it.

    With any `sights`, the train has only as much of its authority as the driver has seen, which is
    `seen_m` so far. It also returns before it would see a caution, for track up to `starting_m`.
    """
    stock, state, stop_m, stop_cell, stage = stocks[0], states[0], -np.inf, 0, 0
    flat_out = notch == stock["top_notch"] and max_ms == np.inf and not watchful
    while True:
        while stages_m[stage] < state["run_m"] + ahead_m:
            stage += 1
        staged = stages_m[stage] < authorities_m[count]
        authority_m = given_m = authorities_m[count] = min(authorities_m[count], stages_m[stage])
        if len(sights):
            tells_m = in_view(sights, state["run_m"], state["speed_ms"], 0.0)[0]
            authority_m = seen_m = max(seen_m, min(given_m, tells_m))
        # A curve that is still far off need not be drawn again for each metre that its end moves.
        if min(authority_m, mark_m) - SHORT_M > stop_m and (
            stop_cell <= state["cell"]
            or look_ahead(stock, state, lead_s + 3)[0] >= nodes[stop_cell]["run_m"]
        ):
            stop_m = min(authority_m, mark_m) - SHORT_M
            stop_cell = draw_stop(stock, nodes, state["cell"], stop_m)
        signalled = watchful and authority_m < mark_m - SHORT_M
        row = int(state["time_s"] - later_s)
        if (
            flat_out
            and 0 <= row < len(rehearsal) - 1
            # The moment of a stand is rounded as the train's own clock has it.
            and rehearsal[row + 1]["speed_ms"] > 0
            and _in_step(state, rehearsal[row], later_s)
            and (
                stop_m == mark_m - SHORT_M
                or look_ahead(stock, state, 1.0)[0] < nodes[stop_cell]["run_m"]
            )
        ):
            _repeat(states, rehearsal[row + 1], later_s)
        elif not second(stock, nodes, state, notch, max_ms, stop_m, stop_cell, signalled):
            return count, STALLED
        samples[RUN_M, count] = state["run_m"]
        samples[SPEED_KMH, count] = state["speed_ms"] / KMH
        samples[NOTCH, count] = state["notch"]
        samples[FUEL_L, count] = state["fuel_l"]
        samples[ENERGY_KWH, count] = state["energy_j"] / KWH
        samples[OFFERED_KWH, count] = state["offered_j"] / KWH
        charge_j = max(state["charge_j"], stock["least_j"])
        samples[CHARGE_PERCENT, count] = 100 * charge_j / max(stock["capacity_j"], 1.0)
        samples[AUTHORITY_M, count] = authority_m
        count += 1
        if state["charge_j"] < stock["least_j"] - _ROUNDING_J:
            return count, FLAT
        if stands_at(state, mark_m - SHORT_M):
            return count, AT_STOP
        if state["crawled_s"] == LONG_CRAWL_S and state["speed_ms"] > 0:
            state["crawled_s"] += 1
            return count, CRAWLING
        asking = staged or state["time_s"] >= ask_from_s
        asking = asking and state["hold_s"] - state["time_s"] < 2 + lead_s
        if asking and len(sights) and given_m < wanted_m(sights, state, lead_s, starting_m):
            return count, NEEDS_AUTHORITY
        if asking and authority_m == given_m < mark_m:
            x, speed = look_ahead(stock, state, lead_s)
            cell = cell_at(nodes, state["cell"], x)
            left_v2 = nodes[cell]["stop_v2"] - 2 * nodes[cell]["stop_braking_ms2"] * (
                x - nodes[cell]["run_m"]
            )
            if x >= stop_m or (cell >= stop_cell and left_v2 < speed * speed):
                return count, NEEDS_AUTHORITY
        if state["checked_s"] == state["time_s"]:
            return count, CHECKED
        if state["time_s"] >= until_s or state["run_m"] >= until_m or count == samples.shape[1]:
            return count, ORDER_ENDED

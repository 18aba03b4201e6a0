"""On-board protection.

It lets a control through only if, after it, the brake could still build up in time to keep the
train under every braking curve. Otherwise it takes the nearest control for which that holds.
"""

import math

from physics.forces import (
    Record,
    held_n,
    planned_braking_ms2,
    slips,
)
from physics.integrator import cell_at, step
from physics.kernels import in_place, inlined
from physics.throttle import CREEP_MS

_TOLERANCE_V2 = 1e-7
_SECANTS, _CLOSE = 6, 1e-5


@inlined
def _allowed_v2(nodes: Record, cell: int, x: float, stop_cell: int) -> float:
    node, after = nodes[cell], nodes[cell + 1]
    allowed = min(
        node["limit_ms"] ** 2, after["cap_v2"] + 2 * node["braking_ms2"] * (after["run_m"] - x)
    )
    if cell >= stop_cell:
        allowed = min(allowed, node["stop_v2"] - 2 * node["stop_braking_ms2"] * (x - node["run_m"]))
    return float(max(allowed, 0.0) + _TOLERANCE_V2)


@inlined
def _under_curves(
    nodes: Record,
    cell: int,
    x0: float,
    v0: float,
    x: float,
    v: float,
    stop_m: float,
    stop_cell: int,
) -> bool:
    """Does a step keep to the limits and braking curves, at each node it passes and at its end?"""
    if x > stop_m and x > x0:
        return False
    while cell < len(nodes) - 2 and nodes[cell + 1]["run_m"] <= x:
        cell += 1
        passing = v0 * v0 + (v * v - v0 * v0) * (nodes[cell]["run_m"] - x0) / (x - x0)
        if passing > nodes[cell]["cap_v2"] + _TOLERANCE_V2:
            return False
    return bool(v * v <= _allowed_v2(nodes, cell, x, stop_cell))


@in_place
def _has_room(
    stock: Record, nodes: Record, cell: int, x: float, v: float, brake: float, stop_cell: int
) -> bool:
    """Would the brake as it is keep to the curves while it builds up? A short cut, no more."""
    seconds = (1 - brake) * stock["build_up_s"] + 1
    holding_n = held_n(stock, brake * stock["friction_n"]) + stock["r0"]
    top, allowed_v2 = v, nodes[cell]["limit_ms"] ** 2
    while cell < min(stop_cell, len(nodes) - 2):
        near, far = nodes[cell], nodes[cell + 1]
        push_n = -min(near["drag_n"], far["drag_n"]) - holding_n
        top = max(top, v + seconds * push_n / stock["inertia_kg"])
        allowed_v2 = min(allowed_v2, far["cap_v2"])
        if top * top > allowed_v2 or near["braking_ms2"] < 0:
            return False
        if far["run_m"] > x + top * seconds:
            return True
        cell += 1
    return False


@in_place
def _allowed(
    stock: Record,
    nodes: Record,
    state: Record,
    control: float,
    dt: float,
    ceiling: float,
    stop_m: float,
    stop_cell: int,
) -> bool:
    cell, x0, v0 = state["cell"], state["run_m"], state["speed_ms"]
    x, v, brake, _, _ = step(stock, nodes, cell, x0, v0, state["brake"], control, dt)
    if v > ceiling or (control > 0 and slips(stock, math.ceil(control), v)):
        return False
    while _under_curves(nodes, cell, x0, v0, x, v, stop_m, stop_cell):
        if brake >= 1 or stock["build_up_s"] == 0 or (v == 0 and control <= 0):
            return True
        cell, x0, v0, control = cell_at(nodes, cell, x), x, v, -1.0
        if _has_room(stock, nodes, cell, x, v, brake, stop_cell):
            return True
        x, v, brake, _, _ = step(stock, nodes, cell, x0, v0, brake, control, 1.0)
    return False


@in_place
def _onto_curve(
    stock: Record,
    nodes: Record,
    state: Record,
    notch: int,
    dt: float,
    ceiling: float,
    stop_m: float,
    stop_cell: int,
) -> float:
    """By secants, the control above a notch that ends the step on the curve. A guess, no more."""
    cell, x0, v0 = state["cell"], state["run_m"], state["speed_ms"]
    control, before, excess_before = float(notch), 0.0, 0.0
    for attempt in range(_SECANTS):
        x, v, _, _, _ = step(stock, nodes, cell, x0, v0, state["brake"], control, dt)
        # Beyond the stop the nodes hold the curve of some other one.
        ends_in = cell_at(nodes, cell, min(x, stop_m))
        excess = v * v - min(_allowed_v2(nodes, ends_in, x, stop_cell), ceiling**2)
        if attempt == 0:
            after = notch + 1.0
        elif excess != excess_before:
            after = control - excess * (control - before) / (excess - excess_before)
        else:
            break
        before, excess_before, control = control, excess, min(max(after, notch), notch + 1.0)
        if abs(control - before) < _CLOSE:
            break
    return control


@in_place
def protect(
    stock: Record,
    nodes: Record,
    state: Record,
    notch: int,
    dt: float,
    ceiling: float,
    stop_m: float,
    stop_cell: int,
) -> float:
    """The greatest control up to the driver's notch that is safe; the full brake if none is."""
    # The answer is seldom far from the last one, and every notch below a safe one is safe too.
    asked, notch = notch, min(notch, max(state["notch"], 0) + 1)
    tried = notch
    while notch >= 0 and not _allowed(
        stock, nodes, state, float(notch), dt, ceiling, stop_m, stop_cell
    ):
        notch -= 1
    while tried <= notch < asked and _allowed(
        stock, nodes, state, notch + 1.0, dt, ceiling, stop_m, stop_cell
    ):
        notch += 1
    creeping = notch == 0 and state["speed_ms"] < CREEP_MS
    if notch == asked or (notch >= 0 and not (stock["stepless"] or creeping)):
        return float(notch)
    safe, unsafe = float(notch), notch + 1.0
    # Finely where a mark must be hit; at speed, to a thousandth of the brake.
    grain = 2.0**-22 if stock["stepless"] or state["speed_ms"] < 5 * CREEP_MS else 2.0**-10
    if stock["build_up_s"] == 0:
        guess = _onto_curve(stock, nodes, state, notch, dt, ceiling, stop_m, stop_cell)
        guess = math.floor(guess / grain) * grain
        for control in (guess, guess + grain):
            if safe < control < unsafe:
                if _allowed(stock, nodes, state, control, dt, ceiling, stop_m, stop_cell):
                    safe = control
                else:
                    unsafe = control
    while unsafe - safe > grain:
        middle = safe + math.floor((unsafe - safe) / (2 * grain)) * grain
        if _allowed(stock, nodes, state, middle, dt, ceiling, stop_m, stop_cell):
            safe = middle
        else:
            unsafe = middle
    return safe


@in_place
def can_obey(stock: Record, nodes: Record, state: Record) -> bool:
    """Would the full brake, from now, keep the train to every limit ahead?"""
    cell, x, v, brake = state["cell"], state["run_m"], state["speed_ms"], state["brake"]
    while v > 0 and cell < len(nodes) - 2:
        if v > nodes[cell]["limit_ms"] + 1e-3:
            return False
        x, v, brake, _, _ = step(stock, nodes, cell, x, v, brake, -1.0, 0.1)
        cell = cell_at(nodes, cell, x)
    return True


@in_place
def look_ahead(stock: Record, state: Record, lead_s: float) -> tuple[float, float]:
    """Where the train may be, and how fast, by the time a new authority could no longer help."""
    speed = state["speed_ms"] + 0.3 + (2 + lead_s) * max(state["accel_ms2"], 0.0)
    return state["run_m"] + speed * (stock["build_up_s"] + 2 + lead_s), speed


@in_place
def needed_authority_m(stock: Record, nodes: Record, state: Record, lead_s: float) -> float:
    """How far the authority must reach for the train to run on unhindered."""
    x, speed = look_ahead(stock, state, lead_s)
    return stopping_m(stock, nodes, state["cell"], x, speed)


@in_place
def stopping_m(stock: Record, nodes: Record, cell: int, x: float, speed: float) -> float:
    """Where braking as planned from a place and a speed ends. `cell` is that place's or before."""
    cell, v2 = cell_at(nodes, cell, x), speed * speed
    while v2 > 0 and cell < len(nodes) - 2:
        braking = planned_braking_ms2(stock, nodes[cell]["drag_n"], math.sqrt(v2))
        room = nodes[cell + 1]["run_m"] - x
        if 2 * braking * room >= v2:
            return x + v2 / (2 * braking)
        v2, x, cell = v2 - 2 * braking * room, x + room, cell + 1
    return x

"""One step of the equation of motion.

A control is one number: a notch if positive, a share of the full brake if negative, or
`EMERGENCY`: the full brake on sanded rail.
"""

from physics.forces import (
    Record,
    full_brake_n,
    resistance_n,
    traction_n,
)
from physics.kernels import in_place

# Rounding may leave a trace of speed, which a train with no resistance would keep for ever.
_STANDING_MS = 1e-4
EMERGENCY = -2.0


@in_place
def cell_at(nodes: Record, cell: int, run_m: float) -> int:
    while cell < len(nodes) - 2 and nodes[cell + 1]["run_m"] <= run_m:
        cell += 1
    return cell


@in_place
def drag_at(nodes: Record, cell: int, run_m: float) -> float:
    near, far = nodes[cell], nodes[cell + 1]
    share = (run_m - near["run_m"]) / (far["run_m"] - near["run_m"])
    return float(near["drag_n"] + min(share, 1.0) * (far["drag_n"] - near["drag_n"]))


@in_place
def step(
    stock: Record,
    nodes: Record,
    cell: int,
    x: float,
    v: float,
    brake: float,
    control: float,
    dt: float,
) -> tuple[float, float, float, float, float]:
    """One step at the acceleration of its midpoint.

    Returns position, speed, brake, acceleration, and the force of traction (+) or brake (-).
    """
    built = applied = min(max(-control, 0.0), 1.0)
    if built > brake and stock["build_up_s"] > 0:
        built = min(built, brake + dt / stock["build_up_s"])
        applied = (brake + built) / 2
    accel = force = 0.0
    middle_x = x + v * dt / 2
    drag = drag_at(nodes, cell_at(nodes, cell, middle_x), middle_x)
    for _ in range(2):
        middle_v = max(v + accel * dt / 2, 0.0)
        against = resistance_n(stock, middle_v) + drag
        if control > 0:
            comfortable = max(stock["max_accel_ms2"] * stock["inertia_kg"] + against, 0.0)
            force = min(traction_n(stock, control, middle_v), comfortable)
        elif applied > 0:
            grip_n = stock["braked_n"] * (stock["sanded"] if control < -1 else stock["adhesion"])
            force = -min(applied * full_brake_n(stock, middle_v), grip_n)
        accel = (force - against) / stock["inertia_kg"]
    if v + accel * dt <= (_STANDING_MS if accel < 0 else 0.0):
        return x + (v * v / (-2 * accel) if v > 0 else 0.0), 0.0, built, accel, force
    return x + (v + accel * dt / 2) * dt, v + accel * dt, built, accel, force

"""The forces on a train, as compiled functions of a consist packed into one record."""

import numpy as np

from physics.kernels import in_place, inlined
from physics.packing import Record, pack
from physics.stock import MAX_SPEED_MS
from physics.units import KGF, KMH, MPH_PER_MS

__all__ = ["Record", "pack"]

SLIP_ABOVE_MS = 10 * KMH
CRAWLING_KMH = 15


@in_place
def resistance_n(stock: Record, speed: float) -> float:
    return float(stock["r0"] + (stock["r1"] + stock["r2"] * speed) * speed)


@in_place
def adhesion_n(stock: Record, unit: int, speed: float) -> float:
    return grip_n(stock, stock["adhesive_n"][unit], speed)


@inlined
def grip_n(stock: Record, adhesive_n: float, speed: float) -> float:
    """The most that some weight on driven axles can pull."""
    return float(adhesive_n * stock["adhesion"] / (1 + stock["adhesion_fade"] * speed / KMH))


@inlined
def _notch_n(stock: Record, notch: int, speed: float) -> float:
    force = 0.0
    for unit in range(stock["units"]):
        force += min(stock["watts"][unit, notch] / max(speed, 1e-6), adhesion_n(stock, unit, speed))
    if not stock["stepless"]:
        return force
    kmh = min(speed, MAX_SPEED_MS) / KMH
    low, high = stock["effort_n"][int(kmh)], stock["effort_n"][int(kmh) + 1]
    return float(min(force, (low + (high - low) * (kmh - int(kmh))) * notch / stock["top_notch"]))


@in_place
def traction_n(stock: Record, notch: float, speed: float) -> float:
    """Tractive effort, capped by adhesion. A fraction blends two notches."""
    if notch <= 0:
        return 0.0
    whole = int(notch)
    force = _notch_n(stock, whole, speed)
    if notch > whole:
        force += (notch - whole) * (_notch_n(stock, whole + 1, speed) - force)
    return force


@in_place
def lowest_notch(stock: Record, notch: int, speed: float) -> int:
    """The lowest notch that pulls as hard as this one. They differ where adhesion caps both."""
    force = _notch_n(stock, notch, speed)
    while notch > 1 and _notch_n(stock, notch - 1, speed) >= force:
        notch -= 1
    return notch


@in_place
def crawling_n(stock: Record) -> float:
    """The most drag from gradient and curve against which the train can get above a crawl."""
    spare_n = np.inf
    # Slip takes notches away, so the force is not least at the highest speed.
    for half_kmh in range(2 * CRAWLING_KMH + 1):
        speed = half_kmh / 2 * KMH
        pull = traction_n(stock, float(highest_notch(stock, speed)), speed)
        spare_n = min(spare_n, pull - resistance_n(stock, speed))
    return spare_n


@in_place
def litres_s(stock: Record, notch: float) -> float:
    whole = int(notch)
    rate = stock["litres_s"][whole]
    if notch > whole:
        rate += (notch - whole) * (stock["litres_s"][whole + 1] - rate)
    return float(rate)


@in_place
def slips(stock: Record, notch: int, speed: float) -> bool:
    """Does the notch ask more of any locomotive than adhesion gives?"""
    # The margin keeps a speed that is rounded for a file on the same side of the rule.
    if stock["stepless"] or speed < SLIP_ABOVE_MS - 1e-3:
        return False
    for unit in range(stock["units"]):
        grip_w = 0.9999 * speed * adhesion_n(stock, unit, speed)
        if stock["notched"][unit] and stock["watts"][unit, notch] > grip_w:
            return True
    return False


@in_place
def highest_notch(stock: Record, speed: float) -> int:
    """The highest notch that does not slip."""
    notch = int(stock["top_notch"])
    while notch > 0 and slips(stock, notch, speed):
        notch -= 1
    return notch


@in_place
def regenerative_n(stock: Record, speed: float) -> float:
    return float(min(stock["regenerative_n"], stock["regenerative_w"] / max(speed, 1e-6)))


@in_place
def full_brake_n(stock: Record, speed: float) -> float:
    """What the brakes can give, if the wheels hold."""
    force = stock["friction_n"] + regenerative_n(stock, speed)
    if stock["dynamic_units"]:
        # Koteski's curve for one locomotive: it rises with speed up to 24 mph, then falls.
        mph = max(speed * MPH_PER_MS, 1e-6)
        grip = 0.0
        for unit in range(stock["units"]):
            grip += adhesion_n(stock, unit, speed) * stock["notched"][unit]
        each_n = KGF * min(1417.475 * mph, 921526.6 * mph**-1.06)
        force += min(stock["dynamic_units"] * each_n, grip)
    return float(force)


@in_place
def held_n(stock: Record, brake_n: float) -> float:
    """As much of a braking force as adhesion allows. Unlike traction's, it holds at any speed."""
    return float(min(brake_n, stock["braked_n"] * stock["adhesion"]))


@in_place
def planned_braking_ms2(stock: Record, drag_n: float, speed: float) -> float:
    """The deceleration that every driver plans with, under a drag from gradient and curve."""
    brake_n = held_n(stock, full_brake_n(stock, speed))
    greatest = (brake_n + resistance_n(stock, speed) + drag_n) / stock["inertia_kg"]
    return float(min(stock["planned_ms2"], greatest - (1 - stock["usable"]) * abs(greatest)))


@in_place
def usual_braking_ms2(stock: Record) -> float:
    """The planned rate, or what adhesion leaves of it on the level."""
    grip_ms2 = stock["usable"] * stock["braked_n"] * stock["adhesion"] / stock["inertia_kg"]
    return float(min(stock["planned_ms2"], grip_ms2))

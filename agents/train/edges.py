"""A train that passes the edge of the model at speed.

One that leaves at speed is driven toward a stop on a level *run-out* beyond the end of its trip, so
drivers plan for it as for any other. It is gone once its head has reached that end.
"""

import math
from dataclasses import replace

from agents.train.cab import Cab
from agents.trip import Trip
from physics import protection
from physics.course import Wire
from physics.motion import SHORT_M
from physics.network.graph import WIRE_GAP_M
from physics.network.path import Path
from physics.track import Line
from physics.units import KMH

GAIN_M = 2.0
"""In a second no train runs further than this beyond what its speed gives."""


def run_out_m(trip: Trip, line: Line) -> float:
    if not (speed_ms := min(trip.leave_ms, trip.top_ms, max(line.limits_ms.values))):
        return 0.0
    braking_s = (
        trip.consist.brakes.build_up_s + speed_ms / trip.consist.braking_ms2(line.adhesion) / 2
    )
    return float(math.ceil(speed_ms * (braking_s + 1) + 2 * GAIN_M))


def with_run_out(
    trip: Trip, path: Path, line: Line, wires: tuple[Wire, ...]
) -> tuple[Line, tuple[Wire, ...]]:
    if not trip.leave_ms:
        return line, wires
    low, high = sorted((path.to_m, path.position_m(2 * path.length_m + run_out_m(trip, line))))
    line = replace(
        line,
        limits_ms=line.limits_ms.with_value(low, high, trip.leave_ms),
        gradients=line.gradients.with_value(low, high, 0.0),
        curvatures=line.curvatures.with_value(low, high, 0.0),
    )
    end_m = path.length_m - WIRE_GAP_M
    return line, tuple((near, math.inf if far >= end_m else far, x) for near, far, x in wires)


def room_m(cab: Cab, speed_ms: float) -> float:
    """How far from its start the train could stop, if its authority grew no more."""
    lead_m = speed_ms * (float(cab.stock["build_up_s"]) + 1)
    return float(protection.stopping_m(cab.stock, cab.nodes, 0, lead_m, speed_ms))


def enter(cab: Cab, within_m: float) -> None:
    """Give a train that has yet to move the highest speed, up to its own, that it can enter at."""
    state, top_ms = cab.state, math.sqrt(float(cab.nodes[0]["cap_v2"]))
    lead_s = float(cab.stock["build_up_s"])
    speed_ms = min(cab.trip.enter_ms, top_ms, max(cab.end_m - 2 * GAIN_M, 0.0))
    # Braking that would end beyond the course is said to end with it.
    within_m = min(within_m, cab.calls[0].run_m - SHORT_M)
    while speed_ms > 0:
        state["speed_ms"], state["brake"] = speed_ms, 0.0
        obeys = not lead_s or protection.can_obey(cab.stock, cab.nodes, state)
        if obeys and room_m(cab, speed_ms) <= within_m:
            return
        speed_ms = (math.ceil(speed_ms / KMH - 1e-6) - 1) * KMH
    state["speed_ms"], state["brake"] = 0.0, 1.0


def is_about_to_pass(cab: Cab) -> bool:
    return cab.run_m + cab.speed_ms + GAIN_M >= cab.end_m


def leaves_s(cab: Cab) -> float | None:
    """When its head is at the end of the trip, if the last whole second before that is over."""
    if len(cab.calls) != 1 or cab.authority_m < cab.end_m or not is_about_to_pass(cab):
        return None
    left_m = cab.end_m - cab.run_m
    return cab.time_s + min(left_m / cab.speed_ms, GAIN_M) if cab.speed_ms else None

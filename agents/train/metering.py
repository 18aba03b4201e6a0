"""What a train tells of its energy: its meters, the charge that it needs, and what it lacked."""

import math

from agents.train.cab import Cab
from physics.network.path import Path
from physics.planning.runs import between, stands_at
from physics.units import KWH
from protocols.line import Meters

_READ = {
    key: f"{key.removesuffix('_kwh')}_j" for key in Meters.model_fields if key != "battery_kwh"
}


def meters(cab: Cab) -> Meters | None:
    state, consist = cab.state, cab.trip.consist
    if not (consist.mass_kg or consist.auxiliary_w):
        return None
    read = {key: float(state[field]) / KWH for key, field in _READ.items()}
    charge_j = max(float(state["charge_j"]), float(cab.stock["least_j"]))
    return Meters(**read, battery_kwh=(cab.start_charge_j - charge_j) / KWH)


def is_drained(cab: Cab) -> bool:
    """Is its battery too low to help the diesel?"""
    spare_j = cab.state["charge_j"] - cab.stock["least_j"]
    return bool(cab.stock["capacity_j"] and spare_j < cab.stock["full_second_j"])


def handover_j(cab: Cab, arrive_s: float) -> float:
    """The least charge to arrive with, for the train that this one forms to run flat out."""
    least_j = float(cab.stock["least_j"])
    if (onward := cab.onward) is None or onward.rations:
        return least_j
    stock, trip = onward.stock, onward.trip
    onward.state["charge_j"] = stock["least_j"]
    needed_j = 2 * stock["least_j"] - onward.fastest_run()["charge_j"].min()
    wired = onward.nodes[0]["wire_to_m"] >= 0
    keeps, own_w = stock["battery_efficiency"], stock["auxiliary_w"]
    standing_w = 0.0 if wired and stock["has_pantograph"] else own_w / keeps
    standing_w -= wired * stock["charging_w"] * keeps
    needed_j += standing_w * max(trip.turn_s, trip.depart_s - arrive_s)
    return max(float(needed_j * cab.stock["capacity_j"] / stock["capacity_j"]), least_j)


def flat_battery(cab: Cab, path: Path) -> str:
    stock, course = cab.stock, cab.course
    charges = bool(stock["has_pantograph"] or stock["charging_w"])
    wires_m = [near_m for near_m, _, _ in course.wires if charges and near_m > cab.run_m]
    until_m = min([*wires_m, course.length_m])
    run = between(cab.way().flat_out(cab.state, until_m), cab.run_m, until_m)
    lacking_kwh = (float(stock["least_j"]) - float(run["charge_j"].min())) / KWH
    gets_there = run[-1]["run_m"] >= until_m or stands_at(run[-1], course.length_m)
    track, at_m = path.point(cab.run_m)
    goal = "the next wire" if until_m < course.length_m else "the end of its trip"
    when = ", before it set out" * (cab.run_m <= 0)
    return (
        f'train "{cab.trip.name}" ran out of charge on track "{track}" at {at_m:.0f} m{when}: '
        f"its battery is down to {100 * stock['least_j'] / stock['capacity_j']:.3g} %, and "
        f"flat out it lacks {'about' if gets_there else 'at least'} "
        f"{math.ceil(lacking_kwh):,} kWh for the {(until_m - cab.run_m) / 1000:.1f} km to {goal}"
    )

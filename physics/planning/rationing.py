"""Where a battery that runs beside a diesel is best spent.

The rest of the trip is sketched flat out, in stages. Each stage could use charge in several ways,
and these are served in order of worth: climbs that the diesels cannot manage alone, power beyond
theirs, and then in place of fuel, from the notches that burn most for their work. What all of them
need at each place is left in the nodes, and the train spends whatever it has above that. So the
charge is used up by the end, and there is room for what the next descent gives back.
"""

import math
from collections.abc import Sequence

import numpy as np

from physics.energy import NO_WIRE, engine_litres_s, most_j, regenerated_j
from physics.forces import Record, crawling_n, highest_notch, resistance_n, traction_n
from physics.kernels import compiled, in_place
from physics.momentum import CRAWL_MS
from physics.packing import FROM_BATTERY, FROM_DIESEL, FROM_WIRE, feed, restore
from physics.track import Floats

_NODES_A_STAGE = 10
_CLIMB, _BOOST, _SAVING = range(3)
_SAVINGS = 12
# The sketch is rough, and a stall costs more than any fuel.
_CLIMBING_MARGIN = 1.2

_STAGE = np.dtype(
    [
        ("run_m", np.float64),
        ("drag_n", np.float64),
        ("most_v2", np.float64),
        ("dwell_s", np.float64),
        ("gain_j", np.float64),  # from braking and from the wire
        ("spent_j", np.float64),
        ("needed_j", np.float64),  # above the floor, for what is spent from here on
        ("climbing_j", np.float64),  # the same for the climbs alone
        ("wired", np.int64),
        ("wanted_j", np.float64, (_SAVING + _SAVINGS,)),
    ]
)


def ration(
    stock: Record,
    nodes: Record,
    state: Record,
    stops: Sequence[tuple[float, float]],
    speeds: tuple[Floats, Floats] | None = None,
) -> None:
    """Write the reserves into the nodes.

    `stops` are distances with their dwells, the last being the end. `speeds` are distances with the
    speeds at which the train means to pass them, if it is not to run flat out.
    """
    from_m, places = float(state["run_m"]), np.ascontiguousarray(nodes["run_m"])
    stops_m, dwells_s = np.transpose(stops)
    run_m = np.unique(np.concatenate(([from_m], places[::_NODES_A_STAGE], stops_m)))
    run_m = run_m[(from_m <= run_m) & (run_m <= max(stops_m[-1], from_m))]
    stages = np.zeros(len(run_m), _STAGE)
    cells = (places.searchsorted(run_m, "right") - 1).clip(0)
    stages["run_m"], stages["most_v2"] = run_m, nodes["cap_v2"][cells]
    if speeds:
        stages["most_v2"] = np.minimum(stages["most_v2"], np.interp(run_m, *speeds) ** 2)
    drag_n = nodes["drag_n"][cells]
    stages["drag_n"][:-1] = (drag_n[1:] + drag_n[:-1]) / 2
    stages["wired"] = nodes["wire"][cells] != NO_WIRE
    at_stops = run_m.searchsorted(stops_m).clip(max=len(run_m) - 1)
    stages["most_v2"][at_stops], stages["dwell_s"][at_stops] = 0.0, dwells_s
    fed = int(stock["fed"])
    _sketch(stock, stages, float(state["speed_ms"]))
    restore(stock, fed)
    _serve(stock, stages, float(state["charge_j"] - stock["least_j"]))
    nodes["reserve_j"] = np.interp(places, run_m, stages["needed_j"])
    if stages["climbing_j"].any() or nodes["climbing_j"].any():
        kept_j = np.where(stages["wanted_j"][:, _CLIMB] > 0, 0.0, stages["climbing_j"])
        nodes["climbing_j"] = kept_j[(run_m.searchsorted(places, "right") - 1).clip(0)]


@compiled
def _sketch(stock: Record, stages: Record, speed: float) -> None:
    """What each stage gains, and what it could spend in each way."""
    for index in range(len(stages) - 2, -1, -1):
        stage, after = stages[index], stages[index + 1]
        braked_v2 = 2 * stock["planned_ms2"] * (after["run_m"] - stage["run_m"])
        stage["most_v2"] = min(stage["most_v2"], after["most_v2"] + braked_v2)
    feed(stock, False, False)
    off_wire_n = crawling_n(stock)
    feed(stock, True, False)
    under_wire_n = crawling_n(stock)
    for index in range(len(stages) - 1):
        stage, after = stages[index], stages[index + 1]
        length_m = after["run_m"] - stage["run_m"]
        feed(stock, stage["wired"] != 0, True)
        per_newton, mean, exit_v2, against_n = 2 * length_m / stock["inertia_kg"], speed, 0.0, 0.0
        for _ in range(2):
            against_n = resistance_n(stock, mean) + stage["drag_n"]
            pull_n = traction_n(stock, float(highest_notch(stock, mean)), mean)
            exit_v2 = max(speed * speed + per_newton * (pull_n - against_n), CRAWL_MS**2)
            exit_v2 = min(exit_v2, after["most_v2"])
            mean = max((speed + math.sqrt(exit_v2)) / 2, CRAWL_MS)
        force_n, time_s = against_n + (exit_v2 - speed * speed) / per_newton, length_m / mean
        gain_j = stock["charging_w"] * (time_s + stage["dwell_s"]) * stage["wired"]
        if force_n < 0:
            back_j = regenerated_j(stock, -force_n, length_m, mean) - stock["auxiliary_w"] * time_s
            gain_j = max(gain_j, min(gain_j + back_j, stock["intake_w"] * time_s))
        elif stock["source_w"][FROM_BATTERY] > 0:
            steep = stage["drag_n"] > (under_wire_n if stage["wired"] else off_wire_n)
            _want(stock, stage, force_n * mean, mean, time_s, steep)
        stage["gain_j"], speed = gain_j * stock["battery_efficiency"], math.sqrt(exit_v2)


@in_place
def _want(
    stock: Record, stage: Record, watts: float, speed: float, time_s: float, steep: bool
) -> None:
    a_watt_j = time_s / (stock["source_efficiency"][FROM_BATTERY] * stock["battery_efficiency"])
    watts = max(watts - most_j(stock, FROM_WIRE, speed, speed, 1.0), 0.0)
    engine_w = min(watts, most_j(stock, FROM_DIESEL, speed, speed, 1.0))
    battery_w = most_j(stock, FROM_BATTERY, speed, speed, 1.0)
    boost_w = min(watts - engine_w, battery_w)
    if steep:
        stage["wanted_j"][_CLIMB] = _CLIMBING_MARGIN * boost_w * a_watt_j
    else:
        stage["wanted_j"][_BOOST] = boost_w * a_watt_j
    least_w = max(engine_w - (battery_w - boost_w), 0.0)
    # Down the fuel curve, each time to the notch that saves most for each watt.
    while engine_w > least_w + 1.0:
        burnt, best, best_w = engine_litres_s(stock, engine_w), -np.inf, least_w
        for notch in range(stock["top_notch"]):
            lower_w = max(stock["engine_w"][notch], least_w)
            if lower_w >= engine_w:
                break
            saving = (burnt - engine_litres_s(stock, lower_w)) / (engine_w - lower_w)
            if saving > best:
                best, best_w = saving, lower_w
        # From 1.3 times the mean saving down to 0.7.
        rank = (1.3 - best / max(stock["litres_j"], 1e-30)) / 0.6 * _SAVINGS
        way = _SAVING + int(min(max(rank, 0.0), _SAVINGS - 1.0))
        stage["wanted_j"][way] += (engine_w - best_w) * a_watt_j
        engine_w = best_w


@in_place
def _serve(stock: Record, stages: Record, start_j: float) -> None:
    """Each way in turn gets all that leaves the better ones what they have been given."""
    room_j = stock["most_j"] - stock["least_j"]
    for way in range(_SAVING + _SAVINGS):
        charge_j = start_j
        for index in range(len(stages) - 1):
            stage = stages[index]
            charge_j += stage["gain_j"] - stage["spent_j"]
            given_j = max(
                min(stage["wanted_j"][way], charge_j - stages[index + 1]["needed_j"]), 0.0
            )
            stage["spent_j"] += given_j
            charge_j = min(charge_j - given_j, room_j)
        for index in range(len(stages) - 2, -1, -1):
            stage = stages[index]
            needed_j = stages[index + 1]["needed_j"] + stage["spent_j"] - stage["gain_j"]
            stage["needed_j"] = max(needed_j, 0.0)
            if way == _CLIMB:
                stage["climbing_j"] = stage["needed_j"]

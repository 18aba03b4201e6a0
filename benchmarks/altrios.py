"""One train of 100 wagons over 187 km, beside ALTRIOS: its time and fuel, and how fast each runs.

The route is the Minneapolis to Superior example that ALTRIOS ships; our line is made from its
gradients, curves and limits as the benchmark runs. Both trains are made from ALTRIOS's files: 50
loaded and 50 empty wagons behind diesels, or with a battery locomotive in place of one. Time and
fuel are compared with three locomotives, and speed with four.

Both take steps of a second and save every one. ALTRIOS's time is `walk_timed_path` alone, without
its dispatching; it models each powertrain in more detail, and saves more columns. Ours is a whole
`railagents.run` in memory, with its controller, summary and audit. The two take turns, and the
least CPU time of sixty counts: fewer fit into one busy spell.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

import railagents
from benchmarks import railways
from benchmarks.measure import at_least, at_most, cost, show, side_by_side
from benchmarks.peers import Ask, simulator, trial
from benchmarks.peers.altrios_trip import WAGONS
from physics.units import DEGREE_OF_CURVE, DIESEL_J_L, KWH

_ENGINE = "powertrains/fuel_converters/wabtec_tier4.yaml"
_BATTERY = "powertrains/reversible_energy_storages/Kokam_NMC_75Ah_flx_drive.yaml"
# The route has a few kinks, which would come out as curves that no railway has.
_TIGHTEST_M = 10


def main() -> bool:
    with simulator("altrios_trip", needs="altrios") as ask:
        met = [_agrees(ask, 3, 0), _agrees(ask, 2, 1), _is_faster(ask, 4, 0), _is_faster(ask, 3, 1)]
    return all(met)


def _agrees(ask: Ask, diesels: int, batteries: int) -> bool:
    altrios = ask("describe", diesels, batteries)
    scenario = _same_trip(altrios, diesels, batteries)
    [ours] = railways.in_memory(scenario).summary["trains"]
    train, locomotives = altrios["train"], altrios["locomotives"]
    trips = {
        "railagents": (
            *(ours["distance_m"], ours["arrive_s"], ours["wheel_kwh"] * KWH),
            *(ours["fuel_l"] * DIESEL_J_L, ours["battery_kwh"] * KWH),
        ),
        f"ALTRIOS {altrios['version']}": (
            *(train[x] for x in ("total_dist_meters", "time_seconds", "energy_whl_out_pos_joules")),
            *(locomotives["energy_fuel_joules"], locomotives["energy_reves_joules"]),
        ),
    }
    each_km = []
    for name, (run_m, time_s, wheel_j, fuel_j, battery_j) in trips.items():
        each_km.append(np.array([time_s, fuel_j]) / run_m)
        show(
            f"{name}: {run_m / 1000:.1f} km in {time_s:,.0f} s; {wheel_j / 1e9:.1f} GJ at the "
            f"wheels, {fuel_j / 1e9:.1f} GJ of fuel, {battery_j / KWH:,.0f} kWh"
        )
    for davis in () if batteries else ("classic", "modified"):
        show(f"With the {davis} Davis formula for the wagons: {_with_davis(scenario, davis)}")
    differences = zip(("time", "fuel"), 100 * abs(each_km[0] / each_km[1] - 1), strict=True)
    met = [at_most(f"difference in {what} for each km, %", x, 5) for what, x in differences]
    return all(met)


def _is_faster(ask: Ask, diesels: int, batteries: int) -> bool:
    altrios = ask("describe", diesels, batteries)
    scenario = _same_trip(altrios, diesels, batteries)
    steps = railways.train_seconds(railways.in_memory(scenario))
    ours, theirs = side_by_side(
        lambda: cost(lambda: railways.in_memory(scenario)),
        trial(ask, diesels, batteries),
        rounds=60,
    )
    for name, count, spent in (
        ("railagents", steps, ours),
        (f"ALTRIOS {altrios['version']}", altrios["steps"], theirs),
    ):
        show(f"{name}: {count:,} steps in {spent}: {count / spent.cpu_s:,.0f} a second")
    ratio = steps / ours.cpu_s / (altrios["steps"] / theirs.cpu_s)
    return at_least("our rate over ALTRIOS's", ratio, 2)


def _with_davis(scenario: railagents.Scenario, davis: str) -> str:
    changes = {"consists.freight.wagons.*.resistance_n": None, "consists.freight.davis": davis}
    summary = railways.in_memory(railagents.load(scenario, changes)).summary
    wheel_j, fuel_j = summary["wheel_kwh"] * KWH, summary["fuel_l"] * DIESEL_J_L
    return f"{wheel_j / 1e9:.1f} GJ at the wheels, {fuel_j / 1e9:.1f} GJ of fuel"


def _same_trip(altrios: dict[str, Any], diesels: int, batteries: int) -> railagents.Scenario:
    show(f"{diesels} diesels" + " and a battery" * batteries)
    route, files = altrios["route"], altrios["files"]
    gentle, sharp = (route["train_params"][f"curve_coeff_{n}"] for n in (0, 1))

    def radius_m(resistance: float) -> float:
        """The route keeps only what its curves resist. The squared term is too small to tell."""
        beyond = max(resistance - gentle * DEGREE_OF_CURVE, 0.0)
        curvature = (resistance - beyond) / gentle + beyond / sharp
        return max(1 / curvature, _TIGHTEST_M) if curvature > 1e-9 else 0.0

    # Its limits are drawn out by the train's length already.
    start_m = route["train_params"]["length_meters"]
    limits = [
        (x["offset_meters"], 3.6 * x["speed_limit_meters_per_second"])
        for x in route["speed_points"]
    ]
    line = {
        "length_m": route["link_points"][-1]["offset_meters"],
        "speed_limits": [
            {"from_m": at_m - start_m * (kmh > before_kmh), "kmh": kmh}
            for (_, before_kmh), (at_m, kmh) in pairwise([(0.0, math.inf), *limits])
        ],
        "gradients": [
            {"from_m": each["offset_meters"], "percent": 100 * each["res_coeff"]}
            for each in route["grades"][:-1]
        ],
        "curves": [
            {"from_m": each["offset_meters"], "radius_m": radius_m(each["res_coeff"])}
            for each in route["curves"][:-1]
        ],
    }
    consist = {
        "locomotives": [
            {"file": f"{files}/{_ENGINE}", "count": diesels},
            {"file": f"{files}/{_BATTERY}", "count": batteries},
        ],
        "wagons": [
            {"file": f"{files}/rolling_stock/{name}.yaml", "count": count}
            for name, count in WAGONS.items()
        ],
    }
    train = {"name": "freight", "consist": "freight", "from_m": start_m}
    return railagents.load({"line": line, "consists": {"freight": consist}, "trains": [train]})

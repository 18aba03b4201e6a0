"""One train of 100 wagons over 187 km, beside ALTRIOS: its time and fuel, and how fast each runs.

The route is the Minneapolis to Superior example that ALTRIOS ships; our line is made from its
gradients, curves and limits as the benchmark runs. Both trains are made from ALTRIOS's files: 50
loaded and 50 empty wagons behind three diesels, and then behind two and a battery locomotive. Both
take steps of a second and save every one. ALTRIOS's time is `walk_timed_path` alone, without its
dispatching; it models each powertrain in more detail, and saves more columns. Ours is a whole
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
from benchmarks.peers.altrios_trip import LOCOMOTIVES, WAGONS
from physics.units import DEGREE_OF_CURVE, DIESEL_J_L, KWH

_ENGINE = "powertrains/fuel_converters/wabtec_tier4.yaml"
_BATTERY = "powertrains/reversible_energy_storages/Kokam_NMC_75Ah_flx_drive.yaml"
# The route has a few kinks, which would come out as curves that no railway has.
_TIGHTEST_M = 10


def main() -> bool:
    with simulator("altrios_trip", needs="altrios") as ask:
        met = [_beside(ask, batteries) for batteries in (0, 1)]
    return all(met)


def _beside(ask: Ask, batteries: int) -> bool:
    altrios = ask("describe", batteries)
    scenario = same_trip(altrios, batteries)
    run = railways.in_memory(scenario)
    [ours], train, locomotives = run.summary["trains"], altrios["train"], altrios["locomotives"]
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
    costs = side_by_side(
        lambda: cost(lambda: railways.in_memory(scenario)), trial(ask, batteries), rounds=60
    )
    show(f"{LOCOMOTIVES - batteries} diesels" + " and a battery" * batteries)
    rates, each_km = [], []
    for (name, trip), steps, spent in zip(
        trips.items(), (railways.train_seconds(run), altrios["steps"]), costs, strict=True
    ):
        run_m, time_s, wheel_j, fuel_j, battery_j = trip
        rates.append(steps / spent.cpu_s)
        each_km.append(np.array([time_s, fuel_j]) / run_m)
        show(
            f"{name}: {run_m / 1000:.1f} km in {time_s:,.0f} s; {wheel_j / 1e9:.1f} GJ at the "
            f"wheels, {fuel_j / 1e9:.1f} GJ of fuel, {battery_j / KWH:,.0f} kWh; "
            f"{spent}: {rates[-1]:,.0f} steps a second"
        )
    time_off, fuel_off = 100 * abs(each_km[0] / each_km[1] - 1)
    met = (
        at_most("difference in time for each km, %", time_off, 5),
        at_most("difference in fuel for each km, %", fuel_off, 5),
        at_least("our rate over ALTRIOS's", rates[0] / rates[1], 2),
    )
    for davis in () if batteries else ("classic", "modified"):
        show(f"With the {davis} Davis formula for the wagons: {with_davis(scenario, davis)}")
    return all(met)


def with_davis(scenario: railagents.Scenario, davis: str) -> str:
    changes = {"consists.freight.wagons.*.resistance_n": None, "consists.freight.davis": davis}
    summary = railways.in_memory(railagents.load(scenario, changes)).summary
    wheel_j, fuel_j = summary["wheel_kwh"] * KWH, summary["fuel_l"] * DIESEL_J_L
    return f"{wheel_j / 1e9:.1f} GJ at the wheels, {fuel_j / 1e9:.1f} GJ of fuel"


def same_trip(altrios: dict[str, Any], batteries: int) -> railagents.Scenario:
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
            {"file": f"{files}/{_ENGINE}", "count": LOCOMOTIVES - batteries},
            {"file": f"{files}/{_BATTERY}", "count": batteries},
        ],
        "wagons": [
            {"file": f"{files}/rolling_stock/{name}.yaml", "count": count}
            for name, count in WAGONS.items()
        ],
    }
    train = {"name": "freight", "consist": "freight", "from_m": start_m}
    return railagents.load({"line": line, "consists": {"freight": consist}, "trains": [train]})

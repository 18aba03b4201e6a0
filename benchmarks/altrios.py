"""One train of 100 wagons over 189 km, beside ALTRIOS.

The route is the Minneapolis to Superior example that ALTRIOS ships; our line is made from its
gradients, curves and limits as the benchmark runs. Both trains have four diesel locomotives and
ALTRIOS's 50 loaded and 50 empty wagons, take steps of a second and save every one. ALTRIOS's time
is `walk_timed_path` alone, without its dispatching; it also models each powertrain, and saves more
columns. Ours is a whole `railagents.run` in memory, with its controller, summary and audit.
The two take turns, and the least CPU time of sixty counts: fewer fit into one busy spell.
"""

from typing import Any

import railagents
from benchmarks import railways
from benchmarks.measure import at_least, cost, show, side_by_side
from benchmarks.peers import simulator, trial
from benchmarks.peers.altrios_trip import LOCOMOTIVES, WAGONS

# A wagon's curve resistance is 500 b / R kgf a tonne: this over R, as a share of its weight.
_CURVE_M = 0.5 * 1.435
# The route has a few kinks, which would come out as curves that no railway has.
_TIGHTEST_M = 50


def main() -> bool:
    with simulator("altrios_trip", needs="altrios") as ask:
        altrios = ask("describe")
        scenario = _same_trip(altrios["route"], altrios["wagons"])
        steps = railways.train_seconds(railways.in_memory(scenario))
        ours, theirs = side_by_side(
            lambda: cost(lambda: railways.in_memory(scenario)), trial(ask), rounds=60
        )
    for name, count, spent in (
        ("railagents", steps, ours),
        (f"ALTRIOS {altrios['version']}", altrios["steps"], theirs),
    ):
        show(f"{name}: {count:,} steps in {spent}: {count / spent.cpu_s:,.0f} a second")
    ratio = steps / ours.cpu_s / (altrios["steps"] / theirs.cpu_s)
    return at_least("our rate over ALTRIOS's", ratio, 2)


def _same_trip(route: dict[str, Any], wagons: list[dict[str, Any]]) -> railagents.Scenario:
    line = {
        "length_m": route["link_points"][-1]["offset_meters"],
        "speed_limits": [
            {"from_m": each["offset_meters"], "kmh": 3.6 * each["speed_limit_meters_per_second"]}
            for each in route["speed_points"]
        ],
        "gradients": [
            {"from_m": each["offset_meters"], "percent": 100 * each["res_coeff"]}
            for each in route["grades"][:-1]
        ],
        "curves": [
            {
                "from_m": each["offset_meters"],
                "radius_m": each["res_coeff"] and max(_CURVE_M / each["res_coeff"], _TIGHTEST_M),
            }
            for each in route["curves"][:-1]
        ],
    }
    consist = {
        "locomotives": [{"model": "C30", "count": LOCOMOTIVES}],
        "wagons": [
            {
                "count": WAGONS[each["car_type"]],
                "tare_t": each["mass_static_base_kilograms"] / 1000,
                "load_t": each["mass_freight_kilograms"] / 1000,
                "length_m": each["length_meters"],
            }
            for each in wagons
        ],
    }
    start_m = route["train_params"]["length_meters"]
    train = {"name": "freight", "consist": "freight", "from_m": start_m}
    return railagents.load({"line": line, "consists": {"freight": consist}, "trains": [train]})

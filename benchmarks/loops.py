"""The site that `study loops` chooses, beside the best of an exhaustive sweep, on ten random lines.

The study has its default flags. The sweep gives the same seeds to every site that the study tried,
and to a grid of others along the line. A line passes if the chosen site saves at least 90 % of what
the sweep's best does, or if the study names that one as a tie: a site on the grid counts as named
if it overlaps one that is. The lines are small, and only the last has coordinated dispatch,
whose runs cost several times as much.
"""

import random
from collections.abc import Iterable
from typing import Any

import railagents
from benchmarks.measure import at_least, show

LINES, COORDINATED = 10, 1
LENGTH_M, GRID_M, KMH = 300, 500, 40


def railway(number: int) -> dict[str, Any]:
    """Single track with a slow stretch, perhaps a loop, and three trains that start late."""
    chance = random.Random(number)
    length_m = chance.randrange(4500, 7500, 500)
    slow_m, loop_m = (chance.randrange(500, length_m - 2000, 100) for _ in range(2))
    limits = {0: 80, slow_m: chance.choice([30, 40, 60]), slow_m + 1500: chance.choice([60, 100])}
    loop = {"name": "Old", "from_m": loop_m, "to_m": loop_m + LENGTH_M, "kmh": KMH}
    trains = [
        {"name": name, "consist": "unit", "from_m": from_m, "to_m": length_m - from_m}
        | {"depart_s": chance.randrange(200), "max_kmh": chance.choice([60, 80, 100])}
        | {"repeat": {"every_s": chance.randrange(200, 500), "count": count}}
        for name, from_m, count in (("up", 0, 2), ("down", length_m, 1))
    ]
    return {
        "line": {
            "length_m": length_m,
            "speed_limits": [{"from_m": at_m, "kmh": kmh} for at_m, kmh in limits.items()],
            "loops": [loop] * chance.randrange(2),
        },
        "consists": {"unit": {"kinematic": {"length_m": 100, "accel_ms2": 0.6, "brake_ms2": 0.7}}},
        "trains": trains,
        "signalling": {"mode": "fixed-block", "block_m": 2000},
        "disturbances": {"departure_s": chance.choice([20, 40, 80])},
        "dispatch": "coordinated" if number >= LINES - COORDINATED else "stop-and-wait",
    }


def swept(source: dict[str, Any], places_m: Iterable[float], seeds: int) -> dict[float, float]:
    """The delay that a loop saves, by where it begins."""
    old, places_m = source["line"]["loops"], sorted(places_m)
    new = [{"name": "New", "from_m": x, "to_m": x + LENGTH_M, "kmh": KMH} for x in places_m]
    vary = {"line.loops": [old, *([*old, each] for each in new)]}
    without, *built = railagents.study_sweep(source, vary, seeds=seeds, jobs=1).summary["variants"]
    return {x: without["delay_s"] - y["delay_s"] for x, y in zip(places_m, built, strict=True)}


def passes(number: int) -> bool:
    source = railway(number)
    found = railagents.study_loops(source, LENGTH_M, kmh=KMH, jobs=1).summary
    sites, line = found["sites"], source["line"]
    whole = {x["from_m"]: x["delay_saved_s"] for x in sites if x["seeds"] == found["seeds"]}
    grid_m = {
        at_m
        for at_m in range(GRID_M // 2, line["length_m"] - LENGTH_M, GRID_M)
        if all(abs(at_m - each["from_m"]) > LENGTH_M + 50 for each in line["loops"])
    }
    # The chosen site is run again, so that the study's figures are known to be the sweep's.
    chosen_m = sites[0]["from_m"]
    others_m = (grid_m | {each["from_m"] for each in sites}) - set(whole)
    saved_s = whole | swept(source, {chosen_m, *others_m}, found["seeds"])
    assert abs(saved_s[chosen_m] - whole[chosen_m]) < 0.02
    best_m = max(saved_s, key=saved_s.__getitem__)
    ties_m = [each["from_m"] for each in sites if each["as_good_as_best"]]
    tried = any(each["from_m"] == best_m for each in sites)
    named = best_m in ties_m if tried else any(abs(x - best_m) < LENGTH_M for x in ties_m)
    share = saved_s[chosen_m] / saved_s[best_m]
    show(
        f"line {number}: the site at {chosen_m:,.0f} m saves {100 * share:.0f} % of the best of "
        f"{len(saved_s)}, at {best_m:,.0f} m, which is {'' if named else 'not '}named; "
        f"{len(ties_m)} of {len(sites)} sites are not ruled out, after {found['runs']} runs"
    )
    return share >= 0.9 or named


def main() -> bool:
    return at_least("lines that pass", sum(map(passes, range(LINES))), LINES)

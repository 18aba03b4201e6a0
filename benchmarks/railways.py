"""The made-up railways that several benchmarks run, and the one way to run them."""

import random
from typing import Any

import railagents
from railagents import Run, Scenario

BLOCK_M = 2000
HEADWAY_S = 300
KMH = 80


def freight(locomotives: int, wagons: int) -> dict[str, Any]:
    return {
        "locomotives": [{"model": "C30", "count": locomotives}],
        "wagons": [{"count": wagons, "tare_t": 20, "load_t": 60}],
    }


def procession(trains: int, length_m: int) -> Scenario:
    """Like freight trains, one every five minutes, on a level line of 2 km blocks."""
    return railagents.load(
        {
            "line": {"length_m": length_m, "speed_limits": [{"from_m": 0, "kmh": KMH}]},
            "signalling": {"mode": "fixed-block", "block_m": BLOCK_M},
            "consists": {"freight": freight(2, 28)},
            "trains": [
                {"name": f"t{number}", "consist": "freight", "depart_s": number * HEADWAY_S}
                for number in range(trains)
            ],
        }
    )


def stopping(trains: int, length_m: int, every_s: float) -> Scenario:
    """Like units in moving block, with a stop at every kilometre."""
    stations = [{"name": f"s{at // 1000}", "at_m": at} for at in range(0, length_m + 1, 1000)]
    limits = [{"from_m": 0, "kmh": KMH}]
    return railagents.load(
        {
            "line": {"length_m": length_m, "speed_limits": limits, "stations": stations},
            "consists": {"emu": {"kinematic": {"length_m": 120, "accel_ms2": 1, "brake_ms2": 1}}},
            "trains": [
                {"name": f"t{n + 1}", "consist": "emu", "stops": "all", "depart_s": n * every_s}
                for n in range(trains)
            ],
        }
    )


def single_track(
    trains: int, length_m: int, every_s: float, driver: str = "eco", zone_m: int = 50_000
) -> Scenario:
    """Trains of three lengths from each end in turn, over hills, with a loop every 15 km or so."""
    chance = random.Random(0)
    consists = {"short": freight(1, 14), "medium": freight(2, 31), "long": freight(3, 58)}
    loops_m = [at + chance.randrange(-2000, 2000, 100) for at in range(15_000, length_m, 15_000)]
    line = {
        "length_m": length_m,
        "speed_limits": [
            {"from_m": at, "kmh": chance.choice([50, 60, 70])} for at in range(0, length_m, 12_000)
        ],
        "gradients": [
            {"from_m": at, "percent": round(chance.uniform(-0.7, 0.7), 2)}
            for at in range(0, length_m, 4000)
        ],
        "loops": [
            {"name": f"at-{at}", "from_m": at, "to_m": at + chance.choice([1000, 1600]), "kmh": 25}
            for at in loops_m
        ],
    }
    service = [
        {
            "name": f"t{number}",
            "consist": chance.choice(list(consists)),
            "from_m": length_m * (number % 2),
            "to_m": length_m * (1 - number % 2),
            "depart_s": round((number + chance.uniform(0, 0.3)) * every_s),
            "driver": driver,
        }
        for number in range(trains)
    ]
    zones = [{"name": f"zone-{at}", "from_m": at} for at in range(0, length_m, zone_m)]
    return railagents.load(
        {"line": line, "controllers": zones, "consists": consists, "trains": service}
    )


def branches(count: int, across: bool = False) -> Scenario:
    """A double trunk with a flat junction every 10 km, each with a controller and a branch.

    From each stretch of the trunk, stopping trains run every ten minutes for two hours: onto the
    branch, back from it, and both ways along the trunk into the next stretch. Or, for
    trains that run `across` the network: only the last junction has a service, from the far end of
    the trunk, and there is one controller.
    """
    tracks = [{"name": "east", "way": "ascending"}, {"name": "west", "way": "descending"}]
    limits = [{"from_m": 0, "kmh": KMH}]
    halts = [
        {"name": f"halt-{n}", "from_m": 5000 * n, "to_m": 5000 * n + 250}
        for n in range(2 * count + 2)
    ]
    trunk = {"name": "trunk", "length_m": 10_000 * count + 5250, "speed_limits": limits}
    lines, crossings, zones, trains = [trunk | {"tracks": tracks, "stations": halts}], [], [], []
    for n in range(count):
        at_m, far = 10_000 * n + 7000, f"halt-{2 * n + 3}"
        legs = [
            {
                "name": f"{leg}-{n}",
                "way": main["way"],
                "start": {"track": main["name"], "at_m": at_m},
            }
            for leg, main in zip(("out", "back"), tracks, strict=True)
        ]
        branch = {"name": f"branch-{n}", "length_m": 6000, "speed_limits": limits, "tracks": legs}
        lines.append(branch | {"stations": [{"name": f"end-{n}", "from_m": 5750, "to_m": 6000}]})
        crossings.append([{"track": f"out-{n}", "at_m": 60}, {"track": "west", "at_m": at_m + 60}])
        if across and n < count - 1:
            continue
        start_m, near = (0, "halt-0") if across else (10_000 * n, f"halt-{2 * n}")
        zones.append({"name": f"zone-{n}", "line": "trunk", "from_m": start_m})
        zones.append({"name": f"zone-{n}", "line": f"branch-{n}", "from_m": 0})
        service = {"consist": "emu", "stops": "all", "repeat": {"every_s": 600, "count": 12}}
        ends = (near, f"end-{n}"), (f"end-{n}", near), (near, far), (far, near)
        trains += [
            {"name": f"s{n}-{k}", "from": start, "to": end, "depart_s": 150 * k, **service}
            for k, (start, end) in enumerate(ends)
        ]
    consists = {"emu": {"kinematic": {"length_m": 160, "accel_ms2": 0.8, "brake_ms2": 0.8}}}
    network = {"lines": lines, "crossings": crossings, "controllers": zones}
    return railagents.load(network | {"consists": consists, "trains": trains})


def sound(run: Run) -> Run:
    """The speed of a run that went wrong is worth nothing."""
    if run.summary["status"] != "completed" or run.summary["violations"]:
        raise RuntimeError(run.summary["error"] or run.summary["violations"][0]["text"])
    return run


def in_memory(scenario: Scenario) -> Run:
    """All that a user's call does: agents, messages, trajectories, summary and audit."""
    return sound(railagents.run(scenario, transport="memory"))


def train_seconds(run: Run) -> int:
    return sum(len(rows.time_s) for rows in run.trajectories.values())

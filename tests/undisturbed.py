"""Undisturbed random railways, timetables that are known to work, and how true a plan is."""

import math
import random

import numpy as np

import railagents
from tests.railway import line, metro, scenario, sound
from tests.random_networks import random_network
from tests.random_railways import random_corridor, signalling_and_radio

DRIVERS = ["fastest", "fastest", "eco"]


def undisturbed(kind, seed, drivers=DRIVERS):
    if kind == "network":
        return random_network(seed, drivers, faults=False)
    if kind == "trunk":
        return dense_trunk(seed)
    railway = random_corridor(seed, drivers)
    return railway | {"trains": railway["trains"][:6], "events": [], "radio": {}}


def dense_trunk(seed):
    """Two or three platforms feed one track, with trains as close as signalling lets them run."""
    chance = random.Random(f"trunk {seed}")
    spacing_m, count = chance.choice([700, 1000, 1600]), chance.randint(3, 6)
    length_m = 600 + spacing_m * count
    feeders = ["main", "p2", "p3"][: chance.randint(2, 3)]
    tracks = [{"name": "main"}]
    tracks += [
        {"name": x, "from_m": 0, "to_m": 400 + 40 * n, "end": "main"}
        for n, x in enumerate(feeders[1:])
    ]
    ends_m = range(600 + spacing_m, length_m + 1, spacing_m)
    stations = [{"name": f"s{at_m}", "from_m": at_m - 300, "to_m": at_m - 90} for at_m in ends_m]
    consists = {
        x: metro(chance.choice([100, 200]), *chance.choices([0.7, 1.0], k=2)) for x in feeders
    }
    every_s = chance.choice([30, 60, 80, 120])
    trains = [
        {
            "name": f"t{number}",
            "consist": feeder,
            "from": {"track": feeder, "at_m": 310},
            "to": stations[-1]["name"],
            "depart_s": every_s * number,
            "stops": chance.choice(["all", "all", "all", "none"]),
            "dwell_s": chance.choice([20, 30, 45]),
        }
        for number, feeder in enumerate(chance.choices(feeders, k=chance.randint(8, 16)))
    ]
    signalling = signalling_and_radio(chance)["signalling"] | {"departure_gap_m": 0, "block_m": 300}
    track = line(length_m, chance.choice([60, 80, 100]), tracks=tracks, stations=stations)
    dispatch = chance.choice(["coordinated", "stop-and-wait"])
    return scenario(track, *trains, consists=consists, signalling=signalling, dispatch=dispatch)


def written_down(railway, run, spare_s=5):
    """With each of the run's times, and a little more, as the timetable."""

    def timed(train, figures):
        calls = [
            {
                "station": x["station"],
                "arrive_s": x["arrive_s"] + spare_s,
                "depart_s": x["depart_s"] + spare_s,
            }
            for x in figures["calls"]
        ]
        times = {
            "depart_s": math.floor(figures["depart_s"]) + spare_s,
            "arrive_by_s": figures["arrive_s"] + spare_s,
        }
        train = {key: value for key, value in train.items() if key != "stops"}
        return train | times | ({"calls": calls} if calls else {})

    return railway | {"trains": list(map(timed, railway["trains"], run.summary["trains"]))}


def worst_s(run):
    """The most by which any time of the timetable is missed."""
    rows = (row for train in run.summary["trains"] for row in (train, *train["calls"]))
    return max(row[key] or 0 for row in rows for key in ("delay_s", "depart_delay_s"))


def errors_s(railway):
    """For each time of each plan: how much later the train passed, and how far ahead that was."""
    heard, planned = [], {}
    run = sound(railway, "dispatch=coordinated", heard=heard)
    trains = sorted(railagents.load(railway).trains, key=lambda x: (x.depart_s, -x.priority))
    for message in (each for each in heard if each.content.kind == "meets"):
        planned |= {(message.time_s, x.rank): x for x in message.content.itineraries}
    found = []
    for (made_s, rank), itinerary in planned.items():
        rows = run.trajectories[trains[rank].name]
        gates_m, firsts = np.unique(itinerary.claims.gate_m, return_index=True)
        planned_s = itinerary.order.planned_s[firsts]
        passed_s = rows.time_s.take(rows.run_m.searchsorted(gates_m + 1e-3), mode="clip")
        ahead = (gates_m >= 0) & (planned_s > made_s + 1)
        found.append([(passed_s - planned_s)[ahead], planned_s[ahead] - made_s])
    return np.concatenate(found, axis=1)

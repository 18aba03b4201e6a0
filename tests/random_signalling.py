"""Gives a random railway signalling as it is built, trains at speed, and level crossings."""

import copy
import random


def _system(chance):
    times = chance.random() < 0.6
    return {
        "mode": chance.choice(["lineside"] * 3 + ["fixed-block", "moving-block"]),
        "block_m": chance.choice([200, 700, 1500]),
        "aspects": chance.choice([2, 3, 4]),
        "sighting_s": chance.choice([0, 8, 8, 15]),
        "overlap_m": chance.choice([0, 50, 180]),
        "setting_s": chance.choice([0, 6]) * times,
        "release_s": chance.choice([0, 3.5]) * times,
        "switch_s": chance.choice([0, 9]) * times,
    }


def _signals(chance, line):
    """Some are for one direction, and some stand at the ends of platforms."""
    for track in line.get("tracks") or ():
        low, high = track.get("from_m", 0), track.get("to_m", line["length_m"])
        if chance.random() < 0.35:
            places = [chance.randrange(low, high + 1, 5) for _ in range((high - low) // 500 + 1)]
            ends = (x.get(key, -1) for x in line["stations"] for key in ("at_m", "from_m", "to_m"))
            places += [at_m for at_m in ends if low <= at_m <= high and chance.random() < 0.5]
            ways = ["ascending", "descending", "both"]
            track["signals_m"] = [{"at_m": x, "way": chance.choice(ways)} for x in places]


def _level_crossings(chance, line, number):
    near = [x.get("to_m", x.get("at_m")) + chance.choice([0, 5, 60]) for x in line["stations"]]
    places = [chance.randrange(line["length_m"]), *near, 20, line["length_m"] - 20]
    line["level_crossings"] = [
        {
            "name": f"road-{number}-{index}",
            "at_m": min(chance.choice(places[: chance.choice([1, 99])]), line["length_m"]),
            "closing_s": chance.choice([0, 30, 30, 75.5]),
            "opening_s": chance.choice([0, 5]),
        }
        for index in range(chance.choice([0, 0, 1, 3]))
    ]
    return [each["name"] for each in line["level_crossings"]]


def as_built(railway, seed, faults=True):
    chance, railway = random.Random(f"signalling {seed}"), copy.deepcopy(railway)
    railway["signalling"] = railway.get("signalling", {}) | _system(chance)
    roads = []
    for number, line in enumerate(railway.get("lines") or [railway["line"]]):
        line.setdefault("stations", [])
        if number and chance.random() < 0.4:
            line["signalling"] = _system(chance)
        _signals(chance, line)
        roads += _level_crossings(chance, line, number)
    formed = {train.get("forms") for train in railway["trains"]}
    for train in railway["trains"]:
        if train["name"] not in formed and chance.random() < 0.4:
            train["enter_kmh"] = chance.choice([25, 60, 120])
        if not train.get("forms") and chance.random() < 0.4:
            train["leave_kmh"] = chance.choice([5, 60, 120])
    for _ in range(chance.choice([0, 1, 3]) if roads and faults else 0):
        times = {
            "at_s": round(chance.uniform(0, 900), 1),
            "for_s": round(chance.uniform(1, 500), 1),
        }
        failure = {"kind": "barrier-failure", "crossing": chance.choice(roads), **times}
        railway["events"] = [*railway.get("events", ()), failure]
    return railway

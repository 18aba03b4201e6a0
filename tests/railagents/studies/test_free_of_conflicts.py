"""Blocking times and the interlocking agree: a timetable without conflicts runs without a wait."""

import math
import random

import pytest

import railagents
from tests.railway import sound
from tests.random_networks import random_network
from tests.random_railways import random_corridor, random_line

MODES = ("moving-block", "fixed-block", "lineside")


def signalling(chance, mode):
    keys = {
        "mode": mode,
        "block_m": chance.choice([400, 1000, 2000]),
        "rear_margin_m": chance.choice([0, 75]),
        "departure_gap_m": chance.choice([0, 0, 800]),
        "setting_s": chance.choice([0, 6]),
        "release_s": chance.choice([0, 4]),
        "switch_s": chance.choice([0, 9]),
    }
    if mode != "moving-block":
        keys |= chance.choice([{}, {"overlap_m": 180}, {"overlap_blocks": 1}])
    return keys | ({"aspects": chance.choice([2, 3, 4])} if mode == "lineside" else {})


def planned(seed):
    chance = random.Random(f"timetable {seed}")
    railway = [
        lambda: random_line(seed),
        lambda: random_corridor(seed, ["fastest"]),
        lambda: random_network(seed, ["fastest"], faults=False),
    ][(seed + seed // 3) % 3]()
    for train in railway["trains"]:
        train |= {"dwell_jitter_percent": 0, "driver": "fastest"}
        train |= {"turn_s": 30} if train.get("turn_s") == 0 else {}
    railway["trains"] = railway["trains"][: None if "lines" in railway else 5]
    calm = {"events": [], "radio": {}, "dispatch": "coordinated"}
    return railway | calm | {"signalling": signalling(chance, MODES[seed % 3])}


def pushed_apart(railway):
    """A train of the first conflict leaves later until there is none: many then only just fit."""
    scenario = railagents.load(railway)
    for _ in range(300):
        summary = railagents.conflicts(scenario).summary
        if not summary["conflicts"]:
            return scenario, summary
        conflict, trains = summary["conflicts"][0], {x.name: x for x in scenario.trains}
        formers = {x.forms: x.name for x in scenario.trains}

        def first_of(name, formers=formers):
            return first_of(formers[name]) if name in formers else name

        name = max(map(first_of, conflict["trains"]), key=list(trains).index)
        while name:
            if trains[name].depart_s or name not in formers:
                trains[name] = trains[name].later(conflict["overlap_s"])
            name = trains[name].forms
        scenario = scenario.model_copy(update={"trains": tuple(trains.values())})
    pytest.fail("the conflicts did not end")


def timetabled(scenario, summary):
    """Each train is due when the plan has it arrive, so that dispatch has nothing to gain."""
    due_s = {train["name"]: math.ceil(train["arrive_s"]) for train in summary["trains"]}
    trains = (x.model_copy(update={"arrive_by_s": due_s[x.name]}) for x in scenario.trains)
    return scenario.model_copy(update={"trains": tuple(trains)})


@pytest.mark.parametrize("seed", range(9))
def test_a_timetable_without_conflicts_runs_without_a_wait(seed):
    run = sound(timetabled(*pushed_apart(planned(seed))))
    for train in run.summary["trains"]:
        assert train["delay_s"] == 0
        assert [x for x in train["waits"] if x["kind"] != "turn"] == []

"""Coordinated dispatch beside stop-and-wait, on random railways without events.

RAILAGENTS_CASES=3000 runs a tenth as many of each kind.
"""

import os
import random

import numpy as np
import pytest

from agents.dispatcher import planner
from physics.planning import knowledge
from tests.railway import freight, line, play, scenario, sound, train
from tests.undisturbed import undisturbed

CASES = int(os.environ.get("RAILAGENTS_CASES", 0)) // 10


def banks_and_loops(seed):
    """Loops close to banks that some of the trains climb only by momentum."""
    chance = random.Random(f"banks {seed}")
    gradients, loops = {0: 0}, []
    for at_m in range(4000, 20_000, 6000):
        start_m, percent = at_m + chance.randrange(-1500, 1500, 100), chance.choice([1.4, 1.8])
        gradients |= {
            start_m: chance.choice([1, -1]) * percent,
            start_m + chance.choice([400, 900]): 0,
        }
        loops.append((at_m, at_m + chance.choice([700, 1000])))
    trains = [
        train(
            f"t{number}",
            chance.choice(["heavy", "heavy", "short"]),
            **dict(zip(("from_m", "to_m"), (0, 22_000)[:: chance.choice([1, -1])], strict=True)),
            depart_s=chance.randrange(900),
            driver=chance.choice(["fastest", "eco", "utility"]),
            max_kmh=chance.choice([None, None, 50]),
        )
        for number in range(chance.randint(2, 4))
    ]
    return scenario(
        line(22_000, 70, gradients, loops),
        *trains,
        consists={"heavy": freight(1, chance.randint(24, 35))},
        signalling={"mode": chance.choice(["moving-block", "fixed-block"])},
    )


@pytest.mark.parametrize("seed", range(CASES or 8))
def test_trains_that_can_each_make_their_trip_alone_can_make_it_together(seed):
    railway = banks_and_loops(seed)
    alone = {
        t["name"]: play(railway | {"trains": [t]}).summary["status"] for t in railway["trains"]
    }
    able = [each for each in railway["trains"] if alone[each["name"]] == "completed"]
    for dispatch in ("coordinated", "stop-and-wait") if able else ():
        sound(railway | {"trains": able, "dispatch": dispatch})


def test_a_train_that_has_the_railway_to_itself_is_not_rehearsed(monkeypatch):
    monkeypatch.delattr(planner.Rehearsal, "of")
    sound(scenario(line(loops=[(4000, 5000)]), train("alone", driver="eco")))


def test_plans_that_are_recalled_change_no_result(monkeypatch):
    west = train("west", from_m=6000, to_m=0, driver="eco")
    railway = scenario(line(6000, loops=[(2500, 3500)]), train("east", driver="eco"), west)
    recalled = sound(railway).summary
    monkeypatch.setattr(knowledge, "_MOST_PLAN_BYTES", 0)
    assert sound(railway).summary == recalled


def costs(railway, monkeypatch):
    """Under each policy: fuel, and lateness at the price that dispatch puts on it."""
    weights, value_time = {}, planner.value_time

    def noting(bookings):
        value_time(bookings)
        weights.update({each.name: each.weight for each in bookings})

    with monkeypatch.context() as patch:
        patch.setattr(planner, "value_time", noting)
        runs = [sound(railway | {"dispatch": each}) for each in ("coordinated", "stop-and-wait")]
    return [
        sum(
            t["fuel_l"] + t["energy_kwh"] + weights[t["name"]] * t["delay_s"]
            for t in run.summary["trains"]
        )
        for run in runs
    ]


@pytest.mark.trial
def test_coordinated_dispatch_costs_less_than_stop_and_wait_and_seldom_more(monkeypatch):
    """`-s` prints the figures."""
    seeds = range(CASES or 8)
    found = [
        costs(undisturbed(k, seed), monkeypatch) for k in ("network", "line") for seed in seeds
    ]
    ratios = np.array([(planned + 1) / (unplanned + 1) for planned, unplanned in found])
    shares = {limit: round(float(np.mean(ratios > limit)), 3) for limit in (1.001, 1.02, 1.1)}
    print(f"{len(ratios)} cases: mean {ratios.mean():.3f}, worst {ratios.max():.2f}, over {shares}")
    assert ratios.mean() <= 0.92 and shares[1.02] < 0.02 and ratios.max() <= 1.1

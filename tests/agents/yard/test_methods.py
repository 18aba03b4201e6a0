"""The methods, played by the agents in memory. A completed run has passed the simulator."""

import random

import pytest

from agents.yard import outbound
from tests.railway import play
from tests.yard.yards import brute_force, one_train, random_yard, read


def plan(wagons, shuffle=None, heard=None, **keys):
    yard = {"wagons": [wagon._asdict() for wagon in wagons], **keys}
    return play({"name": "yard", "yard": yard}, shuffle=shuffle, heard=heard).summary


def figures(summary):
    return summary["steps"], summary["roll_ins"]


@pytest.fixture
def example(cases):
    return read(cases / "yard/example.csv")


@pytest.mark.parametrize(
    ("method", "roll_ins"), [("gcd", 27), ("dpop", 23), ("adopt", 23), ("idcop", 23), ("best", 23)]
)
def test_the_example_takes_the_roll_ins_of_the_thesis(example, method, roll_ins):
    summary = plan(example, method=method)
    assert figures(summary) == (4, roll_ins)
    assert summary["optimal"] == (roll_ins == 23)


def test_at_capacity_six_idcop_adds_a_track_that_best_does_without(example):
    iterated, best = plan(example, capacity=6, method="idcop"), plan(example, capacity=6)
    assert (iterated["steps"], iterated["optimal"]) == (5, False)
    assert (figures(best), best["optimal"]) == ((4, 23), True)
    assert iterated["fullest_track"] <= 6 == best["fullest_track"]


def test_idcop_raises_the_capacity_when_the_tracks_run_out(example):
    summary = plan(example, tracks=4, capacity=5, method="idcop")
    assert (summary["steps"], summary["optimal"]) == (4, False)
    assert summary["notes"] == [f"idcop raised the capacity from 5 to {summary['capacity']}"]


@pytest.mark.parametrize(
    ("keys", "status", "reason"),
    [
        (
            {"tracks": 4, "capacity": 5},
            "infeasible",
            "at least 23 roll-ins, and there is room for 20",
        ),
        ({"tracks": 3}, "infeasible", "9 chains to sort, which takes 4 tracks"),
        ({"tracks": 0, "capacity": "min", "method": "idcop"}, "infeasible", "the yard has 0"),
        ({"capacity": 6, "method": "gcd"}, "no-plan-found", "gcd takes no account of capacity"),
    ],
)
def test_without_a_plan_the_reason_is_given(example, keys, status, reason):
    summary = plan(example, **keys)
    assert (summary["status"], summary["steps"], summary["optimal"]) == (status, None, False)
    assert reason in summary["error"]


@pytest.mark.parametrize(
    ("day", "free", "steps_at_40", "capacity_on_10"),
    [
        ("mon", (3, 488), 13, 49),
        ("tue", (3, 330), 9, 33),
        ("wed", (3, 313), 8, 31),
        ("thu", (2, 369), 10, 37),
        ("weekend", (2, 377), 10, 37),
    ],
)
def test_the_agents_alone_prove_the_optima_of_a_week(cases, day, free, steps_at_40, capacity_on_10):
    wagons = read(cases / f"yard/{day}.csv")
    runs = plan(wagons), plan(wagons, capacity=40), plan(wagons, tracks=10, capacity="min")
    assert figures(runs[0]) == free
    assert (runs[1]["steps"], runs[2]["fullest_track"]) == (steps_at_40, capacity_on_10)
    assert all(run["optimal"] and not run["exact_solver"] for run in runs)


@pytest.mark.parametrize(
    ("tracks", "capacity", "roll_ins"), [(3, 26, 78), (4, 17, 65), (5, 12, 58)]
)
def test_long_trains_on_few_tracks_get_the_least_capacity(cases, tracks, capacity, roll_ins):
    summary = plan(read(cases / "yard/deep.csv"), tracks=tracks, capacity="min")
    assert (summary["fullest_track"], summary["roll_ins"]) == (capacity, roll_ins)
    assert summary["optimal"]


def test_idcop_fits_a_real_day_into_ten_tracks(cases):
    summary = plan(read(cases / "yard/wed.csv"), tracks=10, capacity=40, method="idcop")
    assert summary["steps"] <= 10 and summary["fullest_track"] <= summary["capacity"]


def test_free_order_within_a_group_saves_a_roll_in_that_the_chains_cannot(cases):
    wagons = read(cases / "yard/mon.csv")
    dpop, adopt = plan(wagons, method="dpop"), plan(wagons, method="adopt")
    assert figures(dpop) == figures(adopt) == (3, 489)
    assert (dpop["optimal"], dpop["bounds"]["roll_ins"]) == (False, 488)


def small_yards():
    for seed in range(150):
        dice = random.Random(seed)
        wagons = random_yard(seed, dice.randint(5, 8), dice.randint(2, 3), dice.randint(3, 9))
        capacity = dice.choice([None, "min", "min", 2, 3, 4])
        yield wagons, {"tracks": dice.randint(2, 3), "capacity": capacity, "direct": seed % 4 == 0}
    for seed in range(30):
        groups = sorted(
            range(6), key=lambda group: random.Random(seed * 9 + group).gauss(-group, 1)
        )
        yield (
            one_train(*groups),
            {"tracks": 4, "capacity": ("min", 2, 3)[seed % 3], "direct": False},
        )


@pytest.mark.trial
def test_best_equals_brute_force_and_no_method_claims_more_than_is_true():
    for number, (wagons, keys) in enumerate(small_yards()):
        truth = brute_force(wagons, **keys)
        best = plan(wagons, shuffle=number, **keys)
        if truth is None:
            assert best["status"] == "infeasible", number
        else:
            assert (*figures(best), best["capacity"], best["optimal"]) == (*truth, True), number
        method = ("best", "gcd", "dpop", "adopt", "idcop")[number % 5]
        other = plan(wagons, method=method, time_limit_s=0, **keys)
        assert other["status"] != "failed", other["error"]
        assert other["status"] != "infeasible" or truth is None
        assert not other["optimal"] or (*figures(other), other["capacity"]) == truth


@pytest.mark.trial
def test_a_gap_is_admitted_without_the_exact_solver_and_closed_with_it():
    wagons = random_yard(11, wagons=40, trains=2, groups=12)
    alone = plan(wagons, tracks=4, capacity="min", time_limit_s=0)
    closed = plan(wagons, tracks=4, capacity="min", time_limit_s=600)
    assert (alone["optimal"], alone["exact_solver"]) == (False, False)
    assert (closed["optimal"], closed["exact_solver"]) == (True, True)
    assert alone["bounds"]["capacity"] <= closed["fullest_track"] <= alone["fullest_track"]


def test_a_reversed_train_shares_short_tracks_between_its_wagons():
    summary = plan(one_train(*range(30, 0, -1)), capacity=2)
    assert (figures(summary), summary["optimal"]) == ((20, 40), True)


@pytest.mark.parametrize("method", ["best", "idcop"])
def test_the_order_of_delivery_changes_no_message(cases, method):
    def transcript(shuffle):
        heard = []
        plan(read(cases / "yard/deep.csv"), shuffle, heard, tracks=5, capacity="min", method=method)
        return sorted(str(message.record()) for message in heard)

    assert transcript(1) == transcript(2)


@pytest.mark.parametrize("method", ["best", "gcd", "dpop", "adopt", "idcop"])
def test_yards_with_little_to_sort(method):
    keys = {"method": method}
    assert (
        figures(plan((), **keys)) == figures(plan((), tracks=3, capacity="min", **keys)) == (0, 0)
    )
    assert figures(plan(one_train(1, 1, 2), **keys)) == (1, 3)
    assert figures(plan(one_train(1, 1, 2), direct=True, tracks=0, **keys)) == (0, 0)
    assert figures(plan(one_train(900, -4, 17), **keys)) == figures(
        plan(one_train(3, 1, 2), **keys)
    )


def test_adopt_gives_up_rather_than_search_for_ever(example, monkeypatch):
    monkeypatch.setattr(outbound, "_MOST_LETTERS", 100)
    summary = plan(example, method="adopt")
    assert summary["status"] == "no-plan-found" and "after 100 messages" in summary["error"]

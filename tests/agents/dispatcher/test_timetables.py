"""Dispatch does no harm to a timetable that works, and its times come true."""

import os

import numpy as np
import pytest

import railagents
from railagents.running.dispatch_problem import dispatch_problem
from tests.railway import figures, line, scenario, sound, train
from tests.undisturbed import errors_s, undisturbed, worst_s, written_down

SEEDS = range(int(os.environ.get("RAILAGENTS_CASES", 0)) // 10 or 6)
KINDS = ["line", "network", "trunk"]


@pytest.mark.trial
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_runs_own_times_are_kept_as_a_timetable(kind, seed):
    railway = undisturbed(kind, seed)
    timetabled = written_down(railway, sound(railway))
    assert worst_s(sound(timetabled, "dispatch=coordinated")) <= 30


@pytest.mark.parametrize("kind", KINDS)
def test_trains_pass_when_the_plan_has_them_pass(kind):
    off_s, _ = errors_s(undisturbed(kind, 1, drivers=["fastest"]))
    assert len(off_s) > 20
    assert np.percentile(abs(off_s), 95) <= 3


def test_trains_that_wait_their_turn_to_come_onto_the_line_are_not_off_the_plan():
    heard = []
    sound(undisturbed("trunk", 6), "dispatch=coordinated", heard=heard)
    assert {each.time_s for each in heard if each.content.kind == "meets"} == {0}


def test_on_a_long_line_the_plan_knows_the_trains_that_are_yet_to_be_met():
    loops = [(at_m, at_m + 1000) for at_m in range(20_000, 100_000, 20_000)]
    west = train("west", "emu", from_m=100_000, to_m=0, depart_s=7500, priority=100)
    off_s, _ = errors_s(scenario(line(100_000, 36, loops=loops), train("east", "emu"), west))
    assert len(off_s) > 10
    assert abs(off_s).max() <= 3


def test_a_new_plan_does_not_put_off_what_a_train_has_passed():
    loops = [(2000, 3000), (6000, 7000)]
    west = train("west", "emu", from_m=10_000, to_m=0, depart_s=700)
    events = [{"kind": "breakdown", "train": "east", "at_s": 300, "for_s": 200}]
    railway, heard = line(10_000, 60, loops=loops), []
    sound(scenario(railway, train("east", "emu"), west, events=events), heard=heard)
    plans = [x.content.itineraries for x in heard if x.content.kind == "meets" and x.time_s >= 300]
    east = next(each for each in plans[0] if each.rank == 0)
    assert east.order.planned_s[east.claims.gate_m < 4000].max() < 250


def test_a_dense_timetable_is_kept_to_the_second(cases):
    assert worst_s(sound(cases / "dispatch/working-timetable.yaml")) == 0


def test_a_train_leaves_on_time_and_is_overtaken_where_its_timetable_has_room(cases):
    run = sound(cases / "dispatch/held-at-origin.yaml")
    assert [each["track"] for each in figures(run, "regional")["path"]] == ["out", "loop", "out"]
    assert (figures(run, "regional")["depart_s"], worst_s(run)) == (7 * 3600, 0)


def test_lateness_counts_once_however_many_platforms_a_train_may_end_at(cases):
    file = cases / "dispatch/many-platforms.yaml"
    run = sound(file)
    assert figures(run, "urgent")["depart_s"] == 0 < figures(run, "plain")["depart_s"]
    terms = dispatch_problem(railagents.load(file))[0]["objective"]
    assert len({(each["train"], each["operation"]) for each in terms}) == len(terms)


@pytest.mark.parametrize("name", ["koteski-d", "koteski-e", "koteski-f"])
def test_trains_do_not_leave_out_of_order_for_a_small_gain(name):
    first, second = sound(name).summary["trains"]
    assert first["depart_s"] == 0 < second["depart_s"]


@pytest.mark.parametrize(("priority", "first"), [(5, "timed"), (1000, "royal")])
def test_only_a_very_high_priority_outweighs_a_timetable(priority, first):
    timed = train("timed", "emu", arrive_by_s=520)
    royal = train("royal", "emu", from_m=10_000, to_m=0, depart_s=200, priority=priority)
    assert figures(sound(scenario(line(10_000, 72), timed, royal)), first)["delay_s"] == 0


@pytest.mark.parametrize("driver", ["fastest", "eco"])
def test_a_train_alone_is_not_late_for_the_slow_track_that_it_must_take(cases, driver):
    run = sound(
        cases / "dispatch/short-platform.yaml", f"trains.0.driver={driver}", "line.tracks.1.kmh=30"
    )
    assert figures(run, "ic")["delay_s"] <= 3

"""Opposing trains. The hard cases run under every signalling mode and dispatch policy."""

from itertools import product

import pytest

from protocols.line import Refusal
from tests.marks import trials_but_the_ends
from tests.railway import at, between, figures, freight, line, scenario, sound, train, zones

END_M = 20_000
ONE_LOOP = line(END_M, loops=[(9500, 10_500)])
POLICIES = [("stop-and-wait", "fastest"), ("coordinated", "fastest"), ("coordinated", "eco")]


@pytest.fixture(
    params=trials_but_the_ends(product(["moving-block", "fixed-block"], POLICIES)), ids=str
)
def operate(request):
    mode, (dispatch, driver) = request.param
    settings = f"signalling.mode={mode}", f"dispatch={dispatch}", f"trains.*.driver={driver}"
    return lambda *parts, **keys: sound(scenario(*parts, **keys), *settings)


def east(name="east", consist="short", **keys):
    return train(name, consist, **keys)


def west(name="west", consist="short", **keys):
    return train(name, consist, from_m=END_M, to_m=0, **keys)


def one_after_the_other(run):
    first, second = sorted(run.summary["trains"], key=lambda each: each["depart_s"])
    return first["arrive_s"] <= second["depart_s"] <= first["arrive_s"] + 35


def loops_met_at(run):
    return [meet["loop"] for meet in run.summary["meets"]]


def test_two_trains_longer_than_the_only_loop_take_the_line_in_turn(operate):
    assert one_after_the_other(operate(ONE_LOOP, east(consist="long"), west(consist="long")))


def test_with_no_loop_trains_take_the_line_in_turn(operate):
    assert one_after_the_other(operate(line(END_M), east(), west()))


def test_a_train_longer_than_the_loop_passes_one_that_fits(operate):
    assert loops_met_at(operate(ONE_LOOP, east(consist="long"), west())) == ["loop-1"]


def test_three_followers_cannot_all_count_on_one_short_loop(operate):
    followers = [east(f"east-{n}") for n in range(3)]
    run = operate(line(END_M, loops=[(9800, 10_200)]), *followers, west(consist="long"))
    assert len(run.summary["meets"]) <= 1


def test_four_trains_around_two_neighbouring_loops(operate):
    track = line(END_M, loops=[(9000, 9400), (10_600, 11_000)])
    run = operate(track, east("e1"), east("e2"), west("w1"), west("w2"))
    assert len(run.summary["meets"]) >= 2


def test_of_two_requests_in_one_instant_at_different_controllers_one_is_granted(operate):
    run = operate(line(END_M), east(), west(), controllers=zones(7000, 14_000))
    assert one_after_the_other(run)


@pytest.mark.parametrize("boundary_m", [9500, 10_000, 10_500])
def test_a_loop_on_a_zone_boundary(operate, boundary_m):
    run = operate(ONE_LOOP, east(), west(), controllers=zones(boundary_m))
    assert loops_met_at(run) == ["loop-1"]


def test_a_train_restarts_from_a_loop_on_a_climb(operate):
    track = line(END_M, gradients={0: 0, 9000: 1.2, 11_500: 0}, loops=[(9500, 10_500)])
    events = [{"at_s": 300, "kind": "breakdown", "train": "west", "for_s": 5400}]
    run = operate(track, east(), west(), events=events)
    assert between(run, "east", 9500, 10_500).min() == 0


def test_a_train_is_not_stopped_in_a_loop_where_it_could_not_restart(operate):
    track = line(END_M, gradients={0: 0, 9900: 2.0, 10_500: 0}, loops=[(9500, 10_500)])
    run = operate(
        track, east(consist="heavy"), west(depart_s=400), consists={"heavy": freight(1, 28)}
    )
    assert between(run, "east", 9500, 10_500).min() > 5


def test_a_breakdown_in_the_middle_of_a_meet(operate):
    events = [{"at_s": 660, "kind": "breakdown", "train": "west", "for_s": 900}]
    run = operate(ONE_LOOP, east(), west(), events=events)
    assert 9000 < at(run, "west", 1500) < 11_000
    assert loops_met_at(run) == ["loop-1"]


@pytest.mark.trial
@pytest.mark.parametrize("mode", ["moving-block", "fixed-block"])
@pytest.mark.parametrize("driver", ["fastest", "eco"])
@pytest.mark.parametrize("priority", [1, 3])
def test_a_faster_train_overtakes_where_that_pays(mode, driver, priority):
    goods = east("goods", max_kmh=30, driver=driver)
    express = east("express", "emu", depart_s=750, priority=priority, driver=driver)
    railway = scenario(ONE_LOOP, goods, express, signalling={"mode": mode})
    run = sound(railway)
    [meet] = run.summary["meets"]
    assert (meet["kind"], meet["siding"], meet["main"]) == ("overtake", "goods", "express")
    assert figures(run, "express")["arrive_s"] < figures(run, "goods")["arrive_s"]
    assert sound(railway, "trains.goods.priority=100").summary["meets"] == []


def test_under_stop_and_wait_a_refused_train_moves_as_soon_as_the_other_is_in_the_loop():
    heard = []
    run = sound(
        scenario(ONE_LOOP, east(), west(depart_s=400), dispatch="stop-and-wait"), heard=heard
    )
    [refusal] = [message for message in heard if isinstance(message.content, Refusal)]
    assert (refusal.receiver, refusal.performative) == ("east", "refuse")
    tail_inside_s = between(run, "west", 0, 10_200, "time_s")[0]
    assert at(run, "east", tail_inside_s - 1, "speed_kmh") == 0
    assert at(run, "east", tail_inside_s + 3, "speed_kmh") > 0


def test_followers_run_as_a_platoon_on_single_track():
    run = sound(scenario(ONE_LOOP, east("e1"), east("e2"), west(), dispatch="stop-and-wait"))
    assert figures(run, "e2")["depart_s"] < 120
    assert loops_met_at(run) == ["loop-1", "loop-1"]


def test_a_train_that_waits_for_the_line_is_not_starved_by_a_stream_the_other_way():
    stream = [east(f"east-{n}", depart_s=300 * n) for n in range(20)]
    run = sound(scenario(line(END_M), *stream, west(depart_s=100), dispatch="stop-and-wait"))
    assert figures(run, "west")["depart_s"] < figures(run, "east-0")["arrive_s"] + 35

"""Negotiated meets, and the choices that a dispatcher is trusted with."""

import re

import numpy as np
import pytest

from agents.dispatcher.order import policies
from protocols.meets import Award
from railagents.scenario.examples import examples
from tests.railway import (
    at,
    figures,
    freight,
    line,
    same_trajectories,
    scenario,
    sound,
    train,
    zones,
)

BASELINE = "dispatch=stop-and-wait", "trains.*.driver=fastest"
TWO_LOOPS = line(36_000, loops=[(11_500, 12_500), (23_500, 24_500)])


def pair(east=None, west=None, **keys):
    return scenario(
        TWO_LOOPS,
        train("east", driver="eco", **(east or {})),
        train("west", driver="eco", from_m=36_000, to_m=0, **(west or {})),
        **keys,
    )


@pytest.mark.trial
def test_coordination_saves_fuel_and_stops_on_a_corridor_at_little_cost_in_time():
    def totals(*settings):
        trains = sound(examples()["corridor"], *settings).summary["trains"]
        return np.sum(
            [
                (t["fuel_l"], t["unplanned_stops"], t["arrive_s"] - t["planned_depart_s"])
                for t in trains
            ],
            axis=0,
        )

    assert (totals() <= totals(*BASELINE) * [0.85, 0.5, 1.05]).all()


def test_a_meet_is_agreed_by_contract_net():
    heard = []
    sound(pair(), heard=heard)
    said = [
        m for m in heard if m.protocol == "fipa-contract-net" and "east" in (m.sender, m.receiver)
    ]
    assert re.fullmatch(
        "(cfp propose )+accept-proposal inform", " ".join(m.performative for m in said)
    )
    assert len({m.conversation_id for m in said}) == 1
    assert [meet.other for meet in said[-2].content.meets] == ["west"]
    calls = [m.performative for m in heard if m.protocol == "fipa-contract-net"]
    assert calls[:2] == ["cfp", "cfp"]


@pytest.mark.trial
def test_the_train_of_higher_priority_gets_the_loop_that_suits_it():
    for favoured, other, loop in (("east", "west", "loop-2"), ("west", "east", "loop-1")):
        run = sound(pair(**{favoured: {"priority": 5}}))
        [meet] = run.summary["meets"]
        assert (meet["loop"], meet["main"]) == (loop, favoured)
        assert figures(run, favoured)["delay_s"] < figures(run, other)["delay_s"]


@pytest.mark.trial
def test_a_train_that_cannot_keep_its_window_has_the_meet_moved():
    late = {"depart_s": 400}
    [planned] = sound(pair(west=late)).summary["meets"]
    heard = []
    breakdown = {"at_s": 200, "kind": "breakdown", "train": "east", "for_s": 1100}
    run = sound(pair(west=late, events=[breakdown]), heard=heard)
    awards = [m.content for m in heard if isinstance(m.content, Award) and m.receiver == "west"]
    assert [planned["loop"], run.summary["meets"][0]["loop"]] == ["loop-2", "loop-1"]
    assert (awards[0].meets[0].loop, awards[-1].meets[0].loop) == ("loop-2", "loop-1")
    assert figures(run, "west")["unplanned_stops"] == 0


def test_each_controller_on_the_way_agrees_to_a_meet():
    heard = []
    controllers = [{"name": "near", "from_m": 0}, {"name": "far", "from_m": 24_000}]
    run = sound(pair(west={"depart_s": 600}, controllers=controllers), heard=heard)
    agreement = [(m.sender, m.performative) for m in heard if m.protocol == "fipa-propose"]
    assert agreement[:2] == [("dispatcher", "propose")] * 2
    assert sorted(agreement[2:4]) == [("far", "accept-proposal"), ("near", "accept-proposal")]
    assert [each["unplanned_stops"] for each in run.summary["trains"]] == [0, 0]


@pytest.mark.parametrize("depart_s", [300, 600])
def test_trains_that_nearly_fill_the_loop_still_meet_without_stopping(depart_s):
    railway = scenario(
        line(40_000, 80, loops=[(15_000, 16_000)]),
        train("east", "loaded", depart_s=depart_s, driver="eco"),
        train("west", "empty", from_m=40_000, to_m=0, driver="eco"),
        consists={"loaded": freight(2, 31), "empty": freight(1, 35, load_t=0)},
    )
    run = sound(railway, "line.loops.0.kmh=30")
    assert [each["unplanned_stops"] for each in run.summary["trains"]] == [0, 0]


@pytest.mark.parametrize("slack", [0, 2])
def test_a_train_that_meets_nobody_keeps_its_own_time(slack):
    alone = scenario(TWO_LOOPS, train("a", driver="eco", slack_percent=slack))
    assert same_trajectories(sound(alone), sound(alone, "dispatch=stop-and-wait"))


@pytest.mark.parametrize("loops", [[], [(9900, 10_000)]])
def test_where_trains_cannot_meet_a_freight_waits_for_an_express_that_is_soon_due(loops):
    express = train("express", from_m=20_000, to_m=0, depart_s=30, priority=9)
    run = sound(scenario(line(20_000, loops=loops), train("goods"), express))
    assert figures(run, "express")["delay_s"] == 0


def test_a_follower_that_is_told_the_pace_ahead_need_not_brake_for_every_block():
    slow, follower = train("slow", driver="eco", max_kmh=45), train("follower", driver="eco")
    railway = scenario(line(30_000, 80), slow, follower, signalling={"mode": "fixed-block"})
    told, untold = sound(railway), sound(railway, "dispatch=stop-and-wait")
    assert figures(told, "follower")["fuel_l"] < 0.8 * figures(untold, "follower")["fuel_l"]


POLICIES = ["coordinated", "stop-and-wait"]


def test_a_fast_train_is_let_out_first_where_that_pays():
    slow, fast = train("slow", "emu", max_kmh=40), train("fast", "emu", depart_s=20)
    railway = scenario(line(12_000, 100), slow, fast)
    for dispatch, first in zip(POLICIES, ("fast", "slow"), strict=True):
        trains = sound(railway, f"dispatch={dispatch}").summary["trains"]
        assert min(trains, key=lambda each: each["depart_s"])["name"] == first


@pytest.mark.parametrize("dispatch", POLICIES)
@pytest.mark.parametrize("driver", ["fastest", "eco", "utility", "random"])
def test_a_train_keeps_the_run_up_that_it_needs_for_a_bank(cases, dispatch, driver):
    run = sound(cases / "faults/bank.yaml", f"dispatch={dispatch}", f"trains.*.driver={driver}")
    assert [stretch["track"] for stretch in figures(run, "up")["path"]] == ["main"]


def test_two_trains_that_cross_at_a_station_dwell_there_together(cases):
    file = cases / "faults/crossing-station.yaml"
    planned, unplanned = (sound(file, f"dispatch={each}").summary for each in POLICIES)
    assert planned["finish_s"] <= 1.01 * min(unplanned["finish_s"], 905)
    assert planned["fuel_l"] <= 1.01 * unplanned["fuel_l"]


@pytest.mark.parametrize("dispatch", POLICIES)
def test_a_train_that_is_broken_down_when_due_out_keeps_off_the_line(cases, dispatch):
    run = sound(cases / "faults/broken-before-start.yaml", f"dispatch={dispatch}")
    assert (figures(run, "a")["depart_s"], figures(run, "b")["delay_s"]) == (3600, 0)
    assert figures(run, "a")["fuel_l"] == figures(run, "b")["fuel_l"] < 19.5


@pytest.mark.parametrize("dispatch", POLICIES)
def test_both_directions_share_one_track_round_a_closure(cases, dispatch):
    run = sound(cases / "network/closure.yaml", f"dispatch={dispatch}")
    diverted = 0
    for name, rows in run.trajectories.items():
        within = (abs(rows.position_m - 14_500) < 1500) & (abs(rows.time_s - 5400) < 3600)
        assert set(rows.track[within]) <= {"west"}
        diverted += "west" in rows.track and name.startswith("e")
        assert figures(run, name)["delay_s"] <= 600
    assert diverted >= 7


@pytest.mark.trial
def test_loaded_trains_stop_less_often_than_the_empties():
    run = sound("mine", "trains.*.repeat.count=5", "trains.*.priority=1")
    stops = {"ore": 0, "empties": 0}
    for each in run.summary["trains"]:
        stops[each["name"].split("-")[0]] += each["unplanned_stops"]
    assert stops["ore"] < stops["empties"]


@pytest.mark.parametrize("dispatch", POLICIES)
def test_a_train_takes_another_platform_when_its_own_is_blocked(dispatch):
    track = line(
        9000, 80, loops=[(6000, 6400)], stations=[{"name": "S", "from_m": 6100, "to_m": 6300}]
    )
    first, second = train("a", "emu", stops="all"), train("b", "emu", stops="all", depart_s=400)
    events = [{"at_s": 310, "kind": "breakdown", "train": "a", "for_s": 3000}]
    run = sound(scenario(track, first, second, events=events, dispatch=dispatch))
    assert at(run, "a", 3000) == pytest.approx(6300, abs=1)
    assert figures(run, "b")["arrive_s"] < 1000


@pytest.mark.trial
def test_in_a_large_plan_too_the_first_to_ask_goes_first(cases, monkeypatch):
    monkeypatch.setattr(policies, "LARGE_PLAN", 0)
    monkeypatch.setattr(policies, "_LEAST_EXCERPT", 0)
    run = sound(cases / "faults/broken-before-start.yaml", "dispatch=stop-and-wait")
    assert (figures(run, "a")["depart_s"], figures(run, "b")["delay_s"]) == (3600, 0)


@pytest.mark.trial
def test_trains_join_a_crowded_plan_later_and_still_leave_on_time():
    trains = [train(f"t{n}", "emu", depart_s=100 * n) for n in range(70)]
    railway = scenario(line(2000), *trains, controllers=zones(1000), dispatch="stop-and-wait")
    heard, planned_s = [], {}
    run = sound(railway, heard=heard)
    for message in (each for each in heard if each.content.kind == "meets"):
        for itinerary in message.content.itineraries:
            planned_s.setdefault(itinerary.rank, message.time_s)
    assert [planned_s[rank] > 0 for rank in range(70)] == [False] * 50 + [True] * 20
    assert all(planned_s[rank] <= 100 * rank - 300 for rank in range(50, 70))
    assert {each["delay_s"] for each in run.summary["trains"]} == {0}

"""The reference cases, over XMPP. The reference model is good to 2 % in time and 5 % in fuel."""

import json

import numpy as np
import pytest
import yaml

from railagents.scenario.examples import examples
from tests.railway import as_in_memory, at, figures, sound


def over_xmpp(scenario, folder, server=None):
    run = as_in_memory(scenario, folder, server=server)
    assert run.summary["violations"] == []
    return run


def assert_trip(run, name, seconds, litres):
    trip = figures(run, name)
    assert trip["arrive_s"] - trip["depart_s"] == pytest.approx(seconds, rel=0.02)
    assert trip["fuel_l"] == pytest.approx(litres, rel=0.05)


def test_one_train(tmp_path):
    run = over_xmpp(examples()["one-train"], tmp_path)
    assert_trip(run, "train-1", 670, 220)
    log = (tmp_path / "xmpp/messages.jsonl").read_text().splitlines()
    assert len(log) == run.summary["messages"] < 475
    said = [json.loads(each) for each in log]
    talk = [
        (m["performative"], m["content"]["kind"]) for m in said if "trip" in m["conversation_id"]
    ]
    assert talk[:4] == [
        ("inform", "proceed"),
        ("agree", "done"),
        ("request", "report-position"),
        ("inform", "position"),
    ]
    assert talk[-1] == ("inform", "arrived")


def test_two_trains(tmp_path, server):
    run = over_xmpp(examples()["two-trains"], tmp_path, server)
    assert_trip(run, "train-1", 670, 220)
    assert_trip(run, "train-2", 673, 104)
    tail_m = at(run, "train-1", figures(run, "train-2")["depart_s"]) - 2080
    assert 2000 <= tail_m <= 2017


def test_a_surveyed_line(cases, public, tmp_path, server):
    scenario = yaml.safe_load((cases / "line/real-track.yaml").read_text(encoding="utf-8"))
    scenario["line"]["file"] = str(public / scenario["line"]["file"].removeprefix("../../public/"))
    assert_trip(over_xmpp(scenario, tmp_path, server), "freight", 1373, 230)


def test_koteskis_third_consist():
    run = sound("koteski-c", "trains.*.driver=fastest")
    assert_trip(run, run.scenario.trains[0].name, 667, 95)


def test_the_random_driver_repeats_itself_for_one_seed_only():
    fuel_l = [
        sound("one-train", "trains.*.driver=random", f"seed={n}").summary["fuel_l"]
        for n in (1, 1, 2)
    ]
    assert fuel_l[0] == fuel_l[1] != fuel_l[2]


def test_sarmiento(tmp_path, server):
    run = over_xmpp(examples()["sarmiento"], tmp_path, server)
    for name, seconds in (("s1", 3815), ("s2", 3559)):
        trip = figures(run, name)
        assert trip["arrive_s"] - trip["depart_s"] == pytest.approx(seconds, rel=0.01)
    marks_m = [station.at_m for station in run.scenario.line.stations]
    for trip in run.summary["trains"]:
        times_s = [trip["depart_s"], *(call["arrive_s"] + 1 for call in trip["calls"]), 1e9]
        assert [at(run, trip["name"], t) for t in times_s] == pytest.approx(marks_m, abs=1)
    assert 3 * run.summary["messages"] <= sum(len(t.time_s) for t in run.trajectories.values())


def test_the_meet(tmp_path):
    run = over_xmpp(examples()["meet"], tmp_path)
    for trajectory in run.trajectories.values():
        under_way = np.flatnonzero(trajectory.speed_kmh >= 5)
        assert len(under_way) == under_way[-1] - under_way[0] + 1
    assert run.summary["finish_s"] <= 2300
    plain = "dispatch=stop-and-wait", "signalling.mode=fixed-block", "trains.*.driver=fastest"
    assert run.summary["fuel_l"] <= min(150, 0.85 * sound(run.scenario, *plain).summary["fuel_l"])

"""Closures, holds at platforms, and a dispatcher that is an agent apart from the controllers."""

import random

import pytest

from tests.railway import figures, line, scenario, sound, train, zones
from tests.random_networks import random_network

POLICIES = ["coordinated", "stop-and-wait"]


@pytest.mark.parametrize("dispatch", POLICIES)
def test_a_train_that_would_not_be_past_before_a_closure_waits_for_its_end(cases, dispatch):
    run = sound(cases / "dispatch/closed-track.yaml", f"dispatch={dispatch}")
    assert figures(run, "t")["arrive_s"] == pytest.approx(8 * 3600 + 3 * 60 + 51, abs=15)


@pytest.mark.parametrize("dispatch", POLICIES)
def test_a_train_that_will_be_past_in_time_is_let_through(cases, dispatch):
    """Its tail leaves the stretch at 7:13:19."""
    file = cases / "dispatch/closed-track.yaml"
    assert figures(sound(file, f"dispatch={dispatch}", "events.0.at_s=7:14"), "t")["delay_s"] == 0


@pytest.mark.parametrize("seed", range(12))
def test_nothing_that_is_foreseen_keeps_a_closure_from_beginning(seed):
    railway, chance = random_network(seed, faults=False), random.Random(seed)
    trunk = railway["lines"][0]
    events = [
        {
            "kind": "closure",
            "track": trunk["tracks"][0]["name"],
            "from_m": (near_m := chance.randrange(trunk["length_m"] - 700)),
            "to_m": near_m + chance.choice([30, 700]),
            "at_s": chance.randrange(900),
            "for_s": chance.randrange(60, 600),
        }
        for _ in range(2)
    ]
    notes = sound(railway | {"events": events}).summary["notes"]
    assert not [note for note in notes if "from beginning" in note]


@pytest.mark.trial
def test_a_metro_gets_round_a_closure_with_less_delay_than_by_first_come(cases):
    planned, unplanned = (
        sound(cases / "dispatch/metro-closure.yaml", f"dispatch={each}").summary
        for each in POLICIES
    )
    ours, theirs = ([t["delay_s"] for t in each["trains"]] for each in (planned, unplanned))
    assert sum(ours) < sum(theirs) and max(ours) < max(theirs)
    assert planned["causes"][0]["kind"] == "closure"


def test_trains_behind_a_breakdown_wait_at_platforms_and_lose_little_by_it():
    stations = [{"name": f"s{n}", "from_m": 1500 * n, "to_m": 1500 * n + 150} for n in range(8)]
    metro = train("t", "emu", stops="all", dwell_s=30, repeat={"every_s": 150, "count": 5})
    railway = scenario(
        line(10_650, 80, stations=stations),
        metro | {"from": "s0", "to": "s7"},
        events=[{"kind": "breakdown", "train": "t-1", "at_s": 650, "for_s": 600}],
    )
    held, unheld = (sound(railway, f"dispatch={each}") for each in POLICIES)

    def in_tunnels_s(run):
        followers = [rows for name, rows in run.trajectories.items() if name != "t-1"]
        return sum(
            ((x.speed_kmh == 0) & (abs(x.position_m % 1500 - 150) > 1)).sum() for x in followers
        )

    assert in_tunnels_s(held) < 30 and in_tunnels_s(unheld) > 1000
    assert held.summary["finish_s"] <= unheld.summary["finish_s"] + 15


def test_the_plan_is_made_by_the_dispatcher_while_the_first_controller_is_down():
    events = [
        {"kind": "controller-down", "controller": "zone-1", "at_s": 50, "for_s": 2000},
        {"kind": "breakdown", "train": "a", "at_s": 100, "for_s": 900},
    ]
    trains = (
        train("a", "emu", from_m=6000),
        train("b", "emu", from_m=20_000, to_m=6000, depart_s=400),
    )
    track, heard = line(20_000, loops=[(9000, 10_000), (15_000, 16_000)]), []
    run = sound(scenario(track, *trains, controllers=zones(3000), events=events), heard=heard)
    plans = [each for each in heard if each.content.kind in ("meets", "call-for-times", "award")]
    assert {each.sender for each in plans} == {"dispatcher"}
    assert any(50 < each.time_s < 2050 for each in plans)
    assert run.summary["meets"][0]["loop"] == "loop-1"


@pytest.mark.parametrize("dispatch", POLICIES)
def test_a_train_waits_outside_a_platform_that_would_be_closed_while_it_turns(dispatch):
    stations = [
        {"name": "A", "from_m": 0, "to_m": 200},
        {"name": "C", "from_m": 9800, "to_m": 10_000},
    ]
    out = train("out", "emu", to="C", forms="back") | {"from": "A"}
    closure = {"kind": "closure", "track": "main", "from_m": 9800, "at_s": 700, "for_s": 600}
    track, back = line(10_000, 72, stations=stations), train("back", "emu", to="A", depart_s=900)
    run = sound(scenario(track, out, back, events=[closure], dispatch=dispatch))
    assert 1300 < figures(run, "out")["arrive_s"] < 1350
    assert not [note for note in run.summary["notes"] if "did nothing" in note]


def test_a_train_that_is_held_for_a_closure_does_not_then_stop_at_it(cases):
    run = sound(cases / "dispatch/closed-track.yaml", "events.0.from_m=4000", "events.0.to_m=4500")
    assert figures(run, "t")["calls"][-1]["depart_s"] > 8 * 3600 - 60
    assert figures(run, "t")["unplanned_stops"] == 0

"""Signalling as it is built, against headways worked out by hand."""

import math
from pathlib import Path

import numpy as np
import pytest

import railagents
from physics.blocking.headways import least_headway_s
from physics.blocking.pieces import pieces_along
from physics.blocking.sections import Layout
from physics.blocking.times import Run
from railagents.results.audit import audit
from railagents.results.paths import recorded_paths
from railagents.scenario.trips import trips
from tests.railway import at, between, figures, freight, line, metro, scenario, sound, train

CASES = Path(__file__).parents[2] / "cases/signalling"
THREE, STARTING = CASES / "three-aspects.yaml", CASES / "starting-signal.yaml"
TIMES = {"overlap_m": 180, "sighting_s": 8, "setting_s": 6, "release_s": 4}
EMU = {"emu": metro(160, 0.8, 0.8)}


def pair(kmh, apart_s, ends=(0, 18_000), track=None, **signalling):
    edges = {"enter_kmh": kmh, "leave_kmh": kmh, "from_m": ends[0], "to_m": ends[1]}
    trains = train("a", "emu", **edges), train("b", "emu", depart_s=apart_s, **edges)
    track = line(18_000, kmh, **({"tracks": [track]} if track else {}))
    signalling = {"mode": "lineside", "block_m": 1500} | signalling
    return scenario(track, *trains, consists=EMU, signalling=signalling)


def headway_s(source):
    """From the blocking times of the first train, which has the line to itself."""
    run = sound(source)
    rows, trip = run.trajectories["a"], trips(run.scenario)[0]
    made = Run.on_the_level(0.8, 0, np.array([18_000.0]), 0, rows.run_m, rows.speed_kmh / 3.6)
    pieces = pieces_along(Layout(run.scenario.network, run.scenario.rules, (), ()), trip.path, 160)
    return least_headway_s(made, pieces, made, pieces)


@pytest.mark.parametrize(
    ("kmh", "ends", "signalling", "kept_clear_m", "takes_s"),
    [
        (100, (0, 18_000), TIMES, 2 * 1500 + 180, 18),
        (100, (18_000, 0), TIMES | {"aspects": 4, "block_m": 750}, 3 * 750 + 180, 18),
        (60, (18_000, 0), {"block_m": 1000, "sighting_s": 12}, 2 * 1000, 12),
        (100, (0, 18_000), TIMES | {"aspects": 2}, 483 + 10 + 1500 + 180, 18),
        (100, (0, 18_000), TIMES | {"mode": "fixed-block"}, 483 + 10 + 1500 + 180, 10),
    ],
)
def test_the_headway_is_the_one_by_hand(kmh, ends, signalling, kept_clear_m, takes_s):
    by_hand_s = (kept_clear_m + 160) / (kmh / 3.6) + takes_s
    # Needs are rounded down to a second, and clearing up.
    source = pair(kmh, math.ceil(by_hand_s) + 2, ends, **signalling)
    assert -1 < headway_s(source) - by_hand_s <= 2
    run = sound(source)
    assert (figures(run, "b")["delay_s"], run.trajectories["b"].speed_kmh.min()) == (0, kmh)
    assert figures(sound(pair(kmh, by_hand_s / 2, ends, **signalling)), "b")["delay_s"] > 5


def test_a_caution_that_clears_within_sight_costs_nothing_and_one_that_is_passed_does():
    assert figures(sound(THREE), "b")["arrive_s"] == 140 + 1080
    assert figures(sound(THREE, "trains.b.depart_s=134"), "b")["arrive_s"] == 134 + 1080
    slowed = figures(sound(THREE, "trains.b.depart_s=120"), "b")
    assert slowed["delay_s"] > 18
    assert {each["by"] for each in slowed["waits"]} == {"a"}


def test_a_driver_brakes_for_a_signal_that_has_cleared_until_it_is_in_sight():
    run = sound(THREE, "trains.b.depart_s=120")
    # "a" has cleared the second block and its overlap at 174 s, and the route is set 10 s later.
    assert at(run, "b", 190, "authority_m") == 2990
    rows = run.trajectories["b"]
    seen = int(np.argmax(rows.authority_m > 2990))
    assert 3000 - rows.position_m[seen - 1] == pytest.approx(
        8 * rows.speed_kmh[seen - 1] / 3.6, abs=15
    )


def test_blocks_too_short_to_stop_in_have_a_note_and_a_lower_speed():
    run = sound(pair(100, 300, block_m=300))
    assert between(run, "a", 2000, 16_000).max() == math.floor(math.sqrt(2 * 0.8 * 290) * 3.6)
    assert between(run, "a", 2000, 16_000).min() > 76
    assert ["too short" in each and "77 km/h" in each for each in run.summary["notes"]] == [True]
    assert figures(run, "a")["delay_s"] == 0


def test_the_signals_of_switches_close_together_cost_no_speed():
    source = pair(100, 300)
    source["line"] = line(18_000, 100, loops=[(4550, 4650), (4700, 4800)])
    run = sound(source)
    assert (run.summary["notes"], run.trajectories["a"].speed_kmh.min()) == ([], 100)


@pytest.mark.parametrize("mode", ["lineside", "fixed-block"])
def test_a_signal_for_one_direction_does_nothing_for_the_other(mode):
    signals = [{"at_m": m, "way": "ascending"} for m in range(1000, 18_000, 1000)]
    signals += [{"at_m": m, "way": "descending"} for m in range(500, 18_000, 3000)]
    track = {"name": "single", "signals_m": signals}
    up_s, down_s = (
        headway_s(pair(72, 900, ends, track, mode=mode)) for ends in ((0, 18_000), (18_000, 0))
    )
    assert down_s - up_s == pytest.approx((2 if mode == "lineside" else 1) * 2000 / 20, abs=1)
    rows = sound(
        pair(72, 60, (18_000, 0), track, mode=mode, front_margin_m=0, rear_margin_m=0)
    ).trajectories["b"]
    assert set(rows.authority_m.tolist()) <= {0, 10, *range(510, 18_000, 3000)}


def test_each_line_may_have_another_system():
    lines = [
        {"name": "old", **line(6000, 80), "signalling": {"mode": "lineside", "block_m": 1000}},
        {"name": "new", **line(6000, 80), "signalling": {"mode": "moving-block"}},
    ]
    lines[1]["tracks"] = [{"name": "onward", "start": {"track": "old", "at_m": 6000}}]
    ends = {"from": {"track": "old", "at_m": 200}, "to": {"track": "onward", "at_m": 6000}}

    def queues_at(broken_s):
        trains = [train(name, "emu", **ends) for name in "ab"]
        event = {"kind": "breakdown", "train": "a", "at_s": broken_s, "for_s": 600}
        run = sound({"lines": lines, "consists": EMU, "trains": trains, "events": [event]})
        return [at(run, name, broken_s + 500, "run_m") + 200 for name in "ab"]

    ahead_m, behind_m = queues_at(190)
    assert behind_m == pytest.approx((ahead_m - 160) // 1000 * 1000 - 10, abs=0.3)
    ahead_m, behind_m = queues_at(400)
    assert behind_m == pytest.approx(ahead_m - 160 - 135, abs=0.3)


@pytest.mark.parametrize("dispatch", ["coordinated", "stop-and-wait"])
def test_a_switch_that_must_move_takes_its_time(dispatch):
    def leaves_s(track, switch_s):
        ends = {"from": {"track": track, "at_m": 1980}, "to_m": 4000, "depart_s": 40}
        first = train("a", "emu", **{"from": {"track": "main", "at_m": 1500}, "to_m": 4000})
        signalling = {"switch_s": switch_s, "front_margin_m": 0, "rear_margin_m": 0}
        keys = {"signalling": signalling, "dispatch": dispatch, "consists": EMU}
        source = scenario(
            line(4000, loops=[(1000, 2000)]), first, train("b", "emu", **ends), **keys
        )
        rows = sound(source, "trains.b.priority=0").trajectories["b"]
        return rows.time_s[np.argmax(rows.position_m > 1991)]

    assert leaves_s("loop-1", 30) - leaves_s("loop-1", 0) == pytest.approx(30, abs=3)
    assert leaves_s("main", 30) == leaves_s("main", 0)


@pytest.mark.parametrize("mode", ["fixed-block", "lineside"])
def test_a_train_at_its_starting_signal_has_arrived_and_dwells(mode):
    local = figures(sound(STARTING, f"signalling.mode={mode}"), "local")
    assert local["calls"][0]["arrive_s"] == pytest.approx(393, abs=1)
    assert (local["unplanned_stops"], local["delay_s"]) == (0, pytest.approx(66, abs=2))


@pytest.mark.parametrize(
    "change",
    [
        "line.tracks.down.signals_m=[2000, 3950, 6000]",
        "line.loops=[{name: refuge, from_m: 3700, to_m: 4000, kmh: 80}]",
    ],
)
def test_so_has_one_at_a_signal_inside_its_platform_or_at_a_switch(change):
    local = figures(sound(STARTING, change), "local")
    assert local["calls"][0]["arrive_s"] == pytest.approx(393, abs=1)
    assert (local["unplanned_stops"], local["delay_s"] < 70) == (0, True)


@pytest.mark.parametrize("aspects", [2, 3])
def test_eco_keeps_its_time_and_saves_fuel_between_the_edges(aspects):
    def goods(driver):
        edges = {"enter_kmh": 50, "leave_kmh": 50, "arrive_by_s": 1000, "driver": driver}
        track = line(12_000, 70, {0: 0, 4000: 0.3, 7000: -0.3})
        signalling = {"mode": "lineside", "aspects": aspects}
        return sound(scenario(track, train("t", **edges), signalling=signalling))

    fastest, eco = (figures(goods(each), "t") for each in ("fastest", "eco"))
    assert fastest["arrive_s"] < 800 and 950 < eco["arrive_s"] <= 1000
    assert eco["fuel_l"] < 0.8 * fastest["fuel_l"]


def test_a_train_enters_at_speed_only_with_room_to_stop():
    run = sound(pair(100, 0, mode="moving-block"))
    rows = run.trajectories["b"]
    assert rows.speed_kmh[0] == 100
    assert rows.time_s[0] == pytest.approx((483 + 135 + 160) / 27.78, abs=2)


def test_a_train_enters_slower_where_a_limit_or_a_stop_is_too_near():
    track = line(5000, 100, stations=[{"name": "halt", "at_m": 300}])
    goods = train("t", "goods", enter_kmh=100, stops="all")
    run = sound(scenario(track, goods, consists={"goods": freight()}))
    assert 20 < run.trajectories["t"].speed_kmh[0] < 60
    assert "enters at" in figures(run, "t")["remarks"][0]["text"]


def test_a_train_enters_a_short_trip_no_faster_than_lets_it_stop_at_the_end():
    run = sound(scenario(line(5000, 100), train("t", "emu", to_m=150, enter_kmh=100)))
    assert 50 < run.trajectories["t"].speed_kmh[0] < math.sqrt(2 * 150) * 3.6


def test_a_train_leaves_no_faster_than_it_is_to():
    source = pair(100, 300)
    source["trains"][0]["leave_kmh"] = 40
    run = sound(source)
    lost_s = (27.78 - 11.11) ** 2 / (2 * 0.8 * 27.78)
    assert figures(run, "a")["arrive_s"] == pytest.approx(648 + lost_s, abs=0.3)
    assert 40 <= run.trajectories["a"].speed_kmh[-1] < 45
    assert figures(run, "a")["distance_m"] == 18_000


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("trains.a.forms=b", r"trains\[0\].leave_kmh: a train that forms another must stop"),
        ("signalling.aspects=5", "signalling.aspects"),
        ("line.tracks.down.signals_m=[{at_m: 5, way: up}]", r"signals_m\[0\].way"),
        ("line.tracks.down.signals_m=[9, north]", r"signals_m\[1\]: must be a number"),
        ("line.signalling={aspect: 2}", 'Did you mean "aspects"'),
    ],
)
def test_bad_keys_are_named(change, words):
    with pytest.raises(railagents.InputError, match=words):
        railagents.load(THREE, [change])


def test_keys_that_do_nothing_in_a_mode_are_noted():
    notes = railagents.load(THREE, ["signalling.mode=moving-block", "signalling.aspects=4"]).notes
    assert [each.split()[0] for each in notes] == ["signalling.aspects", "signalling.overlap_m"]


def test_the_audit_finds_a_signal_passed_at_danger():
    run = sound(THREE)
    paths, (a, b) = recorded_paths(run), run.trajectories.values()

    def found(**changes):
        rows = {"a": a, "b": type(b)(**vars(b) | changes)}
        return [x for x in audit(run.scenario, rows, paths) if x["kind"] == "signal-at-danger"]

    assert found() == []
    held = found(authority_m=np.minimum(b.authority_m, 4490))
    assert 'passes the signal on "down" at 4,500 m at danger' in held[0]["text"]
    assert {each["other"] for each in found(time_s=b.time_s - 100)} == {"a"}

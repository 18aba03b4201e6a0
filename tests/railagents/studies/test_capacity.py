import pytest

import railagents
from railagents.studies.occupation import occupied_s
from railagents.studies.sections import name
from railagents.studies.traffic import Mix, own_per_hour
from tests.railagents.studies.railways import single_track
from tests.railway import line, play, scenario, train

BLOCKS = {"mode": "fixed-block", "block_m": 1000}


def capacity(source, **keys):
    return railagents.study_capacity(source, seeds=1, jobs=1, **keys).summary


@pytest.fixture
def few_trains(monkeypatch):
    """Where one place takes a train at a time, a short queue shows as much as a long one."""
    monkeypatch.setattr("railagents.studies.capacity._LEAST_ROUNDS", 6)
    monkeypatch.setattr("railagents.studies.capacity._LONGEST_QUEUE", 16)


@pytest.mark.trial
@pytest.mark.parametrize(
    ("from_m", "to_m", "dispatch"), [(0, 4000, "coordinated"), (4000, 0, "stop-and-wait")]
)
def test_a_slow_block_sets_the_throughput_and_is_the_bottleneck(from_m, to_m, dispatch):
    stations = [{"name": name, "at_m": at} for name, at in (("Elm", 900), ("Oak", 3100))]
    slow = line(4000, {0: 72, 1000: 18, 2000: 72}, stations=stations)
    ends = {"from_m": from_m, "to_m": to_m}
    source = scenario(slow, train("a", "emu", **ends), signalling=BLOCKS, dispatch=dispatch)
    found = capacity(source, delay_s=20)
    # The block and the train's length at 5 m/s, and some seconds to start from the signal.
    assert 220 < 3600 / found["saturated_per_hour"] < 232
    assert "between Elm and Oak" in found["bottleneck"]["name"]
    share = found["practical_per_day"] / 24 / found["saturated_per_hour"]
    assert found["bottleneck"]["full_percent"] == pytest.approx(100 * share, rel=0.06)
    below = [x["delay_s"] <= 20 for x in found["curve"]]
    assert below == [x["per_day"] <= found["practical_per_day"] for x in found["curve"]]
    assert len(set(below)) == 2


@pytest.mark.trial
def test_on_single_track_the_longest_gap_between_loops_that_trains_fit_is_the_bottleneck(
    few_trains,
):
    loops = ((1300, 1700), (4400, 4500), (7300, 7700))
    found = capacity(single_track(loops=loops, dispatch="stop-and-wait"))
    assert (found["bottleneck"]["from_m"], found["bottleneck"]["to_m"]) == (1700, 7300)
    assert "between loop-1 and loop-3" in found["answer"]
    assert found["answer"].startswith("If trains leave the line on arrival")
    assert found["own_per_day"] == 12 * 24
    assert found["practical_per_day"] < 24 * found["saturated_per_hour"]


def test_single_track_that_goes_on_to_another_line_is_one_section():
    near = line(3000, name="near", loops=[(500, 900)], stations=[{"name": "A", "at_m": 0}])
    tracks = [{"name": "far", "end": {"track": "near", "at_m": 3000, "reversed": True}}]
    far = line(4000, name="far", tracks=tracks, stations=[{"name": "B", "at_m": 0}])
    trains = (
        train(a, "emu", to=b, depart_s=at_s) | {"from": a}
        for a, b, at_s in (("A", "B", 0), ("B", "A", 900))
    )
    run = play(scenario(None, *trains, lines=[near, far]))
    section, taken_s = max(occupied_s(run).items(), key=lambda each: each[1])
    assert name(run.scenario, section) == "the line between loop-1 and B"
    # Each train over 6,100 m at 60 km/h, and a start or a stop.
    assert 2 * 366 < taken_s < 2 * 366 + 50


def shuttle(turns_s):
    """Double track, with one platform at each end."""
    tracks = [
        {"name": "out"},
        {"name": "in", "from_m": 400, "to_m": 1600, "way": "descending"}
        | {"start": "out", "end": "out"},
    ]
    ends = [{"name": "A", "from_m": 0, "to_m": 150}, {"name": "B", "from_m": 1850, "to_m": 2000}]
    trains = (
        train(name, "emu", to=to, depart_s=at_s, arrive_by_s=at_s + 200, forms=forms)
        | {"from": origin, "turn_s": turn_s, "repeat": {"every_s": 1200, "count": 3}}
        for name, forms, origin, to, at_s, turn_s in (
            ("out", "back", "A", "B", 0, turns_s[0]),
            ("back", "out", "B", "A", 600, turns_s[1]),
        )
    )
    return scenario(line(2000, 72, tracks=tracks, stations=ends), *trains, signalling=BLOCKS)


@pytest.mark.trial
def test_the_slower_of_two_turns_sets_the_throughput(few_trains):
    found = capacity(shuttle([30, 380]) | {"dispatch": "stop-and-wait"})
    # Two trains for each turn, which takes its own time and that of running in and out.
    assert 380 < 2 * 3600 / found["saturated_per_hour"] < 520
    assert found["bottleneck"]["to_m"] <= 400


def test_a_long_timetable_becomes_a_short_pattern_with_its_proportions():
    trains = [train(f"t{n}", "emu" if n < 75 else "short", depart_s=60 * n) for n in range(100)]
    mix = Mix(railagents.load(scenario(line(), *trains)))
    consists = [mix.rounds[number][0].consist for number in mix.pattern]
    assert len(consists) == 24
    assert all(consists[n : n + 4].count("short") == 1 for n in range(21))


def test_a_train_that_cannot_run_alone_fails_the_study_with_the_reason():
    found = capacity(scenario(line(3000, gradients={0: 6}), train("ore")))
    assert found["status"] == "failed"
    assert "alone on the line" in found["error"]


@pytest.fixture
def dead_end(cases):
    return lambda *overrides: railagents.load(cases / "studies" / "dead-end.yaml", overrides)


@pytest.mark.trial
def test_a_dead_end_takes_one_unit_at_a_time_and_no_less_than_its_own_timetable(
    dead_end, few_trains
):
    found = capacity(dead_end())
    assert 4.2 <= found["saturated_per_hour"] <= 5.1
    assert found["answer"].startswith("If trains turn back at Hope and Jn, ")
    assert "convoys" not in found["answer"]
    assert found["at_random_per_day"] <= found["practical_per_day"] >= found["own_per_day"] == 48
    assert found["bottleneck"]["full_percent"] < 100


@pytest.mark.trial
def test_a_long_layover_at_a_dead_end_is_not_taken_for_convoys(monkeypatch):
    monkeypatch.setattr("railagents.studies.capacity._LEAST_ROUNDS", 4)
    monkeypatch.setattr("railagents.studies.capacity._LONGEST_QUEUE", 8)
    ends = [{"name": "A", "at_m": 200}, {"name": "B", "from_m": 1800, "to_m": 2000}]
    out = train("out", "emu", to="B") | {"from": "A"}
    back = train("back", "emu", to="A", depart_s=600) | {"from": "B"}
    found = capacity(scenario(line(2000, 72, stations=ends), out, back))
    assert "convoys" not in found["answer"]
    assert any("the timetable's layovers" in note for note in found["notes"])


@pytest.mark.parametrize(
    "overrides",
    [[], ["trains.out.forms=back"], ["trains.out.forms=back", "trains.back.depart_s=6:45"]],
)
def test_no_train_vanishes_at_a_dead_end_however_long_it_stands(dead_end, overrides):
    mix = Mix(dead_end(*overrides))
    ((out, back),) = mix.rounds.values()
    assert (out.to, back.to, mix.exits) == ("Hope", "Jn", [])
    assert back.depart_s - out.depart_s < 30 * 60


@pytest.mark.parametrize(
    ("override", "turns", "exits"),
    [
        ("line.stations=[{name: Jn, at_m: 0}, {name: Hope, at_m: 15000}]", [], ["Hope", "Jn"]),
        ("line.stations.0={name: Jn, at_m: 0}", ["Hope"], ["Jn"]),
        # All four arrive before the first leaves, so there must be sidings.
        ("trains.back.depart_s=12:00", [], ["Hope", "Jn"]),
    ],
)
def test_trains_leave_the_line_where_no_turn_is_implied(dead_end, override, turns, exits):
    mix = Mix(dead_end(override))
    assert (mix.turns, mix.exits) == (turns, exits)


def test_routes_that_run_at_different_times_of_day_do_not_add_up(dead_end):
    assert own_per_hour(dead_end("trains.back.depart_s=7:10")) == 2
    assert own_per_hour(dead_end("trains.back.depart_s=16:00")) < 1


@pytest.mark.trial
def test_a_burst_that_cannot_be_kept_up_is_not_the_capacity():
    burst = train("a", "emu", repeat={"every_s": 20, "count": 2})
    source = scenario(line(1000, 72), burst, signalling=BLOCKS, dispatch="stop-and-wait")
    found = capacity(source, delay_s=60)
    assert found["practical_per_day"] < 24 * found["saturated_per_hour"] < found["own_per_day"]

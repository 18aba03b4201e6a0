"""A passing time counts for lateness, and holds no train back."""

import csv

import pytest

import railagents
from tests.railway import figures, line, scenario, sound, train

STATIONS = [
    {"name": name, "at_m": at_m} for name, at_m in zip("ABC", (200, 5000, 10_000), strict=True)
]
LINE = line(limits=72, stations=STATIONS)


def express(pass_s, name="x", **keys):
    calls = [{"station": "B", "pass_s": pass_s}]
    return train(name, "emu", **{"from": "A", "to": "C", "calls": calls} | keys)


@pytest.mark.parametrize(("pass_s", "delay_s", "early_s"), [(100, 150, 0), (400, 0, 150)])
def test_a_train_is_late_or_early_at_a_passing_time_and_does_not_stop(pass_s, delay_s, early_s):
    run = sound(scenario(LINE, express(pass_s, stops="all")))
    (passing,) = figures(run, "x")["passings"]
    # 4,800 m at 20 m/s, and 10 s lost in getting up to that.
    assert passing["pass_s"] == pytest.approx(250, abs=1)
    assert (passing["delay_s"], passing["early_s"]) == pytest.approx((delay_s, early_s), abs=1)
    assert figures(run, "x")["calls"] == []
    assert run.summary["punctuality"]["calls"]["max_delay_s"] == passing["delay_s"]


def test_eco_spends_its_slack_after_a_tight_passing_time():
    slow = {"driver": "eco", "arrive_by_s": 900, "consist": "short"}
    loose, tight = (figures(sound(scenario(LINE, express(x) | slow)), "x") for x in (800, 380))
    assert tight["passings"][0]["pass_s"] <= 381 < loose["passings"][0]["pass_s"]
    assert tight["delay_s"] == 0


@pytest.mark.parametrize("urgent", ["x", "y"])
def test_dispatch_sends_the_train_with_the_tighter_passing_time_first(urgent):
    trains = (express(250 if x == urgent else 500, x, max_kmh=80 + n) for n, x in enumerate("xy"))
    run = sound(scenario(LINE, *trains, signalling={"mode": "fixed-block"}))
    assert figures(run, urgent)["depart_s"] == 0


def test_a_station_is_passed_on_a_track_without_a_platform_unless_one_is_named():
    stations = [STATIONS[0], STATIONS[1] | {"tracks": ["loop-1"]}, STATIONS[2]]
    named = express(900, "y", depart_s=600)
    named["calls"][0]["track"] = "loop-1"
    run = sound(scenario(line(loops=[(4500, 5500)], stations=stations), express(300), named))
    assert [figures(run, x)["passings"][0]["track"] == "loop-1" for x in "xy"] == [False, True]


def test_a_table_gives_passing_times_and_calls_csv_has_them(tmp_path):
    (tmp_path / "t.csv").write_text("Station,101\nA,6:00\nBox,6/02\nB,6/03\nC,6:10\n")
    trains = {"file": str(tmp_path / "t.csv"), "consist": "emu"}
    run = railagents.run(scenario(LINE, trains), tmp_path / "run", transport="memory")
    assert 'not counted: "Box"' in " ".join(run.summary["notes"])
    with (tmp_path / "run/calls.csv").open() as file:
        row = list(csv.DictReader(file))[1]
    assert (row["station"], row["planned_pass"], row["pass"]) == ("B", "6:03:00", "6:04:10")


@pytest.mark.parametrize(
    ("calls", "words"),
    [
        ([{"station": "B", "pass_s": 300, "depart_s": 300}], "give pass_s or depart_s"),
        ([{"station": "B", "pass_s": 50}], "run backwards"),
        ([{"station": "B", "pass_s": 300}, {"station": "A", "pass_s": 400}], 'passes "A"'),
    ],
)
def test_a_passing_time_that_makes_no_sense_is_refused(calls, words):
    with pytest.raises(railagents.InputError, match=words):
        railagents.load(scenario(LINE, express(0, calls=calls, depart_s=100)))

"""Lateness, and the waits and first causes behind it."""

import csv

import pytest

import railagents
from railagents.cli import main
from tests.railway import figures, freight, line, scenario, sound, train

STATIONS = [{"name": name, "at_m": 2000 * n} for n, name in enumerate(("A", "=B", "C"))]


def timetabled(name, depart_s, **keys):
    calls = [{"station": "=B", "depart_s": depart_s + 200}]
    return train(name, "emu", depart_s=depart_s, arrive_by_s=depart_s + 370, calls=calls, **keys)


@pytest.fixture(scope="module")
def delayed(tmp_path_factory):
    """`first` is held at B, in front of `second`, and then forms `back`."""
    source = scenario(
        line(4000, stations=STATIONS),
        timetabled("first", 25_200, forms="back"),
        timetabled("second", 25_320, to_m=3000),
        timetabled("back", 25_700, from_m=4000, to_m=0),
        timetabled("later", 30_000),
        events=[{"kind": "delay", "train": "first", "station": "=B", "for_s": 240}],
    )
    return railagents.run(source, tmp_path_factory.mktemp("delayed"), transport="memory")


def test_a_call_with_a_time_to_depart_is_late_from_that_time(delayed):
    (call,) = figures(delayed, "first")["calls"]
    assert call["delay_s"] == call["depart_delay_s"] == 240
    later = figures(delayed, "later")
    assert (later["calls"][0]["delay_s"], later["delay_s"], later["waits"]) == (0, 0, [])
    assert later["early_s"] == round(30_370 - later["arrive_s"]) > 0


def test_a_delay_is_the_first_cause_behind_it_and_through_a_turn_back(delayed):
    (cause,) = delayed.summary["causes"]
    assert (cause["train"], cause["kind"], cause["place"]) == ("first", "delay", "at =B")
    assert cause["trains"] == ["first", "second", "back"]
    held, turned = (figures(delayed, name)["waits"][0] for name in ("second", "back"))
    assert (held["by"], held["place"]) == ("first", "before =B")
    assert (turned["kind"], turned["by"]) == ("turn", "first")
    assert turned["for_s"] == pytest.approx(figures(delayed, "back")["depart_delay_s"], abs=2)


@pytest.mark.trial
def test_the_metros_delay_spreads_through_the_turn_back_and_dies_out():
    summary = sound("metro").summary
    (cause,) = summary["causes"]
    assert (cause["train"], cause["place"], len(summary["trains"])) == ("out-12", "at Museum", 80)
    late = {each["name"]: each["arrive_s"] for each in summary["trains"] if each["delay_s"]}
    assert {"out-12", "out-13", "back-12"} <= late.keys()
    assert cause["from_s"] < min(late.values()) < max(late.values()) < summary["finish_s"] - 3600


def test_calls_csv_has_every_station_and_gives_the_punctuality(delayed):
    with (delayed.folder / "calls.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(x["station"], x["planned_depart"], x["depart"]) for x in rows[:3]] == [
        ("A", "7:00:00", "7:00:00"),
        ("'=B", "7:03:20", "7:07:20"),
        ("C", "", ""),
    ]
    calls = delayed.summary["punctuality"]["calls"]
    assert calls["count"] == len(rows) == 12
    for minutes in (1, 3, 5):
        share = sum(float(x["delay_s"]) <= 60 * minutes for x in rows) / 12
        assert calls[f"within_{minutes}_min_percent"] == pytest.approx(100 * share, abs=0.01)
    assert calls["within_1_min_percent"] < calls["within_5_min_percent"]
    assert delayed.summary["stations"][0]["station"] == "=B"


def test_a_train_that_is_slowed_without_stopping_has_a_wait():
    trains = train("slow", "emu", max_kmh=30), train("fast", "emu", depart_s=120)
    fast = figures(sound(scenario(line(4000), *trains, dispatch="stop-and-wait")), "fast")
    (wait,) = fast["waits"]
    assert (wait["by"], fast["unplanned_stops"], wait["stood_s"]) == ("slow", 0, 0)
    assert wait["for_s"] > fast["delay_s"] > 60


def test_one_stand_for_several_trains_is_one_cause():
    ups = train("up", "emu", repeat={"every_s": 60, "count": 2}, priority=9)
    down = train("down", "emu", from_m=3000, to_m=0, depart_s=10)
    run = sound(scenario(line(3000), ups, down, dispatch="stop-and-wait"))
    waits = figures(run, "down")["waits"]
    assert {(x["by"], x["run_m"]) for x in waits} == {("up-1", 0), ("up-2", 0)}
    (cause,) = run.summary["causes"]
    assert cause["for_s"] == cause["stood_s"] == sum(x["for_s"] for x in waits)
    assert cause["text"] == '"up-1" holds the section; then "up-2" holds the section'


def test_a_train_that_dispatch_slows_for_a_meet_has_a_wait():
    trains = train("near", driver="eco"), train("far", from_m=12_000, to_m=0, priority=9)
    near = figures(sound(scenario(line(12_000, loops=[(3000, 4000)]), *trains)), "near")
    assert ("paced", "far") in [(wait["kind"], wait["by"]) for wait in near["waits"]]
    assert sum(wait["for_s"] for wait in near["waits"]) == pytest.approx(near["delay_s"], abs=2)


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "breakdown", "train": "one", "at_s": 60},
        {"kind": "closure", "track": "main", "from_m": 5000, "to_m": 5500, "at_s": 0},
        {"kind": "radio-loss", "train": "one", "at_s": 10},
        {"kind": "controller-down", "controller": "controller", "at_s": 10},
    ],
    ids=lambda event: event["kind"],
)
def test_an_event_is_the_greatest_first_cause(event):
    trains = train("one", "emu"), train("two", "emu", depart_s=120)
    run = sound(scenario(line(6000), *trains, events=[event | {"for_s": 900}]))
    assert run.summary["causes"][0]["kind"] == event["kind"]
    assert event["kind"] == "controller-down" or "two" in run.summary["causes"][0]["trains"]


def test_the_terminal_says_that_no_loop_holds_either_train(tmp_path, capsys):
    trains = train("up", "long"), train("down", "long", from_m=6000, to_m=0)
    source = scenario(line(6000, loops=[(2800, 3200)]), *trains, consists={"long": freight(30)})
    (file := tmp_path / "short.yaml").write_text(railagents.load(source).to_yaml())
    assert main(["run", str(file), "--transport", "memory", "--out", str(tmp_path / "run")]) == 0
    said = capsys.readouterr().out
    assert "was held at its origin" in said
    assert "no loop between them holds either" in said and "is 400 m" in said

"""Timetables whose runs, or refusals, must say what really happened."""

import pytest

from railagents import load
from railagents.cli import main
from railagents.cli.verdict import print_summary
from railagents.results.display import Display
from tests.feeds import DAY, Feed, in_a_row
from tests.railagents.readers.loaded import refusal
from tests.railway import figures, line, scenario, sound, train


@pytest.fixture
def case(cases):
    return lambda name: cases / "timetables" / f"{name}.yaml"


def test_a_formed_train_without_a_time_leaves_once_turned_and_is_not_late(case):
    run = sound(case("formed-without-time"))
    back = figures(run, "back")
    assert back["depart_s"] == pytest.approx(7 * 3600 + 374, abs=1)
    assert (back["depart_delay_s"], back["delay_s"], run.summary["causes"]) == (0, 0, [])


@pytest.mark.trial
def test_eco_takes_no_slack_for_such_a_trains_layover(case):
    run = sound(case("formed-without-time"), "trains.back.driver=eco")
    assert figures(run, "back")["delay_s"] == 0


def test_such_a_train_is_late_by_what_it_loses_itself(case):
    held = "events=[{kind: delay, train: back, for_s: 100}]"
    back = figures(sound(case("formed-without-time"), held), "back")
    assert (back["depart_delay_s"], back["delay_s"]) == pytest.approx((100, 100), abs=1)


def test_such_a_train_forms_the_first_repeat_that_it_can(case):
    again = {"name": "again", "consist": "u", "from": "A", "to": "B", "depart_s": "7:05"}
    data = load(case("formed-without-time")).model_dump(mode="json", exclude_none=True)
    data["trains"][1]["forms"] = "again"
    data["trains"].append(again | {"repeat": {"every_s": 600, "count": 3}})
    assert load(data).trains[1].forms == "again-2"


def test_a_breakdown_after_the_arrival_is_noted(case):
    (note,) = sound(case("event-too-late")).summary["notes"]
    assert note.startswith('the breakdown at 7:20 (events[0]) did nothing: "t" arrived at 7:15')


def test_just_the_events_that_did_nothing_are_noted(case):
    def event(kind, at_s, **keys):
        return {"kind": kind, "at_s": at_s, "for_s": 60, **keys}

    idle = [
        event("breakdown", "6:00", train="t"),
        event("breakdown", "7:02", train="t"),
        event("speed-restriction", "7:14", from_m=0, to_m=1000, kmh=20),
        event("speed-restriction", "7:00", from_m=0, to_m=1000, kmh=120),
        event("closure", "7:10", track="main", from_m=0, to_m=1000),
        event("adhesion", "8:00", coefficient=0.1),
        event("radio-loss", "6:00"),
        event("controller-down", "9:00", controller="controller"),
    ]
    felt = [
        event("breakdown", "7:14", train="t"),
        event("speed-restriction", "7:00", from_m=2600, to_m=3000, kmh=20, for_s=3600),
        event("closure", "7:06", track="main", from_m=1800, to_m=2000),
    ]
    notes = sound(load(case("event-too-late"), {"events": [*idle, *felt]})).summary["notes"]
    assert [note.split("events[")[1].split("]")[0] for note in notes] == list("01234567")


def test_a_turn_between_two_platforms_is_refused_as_such(case):
    message = refusal(load, case("other-platform"))
    assert 'trains[1].calls[0].track: it leaves "B" from track "p2", but' in message
    assert 'arrives there on track "main"' in message


def test_a_turn_with_the_tail_over_the_switch_is_refused_as_such(case):
    message = refusal(load, case("tail-over-switch"))
    assert 'at 3,950 m, has not cleared the switch on track "m" at 4,000 m' in message


def test_the_latest_trains_include_one_that_made_up_its_delay(tmp_path, capsys):
    stations = [{"name": "Mid", "at_m": 500}]
    trains = [train(f"t{n}", "emu", depart_s=1 + 200 * n) for n in range(41)]
    trains[40] |= {"calls": [{"station": "Mid", "arrive_s": 8002}], "arrive_by_s": 9000}
    summary = sound(scenario(line(1000, stations=stations), *trains)).summary
    print_summary(summary, tmp_path, Display(None))
    title, headings, _, first = capsys.readouterr().out.splitlines()[:4]
    assert (title, headings.split()[-3:]) == (
        "The 1 latest of 41 trains:",
        ["worst", "delay", "at"],
    )
    assert first.split()[0] == "t40"
    assert first.split()[-2:] == ["0:46", "Mid"]


def test_an_import_says_where_it_does_not_keep_its_times(tmp_path, cases):
    def trial(feed, day):
        assert main(["import", str(feed), "--date", day, "--out", str(tmp_path / "day.yaml")]) == 0
        return load(tmp_path / "day.yaml").notes[-1]

    note = trial(cases / "feeds/one-bad-time", "2026-03-11")
    assert 'LATE for 1 call of 60: 1 at "B" (the worst "t19" by' in note
    feed = Feed(**in_a_row("AB", 5)).trip("t", "A 7:00, B 7:05").saved(tmp_path)
    assert trial(feed, DAY) == "in a trial run, no call of 2 was over 60 s late"

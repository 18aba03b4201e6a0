import json

import pytest

import railagents
from railagents.cli import main
from railagents.results.audit import findings
from tests.railagents.results.audit.networks import along, drawn, found, kinds
from tests.railway import line, scenario, train

TO_BRANCH = [("east", 2800, 3000), ("branch", 2000, 0)]
THROUGH = [("east", 100, 5000)]
CLOSED = {
    "kind": "closure",
    "track": "east",
    "from_m": 1500,
    "to_m": 1700,
    "at_s": 140,
    "for_s": 99,
}


def closed_track(*runs, **keys):
    return [x["time_s"] for x in found(*runs, **keys) if x["kind"] == "closed-track"]


@pytest.mark.parametrize(
    ("at_s", "for_s", "keys", "times_s"),
    [
        (20, 100, {}, [31]),
        (31, 40, {}, []),
        (20, 11, {}, []),
        (20, 100, {"radio": {"delay_s": 11}}, []),
        (20, 100, {"radio": {"delay_s": 10}}, [31]),
    ],
)
def test_no_new_authority_enters_a_closure(at_s, for_s, keys, times_s):
    event = {"kind": "closure", "track": "branch", "to_m": 1300, "at_s": at_s, "for_s": for_s}
    faults = found(along("t", TO_BRANCH, [10] * 150, ahead_m=500), events=[event], **keys)
    assert [(x["kind"], x["time_s"]) for x in faults] == [("closed-track", x) for x in times_s]


@pytest.mark.parametrize(("at_s", "expected"), [(0, [10]), (30, [30]), (110, [])])
def test_a_train_neither_stands_nor_starts_in_a_closure(at_s, expected):
    event = {"kind": "closure", "track": "east", "at_s": 10, "for_s": 100}
    assert closed_track(along("t", THROUGH, [0] * 20 + [5] * 5, at_s), events=[event]) == expected


@pytest.mark.parametrize(
    ("at_s", "for_s", "times_s"),
    [(100, 31, []), (100, 32, [131]), (140, 5, [140]), (159, 99, [159]), (159.5, 99, [])],
)
def test_no_part_of_a_train_is_on_closed_track_whenever_it_was_let_in(at_s, for_s, times_s):
    """It is let in at 81 s. Its head enters after 130 s, and its tail has left at 160 s."""
    t = along("t", THROUGH, [10] * 200, ahead_m=500)
    assert closed_track(t, events=[CLOSED | {"at_s": at_s, "for_s": for_s}]) == times_s


def test_a_short_train_is_found_between_two_rows():
    t = along("t", THROUGH, [50] * 60, ahead_m=1000, length_m=10)
    event = CLOSED | {"from_m": 1520, "to_m": 1530, "at_s": 20}
    assert kinds(t, events=[event]) == ["closed-track"]


def during(kind, at_s=100, **keys):
    return {"events": [{"kind": kind, "at_s": at_s, "for_s": 10, **keys}]}


def slow(from_m, **keys):
    return during("speed-restriction", from_m=from_m, to_m=from_m + 50, kmh=100, **keys)


def delay(name, station=None):
    return {"events": [{"kind": "delay", "train": name, "station": station, "for_s": 5}]}


@pytest.mark.parametrize(
    ("keys", "own", "excused"),
    [
        ({}, {}, False),
        (during("breakdown", train="t"), {}, True),
        (during("breakdown", 60, train="t"), {}, False),
        (during("breakdown", 141, train="t"), {}, False),
        (during("breakdown", train="ahead"), {}, True),
        (during("breakdown", train="apart"), {}, False),
        (during("breakdown", train="later"), {}, False),
        (during("radio-loss"), {}, True),
        (during("radio-loss", train="apart"), {}, False),
        (during("controller-down", controller="controller"), {}, True),
        (during("adhesion", coefficient=0.1), {}, True),
        (during("adhesion", 10, coefficient=0.1, for_s=None), {}, True),
        (slow(1400), {}, True),
        (slow(300), {}, False),
        (slow(1400, line="more"), {}, False),
        (delay("t", "B"), {}, True),
        (delay("t"), {}, False),
        (delay("later"), {}, False),
        ({"disturbances": {"dwell_s": 5}}, {}, True),
        ({"disturbances": {"dwell_s": 5}}, {"stops": []}, False),
        ({"disturbances": {"departure_s": 5}}, {}, False),
        ({"radio": {"loss_percent": 1}}, {}, True),
        ({"radio": {"repeat_percent": 1}}, {}, False),
        ({}, {"external": True}, True),
        ({}, {"driver": "mine:Driver"}, True),
        ({}, {"driver": "eco"}, False),
    ],
    ids=str,
)
def test_only_what_could_have_struck_after_the_grant_excuses_a_train(keys, own, excused):
    """It is let in at 81 s, stands at B from 101 s to 105 s, and has cleared at 165 s."""
    speeds_ms = [0, *[10] * 100, *[0] * 5, *[10] * 100]
    trains = (
        along("t", THROUGH, speeds_ms, ahead_m=505, **{"stops": ["B"]} | own),
        along("ahead", [("east", 2500, 5000)], [10] * 200),
        along("apart", [("west", 1000, 3000)], [10] * 150),
        along("later", THROUGH, [0] * 9, at_s=400, depart_s=400),
    )
    violations, notes = findings(
        *drawn(*trains, **keys | {"events": [CLOSED, *keys.get("events", ())]})
    )
    assert [x["time_s"] for x in violations if x["kind"] == "closed-track"] == [140] * (not excused)
    said = '"t" kept the closure of "east" at 0:02:20 from beginning for 26 s'
    assert [note.split(": ")[0] for note in notes] == [said] * excused


@pytest.mark.parametrize("held_up", [False, True])
def test_a_train_formed_in_the_stretch_was_let_in_with_its_former(held_up):
    first = along("a", [("east", 1000, 1650)], [10] * 55 + [0, 0], ahead_m=200, forms="b")
    second = along("b", [("east", 1550, 5000)], [0] * 150 + [10] * 50, at_s=57, ahead_m=200)
    events = during("breakdown", 30, train="a")["events"] * held_up
    violations, notes = findings(*drawn(first, second, events=[CLOSED, *events]))
    assert [x["train"] for x in violations if x["kind"] == "closed-track"] == ["b"] * (not held_up)
    assert [note[:8] for note in notes] == ['"b" kept'] * held_up


def test_the_summary_and_check_say_who_kept_a_closure_from_beginning(tmp_path, capsys):
    events = [
        {"kind": "breakdown", "train": "t", "at_s": 75, "for_s": 600},
        {
            "kind": "closure",
            "track": "main",
            "from_m": 1000,
            "to_m": 1500,
            "at_s": 400,
            "for_s": 900,
        },
    ]
    railway = scenario(line(3000), train("t", "emu"), events=events)
    run = railagents.run(railway, tmp_path / "run", transport="memory")
    [note] = run.summary["notes"]
    rows = run.trajectories["t"]
    late_s = rows.time_s[rows.position_m.searchsorted(1600)] - 400
    assert f'"t" kept the closure of "main" at 0:06:40 from beginning for {late_s:.0f} s' in note
    assert main(["check", str(run.folder)]) == 0
    assert f"Note: {note}" in capsys.readouterr().out
    assert main(["check", str(run.folder), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["notes"] == [note]

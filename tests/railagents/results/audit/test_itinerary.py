from dataclasses import replace

import numpy as np
import pytest

import railagents
from physics.network.path import Stretch
from railagents.results.audit import audit
from railagents.scenario.trips import trips
from tests.railagents.results.audit.networks import (
    along,
    found,
    junction,
    kinds,
    place,
    rows_along,
)

TO_BRANCH = [("east", 2800, 3000), ("branch", 2000, 0)]
THROUGH = [("east", 100, 5000)]


def hop(metres):
    """The speeds of a run from one stop to the next, after its first row."""
    return [10] * (metres // 10) + [0]


def texts(*runs, **keys):
    return [(each["kind"], each["text"].split(": ", 1)[1]) for each in found(*runs, **keys)]


@pytest.mark.parametrize(
    ("path", "text"),
    [
        (
            [("east", 2800, 3000), ("west", 3000, 4000)],
            'jumps from "east" at 3,000 m to "west" at 3,000 m',
        ),
        (
            [("east", 2800, 2950), ("branch", 2000, 0)],
            'jumps from "east" at 2,950 m to "branch" at 2,000 m',
        ),
        ([("east", 2800, 3100), ("east", 3100, 2000)], 'reverses on "east" at 3,100 m'),
        (
            [("east", 3200, 3000), ("branch", 2000, 0)],
            'turns from "east" at 3,000 m onto "branch", on the same side of the switch',
        ),
        ([("east", 300, 500), ("x", 500, 900)], 'runs off the end of "x" at 600 m'),
        ([("spur", -50, 900)], 'runs off the end of "spur" at 0 m'),
    ],
)
def test_a_path_is_one_that_a_train_could_follow(path, text):
    ends = {"from": "A", "to": "D"}
    assert ("impossible-route", f"its path {text}") in texts(along("t", path, [10] * 40, **ends))


@pytest.mark.parametrize("path", [[], [Stretch("north", 0, 900)], [Stretch("east", 0, np.nan)]])
def test_a_train_with_rows_has_a_path(path):
    damaged = replace(along("t", TO_BRANCH, [10] * 40), path=path)
    assert texts(damaged) == [("impossible-route", "it has no path over the scenario's tracks")]


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"from": "B"}, 'its path does not start at "B"'),
        ({"to": place("branch", 0)}, 'its path does not end at 0 m on "branch"'),
        ({"to": "D", "via": "x"}, 'its path does not go via "x"'),
        ({"stops": ["C"]}, 'does not call at "C"'),
        ({"calls": [{"station": "C"}]}, 'does not call at "C"'),
        (
            {"to": "D", "calls": [{"station": "B", "track": "west"}]},
            'its path misses "B" on "west"',
        ),
        (
            {"to": "D", "calls": [{"station": "D", "track": "west"}]},
            'its path does not end at "D" on "west"',
        ),
    ],
)
def test_a_train_goes_where_the_scenario_says(keys, text):
    speeds = [0, *hop(1000), *hop(3800)]
    assert texts(along("t", THROUGH, speeds, stops=["B"], via=["B", "C"])) == []
    assert texts(along("t", THROUGH, speeds, **keys)) == [("impossible-route", text)]


def test_a_train_on_its_way_has_not_missed_the_calls_ahead():
    assert kinds(along("t", THROUGH, [10] * 50, stops=["B", "C"])) == []


def test_a_call_without_a_dwell_may_fall_between_two_rows():
    speeds = [10] * 96 + [8.5, 7.5, 6.5, 5.5, 4.5, 3.5, 2.5, 2.25, 1.5, 1.5, 1, 0.4, 0.6, 1.6, 2.6]
    assert kinds(along("t", THROUGH, speeds, stops=["B"], dwell_s=0)) == []
    assert kinds(along("t", THROUGH, [1] * 1100, stops=["B"])) == ["impossible-route"]


@pytest.mark.parametrize(("depart_s", "expected"), [(121.5, []), (122, ["early-departure"])])
def test_a_train_does_not_leave_a_call_before_its_time(depart_s, expected):
    speeds = [0, *hop(1000), *[0] * 20, *hop(500)]
    calls = [{"station": "B", "depart_s": depart_s}]
    assert kinds(along("t", THROUGH, speeds, calls=calls)) == expected


def test_rows_on_another_track_than_the_paths_are_found():
    straight_on = along("t", [("east", 2800, 5000)], [10] * 40)
    [fault] = found(replace(along("t", TO_BRANCH, [10] * 40), rows=straight_on.rows))
    assert (fault["kind"], fault["time_s"]) == ("impossible-route", 11)


def test_a_row_at_a_join_may_name_either_track():
    run = along("t", TO_BRANCH, [10] * 40, ahead_m=500)
    run.rows.track[10], run.rows.position_m[10], run.rows.authority_m[10] = "branch", 2000, 1500
    assert kinds(run) == []
    run = along("t", TO_BRANCH[:1], [0, *hop(100)])
    run.rows.track[-1], run.rows.position_m[-1], run.rows.authority_m[-1] = "branch", 2000, 2000
    assert kinds(run) == []


def test_an_authority_ends_with_the_path():
    run = along("t", TO_BRANCH, [0] * 5)
    run.rows.authority_m[:] += 2200
    assert texts(run) == [("impossible-route", "its authority reaches beyond the end of its path")]


def turning(path=(("east", 1200, 100),), at_s=102, stands_s=60, short_m=0.25, **keys):
    former = along("in", [("east", 100, 1200)], [0, *hop(1000)], forms="out", turn_s=60)
    former.rows.position_m[-1] -= short_m
    former.rows.run_m[-1] -= short_m
    keys = {"from": place("east", 1200), "to": place("east", 100)} | keys
    return former, along("out", path, [0] * stands_s + hop(200), at_s, **keys)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, []),
        ({"path": [("east", 1100, 2000)], "to": place("east", 2000)}, []),
        ({"depart_s": 161}, []),
        ({"depart_s": 162}, ["early-departure"]),
        ({"stands_s": 58}, ["early-departure"]),
        ({"at_s": 103}, ["inconsistent"]),
        ({"short_m": 0.4}, ["impossible-route"]),
        ({"path": [("east", 1190, 100)]}, ["impossible-route"]),
        (
            {"path": [("west", 1200, 600), ("x", 600, 500), ("east", 500, 100)]},
            ["impossible-route"],
        ),
    ],
)
def test_a_formed_train_takes_over_where_its_former_stands_once_it_has_turned(keys, expected):
    assert kinds(*turning(**keys)) == expected


def test_limits_are_those_of_the_line_the_track_and_the_direction():
    def overspeeds(path, **branch):
        return [text for _, text in texts(along("t", path, [15] * 60), railway=junction(**branch))]

    back = [("branch", 1500, 2000), ("east", 3000, 0)]
    limits = [{"from_m": 0, "kmh": 200}, {"from_m": 0, "kmh": 40, "way": "descending"}]
    assert overspeeds(TO_BRANCH, speed_limits=limits) == [
        "reaches 54.0 km/h where the line's limit is 40 km/h"
    ]
    assert overspeeds(back, speed_limits=limits) == []
    slow = [junction()["lines"][1]["tracks"][0] | {"kmh": 30}]
    assert overspeeds(back, tracks=slow) == ["reaches 54.0 km/h where the track's limit is 30 km/h"]
    assert overspeeds([("east", 2800, 5000)], tracks=slow) == []


@pytest.mark.parametrize(("line", "expected"), [("side", ["overspeed"]), (None, [])])
def test_a_restriction_holds_on_its_own_line(line, expected):
    event = {"kind": "speed-restriction", "at_s": 0, "from_m": 1500, "to_m": 1600, "kmh": 20}
    assert kinds(along("t", TO_BRANCH, [15] * 60), events=[event | {"line": line}]) == expected


def planned_runs(scenario):
    """Each train on its planned path, standing at each of its marks. Times are not kept."""
    paths, trajectories = {}, {}
    for trip in trips(scenario):
        paths[trip.name] = path = (*trip.path.behind, *trip.path.ahead)
        marks_m = [0, *trip.path.stops_m, trip.path.length_m]
        run_m = np.union1d(marks_m, np.arange(0, marks_m[-1], 50.0))
        speed_ms = 1.0 * ~np.isin(run_m, marks_m)
        trajectories[trip.name] = rows_along(
            trip.name, path, trip.consist.length_m, run_m, speed_ms
        )
    return trajectories, paths


@pytest.mark.parametrize("name", ["junction", "metro", "mine"])
def test_the_routes_that_are_planned_are_possible(name):
    scenario = railagents.load(name)
    faults = audit(scenario, *planned_runs(scenario))
    assert [each["text"] for each in faults if each["kind"] == "impossible-route"] == []

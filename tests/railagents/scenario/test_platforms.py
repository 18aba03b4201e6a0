"""Trains keep to the platforms that they fit."""

import pytest

from railagents import load
from railagents.cli import main
from railagents.scenario.trips import trips
from tests.railway import line, metro, scenario, sound, train

POLICIES = ("coordinated", "stop-and-wait")


def platform(name, track, from_m, length_m):
    return {"name": name, "tracks": [track], "from_m": from_m, "to_m": from_m + length_m}


def railway(tracks, stations, *trains, **keys):
    track = line(6000, 80, tracks=[{"name": "main"}, *tracks], stations=stations)
    return scenario(track, *trains, consists={"ic": metro(350)}, **keys)


def side(name, from_m, to_m, ends=("start", "end")):
    return {"name": name, "from_m": from_m, "to_m": to_m, "kmh": 40} | dict.fromkeys(ends, "main")


def ic(name, origin, to, **keys):
    return train(name, "ic", to=to, **{"from": origin}, **keys)


def tracks_of(path):
    return [each["track"] if isinstance(each, dict) else each.track for each in path]


ENDS = [platform("A", "main", 0, 400), platform("B", "main", 5600, 400)]


@pytest.mark.parametrize("dispatch", POLICIES)
def test_a_train_calls_where_it_fits(cases, dispatch):
    run = sound(cases / "dispatch/short-platform.yaml", f"dispatch={dispatch}")
    assert tracks_of(run.summary["trains"][0]["path"]) == ["main", "long", "main"]
    assert run.summary["notes"] == []


@pytest.mark.parametrize("dispatch", POLICIES)
def test_trains_queue_for_the_long_platforms_at_both_ends_and_between(dispatch):
    tracks = [side("a", 0, 700, ["end"]), side("m", 2600, 3400), side("b", 5300, 6000, ["start"])]
    stations = [
        each
        for name, from_m in (("A", 100), ("M", 2800), ("B", 5500))
        for each in (platform(name, "main", from_m, 349), platform(name, name.lower(), from_m, 350))
    ]
    out = ic("out", "A", "B", stops="all", dwell_s=200, repeat={"every_s": 60, "count": 2})
    trains = out | {"forms": "back"}, ic("back", "B", "A", depart_s=900, stops="all")
    run = sound(railway(tracks, stations, *trains, dispatch=dispatch))
    for each in run.summary["trains"]:
        assert sorted(tracks_of(each["path"])) == ["a", "b", "m", "main", "main"]


def test_a_point_fits_all_and_a_long_platform_is_found_behind_a_short_one():
    stations = [
        *(platform("M", "main", 1000, 100), {"name": "M", "at_m": 1100, "tracks": ["m"]}),
        *(platform("N", "main", 3000, 100), {"name": "N", "from_m": 3200, "to_m": 3600}),
    ]
    found = load(railway([side("m", 500, 1500)], ENDS + stations, ic("t", "A", "B", stops="all")))
    [path] = (trip.path for trip in trips(found))
    assert [path.point(at_m) for at_m in path.stops_m] == [("m", 1100), ("main", 3600)]
    assert not found.notes


def test_where_none_fits_the_longest_in_reach_is_taken_and_noted_once(tmp_path, capsys):
    tracks = [side("m", 2600, 3400), side("bay", 2500, 3400, ["start"])]
    lengths_m = {"main": 100, "m": 200, "bay": 400}
    stations = [platform("M", track, 2800, length_m) for track, length_m in lengths_m.items()]
    repeated = ic("t", "A", "B", stops="all", repeat={"every_s": 600, "count": 3})
    found = load(railway(tracks, ENDS + stations, repeated))
    run = sound(found)
    assert all("m" in tracks_of(each["path"]) for each in run.summary["trains"])
    [note] = run.summary["notes"]
    assert note.startswith(
        '"t-1" is 350 m long, and fits no platform that it can reach at "M" (200'
    )
    (tmp_path / "s.yaml").write_text(found.to_yaml())
    assert main(["show", str(tmp_path / "s.yaml")]) == 0
    assert capsys.readouterr().out.count("fits no platform") == 1


@pytest.mark.parametrize("dispatch", POLICIES)
@pytest.mark.parametrize("on_main", [[], [platform("C", "main", 2000, 100)]], ids=["none", "short"])
def test_a_train_ends_where_the_one_that_it_forms_can_go_on_to_a_platform_that_fits(
    dispatch, on_main
):
    """Only the side track leads from B back to the long platform of C."""
    stations = [*ENDS, platform("B", "side", 5600, 400), platform("C", "side", 2000, 400), *on_main]
    trains = ic("out", "A", "B", forms="back"), ic("back", "B", "C")
    run = sound(
        railway([side("side", 1000, 6000, ["start"])], stations, *trains, dispatch=dispatch)
    )
    assert [each["path"][-1]["track"] for each in run.summary["trains"]] == ["side", "side"]
    assert run.summary["notes"] == []

"""The railway that is inferred for a timetable."""

import pytest

from railagents.scenario.trips import trips
from tests import feeds
from tests.feeds import METRO, TRAM, Feed, in_a_row


def tracks_at(scenario, station):
    return len(scenario.network.stations[station])


def lengths_km(scenario):
    return {trip.name: trip.path.length_m / 1000 for trip in trips(scenario)}


def test_an_express_runs_on_the_stopping_trains_line(tmp_path):
    feed = Feed(**in_a_row("ABCD", 5)).trip("slow", "A 7:00, B 7:05, C 7:10, D 7:15")
    scenario = feed.trip("fast", "D 8:00, A 8:10").imported(tmp_path)
    assert [track.way for track in scenario.lines[0].tracks] == ["ascending", "descending"]
    assert lengths_km(scenario) == {"slow": 15, "fast": 15}


def test_trains_that_skip_different_halts_share_one_line(tmp_path):
    (line,) = feeds.rural_line().imported(tmp_path).lines
    assert "".join(station.name for station in line.stations) in ("ABCDE", "EDCBA")


@pytest.mark.parametrize(
    ("slow", "fast", "four_tracks"),
    [
        ("A 7:00, B 7:06, C 7:12, D 7:18, E 7:24", "A 7:20, E 7:32", ""),
        ("A 7:00, B 7:06, C 7:12 7:20, D 7:26, E 7:32", "A 7:10, E 7:22", "C"),
        ("A 7:00, B 7:06, C 7:12, D 7:18, E 7:24", "A 7:04:30, E 7:16:30", "BC"),
        ("A 7:00, B 7:06, C 7:12, D 7:18, E 7:24", "A 7:06, C 7:12, E 7:18", "BCD"),
    ],
)
def test_there_is_another_track_only_where_a_train_overtakes(tmp_path, slow, fast, four_tracks):
    feed = Feed(**in_a_row("ABCDE", 5)).trip("slow", slow).trip("fast", fast)
    (line,) = feed.imported(tmp_path).lines
    loops = [track for track in line.tracks if track.start]
    beside = [x.name for x in line.stations if any(y.from_m < x.from_m < y.to_m for y in loops)]
    assert "".join(beside) == four_tracks


def test_a_terminus_has_a_platform_for_each_train_that_lies_over(tmp_path):
    feed = Feed(METRO, **in_a_row("AB", 2))
    for unit in range(3):
        feed.trip(f"in {unit}", f"A 7:{unit}0, B 7:{unit}4", block_id=unit + 1)
        feed.trip(f"out {unit}", f"B 8:{unit}0, A 8:{unit}4", block_id=unit + 1)
    scenario = feed.imported(tmp_path)
    assert (tracks_at(scenario, "A"), tracks_at(scenario, "B")) == (2, 4)


def test_lines_that_only_cross_share_a_station_and_no_track(tmp_path):
    at = {"W": (-1, 0), "X": (0, 0), "E": (1, 0), "N": (0, 1), "S": (0, -1)}
    feed = Feed(METRO, **at).trip("1", "W 7:00, X 7:02, E 7:04")
    scenario = feed.trip("2", "N 7:00, X 7:02, S 7:04").imported(tmp_path)
    assert (len(scenario.lines), tracks_at(scenario, "X"), scenario.network.switches) == (
        2,
        2,
        set(),
    )


def test_a_tram_does_not_run_on_the_railway_beside_it(tmp_path):
    feed = Feed(**in_a_row("ABC", 1)).trip("train", "A 7:00, B 7:02")
    scenario = feed.trip("tram", "A 7:00, B 7:03, C 7:06", "T", TRAM).imported(tmp_path)
    assert [(train.name, train.consist) for train in scenario.trains] == [
        ("train", "rail"),
        ("tram", "tram"),
    ]
    assert len({trip.path.ahead[0].track for trip in trips(scenario)}) == 2


def test_a_triangle_and_a_reversal_keep_their_distances(tmp_path):
    found = lengths_km(feeds.triangle().imported(tmp_path))
    assert [found[name] for name in ("1-out-0", "2-out-0", "3-out-0", "via M")] == pytest.approx(
        [13, 17, 14, 23], abs=0.5
    )


@pytest.mark.trial
@pytest.mark.parametrize("seed", range(12))
def test_any_feed_loads_with_all_its_trips_and_blocks(tmp_path, seed):
    feed = feeds.random_feed(seed)
    scenario = feed.imported(tmp_path)
    if any("portions of one train" in note for note in scenario.notes):
        # Two of its routes happen to have the same times.
        assert {x.name for x in scenario.trains} <= {row["trip_id"] for row in feed.files["trips"]}
        return
    assert len(scenario.trains) == len(feed.files["trips"])
    blocks = {row["block_id"] for row in feed.files["trips"]}
    assert sum(train.forms is None for train in scenario.trains) == len(blocks)

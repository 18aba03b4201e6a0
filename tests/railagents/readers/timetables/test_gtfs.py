"""What the GTFS reference allows, and what feeds get wrong."""

import shutil
import zipfile
from itertools import pairwise

import pytest

from railagents import load
from railagents.cli import main
from tests.feeds import BUS, DAY, DEGREES_PER_KM, Feed, imported, in_a_row, stop
from tests.railagents.readers.loaded import CONSIST, refusal, saved


@pytest.fixture
def feed():
    return Feed(**in_a_row("ABC", 5)).trip("t", "A 7:00, B 7:05 7:06, C 7:11")


@pytest.fixture
def refused(tmp_path, capsys):
    def refuse(source, *words):
        source = source.saved(tmp_path) if isinstance(source, Feed) else source
        out = tmp_path / "day.yaml"
        assert main(["import", str(source), "--out", str(out), *(words or ("--date", DAY))]) == 2
        return capsys.readouterr().err

    return refuse


def names(scenario):
    return [train.name for train in scenario.trains]


def gaps_m(scenario):
    places = [station.from_m for station in scenario.lines[0].stations]
    return [high - low for low, high in pairwise(places)]


def test_a_trip_becomes_a_train_with_the_times_of_the_service_day(feed, tmp_path):
    feed.trip("late", "C 23:58, B, A 24:09:30")
    feed.files["stop_times"].reverse()
    train, late = feed.imported(tmp_path).trains
    assert (train.name, train.service, train.from_, train.to) == ("t", "Line R", "A", "C")
    assert (train.calls[1].arrive_s, train.calls[1].depart_s) == (25_500, 25_560)
    assert (late.depart_s, late.calls[1].depart_s, late.arrive_by_s) == (86_280, None, 86_970)


def test_exceptions_add_and_remove_services(feed, tmp_path):
    feed.trip("special", "A 8:00, C 8:10", service_id="fair")
    feed.add("calendar_dates", service_id="week", date=20260303, exception_type=2)
    feed.add("calendar_dates", service_id="fair", date=20260303, exception_type=1)
    assert names(feed.imported(tmp_path)) == ["special"]
    del feed.files["calendar"]
    (tmp_path / "feed/calendar.txt").unlink()
    assert names(feed.imported(tmp_path)) == ["special"]


def test_only_routes_on_rails_are_taken_and_some_can_be_chosen(feed, tmp_path):
    feed.trip("bus", "A 8:00, C 8:30", route="B", mode=BUS)
    feed.trip("suburban", "A 9:00, C 9:10", route="S", mode=109)
    scenario = feed.imported(tmp_path)
    assert names(scenario) == ["t", "suburban"]
    assert "left out, as not on rails: 1 bus route" in scenario.notes
    assert names(feed.imported(tmp_path, "--routes", "S")) == ["suburban"]
    assert names(feed.imported(tmp_path, "--routes", "Line R")) == ["t"]
    assert names(feed.imported(tmp_path, "--between", "8:00", "10:00")) == ["suburban"]


def test_platforms_are_one_station_and_distant_namesakes_are_two(feed, tmp_path):
    feed.files["stops"] += [
        stop("A2", "Platform 2", 0, 0.01, parent_station="A"),
        stop("B2", "B Southbound", 5, 0.02),
        stop("far", "C", 15, 0),
    ]
    back = feed.trip("back", "far 8:00, C 8:05, B2 8:10, A2 8:15").imported(tmp_path).trains[1]
    assert [call.station for call in back.calls] == ["C (far)", "C (C)", "B", "A"]


def test_frequencies_repeat_a_trip_up_to_but_not_at_their_end(feed, tmp_path):
    for first, last, every_s in (("6:00:00", "6:30:00", 900), ("6:30:00", "6:45:00", 600)):
        feed.add("frequencies", trip_id="t", start_time=first, end_time=last, headway_secs=every_s)
    trains = feed.imported(tmp_path).trains
    assert [(x.name, x.depart_s / 60 - 360, x.arrive_by_s - x.depart_s) for x in trains] == [
        (f"t-{number}", minutes, 660) for number, minutes in enumerate((0, 15, 30, 40), 1)
    ]


def test_a_block_forms_only_where_its_trips_meet(tmp_path):
    feed = Feed(**in_a_row("ABC", 5)).trip("1", "A 7:00, B 7:05, C 7:10", block_id="x")
    feed.trip("2", "C 7:11, B 7:16", block_id="x").trip("3", "A 8:00, C 8:10", block_id="x")
    trains = feed.imported(tmp_path).trains
    assert [(x.forms, x.turn_s) for x in trains] == [("2", 60), (None, None), (None, None)]


def test_a_stop_with_no_pickup_and_no_drop_off_is_passed(feed, tmp_path):
    feed.trip("fast", "A 8:00, B 8:04, C 8:08")
    feed.files["stop_times"][-2] |= {"pickup_type": 1, "drop_off_type": 1}
    calls = feed.imported(tmp_path).trains[1].calls
    assert [(x.station, x.pass_s) for x in calls] == [("A", None), ("B", 29_040), ("C", None)]


@pytest.mark.parametrize("unit_m", [1, 1000, 1609.344, 0.3048])
def test_distances_may_be_in_any_usual_unit(feed, tmp_path, unit_m):
    for row, along_m in zip(feed.files["stop_times"], (0, 6000, 11_500), strict=True):
        row["shape_dist_traveled"] = along_m / unit_m
    assert gaps_m(feed.imported(tmp_path)) == [6000, 5500]


def test_distances_follow_the_shape_and_are_straight_without_one(feed, tmp_path):
    assert gaps_m(feed.imported(tmp_path)) == [5000, 5000]
    feed.files["trips"][0]["shape_id"] = "s"
    for number, (east, north) in enumerate(((0, 0), (0, 1), (5, 1), (5, 0), (10, 0))):
        at = {"shape_pt_lat": north * DEGREES_PER_KM, "shape_pt_lon": 10 + east * DEGREES_PER_KM}
        feed.add("shapes", shape_id="s", shape_pt_sequence=number, **at)
    assert gaps_m(feed.imported(tmp_path)) == [7000, 5000]


def test_a_zip_with_a_folder_in_it_reads_the_same_and_writes_nothing(feed, tmp_path):
    plain = feed.imported(tmp_path)
    (inner := tmp_path / "inner").mkdir()
    packed = shutil.make_archive(inner / "feed", "zip", tmp_path, "feed")
    with zipfile.ZipFile(packed, "a") as archive:
        archive.writestr("../escaped.txt", "x")
    before = set(tmp_path.rglob("*"))
    assert imported(tmp_path, packed, "--date", DAY) == plain
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_zip_that_would_blow_up_is_refused(feed, tmp_path, refused, method):
    with zipfile.ZipFile(tmp_path / "big.zip", "w") as archive:
        for file in feed.saved(tmp_path).iterdir():
            big = file.name == "stop_times.txt"
            archive.writestr(file.name, file.read_bytes() + b"\n" * 2**22 * big, method * big)
    assert "stop_times.txt: unpacks to more than the limit" in refused(tmp_path / "big.zip")


def test_a_day_without_service_is_told_when_there_is_some(feed, refused):
    message = refused(feed, "--date", "2026-03-07")
    assert "no train runs on Saturday 2026-03-07. Its trains run from 2026-01-01 to" in message
    assert "needs a date" in refused(feed, "--routes", "R")


def test_a_feed_of_buses_is_refused(refused):
    feed = Feed(BUS, **in_a_row("AB", 1)).trip("t", "A 7:00, B 7:05")
    assert "has no rail, metro or tram route, only 1 bus route" in refused(feed)


@pytest.mark.parametrize(
    ("calls", "words"),
    [
        ("A 8:00, Q 8:05", '"bad" calls at the stop "Q", which is not in stops.txt'),
        ("A 8:00, B 7:55", 'the times of "bad" run backwards at "B": 7:55 follows 8:00'),
        ("A 8:00, B", '"bad" has no time at its first or last stop'),
    ],
)
def test_a_broken_trip_is_left_out_with_a_note_or_refused_if_alone(
    feed, tmp_path, refused, calls, words
):
    scenario = feed.trip("bad", calls).imported(tmp_path)
    assert names(scenario) == ["t"]
    assert f"1 trip LEFT OUT: stop_times.txt: row 6: {words}" in scenario.notes
    assert f"stop_times.txt: row 3: {words}" in refused(Feed(**feed.at).trip("bad", calls))


def test_rows_that_belong_to_nothing_are_noted(feed, tmp_path):
    feed.trip("lost", "A 8:00, C 8:10", service_id="Week").files["stop_times"][0]["trip_id"] = "T"
    feed.files["stops"][0] |= {"stop_desc": "On two\nlines", "zone_id": 1}
    notes = "\n".join(feed.imported(tmp_path).notes)
    assert 'their route or service is not defined: "lost"' in notes
    assert 'not in trips.txt, such as "T" in row 2' in notes


def test_a_damaged_feed_is_refused(feed, tmp_path, refused):
    assert "is no GTFS feed" in refused(saved(tmp_path, b"PK\3\4 and no more", "cut.zip"))
    assert 'no route is called "Z"' in refused(feed, "--date", DAY, "--routes", "Z")
    feed.add("frequencies", trip_id="t", start_time="7:00", end_time="8:00", headway_secs="1.200")
    assert "write 1.200 as whole seconds" in refused(feed)
    feed.files["stop_times"][1]["arrival_time"] = "7h05"
    assert 'stop_times.txt: row 3: "7h05" is no time' in refused(feed)


def test_an_edited_timetable_is_not_written_over(feed, tmp_path, refused):
    feed.imported(tmp_path)
    table = tmp_path / "day-timetable.csv"
    table.write_text(edited := table.read_text().replace("7:11", "7:12"))
    assert "day-timetable.csv: exists" in refused(feed)
    assert table.read_text() == edited


def own_line(*stations):
    at = [{"name": name, "at_m": 500 + 5000 * number} for number, name in enumerate(stations)]
    return {"length_m": 20_000, "speed_limits": [{"from_m": 0, "kmh": 120}], "stations": at}


def test_a_feed_is_laid_on_ones_own_line_by_station_names(feed, tmp_path):
    def laid(*own, **keys):
        trains = {"file": feed.saved(tmp_path), "date": DAY, "consist": "c", **keys}
        return load({"line": own_line(*own), "consists": {"c": CONSIST}, "trains": trains})

    (train,) = laid("a", "B Station", "Coast", stations={"C": "Coast"}).trains
    assert [call.station for call in train.calls] == ["a", "B Station", "Coast"]
    part = laid("A", "B", "Coast")
    assert (part.trains[0].to, part.trains[0].arrive_by_s) == ("B", 25_500)
    assert any(note.endswith('fewer than two others: "C"') for note in part.notes)
    assert 'no trip calls at two stations of the lines. Its own are "A"' in refusal(laid, "X", "Y")

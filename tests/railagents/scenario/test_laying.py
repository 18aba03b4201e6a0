import pytest

import railagents
from railagents import InputError, load
from railagents.cli import main
from railagents.scenario.trips import trips
from tests.feeds import DAY, METRO, Feed
from tests.maps import UNIT, Map, at, town


def feed_at(**places):
    feed = Feed(**dict.fromkeys(places, (0, 0)))
    for row in feed.files["stops"]:
        row["stop_lat"], row["stop_lon"] = at(*places[row["stop_id"]]).values()
    return feed


def laid(folder, made, feed, *words):
    out = folder / "laid.yaml"
    files = made.save(folder), feed.saved(folder)
    words = ["--date", DAY, "--no-trial", "--out", str(out), *words]
    assert main(["import", *map(str, files), *words]) == 0
    return load(out)


def calls(scenario):
    return {train.name: [call.station for call in train.calls] for train in scenario.trains}


def note_on(scenario, name):
    return " ".join(note for note in scenario.notes if f'"{name}"' in note)


def test_trips_are_laid_by_their_stops_places_and_cut_where_they_leave_the_map(tmp_path):
    feed = feed_at(
        w=(320, 30), m=(2950, -20), e=(5700, 40), new=(4500, 10), off=(9000, 0), far=(12000, 0)
    )
    feed.trip("out", "w 7:00, m 7:03, new 7:05, e 7:07, off 7:10")
    feed.trip("back", "off 7:00, e 7:03, w 7:09")
    feed.trip("elsewhere", "off 7:00, far 7:04")
    feed.trip("below", "w 7:00, e 7:09", route="U", mode=METRO)
    scenario = laid(tmp_path, town(), feed)
    assert calls(scenario) == {"out": ["West", "Mid", "new", "East"], "back": ["East", "West"]}
    assert "cut where they leave" in note_on(scenario, "out")
    assert "NOT LAID, as fewer than two" in note_on(scenario, "elsewhere")
    assert "NOT LAID, as there is no track for the mode metro" in note_on(scenario, "below")
    ways = [
        {scenario.network.tracks[x.track].way for x in trip.path.ahead} for trip in trips(scenario)
    ]
    assert ways == [{1}, {-1}]
    summary = railagents.run(scenario, transport="memory").summary
    assert [x["status"] for x in summary["trains"]] == ["arrived"] * 2
    assert not summary["violations"]


def test_a_feed_named_beside_a_map_is_laid_on_it_though_the_map_has_no_stations(tmp_path):
    made = town()
    for node in made.nodes.values():
        node["tags"] = {}
    feed = (
        feed_at(A=(320, 30), B=(5700, 40))
        .trip("out", "A 7:00, B 7:06")
        .trip("back", "B 7:00, A 7:06")
    )
    trains = {"file": str(feed.saved(tmp_path)), "date": DAY, "consist": "unit"}
    keys = {
        "lines": {"file": str(made.save(tmp_path))},
        "consists": {"unit": UNIT},
        "trains": trains,
    }
    assert [round(trip.path.length_m) for trip in trips(load(keys))] == [5380, 5380]
    made.nodes = {point: node | at(point[0], point[1] + 900) for point, node in made.nodes.items()}
    made.save(tmp_path)
    with pytest.raises(InputError, match="no trip can be laid on the tracks"):
        load(keys)


def test_a_trip_follows_its_shape_where_another_way_is_faster(tmp_path):
    made, round_by = (
        Map(),
        [(1000, 0), (1500, 100), (2500, 700), (3500, 700), (4500, 100), (5000, 0)],
    )
    made.track((0, 0), (300, 0), (1000, 0), (5000, 0), (5700, 0), (6000, 0), ref="direct")
    made.track(*round_by, ref="round")
    feed = feed_at(A=(300, 0), B=(5700, 0))
    feed.trip("slow", "A 7:00, B 7:10", shape_id="s").trip("fast", "A 8:00, B 8:10", shape_id="")
    for number, point in enumerate([(300, 0), *round_by, (5700, 0)]):
        lat, lon = at(*point).values()
        feed.add(
            "shapes", shape_id="s", shape_pt_sequence=number, shape_pt_lat=lat, shape_pt_lon=lon
        )
    lengths_m = [round(trip.path.length_m, -1) for trip in trips(laid(tmp_path, made, feed))]
    assert lengths_m == [5750, 5400]


def test_a_trip_that_reverses_forms_its_own_second_part(tmp_path):
    made = Map()
    made.track((0, 0), (300, 0), (3000, 0), (3800, 0), (4000, 0))
    made.track((3000, 0), (2500, 60), (300, 900), (0, 1000))
    feed = feed_at(A=(300, 0), B=(3800, 0), C=(300, 900)).trip("t", "A 7:00, B 7:05 7:09, C 7:15")
    scenario = laid(tmp_path, made, feed)
    assert calls(scenario) == {"t": ["A", "B"], "t (2)": ["B", "C"]}
    assert scenario.trains[0].forms == "t (2)"


@pytest.mark.parametrize(("crossovers", "forms"), [(2, "back"), (0, None)])
def test_a_train_turns_back_only_where_a_crossover_lets_it(tmp_path, crossovers, forms):
    made, feed = town(), feed_at(w=(300, 0), m=(3000, 0), e=(5700, 0))
    del made.ways[2 + crossovers :]
    feed.trip("out", "w 7:00, m 7:03, e 7:07", block_id="1")
    feed.trip("back", "e 7:12, m 7:15, w 7:19", block_id="1")
    scenario = laid(tmp_path, made, feed)
    assert scenario.trains[0].forms == forms
    assert any("1 turn-back LEFT OUT" in note for note in scenario.notes) == (not forms)
    [_, back] = trips(scenario)
    assert scenario.network.tracks[back.path.ahead[-1].track].way == -1


def test_between_takes_times_and_stations_and_files_may_follow_its_times(tmp_path):
    feed = feed_at(w=(300, 0), m=(3000, 0), e=(5700, 0))
    feed.trip("early", "w 6:00, m 6:03, e 6:07").trip("late", "w 7:00, m 7:03, e 7:07")
    files, out = [str(town().save(tmp_path)), str(feed.saved(tmp_path))], str(tmp_path / "out.yaml")
    words = ["--between", "West", "East", "--date", DAY, "--no-trial", "--out", out]
    assert main(["import", *words, "--between", "6:30", "8:00", *files]) == 0
    assert list(calls(load(out))) == ["late"]


@pytest.mark.trial
def test_line_4_runs_on_sao_paulos_tracks(public, tmp_path):
    files, out = [public / "osm" / "spo_osm.pbf", public / "gtfs" / "spo.zip"], tmp_path / "4.yaml"
    words = [
        "--date",
        "2019-10-16",
        "--routes",
        "METRÔ L4",
        "--between",
        "7:00",
        "7:30",
        "--no-trial",
    ]
    assert main(["import", *map(str, files), *words, "--out", str(out)]) == 0
    run = railagents.run(out, transport="memory")
    assert {frozenset((x.from_, x.to)) for x in run.scenario.trains} == {
        frozenset(("Butantã", "Luz"))
    }
    for train in run.summary["trains"]:
        assert train["distance_m"] == pytest.approx(8900, rel=0.02)
        assert train["delay_s"] < 180
    assert not run.summary["violations"]

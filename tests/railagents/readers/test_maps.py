import bz2
import gzip
import math
import os
from itertools import permutations

import osmium
import pytest

import railagents
from railagents import InputError, load
from railagents.cli import main
from railagents.readers import limits
from railagents.readers.networks.formats import read_network
from railagents.readers.networks.osm.tagging import kmh, signal_ways
from railagents.scenario.trips import trips
from tests.maps import UNIT, Map, arc, at, town

# The four arms of a flat crossing: the first two are one track, and the last two another.
W, E, SW, NE = (-1000, 0), (1000, 0), (-1000, -110), (1000, 110)
STRAIGHT = {frozenset((W, E)), frozenset((SW, NE))}
SLIPS = {frozenset((W, NE)), frozenset((SW, E))}


def noted(scenario, text):
    return any(text in note for note in scenario.notes)


def length_m(scenario):
    return trips(scenario)[0].path.length_m


def moves(made, folder, arms=(W, E, SW, NE), **keys):
    """The pairs of arms between which trains run, which they must do in both directions."""
    found = []
    for ends in permutations(arms, 2):
        try:
            made.load(folder, *((0.8 * x, 0.8 * y) for x, y in ends), **keys)
            found.append(frozenset(ends))
        except InputError as error:
            assert "no route leads" in str(error)
    assert all(found.count(each) == 2 for each in found)
    return set(found)


def crossing(arms=(W, E, SW, NE), **tags):
    made = Map()
    made.track(arms[0], (0, 0), arms[1])
    made.track(arms[2], (0, 0), arms[3])
    made.node((0, 0), **tags)
    return made


def test_no_train_turns_at_a_tagged_diamond_however_flat_it_is(tmp_path):
    made = crossing(railway="railway_crossing")
    assert moves(made, tmp_path) == STRAIGHT
    assert len(made.load(tmp_path, (-800, 0), (800, 0)).crossings) == 1


def test_a_diamond_that_has_lost_an_arm_is_no_turnout(tmp_path):
    made = Map()
    made.track(W, (0, 0), E)
    made.track((0, 0), NE)
    made.node((0, 0), railway="railway_crossing")
    assert moves(made, tmp_path, (W, E, NE)) == {frozenset((W, E))}


def test_a_double_slip_has_all_four_moves(tmp_path):
    made = crossing(railway="switch", railway__switch="double_slip")
    assert moves(made, tmp_path) == STRAIGHT | SLIPS


@pytest.mark.parametrize(("side", "slip"), [("left", (W, NE)), ("right", (SW, E))])
def test_no_train_takes_the_missing_move_of_a_single_slip(tmp_path, side, slip):
    made = crossing(railway="switch", railway__switch="single_slip", railway__turnout_side=side)
    assert moves(made, tmp_path) == STRAIGHT | {frozenset(slip)}


def test_a_train_over_a_single_slip_does_not_foul_itself(tmp_path):
    made = crossing(railway="switch", railway__switch="single_slip", railway__turnout_side="left")
    summary = railagents.run(made.load(tmp_path, (-800, 0), (800, 88)), transport="memory").summary
    assert (summary["trains"][0]["status"], summary["violations"]) == ("arrived", [])


def test_a_single_slip_without_a_side_has_the_gentler_turn_and_a_note(tmp_path):
    arms = W, E, SW, (1000, 130)
    made = crossing(arms, railway="switch", railway__switch="single_slip")
    assert moves(made, tmp_path, arms) == {frozenset(x) for x in (arms[:2], arms[2:], (SW, E))}
    assert noted(made.load(tmp_path, (-800, 0), (800, 0)), "1 single slip whose side")


def test_two_tracks_that_are_drawn_through_one_stop_do_not_meet(tmp_path):
    made = crossing(railway="stop", name="Both")
    assert moves(made, tmp_path) == STRAIGHT
    network = made.load(tmp_path, (-800, 0), "Both").network
    assert not network.crossings and len(network.stations["Both"]) == 2


def test_opposite_tracks_that_are_drawn_on_the_same_nodes_do_not_meet(tmp_path):
    made = Map()
    made.track(W, (-50, 0), (50, 0), E, railway__preferred_direction="forward")
    made.track(NE, (50, 0), (-50, 0), SW, railway__preferred_direction="forward")
    assert moves(made, tmp_path) == STRAIGHT


def test_without_tags_only_a_flat_crossing_has_slips(tmp_path):
    assert moves(crossing(), tmp_path) == STRAIGHT | SLIPS
    arms = W, E, (-1000, -400), (1000, 400)
    assert moves(crossing(arms), tmp_path, arms) == {frozenset(arms[:2]), frozenset(arms[2:])}


@pytest.mark.parametrize(
    ("tags", "joined"),
    [
        ({"gauge": 1435}, True),
        ({}, True),
        ({"gauge": 1000}, False),
        ({"railway": "tram", "gauge": 1435}, False),
        ({"railway": "narrow_gauge"}, False),
    ],
)
def test_gauges_and_modes_are_kept_apart(tmp_path, tags, joined):
    made = Map()
    made.track(W, (0, 0), E, gauge=1435)
    made.track((0, 0), NE, **tags)
    assert (frozenset((W, NE)) in moves(made, tmp_path, (W, NE))) == joined


def test_modes_can_be_chosen_and_joined(tmp_path):
    made = Map()
    made.track(W, (0, 0))
    made.track((0, 0), E, railway="tram")
    assert moves(made, tmp_path, (W, E), modes="rail+tram")
    assert len(made.load(tmp_path, (200, 0), (800, 0), modes=["tram"]).lines) == 1
    with pytest.raises(InputError, match=r'no mode is called "tarm". Did you mean "tram"'):
        made.load(tmp_path, W, E, modes=["tarm"])


def test_each_gauge_runs_through_mixed_track_and_keeps_the_other_out(tmp_path):
    made = Map()
    made.track((-100, 0), (100, 0), gauge="1000;1435")
    for arm, gauge in ((W, 1435), (E, 1435), (SW, 1000), (NE, 1000)):
        made.track(arm, (math.copysign(100, arm[0]), 0), gauge=gauge)
    assert moves(made, tmp_path) == STRAIGHT
    scenario = made.load(tmp_path, (-800, 0), (800, 0))
    assert len(scenario.crossings) >= 200 / 25
    assert sorted(line.gauge_m for line in scenario.lines) == [1, 1.435]


def test_what_is_disused_planned_or_a_speck_is_left_out(tmp_path):
    made = Map()
    made.track(W, (0, 0), E)
    made.track((0, 0), NE, railway="disused")
    made.track((0, 0), SW, disused="yes")
    made.track((0, 50), (900, 50), railway="proposed")
    made.track((0, 90), (60, 90))
    made.way((0, 200), (900, 200), highway="primary")
    scenario = made.load(tmp_path, (-800, 0), (800, 0))
    assert len(scenario.network.tracks) == 1
    assert noted(scenario, "left out: 3 ways") and noted(scenario, "1 piece of track under 200 m")


@pytest.mark.parametrize(
    ("text", "expected"),
    [("80", 80), ("60 mph", 96.56), ("60mph", 96.56), ("100;80", 80), ("40/60 mph", 64.37),
     ("80 km/h", 80), ("none", None), ("0", None), ("signals", None), ("9999", None)],
)  # fmt: skip
def test_a_limit_is_read_as_mappers_write_it(text, expected):
    assert kmh(text) == expected


def limits_kmh(scenario, *places, way=1):
    [track] = scenario.network.tracks.values()
    return [round(scenario.network.lines[track.line, way].limits_ms.at(x) * 3.6) for x in places]


def test_limits_go_by_direction_whichever_way_a_way_is_drawn(tmp_path):
    made = Map()
    made.track((0, 0), (500, 0), (1000, 0), maxspeed="50 mph", maxspeed__backward=60)
    made.track((1000, 0), (1200, 0), bridge="yes")
    made.track((2000, 0), (1200, 0), maxspeed__forward=100, maxspeed__backward=120)
    scenario = made.load(tmp_path, (100, 0), (1900, 0))
    assert limits_kmh(scenario, 500, 1100, 1500) == [80, 80, 120]
    assert limits_kmh(scenario, 500, 1100, 1500, way=-1) == [60, 60, 100]


def test_a_curve_is_measured_and_lowers_only_an_assumed_limit(tmp_path):
    def curved(**tags):
        made, bend = Map(), arc(400, 90)
        made.track((-1000, 0), *bend, (400, 1400), usage="main", **tags)
        return made.load(tmp_path, (-900, 0), (400, 1300))

    scenario = curved()
    curvatures = scenario.lines[0].build().curvatures
    assert 1 / curvatures.at(1314) == pytest.approx(400, rel=0.05)
    assert curvatures.at(500) == curvatures.at(2200) == 0
    assert limits_kmh(scenario, 500, 1314) == [120, 80]
    assert noted(scenario, "120 km/h on 2.6 km of main line") and noted(scenario, "NO HEIGHTS")
    assert limits_kmh(curved(maxspeed=110), 1314) == [110]


def test_limits_that_cannot_be_used_are_noted(tmp_path):
    made = Map()
    made.track(W, (0, 0), NE, maxspeed="3O")
    made.track((0, 0), (NE[0], -NE[1]))
    made.node((0, 0), railway="switch", railway__maxspeed__diverging=60)
    scenario = made.load(tmp_path, (-800, 0), (-100, 0))
    assert noted(scenario, '"3O" on way') and noted(scenario, "1 diverging limit left out")


def test_a_deactivated_signal_ends_no_block():
    tags = {"railway": "signal", "railway:signal:main": "hp"}
    assert signal_ways(tags) == (1, -1)
    assert signal_ways(tags | {"railway:signal:main:deactivated": "yes"}) == ()


@pytest.mark.parametrize("side", [{"railway__turnout_side": "left"}, {}])
def test_a_turnout_limits_its_diverging_track_alone(tmp_path, side):
    made = Map()
    made.track(W, (0, 0), E, maxspeed=120)
    made.track((0, 0), NE, maxspeed=100)
    made.node((0, 0), railway="switch", railway__maxspeed__diverging=60, **side)
    scenario = made.load(tmp_path, (-800, 0), (800, 0))
    assert [[x.kmh for x in line.speed_limits] for line in scenario.lines] == [[120], [60, 100]]


def test_a_double_track_has_its_directions_signals_wire_and_one_barrier(tmp_path):
    made = town()
    made.node(
        (1500, 0),
        railway="signal",
        railway__signal__main="hp",
        railway__signal__direction="forward",
    )
    made.node((4500, 0), railway="signal", railway__signal__distant="vr")
    made.node(
        (1500, 4),
        railway="signal",
        railway__signal__combined="ks",
        railway__signal__direction="backward",
    )
    for y in (0, 4):
        made.node((700, y), railway="level_crossing", crossing__barrier="half")
        made.node((5300, y), railway="level_crossing", crossing__barrier="no")
    made.track((4500, 4), (4700, 20), (5000, 20), service="spur", electrified="no")
    network = made.load(tmp_path, "West", "East").network
    up, down = (x for x in network.tracks.values() if x.way)
    assert (up.way, down.way) == (1, -1) and up.line == down.line == "100"
    assert [(round(x), way) for x, way in (*up.signals, *down.signals)] == [(1500, 1), (1500, -1)]
    [road] = network.level_crossings
    assert (round(road.at_m), set(road.tracks)) == (700, {up.name, down.name, "West crossover w3"})
    unwired = [
        x
        for x in network.tracks.values()
        if network.wire_ends_m(x.name, x.from_m, x.to_m) is not None
    ]
    assert ["spur" in x.name for x in unwired] == [True]


@pytest.mark.parametrize(("direction", "y"), [(None, 0), ("backward", 4)])
def test_trains_keep_right_on_an_untagged_double_track_unless_others_keep_left(
    tmp_path, direction, y
):
    made = town()
    for way in made.ways:
        way["tags"].pop("railway:preferred_direction", None)
    if direction:
        made.track((0, 900), (4000, 900), railway__preferred_direction=direction)
        made.track((4000, 904), (0, 904), railway__preferred_direction=direction)
    scenario = made.load(tmp_path, "West", "East")
    [stretch] = trips(scenario)[0].path.ahead
    assert scenario.network.geometry[stretch.track].at(3000)[0] == pytest.approx(
        at(0, y)["lat"], abs=5e-6
    )


def test_stations_come_from_stops_areas_platforms_and_station_nodes(tmp_path):
    made = Map()
    made.track(*((x, 0) for x in range(0, 9001, 500)))
    made.stop((500, 0), "Stop")
    made.relation([("node", made.stop((2500, 0), "1"))], public_transport="stop_area", name="Area")
    made.way((4400, 2), (4600, 2), (4600, 6), (4400, 6), (4400, 2), railway="platform")
    made.node((4500, 40), railway="station", name="Platform")
    outline = made.way((6400, -2), (6550, -2), (6550, -6), (6400, -6), (6400, -2))
    made.relation([("way", outline)], type="multipolygon", railway="platform", name="Polygon")
    made.node((8520, 30), railway="halt", name="Node")
    made.node((7500, 30), railway="station", station="subway", name="Below")
    made.node((7000, 0), public_transport="stop_position", bus="yes", name="Bus")
    made.stop((9000, 0), "Stop")
    stations = made.load(tmp_path, "Stop", "Node").network.stations
    assert {
        name: [(round(x.from_m), round(x.to_m)) for x in own] for name, own in stations.items()
    } == {
        "Stop": [(500, 500)],
        "Area": [(2500, 2500)],
        "Platform": [(4400, 4600)],
        "Polygon": [(6400, 6550)],
        "Node": [(8520, 8520)],
        "Stop (2)": [(9000, 9000)],
    }


def test_a_train_that_stops_everywhere_takes_the_loop_with_the_platform(tmp_path):
    made = Map()
    made.track((0, 0), (200, 0), (2000, 0), (3000, 0), (4800, 0), (5000, 0), maxspeed=100)
    made.track((2000, 0), (2100, 5), (2500, 5), maxspeed=60, service="siding")
    made.track((2500, 5), (2900, 5), (3000, 0), maxspeed=40, service="siding")
    for point, name in (((200, 0), "A"), ((2500, 5), "B"), ((4800, 0), "C")):
        made.stop(point, name)
    assert made.load(tmp_path, "A", "C", train={"stops": "all"}).trains[0].stops == ("B",)


def broken(gap_m):
    made = Map()
    made.track((0, 0), (200, 0), (1000, 0), (2000, 0))
    made.track((1000, 0), (1500, 30), (3900, 30), service="spur")
    made.track((2000 + gap_m, 0), (3800, 0), (4000, 0))
    made.stop((200, 0), "A")
    made.stop((3800, 0), "B")
    return made


def test_a_hairline_gap_is_closed_and_a_real_one_is_named_by_its_nodes(tmp_path, capsys):
    assert length_m(broken(0.5).load(tmp_path, "A", "B")) == pytest.approx(3600, abs=0.1)
    made = broken(30)
    told = (
        rf"the way ends .*node {made.node((2000, 0))} .* after a gap.*node {made.node((2030, 0))} "
    )
    with pytest.raises(InputError, match=told):
        made.load(tmp_path, "A", "B")
    path, out = str(made.save(tmp_path)), str(tmp_path / "out.yaml")
    assert main(["import", path, "--out", out, "--between", "A", "B"]) == 2
    assert f"node {made.node((2000, 0))} " in capsys.readouterr().err
    assert main(["import", path, "--out", out]) == 0
    with pytest.raises(InputError, match=told):
        load(out, ["trains.0.from=A", "trains.0.to=B"])


def test_a_way_ends_at_the_last_node_that_the_file_has_and_at_a_buffer_stop(tmp_path):
    made = Map()
    made.track((0, 0), (1000, 0), (2000, 0), (3000, 0), (4000, 0), (4010, 0))
    made.node((4000, 0), railway="buffer_stop")
    del made.nodes[2000, 0]
    scenario = made.load(tmp_path, (100, 0), (900, 0))
    assert [round(x.length_m) for x in scenario.lines] == [1000, 1000]
    assert noted(scenario, "1 way with nodes that the file lacks")


def test_a_ring_and_a_balloon_loop_are_run_round(tmp_path):
    made, ring = Map(), arc(300, 360)[:-1]
    made.track(*ring, ring[0])
    made.stop(ring[0], "A")
    made.stop(ring[30], "B")
    around = made.load(tmp_path, "A", "A", train={"via": "B"})
    assert length_m(around) == pytest.approx(600 * math.pi, rel=0.001)
    made = Map()
    made.track(
        (-1000, 0), (-800, 0), *arc(200, 250), (-150, 150), (-200, 50), (-300, 10), (-800, 0)
    )
    made.stop((-1000, 0), "A")
    made.stop((0, 0), "B")
    made.ways[0]["nodes"][-2:-1] = [made.node((-280, 30)), made.node((-400, 8))]
    assert length_m(made.load(tmp_path, "A", "A", train={"via": "B"})) > 2500


def test_between_keeps_what_trains_between_the_stations_could_use(tmp_path):
    made = town()
    made.track((3000, 0), (3500, -50), (3600, -100), (9000, -4000), ref="200")
    made.stop((9000, -4000), "Far")
    scenario = made.load(tmp_path, "West", "East", between=["West", "East"])
    assert list(scenario.network.stations) == ["West", "Mid", "East"]
    assert len(scenario.network.tracks) == 4
    with pytest.raises(
        InputError, match=r'between: no station is called "Eats". Did you mean "East"'
    ):
        made.load(tmp_path, "West", "East", between=["West", "Eats"])


def test_every_form_of_file_gives_the_same_network(tmp_path, monkeypatch):
    made = town(("Köln", "東京", "East"))
    expected, text = read_network(made.save(tmp_path)).data, made.xml().encode()
    with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
        for each in osmium.FileProcessor(tmp_path / "map.osm"):
            writer.add(each)
    forms = {
        "map.osm.gz": gzip.compress(text),
        "map.osm.bz2": bz2.compress(text),
        "interpreter": made.json().encode("utf-16"),
        "unsorted.xml": made.xml(made.elements[::-1]).encode(),
    }
    for name, content in forms.items():
        (tmp_path / name).write_bytes(content)
    for name in (*forms, "map.osm.pbf"):
        assert read_network(tmp_path / name).data == expected, name
    monkeypatch.setattr("railagents.readers.networks.osm.extract._IN_MEMORY_BYTES", 0)
    assert read_network(tmp_path / "unsorted.xml").data == expected
    (tmp_path / "edited.osm").write_bytes(
        text.replace(b' id="', b' id="-').replace(b' ref="', b' ref="-')
    )
    [line] = read_network(tmp_path / "edited.osm").data["lines"]
    assert line["length_m"] == expected["lines"][0]["length_m"]


def test_a_bad_file_gets_a_clear_error(tmp_path, capsys):
    def refused(name, content, size=None):
        (path := tmp_path / name).write_bytes(content)
        os.truncate(path, size or len(content))
        assert main(["import", str(path), "--out", str(tmp_path / "out.yaml")]) == 2
        [told] = capsys.readouterr().err.splitlines()
        assert name in told and not (tmp_path / "out.yaml").exists()
        return told

    roads, made = Map(), town()
    roads.way(W, E, highway="primary")
    with osmium.SimpleWriter(tmp_path / "whole.pbf") as writer:
        for each in osmium.FileProcessor(made.save(tmp_path)):
            writer.add(each)
    pbf, text = (tmp_path / "whole.pbf").read_bytes(), made.xml().encode()
    assert "holds no railway track" in refused("roads.osm", roads.xml().encode())
    assert "lack the places of their nodes" in refused("ways.osm", made.xml(made.ways).encode())
    for name, content in {
        "a.pbf": pbf,
        "a.osm": text,
        "a.osm.gz": gzip.compress(text),
        "a.osm.bz2": bz2.compress(text),
        "a.json": made.json().encode(),
    }.items():
        assert "cut off" in refused(name, content[:-40])
    odd = made.json().replace('"node"', '"Node"', 1).encode()
    assert 'elements[0]: is no node, way or relation: its type is "Node"' in refused(
        "odd.json", odd
    )
    late = text.replace(b"</osm>", b"<remark> runtime error: Query timed out </remark></osm>")
    assert "Overpass stopped before the end" in refused("late.osm", late)
    assert "is not OpenStreetMap data" in refused("page.osm", b"<html>Too many requests</html>")
    assert "larger than the limit of 1,024 MiB" in refused("big.pbf", pbf, limits.MAP_BYTES + 1)


def test_an_import_runs_as_the_map_does_in_place_and_its_names_stay_text(tmp_path):
    names = '=1+1, "a": [b] #c', "</script><img src=x>", "yes\nno"
    made, out = town(names), tmp_path / "out.yaml"
    assert main(["import", str(made.save(tmp_path)), "--out", str(out)]) == 0
    imported = load(out)
    assert list(imported.network.stations) == [*names[:2], "yes no"]
    assert imported.lines == made.load(tmp_path, *names[:2]).lines
    run = railagents.run(imported, transport="memory")
    assert run.summary["trains"][0]["distance_m"] == pytest.approx(5400, abs=1)
    assert run.summary["violations"] == []


@pytest.mark.parametrize(
    ("rows", "percents"),
    [
        ("0,100,\n2,120,\n6,100,", [1, -0.5, -0.5]),
        ("40,100,East\n42,120,\n42.7,120,Mid\n44,120,", [0, 0, -1]),
    ],
)
def test_a_survey_gives_its_gradients_to_a_line_and_those_beside_it(tmp_path, rows, percents):
    (tmp_path / "survey.csv").write_text(f"km,height m,station\n{rows}\n")
    made = town()
    made.track((6000, 20), (0, 20), ref="200")
    made.track((0, 400), (6000, 400), ref="300")
    lines = [{"name": "100", "file": str(tmp_path / "survey.csv")}]
    found = made.load(tmp_path, "West", "East", lines).all_lines
    own, beside, far = (found[name].build().gradients for name in ("100", "200", "300"))
    assert [100 * own.at(x) for x in (1000, 3000, 5000)] == pytest.approx(percents)
    assert [-100 * beside.at(6000 - x) for x in (1000, 3000, 5000)] == pytest.approx(percents)
    assert far.values == (0,) and found["100"].speed_limits[0].kmh == 100


@pytest.mark.trial
def test_erfurt_to_halle_is_92_km_and_is_run_at_300(public):
    ends = ["Erfurt Hbf", "Halle (Saale) Hauptbahnhof"]
    lines = {"file": str(public / "osm" / "vde8.2-rail.osm.pbf"), "between": ends}
    trains = [{"name": "ice", "consist": "unit", "from": ends[0], "to": ends[1]}]
    run = railagents.run(
        {"lines": lines, "consists": {"unit": UNIT}, "trains": trains}, transport="memory"
    )
    assert run.summary["trains"][0]["distance_m"] == pytest.approx(92_000, rel=0.01)
    assert run.trajectories["ice"].speed_kmh.max() == pytest.approx(300, abs=0.1)
    assert run.summary["violations"] == []

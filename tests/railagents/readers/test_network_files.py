"""RailJSON and ALTRIOS files, named by a scenario or imported."""

import heapq
import json
import random
import re

import pytest
import yaml

from railagents import InputError, load
from railagents.cli import main
from railagents.readers import limits
from railagents.scenario.importing import imported
from railagents.scenario.trips import trips
from tests.railagents.readers.loaded import LINE, SAMPLES, line_in, refusal, saved, steps

RAILJSON = SAMPLES / "railjson.json"
ALTRIOS = [SAMPLES / "altrios.yaml", SAMPLES / "altrios-locations.csv"]
UNIT = {"kinematic": {"length_m": 10, "accel_ms2": 1, "brake_ms2": 1}}
SLIP = {"A1": "a1:END", "A2": "a2:END", "B1": "b1:BEGIN", "B2": "b2:BEGIN"}


def on(lines, origin, to, *settings, via=None, **keys):
    train = {"name": "t", "consist": "u", "from": origin, "to": to, "via": via}
    lines = lines if isinstance(lines, dict) or isinstance(lines[0], dict) else {"file": lines}
    return load({"lines": lines, "consists": {"u": UNIT}, "trains": [train], **keys}, settings)


def at(track, at_m=50):
    return {"track": track, "at_m": at_m}


def path(scenario):
    return trips(scenario)[0].path


def rise_m(scenario):
    way = path(scenario)
    ends = way.line(scenario.network).gradients.integral([way.from_m, way.to_m])
    return ends[1] - ends[0]


def switch(kind, **ports):
    ends = {
        k: dict(zip(("track", "endpoint"), v.split(":"), strict=True)) for k, v in ports.items()
    }
    return {"id": "s", "switch_type": kind, "ports": ends}


def infra(folder, *switches, **keys):
    names = dict.fromkeys(port["track"] for each in switches for port in each["ports"].values())
    sections = [{"id": name, "length": 1000} for name in names]
    document = {"version": "3.4.12", "track_sections": sections, "switches": switches} | keys
    return [saved(folder, json.dumps(document))]


def moves(file):
    found = {}
    for origin in ("a1", "a2"):
        for to in ("b1", "b2"):
            try:
                found[origin + to] = path(on(file, at(origin, 500), at(to, 500))).length_m
            except InputError as error:
                assert "no route" in str(error)
    return found


def test_railjson_becomes_one_line_with_a_loop_and_keeps_each_sections_direction():
    [line] = on([RAILJSON], "Évry", "Port").lines
    main_track, loop = line.tracks
    assert (line.name, line.length_m, main_track.name) == ("Évry - Port", 5800, "A..D")
    assert (loop.from_m, loop.to_m, loop.kmh, loop.start.track) == (2000, 2800, 36, "A..D")
    assert steps(line.gradients) == [(500, 0.5), (1500, 0), (4800, -1)]
    assert steps(line.curves) == [(3300, 600), (3800, 0)]
    assert [line.build(way).limits_ms.at(5000) for way in (1, -1)] == pytest.approx([20, 25])
    assert main_track.signals_m == (2750, 2900)
    assert [(x.name, x.at_m) for x in line.stations] == [
        ("Évry", 200),
        ("Halt", 2400),
        ("Port", 5700),
    ]


@pytest.mark.parametrize(
    ("kind", "lengths_m", "crossings"),
    [
        ("crossing", {"a1b1": 1000, "a2b2": 1000}, 1),
        ("single_slip_switch", {"a1b1": 1001, "a1b2": 1001, "a2b2": 1001}, 1),
        ("double_slip_switch", dict.fromkeys(("a1b1", "a1b2", "a2b1", "a2b2"), 1000), 0),
    ],
)
def test_a_diamond_allows_the_moves_of_its_kind(kind, lengths_m, crossings, tmp_path):
    file = infra(tmp_path, switch(kind, **SLIP))
    assert moves(file) == lengths_m
    scenario = on(file, at("a1"), at("b1"))
    assert len(scenario.crossings) == crossings
    assert any("adds 1 m" in note for note in scenario.notes) == (kind == "single_slip_switch")


def test_an_older_version_has_its_own_switch_types_links_and_references(tmp_path):
    def port(track, endpoint):
        return {"track": {"id": track, "type": "TrackSection"}, "endpoint": endpoint}

    groups = {side: [{"src": "base", "dst": side}] for side in ("left", "right")}
    ports = {"base": port("a1", "END"), "left": port("b1", "BEGIN"), "right": port("c", "END")}
    limit = {"track": {"id": "a1"}, "begin": 0, "end": 1000, "applicable_directions": "BOTH"}
    file = infra(
        tmp_path,
        version="2.2.2",
        track_sections=[{"id": name, "length": 1000} for name in ("a1", "a2", "b1", "b2", "c")],
        switch_types=[{"id": "classic", "groups": groups}],
        switches=[{"switch_type": {"id": "classic"}, "ports": ports}],
        track_section_links=[{"src": port("c", "BEGIN"), "dst": port("b2", "BEGIN")}],
        speed_sections=[{"speed": 10, "track_ranges": [limit]}],
        operational_points=[{"id": "1", "name": "Old", "parts": [{"track": "a1", "position": 9}]}],
    )
    assert moves(file) == {"a1b1": 1000, "a1b2": 2000}
    scenario = on(file, "Old", at("b1"))
    assert path(scenario).line(scenario.network).limits_ms.at(100) == pytest.approx(10)


def test_a_buffer_stop_inside_a_section_ends_the_way(tmp_path):
    stop = [{"track": "b1", "position": 300}]
    file = infra(tmp_path, switch("crossing", **SLIP), buffer_stops=stop)
    assert path(on(file, at("a1", 0), at("b1", 300))).length_m == 1300
    assert "no route" in refusal(on, file, at("a1"), at("b1+300"))


def test_points_of_one_name_are_told_apart_by_their_codes(tmp_path):
    points = [
        {
            "id": code,
            "parts": [{"track": "a", "position": at_m}],
            "extensions": {"identifier": {"name": "Lyon"}, "sncf": {"ch": code}},
        }
        for code, at_m in (("BV", 100), ("P1", 700), ("P2", 700))
    ]
    file = infra(tmp_path, switch("link", A="a:END", B="b:END"), operational_points=points)
    scenario = on(file, "Lyon", "Lyon P1")
    assert path(scenario).length_m == 600
    assert any('"Lyon P2" is left out' in note for note in scenario.notes)


def random_infra(chance):
    """Sections, switches, and by section's end the ends that it leads to."""
    sections = []
    for number in range(chance.randint(2, 14)):
        length_m = chance.choice((40, 700, 700, 720, 3000, 12_000))
        slopes = [{"gradient": chance.choice((0, 0, 0, 1, -8)), "begin": 0, "end": length_m}]
        sections.append({"id": f"s{number}", "length": length_m, "slopes": slopes})
    free = [f"{each['id']}:{end}" for each in sections for end in ("BEGIN", "END")]
    chance.shuffle(free)
    kinds = {
        "link": "A-B",
        "point_switch": "A-B1 A-B2",
        "crossing": "A1-B1 A2-B2",
        "single_slip_switch": "A1-B1 A2-B2 A1-B2",
        "double_slip_switch": "A1-B1 A2-B2 A1-B2 A2-B1",
    }
    switches, leads = [], {end: [] for end in free}
    while len(free) > 3:
        kind = chance.choice([*kinds, "point_switch", "point_switch"])
        ports = {name: free.pop() for name in dict.fromkeys(re.findall(r"\w+", kinds[kind]))}
        switches.append(switch(kind, **ports))
        for one, other in (move.split("-") for move in kinds[kind].split()):
            leads[ports[one]].append(ports[other])
            leads[ports[other]].append(ports[one])
    return {each["id"]: each for each in sections}, switches, leads


@pytest.mark.parametrize("seed", range(25))
def test_any_network_keeps_its_moves_and_lengths(seed, tmp_path):
    """With one limit everywhere the route is the shortest, which the file itself also gives."""
    sections, switches, leads = random_infra(random.Random(seed))
    file = infra(tmp_path, *switches, track_sections=list(sections.values()))
    shortest_m = {}
    queue = [(sections["s0"]["length"] / 2, f"s0:{end}") for end in ("BEGIN", "END")]
    left = set()
    while queue:
        run_m, end = heapq.heappop(queue)
        for name, entry in () if end in left else (x.split(":") for x in leads[end]):
            length_m = sections[name]["length"]
            shortest_m.setdefault(name, run_m + length_m / 2)
            heapq.heappush(
                queue, (run_m + length_m, f"{name}:{'END' if entry != 'END' else 'BEGIN'}")
            )
        left.add(end)
    slips = sum(each["switch_type"] == "single_slip_switch" for each in switches)
    for name in list(sections)[1:]:
        ends = (at(each, sections[each]["length"] / 2) for each in ("s0", name))
        if name in shortest_m:
            assert 0 <= path(on(file, *ends)).length_m - shortest_m[name] <= 4 * slips
        else:
            assert "no route" in refusal(on, file, *ends)
    for name, each in sections.items():
        quarter_m = each["length"] / 4
        scenario = on(file, at(name, quarter_m), at(name, 2 * quarter_m))
        assert path(scenario).length_m == quarter_m
        own_m = each["slopes"][0]["gradient"] * quarter_m / 1000
        assert rise_m(scenario) == pytest.approx(own_m, abs=1)


def test_altrios_keeps_its_heights_and_says_what_became_of_a_spike():
    scenario = on(ALTRIOS, at("L1", 0), at("L4", 4000))
    [line] = scenario.lines
    assert (line.name, line.length_m, line.tracks[1].kmh) == ("Mine - Dock", 10_000, 18)
    assert rise_m(scenario) == pytest.approx(-7.6, abs=0.01)
    assert max(abs(step.percent) for step in line.gradients) <= 4
    assert any("24.0 % over 10 m at 2,000 m" in x and "same heights" in x for x in scenario.notes)
    # The heading passes through north.
    assert steps(line.curves) == [(0, 500), (100, 0)]
    assert [line.build(way).limits_ms.at(8000) for way in (1, -1)] == pytest.approx([20, 15])
    assert [x.ends_m for x in line.stations] == [(0, 3000), (7000, 10_000)]


@pytest.mark.parametrize("form", ["by type", "listed", "json"])
def test_other_forms_of_altrios_give_the_same_network(form, tmp_path):
    text = re.sub("_meters(_per_second)?|_radians", "", ALTRIOS[0].read_text())
    links = yaml.safe_load(text)[1]
    for link in links[1:]:
        own = link.pop("speed_set")
        fast = {"speed_limits": [own["speed_limits"][0] | {"speed": 1}]}
        link["speed_sets"] = {"Passenger": fast, "Freight": own}
        if form == "listed":
            link["speed_sets"] = [x | {"train_type": k} for k, x in link["speed_sets"].items()]
    file = saved(tmp_path, (json.dumps if form == "json" else yaml.safe_dump)(links))
    assert on([ALTRIOS[1], file], "Mine", "Dock").lines == on(ALTRIOS, "Mine", "Dock").lines


def test_a_link_without_a_flip_is_one_way_and_locked_out_links_cross(tmp_path):
    links = [{"idx_curr": number, "length": 500 * bool(number)} for number in range(3)]
    links[1]["link_idxs_lockout"] = [2]
    scenario = on([saved(tmp_path, json.dumps(links))], at("L1"), at("L1", 400))
    assert scenario.network.tracks["L1"].way == 1
    assert scenario.network.crossings == ((("L1", 250), ("L2", 250)),)


def test_a_scenario_may_use_the_files_own_sections_and_offsets():
    closure = {"kind": "closure", "track": "D", "to_km": 1, "at_s": 0, "for_s": 9}
    spur = LINE | {"name": "spur", "tracks": [{"name": "spur", "start": at("D", 500)}]}
    lines = [{"file": RAILJSON}, spur]
    scenario = on(lines, "Port", at("spur"), events=[closure])
    assert [tuple(x) for x in path(scenario).ahead] == [("A..D", 5700, 5300), ("spur", 0, 50)]
    assert (scenario.events[0].from_m, scenario.events[0].to_m) == (4800, 5800)
    assert path(on([RAILJSON], "Évry", "Port", via="C")).ahead[1].track == "C track"
    message = refusal(on, [RAILJSON], at("B", 900), "Port")
    assert 'trains[0].from.at_m: 900 m is off the section "B", which is 800 m long' in message


def test_keys_beside_a_network_file_and_overrides_reach_its_lines():
    name = "Évry - Port"
    lines = [
        {"file": RAILJSON, "gauge_m": 1},
        {"name": name, "stations": [{"name": "New", "at_m": 900}]},
    ]
    settings = ("lines.*.adhesion=0.3", f"lines.{name}.tracks.C track.kmh=25")
    [line] = on(lines, "New", "Port", *settings).lines
    assert (line.gauge_m, line.adhesion, line.tracks[1].kmh, len(line.stations)) == (1, 0.3, 25, 4)
    assert on([RAILJSON], "Halt", "Port", *settings).lines[0].adhesion == 0.3
    assert on(ALTRIOS, "Halt", "Port", f"lines.file={RAILJSON}").lines[0].name == name


def test_one_of_several_lines_may_be_a_survey():
    survey = SAMPLES / "sections.csv"
    branch = {"file": survey, "tracks": [{"name": "b", "start": at("main", 100)}]}
    lines = [LINE | {"name": "main"}, branch]
    scenario = on(lines, at("main"), at("b"), "lines.1.speed_limits.0.kmh=7")
    assert (scenario.lines[1].name, scenario.lines[1].speed_limits[0].kmh) == ("sections", 7)
    assert scenario.lines[1].gradients == line_in(survey).gradients


def test_a_scenario_is_a_network_file_too_and_brings_its_crossings():
    file = SAMPLES.parents[1] / "scenario/every-network-key.yaml"
    own = [[at("east", 10), at("west", 10)]]
    scenario = on([file], "City", "Quarry", crossings=own)
    assert scenario.lines == load(file).lines
    assert scenario.crossings[1:] == load(file).crossings != scenario.crossings[:1]


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (RAILJSON, '"C", "endpoint"', '"X", "endpoint"',
         ':10: switches[0].ports.B2.track: no track section is called "X"'),
        (RAILJSON, '"C", "endpoint"', '"B", "endpoint"', "already at another port"),
        (RAILJSON, '"id": "C"', '"id": "B"',
         ':6: track_sections[2].id: two track sections are called "B"'),
        (RAILJSON, "point_switch", "point", 'Did you mean "point_switch"'),
        (RAILJSON, '"B2"', '"B3"', 'has no port "B2"'),
        (RAILJSON, '"position": 750', '"position": 850', 'signals[0].position: is off "B"'),
        (RAILJSON, "3.4.12", "1.0.0", "before version 2"),
        (ALTRIOS[0], "idx_next: 2", "idx_next: 22", "idx_next: there is no link 22"),
        (ALTRIOS[0], "idx_flip: 8", "idx_flip: 7", "must have this one as its flip"),
        (ALTRIOS[0], "offset_meters: 2010", "offset_meters: 1010", "elevs[2]: its offset must"),
        (ALTRIOS[1], "Dock,4", "Dock,44", "row 4: Link Index: "),
    ],
)  # fmt: skip
def test_a_fault_in_a_file_is_named_with_its_place(file, old, new, said, tmp_path):
    damaged = saved(tmp_path, file.read_text("utf-8").replace(old, new, 1))
    message = refusal(imported, [ALTRIOS[0], damaged] if file == ALTRIOS[1] else [damaged])
    assert message.startswith(str(damaged))
    assert said in message


def test_a_network_is_no_line():
    assert "name it as lines: {file: ...}" in refusal(line_in, ALTRIOS[0])


def test_networks_past_the_limits_are_refused(tmp_path):
    sections = [{"id": "a", "length": 1}] * (limits.TRACKS + 1)
    assert "limit of 20,000" in refusal(imported, infra(tmp_path, track_sections=sections))
    ports = {f"p{n}": f"t{n}:END" for n in range(limits.SWITCH_PORTS + 1)}
    assert "limit of 16" in refusal(imported, infra(tmp_path, switch("link", **ports)))
    links = "- idx_curr: 1\n" * (2 * limits.TRACKS + 2)
    assert "limit of 40,000 links" in refusal(imported, [saved(tmp_path, links)])


def test_an_import_loads_as_it_is_and_replaces_only_an_untouched_import(tmp_path, capsys):
    out = tmp_path / "new/net.yaml"
    command = ["import", *map(str, ALTRIOS), "--out", str(out)]
    assert main(command) == main(command) == 0
    assert "1 line, 2 tracks of 11.0 km in all, 2 stations" in capsys.readouterr().out
    assert load(out).lines == on(ALTRIOS, "Mine", "Dock").lines
    assert path(load(out)).length_m == 7000
    for text in (out.read_text().replace("sample", "mine"), "notes of my own"):
        out.write_text(text)
        assert main(command) == 2
        assert out.read_text() == text


def test_every_public_railjson_file_is_imported_whole(public):
    files = sorted(public.glob("osrd/*.json"))
    assert files
    for file in files:
        tracks = imported([file])[1].network.tracks.values()
        sections = json.loads(file.read_text())["track_sections"]
        assert sum(x.to_m - x.from_m for x in tracks) == sum(x["length"] for x in sections)


def test_taconite_keeps_its_track_switches_and_heights(public):
    files = [public / "altrios" / x for x in ("Taconite-NoBalloon.yaml", "default_locations.csv")]
    scenario = on(files, "Hibbing", at("L4", 4000))
    network = scenario.network
    assert sum(x.to_m - x.from_m for x in network.tracks.values()) == pytest.approx(584_943, abs=1)
    assert len(network.switches) == 191
    assert path(scenario).length_m == pytest.approx(158_000, rel=0.01)
    # From the file's heights at the ends of links 148 and 4.
    assert rise_m(scenario) == pytest.approx(-302.66, abs=1)


def test_where_slopes_overlap_the_later_holds_as_in_osrd(cases, tmp_path):
    file = cases / "files/overlapping-slopes.json"
    (line,) = imported([file]).scenario.lines
    assert steps(line.gradients)[:3] == [(0, 0.5), (1000, 1.0), (2000, 0.5)]
    data = json.loads(file.read_text())
    first = data["track_sections"][0]
    first["slopes"][1] |= {"begin": 2000, "end": 1000}
    first["curves"].append({"begin": 100, "end": 200, "radius": 300})
    (line,) = imported([saved(tmp_path, json.dumps(data))]).scenario.lines
    assert steps(line.gradients)[1] == (1000, -1.0)
    assert steps(line.curves)[:3] == [(0, 800), (100, 300), (200, 800)]

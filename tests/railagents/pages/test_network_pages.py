"""The schematic of any network, and the pages of a junction and of a delayed timetable."""

import json
import shutil
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import expect

import railagents
from railagents.cli import main
from railagents.pages.railway import describe_network
from railagents.pages.report import write_report
from railagents.results.display import Display
from tests.railagents.pages.railways import OVERLAPPING, PIXELS_OF, rows_of
from tests.railway import line, scenario, train
from tests.random_networks import random_network

BLUE, VERMILION, OVER_3_MIN = [0, 114, 178], [213, 94, 0], [213, 94, 0]


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    return railagents.run("junction", tmp_path_factory.mktemp("junction"), transport="memory")


def drawn_at(network, track, at_m):
    points = next(np.array(x["points"]) for x in network["tracks"] if x["name"] == track)
    return tuple(round(float(np.interp(at_m, points[:, 0], points[:, n])), 2) for n in (1, 2))


def assert_true_to(source):
    """What is one place is drawn as one or has a number, and no two tracks lie on each other."""
    network = describe_network(source, Display())
    tied = {point for tie in network["ties"] for point in tie}
    for points in (*source.network.nodes, *source.network.crossings):
        places = {drawn_at(network, *point) for point in points}
        assert len(places) == 1 or places == {drawn_at(network, *x) for x in tied & set(points)}
    level = []
    for track in network["tracks"]:
        at_m, x, lane, _ = np.array(track["points"]).T
        assert (np.diff(at_m) > 0).all() and abs(np.sign(np.diff(x)).sum()) == len(x) - 1
        flat = np.flatnonzero(np.diff(lane) == 0)
        level += [(lane[n], *sorted(x[n : n + 2])) for n in flat]
    for one, other in combinations(level, 2):
        assert one[0] != other[0] or one[2] <= other[1] or other[2] <= one[1]
    return network


@pytest.mark.parametrize("seed", range(25))
def test_the_schematic_is_true_to_a_random_network(seed):
    assert_true_to(railagents.load(random_network(seed)))


def test_a_branch_crosses_the_other_main_line_at_its_diamond():
    network = assert_true_to(railagents.load("junction"))
    east, west, out = (drawn_at(network, name, 4000)[1] for name in ("east", "west", "out"))
    assert east < west < out and network["ties"] == []


@pytest.mark.parametrize("width", [400, 1400])
def test_a_junction_shows_its_routes_and_a_graph_along_each_way(junction, visit, width):
    page = visit(junction.folder / "report.html", width)
    page.get_by_label("Time", exact=True).fill("500")
    assert page.locator(".line .switch").count() >= 2 <= page.locator(".line .diamond").count()
    assert page.locator(".line .authority").count() >= 4
    expect(page.locator(".panel[data-train=to-airport]")).to_contain_text("Positionout, km 2.")
    assert page.locator(".line text:visible").evaluate_all(OVERLAPPING) == []
    assert page.evaluate("document.documentElement.scrollWidth") == width
    canvas, along = (
        page.locator("#time-distance canvas"),
        page.get_by_role("combobox", name="Along"),
    )
    along.select_option("line branch")
    assert canvas.evaluate(PIXELS_OF, BLUE) > 100 > canvas.evaluate(PIXELS_OF, VERMILION)
    along.select_option("City – Airport")
    assert canvas.evaluate(PIXELS_OF, VERMILION) > 100
    page.get_by_role("combobox", name="Direction").select_option("to Airport")
    assert canvas.evaluate(PIXELS_OF, VERMILION) == 0
    before = canvas.screenshot()
    page.get_by_label("Blocking times").check()
    assert canvas.screenshot() != before


@pytest.mark.trial
def test_a_late_train_stands_out_and_heads_its_table(visit, tmp_path):
    stations = [{"name": name, "at_m": 1500 * n} for n, name in enumerate("ABC")]
    calls, repeat = [{"station": "B", "depart_s": "7:02:30"}], {"every_s": 600, "count": 16}
    trains = train("up", "emu", depart_s="7:00", arrive_by_s="7:05", calls=calls, repeat=repeat)
    delay = {"kind": "delay", "train": "up-12", "station": "B", "for_s": 270}
    source = scenario(line(3000, stations=stations), trains, events=[delay])
    page = visit(railagents.run(source, tmp_path, transport="memory").folder / "report.html")
    expect(page.locator(".cause")).to_contain_text(
        "up-12 was held at B for 4 min 30 s from 8:52:30"
    )
    ticks = "all => all.map(x => getComputedStyle(x, '::before').content)"
    assert page.locator(".banner").evaluate_all(ticks) == ["none", "none"]
    canvas = page.locator("#time-distance canvas")
    assert canvas.evaluate(PIXELS_OF, OVER_3_MIN) > 200
    page.get_by_role("combobox", name="Hours").select_option("7:00 – 8:00")
    assert canvas.evaluate(PIXELS_OF, OVER_3_MIN) == 0
    assert [row[0] for row in rows_of(page, "#results")[:2]] == ["up-12", "up-1"]
    page.locator("#results").get_by_role("button", name="Departs").click()
    assert [row[0] for row in rows_of(page, "#results")] == [f"up-{n}" for n in range(1, 11)]
    page.get_by_role("button", name="Show all 16").click()
    assert len(rows_of(page, "#results")) == 16


def test_networks_are_compared_and_not_exported(junction, tmp_path, capsys):
    folder = str(junction.folder)
    assert main(["compare", folder, folder, "--out", str(tmp_path)]) == 0
    assert main(["export", folder, "--out", str(tmp_path / "trace.xml")]) == 2
    assert "holds one line" in capsys.readouterr().err
    assert not (tmp_path / "trace.xml").exists()


def test_a_summary_that_has_lost_a_path_is_refused(junction, tmp_path):
    folder = shutil.copytree(junction.folder, tmp_path / "run")
    summary = json.loads((folder / "summary.json").read_text())
    del summary["trains"][0]["path"]
    (folder / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(railagents.InputError, match=r'has no path .* for "to-airport"'):
        write_report(folder)


def test_a_stored_run_is_drawn(visit, tmp_path, request):
    stored = request.config.rootpath / "tests" / "stored" / "format-1"
    page = visit(write_report(shutil.copytree(stored, tmp_path / "run")))
    assert page.locator("#time-distance canvas").evaluate(PIXELS_OF, BLUE) > 500
    expect(page.locator(".line .train")).to_have_count(2)

import pytest

import railagents
from railagents.cli import main
from tests.maps import UNIT, town

NAMES = "West", "</text><img src=x onerror=alert(1)>", "East"


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    made = town(NAMES)
    # A limit of its own puts the second track on another line.
    made.ways[1]["tags"]["maxspeed"] = "120"
    # The moves of a single slip are tracks that begin and end at one point.
    made.track((2900, -11), (3000, 0), (3100, 2))
    made.node((3000, 0), railway="switch", railway__switch="single_slip")
    trains = [
        {"name": name, "consist": "unit", "from": origin, "to": destination}
        for name, origin, destination in (("out", "West", "East"), ("back", "East", "West"))
    ]
    lines = {"file": str(made.save(tmp_path_factory.mktemp("map")))}
    return {"lines": lines, "consists": {"unit": UNIT}, "trains": trains}


def head_px(page, name):
    return page.locator(f'.map [data-train="{name}"] .head').bounding_box()["x"]


def test_the_report_has_a_map_on_which_trains_move(scenario, tmp_path, visit):
    railagents.run(scenario, tmp_path, transport="memory")
    page = visit(tmp_path / "report.html")
    assert sorted(page.locator(".map text.place").all_text_contents()) == sorted(
        [*NAMES[::2], page.locator(".map text.place", has_text="</text><img").text_content()]
    )
    assert "NaN" not in page.locator(".map").inner_html()
    assert page.locator("img").count() == 0
    assert "© OpenStreetMap contributors" in page.locator(".map").inner_text()
    places = []
    for time_s in ("20", "150"):
        page.get_by_label("Time", exact=True).fill(time_s)
        places.append((head_px(page, "out"), head_px(page, "back")))
    assert places[0][0] < places[1][0] and places[0][1] > places[1][1]
    on_the_graph = """async () => {
      const [{ Railway }, { routesOf }] = [await import("railway.js"), await import("routes.js")];
      const railway = await Railway.ofRun(JSON.parse(document.getElementById("data").textContent));
      return railway.trains.map((train) => routesOf(railway)[0].y(train, 1000));
    }"""
    assert page.evaluate(on_the_graph) == pytest.approx([1, 4.4], abs=0.02)


def test_show_zooms_to_a_station_and_names_the_track_pointed_at(scenario, tmp_path, visit):
    assert main(["show", scenario["lines"]["file"], "--out", str(tmp_path / "show.html")]) == 0
    page = visit(tmp_path / "show.html", width=400)
    assert page.locator(".map .platform").count() == 0
    page.locator("#map select").select_option("East")
    page.wait_for_selector(".map .platform", state="attached")
    assert page.locator(".map text.place").all_text_contents() == ["East"]
    page.locator(".map svg").hover()
    assert "at 5,700 m of the line 100" in page.locator("#map .readout").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


@pytest.mark.trial
def test_the_live_page_has_the_map(scenario, live, visit):
    page = visit(live(scenario, "--transport", "memory", "--speed", "5").url)
    page.wait_for_selector('.map [data-train="out"]', state="attached")
    assert page.locator(".map [data-train]").count() == 2

"""Conflicts, paths, platforms, aspects and level crossings, in a browser."""

import pytest
from playwright.sync_api import expect

import railagents
from tests.railway import line, scenario, train

# How many pixels of a plot have the colour of a conflict, also where that is seen through.
RED = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, n) => n % 4 === 0 && red > 150 && data[n + 1] < 50).length;
}"""
STATIONS = [{"name": "A", "at_m": 200}, {"name": "<B>", "from_m": 4900, "to_m": 5100}]


def following(depart_s, **keys):
    first = train("a", "emu", stops=["<B>"], dwell_s=200)
    second = train("b", "emu", depart_s=depart_s, arrive_by_s=1500)
    signalling = {"mode": "lineside", "aspects": 4, "block_m": 1000}
    return scenario(line(stations=STATIONS, **keys), first, second, signalling=signalling)


def red(page, section):
    return page.locator(f"#{section} canvas").evaluate(RED)


@pytest.mark.trial
def test_a_conflict_is_red_in_the_graph_and_at_its_platform_and_can_be_zoomed_to(visit, tmp_path):
    railagents.conflicts(following(300), tmp_path / "tight")
    page = visit(tmp_path / "tight/report.html")
    expect(page.locator(".banner.bad")).to_contain_text("1 conflict")
    before = red(page, "time-distance")
    page.get_by_role("button", name="Show 1").click()
    assert 100 < before != red(page, "time-distance") > 100
    page.get_by_label("Station").select_option("<B>")
    assert red(page, "platforms") > 100
    railagents.conflicts(following(700), tmp_path / "free")
    page = visit(tmp_path / "free/report.html")
    expect(page.locator(".banner.good")).to_contain_text("no conflict")
    assert red(page, "time-distance") < 20 > red(page, "platforms")


@pytest.mark.trial
def test_paths_are_listed_or_else_what_is_in_the_way(visit, tmp_path):
    railagents.study_path(following(0), tmp_path, train="b", from_s=0, until_s=900)
    page = visit(tmp_path / "report.html")
    page.get_by_role("button", name="Show path 1").click()
    railagents.study_path(following(0), tmp_path, train="b", from_s=0, until_s=60)
    expect(visit(tmp_path / "report.html").locator("#in-the-way td").nth(2)).to_have_text("a")


def test_a_report_has_the_stand_at_a_red_signal_the_aspects_and_the_closed_road(visit, tmp_path):
    road = {"level_crossings": [{"name": "High Street", "at_m": 8500}]}
    source = following(130, tracks=[{"name": "down", "way": "ascending"}], **road)
    run = railagents.run(source, tmp_path, transport="memory")
    assert run.summary["trains"][1]["delay_s"] == 0
    page = visit(tmp_path / "report.html")
    expect(page.locator(".banner.late")).to_contain_text("1 train stood at a red signal")
    expect(page.locator(".figures").first).not_to_contain_text("Messages")
    assert red(page, "time-distance") > 100
    expect(page.locator("#level-crossings td").first).to_have_text("High Street")

    def aspects_at(time_s):
        page.get_by_label("Time", exact=True).fill(str(time_s))
        titles = page.locator(".line .signal title").all_text_contents()
        return [title.rpartition(": ")[2] for title in titles]

    # The first train is in the block beyond the signal at 2 km.
    assert aspects_at(140)[:3] == ["caution", "danger", "clear"]
    # The second one waits behind it at 4 km, and is the cause of the aspects further back.
    assert aspects_at(480)[:4] == ["preliminary", "caution", "danger", "danger"]
    closure = run.summary["level_crossings"][0]["times"][0]
    aspects_at(round(closure["closed_s"]) + 1)
    expect(page.locator(".line .road.closed")).to_have_count(1)

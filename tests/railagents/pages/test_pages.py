"""The pages that are files, in Chromium with the network off."""

import json
import shutil

import pytest
from playwright.sync_api import expect

import railagents
from agents.transports.hosting import TransportError
from railagents.cli import main
from railagents.pages import report
from railagents.pages.conversation import packed_conversation
from railagents.pages.report import write_report
from railagents.results.run_folder import write_summary
from railagents.running.simulation import complete, conduct
from railagents.scenario.examples import examples
from tests.railagents.pages.railways import ODD_NAME, OVERLAPPING, PIXELS_OF, crossing, rows_of
from tests.railway import at, figures, freight, line, scenario, train

BLUE, VERMILION = [0, 114, 178], [213, 94, 0]


def middle_px(mark):
    return float(mark.get_attribute("d")[1:].split(",")[0])


def open_conversation(page):
    page.locator("#conversation").scroll_into_view_if_needed()
    expect(page.locator(".message").first).to_be_visible()
    return page.locator("#conversation")


@pytest.fixture
def page(crossed, visit):
    return visit(crossed.folder / "report.html")


def test_the_report_opens_with_the_answer(crossed, page):
    answer = page.locator("section").first
    expect(answer).to_contain_text("All 2 trains arrived")
    expect(answer).to_contain_text("Audit: clean")
    expect(answer).to_contain_text(f"Fuel{crossed.summary['fuel_l']:.1f} l")
    west = figures(crossed, "west")
    name, _, arrives, fuel, stops, *_ = rows_of(page, "#results")[1]
    assert (name, fuel, stops) == ("west", f"{west['fuel_l']:.1f}", str(west["unplanned_stops"]))
    assert arrives.endswith(f" {west['arrive_s']:,.0f} s")
    assert [row[0] for row in rows_of(page, "#stations .scrolls:last-child")] == [
        "Once",
        "Morón <i>",
    ]


def test_the_diagram_draws_each_train_and_zooms(page):
    canvas = page.locator("#time-distance canvas")
    before = [canvas.evaluate(PIXELS_OF, colour) for colour in (BLUE, VERMILION)]
    assert min(before) > 1000
    area = page.locator("#time-distance .u-over")
    corner = {"source_position": {"x": 5, "y": 300}, "target_position": {"x": 200, "y": 420}}
    area.drag_to(area, **corner, steps=3)
    assert canvas.evaluate(PIXELS_OF, VERMILION) == 0
    area.dblclick()
    assert [canvas.evaluate(PIXELS_OF, colour) for colour in (BLUE, VERMILION)] == before


def test_each_train_has_its_plots_against_position_and_time(page):
    page.get_by_role("combobox", name="Train").select_option("west")
    page.get_by_role("combobox", name="Against").select_option("time")
    for what in ("Speed (km/h)", "Notch", "Height (m)", "Fuel (l)"):
        expect(page.get_by_role("img", name=f"{what} of west")).to_be_visible()
    speed = page.locator("#trains canvas").first
    assert speed.evaluate(PIXELS_OF, BLUE) > 1000 < speed.evaluate(PIXELS_OF, VERMILION)


def test_the_slider_moves_the_trains_and_fills_their_panels(crossed, page):
    switches_px = [middle_px(each) for each in page.locator(".line .switch").all()]
    for time_s, zone in ((100, "zone-2"), (350, "zone-1")):
        page.get_by_label("Time", exact=True).fill(str(time_s))
        head_px = middle_px(page.locator(".line [data-train=west] .head"))
        head_m = at(crossed, "west", time_s)
        assert [x < head_px for x in switches_px] == [m < head_m for m in (2500, 3500)]
        panel = page.locator(".panel[data-train=west]")
        expect(panel).to_contain_text(f"{at(crossed, 'west', time_s, 'speed_kmh'):.1f} km/h")
        expect(panel).to_contain_text(zone)
    page.get_by_label("Time", exact=True).fill("0")
    expect(panel).to_contain_text("not yet due")
    page.get_by_role("button", name="Play").click()
    expect(panel).not_to_contain_text("not yet due")


@pytest.mark.trial
def test_the_conversation_is_filtered_by_agent_conversation_and_time(crossed, page):
    log = (crossed.folder / "messages.jsonl").read_text(encoding="utf-8").splitlines()
    messages, sniffer = list(map(json.loads, log)), open_conversation(page)
    for choose, keeps in (
        (
            lambda: sniffer.get_by_role("combobox", name="Agent").select_option("west"),
            lambda message: "west" in (message["sender"], message["receiver"]),
        ),
        (
            lambda: sniffer.get_by_role("combobox", name="Conversation").fill("west-trip"),
            lambda message: message["conversation_id"] == "west-trip",
        ),
        (lambda: sniffer.get_by_label("From").fill("0:02"), lambda x: x["time_s"] >= 120),
        (lambda: sniffer.get_by_label("To", exact=True).fill("400"), lambda x: x["time_s"] <= 400),
    ):
        choose()
        before, messages = len(messages), list(filter(keeps, messages))
        assert 1 < len(messages) < before
        expect(sniffer.get_by_role("status")).to_contain_text(f"of {len(messages)} messages")
    sniffer.locator(".message").first.click()
    assert json.loads(sniffer.locator("pre").inner_text()) == messages[0]["content"]


@pytest.mark.trial
def test_a_cut_conversation_says_so_and_opens_the_whole_log(crossed, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "packed_conversation", lambda log: packed_conversation(log, 1500))
    page = visit(write_report(shutil.copytree(crossed.folder, tmp_path / "run")))
    sniffer = open_conversation(page)
    expect(sniffer).to_contain_text("left out")
    sniffer.locator("input[type=file]").set_input_files(crossed.folder / "messages.jsonl")
    expect(sniffer).to_contain_text(f"of {crossed.summary['messages']} messages")


def test_a_name_that_looks_like_markup_stays_text(page):
    open_conversation(page)
    assert page.title() == "crossing <!-- · railagents"
    for place in ("#results", "#meets", "#stations", "#trains", ".line", ".panels", ".agents"):
        expect(page.locator(place).first).to_contain_text(ODD_NAME)
    expect(page.locator("b:not([class]), i:not([class])")).to_have_count(0)


@pytest.mark.trial
@pytest.mark.parametrize("width", [400, 1400])
def test_labels_do_not_overlap_and_the_page_fits(width, visit, tmp_path):
    run = railagents.run(examples()["sarmiento"], tmp_path, transport="memory")
    page = visit(run.folder / "report.html", width)
    open_conversation(page)
    for station in run.scenario.line.stations:
        expect(page.locator(".line")).to_contain_text(station.name)
    assert (
        page.locator(".line text:visible, .close-up text:visible").evaluate_all(OVERLAPPING) == []
    )
    assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.trial
def test_a_failed_run_says_why_and_shows_how_far_it_got(visit, tmp_path):
    climb = line(6000, gradients={0: 0, 2000: 4})
    trains = train("heavy", "heavy"), train("later", depart_s=9000)
    source = scenario(climb, *trains, consists={"heavy": freight(wagons=40)})
    run = railagents.run(source, tmp_path, transport="memory")
    page = visit(run.folder / "report.html")
    expect(page.locator(".banner.bad")).to_contain_text(run.summary["error"])
    assert [row[1] for row in rows_of(page, "#results")] == ["en-route", "waiting"]
    assert page.locator("#time-distance canvas").evaluate(PIXELS_OF, BLUE) > 500


def test_a_run_in_which_no_train_moved_still_has_a_report(visit, tmp_path):
    async def host(*_):
        raise TransportError("the server never came up")

    complete(conduct(railagents.load(crossing()), tmp_path, host))
    page = visit(tmp_path / "report.html")
    expect(page.locator(".banner")).to_have_text(
        "Failed: the server never came up. 0 of 2 trains arrived."
    )


def test_a_violation_is_part_of_the_answer(crossed, visit, tmp_path):
    folder = shutil.copytree(crossed.folder, tmp_path / "run")
    violation = {"time_s": 61, "kind": "overspeed", "text": "west ran at 70 km/h"}
    write_summary(folder, crossed.summary | {"violations": [violation]})
    page = visit(write_report(folder))
    expect(page.locator(".banner.bad")).to_have_text("Audit: 1 violation.")
    assert rows_of(page, "#answer")[0] == ["0:01:01 61 s", "overspeed", "west ran at 70 km/h"]


def test_a_comparison_sets_the_diagrams_side_by_side(crossed, visit, tmp_path):
    folder = str(crossed.folder)
    assert main(["compare", folder, folder, "--out", str(tmp_path)]) == 0
    page = visit(tmp_path / "compare.html")
    left, right = page.locator("canvas").all()
    assert left.bounding_box()["y"] == right.bounding_box()["y"]
    assert left.evaluate(PIXELS_OF, BLUE) == right.evaluate(PIXELS_OF, BLUE) > 500
    assert ["Fuel (l)", *[f"{crossed.summary['fuel_l']:.1f}"] * 2] in rows_of(page, "#answer")

import csv

import pytest
from playwright.sync_api import expect

import railagents
from railagents.cli import main
from tests.railagents.pages.railways import ODD_NAME
from tests.railway import line


def plan(wagons, out, **rules):
    railagents.plan_yard(wagons, out=out, transport="memory", **rules)
    return out / "report.html"


def test_the_yard_steps_through_its_plan_until_every_train_is_in_order(cases, visit, tmp_path):
    page = visit(plan(cases / "yard/example.csv", tmp_path), width=400)
    expect(page.locator(".banner")).to_contain_text("Sorted in 4 steps. Proved optimal")
    for _ in range(4):
        expect(page.locator(".wagon")).to_have_count(17)
        page.get_by_role("button", name="Next").click()
    expect(page.get_by_role("button", name="Next")).to_be_disabled()
    trains = page.locator(".yard-track:has(.wagon)").all()
    assert [train.locator("strong").inner_text()[:5] for train in trains] == ["Train"] * 2
    for train in trains:
        groups = list(map(int, train.locator(".wagon b").all_inner_texts()))
        assert groups == sorted(groups)
    liveries = page.locator(".wagon").evaluate_all("all => all.map(x => x.getAttribute('style'))")
    assert len(set(liveries)) == 2
    assert page.evaluate("document.documentElement.scrollWidth") == 400


@pytest.mark.trial
def test_the_printed_work_list_sends_each_wagon_over_its_tracks(cases, visit, tmp_path):
    page = visit(plan(cases / "yard/example.csv", tmp_path))
    page.emulate_media(media="print")
    expect(page.locator("#steps")).to_be_hidden()
    sent = {}
    for cut in page.locator("#work-list tbody tr").all_inner_texts():
        *_, to, _, wagons = cut.split("\t")
        for wagon in wagons.split(", "):
            sent.setdefault(wagon, []).append(to)
    with (tmp_path / "plan.csv").open() as file:
        assert sent == {
            row["wagon"]: [*(f"track {n}" for n in row["tracks"].split()), f"train {row['train']}"]
            for row in csv.DictReader(file)
        }


def test_names_in_a_yard_stay_text(visit, tmp_path):
    with (wagons := tmp_path / "wagons.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("wagon", "train", "group"), ("<i>w", ODD_NAME, 1)])
    page = visit(plan(wagons, tmp_path / "run"))
    expect(page.locator(".wagon")).to_contain_text(ODD_NAME)
    expect(page.locator("#work-list tbody tr").last).to_contain_text(f"train {ODD_NAME}1<i>w")


def test_a_yard_with_no_plan_says_why(cases, visit, tmp_path):
    page = visit(plan(cases / "yard/example.csv", tmp_path, tracks=4, capacity=5))
    reason = railagents.read_run(tmp_path).summary["error"]
    expect(page.locator(".banner.bad")).to_contain_text(reason, ignore_case=True)


def test_yard_plans_are_compared_with_each_other_and_not_with_a_line(
    cases, crossed, visit, tmp_path
):
    runs = [
        str(plan(cases / "yard/example.csv", tmp_path / method, method=method).parent)
        for method in ("gcd", "best")
    ]
    assert main(["compare", *runs, "--out", str(tmp_path)]) == 0
    expect(visit(tmp_path / "compare.html").locator("table")).to_contain_text("2723 (-14.8 %)")
    assert main(["compare", runs[0], str(crossed.folder), "--out", str(tmp_path)]) == 2


def test_a_drive_shows_its_plots_its_advice_and_the_cost_of_time(visit, tmp_path):
    run = railagents.drive(line(2000), "short", curve=True, out=tmp_path)
    page = visit(tmp_path / "report.html")
    for plot in ("Speed (km/h)", "Notch", "Height (m)", "Fuel against running time"):
        expect(page.get_by_role("img", name=plot)).to_be_visible()
    expect(page.locator("#answer")).to_contain_text("Of it slack")
    expect(page.locator("#answer")).not_to_contain_text("late")
    actions = page.locator("#advice td:nth-child(3)")
    expect(actions).to_have_text([row["action"] for row in run.summary["advice"]])


@pytest.mark.trial
def test_a_drive_is_shown_on_the_survey_s_chainage_and_in_us_units(visit, tmp_path):
    chainage = {"start_km": 212.5, "descending": True, "notation": "km+m"}
    line = {"length_m": 3000, "speed_limits": [{"from_m": 0, "mph": 30}], "chainage": chainage}
    drive = railagents.drive(line, "short", driver="fastest", units="us", out=tmp_path)
    assert drive.summary["advice"][0]["chainage"] == "km 212+500"
    text = visit(tmp_path / "report.html").inner_text("main")
    assert "From km 212+500 to 209+500" in text
    assert f"{drive.summary['fuel_l'] / 3.785411784:.1f} gal" in text
    assert "Speed (mph)" in text and "→ 30" in text and "km/h" not in text

from playwright.sync_api import expect

import railagents
from tests.railway import line, scenario, train


def test_the_report_plots_charge_and_the_power_of_each_stretch(visit, tmp_path):
    name = "<b>Town</b>"
    changes = {"line.supply.0.name": name, "energy": {"currency": "EUR", "price_per_kwh": 0.2}}
    run = railagents.run(railagents.load("branch", changes), tmp_path, transport="memory")
    page, [supply] = visit(tmp_path / "report.html"), run.summary["supply"]
    expect(page.locator("#answer")).to_contain_text(f"Cost{run.summary['cost']:.2f} EUR")
    expect(page.locator("#energy")).to_contain_text(f"{supply['peak_kw']:,.0f}")
    expect(page.get_by_role("img", name=f"Power of {name}")).to_be_visible()
    expect(page.get_by_role("img", name="Charge (%) of out")).to_be_visible()


def test_the_report_shows_no_zero_for_energy_that_is_not_counted(visit, tmp_path):
    source = scenario(line(2000), train("a", "emu"), train("b"))
    railagents.run(source, tmp_path, transport="memory")
    rows = visit(tmp_path / "report.html").locator("#results tbody tr")
    expect(rows.first).to_contain_text("not counted")
    expect(rows.last).not_to_contain_text("not counted")

"""Fuel, energy, cost and CO2 in the results."""

import json

import pytest
import yaml

import railagents
from railagents.cli import main
from tests.railagents.traction.stock import alone, unit
from tests.railway import figures, freight, line, scenario, sound, train


def test_a_diesel_burns_fuel_for_its_auxiliaries():
    plain, heated = (figures(alone(line(3000), freight(auxiliary_kw=x)), "t") for x in (0, 200))
    assert heated["auxiliary_kwh"] == pytest.approx(200 * heated["arrive_s"] / 3600, abs=0.1)
    litres_kwh = (heated["fuel_l"] - plain["fuel_l"]) / heated["auxiliary_kwh"]
    assert litres_kwh == pytest.approx(0.3, abs=0.02)


def test_cost_and_co2_come_only_from_the_user_s_figures():
    consist = unit(sources=["wire", "battery", "diesel"], battery_kwh=5, charging_kw=0)
    track = line(supply=[{"to_m": 2000}])
    assert alone(track, consist).summary["cost"] is None
    summary = alone(
        track, consist, "energy={price_per_l: 1.5, price_per_kwh: 0.2, co2_kg_per_l: 2.7}"
    ).summary
    kwh = summary["energy_kwh"] + summary["battery_kwh"]
    assert summary["cost"] == pytest.approx(1.5 * summary["fuel_l"] + 0.2 * kwh, abs=1e-3)
    assert summary["fuel_l"] > 0 and summary["co2_kg"] is None
    assert "since energy has no co2_kg_per_kwh" in summary["notes"][-1]


def test_energy_that_is_not_counted_says_so(tmp_path, capsys):
    def printed(*trains):
        (file := tmp_path / "s.yaml").write_text(yaml.safe_dump(scenario(line(2000), *trains)))
        out = tmp_path / trains[-1]["name"]
        assert main(["run", str(file), "--transport", "memory", "--out", str(out)]) == 0
        return capsys.readouterr().out

    assert "Energy: not counted." in printed(train("a", "emu"))
    mixed = printed(train("a", "emu"), train("b"))
    assert "not counted" in next(row for row in mixed.splitlines() if row.startswith("a "))
    assert "the totals leave out 1 train" in mixed
    assert railagents.read_run(tmp_path / "a").summary["trains"][0]["traction_kwh"] is None
    main(["compare", str(tmp_path / "b"), str(tmp_path / "a"), "--out", str(tmp_path / "c.html")])
    assert "not counted" in capsys.readouterr().out


def test_a_tabulated_train_is_counted_once_it_has_sources():
    effort = [{"kmh": 0, "kn": 90}, {"kmh": 100, "kn": 15}]
    table = {"mass_t": 80, "brake_ms2": 0.4, "effort": effort}
    plain, wired = (
        alone(line(3000), {"tabulated": table | keys}).summary
        for keys in ({}, {"sources": ["wire"], "efficiency_percent": 80})
    )
    assert wired["finish_s"] == plain["finish_s"]
    assert wired["energy_kwh"] == pytest.approx(plain["wheel_kwh"] / 0.8, abs=1e-3)


def test_the_totals_balance_beside_a_train_that_is_not_counted():
    point = {"kinematic": {"length_m": 50, "accel_ms2": 1, "brake_ms2": 1}, "auxiliary_kw": 100}
    trains = train("a", "c"), train("b", "point")
    source = scenario(line(1000), *trains, consists={"c": unit(), "point": point})
    run = sound(source, "energy.price_per_kwh=0.2").summary
    used_kwh = run["traction_kwh"] + run["auxiliary_kwh"] - run["regenerated_kwh"]
    assert run["energy_kwh"] == pytest.approx(used_kwh, abs=1e-3)
    assert run["cost"] is None and "the run has no cost, since" in run["notes"][-1]


def test_a_train_that_gives_back_all_it_drew_has_no_negative_zero():
    effort = [{"kmh": 0, "kn": 90}, {"kmh": 100, "kn": 15}]
    table = {"mass_t": 80, "brake_ms2": 0.4, "effort": effort, "regenerative_kn": 50}
    run = alone(line(7500), {"tabulated": table | {"sources": "wire"}}, max_kmh=72)
    assert str(figures(run, "t")["energy_kwh"]) == "0.0"


def test_a_comparison_adds_up_the_sources_where_they_differ(tmp_path, capsys):
    def compared(*names):
        folders = [str(tmp_path / name) for name in names]
        assert main(["compare", *folders, "--out", str(tmp_path / "c.html")]) == 0
        return [row for row in capsys.readouterr().out.splitlines() if "All energy" in row]

    def run(name):
        source = scenario(line(2000), train("t", "c"), consists={"c": unit(sources=name)})
        return railagents.run(source, tmp_path / name, transport="memory").summary

    wire, diesel = run("wire"), run("diesel")
    more = f"(+{100 * (10 * diesel['fuel_l'] / wire['energy_kwh'] - 1):,.1f} %)"
    assert compared("wire", "wire") == []
    assert more in compared("wire", "diesel")[0]
    del diesel["total_kwh"]
    (tmp_path / "diesel/summary.json").write_text(json.dumps(diesel))
    assert more in compared("wire", "diesel")[0]

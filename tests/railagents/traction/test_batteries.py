"""A battery's charge: how it falls and rises, is handed on, and runs out."""

import numpy as np
import pytest

import railagents
from tests.railagents.traction.stock import unit
from tests.railway import between, figures, line, play, same_trajectories, scenario, sound, train

KWH = "consists.unit.electric.battery_kwh"


@pytest.fixture(scope="module")
def branch(case, tmp_path_factory):
    return railagents.run(
        case("battery-branch"), tmp_path_factory.mktemp("run"), transport="memory"
    )


def test_a_battery_unit_climbs_on_its_battery_and_charges_on_the_way_back(branch):
    charge, wire = (
        between(branch, "up", 10_000, 50_000, x) for x in ("charge_percent", "energy_kwh")
    )
    assert 5 * (charge[0] - charge[-1]) == pytest.approx(160, rel=0.03)
    assert np.ptp(wire) == 0
    for from_m, to_m in ((21_000, 39_000), (0, 9000)):
        charge = between(branch, "down", from_m, to_m, "charge_percent")
        assert charge[-1] > charge[0] + 2


def test_a_formed_train_keeps_its_former_s_charge(branch):
    up, down = branch.trajectories.values()
    assert down.charge_percent[0] == up.charge_percent[-1] < 70


@pytest.mark.trial
def test_the_charge_is_handed_over_alike_through_a_server(branch, case):
    assert same_trajectories(branch, railagents.run(case("battery-branch")))


def test_the_charge_is_kept_in_the_run_folder(branch):
    assert same_trajectories(branch, stored := railagents.read_run(branch.folder))
    assert stored.scenario == branch.scenario


def test_a_train_without_a_battery_has_no_charge_beside_one_that_has(tmp_path):
    consists = {"c": unit(sources=["battery"], battery_kwh=100)}
    source = scenario(line(2000), train("a", "c"), train("b", "emu"), consists=consists)
    run = railagents.run(source, tmp_path, transport="memory")
    file = tmp_path / "trajectories.csv"
    for _ in range(2):
        assert same_trajectories(run, stored := railagents.read_run(tmp_path))
        assert stored.trajectories["b"].charge_percent is None
        file.write_text(file.read_text().replace(",", ";"))


def test_a_train_that_runs_flat_says_where_and_what_it_lacked(case):
    error = play(case("battery-branch"), f"{KWH}=100").summary["error"]
    assert 'ran out of charge on track "main" at 305' in error
    assert "lacks about 76 kWh for the 19.5 km to the end of its trip" in error
    enough = play(case("battery-branch"), f"{KWH}={100 + 77 / 0.95}")
    assert figures(enough, "up")["lowest_charge_percent"] == pytest.approx(5.5, abs=0.5)


def test_eco_runs_late_rather_than_flat(case):
    changes = f"{KWH}=155", "trains.up.forms=null", "trains.down.from=Summit"
    assert "ran out" in play(case("battery-branch"), *changes).summary["error"]
    up = figures(sound(case("battery-branch"), *changes, "trains.up.driver=eco"), "up")
    assert 5 <= up["lowest_charge_percent"] < 9
    assert "so that its charge lasts" in up["remarks"][0]["text"]


def test_eco_leaves_enough_charge_for_the_train_that_it_forms(case):
    assert 'train "down" ran out' in play(case("battery-branch"), f"{KWH}=200").summary["error"]
    run = sound(case("battery-branch"), f"{KWH}=200", "trains.up.driver=eco")
    assert figures(run, "down")["lowest_charge_percent"] < 9


def turning(formed_kwh, **keys):
    consists = {
        name: unit(sources="battery", battery_kwh=kwh) | {"auxiliary_kw": 300}
        for name, kwh in (("c", 30), ("d", formed_kwh))
    }
    back = {"name": "b", "consist": "d", "to": {"track": "main", "at_m": 0}} | keys
    return scenario(line(1000), train("a", "c", forms="b"), back, consists=consists)


def test_a_charge_that_passes_to_a_battery_of_another_size_gets_a_note():
    assert not railagents.load(turning(30)).notes
    assert "in percent, not in kWh" in railagents.load(turning(300)).notes[0]


def test_a_train_that_runs_flat_while_it_turns_says_so():
    assert "before it set out" in play(turning(30, depart_s=900)).summary["error"]

"""Wires, batteries and energy, as a user of scenarios meets them."""

import json

import numpy as np
import pytest
import yaml

import railagents
from railagents.cli import main
from tests.railagents.readers.loaded import naming, refusal
from tests.railway import (
    between,
    figures,
    freight,
    line,
    metro,
    play,
    same_trajectories,
    scenario,
    sound,
    train,
)

UNIT = {
    "mass_t": 120,
    "length_m": 60,
    "force_kn": 130,
    "power_kw": 1700,
    "brake_ms2": 0.7,
    "regenerative_kn": 110,
    "friction_brake_kn": 120,
    "resistance_n": [1500, 25, 4],
    "efficiency_percent": 87,
}
C30 = {"model": "C30"}
BATTERY_LOCOMOTIVE = {"mass_t": 170, "power_kw": 1800, "sources": "battery", "battery_kwh": 400}
KWH = "consists.unit.electric.battery_kwh"


def unit(**keys):
    return {"electric": UNIT | keys}


def alone(track, consist, *overrides, play=sound, **keys):
    return play(scenario(track, train("t", "c", **keys), consists={"c": consist}), *overrides)


@pytest.fixture(scope="module")
def case(cases):
    return lambda name: cases / "energy" / f"{name}.yaml"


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


def test_coaches_brake_at_their_own_rate(case):
    rows = sound(case("coaches")).trajectories["t"]
    assert 1080 < 30_000 - rows.position_m[rows.speed_kmh > 139][-1] < 1080 + 39 * 3


def test_a_lone_train_has_only_its_own_auxiliaries_to_regenerate_into(case):
    run = sound(case("lone-metro"))
    t, [supply] = figures(run, "t"), run.summary["supply"]
    parts = [t[key] for key in ("traction_kwh", "auxiliary_kwh", "regenerated_kwh", "energy_kwh")]
    assert parts == pytest.approx([142.3, 21.2, 4.5, 159], abs=0.1)
    assert supply["wasted_kwh"] == t["wasted_kwh"] == pytest.approx(79.2, abs=0.1)
    assert supply["peak_kw"] == pytest.approx(3200 / 0.85 + 120, abs=2)
    assert run.summary["notes"] == []


@pytest.mark.parametrize("unsaid", ["line.supply=null", "line.supply.0.takes_back=null"])
def test_a_note_says_when_all_is_credited_by_default(case, unsaid):
    summary = sound(case("lone-metro"), unsaid, "consists.metro.auxiliary_kw=0").summary
    assert summary["energy_kwh"] == pytest.approx(58.6, abs=0.1)
    assert "as if it always had a taker" in summary["notes"][0]


def test_a_train_takes_what_another_regenerates_in_the_same_second(case, tmp_path):
    def run(takes_back, out=None):
        changes = (
            "trains.t.repeat={every_s: 130, count: 3}",
            f"line.supply.0.takes_back={takes_back}",
        )
        return railagents.run(railagents.load(case("lone-metro"), changes), out, transport="memory")

    every, none, shared = run("all"), run("none"), run("trains", tmp_path)
    net_kwh = np.zeros(1000)
    for rows in every.trajectories.values():
        net_kwh[rows.time_s[1:].astype(int)] += np.diff(rows.energy_kwh)
    [supply] = shared.summary["supply"]
    assert supply["energy_kwh"] == pytest.approx(net_kwh.clip(0).sum(), abs=0.05)
    assert supply["wasted_kwh"] == pytest.approx(-net_kwh.clip(max=0).sum(), abs=0.05)
    assert every.summary["energy_kwh"] < shared.summary["energy_kwh"] < none.summary["energy_kwh"]
    assert same_trajectories(shared, railagents.read_run(tmp_path))


def test_eco_counts_only_on_what_regeneration_returns(case):
    def traction_kwh(takes_back):
        changes = (
            "trains.t.driver=eco",
            "trains.t.slack_percent=8",
            "line.gradients="
            + json.dumps(
                [
                    {"from_m": at_m, "percent": 3 * (-1) ** n}
                    for n, at_m in enumerate(range(0, 8000, 900))
                ]
            ),
        )
        run = sound(case("lone-metro"), *changes, f"line.supply.0.takes_back={takes_back}")
        return run.summary["traction_kwh"]

    assert traction_kwh("none") < 0.995 * traction_kwh("all")


def test_wet_rail_slows_an_electric_train(case):
    assert sound(case("wet-rail")).summary["finish_s"] == pytest.approx(208, abs=0.1)
    wet = sound(case("wet-rail"), "line.adhesion=0.03")
    assert wet.summary["finish_s"] >= 274
    assert abs(np.diff(wet.trajectories["t"].speed_kmh)).max() / 3.6 <= 0.295


@pytest.mark.parametrize("consist", [unit(), metro(), freight(wagons=3, brake_ms2=0.8)])
@pytest.mark.parametrize("at_s", [60, 150, 165])
def test_rain_never_takes_a_train_past_its_stop(consist, at_s):
    rain = f"events=[{{kind: adhesion, at_s: {at_s}, coefficient: 0.04}}]"
    assert alone(line(3500, 90), consist, rain).trajectories["t"].position_m.max() <= 3500


def test_only_driven_axles_pull():
    rows = alone(line(2000), unit(driven_percent=25)).trajectories["t"]
    assert rows.speed_kmh[1] / 3.6 == pytest.approx(0.25 * 0.22 * 9.81 - 1500 / 120e3, rel=0.02)


def test_a_vehicle_s_own_resistance_replaces_davis():
    wagons = [{"count": 10, "tare_t": 20, "resistance_n": [500, 10, 2]}]
    own = {"locomotives": [C30 | {"resistance_n": [3000, 0, 5]}], "wagons": wagons}
    assert naming(consist=own).build_consist("c").resistance == (8000, 100, 25)


def test_a_diesel_burns_fuel_for_its_auxiliaries():
    plain, heated = (figures(alone(line(3000), freight(auxiliary_kw=x)), "t") for x in (0, 200))
    assert heated["auxiliary_kwh"] == pytest.approx(200 * heated["arrive_s"] / 3600, abs=0.1)
    litres_kwh = (heated["fuel_l"] - plain["fuel_l"]) / heated["auxiliary_kwh"]
    assert litres_kwh == pytest.approx(0.3, abs=0.02)


def test_the_error_says_where_the_wire_ends():
    track = line(supply=[{"to_m": 4000}, {"from_m": 4000, "to_m": 6500}, {"from_m": 7000}])
    assert 'the wire ends on track "main" at 6,500 m' in refusal(naming, track, unit())
    assert "at 7,000 m" in refusal(naming, track, unit(), from_m=9000, to_m=100)
    assert "none where it sets out" in refusal(naming, track, unit(), from_m=6800)
    assert naming(track, unit(), to_m=6500)


@pytest.mark.parametrize(
    ("wired", "dispatch"), [("main", "coordinated"), ("loop-1", "stop-and-wait")]
)
def test_dispatch_keeps_an_electric_train_to_the_wired_track_of_a_loop(wired, dispatch):
    supply = [{"to_m": 4000}, {"from_m": 4000, "to_m": 5000, "tracks": wired}, {"from_m": 5000}]
    track = line(loops=[(4000, 5000)], supply=supply)
    trains = train("e", "c"), train("d", from_m=10_000, to_m=0)
    run = sound(scenario(track, *trains, consists={"c": unit()}, dispatch=dispatch))
    assert set(between(run, "e", 4100, 4900, "track")) == {wired}
    assert len(run.summary["meets"]) == 1


def test_a_bi_mode_changes_to_its_weaker_diesel_where_the_wire_ends():
    locomotive = {"mass_t": 110, "power_kw": 4000, "diesel_kw": 900, "sources": ["wire", "diesel"]}
    consist = freight() | {"locomotives": [locomotive]}
    run = alone(line(12_000, 80, {0: 0.5}, supply=[{"to_m": 6000}]), consist)
    assert between(run, "t", 0, 5950, "fuel_l").max() == 0
    assert np.ptp(between(run, "t", 6000, 12_000, "energy_kwh")) == 0
    assert between(run, "t", 5000, 6000).min() > 75 > 60 > between(run, "t", 10_500, 11_000).max()
    burning = np.diff(between(run, "t", 6100, 10_000, "fuel_l")) * 60
    assert burning == pytest.approx(9.4002 * 900 / 0.7457 / 2940, rel=0.01)


def test_an_electric_locomotive_works_before_the_diesel_beside_it():
    locomotives = [{"mass_t": 85, "power_kw": 5000, "sources": ["wire"]}, C30]
    run = alone(line(12_000, supply=[{"to_m": 6000}]), freight() | {"locomotives": locomotives})
    under, beyond = (np.diff(between(run, "t", x, x + 2000, "fuel_l")).mean() for x in (3000, 7000))
    assert under * 60 == pytest.approx(0.3168, abs=0.001)
    assert beyond > 4 * under


@pytest.mark.parametrize("driver", ["fastest", "eco"])
def test_a_battery_beside_a_diesel_makes_room_for_a_descent_and_ends_empty(driver):
    track = line(40_000, 60, {0: 0, 12_000: -1.2, 20_000: 0.2})
    run = alone(
        track, freight(wagons=20) | {"locomotives": [C30, C30, BATTERY_LOCOMOTIVE]}, driver=driver
    )
    diesel = alone(track, freight(3, wagons=20), driver=driver)
    t = figures(run, "t")
    assert t["wasted_kwh"] < 0.15 * t["regenerated_kwh"]
    assert between(run, "t", 38_000, 40_000, "charge_percent").min() < 8
    assert t["fuel_l"] < 0.65 * figures(diesel, "t")["fuel_l"]


def test_a_scarce_battery_is_spent_in_the_notches_that_burn_most():
    thirsty = C30 | {"hp": [0, 1000, 2000, 3000], "litres_min": [0.3, 3, 6, 13]}
    small = BATTERY_LOCOMOTIVE | {"battery_kwh": 150, "power_kw": 600, "regenerative_kn": 0}
    track = line(30_000, 50, {0: 0, 20_000: 0.7, 28_000: 0})
    run = alone(track, freight() | {"locomotives": [thirsty, small]})
    level, climb = (
        between(run, "t", *x, "charge_percent") for x in ((2000, 19_000), (20_000, 28_500))
    )
    assert np.ptp(level) < 1 and np.ptp(climb) > 70


def test_a_battery_is_kept_for_the_climb_that_the_diesel_cannot_manage():
    track = line(30_000, 80, {0: 0.3, 22_000: 1.7, 25_000: 0})
    consist = freight(wagons=26) | {"locomotives": [C30, BATTERY_LOCOMOTIVE | {"battery_kwh": 300}]}
    assert between(alone(track, consist), "t", 21_000, 21_500, "charge_percent").min() > 40
    drained = alone(track, consist, "consists.c.locomotives.1.charge_percent=6", play=play)
    assert "has a flat battery, and is too heavy" in drained.summary["error"]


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


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"battery_kwh": 100}, "battery_kwh: needs battery among sources"),
        ({"sources": ["battery"]}, "battery_kwh: is missing"),
        ({"sources": ["wire", "wire"]}, "names a source twice"),
        ({"sources": ["batery"]}, 'Did you mean "battery"?'),
        ({"sources": "battery", "battery_kwh": 9, "charge_percent": 2}, "must be from 5 to 100"),
    ],
)
def test_sources_that_do_not_agree_are_refused(keys, words):
    assert words in refusal(naming, consist=unit(**keys))


@pytest.mark.parametrize(
    ("supply", "words"),
    [
        ([{"to_m": 3000}, {"from_m": 2000}], "supply[1].from_m: overlaps"),
        ([{"to_m": 20_000}], "supply[0].to_m: 20,000 m is off the line"),
        ([{"tracks": ["mian"]}], 'Did you mean "main"?'),
    ],
)
def test_a_supply_that_does_not_fit_is_refused(supply, words):
    assert words in refusal(naming, line(supply=supply))


def hauled(**keys):
    return {"locomotives": [{"mass_t": 80, "power_kw": 2000} | keys]}


def test_a_key_that_does_nothing_gets_a_note():
    notes = naming(consist=unit(sources=["wire"], battery_kwh=100)).notes
    assert notes == ('"c": with sources [wire], nothing comes of battery_kwh',)


@pytest.mark.parametrize(
    ("idle", "working", "key"),
    [
        (unit(regenerative_kn=0, regenerative_kw=9), unit(regenerative_kw=9), "regenerative_kw"),
        (
            hauled(sources="wire", regenerative_kn=0, regenerative_kw=9),
            hauled(sources="wire", regenerative_kw=9),
            "regenerative_kw",
        ),
        (hauled(diesel_kw=500), hauled(sources=["wire", "diesel"], diesel_kw=500), "power_kw"),
        (
            hauled(sources="wire") | {"dynamic_brake": True},
            hauled() | {"dynamic_brake": True},
            "dynamic_brake",
        ),
    ],
)
def test_a_key_that_another_undoes_gets_a_note(idle, working, key):
    assert f"nothing comes of {key}" in " ".join(naming(consist=idle).notes)
    assert "nothing comes of" not in " ".join(naming(consist=working).notes)


def test_a_battery_unit_is_told_of_the_defaults_that_size_its_battery():
    whole = unit(sources="battery", battery_kwh=100)
    assert not naming(consist=whole).notes
    for key in ("efficiency_percent", "regenerative_kn"):
        keys = {x: value for x, value in whole["electric"].items() if x != key}
        (note,) = naming(consist={"electric": keys}).notes
        assert f"{key} is not given" in note


@pytest.mark.parametrize(
    ("consist", "words"),
    [
        (unit(sources="battery", battery_mwh=1), "Write it with its unit: battery_kwh"),
        (hauled(litres_min=[1, 2, 3]), "litres_min: needs idle and 8 notches, or hp"),
        (hauled(sources=["wire", "diesel"], hp=[0, 9]), "hp: needs idle and 8 notches, or litres"),
    ],
)
def test_a_refusal_names_the_key_to_mend(consist, words):
    assert words in refusal(naming, consist=consist)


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


def test_show_names_the_diesel_of_an_electric_unit(tmp_path, capsys):
    source = scenario(line(1000), train("t", "c"), consists={"c": unit(sources="diesel")})
    (file := tmp_path / "s.yaml").write_text(yaml.safe_dump(source))
    assert main(["show", str(file), "--out", str(tmp_path / "s.html")]) == 0
    rows = [row.split() for row in capsys.readouterr().out.splitlines()]
    assert "diesel" in next(row for row in rows if row[:2] == ["c", "electric"])

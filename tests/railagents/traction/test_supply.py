"""The wire: where it is, and who takes what a train regenerates."""

import json

import numpy as np
import pytest

import railagents
from tests.railagents.readers.loaded import naming, refusal
from tests.railagents.traction.stock import unit
from tests.railway import between, figures, line, same_trajectories, scenario, sound, train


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

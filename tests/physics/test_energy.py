"""Energy is balanced from the trajectories alone, by the test's own arithmetic."""

import os
import random

import numpy as np
import pytest

from physics.units import KMH, KWH, G
from tests.railway import line, play, scenario, train

CASES = int(os.environ.get("RAILAGENTS_CASES", "24"))
BI_MODES = (["wire", "battery"], ["wire", "diesel"], ["wire", "battery", "diesel"])
SOURCES = (["wire"], ["battery"], ["diesel"], ["battery", "diesel"], ["battery", "wire"], *BI_MODES)


def powered(draw, sources, efficiency_percent, battery_percent):
    keys = {"sources": sources}
    if sources != ["diesel"]:
        keys["efficiency_percent"] = efficiency_percent
    if "battery" in sources:
        least, most = draw.uniform(0, 20), draw.uniform(80, 100)
        keys |= {
            "battery_kwh": draw.choice((40, 300, 3000)),
            "charging_kw": draw.choice((0, 300, 2000)),
            "battery_efficiency_percent": battery_percent,
            "least_charge_percent": least,
            "most_charge_percent": most,
            "charge_percent": draw.uniform(least, most),
        }
    return keys


def random_consist(draw, efficiency_percent):
    battery_percent = draw.choice((100, 94))
    keys = {"auxiliary_kw": draw.choice((0, 30, 200))}
    if draw.random() < 0.5:
        unit = {
            "mass_t": draw.uniform(80, 400),
            "length_m": draw.uniform(40, 200),
            "rotating_factor": draw.uniform(1, 1.1),
            "force_kn": draw.uniform(150, 300),
            "power_kw": draw.uniform(1000, 5000),
            "regenerative_kn": draw.choice((0, 80, 200)),
            "friction_brake_kn": 300,
            "brake_ms2": draw.uniform(0.4, 0.9),
            "resistance_n": [draw.uniform(1000, 4000), 30, draw.uniform(3, 9)],
        }
        sources = draw.choice([each for each in SOURCES if each != ["diesel"]])
        return keys | {
            "electric": unit | powered(draw, sources, efficiency_percent, battery_percent)
        }
    locomotives = [
        {"mass_t": draw.uniform(90, 180), "power_kw": draw.uniform(1500, 4000)}
        | powered(draw, draw.choice(SOURCES), efficiency_percent, battery_percent)
        for _ in range(draw.randint(1, 3))
    ]
    wagons = [{"count": draw.randint(1, 14), "tare_t": 20, "load_t": draw.uniform(0, 50)}]
    brake_ms2 = draw.choice((None, 0.6))
    return keys | {"locomotives": locomotives, "wagons": wagons, "brake_ms2": brake_ms2}


def random_case(seed):
    draw = random.Random(seed)
    length_m, efficiency_percent = draw.randrange(6000, 20_000, 1000), draw.uniform(80, 95)
    starts_m = range(0, length_m, 1500)
    edges = sorted(draw.sample(range(500, length_m, 250), 4))
    consist = random_consist(draw, efficiency_percent)
    vehicles = consist.get("locomotives") or [consist["electric"]]
    gaps = any(each["sources"] != ["wire"] for each in vehicles)
    supply = [
        {"from_m": near, "to_m": far, "takes_back": draw.choice(("all", "none", "trains"))}
        for near, far in zip([0, *edges], [*edges, length_m], strict=True)
        if not gaps or draw.random() < 0.5
    ]
    track = line(
        length_m,
        {at_m: draw.choice((60, 80, 120)) for at_m in starts_m[::3]},
        {at_m: draw.uniform(-1.2, 1.2) for at_m in starts_m},
        supply=supply,
        stations=[{"name": "halt", "at_m": length_m * draw.uniform(0.3, 0.7)}],
        adhesion=draw.choice((0.22, 0.22, 0.15)),
    )
    from_m, to_m = draw.sample((400, length_m - 400), 2)
    keys = {"from_m": from_m, "to_m": to_m, "stops": "all"}
    trains = [
        train(f"t{n}", "c", depart_s=100 * n, driver=draw.choice(("fastest", "eco")), **keys)
        for n in range(draw.randint(1, 2))
    ]
    return scenario(track, *trains, consists={"c": consist}), efficiency_percent / 100


def work_kwh(run, name):
    """In each second: what went into speed, resistance and height. Brakes take what is negative."""
    rows, consist = run.trajectories[name], run.scenario.build_consist("c")
    gradients = run.scenario.build_line().gradients
    way = np.sign(rows.position_m[-1] - rows.position_m[0])
    speed, front_m, height_j = rows.speed_kmh * KMH, rows.position_m, 0.0
    for rake in consist.rakes:
        along_m = front_m[:, None] - way * rake.length_m * np.linspace(0.005, 0.995, 100)
        height_j += rake.mass_kg * G * gradients.integral(along_m).mean(axis=1)
        front_m = front_m - way * rake.length_m
    resisted_j = consist.resistance_n((speed[1:] + speed[:-1]) / 2) * np.diff(rows.run_m)
    return (np.diff(consist.inertia_kg * speed**2 / 2 + height_j) + resisted_j) / KWH


def balance(run, figures, efficiency):
    """How far the sources are from all that the energy went into, as a share of the turnover."""
    rows, consist = run.trajectories[figures["name"]], run.scenario.build_consist("c")
    work, brakes, battery = work_kwh(run, figures["name"]), consist.brakes, consist.battery
    pulled_kwh, braked_kwh = work[rows.notch[1:] > 0].sum(), -work[rows.notch[1:] <= 0].sum()
    auxiliary_kwh = consist.auxiliary_w * (len(rows.time_s) - 1) / KWH
    back_kwh = figures["regenerated_kwh"]
    assert back_kwh + figures["wasted_kwh"] <= braked_kwh * brakes.regenerative_efficiency + 0.05
    stored_kwh = lost_kwh = 0.0
    if battery:
        into = np.diff(rows.charge_percent) / 100 * battery.capacity_j / KWH
        stored_kwh, keeps = into.sum(), battery.efficiency
        lost_kwh = into.clip(0).sum() * (1 / keeps - 1) - into.clip(max=0).sum() * (1 - keeps)
        assert figures["battery_kwh"] == pytest.approx(-stored_kwh, abs=0.1)
    # What the diesels gave for traction has no loss here: theirs is in the fuel.
    by_motors_kwh = figures["traction_kwh"] - figures["wheel_kwh"]
    assert -1e-3 <= by_motors_kwh <= pulled_kwh * (1 / efficiency - 1) * 1.005 + 1e-3
    if not figures["diesel_kwh"]:
        by_motors_kwh = pulled_kwh * (1 / efficiency - 1)
    sources_kwh = rows.energy_kwh[-1] - stored_kwh + figures["diesel_kwh"]
    sinks_kwh = work.sum() + (braked_kwh - back_kwh) + by_motors_kwh + lost_kwh + auxiliary_kwh
    return abs(sources_kwh - sinks_kwh) / (pulled_kwh + auxiliary_kwh)


@pytest.mark.parametrize("seed", range(CASES))
def test_energy_balances_within_its_limits_and_only_under_the_wire(seed):
    source, efficiency = random_case(seed)
    run = play(source)
    summary, consist = run.summary, run.scenario.build_consist("c")
    assert summary["violations"] == []
    assert (
        not summary["error"]
        or "ran out of charge" in summary["error"]
        or ("too heavy" in summary["error"])
    )
    for figures in summary["trains"]:
        if (rows := run.trajectories.get(figures["name"])) is None:
            continue
        if figures["status"] == "arrived":
            error = balance(run, figures, efficiency)
            assert error < 0.005
            print(f"out of balance by {100 * error:.3f} %")
            assert bool(figures["fuel_l"]) >= bool(figures["diesel_kwh"])
        if battery := consist.battery:
            charge_j = rows.charge_percent / 100 * battery.capacity_j
            rounding_j = 1e-5 * battery.capacity_j
            assert battery.least_j - rounding_j <= charge_j.min()
            assert charge_j.max() <= battery.most_j + rounding_j
        wired = np.zeros(len(rows.time_s), bool)
        for each in source["line"]["supply"]:
            wired |= (each["from_m"] <= rows.position_m) & (rows.position_m <= each["to_m"])
        assert not np.diff(rows.energy_kwh)[~(wired[1:] & wired[:-1])].any()
    given_kwh = sum(each["energy_kwh"] for each in summary["supply"])
    assert given_kwh == pytest.approx(summary["energy_kwh"], abs=0.01)

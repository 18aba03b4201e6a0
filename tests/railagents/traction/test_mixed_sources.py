"""Trains with more than one source of power, and which works when."""

import numpy as np
import pytest

from tests.railagents.traction.stock import BATTERY_LOCOMOTIVE, C30, alone
from tests.railway import between, figures, freight, line, play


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

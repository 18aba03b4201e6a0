"""Brakes, adhesion and resistance, as a scenario gives them."""

import numpy as np
import pytest

from tests.railagents.readers.loaded import naming
from tests.railagents.traction.stock import C30, alone, unit
from tests.railway import freight, line, metro, sound


def test_coaches_brake_at_their_own_rate(case):
    rows = sound(case("coaches")).trajectories["t"]
    assert 1080 < 30_000 - rows.position_m[rows.speed_kmh > 139][-1] < 1080 + 39 * 3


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

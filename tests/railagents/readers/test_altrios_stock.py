import numpy as np
import pytest
import yaml

from physics.course import Course
from physics.units import DEGREE_OF_CURVE, DIESEL_J_L, KWH, G
from tests.railagents.readers.loaded import LINE, SAMPLES, consist_in, naming, refusal, saved
from tests.railway import figures, sound

WAGON, ENGINE, BATTERY = (SAMPLES / f"altrios-{x}.yaml" for x in ("wagon", "engine", "battery"))


def built(locomotive, wagons=0, line=LINE):
    consist = {"locomotives": [locomotive], "wagons": [{"file": WAGON, "count": wagons}]}
    return naming(line, consist)


def test_a_wagon_has_its_own_resistance_inertia_and_top_speed():
    alone, train = (built({"file": ENGINE}, wagons).build_consist("c") for wagons in (0, 10))
    expected_n = [10 * x for x in (200 + 80 * G, 0.8 * G, 1.225 * 4)]
    assert np.subtract(train.resistance, alone.resistance) == pytest.approx(expected_n)
    assert train.inertia_kg - alone.inertia_kg == pytest.approx(820_000)
    assert train.max_ms == pytest.approx(25)


@pytest.mark.parametrize(("degrees", "share"), [(0.5, 0.025), (3, 0.05 + 2 * 0.5)])
def test_a_wagon_resists_a_curve_more_beyond_one_degree(degrees, share):
    curved = LINE | {"curves": [{"from_m": 0, "radius_m": 1 / (degrees * DEGREE_OF_CURVE)}]}
    alone, train = (
        Course(each.build_line(), each.build_consist("c"), 0, 5000).drag_n(np.array([2000.0]))
        for each in (built({"file": ENGINE}, wagons, curved) for wagons in (0, 1))
    )
    assert train - alone == pytest.approx(share * DEGREE_OF_CURVE * 80_000 * G)


def test_an_engine_s_points_become_notches():
    [unit] = built({"file": ENGINE, "mass_t": 120}).build_consist("c").units
    assert len(unit.watts) == 4
    assert unit.watts[-1] == pytest.approx((2e6 * 0.98 - 8554) * 0.9891, rel=1e-3)
    assert unit.litres_s[-1] * DIESEL_J_L == pytest.approx(2e6 / 0.4 + 20_000, rel=1e-4)


def test_a_battery_keeps_its_limits_and_its_mean_efficiency():
    battery = built({"file": BATTERY, "count": 2}).build_consist("c").battery
    charges = [x / KWH for x in (battery.least_j, battery.start_j, battery.most_j)]
    assert charges == pytest.approx([200, 1800, 1800])
    assert battery.efficiency == pytest.approx(0.96)


def test_a_whole_locomotive_gives_its_own_mass_and_effort(tmp_path):
    parts = {"ConventionalLoco": {"fc": yaml.safe_load(ENGINE.read_text())}}
    whole = {"loco_type": parts, "mass_kilograms": 130e3, "force_max_newtons": 400e3}
    [own], [usual] = (
        consist_in(x).locomotives for x in (saved(tmp_path, yaml.dump(whole)), ENGINE)
    )
    assert (own.mass_t, own.starting_effort_kn, own.hp) == (130, 400, usual.hp)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (WAGON, "rolling_ratio", "roll", "rolling_ratio: is missing"),
        (ENGINE, "0.35, ", "", ":5: eta_interp: must have as many values"),
        (ENGINE, "0.35", "35", "eta_interp[1]: must be at most 1"),
        (BATTERY, "[0.94, 0.94], ", "", "a value for each point"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(file, old, new, words, tmp_path):
    assert words in refusal(consist_in, saved(tmp_path, file.read_text().replace(old, new)))


@pytest.mark.trial
@pytest.mark.parametrize(
    ("batteries", "time_s", "fuel_gj"), [(0, 10_547, 138.1), (1, 10_959, 108.4)]
)
def test_minneapolis_to_superior_is_within_five_percent_of_altrios(
    public, batteries, time_s, fuel_gj
):
    folder, stock = public / "altrios", public / "altrios" / "stock"
    consist = {
        "locomotives": [
            {"file": stock / "wabtec_tier4.yaml", "count": 3 - batteries},
            {"file": stock / "Kokam_NMC_75Ah_flx_drive.yaml", "count": batteries},
        ],
        "wagons": [
            {"file": stock / f"Manifest_{x}.yaml", "count": 50} for x in ("Loaded", "Empty")
        ],
    }
    run = sound(
        {
            "lines": {
                "file": [folder / "Taconite-NoBalloon.yaml", folder / "default_locations.csv"]
            },
            "consists": {"c": consist},
            "trains": [{"name": "t", "consist": "c", "from": "Minneapolis", "to": "Superior"}],
        }
    )
    t = figures(run, "t")
    scale = 187_000 / t["distance_m"]
    print({key: t[key] for key in ("distance_m", "arrive_s", "fuel_l", "battery_kwh")})
    assert scale * t["arrive_s"] == pytest.approx(time_s, rel=0.05)
    assert scale * t["fuel_l"] * DIESEL_J_L / 1e9 == pytest.approx(fuel_gj, rel=0.05)

"""The figures are those of Silva's thesis (section 2.5 and table 7), who follows Brina."""

import pytest

from physics import forces
from physics.units import KGF, KMH
from physics.vehicles import BrakeGear, Drive, Locomotive, Wagon, coupled

C30 = Locomotive()
BRINA = coupled([(Locomotive(mass_t=80, axles=4, front_ft2=110), 1), (Wagon(40, front_ft2=85), 10)])


def test_brinas_train_has_his_resistance_and_adhesion_at_one_kmh():
    stock = forces.pack(BRINA, adhesion=0.20)
    assert BRINA.resistance_n(KMH) / KGF == pytest.approx(898.5, abs=0.1)
    assert forces.traction_n(stock, 8.0, KMH) / KGF == pytest.approx(15_841.6, abs=0.1)


def test_brinas_train_reaches_four_kmh_in_his_time_and_distance():
    stock, steps = forces.pack(BRINA, adhesion=0.20), 400
    time_s = run_m = 0.0
    for step in range(steps):
        speed = (step + 0.5) / steps * 4 * KMH
        net_n = forces.traction_n(stock, 8.0, speed) - BRINA.resistance_n(speed)
        step_s = 4 * KMH / steps * BRINA.inertia_kg / net_n
        time_s, run_m = time_s + step_s, run_m + speed * step_s
    assert (time_s, run_m) == pytest.approx((3.74, 2.09), rel=0.01)


def test_two_c30s_in_notch_two_pull_and_burn_as_in_silvas_table():
    stock = forces.pack(coupled([(C30, 2), (Wagon(80), 10)]), adhesion=0.22)
    assert forces.traction_n(stock, 2.0, 2 * KMH) / KGF == pytest.approx(61_615.6, rel=1e-4)
    assert forces.litres_s(stock, 2.0) * 5.4528 == pytest.approx(0.1939, abs=1e-4)


@pytest.mark.parametrize(("kmh", "kn"), [(0, 16.24), (30, 23.06), (45, 27.79), (60, 33.39)])
def test_davis_resistance_of_a_short_freight(kmh, kn):
    consist = coupled([(C30, 1), (Wagon(80), 14)])
    assert consist.resistance_n(kmh * KMH) / 1000 == pytest.approx(kn, abs=0.01)


def test_a_light_wagon_follows_the_formula_for_under_five_tonnes_an_axle():
    alone, with_wagon = coupled([(C30, 1)]), coupled([(C30, 1), (Wagon(16), 1)])
    tons = 1.1 * 16 / 4
    expected_kgf = 16 * 0.5 * (9.4 / tons**0.5 + 12.5 / tons)
    assert (with_wagon.resistance_n(0) - alone.resistance_n(0)) / KGF == pytest.approx(expected_kgf)


def test_modified_davis_is_an_option():
    consist = coupled([(C30, 1)], modified_davis=True)
    axle_tons, mph = 1.1 * 169.7 / 6, 60 * 0.622
    kgf_a_tonne = 0.5 * (0.6 + 20 / axle_tons + 0.01 * mph + 0.07 * mph**2 / (axle_tons * 6))
    assert consist.resistance_n(60 * KMH) / KGF == pytest.approx(169.7 * kgf_a_tonne)


def test_a_high_notch_slips_at_low_speed_and_sooner_on_wet_rail():
    consist = coupled([(C30, 1), (Wagon(80), 14)])
    dry, wet = forces.pack(consist, 0.22), forces.pack(consist, 0.12)
    assert forces.highest_notch(wet, 15 * KMH) < forces.highest_notch(dry, 15 * KMH) < 8
    assert forces.highest_notch(dry, 30 * KMH) == 8


def test_mixed_locomotives_add_their_efforts_each_within_its_own_adhesion():
    light = Locomotive(mass_t=60, axles=4, drive=Drive(hp=(0, 500, 1500), litres_min=(0.2, 2, 5)))
    both, *apart = (
        forces.pack(coupled(vehicles), 0.22)
        for vehicles in ([(C30, 1), (light, 1)], [(C30, 1)], [(light, 1)])
    )
    expected_n = forces.traction_n(apart[0], 4.0, 3.0) + forces.traction_n(apart[1], 2.0, 3.0)
    assert forces.traction_n(both, 4.0, 3.0) == pytest.approx(expected_n)


def test_brake_gear_gives_each_wagon_its_force():
    gear = BrakeGear(0.05, pressure_kpa=350, lever_ratio=8, efficiency_percent=60, friction=0.3)
    stock = forces.pack(coupled([(C30, 1), (Wagon(80), 10)], brake_gear=gear), 0.22)
    assert forces.full_brake_n(stock, 10.0) == pytest.approx(10 * 17_500 * 8 * 0.6 * 0.3)

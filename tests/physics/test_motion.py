import numpy as np
import pytest

from physics.course import Course
from physics.track import Line, Steps
from physics.units import KGF, KMH
from physics.vehicles import Locomotive, Wagon, coupled
from tests.railway import between, figures, freight, line, metro, play, scenario, sound, train

SHORT = coupled([(Locomotive(), 1), (Wagon(80), 14)])


def alone(track, consist=None, **keys):
    consists = {"it": consist or freight()}
    return scenario(track, train("a", "it", **keys), consists=consists)


def test_a_limit_binds_from_the_head_reaching_it_until_the_tail_has_left_it():
    run = sound(alone(line(6000, limits={0: 60, 3000: 30, 4000: 60})))
    assert between(run, "a", 3000, 4300).max() <= 30 < between(run, "a", 4330, 4600).min()
    assert between(run, "a", 2000, 2950).min() > 30


def test_a_gradient_acts_on_the_vehicles_that_stand_on_it():
    track = Line(5000, Steps((0,), (60 * KMH,)), gradients=Steps((0, 1000), (0, 0.01)))
    drag_kgf = (
        Course(track, SHORT, 0, 5000, np.inf).drag_n(np.array([1000, 1020, 1160, 1300])) / KGF
    )
    assert drag_kgf == pytest.approx(10 * np.array([0, 169.7, 169.7 + 7 * 80, 169.7 + 14 * 80]))


def test_a_curve_resists_locomotives_and_wagons_by_their_own_formulas():
    track = Line(5000, Steps((0,), (60 * KMH,)), curvatures=Steps((0,), (1 / 400,)), gauge_m=1.6)
    [drag_n] = Course(track, SHORT, 5000, 0, np.inf).drag_n(np.array([2000.0]))
    expected_kgf = 169.7 * (0.2 + 100 * (2.4 + 1.6 + 3.8) / 400) + 14 * 80 * 500 * 1.6 / 400
    assert drag_n / KGF == pytest.approx(expected_kgf)


def test_a_trip_the_other_way_over_the_mirrored_line_is_the_same_trip():
    up = sound(alone(line(8000, {0: 60, 2000: 40}, {0: 0.5, 5000: -0.3})))
    down = sound(alone(line(8000, {0: 40, 6000: 60}, {0: 0.3, 3000: -0.5}), from_m=8000, to_m=0))
    there, back = up.trajectories["a"], down.trajectories["a"]
    assert 8000 - back.position_m == pytest.approx(there.position_m, abs=0.01)
    assert back.fuel_l == pytest.approx(there.fuel_l, abs=0.01)


def test_a_kinematic_train_keeps_to_the_textbook():
    run = sound(alone(line(2000, 72), metro(accel_ms2=1.0, brake_ms2=0.5)))
    assert figures(run, "a")["arrive_s"] == pytest.approx(2000 / 20 + 20 / 2 + 40 / 2, abs=0.3)
    assert run.summary["fuel_l"] == 0


def test_a_freight_train_brakes_at_the_planned_rate():
    run = sound(alone(line(8000)))
    braking_ms2 = -np.diff(between(run, "a", 7600, 7990)) * KMH
    assert braking_ms2 == pytest.approx(0.225, abs=0.01)


def test_a_steep_descent_leaves_less_braking_and_the_train_still_stops():
    run = sound(alone(line(8000, gradients={0: -2.0})))
    assert -np.diff(between(run, "a", 7600, 7990)).mean() * KMH < 0.15
    assert run.trajectories["a"].position_m[-1] == pytest.approx(8000, abs=0.3)


def test_the_dynamic_brake_burns_its_own_fuel():
    descent = line(8000, gradients={0: -1.0})
    air, dynamic = sound(alone(descent)), sound(alone(descent, freight(dynamic_brake=True)))
    assert air.trajectories["a"].notch.min() == 0
    assert dynamic.trajectories["a"].notch.min() == -1
    assert dynamic.summary["fuel_l"] > air.summary["fuel_l"]


def test_a_standing_train_burns_idle_fuel():
    track = line(4000, stations=[{"name": "halt", "at_m": 2000}])
    brief, long = (sound(alone(track, stops="all", dwell_s=dwell)) for dwell in (60, 660))
    assert long.summary["fuel_l"] - brief.summary["fuel_l"] == pytest.approx(3.168, abs=0.01)


def test_momentum_carries_a_train_over_a_short_bank_that_it_could_not_start_on():
    heavy = freight(1, 30)
    sound(alone(line(9000, gradients={0: 0, 6000: 2.0, 6400: 0}), heavy))
    summary = play(alone(line(9000, gradients={0: 0, 6000: 2.0}), heavy)).summary
    assert summary["status"] == "failed"
    assert 'train "a" is too heavy for the gradient at 7' in summary["error"]
    assert "kN short of tractive effort" in summary["error"]


def test_a_train_that_its_brakes_cannot_hold_is_reported_before_it_leaves():
    summary = play(alone(line(9000, gradients={0: 0, 6000: -4.0}))).summary
    assert "cannot be held on the gradient at 6" in summary["error"]
    assert summary["trains"][0]["status"] == "waiting"

"""What holds for every built-in driver with a train that is heavy for its line."""

import os
import random
import re

import numpy as np
import pytest

from physics.momentum import banks
from physics.planning.runs import stands_at
from physics.planning.windows import Window
from physics.vehicles import Drive
from tests.agents.train.footplate import Ride, journey, remarks
from tests.railway import figures, freight, line, scenario, sound, train

DRIVERS = ("fastest", "random", "utility", "eco")
CASES = int(os.environ.get("RAILAGENTS_CASES", "12"))
BANK = line(20_000, 70, {0: 0, 10_300: 1.8, 11_500: 0})


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_crawl_burns_the_fuel_of_its_power_and_is_warned_of(cases, driver):
    run = sound(
        cases / "faults/crawl.yaml", f"trains.*.driver={driver}", "trains.*.slack_percent=0"
    )
    a = figures(run, "a")
    assert a["arrive_s"] == pytest.approx(4368, abs=2)
    assert 135 < a["fuel_l"] <= 145
    [warning] = remarks(a, "warning")
    assert warning.startswith("crawls from 0 m to 3000 m")
    assert "it has 3040 t behind the locomotives" in warning


def test_the_load_that_the_warning_gives_is_near_the_most_that_does_not_crawl():
    def warnings(load_t):
        track = line(9000, 60, {0: 0, 1500: -1})
        consists = {"c": freight(1, 38, load_t / 38 - 20)}
        source = scenario(track, train("t", "c", from_m=5500, to_m=0), consists=consists)
        return remarks(figures(sound(source), "t"), "warning")

    [warning] = warnings(3040)
    from_m, to_m, _, _, could_t = map(int, re.findall(r"\d+", warning))
    assert from_m == 5500
    assert 740 < to_m < 1500
    assert warnings(could_t) == []
    assert len(warnings(1.1 * could_t)) == 1


def test_utility_holds_a_climb_that_takes_all_its_power(cases):
    a = figures(sound(cases / "faults/utility-climb.yaml"), "a")
    assert a["unplanned_stops"] == 0
    assert a["arrive_s"] < 1300


def test_the_speed_that_dispatch_is_told_of_only_just_carries_a_train_over_the_bank():
    def gets_over(share):
        cab = journey(BANK, "c", {"c": freight(1, 35)}).cab
        from_m, _, least_ms = max(banks(cab.stock, cab.nodes), key=lambda each: each[2])
        assert cab.lacks_momentum(least_ms, from_m)
        cab.state["run_m"], cab.state["speed_ms"], cab.state["brake"] = from_m, share * least_ms, 0
        cab.redraw("moved")
        return stands_at(cab.fastest_run()[-1], cab.course.length_m)

    assert gets_over(1.0)
    assert not gets_over(0.8)


def stops(ride):
    """Falls below 2 km/h, other than to draw up at a station or at the end."""
    marks_m = [ride.run_m[-1], *(r.run_m for r in ride.journey.cab.remarks if r.kind == "call")]
    falls_m = ride.run_m[1:][(ride.speed_kmh[1:] < 2) & (ride.speed_kmh[:-1] >= 2)]
    return sum(all(abs(at_m - mark_m) > 10 for mark_m in marks_m) for at_m in falls_m)


def litres_allowed(ride, adhesion):
    """For one C30 in each second: the rate of the lowest notch that gives its force."""
    kmh = (ride.speed_kmh + np.append(0.0, ride.speed_kmh[:-1])) / 2 + 1e-6
    grip_kgf = 169_700 * adhesion / (1 + 0.01 * kmh)
    kgf = np.minimum(273.24 * 0.82 * np.array(Drive.hp)[:, None] / kmh, grip_kgf)
    given_kgf = kgf[ride.notch, np.arange(len(kmh))]
    return np.array(Drive.litres_min)[(kgf >= given_kgf).argmax(axis=0)] / 60


def heavy_trip(seed):
    """A line of banks, and one locomotive with about the most that it can take over them."""
    chance = random.Random(f"climbs {seed}")
    gradients, at_m = {0: chance.choice([0, 0.3])}, 0
    for _ in range(chance.randint(1, 3)):
        at_m += chance.randrange(500, 5000, 100)
        gradients[at_m] = chance.choice([0.6, 1.0, 1.4, 1.8, 2.5])
        at_m += chance.randrange(300, 2500, 100)
        gradients[at_m] = chance.choice([-0.5, 0, 0, 0.2])
    limits = {0: chance.choice([40, 60, 80]), chance.randrange(100, at_m): chance.choice([30, 70])}
    halt = {"name": "halt", "at_m": chance.randrange(100, at_m)}
    track = line(at_m + 1500, limits, gradients, stations=[halt])
    track["adhesion"] = chance.choice([0.17, 0.22, 0.22, 0.3])
    calls = chance.choice([[], [], "all"])

    def start(wagons, driver, **more):
        consists = {"c": freight(1, wagons)}
        return journey(track, "c", consists, driver=driver, stops=calls, **more)

    def gets_over(wagons):
        cab = start(wagons, "fastest").cab
        run = cab.fastest_run()
        under_way = (run["run_m"] > 300) & (run["run_m"] < cab.course.length_m - 20)
        if calls:
            under_way &= abs(run["run_m"] - halt["at_m"]) > 300
        return stands_at(run[-1], cab.course.length_m) and run["speed_ms"][under_way].min() > 1

    light, heavy = 1, 80
    while heavy - light > 1:
        middle = (light + heavy) // 2
        light, heavy = (middle, heavy) if gets_over(middle) else (light, middle)
    wagons = max(light - chance.choice([0, 0, 1, 4]), 1)
    return lambda driver, **more: start(wagons, driver, **more), track, chance


def behind_traffic(trip, speed_ms, until_m):
    """Signals clear 500 m at a time behind a slow train, which then leaves the line."""
    ahead_m = 500 * (2 + np.arange(20_000) * speed_ms // 500)
    trip.cab.authority_m = 0.0
    trip.expect_authorities(np.where(ahead_m < until_m, ahead_m, np.inf))
    return trip


@pytest.mark.parametrize("seed", [66, 320, *range(CASES)])
def test_no_driver_stops_on_a_climb_that_fastest_takes_or_is_charged_for_more_than_it_gets(seed):
    start, track, chance = heavy_trip(seed)
    fastest = Ride(start("fastest"))
    held = start("eco")
    place_m = chance.uniform(0.2, 0.9) * track["length_m"]
    held.cab.windows = (
        Window(place_m, earliest_s=chance.uniform(1.2, 4) * fastest.passing_s(place_m)),
    )
    others = (
        start("random"),
        start("utility"),
        start("eco", slack_percent=chance.choice([3, 20, 200])),
        held,
    )
    for ride in (fastest, *(Ride(trip, 50_000) for trip in others)):
        assert ride.journey.arrived_s is not None
        assert stops(ride) == 0
        assert np.all(ride.litres <= litres_allowed(ride, track["adhesion"]) + 1e-9)


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("speed_ms", [3, 5, 8])
def test_after_following_traffic_a_driver_still_takes_a_run_at_the_bank(driver, speed_ms):
    trip = journey(BANK, "c", {"c": freight(1, 35)}, driver=driver)
    ride = Ride(behind_traffic(trip, speed_ms, until_m=5500))
    assert trip.arrived_s is not None
    assert ride.kmh_between(10_000, 13_000).min() > 2

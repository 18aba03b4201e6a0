import random
from itertools import pairwise

import pytest

from tests.agents.train.footplate import notch_spells_s, remarks
from tests.railway import between, figures, freight, line, metro, play, scenario, sound, train

HILLS = {0: 0, 2000: 0.7, 5000: -0.8, 8000: 0.3}

# The train of dkouzoup/ms-eetc's GPOPS solution.
INTERCITY = {
    "electric": {
        "mass_t": 391,
        "rotating_factor": 1.06,
        "resistance_n": [5854, 74.16, 12.96],
        "force_kn": 213.9,
        "power_kw": 3129.3,
        "regenerative_kn": 213.9,
        "efficiency_percent": 73,
    }
}


def alone(track, consist="short", *, consists=None, events=(), **keys):
    source = scenario(track, train("t", consist, **{"driver": "eco"} | keys), consists=consists)
    return source | {"events": list(events)}


def test_the_surveyed_line_takes_at_most_159_litres_in_1510_seconds(cases, public):
    run = sound(
        cases / "line/real-track.yaml",
        f"line.file={public / 'ttobench/tracks/SE_Vasteras_Kolback.json'}",
        "trains.*.driver=eco",
        "trains.*.arrive_by_s=1510",
    )
    assert 1505 < run.summary["finish_s"] <= 1510
    assert 153 < run.summary["fuel_l"] <= 159
    assert notch_spells_s(run.trajectories["freight"]).min() >= 10


def test_an_electric_train_comes_within_one_percent_of_the_gpops_optimum(public):
    track = {"file": str(public / "ttobench/tracks/00_var_speed_limit_100.json")}
    run = sound(alone(track, "ic", consists={"ic": INTERCITY}, arrive_by_s=1541))
    assert run.summary["finish_s"] <= 1541
    assert run.summary["energy_kwh"] == pytest.approx(440.14, rel=0.01)


def test_regenerative_braking_gives_energy_back():
    run = sound(alone(line(8000, 100), "ic", consists={"ic": INTERCITY}))
    energy_kwh = run.trajectories["t"].energy_kwh
    assert 0 < energy_kwh[-1] < 0.8 * energy_kwh.max()


@pytest.mark.parametrize("slack_percent", [None, 20])
def test_without_an_arrival_time_it_takes_its_slack_over_the_fastest_run(slack_percent):
    track = line(gradients=HILLS)
    fastest = sound(alone(track, driver="fastest")).summary
    eco = sound(alone(track, slack_percent=slack_percent)).summary
    allowed_s = fastest["finish_s"] * (1 + (slack_percent or 5) / 100)
    assert allowed_s - 5 < eco["finish_s"] <= allowed_s + 0.01
    assert eco["fuel_l"] < 0.9 * fastest["fuel_l"]


def test_it_burns_less_than_cruising_at_a_lower_speed_in_the_same_time():
    track = line(gradients=HILLS)
    cruising = sound(alone(track, driver="fastest", max_kmh=50)).summary
    eco = sound(alone(track, arrive_by_s=cruising["finish_s"])).summary
    assert eco["finish_s"] <= cruising["finish_s"]
    assert eco["fuel_l"] < 0.9 * cruising["fuel_l"]


def test_a_time_that_cannot_be_met_gets_the_fastest_run_and_the_earliest_possible():
    track = line(gradients=HILLS)
    fastest, eco = sound(alone(track, driver="fastest")), sound(alone(track, arrive_by_s=300))
    assert (eco.trajectories["t"].position_m == fastest.trajectories["t"].position_m).all()
    earliest_s = int(fastest.trajectories["t"].time_s[-1])
    assert remarks(figures(eco, "t"), "warning") == [
        f"cannot arrive by 300 s; the earliest possible arrival is {earliest_s} s"
    ]
    just = sound(alone(track, arrive_by_s=earliest_s))
    assert just.summary["finish_s"] <= earliest_s
    assert figures(just, "t")["remarks"] == []


def test_it_arrives_early_rather_than_burn_fuel_idling():
    hours = [sound(alone(line(), arrive_by_s=3600 * n)).summary for n in (1, 5)]
    assert hours[0]["finish_s"] == hours[1]["finish_s"] < 3000


def test_an_electric_train_uses_even_a_very_long_time_to_save_energy():
    track = line(16_000, {0: 80, 12_000: 20, 14_000: 110}, {0: 0.8, 3000: -1, 8000: 0.3})
    source = alone(track, "ic", consists={"ic": INTERCITY})
    runs = [sound(source, f"trains.*.arrive_by_s={due_s}").summary for due_s in (1800, 2700, 9000)]
    assert all(b["energy_kwh"] <= 1.01 * a["energy_kwh"] for a, b in pairwise(runs))


def test_the_least_time_between_changes_of_notch_can_be_set():
    track = line(gradients=HILLS)
    usual = sound(alone(track, slack_percent=10))
    calm = sound(alone(track, slack_percent=10, driver_options={"notch_hold_s": 30}))
    assert 10 <= notch_spells_s(usual.trajectories["t"]).min() < 30
    assert notch_spells_s(calm.trajectories["t"]).min() >= 30


def test_it_stands_its_time_at_each_station_and_is_still_on_time():
    stations = [{"name": "A", "at_m": 2500}, {"name": "B", "at_m": 6100}]
    source = alone(line(stations=stations), "emu", stops="all", dwell_s=40, arrive_by_s=900)
    t = figures(sound(source), "t")
    assert [call["station"] for call in t["calls"]] == ["A", "B"]
    assert all(39 <= call["depart_s"] - call["arrive_s"] <= 41 for call in t["calls"])
    assert 880 < t["arrive_s"] <= 900
    assert t["replans"] == 0


def test_with_time_to_spare_it_still_takes_a_run_at_a_climb_that_it_could_not_crawl_up():
    track = line(12_000, 70, {0: 0, 6000: 3.5, 6700: 0})
    run = sound(alone(track, slack_percent=200))
    assert between(run, "t", 6000, 6020).min() > 30
    assert between(run, "t", 200, 11_800).min() >= 5.9


def test_a_climb_that_no_run_can_take_is_reported_with_its_place():
    summary = play(alone(line(gradients={0: 0, 3000: 4}))).summary
    assert summary["status"] != "completed"
    assert "too heavy for the gradient at 3" in summary["error"]


@pytest.mark.parametrize("length_m", [1, 30])
def test_a_trip_shorter_than_the_train_is_driven_too(length_m):
    assert figures(sound(alone(line(), to_m=length_m)), "t")["distance_m"] > length_m - 0.3


def random_trip(seed):
    chance = random.Random(f"eco {seed}")
    length_m = chance.randrange(2000, 45_000 if seed % 6 == 0 else 12_000, 10)

    def steps(values):
        starts = chance.sample(range(100, length_m, 10), chance.randint(0, 8))
        return {start: chance.choice(values) for start in (0, *sorted(starts))}

    places = sorted(chance.sample(range(100, length_m, 50), chance.choice([0, 0, 2])))
    track = line(
        length_m,
        steps([30, 45, 60, 80, 110]),
        steps([-1.2, -0.5, 0, 0, 0.4, 1.0]),
        stations=[{"name": f"at {at_m}", "at_m": at_m} for at_m in places],
    )
    engines = chance.randint(1, 3)
    goods = freight(engines, engines * chance.randint(6, 19), dynamic_brake=chance.random() < 0.2)
    consists = {"c": chance.choice([goods, goods, goods, INTERCITY, metro()])}
    from_m, to_m = (0, length_m)[:: chance.choice([1, -1])]
    return alone(track, "c", consists=consists, from_m=from_m, to_m=to_m, stops="all")


@pytest.mark.parametrize("seed", range(18))
def test_more_time_never_costs_more_and_every_run_is_on_time_with_a_clean_audit(seed):
    source = random_trip(seed)
    fastest = sound(source, "trains.*.driver=fastest").summary
    least = fastest["fuel_l"] + fastest["energy_kwh"]
    for share in (1.01, 1.04, 1.05, 1.1, 1.25, 1.6):
        due_s = round(share * fastest["finish_s"], 1)
        summary = sound(source, f"trains.*.arrive_by_s={due_s}").summary
        spent = summary["fuel_l"] + summary["energy_kwh"]
        assert summary["finish_s"] <= due_s
        assert summary["trains"][0]["remarks"] == []
        assert spent <= least + 0.01 * abs(least)
        least = min(least, spent)

"""Other tools' networks run to the end with a clean audit."""

import pytest

from railagents.scenario.importing import imported
from tests.railagents.readers.loaded import SAMPLES
from tests.railway import figures, metro, sound


def service(name, consist, origin, to, every_s, count, **keys):
    repeat = {"every_s": every_s, "count": count}
    return {"name": name, "consist": consist, "from": origin, "to": to, "repeat": repeat, **keys}


def run_m(run, name):
    return run.trajectories[name].run_m[-1]


@pytest.mark.parametrize("files", ["railjson.json", "altrios.yaml altrios-locations.csv"])
def test_an_import_runs_as_it_is(files):
    sound(imported([SAMPLES / name for name in files.split()]).scenario)


@pytest.mark.trial
def test_every_public_railjson_file_runs_as_imported(public):
    runs = [sound(imported([file]).scenario) for file in sorted(public.glob("osrd/*.json"))]
    assert runs


def test_trains_cross_osrds_diamonds_and_double_slip_both_ways(public):
    ends = [("West", "North_East"), ("West", "South_East")]
    trains = [
        service(f"{a} to {b}", "emu", f"{a}_station", f"{b}_station", 900, 2, depart_s=depart_s)
        | {"stops": "all", "max_kmh": 120}
        for (a, b), depart_s in zip(
            [*ends, *(x[::-1] for x in ends)], (0, 300, 0, 200), strict=True
        )
    ]
    run = sound(
        {
            "lines": {"file": public / "osrd/small_infra.json"},
            "signalling": {"mode": "fixed-block"},
            "consists": {"emu": metro(200, 0.6, 0.5)},
            "trains": trains,
        }
    )
    assert run_m(run, "West to South_East-1") == pytest.approx(45_700, abs=300)


@pytest.mark.trial
def test_ore_trains_meet_their_empties_on_taconite(public):
    def consist(load_t):
        wagons = [{"count": 80, "tare_t": 26.5, "load_t": load_t, "length_m": 10.7}]
        locomotives = [{"model": "C30", "count": 5}]
        return {"locomotives": locomotives, "wagons": wagons, "dynamic_brake": True}

    files = [public / "altrios" / x for x in ("Taconite-NoBalloon.yaml", "default_locations.csv")]
    run = sound(
        {
            "lines": {"file": files},
            "signalling": {"mode": "fixed-block", "block_m": 3000},
            "consists": {"loaded": consist(90.5), "empty": consist(0)},
            "trains": [
                service("ore", "loaded", "Hibbing", "Allouez", 14_400, 1, max_kmh=72),
                service("empties", "empty", "Allouez", "Hibbing", 14_400, 1, max_kmh=72),
                service("manifest", "empty", "Minneapolis", "Superior", 14_400, 1, max_kmh=72),
            ],
        }
    )
    assert run_m(run, "ore-1") == pytest.approx(158_000, rel=0.01)
    assert figures(run, "ore-1")["fuel_l"] > 0
    [meet] = run.summary["meets"]
    assert {meet["siding"], meet["main"]} == {"ore-1", "empties-1"}

"""`railagents study path`: one more train, without touching any other."""

import json

import pytest

import railagents
from railagents.cli import main
from tests.railway import figures, line, scenario, sound, train

MODES = [{}, {"mode": "fixed-block", "block_m": 1000}, {"mode": "lineside", "block_m": 1000}]


def overtaken(signalling=None, **keys):
    """A slow train takes 24 min, and fast ones of 12 min come every 10."""
    track = line(20_000, limits=108, loops=[(9500, 10_500)], **keys)
    track["loops"][0]["kmh"] = 50
    fast = train("fast", "emu", repeat={"every_s": 600, "count": 8})
    return scenario(track, fast, train("slow", "emu", max_kmh=50), signalling=signalling or {})


def path_for(source, name="slow", from_s=0, until_s=1200, **keys):
    return railagents.study_path(source, train=name, from_s=from_s, until_s=until_s, **keys)


def runs_as_promised(study, name):
    assert railagents.conflicts(study.best).summary["conflicts"] == []
    run, promise = sound(study.best), study.summary["paths"][0]
    assert figures(run, name)["arrive_s"] == pytest.approx(promise["arrive_s"], abs=2)
    assert [(x["delay_s"], x["waits"]) for x in run.summary["trains"]] == [(0, [])] * len(
        run.summary["trains"]
    )


@pytest.mark.trial
def test_the_freight_train_gets_a_path_on_the_main_line_and_delays_nobody(cases, tmp_path):
    source, window = cases / "signalling/main-line.yaml", ["--from-s", "6:30", "--until-s", "9:00"]
    assert (
        main(["study", "path", str(source), "--train", "F1", *window, "--out", str(tmp_path)]) == 0
    )
    best = json.loads((tmp_path / "summary.json").read_text())["paths"][0]
    assert 23_400 <= best["depart_s"] <= 32_400
    run = sound(tmp_path / "best.yaml")
    assert run.summary["punctuality"]["calls"]["max_delay_s"] == 0
    assert figures(run, "F1")["arrive_s"] == pytest.approx(best["arrive_s"], abs=60)


@pytest.mark.parametrize("signalling", MODES)
def test_a_slow_train_waits_in_a_loop_to_be_overtaken(signalling):
    study = path_for(overtaken(signalling))
    assert {tuple(x["track"] for x in path["waits"]) for path in study.summary["paths"]} == {
        ("loop-1",)
    }
    runs_as_promised(study, "slow")


def test_it_waits_at_a_platform_that_it_fits_and_keeps_its_own_stops():
    stations = [{"name": "Mill", "from_m": 9900, "to_m": 10_100}, {"name": "Halt", "at_m": 19_000}]
    source = overtaken(stations=stations)
    source["trains"][1]["calls"] = [{"station": "Halt", "arrive_s": 5000, "depart_s": 5045}]
    study = path_for(source, buffer_s=0)
    mill, halt = study.best.trains[-1].calls
    assert (mill.station, mill.track, halt.depart_s - halt.arrive_s) == ("Mill", "loop-1", 45)
    assert study.best.line == railagents.load(source).line
    runs_as_promised(study, "slow")


def test_on_single_track_it_crosses_the_opposing_trains_at_loops():
    track = line(24_000, limits=80, loops=[(7500, 8500), (15_500, 16_500)])
    down = train("down", "emu", from_m=24_000, to_m=0, repeat={"every_s": 1100, "count": 5})
    study = path_for(scenario(track, down, train("up")), "up", 600, 1800)
    assert study.summary["paths"][0]["waits"]
    runs_as_promised(study, "up")


def test_the_path_is_as_close_behind_another_train_as_the_buffer_allows(cases):
    def departs_s(**keys):
        study = path_for(cases / "signalling/three-aspects.yaml", "b", **keys)
        return study.summary["paths"][0]["depart_s"], len(study.summary["notes"])

    least_s, notes = departs_s(buffer_s=0)
    assert least_s == pytest.approx(138, abs=1)
    assert departs_s() == (least_s + 30, notes)
    assert departs_s(until_s=150) == (least_s, notes + 1)


def test_without_a_path_the_trains_in_the_way_are_named(tmp_path, capsys):
    source = overtaken()
    source["line"]["loops"] = []
    (file := tmp_path / "s.yaml").write_text(json.dumps(source))
    words = ["--train", "slow", "--from-s", "0:02", "--until-s", "0:18", "--out", f"{tmp_path}/out"]
    assert main(["study", "path", str(file), *words]) == 1
    assert "In the way: fast-2, fast-3." in capsys.readouterr().out
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["paths"] == []
    assert 4200 < summary["next_depart_s"] < 4300
    assert not (tmp_path / "out/best.yaml").exists()


def test_a_path_waits_for_a_closure_and_allows_for_a_restriction():
    events = [
        {"kind": "closure", "track": "main", "from_m": 0, "to_m": 900, "at_s": 0, "for_s": 900},
        {"kind": "speed-restriction", "from_m": 3000, "to_m": 6000, "kmh": 30, "at_s": 800},
    ]
    study = path_for(scenario(line(), train("slow", "emu"), events=events))
    assert study.summary["paths"][0]["depart_s"] == 930
    runs_as_promised(study, "slow")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": "slwo"}, 'Did you mean "slow"'),
        ({"from_s": 2000}, "is before --from-s"),
        ({"until_s": 200_000}, "at most 48 h"),
        ({"buffer_s": -1}, "--buffer-s: must be"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(keys, words):
    with pytest.raises(railagents.InputError, match=words):
        path_for(overtaken(), **keys)

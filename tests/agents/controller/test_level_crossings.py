import json
from pathlib import Path

import pytest

import railagents
from agents.controller.approaches import Approaches
from agents.transports.xmpp.settings import CALLS_AT_ONCE
from railagents.cli import main
from railagents.testing import railway  # noqa: F401 (a fixture)
from tests.railway import (
    as_in_memory,
    at,
    figures,
    line,
    metro,
    play,
    scenario,
    sound,
    train,
    zones,
)

CASES = Path(__file__).parents[2] / "cases/signalling"
CASE = CASES / "level-crossing.yaml"
FAILURE = "events=[{kind: barrier-failure, crossing: High Street, at_s: 700, for_s: 300}]"


def road(run):
    [found] = run.summary["level_crossings"]
    return found


def crossed(at_m, *trains, stations=(), **keys):
    track = line(6000, 100, level_crossings=[{"name": "road", "at_m": at_m}], stations=[*stations])
    return scenario(track, *trains, consists={"emu": metro(160, 0.8, 0.8)}, **keys)


def test_the_barriers_are_down_in_time_and_no_train_is_slowed():
    heard = []
    run = sound(CASE, heard=heard)
    assert (road(run)["name"], road(run)["closures"]) == ("High Street", 3)
    assert all(55 <= each["until_s"] - each["from_s"] <= 70 for each in road(run)["times"])
    without = sound(CASE, "line.level_crossings=[]")
    for name, rows in run.trajectories.items():
        assert (rows.speed_kmh == without.trajectories[name].speed_kmh).all()
    said = [
        (x.performative, x.content.kind) for x in heard if "High Street" in (x.sender, x.receiver)
    ]
    closure = [
        ("request", "close"),
        ("inform", "closed"),
        ("request", "open"),
        ("inform", "opened"),
    ]
    assert said[2:-1] == closure * 3


def test_trains_stop_short_of_failed_barriers_until_they_are_mended():
    run = sound(CASE, FAILURE)
    assert at(run, "t-2", 1029) == pytest.approx(5990, abs=0.3)
    assert at(run, "t-2", 1040) > 6000
    assert [figures(run, f"t-{n}")["unplanned_stops"] for n in (1, 2, 3)] == [0, 1, 0]
    assert run.summary["causes"][0]["text"] == 'the barriers of "High Street" have failed'


def test_a_failure_that_no_train_meets_is_noted():
    [note] = sound(CASE, FAILURE.replace("700", "300")).summary["notes"]
    assert "did nothing" in note


def test_one_closure_serves_trains_that_follow_closely():
    run = sound(crossed(3000, *(train(f"t{n}", "emu", depart_s=45 * n) for n in range(3))))
    assert road(run)["closures"] == 1
    assert [each["delay_s"] for each in run.summary["trains"]] == [0, 0, 0]


@pytest.mark.parametrize("depart_s", [None, 600])
@pytest.mark.parametrize("mode", ["moving-block", "lineside"])
def test_the_road_stays_open_while_a_train_stands_at_a_platform_just_before_it(mode, depart_s):
    call = {"station": "halt", "dwell_s": 240, "depart_s": depart_s}
    halt = {"name": "halt", "from_m": 1800, "to_m": 2000}
    keys = {"stations": [halt], "signalling": {"mode": mode}}
    run = sound(crossed(2030, train("t", "emu", calls=[call]), **keys))
    assert (road(run)["closures"], figures(run, "t")["delay_s"]) == (1, 0)
    # 30 s to close, 22 s for the tail to be 10 m past, and 5 s to open.
    assert 57 <= road(run)["closed_s"] <= 72


def test_they_close_before_a_train_sets_out_from_just_before_them():
    run = sound(crossed(40, train("t", "emu", depart_s=300)))
    assert (figures(run, "t")["depart_s"], figures(run, "t")["delay_s"]) == (300, 0)


def test_they_stay_down_under_a_train_that_turns_on_them():
    trains = train("in", "emu", forms="out"), train("out", "emu", to_m=0, depart_s=900)
    run = sound(crossed(5950, *trains))
    assert road(run)["closures"] == 1 and road(run)["closed_s"] > 650


def test_another_zones_crossing_is_worked_by_its_own_controller():
    heard = []
    run = sound(crossed(3000, train("t", "emu"), controllers=zones(2990)), heard=heard)
    assert {x.sender for x in heard if x.content.kind in ("close", "open")} == {"zone-2"}
    assert (run.trajectories["t"].speed_kmh[40:200] == 100).all()


@pytest.mark.trial
@pytest.mark.parametrize("case", ["level-crossing", "three-aspects", "starting-signal"])
def test_the_results_are_the_same_over_xmpp(case, tmp_path):
    as_in_memory(CASES / f"{case}.yaml", tmp_path)


@pytest.mark.trial
def test_many_barriers_come_to_the_server_only_when_they_are_wanted(tmp_path):
    source = crossed(0, train("t", "emu"))
    roads = [{"name": f"road-{n}", "at_m": 500 + 100 * n} for n in range(CALLS_AT_ONCE + 1)]
    source["line"]["level_crossings"] = roads
    run = as_in_memory(source, tmp_path)
    assert {each["closures"] for each in run.summary["level_crossings"]} == {1}


@pytest.mark.trial
@pytest.mark.asyncio
async def test_a_barrier_in_plain_spade_works_a_crossing(railway, monkeypatch):  # noqa: F811
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples")
    from spade_barrier import SpadeBarrier

    class Logged(SpadeBarrier):
        async def lower(self, train, time_s):
            moves.append(train)
            return moves.count("t-2") not in range(1, 5)

        async def lift(self, time_s):
            moves.append("up")

    moves, source = [], railagents.load(CASE, ["line.level_crossings.0.external=true"])
    waiting = railway(source)
    run = await waiting.play(Logged(waiting.accounts["High Street"]))
    assert (run.summary["status"], run.summary["violations"]) == ("completed", [])
    assert moves == ["t-1", "up", *["t-2"] * 5, "up", "t-3", "up"]
    assert [each["delay_s"] > 20 for each in run.summary["trains"]] == [False, True, False]
    assert road(run)["times"][0] == pytest.approx(
        {"from_s": 181, "closed_s": 211, "opening_s": 240, "until_s": 245}
    )


def test_the_audit_finds_a_train_on_an_open_crossing(monkeypatch):
    monkeypatch.setattr(Approaches, "_cut", lambda *_: None)
    violations = play(CASE, FAILURE).summary["violations"]
    assert {each["kind"] for each in violations} == {"open-crossing"}


def test_check_reads_the_barriers_times_from_the_folder(tmp_path, capsys):
    railagents.run(CASE, tmp_path, transport="memory")
    assert main(["check", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    summary["level_crossings"][0]["times"][1]["opening_s"] -= 4
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert main(["check", str(tmp_path)]) == 1
    assert '"t-2" at 834 s' in (said := capsys.readouterr().out) and "is on the level" in said
    del summary["level_crossings"][0]["times"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert main(["check", str(tmp_path)]) == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["line.level_crossings.0.name=t-1"], 'another agent of the run is called "t-1"'),
        (["line.level_crossings.0.at_m=13000"], r"level_crossings\[0\].at_m"),
        ([FAILURE.replace("High", "Low")], 'Did you mean "High Street"'),
        ([FAILURE, "line.level_crossings.0.external=true"], "its own program says when it fails"),
    ],
)
def test_bad_keys_are_named(changes, words):
    with pytest.raises(railagents.InputError, match=words):
        railagents.load(CASE, changes)

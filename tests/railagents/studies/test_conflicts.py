"""`railagents conflicts`: a timetable as planned."""

import json

import pytest

import railagents
from railagents.cli import main
from tests.railway import freight, line, scenario, sound, train

STATIONS = [
    {"name": "A", "at_m": 200},
    {"name": "B", "from_m": 4900, "to_m": 5100},
    {"name": "C", "from_m": 9800, "to_m": 10_000},
]
LOOP = line(limits=72, loops=[(4500, 5500)], stations=STATIONS)
BLOCKS = {"mode": "fixed-block", "block_m": 1000}


def found(source, *overrides):
    return railagents.conflicts(source, overrides=overrides).summary


def emu(name, way="AC", **keys):
    return train(name, "emu", **{"from": way[0], "to": way[1]} | keys)


def tracks(summary):
    return {x["name"]: [each["track"] for each in x["path"]] for x in summary["trains"]}


def test_three_aspects_need_138_s(cases):
    source = cases / "signalling/three-aspects.yaml"
    assert found(source)["conflicts"] == []
    (conflict,) = found(source, "trains.b.depart_s=134")["conflicts"]
    assert (conflict["trains"], conflict["track"]) == (["a", "b"], "down")
    assert conflict["overlap_s"] == pytest.approx(4, abs=1)


@pytest.mark.parametrize(("every_s", "percent"), [(600, 23), (300, 46), (140, 99), (100, 138)])
def test_occupancy_is_the_headway_times_the_trains_of_an_hour(cases, every_s, percent):
    repeat = f"trains.b.repeat={{every_s: {every_s}, count: 40}}"
    summary = found(cases / "signalling/three-aspects.yaml", f"trains.b.depart_s={every_s}", repeat)
    assert summary["sections"][0]["occupancy_percent"] == pytest.approx(percent, rel=0.02)


@pytest.mark.trial
def test_the_main_line_is_free_of_conflicts_but_for_its_freight_train(cases, tmp_path, capsys):
    source = cases / "signalling/main-line.yaml"
    assert main(["conflicts", str(source), "--out", str(tmp_path)]) == 0
    assert "all with F1" in capsys.readouterr().out
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [x["trains"] for x in summary["conflicts"]] == [["F1", "IC71"], ["F1", "RB71"]]
    assert summary["problems"] == []
    assert max(x["occupancy_percent"] for x in summary["sections"]) <= 100
    # The stopping train waits in the loop, and the fast one overtakes it on the main track.
    assert ["Denby up loop" in tracks(summary)[x] for x in ("RB62", "IC62")] == [True, False]


def test_impossible_times_and_a_short_platform_are_named_by_three_commands(cases, tmp_path, capsys):
    source = cases / "timetables/impossible.yaml"
    problems = found(source)["problems"]
    assert {(x["kind"], x["station"], x.get("needs_s"), x.get("has_s")) for x in problems} == {
        ("running-time", "B", 387, 240),
        ("running-time", "C", 403, 240),
        ("platform", "B", None, None),
    }
    main(["show", str(source), "--out", str(tmp_path)])
    for said in (capsys.readouterr().out, " ".join(sound(source).summary["notes"])):
        assert all(x in said for x in ("387 s from A to B", "403 s from B to C", '"B" (80 m)'))


@pytest.mark.parametrize(
    ("call", "kinds"),
    [
        ({"arrive_s": 270, "depart_s": 280, "dwell_s": 90}, ["dwell"]),
        ({"arrive_s": 400, "depart_s": 410, "dwell_s": 90}, []),
        ({"pass_s": 200}, ["running-time"]),
        ({"pass_s": 590}, []),
    ],
)
def test_a_time_is_a_problem_only_if_the_train_is_late_for_it(call, kinds):
    own = emu("t", calls=[{"station": "B", **call}], arrive_by_s=600 if "pass_s" in call else 900)
    assert [x["kind"] for x in found(scenario(LOOP, own))["problems"]] == kinds


def test_a_formed_train_has_no_conflict_with_its_former_but_needs_time_to_turn():
    out, back = emu("out", arrive_by_s=520, forms="back"), emu("back", "CA", depart_s=560)
    summary = found(scenario(LOOP, out, back))
    assert summary["conflicts"] == []
    assert [(x["kind"], x["needs_s"], x["has_s"]) for x in summary["problems"]] == [
        ("turn", 120, 40)
    ]


@pytest.mark.parametrize("signalling", [{}, BLOCKS])
def test_opposing_trains_meet_at_a_loop_only_if_they_are_there_together(signalling):
    call = [{"station": "B", "depart_s": 500}]
    meet = scenario(LOOP, emu("a", calls=call), emu("b", "CA", calls=call), signalling=signalling)
    summary = found(meet)
    assert summary["conflicts"] == []
    assert sorted("loop-1" in each for each in tracks(summary).values()) == [False, True]
    (conflict,) = found(meet, "trains.b.depart_s=480", "trains.b.calls=[B]")["conflicts"]
    assert 5500 <= conflict["from_m"] < conflict["to_m"]


def test_a_terminus_takes_as_many_trains_as_it_has_platforms():
    bays = [{"name": f"bay-{n}", "from_m": n * 100 + 9300, "to_m": 10_000} for n in (1, 2)]
    all_tracks = [{"name": "main"}, *(each | {"start": "main"} for each in bays)]
    terminus = line(limits=72, tracks=all_tracks, stations=STATIONS)

    def conflicts(count):
        ins = (emu(f"in-{n}", depart_s=300 * n, forms=f"out-{n}") for n in range(count))
        outs = (emu(f"out-{n}", "CA", depart_s=3000 + 300 * n) for n in range(count))
        return found(scenario(terminus, *ins, *outs))["conflicts"]

    assert conflicts(3) == []
    assert {each["station"] for each in conflicts(4)} == {"C"}


def test_a_closure_is_gone_round_or_else_a_problem_and_a_delay_is_left_out():
    closure = {"kind": "closure", "track": "main", "at_s": 0, "for_s": 3000}
    delay = {"kind": "delay", "train": "t", "for_s": 600}
    summary = found(scenario(LOOP, emu("t"), events=[closure | {"from_m": 4800, "to_m": 5000}]))
    assert (summary["problems"], "loop-1" in tracks(summary)["t"]) == ([], True)
    events = [closure | {"from_m": 7000, "to_m": 8000}, delay]
    summary = found(scenario(LOOP, emu("t"), events=events))
    assert [(x["kind"], x["from_m"], x["to_m"]) for x in summary["problems"]] == [
        ("closure", 7000, 8000)
    ]
    assert summary["trains"][0]["depart_s"] == 0
    assert "delays" in summary["notes"][0]


def test_a_train_that_stalls_is_a_problem_and_the_others_are_still_checked():
    bank = line(gradients={0: 0, 1000: 3})
    trains = train("heavy", "heavy"), train("a", "emu"), train("b", "emu", depart_s=5)
    summary = found(scenario(bank, *trains, consists={"heavy": freight(1, 60)}))
    assert [(x["kind"], x["train"]) for x in summary["problems"]] == [("cannot-run", "heavy")]
    assert [x["trains"] for x in summary["conflicts"]] == [["a", "b"]]

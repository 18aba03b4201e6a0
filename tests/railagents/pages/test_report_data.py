import json
import subprocess
import sys

import numpy as np
import pytest

import railagents
from agents.record import LineRecord
from agents.role import CONTROLLER
from railagents.pages.blocking import Stairways
from railagents.pages.conversation import packed_conversation
from railagents.pages.feed import Feed
from railagents.pages.railway import describe
from railagents.pages.speed_limits import limits_kmh
from railagents.pages.traces import packed_traces
from railagents.results.paths import whole_paths
from railagents.scenario.trips import trips
from tests.railagents.pages.railways import ODD_NAME, crossing, data_of, unpacked
from tests.railway import line, scenario, sound, train


def limits_of(run):
    return limits_kmh(run.scenario, run.trajectories, whole_paths(run))


def columns_of(traces, name):
    trace = next(each for each in json.loads(unpacked(traces["packed"])) if each["train"] == name)
    return {key: np.cumsum(x["changes"]) / x["steps"] for key, x in trace["columns"].items()}


def test_a_report_holds_every_second_of_the_run(crossed):
    columns = columns_of(data_of(crossed.folder / "report.html")["traces"], ODD_NAME)
    run = crossed.trajectories[ODD_NAME]
    assert np.array_equal(columns["time_s"], run.time_s)
    assert np.array_equal(columns["notch"], run.notch)
    for key in ("run_m", "speed_kmh", "fuel_l"):
        assert np.abs(columns[key] - getattr(run, key)).max() < 0.051


def test_a_long_run_is_thinned_and_keeps_its_departure_and_arrival(crossed):
    traces = packed_traces(
        crossed.scenario, crossed.trajectories, whole_paths(crossed), most_rows=100
    )
    times, whole = columns_of(traces, "west")["time_s"], crossed.trajectories["west"].time_s
    assert len(times) < 100 < len(whole)
    assert (times[0], times[-1]) == (whole[0], whole[-1])
    assert np.diff(times).max() == traces["every_s"]


def test_the_plotted_limit_holds_until_the_tail_has_left_it():
    run = sound(scenario(line(4000, {0: 60, 3000: 30}), train("west", from_m=4000, to_m=0)))
    ((west, limit),) = limits_of(run)
    assert np.allclose(limit, np.where(west.position_m > 2700, 30, 60))


def test_the_plotted_limit_has_the_siding_only_for_the_train_that_took_it(crossed):
    lowest = {run.train: kmh.min() for run, kmh in limits_of(crossed)}
    (meet,) = crossed.summary["meets"]
    assert np.allclose([lowest[meet["siding"]], lowest[meet["main"]]], [25, 40])


def test_the_plotted_limit_has_a_restriction_only_while_it_is_in_force():
    event = {"kind": "speed-restriction", "at_s": 0, "for_s": 900, "kmh": 20}
    trains = train("first", "emu"), train("later", "emu", depart_s=1000)
    run = sound(scenario(line(3000), *trains, events=[event | {"from_m": 1000, "to_m": 1500}]))
    lowest = [kmh.min() for _, kmh in limits_of(run)]
    assert np.allclose(lowest, [20, 60])


def test_neither_track_of_a_loop_has_a_signal_inside_it():
    blocks = crossing(signalling={"mode": "fixed-block", "block_m": 1000})
    main, siding = describe(railagents.load(blocks))["tracks"]
    ascending = [x["at_m"] for x in main["signals"] if x["way"] == 1 and x["main"]]
    assert ascending == [1000, 2000, 4000, 5000, 6000]
    assert [(x["way"], x["main"]) for x in siding["signals"]] == [(1, False), (-1, False)]


def test_a_log_that_is_too_long_loses_polls_and_keeps_what_is_rare(tmp_path):
    kinds = ["position"] * 5000 + ["award"] * 3
    numbers = np.random.default_rng(0).random(len(kinds))
    lines = [
        json.dumps({"content": {"kind": k, "m": m}}) for k, m in zip(kinds, numbers, strict=True)
    ]
    (log := tmp_path / "messages.jsonl").write_text("\n".join(lines) + "\n")
    conversation = packed_conversation(log, most_bytes=10_000)
    kept = unpacked(conversation["packed"]).decode().splitlines()
    assert 5000 < len(conversation["packed"]) <= 10_000
    assert kept[-3:] == lines[-3:]
    assert conversation["left_out"] == {"position": len(lines) - len(kept)}


def test_a_short_log_is_kept_whole(crossed):
    conversation = data_of(crossed.folder / "report.html")["conversation"]
    assert unpacked(conversation["packed"]) == (crossed.folder / "messages.jsonl").read_bytes()


def test_a_report_is_made_from_the_files_alone_and_without_numba(crossed, tmp_path):
    for name in ("summary.json", "scenario.yaml", "trajectories.csv", "messages.jsonl"):
        (tmp_path / name).write_bytes((crossed.folder / name).read_bytes())
    script = (
        "import pathlib, sys; from railagents.pages.report import write_report; "
        "write_report(pathlib.Path(sys.argv[1])); sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    assert (tmp_path / "report.html").read_bytes() == (crossed.folder / "report.html").read_bytes()


def blocking_of(traces):
    """As the page puts it together."""
    found = {"run_m": [], "from_s": [], "until_s": []}
    for blocking in (trace["blocking"] for trace in traces):
        for key, column in blocking["columns"].items():
            found[key][blocking["first"] :] = np.cumsum(column["changes"]).tolist()
    return found


@pytest.mark.parametrize("mode", ["moving-block", "fixed-block"])
def test_blocking_times_are_drawn_by_the_rules_and_the_live_page_gets_the_same(mode, monkeypatch):
    signalling, heard = {"mode": mode, "block_m": 1000}, []
    run = sound(scenario(line(4000, 72), train("a", "emu"), signalling=signalling), heard=heard)
    packed = packed_traces(run.scenario, run.trajectories, whole_paths(run))["packed"]
    drawn, rows = blocking_of(json.loads(unpacked(packed))), run.trajectories["a"]
    step = np.searchsorted(drawn["run_m"], 2000)
    at_m = drawn["run_m"][step]
    # 200 m of braking before it. After it the block or the margins, and the train's length.
    ends_m = (1790, 3100) if mode == "fixed-block" else (at_m - 200, at_m + 135 + 100)
    times_s = drawn["from_s"][step], drawn["until_s"][step]
    assert times_s == pytest.approx(np.interp(ends_m, rows.run_m, rows.time_s), abs=1)
    assert (drawn["run_m"][0], drawn["run_m"][-1]) == (0, 4000)

    monkeypatch.setattr("railagents.pages.feed._MOST_ROWS", 7)
    record, news = LineRecord(trips(run.scenario)), []
    for message in heard:
        record.collect(message, CONTROLLER)
    feed = Feed(record, Stairways(run.scenario))
    while not feed.caught_up:
        news += feed.news()
    assert news[-1]["blocking"]["first"] > 0
    assert blocking_of(news) == drawn

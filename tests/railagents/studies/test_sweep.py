import csv
import json
import re
import shutil
import signal
import time

import pytest

import railagents
from railagents.cli import main
from railagents.studies.intervals import Estimate
from tests.command import Command
from tests.railagents.studies.railways import disturbed
from tests.railagents.traction.stock import unit
from tests.railway import line, play, scenario, train

VARY = ["dispatch=coordinated,stop-and-wait", "trains.*.max_kmh=50,70"]


def rows_of(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.trial
def test_each_row_is_what_a_single_run_gives(tmp_path):
    study = railagents.study_sweep(disturbed(), VARY, tmp_path, seeds=2, jobs=1)
    rows = rows_of(tmp_path)
    assert len(rows) == 8
    assert len({row["delay_s"] for row in rows}) > 4
    for row in rows:
        keys = ("dispatch", "trains.*.max_kmh", "seed")
        summary = play(disturbed(), *(f"{key}={row[key]}" for key in keys)).summary
        assert float(row["finish_s"]) == summary["finish_s"]
        for key in ("delay_s", "unplanned_stops"):
            assert float(row[key]) == sum(each[key] for each in summary["trains"])
    first, (a, b) = study.summary["variants"][0], (float(x["delay_s"]) for x in rows[:2])
    assert first["delay_s"] == (a + b) / 2
    assert first["delay_s_interval"][1] == pytest.approx((a + b + 12.706 * abs(a - b)) / 2, abs=0.1)


@pytest.mark.parametrize(("count", "student"), [(3, 4.303), (6, 2.571), (12, 2.201), (31, 2.042)])
def test_intervals_are_students(count, student):
    # The standard error of these is 1.
    assert Estimate.of([count] + [0] * (count - 1)).margin == pytest.approx(student, abs=0.002)


def test_a_failed_run_is_a_row_with_its_reason():
    hill = scenario(line(3000, gradients={0: 0}), train("ore"))
    study = railagents.study_sweep(hill, {"line.gradients.0.percent": [0, 6]}, jobs=1)
    assert [row["status"] for row in study.runs] == ["completed", "failed"]
    assert "ore" in study.runs[1]["error"]
    assert (study.summary["status"], study.summary["runs_failed"]) == ("completed", 1)


def test_values_may_hold_commas_and_a_key_without_effect_is_pointed_out():
    source = scenario(line(2000), train("a", "emu"))
    limits = "[{from_m: 0, kmh: 30}], [{from_m: 0, kmh: 60}]"
    vary = [f"line.speed_limits={limits}", "signalling.block_m=500,900", "name='=A,B',O'Hare"]
    study = railagents.study_sweep(source, vary, jobs=1)
    assert len(study.runs) == 8
    assert study.runs[0]["finish_s"] > 1.5 * study.runs[-1]["finish_s"]
    assert '"signalling.block_m" changes no result.' in study.summary["notes"]


def test_a_changed_scenario_is_run_anew_and_an_old_one_is_not(tmp_path):
    def sweep(*overrides, seeds=2):
        return railagents.study_sweep(
            disturbed(), VARY[1], tmp_path, overrides=overrides, seeds=seeds, jobs=1
        )

    first, changed = sweep(), sweep("line.loops.0.kmh=10")
    assert changed.summary["runs_made"] == len(rows_of(tmp_path)) == 4
    assert changed.runs != first.runs
    with (tmp_path / "journal.jsonl").open("a") as journal:
        journal.write('["cut sh')
    more = sweep(seeds=3)
    assert more.summary["runs_made"] == 2
    assert [row for row in more.runs if row["seed"] < 2] == first.runs
    assert sweep(seeds=3).summary["runs_made"] == 0


@pytest.mark.trial
def test_ctrl_c_and_the_same_command_again_repeat_no_finished_run(tmp_path, capsys):
    source, out = tmp_path / "line.yaml", tmp_path / "out"
    source.write_text(json.dumps(disturbed()))
    words = ["study", "sweep", str(source), "--vary", VARY[1], "--seeds", "10", "--out", str(out)]
    running = Command(tmp_path, *words, "--jobs", 2)
    journal = out / "journal.jsonl"
    while running.process.poll() is None and not (
        journal.exists() and journal.read_bytes().count(b"\n") >= 2
    ):
        time.sleep(0.01)
    running.process.send_signal(signal.SIGINT)
    assert running.wait().status == 1
    assert "goes on" in running.err
    assert "Traceback" not in running.err
    assert json.loads((out / "summary.json").read_text())["status"] == "interrupted"
    kept = rows_of(out)
    assert 0 < len(kept) < 20
    assert main([*words, "--jobs", "1", "--json"]) == 0
    made = json.loads(capsys.readouterr().out)["runs_made"]
    assert made <= 20 - len(kept)
    assert len((out / "journal.jsonl").read_text().splitlines()) == len(rows_of(out)) == 20
    assert running.strays() == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "signalling.blok_m=1,2"], '--vary signalling.blok_m: .*"block_m"'),
        (["--vary", "trains.*.max_kmh=50,fast"], "max_kmh"),
        (["--vary", "dispatch"], "KEY=A,B,C"),
        (["--vary", "seed=1,2"], "--seeds"),
        (["--vary", VARY[0], "--seeds", "5001"], "10,002 runs; the limit is 10,000"),
        (["--vary", VARY[0], "--seeds", "0"], "--seeds"),
        (["--vary", VARY[0], "--jobs", "0"], "--jobs"),
        (["--vary", VARY[0], "--cluster", ""], "HOST:PORT"),
    ],
)
def test_bad_input_is_refused_before_any_run(words, message, tmp_path, capsys):
    assert main(["study", "sweep", "meet", *words, "--out", str(tmp_path / "out")]) == 2
    assert re.search(message, capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_only_an_earlier_studys_folder_is_written_to(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(railagents.InputError, match="not part of an earlier study"):
        railagents.study_sweep(disturbed(), VARY, tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"
    railagents.study_sweep(disturbed(), VARY[1], tmp_path / "a", seeds=1, jobs=1)
    with pytest.raises(railagents.InputError, match="would overwrite"):
        railagents.study_sweep(tmp_path / "a" / "scenario.yaml", VARY[0], tmp_path / "a")


def test_a_study_of_the_last_release_is_kept_whole_and_none_of_its_rows_is_mixed_in(
    cases, tmp_path
):
    stored = cases / "studies" / "sweep-d85a042"
    folder = shutil.copytree(stored, tmp_path / "study")

    def sweep(out, **keys):
        vary = {"trains.*.max_kmh": [40, 50]}
        return railagents.study_sweep(stored / "scenario.yaml", vary, out, jobs=1, **keys)

    def files(of):
        return {path.name: path.read_bytes() for path in of.iterdir()}

    study = sweep(folder)
    assert study.runs == sweep(None).runs
    assert "Another version of railagents made the study" in study.summary["notes"][-1]
    assert "kept in earlier-1" in study.summary["notes"][-1]
    columns = list(rows_of(stored)[0])
    assert list(rows_of(folder)[0])[: len(columns)] == columns
    assert sweep(folder).summary["runs_made"] == 0
    assert files(folder / "earlier-1") == files(stored)

    shutil.copy(stored / "journal.jsonl", folder)
    last = (folder / "runs.csv").read_bytes()
    with pytest.raises(KeyboardInterrupt):
        sweep(folder, progress=lambda *_: signal.default_int_handler(signal.SIGINT, None))
    assert files(folder / "earlier-1") == files(stored)
    assert (folder / "earlier-2/runs.csv").read_bytes() == last


def test_energy_is_ranked_with_fuel_and_batteries_and_not_where_some_is_not_counted():
    consists = {
        "wire": unit(),
        "diesel": unit(sources="diesel", mass_t=60),
        "battery": unit(sources="battery", battery_kwh=200, mass_t=180),
    }
    source = scenario(line(2000), train("a", "wire"), consists=consists)

    def sweep(*names):
        return railagents.study_sweep(source, {"trains.a.consist": names}, jobs=1)

    study = sweep("diesel", "battery", "wire")
    diesel, battery, wire = study.runs
    assert diesel["energy_kwh"] == battery["energy_kwh"] == 0 < wire["total_kwh"]
    assert diesel["total_kwh"] == pytest.approx(10 * diesel["fuel_l"], abs=0.01)
    assert 0 < battery["battery_kwh"] <= battery["total_kwh"] < 1.1 * battery["battery_kwh"]
    assert "consist=wire uses the least energy from all sources" in study.summary["answer"]
    assert "fuel" not in study.summary["answer"]
    assert "All energy (kWh)" in study.table[0]
    partly = sweep("wire", "emu").summary
    assert "energy" not in partly["answer"] and "Energy is not ranked" in partly["notes"][0]

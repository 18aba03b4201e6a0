import asyncio
import csv
import gc
import json
import pickle
from pathlib import Path

import pytest

import railagents
from agents import record
from railagents import InputError
from railagents.results import run_folder
from railagents.results.trajectories import Recorded
from railagents.running.simulation import conduct, launcher
from tests.marks import trial
from tests.railway import line, same_trajectories, scenario, train

ODD_NAME = '=1+1, "São" 100%'


def run_into(folder, source="one-train"):
    return railagents.run(source, folder, transport="memory")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_reads_back_as_the_run_that_wrote_it(tmp_path):
    run = run_into(tmp_path, "meet")
    stored = railagents.read_run(tmp_path)
    assert (stored.summary, stored.scenario) == (run.summary, run.scenario)
    assert same_trajectories(stored, run)


def test_the_stored_scenario_gives_the_same_run_again(tmp_path):
    run_into(tmp_path, "queue")
    before = contents(tmp_path)
    run_into(tmp_path, tmp_path / "scenario.yaml")
    assert contents(tmp_path) == before


def test_there_is_a_row_for_every_second_and_a_name_is_no_formula(tmp_path):
    run = run_into(tmp_path, scenario(line(1000), train(ODD_NAME, "emu", depart_s=7.5)))
    with (tmp_path / "trajectories.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert (
        ",".join(header)
        == "train,time_s,position_m,speed_kmh,track,notch,authority_m,fuel_l,energy_kwh,run_m"
    )
    assert [int(row[1]) for row in rows] == list(range(8, int(run.summary["finish_s"]) + 2))
    assert {row[0] for row in rows} == {"'" + ODD_NAME}
    assert list(railagents.read_run(tmp_path).trajectories) == [ODD_NAME]


@pytest.mark.parametrize("earlier_run", [False, True])
@pytest.mark.parametrize("name", ["notes.txt", "yard/notes.txt"])
def test_a_folder_that_holds_anything_else_is_left_untouched(tmp_path, earlier_run, name):
    if earlier_run:
        run_into(tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"notes\.txt"):
        run_into(tmp_path, "queue")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["scenario.yaml", "summary.json", "report.html"])
def test_somebody_elses_file_of_a_familiar_name_is_not_an_earlier_run(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="not part of an earlier run"):
        run_into(tmp_path)


def test_a_new_run_leaves_nothing_of_the_earlier_one(tmp_path):
    run = run_into(tmp_path, "depot")
    yard_log = (tmp_path / "yard/messages.jsonl").read_bytes().splitlines()
    assert 0 < len(yard_log) == run.summary["yard"]["messages"] < run.summary["messages"]
    assert railagents.read_run(tmp_path / "yard").plan == run.plan != ()
    run_into(tmp_path)
    assert not (tmp_path / "yard").exists()


def test_a_folder_of_a_later_format_is_refused(tmp_path):
    run = run_into(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps(run.summary | {"format": 2}))
    with pytest.raises(InputError, match="format 2"):
        railagents.read_run(tmp_path)


async def test_runs_can_be_awaited_side_by_side_or_called_inside_an_event_loop():
    before = gc.get_threshold()
    both = await asyncio.gather(*(railagents.run_async("queue", transport="memory") for _ in "ab"))
    assert same_trajectories(*both)
    assert gc.get_threshold() == before
    assert same_trajectories(both[0], railagents.run("queue", transport="memory"))


@pytest.mark.parametrize("source", ["meet", trial("metro")])
def test_packing_the_samples_changes_no_result(tmp_path, monkeypatch, source):
    loose, before = run_into(tmp_path, source), contents(tmp_path)
    monkeypatch.setattr(record, "_MOST_LOOSE", 500)
    packed = run_into(tmp_path, source)
    assert isinstance(packed.trajectories, Recorded)
    assert contents(tmp_path) == before
    assert same_trajectories(pickle.loads(pickle.dumps(packed)), loose)
    name = next(iter(loose.trajectories))
    assert packed.trajectories[name] is packed.trajectories[name]
    assert packed.trajectories.get("nobody") is None


@pytest.mark.parametrize("most_loose", [500, 500_000])
async def test_a_train_is_written_once_it_has_arrived_and_the_rest_on_an_interruption(
    tmp_path, monkeypatch, most_loose
):
    monkeypatch.setattr(record, "_MOST_LOOSE", most_loose)
    trains = train("first", "emu"), train("slow", "emu", depart_s=60, max_kmh=1)
    given = railagents.load(scenario(line(20_000), *trains, train("never", depart_s=80_000)))
    file, early = tmp_path / "trajectories.csv", []

    def listener(message):
        if not early and b"first" in file.read_bytes():
            early.append(file.read_bytes())
            running.cancel()

    host = launcher(given, "memory", False, None)
    running = asyncio.create_task(conduct(given, tmp_path, host, listener))
    with pytest.raises(asyncio.CancelledError):
        await running
    kept = railagents.read_run(tmp_path)
    assert [each["status"] for each in kept.summary["trains"]] == ["arrived", "en-route", "waiting"]
    assert early[0].count(b"\n") == 1 + len(kept.trajectories["first"].time_s)
    assert file.read_bytes().startswith(early[0])
    assert kept.trajectories["slow"].run_m[-1] == kept.summary["trains"][1]["distance_m"] > 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_named(tmp_path, monkeypatch):
    claim = run_folder.claim

    def filling(folder):
        claim(folder)
        (folder / run_folder.TRAJECTORIES).symlink_to("/dev/full")

    monkeypatch.setattr(run_folder, "claim", filling)
    with pytest.raises(OSError, match="No space left") as raised:
        run_into(tmp_path)
    assert raised.value.filename == str(tmp_path)

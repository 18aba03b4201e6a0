"""These tests are a notebook: one process that outlives the edits of a driver."""

import importlib
import sys
from dataclasses import replace
from types import ModuleType

import pytest

import railagents
from railagents.studies.code import OtherCodeError, OwnCode
from railagents.studies.trials import Trial, attempt
from tests.railagents.studies.railways import disturbed, own_driver, pace_kmh


def sweep(source, **keys):
    return railagents.study_sweep(source, "name=a", "out", **{"jobs": 1, **keys})


def test_an_edit_of_the_driver_or_of_what_it_imports_is_run_and_kept_apart(desk):
    assert pace_kmh(sweep(own_driver(desk, 24))) == 24
    assert pace_kmh(sweep(source := own_driver(desk, 36))) == 36
    assert sweep(source).summary["runs_made"] == 0
    first = sweep(own_driver(desk, 24))
    assert (pace_kmh(first), first.summary["runs_made"]) == (24, 0)
    driver = desk / "own_driver.py"
    driver.write_text(driver.read_text().replace("3.6", "7.2"))
    assert pace_kmh(sweep(source)) == 12


def test_a_driver_that_was_imported_before_the_first_study_is_imported_again(desk, monkeypatch):
    monkeypatch.setattr("railagents.studies.code._imported", {})
    own_driver(desk, 24)
    importlib.import_module("own_driver")
    assert pace_kmh(sweep(own_driver(desk, 36))) == 36


def test_an_edit_during_a_study_changes_none_of_its_rows(desk):
    study = sweep(own_driver(desk, 24), seeds=3, progress=lambda *_: own_driver(desk, 36))
    assert {round(row["finish_s"], -2) for row in study.runs} == {500}


@pytest.mark.trial
def test_a_process_that_starts_after_an_edit_makes_no_row(desk):
    study = sweep(own_driver(desk, 24), jobs=2, progress=lambda *_: own_driver(desk, 36))
    assert "own_pace.py" in study.summary["error"]
    assert not (desk / "out" / "journal.jsonl").exists()


def test_a_class_in_a_cell_is_always_run_anew(desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", cell := ModuleType("__main__"))
    source = own_driver(desk, 24)
    source["trains"][0]["driver"] = "__main__:Steady"
    for kmh in (24, 36):
        exec((desk / "own_driver.py").read_text() + f"KMH = {kmh}", vars(cell))
        assert pace_kmh(sweep(source)) == kmh


def test_a_run_that_the_driver_failed_is_tried_again(desk):
    source = own_driver(desk, 24)
    driver = desk / "own_driver.py"
    driver.write_text(
        driver.read_text().replace("KMH /", "int(__import__('pathlib').Path('kmh').read_text()) /")
    )
    assert "FileNotFoundError" in sweep(source).summary["error"]
    (desk / "kmh").write_text("36")
    assert pace_kmh(sweep(source)) == 36


def test_a_worker_with_other_railagents_code_of_the_same_version_refuses():
    trial = Trial.of(railagents.load(disturbed()), OwnCode(), {}, False)
    with pytest.raises(OtherCodeError, match="a worker has railagents"):
        attempt(replace(trial, release=trial.release.partition("+")[0]))

"""An imported feed runs punctually, with a clean audit and no edit."""

import pytest

from benchmarks.railways import in_memory
from benchmarks.timetables import within
from railagents import load
from tests import feeds
from tests.marks import trials_but_the_ends


def latest_s(run):
    trains = run.summary["trains"]
    return max(each["delay_s"] or 0 for train in trains for each in (train, *train["calls"]))


@pytest.mark.parametrize("kind", trials_but_the_ends(feeds.KINDS))
def test_each_kind_of_railway_keeps_its_times(tmp_path, kind):
    assert latest_s(in_memory(kind().imported(tmp_path))) < 180


@pytest.mark.trial
def test_a_day_of_caltrain(public, tmp_path):
    day = feeds.imported(tmp_path, public / "gtfs/caltrain", "--date", "2026-09-15")
    assert (len(day.trains), len(day.lines)) == (112, 1)
    assert within(in_memory(day), 180) >= 95


@pytest.mark.trial
def test_eco_keeps_caltrains_times_on_less_energy(public, tmp_path):
    words = "--date", "2026-09-15", "--between", "7:00", "7:30"
    peak = feeds.imported(tmp_path, public / "gtfs/caltrain", *words)
    fastest, eco = in_memory(peak), in_memory(load(peak, {"trains.*.driver": "eco"}))
    assert within(eco, 60) >= within(fastest, 60)
    assert eco.summary["energy_kwh"] < 0.9 * fastest.summary["energy_kwh"]


@pytest.mark.trial
def test_new_yorks_morning_peak(public, tmp_path):
    words = "--date", "2025-01-14", "--between", "7:00", "9:00"
    peak = feeds.imported(tmp_path, public / "gtfs/nyc_subway_gtfs.zip", *words)
    stations = peak.network.stations
    assert (len(stations["72 St"]), len(stations["125 St (116)"])) == (4, 2)
    assert within(in_memory(peak), 180) >= 90

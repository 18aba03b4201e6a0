"""Whole days of two public GTFS feeds, imported and run without an edit.

Caltrain on 2026-09-15, with `fastest` and with `eco`, and New York's routes 1 and 2 on 2025-01-14,
all in memory. RAILAGENTS_PUBLIC names a folder that holds gtfs/caltrain and
gtfs/nyc_subway_gtfs.zip. Every stop of every trip is a call. Its time is the departure, or at the
last stop the arrival, and it is compared with the feed's, early or late.
"""

import datetime
import os
from pathlib import Path

from benchmarks import railways
from benchmarks.measure import MissingPeerError, at_least, at_most, cost, show
from railagents import Run, Scenario, load
from railagents.readers.timetables.model import Choice
from railagents.scenario.importing import imported

CALTRAIN = "caltrain", datetime.date(2026, 9, 15)
NEW_YORK = "nyc_subway_gtfs.zip", datetime.date(2025, 1, 14)


def main() -> bool:
    if not (public := os.environ.get("RAILAGENTS_PUBLIC")):
        raise MissingPeerError("needs the feeds: set RAILAGENTS_PUBLIC")
    caltrain, new_york = (
        imported([Path(public, "gtfs", feed)], Choice(day)).scenario
        for feed, day in (CALTRAIN, NEW_YORK)
    )
    fastest = _day("Caltrain, fastest", caltrain)
    eco = _day("Caltrain, eco", load(caltrain, {"trains.*.driver": "eco"}))
    subway = _day("New York, fastest", new_york)
    energy = eco.summary["energy_kwh"] / fastest.summary["energy_kwh"]
    return all(
        [
            at_least("Caltrain, % within 3 minutes", within(fastest, 180), 95),
            at_least("the same with eco", within(eco, 180), within(fastest, 180)),
            at_most("eco's energy over fastest's", energy, 0.99),
            at_least("New York, % within 3 minutes", within(subway, 180), 90),
        ]
    )


def errors_s(run: Run) -> list[float]:
    """How far each call was from its time."""
    planned, found = {train.name: train for train in run.scenario.trains}, []
    for train in run.summary["trains"]:
        plan = planned[train["name"]]
        found += [train["depart_s"] - plan.depart_s, train["arrive_s"] - plan.arrive_by_s]
        for call, made in zip(plan.calls[1:-1], train["calls"], strict=True):
            found += [] if call.depart_s is None else [made["depart_s"] - call.depart_s]
    return [abs(each) for each in found]


def within(run: Run, most_s: float) -> float:
    errors = errors_s(run)
    return 100 * sum(each <= most_s for each in errors) / len(errors)


def _day(title: str, scenario: Scenario) -> Run:
    runs: list[Run] = []
    spent = cost(lambda: runs.append(railways.in_memory(scenario)))
    (run,) = runs
    show(
        f"{title}: {len(scenario.trains)} trains, {len(errors_s(run)):,} calls, "
        f"{within(run, 60):.1f} % within 1 minute and {within(run, 180):.1f} % within 3, "
        f"the worst {max(errors_s(run)):.0f} s; {run.summary['energy_kwh']:,.0f} kWh; {spent}"
    )
    return run

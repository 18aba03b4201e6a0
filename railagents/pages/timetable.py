"""The page of `conflicts` and of `study path`: trains as they are planned, not as they ran."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.trip import Trip
from physics.blocking.times import Run
from physics.network.path import Path
from physics.track import Floats
from physics.units import KMH
from railagents.pages.blocking import Stairways
from railagents.pages.page import pack, render, to_json
from railagents.pages.railway import describe_events, describe_network, describe_train
from railagents.pages.traces import MOST_ROWS, blocking_trace, columns_trace
from railagents.results.display import Display
from railagents.results.places import Places
from railagents.scenario.model import Scenario

# Only lines are drawn from them, so fewer will do than in a run's report.
_MOST_ROWS = 300_000


class Drawn(NamedTuple):
    name: str
    """Not the trip's for a path that is only proposed."""
    trip: Trip
    path: Path
    run: Run


def timetable_page(
    scenario: Scenario,
    summary: Mapping[str, Any],
    drawn: Sequence[Drawn],
    conflicts: Sequence[Mapping[str, Any]],
) -> str:
    network, places = scenario.network, Places(scenario.network)
    services = {train.name: train.service for train in scenario.trains}
    railway = describe_network(scenario, Display(scenario.units)) | {
        "events": describe_events(scenario),
        "conflicts": conflicts,
        "trains": [
            describe_train(trip, path, path, places, network)
            | {"name": name, "service": services[trip.name], "proposed": name != trip.name}
            for name, trip, path, _ in drawn
        ],
    }
    every_s = max(math.ceil(sum(len(each.run.run_m) for each in drawn) / _MOST_ROWS), 1)
    stairways, traces = Stairways(scenario, math.ceil(every_s * _MOST_ROWS / MOST_ROWS)), []
    alike: dict[tuple[int, float], dict[str, Floats]] = {}
    for name, trip, path, run in drawn:
        columns: dict[str, Floats] = {
            "time_s": np.arange(run.from_s, run.to_s + 1),
            "run_m": run.run_m,
            "speed_kmh": np.diff(run.run_m, append=run.run_m[-1]) / KMH,
        }
        if (key := (id(run.run_m), trip.consist.length_m)) not in alike:
            alike[key] = stairways.of_run(run.later(-run.from_s), path, key[1])
        times_s = {x: alike[key][x] + run.from_s for x in ("from_s", "until_s")}
        stairs = blocking_trace(alike[key] | times_s)
        traces.append(columns_trace(name, columns, every_s) | stairs)
    shown = {key: value for key, value in summary.items() if key != "trains"}
    packed = pack(to_json({"railway": railway, "summary": shown, "traces": traces}).encode())
    title = f"{scenario.name}: {summary['study']}"
    return render("timetable", title, {"display": railway["display"], "packed": packed})

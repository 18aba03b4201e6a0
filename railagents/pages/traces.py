"""Trajectories as a page takes them: whole numbers, each the change from the one before."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from physics.network.path import Path
from physics.track import Floats
from railagents.pages.blocking import Stairways
from railagents.pages.page import pack, to_json
from railagents.pages.speed_limits import limits_kmh
from railagents.results.trajectories import Trajectory
from railagents.scenario.model import Scenario

MOST_ROWS = 1_000_000
"""A longer run is thinned to about this many, so that its report can still be sent and opened."""

# How many steps make one of the column's units.
_STEPS = {
    "time_s": 1,
    "run_m": 10,
    "speed_kmh": 10,
    "notch": 1,
    "authority_m": 1,
    "fuel_l": 100,
    "energy_kwh": 100,
    "charge_percent": 100,
    "limit_kmh": 10,
}
_RECORDED = [key for key in _STEPS if key not in ("authority_m", "limit_kmh")]


def trace(run: Trajectory, every_s: int = 1, **more: Floats) -> dict[str, Any]:
    """The authority counts as `run_m` does."""
    columns = {key: getattr(run, key) for key in _RECORDED if getattr(run, key) is not None} | more
    columns["authority_m"] = run.may_run_m
    return columns_trace(run.train, columns, every_s)


def columns_trace(train: str, columns: Mapping[str, Floats], every_s: int) -> dict[str, Any]:
    """The first and last seconds are always kept."""
    last = len(columns["time_s"]) - 1
    rows = np.append(np.arange(0, last, every_s), last)
    return {
        "train": train,
        "columns": {key: _changes(values[rows], _STEPS[key]) for key, values in columns.items()},
    }


def blocking_trace(stairway: Mapping[str, Floats], first: int = 0) -> dict[str, Any]:
    """The steps from `first` on, which replace those that the page has from there."""
    columns = {key: _changes(values[first:], 1) for key, values in stairway.items()}
    return {"blocking": {"first": first, "columns": columns}}


def packed_traces(
    scenario: Scenario,
    trajectories: Mapping[str, Trajectory],
    paths: Mapping[str, Path],
    most_rows: int = MOST_ROWS,
) -> dict[str, Any]:
    every_s = max(math.ceil(sum(len(run.time_s) for run in trajectories.values()) / most_rows), 1)
    stairways = Stairways(scenario, every_s)
    traces = (
        to_json(
            trace(run, every_s, limit_kmh=limit_kmh)
            | blocking_trace(stairways.of(run, paths[run.train]))
        )
        for run, limit_kmh in limits_kmh(scenario, trajectories, paths)
    )
    return {"every_s": every_s, "packed": pack(f"[{','.join(traces)}]".encode())}


def _changes(values: Floats, steps: int) -> dict[str, Any]:
    whole = np.rint(values * steps).astype(np.int64)
    return {"steps": steps, "changes": np.diff(whole, prepend=0).tolist()}

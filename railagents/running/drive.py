"""One train alone on a line, with no server: its run, driving advice and the cost of time."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from physics.course import Course
from railagents.errors import InputError
from railagents.pages.report import write_report
from railagents.readers.text import shown
from railagents.results import run_folder as files
from railagents.results.advice import advice, write_advice
from railagents.results.run_folder import Run
from railagents.results.trajectories import write_trajectories
from railagents.running.simulation import run
from railagents.scenario.examples import consist_named
from railagents.scenario.loading import load
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips

Part = str | os.PathLike[str] | Mapping[str, Any]

TRAIN = "train"
ADVICE = "advice.csv"

# The points of the curve of fuel against running time, as percentages over the fastest time.
_SLACKS_PERCENT = (0, 1, 2, 3.5, 5, 7.5, 10, 15, 20, 30, 40, 60)
_OWN_KEYS = re.compile(rf"^scenario: (trains\[0\]\.|(line|consists\.{TRAIN})\.file: )?")


def drive(
    track: Part,
    consist: Part,
    *,
    driver: str = "eco",
    arrive_by_s: float | None = None,
    max_kmh: float | None = None,
    from_m: float = 0.0,
    to_m: float | None = None,
    stops: str | Sequence[str] = (),
    dwell_s: float | None = None,
    slack_percent: float | None = None,
    driver_options: Mapping[str, Any] | None = None,
    curve: bool = False,
    out: str | os.PathLike[str] | None = None,
    units: str | None = None,
) -> Run:
    """Drive one train, and write a run folder if `out` names one.

    `track` is a file, or a mapping like a scenario's `line`. `consist` is a file, the name of a
    bundled consist, or a mapping like an entry of `consists`. The other keys are a train's.
    The summary gains `advice` and, with `curve`, what `eco` needs for a range of running times.
    `units` is what the report shows: "metric" or "us".
    """
    scenario = _one_train(
        track,
        consist,
        units,
        driver=driver,
        arrive_by_s=arrive_by_s,
        max_kmh=max_kmh,
        from_m=from_m,
        to_m=to_m,
        stops=stops if isinstance(stops, str) else list(stops),
        dwell_s=dwell_s,
        slack_percent=slack_percent,
        driver_options=driver_options,
    )
    return _drive(scenario, curve, None if out is None else Path(out))


def _one_train(track: Part, consist: Part, units: str | None, **train: Any) -> Scenario:
    line = track if isinstance(track, Mapping) else {"file": os.fspath(track)}
    stock = consist if isinstance(consist, Mapping) else consist_named(os.fspath(consist))
    try:
        return load(
            {
                "name": shown(f"drive {Path(str(line.get('file', ''))).stem}".strip()),
                "units": units,
                "line": line,
                "dispatch": "stop-and-wait",
                "consists": {TRAIN: stock},
                "trains": [{"name": TRAIN, "consist": TRAIN, **train}],
            }
        )
    except InputError as error:
        # The user wrote no scenario, so a place in this one would tell them nothing.
        raise InputError(_OWN_KEYS.sub("", str(error))) from None


def _drive(scenario: Scenario, curve: bool, out: Path | None) -> Run:
    driven = run(scenario, transport="memory")
    summary = {**driven.summary, "advice": []}
    if trajectory := driven.trajectories.get(TRAIN):
        line = scenario.build_line()
        [trip] = trips(scenario)
        summary["advice"] = advice(trajectory, Course(line, trip.consist, trip.from_m, trip.to_m))
    if chainage := scenario.line and scenario.line.chainage:
        for row in summary["advice"]:
            row["chainage"] = f"{chainage.word} {chainage.text(row['from_m'])}"
    if curve:
        summary["curve"] = list(_cost_of_time(scenario))
    if out is not None:
        files.claim(out)
        (out / files.SCENARIO).write_text(scenario.to_yaml(), encoding="utf-8")
        write_trajectories(out / files.TRAJECTORIES, driven.trajectories.values())
        write_advice(out / ADVICE, summary["advice"])
        files.write_summary(out, summary)
        write_report(out)
    return replace(driven, summary=summary, folder=out)


def _cost_of_time(scenario: Scenario) -> Iterator[dict[str, float]]:
    """Each point is a run. The curve ends where `eco` would rather be early than slower."""
    [train] = scenario.trains
    options = train.driver_options if train.driver == "eco" else {}
    before_s = 0.0
    for slack in _SLACKS_PERCENT:
        keys = {"driver": "eco", "driver_options": options, "slack_percent": float(slack)}
        slower = train.model_copy(update={**keys, "arrive_by_s": None})
        summary = run(scenario.model_copy(update={"trains": (slower,)}), transport="memory").summary
        if summary["status"] != "completed":
            return
        if summary["finish_s"] > before_s:
            before_s = summary["finish_s"]
            yield {
                "running_s": before_s,
                "fuel_l": summary["fuel_l"],
                "energy_kwh": summary["energy_kwh"],
                "battery_kwh": summary["battery_kwh"] or 0.0,
            }

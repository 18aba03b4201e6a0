"""Several runs' figures in one table, and the page that sets their diagrams side by side."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from railagents.errors import InputError
from railagents.pages.page import render
from railagents.pages.report import line_run
from railagents.pages.traces import MOST_ROWS
from railagents.readers.text import shown
from railagents.readers.validation import Foreign, validated
from railagents.results.display import Display
from railagents.results.energy import NOT_COUNTED, TOTAL, energy_key, is_counted, total_kwh
from railagents.results.run_folder import FORMAT, SUMMARY, Run
from railagents.scenario.differences import differences, written
from railagents.scenario.model import Scenario


class Measure(NamedTuple):
    key: str
    heading: str
    decimals: int = 0
    optional: bool = False
    """It is not shown if it is zero in every run."""


_LINE_MEASURES = (
    Measure("arrived", "Trains arrived"),
    Measure("finish_s", "Finish (s)"),
    Measure("trip_s", "Trip times in sum (s)"),
    Measure("slack_s", "Slack taken in sum (s)", optional=True),
    Measure("delay_s", "Delays in sum (s)"),
    Measure("within_3_min_percent", "Calls within 3 min (%)", 1),
    Measure("fuel_l", "Fuel (l)", 1, optional=True),
    Measure("energy_kwh", "From the wire (kWh)", 1, optional=True),
    Measure("battery_kwh", "From batteries (kWh)", 1, optional=True),
    Measure(TOTAL, "All energy (kWh)", 1),
    Measure("wasted_kwh", "Regenerated and wasted (kWh)", 1, optional=True),
    Measure("cost", "Cost", 2),
    Measure("co2_kg", "CO2 (kg)", 1),
    Measure("unplanned_stops", "Unplanned stops"),
    Measure("replans", "Replans", optional=True),
    Measure("least_headway_s", "Least headway (s)"),
    Measure("least_gap_m", "Least gap (m)"),
    Measure("violations", "Audit violations"),
    Measure("messages", "Messages"),
)
_YARD_MEASURES = (
    Measure("steps", "Steps"),
    Measure("roll_ins", "Roll-ins"),
    Measure("fullest_track", "Fullest track (wagons)"),
    Measure("messages", "Messages"),
)

_MOST_DIFFERENCES = 12


# What is read of a summary, which may have been edited or cut short since its run.
class _Trip(Foreign):
    name: str
    status: str
    driver: str
    planned_depart_s: float
    arrive_s: float | None = None
    slack_s: float | None = None
    delay_s: float | None = None
    unplanned_stops: int
    replans: int


class _Punctuality(Foreign):
    within_3_min_percent: float | None = None


class _LineSummary(Foreign):
    status: str
    finish_s: float
    fuel_l: float
    energy_kwh: float
    energy_counted: bool = True
    battery_kwh: float | None = None
    total_kwh: float | None = None
    wasted_kwh: float | None = None
    cost: float | None = None
    co2_kg: float | None = None
    least_headway_s: float | None = None
    least_gap_m: float | None = None
    messages: int
    trains: list[_Trip]
    violations: list[Any]
    punctuality: dict[str, _Punctuality] | None = None


class _YardSummary(Foreign):
    status: str
    method: str
    steps: int | None = None
    roll_ins: int | None = None
    fullest_track: int | None = None
    messages: int


def compare(runs: Sequence[Run]) -> dict[str, Any]:
    """`change_percent` is against the first run, and only between runs that were completed."""
    if odd := next((run for run in runs if _is_line(run) != _is_line(runs[0])), None):
        raise InputError(f"{odd.folder}: a line's run cannot be compared with a yard's")
    rows = [_figures(run) for run in runs]
    for row in rows[1:]:
        whole = row["status"] == rows[0]["status"] == "completed"
        row["change_percent"] = {
            key: round(100 * (row[key] - base) / abs(base), 2)
            for key, *_ in measures(rows)
            if whole and (base := rows[0][key]) and row[key] is not None and is_counted(row, key)
        }
    differing = dict(differences([run.scenario for run in runs]))
    return {"format": FORMAT, "runs": rows, "differences": differing, "notes": _notes(runs)}


def measures(rows: Sequence[Mapping[str, Any]]) -> list[Measure]:
    """Those that have something to say."""
    return [
        measure
        for measure in (_LINE_MEASURES if "finish_s" in rows[0] else _YARD_MEASURES)
        if any(row[measure.key] not in (None, 0 if measure.optional else None) for row in rows)
        and (measure.key != TOTAL or energy_key(rows) == TOTAL)
    ]


def table(comparison: Mapping[str, Any], display: Display) -> list[list[str]]:
    """As text, for the terminal and the page: a heading row, and a column for each run."""
    rows = comparison["runs"]
    words = ("scenario", "status", "signalling", "dispatch", "drivers", "method")
    return [
        ["", *(row["run"] for row in rows)],
        *([key.capitalize(), *(str(row[key]) for row in rows)] for key in words if key in rows[0]),
        *_differences(comparison["differences"], len(rows)),
        *(_row(each, rows, display) for each in measures(rows)),
    ]


def comparison_page(runs: Sequence[Run], comparison: Mapping[str, Any], display: Display) -> str:
    rows = MOST_ROWS // len(runs)
    diagrams = [
        {"title": str(run.folder), **line_run(run, rows, display)} for run in runs if _is_line(run)
    ]
    data = {
        "display": display.for_page(None),
        "table": table(comparison, display),
        "notes": comparison["notes"],
        "runs": diagrams,
    }
    return render("comparison", "Comparison", data)


def _is_line(run: Run) -> bool:
    return bool(run.scenario.all_lines)


def _figures(run: Run) -> dict[str, Any]:
    row = {"run": str(run.folder), "scenario": run.scenario.name}
    source = f"{run.folder}/{SUMMARY}"
    if _is_line(run):
        return row | _line_figures(run.scenario, validated(_LineSummary, run.summary, source))
    return row | validated(_YardSummary, run.summary, source).model_dump()


def _line_figures(scenario: Scenario, summary: _LineSummary) -> dict[str, Any]:
    trains = summary.trains
    arrived = [train for train in trains if train.status == "arrived"]
    # From the planned departure, so that time spent waiting to leave counts too.
    trips_s = [x.arrive_s - x.planned_depart_s for x in arrived if x.arrive_s is not None]
    delays_s = [train.delay_s for train in arrived if train.delay_s is not None]
    slacks_s = [train.slack_s for train in arrived if train.slack_s is not None]
    timed = any(x.times for train in scenario.trains for x in train.calls or ())
    calls = (summary.punctuality or {}).get("calls") if timed else None
    all_kwh = summary.total_kwh
    if all_kwh is None and summary.energy_counted:
        # An older folder has only the parts.
        all_kwh = total_kwh(summary.fuel_l, summary.energy_kwh + (summary.battery_kwh or 0.0))
    return {
        **summary.model_dump(exclude={"trains", "violations", "punctuality"}),
        TOTAL: all_kwh,
        "signalling": scenario.signalling.mode,
        "dispatch": scenario.dispatch,
        "drivers": ", ".join(sorted({train.driver for train in trains})),
        "trains": len(trains),
        "arrived": len(arrived),
        "trip_s": round(sum(trips_s), 1) if len(trips_s) == len(trains) else None,
        "slack_s": round(sum(slacks_s), 1) if slacks_s else None,
        "delay_s": round(sum(delays_s), 1) if delays_s else None,
        "within_3_min_percent": calls and calls.within_3_min_percent,
        "unplanned_stops": sum(train.unplanned_stops for train in trains),
        "replans": sum(train.replans for train in trains),
        "violations": len(summary.violations),
    }


def _notes(runs: Sequence[Run]) -> list[str]:
    def work(run: Run) -> object:
        if _is_line(run):
            return {x.name: (x.from_, x.from_m, x.to, x.to_m) for x in run.scenario.trains}
        return run.scenario.yard and run.scenario.yard.wagons

    what = "trains or trips" if _is_line(runs[0]) else "wagons"
    notes = [
        f"{r.folder} has other {what} than {runs[0].folder}."
        for r in runs
        if work(r) != work(runs[0])
    ]
    return notes + [
        f"{run.folder} was not completed, so its figures are of a part only."
        for run in runs
        if run.summary["status"] != "completed"
    ]


def _differences(differing: Mapping[str, Sequence[Any]], runs: int) -> list[list[str]]:
    rows = [
        [key, *("–" if value is None else shown(written(value)) for value in values)]
        for key, values in differing.items()
        if key not in ("dispatch", "signalling.mode", "trains.*.driver", "yard.method")
    ]
    if (more := len(rows) - _MOST_DIFFERENCES) > 1:
        rows[_MOST_DIFFERENCES:] = [[f"and {more:,} more keys", *[""] * runs]]
    return rows


def _row(measure: Measure, rows: Sequence[Mapping[str, Any]], display: Display) -> list[str]:
    heading, factor = display.column(measure.heading)
    return [heading, *(_cell(row, measure, factor) for row in rows)]


def _cell(row: Mapping[str, Any], measure: Measure, factor: float) -> str:
    if not is_counted(row, measure.key):
        return NOT_COUNTED
    if (value := row[measure.key]) is None:
        return "–"
    change = round(row.get("change_percent", {}).get(measure.key, 0), 1)
    return f"{value * factor:,.{measure.decimals}f}" + (f" ({change:+,.1f} %)" if change else "")

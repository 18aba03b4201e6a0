"""`report.html`, made from the files of a run folder alone."""

from pathlib import Path
from typing import Any

from railagents.pages.conversation import packed_conversation
from railagents.pages.page import pack, render, to_json
from railagents.pages.railway import describe
from railagents.pages.traces import MOST_ROWS, packed_traces
from railagents.results.display import Display
from railagents.results.paths import whole_paths
from railagents.results.run_folder import MESSAGES, REPORT, Run, read_run, read_summary
from railagents.results.supply import Ledger, power_kw
from railagents.results.yard_plan import read_plan
from yard.simulator import replay

_POWER_POINTS = 7200


def write_report(folder: Path, run: Run | None = None) -> Path:
    """For a line run, a drive or a yard plan, finished or not. `run` saves reading it back."""
    summary = run.summary if run else read_summary(folder)
    if "finish_s" in summary:
        run = run or read_run(folder)
        view, data = "drive" if "advice" in summary else "report", line_run(run)
        data["power"] = _power(run)
    else:
        view, data = "yard", yard_page(folder)
    data["conversation"] = packed_conversation(folder / MESSAGES)
    path = folder / REPORT
    path.write_text(render(view, summary.get("scenario", "yard"), data), encoding="utf-8")
    return path


def line_run(
    run: Run, most_rows: int = MOST_ROWS, display: Display | None = None
) -> dict[str, Any]:
    """What `Railway.ofRun` in railway.js opens."""
    scenario, paths = run.scenario, whole_paths(run)
    railway = describe(scenario, paths, display)
    return {
        "display": railway["display"],
        "packed": pack(to_json({"railway": railway, "summary": run.summary}).encode()),
        "traces": packed_traces(scenario, run.trajectories, paths, most_rows),
    }


def _power(run: Run) -> list[dict[str, Any] | None]:
    """Of each stretch of supply over time. The trajectories have what trains took of each other."""
    network = run.scenario.network
    if not network.supply:
        return []
    ledger, paths = Ledger(network), whole_paths(run)
    for name, each in run.trajectories.items():
        ledger.add(name, paths[name], int(each.time_s[0]), each.run_m, each.energy_kwh)
    points = max(min(_POWER_POINTS, MOST_ROWS // len(network.supply)), 100)
    loads = map(ledger.load, network.supply)
    return [power_kw(load, points) if len(load.time_s) else None for load in loads]


def yard_page(folder: Path) -> dict[str, Any]:
    return {"summary": read_summary(folder), "plan": _plan(folder / "plan.csv")}


def _plan(path: Path) -> str | None:
    if not path.is_file():
        return None
    plan = read_plan(path)
    return pack(to_json({"wagons": plan.wagons, "steps": replay(plan)}).encode())

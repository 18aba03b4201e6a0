"""Makes a run's results from what its monitor has collected, and writes them to its folder."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from agents.monitor import COMPLETED, Monitor
from agents.record import LineRecord
from agents.yard.outbound import OUTBOUND, YARDMASTER
from railagents.pages.report import write_report
from railagents.results import run_folder as files
from railagents.results.calls import latest_call, write_calls
from railagents.results.line_summary import summarise
from railagents.results.run_folder import Run
from railagents.results.trajectories import Recorded, settle
from railagents.results.yard_summary import plan_rows, write_yard
from railagents.running.unkept_times import unkept_notes
from railagents.scenario.model import Scenario


def keep_results(
    scenario: Scenario, out: Path | None, monitor: Monitor, sent: Counter[tuple[str, str]]
) -> Run:
    """`sent` counts the messages by sender and receiver. The trajectories are written already."""
    record = monitor.collector(LineRecord)
    if record is None:
        summary, plan = _keep_yard(scenario, out, monitor, sent.total())
        return Run(scenario, summary, {}, out, plan)
    assert monitor.finish is not None
    if record.packed:
        record.pack()
    ledger = settle(scenario.network, record)
    recorded = Recorded(record, keep=False)
    trajectories = recorded if record.packed else dict(recorded)
    messages_of = Counter[str]()
    for pair, count in sent.items():
        for name in set(pair):
            messages_of[name] += count
    summary = summarise(
        scenario, monitor.finish, record, trajectories, ledger, sent.total(), messages_of
    )
    late = {train["name"] for train in summary["trains"] if latest_call(train)[0]}
    summary["notes"] += unkept_notes(scenario, late)
    plan = ()
    if scenario.yard is not None:
        yard = {name for name, role in monitor.cast.items() if role in (YARDMASTER, OUTBOUND)}
        messages = sum(count for pair, count in sent.items() if not yard.isdisjoint(pair))
        folder = out and _yard_folder(scenario, out, yard)
        summary["yard"], plan = _keep_yard(scenario, folder, monitor, messages)
    run = Run(scenario, summary, trajectories, out, plan)
    if out is not None:
        write_calls(out / files.CALLS, summary["trains"])
        _publish(out, summary, run)
    return replace(run, trajectories=Recorded(record, keep=True)) if record.packed else run


def _yard_folder(scenario: Scenario, out: Path, agents: set[str]) -> Path:
    """A subfolder that is a yard run's folder in its own right."""
    folder = out / files.YARD
    folder.mkdir(exist_ok=True)
    only_yard = Scenario(name=scenario.name, seed=scenario.seed, yard=scenario.yard)
    (folder / files.SCENARIO).write_text(only_yard.to_yaml(), encoding="utf-8")
    with (out / files.MESSAGES).open("rb") as whole, (folder / files.MESSAGES).open("wb") as part:
        for line in whole:
            message = json.loads(line)
            if message["sender"] in agents or message["receiver"] in agents:
                part.write(line)
    return folder


def _keep_yard(
    scenario: Scenario, out: Path | None, monitor: Monitor, messages: int
) -> tuple[dict[str, Any], Sequence[dict[str, Any]]]:
    summary = write_yard(out, scenario, monitor, messages)
    if out is not None:
        _publish(out, summary)
    return summary, plan_rows(scenario, monitor) if summary["status"] == COMPLETED else ()


def _publish(out: Path, summary: dict[str, Any], run: Run | None = None) -> None:
    files.write_summary(out, summary)
    write_report(out, run)

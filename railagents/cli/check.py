"""`railagents check`."""

import argparse
import json
import sys
from pathlib import Path

from railagents.cli import DONE, FAILED
from railagents.errors import InputError

_MOST_SHOWN = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="the folder of a railway's run")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def execute(args: argparse.Namespace) -> int:
    from railagents.cli.verdict import plain
    from railagents.readers.text import counted
    from railagents.results.audit import findings
    from railagents.results.level_crossings import recorded_roads
    from railagents.results.paths import recorded_paths
    from railagents.results.run_folder import read_run

    run = read_run(args.run)
    if not run.scenario.all_lines:
        raise InputError(f"{args.run}: is a yard's run; use `railagents yard check`")
    paths, completed = recorded_paths(run), run.summary["status"] == "completed"
    roads = recorded_roads(run)
    violations, notes = findings(
        run.scenario, run.trajectories, paths, completed=completed, roads=roads
    )
    trains = len(run.trajectories)
    rows = sum(len(each.time_s) for each in run.trajectories.values())
    if args.json:
        found = {"trains": trains, "rows": rows, "violations": violations, "notes": notes}
        print(json.dumps(found, indent=2))
    else:
        for each in violations[:_MOST_SHOWN]:
            print(plain(f"{each['kind']}: {each['text']}"))
        if len(violations) > _MOST_SHOWN:
            print(f"and {len(violations) - _MOST_SHOWN:,} more; --json lists them all")
        verdict = counted(len(violations), "violation") if violations else "Clean: no violations"
        verdict = verdict if rows or violations else "No train ran: nothing to check"
        print(f"{verdict} in {counted(rows, 'row')} of {counted(trains, 'train')}.")
        for note in notes:
            print(plain(f"Note: {note}"))
    if paths is None and run.scenario.line and run.scenario.line.loops:
        print(
            "The run records no paths, so its switches are not checked for fouling.",
            file=sys.stderr,
        )
    return FAILED if violations else DONE

"""`railagents study sweep`, `capacity`, `loops` and `path`."""

import argparse
import json
import logging
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from railagents.cli import DONE, complain, path
from railagents.cli.output import add_units_argument, folder_name
from railagents.cli.run import add_scenario_arguments

_STUDIES = {
    "sweep": ("run every combination of some keys' values", "5 if anything is random, else 1"),
    "capacity": ("find how many trains the railway takes, and its bottleneck", "4"),
    "loops": ("find where a new or longer loop saves the most delay", "12"),
}
# How often a log is told of the progress.
_LINE_EVERY_S = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="study", metavar="STUDY", required=True)
    for name, (summary, seeds) in _STUDIES.items():
        own = kinds.add_parser(name, help=summary, description=summary.capitalize() + ".")
        add_scenario_arguments(own)
        add = own.add_argument
        if name == "sweep":
            text = "a key as for --set, and its values; may be repeated"
            add("--vary", action="append", required=True, metavar="KEY=A,B,C", help=text)
        elif name == "capacity":
            text = "the mean delay of a train that is accepted (a tenth of its trip)"
            add("--delay-s", type=float, metavar="S", help=text)
        else:
            add("--length-m", type=float, required=True, metavar="L", help="from switch to switch")
            add("--count", type=int, default=1, metavar="N", help="choose this many in turn (1)")
            add("--kmh", type=float, metavar="V", help="a new loop's limit (as the others, or 30)")
            add("--sites", type=int, default=12, metavar="N", help="screen about this many (12)")
            text = "timetable each train up to this much later (0 if departures are disturbed)"
            add("--spread-s", type=float, metavar="S", help=text)
        add("--seeds", type=int, metavar="N", help=f"runs of each variant ({seeds})")
        add("--jobs", type=int, metavar="N", help="runs at a time (one for each core)")
        add("--cluster", metavar="ADDRESS", help="send the runs to this Dask scheduler")
        add("--out", type=Path, metavar="DIR", help=f"the folder (studies/NAME-{name})")
        add("--json", action="store_true", help="print the summary alone, as JSON")
        add_units_argument(own)
    summary = "find when one more train can run without touching any other"
    path.add_arguments(
        kinds.add_parser("path", help=summary, description=summary.capitalize() + ".")
    )


def execute(args: argparse.Namespace) -> int:
    if args.study == "path":
        return path.execute(args)
    import railagents
    from railagents.cli.verdict import plain, print_table
    from railagents.results.run_folder import REPORT
    from railagents.studies.folder import BEST

    out = args.out or Path("studies", f"{folder_name(Path(args.scenario).stem)}-{args.study}")
    flags = "vary delay_s length_m count kmh sites spread_s seeds jobs cluster"
    given = {key: value for key, value in vars(args).items() if key in flags.split()}
    given["overrides"] = [*args.set, *([f"units={args.units}"] if args.units else [])]
    # When a scheduler dies, Dask logs a traceback besides the error that the study ends with.
    logging.getLogger("distributed.client").addFilter(lambda record: not record.exc_info)
    ending = (signal.SIGINT, signal.SIGTERM)
    before = {number: signal.signal(number, signal.default_int_handler) for number in ending}
    try:
        with _progress(args.study) as progress:
            conduct = getattr(railagents, f"study_{args.study}")
            study = conduct(args.scenario, out=out, progress=progress, **given)
    except KeyboardInterrupt:
        return complain("interrupted; the same command goes on from the runs that have finished")
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    summary = study.summary
    if args.json:
        print(json.dumps(summary, indent=2))
    elif summary["answer"]:
        print_table(study.table)
        lines = ["", *(f"Note: {note}" for note in summary["notes"]), summary["answer"]]
        if kept := summary["runs"] - summary["runs_made"]:
            lines.append(f"{kept:,} of the {summary['runs']:,} rows needed no new run.")
        lines += [f"Scenario: {out / BEST}"] if study.best else []
        print(*map(plain, lines), plain(f"Report: {out / REPORT}"), sep="\n")
    return complain(plain(summary["error"])) if summary["error"] else DONE


@contextmanager
def _progress(label: str) -> Iterator[Callable[[int, int], None]]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn(label),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("runs,"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=600,
    )
    task, said_s = bar.add_task(label, total=None), time.monotonic()

    def show(made: int, total: int) -> None:
        nonlocal said_s
        bar.update(task, completed=made, total=total)
        left_s = bar.tasks[0].time_remaining
        if not sys.stderr.isatty() and left_s and time.monotonic() > said_s + _LINE_EVERY_S:
            print(f"{made:,} of {total:,} runs, about {left_s:,.0f} s left", file=sys.stderr)
            said_s = time.monotonic()

    if sys.stderr.isatty():
        with bar:
            yield show
    else:
        yield show

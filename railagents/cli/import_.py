"""`railagents import`: write other tools' files out as a scenario to run and edit."""

import argparse
import datetime
import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from railagents.cli import DONE
from railagents.cli.output import deliver
from railagents.errors import InputError
from railagents.readers.clock import moment
from railagents.readers.text import counted

if TYPE_CHECKING:
    from railagents.readers.timetables.model import Choice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a GTFS feed, a timetable, RailJSON, an ALTRIOS network with its locations, or a line",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="SCENARIO", help="the YAML file to write"
    )
    add_timetable_arguments(parser)
    parser.add_argument(
        "--no-trial", action="store_true", help="do not run a timetable to see if it is kept"
    )


def add_timetable_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--date", type=_date, metavar="YYYY-MM-DD", help="a feed's service day")
    parser.add_argument(
        "--routes", nargs="+", default=(), metavar="ID", help="a feed's routes (all on rails)"
    )
    parser.add_argument(
        "--between",
        nargs=2,
        type=_clock_time,
        default=(),
        metavar=("FROM", "UNTIL"),
        help="only the trains that leave between two clock times",
    )
    parser.add_argument(
        "--turn-back-s",
        type=_seconds,
        metavar="S",
        help="infer which train forms which, with at least this long to turn",
    )
    parser.add_argument(
        "--no-portions", action="store_true", help="a feed's trips with equal times stay apart"
    )
    parser.add_argument(
        "--distance-unit",
        choices=("m", "km", "mi", "ft"),
        help="of a feed's shape_dist_traveled (the one that fits the map)",
    )


def choice_in(args: argparse.Namespace) -> "Choice":
    from railagents.readers.timetables.model import Choice

    return Choice(
        args.date,
        args.routes,
        args.between,
        args.distance_unit,
        portions=not args.no_portions,
        turn_back_s=args.turn_back_s,
    )


def execute(args: argparse.Namespace) -> int:
    from railagents.scenario import importing

    cause = "exists, and is not an import or was edited since; choose another with --out"
    if args.out.exists() and not importing.is_untouched_import(args.out):
        raise InputError(f"{args.out}: {cause}")
    data, scenario, table = importing.imported(args.files, choice_in(args))
    written = str(args.out)
    if table:
        beside = args.out.with_name(f"{args.out.stem}-timetable.csv")
        if beside.exists() and not importing.is_untouched_table(beside, args.out, table):
            raise InputError(f"{beside}: {cause}")
        deliver([table], beside)
        data["trains"] = {"file": beside.name, **data["trains"]}
        written += f" and {beside.name}"
    deliver([importing.scenario_text(data, table).encode()], args.out)
    network = scenario.network
    km = sum(track.to_m - track.from_m for track in network.tracks.values()) / 1000
    parts = (
        counted(len(scenario.all_lines), "line"),
        f"{counted(len(network.tracks), 'track')} of {km:,.1f} km in all",
        counted(len(network.stations), "station"),
        counted(len(scenario.trains), "train"),
    )
    print(f"Wrote {written}: {', '.join(parts)}")
    for note in scenario.notes:
        print(f"  {note}")
    if table and not args.no_trial:
        from railagents.running.trial_run import trial_note

        print("Trying it without disturbances; --no-trial skips this", flush=True)
        data["notes"].append(note := trial_note(scenario))
        print(f"  {note}")
        # A large day takes minutes, in which the user may have begun to edit.
        if importing.is_untouched_import(args.out):
            deliver([importing.scenario_text(data, table).encode()], args.out)
    print(f"Run it with: railagents run {shlex.quote(str(args.out))}")
    return DONE


def _clock_time(text: str) -> float:
    with suppress(ValueError):
        if not isinstance(time_s := moment(text), str):
            return float(time_s)
    raise argparse.ArgumentTypeError(f"must be a clock time such as 7:05, not {text!r}")


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 3600:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be from 0 to 3600 seconds, not {text!r}")


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a day as YYYY-MM-DD, not {text!r}") from None

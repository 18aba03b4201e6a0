"""`railagents import`: write other tools' files out as a scenario to run and edit."""

import argparse
import datetime
import re
import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railagents.cli import DONE
from railagents.cli.output import deliver
from railagents.errors import InputError
from railagents.readers.clock import moment
from railagents.readers.text import counted

if TYPE_CHECKING:
    from railagents.readers.networks.formats import Part
    from railagents.readers.timetables.model import Choice


class _Between(argparse.Action):
    """Two clock times, after which files may follow; or else stations."""

    def __call__(self, parser: Any, args: argparse.Namespace, words: Any, flag: Any = None) -> None:
        if len(words) < 2:
            raise argparse.ArgumentError(self, "expected two clock times, or two stations or more")
        if not any(re.fullmatch(r"[-+\d:.]+( ?[ap]m)?", word, re.IGNORECASE) for word in words[:2]):
            args.stations = tuple(words)
            return
        try:
            args.between = [_clock_time(word) for word in words[:2]]
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentError(self, str(error)) from None
        args.files = [*(args.files or ()), *words[2:]]


def add_files_argument(parser: argparse.ArgumentParser, metavar: str, help: str) -> None:
    """They may all follow `--between`, so `files_in` checks that there are any."""
    parser.add_argument(
        "files", nargs="+", action="extend", metavar=metavar, help=help
    ).required = False
    parser.set_defaults(
        lacking=lambda: parser.error(f"the following arguments are required: {metavar}")
    )


def files_in(args: argparse.Namespace) -> list[Path]:
    return [Path(name) for name in args.files or args.lacking()]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files_argument(
        parser,
        "FILE",
        "an OpenStreetMap extract, a GTFS feed, or both; a timetable; RailJSON; an ALTRIOS network "
        "with its locations; or a line",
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
        nargs="+",
        action=_Between,
        default=(),
        metavar="TIME|STATION",
        help="only the trains that leave between two clock times, or only the tracks between some "
        "stations. Give it twice for both",
    )
    parser.set_defaults(stations=())
    parser.add_argument(
        "--modes",
        action="append",
        metavar="MODE,...",
        help="of a map: rail, narrow_gauge, subway, light_rail, tram, monorail, funicular (all). "
        "rail+tram lets trains pass between two",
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


def part_in(args: argparse.Namespace) -> "Part":
    from railagents.readers.networks.formats import Part

    return Part(tuple(args.modes or ()), args.stations)


def execute(args: argparse.Namespace) -> int:
    from railagents.scenario import importing

    files = files_in(args)
    cause = "exists, and is not an import or was edited since; choose another with --out"
    if args.out.exists() and not importing.is_untouched_import(args.out):
        raise InputError(f"{args.out}: {cause}")
    data, scenario, table = importing.imported(files, choice_in(args), part_in(args))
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

"""`railagents study path`."""

import argparse

from railagents.cli import DONE, FAILED, conflicts
from railagents.readers.clock import moment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--train", required=True, metavar="NAME", help="one of the scenario's trains")
    text = "the earliest departure, in seconds or as a clock time"
    add("--from-s", type=_moment, required=True, metavar="A", help=text)
    add("--until-s", type=_moment, required=True, metavar="B", help="the latest departure")
    text = "keep this clear of other trains' blocking times (30, or 0 if no path has that)"
    add("--buffer-s", type=float, metavar="S", help=text)
    conflicts.add_arguments(parser, "path")


def execute(args: argparse.Namespace) -> int:
    import railagents

    out, overrides = conflicts.folder_and_overrides(args, "path")
    asked = {key: getattr(args, key) for key in ("train", "from_s", "until_s", "buffer_s")}
    study = railagents.study_path(args.scenario, out, overrides=overrides, **asked)
    conflicts.print_study(study, args, [])
    return DONE if study.summary["paths"] else FAILED


def _moment(text: str) -> float:
    try:
        time_s = moment(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    try:
        return float(time_s)
    except ValueError:
        cause = f"must be seconds, or a clock time such as 7:05, not {text!r}"
        raise argparse.ArgumentTypeError(cause) from None

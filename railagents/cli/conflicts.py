"""`railagents conflicts`."""

import argparse
import json
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from railagents.cli import DONE
from railagents.cli.output import add_units_argument, folder_name
from railagents.cli.run import add_scenario_arguments

if TYPE_CHECKING:
    from railagents.studies.study import Study

_FIRST_ROWS = 20


def add_arguments(parser: argparse.ArgumentParser, kind: str = "conflicts") -> None:
    add_scenario_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help=f"the folder (studies/NAME-{kind})")
    add("--all", action="store_true", help=f"print every row of a list, not {_FIRST_ROWS}")
    add("--json", action="store_true", help="print the summary alone, as JSON")
    add_units_argument(parser)


def execute(args: argparse.Namespace) -> int:
    import railagents

    out, overrides = folder_and_overrides(args, "conflicts")
    study = railagents.conflicts(args.scenario, out, overrides=overrides)
    alike = defaultdict(list)
    for number, each in enumerate(study.summary["problems"]):
        place = each["kind"], each.get("since"), each.get("station")
        alike[number if args.all or not place[-1] else place].append(each["text"])
    lines = [
        f"Problem: {first}{f' ({len(rest):,} more like it)' * bool(rest)}."
        for first, *rest in alike.values()
    ]
    print_study(study, args, lines)
    return DONE


def folder_and_overrides(args: argparse.Namespace, kind: str) -> tuple[Path, list[str]]:
    out = args.out or Path("studies", f"{folder_name(Path(args.scenario).stem)}-{kind}")
    return out, [*args.set, *([f"units={args.units}"] if args.units else [])]


def print_study(study: "Study", args: argparse.Namespace, lines: list[str]) -> None:
    from railagents.cli.verdict import plain, print_table
    from railagents.results.run_folder import REPORT
    from railagents.studies.folder import BEST

    if args.json:
        print(json.dumps(study.summary, indent=2))
        return
    most, rows = None if args.all else _FIRST_ROWS, study.table[1:]
    if rows:
        print_table([list(row) for row in (study.table[0], *rows[:most])])
        print(*_more(len(rows), most), "", sep="\n")
    lines = [*lines[:most], *_more(len(lines), most)]
    lines += [*(f"Note: {note}" for note in study.summary["notes"]), study.summary["answer"]]
    if study.folder:
        lines += [f"Scenario: {study.folder / BEST}"] if study.best else []
        lines.append(f"Report: {study.folder / REPORT}")
    print(*map(plain, lines), sep="\n")


def _more(count: int, most: int | None) -> list[str]:
    return [f"and {count - most:,} more; --all prints them"] if most and count > most else []

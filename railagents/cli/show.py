"""`railagents show`: what was read, and what was assumed."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from railagents.cli import DONE
from railagents.cli.import_ import (
    add_files_argument,
    add_timetable_arguments,
    choice_in,
    files_in,
    part_in,
)
from railagents.cli.output import add_units_argument, claim_page, deliver
from railagents.cli.run import add_set_argument

if TYPE_CHECKING:
    from railagents.scenario.model import Scenario

PAGE = "show.html"
_FIRST_ROWS = 40
# A map has hundreds of lines.
_FIRST_PROFILES = 2
_KEYS = {
    "lines": ("line", "lines", "crossings"),
    "consists": ("consists",),
    "trains": ("trains", "events", "signalling", "dispatch", "controllers", "disturbances"),
    "yard": ("yard",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_files_argument(
        parser,
        "SCENARIO|FILE",
        "a scenario or example; or a line, network, map, timetable, consist or wagon list",
    )
    add_set_argument(parser)
    add_timetable_arguments(parser)
    add("--all", action="store_true", help=f"print every row of a table, not {_FIRST_ROWS}")
    add("--out", type=Path, default=Path(PAGE), help=f"the plots: a file or a folder ({PAGE})")
    add("--json", action="store_true", help="print it alone, as JSON in a scenario's keys")
    add_units_argument(parser)


def execute(args: argparse.Namespace) -> int:
    from railagents.cli.verdict import plain, print_table
    from railagents.results.display import Display
    from railagents.results.inventory import Inventory
    from railagents.running.unkept_times import unkept_notes

    scenario, parts = _read(args)
    if "trains" in parts:
        notes = (*scenario.notes, *unkept_notes(scenario))
        scenario = scenario.model_copy(update={"notes": notes})
    if args.json:
        keys = {"name", "notes", *(key for part in parts for key in _KEYS[part])}
        data = scenario.model_dump(mode="json", include=keys, exclude_none=True)
        print(json.dumps(data, indent=2))
        return DONE
    from railagents.pages.inventory import VIEW, inventory_page

    inventory = Inventory(scenario, parts, Display(args.units or scenario.units))
    listings = inventory.listings()
    page = claim_page(args.out, VIEW, PAGE)
    deliver([inventory_page(inventory, listings).encode()], page)
    profiles = [each for each in listings if each.title.startswith("Profile of ")]
    hidden = (
        profiles[_FIRST_PROFILES:]
        if profiles and not args.all and scenario.network.is_mapped
        else []
    )
    for title, headings, rows in (each for each in listings if each not in hidden):
        print(plain(title))
        print_table([headings, *(shown := rows if args.all else rows[:_FIRST_ROWS])])
        if more := len(rows) - len(shown):
            print(f"and {more:,} more; --all prints them")
        print()
    if hidden:
        print(f"and the profiles of {len(hidden):,} more lines; --all prints them\n")
    for note in scenario.notes:
        print(plain(f"Note: {note}"))
    print(f"Plots: {page}")
    return DONE


def _read(args: argparse.Namespace) -> tuple["Scenario", list[str]]:
    """A scenario around what the files hold, and the parts of it that are theirs."""
    from railagents import load
    from railagents.readers.formats import kind_of, read_consist
    from railagents.readers.networks.osm.extract import holds_map
    from railagents.readers.text import shown
    from railagents.readers.timetables.formats import holds_timetable
    from railagents.scenario.importing import imported

    paths, first = files_in(args), args.files[0]
    name = shown(paths[0].stem.strip() or "file")
    kind = "timetable" if any(map(holds_timetable, paths)) else "scenario"
    if kind == "scenario" and (paths[0].exists() or len(paths) > 1):
        kind = "map" if holds_map(paths[0]) else kind_of(paths[0])
    if kind == "scenario" and len(paths) == 1:
        return load(first, args.set), list(_KEYS)
    if kind == "wagons" and len(paths) == 1:
        return load({"name": name, "yard": {"wagons": first}}, args.set), ["yard"]
    if kind == "consist":
        line = {"length_m": 1000, "speed_limits": [{"from_m": 0, "kmh": 60}]}
        around = {"name": name, "line": line, "trains": [{"name": "train", "consist": name}]}
        consist: dict[str, object] = {"file": args.files}
        if len(paths) == 1 and read_consist(paths[0]).data.keys() == {"wagons"}:
            consist["locomotives"] = [{"model": "C30"}]
            around["notes"] = ["the file has no locomotive, so its wagons are shown behind a C30"]
        return load(around | {"consists": {name: consist}}, args.set), ["consists"]
    scenario = load(imported(paths, choice_in(args), part_in(args)).scenario, args.set)
    made_up = all(train.name.startswith("sample") for train in scenario.trains)
    return scenario, ["lines"] if made_up else list(_KEYS)

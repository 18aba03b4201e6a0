"""`railagents drive`."""

import argparse
import json
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railagents.cli import DONE, complain
from railagents.cli.output import add_units_argument
from railagents.readers.clock import moment

if TYPE_CHECKING:
    from railagents.results.display import Display

# Heading, key and format.
_ADVICE = (
    ("from m", "from_m", ",.0f"),
    ("chainage", "chainage", "s"),
    ("at s", "time_s", ",.0f"),
    ("action", "action", "s"),
    ("notch", "notch", ".0f"),
    ("km/h", "speed_kmh", ".1f"),
    ("to km/h", "to_kmh", ".1f"),
)
_CURVE = (
    ("running time s", "running_s", ",.0f"),
    ("fuel l", "fuel_l", ",.1f"),
    ("kWh", "energy_kwh", ",.1f"),
    ("battery kWh", "battery_kwh", ",.1f"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--track", required=True, metavar="FILE", help="a track file")
    add("--consist", required=True, metavar="FILE|NAME", help="a file, or a bundled consist")
    add(
        "--driver",
        default="eco",
        metavar="NAME",
        help="eco (the default), utility, fastest, random, or your own as module:Class",
    )
    add("--arrive-by", type=_moment, metavar="S", help="the running time that eco has; or H:MM:SS")
    add("--slack", type=float, metavar="PERCENT", help="or its time over the fastest (5)")
    add("--max-kmh", type=float, metavar="V", help="the train's own speed limit; or --max-mph")
    add(
        "--from-m",
        type=float,
        default=0.0,
        metavar="M",
        help="where it starts (0); or --from-km, --from-mi",
    )
    add("--to-m", type=float, metavar="M", help="where it ends (the end of the track)")
    add("--stops", nargs="+", default=[], metavar="NAME", help="stations to stop at, or all")
    add("--dwell", type=float, metavar="S", help="how long it stands at each (30)")
    add("--curve", action="store_true", help="also give fuel against running time")
    add("--out", type=Path, metavar="DIR", help="the run folder (runs/drive-TRACK)")
    add("--json", action="store_true", help="print the summary alone, as JSON")
    add_units_argument(parser)


def execute(args: argparse.Namespace) -> int:
    from railagents.cli.verdict import plain, print_summary
    from railagents.results.display import Display
    from railagents.running.drive import drive

    name = re.sub(r"[^\w-]+", "-", Path(args.track).stem)[:70]
    out = args.out or Path("runs", f"drive-{name}")
    summary = drive(
        args.track,
        args.consist,
        driver=args.driver,
        arrive_by_s=args.arrive_by,
        slack_percent=args.slack,
        max_kmh=args.max_kmh,
        from_m=args.from_m,
        to_m=args.to_m,
        stops=args.stops[0] if len(args.stops) == 1 else args.stops,
        dwell_s=args.dwell,
        curve=args.curve,
        units=args.units,
        out=out,
    ).summary
    if args.json:
        print(json.dumps(summary, indent=2))
        for remark in summary["trains"][0]["remarks"]:
            if remark["kind"] == "warning":
                print(f"railagents: {plain(remark['text'])}", file=sys.stderr)
    else:
        display = Display(args.units)
        _print_table(_ADVICE, summary["advice"], display)
        _print_table(_CURVE, summary.get("curve", []), display)
        print_summary(summary, out, display)
    if summary["status"] != "completed":
        return complain(f"{summary['error'] or summary['status']}; the results so far are in {out}")
    if summary["violations"]:
        return complain(f"the audit found violations; see `railagents check {out}`")
    return DONE


def _moment(text: str) -> float:
    try:
        return float(moment(text) if ":" in text else text)
    except ValueError:
        cause = f"must be seconds, or hours and minutes such as 0:25 or 1:05:30, not {text!r}"
        raise argparse.ArgumentTypeError(cause) from None


def _print_table(
    columns: Sequence[tuple[str, str, str]], rows: list[Mapping[str, Any]], display: "Display"
) -> None:
    """A column with nothing to say is left out."""
    cells = []
    for metric, key, to in columns:
        heading, factor = display.column(metric)
        if any(row.get(key) for row in rows):
            values = (row[key] if to == "s" else row[key] * factor for row in rows)
            cells.append([heading, *(format(value, to) for value in values)])
    widths = [max(map(len, column)) for column in cells]
    for line in zip(*cells, strict=True):
        print("  ".join(map(str.rjust, line, widths)))
    if cells:
        print()

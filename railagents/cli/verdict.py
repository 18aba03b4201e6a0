"""A run's summary, as the terminal shows it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from railagents.readers.text import counted
from railagents.results.calls import MINUTES, latest_call
from railagents.results.display import Display, clock, duration
from railagents.results.energy import NOT_COUNTED, describe_energy, is_counted
from railagents.results.run_folder import REPORT

_MOST_REMARKS = 10
_MOST_TRAINS, _SOME_TRAINS = 40, 15
_MOST_CAUSES = 3
# A run that ends later than this is told in clock times.
_CLOCK_FROM_S = 3600

# Heading, key and format. A column with nothing to say is left out.
_COLUMNS = (
    ("departs s", "depart_s", ",.0f"),
    ("arrives s", "arrive_s", ",.0f"),
    ("slack s", "slack_s", ",.0f"),
    ("left late s", "depart_delay_s", ",.0f"),
    ("delay s", "delay_s", ",.0f"),
    ("early s", "early_s", ",.0f"),
    ("km/h", "mean_kmh", ".1f"),
    ("fuel l", "fuel_l", ",.1f"),
    ("LTKB", "ltkb", ".2f"),
    ("kWh", "energy_kwh", ",.1f"),
    ("battery kWh", "battery_kwh", ",.1f"),
    ("lowest charge %", "lowest_charge_percent", ".1f"),
    ("unplanned stops", "unplanned_stops", ".0f"),
    ("replans", "replans", ".0f"),
)


def plain(text: str) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def print_table(rows: list[list[str]]) -> None:
    """The first row is the headings."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(rows[0]):
        justify: Any = "right" if index else "left"
        table.add_column(Text(plain(heading)), justify=justify, overflow="fold")
    for row in rows[1:]:
        table.add_row(*(Text(plain(cell)) for cell in row))
    console.print(table)


def print_summary(summary: Mapping[str, Any], folder: Path, display: Display) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    has_line = "finish_s" in summary
    if has_line:
        if not console.is_terminal:
            console.width = 200
        trains = summary["trains"]
        by_clock = summary["finish_s"] > _CLOCK_FROM_S or _has_timetable(summary)
        if len(trains) > _MOST_TRAINS:
            late = sorted((x for x in trains if any(_lateness(x))), key=_lateness, reverse=True)
            trains, which = (late or trains)[:_SOME_TRAINS], "latest" if late else "first"
            console.print(f"The {len(trains)} {which} of {len(summary['trains']):,} trains:")
        console.print(_table(trains, display, by_clock), soft_wrap=False)
        for line in _lines(summary, display, clock if by_clock else "{:,.0f} s".format):
            console.print(plain(line))
    if yard := summary.get("yard") if has_line else summary:
        from railagents.results.yard_summary import describe

        console.print(describe(yard))
    console.print(f"Report: {folder / REPORT}")


def _has_timetable(summary: Mapping[str, Any]) -> bool:
    calls = (call for train in summary["trains"] for call in train["calls"])
    timed = any(call["planned_arrive_s"] or call["planned_depart_s"] for call in calls)
    return timed or any(train.get("passings") for train in summary["trains"])


def _lateness(train: Mapping[str, Any]) -> tuple[bool, float]:
    return train["status"] != "arrived", latest_call(train)[0]


def _table(trains: list[dict[str, Any]], display: Display, by_clock: bool) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("train", overflow="fold")
    columns = []
    for metric, key, to in _COLUMNS:
        values, is_moment = [train[key] for train in trains], key in ("depart_s", "arrive_s")
        heading, factor = display.column(metric)
        if by_clock and heading.endswith(" s"):
            heading, form = heading.removesuffix(" s"), clock if is_moment else _minutes
        else:
            form = f"{{:{to}}}".format
        if is_moment or any(values):
            table.add_column(heading, justify="right", overflow="fold")
            shown = ("-" if value is None else form(value * factor) for value in values)
            pairs = zip(shown, trains, strict=True)
            columns.append([x if is_counted(train, key) else NOT_COUNTED for x, train in pairs])
    worst = [latest_call(train) for train in trains]
    ends_s = (max(x["delay_s"] or 0, x["depart_delay_s"] or 0) for x in trains)
    if any(late_s > end_s for (late_s, _), end_s in zip(worst, ends_s, strict=True)):
        table.add_column("worst delay" + " s" * (not by_clock), justify="right", overflow="fold")
        table.add_column("at", overflow="fold")
        columns.append([_minutes(x) if by_clock else f"{x:,.0f}" for x, _ in worst])
        columns.append([plain(station or "-") if x else "-" for x, station in worst])
    for train, *cells in zip(trains, *columns, strict=True):
        table.add_row(*map(Text, (plain(train["name"]), *cells)))
    return table


def _minutes(time_s: float) -> str:
    return "{}:{:02}".format(*divmod(round(time_s), 60))


def _delays(
    summary: Mapping[str, Any], display: Display, moment: Callable[[float], str]
) -> Iterator[str]:
    calls = summary["punctuality"]["calls"]
    if calls["count"] and _has_timetable(summary):
        # Rounded down, so that 100 % means all.
        tenths = {n: int(calls[f"within_{n}_min_percent"] * 10 + 1e-6) for n in MINUTES}
        shares = (f"{each / 10:.1f} % within {n} min" for n, each in tenths.items())
        yield f"Punctuality of {calls['count']:,} calls: {', '.join(shares)}."
    for cause in summary["causes"][:_MOST_CAUSES]:
        when = f"{duration(cause['for_s'])} from {moment(cause['from_s'])}"
        how = "was held" if 2 * cause["stood_s"] > cause["for_s"] else "was slowed"
        text = f"{cause['text']} for {when}"
        if cause["train"]:
            at = display.quantity(cause["position_m"], "m")
            place = cause["place"] or f"on {cause['track']} at {at}"
            text = f"{cause['train']} {how} {place} for {when}: {cause['text']}"
        if cause["trains"] != [cause["train"]]:
            trains = counted(len(cause["trains"]), "train")
            text += f". That held or slowed {trains} for {duration(cause['waits_s'])} in all"
        yield f"Cause of delay: {text}."
    if (more := len(summary["causes"]) - _MOST_CAUSES) > 0:
        yield f"and {counted(more, 'smaller cause')} in the report"


def _roads(crossings: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    closed = sorted((x for x in crossings if x["closures"]), key=lambda x: -x["closed_s"])
    for each in closed[:_MOST_CAUSES]:
        yield (
            f'The road at "{each["name"]}" was closed {counted(each["closures"], "time")}, for '
            f"{duration(each['closed_s'])} in all and {duration(each['longest_s'])} at the longest."
        )
    if (more := len(closed) - _MOST_CAUSES) > 0:
        yield f"and {counted(more, 'more level crossing')} in the summary"


def _lines(
    summary: Mapping[str, Any], display: Display, moment: Callable[[float], str]
) -> list[str]:
    figures = [f"{summary['status'].capitalize()} at {moment(summary['finish_s'])}"]
    for key, words, unit, to in (
        ("fuel_l", "{} of fuel", "l", ",.1f"),
        ("energy_kwh", "{}", "kWh", ",.1f"),
        ("least_headway_s", "least headway {}", "s", ",.0f"),
        ("least_gap_m", "least gap {}", "m", ",.0f"),
        ("messages", "{}", "messages", ",.0f"),
    ):
        if summary[key]:
            figures.append(words.format(display.quantity(summary[key], unit, to)))
    remarks = [
        f"{train['name']} at {moment(remark['time_s'])}: {remark['text']}"
        for train in summary["trains"]
        for remark in train["remarks"]
        if remark["kind"] not in ("replan", "delay")
    ]
    if len(remarks) > _MOST_REMARKS:
        remarks[_MOST_REMARKS:] = [f"and {len(remarks) - _MOST_REMARKS} more remarks in the report"]
    violations = summary["violations"]
    audit = (
        f"{len(violations)} violations, the first: {violations[0]['text']}"
        if violations
        else "clean"
    )
    if not violations and not any(train["distance_m"] for train in summary["trains"]):
        audit = "no train ran, so there was nothing to check"
    delays = _delays(summary, display, moment)
    notes = [f"Note: {note}" for note in summary["notes"]]
    return [
        "",
        "; ".join(figures) + ".",
        *describe_energy(summary, display),
        *_roads(summary.get("level_crossings", ())),
        *notes,
        *remarks,
        *delays,
        f"Audit: {audit}.",
    ]

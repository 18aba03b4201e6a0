"""A timetable with a row for each call."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from railagents.readers.cells import as_text
from railagents.readers.clock import clock
from railagents.readers.layouts import Layout
from railagents.readers.tables import BLANKS, Row, Table
from railagents.readers.text import likeness, quoted, shown
from railagents.readers.timetables.model import VIA, Trip, measure
from railagents.readers.timetables.spellings import read_as
from railagents.readers.timetables.times import (
    ARRIVE,
    DEPART,
    PASS,
    Entry,
    Times,
    add_entry,
    event_in,
    is_time,
)

CALL_LIST = Layout(
    "a timetable with a row for each call",
    {
        "train": (
            "trains, train id, train no, train nr, train number, train name, trip, trip id, "
            "headcode, name?, number?, no?, zug, zugnummer, tren, trem"
        ),
        "station": (
            "stations, station name, stop, stop name, location, place, bahnhof, gare, estación, "
            "estação"
        ),
        ARRIVE: (
            "arrives, arr, arrival, arrival s, arrival time, arrive time, arr time, ankunft, an, "
            "arrivée, llegada, chegada"
        ),
        DEPART: (
            "departs, dep, departure, departure s, departure time, depart time, dep time, abfahrt, "
            "ab, salida, partida"
        ),
        "time": "times, zeit, hora, heure",
        PASS: "passes, passing, pass time",
        "event": "arr/dep, a/d, activity?",
        "sequence": "stop sequence, seq, order",
        "at_m": "distance_m, position_m, chainage_m, km",
        "track": "platform, plat, gleis, voie, vía",
        VIA: "",
        "dwell_s": "dwell_time_s",
        "service": "route?, line?",
        "consist": "stock, rolling stock",
        "forms": "next train, next working",
        "turn_s": "turnaround_s",
        "driver": "",
        "priority": "",
        "max_kmh": "",
    },
    required=("train", "station", "depart or arrive or time"),
    fillers=frozenset(("planned", "scheduled", "hh", "mm", "ss", "hhmm")),
)
CALL_KEYS = ("track", VIA, "dwell_s")
TRAIN_KEYS = ("service", "consist", "forms", "turn_s", "driver", "priority", "max_kmh")

_TIME_COLUMNS = (ARRIVE, "time", DEPART)
_YES, _NO = ("yes", "y", "true", "x", "1", "p"), ("no", "n", "false", "0", *BLANKS)


def trips_in(table: Table, notes: list[str]) -> Iterator[Trip]:
    """A train's rows need not stand together, and only the first must have its name."""
    by_train: dict[str, list[Row]] = {}
    name = ""
    for row in table.filled_rows():
        if not (name := row.name("train") or name):
            raise row.refuse("train", "is empty")
        by_train.setdefault(name, []).append(row)
    times = Times(row.cell(x) for row in table.rows for x in (*_TIME_COLUMNS, PASS))
    for name, rows in _spelt_alike(by_train, notes).items():
        if "sequence" in table.columns:
            rows.sort(key=lambda row: row.number("sequence"))
        trip, positions_m = Trip(rows[0].place, name, []), {}
        for row in rows:
            if not (station := row.name("station")):
                raise row.refuse("station", "is empty")
            for entry in _entries(row, times):
                add_entry(trip.calls, row.place, station, entry).keys |= _keys(row, CALL_KEYS)
            positions_m[station] = row.optional("at_m") if table.units.get("at_m") else None
            for key, value in _keys(row, TRAIN_KEYS).items():
                first = trip.keys.setdefault(key, value)
                if first != value and (CALL_LIST.units[key] or likeness(first) != likeness(value)):
                    raise row.refuse(key, f"{quoted(name)} has {quoted(trip.keys[key])} already")
        measure(trip.calls, positions_m)
        yield trip


def _spelt_alike(by_train: dict[str, list[Row]], notes: list[str]) -> dict[str, list[Row]]:
    """The rows of "IC 1" and "ic1" are one train's, unless each has a trip of its own."""
    found: dict[str, list[Row]] = {}
    firsts, usual = dict[str, str](), {}
    for name, rows in by_train.items():
        first = firsts.setdefault(likeness(name), name)
        if first != name and _one_trip(found[first], rows):
            found[first] = sorted(found[first] + rows, key=lambda row: row.index)
            usual[name] = first
        else:
            found[name] = rows
    notes += read_as("trains", usual)
    return found


def _one_trip(rows: list[Row], others: list[Row]) -> bool:
    if min(len(rows), len(others)) == 1:
        return True
    has_ended = (
        rows[-1].index < others[0].index and rows[-1].text(ARRIVE) and not rows[-1].text(DEPART)
    )
    stations = {row.name("station") for row in rows}
    return not has_ended and stations.isdisjoint(row.name("station") for row in others)


def _keys(row: Row, columns: Sequence[str]) -> dict[str, Any]:
    return {
        column: row.number(column) if CALL_LIST.units[column] else row.name(column)
        for column in columns
        if column in row.table.columns and row.text(column) not in BLANKS
    }


def _entries(row: Row, times: Times) -> list[Entry]:
    """A row without a time is a call all the same, unless it has a mark for passing."""
    table, found = row.table, []
    event, passing = event_in(row.text("event")), row.text(PASS).casefold()
    if event is None and row.text("event").casefold() not in ("stop", "call", *BLANKS):
        raise row.refuse("event", f"must be arr, dep or pass, not {quoted(row.text('event'))}")
    if passing in _YES or event_in(passing) == PASS:
        event = PASS
    elif passing not in _NO and not is_time(passing):
        raise row.refuse(PASS, f"must be a time, yes or no, not {quoted(passing)}")
    for column in (*_TIME_COLUMNS, *[PASS] * is_time(passing)):
        if row.cell(column) not in BLANKS:
            heading = table.headings[table.columns[column]]
            in_seconds = bool(re.search(r"[_( \[]s[)\]]?$", heading.casefold()))
            entry = times.read(row.cell(column), f"{row.place}: {shown(heading)}", in_seconds)
            found.append((entry or Entry(None, PASS), column))
    if event == PASS or any(PASS in (entry.event, column) for entry, column in found):
        event = PASS
    own = {column: event if event == PASS or column == "time" else column for _, column in found}
    return [x._replace(event=own[column] or x.event) for x, column in found] or [Entry(None, event)]


def as_csv(trips: Sequence[Trip]) -> str:
    """What `trips_in` reads back. A train's own keys stand in its first row."""
    rows = [
        {"train": trip.name, "station": call.station, **keys, **({} if n else trip.keys)}
        | {x: clock(t) for x in (ARRIVE, DEPART, PASS) if (t := keys.get(f"{x}_s")) is not None}
        for trip in trips
        for n, (call, keys) in enumerate(trip.written_calls())
    ]
    used = {key for row in rows for key in row}
    columns = [
        "train",
        "station",
        ARRIVE,
        DEPART,
        *(x for x in (PASS, *CALL_KEYS, *TRAIN_KEYS) if x in used),
    ]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (row.get(column, "") for column in columns)
        writer.writerow(as_text(x) if isinstance(x, str) else f"{x:g}" for x in cells)
    return text.getvalue()

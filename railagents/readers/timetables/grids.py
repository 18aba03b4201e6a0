"""A timetable as it is printed: stations down the side, and trains across."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from railagents.errors import InputError
from railagents.readers.cell_values import Cell
from railagents.readers.cells import from_text
from railagents.readers.figures import number_in
from railagents.readers.sheets import Cells
from railagents.readers.tables import BLANKS
from railagents.readers.text import normal, quoted
from railagents.readers.timetables.call_lists import CALL_KEYS, CALL_LIST, TRAIN_KEYS
from railagents.readers.timetables.model import DAY_S, Call, Trip, measure, some
from railagents.readers.timetables.times import Times, add_entry, event_in, is_mark, is_time
from railagents.readers.units import converted


def _text(cells: Sequence[Cell], index: int) -> str:
    cell = cells[index] if index < len(cells) else ""
    return normal(from_text(" ".join(cell.split()))) if isinstance(cell, str) else f"{cell:.15g}"


def _column(heading: Cell) -> str | None:
    return match.column if (match := CALL_LIST.match(heading)) else None


def _without_event(label: str) -> tuple[str, str | None]:
    """There is an event in "Central arr.", but none in "Terminal A"."""
    name, _, last = label.rpartition(" ")
    event = None if last in ("A", "D") else event_in(last)
    return (name.rstrip(" ,:-"), event) if event else (label, None)


def _is_heading(row: Cells) -> bool:
    return any(_column(cell) in ("train", "station") for cell in row[1][:3])


@dataclass
class Grid:
    source: str
    header: Cells
    rows: list[Cells] = field(default_factory=list)

    @property
    def has_times(self) -> bool:
        return any(is_time(cell) for _, cells in self.rows for cell in cells[1:])

    def trips(self, notes: list[str]) -> Iterator[Trip]:
        trains, labels = self._columns()
        side = next((x for x in labels if _column(_text(self.header[1], x)) == "station"), None)
        miles = next((x for x in labels if _column(_text(self.header[1], x)) == "at_m"), None)
        side = next((x for x in labels if x != miles), 0) if side is None else side
        times = Times(cell for _, cells in self.rows for cell in cells)
        station, positions_m, unread = "", dict[str, float | None](), []
        for number, cells in self.rows:
            place, label = f"{self.source}: row {number}", _text(cells, side)
            own = {index: cell for index, cell in enumerate(cells) if index not in labels}
            words = [y for x in labels if x not in (side, miles) and (y := _text(cells, x))]
            key = next((x for x in (*words, label) if _column(x) in CALL_KEYS + TRAIN_KEYS), None)
            if key:
                self._give(place, key, station, {trains[x]: _text(cells, x) for x in trains})
            elif any(map(_looks_timed, own.values())) or all(map(is_mark, own.values())):
                name, event = _without_event(label)
                event = next(filter(None, map(event_in, words)), event)
                station = name or station
                if miles is not None and _text(cells, miles) not in BLANKS:
                    positions_m[station] = self._position_m(place, miles, cells[miles])
                for index, cell in own.items():
                    if event_in(cell) and not label:
                        continue
                    where = f"{place}, column {index + 1}"
                    if (entry := times.read(cell, where)) is None:
                        continue
                    if index not in trains or not station:
                        raise InputError(f"{where}: has no {'train' if station else 'station'}")
                    entry = entry._replace(event=entry.event or event)
                    add_entry(trains[index].calls, where, station, entry)
            else:
                unread.append(f"{number} ({quoted(label)})")
        if unread:
            notes.append(f"these rows have no times, and are not read: {some(unread)}")
        upwards = []
        for trip in {id(trip): trip for trip in trains.values()}.values():
            if not trip.calls:
                notes.append(f"the column {quoted(trip.name)} has no times, and is not read")
                continue
            if not _ascend(trip.calls) and _ascend(trip.calls[::-1]):
                upwards.append(quoted(trip.name))
                trip.calls = [_turned(call) for call in trip.calls[::-1]]
            measure(trip.calls, positions_m)
            yield trip
        if upwards:
            notes.append(f"read from the bottom up, as their times rise that way: {some(upwards)}")

    def _columns(self) -> tuple[dict[int, Trip], list[int]]:
        """The trains by column, and the columns that describe rows."""
        number, cells = self.header
        # Below the names may stand a row of "arr" and "dep", for two columns to a train.
        below = self.rows[0][1]
        paired = sum(map(bool, map(event_in, below))) > 1 and not any(map(is_time, below))
        trains: dict[int, Trip] = {}
        labels = [0]
        for index in range(1, max(len(cells), len(below) * paired)):
            name, event = _without_event(_text(cells, index))
            before = trains.get(index - 1)
            if before and (paired or event) and name in ("", before.name):
                trains[index] = before
            elif name and _column(name) not in ("train", "station", "at_m", "event"):
                trains[index] = Trip(f"{self.source}: row {number}, column {index + 1}", name, [])
            elif name or not trains:
                labels.append(index)
        return trains, labels

    def _give(self, place: str, heading: str, station: str, texts: dict[Trip, str]) -> None:
        """A row of some key: for each train, or for its call in the row above."""
        match = CALL_LIST.match(heading)
        assert match
        for trip, text in texts.items():
            if is_mark(text) and not text.isalpha():
                continue
            value: str | float = text
            if own := CALL_LIST.units[match.column]:
                value = _amount(f"{place}: {quoted(heading)}", text, match.unit, own)
            if match.column in TRAIN_KEYS:
                trip.keys[match.column] = value
            elif trip.calls and trip.calls[-1].station == station:
                trip.calls[-1].keys[match.column] = value
            else:
                cause = f"{quoted(trip.name)} has no time in the station's row, which comes first"
                raise InputError(f"{place}: {cause}")

    def _position_m(self, place: str, index: int, cell: Cell) -> float:
        match = CALL_LIST.match(heading := self.header[1][index])
        assert match
        return _amount(f"{place}: {quoted(heading)}", cell, match.unit, "m")


def _amount(place: str, cell: Cell, unit: str, own: str) -> float:
    number = number_in(cell, ".") if isinstance(cell, str) else cell
    # Nobody's timetable runs to thousands of kilometres, so there 1,250 has a decimal comma.
    if isinstance(cell, str) and "," in cell and (number is None or unit == "km"):
        number = number_in(cell, ",")
    if number is None or not unit:
        raise InputError(f"{place}: needs a number, and a unit in the heading: {quoted(cell)}")
    return converted(number, unit, own)


def _looks_timed(cell: Cell) -> bool:
    """So that a row of mistyped times is refused, and not passed over as a remark."""
    return bool(re.search(r"\d[\d:.,h ]\d", str(cell))) or is_time(cell)


def _ascend(calls: Sequence[Call]) -> bool:
    times = [min(call.times) for call in calls if call.times]
    return all((later - sooner) % DAY_S < DAY_S / 2 for sooner, later in pairwise(times))


def _turned(call: Call) -> Call:
    if len(times := call.times) == 1:
        call.arrive_s, call.depart_s = None, times[0]
    elif times and (times[1] - times[0]) % DAY_S > DAY_S / 2:
        call.depart_s, call.arrive_s = times
    return call


def grids_in(source: str, rows: Iterator[Cells]) -> list[Grid]:
    """One below the other. Each begins at a row of trains' names, below any title."""
    grids: list[Grid] = []
    timed = False
    for row in rows:
        cells = row[1]
        names = [x for x in cells[1:] if str(x).isupper() or not (is_mark(x) or _column(x))]
        if not grids:
            begins = bool(names) and (_is_heading(row) or not any(map(is_time, names)))
        elif timed:
            same = cells[0] == grids[-1].header[1][0] and not any(map(is_time, names))
            begins = bool(names) and (same or _is_heading(row))
        else:
            wider = len(cells) > len(grids[-1].header[1]) and not any(map(_looks_timed, names))
            begins = (
                bool(names) and not _is_heading(grids[-1].header) and (wider or _is_heading(row))
            )
        if begins:
            grids.append(Grid(source, row))
            timed = False
        elif grids:
            grids[-1].rows.append(row)
            timed = timed or any(map(is_time, cells[1:]))
    return [
        grid
        for grid in grids
        if grid.has_times
        or (_is_heading(grid.header) and any(_looks_timed(y) for _, x in grid.rows for y in x[1:]))
    ]

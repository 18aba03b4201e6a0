"""What people write, and spreadsheets hold, in the cells of a timetable."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

from railagents.errors import InputError
from railagents.readers.cell_values import Cell
from railagents.readers.text import quoted
from railagents.readers.timetables.model import DAY_S, Call

ARRIVE, DEPART, PASS = "arrive", "depart", "pass"

_EVENTS = {
    **dict.fromkeys(("a", "arr", "arrive", "arrives", "arrival", "ar", "an", "ank"), ARRIVE),
    **dict.fromkeys(("d", "dep", "depart", "departs", "departure", "dp", "lv", "ab"), DEPART),
    **dict.fromkeys(("pass", "passes", "passing", "through", "non-stop"), PASS),
}
_NO_CALL = re.compile(r"[-–—|¦│‖↓↑→←⋮…·.:/~<>= ]*|n/?a", re.IGNORECASE)
_UNTIMED_CALLS = ("x", "×", "•", "●", "stop", "stops")
_TIME = re.compile(
    r"""(?:(?P<date>\d{4}-\d\d-\d\d)[ t]|(?P<days>\d{1,2})\ days?,\ )?
    (?P<before>[^\W\d]*)\.?\ ?(?P<bracket>[(\[])?
    (?P<hours>\d{1,3})(?P<mark>[:.h/])(?P<minutes>[0-5]\d)
    (?::(?P<seconds>[0-5]\d(?:\.\d+)?)|(?P<half>½))?
    [)\]]?\ ?(?P<after>[a-z.]*)\ ?(?:\(?\+(?P<more>\d)\)?)?""",
    re.VERBOSE,
)
# Spreadsheets show a time of more than 24 hours as a date early in 1900 or 1904.
_DAYS_ZERO = {1899: "1899-12-31", 1900: "1899-12-31", 1904: "1904-01-01"}


class Entry(NamedTuple):
    time_s: float | None
    event: str | None = None


def event_in(text: object) -> str | None:
    return _EVENTS.get(str(text).casefold().strip(" .()"))


def is_time(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TIME.fullmatch(cell.casefold()))


def is_mark(cell: Cell) -> bool:
    text = str(cell)
    return bool(_NO_CALL.fullmatch(text) or event_in(text) or text.casefold() in _UNTIMED_CALLS)


class Times:
    """Reads one table's cells, some of which mean what the others allow."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        found = [y for x in set(cells) if (y := _TIME.fullmatch(str(x).casefold()))]
        self._known: dict[tuple[Cell, bool], Entry | None] = {}
        self._suffixes = {each["after"].replace(".", "") for each in found}
        self._first_date = min((x["date"] for x in found if (x["date"] or "") > "1905"), default="")

    def read(self, cell: Cell, place: str, in_seconds: bool = False) -> Entry | None:
        """None where the train does not call."""
        if (cell, in_seconds) not in self._known:
            self._known[cell, in_seconds] = self._read(cell, place, in_seconds)
        return self._known[cell, in_seconds]

    def _read(self, cell: Cell, place: str, in_seconds: bool) -> Entry | None:
        text = cell.casefold() if isinstance(cell, str) else f"{cell:g}"
        if _NO_CALL.fullmatch(text):
            return None
        if event_in(text) == PASS or text in _UNTIMED_CALLS:
            return Entry(None, event_in(text))
        if in_seconds and re.fullmatch(r"(0|[1-9]\d{0,8})(\.\d+)?", text):
            return Entry(float(cell))
        try:
            if isinstance(cell, str) and (found := _TIME.fullmatch(text)):
                return self._entry(found)
            cause = "is no clock time; write it as 7:05 or 25:10:30"
            if digits := re.fullmatch(r"([0-2]?\d) ?([0-5]\d)", text):
                cause = f"is ambiguous: write {int(digits[1])}:{digits[2]} for the time of day"
            elif not isinstance(cell, str):
                cause += ", or give the cell a time format"
        except ValueError as error:
            cause = str(error)
        raise InputError(f"{place}: {quoted(cell if isinstance(cell, str) else text)} {cause}")

    def _entry(self, found: re.Match[str]) -> Entry:
        hours, after = int(found["hours"]), found["after"].replace(".", "")
        if after == "p" and self._suffixes.isdisjoint(("a", "am")):
            raise ValueError('is ambiguous: write "pm" or "pass" after it')
        if after in ("am", "pm", "p") or (after == "a" and "d" not in self._suffixes):
            if hours > 12:
                raise ValueError("has an hour past 12, and am or pm too")
            hours, after = hours % 12 + 12 * after.startswith("p"), ""
        event = PASS if found["bracket"] or found["mark"] == "/" else None
        for word in filter(None, (found["before"], after)):
            if not (word in _UNTIMED_CALLS or (event := event_in(word))):
                raise ValueError(f"has the mark {quoted(word)}, which is not known")
        days = int(found["days"] or found["more"] or 0)
        if found["date"]:
            date = datetime.date.fromisoformat(found["date"])
            first = datetime.date.fromisoformat(_DAYS_ZERO.get(date.year, self._first_date))
            days += max((date - first).days, 0)
        seconds = 30 if found["half"] else round(float(found["seconds"] or 0))
        return Entry(days * DAY_S + hours * 3600.0 + int(found["minutes"]) * 60 + seconds, event)


def add_entry(calls: list[Call], place: str, station: str, entry: Entry) -> Call:
    """Entries in a row for one station are one call: its arrival, and then its departure."""
    if not calls or calls[-1].station != station:
        calls.append(Call(place, station, stops=entry.event != PASS))
    call = calls[-1]
    if entry.time_s is not None:
        if len(call.times) == 2:
            raise InputError(f"{place}: a third time at {quoted(station)}; a call has two at most")
        if entry.event == ARRIVE and call.arrive_s is None:
            call.arrive_s = entry.time_s
        else:
            call.arrive_s, call.depart_s = next(iter(call.times), None), entry.time_s
    return call

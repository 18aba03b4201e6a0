"""Which trips of a GTFS feed are trains that run on a day."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import counted, quoted, suggestion
from railagents.readers.timetables.feed import Feed, code, plain_name
from railagents.readers.timetables.model import some

_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
# The reference's route types, and the extended ones by their hundreds.
_MODES = {0: "tram", 1: "metro", 2: "rail", 5: "tram", 7: "tram", 12: "metro"}
_EXTENDED = {1: "rail", 3: "rail", 4: "metro", 5: "metro", 6: "metro", 9: "tram", 14: "tram"}
_OTHERS = {3: "bus", 4: "ferry", 6: "aerial lift", 11: "trolleybus"}
_OTHERS_EXTENDED = {2: "coach", 7: "bus", 8: "trolleybus", 10: "ferry", 12: "ferry"}


class Route(NamedTuple):
    id: str
    name: str
    mode: str


class Listed(NamedTuple):
    """A row of trips.txt."""

    row: int
    route: Route
    block: str
    shape: str


def trips_on(
    feed: Feed, date: datetime.date | None, wanted: Sequence[str], notes: list[str]
) -> tuple[dict[str, Listed], set[str]]:
    """Those that are wanted, and the ids of all."""
    (routes, every_route), calendar = _rail_routes(feed, wanted, notes), _Calendar(feed)
    running = calendar.on(date) if date else set()
    found: dict[str, Listed] = {}
    services, every, strays = set(), set(), list[str]()
    for row, (trip, route, service, block, shape) in feed.rows(
        "trips.txt", "trip_id route_id service_id", "block_id shape_id"
    ):
        every.add(trip)
        require_few(feed, len(every), limits.FEED_ROWS, "trips")
        if route not in every_route or (route in routes and date and service not in calendar.known):
            strays.append(quoted(trip))
        elif route in routes:
            services.add(service)
            if service in running:
                if trip in found:
                    cause = f"the trip {quoted(trip)} is already in row {found[trip].row}"
                    raise InputError(f"{feed.path / 'trips.txt'}: row {row}: {cause}")
                found[trip] = Listed(row, routes[route], block, shape)
                require_few(feed, len(found), limits.FEED_TRIPS, "trips on that day")
    if not found:
        cause = f"no train runs on {date:%A} {date}" if date else "needs a date, as YYYY-MM-DD"
        raise InputError(f"{feed.path}: {cause}. {calendar.advice(services, date)}")
    if strays:
        notes.append(f"LEFT OUT, as their route or service is not defined: {some(strays)}")
    return found, every


def require_few(feed: Feed, count: int, most: int, kind: str) -> None:
    if count > most:
        cause = f"has more than the limit of {most:,} {kind}"
        cause += "; choose some routes" * kind.endswith("day")
        raise InputError(f"{feed.path}: {cause}")


def _rail_routes(
    feed: Feed, wanted: Sequence[str], notes: list[str]
) -> tuple[dict[str, Route], set[str]]:
    rail: dict[str, Route] = {}
    others: dict[str, str] = {}
    by_name: dict[str, list[str]] = {}
    for row, (route, kind, short, long) in feed.rows(
        "routes.txt", "route_id route_type", "route_short_name route_long_name"
    ):
        if not (code(kind).isascii() and code(kind).isdigit()):
            cause = f"route_type: must be a whole number, not {quoted(kind)}"
            raise InputError(f"{feed.path / 'routes.txt'}: row {row}: {cause}")
        require_few(feed, row, limits.FEED_ROWS, "routes")
        typed = int(code(kind))
        if mode := _MODES.get(typed) or _EXTENDED.get(typed // 100):
            rail[route] = Route(route, plain_name(short or long or route), mode)
        else:
            others[route] = _OTHERS.get(typed) or _OTHERS_EXTENDED.get(
                typed // 100, f"type {typed}"
            )
        for name in {short, long} - {""}:
            by_name.setdefault(name, []).append(route)
    every = {*rail, *others}
    by_name |= {route: [route] for route in every}
    words = [y for x in wanted for y in ([x] if x in by_name else map(str.strip, x.split(",")))]
    for word in words:
        if word not in by_name:
            near = suggestion(word, [*rail, *(x.name for x in rail.values())], listed=True)
            raise InputError(f"{feed.path}: no route is called {quoted(word)}{near}")
    if chosen := {route for word in words for route in by_name[word]}:
        rail = {route: rail[route] for route in rail if route in chosen}
        others = {route: others[route] for route in others if route in chosen}
    kinds = some([counted(n, f"{kind} route") for kind, n in Counter(others.values()).items()])
    if not rail:
        among = " among those chosen" if chosen else ""
        cause = f"has no rail, metro or tram route{among}" + (f", only {kinds}" if kinds else "")
        raise InputError(f"{feed.path}: {cause}")
    if others:
        notes.append(f"left out, as not on rails: {kinds}")
    return rail, every


class _Calendar:
    def __init__(self, feed: Feed) -> None:
        if not (feed.has("calendar.txt") or feed.has("calendar_dates.txt")):
            raise InputError(f"{feed.path}: has neither calendar.txt nor calendar_dates.txt")
        self._feed = feed
        self.known: set[str] = set()
        """The services that `on` has come across."""

    def _day(self, name: str, row: int, text: str) -> datetime.date:
        try:
            return datetime.date.fromisoformat(text)
        except ValueError:
            cause = f"{quoted(text)} is no date; write it as YYYYMMDD"
            raise InputError(f"{self._feed.path / name}: row {row}: {cause}") from None

    def _flag(self, name: str, row: int, text: str, choices: tuple[str, str]) -> bool:
        if code(text) not in choices:
            cause = f"must have {' or '.join(choices)} in place of {quoted(text)}"
            raise InputError(f"{self._feed.path / name}: row {row}: {cause}")
        return code(text) == "1"

    def _periods(self) -> Iterator[tuple[str, datetime.date, datetime.date, list[bool]]]:
        name, columns = "calendar.txt", f"service_id start_date end_date {_WEEKDAYS}"
        for row, (service, first, last, *days) in self._feed.rows(name, columns, needed=False):
            runs = [self._flag(name, row, day or "0", ("0", "1")) for day in days]
            yield service, self._day(name, row, first), self._day(name, row, last), runs

    def _exceptions(self) -> Iterator[tuple[str, datetime.date, bool]]:
        name, columns = "calendar_dates.txt", "service_id date exception_type"
        for row, (service, day, kind) in self._feed.rows(name, columns, needed=False):
            yield service, self._day(name, row, day), self._flag(name, row, kind, ("1", "2"))

    def on(self, date: datetime.date) -> set[str]:
        running = set()
        for service, first, last, runs in self._periods():
            self.known.add(service)
            if first <= date <= last and runs[date.weekday()]:
                running.add(service)
        for service, day, added in self._exceptions():
            self.known.add(service)
            if day == date:
                (running.add if added else running.discard)(service)
        return running

    def advice(self, services: set[str], date: datetime.date | None) -> str:
        periods = [x for x in self._periods() if x[0] in services and any(x[3])]
        days = {day for each in periods for day in each[1:3]}
        days |= {day for service, day, added in self._exceptions() if added and service in services}
        if not days:
            return "No service of its calendars has a train"
        weekdays = [
            x.title() for n, x in enumerate(_WEEKDAYS.split()) if any(p[3][n] for p in periods)
        ]
        only = f", on {', '.join(weekdays)}" if 0 < len(weekdays) < 7 else ""
        but = ", but not on that day" if date and min(days) <= date <= max(days) else ""
        return f"Its trains run from {min(days)} to {max(days)}{only}{but}"

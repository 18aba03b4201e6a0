"""One day of a GTFS feed, as a timetable."""

import datetime
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import counted, quoted
from railagents.readers.timetables import workings
from railagents.readers.timetables.distances import Surveyor, Way
from railagents.readers.timetables.feed import Feed, code, number, seconds
from railagents.readers.timetables.frequencies import runs_of
from railagents.readers.timetables.model import (
    BackwardsError,
    Call,
    Choice,
    Leg,
    Timetable,
    Trip,
    some,
)
from railagents.readers.timetables.portions import Coupling
from railagents.readers.timetables.services import Listed, require_few, trips_on
from railagents.readers.timetables.stops import Stop, read_stops
from railagents.readers.timetables.unmodelled import ANYWHERE, unmodelled

_CODES, _ON_REQUEST = frozenset(("", *"0123")), ("2", "3")


class _StopTime(NamedTuple):
    sequence: float
    place: str
    stop: str
    arrive_s: float | None
    depart_s: float | None
    distance: float | None
    stops: bool
    is_exact: bool


class _UnusableError(ValueError):
    """A trip that cannot be run, in a feed whose others may be."""


def read_feed(path: Path, choice: Choice) -> Timetable:
    feed, notes, date = Feed(path), list[str](), choice.date
    listed, every = trips_on(feed, date, choice.routes, notes)
    assert isinstance(date, datetime.date)
    stop_times = _stop_times(feed, listed, every, notes)
    stops = read_stops(feed, dict.fromkeys(y.stop for x in stop_times.values() for y in x), notes)
    patterns = _trips(feed, listed, stop_times, stops, choice.distance_unit, notes)
    runs, inexact = runs_of(feed, patterns, notes)
    pairs = workings.stated_pairs(feed, runs, {name: listed[name].block for name in runs}, notes)
    trips = [trip for own in runs.values() for trip in own]
    exact = [trip for name, own in runs.items() if name not in inexact for trip in own]
    coupling = Coupling(exact if choice.portions else (), {trip.name for trip in trips})
    trips = [piece for trip in trips for piece in coupling.pieces.get(trip, [trip])]
    trips.sort(key=lambda trip: trip.depart_s)
    notes.insert(
        0,
        f"{counted(len(trips), 'trip')} of the service day {date:%A} {date}, with times from its "
        "midnight. Those of the day before that run on past midnight are not among them",
    )
    if any(not call.times for trip in trips for call in trip.calls):
        notes.append("at stops without a time, trains call and leave when they are ready")
    notes += coupling.notes() + workings.form(pairs, coupling)
    routes = {each.route.id for each in listed.values()}
    notes += list(unmodelled(feed, date, routes, runs, stops, notes))
    points = {stop.station: stop.point for stop in stops.values() if stop.point is not None}
    return Timetable(str(path), trips, notes, points, is_feed=True)


def _trips(
    feed: Feed,
    listed: dict[str, Listed],
    stop_times: dict[str, list[_StopTime]],
    stops: dict[str, Stop],
    distance_unit: str | None,
    notes: list[str],
) -> list[Trip]:
    ways = {
        name: Way(listed[name].shape, tuple(x.stop for x in rows), tuple(x.distance for x in rows))
        for name, rows in stop_times.items()
        if rows
    }
    surveyor = Surveyor(feed, ways.values(), stops, distance_unit)
    trips, faults, wrapped = [], [], []
    for name, entry in listed.items():
        place = f"{feed.path / 'trips.txt'}: row {entry.row}"
        trip = Trip(place, name, [], {"service": entry.route.name}, entry.route.mode)
        try:
            _require_stations(trip, stop_times[name], stops)
            trip.calls = _calls(trip, stop_times[name], stops, surveyor.legs(ways[name]))
            wrapped += [quoted(name)] * trip.in_order()
            trips.append(trip)
        except (_UnusableError, BackwardsError) as fault:
            faults.append(str(fault))
    if not trips:
        raise InputError(faults[0])
    if faults:
        reasons = some([x.removeprefix(str(feed.path)).lstrip("/\\") for x in faults], 10)
        notes.append(f"{counted(len(faults), 'trip')} LEFT OUT: {reasons}")
    if wrapped:
        notes.append(f"times that start again at midnight are counted on in {some(wrapped)}")
    notes += surveyor.notes()
    return trips


def _stop_times(
    feed: Feed, listed: dict[str, Listed], every: set[str], notes: list[str]
) -> dict[str, list[_StopTime]]:
    found: dict[str, list[_StopTime]] = {name: [] for name in listed}
    source, count, stray, kinds = feed.path / "stop_times.txt", 0, "", Counter[str]()
    for row, cells in feed.rows(
        "stop_times.txt",
        "trip_id stop_id stop_sequence arrival_time departure_time",
        "shape_dist_traveled timepoint pickup_type drop_off_type continuous_pickup "
        "continuous_drop_off",
    ):
        if cells[0] not in found:
            if not stray and cells[0] not in every:
                stray = f"{quoted(cells[0])} in row {row}"
            continue
        trip, stop, sequence, arrival, departure, distance = cells[:6]
        require_few(feed, count := count + 1, limits.FEED_CALLS, "calls on that day")
        place = f"{source}: row {row}"
        try:
            times = seconds(arrival), seconds(departure)
            order = number(sequence, "stop_sequence")
            along = number(distance, "shape_dist_traveled") if distance else None
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        timepoint, pickup, drop_off, *continuous = codes = list(map(code, cells[6:]))
        kinds["unknown"] += not _CODES.issuperset(codes)
        stands = None not in times and times[0] != times[1]
        stops = stands or (pickup, drop_off) != ("1", "1")
        kinds["request"] += pickup in _ON_REQUEST or drop_off in _ON_REQUEST
        kinds["anywhere"] += not ANYWHERE.isdisjoint(continuous)
        found[trip].append(_StopTime(order, place, stop, *times, along, stops, timepoint != "0"))
    if stray:
        notes.append(f"stop_times.txt has trips that are not in trips.txt, such as {stray}")
    for rows in found.values():
        rows.sort(key=lambda x: x.sequence)
    notes += _remarks(found, kinds)
    return found


def _remarks(found: dict[str, list[_StopTime]], kinds: Counter[str]) -> Iterator[str]:
    between = (row for rows in found.values() for row in rows[1:-1])
    if count := sum(not row.is_exact and row.depart_s is not None for row in between):
        yield f"the times of {counted(count, 'call')} with timepoint 0 are estimates, and not used"
    if count := kinds["unknown"]:
        yield f"in {counted(count, 'call')}, an unknown timepoint, pickup or drop-off is ignored"
    if count := kinds["request"]:
        yield f"trains always stop at the {counted(count, 'call')} that it has on request"
    if count := kinds["anywhere"]:
        yield f"trains stop only at stops, though after {counted(count, 'call')} they may anywhere"


def _require_stations(trip: Trip, rows: list[_StopTime], stops: dict[str, Stop]) -> None:
    name = quoted(trip.name)
    for row in rows:
        if row.stop not in stops:
            cause = f"{name} calls at the stop {quoted(row.stop)}, which is not in stops.txt"
            raise _UnusableError(f"{row.place}: {cause}")
    if len({stops[row.stop].station for row in rows}) < 2:
        raise _UnusableError(f"{trip.place}: {name} calls at fewer than two stations")


def _calls(
    trip: Trip, rows: list[_StopTime], stops: dict[str, Stop], legs: list[Leg | None]
) -> list[Call]:
    calls: list[Call] = []
    for row, leg in zip(rows, [None, *legs], strict=True):
        # An approximate time at an end is the only one that there is.
        is_kept = row.is_exact or row is rows[0] or row is rows[-1]
        times = (row.arrive_s, row.depart_s) if is_kept else (None, None)
        call = Call(row.place, stops[row.stop].station, *times, row.stops, leg, stop=row.stop)
        if calls and call.station == calls[-1].station:
            calls[-1].extend(call)
        else:
            calls.append(call)
    for call in (calls[0], calls[-1]):
        if not call.times:
            cause = f"{quoted(trip.name)} has no time at its first or last stop"
            raise _UnusableError(f"{call.place}: {cause}")
    return calls

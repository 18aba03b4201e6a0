"""Tells which form a timetable has, and hands it to its reader."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.formats import read_line
from railagents.readers.headers import read_sheets
from railagents.readers.networks.osm.extract import holds_map
from railagents.readers.sheets import plain_sheets
from railagents.readers.text import quoted, read_bytes
from railagents.readers.timetables.call_lists import CALL_LIST, trips_in
from railagents.readers.timetables.feed import is_feed
from railagents.readers.timetables.grids import Grid, grids_in
from railagents.readers.timetables.gtfs import read_feed
from railagents.readers.timetables.model import DAY_S, BackwardsError, Choice, Timetable, Trip, some
from railagents.readers.timetables.spellings import spell_alike
from railagents.readers.timetables.times import is_time
from railagents.readers.timetables.workings import infer_turn_backs, offer_turn_backs

_GRID = "; or stations down the side, below a row of trains' names"
_EVENING_S, _DAWN_S = 20 * 3600, 4 * 3600


def holds_timetable(path: Path) -> bool:
    if is_feed(path):
        return True
    if holds_map(path):
        return False
    if path.suffix.lower() in (".json", ".xml", ".yaml", ".yml"):
        return False
    # A survey may have stations too, and gradients such as 1:50.
    with suppress(InputError):
        if any(map(read_line(path).data.get, ("speed_limits", "gradients"))):
            return False
    with suppress(InputError):
        for source, _, rows, _ in plain_sheets(read_bytes(path), str(path)):
            times = (x for _, cells in rows for x in cells if is_time(x) and ":" in str(x))
            if _is_list(rows) or (any(times) and grids_in(source, iter(rows))):
                return True
    return False


def read_timetable(path: Path, choice: Choice) -> Timetable:
    for_feed = choice.date or choice.routes or choice.distance_unit or not choice.portions
    if for_feed and not is_feed(path):
        cause = "is no GTFS feed, so it takes no date, routes, portions or distance unit"
        raise InputError(f"{path}: {cause}")
    timetable = read_feed(path, choice) if is_feed(path) else _table(path, choice.stations)
    if not choice.blocks:
        timetable.unform("blocks is false")
    if choice.between_s:
        timetable.cut_to(*choice.between_s)
    if choice.turn_back_s is not None:
        infer_turn_backs(timetable, choice.turn_back_s)
    elif timetable.is_feed and choice.blocks:
        offer_turn_backs(timetable)
    trips = timetable.trips
    if len(trips) > limits.TRAINS or sum(len(trip.calls) for trip in trips) > limits.STOPS:
        most = f"{limits.TRAINS:,} trains or {limits.STOPS:,} calls"
        raise InputError(f"{path}: has more than the limit of {most}; take some routes or hours")
    return timetable


def _table(path: Path, stations: Collection[str]) -> Timetable:
    notes: list[str] = []
    trips: dict[str, Trip] = {}
    for trip in _trips(read_bytes(path), str(path), notes):
        if trips.setdefault(trip.name, trip) is not trip:
            raise InputError(f"{trip.place}: two trains are called {quoted(trip.name)}")
        # A train that passes a table's first or last station starts or ends there all the same.
        trip.calls = [call for call in trip.calls if call.stops or call.times]
    notes += spell_alike(trips.values(), stations)
    for trip in trips.values():
        if len(trip.calls) < 2:
            raise InputError(f"{trip.place}: {quoted(trip.name)} needs two stations or more")
        try:
            trip.in_order()
        except BackwardsError as error:
            raise InputError(str(error)) from None
    if not trips:
        raise InputError(f"{path}: holds no train with times")
    return Timetable(str(path), _past_midnight(list(trips.values()), notes), notes)


def _is_list(rows: Sequence[tuple[int, Sequence[object]]]) -> bool:
    return any(not CALL_LIST.missing(cells) for _, cells in rows)


def _trips(content: bytes, source: str, notes: list[str]) -> Iterator[Trip]:
    grids, others, any_list = list[Grid](), [], False
    for name, title, rows, more in plain_sheets(content, source):
        is_list = _is_list(rows)
        found = [] if is_list else grids_in(name, chain(rows, more))
        grids, any_list = grids + found, any_list or is_list
        if title and not (found or is_list):
            others.append(quoted(title))
    if any_list or not grids:
        for table in read_sheets(content, source, [CALL_LIST], _GRID)[0]:
            table.refuse_near_misses()
            notes += table.notes
            yield from trips_in(table, notes)
    for grid in grids:
        yield from grid.trips(notes)
    if others:
        notes.append(f"these sheets are hidden or hold no timetable: {some(others)}")


def _past_midnight(trips: list[Trip], notes: list[str]) -> list[Trip]:
    """The 0:15 that follows the 23:45 in the same direction is the day's last train."""
    moved = []
    for index, trip in enumerate(trips[1:], 1):
        before = trips[index - 1]
        if not (before.calls[0].times and trip.calls[0].times):
            continue
        order = {call.station: number for number, call in enumerate(before.calls)}
        shared = [order[call.station] for call in trip.calls if call.station in order]
        follows = len(shared) > 1 and shared[0] < shared[1]
        if follows and before.depart_s >= _EVENING_S and trip.depart_s < _DAWN_S:
            trips[index] = trip.later(trip.name, DAY_S)
            moved.append(quoted(trip.name))
    if moved:
        notes.append(f"taken to leave after midnight, as they follow evening trains: {some(moved)}")
    return trips

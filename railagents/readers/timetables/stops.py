"""From a GTFS feed's stops to stations, each with a name of its own."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import quoted, shown
from railagents.readers.timetables.feed import Feed, plain_name
from railagents.readers.timetables.model import Points, some
from railagents.readers.timetables.services import require_few
from railagents.readers.timetables.shapes import points_at

_SAME_STATION_M = 400.0
_PLATFORM = re.compile(
    r"[ ,(-]+((north|south|east|west|in|out)bound( platform)?|[nsew]b"
    r"|(platform|track|gleis|voie|vía|spoor|binario|plataforma) \w{1,3})\)?$",
    re.IGNORECASE,
)


class Stop(NamedTuple):
    station: str
    point: Points | None


def point_of(place: str, latitude: str, longitude: str) -> tuple[float, float] | None:
    """Exporters write 0, 0 for a place that they do not know."""
    try:
        north, east = float(latitude or 0), float(longitude or 0)
    except ValueError:
        north = east = math.nan
    if not (abs(north) <= 90 and abs(east) <= 360):
        cause = f"{quoted(latitude)}, {quoted(longitude)} is no latitude and longitude"
        raise InputError(f"{place}: {cause}")
    return (north, east) if north or east else None


def read_stops(feed: Feed, used: Collection[str], notes: list[str]) -> dict[str, Stop]:
    """Those of the used ones that are defined."""
    source, rows = feed.path / "stops.txt", dict[str, tuple[int, tuple[str, ...]]]()
    for row, (stop, *cells) in feed.rows(
        "stops.txt", "stop_id", "stop_name parent_station stop_lat stop_lon"
    ):
        if stop and rows.setdefault(stop, (row, tuple(cells)))[1] != tuple(cells) and stop in used:
            first = f"the stop {quoted(stop)} is in row {rows[stop][0]} too"
            notes.append(f"stops.txt: row {row} is not read: {first}")
        require_few(feed, len(rows), limits.FEED_ROWS, "stops")

    def point(stop: str) -> Points | None:
        found = point_of(f"{source}: row {rows[stop][0]}", *rows[stop][1][2:])
        return None if found is None else points_at(*found)

    namesakes: dict[str, list[tuple[str, Points | None]]] = defaultdict(list)
    stations: dict[str, tuple[str, str, Points | None]] = {}
    for stop in filter(rows.__contains__, used):
        top = stop
        # A boarding area is in a platform, which is in a station.
        for _ in range(2):
            top = rows[top][1][1] if rows[top][1][1] in rows else top
        name = plain_name(rows[top][1][0] or top)
        name = (_PLATFORM.sub("", name) or name) if top == stop else name
        at = own if (own := point(stop)) is not None else point(top)
        near = (
            other
            for other, there in namesakes[name]
            if other == top
            or (
                top == stop
                and (at is None or there is None or math.dist(at, there) < _SAME_STATION_M)
            )
        )
        if (station := next(near, None)) is None:
            namesakes[name].append((station := top, at))
        stations[stop] = name, station, at
    if twice := [quoted(name) for name, found in namesakes.items() if len(found) > 1]:
        notes.append(f"stations that share a name have their stop_id after it: {some(twice)}")
    parentless = Counter(x[1] for stop, x in stations.items() if rows[stop][1][1] not in rows)
    if max(parentless.values(), default=0) > 1:
        notes.append(
            f"stops of one name within {_SAME_STATION_M:g} m, without a parent, are one station"
        )
    return {
        stop: Stop(f"{name} ({shown(station)})" if len(namesakes[name]) > 1 else name, at)
        for stop, (name, station, at) in stations.items()
    }

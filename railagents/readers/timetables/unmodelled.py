"""Notes on what a feed says of its trains that would change a result, but is not modelled."""

import datetime
from collections.abc import Collection, Iterator

from railagents.readers.text import counted, shown
from railagents.readers.timetables.feed import Feed, code
from railagents.readers.timetables.model import some

ANYWHERE = frozenset("023")
"""The values of continuous_pickup and continuous_drop_off by which trains stop between stops."""


def unmodelled(
    feed: Feed,
    date: datetime.date,
    routes: Collection[str],
    trips: Collection[str],
    stops: Collection[str],
    notes: list[str],
) -> Iterator[str]:
    """The ids are those in use on the day. `notes` gets any file that cannot be read."""

    def rows(name: str, columns: str) -> Iterator[tuple[str, ...]]:
        return (cells for _, cells in feed.rows_or_note(name, "", columns, notes))

    places, has_platforms = set(), False
    for stop, parent, platform in rows("stops.txt", "stop_id parent_station platform_code"):
        if stop in stops:
            places |= {stop, parent or stop}
            has_platforms |= bool(platform)
    if has_platforms:
        yield "its platform_code is not used: dispatch chooses the platforms"
    columns = (
        "transfer_type from_stop_id to_stop_id from_trip_id to_trip_id from_route_id to_route_id"
    )
    kinds = places, places, trips, trips, routes, routes
    if timed := sum(
        code(kind) == "1" and all(not x or x in known for x, known in zip(ids, kinds, strict=True))
        for kind, *ids in rows("transfers.txt", columns)
    ):
        yield f"no train waits for a connection, though it has {counted(timed, 'timed transfer')}"
    agencies, anywhere = set(), 0
    columns = "route_id agency_id continuous_pickup continuous_drop_off"
    for route, agency, *continuous in rows("routes.txt", columns):
        if route in routes:
            agencies.add(agency)
            anywhere += not ANYWHERE.isdisjoint(map(code, continuous))
    if anywhere:
        yield f"trains stop only at stops, though on {counted(anywhere, 'route')} they may anywhere"
    listed = rows("agency.txt", "agency_id agency_timezone")
    if len(zones := {shown(zone) for agency, zone in listed if agency in agencies and zone}) > 1:
        yield f"all times are read on one clock, though its agencies have {some(sorted(zones))}"
    day = f"{date:%Y%m%d}"
    for first, last in rows("feed_info.txt", "feed_start_date feed_end_date"):
        if not (first.replace("-", "") or day) <= day <= (last.replace("-", "") or day):
            yield "the day is outside the dates in feed_info.txt, so trains may be missing"
            break

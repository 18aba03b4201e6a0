"""A feed's trips that are only patterns for trains at a headway."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import quoted
from railagents.readers.timetables.feed import Feed, code, number, seconds
from railagents.readers.timetables.model import Trip, some
from railagents.readers.timetables.services import require_few


def runs_of(
    feed: Feed, trips: Sequence[Trip], notes: list[str]
) -> tuple[dict[str, list[Trip]], set[str]]:
    """Each trip's trains, and the trips whose trains have a headway but no exact times."""
    runs = {trip.name: [trip] for trip in trips}
    starts: dict[str, set[float]] = defaultdict(set)
    periods, inexact, count = defaultdict(list), set(), 0
    for row, (name, first, last, every, exact) in feed.rows(
        "frequencies.txt", "trip_id start_time end_time headway_secs", "exact_times", needed=False
    ):
        if name in runs:
            try:
                first_s, last_s = seconds(first), seconds(last)
                every_s = number(every, "headway_secs")
                if re.fullmatch(r"\d\.\d{3}", every):
                    raise ValueError(f"headway_secs: write {every} as whole seconds, with no point")
                if first_s is None or last_s is None or last_s < first_s or every_s < 1:
                    raise ValueError("needs a start_time, a later end_time and a headway above 0")
            except ValueError as error:
                raise InputError(f"{feed.path / 'frequencies.txt'}: row {row}: {error}") from None
            many = max(math.ceil((last_s - first_s) / every_s), 1)
            require_few(feed, count := count + many, limits.FEED_TRIPS, "trips on that day")
            starts[name].update(first_s + n * every_s for n in range(many))
            periods[name].append((first_s, last_s))
            inexact.update([name] * (code(exact) != "1"))
    require_few(feed, count + len(trips) - len(starts), limits.FEED_TRIPS, "trips on that day")
    calls = sum(len(trip.calls) * (len(starts.get(trip.name, ())) or 1) for trip in trips)
    require_few(feed, calls, limits.FEED_CALLS, "calls on that day")
    if starts:
        notes.append("trips with frequencies leave at exactly those headways, as TRIP-1, TRIP-2, …")
    if twice := [x for x in periods if any(b[0] < a[1] for a, b in pairwise(sorted(periods[x])))]:
        names = some([quoted(name) for name in twice])
        notes.append(f"periods in frequencies.txt overlap, and the trains of both run: {names}")
    for pattern, starts_s in starts.items():
        trip = runs[pattern].pop()
        for n, start_s in enumerate(sorted(starts_s), 1):
            name = f"{pattern}-{n}"
            while name in runs:
                name += "'"
            runs[pattern].append(trip.later(name, start_s - trip.depart_s))
    return runs, inexact

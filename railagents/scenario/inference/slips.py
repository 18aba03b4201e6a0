"""Times that are more likely a slip than a fast train, and so should not raise a speed limit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from railagents.readers.timetables.model import Call, Trip

_LEAST_TRIPS = 3
# A slip is this much shorter than the usual quick run, and by more than rounding can explain.
_SHORTER, _ROUNDING_S = 0.8, 60.0
# A fast train is at least this much quicker than the others over the rest of its way too.
_FAST = 0.85


class Run(NamedTuple):
    """From one stop with a time to the next."""

    trip: Trip
    start: Call
    end: Call
    stations: tuple[str, ...]
    """The same in both directions."""
    taken_s: float


def slips(trips: Sequence[Trip]) -> dict[int, tuple[Run, float]]:
    """By the `id` of the call that ends it: each such run, with the time that others take."""
    runs = {trip: list(_runs(trip)) for trip in trips}
    alike = defaultdict(list)
    for run in (run for own in runs.values() for run in own):
        alike[run.stations].append(run)
    for others in alike.values():
        others.sort(key=lambda run: run.taken_s)
    # Four in five take at least so long.
    usual_s = {x: y[min(max(len(y) // 5, 1), len(y) - 1)].taken_s for x, y in alike.items()}

    def is_fast(run: Run) -> bool:
        kind = _kind(run.trip)
        fellows_s = [x.taken_s for x in alike[run.stations] if _kind(x.trip) == kind]
        if len(fellows_s) > 1 and median(fellows_s) < _FAST * usual_s[run.stations]:
            return max(fellows_s) < _FAST * usual_s[run.stations]
        if rest := [each for each in runs[run.trip] if each is not run]:
            return sum(x.taken_s for x in rest) < _FAST * sum(usual_s[x.stations] for x in rest)
        return len(fellows_s) == 1

    return {
        id(run.end): (run, usual_s[stations])
        for stations, others in alike.items()
        if len(others) >= _LEAST_TRIPS
        for run in others
        if run.taken_s < min(_SHORTER * usual_s[stations], usual_s[stations] - _ROUNDING_S)
        and not is_fast(run)
    }


def _kind(trip: Trip) -> tuple[object, object]:
    return trip.keys.get("service"), trip.keys.get("consist")


def _runs(trip: Trip) -> Iterator[Run]:
    stops = [call for call, _, _ in trip.timed_calls()]
    for first, last in pairwise(n for n, call in enumerate(stops) if call.times):
        stations = tuple(call.station for call in stops[first : last + 1])
        taken_s = stops[last].times[0] - stops[first].times[-1]
        yield Run(trip, stops[first], stops[last], min(stations, stations[::-1]), taken_s)

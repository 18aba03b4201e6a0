"""Times that are more likely a slip than a fast train, and so should not raise a speed limit."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from statistics import median, median_low
from typing import NamedTuple

from railagents.readers.timetables.model import Call, Trip
from railagents.scenario.inference.links import Link, Links
from railagents.scenario.inference.stock import Stock

_LEAST_TRIPS = 3
# A slip is this much shorter than the usual quick run, and by more than rounding can explain.
_SHORTER, _ROUNDING_S = 0.8, 60.0
# A fast train is at least this much quicker than the others over the rest of its way too.
_FAST = 0.85
# A run stands out if it is this much faster than nine in ten of those on its link.
_FASTER, _LEAST_RUNS = 1.5, 5
# A slip in the hour makes a run about this much longer than its like.
_LONGER_S = 3300.0


class Run(NamedTuple):
    """From one stop with a time to the next."""

    trip: Trip
    calls: Sequence[Call]
    """With both ends, and any that it passes."""
    stations: tuple[str, ...]
    """The same in both directions."""
    taken_s: float

    def way(self, links: Links) -> list[Link]:
        return [link for ends in pairwise(self.calls) for link in links.between(*ends)]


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
        id(run.calls[-1]): (run, usual_s[stations])
        for stations, others in alike.items()
        if len(others) >= _LEAST_TRIPS
        for run in others
        if run.taken_s < min(_SHORTER * usual_s[stations], usual_s[stations] - _ROUNDING_S)
        and not is_fast(run)
    }


def pacemakers(trips: Sequence[Trip], links: Links, doubted: Container[int]) -> list[Run]:
    """Runs that set a limit far above the others' needs, and have no like to show a slip."""
    on_link: dict[Link, list[tuple[float, Run]]] = defaultdict(list)
    for run in (run for trip in trips for run in _runs(trip) if id(run.calls[-1]) not in doubted):
        way = run.way(links)
        length_m = sum(link.length_m for link in way)
        for link in way:
            on_link[link].append((length_m / (run.taken_s + _ROUNDING_S), run))
    found: dict[int, Run] = {}
    for here in (here for here in on_link.values() if len(here) >= _LEAST_RUNS):
        here.sort(key=lambda each: -each[0])
        few = max(len(here) // 10, 1)
        found |= {id(run): run for speed, run in here[:few] if speed > _FASTER * here[few][0]}
    return list(found.values())


def too_short(
    trips: Sequence[Trip], links: Links, stock: Stock, doubted: Container[int]
) -> list[Run]:
    """Runs that the train cannot make under any limit, the worst first."""

    def lacks_s(run: Run) -> float:
        length_m = sum(link.length_m for link in run.way(links))
        return stock.running_s(length_m, stock.most_kmh) - run.taken_s

    runs = (run for trip in trips for run in _runs(trip) if id(run.calls[-1]) not in doubted)
    return sorted((run for run in runs if lacks_s(run) > 0), key=lacks_s, reverse=True)


def too_long(trips: Sequence[Trip]) -> list[tuple[Run, float]]:
    """Runs that take twice as long as is usual and an hour more, each with the usual time."""
    alike = defaultdict(list)
    for run in (run for trip in trips for run in _runs(trip)):
        alike[run.stations].append(run)
    usual_s = {x: median_low(run.taken_s for run in runs) for x, runs in alike.items()}
    return [
        (run, usual_s[stations])
        for stations, runs in alike.items()
        for run in runs
        if run.taken_s > max(2 * usual_s[stations], usual_s[stations] + _LONGER_S)
    ]


def _kind(trip: Trip) -> tuple[object, object]:
    return trip.keys.get("service"), trip.keys.get("consist")


def _runs(trip: Trip) -> Iterator[Run]:
    last = len(trip.calls) - 1
    stops = {n for n, call in enumerate(trip.calls) if call.stops or n in (0, last)}
    for start, end in pairwise(n for n in sorted(stops) if trip.calls[n].times):
        calls = trip.calls[start : end + 1]
        stations = tuple(call.station for n, call in enumerate(calls, start) if n in stops)
        taken_s = calls[-1].times[0] - calls[0].times[-1]
        yield Run(trip, calls, min(stations, stations[::-1]), taken_s)

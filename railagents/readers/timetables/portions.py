"""Trains that divide or join, which a feed lists as a whole trip for each portion."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from railagents.readers.text import counted, quoted
from railagents.readers.timetables.model import Call, Trip, some


class _Run(NamedTuple):
    """From one call with a time to the next. Only coupled trains make the same."""

    mode: str
    stations: tuple[str, ...]
    depart_s: float
    arrive_s: float


class _Carried(NamedTuple):
    by: Trip
    from_stop: str
    at_start: bool
    at_end: bool


class Coupling:
    """One trip runs its whole way. Of the others, only the parts that they run alone are left."""

    def __init__(self, trips: Sequence[Trip], names: set[str]) -> None:
        """`names` are all that are taken."""
        self.pieces: dict[Trip, list[Trip]] = {}
        self.starts: dict[Trip, Trip] = {}
        self.ends: dict[Trip, Trip] = {}
        """For a trip that is cut: the trains that make its first and its last run."""
        self._names, self._remarks = names, list[str]()
        self._carried: dict[_Run, _Carried] = {}
        for trip in sorted(trips, key=lambda x: (-len(x.calls), x.arrive_s)):
            self._add(trip)

    def _add(self, trip: Trip) -> None:
        spans = list(pairwise(n for n, call in enumerate(trip.calls) if call.times))
        runs = [_run(trip.mode, trip.calls[first : last + 1]) for first, last in spans]
        carriers = list(self._carriers(trip, spans, runs))
        pieces: list[Trip] = []
        for carrier, group in groupby(range(len(runs)), carriers.__getitem__):
            numbers = list(group)
            calls = trip.calls[spans[numbers[0]][0] : spans[numbers[-1]][1] + 1]
            if carrier:
                way = f"from {quoted(calls[0].station)} to {quoted(calls[-1].station)}"
                self._remarks.append(f"{quoted(trip.name)} with {quoted(carrier.name)} {way}")
            else:
                pieces.append(self._piece(trip, calls, len(pieces)) if any(carriers) else trip)
                for n in numbers:
                    ends = n == numbers[0], n == numbers[-1]
                    stop = trip.calls[spans[n][0]].stop
                    self._carried.setdefault(runs[n], _Carried(pieces[-1], stop, *ends))
        if any(carriers):
            self.pieces[trip] = pieces
            self.starts[trip] = carriers[0] or pieces[0]
            self.ends[trip] = carriers[-1] or pieces[-1]

    def _carriers(
        self, trip: Trip, spans: list[tuple[int, int]], runs: list[_Run]
    ) -> Iterator[Trip | None]:
        """Times in whole minutes agree by chance: on the way, and often on trams and metros."""
        found = [self._carried.get(run) for run in runs]
        for _, group in groupby(range(len(runs)), lambda n: found[n] is None):
            numbers = list(group)
            shared = [each for n in numbers if (each := found[n])]
            if not shared:
                yield from [None] * len(numbers)
                continue
            same_start = numbers[0] == 0 and shared[0].at_start
            same_end = numbers[-1] == len(runs) - 1 and shared[-1].at_end
            other_platform = shared[0].from_stop != trip.calls[spans[numbers[0]][0]].stop
            evidence = len(shared) + same_start + same_end - other_platform
            coupled = evidence >= (2 if same_start or same_end else 4)
            if trip.mode != "rail":
                same_route = shared[0].by.keys["service"] == trip.keys["service"]
                coupled = evidence >= 3 and same_route and (same_start or same_end)
            yield from (each.by if coupled else None for each in shared)

    def _piece(self, trip: Trip, calls: list[Call], number: int) -> Trip:
        name = trip.name
        while number and name in self._names:
            name += "'"
        self._names.add(name)
        first = replace(calls[0], stops=True, leg=None)
        own = [first, *calls[1:-1], replace(calls[-1], stops=True)]
        return replace(trip, name=name, calls=own, keys=dict(trip.keys))

    def notes(self) -> list[str]:
        note = (
            "trips with the same times are portions of one train as far as they share the way, "
            f"which shortens {counted(len(self.pieces), 'trip')}. Neither portion waits for the "
            f"other: {some(self._remarks)}. If they are not, use --no-portions, or portions: false"
        )
        return [note] * bool(self.pieces)


def _run(mode: str, calls: list[Call]) -> _Run:
    return _Run(mode, tuple(x.station for x in calls), calls[0].times[-1], calls[-1].times[0])

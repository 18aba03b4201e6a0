"""A timetable as it was read, whichever form it came in."""

import datetime
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railagents.errors import InputError
from railagents.readers.clock import clock
from railagents.readers.reading import Placed
from railagents.readers.text import quoted

DAY_S = 86_400
VIA = "via_track"
"""Among a call's keys: a track that the train passes on its way there."""

Points = NDArray[np.float64]
"""Metres from the earth's centre, along three axes."""


class Choice(NamedTuple):
    """What to take from a timetable's file, and how."""

    date: datetime.date | None = None
    routes: Sequence[str] = ()
    between_s: Sequence[float] = ()
    distance_unit: str | None = None
    blocks: bool = True
    portions: bool = True
    """Whether a feed's trips with the same times are one train."""
    turn_back_s: float | None = None
    """If given, turn-backs of at least this long are inferred."""
    stations: Collection[str] = ()
    """Those of the lines that it is for."""


class Leg(NamedTuple):
    """The way from one call to the next, where the timetable measures it."""

    length_m: float
    shape: Points | None = None


@dataclass(slots=True)
class Call:
    place: str
    station: str
    arrive_s: float | None = None
    depart_s: float | None = None
    stops: bool = True
    """False where the train only passes."""
    leg: Leg | None = None
    """From the call before."""
    keys: dict[str, Any] = field(default_factory=dict)
    stop: str = ""
    """A feed's stop_id, which may tell one platform from another."""

    def extend(self, call: "Call") -> None:
        """By the next one, which is at the same station."""
        self.keys = self.keys | call.keys
        if times := self.times + call.times:
            self.arrive_s, self.depart_s, self.stops = times[0], times[-1], True

    @property
    def times(self) -> list[float]:
        return [each for each in (self.arrive_s, self.depart_s) if each is not None]


@dataclass(eq=False)
class Trip:
    place: str
    name: str
    calls: list[Call]
    keys: dict[str, Any] = field(default_factory=dict)
    """Of a scenario's train."""
    mode: str = "rail"
    """rail, metro or tram."""
    rostered: bool = False
    """The feed says what its train does before or after."""

    @property
    def depart_s(self) -> float:
        return self.calls[0].times[-1]

    @property
    def arrive_s(self) -> float:
        return self.calls[-1].times[0]

    def in_order(self) -> bool:
        """Count on past midnight, and say whether that was needed. Raises `BackwardsError`."""
        before_s, added_s = 0.0, 0
        for call in self.calls:
            for key in ("arrive_s", "depart_s"):
                if (time_s := getattr(call, key)) is None:
                    continue
                if time_s < before_s - DAY_S / 2:
                    added_s = DAY_S * round((before_s - time_s) / DAY_S)
                    time_s += added_s
                if time_s < before_s:
                    raise BackwardsError(
                        f"{call.place}: the times of {quoted(self.name)} run backwards at "
                        f"{quoted(call.station)}: {clock(time_s)} follows {clock(before_s)}"
                    )
                setattr(call, key, before_s := time_s)
        return added_s > 0

    def unform(self) -> None:
        self.keys = {key: x for key, x in self.keys.items() if key not in ("forms", "turn_s")}

    def later(self, name: str, by_s: float) -> "Trip":
        def moved(time_s: float | None) -> float | None:
            return None if time_s is None else time_s + by_s

        calls = [
            replace(x, arrive_s=moved(x.arrive_s), depart_s=moved(x.depart_s)) for x in self.calls
        ]
        return Trip(self.place, name, calls, dict(self.keys), self.mode)

    def timed_calls(self) -> Iterator[tuple[Call, float | None, float | None]]:
        """Where it stops, with its arrival and departure. One time alone is the departure."""
        first, last = self.calls[0], self.calls[-1]
        yield first, None, first.times[-1] if first.times else None
        for call in self.calls[1:-1]:
            if call.stops:
                yield call, None if call.arrive_s == call.depart_s else call.arrive_s, call.depart_s
        # Times in whole minutes can make a short trip take no time at all.
        soonest_s = first.times[-1] + 1 if first.times else 0.0
        yield last, max(last.times[0], soonest_s) if last.times else None, None

    def written_calls(self) -> Iterator[tuple[Call, dict[str, Any]]]:
        """Where it stops or has a time to pass, with the keys of a scenario's call."""
        stops = {id(call): times for call, *times in self.timed_calls()}
        for call in self.calls:
            if times := stops.get(id(call)):
                yield call, {"arrive_s": times[0], "depart_s": times[1], **call.keys}
            elif call.times:
                track = {key: x for key, x in call.keys.items() if key == "track"}
                yield call, {"pass_s": call.times[-1], **track}

    def as_train(self) -> Placed:
        calls = [Placed(x.place, station=x.station, **keys) for x, keys in self.written_calls()]
        ends = {"from": self.calls[0].station, "to": self.calls[-1].station}
        train = Placed(self.place, name=self.name, **ends, **self.keys, calls=calls)
        if via := [call.pop(VIA) for call in calls if VIA in call]:
            train["via"] = via
        return train


class BackwardsError(ValueError):
    pass


@dataclass
class Timetable:
    source: str
    trips: list[Trip]
    notes: list[str] = field(default_factory=list)
    points: dict[str, Points] = field(default_factory=dict)
    """Where the stations are, as far as that is known."""
    is_feed: bool = False

    def unform(self, reason: str) -> None:
        for trip in self.trips:
            trip.unform()
            trip.rostered = False
        self.notes.append(f"no train forms another after all: {reason}")

    def cut_to(self, first_s: float, last_s: float) -> None:
        trips = [x for x in self.trips if x.calls[0].times and first_s <= x.depart_s < last_s]
        when = f"from {clock(first_s)} and before {clock(last_s)}"
        if not trips:
            raise InputError(f"{self.source}: no train leaves {when}")
        self.notes.append(f"only the trains that leave {when} are taken: {len(trips):,}")
        self.keep(trips)

    def keep(self, trips: list[Trip]) -> None:
        """A train no longer forms one that is gone, or that now starts somewhere else."""
        origins = {trip.name: trip.calls[0].station for trip in trips}
        known = {trip.name for trip in self.trips}
        for trip in trips:
            formed = trip.keys.get("forms")
            if formed in known and origins.get(formed) != trip.calls[-1].station:
                trip.unform()
        self.trips = trips


def measure(calls: Sequence[Call], positions_m: dict[str, float | None]) -> None:
    """From a table's column of distances."""
    for call, following in pairwise(calls):
        from_m, to_m = positions_m.get(call.station), positions_m.get(following.station)
        if from_m is not None and to_m is not None and from_m != to_m:
            following.leg = Leg(abs(to_m - from_m))


def some(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more

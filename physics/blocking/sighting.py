"""What a driver can know from lineside signals along a path, and how fast that lets a train run.

Each signal has a *warning point*: the first place at which a driver learns that it is clear.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, groupby

import numpy as np

from physics.blocking.rules import System
from physics.blocking.signals import Signal, Signals
from physics.blocking.views import IN_VIEW_M, SIGHT, Row
from physics.network.graph import FOULING_M
from physics.network.path import Path
from physics.stock import Consist
from physics.track import Floats, Restriction
from physics.units import KMH, G

REPEATED_M = 500.0
"""A signal this near beyond a stop is its starting signal, and is seen or repeated there."""
# However poor its brakes are on a fall, a train is not held to less than this for a signal.
_LEAST_MS = 10 * KMH


@dataclass(frozen=True)
class ShortBlock:
    """From a warning point to its signal there is no room to stop from the line's speed."""

    from_m: float
    to_m: float
    limit_ms: float


class Sights:
    """Distances count from the start of the path."""

    def __init__(self, signals: Signals, path: Path) -> None:
        self._path, self._line = path, path.line(signals.network)
        self._fleet = signals.rules.fleet
        self._warnings: list[tuple[float, float]] = []
        """For each signal that has one, its warning point and where it stands."""
        along, rows = signals.along(path), list[Row]()
        self._stops_m = np.array([0.0, *path.stops_m, path.length_m])
        self._starting_m = np.full(len(self._stops_m), path.length_m)
        """For each stop: how far a train needs authority until it moves off from there."""
        in_the_cab: Row = (-math.inf, math.inf, 0.0, math.inf, -math.inf, math.inf)
        for near_m, far_m, systems in _lineside(signals, path):
            if near_m > 0:
                rows.append((in_the_cab[0], near_m, *in_the_cab[2:]))
            own = [each for each in along if near_m < each.run_m <= far_m + 1e-6]
            in_the_cab = (math.inf, *in_the_cab[1:5], math.inf)
            for row in self._points(near_m, far_m, own, systems):
                if far_m < math.inf and row[3] == math.inf:
                    # The cab takes over at the warning point of the last signal.
                    in_the_cab = (row[0], math.inf, *row[2:])
                    break
                rows.append(row)
        self.table = np.array([*rows, in_the_cab], SIGHT)
        """In order of `from_m` and of `to_m`. The last goes on for ever."""
        self.table["from_m"] = np.minimum.accumulate(self.table["from_m"][::-1])[::-1]
        self._starting_m = np.minimum.accumulate(self._starting_m[::-1])[::-1]
        self._starting_m[0] = 0.0

    def until_stop_m(self, stop_m: float) -> float:
        """A train that is to stop needs nothing past the starting signal there, if there is one."""
        return float(self._starting_m[self._stops_m[:-1].searchsorted(stop_m - 1e-3)])

    def needs_m(self, run_m: Floats) -> Floats:
        """For each second of a run: how far its authority must reach for it to see no caution."""
        table, onward_m = self.table, np.append(run_m[1:], run_m[-1])
        speed_ms = np.gradient(run_m) if len(run_m) > 1 else np.zeros(1)
        needs_m = np.full(len(run_m), -math.inf)
        for sighting_s in np.unique(table["sighting_s"]).tolist():
            own = table[table["sighting_s"] == sighting_s]
            ahead_m = np.maximum(speed_ms * sighting_s, speed_ms + IN_VIEW_M)
            seen = own["from_m"].searchsorted(run_m + ahead_m, "right")
            told_m = np.append(-math.inf, np.maximum.accumulate(own["needs_m"]))
            np.maximum(needs_m, told_m[seen], out=needs_m)
        stop = self._stops_m[:-1].searchsorted(onward_m)
        return np.maximum.accumulate(np.minimum(needs_m, self._starting_m[stop]))

    def short_blocks(self, consist: Consist, top_ms: float = math.inf) -> list[ShortBlock]:
        found = []
        for warning_m, at_m in self._warnings:
            room_m = at_m - FOULING_M - warning_m
            speed_ms = min(self._limit_ms(warning_m, at_m), consist.max_ms, top_ms)
            braking_ms2, lag_s = self._braking(consist, warning_m, at_m)
            if speed_ms * (lag_s + speed_ms / (2 * braking_ms2)) > room_m + 1e-3:
                root = math.sqrt(lag_s**2 + 2 * max(room_m, 0.0) / braking_ms2)
                limit_ms = math.floor(braking_ms2 * (root - lag_s) / KMH) * KMH
                found.append(ShortBlock(warning_m, at_m, max(limit_ms, _LEAST_MS)))
        return found

    def restrictions(self, consist: Consist) -> list[Restriction]:
        """By position on the path."""
        found = []
        for each in self.short_blocks(consist):
            low, high = sorted(map(self._path.position_m, (each.from_m, each.to_m)))
            found.append(Restriction(low, high, each.limit_ms))
        return found

    def _points(
        self, near_m: float, far_m: float, signals: Sequence[Signal], systems: "_Systems"
    ) -> Iterator[Row]:
        """The rows for one stretch of lineside signals. A train comes onto it as past a signal."""
        at_m = [each.run_m for each in signals]
        mains_m = [each.run_m for each in signals if each.main]
        warnings_m = [
            self._warning_m(at_m, n, mains_m, systems.at(each).aspects)
            for n, each in enumerate(at_m)
        ]
        warnings_m = list(accumulate(warnings_m[::-1], min))[::-1]
        self._warnings += ((w, x) for w, x in zip(warnings_m, at_m, strict=True) if w > near_m)
        end_m = self._path.length_m
        gates_m = [round(each - FOULING_M, 6) for each in at_m]
        seen_from_m: dict[float, float] = {}
        for number, stop_m in enumerate(self._stops_m[:-1].tolist()):
            after = bisect_left(gates_m, stop_m - 1e-3)
            if stop_m >= near_m and after < len(at_m) and at_m[after] - stop_m <= REPEATED_M:
                self._starting_m[number] = gates_m[after]
                seen_from_m.setdefault(at_m[after], stop_m)
        for point_m in sorted({near_m, *at_m, *(each for each in warnings_m if each > near_m)}):
            unknown = bisect_right(warnings_m, point_m)
            tells_m = gates_m[unknown] if unknown < len(at_m) else math.inf
            after = bisect_left(at_m, point_m)
            block_m = gates_m[after] if after < len(at_m) else math.inf
            needs_m = min(tells_m, far_m - FOULING_M, end_m)
            from_m = seen_from_m.get(point_m, point_m)
            yield from_m, point_m, systems.at(point_m).sighting_s, tells_m, needs_m, block_m

    def _warning_m(
        self, signals_m: Sequence[float], number: int, mains_m: Sequence[float], aspects: int
    ) -> float:
        """Signals that are there only for switches cost no speed: caution begins further back."""
        at_m = signals_m[number]
        back, main = max(aspects - 2, 1), bisect_right(mains_m, at_m) - 1
        furthest_m = mains_m[main - back] if main >= back else -math.inf
        braking_m = at_m - FOULING_M - self._braking_distance_m(at_m)
        if aspects > 2:
            last = min(bisect_right(signals_m, braking_m) - 1, number - back)
            braking_m = signals_m[last] if last >= 0 else -math.inf
        return max(round(braking_m, 6), furthest_m)

    def _braking_distance_m(self, at_m: float) -> float:
        """Of the train that needs the longest, from the highest limit within that distance."""
        distance_m, further_m = 0.0, FOULING_M
        while further_m > distance_m:
            distance_m = further_m
            from_m = at_m - FOULING_M - distance_m
            limit_ms = self._limit_ms(from_m, at_m)
            for consist in self._fleet:
                speed_ms = min(limit_ms, consist.max_ms)
                braking_ms2, lag_s = self._braking(consist, from_m, at_m)
                further_m = max(
                    further_m, math.ceil(speed_ms * (lag_s + speed_ms / braking_ms2 / 2))
                )
        return distance_m

    def _limit_ms(self, from_m: float, to_m: float) -> float:
        """The highest in a stretch."""
        low, high = sorted(map(self._path.position_m, (max(from_m, 0.0), to_m)))
        starts_m, values = self._line.limits_ms.starts_m, self._line.limits_ms.values
        first = max(bisect_right(starts_m, low) - 1, 0)
        return max(values[first : max(bisect_left(starts_m, high), first + 1)])

    def _braking(self, consist: Consist, from_m: float, to_m: float) -> tuple[float, float]:
        """The deceleration on the mean gradient of a stretch, and the time lost before it acts."""
        low, high = ends_m = sorted(map(self._path.position_m, (from_m, to_m)))
        rise = 0.0
        if self._graded:
            near, far = self._line.gradients.integral(np.array(ends_m)).tolist()
            rise = (far - near) / (high - low) * self._path.direction
        drag_n = consist.mass_kg * G * rise if consist.rakes else 0.0
        braking_ms2 = consist.braking_ms2(self._line.adhesion, min(drag_n, 0.0))
        return max(braking_ms2, _LEAST_MS**2 / (2 * REPEATED_M)), consist.brakes.build_up_s / 2

    @cached_property
    def _graded(self) -> bool:
        return any(self._line.gradients.values)


@dataclass(frozen=True)
class _Systems:
    """Those of one stretch of a path, each with where it ends."""

    to_m: tuple[float, ...]
    systems: tuple[System, ...]

    def at(self, run_m: float) -> System:
        return self.systems[min(bisect_left(self.to_m, run_m - 1e-6), len(self.systems) - 1)]


def _lineside(signals: Signals, path: Path) -> Iterator[tuple[float, float, _Systems]]:
    """The stretches that have lineside signals. One that ends the path goes on for ever."""
    tracks, rules = signals.network.tracks, signals.rules
    ahead = [
        (start_m, start_m + each.length_m, rules.on(tracks[each.track].line))
        for start_m, each in path.stretches[len(path.behind) :]
    ]
    for lineside, group in groupby(ahead, lambda each: bool(each[2].aspects)):
        if lineside:
            near_m, far_m, systems = zip(*group, strict=True)
            last_m = far_m[-1] if far_m[-1] < path.length_m - 1e-3 else math.inf
            yield near_m[0], last_m, _Systems(far_m, systems)


@lru_cache(maxsize=512)
def sights_along(signals: Signals, path: Path) -> Sights | None:
    """None where a train has its authority in the cab all the way."""
    if signals.rules.lineside and next(_lineside(signals, path), None):
        return Sights(signals, path)
    return None

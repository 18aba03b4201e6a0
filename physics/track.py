"""The line: one main track with limits, gradients and curves, and its loops and stations."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Further past a step than any part of a train can be.
_BEYOND_M = 2e7


@dataclass(frozen=True)
class Steps:
    """A value that changes at ascending positions. The first and last values hold for ever."""

    starts_m: tuple[float, ...] = (0.0,)
    values: tuple[float, ...] = (0.0,)

    def at(self, position_m: float) -> float:
        return self.values[max(bisect_right(self.starts_m, position_m) - 1, 0)]

    def integral(self, positions_m: Floats) -> Floats:
        """The area under the steps, from the first start to each position."""
        return np.interp(positions_m, *self.areas)

    @cached_property
    def areas(self) -> tuple[Floats, Floats]:
        """Positions and the area up to each, from far before the line to far beyond it."""
        edges = np.array([*self.starts_m, self.starts_m[-1] + _BEYOND_M])
        areas = np.concatenate(([0.0], np.cumsum(np.diff(edges) * self.values)))
        before = -_BEYOND_M * self.values[0]
        return np.append(edges[0] - _BEYOND_M, edges), np.append(before, areas)

    def with_value(self, from_m: float, to_m: float, value: float) -> "Steps":
        by_start = {from_m - _BEYOND_M: self.values[0]} if from_m <= self.starts_m[0] else {}
        steps = zip(self.starts_m, self.values, strict=True)
        by_start |= {at_m: each for at_m, each in steps if not from_m <= at_m <= to_m}
        starts_m, values = zip(
            *sorted((by_start | {from_m: value, to_m: self.at(to_m)}).items()), strict=True
        )
        return Steps(starts_m, values)

    def under(self, limits: Sequence["Restriction"]) -> "Steps":
        """No higher than any of some restrictions."""
        ends_m = (at_m for each in limits for at_m in (each.from_m - 1, each.from_m, each.to_m))
        starts_m = sorted({*self.starts_m, *ends_m})
        values = list(map(self.at, starts_m))
        for each in limits:
            for index in range(
                bisect_left(starts_m, each.from_m), bisect_left(starts_m, each.to_m)
            ):
                values[index] = min(values[index], each.limit_ms)
        kept = [n for n, value in enumerate(values) if not n or value != values[n - 1]]
        return Steps(tuple(starts_m[n] for n in kept), tuple(values[n] for n in kept))

    def stretches(self) -> list[tuple[float, float, float]]:
        """Each step as (from, to, value), the outer ones reaching to infinity."""
        edges = [-np.inf, *self.starts_m[1:], np.inf]
        return list(zip(edges[:-1], edges[1:], self.values, strict=True))


@dataclass(frozen=True)
class Loop:
    """A second track, the siding, beside the main one."""

    name: str
    from_m: float
    to_m: float
    limit_ms: float


@dataclass(frozen=True)
class Station:
    name: str
    at_m: float


@dataclass(frozen=True)
class Restriction:
    """A speed limit on top of the line's own."""

    from_m: float
    to_m: float
    limit_ms: float


@dataclass(frozen=True)
class Supply:
    """A stretch of wire, or of conductor rail, that is fed as one."""

    name: str
    line: str
    tracks: tuple[str, ...]
    from_m: float
    to_m: float
    takes_back: str | None = None
    """What it takes of regenerated energy: all, none, or what other `trains` draw. None is all."""

    @property
    def takes_all(self) -> bool:
        return self.takes_back in (None, "all")


@dataclass(frozen=True)
class Line:
    length_m: float
    limits_ms: Steps
    gradients: Steps = Steps()
    """Rise over run, toward higher positions."""
    curvatures: Steps = Steps()
    """One over the radius in metres, without sign; 0 on straight track."""
    loops: tuple[Loop, ...] = ()
    """In order of position, and not overlapping."""
    stations: tuple[Station, ...] = ()
    gauge_m: float = 1.435
    adhesion: float = 0.22

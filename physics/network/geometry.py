"""Where tracks lie on the earth, and which of them are near a place."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from physics.track import Floats

Degrees = tuple[float, float]
"""A latitude and a longitude, in WGS 84."""

_EQUATOR_M, _ECCENTRICITY2 = 6_378_137.0, 0.00669437999014
_CELL_M = 100.0
# The index cuts a long straight into pieces, but not into more than this.
_MOST_PIECES = 200


def in_space(degrees: ArrayLike) -> Floats:
    """Metres from the earth's centre, along three axes."""
    north, east = np.radians(np.asarray(degrees, dtype=float)).T
    radius_m = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY2 * np.sin(north) ** 2)
    out_m, up_m = radius_m * np.cos(north), radius_m * (1 - _ECCENTRICITY2) * np.sin(north)
    return np.array((out_m * np.cos(east), out_m * np.sin(east), up_m)).T


def distances_m(points: Floats) -> Floats:
    """How far along a line each of its points is."""
    return np.concatenate(([0.0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))))


def apart_m(one: Degrees, other: Degrees) -> float:
    return math.dist(*in_space([one, other]))


class Plane:
    """A flat map that touches the earth amid some places. 300 km out, it is 0.1 % short."""

    def __init__(self, degrees: ArrayLike) -> None:
        self._middle = np.median(in_space(degrees), axis=0)
        x, y, z = self._middle
        north, east = math.atan2(z, math.hypot(x, y) * (1 - _ECCENTRICITY2)), math.atan2(y, x)
        eastward = -math.sin(east), math.cos(east), 0.0
        northward = -math.sin(north) * math.cos(east), -math.sin(north) * math.sin(east)
        self._axes = np.array([eastward, (*northward, math.cos(north))]).T

    def xy(self, degrees: ArrayLike) -> Floats:
        """Metres to the east and to the north."""
        return np.asarray((in_space(degrees) - self._middle) @ self._axes)


@dataclass(frozen=True, eq=False)
class Geometry:
    """Of a track. Its positions are spread evenly along its points."""

    points: tuple[Degrees, ...]
    from_m: float
    to_m: float
    """The positions of the first point and the last."""
    nodes: tuple[int, ...] = ()
    """OpenStreetMap's numbers for the track's two ends."""

    @cached_property
    def positions_m(self) -> Floats:
        run_m = distances_m(in_space(self.points))
        shares = run_m / run_m[-1] if run_m[-1] else np.linspace(0, 1, len(run_m))
        return np.asarray(self.from_m + shares * (self.to_m - self.from_m))

    def at(self, position_m: float) -> Degrees:
        north, east = np.transpose(self.points)
        east = np.unwrap(east, period=360)
        found = [float(np.interp(position_m, self.positions_m, each)) for each in (north, east)]
        return found[0], math.remainder(found[1], 360)

    def part(self, from_m: float, to_m: float, nodes: tuple[int, ...] = ()) -> "Geometry":
        inner = (x for x, m in zip(self.points, self.positions_m, strict=True) if from_m < m < to_m)
        return Geometry((self.at(from_m), *inner, self.at(to_m)), from_m, to_m, nodes)


class Near(NamedTuple):
    """The point of a line that is nearest to a place."""

    off_m: float
    line: int
    at_m: float
    xy: tuple[float, float]
    heading: tuple[float, float]
    """A step of 1 m along the line."""


class Index:
    """Of lines on a plane, each with the position of each of its points."""

    def __init__(self, lines: Sequence[tuple[Floats, Floats]]) -> None:
        rows = [np.empty((0, 7))]
        for number, (xy, at_m) in enumerate(lines):
            points = np.column_stack((xy, at_m))
            rows.append(np.column_stack((points[:-1], points[1:], np.full(len(xy) - 1, number))))
        x, y, from_m, far_x, far_y, to_m, owners = np.concatenate(rows).T
        # A point is a complex number here, so that a product turns it onto a segment's axis.
        self._starts, steps = x + 1j * y, far_x - x + 1j * (far_y - y)
        self._lengths_m = np.maximum(abs(steps), 1e-9)
        self._turns = np.where(steps == 0, 1, steps.conj() / self._lengths_m)
        rates = (to_m - from_m) / self._lengths_m
        self._rows = list(
            zip(owners.astype(int).tolist(), from_m.tolist(), rates.tolist(), strict=True)
        )
        counts = np.minimum(self._lengths_m // _CELL_M + 1, _MOST_PIECES).astype(int)
        own = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(own)) - (counts.cumsum() - counts)[own] + 0.5) / counts[own]
        middles = self._starts[own] + shares * steps[own]
        cells = ((each // _CELL_M).astype(int).tolist() for each in (middles.real, middles.imag))
        self._cells: dict[tuple[int, int], list[int]] = defaultdict(list)
        for column, row, segment in zip(*cells, own.tolist(), strict=True):
            self._cells[column, row].append(segment)
        self._always = np.flatnonzero(counts == _MOST_PIECES).tolist()

    def near(self, xy: Iterable[float], within_m: float) -> list[Near]:
        """One for each line, the nearest first."""
        (x, y), reach_m = map(float, xy), within_m + _CELL_M / 2
        numbers = list(self._always)
        for column in range(int((x - reach_m) // _CELL_M), int((x + reach_m) // _CELL_M) + 1):
            for row in range(int((y - reach_m) // _CELL_M), int((y + reach_m) // _CELL_M) + 1):
                numbers += self._cells.get((column, row), ())
        if not numbers:
            return []
        own = np.array(numbers)
        places = (complex(x, y) - self._starts[own]) * self._turns[own]
        along_m = np.minimum(np.maximum(places.real, 0), self._lengths_m[own])
        close = (off_m := abs(places - along_m)) <= within_m
        found: dict[int, Near] = {}
        for off, n, along in sorted(
            zip(*(a[close].tolist() for a in (off_m, own, along_m)), strict=True)
        ):
            line, from_m, rate = self._rows[n]
            if line not in found:
                step = complex(self._turns[n]).conjugate()
                foot = complex(self._starts[n]) + along * step
                at_m = from_m + along * rate
                found[line] = Near(off, line, at_m, (foot.real, foot.imag), (step.real, step.imag))
        return list(found.values())


class Atlas:
    """Named tracks on one plane."""

    def __init__(self, geometry: dict[str, Geometry]) -> None:
        self.geometry, self.names = geometry, list(geometry)
        self.plane = Plane([each.points[0] for each in geometry.values()])
        self.lines = {
            name: (self.plane.xy(each.points), each.positions_m) for name, each in geometry.items()
        }
        self._index = Index(list(self.lines.values()))

    def xy(self, track: str, positions_m: ArrayLike) -> Floats:
        points, at_m = self.lines[track]
        return np.stack([np.interp(np.asarray(positions_m), at_m, x) for x in points.T], axis=-1)

    def near(self, xy: Iterable[float], within_m: float) -> dict[str, Near]:
        """By track, the nearest first."""
        return {self.names[each.line]: each for each in self._index.near(xy, within_m)}


def simplified(xy: Floats, within: float) -> list[int]:
    """The points of a line that keep it within a distance of itself, by Douglas and Peucker."""
    points = [complex(x, y) for x, y in xy.tolist()]
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    for first, last in spans:
        if last - first > 1:
            start, inner = points[first], points[first + 1 : last]
            if chord := points[last] - start:
                turn = abs(chord) / chord
                off = [abs(((each - start) * turn).imag) for each in inner]
            else:
                off = [abs(each - start) for each in inner]
            if off[worst := off.index(max(off))] > within:
                kept.add(first + 1 + worst)
                spans += [(first, first + 1 + worst), (first + 1 + worst, last)]
    return sorted(kept)

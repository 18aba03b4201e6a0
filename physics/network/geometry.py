"""Where tracks lie on the earth, and which of them are near a place."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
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
    north, east = np.moveaxis(np.radians(np.asarray(degrees, dtype=float)), -1, 0)
    radius_m = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY2 * np.sin(north) ** 2)
    out_m, up_m = radius_m * np.cos(north), radius_m * (1 - _ECCENTRICITY2) * np.sin(north)
    return np.stack((out_m * np.cos(east), out_m * np.sin(east), up_m), axis=-1)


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
        return np.asarray(self.from_m + run_m * (self.to_m - self.from_m) / max(run_m[-1], 1e-9))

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
        self._segments = segments = np.concatenate(rows)
        steps = segments[:, 3:5] - segments[:, :2]
        counts = np.minimum(np.hypot(*steps.T) // _CELL_M + 1, _MOST_PIECES).astype(int)
        owners = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(owners)) - (counts.cumsum() - counts)[owners] + 0.5) / counts[
            owners
        ]
        cells = (segments[owners, :2] + shares[:, None] * steps[owners]) // _CELL_M
        self._cells: dict[tuple[int, int], list[int]] = defaultdict(list)
        for (x, y), owner in zip(cells.astype(int).tolist(), owners.tolist(), strict=True):
            self._cells[x, y].append(owner)
        self._always = np.flatnonzero(counts == _MOST_PIECES).tolist()

    def near(self, place: ArrayLike, within_m: float) -> list[Near]:
        """One for each line, the nearest first."""
        xy, reach_m = np.asarray(place, dtype=float), within_m + _CELL_M / 2
        spans = (
            range(int((x - reach_m) // _CELL_M), int((x + reach_m) // _CELL_M) + 1) for x in xy
        )
        numbers = [n for x, y in product(*spans) for n in self._cells.get((x, y), ())]
        segments = self._segments[numbers + self._always]
        starts, steps = segments[:, :3], segments[:, 3:6] - segments[:, :3]
        lengths_m = np.maximum(np.hypot(steps[:, 0], steps[:, 1]), 1e-9)
        shares = (((xy - starts[:, :2]) * steps[:, :2]).sum(axis=1) / lengths_m**2).clip(0, 1)
        feet = starts + shares[:, None] * steps
        off_m = np.hypot(*(feet[:, :2] - xy).T)
        found: dict[int, Near] = {}
        for n in off_m.argsort(kind="stable")[: np.count_nonzero(off_m <= within_m)].tolist():
            if (line := int(segments[n, 6])) not in found:
                (x, y, at_m), (dx, dy) = feet[n].tolist(), (steps[n, :2] / lengths_m[n]).tolist()
                found[line] = Near(float(off_m[n]), line, at_m, (x, y), (dx, dy))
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

    def near(self, xy: ArrayLike, within_m: float) -> dict[str, Near]:
        """By track, the nearest first."""
        return {self.names[each.line]: each for each in self._index.near(xy, within_m)}


def simplified(points: Floats, within: float) -> list[int]:
    """The points of a line that keep it within a distance of itself, by Douglas and Peucker."""
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    for first, last in spans:
        if last - first > 1:
            chord, inner = points[last] - points[first], points[first + 1 : last] - points[first]
            shares = (inner @ chord / max(float(chord @ chord), 1e-12)).clip(0, 1)
            off = ((inner - shares[:, None] * chord) ** 2).sum(axis=1)
            if off[worst := int(off.argmax())] > within**2:
                kept.add(first + 1 + worst)
                spans += [(first, first + 1 + worst), (first + 1 + worst, last)]
    return sorted(kept)

"""How far apart a trip's stops are, from a feed's coordinates and shapes."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from railagents.readers.timetables.model import Leg, Points

_EARTH_M = 6_371_000.0
# A shape that passes further than this from a stop is not that trip's.
_OFF_SHAPE_M = 400.0


def points_at(latitudes: ArrayLike, longitudes: ArrayLike) -> Points:
    north, east = np.radians(latitudes), np.radians(longitudes)
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return _EARTH_M * np.stack(axes, axis=-1)


def degrees_of(points: Points) -> Points:
    """Latitudes and longitudes."""
    x, y, z = points.T
    return np.asarray(np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).T)


def nearest_on(shape: Points, point: Points) -> tuple[Points, Points]:
    """For each segment: how far the point is from it, and how far along the shape that is."""
    steps = np.diff(shape, axis=0)
    lengths_m = np.linalg.norm(steps, axis=1)
    shares = ((point - shape[:-1]) * steps).sum(axis=1) / np.maximum(lengths_m**2, 1e-9)
    shares = shares.clip(0, 1)
    off_m = np.linalg.norm(shape[:-1] + shares[:, None] * steps - point, axis=1)
    return off_m, np.cumsum(lengths_m) - (1 - shares) * lengths_m


def legs_along(shape: Points, stops: list[Points]) -> list[Leg | None] | None:
    """None if the shape does not pass the stops in order, in either of its directions."""
    return _legs_along(shape, stops) or _legs_along(shape[::-1], stops)


def _legs_along(shape: Points, stops: list[Points]) -> list[Leg | None] | None:
    # The nearest places that are in order, since a loop passes a stop twice.
    totals, least = [], np.zeros(len(shape) - 1)
    for stop in stops:
        totals.append(least + nearest_on(shape, stop)[0])
        least = np.minimum.accumulate(totals[-1])
    found, last = [], len(shape)
    for stop, total in zip(stops[::-1], totals[::-1], strict=True):
        last = int(total[: last + 1].argmin())
        off_m, along_m = nearest_on(shape[: last + 2], stop)
        found.append((last, float(along_m[last]), off_m[last] <= _OFF_SHAPE_M))
    legs: list[Leg | None] = []
    for ((first, from_m, near), (last, to_m, near_too)), ends in zip(
        pairwise(found[::-1]), pairwise(stops), strict=True
    ):
        fits = near and near_too and to_m - from_m > 0.8 * math.dist(*ends)
        # A shape that goes straight from stop to stop says nothing of the way between them.
        way = np.array([ends[0], *shape[first + 1 : last + 1], ends[1]])
        legs.append(Leg(to_m - from_m, way if len(way) > 4 else None) if fits else None)
    return legs if sum(map(bool, legs)) > len(legs) / 2 else None

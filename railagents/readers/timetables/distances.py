"""Measures a feed's trips in the best way that it allows."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import counted
from railagents.readers.timetables import shapes
from railagents.readers.timetables.feed import Feed, number
from railagents.readers.timetables.model import Leg, Points
from railagents.readers.timetables.services import require_few
from railagents.readers.timetables.stops import Stop, point_of
from railagents.readers.units import converted

UNITS = ("m", "km", "mi", "ft")
# A way's length over that of the straight lines between its stops. It can be a little under 1
# only because the earth is no sphere, and stops stand beside the track.
_POSSIBLE, _LIKELY = (0.95, 3.0), (0.995, 2.0)


class Way(NamedTuple):
    shape: str
    stops: tuple[str, ...]
    distances: tuple[float | None, ...]
    """Its shape_dist_traveled, for which GTFS fixes no unit."""


class Surveyor:
    def __init__(
        self, feed: Feed, ways: Iterable[Way], stops: Mapping[str, Stop], unit: str | None
    ) -> None:
        self._given, self._counts = unit, Counter[str]()
        self._doubts: dict[str, str] = {}
        self._points = {
            way: points
            for way in dict.fromkeys(ways)
            if len(points := _points(way, stops)) == len(way.stops)
        }
        known = _shapes(feed, {way.shape for way in self._points} - {""})
        self._along = {
            way: legs
            for way, points in self._points.items()
            if way.shape in known and (legs := shapes.legs_along(known[way.shape], points))
        }
        # A feed has one unit, which shows best on the trips that have a shape too.
        shaped = [x for way in self._along if (x := self._unit_m(way))]
        ratios = shaped or [x for way in self._points if (x := self._unit_m(way))]
        self._usual_m, self._is_sure = median(ratios) if ratios else 0.0, bool(shaped)

    def legs(self, way: Way) -> list[Leg | None]:
        if way in self._along:
            self._counts["along its shapes"] += 1
            return self._along[way]
        stated = [each for each in way.distances if each is not None]
        if len(stated) == len(way.stops) and stated[-1] > stated[0]:
            if unit := self._given or self._unit(way):
                self._counts[f"its shape_dist_traveled, in {unit},"] += 1
                lengths_m = (converted(b - a, unit, "m") for a, b in pairwise(stated))
                return [Leg(length_m) if length_m > 0 else None for length_m in lengths_m]
            self._doubts[""] = "its shape_dist_traveled fits the map in no unit, and is not used"
        self._counts["straight lines between stops"] += 1
        return [None] * (len(way.stops) - 1)

    def _unit_m(self, way: Way) -> float | None:
        """The metres along its shape, or else straight, for each unit that it states."""
        first, last = way.distances[0], way.distances[-1]
        if way not in self._points or first is None or last is None or last <= first:
            return None
        legs = self._along.get(way) or [None] * (len(way.stops) - 1)
        both = zip(legs, pairwise(self._points[way]), strict=True)
        return sum(leg.length_m if leg else math.dist(*ends) for leg, ends in both) / (last - first)

    def _unit(self, way: Way) -> str | None:
        """The feed's, unless this trip cannot be in it, as in a feed that was merged."""
        own_m = self._unit_m(way)
        for unit_m, is_sure in ((self._usual_m, self._is_sure), (own_m, False)):
            winding = {x: converted(1.0, x, "m") / unit_m for x in UNITS} if unit_m else {}
            fits = sorted(
                (x for x in winding if _within(winding[x], _POSSIBLE)), key=winding.__getitem__
            )
            likely = [x for x in fits if _within(winding[x], _LIKELY) and not is_sure]
            unit = next(iter(likely or fits), None)
            if unit and (not own_m or _within(converted(1.0, unit, "m") / own_m, _POSSIBLE)):
                if not is_sure and (other := next((x for x in fits if x != unit), None)):
                    self._doubts[unit] = (
                        f"the unit of shape_dist_traveled is in doubt: in {unit}, as it is read, "
                        f"trips are {winding[unit]:.2f} times as long as straight lines between "
                        f"their stops, and in {other} {winding[other]:.2f} times"
                    )
                return unit
        return None

    def notes(self) -> list[str]:
        ways = [f"{way} for {counted(count, 'trip')}" for way, count in self._counts.most_common()]
        doubts = (
            f"{each}. Import with --distance-unit to settle it" for each in self._doubts.values()
        )
        return [f"distances are {'; '.join(ways)}", *doubts]


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]


def _points(way: Way, stops: Mapping[str, Stop]) -> list[Points]:
    return [at for x in way.stops if x in stops and (at := stops[x].point) is not None]


def _shapes(feed: Feed, wanted: set[str]) -> dict[str, Points]:
    found, count = defaultdict(list), 0
    columns, source = "shape_id shape_pt_sequence shape_pt_lat shape_pt_lon", "shapes.txt"
    for row, cells in feed.rows(source, columns, needed=False) if wanted else ():
        if cells[0] in wanted:
            require_few(feed, count := count + 1, limits.FEED_ROWS, "points of shapes")
            place = f"{feed.path}/{source}: row {row}"
            try:
                order = number(cells[1], "shape_pt_sequence")
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
            if point := point_of(place, *cells[2:]):
                found[cells[0]].append((order, *point))
    return {
        name: shapes.points_at(*np.array(sorted(rows)).T[1:])
        for name, rows in found.items()
        if len(rows) > 1
    }

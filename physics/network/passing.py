"""Where a train passes a station at which it does not stop."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from physics.network.graph import Network, Platform
from physics.network.path import Path


class PassingPoint(NamedTuple):
    beside: tuple[Platform, ...]
    """The station's platforms, and their like on the tracks that have none."""
    stops_before: int
    """The train has made at least so many of its calls by then."""


def beside(network: Network, platforms: tuple[Platform, ...]) -> tuple[Platform, ...]:
    found = {each.track: each for each in platforms}
    for each in platforms:
        for track in network.tracks.values():
            if track.line == network.tracks[each.track].line:
                found.setdefault(track.name, Platform(track.name, each.from_m, each.to_m))
    return tuple(dict.fromkeys((*platforms, *found.values())))


def passing_m(path: Path, points: Iterable[PassingPoint]) -> Iterator[float | None]:
    """The distance to each in turn: to where the head would stop. None if the path avoids it."""
    after_m = 0.0
    for point in points:
        after_m = max([after_m, *path.stops_m[: point.stops_before]])
        marks_m = (
            round(start_m + into_m, 6)
            for start_m, stretch in path.stretches
            for each in point.beside
            if each.track == stretch.track
            for into_m in [
                max((m - stretch.from_m) * stretch.direction for m in (each.from_m, each.to_m))
            ]
            if 0 <= into_m <= stretch.length_m
        )
        yield (found_m := min((m for m in marks_m if m > after_m), default=None))
        after_m = found_m or after_m

"""Keeps a train to the platforms that it fits, or else to the longest that it can reach."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from physics.network.graph import Platform
from physics.network.routing import Waypoints

# Lengths that were given in feet or miles are rounded.
_ROUNDING_M = 0.01

Choice = tuple[tuple[Platform, ...], ...]
"""The platforms of the origin, and of each call."""


class ShortPlatform(NamedTuple):
    station: str
    """As a message would give it."""
    length_m: float
    longer_exists: bool


def fitted(
    waypoints: Waypoints, length_m: float, has_route: Callable[[Waypoints], bool], formed: bool
) -> tuple[Waypoints, tuple[ShortPlatform, ...]]:
    """With only the platforms to use, and where those are too short.

    Where one platform can be had only at the price of another, a fit goes before a mere gain in
    length, and then the earlier stop before the later. A `formed` train has no choice of origin.
    """
    stops = (waypoints.origin, *waypoints.calls)

    def room_m(platform: Platform) -> float:
        own_m = platform.to_m - platform.from_m or math.inf
        return length_m if own_m >= length_m - _ROUNDING_M else round(own_m, 6)

    def keeping_to(choice: Choice) -> Waypoints:
        calls = (x._replace(platforms=own) for x, own in zip(stops[1:], choice[1:], strict=True))
        return replace(waypoints, calls=tuple(calls), starts=choice[0])

    def granted(choice: Choice, wishes: Sequence[tuple[int, float]]) -> Choice:
        """Each wish is a stop and a least length. Halving finds the few that leave no route."""
        own = list(choice)
        for stop, least_m in wishes:
            own[stop] = tuple(each for each in own[stop] if room_m(each) >= least_m)
        if (trial := tuple(own)) == choice or has_route(keeping_to(trial)):
            return trial
        if len(wishes) == 1 or not has_route(keeping_to(choice)):
            return choice
        half = len(wishes) // 2
        return granted(granted(choice, wishes[:half]), wishes[half:])

    rooms_m = {n: sorted(set(map(room_m, x.platforms))) for n, x in enumerate(stops) if n >= formed}
    wishes = [(stop, each) for stop, own_m in rooms_m.items() for each in own_m[:0:-1]]
    wishes.sort(key=lambda wish: wish[1] < length_m)
    choice = granted(tuple(each.platforms for each in stops), wishes)

    def short() -> Iterator[ShortPlatform]:
        for stop, own_m in rooms_m.items():
            if (least_m := min(map(room_m, choice[stop]))) < length_m:
                yield ShortPlatform(stops[stop].name, least_m, least_m < own_m[-1])

    return keeping_to(choice), tuple(short())

"""A train's movement authority in a rehearsal, as far as the trains before it have been driven."""

import math
from typing import Protocol

import numpy as np

from agents.dispatcher.routes.way import Way
from physics.blocking.obstacles import Obstacles, short_of_banks
from physics.track import Floats


class Trail(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def known_s(self) -> float:
        """Up to when its place is known."""

    def heads_m(self, from_s: int, count: int) -> Floats:
        """Past `known_s` it is taken to stand still."""


class Authority:
    def __init__(self, way: Way, held_m: float) -> None:
        """`held_m` is what the train has already."""
        self._way, self._held_m = way, held_m
        self.ahead: list[tuple[Trail, Obstacles]] = []
        self.shut: list[tuple[float, int]] = []
        """Where it ends until when, for a closure or a hold."""

    def limits_m(self, from_s: int, count: int) -> tuple[Floats, int]:
        """What it is sure to be in each second, and in how many of them it can be no more."""
        sure_m = np.full(count, self._way.path.length_m)
        for at_m, until_s in self.shut:
            shut_m = sure_m[: max(until_s - from_s, 0)]
            np.minimum(shut_m, at_m, out=shut_m)
        most_m = sure_m.copy()
        for other, obstacles in self.ahead:
            if (heads_m := other.heads_m(from_s - obstacles.lag_s, count))[0] < obstacles.last_m:
                own_m = obstacles.limits_m(heads_m)
                np.minimum(sure_m, own_m, out=sure_m)
                known = int(min(max(other.known_s + obstacles.lag_s + 1 - from_s, 0), count))
                np.minimum(most_m[:known], own_m[:known], out=most_m[:known])
        doubt = sure_m < most_m
        sure_m = np.maximum(short_of_banks(sure_m, self._way.steep), self._held_m)
        return sure_m, int(doubt.argmax()) if doubt.any() else count

    def in_the_way(self, time_s: int, run_m: float) -> str | None:
        """The train that keeps it short of a place, if it is one."""
        limits = (
            (float(x.limits_m(by.heads_m(time_s - x.lag_s, 1))[0]), by.name) for by, x in self.ahead
        )
        limit_m, name = min(limits, default=(math.inf, ""))
        return name if limit_m < run_m else None

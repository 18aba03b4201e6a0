"""When a train needs track, and when it has left it, from a run that it really makes."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from physics.forces import Record
from physics.kernels import in_place
from physics.protection import stopping_m
from physics.track import Floats

FAR_M = 1e12
"""Further than any claim, and finite so that distances can be taken from it."""
BRAKING_FOR_M = 30.0
"""A train that brakes for the end of its authority needs track to within this of it."""
# A braking curve serves until the place or the speed has changed by this share of its own.
_LIKE = 0.25


@dataclass(frozen=True, eq=False)
class Run:
    """A value for each second, from the train's coming onto the line to its leaving it."""

    from_s: float
    run_m: Floats
    needs_m: Floats
    """How far its authority must reach if it is not to brake in that second. It never falls."""

    @classmethod
    def of(
        cls,
        stock: Record,
        nodes: Record,
        stops_m: ArrayLike,
        from_s: float,
        run_m: Floats,
        speed_ms: Floats,
    ) -> Self:
        """`stops_m` are the calls and the end of the trip: it needs nothing past the next."""
        needs_m = np.empty(len(run_m))
        marks_m, heads_m, speeds_ms = (np.array(x, float) for x in (stops_m, run_m, speed_ms))
        _needs(stock, nodes, marks_m, heads_m, speeds_ms, needs_m)
        return cls(from_s, run_m, needs_m)

    @property
    def to_s(self) -> float:
        return self.from_s + len(self.run_m) - 1

    def later(self, by_s: float) -> Self:
        return replace(self, from_s=self.from_s + by_s)

    def needs_s(self, gate_m: ArrayLike) -> Floats:
        """From when it would have to brake, if its authority ended at each of these."""
        return np.asarray(self.from_s + self.needs_m.searchsorted(gate_m, "right"), float)

    def passes_s(self, run_m: ArrayLike) -> Floats:
        """When its head is first this far. What lies past the end is left when it has gone."""
        return np.asarray(self.from_s + self.run_m.searchsorted(run_m), float)


def heads_at(run_m: Floats, first: int, count: int, stays: bool = False) -> Floats:
    """So many seconds of a run, from one that may be before it has come or after it has gone."""
    if 0 <= first <= len(run_m) - count:
        return run_m[first : first + count]
    heads_m = np.full(count, run_m[-1] if stays else FAR_M)
    before, known_m = max(-first, 0), run_m[max(first, 0) : max(first + count, 0)]
    heads_m[:before], heads_m[before : before + len(known_m)] = -FAR_M, known_m
    return heads_m


@in_place
def _needs(
    stock: Record, nodes: Record, stops_m: Floats, run_m: Floats, speed_ms: Floats, needs_m: Floats
) -> None:
    """Protection lets a second pass only if the train could still stop after it."""
    cell, stop, reach_m, last = 0, 0, run_m[0], len(run_m) - 1
    per_v2, drawn_m, drawn_ms = 0.0, -math.inf, 0.0
    for second in range(last + 1):
        after = min(second + 1, last)
        x, speed = run_m[after], speed_ms[after]
        while stop < len(stops_m) - 1 and x > stops_m[stop]:
            stop += 1
        if speed > 0 and reach_m < stops_m[stop]:
            while cell < len(nodes) - 2 and nodes[cell + 1]["run_m"] <= x:
                cell += 1
            # A brake that builds up evenly does as much as one that comes on in full half way.
            x += speed * stock["build_up_s"] / 2
            if x > drawn_m or abs(speed - drawn_ms) > _LIKE * speed:
                braking_m = stopping_m(stock, nodes, cell, x, speed) - x
                per_v2, drawn_m, drawn_ms = braking_m / speed**2, x + _LIKE * braking_m, speed
            x += per_v2 * speed**2
        reach_m = needs_m[second] = max(reach_m, min(x, stops_m[stop]))

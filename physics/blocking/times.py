"""When a train needs track, and when it has left it, from a run that it really makes."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from physics.blocking.sighting import Sights
from physics.track import Floats

if TYPE_CHECKING:
    from physics.forces import Record

FAR_M = 1e12
"""Further than any claim, and finite so that distances can be taken from it."""
STANDS_SHORT_M = 0.3
"""A train may come to a stand this far short of its authority, and counts as being at its end."""
BRAKING_FOR_M = 30.0
"""A train that brakes for the end of its authority needs track to within this of it."""


@dataclass(frozen=True, eq=False)
class Run:
    """A value for each second, from the train's coming onto the line to its leaving it."""

    from_s: float
    run_m: Floats
    needs_m: Floats
    """How far its authority must reach if it is not to brake in that second. It never falls."""
    given_m: Floats | None = None
    """Of a run that was held back: how far its authority did reach."""

    @classmethod
    def of(
        cls,
        stock: "Record",
        nodes: "Record",
        stops_m: ArrayLike,
        from_s: float,
        run_m: Floats,
        speed_ms: Floats,
    ) -> Self:
        """`stops_m` are the calls and the end of the trip: it needs nothing past the next."""
        # Imported here so that a process that only draws runs goes without numba.
        from physics.blocking.braking import draw_needs

        needs_m = np.empty(len(run_m))
        marks_m, heads_m, speeds_ms = (np.array(x, float) for x in (stops_m, run_m, speed_ms))
        draw_needs(stock, nodes, marks_m, heads_m, speeds_ms, needs_m)
        return cls(from_s, run_m, needs_m)

    @classmethod
    def on_the_level(
        cls,
        braking_ms2: float,
        build_up_s: float,
        stops_m: Floats,
        from_s: float,
        run_m: Floats,
        speed_ms: Floats,
    ) -> Self:
        """Like `of`, without numba, and the same unless a gradient weakens the planned braking."""
        heads_m, speeds_ms = (np.append(x[1:], x[-1]) for x in (run_m, speed_ms))
        reach_m = heads_m + speeds_ms * (build_up_s + speeds_ms / braking_ms2) / 2
        next_m = stops_m.take(stops_m.searchsorted(heads_m), mode="clip")
        return cls(from_s, run_m, np.maximum.accumulate(np.minimum(reach_m, next_m)))

    @property
    def to_s(self) -> float:
        return self.from_s + len(self.run_m) - 1

    def later(self, by_s: float) -> Self:
        return replace(self, from_s=self.from_s + by_s)

    def within(self, authority_m: Floats) -> Self:
        """Of a run that was held back: it blocked no track before it was given it."""
        given_m = np.maximum.accumulate(np.append(authority_m[1:], authority_m[-1]))
        return replace(self, needs_m=np.minimum(self.needs_m, given_m), given_m=given_m)

    def seeing(self, sights: Sights | None) -> Self:
        """With lineside signals it needs track from when it would see a caution without it."""
        if sights is None:
            return self
        needs_m = sights.needs_m(self.run_m)
        if self.given_m is not None:
            needs_m = np.minimum(needs_m, self.given_m)
        return replace(self, needs_m=np.maximum(self.needs_m, needs_m))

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

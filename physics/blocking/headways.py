"""How closely runs can follow each other: so that none of their blocking times overlap."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from physics.blocking.pieces import BlockingTime, Piece, blocking_times
from physics.blocking.times import Run
from physics.track import Floats


class Occupation:
    """Until when the track is blocked by the runs added so far. All are on one `Layout`."""

    def __init__(self) -> None:
        self._held: dict[int, dict[tuple[int, int], tuple[Floats, float]]] = defaultdict(dict)
        """By resource and `use`: the latest `until_s` and `free_s`."""

    def add(self, blocked: Iterable[BlockingTime], later_s: float = 0.0) -> None:
        for piece, _, until_s, free_s in blocked:
            lanes, lane = self._held[piece.claim.resource], piece.use
            points_s, whole_s = lanes.get(lane, (-math.inf, -math.inf))
            lanes[lane] = np.maximum(points_s, until_s + later_s), max(whole_s, free_s + later_s)

    def later_s(self, blocked: Iterable[BlockingTime]) -> float:
        """How much later a run must be to come after them all; minus infinity if it meets none."""
        return max(
            (
                float(((until_s if lane == piece.use else free_s) - from_s).max())
                for piece, from_s, _, _ in blocked
                for lane, (until_s, free_s) in self._held[piece.claim.resource].items()
            ),
            default=-math.inf,
        )


def both_block(one: BlockingTime, other: BlockingTime, later_s: float) -> tuple[Floats, Floats]:
    """From when until when at each point of one resource, if the other is this much later.

    They are in conflict where the second is after the first. Trains that cannot follow each other
    over it have one point for the whole.
    """
    (from_s, until_s), (their_from_s, their_until_s) = _as_they_meet(one, other)
    return np.maximum(from_s, their_from_s + later_s), np.minimum(until_s, their_until_s + later_s)


def barred_s(one: BlockingTime, other: BlockingTime) -> tuple[float, float]:
    """The first is in conflict with the other if it is later by anything between these two."""
    (from_s, until_s), (their_from_s, their_until_s) = _as_they_meet(one, other)
    return float((their_from_s - until_s).min()), float((their_until_s - from_s).max())


def _as_they_meet(one: BlockingTime, other: BlockingTime) -> list[tuple[Floats, Floats]]:
    if one.piece.use == other.piece.use:
        return [(each.from_s, each.until_s) for each in (one, other)]
    return [(each.from_s.min(keepdims=True), np.array([each.free_s])) for each in (one, other)]


def least_headway_s(
    first: Run, its_pieces: Iterable[Piece], second: Run, own_pieces: Iterable[Piece]
) -> float:
    """From the start of the first run to that of the second, if that is never to be hindered."""
    occupation = Occupation()
    occupation.add(blocking_times(its_pieces, first))
    return second.from_s + occupation.later_s(blocking_times(own_pieces, second)) - first.from_s

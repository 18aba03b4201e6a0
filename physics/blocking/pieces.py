"""The pieces of track that a train blocks along a path, and from when until when a run does."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from physics.blocking import claims
from physics.blocking.claims import Claim
from physics.blocking.sections import Layout, Section
from physics.blocking.times import Run
from physics.network.graph import FOULING_M
from physics.network.path import Path, merged
from physics.track import Floats

STEP_M = 10.0


class Piece(NamedTuple):
    """A claim, with points along its section that are the same for every train in its lane.

    Distances are those of the train's head, from where it starts.
    """

    claim: Claim
    length_m: float
    """Of the section. A switch or a crossing has none."""
    gates_m: Floats
    """A train needs a point for its authority to pass this. The first is the claim's own gate."""
    opens_m: Floats
    """From here on a follower may have the point."""


class BlockingTime(NamedTuple):
    piece: Piece
    from_s: Floats
    until_s: Floats
    """For each point. One that the run never needs is blocked from infinity until minus that."""
    free_s: float
    """From when a train in another lane, such as an opposing one, may have any of the piece."""


def pieces_along(
    layout: Layout, path: Path, length_m: float, step_m: float = STEP_M
) -> list[Piece]:
    """In order, from under the train at its start. An infinite step gives one point a section."""
    found, spacing_m = [], length_m + layout.rules.gap_m
    route = list(_route(layout, path))
    sections = [section for _, section in route]
    for index, (at_m, section) in enumerate(route):
        gate_m = at_m - FOULING_M
        for lock in claims.locks(section, at_m, length_m):
            ends_m = np.array([gate_m]), np.array([lock.free_m])
            found.append(Piece(lock._replace(gate_m=gate_m), 0.0, *ends_m))
        count = max(math.ceil(section.length_m / step_m), 1)
        gates_m = np.linspace(gate_m, gate_m + section.length_m, count + 1, dtype=np.float64)[:-1]
        for claim in claims.track(layout, _in_sight(layout, sections, index), at_m, length_m):
            opens_m = np.minimum(np.maximum(gates_m + spacing_m, claim.open_m), claim.free_m)
            found.append(Piece(claim._replace(gate_m=gate_m), section.length_m, gates_m, opens_m))
    return found


def blocking_times(pieces: Iterable[Piece], run: Run) -> list[BlockingTime]:
    """Of those pieces that the run needs."""
    found = []
    for piece in pieces:
        if (needed := piece.gates_m < run.needs_m[-1]).any():
            from_s = np.where(needed, run.needs_s(piece.gates_m), math.inf)
            until_s = np.where(needed, run.passes_s(piece.opens_m), -math.inf)
            free_s = float(run.passes_s(piece.claim.free_m))
            found.append(BlockingTime(piece, from_s, until_s, free_s))
    return found


def _route(layout: Layout, path: Path) -> Iterator[tuple[float, Section]]:
    """Each section that any of the path is on, with the distance at which it begins."""
    start_m = path.stretches[0][0]
    for stretch in merged(each for _, each in path.stretches):
        way, (low, high) = stretch.direction, sorted(stretch[1:])
        edges = (e for e in layout.network.edges[stretch.track] if e.from_m < high and low < e.to_m)
        for edge in list(edges)[::way]:
            for section in layout.sections(edge if way > 0 else edge.reverse):
                into_m = (section.from_m - stretch.from_m) * way
                if 1e-6 - section.length_m < into_m < stretch.length_m - 1e-6:
                    yield round(start_m + into_m, 6), section
        start_m += stretch.length_m


def _in_sight(layout: Layout, sections: Sequence[Section], first: int) -> Sequence[Section]:
    """From one of them on, as many as its claims depend on."""
    for stop in range(first + 1, len(sections)):
        seen = sections[first:stop]
        if claims.sight_m(layout.rules, seen)[1] <= sum(each.length_m for each in seen):
            return seen
    return sections[first:]

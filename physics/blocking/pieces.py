"""The pieces of track that a train blocks along a path, and from when until when a run does."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from physics.blocking import claims
from physics.blocking.claims import NO_LANE, Claim
from physics.blocking.rules import System
from physics.blocking.sections import Layout, Section
from physics.blocking.sighting import Sights, sights_along
from physics.blocking.times import Run
from physics.network.graph import FOULING_M, Place
from physics.network.path import Path, merged
from physics.network.standing import trailing
from physics.track import Floats

STEP_M = 10.0

_Placed = tuple[float, Section]
"""With the distance at which it begins."""


class Piece(NamedTuple):
    """A claim, with points along its section that are the same for every train in its lane.

    Distances are those of the train's head, from where it starts.
    """

    claim: Claim
    length_m: float
    """Of the section. A switch, a crossing or the gap between departures has none."""
    gates_m: Floats
    """A train needs a point for its authority to pass this. The first is the claim's own gate."""
    opens_m: Floats
    """From here on a follower may have the point."""
    system: System
    sights: Sights | None
    """Of the whole path."""

    @property
    def use(self) -> tuple[int, int]:
        """One train can follow another over a resource only if this is the same for both."""
        return self.claim.lane, self.claim.lie


class BlockingTime(NamedTuple):
    piece: Piece
    from_s: Floats
    until_s: Floats
    """For each point. One that the run never needs is blocked from infinity until minus that."""
    free_s: float
    """From when a train with another `use`, such as an opposing one, may have any of the piece."""


def pieces_along(
    layout: Layout,
    path: Path,
    length_m: float,
    step_m: float = STEP_M,
    *,
    formed: bool = False,
    forms: bool = False,
) -> list[Piece]:
    """In order, from behind the train at its start. An infinite step gives one point a section.

    A train that is `formed` by another is there already, and needs nothing clear behind it.
    """
    route, sights = list(_route(layout, path)), sights_along(layout.signals, path)
    if not formed:
        route[:0] = _behind(layout, *route[0], length_m)
    route += _fouled(layout, *route[-1], path.length_m)
    sections = [section for _, section in route]
    found, gate_m, before = [], route[0][0] - FOULING_M, None
    for index, (at_m, section) in enumerate(route):
        system, spacing_m = section.system, length_m + section.system.gap_m
        for lock in claims.locks(layout, before, section, at_m, length_m):
            ends_m = np.array([gate_m]), np.array([lock.free_m])
            found.append(Piece(lock._replace(gate_m=gate_m), 0.0, *ends_m, system, sights))
        if at_m >= path.length_m and section.locks and not section.index:
            break
        count = max(math.ceil(section.length_m / step_m), 1)
        near_m = at_m - FOULING_M
        gates_m = np.linspace(near_m, near_m + section.length_m, count + 1, dtype=np.float64)[:-1]
        following_m, gates_m[0] = gates_m + spacing_m, gate_m
        turns = forms and claims.may_turn(section, path.length_m - at_m, length_m)
        for claim in claims.track(layout, _in_sight(sections, index), at_m, length_m):
            if turns:
                claim = claim._replace(open_m=claim.free_m, lane=NO_LANE)
            points = gates_m[:1] if turns else gates_m
            opens_m = np.maximum(following_m[: len(points)], claim.open_m).clip(max=claim.free_m)
            claim = claim._replace(gate_m=gate_m)
            found.append(Piece(claim, section.length_m, points, opens_m, system, sights))
        before, gate_m = section.edge, near_m + section.length_m if section.has_gate else gate_m
    first = path.ahead[0]
    if gap := claims.departure(layout, first.track, first.from_m, first.direction, length_m):
        system = layout.rules.systems[gap.system]
        found.insert(0, Piece(gap, 0.0, np.zeros(1), np.array([gap.free_m]), system, sights))
    return [each for each in found if each.claim.free_m > 0]


def blocking_times(pieces: Iterable[Piece], run: Run) -> list[BlockingTime]:
    """Of those pieces that the run needs. All are of one path."""
    if not (pieces := list(pieces)):
        return []
    # All points at once, since each call on numpy costs more than its work on one piece.
    run, counts = run.seeing(pieces[0].sights), [len(each.gates_m) for each in pieces]
    gates_m = np.concatenate([each.gates_m for each in pieces])
    opens_m = np.concatenate([each.opens_m for each in pieces])
    setting_s = np.array([each.system.setting_s for each in pieces])
    systems = {id(each.system): each.system for each in pieces}
    lags_s = {key: (each.lag_s(False), each.lag_s(True)) for key, each in systems.items()}
    after_s = np.array([lags_s[id(each.system)][0] for each in pieces]) - setting_s
    needed, stops = gates_m < run.needs_m[-1], np.array(counts, np.intp).cumsum()
    from_s = np.where(needed, run.needs_s(gates_m) - setting_s.repeat(counts), math.inf)
    until_s = np.where(needed, run.passes_s(opens_m) + after_s.repeat(counts), -math.inf)
    free_s = run.passes_s([each.claim.free_m for each in pieces]) - setting_s
    free_s += [lags_s[id(each.system)][bool(each.claim.lie)] for each in pieces]
    starts = np.subtract(stops, counts, dtype=np.intp)
    wanted = np.logical_or.reduceat(needed, starts)
    rows = zip(pieces, starts.tolist(), stops.tolist(), free_s.tolist(), strict=True)
    return [
        BlockingTime(piece, from_s[start:stop], until_s[start:stop], own_s)
        for piece, start, stop, own_s in compress(rows, wanted.tolist())
    ]


def _route(layout: Layout, path: Path) -> Iterator[_Placed]:
    """Each section that any of the path is on."""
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


def _behind(layout: Layout, at_m: float, first: Section, length_m: float) -> list[_Placed]:
    """Those in which a train that appears would be too near for another, up to the model's edge."""
    reach_m = length_m + layout.rules.behind_m + FOULING_M
    edges = trailing(Place(first.edge, first.from_m), reach_m + at_m) if reach_m + at_m > 0 else []
    sections = [each for edge in edges if not edge.beyond for each in layout.sections(edge)]
    sections += layout.sections(first.edge)[: first.index]
    found: list[_Placed] = []
    while sections and at_m > -reach_m:
        at_m = round(at_m - sections[-1].length_m, 6)
        found.insert(0, (at_m, sections.pop()))
    return found


def _fouled(layout: Layout, at_m: float, section: Section, end_m: float) -> Iterator[_Placed]:
    """Those that begin too near past the end of the trip."""
    while (at_m := round(at_m + section.length_m, 6)) < end_m + FOULING_M - 1e-6:
        own = layout.sections(section.edge)[section.index + 1 :]
        if not own and section.edge.onward[0].beyond:
            return
        section = (own or layout.sections(section.edge.onward[0]))[0]
        yield at_m, section


def _in_sight(sections: Sequence[Section], first: int) -> Sequence[Section]:
    """From one of them on, as many as its claims depend on."""
    for stop in range(first + 1, len(sections)):
        seen = sections[first:stop]
        if claims.sight_m(seen)[1] <= sum(each.length_m for each in seen):
            return seen
    return sections[first:]

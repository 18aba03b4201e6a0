"""One way through a train's operations, as a route and claims for each of its trips."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.controller.zone import Zones
from agents.dispatcher.bookings import Leg
from agents.dispatcher.routes.operations import Operations, Passage
from agents.scheduling.problem import Ints, rows_of
from physics.blocking.claims import OFF_LINE_M, Claim
from physics.blocking.sections import Closure, Layout
from physics.network.graph import FOULING_M
from physics.network.path import Path
from physics.network.routing import path_of
from physics.track import Floats
from protocols.boundary import Claims


class Closed(NamedTuple):
    """A closure on a train's way."""

    gate_m: float
    clear_m: float
    """Where its head is when its tail has left the stretch."""
    from_s: float
    until_s: float


class Road(NamedTuple):
    """A level crossing on a train's way."""

    number: int
    at_m: float
    like_m: float
    """The like distance on the fastest route."""


@dataclass(eq=False)
class Way:
    """Of one trip. A *place* is an index into the operations that the train goes through."""

    path: Path
    places: slice
    run_m: Floats
    """Where each of its operations begins."""
    gates_m: Floats
    """How far the authority must reach past for each to begin."""
    claims: Claims
    claim_rows: Floats
    """The same, with a row for each field of `Claim`."""
    claim_places: Ints
    zones: tuple[tuple[float, int], ...]
    steep: tuple[tuple[float, float], ...]
    closures: tuple[Closed, ...]
    origins_m: tuple[float, ...]
    loops: list[tuple[str, bool, float, float]]
    """Those that it passes: whether by the siding, and the gates at the two ends."""
    roads: list[Road]


def ways(
    layout: Layout, zones: Zones, operations: Operations, legs: list[Leg], taken: Ints
) -> list[Way]:
    table = operations.table[taken]
    found = []
    for number, leg in enumerate(legs):
        places = np.flatnonzero((table["leg"] == number) & (table["move"] >= 0))
        own = table[places]
        opens = np.append(True, np.diff(own["move"]) != 0)
        numbers = own["move"][opens]
        moves = [operations.passages[each] for each in numbers.tolist()]
        starts_m = np.cumsum([0.0, *(move.length_m for move in moves)]).round(6)
        gates_m = starts_m[:-1].copy()
        gates_m[0] = OFF_LINE_M
        claim_at, picked = rows_of(operations.claim_at, numbers)
        counts, rows = np.diff(claim_at), operations.claims[picked]
        at_m, open_m, free_m = (rows[:, 2:5] + np.repeat(starts_m[:-1], counts)[:, None]).round(6).T
        claims = Claims(
            resource=rows[:, 0],
            zone=np.array([zones.at(*layout.places[int(n)]) for n in rows[:, 0].tolist()], float),
            gate_m=np.repeat(gates_m, counts),
            at_m=at_m,
            open_m=open_m,
            free_m=free_m,
            lane=rows[:, 5],
            system=rows[:, 6],
            lie=rows[:, 7],
        )
        path, move_of = _path(moves, leg), opens.cumsum() - 1
        spans = list(zip(moves, gates_m.tolist(), starts_m[1:].tolist(), strict=True))
        closed = ((gate_m, layout.closures[n]) for move, gate_m, _ in spans for n in move.closures)
        run_m = starts_m[move_of] + own["from_m"]
        way = Way(
            path=path,
            places=slice(places[0], places[-1] + 1),
            run_m=run_m,
            gates_m=gates_m[move_of],
            claims=claims,
            claim_rows=np.array([getattr(claims, key) for key in Claim._fields]),
            claim_places=np.repeat(places[opens], counts),
            zones=tuple(zones.along(layout.network, path)),
            steep=tuple((gate_m, end_m) for move, gate_m, end_m in spans if move.steep),
            closures=tuple(_closed(path, leg, gate_m, each) for gate_m, each in closed),
            origins_m=tuple(sorted(_origins_m(layout, path))),
            loops=[
                (loop.name, siding, near_m - FOULING_M, far_m - FOULING_M)
                for loop, siding, near_m, far_m in path.loops(layout.network)
            ],
            roads=[
                Road(number, at_m, at_m + float(np.interp(at_m, run_m, own["like_m"] - run_m)))
                for at_m, number in path.level_crossings(layout.network)
            ],
        )
        found.append(way)
    return found


def _closed(path: Path, leg: Leg, gate_m: float, closure: Closure) -> Closed:
    track, *ends_m = closure.stretch
    after_m = gate_m if gate_m > 0 else -leg.length_m
    spans_m = (span for span in path.over([track], *ends_m) if span[1] > after_m)
    near_m, far_m = next(spans_m, (gate_m, gate_m))
    # A train that is formed on the stretch is there already, and can only leave.
    gate_m = OFF_LINE_M if near_m < 0 else gate_m
    return Closed(gate_m, far_m + leg.length_m, closure.from_s, closure.until_s)


def _origins_m(layout: Layout, path: Path) -> Iterator[float]:
    for start_m, stretch in path.stretches:
        for each in layout.origins.get(stretch.track, ()):
            ends_m = each.from_m, each.to_m
            near_m, far_m = sorted((at_m - stretch.from_m) * stretch.direction for at_m in ends_m)
            if far_m >= 0 and near_m <= stretch.length_m and start_m + near_m > 0:
                yield start_m + near_m


def _path(moves: list[Passage], leg: Leg) -> Path:
    steps = list(dict.fromkeys(step for move in moves for step in move.steps))
    return path_of(steps, leg.length_m, next(m.behind for m in moves if m.behind is not None))

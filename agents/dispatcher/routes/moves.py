"""All the ways of a train, and of those that it forms, as a graph of moves.

A move runs from one place where an authority may end to the next, and takes all its claims at
once. Two ways that meet again share their moves from where the train holds the same things.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, TypeVar

from agents.dispatcher.bookings import Leg
from physics.blocking import claims
from physics.blocking.claims import NO_LANE, OFF_LINE_M, Claim
from physics.blocking.sections import Layout, Section
from physics.network.graph import FOULING_M, Edge, Place
from physics.network.routing import NoRouteError, Router, Routes, Step
from physics.network.standing import trailing, turns

T = TypeVar("T")


class Piece(NamedTuple):
    section: Section
    step: Step | None
    """None behind the start of the trip, and past its end."""
    left_m: float = math.inf
    """From its start to the end of the trip, once that is on the same edge or behind."""


class Held(NamedTuple):
    """A resource that a train has, for as long as its head is short of `free_m`."""

    resource: int
    lane: int
    open_m: float
    """From here on a follower in the same lane may pass the gate."""
    free_m: float

    def moved(self, by_m: float) -> "Held":
        open_m, free_m = max(round(self.open_m - by_m, 6), 0.0), round(self.free_m - by_m, 6)
        return Held(self.resource, self.lane, open_m, free_m)


class _Before(NamedTuple):
    """What a move inherits from the last, at distances from its own start."""

    held: tuple[Held, ...] = ()
    limits: tuple[tuple[float, float], ...] = ()
    marks: tuple[tuple[int, float], ...] = ()
    under: tuple[tuple[Edge, float], ...] = ()
    closures: tuple[int, ...] = ()
    last: tuple[Step, ...] = ()
    """The step that ends the trip, once the train is on it."""
    came_by: Edge | None = None
    """If switches take time to move."""


@dataclass(eq=False)
class Move:
    """Distances count from its start."""

    leg: int
    length_m: float
    like_m: float
    """The like distance on the fastest route."""
    claims: list[Claim]
    held: list[Held]
    """These claims' resources too."""
    limits: list[tuple[float, float]] = field(default_factory=list)
    """The limits of tracks, each with where the tail has left it."""
    limit_before_ms: float = math.inf
    marks: list[tuple[int, float]] = field(default_factory=list)
    """The calls, by number. The last of a trip is its end."""
    steps: list[Step] = field(default_factory=list)
    steep: bool = False
    closures: list[int] = field(default_factory=list)
    """Those that it enters."""
    detour: int | None = None
    aside: bool = False
    """It is off the fastest route."""
    wrong_way: bool = False
    behind: Sequence[Edge] | None = None
    """For the first move of a trip: the edges under the train."""
    turn: bool = False
    """The train stands where another has arrived, and takes over what is under it."""
    under: list[Edge] = field(default_factory=list)
    ends: bool = False
    onward: list["Move"] = field(default_factory=list)


def chain_of_moves(layout: Layout, legs: Sequence[Leg]) -> tuple[list[Move], list[Move]]:
    """The first moves, and all of them in an order in which each comes before those it leads to."""
    firsts: list[Move] = []
    arrivals: list[Move] = []
    for number, leg in enumerate(legs):
        ways = _Ways(layout, leg, number, forms=number < len(legs) - 1)
        if not number:
            firsts = ways.from_origin()
        else:
            ways.from_arrivals(arrivals)
        arrivals = ways.explore()
    live = _in_order(firsts, set(arrivals))
    return [move for move in firsts if move in live], list(live)[::-1]


def _in_order(firsts: list[Move], arrivals: set[Move]) -> dict[Move, None]:
    """The last first. Dead ends are cut off, and so is any way that comes round to itself."""
    live: dict[Move, None] = {}
    seen = set(firsts)
    stack = [(move, iter(move.onward)) for move in firsts]
    while stack:
        move, onward = stack[-1]
        if fresh := next((each for each in onward if each not in seen), None):
            seen.add(fresh)
            stack.append((fresh, iter(fresh.onward)))
            continue
        stack.pop()
        move.onward = [each for each in move.onward if each in live]
        if move.onward or move in arrivals:
            live[move] = None
    return live


class _Ways:
    def __init__(self, layout: Layout, leg: Leg, number: int, forms: bool) -> None:
        self._layout, self._leg, self._number, self._forms = layout, leg, number, forms
        closed = [closure.stretch for closure in layout.closures]
        self._router = Router(layout.network, leg.waypoints, leg.length_m, leg.top_ms, closed)
        self._onward: dict[Step, list[Step]] = {}
        self._like_m: dict[Step, float] = {}
        self._left_m: dict[Step, float] = {}
        self._detours: dict[Step, int] = {}
        self._best: set[Step] = set()
        self._moves: dict[tuple[tuple[Piece, ...], _Before], list[Move]] = {}
        self._open: list[tuple[Move, tuple[Piece, ...], _Before]] = []
        self._arrivals: list[Move] = []
        self._after = cache(self._pieces_after)

    def from_origin(self) -> list[Move]:
        found = self._router.from_origin()[: 1 if self._leg.one_route else None]
        self._offer(found)
        return [move for routes in found for move in self._first_moves(routes.best[0], ())]

    def from_arrivals(self, arrivals: list[Move]) -> None:
        found = []
        for arrival in arrivals:
            starts = dict(turns(arrival.under, arrival.steps[-1].to_m, self._leg.length_m))
            try:
                options = self._router.from_any(list(starts))
            except NoRouteError:
                continue
            for routes in options:
                start = routes.best[0]
                found.append((routes, arrival, starts[Place(start.edge, start.from_m)]))
        self._offer(sorted((routes for routes, _, _ in found), key=lambda routes: routes.cost))
        for routes, arrival, behind in found:
            held = {each.resource for each in arrival.held if each.free_m > arrival.length_m}
            for move in self._first_moves(routes.best[0], behind, held):
                # It keeps what it stands on, and asks for the rest when it is to leave.
                kept = [claim for claim in move.claims if claim.gate_m == OFF_LINE_M]
                under = [Held(claim.resource, NO_LANE, 1.0, 1.0) for claim in kept]
                turn = Move(self._number, 0.0, 0.0, kept, under, turn=True)
                move.claims = [claim for claim in move.claims if claim.gate_m != OFF_LINE_M]
                turn.onward = [move]
                arrival.onward.append(turn)

    def explore(self) -> list[Move]:
        """Returns the moves that end the trip."""
        while self._open:
            move, pieces, before = self._open.pop()
            if (pieces, before) not in self._moves:
                windows = self._windows(pieces, FOULING_M)
                self._moves[pieces, before] = [self._move(*w, FOULING_M, before) for w in windows]
            move.onward += self._moves[pieces, before]
        return self._arrivals

    def _offer(self, found: list[Routes]) -> None:
        leg = self._leg
        self._best = set(found[0].best)
        for routes in found:
            sooner_m = leg.trip_m - sum(step.stretch.length_m for step in routes.best)
            usual = set(routes.best)
            for step, onward in routes.onward.items():
                like_m = self._like_m.setdefault(step, routes.run_m[step] + sooner_m)
                length_m = step.stretch.length_m
                left_m = length_m + min((self._left_m[each] for each in onward), default=0.0)
                self._left_m[step] = min(self._left_m.get(step, math.inf), left_m)
                too_slow = self._least_ms(like_m, like_m + length_m + leg.length_m) > (
                    step.edge.track.limit_ms
                )
                if step in usual or not (too_slow or leg.one_route):
                    known = self._onward.setdefault(step, [])
                    known += [each for each in onward if each not in known]
            self._detours |= routes.detours

    def _least_ms(self, from_m: float, to_m: float) -> float:
        return max((ms for a, b, ms in self._leg.momentum if a < to_m and from_m <= b), default=0.0)

    def _piece(self, section: Section, step: Step) -> Piece:
        if step.called < len(self._leg.waypoints.calls):
            return Piece(section, step)
        return Piece(section, step, (step.to_m - section.from_m) * step.edge.direction)

    def _pieces_after(self, piece: Piece) -> list[Piece]:
        section, step, sections = piece.section, piece.step, self._layout.sections
        left_m = round(piece.left_m - section.length_m, 6)
        own = sections(section.edge)[section.index + 1 : section.index + 2]
        if left_m <= 0:
            # The head fouls what is just past the end of the trip.
            if left_m <= -FOULING_M or self._only_fouled(piece):
                return []
            return [Piece(own[0] if own else sections(section.edge.onward[0])[0], None, left_m)]
        assert step is not None
        if own:
            return [self._piece(own[0], step)]
        onward = (each for each in self._onward.get(step, ()) if each in self._onward)
        return [self._piece(sections(each.edge)[0], each) for each in onward]

    def _only_fouled(self, piece: Piece) -> bool:
        """Past the end of the trip, and past a switch, where the train needs no margin."""
        at_switch = piece.section.edge.start in self._layout.network.switches
        return piece.left_m <= 0 and piece.section.index == 0 and at_switch

    def _into_m(self, piece: Piece) -> float:
        """How far into its step a piece begins."""
        assert piece.step is not None
        return (piece.section.from_m - piece.step.from_m) * piece.step.edge.direction

    def _is_steep(self, piece: Piece) -> bool:
        if piece.step is None or not self._leg.momentum:
            return False
        from_m = self._like_m[piece.step] + self._into_m(piece) - FOULING_M
        return self._least_ms(max(from_m, 0.0), from_m + piece.section.length_m + 1e-6) > 0

    def _windows(
        self, pieces: tuple[Piece, ...], at_m: float, least_m: float = 0.0
    ) -> Iterator[tuple[tuple[Piece, ...], int]]:
        """Each way on, as far as a move's claims depend on it, with the count of its own pieces."""
        stack = [pieces]
        while stack:
            pieces, count, end_m = stack.pop(), 0, at_m
            for index, piece in enumerate(pieces):
                end_m += piece.section.length_m
                may_end = piece.section.has_gate and end_m - FOULING_M > least_m + 1e-6
                if may_end and not self._is_steep(piece):
                    count = index + 1
                    break
            rest = [piece.section for piece in pieces[max(count - 1, 0) :]]
            seen_m = sum(section.length_m for section in rest)
            if count and claims.sight_m(rest)[1] <= seen_m:
                yield pieces, count
            elif after := self._after(pieces[-1]):
                stack += [(*pieces, each) for each in after[::-1]]
            elif pieces[-1].left_m < math.inf:
                yield pieces, count or len(pieces)

    def _first_moves(
        self, start: Step, behind: Sequence[Edge], inherited: set[int] | None = None
    ) -> list[Move]:
        layout, length_m = self._layout, self._leg.length_m
        head, reach_m = (
            Place(start.edge, start.from_m),
            length_m + layout.rules.behind_m + FOULING_M + 1,
        )
        edges = trailing(head, reach_m, behind)
        sections = [s for edge in edges for s in layout.sections(edge)]
        sections += (
            s
            for s in layout.sections(start.edge)
            if (start.from_m - s.from_m) * s.edge.direction > 0
        )
        pieces = [self._piece(sections.pop(), start)]
        at_m = self._into_m(pieces[0])
        while sections and at_m > -reach_m:
            pieces.insert(0, Piece(sections.pop(), None))
            at_m -= pieces[0].section.length_m
        moves = []
        for window, count in self._windows(tuple(pieces), at_m, self._leg.room_m):
            moves.append(move := self._move(window, count, at_m, _Before(), inherited, first=True))
            move.behind = edges
        return moves

    def _claims(
        self, pieces: tuple[Piece, ...], count: int, at_m: float, came_by: Edge | None
    ) -> Iterator[Claim]:
        # A train of no length that stands between two sections holds the one behind it.
        layout, length_m = self._layout, max(self._leg.length_m, 0.01)
        sections = [piece.section for piece in pieces if not self._only_fouled(piece)]
        for index, piece in enumerate(pieces[:count]):
            yield from claims.locks(layout, came_by, piece.section, at_m, length_m)
            if not self._only_fouled(piece):
                found = claims.track(layout, sections[index:], at_m, length_m)
                left_m = (
                    0.0 if piece.step is None else self._left_m[piece.step] - self._into_m(piece)
                )
                may_turn = self._forms and claims.may_turn(piece.section, left_m, length_m)
                yield from (claim._replace(lane=NO_LANE) if may_turn else claim for claim in found)
            at_m, came_by = at_m + piece.section.length_m, piece.section.edge

    def _at_the_start(
        self, found: list[Claim], step: Step, inherited: set[int] | None
    ) -> list[Claim]:
        """A train that appears needs everything at once. One that is formed is there already."""
        leg, edge = self._leg, step.edge
        gap = claims.departure(
            self._layout, edge.track.name, step.from_m, edge.direction, leg.length_m
        )
        found = [*found, gap] if gap else found
        if inherited is None:
            return [claim._replace(gate_m=OFF_LINE_M) for claim in found]
        kept = [c for c in found if c.resource in inherited and c.at_m < FOULING_M]
        rest = (c for c in found if c not in kept and c.at_m > -leg.length_m - 1)
        return [*(claim._replace(gate_m=OFF_LINE_M) for claim in kept), *rest]

    def _held(self, before: Sequence[Held], found: Sequence[Claim]) -> list[Held]:
        held, systems = {x.resource: x for x in before}, self._layout.rules.systems
        for claim in found:
            spacing_m = self._leg.length_m + systems[claim.system].gap_m
            free_m, lane = round(claim.free_m, 6), claim.lane
            open_m = round(min(max(claim.open_m, claim.at_m - FOULING_M + spacing_m), free_m), 6)
            if old := held.get(claim.resource):
                # Whoever follows into a block of several sections must wait for the last.
                free_m, open_m = max(old.free_m, free_m), max(old.open_m, open_m)
                lane = NO_LANE if NO_LANE in (old.lane, lane) else old.lane
            held[claim.resource] = Held(claim.resource, lane, open_m, free_m)
        return sorted(held.values())

    def _move(
        self,
        pieces: tuple[Piece, ...],
        count: int,
        at_m: float,
        before: _Before,
        inherited: set[int] | None = None,
        first: bool = False,
    ) -> Move:
        train_m, own = self._leg.length_m, pieces[:count]
        found = [
            claim for claim in self._claims(pieces, count, at_m, before.came_by) if claim.free_m > 0
        ]
        move = Move(self._number, 0.0, math.nan, found, [], list(before.limits))
        move.limit_before_ms = min((ms for ms, _ in before.limits), default=math.inf)
        marks, under, closures = list(before.marks), dict(before.under), before.closures
        for piece in own:
            section, step = piece.section, piece.step
            end_m = at_m + section.length_m
            if section.edge.track.limit_ms < math.inf and piece.left_m > 0:
                move.limits.append((section.edge.track.limit_ms, end_m + train_m))
            if piece.left_m > 0:
                under[section.edge] = end_m + train_m + 1
            if step is None and piece.left_m > 0 and end_m > -train_m:
                move.closures += (each for each in section.closures if each not in move.closures)
            if step is not None:
                if not move.steps:
                    move.like_m = self._like_m[step] + self._into_m(piece) - at_m
                move.steps.append(step)
                move.steep |= self._is_steep(piece)
                move.closures += (each for each in section.closures if each not in closures)
                move.detour = self._detours.get(step, move.detour)
                move.aside |= step not in self._best
                by_choice = step not in self._best and step not in self._detours
                move.wrong_way |= step.edge.wrong_way and by_choice
                closures = section.closures
                into = ((n, (x - section.from_m) * step.edge.direction) for n, x in step.stops)
                marks += ((n, at_m + x) for n, x in into if 0 < x <= section.length_m)
            at_m = end_m
        if first:
            move.claims = self._at_the_start(found, move.steps[0], inherited)
        if not move.steps:
            move.like_m, move.steps = self._leg.trip_m - marks[-1][1], list(before.last)
        move.held = self._held(before.held, move.claims)
        onward = [pieces[count:]] if pieces[count:] else [(p,) for p in self._after(pieces[-1])]
        move.ends = not onward and pieces[-1].left_m < math.inf
        move.length_m = length_m = round(marks[-1][1] if move.ends else at_m - FOULING_M, 6)
        move.marks = [(n, round(x, 6)) for n, x in marks if round(x, 6) <= length_m]
        if move.ends:
            move.under = list(under)
            self._arrivals.append(move)
        after = _Before(
            tuple(x.moved(length_m) for x in move.held if round(x.free_m - length_m, 6) > 0),
            _from(length_m, move.limits),
            _from(length_m, marks),
            _from(length_m, list(under.items())) if self._forms else (),
            closures,
            tuple(move.steps[-1:]) if pieces[count - 1].left_m < math.inf else (),
            own[-1].section.edge if self._layout.rules.lag_s else None,
        )
        self._open += ((move, each, after) for each in onward)
        return move


def _from(start_m: float, placed: Sequence[tuple[T, float]]) -> tuple[tuple[T, float], ...]:
    """Those still ahead, at distances from a new start."""
    ahead = ((each, round(at_m - start_m, 6)) for each, at_m in placed)
    return tuple(each for each in ahead if each[1] > 0)

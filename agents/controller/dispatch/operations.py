"""A train's moves as operations for the search, and what they take and cost for one train."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from agents.controller.dispatch.booking import FOR_A_PROMISE, Booking
from agents.controller.dispatch.claims import Claim
from agents.controller.dispatch.moves import Leg, Move, chain_of_moves
from agents.controller.dispatch.sections import Layout
from agents.scheduling.problem import Operation, Problem, one_train, starts
from physics.network.graph import Edge
from physics.network.routing import Step
from physics.track import Floats

OFF_LINE, RUN, DWELL, LEAVE, ARRIVE, TURN = range(6)

# A train that keeps a little in hand can be at the right speed as well as on time.
IN_HAND = 1.015

# From seeing a signal to braking for it, and the most that it is seen ahead of reaching it.
_REACTION_S, _LONGEST_APPROACH_S = 5.0, 90.0
# A wait this long is a stop; a train that paces itself can lose much more without one.
_PATIENCE_S, _PACED_PATIENCE_S = 30.0, 400.0
# Seconds of delay that a route is worth avoiding by: for leaving the fastest, and the wrong way.
_ASIDE_S, _WRONG_WAY_S_PER_M = 0.1, 0.05
# A way round a closure is open this long before it and after it; later it costs an hour.
_AROUND_CLOSURE_S, _NEEDLESS_DETOUR_S = 600.0, 3600.0
_EARLY_IS_WORTH = 0.05

_TABLE = np.dtype(
    [(name, np.int64) for name in ("move", "leg", "kind", "call")]
    + [(name, np.float64) for name in ("from_m", "length_m", "like_m", "toll_s")]
    + [(name, np.float64) for name in ("limit_ms", "limit_before_ms")]
)


class Passage(NamedTuple):
    """What is kept of a `Move`, to make a route from."""

    length_m: float
    steps: tuple[Step, ...]
    steep: bool
    closures: tuple[int, ...]
    behind: Sequence[Edge] | None


class Operations:
    """Those of a chain of trips. Trains that differ only in their times share them."""

    def __init__(self, layout: Layout, legs: Sequence[Leg]) -> None:
        firsts, moves = chain_of_moves(layout, legs)
        self._closures = layout.closures
        self.passages = [
            Passage(x.length_m, tuple(x.steps), x.steep, tuple(x.closures), x.behind) for x in moves
        ]
        """By move."""
        self.claim_at = starts([len(move.claims) for move in moves])
        found = chain.from_iterable(claim for move in moves for claim in move.claims)
        self.claims = np.fromiter(found, float).reshape(-1, len(Claim._fields))
        """The rows from `claim_at[i]` to `claim_at[i + 1]` are those of move i."""
        operations, rows = (
            [Operation()],
            [(-1, 0, OFF_LINE, -1, 0.0, 0.0, 0.0, 0.0, math.inf, math.inf)],
        )
        first: dict[Move, int] = {}
        for number, move in enumerate(moves):
            first[move] = len(rows)
            for kind, call, from_m, to_m in _parts(move):
                held = [(resource, 0.0) for resource, free_m in move.held if free_m > from_m]
                operations.append(Operation([len(rows) + 1], held))
                middle_m, opening = (from_m + to_m) / 2, len(rows) == first[move]
                limit_ms = min(
                    (ms for ms, until_m in move.limits if until_m > middle_m), default=math.inf
                )
                toll_s = _ASIDE_S * move.aside + _WRONG_WAY_S_PER_M * move.length_m * move.wrong_way
                where = number, move.leg, kind, call, from_m, to_m - from_m, move.like_m + from_m
                rows.append(
                    (
                        *where,
                        toll_s * opening,
                        limit_ms,
                        move.limit_before_ms if opening else limit_ms,
                    )
                )
        ends = [*list(first.values())[1:], len(rows)]
        for move, end in zip(moves, ends, strict=True):
            operations[end - 1].successors = [first[each] for each in move.onward] or [len(rows)]
        operations[0].successors = [first[move] for move in firsts]
        rows.append((-1, len(legs) - 1, OFF_LINE, -1, 0.0, 0.0, 0.0, 0.0, math.inf, math.inf))
        self.table = np.array(rows, _TABLE)
        self.has_choice = any(len(each.successors) > 1 for each in operations)
        usual = [0]
        while usual[-1] < len(operations):
            usual.append(min(operations[usual[-1]].successors, key=lambda to: (rows[to][7], to)))
        self.usual = np.array(usual)
        """A way through them that keeps to the fastest route where it can."""
        self._detours = [(first[m], m.detour) for m in moves if m.detour not in (None, -1)]
        closed = sorted(
            (first[move], layout.closures[number].from_s, layout.closures[number].until_s)
            for move in moves
            for number in move.closures
        )
        self._problem = one_train([*operations, Operation()])._replace(
            closed_at=starts(np.bincount([row[0] for row in closed], minlength=len(rows))),
            closed=np.array([row[1:] for row in closed], float).reshape(-1, 2),
        )

    def problem(self, bookings: Sequence[Booking], hurried: bool) -> Problem:
        """With trains that pace themselves at their usual pace, or else at their fastest."""
        table, successor, successor_at = (
            self.table,
            self._problem.successor,
            self._problem.successor_at,
        )
        duration, earliest, toll, stop_s, stop_cost, release = np.zeros((6, len(table)))
        terms: list[tuple[int, float, float, float]] = []
        for number, booking in enumerate(bookings):
            own = np.flatnonzero((table["leg"] == number) & (table["kind"] != OFF_LINE))
            pace = IN_HAND if hurried and booking.paces else booking.usual_pace
            columns = _running(table.take(own), booking, pace * booking.slowed)
            duration[own], toll[own], stop_s[own], stop_cost[own], release[own] = columns
            moving_off = (table["kind"][own] != TURN) & (table["from_m"][own] == 0)
            earliest[own[moving_off]] = booking.entry.depart_s
            others = own[table["kind"][own] != RUN]
            for index, kind, call in zip(
                others.tolist(),
                table["kind"][others].tolist(),
                table["call"][others].tolist(),
                strict=True,
            ):
                if kind == TURN:
                    duration[index] = booking.trip.turn_s
                elif kind == ARRIVE:
                    # DISPLIB has one term to an operation, and the next begins at the same time.
                    early, late = _lateness(booking, hurried)
                    onward = successor[successor_at[index] : successor_at[index + 1]].tolist()
                    terms += [(index, *early, 0.0), *((to, *late, 0.0) for to in onward)]
                elif call < len(stops := booking.trip.stops):
                    if kind == DWELL:
                        duration[index] = stops[call].dwell_s
                    elif (depart_s := stops[call].depart_s) is not None:
                        earliest[index] = depart_s
                        terms.append(
                            (index, depart_s, FOR_A_PROMISE * booking.weight / len(stops), 0.0)
                        )
        for index, number in self._detours:
            closure, weight = self._closures[number or 0], bookings[table["leg"][index]].weight
            earliest[index] = max(earliest[index], closure.from_s - _AROUND_CLOSURE_S)
            terms.append(
                (index, closure.until_s + _AROUND_CLOSURE_S, 0.0, _NEEDLESS_DETOUR_S * weight)
            )
        terms.sort()
        paced = any(booking.paces for booking in bookings)
        return self._problem._replace(
            patience=np.array([_PACED_PATIENCE_S if paced else _PATIENCE_S]),
            duration=duration,
            earliest=earliest,
            toll=toll,
            stop_s=stop_s,
            stop_cost=stop_cost,
            release=np.repeat(release, np.diff(self._problem.use_at)),
            term_at=starts(np.bincount([row[0] for row in terms], minlength=len(table))),
            terms=np.array([row[1:] for row in terms], float).reshape(-1, 3),
        )


def _parts(move: Move) -> Iterator[tuple[int, int, float, float]]:
    """A new operation begins wherever the train leaves a resource, and at each call."""
    if move.turn:
        yield TURN, -1, 0.0, 0.0
        return
    calls = {at_m: number for number, at_m in move.marks}
    places = sorted({0.0, *calls, *(free_m for _, free_m in move.held if free_m <= move.length_m)})
    for from_m, to_m in zip(places, [*places[1:], move.length_m], strict=True):
        if from_m not in calls:
            yield RUN, -1, from_m, to_m
        elif move.ends and from_m == move.length_m:
            yield ARRIVE, calls[from_m], from_m, to_m
        else:
            yield DWELL, calls[from_m], from_m, from_m
            yield LEAVE, calls[from_m], from_m, to_m


def _running(table: np.ndarray, booking: Booking, pace: float) -> tuple[Floats, ...]:
    """Durations, tolls, what a stop would cost in time and fuel, and release times."""
    outline, like_m, length_m = booking.outline, table["like_m"], table["length_m"]
    near_s, far_s = np.interp([like_m, like_m + length_m], outline.run_m, outline.running_s)
    speeds_ms = np.diff(outline.run_m) / np.maximum(np.diff(outline.running_s), 1e-3)
    speed_ms = np.maximum(
        speeds_ms.take(outline.run_m.searchsorted(like_m, "right") - 1, mode="clip"), 0.1
    )
    stop_s = np.interp(like_m, outline.run_m, outline.stop_s)
    stop_cost = np.interp(like_m, outline.run_m, outline.stop_cost)
    # Slowing down for a track costs a share of what a stop does, and makes a stop there cheaper.
    share = np.minimum(table["limit_ms"] / speed_ms, 1.0)
    before = np.maximum(np.minimum(table["limit_before_ms"] / speed_ms, 1.0), share)
    at_limit_s = length_m / np.minimum(table["limit_ms"], booking.leg.top_ms)
    duration = np.maximum((far_s - near_s) * pace, at_limit_s)
    duration += ((1 - share) ** 2 - (1 - before) ** 2) * stop_s
    toll = (before**2 - share**2) * stop_cost + table["toll_s"] * booking.weight
    # Whoever comes next must have the resource a braking distance before it gets there.
    approach_s = share * speed_ms / (2 * booking.entry.braking_ms2) + _REACTION_S
    lost_s = stop_s * share * (not booking.paces)
    return duration, toll, lost_s, stop_cost * share**2, np.minimum(approach_s, _LONGEST_APPROACH_S)


def _lateness(booking: Booking, hurried: bool) -> list[tuple[float, float]]:
    """From when each second of a later arrival costs how much more."""
    soonest_s, weight = booking.soonest_s, booking.weight
    # Time that a paced train must make up costs fuel: about half of what lateness would.
    early = weight / 2 if hurried and booking.paces else _EARLY_IS_WORTH * weight
    if booking.trip.arrive_by_s is not None:
        return [(soonest_s, early), (booking.trip.arrive_by_s, FOR_A_PROMISE * weight)]
    usual_s = soonest_s + (booking.usual_pace - 1) * float(booking.outline.running_s[-1])
    return [(soonest_s, early), (usual_s, weight - early)]

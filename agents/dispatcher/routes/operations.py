"""A train's moves as operations for the search, and what they take and cost for one train."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from agents.dispatcher.bookings import Booking, Leg
from agents.dispatcher.cost import ORIGIN, dues, long_delay
from agents.dispatcher.routes.moves import Move, chain_of_moves
from agents.scheduling.problem import NEVER_S, Operation, Problem, one_train, starts
from physics.blocking.claims import Claim
from physics.blocking.sections import Closure, Layout
from physics.network.graph import FOULING_M, Edge
from physics.network.routing import Step
from physics.track import Floats
from physics.units import KMH

OFF_LINE, RUN, DWELL, LEAVE, ARRIVE, TURN = range(6)

# A train that keeps a little in hand can be at the right speed as well as on time.
IN_HAND = 1.015

# A train that paces itself can lose this long without a stop.
_PACED_PATIENCE_S = 400.0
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
        systems, claims = layout.rules.systems, (each for move in moves for each in move.claims)
        lags_s = {
            each.resource: float(systems[each.system].lag_s(bool(each.lie)))
            for each in (claims if layout.rules.lag_s else ())
        }
        uses: list[tuple[int, float, bool]] = []
        self._marks = [defaultdict[tuple[int, int], list[int]](list) for _ in legs]
        """By trip, kind and call: the operations at which the train stands or moves off."""
        for number, move in enumerate(moves):
            first[move] = len(rows)
            claimed = {claim.resource for claim in move.claims}
            if move.behind is not None:
                self._marks[move.leg][LEAVE, ORIGIN].append(len(rows))
            for kind, call, from_m, to_m in _parts(move):
                held = [each for each in move.held if each.free_m > from_m]
                operations.append(
                    Operation(
                        [len(rows) + 1], [(x.resource, lags_s.get(x.resource, 0.0)) for x in held]
                    )
                )
                middle_m, opening = (from_m + to_m) / 2, len(rows) == first[move]
                uses += (
                    (x.lane, _open_share(x.open_m, from_m, to_m), opening and x.resource in claimed)
                    for x in held
                )
                if kind != RUN:
                    self._marks[move.leg][kind, call].append(len(rows))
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
        self._closed = sorted(
            ((first[move], layout.closures[number]) for move in moves for number in move.closures),
            key=lambda each: (each[0], each[1].from_s),
        )
        lane, self._open_share, self._taking = np.array(uses, float).reshape(-1, 3).T
        self._problem = one_train([*operations, Operation()])._replace(
            lane=lane.astype(np.int64),
            closed_at=starts(np.bincount([n for n, _ in self._closed], minlength=len(rows))),
            closed=np.array([(x.from_s, x.until_s) for _, x in self._closed], float).reshape(-1, 2),
        )

    def problem(self, bookings: Sequence[Booking], hurried: bool) -> Problem:
        """With trains that pace themselves at their usual pace, or else at their fastest."""
        table, problem = self.table, self._problem
        duration, earliest, toll, stop_s, stop_cost, approach = np.zeros((6, len(table)))
        closed, terms = problem.closed.copy(), list[tuple[int, float, float, float]]()
        for number, booking in enumerate(bookings):
            own = np.flatnonzero((table["leg"] == number) & (table["kind"] != OFF_LINE))
            pace = (IN_HAND if hurried and booking.paces else booking.usual_pace) * booking.slowed
            columns = _running(table.take(own), booking, pace)
            duration[own], toll[own], stop_s[own], stop_cost[own], approach[own] = columns
            moving_off = (table["kind"][own] != TURN) & (table["from_m"][own] == 0)
            earliest[own[moving_off]] = math.ceil(booking.entry.depart_s)
            stops, marks = booking.trip.stops, self._marks[number]
            for (kind, call), indices in marks.items():
                if kind == TURN:
                    duration[indices] = booking.trip.turn_s
                elif kind == DWELL and call < len(stops):
                    duration[indices] = stops[call].dwell_s
                elif kind == LEAVE and 0 <= call < len(stops) and stops[call].depart_s is not None:
                    earliest[indices] = stops[call].depart_s
            terms += self._terms(marks, booking, hurried)
            terms += self._passing_terms(own, booking, pace)
            for row, (index, closure) in enumerate(self._closed):
                if table["leg"][index] == number:
                    closed[row, 0] -= _through_s(booking, table["like_m"][index], closure) * pace
        for index, number in self._detours:
            closure, weight = self._closures[number or 0], bookings[table["leg"][index]].weight
            earliest[index] = max(earliest[index], closure.from_s - _AROUND_CLOSURE_S)
            terms.append(
                (index, closure.until_s + _AROUND_CLOSURE_S, 0.0, _NEEDLESS_DETOUR_S * weight)
            )
        terms.sort()
        operation, entry = (
            np.repeat(np.arange(len(table)), np.diff(problem.use_at)),
            bookings[0].entry,
        )
        # Braking loses little at first: a wait of half the braking time is most of a stop.
        patience_s = entry.max_kmh * KMH / (2 * entry.braking_ms2)
        paced = any(booking.paces for booking in bookings)
        shut = self._open_share < 1
        return problem._replace(
            patience=np.array([_PACED_PATIENCE_S if paced else patience_s]),
            duration=duration,
            earliest=earliest,
            toll=toll,
            stop_s=stop_s,
            stop_cost=stop_cost,
            approach=approach[operation] * self._taking,
            opens=np.where(shut, duration[operation] * self._open_share, NEVER_S),
            term_at=starts(np.bincount([row[0] for row in terms], minlength=len(table))),
            terms=np.array([row[1:] for row in terms], float).reshape(-1, 3),
            closed=closed,
        )

    def _terms(
        self, marks: Mapping[tuple[int, int], list[int]], booking: Booking, hurried: bool
    ) -> Iterator[tuple[int, float, float, float]]:
        *on_the_way, last = dues(booking)
        for due in (each for each in on_the_way if not each.passing):
            for index in marks.get((LEAVE if due.departs else DWELL, due.call), ()):
                yield index, due.time_s, due.price, 0.0
        # Time that a paced train must make up costs fuel: about half of what lateness would.
        early = booking.weight * (0.5 if hurried and booking.paces else _EARLY_IS_WORTH)
        arrivals = [n for (kind, _), each in marks.items() if kind == ARRIVE for n in each]
        yield from ((index, booking.soonest_s, early, 0.0) for index in arrivals)
        # DISPLIB has one term to an operation, and the next begins at the same time.
        at, late = self._problem.successor_at, last.price - early * (not last.promised)
        onward = {
            to for n in arrivals for to in self._problem.successor[at[n] : at[n + 1]].tolist()
        }
        yield from ((index, last.time_s, late, 0.0) for index in onward)
        if long := long_delay(booking, last):
            yield from ((index, long.time_s, long.price, 0.0) for index in onward)

    def _passing_terms(
        self, own: np.ndarray, booking: Booking, pace: float
    ) -> Iterator[tuple[int, float, float, float]]:
        """Each is on the operations that run past the station, as a time to begin them."""
        trip, outline = booking.trip, booking.outline
        for at_m, passing in trip.passings_on(trip.path):
            table, due = self.table[own], next(x for x in dues(booking) if x.passing is passing)
            into_m = at_m - table["like_m"]
            past = (table["kind"] == RUN) & (into_m >= 0) & (into_m < table["length_m"])
            for index, from_m in zip(own[past].tolist(), table["like_m"][past], strict=True):
                near_s, far_s = np.interp([from_m, at_m], outline.run_m, outline.running_s)
                yield index, due.time_s - float(far_s - near_s) * pace, due.price, 0.0


def _open_share(open_m: float, from_m: float, to_m: float) -> float:
    """Of a run between two places, how much comes after a third."""
    return 1.0 if open_m <= from_m else (to_m - open_m) / (to_m - from_m) if open_m < to_m else 0.0


def _parts(move: Move) -> Iterator[tuple[int, int, float, float]]:
    """A new operation begins wherever the train leaves a resource, and at each call."""
    if move.turn:
        yield TURN, -1, 0.0, 0.0
        return
    calls = {at_m: number for number, at_m in move.marks}
    places = sorted({0.0, *calls, *(x.free_m for x in move.held if x.free_m <= move.length_m)})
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
    # It must have the track from when it would have to brake for it.
    asks_s = np.interp(like_m + 0.01, booking.needs_m, outline.running_s)
    approach_s = np.maximum(near_s - asks_s, 0.0) * before
    if not booking.paces:
        # The loss grows with the square of the time spent braking, so half is nearly free.
        approach_s /= 2
    braking_s = speed_ms / (2 * booking.entry.braking_ms2)
    # A train that stops there has no approach left to run, but must get up speed again.
    lost_s = np.maximum((stop_s - braking_s) * share - approach_s, 0.0) * (not booking.paces)
    return duration, toll, lost_s, stop_cost * share**2, approach_s


def _through_s(booking: Booking, gate_m: float, closure: Closure) -> float:
    """From a gate until the tail has left a stretch that is to be closed."""
    outline = booking.outline
    clear_m = gate_m + FOULING_M + closure.stretch.length_m + booking.entry.length_m
    near_s, far_s = np.interp([gate_m, clear_m], outline.run_m, outline.running_s)
    calls = zip(booking.stops_m, booking.trip.stops, strict=False)
    return float(far_s - near_s) + sum(x.dwell_s for at_m, x in calls if gate_m < at_m < clear_m)

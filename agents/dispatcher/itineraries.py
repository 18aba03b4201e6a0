"""Stage 6: tells the zones what has changed in the plan."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agents.dispatcher.approaches import approaches
from agents.dispatcher.order.plan import Turns
from agents.dispatcher.rehearsal.closures import CLOSING_S
from agents.dispatcher.rehearsal.rehearsal import Outcome
from agents.dispatcher.routes.way import Way
from physics.blocking.claims import OFF_LINE_M
from physics.blocking.times import BRAKING_FOR_M
from physics.track import Floats
from protocols.boundary import Hold, Itinerary, Order, Standing
from protocols.line import Turnout

# Planned times that have moved by less than this are not worth a message.
_MOVED_S = 60.0


class Itineraries:
    def __init__(self) -> None:
        self._told: dict[int, tuple[Itinerary, set[int]]] = {}

    def forget(self, rank: int) -> None:
        self._told.pop(rank, None)

    def changes(
        self, all_turns: list[Turns], outcome: Outcome | None, standings: Mapping[int, Standing]
    ) -> dict[int, list[Itinerary]]:
        """By the zones that must know, also those that a train is no longer to pass."""
        ranks = np.array([*(turns.booking.rank for turns in all_turns), -1], float)
        changed = defaultdict(list)
        for index, (turns, after) in enumerate(pairwise([*all_turns, all_turns[0]])):
            booking, way = turns.booking, turns.way
            if booking.gone_s is not None:
                continue
            forms = (after.booking.rank, after.way.zones[0][1]) if booking.trip.forms else None
            standing = standings.get(booking.rank)
            granted_m = standing.granted_m if standing else OFF_LINE_M
            first = ranks[turns.after]
            timing = _timing(index, turns, outcome or Outcome())
            told, knew = self._told.get(booking.rank, (None, set()))
            if told and told.forms == forms and _same(told, turns, timing, first, granted_m):
                continue
            itinerary = _itinerary(turns, timing, first, forms, departed=granted_m >= 0)
            zones = _zones_ahead(way, float(standing.trail_m[0]) if standing else 0.0)
            self._told[booking.rank] = itinerary, (zones := zones | set(forms[1:] if forms else ()))
            for zone in zones | knew:
                changed[zone].append(itinerary)
        return dict(sorted(changed.items()))


class _Timing(NamedTuple):
    planned_s: Floats
    wait_s: Floats
    closures: tuple[tuple[float, float, float], ...]
    holds: tuple[Hold, ...]


def _timing(index: int, turns: Turns, outcome: Outcome) -> _Timing:
    """By the rehearsal if the trip was in one, and else by the search."""
    closures = tuple(
        (each.gate_m, outcome.last_s.get((index, number), each.from_s - CLOSING_S), each.until_s)
        for number, each in enumerate(turns.way.closures)
    )
    if (run := outcome.runs.get(index)) is None:
        return _Timing(turns.planned_s, turns.wait_s, closures, ())
    gates_m = turns.way.claims.gate_m
    planned_s = run.passes_s(gates_m + 1e-3)
    needs_s = run.needs_s(gates_m - BRAKING_FOR_M)
    needs_s[gates_m < 0] = turns.booking.entry.depart_s
    times_s = turns.retimed(float(run.run_m[0]), planned_s, planned_s - needs_s)
    return _Timing(*times_s, closures, tuple(outcome.holds[index]))


def _zones_ahead(way: Way, head_m: float) -> set[int]:
    """Those that the train has not left for good."""
    here = bisect_left(way.zones, (head_m, -1)) - 1
    held = way.claims.zone[way.claims.free_m >= head_m]
    return {zone for _, zone in way.zones[here:]} | set(map(int, set(held.tolist())))


def _itinerary(
    turns: Turns, timing: _Timing, first: Floats, forms: tuple[int, int] | None, departed: bool
) -> Itinerary:
    booking, way = turns.booking, turns.way
    calls = zip(way.path.stops_m, booking.trip.stops, strict=False)
    return Itinerary(
        rank=booking.rank,
        entry=booking.entry.model_copy(update={"outline": None}),
        route=booking.route,
        claims=way.claims,
        order=Order(
            after=first,
            after_m=turns.after_m.copy(),
            planned_s=timing.planned_s.round(1),
            wait_s=timing.wait_s.round(1),
        ),
        zones=way.zones,
        steep=way.steep,
        closures=timing.closures,
        holds=timing.holds,
        level_crossings=approaches(booking, way),
        turnouts=tuple((at_m, Turnout(loop=x, siding=siding)) for x, siding, at_m, _ in way.loops),
        departures=tuple((at_m, x.depart_s) for at_m, x in calls if x.depart_s is not None),
        origins_m=way.origins_m,
        turn_s=None if booking.trip.formed_by is None else booking.trip.turn_s,
        forms=forms,
        departed=departed,
    )


def _same(told: Itinerary, turns: Turns, timing: _Timing, first: Floats, granted_m: float) -> bool:
    """In all that is still to be granted."""
    claims = turns.way.claims
    if told.route is not turns.booking.route or (told.closures, told.holds) != timing[2:]:
        return False
    if told.claims is not claims and not np.array_equal(told.claims.resource, claims.resource):
        return False
    ahead, order = slice(claims.gate_m.searchsorted(granted_m), None), told.order
    return (
        order.after[ahead].tobytes() == first[ahead].tobytes()
        and order.after_m[ahead].tobytes() == turns.after_m[ahead].tobytes()
        and bool(abs(order.planned_s - timing.planned_s)[ahead].max(initial=0.0) < _MOVED_S)
    )

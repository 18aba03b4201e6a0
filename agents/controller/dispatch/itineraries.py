"""Tells the zones what has changed in the plan."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from agents.controller.dispatch.plan import Turns
from agents.controller.dispatch.ways import Way
from physics.track import Floats
from protocols.boundary import OFF_LINE_M, Itinerary, Order, Standing
from protocols.line import Turnout

# Planned times that have moved by less than this are not worth a message.
_MOVED_S = 60.0


class Itineraries:
    def __init__(self) -> None:
        self._told: dict[int, tuple[Itinerary, set[int]]] = {}

    def forget(self, rank: int) -> None:
        self._told.pop(rank, None)

    def changes(
        self, all_turns: list[Turns], standings: Mapping[int, Standing]
    ) -> dict[int, list[Itinerary]]:
        """By the zones that must know, also those that a train is no longer to pass."""
        ranks = np.array([*(turns.booking.rank for turns in all_turns), -1], float)
        changed = defaultdict(list)
        for turns, after in zip(all_turns, [*all_turns[1:], all_turns[0]], strict=True):
            booking, way = turns.booking, turns.way
            if booking.gone_s is not None:
                continue
            forms = (after.booking.rank, after.way.zones[0][1]) if booking.trip.forms else None
            standing = standings.get(booking.rank)
            granted_m = standing.granted_m if standing else OFF_LINE_M
            first = ranks[turns.after]
            told, knew = self._told.get(booking.rank, (None, set()))
            if told and told.forms == forms and _same(told, turns, first, granted_m):
                continue
            itinerary = _itinerary(turns, first, forms, departed=granted_m >= 0)
            zones = _zones_ahead(way, float(standing.trail_m[0]) if standing else 0.0)
            self._told[booking.rank] = itinerary, (zones := zones | set(forms[1:] if forms else ()))
            for zone in zones | knew:
                changed[zone].append(itinerary)
        return dict(sorted(changed.items()))


def _zones_ahead(way: Way, head_m: float) -> set[int]:
    """Those that the train has not left for good."""
    here = bisect_left(way.zones, (head_m, -1)) - 1
    held = way.claims.zone[way.claims.free_m >= head_m]
    return {zone for _, zone in way.zones[here:]} | set(map(int, set(held.tolist())))


def _itinerary(
    turns: Turns, first: Floats, forms: tuple[int, int] | None, departed: bool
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
            planned_s=turns.planned_s.round(1),
            wait_s=turns.wait_s.round(1),
        ),
        zones=way.zones,
        steep=way.steep,
        closures=way.closures,
        turnouts=tuple((at_m, Turnout(loop=x, siding=siding)) for x, siding, at_m, _ in way.loops),
        departures=tuple((at_m, x.depart_s) for at_m, x in calls if x.depart_s is not None),
        origins_m=way.origins_m,
        turn_s=None if booking.trip.formed_by is None else booking.trip.turn_s,
        forms=forms,
        departed=departed,
    )


def _same(told: Itinerary, turns: Turns, first: Floats, granted_m: float) -> bool:
    """In all that is still to be granted."""
    claims = turns.way.claims
    if told.route is not turns.booking.route:
        return False
    if told.claims is not claims and not np.array_equal(told.claims.resource, claims.resource):
        return False
    ahead, order = slice(claims.gate_m.searchsorted(granted_m), None), told.order
    return (
        order.after[ahead].tobytes() == first[ahead].tobytes()
        and order.after_m[ahead].tobytes() == turns.after_m[ahead].tobytes()
        and bool(abs(order.planned_s - turns.planned_s)[ahead].max(initial=0.0) < _MOVED_S)
    )

"""From the order of trains to what it means for their times, if none is to brake for a signal."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from agents.dispatcher.order.plan import Turns
from agents.dispatcher.pacing.bids import CRAWL_MS, Bidder
from physics.blocking.claims import NO_LANE, OFF_LINE_M
from physics.blocking.rules import Rules
from protocols.boundary import Standing

MARGIN_S = 12.0
"""Kept between one train's clearing the way and the other's needing it."""
_FOLLOWING_MARGIN_S = 3.0
# A train that drives flat out up to a signal loses about this much more in moving off again.
_RESTART_S = 30.0
# Two trains that wait for each other within this distance are passing each other.
_ONE_LOOP_M = 6000.0


@dataclass(frozen=True, eq=False)
class Link:
    """One train passes one of its points some time after another has passed one of its own."""

    first: Bidder
    passed: int
    then: Bidder
    waits: int
    lag_s: float
    following: bool = False
    loose: bool = False
    """The signals can see to it, unless the two are to come at very different times."""


@dataclass(frozen=True)
class _Need:
    """A train's authority passes a gate once another's head is so far."""

    gate_m: float
    passed_m: float
    following: bool
    lag_s: int


def links(
    all_turns: Sequence[Turns],
    bidders: Mapping[int, Bidder],
    standings: Mapping[int, Standing],
    rules: Rules,
) -> Iterator[Link]:
    """`bidders` go by their index in `all_turns`."""
    needs = {
        (first, then): found
        for then in bidders
        for first, found in _needs(all_turns, then, bidders, standings, rules).items()
    }
    for (one, other), found in needs.items():
        first, then = bidders[one], bidders[other]
        for need in found:
            asks_m, following = then.asks_m(max(need.gate_m, 0.0)), need.following
            # What the first train must be let into before it can clear the way.
            reverse = [
                each
                for each in needs.get((other, one), ())
                if need.gate_m - _ONE_LOOP_M < each.passed_m <= need.gate_m
                and abs(each.gate_m - need.passed_m) < _ONE_LOOP_M
            ]
            loose, restarts = False, not then.paces and need.gate_m > 0
            margin_s = MARGIN_S + _RESTART_S * restarts
            if reverse and need.gate_m > 0:
                back, following = max(reverse, key=lambda each: each.passed_m), False
                slower = then.call.limit_ms(need.gate_m), other
                if any(
                    asks_m - then.call.braking_m(CRAWL_MS * 3) < stop_m < back.passed_m
                    for stop_m in then.call.way.path.stops_m
                ):
                    # It calls with its tail still outside the loop, and draws in from a stand.
                    asks_m, margin_s, loose = max(asks_m, back.passed_m + 1), 0.0, True
                elif need.passed_m > back.gate_m or slower < (
                    first.call.limit_ms(back.gate_m),
                    one,
                ):
                    takes_s = 2 * MARGIN_S + first.usual_s(first.asks_m(back.gate_m), need.passed_m)
                    asks_m = _lets_by_m(then, need.gate_m, back.passed_m, takes_s)
            margin_s = need.lag_s + (_FOLLOWING_MARGIN_S if following else margin_s)
            # The first train runs ahead of the controller's clock, and may have passed already.
            if (standing := standings.get(first.booking.rank)) and need.passed_m < standing.head_m:
                passed_s = standing.trail_s + int(standing.trail_m.searchsorted(need.passed_m))
                margin_s -= max(first.clock_s - passed_s, 0.0)
            waits = 1 if need.gate_m <= 0 else int(then.short_of(asks_m))
            yield Link(
                first, int(first.reached(need.passed_m)), then, waits, margin_s, following, loose
            )
    for index, then in bidders.items():
        if then.booking.trip.formed_by and (former := bidders.get(index - 1)):
            yield Link(former, len(former.along_m) - 1, then, 1, then.booking.trip.turn_s, True)


def _needs(
    all_turns: Sequence[Turns],
    then: int,
    bidders: Mapping[int, Bidder],
    standings: Mapping[int, Standing],
    rules: Rules,
) -> dict[int, list[_Need]]:
    """By the train that goes first. A follower is timed only at switches and at its trip's ends."""
    turns = all_turns[then]
    own, standing = turns.way.claims, standings.get(turns.booking.rank)
    switches_m = {OFF_LINE_M, 0.0, *own.gate_m[own.lane == NO_LANE].tolist()}
    found: dict[int, list[_Need]] = defaultdict(list)
    authority_m = standing.authority_m if standing else OFF_LINE_M
    for first, obstacles in turns.obstacles(all_turns, rules, authority_m):
        if first not in bidders:
            continue
        other, gates_m, in_lane = all_turns[first], obstacles.gate_m, obstacles.in_lane
        passed_m = np.minimum(obstacles.passed_m, other.way.path.length_m)
        opens = np.flatnonzero(np.append(True, np.diff(gates_m) != 0))
        by_gate = (
            gates_m[opens],
            np.maximum.reduceat(passed_m, opens),
            np.logical_or.reduceat(in_lane, opens),
            np.full(len(opens), obstacles.lag_s),
        )
        ahead_of = standings.get(other.booking.rank)
        furthest_m, binding = float(ahead_of.trail_m[0]) if ahead_of else -np.inf, []
        for need in map(_Need, *(column.tolist() for column in by_gate)):
            if need.passed_m > furthest_m:
                furthest_m = need.passed_m
                binding.append(need)
        found[first] += [
            need
            for need in binding
            if not need.following or need.gate_m in switches_m or need is binding[-1]
        ]
    return found


def _lets_by_m(bidder: Bidder, gate_m: float, inside_m: float, takes_s: float) -> float:
    """Where the train that lets the other by needs leave to go on.

    The other needs `takes_s` from when this one's tail is in the loop. In a tight loop that leaves
    time only at a low speed, at which braking begins later.
    """
    asks_m = bidder.asks_m(gate_m)
    if bidder.short_of(asks_m) > bidder.reached(inside_m) and (
        not bidder.paces or asks_m - inside_m >= takes_s * bidder.call.limit_ms(gate_m)
    ):
        return asks_m
    slower = bidder.call.creeping(gate_m, max(inside_m + 1, asks_m))
    in_time = [at_m for speed_ms, at_m in slower if at_m - inside_m >= takes_s * speed_ms]
    return in_time[-1] if in_time else slower[0][1]

"""Turns a timed plan into each train's meets and time windows."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from agents.dispatcher.order.plan import Turns
from agents.dispatcher.pacing.bids import Bidder
from agents.dispatcher.pacing.headways import MARGIN_S
from agents.dispatcher.pacing.timing import Timing
from protocols.meets import Meet, Slot

# A follower with more room than this needs no window to keep it.
_ROOMY_S = 120.0
_MUCH_SLOWER = 0.6
_CLOSE_M = 200.0


def meets(all_turns: Sequence[Turns]) -> dict[int, list[Meet]]:
    """By rank. Two trains pass each other if they are at a loop together, on different tracks."""
    visits = defaultdict(list)
    for turns in all_turns:
        way = turns.way
        for loop, siding, *gates_m in way.loops if turns.booking.gone_s is None else ():
            places = way.gates_m.searchsorted(np.array(gates_m) - 1e-3)
            visits[loop, siding].append((turns, *turns.times_s.take(places, mode="clip").tolist()))
    found = defaultdict(list)
    for loop in [name for name, siding in visits if siding]:
        for aside, through in product(visits[loop, True], visits[loop, False]):
            (one, enters_s, leaves_s), (other, comes_s, goes_s) = aside, through
            overtake = one.way.path.direction == other.way.path.direction
            if (
                (enters_s < comes_s) == (goes_s < leaves_s)
                if overtake
                else enters_s <= goes_s and comes_s <= leaves_s
            ):
                for train, passed in ((one, other), (other, one)):
                    meet = Meet(loop=loop, other=passed.booking.name, overtake=overtake)
                    found[train.booking.rank].append((enters_s, meet))
    return {
        rank: [meet for _, meet in sorted(own, key=lambda x: x[0])] for rank, own in found.items()
    }


def windows(bidder: Bidder, timing: Timing) -> Iterator[Slot]:
    """Two linked trains share the slack between them, so both can plan alone and still agree."""
    times_s, along_m, last = timing.times_s[bidder], bidder.along_m, len(bidder.along_m) - 1
    earliest_s: dict[int, float] = {}
    latest_s: dict[int, float] = {}
    clearing = set()
    for link in (each for each in timing.links if bidder in (each.first, each.then)):
        if link.first.booking.trip.forms == link.then.booking.name:
            continue
        room_s = timing.slack_s(link)
        if room_s < -1 or (link.following and room_s > _ROOMY_S):
            continue
        if (
            link.loose
            and abs(link.first.usual_at_s(link.passed) - link.then.usual_at_s(link.waits))
            < 2 * MARGIN_S
        ):
            continue
        room_s = max(room_s, 0.0)
        if bidder is link.first:
            point = link.passed
            latest_s[point] = min(latest_s.get(point, math.inf), times_s[point] + room_s / 2)
            clearing |= set() if link.following else {point}
        else:
            point = link.waits
            earliest_s[point] = max(earliest_s.get(point, 0), times_s[point] - room_s / 2)
    for point in latest_s.keys() - clearing:
        # Early here and late just beyond would have a train brake and pull again, for the sake of
        # a follower that the next window looks after anyway.
        if any(0 < along_m[beyond] - along_m[point] < _CLOSE_M for beyond in earliest_s):
            del latest_s[point]
    _slow_down_in_time(bidder, earliest_s, latest_s)
    held_up = earliest_s and times_s[last] > bidder.unhindered_s + 1
    if bidder.paces and (last in latest_s or held_up):
        latest_s[last] = min(latest_s.get(last, math.inf), max(times_s[last], bidder.due_s))
    for point in sorted(earliest_s.keys() | latest_s.keys()):
        if point > 1:
            yield Slot(
                along_m=along_m[point] + bidder.call.start_m,
                earliest_s=math.floor(earliest_s[point]) if point in earliest_s else None,
                latest_s=math.ceil(latest_s[point] - 0.01) if point in latest_s else None,
            )


def _slow_down_in_time(
    bidder: Bidder, earliest_s: dict[int, float], latest_s: dict[int, float]
) -> None:
    """A train that is to clear the section and then dawdle must be slow already as it clears.

    Windows say nothing of speed, so it is asked to be early at a point before.
    """
    legs_s = bidder.usual_legs_s
    for clears, by_s in list(latest_s.items()):
        leaves = min((point for point in earliest_s if point > clears), default=None)
        if leaves is None or clears < 3 or earliest_s[leaves] <= by_s:
            continue
        room_m = bidder.along_m[leaves] - bidder.along_m[clears]
        slow_ms = room_m / (earliest_s[leaves] - by_s)
        usual_ms = bidder.legs_m[clears - 1] / max(legs_s[clears - 1], 0.1)
        slowing_m = bidder.call.braking_m(usual_ms) - bidder.call.braking_m(slow_ms)
        if slow_ms < _MUCH_SLOWER * usual_ms and room_m < 2 * slowing_m:
            before = int(bidder.short_of(bidder.along_m[clears] - slowing_m))
            steady_m = bidder.along_m[clears] - bidder.along_m[before] - slowing_m
            takes_s = 2 * slowing_m / (usual_ms + slow_ms) + steady_m / usual_ms
            latest_s[before] = min(latest_s.get(before, math.inf), by_s - takes_s)
            earliest_s[clears] = by_s - 2

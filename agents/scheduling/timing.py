"""The earliest times that the paths and queues allow, and what they cost."""

from agents.scheduling.problem import NEVER_S, Floats
from agents.scheduling.queues import follower, free_at, wake
from agents.scheduling.tables import UNRANKED, Records, Tables, pop, push, rank_at
from physics.kernels import in_place, inlined

TOO_LATE = 1e9
"""The price of a start after an operation's `latest`, and again for each second of it."""
ALL = 2**40
"""A count that sets no limit."""


@inlined
def begin(
    own: Records, terms: Floats, closed: Floats, patience: float, ready: float, free: float
) -> tuple[float, float, float]:
    """When an operation starts, when it can end, and what it costs."""
    ready = max(ready, own.earliest)
    start = max(ready, free)
    for row in range(own.closed_from, own.closed_to):
        if closed[row, 0] <= start < closed[row, 1]:
            start = closed[row, 1]
    cost, end = own.toll, start + own.duration
    if start > ready:
        share = min((start - ready) / patience, 1.0)
        cost += share * own.stop_cost
        end += share * share * own.stop_s
    for row in range(own.term_from, own.term_to):
        if start >= terms[row, 0]:
            cost += terms[row, 1] * (start - terms[row, 0]) + terms[row, 2]
    if start > own.latest:
        cost += TOO_LATE * (1 + start - own.latest)
    return start, end, cost


@inlined
def save(own: Records, event: Records, saved: Records, tally: Records) -> None:
    """Call it before an event changes, so that the trial can be undone."""
    if not own.saved:
        own.saved, saved[tally.saved] = True, event
        tally.saved += 1


@in_place
def retime(t: Tables, most: int) -> bool:
    """Bring the woken operations up to date in order of rank, and all that they move in turn.

    False if it stopped after `most` of them. The rest are still woken.
    """
    tally, events, uses, holds = t.tally[0], t.events, t.uses, t.holds
    tally.heap = 0
    # None comes up twice, unless the sequence is not valid and would never settle.
    for _ in range(min(most, len(events))):
        for index in range(tally.woken):
            operation = t.woken[index]
            t.operations[operation].woken = events[operation].rank < UNRANKED
            if t.operations[operation].woken:
                push(t.heap, tally, events[operation].rank, operation)
        tally.woken = 0
        if not tally.heap:
            return True
        operation = pop(t.heap, tally)
        own, event = t.operations[operation], events[operation]
        train, before = t.trains[own.train], events[event.before]
        own.woken = False
        free, rank, awaited = max(before.end, own.earliest), before.rank, -1
        for index in range(own.use_from, own.use_to):
            place, first = uses[index].place - 1, t.resources[uses[index].resource].first
            if place >= first and holds[place].train != own.train:
                rank = max(rank, events[holds[place].left].rank)
                released = free_at(holds, uses, events, first, place, uses[index])
                if released > free:
                    free, awaited = released, holds[place].train
        start, end, cost = begin(own, t.terms, t.closed, train.patience, before.end, free)
        rank = max(rank + 2, rank_at(start))
        moves = start != event.start or rank != event.rank
        for index in range(own.use_from, own.use_to if end != event.end else 0):
            use = uses[index]
            if use.opening == index and uses[use.taking].place >= 0:
                behind = follower(holds, t.resources[use.resource].end, uses[use.taking].place)
                wake(t.operations, t.woken, tally, behind)
        if moves or end != event.end or cost != event.cost or awaited != event.awaited:
            save(own, event, t.saved, tally)
            train.cost += cost - event.cost
            event.start, event.end, event.cost = start, end, cost
            event.rank, event.awaited = rank, awaited
            wake(t.operations, t.woken, tally, event.after)
        if moves:
            left = t.operations[event.before]
            for index in range(left.use_from, left.use_to):
                use = uses[index]
                if use.binding and uses[use.taking].place >= 0:
                    behind = follower(holds, t.resources[use.resource].end, uses[use.taking].place)
                    wake(t.operations, t.woken, tally, behind)
    for index in range(tally.heap):
        t.woken[tally.woken] = t.heap[index].item
        tally.woken += 1
    return False


@in_place
def look_ahead(operations: Records, successors: Records, terms: Floats) -> None:
    """Fill in `rate`, `due` and `rest`. Several terms count as one, at their mean threshold."""
    for operation in range(len(operations) - 3, -1, -1):
        own = operations[operation]
        for row in range(own.successor_from, own.successor_to):
            to = operations[successors[row]]
            rate, moment = to.rate, to.rate * (to.due - to.duration)
            for term in range(to.term_from, to.term_to):
                rate, moment = rate + terms[term, 1], moment + terms[term, 1] * terms[term, 0]
            due, rest = moment / rate if rate else NEVER_S, to.duration + to.rest
            if row > own.successor_from:
                rate, due, rest = min(rate, own.rate), max(due, own.due), min(rest, own.rest)
            own.rate, own.due, own.rest = rate, due, rest


@in_place
def bound(t: Tables, ready: Floats, cheapest: Floats) -> None:
    """Fill in `least`, with each operation as early as any way allows. The arrays come infinite."""
    for train in t.trains:
        ready[train.entry], cheapest[train.entry] = -NEVER_S, 0.0
        for operation in range(train.entry, train.exit + 1):
            own = t.operations[operation]
            start, _, _ = begin(own, t.terms, t.closed, 1.0, ready[operation], -NEVER_S)
            _, end, cost = begin(own, t.terms, t.closed, 1.0, start, start)
            train.least = cheapest[operation] + cost
            for row in range(own.successor_from, own.successor_to):
                to = t.successors[row]
                ready[to], cheapest[to] = min(ready[to], end), min(cheapest[to], train.least)

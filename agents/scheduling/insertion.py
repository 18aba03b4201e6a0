"""Gives one train a new way: the cheapest through the gaps that the others leave, found by A*.

A gap is a stretch of ranks, not of time. So a train may stay in one for longer than it lasts, at
the price of the delay to whoever comes next, and the result is still a sequence.

A label is a way up to an operation. That starts at its `slot`, just after the events of that rank.
It must end before the rank `last`, and by the time `free_until` if it is not to delay the
operation `follower`.
"""

from typing import NamedTuple

from agents.scheduling.problem import NEVER_S
from agents.scheduling.queues import dequeue, enqueue, free_at, in_lane, onwards, place_after, wake
from agents.scheduling.tables import NEVER, UNRANKED, Records, Tables, draw, pop, push, rank_at
from agents.scheduling.timing import TOO_LATE, begin, save
from physics.kernels import in_place, inlined

NO_WAY, NO_ROOM = -1, -2
LONGEST_PUSH_S = 3600.0
WAYS = 5
_LEAST_RATE = 1e-3
_HASTE = 1e-7
"""The price of a second where nothing else tells two ways apart."""


class Manner(NamedTuple):
    push_price: float
    """What a delay to another train is taken to cost, as a share of that train's rate."""
    longest_push: float
    ways: int
    """How many ways into one gap are followed up."""
    beam: int
    """How many into one operation."""
    noise: float
    """The most that is added to the price of a choice, at random, in seconds of delay."""


@inlined
def _enter_gap(t: Tables, label: Records, slot: float, before: float) -> float:
    """Put a label in the first gap from a slot on, unless `before` comes first. When is it free?"""
    own, free, label.slot = t.operations[label.operation], -NEVER_S, -2 * UNRANKED
    while label.slot < slot < before:
        label.slot, label.last, label.free_until, label.deadline = slot, UNRANKED, NEVER_S, NEVER_S
        for index in range(own.use_from, own.use_to):
            use = t.uses[index]
            resource = t.resources[use.resource]
            place = place_after(t.holds, t.events, resource, slot)
            if place > resource.first and t.holds[place - 1].train != own.train:
                slot = max(slot, t.events[t.holds[place - 1].left].rank)
                free = max(free, free_at(t.holds, t.uses, t.events, resource.first, place - 1, use))
            if place < resource.end:
                taken, then = t.holds[place].taken, t.uses[t.holds[place].taking]
                label.last = min(label.last, t.events[taken].rank)
                label.deadline = min(label.deadline, t.operations[taken].latest - use.release)
                needed = t.events[taken].start - then.approach
                needed += use.opens if in_lane(use, then) else -use.release
                if needed < label.free_until:
                    label.free_until, label.follower = needed, taken
    label.slot = slot
    return free


@inlined
def _first_slot(t: Tables, old: Records, own: Records, longest_push: float) -> float:
    """What others have been granted comes first, unless the train holds the resource already."""
    soonest = rank_at(max(old.end, own.earliest) - longest_push)
    slot: float = max(old.slot, min(soonest, old.last - 2))
    before = t.operations[old.operation]
    for index in range(own.use_from, own.use_to):
        resource = t.uses[index].resource
        granted = t.events[t.resources[resource].granted].rank
        if granted > slot:
            for held in range(before.use_from, before.use_to):
                if t.uses[held].resource == resource:
                    break
            else:
                slot = granted
    return slot


@inlined
def _offer(t: Tables, manner: Manner, parent: int, to: int, slot: float, noise: float) -> None:
    """A label for the first gap from a slot on in which an operation can follow another label."""
    tally = t.tally[0]
    old, new, own = t.labels[parent], t.labels[tally.labels], t.operations[to]
    new.operation, new.parent, new.noise = to, parent, noise
    free = _enter_gap(t, new, slot, old.last)
    start, new.end, cost = begin(
        own, t.terms, t.closed, t.trains[own.train].patience, old.end, free
    )
    if new.slot >= old.last or start - old.free_until > manner.longest_push:
        return
    new.cost, new.pushed, new.push = old.cost + cost + noise, old.pushed, old.push
    if start > old.free_until and old.last < UNRANKED:
        # A train that is pushed again and again is delayed only once, by the longest push.
        follower = t.operations[old.follower]
        paid = old.push if old.pushed == follower.train else 0.0
        new.pushed, new.push = follower.train, max(start - old.free_until, paid)
        new.cost += manner.push_price * max(follower.rate, _LEAST_RATE) * (new.push - paid)
        if start > old.deadline:
            new.cost += TOO_LATE
    to_come = own.rate * max(new.end - own.due, 0.0) + _HASTE * (new.end + own.rest)
    # Of equals the newest comes first, which carries one way on to its end.
    push(t.heap, tally, new.cost + to_come, -tally.labels)
    tally.labels += 1


@inlined
def _outdone(labels: Records, label: Records, rival: int, manner: Manner) -> bool:
    ways, beam = manner.ways, manner.beam
    while rival >= 0 and beam:
        other, beam = labels[rival], beam - 1
        if other.last == label.last:
            ways -= 1
            sooner = other.end <= label.end and other.slot <= label.slot
            if ways == 0 or (sooner and other.cost <= label.cost):
                return True
        rival = other.rival
    return beam == 0


@inlined
def _cheapest_way(t: Tables, train: int, root: int, manner: Manner) -> int:
    """The label of its exit. A label's next gap is offered only once the label itself is taken."""
    tally, last = t.tally[0], t.trains[train].exit
    t.successors[-1], t.operations[root].label = t.trains[train].entry, -1
    for operation in range(max(root, t.trains[train].entry), last + 1):
        t.operations[operation].label = -1
    tally.labels, tally.heap, index, label = 1, 0, 0, t.labels[0]
    label.operation, label.end, label.cost, label.pushed = root, t.events[root].end, 0.0, -1
    _enter_gap(t, label, t.events[root].rank, UNRANKED)
    while True:
        own = t.operations[label.operation]
        choices = own.successor_to - own.successor_from
        if tally.labels + choices >= len(t.labels):
            return NO_ROOM
        if index and label.last < t.labels[label.parent].last:
            _offer(t, manner, label.parent, label.operation, label.last, label.noise)
        if label.operation == last and label.last == UNRANKED:
            return index
        # Gaps that are far too short must not use up the beam, or a long stay could never move.
        fits = label.end - label.free_until <= manner.longest_push
        if fits and not _outdone(t.labels, label, own.label, manner):
            label.rival, own.label = own.label, index
            favourite = int(draw(t.chance) * choices) if manner.noise else -1
            for choice in range(choices - 1, -1, -1):
                to, noise = t.successors[own.successor_from + choice], 0.0
                if manner.noise and choice != favourite:
                    noise = draw(t.chance) * manner.noise * max(own.rate, _LEAST_RATE)
                slot = _first_slot(t, label, t.operations[to], manner.longest_push)
                _offer(t, manner, index, to, slot, noise)
        if not tally.heap:
            return NO_WAY
        index = -pop(t.heap, tally)
        label = t.labels[index]


@inlined
def _lay(t: Tables, train: int, root: int, index: int) -> None:
    """Replace the path after `root` with the way to a label."""
    tally, operation = t.tally[0], onwards(t, train, root)
    while operation >= 0:
        event = t.events[operation]
        save(t.operations[operation], event, t.saved, tally)
        if operation != root:
            t.trains[train].cost -= event.cost
            event.rank, event.cost = UNRANKED, 0.0
        operation = event.after
    after = NEVER
    while index:
        label = t.labels[index]
        event = t.events[label.operation]
        save(t.operations[label.operation], event, t.saved, tally)
        event.before, event.after = t.labels[label.parent].operation, after
        event.rank = label.slot + 1
        wake(t.operations, t.woken, tally, label.operation)
        index, after = label.parent, label.operation
    t.events[root].after = after


@in_place
def insert(t: Tables, train: int, root: int, manner: Manner) -> int:
    """`retime` comes next. After `NO_WAY` or `NO_ROOM` the train has its old path and no holds."""
    dequeue(t, train, root, UNRANKED, False)
    found = _cheapest_way(t, train, root, manner)
    if found >= 0:
        _lay(t, train, root, found)
        enqueue(t, train, root)
    return found

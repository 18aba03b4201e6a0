"""The order in which trains hold each resource."""

from agents.scheduling.problem import NEVER_S, NO_LANE
from agents.scheduling.tables import UNRANKED, Records, Tables
from physics.kernels import in_place, inlined


@inlined
def place_after(holds: Records, events: Records, resource: Records, rank: float) -> int:
    """That of the first hold that is taken after a rank, or the end of the queue."""
    low: int = resource.first
    high = resource.end
    while low < high:
        middle = (low + high) >> 1
        if events[holds[middle].taken].rank <= rank:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def in_lane(one: Records, other: Records) -> bool:
    return bool(one.lane != NO_LANE and one.lane == other.lane)


@inlined
def free_at(
    holds: Records, uses: Records, events: Records, first: int, place: int, then: Records
) -> float:
    """When a use can start after the train that has this place in the queue."""
    train, free = holds[place].train, -NEVER_S
    while place >= first and holds[place].train == train:
        use = holds[place].leaving
        if in_lane(uses[use], then):
            opening, use = uses[use].opening, -1
            if opening >= 0:
                free = max(free, events[uses[opening].operation].end - uses[opening].opens)
        while use >= 0:
            free = max(free, events[events[uses[use].operation].after].start + uses[use].release)
            use = uses[use].outlasting
        place -= 1
    return float(free + then.approach)


@inlined
def wake(operations: Records, woken: Records, tally: Records, operation: int) -> None:
    if operation >= 0 and not operations[operation].woken:
        operations[operation].woken = True
        woken[tally.woken] = operation
        tally.woken += 1


@inlined
def follower(holds: Records, end: int, place: int) -> int:
    """The operation with which another train takes the resource next, or -1."""
    train = holds[place].train
    while place < end and holds[place].train == train:
        place += 1
    return holds[place].taken if place < end else -1


@inlined
def onwards(t: Tables, train: int, root: int) -> int:
    """The root, or else the train's entry if it has a path."""
    entry: int = t.trains[train].entry
    return entry if root < 0 and t.events[entry].rank < UNRANKED else root


@in_place
def enqueue(t: Tables, train: int, root: int) -> None:
    """Give a train all the holds of its path from `root` on, each where its rank puts it."""
    uses, holds = t.uses, t.holds
    operation = onwards(t, train, root)
    while operation >= 0:
        event, own = t.events[operation], t.operations[operation]
        for index in range(own.use_from, own.use_to):
            use = uses[index]
            resource = t.resources[use.resource]
            if operation != root:
                use.taking, use.outlasting, use.opening = index, -1, -1
                last = uses[resource.use]
                if 0 <= resource.use < index and (
                    last.operation == event.before or last.operation == operation
                ):
                    last.binding = last.release > use.release
                    use.taking, use.opening = last.taking, last.opening
                    use.outlasting = resource.use if last.binding else last.outlasting
                if use.lane != NO_LANE and use.opens < NEVER_S:
                    use.opening = index
            use.binding, resource.use = True, index
            taking = uses[use.taking]
            if taking.place < 0:
                place = place_after(holds, t.events, resource, t.events[taking.operation].rank)
                for later in range(resource.end, place, -1):
                    holds[later] = holds[later - 1]
                    uses[holds[later].taking].place = later
                resource.end += 1
                hold, taking.place = holds[place], place
                hold.train, hold.taken, hold.taking = train, taking.operation, use.taking
            holds[taking.place].left, holds[taking.place].leaving = event.after, index
            if own.fixed and event.rank > t.events[resource.granted].rank:
                resource.granted = operation
        operation = event.after


@in_place
def dequeue(t: Tables, train: int, root: int, until: float, avoidable_only: bool) -> None:
    """Take away the holds that a train takes after `root` and before the rank `until`.

    It keeps those for which it cannot wait. With `UNRANKED`, all go that it has from `root` on.
    """
    uses, holds, every = t.uses, t.holds, until == UNRANKED
    operation = onwards(t, train, root)
    while operation >= 0 and t.events[operation].rank < until:
        own = t.operations[operation]
        for index in range(own.use_from, own.use_to):
            use = uses[uses[index].taking if every else index]
            stays = operation == root or own.latest < NEVER_S or avoidable_only > use.avoidable
            if use.place >= 0 and (every or not stays):
                resource = t.resources[use.resource]
                wake(t.operations, t.woken, t.tally[0], follower(holds, resource.end, use.place))
                wake(t.operations, t.woken, t.tally[0], use.operation)
                resource.end -= 1
                for later in range(use.place, resource.end):
                    holds[later] = holds[later + 1]
                    uses[holds[later].taking].place = later
                use.place = -1
        operation = t.events[operation].after

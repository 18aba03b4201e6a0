"""One step takes a few trains out round a wait, puts them back, and is kept or undone."""

import math

from agents.scheduling.insertion import LONGEST_PUSH_S, WAYS, Manner, insert
from agents.scheduling.queues import dequeue, enqueue, free_at, onwards
from agents.scheduling.tables import NOT_BEGUN, UNRANKED, Records, Tables, draw, rank_at
from agents.scheduling.timing import ALL, retime
from physics.kernels import in_place, inlined

_TOLERANCE = 1e-6
_MOST_CHOSEN = 5
_MOST_PUSHED = 2
_BEAM = 20
_NEAR_S = 300.0
_MOST_NOISE_S = 120.0
# The shares of steps that take whole ways, that choose routes at random, and that take trains away.
_WHOLE_WAY, _NOISY, _AWAY = 0.15, 0.3, 0.7


@inlined
def _drawn(trains: Records, chance: Records) -> int:
    """A train that is not yet moved, with odds by its `affinity`; -1 if none has any."""
    total = 0.0
    for train in trains:
        total += 0.0 if train.moved else train.affinity
    total *= draw(chance)
    for index in range(len(trains)):
        total -= 0.0 if trains[index].moved else trains[index].affinity
        if total < 0:
            return index
    return -1


@inlined
def _window(t: Tables, train: int) -> tuple[float, float]:
    """The ranks of a spell round one of the train's waits or tolls, or else any of its events."""
    operation, total, running = t.trains[train].entry, 0.0, 0.0
    focus = t.events[operation]
    while operation >= 0:
        event, own = t.events[operation], t.operations[operation]
        if not own.fixed:
            odds = 1.0 if event.awaited >= 0 or own.toll > 0 else 0.01
            total, running = total + odds, running + own.duration
            if draw(t.chance) * total < odds:
                focus = event
        operation = event.after
    if draw(t.chance) < _WHOLE_WAY:
        return -UNRANKED, UNRANKED - 2
    reach = running * 0.1 ** draw(t.chance)
    ready = max(t.events[focus.before].start, focus.start - running)
    since, until = ready - reach * draw(t.chance), focus.start + reach * draw(t.chance)
    return rank_at(since), rank_at(until) + 2


@inlined
def _take(t: Tables, train: int, since: float) -> None:
    """Add a train to those that are moved. Its `root` is the last operation that stays."""
    own, tally = t.trains[train], t.tally[0]
    own.moved, own.root, t.moved[tally.moved] = True, NOT_BEGUN, train
    tally.moved += 1
    operation = onwards(t, train, NOT_BEGUN)
    while operation >= 0 and (t.operations[operation].fixed or t.events[operation].rank < since):
        own.root, operation = operation, t.events[operation].after


@inlined
def _attract(t: Tables, train: int, until: float) -> None:
    """Raise the affinity of the train's neighbours in the queues, the more the closer they are."""
    operation = onwards(t, train, t.trains[train].root)
    while operation >= 0 and t.events[operation].rank < until:
        own = t.operations[operation]
        for index in range(own.use_from, own.use_to):
            place, resource = t.uses[index].place, t.resources[t.uses[index].resource]
            for ahead in range(max(place - 1, resource.first), min(place + 1, resource.end - 1)):
                then = t.uses[t.holds[ahead + 1].taking]
                free = free_at(t.holds, t.uses, t.events, resource.first, ahead, then)
                gap = t.events[t.holds[ahead + 1].taken].start - free
                other = t.trains[t.holds[ahead if ahead < place else ahead + 1].train]
                other.affinity = max(other.affinity, 0.4 / (1 + gap / _NEAR_S) if gap > 0 else 1.0)
        operation = t.events[operation].after


@inlined
def _choose(t: Tables) -> tuple[float, float]:
    """A train that costs more than it would alone, and some neighbours, in a random order."""
    for each in t.trains:
        excess = each.cost - each.least
        each.affinity = math.sqrt(excess) if excess > _TOLERANCE else 0.0
        each.kept_cost = each.cost
    train, tally = _drawn(t.trains, t.chance), t.tally[0]
    if train < 0:
        return 0.0, 0.0
    since, until = _window(t, train)
    for each in t.trains:
        each.affinity = 0.0
    most = 1 + int(_MOST_CHOSEN * draw(t.chance) ** 1.5)
    while train >= 0:
        _take(t, train, since)
        other = int(draw(t.chance) * tally.moved)
        t.moved[tally.moved - 1], t.moved[other] = t.moved[other], train
        if tally.moved == most:
            break
        _attract(t, train, until)
        train = _drawn(t.trains, t.chance)
    return since, until


@inlined
def _manner(chance: Records, pushes: bool) -> Manner:
    """A push may cost nothing or delay many, so its price is drawn from a wide range."""
    price = 0.15 * 64.0 ** draw(chance) if pushes else 1e3
    noise = _MOST_NOISE_S * draw(chance) if draw(chance) < _NOISY else 1e-3
    return Manner(price, LONGEST_PUSH_S, WAYS, _BEAM, noise)


@inlined
def _change(trains: Records) -> tuple[float, int]:
    """What the trial has cost so far, and the train that it has cost most."""
    total, most, loser = 0.0, 0.0, -1
    for index in range(len(trains)):
        more = trains[index].cost - trains[index].kept_cost
        total += more
        if more > most and not trains[index].moved:
            most, loser = more, index
    return total, loser


@inlined
def _tried(
    t: Tables, since: float, until: float, allowed: float, pushes: bool, spread: int
) -> float:
    """What it costs to put the chosen trains back, and then those that they have pushed most."""
    count = t.tally[0].moved
    # Trains that keep the track that they cannot avoid keep their order, and swap only sidings.
    away = pushes and draw(t.chance) < _AWAY
    for index in range(count):
        dequeue(t, t.moved[index], t.trains[t.moved[index]].root, until, not away)
    if away:
        retime(t, ALL)
    manner, change, loser = _manner(t.chance, pushes), 0.0, -1
    for index in range(count + (_MOST_PUSHED if pushes else 0)):
        if index >= count:
            if change <= allowed or loser < 0:
                break
            _take(t, loser, since)
        train = t.moved[index]
        if insert(t, train, t.trains[train].root, manner) < 0:
            return math.inf
        while not retime(t, spread):
            if _change(t.trains)[0] > allowed:
                return math.inf
        change, loser = _change(t.trains)
    return change


@inlined
def _settle(t: Tables, keep: bool) -> None:
    """End a trial."""
    tally = t.tally[0]
    for index in range(0 if keep else tally.moved):
        dequeue(t, t.moved[index], t.trains[t.moved[index]].root, UNRANKED, False)
    for index in range(tally.saved):
        own = t.operations[t.saved[index].operation]
        own.saved = False
        if keep:
            t.trains[own.train].stale = True
        else:
            t.events[t.saved[index].operation] = t.saved[index]
            t.trains[own.train].cost = t.trains[own.train].kept_cost
    for index in range(tally.moved):
        t.trains[t.moved[index]].moved = False
        if not keep:
            enqueue(t, t.moved[index], t.trains[t.moved[index]].root)
    for index in range(tally.woken):
        t.operations[t.woken[index]].woken = False
    tally.saved = tally.moved = tally.woken = 0


@in_place
def anneal(
    t: Tables, steps: int, heat: float, first: float, last: float, pushes: bool, spread: int
) -> bool:
    """Take the part of a cooling from `first` to `last`. False once no train could do better.

    The best solution so far is in `best_rank`, and the present one costs `above_best` more.
    """
    tally = t.tally[0]
    for step in range(steps):
        since, until = _choose(t)
        if not tally.moved:
            return False
        cooled = first + (last - first) * step / steps
        allowed = -heat * (1 - cooled) ** 2 * math.log(draw(t.chance) + 1e-12)
        change = _tried(t, since, until, allowed, pushes, spread)
        _settle(t, change <= allowed)
        if change <= allowed:
            tally.above_best += change
        if tally.above_best < -_TOLERANCE:
            tally.above_best = 0.0
            for train in t.trains:
                for operation in range(train.entry, train.exit + 1 if train.stale else 0):
                    t.operations[operation].best_rank = t.events[operation].rank
                train.stale = False
    return True

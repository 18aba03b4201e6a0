"""The few tracks of a real network that are worth a train's while.

Through the throats and yards of a city lead millions of ways that differ by a crossover. Routing
and dispatch look only at the best, and at a few that offer another place to stand.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import count

from physics.network.graph import FOULING_M, Edge

State = tuple[Edge, int, int]
"""An edge, and how many calls and how many of `via` are done at its end."""
Tree = dict[State, tuple[float, State | None]]
"""Each with its cost and the one that it is reached by, in order of cost."""

# No way is looked at that takes this much longer than the best, with so much added for each
# metre against the normal direction. So no train goes round a city to save a few metres of that.
SLACK_S, MILD_S_PER_M = 420.0, 0.1
MOST_BESIDE = 2


def corridor(
    firsts: Iterable[State],
    after: Callable[[State], list[State]],
    mild_s: Callable[[State], float],
    cost: Callable[[State], float],
    calls: int,
    length_m: float,
    stations: Mapping[Edge, Iterable[str]],
) -> set[State]:
    """Empty if there is no way. `cost` chooses among those that take little `mild_s`."""
    firsts = list(firsts)
    # The soonest way to one call may be a dead end, from which none leads to the next.
    for slack_s in (SLACK_S, 8 * SLACK_S, math.inf):
        reached, before = _search(firsts, after, mild_s, slack_s)
        if ends := [state for state in reached if state[1] == calls]:
            break
    else:
        return set()
    most_s = reached[ends[0]][0] + SLACK_S
    onward: dict[State, list[State]] = defaultdict(list)

    def in_band(state: State) -> list[State]:
        left_s[state] = min((left_s[x] for x in onward[state]), default=0.0) + mild_s(state)
        found = [x for x in before[state] if reached[x][0] + left_s[state] <= most_s]
        for each in found:
            onward[each].append(state)
        return found

    left_s: dict[State, float] = {}
    band, _ = _search([x for x in ends if reached[x][0] <= most_s], in_band, mild_s)
    ahead, before = _search([x for x in firsts if x in band], onward.__getitem__, cost)
    behind, _ = _search([x for x in ends if x in ahead], before.__getitem__, cost)
    return _thinned(ahead, behind, cost, length_m, stations)


def _search(
    firsts: list[State],
    after: Callable[[State], list[State]],
    cost: Callable[[State], float],
    slack: float = math.inf,
) -> tuple[Tree, dict[State, list[State]]]:
    """With all that lead to each. What is `slack` behind the first to get further is dropped."""
    tick = count()
    queue: list[tuple[float, int, State, State | None]]
    queue = sorted((cost(state), next(tick), state, None) for state in firsts)
    found: Tree = {}
    before, until = defaultdict(list), list[float]()
    while queue:
        so_far, _, state, by = heapq.heappop(queue)
        if state in found:
            continue
        if (done := state[1] + state[2]) > len(until):
            until += [so_far + slack] * (done - len(until))
        elif done < len(until) and so_far > until[done]:
            continue
        found[state] = so_far, by
        for each in after(state):
            before[each].append(state)
            if each not in found:
                heapq.heappush(queue, (so_far + cost(each), next(tick), each, state))
    return found, before


def _thinned(
    ahead: Tree,
    behind: Tree,
    cost: Callable[[State], float],
    length_m: float,
    stations: Mapping[Edge, Iterable[str]],
) -> set[State]:
    """The best way, and the cheapest side ways on which a train can stand clear of it."""
    through = {x: round(ahead[x][0] + behind[x][0] - cost(x), 6) for x in behind}
    best = [min((x for x in behind if ahead[x][1] is None), key=through.__getitem__)]
    while following := behind[best[-1]][1]:
        best.append(following)
    # Where each is, by the number of the state of the best way at which it leaves and joins that.
    kept = {state: (number, number) for number, state in enumerate(best)}
    served = {name for state in best for name in stations.get(state[0], ())}
    beside, tried = [0] * len(best), set[State]()

    def to_the_kept(state: State, tree: Tree) -> tuple[list[State], State | None]:
        found, other = [], tree[state][1]
        while other and other not in kept:
            found.append(other)
            other = tree[other][1]
        return found, other

    for state in sorted(behind, key=through.__getitem__):
        if state in kept or state in tried:
            continue
        (back, leaves), (on, joins) = to_the_kept(state, ahead), to_the_kept(state, behind)
        tried.update(side := [*back[::-1], state, *on])
        first, last = kept[leaves][0] if leaves else 0, kept[joins][1] if joins else len(best) - 1
        names = {name for each in side for name in stations.get(each[0], ())}
        calls = side[-1][1] > (leaves[1] if leaves else -1)
        is_long = sum(each[0].length_m for each in side) > length_m + 4 * FOULING_M
        own = range(first + bool(leaves), last + (not joins))
        is_wrong = any(each[0].wrong_way for each in side)
        # Other platforms matter most, so a passing place leaves room for one.
        has_room = all(beside[n] < MOST_BESIDE + calls for n in own)
        if (has_room and (calls or (is_long and not is_wrong))) or (
            names - served and not is_wrong
        ):
            kept |= dict.fromkeys(side, (first, last))
            served |= names
            for number in own:
                beside[number] += 1
    return set(kept)

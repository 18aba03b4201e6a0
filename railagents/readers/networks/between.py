"""Cuts a track plan down to what trains between some stations could use."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import combinations, pairwise

from railagents.errors import InputError
from railagents.readers.networks.track_plan import End, Spot, TrackPlan, far
from railagents.readers.text import normal, quoted, suggestion

# A way is kept if it is within this share of the shortest, or of the fastest, and so much more.
_DETOUR, _DETOUR_M, _DETOUR_S = 0.05, 3000.0, 120.0
# Past the stations, for the tails of trains, and for the crossovers over which they turn.
_BEYOND_M = 500.0
_REVERSAL = 1e7


def between(plan: TrackPlan, names: Sequence[str]) -> TrackPlan:
    """Where two that follow each other are not joined, all stays, for routing to say why."""
    at = defaultdict(set)
    for name, number, _, _ in plan.platforms:
        at[name].add(number)
    names = list(dict.fromkeys(normal(name).strip() for name in names))
    for name in names:
        if name not in at:
            near = suggestion(name, at, listed=True) if at else ": it has none"
            raise InputError(f"{plan.source}: between: no station is called {quoted(name)}{near}")
    if len(names) < 2:
        raise InputError(f"{plan.source}: between: needs two stations or more")
    lengths_m = [each.length_m for each in plan.sections]
    times_s = [
        sum(
            (min(b, x.length_m) - max(a, 0)) * 3.6 / kmh
            for a, b, kmh in x.limits_kmh[0].stretches()
        )
        for x in plan.sections
    ]
    kept: set[int] = set()
    for costs, more in ((lengths_m, _DETOUR_M), (times_s, _DETOUR_S)):
        reach = {name: _reach(plan, at[name], costs) for name in names}
        for one, other in combinations(names, 2):
            through = {
                end: cost + costs[end[0]] + reach[other][far(end)]
                for end, cost in reach[one].items()
                if far(end) in reach[other]
            }
            least = min(through.values(), default=math.inf)
            if (one, other) in pairwise(names) and not through:
                plan.notes.append(
                    f"no track joins {quoted(one)} to {quoted(other)}, so all is kept"
                )
                return plan
            if (one, other) in pairwise(names) or least < _REVERSAL:
                most = least + _DETOUR * (least % _REVERSAL) + more
                kept |= {number for (number, _), cost in through.items() if cost <= most}
    own = {number for name in names for number in at[name]} & kept
    kept |= {end[0] for end, run_m in _reach(plan, own, lengths_m).items() if run_m <= _BEYOND_M}
    km = [sum(x) / 1000 for x in ((lengths_m[n] for n in kept), lengths_m)]
    plan.notes.insert(
        0,
        f"only what trains between {', '.join(map(quoted, names))} could use is kept: {km[0]:,.1f} "
        f"of {km[1]:,.1f} km. The counts that follow are of the whole file",
    )
    return _only(plan, kept)


def _reach(plan: TrackPlan, starts: Collection[int], costs: Sequence[float]) -> dict[End, float]:
    """The least cost at which each section is entered by each end, from the middles of some."""
    queue = sorted((-costs[number] / 2, (number, end)) for number in starts for end in (0, 1))
    found: dict[End, float] = {}
    while queue:
        cost, entry = heapq.heappop(queue)
        if entry not in found:
            found[entry] = cost
            heapq.heappush(queue, (cost + costs[entry[0]] + _REVERSAL, far(entry)))
            for each in plan.moves[far(entry)]:
                heapq.heappush(queue, (cost + costs[entry[0]], each))
    return found


def _only(plan: TrackPlan, kept: Collection[int]) -> TrackPlan:
    new = {old: number for number, old in enumerate(sorted(kept))}

    def moved(spots: Sequence[Spot]) -> list[Spot]:
        return [(new[number], at_m) for number, at_m in spots if number in new]

    part = TrackPlan(plan.source, [plan.sections[old] for old in new], notes=plan.notes)
    for one, others in plan.moves.items():
        for other in (x for x in others if one[0] in new and x[0] in new):
            part.allow(*(move := ((new[one[0]], one[1]), (new[other[0]], other[1]))))
            part.diverging |= {move} if (one, other) in plan.diverging else set()
    part.crossings = [(x[0], x[1]) for pair in plan.crossings if len(x := moved(pair)) == 2]
    part.platforms = [(name, new[n], a, b) for name, n, a, b in plan.platforms if n in new]
    part.roads = [(name, (new[n], at_m)) for name, (n, at_m) in plan.roads if n in new]
    return part

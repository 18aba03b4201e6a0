"""Strings sections together into chains that are as long as can be, each to become a track."""

import heapq
from collections.abc import Callable, Iterable

from railagents.readers.networks.track_plan import End, TrackPlan, far

Chain = list[End]
"""Sections in order, each as the end that it is entered by."""

# What a diverging move costs, so that a chain does not weave between two tracks.
_DIVERGING_S = 5.0


def chains(plan: TrackPlan) -> list[Chain]:
    """Each is the fastest way between far stations, or ends, of what those before it have left."""
    following = _following(plan)
    times_s = [s.length_m * 3.6 / max(s.limits_kmh[0].values) for s in plan.sections]
    used: set[int] = set()

    def onward(entry: End) -> Iterable[tuple[float, End]]:
        for each in following.get(far(entry), ()):
            if each[0] not in used:
                yield times_s[each[0]] + _DIVERGING_S * ((far(entry), each) in plan.diverging), each

    def furthest(first: End) -> Chain:
        return _furthest(plan, first, onward, stations)

    found = []
    stations = {number for _, number, _, _ in plan.platforms}
    lengths_m = [each.length_m for each in plan.sections]
    for seed in sorted(range(len(lengths_m)), key=lambda n: (n not in stations, -lengths_m[n])):
        while seed not in used:
            chain = max((furthest((seed, end)) for end in (0, 1)), key=plan.length_m)
            for _ in range(2):
                chain = furthest(far(chain[-1]))
            # The track may go on beyond either end.
            for _ in range(2):
                used.update(number for number, _ in chain)
                chain = backwards(chain + furthest(chain[-1])[1:])
            used.update(number for number, _ in chain)
            against = sum(end for _, end in chain)
            found.append(backwards(chain) if 2 * against > len(chain) else chain)
    return found


def backwards(chain: Chain) -> Chain:
    return [far(entry) for entry in reversed(chain)]


def _following(plan: TrackPlan) -> dict[End, list[End]]:
    """The moves that a track may make: it keeps its owner's name where it can, and its way."""
    if plan.sections[0].mapped:
        strands = [each.mapped and each.mapped.strand for each in plan.sections]
        return {
            end: [x for x in others if _runs_on(plan, strands, end, x)]
            for end, others in plan.moves.items()
        }

    def likeness(one: End, other: End) -> int:
        a, b = plan.sections[one[0]], plan.sections[other[0]]
        return 2 * bool(a.track and a.track == b.track) + bool(a.line and a.line == b.line)

    def outward(end: End) -> int:
        return plan.sections[end[0]].way * (1 if end[1] else -1)

    alike = {
        end: [x for x in others if likeness(end, x) == max(likeness(end, y) for y in others)]
        for end, others in plan.moves.items()
    }
    return {
        end: [x for x in others if end in alike[x] and outward(end) == -outward(x)]
        for end, others in alike.items()
    }


def _runs_on(plan: TrackPlan, strands: list[int | None], one: End, other: End) -> bool:
    """A map has the sections of each strand in order, but for those that slips have added."""
    if strands[one[0]] is None or strands[one[0]] != strands[other[0]]:
        return False
    is_added = any(
        len(set(x.points)) == 1 for n, _ in (one, other) if (x := plan.sections[n].mapped)
    )
    return is_added or other[0] - one[0] == one[1] - other[1] != 0


def _furthest(
    plan: TrackPlan,
    first: End,
    onward: Callable[[End], Iterable[tuple[float, End]]],
    stations: set[int],
) -> Chain:
    """The longest of the fastest ways from a section, none of which comes to a section twice."""
    reached: dict[int, tuple[float, End, int]] = {}
    queue = [(0.0, first, -1, 0.0)]
    while queue:
        time_s, entry, by, run_m = heapq.heappop(queue)
        if (number := entry[0]) not in reached:
            run_m += plan.sections[number].length_m
            reached[number] = run_m, entry, by
            for more_s, each in onward(entry):
                heapq.heappush(queue, (time_s + more_s, each, number, run_m))
    ends = (reached.keys() & stations) - {first[0]} or reached.keys()
    chain, number = [], max(ends, key=lambda each: (reached[each][0], each))
    while number >= 0:
        _, entry, number = reached[number]
        chain.append(entry)
    return chain[::-1]

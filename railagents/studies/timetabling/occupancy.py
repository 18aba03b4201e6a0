"""How much of each section's busiest hour a timetable uses, by the compression of UIC Code 406."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from physics.blocking.headways import Occupation
from physics.blocking.pieces import BlockingTime, Piece, blocking_times
from physics.network.path import Path
from physics.track import Floats
from railagents.running.lone_runs import LoneRun
from railagents.studies.occupation import by_section, compressed_s
from railagents.studies.sections import Section, described, sections
from railagents.studies.timetabling.plan import Plan

_HOUR_S = 3600.0


@dataclass(frozen=True, eq=False)
class _Passage:
    """Of a section. Like trains share one."""

    blocked: list[BlockingTime]
    from_s: float
    uses: int
    """The same for passages that use the same track in the same way."""
    points_s: tuple[Floats, Floats]
    """From when and until when, of all its points in a row."""

    @classmethod
    def of(cls, blocked: list[BlockingTime]) -> "_Passage":
        from_s = np.concatenate([each.from_s for each in blocked])
        until_s = np.concatenate([each.until_s for each in blocked])
        uses = hash(tuple((each.piece.claim.resource, each.piece.use) for each in blocked))
        return cls(blocked, float(from_s.min()), uses, (from_s, until_s))


def occupancy(plan: Plan) -> list[dict[str, Any]]:
    """The fullest section first."""
    all_sections = list(sections(plan.scenario, plan.trips.values()))

    @cache
    def on_the_way(path: Path, *train: Any) -> list[tuple[Section, float, list[Piece]]]:
        return by_section(plan.layout, all_sections, path, plan.pieces(path, *train))

    @cache
    def passages(alone: LoneRun, *train: Any) -> list[tuple[Section, _Passage]]:
        parts = on_the_way(alone.path, *train)
        times = {id(each.time.piece): each.time for each in plan.spans(alone, *train)}
        cut = (piece for _, _, own in parts for piece in own if id(piece) not in times)
        times |= {id(each.piece): each for each in blocking_times(cut, alone.run)}
        found = ((x, [times[id(p)] for p in own if id(p) in times]) for x, _, own in parts)
        return [(section, _Passage.of(blocked)) for section, blocked in found if blocked]

    timed = defaultdict(list)
    for planned in plan.trains.values():
        trip, start_s = planned.trip, planned.timed.start_s
        train = planned.route.length_m, bool(trip.formed_by), bool(trip.forms)
        for section, passage in passages(planned.timed.alone, *train):
            timed[section].append((start_s + passage.from_s, passage))
    found = [described(plan.scenario, x) | _busiest_hour(own) for x, own in timed.items()]
    return sorted(found, key=lambda each: -each["occupancy_percent"])


def _busiest_hour(timed: list[tuple[float, _Passage]]) -> dict[str, Any]:
    """An hour has the trains that begin to block the section in it. The busiest is that with the
    greatest sum of least headways, from each train to the next and from the last to the first.
    If as planned they hold the section past the hour's end, the time until then counts with it."""
    timed.sort(key=lambda each: each[0])
    times_s, passages = [time_s for time_s, _ in timed], [passage for _, passage in timed]
    headway_s = cache(_headway_s)
    sums_s = [0.0, *accumulate(headway_s(*pair) for pair in pairwise(passages))]

    def hours() -> Iterator[tuple[float, int, int, float]]:
        for first, time_s in enumerate(times_s):
            last = bisect_left(times_s, time_s + _HOUR_S) - 1
            closing_s = headway_s(passages[last], passages[first])
            period_s = max(times_s[last] + closing_s - time_s, _HOUR_S)
            share = (sums_s[last] - sums_s[first] + closing_s) / period_s
            yield -round(share, 6), first, last, period_s

    _, first, last, period_s = min(hours())
    taken_s = compressed_s([each.blocked for each in passages[first : last + 1]])
    return {
        "occupancy_percent": round(100 * taken_s / period_s, 1),
        "hour_from_s": max(times_s[first], 0.0),
        "trains": last + 1 - first,
    }


def _headway_s(first: _Passage, second: _Passage) -> float:
    if first.uses == second.uses:
        later_s = float((first.points_s[1] - second.points_s[0]).max())
    else:
        occupation = Occupation()
        occupation.add(first.blocked)
        later_s = occupation.later_s(second.blocked)
    return max(second.from_s + later_s - first.from_s, 0.0)

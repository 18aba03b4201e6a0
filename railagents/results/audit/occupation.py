"""Switches, crossings and blocks hold one train at a time."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from physics.track import Floats
from railagents.results.audit.layout import FOULING_M, Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.spans import Spans, by_lane
from railagents.results.audit.violations import STOPS_SHORT_M, TOLERANCE_M, Violation

Stay = Callable[[Passage, Floats, Floats], tuple[Floats, Floats]]
"""From and until when a train has each of some stretches of its route; never, if that is less."""

Clash = tuple[Passage, Passage, int, float, float]
"""The train that came later, the one that was there, what they share, and from and until when."""


def fouling(trains: list[Passage], layout: Layout) -> Iterator[Violation]:
    for reach_m, stay, text in (
        (FOULING_M - TOLERANCE_M, _fouls, 'is within 10 m of {0} at the same time as "{1}"'),
        (0.0, _holds, 'its authority is over {0}, which "{1}" holds'),
    ):
        for train, other, number, from_s, _ in clashes(
            trains, layout.around_junctions(reach_m), stay
        ):
            # On a balloon loop an authority may come round to the train's own switch.
            if train is not other or stay is _fouls:
                what = text.format(layout.junctions[number][0], other.train.name)
                yield train.fault("fouling", train.row_of(from_s), what, other.train.name)


def shared_blocks(trains: list[Passage], blocks: Spans) -> Iterator[Violation]:
    last_s: dict[frozenset[Passage], float] = {}
    for train, other, _, from_s, until_s in clashes(trains, blocks, occupies):
        before_s = last_s.get(pair := frozenset((train, other)), -np.inf)
        last_s[pair] = max(before_s, until_s)
        if train is not other and from_s > before_s + 1:
            what = f'is in the same block as "{other.train.name}"'
            yield train.fault("shared-block", train.row_of(from_s), what, other.train.name)


def clashes(trains: list[Passage], spans: Spans, stay: Stay) -> Iterator[Clash]:
    """In order of time. A train that finds several there is paired with the last to leave."""
    if not len(spans.value):
        return
    # A slip passes near both tracks of its crossing, and over neither.
    gap_m = FOULING_M if stay is _fouls else TOLERANCE_M
    through, stays = cache(lambda route: route.through(spans, gap_m)), []
    for number, train in enumerate(trains):
        value, near_m, far_m = through(train.route)
        table = np.stack((value, *stay(train, near_m, far_m), np.full(len(value), number)))
        stays.append(table[:, table[1] <= table[2]])
    table = np.concatenate(stays, axis=1)
    value, from_s, until_s, who = table[:, np.lexsort(table[1::-1])]
    leaves = by_lane(value, until_s)
    last_leaves = np.maximum.accumulate(leaves)
    holder = np.maximum.accumulate(np.where(leaves == last_leaves, np.arange(len(value)), 0))
    late = np.flatnonzero(by_lane(value, from_s)[1:] <= last_leaves[:-1]) + 1
    for one in late[from_s[late].argsort(kind="stable")]:
        other = holder[one - 1]
        times_s = from_s[one], min(until_s[one], until_s[other])
        yield trains[int(who[one])], trains[int(who[other])], int(value[one]), *times_s


def occupies(train: Passage, near_m: Floats, far_m: Floats) -> tuple[Floats, Floats]:
    from_s, until_s = train.seconds(train.along_m, near_m + TOLERANCE_M, far_m - TOLERANCE_M)
    # A route that turns off at a signal only touches the block straight on.
    return from_s, np.where(far_m - near_m > TOLERANCE_M, until_s, -np.inf)


def _holds(train: Passage, near_m: Floats, far_m: Floats) -> tuple[Floats, Floats]:
    return train.seconds(train.front_m, near_m + TOLERANCE_M, far_m - TOLERANCE_M)


def _fouls(train: Passage, near_m: Floats, far_m: Floats) -> tuple[Floats, Floats]:
    """To a fraction of a second, since a short train may pass between two rows."""
    head_m, far_m = train.furthest_m, far_m + train.consist.length_m
    stands_m = head_m[train.motion == 0]

    def forgiven_m(from_m: Floats) -> Floats:
        """For a train that comes to stand no further in than this."""
        first, last = stands_m.searchsorted((from_m, from_m + STOPS_SHORT_M))
        return np.where(first < last, STOPS_SHORT_M, 0.0)

    near_m, far_m = near_m + forgiven_m(near_m), far_m - forgiven_m(far_m - STOPS_SHORT_M)
    from_s, until_s = np.interp(np.stack((near_m, far_m)), head_m, train.time_s)
    from_s[near_m <= head_m[0]] = train.time_s[0]
    return from_s, np.where((near_m <= head_m[-1]) & (far_m >= head_m[0]), until_s, -np.inf)

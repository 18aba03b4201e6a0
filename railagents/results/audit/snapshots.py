"""Brings together the trains that are near each other on one track in one second.

Only the seconds in which two trains have a part of the same track are looked at. One sort by time
and place then pairs the neighbours, so the work grows with the rows and not with the pairs.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from railagents.results.audit.layout import Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.route import Legs
from railagents.results.audit.spans import by_lane, ranges
from railagents.results.audit.violations import Indices

_ROWS_AT_ONCE = 1 << 15
_SAMPLE = 64
# In a pile-up every train touches every other; each is then paired with its nearest few.
_NEAREST = 4


class Snapshots:
    """The rows of some seconds in one table, train after train."""

    def __init__(self, legs: Legs, parts: dict[int, tuple[Passage, slice]]) -> None:
        self.legs = legs
        self.time_s, self.head_m, self.front_m = (
            np.concatenate([getattr(train, key)[rows] for train, rows in parts.values()])
            for key in ("time_s", "along_m", "front_m")
        )
        counts = [rows.stop - rows.start for _, rows in parts.values()]
        self._keys = (np.repeat(list(parts), counts) << 32) + self.time_s.astype(np.int64)
        self.follows = np.diff(self._keys, prepend=self._keys[:1]) == 1
        """Is the row before that of the same train, a second earlier?"""

    def rows_of(self, leg: Indices, from_s: Indices, until_s: Indices) -> tuple[Indices, Indices]:
        """Each of these legs with each row of its train in some seconds."""
        trains = self.legs.train[leg] << 32
        first = self._keys.searchsorted(trains + from_s)
        which, row = ranges(first, self._keys.searchsorted(trains + until_s, "right"))
        return leg[which], row


def neighbours(
    trains: list[Passage], layout: Layout
) -> Iterator[tuple[Snapshots, Indices, Indices]]:
    """The legs and the rows of pairs that are within a metre, as arrays of two lines.

    A train takes up the track from where its tail was a second before, to the end of its authority.
    """
    legs = Legs([each.route for each in trains])
    # All tracks lie end to end on one axis, a few metres apart.
    axis_m = np.cumsum(layout.to_m - layout.from_m + 4)
    shift_m = (axis_m - layout.to_m)[legs.track]
    bounds_m = shift_m + layout.from_m[legs.track], axis_m[legs.track]
    for rows, leg, row in _on_shared_tracks(trains, legs):
        earlier_m = rows.head_m[row - rows.follows[row]]
        back_m = np.minimum(rows.head_m[row], earlier_m) - legs.length_m[leg]
        ends_m = legs.stretch_m(leg, back_m, np.maximum(rows.front_m[row], earlier_m))
        second = (rows.time_s[row] - rows.time_s[0]).astype(np.int64) * int(axis_m[-1] + 4)
        starts, ends = second + (np.stack(ends_m) + shift_m[leg]).clip(
            *(x[leg] for x in bounds_m)
        ).astype(np.int64)
        # Each train's keys already ascend, which a stable sort turns to account.
        order = starts.argsort(kind="stable")
        starts, ends = starts[order], ends[order]
        near = np.flatnonzero(starts[1:] <= ends[:-1])
        for ahead in range(1, _NEAREST + 1):
            near = near[near + ahead < len(order)]
            near = near[starts[near + ahead] <= ends[near]]
            if len(near):
                pairs = order[np.stack((near, near + ahead))]
                pairs = pairs[:, legs.train[leg[pairs[0]]] != legs.train[leg[pairs[1]]]]
                yield rows, leg[pairs], row[pairs]


def _on_shared_tracks(
    trains: list[Passage], legs: Legs
) -> Iterator[tuple[Snapshots, Indices, Indices]]:
    """Legs and rows, some seconds at a time to save memory."""
    leg, from_s, until_s = _shared_seconds(trains, legs)
    sample_s = np.sort(np.concatenate([each.time_s[::_SAMPLE] for each in trains]))
    cuts_s = np.unique([*sample_s[:: _ROWS_AT_ONCE // _SAMPLE], until_s.max(initial=0) + 1])
    for start_s, stop_s in pairwise(cuts_s.astype(np.int64).tolist()):
        now = np.flatnonzero((from_s < stop_s) & (until_s >= start_s))
        parts = {
            number: (
                trains[number],
                slice(*trains[number].time_s.searchsorted((start_s - 1, stop_s))),
            )
            for number in np.unique(legs.train[leg[now]]).tolist()
        }
        if any(rows.start < rows.stop for _, rows in parts.values()):
            rows = Snapshots(legs, parts)
            yield rows, *rows.rows_of(leg[now], from_s[now].clip(start_s), until_s[now])


def _shared_seconds(trains: list[Passage], legs: Legs) -> tuple[Indices, Indices, Indices]:
    """Legs, with from and until when another leg on the same track is in use too."""
    spells = [each.seconds(each.front_m, each.route.near_m, each.route.far_m) for each in trains]
    from_s, until_s = np.floor(np.concatenate(spells, axis=1))
    # A short train may pass a whole leg between two rows.
    until_s += 1
    leg = np.flatnonzero(from_s <= until_s)
    leg = leg[np.lexsort((from_s[leg], legs.track[leg]))]
    track, from_s, until_s = legs.track[leg], from_s[leg], until_s[leg]
    follows = track[1:] == track[:-1]
    last_s = np.maximum.accumulate(by_lane(track, until_s)).imag
    earlier_s = np.append(-np.inf, np.where(follows, last_s[:-1], -np.inf))
    later_s = np.append(np.where(follows, from_s[1:], np.inf), np.inf)
    starts_s = np.append(from_s, np.maximum(later_s, earlier_s + 1))
    ends_s = np.append(np.minimum(until_s, earlier_s), until_s)
    kept = starts_s <= ends_s
    return np.tile(leg, 2)[kept], starts_s[kept].astype(np.int64), ends_s[kept].astype(np.int64)

"""From blocking times that overlap to conflicts, each of two trains at one place."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from physics.blocking.headways import both_block
from physics.blocking.pieces import BlockingTime
from physics.network.graph import FOULING_M, Network
from physics.network.path import Path, Stretch
from railagents.studies.timetabling.reservations import Holder, Reservation, Reservations

# Overlaps of two trains that follow on within this time are one conflict.
_SAME_S = 60.0


class Overlap(NamedTuple):
    """On one piece of track. Distances are along the path of the train that was looked at."""

    near_m: float
    far_m: float
    from_s: float
    until_s: float
    for_s: float
    """The longest at any one point."""
    ahead: bool
    """That train needs the piece before the other does."""


class Conflict(NamedTuple):
    holder: Holder
    other: Holder
    overlaps: Sequence[Overlap]
    """In order of distance."""

    @property
    def train(self) -> str:
        return self.holder.name

    @property
    def near_m(self) -> float:
        return self.overlaps[0].near_m

    @property
    def far_m(self) -> float:
        return max(each.far_m for each in self.overlaps)

    @property
    def from_s(self) -> float:
        return min(each.from_s for each in self.overlaps)

    @property
    def until_s(self) -> float:
        return max(each.until_s for each in self.overlaps)

    @property
    def overlap_s(self) -> float:
        return max(each.for_s for each in self.overlaps)

    @property
    def trains(self) -> list[str]:
        """First the one that has the track first."""
        ahead = min(self.overlaps, key=lambda each: each.from_s).ahead
        return [self.train, self.other.name][:: 1 if ahead else -1]

    def stretch(self, network: Network, path: Path) -> Stretch:
        """On the track that has most of it, ascending."""

        def share_m(part: tuple[float, Stretch]) -> float:
            return min(self.far_m, part[0] + part[1].length_m) - max(self.near_m, part[0])

        start_m, stretch = max(_whole(path), key=share_m)
        track = network.tracks[stretch.track]
        into_m = np.clip([self.near_m - start_m, self.far_m - start_m], 0.0, stretch.length_m)
        ends_m = np.clip(stretch.from_m + stretch.direction * into_m, track.from_m, track.to_m)
        return Stretch(track.name, *sorted(ends_m.round(1).tolist()))


def _whole(path: Path) -> list[tuple[float, Stretch]]:
    """Its stretches, not cut in two where the head starts."""
    found, first = list(path.stretches), len(path.behind)
    if first and (last := path.behind[-1]).track == path.ahead[0].track:
        found[first - 1 : first + 1] = [(-last.length_m, last._replace(to_m=path.ahead[0].to_m))]
    return found


def conflicts_of(
    holder: Holder, among: Reservations, counts: Callable[[str], bool]
) -> Iterator[Conflict]:
    """With those trains and closures that count, by their names."""
    found = defaultdict(list)
    for time, other in among.during(holder.spans, holder.start_s, holder.start_s, holder):
        if counts(other.holder.name) and (each := _overlap(time, holder.start_s, other)):
            found[other.holder].append(each)
    for other_holder, overlaps in found.items():
        group: list[Overlap] = []
        far_m = until_s = -np.inf
        for each in sorted(overlaps):
            if group and each.near_m > far_m + 1 and each.from_s > until_s + _SAME_S:
                yield Conflict(holder, other_holder, group)
                group = []
            group.append(each)
            far_m, until_s = max(far_m, each.far_m), max(until_s, each.until_s)
        yield Conflict(holder, other_holder, group)


def _overlap(time: BlockingTime, start_s: float, other: Reservation) -> Overlap | None:
    from_s, until_s = both_block(time, other.time, other.holder.start_s - start_s)
    if not len(points := np.flatnonzero(until_s > from_s)):
        return None
    piece, shares = time.piece, (0.0, 1.0)
    if piece.system.block_m is None:
        shares = points[0] / len(from_s), (points[-1] + 1) / len(from_s)
    near_m, far_m = (float(piece.claim.at_m + share * piece.length_m) for share in shares)
    if not piece.length_m:
        near_m, far_m = near_m - FOULING_M, far_m + FOULING_M
    return Overlap(
        near_m,
        far_m,
        start_s + float(from_s[points].min()),
        start_s + float(until_s[points].max()),
        float((until_s[points] - from_s[points]).max()),
        start_s + float(time.from_s.min()) <= other.from_s,
    )

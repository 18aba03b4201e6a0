"""The tracks that one trip runs over, and the profile that they flatten to."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from physics.network.graph import Network, Track
from physics.track import Line, Restriction, Steps, Supply


class Stretch(NamedTuple):
    """A part of a track, in the direction of travel."""

    track: str
    from_m: float
    to_m: float

    @property
    def direction(self) -> int:
        return 1 if self.to_m > self.from_m else -1

    @property
    def length_m(self) -> float:
        return abs(self.to_m - self.from_m)


def merged(stretches: Iterable[Stretch]) -> tuple[Stretch, ...]:
    found: list[Stretch] = []
    for each in stretches:
        if each.length_m < 1e-9:
            continue
        last = found[-1] if found else None
        if last and (last.track, last.to_m, last.direction) == (*each[:2], each.direction):
            found[-1] = last._replace(to_m=each.to_m)
        else:
            found.append(each)
    return tuple(found)


@dataclass(frozen=True)
class Path:
    """Distances named `run_m` count from where the head starts.

    A *position* on a path is the chainage of the line that it sets out on, carried on along the
    path. So on one line it is the chainage itself.
    """

    behind: tuple[Stretch, ...]
    """Under the train at its departure."""
    ahead: tuple[Stretch, ...]
    stops_m: tuple[float, ...] = ()
    """The distance to each call on the way."""

    @classmethod
    def of(cls, stretches: Iterable[Stretch], length_m: float) -> "Path":
        """From stretches that begin at the tail of a train of some length."""
        behind, ahead = [], []
        for each in stretches:
            head_m = round(each.from_m + each.direction * length_m, 6)
            if length_m >= each.length_m - 1e-3:
                behind.append(each)
            elif length_m > 1e-3:
                behind.append(each._replace(to_m=head_m))
                ahead.append(each._replace(from_m=head_m))
            else:
                ahead.append(each)
            length_m -= each.length_m
        return cls(tuple(behind), tuple(ahead))

    @property
    def from_m(self) -> float:
        return self.ahead[0].from_m

    @property
    def direction(self) -> int:
        return self.ahead[0].direction

    @cached_property
    def length_m(self) -> float:
        return round(sum(each.length_m for each in self.ahead), 6)

    @property
    def to_m(self) -> float:
        return self.position_m(self.length_m)

    def position_m(self, run_m: float) -> float:
        return round(self.from_m + self.direction * run_m, 6)

    @cached_property
    def stretches(self) -> list[tuple[float, Stretch]]:
        """From the tail on, each with the distance at which it begins."""
        found, run_m = [], -sum(each.length_m for each in self.behind)
        for each in (*self.behind, *self.ahead):
            found.append((round(run_m, 6), each))
            run_m += each.length_m
        return found

    def point(self, run_m: float) -> tuple[str, float]:
        """The track that the head is on after some distance, and its position there."""
        index = bisect_left(self.stretches, run_m, key=itemgetter(0))
        start_m, stretch = self.stretches[max(index - 1, 0)]
        return stretch.track, stretch.from_m + stretch.direction * (run_m - start_m)

    def over(self, tracks: Iterable[str], from_m: float, to_m: float) -> list[tuple[float, float]]:
        """The distances between which the path is on a part of some tracks of one line."""
        found: list[tuple[float, float]] = []
        names = set(tracks)
        for start_m, each in self.stretches:
            near, far = sorted((at_m - each.from_m) * each.direction for at_m in (from_m, to_m))
            near, far = start_m + max(near, 0.0), start_m + min(far, each.length_m)
            if each.track in names and near < far:
                if found and near - found[-1][1] < 1e-6:
                    near = found.pop()[0]
                found.append((near, far))
        return found

    def loops(self, network: Network) -> list[tuple[Track, bool, float, float]]:
        """Those that it passes, in order: whether by the siding, and the distances to both ends."""
        found = []
        for start_m, each in self.stretches:
            for loop in network.loops.get(each.track, ()):
                ends_m = [loop.from_m, loop.to_m]
                if loop.name != each.track:
                    ends_m = [join.at_m for join in (loop.start, loop.end) if join]
                near, far = sorted((m - each.from_m) * each.direction for m in ends_m)
                if far > 0 and near < each.length_m:
                    found.append((loop, loop.name == each.track, start_m + near, start_m + far))
        return sorted(found, key=lambda each: each[2])

    def level_crossings(self, network: Network) -> list[tuple[float, int]]:
        """The distance to each, with its number, in order. One may lie under the train."""
        found = set()
        for start_m, each in self.stretches:
            for number in network.roads.get(each.track, ()):
                into_m = (network.level_crossings[number].at_m - each.from_m) * each.direction
                if 0 <= into_m <= each.length_m:
                    found.add((round(start_m + into_m, 3), number))
        return sorted(found)

    def restrictions(self, network: Network) -> dict[str, Restriction]:
        """The limits of its tracks, on top of those of their lines."""
        found = {}
        for start_m, each in self.stretches:
            if (limit_ms := network.tracks[each.track].limit_ms) < math.inf:
                low, high = sorted(map(self.position_m, (start_m, start_m + each.length_m)))
                found[f"{each.track} at {low:g}"] = Restriction(low, high, limit_ms)
        return found

    def supply(self, network: Network) -> list[tuple[float, float, Supply]] | None:
        """The wire over it in order, from and to which distances. None if all track has wire."""
        if network.supply is None:
            return None
        tracks = dict.fromkeys(each.track for _, each in self.stretches)
        met = dict.fromkeys(x for track in tracks for x in network.supply_of.get(track, ()))
        found = [(*span, x) for x in met for span in self.over(x.tracks, x.from_m, x.to_m)]
        return sorted(found, key=itemgetter(0))

    def line(self, network: Network) -> Line:
        """The limits, gradients and curves of its lines, by position on the path."""
        by_line = merged(Stretch(network.tracks[s.track].line, *s[1:]) for _, s in self.stretches)
        lines = [network.lines[each.track, each.direction] for each in by_line]
        if len(lines) == 1:
            return lines[0]

        def flattened(key: str) -> Steps:
            spans, run_m = [], self.stretches[0][0]
            for line, each in zip(lines, by_line, strict=True):
                sign = each.direction * self.direction if key == "gradients" else 1
                for near, far, value in _spans(getattr(line, key), each):
                    low = min(self.position_m(run_m + near), self.position_m(run_m + far))
                    spans.append((low, sign * value + 0.0))
                run_m += each.length_m
            by_start = dict(spans[:: self.direction])
            return Steps(tuple(by_start), tuple(by_start.values()))

        return Line(
            length_m=max(self.from_m, self.to_m),
            limits_ms=flattened("limits_ms"),
            gradients=flattened("gradients"),
            curvatures=flattened("curvatures"),
            gauge_m=lines[0].gauge_m,
            adhesion=min(line.adhesion for line in lines),
        )


def _spans(steps: Steps, stretch: Stretch) -> Iterator[tuple[float, float, float]]:
    """The steps under a stretch as a train comes to them: from and to how far in, and the value."""
    low, high = sorted(stretch[1:])
    inner = steps.starts_m[bisect_right(steps.starts_m, low) : bisect_left(steps.starts_m, high)]
    edges = [low, *inner, high]
    for index in range(len(edges) - 1)[:: stretch.direction]:
        near, far = sorted(abs(edge - stretch.from_m) for edge in edges[index : index + 2])
        yield near, far, steps.at(edges[index])


def least_s(limits_ms: Steps, stretch: Stretch, top_ms: float) -> float:
    """The time over a stretch at the limit."""
    return sum((far - near) / min(ms, top_ms) for near, far, ms in _spans(limits_ms, stretch))

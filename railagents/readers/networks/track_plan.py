"""A network as other tools hold it: sections of track, and the moves between their ends."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from physics.network.geometry import Degrees
from physics.track import Steps
from railagents.readers import limits
from railagents.readers.text import counted

End = tuple[int, int]
"""A section's number, and 0 for its beginning or 1 for its end."""
Spot = tuple[int, float]
"""A section's number, and a distance from its beginning."""
Span = tuple[float, float, float]
"""From, to, and a value."""

CONNECTOR_M = 1.0
SAME_ROAD_M = 30.0


def cm(position_m: float) -> float:
    return round(position_m, 2) + 0.0


def far(end: End) -> End:
    return end[0], 1 - end[1]


def steps_over(spans: Iterable[Span], length_m: float, otherwise: float) -> Steps:
    """Where spans overlap, the later one holds."""
    ranked = ((cm(max(a, 0)), cm(b), -n, value) for n, (a, b, value) in enumerate(spans))
    waiting = sorted(ranked, reverse=True)
    edges = sorted({0.0, *(x for span in waiting for x in span[:2] if 0 < x < length_m)})
    holding: list[tuple[int, float, float]] = []
    values = []
    for edge in edges:
        while waiting and waiting[-1][0] <= edge:
            _, to_m, rank, value = waiting.pop()
            heapq.heappush(holding, (rank, to_m, value))
        while holding and holding[0][1] <= edge:
            heapq.heappop(holding)
        values.append(holding[0][2] if holding else otherwise)
    return Steps(tuple(edges), tuple(values))


def mirrored(steps: Steps, length_m: float, sign: int = 1) -> Steps:
    starts = (0.0, *(cm(length_m - each) for each in steps.starts_m[:0:-1]))
    return Steps(starts, tuple(sign * value + 0.0 for value in steps.values[::-1]))


def limit_steps(spans_ms: Iterable[Span], length_m: float) -> Steps:
    """In km/h. The lowest holds; where there is none, the highest that a scenario can have."""
    kmh = ((a, b, min(max(round(ms * 3.6, 2), 1), limits.SPEED_KMH)) for a, b, ms in spans_ms)
    return steps_over(sorted(kmh, key=lambda span: -span[2]), length_m, limits.SPEED_KMH)


class Mapped(NamedTuple):
    """What a map adds to a section."""

    strand: int | None
    """Sections with the same one follow each other along a line."""
    modes: tuple[str, ...]
    gauge_m: float
    nodes: tuple[int, int]
    points: tuple[Degrees, ...]
    """The last two from its beginning to its end."""


@dataclass(frozen=True)
class Section:
    name: str
    place: str
    length_m: float
    limits_kmh: tuple[Steps, Steps]
    """From its beginning to its end, and back."""
    gradients: Steps = field(default_factory=Steps)
    curvatures: Steps = field(default_factory=Steps)
    way: int = 0
    signals: tuple[tuple[float, int], ...] = ()
    """Each with the direction of the trains that it is for."""
    line: str | None = None
    track: str | None = None
    """Its owner's names for the line and the track that it is a part of."""
    wired: Steps | None = None
    """1 where it is electrified; None if the file does not say."""
    mapped: Mapped | None = None

    @cached_property
    def turned(self) -> "Section":
        forth, back = (mirrored(each, self.length_m) for each in self.limits_kmh)
        return replace(
            self,
            limits_kmh=(back, forth),
            gradients=mirrored(self.gradients, self.length_m, -1),
            curvatures=mirrored(self.curvatures, self.length_m),
            way=-self.way,
            signals=tuple((cm(self.length_m - at_m), -way) for at_m, way in self.signals),
            wired=self.wired and mirrored(self.wired, self.length_m),
            mapped=(x := self.mapped) and x._replace(nodes=x.nodes[::-1], points=x.points[::-1]),
        )


@dataclass
class TrackPlan:
    source: str
    sections: list[Section]
    moves: dict[End, list[End]] = field(default_factory=lambda: defaultdict(list))
    diverging: set[tuple[End, End]] = field(default_factory=set)
    """The moves that the file marks as not the straight one."""
    crossings: list[tuple[Spot, Spot]] = field(default_factory=list)
    platforms: list[tuple[str, int, float, float]] = field(default_factory=list)
    """A station, a section, and from where to where on it."""
    roads: list[tuple[str, Spot]] = field(default_factory=list)
    """A level crossing, and one of the tracks that it is over."""
    notes: list[str] = field(default_factory=list)

    def allow(self, one: End, other: End) -> None:
        if other not in self.moves[one]:
            self.moves[one].append(other)
            self.moves[other].append(one)

    def spot(self, end: End) -> Spot:
        return end[0], end[1] * self.sections[end[0]].length_m

    def entered(self, end: End) -> Section:
        return self.sections[end[0]].turned if end[1] else self.sections[end[0]]

    def length_m(self, chain: Sequence[End]) -> float:
        return cm(sum(self.sections[number].length_m for number, _ in chain))

    def sides(self, first: End) -> dict[End, int]:
        """The ends that meet at one point with this one: 1 on its side, -1 on the other."""
        found, queue = {first: 1}, [first]
        for end in queue:
            fresh = [each for each in self.moves[end] if each not in found]
            found |= dict.fromkeys(fresh, -found[end])
            queue += fresh
        return found

    def nodes(self) -> dict[End, tuple[End, int]]:
        """Each end's node, named by its first end, and the side of it that the end is on."""
        self._part_slips()
        found: dict[End, tuple[End, int]] = {}
        for first in self._ends():
            if first not in found:
                found |= {end: (first, side) for end, side in self.sides(first).items()}
        return found

    def _ends(self) -> list[End]:
        return [(number, end) for number in range(len(self.sections)) for end in (0, 1)]

    def _part_slips(self) -> None:
        """At a join every track leads to all on the other side, so fewer moves need more joins."""
        seen: set[End] = set()
        parted = 0
        for first in self._ends():
            sides = {} if first in seen else self.sides(first)
            seen.update(sides)
            facing = {way: {end for end in sides if sides[end] != way} for way in (1, -1)}
            if all(set(self.moves[end]) == facing[side] for end, side in sides.items()):
                continue
            parted += 1
            moves = [(end, other) for end in sides for other in self.moves.pop(end) if end < other]
            middles = [self._connector(*move) for move in moves]
            if len(sides) <= limits.SWITCH_PORTS:
                pairs = combinations(zip(moves, middles, strict=True), 2)
                self.crossings += [(a, b) for (x, a), (y, b) in pairs if set(x).isdisjoint(y)]
        if parted:
            self.notes.append(
                f"{counted(parted, 'point')} with only some moves, as at a single slip: each move "
                f"has a track of its own there, which adds {CONNECTOR_M:g} m to its length"
            )

    def _connector(self, one: End, other: End) -> Spot:
        before, after, number = self.entered(far(one)), self.entered(other), len(self.sections)
        forth, back = (
            Steps(values=(max(a.values[-1], b.values[0]),))
            for a, b in zip(before.limits_kmh, after.limits_kmh, strict=True)
        )
        mapped = None
        if (near := before.mapped) and after.mapped:
            strand = near.strand if near.strand == after.mapped.strand else None
            nodes, points = (near.nodes[1], near.nodes[1]), near.points[-1:] * 2
            mapped = near._replace(strand=strand, nodes=nodes, points=points)
        # A way that runs on keeps its track, whose direction and name may change at this point.
        runs_on = mapped is not None and mapped.strand is not None
        wired = None
        if before.wired and after.wired:
            wired = Steps(values=(max(before.wired.values[-1], after.wired.values[0]),))
        self.sections.append(
            Section(
                f"{before.name} to {after.name}",
                before.place,
                CONNECTOR_M,
                (forth, back),
                way=before.way if before.way == after.way or runs_on else 0,
                line=before.line if before.line == after.line else None,
                track=before.track if before.track == after.track or runs_on else None,
                wired=wired,
                mapped=mapped,
            )
        )
        self.allow(one, (number, 0))
        self.allow((number, 1), other)
        return number, CONNECTOR_M / 2

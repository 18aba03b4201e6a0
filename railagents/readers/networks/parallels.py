"""Lays each chain beside an earlier one whose profile it shares, or else on a line of its own."""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from physics.track import Steps
from railagents.readers.networks.chains import Chain, backwards, chains
from railagents.readers.networks.track_plan import End, Section, TrackPlan, cm, far

# How far a track's own heights, and the angle that it turns through, may be from its line's.
HEIGHT_M, TURN_RAD = 1.0, 0.35
# Two tracks are parallel between switches that join them, or crossovers no longer than this,
_CROSSOVER_M = 300.0
# where their lengths agree to within this, and for so far beyond the last of them.
_IN_STEP_M, _SIDING_M = 100.0, 2500.0
# A chain is cut in order to share a line only for a part as long as this.
_WORTH_A_CUT_M = 10_000.0
_MOST_SEARCHED = 30


@dataclass
class Laid:
    """A chain in ascending order, with the position of each of its nodes."""

    chain: Chain
    positions_m: list[float]
    kmh: float = math.inf
    off_m: float = 0.0
    """The most by which its own heights differ from the line's."""


@dataclass
class Alignment:
    """A line to be: the profile of its first track, and all its tracks."""

    length_m: float
    gradients: Steps
    curvatures: Steps
    limits_kmh: tuple[Steps, Steps]
    names: set[str | None]
    tracks: list[Laid] = field(default_factory=list)


class _Tie(NamedTuple):
    """A node of a chain is at, or a crossover away from, a line."""

    indirect: bool
    run_m: float
    direction: int
    origin_m: float
    """Where on the line that puts the chain's beginning."""


class Alignments:
    def __init__(self, plan: TrackPlan) -> None:
        self.plan, self.nodes = plan, plan.nodes()
        self.lines: list[Alignment] = []
        # By node: a line, the position on it, and the side on which its positions are lower.
        self._places: dict[End, set[tuple[int, float, int]]] = defaultdict(set)
        queue = sorted((-plan.length_m(chain), chain) for chain in chains(plan))
        while queue:
            _, chain = heapq.heappop(queue)
            best = None
            for option in self._beside(chain):
                best = max(best or option, option, key=lambda each: len(each[1].chain))
                if len(best[1].chain) == len(chain):
                    break
            line, laid = best or self._new_line(chain)
            self._lay(line, laid)
            numbers = {number for number, _ in laid.chain}
            taken = [index for index, (number, _) in enumerate(chain) if number in numbers]
            for rest in filter(None, (chain[: taken[0]], chain[taken[-1] + 1 :])):
                heapq.heappush(queue, (-plan.length_m(rest), rest))

    def _positions_m(self, chain: Chain, from_m: float = 0.0) -> list[float]:
        lengths_m = (self.plan.sections[number].length_m for number, _ in chain)
        return [cm(each) for each in accumulate(lengths_m, initial=from_m)]

    def _passes(self, chain: Chain) -> list[tuple[End, int]]:
        """Each node of a chain, and the side that the chain comes from."""
        node, side = self.nodes[chain[0]]
        return [(node, -side), *(self.nodes[far(entry)] for entry in chain)]

    def _new_line(self, chain: Chain) -> tuple[int, Laid]:
        sections, at_m = list(map(self.plan.entered, chain)), self._positions_m(chain)
        forth, back = (_joined((s.limits_kmh[way] for s in sections), at_m) for way in (0, 1))
        gradients = _joined((s.gradients for s in sections), at_m)
        curvatures = _joined((s.curvatures for s in sections), at_m)
        names = {each.line for each in sections}
        self.lines.append(Alignment(at_m[-1], gradients, curvatures, (forth, back), names))
        return len(self.lines) - 1, Laid(chain, at_m)

    def _lay(self, line: int, laid: Laid) -> None:
        self.lines[line].tracks.append(laid)
        self.lines[line].length_m = max(self.lines[line].length_m, laid.positions_m[-1])
        for (node, side), at_m in zip(self._passes(laid.chain), laid.positions_m, strict=True):
            self._places[node].add((line, at_m, side))

    def _ties(self, chain: Chain) -> dict[int, list[_Tie]]:
        found = defaultdict(list)
        own = {number for number, _ in chain}
        ends = (chain[0], *map(far, chain))
        for end, (_, side), run_m in zip(
            ends, self._passes(chain), self._positions_m(chain), strict=True
        ):
            # Each is a node, the side that the chain would come from, and how far ahead it is.
            near = [(self.nodes[end][0], side, 0.0)]
            queue = [(x, 1 if s != side else -1, 0.0) for x, s in self._ends_at(end)]
            for entry, onward, gone_m in queue:
                gone_m += self.plan.sections[entry[0]].length_m
                if entry[0] not in own and gone_m <= _CROSSOVER_M and len(near) < _MOST_SEARCHED:
                    node, arrives = self.nodes[far(entry)]
                    near.append((node, arrives * onward, onward * gone_m))
                    queue += [(each, onward, gone_m) for each in self.plan.moves[far(entry)]]
            for node, comes_from, ahead_m in near:
                for line, at_m, low_side in sorted(self._places.get(node, ())):
                    direction = comes_from * low_side
                    origin_m = cm(at_m - direction * (run_m + ahead_m))
                    found[line].append(_Tie(ahead_m != 0, run_m, direction, origin_m))
        return found

    def _ends_at(self, end: End) -> list[tuple[End, int]]:
        return [(each, self.nodes[each][1]) for each in self.plan.sides(end)]

    def _beside(self, chain: Chain) -> Iterator[tuple[int, Laid]]:
        """The parts of a chain that could lie on each line that it is tied to."""
        run_m, is_mapped = self._positions_m(chain), bool(self.plan.sections[0].mapped)
        is_short = run_m[-1] < _WORTH_A_CUT_M
        for number, ties in self._ties(chain).items():
            line = self.lines[number]
            firm = [tie for tie in ties if not tie.indirect] or ties
            _, _, direction, origin_m = sorted(firm, key=lambda x: x[2:])[(len(firm) - 1) // 2]
            agree = {
                tie: tie.direction == direction and abs(tie.origin_m - origin_m) <= _IN_STEP_M
                for tie in ties
            }
            tied_m = [tie.run_m for tie in ties if agree[tie]]
            first = bisect_left(run_m, min(tied_m) - _SIDING_M)
            last = bisect_right(run_m, max(tied_m) + _SIDING_M) - 1
            # Such as the third side of a triangle, or a balloon loop.
            if any(
                not (agree[tie] or tie.indirect) and run_m[first] <= tie.run_m <= run_m[last]
                for tie in ties
            ):
                continue
            part = chain[first:last] if direction > 0 else backwards(chain[first:last])
            from_m = origin_m + (run_m[first] if direction > 0 else -run_m[last])
            # Of two real tracks side by side, either may be a little the longer.
            spare_m = _IN_STEP_M * is_mapped
            from_m = 0.0 if -spare_m <= from_m < 0 else from_m
            room_m = line.length_m + spare_m
            if is_short and (len(part) < len(chain) or from_m + run_m[-1] > room_m + 0.01):
                continue
            for laid in self._fitting(line, part, self._positions_m(part, from_m), is_short):
                length_m = self.plan.length_m(laid.chain)
                names = {self.plan.sections[each].line for each, _ in laid.chain}
                if (len(laid.chain) == len(chain) or length_m >= _WORTH_A_CUT_M) and (
                    names & line.names
                    or length_m <= _CROSSOVER_M
                    or (is_mapped and names == {None})
                ):
                    yield number, laid

    def _fitting(
        self, line: Alignment, chain: Chain, at_m: list[float], whole: bool
    ) -> Iterator[Laid]:
        """The stretches of a chain that have the line's profile, under one limit of their own."""
        fit = _Fit()
        start = 0
        for index, entry in enumerate(chain):
            more = fit.over(self.plan.entered(entry), line, at_m[index])
            if more is None and whole:
                return
            if more is None and start < index:
                yield Laid(chain[start:index], at_m[start : index + 1], fit.most_kmh, fit.off_m)
            fit, start = (more, start) if more else (_Fit(), index + 1)
        if start < len(chain):
            yield Laid(chain[start:], at_m[start:], fit.most_kmh, fit.off_m)


class _Fit(NamedTuple):
    """How a track compares with a line so far."""

    above_m: float = 0.0
    off_m: float = 0.0
    turn_rad: float = 0.0
    least_kmh: float = 0.0
    most_kmh: float = math.inf
    """Between these, a limit of the track's own gives it the limits that it has."""

    def over(self, section: Section, line: Alignment, from_m: float) -> "_Fit | None":
        above_m, off_m, turn_rad, least_kmh, most_kmh = self
        to_m = cm(from_m + section.length_m)
        if from_m < 0 or to_m > line.length_m + _IN_STEP_M * bool(section.mapped):
            return None
        for limits_kmh in zip(section.limits_kmh, line.limits_kmh, strict=True):
            for _, own, shared in _compared(*limits_kmh, from_m, to_m):
                least_kmh = max(least_kmh, own)
                most_kmh = most_kmh if own == shared else min(most_kmh, own, shared)
            if least_kmh > most_kmh:
                return None
        for length_m, own, shared in _compared(section.gradients, line.gradients, from_m, to_m):
            above_m += (own - shared) * length_m
            off_m = max(off_m, abs(above_m))
        for length_m, own, shared in _compared(section.curvatures, line.curvatures, from_m, to_m):
            turn_rad += (own - shared) * length_m
        if off_m > HEIGHT_M or abs(turn_rad) > TURN_RAD:
            return None
        return _Fit(above_m, off_m, turn_rad, least_kmh, most_kmh)


def _compared(
    own: Steps, shared: Steps, from_m: float, to_m: float
) -> Iterator[tuple[float, float, float]]:
    """Each length over which a section's value and the line's stay the same, with the two."""
    starts_m = shared.starts_m
    if len(starts_m) == len(own.starts_m) == 1:
        yield to_m - from_m, own.values[0], shared.values[0]
        return
    inner = starts_m[bisect_right(starts_m, from_m) : bisect_left(starts_m, to_m)]
    for low, high in pairwise(sorted({*inner, *(cm(from_m + x) for x in own.starts_m), to_m})):
        middle_m = (low + high) / 2
        yield high - low, own.at(middle_m - from_m), shared.at(middle_m)


def _joined(parts: Iterable[Steps], starts_m: Sequence[float]) -> Steps:
    steps = {
        cm(start_m + at_m): value
        for part, start_m in zip(parts, starts_m, strict=False)
        for at_m, value in zip(part.starts_m, part.values, strict=True)
    }
    return Steps(tuple(steps), tuple(steps.values()))

"""Where the signals and the blocks are, and that no lineside signal is passed at danger."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np

from physics.track import Floats
from railagents.results.audit import occupation
from railagents.results.audit.layout import FOULING_M, Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.route import Route
from railagents.results.audit.spans import Spans
from railagents.results.audit.violations import TOLERANCE_M, Violation
from railagents.scenario.model import Scenario
from railagents.scenario.signalling import LINESIDE, MOVING_BLOCK

KIND = "signal-at-danger"
_WAYS = (1, -1)


class Blocks:
    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        self._layout, by_line = layout, scenario.line_signalling
        self._systems = {name: by_line[track.line] for name, track in layout.tracks.items()}
        self._fixed = [name for name, each in self._systems.items() if each.mode != MOVING_BLOCK]
        self._platforms = defaultdict(list)
        for each in (x for station in scenario.network.stations.values() for x in station):
            self._platforms[each.track].append(each)
        self._loops = defaultdict(list)
        for name, track in layout.tracks.items():
            if track.one_block and track.start:
                self._loops[name].append(track)
                self._loops[track.start.track].append(track)
        self._signals = {(x, way): self._of(x, way) for x in self._fixed for way in _WAYS}
        """Each with the furthest that it may have been moved, to stand past a platform's end."""
        self._along_m = cache(self._on_route)

    def __bool__(self) -> bool:
        return bool(self._fixed)

    def spans(self) -> Spans:
        """A block that goes on over a plain join has the same number on both tracks.

        The track over which a starting signal may have been moved counts to no block.
        """
        layout, tables, ends, count = self._layout, [], {}, 0
        signals_m = {}
        for name in self._fixed:
            track = layout.tracks[name]
            moved = [pair for way in _WAYS for pair in self._signals[name, way].items()]
            signals_m[name] = {at_m for pair in moved for at_m in pair}
            cuts_m = np.unique([-math.inf, track.from_m, *signals_m[name], track.to_m, math.inf])
            numbers = count + np.arange(len(cuts_m) - 1)
            lane = np.full(len(numbers), layout.numbers[name])
            kept = np.ones(len(numbers), bool)
            for pair in (pair for pair in moved if pair[0] != pair[1]):
                kept[slice(*cuts_m.searchsorted(sorted(pair)))] = False
            tables.append(np.column_stack((lane, cuts_m[:-1], cuts_m[1:], numbers, kept)))
            ends[name, track.from_m], ends[name, track.to_m] = count + 1, int(numbers[-2])
            count += len(numbers)
        table = np.concatenate(tables)
        members: dict[int, list[int]] = {}
        for point in ends:
            node = [each[:2] for each in layout.same(*point)]
            if all(
                self._systems[name] == self._systems[point[0]] and at_m not in signals_m[name]
                for name, at_m in node
            ):
                groups = sorted((members.setdefault(ends[x], [ends[x]]) for x in node), key=len)
                if groups[0] is not groups[-1]:
                    groups[-1] += groups[0]
                    members |= dict.fromkeys(groups[0], groups[-1])
        table[list(members), 3] = [group[0] for group in members.values()]
        return Spans(table[table[:, 4] > 0, :4])

    def passed_at_danger(self, trains: list[Passage], blocks: Spans) -> Iterator[Violation]:
        """Without an authority beyond it, or with another train short of the next signal."""
        if all(each.mode != LINESIDE for each in self._systems.values()):
            return
        for train in trains:
            signals_m, lineside = self._along_m(train.route)
            rows = train.furthest_m.searchsorted(signals_m + TOLERANCE_M)
            passed = lineside & (rows < len(train.time_s))
            for at_m, row in zip(signals_m[passed].tolist(), rows[passed].tolist(), strict=True):
                if train.reach_m[row] <= at_m + TOLERANCE_M:
                    yield train.fault(KIND, row, f"passes {self._named(train, at_m)} at danger")
        seen = set()
        for train, other, _, from_s, _ in occupation.clashes(trains, blocks, self._from_signal):
            signals_m, lineside = self._along_m(train.route)
            last = signals_m.searchsorted(train.furthest_m[row := train.row_of(from_s)]) - 1
            just = row and last >= 0 and train.furthest_m[row - 1] <= signals_m[last] + TOLERANCE_M
            if just and lineside[last] and train is not other and (train, last) not in seen:
                seen.add((train, last))
                signal, name = self._named(train, signals_m[last]), other.train.name
                what = f'passes {signal} at danger: "{name}" has the block beyond'
                yield train.fault(KIND, row, what, name)

    def _from_signal(self, train: Passage, near_m: Floats, far_m: Floats) -> tuple[Floats, Floats]:
        """A train has all of a block from when it passes the lineside signal into it."""
        signals_m, lineside = self._along_m(train.route)
        from_s, until_s = occupation.occupies(train, near_m, far_m)
        if len(signals_m):
            last = signals_m.searchsorted(near_m + TOLERANCE_M) - 1
            from_m = np.where((last >= 0) & lineside[last], signals_m[last], near_m)
            from_s = train.seconds(train.along_m, from_m + TOLERANCE_M, far_m)[0]
        return from_s, until_s

    def _named(self, train: Passage, along_m: float) -> str:
        track, at_m, _ = train.route.heading(along_m)
        return f'the signal on "{track}" at {at_m:,.0f} m'

    def _on_route(self, route: Route) -> tuple[Floats, np.ndarray]:
        """The distances to those ahead of its start, and which of them are lineside signals."""
        found = {}
        for leg, stretch in enumerate(route.path):
            way, system = int(route.direction[leg]), self._systems[stretch.track]
            for at_m in self._signals.get((stretch.track, way), {}).values():
                if 0 <= (at_m - stretch.from_m) * way <= stretch.length_m:
                    along_m = round(float((at_m - route.zero_m[leg]) * way), 3)
                    found[along_m] = system.mode == LINESIDE
            if leg and system != self._systems[route.path[leg - 1].track]:
                found.setdefault(round(float(route.joins_m[leg]), 3), system.mode == LINESIDE)
        ahead_m = sorted(each for each in found if 0 <= each < route.end_m - TOLERANCE_M)
        return np.array(ahead_m, float), np.array([found[each] for each in ahead_m], bool)

    def _of(self, name: str, way: int) -> dict[float, float]:
        track, block_m = self._layout.tracks[name], self._systems[name].block_m
        if track.signals is None:
            multiples = range(math.ceil(track.from_m / block_m), int(track.to_m / block_m) + 1)
            given_m = [each * block_m for each in multiples]
            for loop in self._loops[name]:
                del given_m[bisect_right(given_m, loop.from_m) : bisect_left(given_m, loop.to_m)]
        else:
            given_m = [at_m for at_m, facing in track.signals if facing in (0, way)]
        found = {at_m: at_m for at_m in given_m}
        for each in self._platforms[name]:
            middle_m = (each.from_m + each.to_m) / 2
            clear_m = (each.to_m if way > 0 else each.from_m) + way * FOULING_M
            starting = (
                x for x, now_m in found.items() if middle_m * way <= now_m * way < clear_m * way
            )
            found |= dict.fromkeys(list(starting), min(max(clear_m, track.from_m), track.to_m))
        return found | {at_m: at_m for at_m in self._layout.switches_m(name)}

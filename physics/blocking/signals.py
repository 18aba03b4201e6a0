"""Where the signals stand, and which way each faces."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

from physics.blocking.rules import Rules
from physics.network.graph import FOULING_M, Edge, Network, Platform, Track
from physics.network.path import Path
from physics.network.routing import Waypoints

WAYS = (1, -1)


class Signal(NamedTuple):
    run_m: float
    main: bool
    """One that is there only for a switch, or for a change of system, is not."""


class Signals:
    """An authority in fixed block ends `FOULING_M` short of one."""

    def __init__(self, network: Network, rules: Rules) -> None:
        self.network, self.rules = network, rules
        self._platforms: dict[str, dict[Platform, str]] = defaultdict(dict)
        for name, platforms in network.stations.items():
            for each in platforms:
                self._platforms[each.track][each] = name
        self._loops = defaultdict(list)
        for loop in network.tracks.values():
            for track in (loop.name, loop.beside) if loop.one_block else ():
                self._loops[track].append((loop.from_m, loop.to_m))
        self.main_m = cache(self._main_m)
        self.at_end = cache(self._at_end)
        self._drawn_back = cache(self._short_of_signals)

    def on(self, track: str, way: int) -> list[float]:
        """All that a train on a track passes in one direction, in ascending order."""
        edges = (edge if way > 0 else edge.reverse for edge in self.network.edges[track])
        ends_m = (edge.to_m for edge in edges if self.at_end(edge) is not None)
        return sorted({*self.main_m(track, way), *ends_m})

    def station_at(self, track: str, at_m: float) -> str | None:
        there = self._platforms[track].items()
        return next((name for each, name in there if each.from_m <= at_m <= each.to_m), None)

    def along(self, path: Path) -> list[Signal]:
        """Those ahead of a train's start that can end its authority."""
        found = []
        for start_m, stretch in path.stretches[len(path.behind) :]:
            way, (low, high) = stretch.direction, sorted(stretch[1:])
            far_m = stretch.length_m + (FOULING_M - 1e-6 if stretch is path.ahead[-1] else 1e-6)
            for edge in self.network.edges[stretch.track][::way]:
                if edge.from_m < high and low < edge.to_m:
                    for at_m, main in self._of_edge(edge if way > 0 else edge.reverse):
                        if 0 < (into_m := (at_m - stretch.from_m) * way) < far_m:
                            found.append(Signal(round(start_m + into_m, 6), main))
        return [each for each in found if each.run_m > FOULING_M + 1e-6]

    def with_stopping_marks(self, waypoints: Waypoints, path: Path) -> tuple[Waypoints, Path]:
        """Where a platform ends at a switch, trains call short of the switch's signal."""
        *calls, last = waypoints.calls
        if not self.rules.blocks:
            return waypoints, path
        drawn = [x._replace(platforms=tuple(map(self._drawn_back, x.platforms))) for x in calls]
        if drawn == calls:
            return waypoints, path
        gates_m, stops_m = [round(x.run_m - FOULING_M, 6) for x in self.along(path)], []
        for at_m, call, moved in zip(path.stops_m, calls, drawn, strict=True):
            gate = bisect_left(gates_m, at_m - FOULING_M - 1e-6)
            short = call != moved and gate < len(gates_m) and gates_m[gate] < at_m
            stops_m.append(gates_m[gate] if short else at_m)
        return replace(waypoints, calls=(*drawn, last)), replace(path, stops_m=tuple(stops_m))

    def _short_of_signals(self, platform: Platform) -> Platform:
        ends_m = {1: platform.to_m, -1: platform.from_m}
        for way, mark_m in ends_m.items():
            for edge, _ in self.network.places(platform.track, mark_m, way):
                gate_m = round(edge.to_m - way * FOULING_M, 6)
                if (
                    edge.track.name == platform.track
                    and self.at_end(edge) is not None
                    and not edge.onward[0].beyond
                    and 0 < edge.to_run_m(gate_m) < edge.to_run_m(mark_m)
                ):
                    ends_m[way] = gate_m
        return Platform(platform.track, ends_m[-1], ends_m[1])

    def _of_edge(self, edge: Edge) -> Iterator[tuple[float, bool]]:
        main_m, (low, high) = (
            self.main_m(edge.track.name, edge.direction),
            sorted((edge.from_m, edge.to_m)),
        )
        inner_m = main_m[bisect_right(main_m, low) : bisect_left(main_m, high)]
        yield from ((at_m, True) for at_m in inner_m[:: edge.direction])
        if (main := self.at_end(edge)) is not None:
            yield edge.to_m, main

    def _at_end(self, edge: Edge) -> bool | None:
        """Is the signal where an edge ends a main signal? None if there is none."""
        system, onward = self.rules.on(edge.track.line), edge.onward
        if not system.block_m or not onward or (system.aspects and onward[0].beyond):
            return None
        at_switch = edge.end in self.network.switches
        there = [(edge, edge.to_m), *((x, x.from_m) for x in onward if not at_switch)]
        if own := [(x.track, m) for x, m in there if m in self.main_m(x.track.name, x.direction)]:
            # A multiple of the block length at a track's end says nothing of the spacing.
            return any(x.signals is not None or x.from_m < m < x.to_m for x, m in own)
        changes = self.rules.on(onward[0].track.line) != system
        return False if at_switch or changes else None

    def _main_m(self, name: str, way: int) -> list[float]:
        """In ascending order."""
        track = self.network.tracks[name]
        if (block_m := self.rules.on(track.line).block_m) is None:
            return []
        if track.signals is None:
            multiples = range(math.ceil(track.from_m / block_m), int(track.to_m // block_m) + 1)
            loops = self._loops[name]
            given = [n * block_m for n in multiples]
            given = [x for x in given if not any(a < x < b for a, b in loops)] if loops else given
        else:
            given = [at_m for at_m, facing in track.signals if facing != -way]
        for platform in self._platforms[name]:
            self._past_the_mark(track, way, platform, given)
        return sorted(set(given))

    def _past_the_mark(self, track: Track, way: int, platform: Platform, at_m: list[float]) -> None:
        """A signal in the far half of a platform is its starting signal. It is moved on, so that
        a train that waits at it stands at the platform's end."""
        middle_m = (platform.from_m + platform.to_m) / 2
        clear_m = round((platform.to_m if way > 0 else platform.from_m) + way * FOULING_M, 6)
        for index, signal_m in enumerate(at_m):
            if middle_m * way <= signal_m * way < clear_m * way:
                edges = (x if way > 0 else x.reverse for x in self.network.edges[track.name])
                edge = next((x for x in edges if 0 < x.to_run_m(signal_m) < x.length_m), None)
                if edge and edge.to_run_m(clear_m) < edge.length_m:
                    at_m[index] = clear_m
                elif edge and not edge.onward[0].beyond:
                    at_m[index] = edge.to_m


@lru_cache(maxsize=4)
def signals_of(network: Network, rules: Rules) -> Signals:
    """The trains, dispatch and the pages of a run all get the same."""
    return Signals(network, rules)

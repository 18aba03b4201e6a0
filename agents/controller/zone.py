"""What a controller is given to start with: the rules, and which part of the network is whose."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from agents.controller.radio import Radio
from physics.blocking.rules import Rules
from physics.network.graph import LevelCrossing, Network
from physics.network.path import Path


@dataclass(frozen=True)
class Zones:
    """Controllers go by number. What no other has is the first one's."""

    names: tuple[str, ...]
    boundaries: Mapping[str, Sequence[tuple[float, int]]]
    """By line, ascending: where each zone begins."""

    def at(self, line: str, position_m: float) -> int:
        found = self.boundaries.get(line, ())
        index = bisect_right(found, (position_m, math.inf)) - 1
        return found[max(index, 0)][1] if found and (index >= 0 or found[0][0] == 0) else 0

    def along(self, network: Network, path: Path) -> list[tuple[float, int]]:
        """The distances at which a train's head comes into each zone; -1 for the first."""
        found: list[tuple[float, int]] = []
        run_m = 0.0
        for stretch in path.ahead:
            line = network.tracks[stretch.track].line
            crossed = (
                (at_m - stretch.from_m) * stretch.direction
                for at_m, _ in self.boundaries.get(line, ())
            )
            for into_m in (0.0, *sorted(each for each in crossed if 0 < each < stretch.length_m)):
                zone = self.at(line, stretch.from_m + stretch.direction * (into_m + 1e-4))
                if not found or found[-1][1] != zone:
                    found.append((run_m + into_m if found else -1.0, zone))
            run_m += stretch.length_m
        return found

    def extent(self, zone: int, line: str) -> tuple[float | None, float | None]:
        """A zone's stretch of a line, as the directory lists it. None is no bound."""
        starts = [(at_m, each) for at_m, each in self.boundaries.get(line, ()) if at_m > 0]
        starts = [(0.0, self.at(line, 0.0)), *starts]
        for (from_m, each), (to_m, _) in zip(starts, [*starts[1:], (0.0, 0)], strict=True):
            if each == zone:
                return from_m or None, to_m or None
        return 0.0, 0.0


@dataclass(frozen=True)
class Zone:
    number: int
    zones: Zones
    trains: tuple[str, ...]
    """By rank, which breaks ties between trains."""
    extent: tuple[float | None, float | None]
    rules: Rules
    radio: Radio
    until_s: float
    """The limit on simulated time."""
    first_come: bool = False
    """Routes go to the first to ask."""
    outages_s: tuple[tuple[float, float], ...] = ()
    breakdowns_s: tuple[float, ...] = ()
    """When any train breaks down. Like an outage, that bears only on how far trains run ahead."""
    paced: bool = False
    level_crossings: tuple[tuple[LevelCrossing, int], ...] = ()
    """All of them, each with the zone that it is in."""

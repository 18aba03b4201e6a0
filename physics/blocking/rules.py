"""How far signalling keeps trains apart."""

import math
from dataclasses import dataclass
from functools import cached_property

from physics.stock import Consist


@dataclass(frozen=True)
class System:
    """The signalling of one line."""

    gap_m: float = 135.0
    """The least from the end of an authority to the tail ahead."""
    departure_gap_m: float = 0.0
    block_m: float | None = None
    """None for moving block."""
    overlap_blocks: int = 0
    overlap_m: float = 0.0
    aspects: int = 0
    """Of lineside signals; 0 where the authority is shown in the cab."""
    sighting_s: float = 0.0
    setting_s: float = 0.0
    release_s: float = 0.0
    switch_s: float = 0.0

    def lag_s(self, switch_moves: bool) -> int:
        """From one train's leaving a piece of track to the next one's being let in."""
        return math.ceil(self.release_s + self.setting_s + self.switch_s * switch_moves)


@dataclass(frozen=True)
class Rules:
    systems: tuple[System, ...] = (System(),)
    numbers: tuple[tuple[str, int], ...] = ()
    """For the lines that have another than the first system."""
    fleet: tuple[Consist, ...] = ()
    """What lineside signals are laid out for."""

    def number(self, line: str) -> int:
        return self._numbers.get(line, 0)

    def on(self, line: str) -> System:
        return self.systems[self.number(line)]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return dict(self.numbers)

    @cached_property
    def blocks(self) -> bool:
        """Some line has fixed blocks."""
        return any(each.block_m for each in self.systems)

    @cached_property
    def lineside(self) -> bool:
        """Some line has lineside signals."""
        return any(each.aspects for each in self.systems)

    @cached_property
    def gap_m(self) -> float:
        """The greatest."""
        return max(each.gap_m for each in self.systems)

    @cached_property
    def lag_s(self) -> int:
        """The longest."""
        return max(each.lag_s(True) for each in self.systems)

    @cached_property
    def behind_m(self) -> float:
        """The furthest that a train keeps others off behind its tail, as far as is known early."""
        overlaps_m = (
            max(each.overlap_m, each.overlap_blocks * min(each.block_m or 0, 1e5))
            for each in self.systems
        )
        return self.gap_m + max(overlaps_m)

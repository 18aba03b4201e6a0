"""How far signalling keeps trains apart."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    front_margin_m: float = 60.0
    rear_margin_m: float = 75.0
    departure_gap_m: float = 0.0
    block_m: float | None = None
    """None for moving block."""
    overlap_blocks: int = 0

    @property
    def gap_m(self) -> float:
        return self.front_margin_m + self.rear_margin_m

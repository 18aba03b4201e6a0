"""All that the controller in charge of a train knows of it."""

from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from physics.blocking.claims import OFF_LINE_M
from physics.track import Floats
from protocols.boundary import Dealings, Handover, Standing
from protocols.crossing import Guard
from protocols.line import Hindrance


@dataclass(slots=True)
class Supervision:
    """It changes as the train runs. What others are told of it is in `Standing` and `Dealings`,
    which say what the fields mean."""

    rank: int
    clock_s: int
    trail_s: int
    trail_m: Floats = field(default_factory=lambda: np.zeros(1))
    head_m: float = 0.0
    speed_ms: float = 0.0
    charge_percent: float | None = None
    authority_m: float = OFF_LINE_M
    granted_m: float = OFF_LINE_M
    held_until_s: float = 0.0
    waiting_since_s: int | None = None
    needs_m: float = 1.0
    reports: int = 0
    route_sent: int = 0
    route_reported: int = -1
    off_plan: bool = False
    waiting_at_m: float = 0.0
    refused: bool = False
    review_s: int = 0
    guards: tuple[Guard, ...] = ()
    greeted: bool = False
    """It has agreed to deal with this controller."""
    hindrances: list[Hindrance] = field(default_factory=list)
    """Since its last report."""

    @classmethod
    def taken_over(cls, handover: Handover) -> Self:
        parts = handover.standing, handover.dealings
        return cls(**{key.name: getattr(part, key.name) for part in parts for key in fields(part)})

    def standing(self) -> Standing:
        return Standing(*[getattr(self, key) for key in Standing.__match_args__])

    def handover(self, train: str) -> Handover:
        dealings = Dealings(*[getattr(self, key) for key in Dealings.__match_args__])
        return Handover(train=train, standing=self.standing(), dealings=dealings)

"""The simulated radio between a controller and its trains.

It acts on authorities and on position reports. The poll itself is the simulation's clock and always
gets through; what the radio loses of a report, signalling does not get to use.
"""

import math
from dataclasses import dataclass

import numpy as np

from agents.controller.supervision import Supervision
from physics.track import Floats


@dataclass(frozen=True)
class Blackout:
    from_s: float
    until_s: float
    train: str | None
    """None for every train."""


@dataclass(frozen=True)
class Radio:
    seed: int = 0
    delay_s: float = 0.0
    """Each message is late by a whole number of seconds, from none up to this."""
    loss: float = 0.0
    repeat: float = 0.0
    blackouts: tuple[Blackout, ...] = ()

    @property
    def unreliable(self) -> bool:
        return bool(self.delay_s or self.loss or self.repeat)

    def back_s(self, train: str, time_s: int) -> int:
        """The first second from now in which the train is in touch."""
        for each in sorted(self.blackouts, key=lambda each: each.from_s):
            if each.train in (None, train) and each.from_s <= time_s < each.until_s:
                time_s = math.ceil(each.until_s)
        return time_s

    def lost_s(self, train: str, time_s: int) -> float:
        """When the train, which is in touch now, next loses it."""
        ahead = (each.from_s for each in self.blackouts if each.train in (None, train))
        return min((from_s for from_s in ahead if from_s > time_s), default=math.inf)

    def deliveries_s(self, train: str, rank: int, time_s: int) -> list[int]:
        """When an authority sent now reaches the train: never, once or twice."""
        if not self.unreliable:
            return [time_s]
        chance = self._chance(rank, time_s, 0)
        copies = 0 if chance.random() < self.loss else 1 + (chance.random() < self.repeat)
        delays = chance.integers(0, math.ceil(self.delay_s), copies, endpoint=True)
        return [self.back_s(train, time_s + int(delay)) for delay in delays]

    def heard_m(self, train: str, before: Supervision, from_s: int, heads_m: Floats) -> Floats:
        """The train's trail from `from_s`, as the controller hears it, given the true one."""
        if not self.unreliable and not self.blackouts:
            return heads_m
        chance, longest = self._chance(before.rank, from_s, 1), math.ceil(self.delay_s)
        seconds = np.arange(len(heads_m))
        through = chance.random(len(heads_m)) >= self.loss
        for each in self.blackouts:
            if each.train in (None, train):
                through &= (from_s + seconds < each.from_s) | (from_s + seconds >= each.until_s)
        arrivals = seconds + chance.integers(0, longest, len(heads_m), endpoint=True)
        # Reports still on their way stay in the trail, past the train's clock.
        heard = before.trail_m.take(
            np.arange(len(heads_m) + longest) + from_s - before.trail_s, mode="clip"
        )
        np.maximum.at(heard, arrivals[through], heads_m[through])
        return np.maximum.accumulate(heard)

    def _chance(self, rank: int, time_s: int, link: int) -> np.random.Generator:
        return np.random.default_rng([self.seed % 2**64, rank, time_s, link])

"""How far a train's authority may reach while another has a resource before it.

The interlocking asks this of one claim at a time, and the plan of all that two trains share.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from physics.blocking.claims import NO_LANE, Claim
from physics.blocking.rules import Rules
from physics.track import Floats


def short_of_banks(limits_m: Floats, steep: Iterable[tuple[float, float]]) -> Floats:
    """No authority ends inside a stretch from which the train could not climb what follows."""
    for from_m, to_m in steep:
        limits_m = np.where((from_m < limits_m) & (limits_m < to_m), max(from_m, 0.0), limits_m)
    return limits_m


@dataclass(slots=True)
class Obstacle:
    """Until its head is at `free_m`, a train keeps an authority at the gate or, once at `open_m`,
    `behind_m` behind that head."""

    gate_m: float
    open_m: float
    free_m: float
    behind_m: float

    @classmethod
    def of(cls, own: Claim, theirs: Claim, spacing_m: float) -> Self:
        """`spacing_m` is from the other's head back to the end of a follower's authority."""
        open_m = theirs.open_m if own.lane == theirs.lane != NO_LANE else math.inf
        return cls(own.gate_m, open_m, theirs.free_m, theirs.at_m - own.at_m + spacing_m)

    def takes_in(self, own: Claim, theirs: Claim, spacing_m: float) -> bool:
        """In moving block one train ahead is one obstacle, however many sections it is in."""
        if self.open_m >= 0 or theirs.open_m >= 0 or not own.lane == theirs.lane != NO_LANE:
            return False
        if same := -1e-3 < theirs.at_m - own.at_m + spacing_m - self.behind_m < 1e-3:
            self.free_m = max(self.free_m, theirs.free_m)
        return same

    def limit_m(self, head_m: float) -> float:
        if head_m >= self.free_m:
            return math.inf
        return max(self.gate_m, head_m - self.behind_m) if head_m >= self.open_m else self.gate_m

    def hold_down(self, limits_m: Floats, heads_m: Floats) -> int:
        """Lower each second's limit to this one's. Returns for how many seconds it has any.

        The train is taken to stay at the last of its `heads_m`.
        """
        opens, frees = heads_m.searchsorted((self.open_m, self.free_m)).tolist()
        if shut := min(opens, frees):
            np.minimum(limits_m[:shut], self.gate_m, out=limits_m[:shut])
        if opens < frees:
            own_m = np.maximum(heads_m[opens:frees] - self.behind_m, self.gate_m)
            np.minimum(limits_m[opens:frees], own_m, out=limits_m[opens:frees])
        if frees < len(heads_m):
            return int(frees)
        np.minimum(limits_m[frees:], self.limit_m(float(heads_m[-1])), out=limits_m[frees:])
        return len(limits_m)


class Obstacles:
    """All that one train puts in the way of another, as the columns of `Obstacle`."""

    @classmethod
    def of(cls, rules: Rules, own: Floats, theirs: Floats, length_m: float) -> Iterator[Self]:
        """One for each time that signalling takes. `length_m` is the other train's."""
        if len(rules.systems) == 1 and not rules.systems[0].switch_s:
            yield cls(own, theirs, length_m + rules.gap_m, rules.lag_s)
            return
        numbers, moves = theirs[6].astype(int), (own[7] != theirs[7]).astype(int)
        gaps_m = np.array([each.gap_m for each in rules.systems])[numbers]
        lags_s = np.array([(x.lag_s(False), x.lag_s(True)) for x in rules.systems])[numbers, moves]
        for lag_s in np.unique(lags_s).tolist():
            alike = lags_s == lag_s
            yield cls(own[:, alike], theirs[:, alike], length_m + gaps_m[alike], lag_s)

    def __init__(
        self, own: Floats, theirs: Floats, spacing_m: float | Floats, lag_s: int = 0
    ) -> None:
        """Each has a row for each field of `Claim`, and a column for each resource, in order."""
        self.lag_s = lag_s
        """They go by where the other's head was this long before."""
        _, self.gate_m, at_m, _, _, lane = own[:6]
        _, _, their_at_m, open_m, self.free_m, their_lane = theirs[:6]
        self.in_lane = (lane == their_lane) & (lane != NO_LANE)
        self.open_m = np.where(self.in_lane, np.minimum(open_m, self.free_m), self.free_m)
        self.behind_m = their_at_m - at_m + spacing_m
        self._opened_m = np.maximum.accumulate(self.open_m)
        self._freed_m = np.maximum.accumulate(self.free_m)
        self._gates_m = np.append(self.gate_m, math.inf)
        self._behind_m = np.append(self.behind_m, 0.0)
        self.last_m = float(self._freed_m[-1])
        """From here on the other train is in the way no more."""

    def limits_m(self, heads_m: Floats) -> Floats:
        """For each place of the other's head."""
        shut = self._opened_m.searchsorted(heads_m, "right")
        held = self._freed_m.searchsorted(heads_m, "right")
        following_m = np.maximum(self._gates_m[held], heads_m - self._behind_m[held])
        limits_m: Floats = np.minimum(self._gates_m[shut], following_m)
        return limits_m

    @property
    def passed_m(self) -> Floats:
        """Where the other's head must be for an authority to pass each gate."""
        following_m = np.maximum(self.gate_m, 0.0) + self.behind_m + 0.02
        passed_m: Floats = np.minimum(np.maximum(following_m, self.open_m), self.free_m)
        return passed_m

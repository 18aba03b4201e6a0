"""Means over seeds, with their 95 % confidence intervals."""

import math
import statistics
from collections.abc import Iterable
from typing import Any, NamedTuple

_FEW = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776}


class Estimate(NamedTuple):
    mean: float
    margin: float | None
    """Half the interval's width. One value gives none."""

    @classmethod
    def of(cls, values: Iterable[float]) -> "Estimate":
        found = list(values)
        if len(found) < 2:
            return cls(found[0], None)
        mean, freedom = statistics.fmean(found), len(found) - 1
        # Far quicker than `statistics.stdev`, which works in fractions.
        deviation = math.dist(found, [mean] * len(found)) if len(set(found)) > 1 else 0.0
        return cls(mean, _student(freedom) * deviation / math.sqrt(freedom * len(found)))

    @property
    def low(self) -> float:
        return self.mean - (self.margin or 0.0)

    @property
    def high(self) -> float:
        return self.mean + (self.margin or 0.0)

    @property
    def surely_positive(self) -> bool:
        return self.margin is not None and self.low > 0

    def figures(self, key: str) -> dict[str, Any]:
        interval = None if self.margin is None else [round(self.low, 2), round(self.high, 2)]
        return {key: round(self.mean, 2), f"{key}_interval": interval}

    def text(self, factor: float = 1.0, decimals: int = 0) -> str:
        parts = (self.mean, self.margin) if self.margin else (self.mean,)
        return " ± ".join(f"{each * factor:z,.{decimals}f}" for each in parts)


def _student(freedom: int) -> float:
    """The 97.5 % point of Student's t. The series is Abramowitz and Stegun's 26.7.5."""
    terms = (1.959964, 2.372272, 2.8225, 2.55585, 1.58953)
    return _FEW.get(freedom) or sum(term / freedom**power for power, term in enumerate(terms))

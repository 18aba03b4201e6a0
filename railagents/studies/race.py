"""Which of several candidates costs least, without giving every seed to those that surely lose."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from railagents.studies.intervals import Estimate

T = TypeVar("T", bound=Hashable)

# A meet is missed or made, so differences are far from normal, and a few can agree by chance. Six
# are the fewest that fall on one side less than 5 % of the time, whatever their distribution.
FIRST_SEEDS = 6
_GROWTH = 1.5


def excess(costs: Sequence[float], others: Sequence[float]) -> Estimate:
    """Seed by seed, over those that both have had."""
    return Estimate.of(a - b for a, b in zip(costs, others, strict=False))


class Race(Generic[T]):
    """In the end each candidate has had every seed, or surely costs more than the winner."""

    def __init__(
        self, seeds: int, measure: Callable[[Mapping[T, int]], Mapping[T, Sequence[float] | None]]
    ) -> None:
        """`measure` gives each candidate's costs with so many seeds, or None if it has failed."""
        self._seeds, self._measure = seeds, measure
        self.costs: dict[T, Sequence[float]] = {}
        self.failed: list[T] = []

    def enter(self, candidates: Iterable[T]) -> None:
        """One that was dropped comes back if a later leader does not surely beat it."""
        going = [x for x in candidates if x not in self.costs and x not in self.failed]
        while going:
            for each, costs in self._measure({x: self._next_seeds(x) for x in going}).items():
                if costs is None:
                    self.costs.pop(each, None)
                    self.failed.append(each)
                else:
                    self.costs[each] = costs
            going = [x for x in self.standing() if len(self.costs[x]) < self._seeds]

    def standing(self) -> list[T]:
        """The leader, and then all that are not ruled out, cheapest first."""
        ranked = sorted(self.costs, key=lambda each: Estimate.of(self.costs[each]).mean)
        if not ranked:
            return []
        leader = max(ranked, key=lambda each: len(self.costs[each]))
        return [x for x in ranked if not excess(self.costs[x], self.costs[leader]).surely_positive]

    def _next_seeds(self, candidate: T) -> int:
        had = len(self.costs.get(candidate, ()))
        return min(max(math.ceil(had * _GROWTH), FIRST_SEEDS), self._seeds)

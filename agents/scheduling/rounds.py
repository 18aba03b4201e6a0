"""The search against the clock: rounds of cooling, each longer than the last.

This is for a problem on its own. A run counts steps instead, so that its results repeat.
"""

import time
from collections.abc import Iterator
from itertools import count, takewhile

import numpy as np

from agents.scheduling.problem import Ints, Operation, Problem, Term, joined, one_train
from agents.scheduling.search import Schedule, Search
from agents.scheduling.timing import TOO_LATE

_FIRST_STEPS_A_TRAIN, _GROWTH = 60, 1.5
_IDLE_ROUNDS = 10
_REPAIR_STEPS, _MOST_ATTEMPTS = 200, 300
_PART_S = 0.02
# In a large problem, most of the time would go on steps that delay hundreds of trains and fail.
_SPREAD = 1000


def prepare() -> None:
    """Compile the kernels, or load them."""
    waits = Operation([1], [(0, 0.0)], 1.0), Operation(terms=[Term(coeff=1.0)])
    search = Search(joined([one_train(waits)] * 2))
    search.improved(search.extended(search.timed(np.empty(0, np.int64)), (0, 1), 1.0), 1)


class Rounds:
    """`deadline` is by `time.monotonic`."""

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        # Prices that rival that of breaking a `latest` would make that worth while.
        _, rate, increment = problem.terms.max(axis=0, initial=0.0)
        scale = max(1.0, rate / 100, increment / 1e6)
        self._problem = problem._replace(terms=problem.terms / (1.0, scale, scale))
        self._search, self._chance = Search(self._problem, seed), np.random.default_rng(seed)
        self._deadline, self._least = deadline, float(self._search.least_costs.sum())
        self._trains = len(problem.patience)
        self.steps = 0
        self.optimal = False

    def best(self) -> Schedule | None:
        """It ends early when no schedule could cost less, or many rounds have gained nothing."""
        best = self._first()
        steps, idle, round_s = float(_FIRST_STEPS_A_TRAIN * self._trains), 0, 0.0
        for number in count():
            self.optimal = best is not None and best.cost <= self._least + 1e-9
            if best is None or self.optimal or idle == _IDLE_ROUNDS or self._left_s() <= 0:
                break
            began, last = time.monotonic(), self._left_s() < 2.5 * _GROWTH * round_s
            start = self._fresh(self._shuffled(), number) if number % 2 and not last else None
            heat = (best.cost - self._least) / self._trains * 0.1 * 20 ** self._chance.random()
            found = self._cooled(start or best, np.inf if last else steps, heat)
            idle += 1
            if found.cost < best.cost - 1e-9 and not self._lateness(found):
                best, idle = found, 0
            steps, round_s = steps * _GROWTH, time.monotonic() - began
        return best

    def stop(self) -> None:
        self._deadline = time.monotonic()

    def _first(self) -> Schedule | None:
        """A long trip that is placed early can hold up many short ones, so they go first too."""
        orders = np.arange(self._trains), np.argsort(self._search.least_durations, kind="stable")
        if built := list(filter(None, map(self._fresh, orders))):
            return min(built, key=lambda each: each.cost)
        attempts = takewhile(lambda _: self._left_s() > 0, range(1, _MOST_ATTEMPTS))
        return next(filter(None, (self._fresh(self._shuffled(), each) for each in attempts)), None)

    def _shuffled(self) -> Ints:
        return self._chance.permutation(self._trains)

    def _fresh(self, order: Ints, attempt: int = 0) -> Schedule | None:
        """A schedule from nothing that keeps every `latest`, with luck."""
        in_time = takewhile(lambda _: self._left_s() > 0, order.tolist())
        schedule = self._search.built(in_time, 2.0)
        if schedule is None or self._left_s() <= 0:
            return None
        while late := self._lateness(schedule):
            schedule = self._cooled(schedule, _REPAIR_STEPS + 10 * attempt, 30 * TOO_LATE)
            if self._lateness(schedule) >= late:
                return None
        return schedule

    def _cooled(self, schedule: Schedule, steps: float, heat: float) -> Schedule:
        return self._search.cooled(schedule, self._parts(steps), heat, spread=_SPREAD)

    def _parts(self, steps: float) -> Iterator[tuple[int, float]]:
        """A cooling is over after so many steps or at the deadline, whichever comes first."""
        whole_s, done, part = self._left_s(), 0, 1
        while done < steps and (left_s := self._left_s()) > 0:
            done, self.steps = done + part, self.steps + part
            yield part, min(max(done / steps, 1 - left_s / whole_s), 1.0)
            quick = left_s - self._left_s() < _PART_S and part < steps / 50
            part = part * 2 if quick else max(part // 2, 1)

    def _lateness(self, schedule: Schedule) -> float:
        return float(np.maximum(schedule.times - self._problem.latest[schedule.sequence], 0).sum())

    def _left_s(self) -> float:
        return self._deadline - time.monotonic()

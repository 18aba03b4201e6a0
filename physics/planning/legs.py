"""One leg of a run, timed to the second.

The time that a leg takes jumps as the price of time changes: a coast begins before a hill or
after it. So the search first closes in on the pace, and then splices: it keeps the first part of
a run that is early, and drives the rest by the values of one that is late.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from physics.course import NODE
from physics.forces import Record
from physics.planning import stages as staging
from physics.planning.knowledge import digest
from physics.planning.notching import follow
from physics.planning.paces import CRAWL, SLOWEST, Prices
from physics.planning.runs import Way, between, joined, spent
from physics.planning.values import crossings, solve
from physics.planning.windows import Window

_STAGE_S = 8
_FEWEST_STAGES = 100
_SPEEDS = 32
# The values look this far past the leg's end, in seconds at top speed: further than most coasts.
_BEYOND_S = 480.0
_FIRST_STEP = 0.05
# A run within its bounds is driven no harder than this over the expected pace, just for its aim.
_NOT_WORTH = 0.15
_NARROWINGS = 4
_SPLICES = 8
_SAME_COST = 0.002
# If the nearest run is still this far out, the late one is spliced to a pace this much harder.
_JUMP_S, _JUMP_SHARE, _HARDER = 3.0, 0.002, 0.3


@dataclass(frozen=True)
class _Trial:
    pace: float
    """Infinite for the fastest run."""
    run: Record
    time_s: float


class Leg:
    """From a state to a point at about `pace`, after which the train goes on at `next_pace`."""

    def __init__(
        self,
        way: Way,
        prices: Prices,
        fastest: Record,
        start: Record,
        to_m: float,
        pace: float,
        next_pace: float | None,
        hold_s: int,
    ) -> None:
        self._way, self._prices, self._start = way, prices, start
        self._to_m, self._pace, self._next_pace, self._hold_s = to_m, pace, next_pace, hold_s
        from_m, top_ms = float(start["run_m"]), prices.top_ms
        sight_m = min(to_m + _BEYOND_S * top_ms, way.end_m)
        # A slow train needs finer stages; so does a short leg, which can afford them.
        slowness = min(max(1.5 * math.exp(min(pace, 10.0)) / top_ms, 0.35), 1.0)
        seconds = len(between(fastest, from_m, sight_m))
        stage_s = min(max(seconds // _FEWEST_STAGES, 1), round(slowness * _STAGE_S))
        self._stages = staging.cut(way, fastest, from_m, sight_m, stage_s)
        self._hardest = float(prices.rungs[-1])
        self._solved: tuple[float, Record] | None = None
        self._trials: list[_Trial] = []

    def timed(self, aim: Window, bounds: Window, least_pace: float) -> Record:
        """A run that passes within `aim`, or else the nearest to it, within `bounds` if any is.

        The train is let be early rather than go below `least_pace`.
        """
        way, prices = self._way, self._prices
        first, last = self._stages["run_m"][[0, -1]]
        nodes = between(way.nodes, first, last)
        # The columns of the stop are drawn anew by whoever uses them.
        columns = (nodes[name] for name in NODE.names or () if not name.startswith("stop_"))
        arrays = digest(way.stock, prices.stock, self._stages, self._start, *columns)
        paces = self._pace, self._next_pace, least_pace, prices.top_ms
        key = arrays, paces, tuple(way.stops), way.waits, self._to_m, self._hold_s, aim, bounds
        return way.plans.recall(key, lambda: self._timed(aim, bounds, least_pace))

    def _timed(self, aim: Window, bounds: Window, least_pace: float) -> Record:
        first = self._try(max(self._pace, least_pace))
        if aim.earliest_s == -math.inf and aim.miss_s(first.time_s):
            # The latest time binds after all, so an early run would be a waste.
            aim = replace(aim, earliest_s=aim.latest_s - _JUMP_S)
        if bracket := self._bracket(aim, bounds, first, least_pace):
            self._close_in(aim, bounds, *bracket)
        elif bounds.run_m >= self._way.end_m and first.pace == least_pace:
            # With time to spare, cost hardly depends on the pace, and a brisker one may be luckier.
            for steps in (1, 2, 3):
                self._try(least_pace + steps * _HARDER)
        least_miss_s = min(abs(bounds.miss_s(trial.time_s)) for trial in self._trials)
        best = [each for each in self._trials if abs(bounds.miss_s(each.time_s)) == least_miss_s]
        # Flat out, the notch changes faster than a person could follow.
        best = [trial for trial in best if trial.pace < math.inf] or best
        if bounds.run_m >= self._way.end_m:
            # No later leg has to make up for this one, so cost comes before punctuality.
            costs = [spent(trial.run)[-1] for trial in best]
            most = min(costs) + _SAME_COST * abs(min(costs))
            best = [trial for trial, cost in zip(best, costs, strict=True) if cost <= most]
        return min(best, key=lambda trial: abs(aim.miss_s(trial.time_s))).run

    def _bracket(
        self, aim: Window, bounds: Window, trial: _Trial, least_pace: float
    ) -> tuple[_Trial, _Trial] | None:
        """A late run and an early one; None if one is on time, or if there is no such pair."""
        step = _FIRST_STEP
        while miss_s := aim.miss_s(trial.time_s):
            if miss_s > 0:
                if trial.pace > self._pace + _NOT_WORTH and not bounds.miss_s(trial.time_s):
                    return None
                pace = min(trial.pace + step, self._hardest)
                pace = pace if trial.pace < self._hardest else math.inf
            else:
                pace = max(min(trial.pace - step, self._hardest), least_pace)
            if pace == trial.pace:
                return None
            before, trial, step = trial, self._try(pace), 3 * step
            if aim.miss_s(trial.time_s) * miss_s < 0:
                return (before, trial) if miss_s > 0 else (trial, before)
        return None

    def _close_in(self, aim: Window, bounds: Window, late: _Trial, early: _Trial) -> None:
        def share() -> float:
            """Of the way from the late run to the early one, at which the aim should lie."""
            middle_s = (max(aim.earliest_s, early.time_s) + min(aim.latest_s, late.time_s)) / 2
            rest = (middle_s - early.time_s) / (late.time_s - early.time_s)
            return min(max(1 - rest, 0.15), 0.85) if math.isfinite(rest) else 0.5

        for _ in range(_NARROWINGS if early.pace < math.inf else 0):
            trial = self._try(late.pace + share() * (early.pace - late.pace))
            if not (miss_s := aim.miss_s(trial.time_s)):
                return
            late, early = (trial, early) if miss_s > 0 else (late, trial)
        if not self._splice(aim, early, late.pace):
            usable = (each.time_s for each in self._trials if not bounds.miss_s(each.time_s))
            nearest_s = min((abs(aim.miss_s(time_s)) for time_s in usable), default=math.inf)
            if nearest_s > min(_JUMP_S, _JUMP_SHARE * len(early.run)):
                self._splice(aim, late, min(early.pace + _HARDER, self._hardest))

    def _splice(self, aim: Window, first: _Trial, pace: float) -> bool:
        """Seek the second at which to leave a run for another pace. True if one is on time."""
        low, high = 0, len(first.run) - 1
        for _ in range(_SPLICES):
            if high - low < 2:
                break
            kept = (low + high) // 2
            miss_s = aim.miss_s(self._try(pace, first.run[: kept + 1]).time_s)
            if not miss_s:
                return True
            too_much = (miss_s > 0) == (aim.miss_s(first.time_s) > 0)
            low, high = (low, kept) if too_much else (kept, high)
        return False

    def _try(self, pace: float, first_part: Record | None = None) -> _Trial:
        way = self._way
        if pace == math.inf:
            run = way.flat_out(self._start, self._to_m)
        else:
            start = self._start if first_part is None else first_part[-1]
            values = self._values(pace)
            drive, hold_s = self._prices.drive, self._hold_s
            run = follow(way, drive, self._stages, values, start, self._to_m, hold_s)
            run = run if first_part is None else joined((first_part[:-1], run))
        self._trials.append(_Trial(pace, run, float(way.passing_s(run, np.array([self._to_m]))[0])))
        return self._trials[-1]

    @cached_property
    def _crossings(self) -> Record:
        return crossings(self._prices.stock, self._prices.drive, self._stages, _SPEEDS)

    def _values(self, pace: float) -> Record:
        if self._solved is None or self._solved[0] != pace:
            prices, stages = self._prices, self._stages
            after = pace if self._next_pace is None else min(self._next_pace, self._hardest)
            # Gathering speed for the next leg takes time that the slowest paces cannot spare.
            after += (min(pace, after) - after) * max(CRAWL - pace, 0.0) / (CRAWL - SLOWEST)
            within = stages["run_m"] < self._to_m
            stages["price"] = np.where(within, prices.of_time(pace), prices.of_time(after))
            stages["ceiling_ms"] = prices.ceiling_ms(pace)
            self._solved = pace, solve(prices.stock, prices.drive, stages, self._crossings)
        return self._solved[1]

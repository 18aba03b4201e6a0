"""One trip in a rehearsal. It runs for as long as its authority is known, and then waits for news.

While nothing hinders it, it keeps to a run that is known already, if there is one.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from agents.dispatcher.rehearsal.authority import Authority
from agents.dispatcher.rehearsal.holding import Holding, stands_between_platforms
from agents.dispatcher.rehearsal.stand_ins import Driven, Outset, StandIn, StandIns
from agents.dispatcher.routes.way import Way
from physics.blocking.claims import OFF_LINE_M
from physics.blocking.times import FAR_M, Run, heads_at
from physics.motion import AT_MARK_M
from physics.track import Floats
from protocols.line import least_authority_m

# How far ahead its authority is worked out: the less, the more often it has had to wait for news.
_SHORTEST_LOOK_S, _LONGEST_LOOK_S = 64, 4096


class Known:
    """A trip that is not rehearsed: it is over, or lies too far ahead."""

    known_s = math.inf

    def __init__(self, name: str, run: Callable[[], Run]) -> None:
        self.name, self._run = name, run

    @cached_property
    def run(self) -> Run:
        return self._run()

    @property
    def gone_s(self) -> float:
        return self.run.to_s + 1

    def heads_m(self, from_s: int, count: int) -> Floats:
        return heads_at(self.run.run_m, int(from_s - self.run.from_s), count)


class Rehearsed:
    def __init__(self, stand_ins: StandIns, way: Way, outset: Outset, holding: bool) -> None:
        """`outset` has the soonest time at which it could be on the line."""
        self.name, self.way, self.outset = outset.booking.name, way, outset
        standing = outset.standing
        self.authority = Authority(way, standing.authority_m if standing else OFF_LINE_M)
        granted_m = (standing.granted_m if standing else 0.0) if holding else math.inf
        self.holding = Holding(outset.booking, way, self.authority, granted_m)
        self.former: Rehearsed | Known | None = None
        self.driven: Driven | None = None
        self._stand_ins, self._on_line = stand_ins, False
        self._from_s, self._heads_m = outset.time_s, np.empty(0)
        self._clock_s, self._look_s = outset.time_s - 1, _LONGEST_LOOK_S
        self._unhindered: Driven | None = None
        self._stand_in: StandIn | None = None
        if standing:
            seconds = np.arange(standing.clock_s - standing.trail_s)
            self._from_s, self._heads_m = (
                standing.trail_s,
                standing.trail_m.take(seconds, mode="clip"),
            )
            self._set_out(outset.time_s)

    @property
    def known_s(self) -> float:
        if self.driven:
            return math.inf
        if self._on_line or self.former is None:
            return self._clock_s
        return min(self.former.known_s, self.former.gone_s - 1)

    @property
    def gone_s(self) -> float:
        return self.driven.run.to_s + 1 if self.driven else math.inf

    @property
    def head_m(self) -> float:
        return float(self._heads_m[-1]) if len(self._heads_m) else 0.0

    @property
    def work(self) -> float:
        return self._stand_in.work if self._stand_in else 0.0

    @property
    def hindered(self) -> bool:
        return self._stand_in is not None and self._stand_in.hindered

    @property
    def undecided(self) -> bool:
        """It waits to learn whether it is to be held where it stands."""
        return (self._on_line or self.former is None) and self.holding.is_there(self.head_m)

    @property
    def stands_between_platforms(self) -> bool:
        return bool(self._stand_in) and stands_between_platforms(self.way, self._heads_m)

    def heads_m(self, from_s: int, count: int) -> Floats:
        if not self._on_line:
            return np.full(count, -FAR_M)
        return heads_at(self._heads_m, from_s - self._from_s, count, stays=not self.driven)

    def advance(self) -> bool:
        """As far as it can. Returns whether that was any way at all."""
        moved = False
        while not self.driven and self._step():
            moved = True
        return moved

    def _step(self) -> bool:
        if self.undecided:
            standing, now = self.outset.standing, self._clock_s + (not self._on_line)
            if standing and now == self.outset.time_s:
                return self.holding.settle(math.ceil(max(now, standing.held_until_s)))
            return self.holding.settle(self.holding.ready_s(now))
        if not self._on_line:
            return self._appear()
        return self._keep_to(self._unhindered) if self._unhindered else self._drive()

    def _appear(self) -> bool:
        if self.former:
            if self.former.gone_s < math.inf:
                self._set_out(int(self.former.gone_s))
            return self._on_line
        limits_m, certain = self.authority.limits_m(self._clock_s + 1, self._look_s)
        clear = int(limits_m.searchsorted(least_authority_m(self.outset.booking.entry)))
        if clear <= certain and clear < len(limits_m):
            self._set_out(self._clock_s + 1 + clear)
            return True
        self._clock_s += certain
        self._look_s = min(max(4 * certain, _SHORTEST_LOOK_S), _LONGEST_LOOK_S)
        return certain > 0

    def _set_out(self, time_s: int) -> None:
        self.outset, self._clock_s = self.outset._replace(time_s=time_s), time_s
        standing, self._on_line, self._look_s = self.outset.standing, True, _LONGEST_LOOK_S
        self._from_s = self._from_s if standing else time_s
        self._heads_m = np.append(self._heads_m, standing.head_m if standing else 0.0)
        self._unhindered = self._stand_ins.unhindered(self.outset)

    def _keep_to(self, driven: Driven) -> bool:
        run, done = driven.run, self._clock_s - self.outset.time_s
        stands = int(run.run_m.searchsorted(self.holding.next_m - AT_MARK_M, "right"))
        count = min(min(stands, len(run.run_m) - 1) - done, self._look_s)
        limits_m, certain = self.authority.limits_m(self._clock_s, count)
        short = run.needs_m[done : done + count] > limits_m + 1e-3
        free = int(short.argmax()) if short.any() else count
        self._note(run.run_m[done + 1 : done + 1 + free])
        if free < min(certain, count):
            self._unhindered, self._stand_in = None, self._stand_ins.at(self.outset, self._clock_s)
        elif done + free == len(run.run_m) - 1:
            self.driven = driven
        return free > 0 or self._unhindered is None

    def _drive(self) -> bool:
        now, next_m = self._clock_s, self.holding.next_m
        stand_in = self._stand_in = self._stand_in or self._stand_ins.at(self.outset, now)
        limits_m, certain = self.authority.limits_m(now, self._look_s)
        if not certain and stand_in.needs_m > limits_m[0]:
            return False
        # Nothing past the next stand is taken before it is settled whether to wait there.
        self._note(stand_in.run(np.minimum(limits_m, next_m), certain, next_m))
        self.driven = stand_in.driven
        return True

    def _note(self, heads_m: Floats) -> None:
        self._heads_m = np.concatenate((self._heads_m, heads_m))
        self._clock_s += len(heads_m)
        self._look_s = min(max(4 * len(heads_m), _SHORTEST_LOOK_S), _LONGEST_LOOK_S)

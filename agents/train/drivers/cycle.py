"""The cycle of a driver that plans: plan, check and carry out each action, and plan again.

The cab holds the beliefs. A plan is a row of actions, each with the state that it needs and the
state that it leaves. A plan fails when the cab has news or an action's condition does not hold.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from agents.train.cab import Cab
from agents.train.driver import Driver, Order
from physics import motion, protection
from physics.forces import Record
from physics.momentum import CRAWL_MS
from physics.units import KMH

Kind = Literal["accelerate", "hold", "reduce", "brake"]

# A plan comes true exactly unless something interferes, so the checks can be strict.
_OFF_M, _OFF_MS = 0.5, 0.02
# When signals spoil one plan after another, the next waits this long, and then twice as long.
# A train with no time to keep waits the longest at once: it gains nothing by racing to a signal.
_FIRST_PATIENCE_S, _MOST_PATIENCE_S, _UNTIMED_PATIENCE_S = 30.0, 300.0, 600.0
# Without a plan, the driver looks up this often, and coasts for a signal this long before braking.
_BY_SIGHT_S = 10.0
# Behind traffic it first runs at this share of its speed, so as to find the next signals clear.
_DROPPING_BACK = 0.95


@dataclass(frozen=True)
class Condition:
    time_s: float
    run_m: float
    speed_ms: float

    def holds(self, cab: Cab) -> bool:
        return (
            cab.time_s == self.time_s
            and abs(cab.run_m - self.run_m) <= _OFF_M
            and abs(cab.speed_ms - self.speed_ms) <= _OFF_MS
        )


@dataclass(frozen=True)
class Action:
    kind: Kind
    notch: int
    max_ms: float
    before: Condition
    after: Condition


def _kind(notch_before: int, notch: int, braking: bool) -> Kind:
    """As Silva has them: by what the driver does with the controls."""
    if braking:
        return "brake"
    return "hold" if notch == notch_before else "accelerate" if notch > notch_before else "reduce"


def actions(run: Record) -> list[Action]:
    """A run as a plan: a new action wherever the order changes, or the brake goes on or off."""
    if len(run) < 2:
        return []
    seconds = run[1:]
    marks = (seconds["asked"], seconds["asked_ms"], seconds["brake"] > 0)
    changes = np.flatnonzero(np.any([mark[1:] != mark[:-1] for mark in marks], axis=0)) + 1
    edges = np.concatenate(([0], changes, [len(seconds)]))
    states = [Condition(*each) for each in run[edges][["time_s", "run_m", "speed_ms"]].tolist()]
    notches, tops, brakings = (mark[edges[:-1]].tolist() for mark in marks)
    kinds = map(_kind, [int(run[0]["asked"]), *notches], notches, brakings)
    return list(map(Action, kinds, notches, tops, states, states[1:]))


class PlanningDriver(Driver):
    """Subclass this and write `plan`."""

    def __init__(self, options: Mapping[str, Any], seed: str) -> None:
        super().__init__(options, seed)
        self._run: Record | None = None
        self._plan: deque[Action] = deque()
        self._reasons: dict[str, None] = {}
        self._planned_s = self._spoilt_s = -math.inf
        self._patience_s = 0.0
        self._spoilt = False
        self._signal = (-math.inf, 0.0)
        self._traffic_ms = math.inf

    def plan(self, cab: Cab, afresh: bool) -> Record:
        """A run from the present state (see `physics.planning.runs`), not always to the end.

        Unless `afresh`, the last run has come true and nothing has changed since it was planned.
        """
        raise NotImplementedError

    def order(self, cab: Cab) -> Order:
        self._reasons.update(dict.fromkeys(cab.news))
        if cab.state["hold_s"] == math.inf:
            return Order(notch=0)
        if not self._spoilt:
            self._check(cab)
        if self._spoilt and self._must_wait(cab):
            return self._by_sight(cab)
        if self._reasons or not self._plan:
            self._deliberate(cab)
        if not self._plan:
            return Order(notch=cab.trip.consist.top_notch)
        action = self._plan[0]
        until_s = action.after.time_s
        return Order(notch=action.notch, max_ms=action.max_ms, until_s=until_s, watchful=True)

    def _check(self, cab: Cab) -> None:
        """Drop the actions that are done, and see that the next one can begin."""
        reason = None
        if cab.held_back:
            reason = "held back by a signal"
            self._gauge_traffic(cab)
        elif self._plan and cab.time_s >= self._plan[0].after.time_s:
            done = self._plan.popleft()
            if not done.after.holds(cab):
                reason = (
                    f"{done.kind} was to end at {done.after.speed_ms / KMH:.1f} km/h, "
                    f"and ended at {cab.speed_ms / KMH:.1f}"
                )
        if reason:
            self._reasons[reason], self._spoilt, self._spoilt_s = None, True, cab.time_s
            again = cab.time_s - self._planned_s < _MOST_PATIENCE_S
            longer_s = min(max(2 * self._patience_s, _FIRST_PATIENCE_S), _MOST_PATIENCE_S)
            if self._patience_s and cab.trip.arrive_by_s is None and not cab.windows:
                longer_s = _UNTIMED_PATIENCE_S
            self._patience_s = longer_s if again else 0.0

    def _gauge_traffic(self, cab: Cab) -> None:
        """Two signals in a short while tell how fast whatever is ahead is going."""
        (then_s, then_m), self._signal = self._signal, (cab.time_s, cab.authority_m)
        taken_s = cab.time_s - then_s
        recent = _FIRST_PATIENCE_S <= taken_s <= 2 * _UNTIMED_PATIENCE_S
        self._traffic_ms = (cab.authority_m - then_m) / taken_s if recent else math.inf

    def _must_wait(self, cab: Cab) -> bool:
        """A plan made now would fail at once, or soon after, as the last ones did."""
        if cab.news:
            self._patience_s = min(self._patience_s, _FIRST_PATIENCE_S)
        return self._signal_near(cab) or cab.time_s < self._spoilt_s + self._patience_s

    def _signal_near(self, cab: Cab) -> bool:
        if cab.authority_m >= cab.calls[0].run_m - motion.SHORT_M:
            return False
        needed_m = protection.needed_authority_m(cab.stock, cab.nodes, cab.state, 0.0)
        return cab.authority_m < needed_m + _BY_SIGHT_S * cab.speed_ms / 2

    def _by_sight(self, cab: Cab) -> Order:
        """Keep the old plan's speed, or the traffic's; coast to a signal and draw up to it.

        But never go too slowly for a climb ahead.
        """
        assert self._run is not None
        notches, speed = range(cab.top_notch + 1), cab.speed_ms
        if speed == 0 and cab.authority_m - cab.run_m < 1:
            return Order(notch=(cab.top_notch + 1) // 2, until_m=cab.run_m + 1e-6)
        ahead_m = cab.run_m + max(3 * _BY_SIGHT_S * speed, 50.0)
        planned = self._run[min(self._run["run_m"].searchsorted(ahead_m), len(self._run) - 1)]
        planned_ms = float(planned["speed_ms"])
        dropping_back = cab.time_s < self._spoilt_s + self._patience_s / 2
        traffic_ms = self._traffic_ms * (_DROPPING_BACK if dropping_back else 1.0)
        wanted_ms = max(min(planned_ms, traffic_ms), planned_ms / 3, CRAWL_MS)
        if self._signal_near(cab):
            wanted_ms = min(max(speed - 2.0, 2 * CRAWL_MS), wanted_ms)
        wanted_ms2 = (wanted_ms - speed) / (2 * _BY_SIGHT_S)
        notch = next((n for n in notches if cab.accel_ms2(n) >= wanted_ms2), notches[-1])
        then_ms = speed + _BY_SIGHT_S * min(cab.accel_ms2(notch, _BY_SIGHT_S * speed), 0.0)
        if cab.lacks_momentum(then_ms, ahead_m):
            notch = cab.trip.consist.top_notch
        return Order(notch=notch, until_s=cab.time_s + _BY_SIGHT_S)

    def _deliberate(self, cab: Cab) -> None:
        first = self._run is None
        if self._reasons and not first:
            cab.remark("replan", "; ".join(self._reasons))
        afresh = first or bool(self._reasons)
        self._run = self.plan(cab, afresh)
        self._plan = deque(actions(self._run))
        self._reasons, self._spoilt = {}, False
        if afresh:
            self._planned_s = cab.time_s

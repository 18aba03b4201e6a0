"""Which trains are let into a stretch before it is closed, and until when."""

import math
from collections.abc import Iterator, Mapping, Sequence

from agents.dispatcher.order.plan import Turns
from agents.dispatcher.routes.way import Closed
from physics.blocking.claims import OFF_LINE_M
from physics.blocking.times import Run
from protocols.boundary import Standing

CLOSING_S = 1800.0
"""A train that is to pass a stretch this soon before it is closed is let in only if rehearsed."""
# A train is let into a stretch only if it will have left it this long before it is closed, and by
# this share of its time there.
_SPARE_S, _SPARE_SHARE = 10.0, 0.05

Passing = tuple[int, int]
"""The index of a trip in the plan, and of a closure on its way."""


class Closures:
    """Those of a plan that its trains have yet to be let into."""

    def __init__(self, plan: Sequence[Turns], standings: Mapping[int, Standing], now: int) -> None:
        self._plan, self._now = plan, now
        self._ahead = {
            (index, number): closure
            for index, turns in enumerate(plan)
            for number, closure in enumerate(turns.way.closures)
            if _granted_m(turns, standings) <= closure.gate_m and closure.until_s > now
        }
        self.waits = {
            key for key, x in self._ahead.items() if plan[key[0]].at_s(x.gate_m) >= x.from_s
        }
        """Where the train waits for the stretch to open again."""
        self.last_s: dict[Passing, float] = {}
        """For the others: until when it may be let in."""

    @property
    def any_is_near(self) -> bool:
        return any(
            max(self._plan[index].at_s(x.gate_m), self._now) < x.from_s
            and x.from_s < self._plan[index].at_s(x.clear_m) + 2 * CLOSING_S
            for (index, _), x in self._ahead.items()
        )

    def shut(self, index: int) -> Iterator[tuple[float, int]]:
        """Where a trip's authority ends until when."""
        for number, closure in enumerate(self._plan[index].way.closures):
            if (index, number) in self.waits:
                yield closure.gate_m, math.ceil(closure.until_s)

    def admit(self, runs: Mapping[int, Run]) -> bool:
        """False if more trains must wait, since these runs would not be clear in time."""
        waited, self.last_s = len(self.waits), {}
        for key, closure in self._ahead.items():
            if (run := runs.get(key[0])) and key not in self.waits:
                asks_s = float(run.needs_s(closure.gate_m))
                inside_s = self._clear_s(key[0], closure, runs) - asks_s
                last_s = closure.from_s - inside_s * (1 + _SPARE_SHARE) - _SPARE_S
                if last_s <= asks_s < closure.until_s:
                    self.waits.add(key)
                else:
                    self.last_s[key] = last_s
        return len(self.waits) == waited

    def _clear_s(self, index: int, closure: Closed, runs: Mapping[int, Run]) -> float:
        run = runs[index]
        if closure.clear_m <= run.run_m[-1] or not self._plan[index].booking.trip.forms:
            return float(run.passes_s(closure.clear_m))
        # It stands there until the train that it forms has drawn clear.
        formed, theirs = runs.get(index + 1), self._plan[index + 1].way.closures
        clear_m = max((x.clear_m for x in theirs if x.gate_m < 0), default=0.0)
        return float(formed.passes_s(clear_m)) if formed else math.inf


def _granted_m(turns: Turns, standings: Mapping[int, Standing]) -> float:
    standing = standings.get(turns.booking.rank)
    return standing.granted_m if standing else 0.0 if turns.booking.trip.formed_by else OFF_LINE_M

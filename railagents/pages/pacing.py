"""The clock of a watched run.

Trains report ahead of the controllers' time, and in batches. So this clock plays back what the
monitor has recorded, never passes it, and lets the controllers go on a little ahead of itself.
"""

import math
from collections.abc import Callable, Mapping

from agents.record import LineRecord

# How far ahead of the clock the agents may work, in seconds of real time.
_LEAD_S = 1.0


class Pacer:
    def __init__(
        self,
        record: LineRecord,
        departures_s: Mapping[str, float],
        allow: Callable[[float], None],
        speed: float,
    ) -> None:
        """`allow` tells the controllers up to which simulated time they may go on."""
        self._record, self._departures_s, self._allow = record, departures_s, allow
        self.speed = speed
        # A timetable that begins at 7:00 is watched from then.
        self.time_s = float(math.floor(min(departures_s.values(), default=0.0)))
        self.halted = False
        self._wanted_s = self._leave_s = self.time_s
        self._allowed_s = -1.0

    @property
    def recorded_s(self) -> float:
        """The last second of any train."""
        return max((x.to_s for x in self._record.trains.values() if x.reports), default=0)

    def tick(self, elapsed_s: float) -> None:
        """Let some real time go by."""
        gone_s = 0.0 if self.halted else self.speed * elapsed_s
        if not self.halted:
            self._wanted_s = self.time_s + gone_s
        known_s, line_is_empty = self._known_s()
        self.time_s = max(self.time_s, min(self._wanted_s, known_s))
        if self.halted:
            return
        # A train may be overdue on an empty line, as in an outage. Nothing is reported then, so
        # the clock stands, and the controllers must go on without it.
        overdue = line_is_empty and self.time_s < self._wanted_s
        self._leave_s = max(self._wanted_s, self._leave_s + gone_s if overdue else 0.0)
        if self._allowed_s < self._leave_s + self.speed * _LEAD_S / 2:
            self._let(self._leave_s + self.speed * _LEAD_S)

    def catch_up(self, allowed_s: float) -> None:
        """Skip to where the clock of an earlier monitor stood when it allowed that time."""
        if not self.halted and (stood_s := allowed_s - self.speed * _LEAD_S) > self.time_s:
            self.time_s = max(self.time_s, min(stood_s, self._known_s()[0]))

    def halt(self) -> None:
        """At the next whole second."""
        if not self.halted:
            self._halt_at(math.ceil(self.time_s))

    def step(self, seconds: int) -> None:
        self.halt()
        self._halt_at(self._wanted_s + seconds)

    def resume(self) -> None:
        self.halted = False

    def _halt_at(self, time_s: float) -> None:
        self.halted, self._wanted_s = True, time_s
        self._let(time_s)
        self.tick(0.0)

    def _let(self, until_s: float) -> None:
        self._allowed_s = math.ceil(until_s)
        self._allow(self._allowed_s)

    def _known_s(self) -> tuple[float, bool]:
        """Up to when the whole line is known, and whether no train is on it."""
        running, due = [], []
        for name, train in self._record.trains.items():
            if not train.reports:
                due.append(math.ceil(self._departures_s[name]))
            elif train.arrive_s is None:
                running.append(train.to_s)
        if running:
            return min(running), False
        return max(self.recorded_s, min(due, default=0)), True

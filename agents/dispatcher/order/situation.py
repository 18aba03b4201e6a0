"""The plan as a user's dispatcher is shown it, and the check of what it proposes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agents.dispatcher.order.plan import Unit
from agents.plugins import blaming
from agents.scheduling import checking, displib
from agents.scheduling.displib import Document
from agents.scheduling.problem import Problem
from agents.scheduling.search import Schedule, Search


@dataclass(frozen=True)
class PlannedTrain:
    """With those that it forms, of which this names the present one."""

    name: str
    priority: float
    depart_s: float
    length_m: float
    mass_t: float
    granted: int
    """How many of its events are granted already, and must stay."""


class Situation:
    def __init__(
        self, time_s: int, units: Sequence[Unit], problem: Problem, schedule: Schedule
    ) -> None:
        self.time_s = time_s
        self.trains: list[PlannedTrain] = []
        """In the order of the problem's."""
        granted = np.bincount(problem.train[problem.fixed], minlength=len(units)).tolist()
        for unit, count in zip(units, granted, strict=True):
            booking = next(each for each in unit.bookings if each.gone_s is None)
            entry, mass_t = booking.entry, booking.trip.consist.mass_kg / 1000
            facts = entry.priority, entry.depart_s, entry.length_m, mass_t, count
            self.trains.append(PlannedTrain(booking.name, *facts))
        self._problem, self._schedule, self._search = problem, schedule, Search(problem)

    @cached_property
    def problem(self) -> Document:
        """In DISPLIB's format."""
        return displib.documents(self._problem, self._schedule.sequence)[0]

    @property
    def solution(self) -> Document:
        """The present plan in DISPLIB's format, which is valid."""
        problem, schedule = self._problem, self._schedule
        trains = problem.train[schedule.sequence]
        # The search may have a follower in a section before the train ahead has left it.
        times = np.maximum.accumulate(schedule.times.clip(0)).round()
        columns = times, trains, schedule.sequence - problem.first[trains]
        rows = zip(*(column.astype(int).tolist() for column in columns), strict=True)
        return {"events": [{"time": t, "train": n, "operation": o} for t, n, o in rows]}

    def favour(self, train: PlannedTrain) -> None:
        """Change `solution`, so that this train gets its best way at any cost to the others."""
        self._schedule = (
            self._search.placed(self._schedule, self.trains.index(train), 0.0) or self._schedule
        )


def consult(
    name: str,
    plan: Callable[[Situation], Mapping[str, Any] | None],
    time_s: int,
    units: Sequence[Unit],
    problem: Problem,
    schedule: Schedule,
) -> tuple[Schedule, str | None]:
    """The dispatcher's plan; or else the present one, and why that stays."""
    situation = Situation(time_s, units, problem, schedule)
    names = [f'"{train.name}"' for train in situation.trains]
    with blaming(f'the dispatcher "{name}"'):
        proposal = plan(situation)
    try:
        sequence = displib.sequence_from(
            problem, situation.solution if proposal is None else proposal
        )
    except ValueError as error:
        return schedule, str(error)
    if faults := checking.faults(problem, sequence, schedule.sequence.tolist(), names):
        return schedule, faults[0]
    return Search(problem).timed(sequence), None

"""How a plan is made better: the part of dispatch that a scenario chooses."""

from collections.abc import Iterable, Sequence

import numpy as np

from agents.scheduling.excerpts import Excerpt
from agents.scheduling.problem import Flags, Ints, Problem
from agents.scheduling.search import Schedule, Search

# Effort is counted in steps of the search, fewer for a plan so large that each step is slow.
_STEPS_A_TRAIN, _MOST_WORK = 30, 1_500_000
_FEW_STEPS_WORK = 150_000
_FIRST_COME_STEPS = 24
_TRACKS_AHEAD_S = 4 * 3600
_LEAST_EXCERPT = 1000
LARGE_PLAN = 5000
"""A plan of more operations gets less work: a review of a part, or a search from one seed."""
# A step that costs as much as this many seconds of delay is often taken at first.
_HEAT_S = 40.0
_NO_PUSHING = 1e3


def _with_all_trains(search: Search, sequence: Ints, push_price: float) -> Schedule:
    planned = np.unique(search.problem.train[sequence])
    new = np.setdiff1d(np.arange(len(search.problem.patience)), planned).tolist()
    return search.extended(search.timed(sequence), new, push_price)


def in_turn(problem: Problem, sequence: Ints) -> Schedule:
    """New trains keep out of the way of those that are planned."""
    return _with_all_trains(Search(problem), sequence, _NO_PUSHING)


def first_come(
    problem: Problem, planned: Schedule, askers: Sequence[int], now: int, choice: bool
) -> Schedule:
    """Move up those that ask, as far as a valid plan allows; then settle who takes which track.

    In a large plan without new trains, it looks only as far as the end of the askers' trips, and
    at the tracks that are soon to be taken.
    """
    owners = problem.train[planned.sequence]
    if len(owners) <= LARGE_PLAN or len(np.unique(owners)) < len(problem.patience):
        search = Search(problem)
        schedule = _moved_up(
            search, _with_all_trains(search, planned.sequence, _NO_PUSHING), askers
        )
        return search.improved(schedule, _FIRST_COME_STEPS, pushes=False) if choice else schedule
    trips = _excerpt(problem, planned, np.isin(owners, askers))
    search = Search(trips.problem)
    schedule = _moved_up(search, search.timed(trips.sequence), trips.trains.searchsorted(askers))
    if choice:
        soon = _excerpt(trips.problem, schedule, schedule.times < now + _TRACKS_AHEAD_S)
        search = Search(soon.problem)
        better = search.improved(search.timed(soon.sequence), _FIRST_COME_STEPS, pushes=False)
        schedule = soon.put_back(better)
    return trips.put_back(schedule)


def _moved_up(search: Search, schedule: Schedule, trains: Iterable[int]) -> Schedule:
    for train in trains:
        if (moved := search.placed(schedule, train)) and moved.cost < schedule.cost:
            schedule = moved
    return schedule


def _excerpt(problem: Problem, schedule: Schedule, wanted: Flags) -> Excerpt:
    """From the first operation that is not long past, to the last that is wanted."""
    sequence = schedule.sequence
    holding = problem.use_at[sequence + 1] > problem.use_at[sequence]
    since = int((holding & (problem.earliest[sequence] >= 0)).argmax())
    last = np.flatnonzero(wanted).max(initial=since + _LEAST_EXCERPT)
    return Excerpt(problem, schedule, since, int(last) + 1)


def coordinated(problem: Problem, sequence: Ints, seed: int, weight: float) -> Schedule:
    search = Search(problem, seed)
    schedule = _with_all_trains(search, sequence, 1.0)
    wanted = max(_STEPS_A_TRAIN * len(problem.patience), _FEW_STEPS_WORK // len(schedule.sequence))
    steps = min(wanted, _MOST_WORK // len(schedule.sequence))
    return search.improved(schedule, max(steps, _STEPS_A_TRAIN), _HEAT_S * weight)

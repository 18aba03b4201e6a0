"""How a plan is made better: the part of dispatch that a scenario chooses."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from agents.scheduling.excerpts import Excerpt
from agents.scheduling.problem import Flags, Ints, Problem
from agents.scheduling.search import Schedule, Search

# Effort is counted in steps of the search, fewer for a plan so large that each step is slow.
_STEPS_A_TRAIN, _MOST_WORK = 30, 1_500_000
# A small plan gets more, up to so many for each pair of its trains.
_FEW_STEPS_WORK, _STEPS_A_PAIR = 150_000, 20
_FIRST_COME_STEPS = 24
_TIMETABLE_SEEDS, _ASKS_A_TRAIN = 4, 2
ASKER_RATE = 1e3
"""How much more a second counts for a train that has asked for its turn."""
_FOR_EVER_S = 1e6
_TRACKS_AHEAD_S = 4 * 3600
_LEAST_EXCERPT = 1000
LARGE_PLAN = 5000
"""A plan of more operations gets less work: a review of a part, or a search from one seed."""
# A step that costs as much as this many seconds of delay is often taken at first.
_HEAT_S = 40.0
_WARY_S = 10.0
_NO_PUSHING = 1e3


def is_small(schedule: Schedule) -> bool:
    return len(schedule.sequence) <= LARGE_PLAN


def _new_trains(problem: Problem, sequence: Ints) -> list[int]:
    return sorted(
        set(range(len(problem.patience))) - set(np.unique(problem.train[sequence]).tolist())
    )


def _with_all_trains(search: Search, sequence: Ints, push_price: float) -> Schedule:
    return search.extended(
        search.timed(sequence), _new_trains(search.problem, sequence), push_price
    )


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


def hopeful(problem: Problem) -> Problem:
    """As if no time were lost in braking for another train, or in starting again."""
    return problem._replace(approach=problem.approach * 0, stop_s=problem.stop_s * 0)


def wary(problem: Problem, weight: float) -> Problem:
    """As if sidings and other tracks off the fastest route lost more time than they seem to."""
    return problem._replace(toll=problem.toll + _WARY_S * weight * (problem.toll > 0))


def as_timetabled(
    problem: Problem, sequence: Ints, seed: int, weight: float
) -> Iterator[tuple[Problem, Schedule]]:
    """Orders that may be the timetable's, each with the problem that it was timed in.

    A tight timetable counts on trains braking for each other, which the search takes to cost too
    much. If it costs nothing, then the order of a timetable that works makes no train late. New
    trains are put in by their arrivals first, and then by their departures.
    """
    problem = hopeful(problem)._replace(stop_cost=np.zeros(len(problem.train)))
    search = Search(problem, seed)
    due_s = problem.terms[problem.term_at[problem.first[1:]] - 1, 0]
    new = _new_trains(problem, sequence)
    by_arrival = search.extended(
        search.timed(sequence), sorted(new, key=due_s.__getitem__), _NO_PUSHING
    )
    yield problem, by_arrival
    yield problem, _annealed(search, by_arrival, weight)
    for number in range(_TIMETABLE_SEEDS * is_small(by_arrival)):
        yield problem, coordinated(problem, sequence, seed + number, weight)


def as_they_ask(problem: Problem, schedule: Schedule) -> Iterator[Schedule]:
    """What `first_come` would make of a plan: at once, and when the trains have met their waits."""
    search, now = Search(problem), -math.inf
    yield (schedule := search.improved(schedule, _FIRST_COME_STEPS, pushes=False))
    for _ in range(_ASKS_A_TRAIN * len(problem.patience)):
        by_train = np.argsort(schedule.sequence)
        taken, times = schedule.sequence[by_train], schedule.times[by_train]
        ready = np.maximum(times[:-1] + problem.duration[taken[:-1]], problem.earliest[taken[1:]])
        waits = (times[1:] > ready + 1) & (ready > now) & (np.diff(problem.train[taken]) == 0)
        if not (waits := waits & ~problem.fixed[taken[1:]]).any():
            break
        first = int(np.where(waits, ready, math.inf).argmin())
        now, fixed = float(ready[first]), problem.fixed.copy()
        fixed[taken[times <= now]] = True
        asked = problem._replace(
            fixed=fixed, patience=problem.patience.copy(), stop_cost=problem.stop_cost.copy()
        )
        asks(asked, int(taken[first]), ASKER_RATE * max(float(problem.terms[:, 1].max()), 1e-3))
        found = first_come(asked, schedule, [int(problem.train[taken[first]])], int(now), True)
        schedule = search.timed(found.sequence)
    yield schedule


def asks(problem: Problem, operation: int, rate: float) -> None:
    """Put a price on each second for which a train waits after this operation."""
    problem.patience[problem.train[operation]] = _FOR_EVER_S
    problem.stop_cost[successors(problem, operation)] = rate * _FOR_EVER_S


def successors(problem: Problem, operation: int) -> Ints:
    return problem.successor[problem.successor_at[operation] : problem.successor_at[operation + 1]]


def moved(search: Search, schedule: Schedule, train: int) -> Iterator[Schedule]:
    """With one train on its best way whatever that costs the others, and then out of their way."""
    for push_price in (0.0, 1.0, _NO_PUSHING):
        if found := search.placed(schedule, train, push_price):
            yield found
            if not push_price:
                yield search.improved(found, _FIRST_COME_STEPS, pushes=False)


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
    return _annealed(search, _with_all_trains(search, sequence, 1.0), weight)


def _annealed(search: Search, schedule: Schedule, weight: float) -> Schedule:
    trains, size = len(search.problem.patience), len(schedule.sequence)
    wanted = max(_STEPS_A_TRAIN * trains, min(_FEW_STEPS_WORK // size, _STEPS_A_PAIR * trains**2))
    steps = min(wanted, _MOST_WORK // size)
    return search.improved(schedule, max(steps, _STEPS_A_TRAIN), _HEAT_S * weight)

"""A spell of a long sequence as a problem of its own, so that work on it costs only that much."""

import numpy as np

from agents.scheduling.problem import (
    BY_OPERATION,
    BY_USE,
    Flags,
    Floats,
    Ints,
    Problem,
    rows_of,
    starts,
)
from agents.scheduling.search import Schedule
from physics.kernels import in_place


class Excerpt:
    """Each train begins where it is at one point of a schedule, and ends where it is at another.

    There it keeps what it holds for ever. So any sequence of the excerpt fits between the two
    points, and makes a sequence of the whole.
    """

    def __init__(self, problem: Problem, schedule: Schedule, since: int, until: int) -> None:
        """Between two places in the sequence, and on to the last fixed operation.

        What comes before `since` must be dated by its `earliest`.
        """
        sequence = schedule.sequence
        until = int(np.flatnonzero(problem.fixed[sequence]).max(initial=until - 1)) + 1
        self._whole, self._spell = schedule, slice(since, until)
        owners, firsts = problem.train[sequence], problem.first[:-1].copy()
        np.maximum.at(firsts, owners[:since], sequence[:since])
        lasts = firsts.copy()
        np.maximum.at(lasts, owners[self._spell], sequence[self._spell])
        begun = np.bincount(owners[:until], minlength=len(lasts)) > 0
        holding = problem.use_at[lasts + 1] > problem.use_at[problem.first[:-1]]
        self.trains = np.flatnonzero(begun & holding)
        """By their numbers in the whole. Those that can hold nothing by then are left out."""
        kept = np.zeros(len(problem.train), bool)
        _mark_ways(problem.successor_at, problem.successor, firsts, lasts, self.trains, kept)
        self._operations = np.flatnonzero(kept)
        self._before = np.zeros(len(kept), bool)
        self._before[sequence[:since]] = True
        self._inside = kept[sequence[self._spell]]
        numbers = kept.cumsum() - 1
        self.sequence: Ints = numbers[sequence[:until][kept[sequence[:until]]]]
        term_at, terms = _terms(problem, sequence, lasts, kept)
        self.problem = _cut(problem, self.trains, kept, numbers)._replace(
            fixed=(problem.fixed | self._before)[kept], term_at=term_at, terms=terms
        )

    def put_back(self, part: Schedule) -> Schedule:
        """The times outside the excerpt stay as they were, and so does the cost."""
        whole, spell, operations = self._whole, self._spell, self._operations[part.sequence]
        new = ~self._before[operations]

        def spliced(old: Floats | Ints, own: Floats | Ints) -> np.ndarray:
            waiting = old[spell][~self._inside]
            return np.concatenate((old[: spell.start], waiting, own[new], old[spell.stop :]))

        return whole._replace(
            sequence=spliced(whole.sequence, operations), times=spliced(whole.times, part.times)
        )


def _cut(problem: Problem, trains: Ints, kept: Flags, numbers: Ints) -> Problem:
    operations = np.flatnonzero(kept)
    train = trains.searchsorted(problem.train[operations])
    successor_at, onward = rows_of(problem.successor_at, operations)
    leads_on = kept[problem.successor[onward]]
    use_at, uses = rows_of(problem.use_at, operations)
    closed_at, closed = rows_of(problem.closed_at, operations)
    return problem._replace(
        first=starts(np.bincount(train, minlength=len(trains))),
        patience=problem.patience[trains],
        train=train,
        successor_at=starts(leads_on)[successor_at],
        successor=numbers[problem.successor[onward][leads_on]],
        use_at=use_at,
        closed_at=closed_at,
        closed=problem.closed[closed],
        **{key: getattr(problem, key)[uses] for key in BY_USE},
        **{key: getattr(problem, key)[operations] for key in BY_OPERATION},
    )


def _terms(problem: Problem, sequence: Ints, lasts: Ints, kept: Flags) -> tuple[Ints, Floats]:
    """A train's later terms go to its last operation, as if it were not held up after that."""
    taken = np.zeros(len(kept), bool)
    taken[sequence] = True
    durations = problem.duration * taken
    elapsed = durations.cumsum() - durations
    own = np.repeat(np.arange(len(kept)), np.diff(problem.term_at))
    to = np.where(taken[own], np.minimum(own, lasts[problem.train[own]]), own)
    terms = problem.terms.copy()
    terms[:, 0] -= elapsed[own] - elapsed[to]
    rows = np.flatnonzero(kept[to])
    counts = np.bincount(to[rows], minlength=len(kept))[kept]
    return starts(counts), terms[rows[np.argsort(to[rows], kind="stable")]]


@in_place
def _mark_ways(
    successor_at: Ints, successor: Ints, firsts: Ints, lasts: Ints, trains: Ints, on_a_way: Flags
) -> None:
    """Mark the operations by which these trains can get from their first to their last."""
    for train in trains:
        first, last = firsts[train], lasts[train]
        on_a_way[first] = True
        for operation in range(first, last):
            for row in range(successor_at[operation], successor_at[operation + 1]):
                if on_a_way[operation] and successor[row] <= last:
                    on_a_way[successor[row]] = True
        for operation in range(last - 1, first, -1):
            leads_on = False
            for row in range(successor_at[operation], successor_at[operation + 1]):
                leads_on |= on_a_way[successor[row]]
            on_a_way[operation] &= leads_on

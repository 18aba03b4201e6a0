"""Builds and improves sequences. Effort is counted in steps, so a seed gives one result."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from agents.scheduling.annealing import anneal
from agents.scheduling.insertion import LONGEST_PUSH_S, NO_ROOM, WAYS, Manner, insert
from agents.scheduling.problem import NEVER_S, Floats, Ints, Problem
from agents.scheduling.queues import dequeue, enqueue
from agents.scheduling.tables import NOT_BEGUN, UNRANKED, emptied, laid_out, with_more_labels
from agents.scheduling.timing import ALL, bound, look_ahead, retime


class Schedule(NamedTuple):
    sequence: Ints
    times: Floats
    cost: float


class Search:
    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self.problem = problem
        self._tables = t = laid_out(problem, seed)
        self._held: Ints | None = None
        """The sequence that the tables stand for, if any."""
        look_ahead(t.operations, t.successors, t.terms)
        bound(t, np.full(len(t.events), np.inf), np.full(len(t.events), np.inf))

    @property
    def least_costs(self) -> Floats:
        """By train: no schedule costs it less."""
        return np.array(self._tables.trains["least"])

    @property
    def least_durations(self) -> Floats:
        """By train: how long its quickest way takes after its entry."""
        return np.array(self._tables.operations["rest"][self.problem.first[:-1]])

    def timed(self, sequence: Ints) -> Schedule:
        """The earliest times of a valid sequence, which comes back in order of time if it can."""
        self._load(sequence)
        return self._schedule()

    def placed(self, schedule: Schedule, train: int, push_price: float = 1.0) -> Schedule | None:
        """With a new way for one train. One that can wait before it holds anything finds one."""
        self._load(schedule.sequence)
        return self._schedule() if self._place(train, push_price) else None

    def extended(self, schedule: Schedule, trains: Iterable[int], push_price: float) -> Schedule:
        """With more trains, all of which can wait before they hold anything."""
        self._load(schedule.sequence)
        if not (trains := list(trains)):
            return schedule
        for train in trains:
            found = self._place(train, push_price)
            assert found
        return self._schedule()

    def built(self, trains: Iterable[int], push_price: float) -> Schedule | None:
        """From nothing, with all the trains in this order, wherever they start and end.

        It may break a `latest`, which `improved` then works on.
        """
        self._load(np.empty(0, np.int64))
        pressed = (self.problem.latest < NEVER_S) & (np.diff(self.problem.use_at) > 0)
        for train in np.unique(self.problem.train[pressed]).tolist():
            # Until its turn comes, it holds only what it cannot wait for.
            if not self._place(train, push_price):
                return None
            dequeue(self._tables, train, NOT_BEGUN, UNRANKED - 2, False)
            retime(self._tables, ALL)
        return self._schedule() if all(self._place(each, push_price) for each in trains) else None

    def improved(
        self, schedule: Schedule, steps: int, heat: float = 0.0, pushes: bool = True
    ) -> Schedule:
        """A step that costs `heat` more is often taken at first, and at the end never.

        Without `pushes`, a train that is put back keeps out of the others' way where it can.
        """
        return self.cooled(schedule, [(steps, 1.0)], heat, pushes)

    def cooled(
        self,
        schedule: Schedule,
        parts: Iterable[tuple[int, float]],
        heat: float,
        pushes: bool = True,
        spread: int = ALL,
    ) -> Schedule:
        """`improved` in parts: so many steps, after which that share of the cooling is done.

        A step is given up once it has moved `spread` operations and is dearer than it may be.
        """
        self._load(schedule.sequence)
        t, done, self._held = self._tables, 0.0, None
        t.operations["best_rank"], t.operations["saved"], t.tally["saved"] = t.events["rank"], 0, 0
        for steps, share in parts:
            if not anneal(t, int(steps), float(heat), done, float(share), bool(pushes), spread):
                break
            done = float(share)
        ranks = t.operations["best_rank"][:-2]
        kept = np.flatnonzero(ranks < UNRANKED)
        return self.timed(kept[np.argsort(ranks[kept], kind="stable")])

    def _load(self, sequence: Ints) -> None:
        if sequence is self._held:
            return
        t, sequence, self._held = self._tables, np.asarray(sequence, np.int64), None
        emptied(t)
        trains = self.problem.train[sequence]
        paths = sequence[np.argsort(trains, kind="stable")]
        joins = np.flatnonzero(np.diff(self.problem.train[paths]) == 0)
        t.events["after"][paths[joins]] = paths[joins + 1]
        t.events["before"][paths[joins + 1]] = paths[joins]
        t.events["rank"][sequence] = np.arange(len(sequence))
        t.operations["woken"][sequence], t.woken[: len(sequence)] = True, sequence
        t.tally["woken"] = len(sequence)
        for train in np.flatnonzero(np.bincount(trains)).tolist():
            enqueue(t, train, NOT_BEGUN)
        retime(t, ALL)

    def _place(self, train: int, push_price: float) -> bool:
        self._held = None
        entry, end = self.problem.first[train : train + 2]
        on_path = self._tables.events["rank"][entry:end] < UNRANKED
        fixed = entry + np.flatnonzero(self.problem.fixed[entry:end] & on_path)
        root = int(fixed.max(initial=NOT_BEGUN))
        for longest_push, ways in ((LONGEST_PUSH_S, WAYS), (2 * NEVER_S, 4 * WAYS)):
            manner = Manner(float(push_price), longest_push, ways, ALL, 0.0)
            while (found := insert(self._tables, int(train), root, manner)) == NO_ROOM:
                self._tables = with_more_labels(self._tables)
            if found >= 0:
                retime(self._tables, ALL)
                return True
        return False

    def _schedule(self) -> Schedule:
        events = self._tables.events[:-2]
        on_path = np.flatnonzero(events["rank"] < UNRANKED)
        sequence = on_path[np.argsort(events["rank"][on_path], kind="stable")]
        self._held, costs = sequence, events["cost"][sequence]
        return Schedule(sequence, events["start"][sequence], math.fsum(costs[costs != 0]))

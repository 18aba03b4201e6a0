import math
import random

import numpy as np
import pytest

from agents.scheduling.checking import faults
from agents.scheduling.problem import NO_LANE, Operation, Term, joined, one_train
from agents.scheduling.search import Search
from tests.random_problems import any_problem, line_train, tangle, with_grants

SEEDS = range(36)
NOTHING = np.empty(0, np.int64)


def first_come(search):
    return search.extended(search.timed(NOTHING), range(len(search.problem.patience)), 1.0)


def rows(problem, table, operation):
    at = getattr(problem, f"{table}_at")
    return slice(at[operation], at[operation + 1])


def uses_of(problem, operation):
    return range(*problem.use_at[operation : operation + 2])


def by_hand(problem, sequence):
    """The times and the cost, from the definitions."""
    left, ends, present, times, cost = {}, {}, {}, [], 0.0
    for operation in sequence:
        train = problem.train[operation]
        start = ready = max(ends.get(train, -math.inf), problem.earliest[operation])
        before = range(0) if train not in present else uses_of(problem, present[train])
        for use in uses_of(problem, operation):
            resource, lane = problem.resource[use], problem.lane[use]
            if resource not in problem.resource[before]:
                for by, their_lane, released, opened in reversed(left.get(resource, [])):
                    if by != left[resource][-1][0] or by == train:
                        break
                    free = opened if lane == their_lane != NO_LANE else released
                    start = max(start, free + problem.approach[use])
        for since, until in problem.closed[rows(problem, "closed", operation)]:
            start = until if since <= start < until else start
        for use in before:
            times_left = start + problem.release[use], ends[train] - problem.opens[use]
            left.setdefault(problem.resource[use], []).append(
                (train, problem.lane[use], *times_left)
            )
        share, present[train] = min((start - ready) / problem.patience[train], 1), operation
        ends[train] = start + problem.duration[operation] + share**2 * problem.stop_s[operation]
        cost += problem.toll[operation] + share * problem.stop_cost[operation]
        for threshold, coeff, increment in problem.terms[rows(problem, "term", operation)]:
            cost += coeff * (start - threshold) + increment if start >= threshold else 0
        times.append(start)
    return times, cost


def assert_sound(problem, schedule, before=()):
    assert faults(problem, schedule.sequence, before) == []
    times, cost = by_hand(problem, schedule.sequence)
    assert schedule.times == pytest.approx(times)
    assert schedule.cost == pytest.approx(cost)
    assert (problem.lane != NO_LANE).any() or (np.diff(schedule.times) > -0.01).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_every_result_is_a_sequence_at_its_earliest_times_and_never_worse(seed):
    problem, chance = any_problem(seed)
    search = Search(problem, seed)
    schedule = first_come(search)
    assert_sound(problem, schedule)
    for heat in (1000.0, 20.0, 0.0):
        better = search.improved(schedule, 40, heat, pushes=chance.random() < 0.8)
        assert_sound(problem, better)
        assert search.least_costs.sum() - 1e-6 <= better.cost <= schedule.cost + 1e-6
        schedule = better


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_granted_stays_and_nobody_is_put_before_it(seed):
    problem, chance = any_problem(seed)
    before = first_come(Search(problem)).sequence
    problem = with_grants(problem, before, chance)
    search = Search(problem, seed)
    schedule = search.timed(before)
    for train in range(len(problem.patience)):
        moved = search.placed(schedule, train, push_price=0.0) or schedule
        assert_sound(problem, moved, schedule.sequence)
        schedule = search.improved(moved, 20, heat=100.0)
        assert_sound(problem, schedule, moved.sequence)


def test_a_result_depends_on_the_seed_and_the_steps_alone():
    problem, _ = any_problem(5)
    results = [
        (search := Search(problem, seed)).improved(first_come(search), 15, 50.0).sequence.tolist()
        for seed in (1, 2, 3, 4, 1)
    ]
    assert results[0] == results[-1]
    assert len(set(map(tuple, results))) > 1


def every_sequence(problem, present, sequence=()):
    held = {r for at in present.values() for r in problem.resource[rows(problem, "use", at)]}
    exits = problem.first[1:] - 1
    if sorted(present.values()) == exits.tolist():
        yield sequence
    for train, at in present.items():
        others = held - set(problem.resource[rows(problem, "use", at)])
        for to in problem.successor[rows(problem, "successor", at)]:
            if others.isdisjoint(problem.resource[rows(problem, "use", to)]):
                yield from every_sequence(problem, present | {train: to}, (*sequence, to))


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_the_optimum_of_a_tiny_problem(seed):
    problem = tangle(random.Random(seed), trains=2, length=6)
    entries = tuple(problem.first[:-1])
    every = every_sequence(problem, dict(enumerate(entries)), entries)
    search = Search(problem)
    found = search.improved(first_come(search), 300, heat=20.0)
    assert found.cost == min(by_hand(problem, each)[1] for each in every)


def test_of_two_trains_under_way_the_one_that_matters_less_takes_the_siding():
    def meet(*rates):
        ways = zip((True, False), rates, strict=True)
        return joined([line_train(9, {3, 4, 5}, up, 0, 60, 1, rate) for up, rate in ways])

    def on_siding(problem, sequence):
        sidings = [x for x in sequence if (problem.resource[rows(problem, "use", x)] % 2).any()]
        return set(problem.train[sidings].tolist())

    search = Search(problem := meet(5, 1))
    before = search.improved(first_come(search), 200, 20.0).sequence
    assert on_siding(problem, before) == {1}
    fixed = np.isin(np.arange(len(problem.train)), [*problem.first[:-1], *problem.first[:-1] + 1])
    search = Search(problem := meet(1, 5)._replace(fixed=fixed))
    assert on_siding(problem, search.improved(search.timed(before), 200, 20.0).sequence) == {0}


def test_a_fast_train_overtakes_a_slow_one():
    slow = line_train(30, {3, 4, 5}, True, depart=0, run=100, tail=1)
    fast = line_train(30, {3, 4, 5}, True, depart=450, run=20, tail=1)
    search = Search(problem := joined([slow, fast]))
    following = search.extended(search.timed(NOTHING), [0, 1], 1e3)
    best = search.improved(following, 100)
    assert problem.train[following.sequence[-1]] == 1
    assert problem.train[best.sequence[-1]] == 0
    assert best.cost < following.cost / 3


def test_a_train_that_stands_for_hours_gives_way_to_the_many_that_it_holds_up():
    def train(depart, stay):
        track = Operation([2], [(0, 0.0)], stay, depart)
        return one_train([Operation([1]), track, Operation(terms=[Term(depart + stay, 1)])])

    search = Search(joined([train(0, 40_000), *(train(600 * n, 60) for n in range(1, 41))]))
    blocked = search.extended(search.timed(NOTHING), range(41), 1e3)
    assert blocked.cost > 1_000_000
    assert search.improved(blocked, 300).cost == 600 * 40 + 60


@pytest.mark.parametrize("seed", range(12))
def test_a_step_that_is_given_up_halfway_leaves_no_trace(seed):
    problem, _ = any_problem(seed)
    search = Search(problem, seed)
    start = first_come(search)
    found = search.cooled(start, [(100, 1.0)], 20.0, spread=3)
    assert_sound(problem, found)
    assert found.cost <= start.cost + 1e-6


def test_trains_that_start_face_to_face_on_the_network_meet_in_the_loop_between_them():
    def train(start, end):
        return one_train(
            [
                Operation([1, 2], [(start, 0)], 10, latest=0),
                Operation([3], [(1, 0)], 10),
                Operation([3], [(2, 0)], 10),
                Operation([4], [(end, 0)], 10),
                Operation(terms=[Term(30, 1)]),
            ]
        )

    problem = joined([train(0, 3), train(3, 0)])
    schedule = Search(problem).built([0, 1], 1.0)
    assert_sound(problem, schedule)
    assert schedule.cost == 0


def test_timing_a_deadlock_comes_to_an_end():
    def train(start, end):
        return one_train([Operation([1], [(start, 0)], 5), Operation([2], [(end, 0)]), Operation()])

    swap = np.array([0, 3, 1, 4, 2, 5])
    assert len(Search(joined([train(0, 1), train(1, 0)])).timed(swap).sequence) == len(swap)

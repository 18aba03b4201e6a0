import numpy as np
import pytest

from agents.scheduling.checking import faults
from agents.scheduling.excerpts import Excerpt
from agents.scheduling.problem import joined
from agents.scheduling.search import Search
from tests.random_problems import any_problem, line_train, with_grants


def in_turn(problem):
    search = Search(problem)
    return search.extended(search.timed(np.empty(0, np.int64)), range(len(problem.patience)), 1e3)


def improved(excerpt, seed=0):
    search = Search(excerpt.problem, seed)
    return excerpt.put_back(search.improved(search.timed(excerpt.sequence), 60, heat=100.0))


@pytest.mark.parametrize("seed", range(60))
def test_any_sequence_of_an_excerpt_makes_a_sequence_of_the_whole(seed):
    problem, chance = any_problem(seed)
    whole = in_turn(problem)
    # The second is an excerpt of the first, whose trains hold something from their entry on.
    for _ in range(2):
        count = len(whole.sequence)
        since, until = chance.randint(0, count // 2), chance.randint(3 * count // 4, count)
        after = improved(excerpt := Excerpt(problem, whole, since, until), seed).sequence
        assert faults(problem, after) == []
        assert after[:since].tolist() == whole.sequence[:since].tolist()
        assert after[len(after) - count + until :].tolist() == whole.sequence[until:].tolist()
        problem, whole = excerpt.problem, Search(excerpt.problem).timed(excerpt.sequence)


@pytest.mark.parametrize("seed", range(40))
def test_nobody_is_put_before_what_is_granted_however_far_on_that_is(seed):
    problem, chance = any_problem(seed)
    whole = in_turn(problem)
    problem = with_grants(problem, whole.sequence, chance)
    after = improved(Excerpt(problem, whole, 0, len(whole.sequence) // 2), seed).sequence
    assert faults(problem, after, whole.sequence) == []


def test_a_meet_is_settled_by_what_lateness_costs_long_after_the_excerpt_ends():
    def meet(*rates):
        ways = zip((True, False), rates, strict=True)
        return joined([line_train(41, {19, 20, 21}, up, 0, 60, 1, rate) for up, rate in ways])

    search = Search(meet(5, 1))
    before = search.improved(in_turn(search.problem), 200, 20.0)
    search = Search(problem := meet(1, 5))
    before = search.timed(before.sequence)
    since, until = before.times.searchsorted([600, 1900])
    problem.earliest[before.sequence[:since]] = before.times[:since]
    excerpt = Excerpt(problem, before, since, until)
    assert len(excerpt.sequence) < 0.6 * len(before.sequence)
    best = search.improved(before, 200, 20.0)
    assert search.timed(improved(excerpt).sequence).cost == best.cost < before.cost

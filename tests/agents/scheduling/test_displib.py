import json
import random

import numpy as np
import pytest

from agents.scheduling import displib
from agents.scheduling.problem import Operation, Term, joined, one_train
from agents.scheduling.search import Search
from railagents.readers.displib import read_problem
from railagents.results.displib_check import broken_rules, objective_value
from tests.random_problems import any_problem, tangle, with_grants


@pytest.mark.parametrize("seed", range(24))
def test_any_problem_and_sequence_make_a_valid_pair_of_files(seed, tmp_path):
    problem, chance = any_problem(seed)
    sequence = Search(problem).built(range(len(problem.patience)), 1.0).sequence
    document, solution = displib.documents(with_grants(problem, sequence, chance), sequence)
    (path := tmp_path / "problem.json").write_text(json.dumps(document))
    assert list(broken_rules(read_problem(path), json.loads(json.dumps(solution)))) == []
    assert sorted(displib.sequence_from(problem, solution)) == sorted(sequence)


def priced(document):
    return [(part["train"], part["operation"]) for part in document["objective"]]


def test_a_problem_in_whole_numbers_keeps_its_cost_or_says_that_it_does_not():
    kept = 0
    for seed in range(80):
        problem = tangle(chance := random.Random(seed), trains=2)
        count = len(problem.train)
        toll = np.array([chance.choice([0.0, 0.0, 7.0]) for _ in range(count)])
        terms = np.repeat(problem.terms, 2, axis=0)
        terms[::2, 0] += chance.choice([0, 5, 30])
        problem = problem._replace(toll=toll, terms=terms, term_at=2 * problem.term_at)
        exact = not displib.left_out(problem)
        kept += exact
        for order in ((0, 1), (1, 0)):
            schedule = Search(problem).built(order, 1.0)
            document, solution = displib.documents(problem, schedule.sequence)
            assert len(set(priced(document))) == len(priced(document))
            assert not exact or solution["objective_value"] == schedule.cost
    assert kept > 10


TRACK, SIDING = [(0, 0.0)], [(1, 0.0)]
LATE, LATER = Term(20, 1), Term(50, 2)


@pytest.mark.parametrize(
    ("terms", "toll", "then", "where"),
    [
        ([LATE, Term(20, 2, 3)], 0, Operation([3], SIDING), [1]),
        ([Term(4, 1), Term(10, 2)], 7, Operation([3], SIDING), [1]),
        ([LATE], 7, Operation([3], SIDING), [1, 2]),
        ([LATE, LATER], 0, Operation([3], TRACK), [1, 2]),
        ([LATE, LATER], 0, Operation([3], TRACK, terms=[Term(90, 1)]), [1, 2, 3]),
    ],
    ids=["one threshold", "all past", "a toll moves on", "a term moves on", "past a full one"],
)
def test_several_prices_of_an_operation_become_one_each(terms, toll, then, where):
    own = Operation([2], TRACK, 5, earliest=10, terms=terms)
    train = one_train([Operation([1]), own, then, Operation()])
    train = train._replace(toll=np.array([0.0, toll, 0.0, 0.0]))
    for blocked_s in (0, 15, 30, 100):
        ahead = one_train([Operation([1], TRACK, blocked_s), Operation()])
        schedule = Search(problem := joined([train, ahead])).timed(np.array([4, 5, 0, 1, 2, 3]))
        document, solution = displib.documents(problem, schedule.sequence)
        assert priced(document) == [(0, index) for index in where]
        assert (solution["objective_value"], displib.left_out(problem)) == (schedule.cost, [])


def test_a_toll_that_cannot_move_on_moves_back_to_its_own_route():
    siding = Operation([2], SIDING), Operation([3], SIDING, terms=[LATE])
    problem = one_train([Operation([1, 3]), *siding, Operation()])
    problem = problem._replace(toll=np.array([0.0, 0.0, 7.0, 0.0]))
    for way, cost in (([0, 1, 2, 3], 7), ([0, 3], 0)):
        assert displib.documents(problem, np.array(way))[1]["objective_value"] == cost
    assert displib.left_out(problem) == []


def test_terms_that_have_nowhere_to_go_are_right_for_a_late_train_and_it_says_so():
    problem = one_train([Operation(terms=[LATE, Term(51, 2)])])
    document, _ = displib.documents(problem, np.array([0]))
    late = {"events": [{"time": 100, "train": 0, "operation": 0}]}
    assert (priced(document), objective_value(document, late)) == ([(0, 0)], 80 + 2 * 49)
    assert "costs that begin at different times" in displib.left_out(problem)[0]


def test_neither_short_operations_nor_small_prices_are_rounded_away():
    steps = [Operation([index + 1], duration=0.4) for index in range(100)]
    problem = one_train([*steps, Operation(terms=[Term(0, 0.3)])])
    _, solution = displib.documents(problem, np.arange(101))
    assert solution["events"][-1]["time"] == 40
    assert (displib.cost_scale(problem), solution["objective_value"]) == (10, 120)


def test_it_says_what_the_format_cannot():
    assert displib.left_out(any_problem(3)[0]) == ["the time and the cost of stopping", "closures"]


@pytest.mark.parametrize(
    "solution", [None, {}, {"events": [7]}, {"events": [{"train": 0, "operation": 999}]}]
)
def test_nonsense_is_no_solution(solution):
    with pytest.raises(ValueError, match="needs"):
        displib.sequence_from(any_problem(1)[0], solution)

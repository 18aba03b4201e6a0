import itertools
import math
import random
from collections import defaultdict, deque

import numpy as np
import pytest

from tests.marks import trial
from yard import omtc
from yard.dcop.adopt import Adopt
from yard.dcop.agent import Agent
from yard.dcop.dpop import Dpop, Staircase
from yard.dcop.problem import Order, Problem, Table, TooLargeError, Variable


def random_problem(seed):
    """With cycles, parallel constraints, separate parts, and negative and infinite costs."""
    dice = random.Random(seed)

    def costs(*shape):
        draws = (dice.uniform(-3, 9) if seed % 2 else dice.randint(0, 3) for _ in range(99))
        cells = [math.inf if dice.random() < 0.05 else draw for draw in draws]
        return np.reshape(cells[: math.prod(shape)], shape).astype(float)

    variables = {}
    for name in range(dice.randint(2, 7)):
        values = np.array(sorted(dice.sample(range(6), dice.randint(1, 4))))
        variables[name] = Variable(dice.choice("abc"), values, costs(len(values)))
    constraints = []
    for _ in range(dice.randint(1, 2 * len(variables))):
        first, second = dice.sample(list(variables), 2)
        if dice.random() < (0.9 if seed % 5 == 0 else 0.2):
            constraints.append(Order(first, second, dice.choice([-2, 0, 0, 1])))
        else:
            shape = len(variables[first].values), len(variables[second].values)
            constraints.append(Table(first, second, costs(*shape)))
    return Problem(variables, constraints)


def cost_of(problem, values):
    at = {name: list(each.values).index(values[name]) for name, each in problem.variables.items()}
    total = sum(each.costs[at[name]] for name, each in problem.variables.items())
    for each in problem.constraints:
        if isinstance(each, Table):
            total += each.costs[at[each.first], at[each.second]]
        elif values[each.first] + each.gap > values[each.second]:
            return math.inf
    return total


def solve(problem, algorithm, seed):
    """Each pair of agents' letters stay in order; the pairs take turns at random."""
    dice, owner = random.Random(seed), {name: v.agent for name, v in problem.variables.items()}
    agents = {name: Agent(name, problem, algorithm) for name in sorted(set(owner.values()))}
    post, sent = defaultdict(deque), []

    def send(letters):
        sent.extend(letters)
        for letter in letters:
            post[owner[letter.sender], owner[letter.receiver]].append(letter)

    for agent in agents.values():
        send(agent.start())
    while waiting := [pair for pair, letters in post.items() if letters]:
        pair = dice.choice(waiting)
        send(agents[pair[1]].receive(post[pair].popleft()))
    values = {name: value for agent in agents.values() for name, value in agent.values.items()}
    return values, sum(agent.cost for agent in agents.values()), sent


@pytest.mark.parametrize("algorithm", [Dpop, trial(Adopt)])
def test_the_agents_equal_brute_force_in_any_order_of_delivery(algorithm):
    solvable = 0
    for seed in range(250):
        problem = random_problem(seed)
        every = itertools.product(*(each.values for each in problem.variables.values()))
        least = min(cost_of(problem, values) for values in every)
        solvable += least < math.inf
        for order in range(3):
            values, cost, _ = solve(problem, algorithm, order)
            assert cost == pytest.approx(least), (seed, order)
            assert cost_of(problem, values) == pytest.approx(least), (seed, order)
    assert 100 < solvable < 250


def test_orders_over_seventeen_tracks_travel_as_a_few_steps():
    # Both wagons of group 1 are ordered against that of group 2, which closes a cycle.
    groups = [3, 2, 1, 1]
    train = omtc.model("T", groups, steps=17, direct=False, barred=[0, 0b10, 0, 0])
    apart = {n: Variable(str(n), v.values, v.costs) for n, v in train.variables.items()}
    assert len(apart[0].values) == 2**17 - 1 and len(train.constraints) == len(groups)
    values, cost, sent = solve(Problem(apart, train.constraints), Dpop, seed=0)
    assert (values, cost) == ({0: 8, 1: 4, 2: 1, 3: 1}, 4)
    utils = [letter.says for letter in sent if isinstance(letter.says, Staircase)]
    assert len(utils) == 3 and all(len(util.costs) < 10 for util in utils)


def test_dpop_refuses_a_table_that_would_fill_the_memory():
    variable = Variable("a", np.arange(2**17), np.zeros(2**17))
    diamond = [Order(0, 1, 1), Order(0, 2, 1), Order(1, 3, 1), Order(2, 3, 1)]
    with pytest.raises(TooLargeError, match="needs a table"):
        solve(Problem(dict.fromkeys(range(4), variable), diamond), Dpop, seed=0)

"""Seeded dispatching problems for the search."""

import random
from itertools import pairwise

import numpy as np

from agents.scheduling.problem import NEVER_S, Operation, Term, joined, one_train, starts


def line_train(blocks, loops, up, depart, run, tail=2, rate=1.0, release=0.0):
    """Over single track, holding `tail` blocks behind its head. Each of `loops` has two tracks."""
    order = range(blocks) if up else range(blocks - 1, -1, -1)
    operations, front = [Operation([])], {(): 0}
    for block in order:
        reached = {}
        for held, index in front.items():
            inside = block in loops and held and held[-1] // 2 in loops
            for track in [held[-1] % 2] if inside else range(1 + (block in loops)):
                now = (*held, 2 * block + track)[-tail - 1 :]
                if now not in reached:
                    reached[now] = len(operations)
                    uses = [(resource, release) for resource in now]
                    operations.append(Operation([], uses, run * (1 + track / 4), depart))
                operations[index].successors.append(reached[now])
        front = reached
    for index in front.values():
        operations[index].successors.append(len(operations))
    return one_train([*operations, Operation(terms=[Term(depart + blocks * run, rate)])])


def line(chance):
    loops = {block for start in (3, 9) for block in range(start, start + 3)}
    return joined(
        [
            line_train(
                15,
                loops,
                up=chance.random() < 0.5,
                depart=chance.uniform(0, 900),
                run=chance.uniform(20, 90),
                tail=chance.randrange(4),
                rate=chance.choice([0.5, 1, 3]),
                release=chance.choice([0, 12.5]),
            )
            for _ in range(chance.randint(2, 7))
        ]
    )


def tangle(chance, trains=6, length=9):
    """No railway at all: resources come back, are listed twice, and take no time or a long time."""

    def train():
        count = chance.randint(3, length)
        operations = [
            Operation(
                sorted({index + 1, chance.randint(index + 1, count - 1)}),
                [
                    (chance.randrange(6), chance.choice([0, 0, 3, 40]))
                    for _ in range(chance.randint(0, 3) if index else 0)
                ],
                chance.choice([0, 0, 5, 20]),
                chance.choice([0, 0, 30]),
                terms=[Term(chance.randrange(60), chance.randrange(3), chance.choice([0, 9]))]
                * (chance.random() < 0.2),
            )
            for index in range(count - 1)
        ]
        return one_train([*operations, Operation(terms=[Term(20, 1)])])

    return joined([train() for _ in range(chance.randint(2, trains))])


def with_extras(problem, chance):
    """Tolls, the time and cost of stopping, and closures."""
    count = len(problem.train)

    def some(value):
        return np.array([chance.uniform(0, value) * (chance.random() < 0.3) for _ in range(count)])

    closes = some(600) * (np.diff(problem.use_at) > 0)
    return problem._replace(
        toll=some(20),
        stop_s=some(30),
        stop_cost=some(50),
        patience=np.full(len(problem.patience), 30.0),
        closed_at=starts(closes > 0),
        closed=np.array([(at, at + 50) for at in closes if at]).reshape(-1, 2),
    )


def with_lanes(problem, chance):
    """For `line`: a train may follow into a block once the one ahead is through it and the next."""
    owners = np.repeat(problem.train, np.diff(problem.use_at))
    operations = np.repeat(np.arange(len(problem.train)), np.diff(problem.use_at))
    behind = problem.use_at[operations + 1] - 1 - np.arange(len(owners))
    down = problem.resource[problem.use_at[problem.first[:-1] + 1]] > 0
    return problem._replace(
        lane=2 * problem.resource + down[owners],
        opens=np.where(behind > 1, NEVER_S, chance.uniform(0, 15)),
        approach=np.where(behind, 0.0, chance.uniform(0, 30)),
    )


def with_grants(problem, sequence, chance):
    """Each train's path is fixed up to a point of its own, so a grant may wait for a plan."""
    fixed = np.zeros(len(problem.train), bool)
    for entry, end in pairwise(problem.first):
        path = sequence[(sequence >= entry) & (sequence < end)]
        fixed[path[: chance.choice([0, chance.randint(0, len(path))])]] = True
    return problem._replace(fixed=fixed)


def any_problem(seed):
    chance = random.Random(seed)
    problem = (line if seed % 2 else tangle)(chance)
    problem = with_lanes(problem, chance) if seed % 4 == 1 else problem
    return with_extras(problem, chance) if seed % 3 == 0 else problem, chance

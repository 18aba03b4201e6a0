import random
import statistics

import pytest

from railagents.studies.race import FIRST_SEEDS, Race, excess


def race(costs, *entries):
    seeds = len(next(iter(costs.values())))
    found = Race(seeds, lambda wanted: {x: costs[x] and costs[x][:n] for x, n in wanted.items()})
    for each in entries or [costs]:
        found.enter(each)
    return found


def days(chance, seeds):
    """A site's costs: the day's own, the site's, and now and then a meet that goes wrong."""
    shared = [chance.expovariate(1 / 20) for _ in range(seeds)]
    means = [chance.uniform(0, 30) for _ in range(14)]
    return {
        site: [day + mean + chance.gauss(0, 3) + 40 * (chance.random() < 0.15) for day in shared]
        for site, mean in enumerate(means)
    }


@pytest.mark.parametrize("seeds", [2, 8, 12, 30])
def test_only_a_candidate_that_is_shown_to_be_worse_is_dropped(seeds):
    missed = runs = 0
    for number in range(40):
        costs = days(random.Random(number), seeds)
        found = race(costs, range(10), range(10, 14))
        standing = found.standing()
        for site, had in found.costs.items():
            assert (site in standing) != excess(had, costs[standing[0]]).surely_positive
            assert len(had) >= (seeds if site in standing else min(seeds, FIRST_SEEDS))
        missed += min(costs, key=lambda site: statistics.fmean(costs[site])) not in standing
        runs += sum(map(len, found.costs.values()))
    assert missed <= 2
    assert seeds < FIRST_SEEDS or runs < 40 * 14 * seeds


def test_a_dropped_candidate_comes_back_when_the_one_that_beat_it_falls_behind():
    found = race({"early": [0] * 6 + [90] * 6, "late": [9] * 6 + [0] * 6, "wild": [0, 30] * 6})
    assert found.standing()[0] == "late"
    assert len(found.costs["late"]) == 12


def test_a_candidate_that_fails_is_kept_apart():
    found = race({"a": [1, 2], "b": None})
    assert (found.standing(), found.failed) == (["a"], ["b"])

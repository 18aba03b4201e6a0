import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.yard.yards import every_load, random_yard
from yard.closing import Closer
from yard.exact import highs, run
from yard.ledger import Ledger, Size
from yard.lineup import line_up
from yard.market import Market
from yard.plan import by_train


@pytest.mark.trial
def test_the_exact_solver_alone_equals_brute_force():
    for seed in range(12):
        wagons = random_yard(seed, wagons=9, trains=2, groups=7)
        lineups = {
            train: line_up([wagons[place].group for place in places], direct=False)[1]
            for train, places in by_train(wagons).items()
        }
        for steps in (2, 3):
            loads = every_load(wagons, steps)
            for capacity in range(3, 8):
                least = min((sum(x) for x in loads if max(x) <= capacity), default=math.inf)
                size, ledger = Size(steps, capacity), Ledger(len(wagons), chains=1)
                Closer(ledger, lineups, 600).close(size, Market(steps, [], 0), False, within=None)
                assert ledger.least_roll_ins(size) == least
                assert min((d.roll_ins for d in ledger.drafts), default=math.inf) == least


def test_the_solver_runs_where_the_user_has_already_run_it_on_several_threads():
    def after_the_users_own():
        run(highs(threads=3))
        return Market(steps=2, trains=[], loose=5).clear(capacity=3).roll_ins

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(after_the_users_own).result() == 5

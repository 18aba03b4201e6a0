import random

import numpy as np
import pytest

from tests.yard.yards import every_load, random_yard
from yard import pricing
from yard.lineup import line_up
from yard.plan import loads_of


@pytest.mark.trial
def test_no_plan_of_a_train_is_cheaper_than_its_quote():
    for seed in range(40):
        wagons = random_yard(seed, wagons=6, trains=1, groups=4)
        _, lineup = line_up([wagon.group for wagon in wagons], direct=False)
        loads = np.array(list(every_load(wagons, steps=3)))
        dice = random.Random(seed)
        for _ in range(10):
            prices = [dice.randint(1, 9) for _ in range(3)]
            quote = pricing.cheapest(lineup, prices)
            assert quote.proved and lineup.allows(quote.cuts)
            assert np.dot(loads_of(quote.cuts, 3), prices) == (loads @ prices).min()


def test_sixty_tracks_are_priced_without_listing_their_codes():
    _, lineup = line_up(range(70, 0, -1), direct=False)
    quote = pricing.cheapest(lineup, [1] * 60)
    assert quote.proved and sum(loads_of(quote.cuts, 60)) == 60 + 2 * 10


def test_a_thinned_search_still_sorts_the_train_but_proves_nothing(monkeypatch):
    monkeypatch.setattr(pricing, "_MOST_LABELS", 100)
    _, lineup = line_up(range(40, 0, -1), direct=False)
    quote = pricing.cheapest(lineup, [1] * 7)
    assert lineup.allows(quote.cuts) and not quote.proved

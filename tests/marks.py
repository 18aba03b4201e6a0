"""Ways to leave some cases of a parametrised test to `make trials`."""

import pytest


def trial(*values):
    return pytest.param(*values, marks=pytest.mark.trial)


def trials_but_the_ends(cases):
    """Of a product of choices, the first and the last differ in every one."""
    first, *between, last = cases
    return [first, *map(trial, between), last]

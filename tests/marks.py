"""Ways to leave some cases of a test to `make trials`."""

import pytest


def trial(*values):
    """One case of a parametrised test."""
    return pytest.param(*values, marks=pytest.mark.trial)


def seeds(count, quick):
    """The first few are for `make test`."""
    return [seed if seed < quick else trial(seed) for seed in range(count)]

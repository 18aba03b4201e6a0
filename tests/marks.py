"""Leaves one case of a parametrised test to `make trials`."""

import pytest


def trial(*values):
    return pytest.param(*values, marks=pytest.mark.trial)

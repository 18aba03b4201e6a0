import csv
import io

import numpy as np
import pytest

from railagents.results import bulk_csv


@pytest.mark.parametrize("decimals", [0, 3, 4])
def test_numbers_are_spelt_as_python_spells_them(decimals):
    chance = np.random.default_rng(decimals)
    wide = chance.normal(size=5000) * 10.0 ** chance.integers(-5, 10, 5000)
    form = f"%.{decimals}f\n" if decimals else "%d\n"
    edges = [0, -0.0, 1, -1, 10, 0.001, -0.001, 999.999, 1000, 9_999_999_999]
    for values in (wide.round(decimals), wide, np.round(edges, decimals), np.zeros(1), wide * 1e30):
        expected = "".join(form % (value + 0.0) for value in values)
        assert bulk_csv.rows(bulk_csv.numbers(values, decimals)).decode() == expected


def test_names_read_back_whatever_they_hold():
    names = ["main", "main", 'a "b", c', "ÿ São", "two\nlines", "main"]
    text = bulk_csv.rows(*(bulk_csv.names(np.array(each, object)) for each in (["x"], names)))
    assert list(csv.reader(io.StringIO(text.decode()))) == [["x", name] for name in names]

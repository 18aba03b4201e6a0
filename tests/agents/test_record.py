import tracemalloc

import numpy as np
import pytest

from agents.record import TrainRecord
from protocols.line import Report, Samples

DECIMALS = {
    "position_m": 3,
    "speed_kmh": 3,
    "notch": 0,
    "authority_m": 3,
    "fuel_l": 4,
    "energy_kwh": 4,
}


def report(number, from_s, columns):
    samples = Samples(from_s=from_s, **{key: each.tolist() for key, each in columns.items()})
    return Report(train="a", number=number, samples=samples)


def any_numbers(chance, decimals, count):
    """Rounded as our trains do, with changes at the limits of each type, or not rounded at all."""
    match chance.integers(4):
        case 0:
            return chance.choice([0.0, -0.0, 1e308, -1e-300, 1 / 3, 2.0**52, -(2.0**42)], count)
        case 1:
            return chance.normal(size=count)
    limit = 2 ** int(chance.choice([7, 15, 31]))
    changes = chance.choice([-limit - 1, -limit, 0, limit - 1, limit], count)
    return changes.cumsum() / 10**decimals


@pytest.mark.parametrize("seed", range(20))
def test_any_rows_come_back_bit_for_bit_whenever_they_were_packed(seed):
    chance, record = np.random.default_rng(seed), TrainRecord()
    sent = {key: any_numbers(chance, decimals, 60) for key, decimals in DECIMALS.items()}
    cuts = [0, *sorted(chance.integers(61, size=11).tolist()), 60]
    for number in np.argsort(np.arange(12) + chance.uniform(0, 3, 12)).tolist():
        rows = slice(cuts[number], cuts[number + 1])
        record.add(report(number, 100 + rows.start, {key: x[rows] for key, x in sent.items()}))
        if chance.random() < 0.4:
            record.pack()
    sent["time_s"] = np.arange(100.0, 160.0)
    for rows in (slice(None), *(slice(start, start + 7) for start in range(60))):
        found = {key: column.tobytes() for key, column in record.columns(rows).items()}
        assert found == {key: column[rows].tobytes() for key, column in sent.items()}


def test_a_packed_second_takes_a_quarter_of_the_room_or_less():
    seconds, record = np.arange(50_000), TrainRecord()
    tracemalloc.start()
    record.add(report(0, 0, {key: (seconds / 3).round(n) for key, n in DECIMALS.items()}))
    loose = tracemalloc.get_traced_memory()[0]
    record.pack()
    packed = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert packed <= loose / 4

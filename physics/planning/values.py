"""Dynamic programming over position and speed, for given prices of time.

A value is the least that the rest of the way costs, time included, from a boundary at a speed.
Speeds are evenly spread between a boundary's least and most. Between two of them the value is
taken as linear in kinetic energy, which is exact for its largest term.
"""

import math

import numpy as np

from physics.forces import Record
from physics.kernels import in_place, inlined
from physics.planning.stages import cross
from physics.track import Floats

# Kinetic energy short of the least allowed is charged this many times over.
_SHORTFALL = 20.0


@inlined
def value_at(
    stock: Record, drive: Record, stage: Record, values: Floats, index: int, v2: float
) -> float:
    least, top = stage["least_ms"], values.shape[1] - 1
    step = (stage["most_ms"] - least) / top
    if v2 <= least * least or step < 1e-9:
        short_j = stock["inertia_kg"] * max(least * least - v2, 0.0) / 2
        return float(values[index, 0] + _SHORTFALL * drive["joule"] * short_j)
    below = min(int((math.sqrt(v2) - least) / step), top - 1)
    low = least + below * step
    share = (v2 - low * low) / (step * (2 * low + step))
    return float(values[index, below] + share * (values[index, below + 1] - values[index, below]))


@in_place
def _best(
    stock: Record, drive: Record, stages: Record, values: Floats, index: int, speed: float
) -> tuple[float, float, float, float]:
    """The cheapest way over a stage: its value, the speed at its end, its time and its cost."""
    stage, after = stages[index], stages[index + 1]
    length_m, most = after["run_m"] - stage["run_m"], after["most_ms"]
    best = (np.inf, 0.0, 0.0, 0.0)
    for notch in range(stock["top_notch"] + 1):
        v2, time_s, cost = cross(stock, drive, stage, length_m, speed, notch, most)
        value = (
            cost + stage["price"] * time_s + value_at(stock, drive, after, values, index + 1, v2)
        )
        if value < best[0]:
            best = (value, v2, time_s, cost)
        if v2 >= most * most:
            break
    return best


def solve(stock: Record, drive: Record, stages: Record, speeds: int) -> Floats:
    """The values by boundary and speed."""
    values = np.empty((len(stages), speeds))
    # Where the stages end before the trip does, the train's motion is worth what it cost.
    last = np.linspace(stages[-1]["least_ms"], stages[-1]["most_ms"], speeds)
    values[-1] = -drive["joule"] * stock["inertia_kg"] * last**2 / 2
    _sweep(stock, drive, stages, values)
    return values


@in_place
def _sweep(stock: Record, drive: Record, stages: Record, values: Floats) -> None:
    top = values.shape[1] - 1
    for index in range(len(stages) - 2, -1, -1):
        least, most = stages[index]["least_ms"], stages[index]["most_ms"]
        for level in range(top + 1):
            speed = least + (most - least) * level / top
            values[index, level] = _best(stock, drive, stages, values, index, speed)[0]


@in_place
def sketch(stock: Record, drive: Record, stages: Record, values: Floats, rows: Floats) -> None:
    """Follow the values in the coarse model. The rows get speed, time and cost by boundary."""
    rows[0, 0], rows[1, 0], rows[2, 0] = stages[0]["most_ms"], 0.0, 0.0
    for index in range(len(stages) - 1):
        after = stages[index + 1]
        _, v2, time_s, cost = _best(stock, drive, stages, values, index, rows[0, index])
        speed = max(min(math.sqrt(max(v2, 0.0)), after["ceiling_ms"]), after["least_ms"])
        time_s = 2 * (after["run_m"] - stages[index]["run_m"]) / max(rows[0, index] + speed, 0.1)
        rows[0, index + 1] = speed
        rows[1, index + 1] = rows[1, index] + time_s
        rows[2, index + 1] = rows[2, index] + cost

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

# A stage in one notch from one speed: its cost and time, and where its end lies among the values.
_CROSSING = np.dtype(
    [(name, np.float64) for name in ("cost", "time_s", "share", "owed")] + [("below", np.int64)]
)


@inlined
def _among(
    stock: Record, drive: Record, stage: Record, top: int, v2: float
) -> tuple[int, float, float]:
    """The level below a speed, its share of the way to the next, and the charge for a shortfall."""
    least = stage["least_ms"]
    step = (stage["most_ms"] - least) / top
    if v2 <= least * least or step < 1e-9:
        short_j = stock["inertia_kg"] * max(least * least - v2, 0.0) / 2
        return 0, 0.0, _SHORTFALL * drive["joule"] * short_j
    below = min(int((math.sqrt(v2) - least) / step), top - 1)
    low = least + below * step
    return below, (v2 - low * low) / (step * (2 * low + step)), 0.0


@inlined
def _value(values: Floats, index: int, below: int, share: float, owed: float) -> float:
    low = values[index, below]
    return float(low + share * (values[index, below + 1] - low) + owed)


@inlined
def value_at(
    stock: Record, drive: Record, stage: Record, values: Floats, index: int, v2: float
) -> float:
    below, share, owed = _among(stock, drive, stage, values.shape[1] - 1, v2)
    return _value(values, index, below, share, owed)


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


def crossings(stock: Record, drive: Record, stages: Record, speeds: int) -> Record:
    """By stage, speed and notch. They are most of the work, and the same at any price of time."""
    found = np.empty((len(stages) - 1, speeds, stock["top_notch"] + 1), _CROSSING)
    _cross_all(stock, drive, stages, found)
    return found


@in_place
def _cross_all(stock: Record, drive: Record, stages: Record, found: Record) -> None:
    top = found.shape[1] - 1
    for index in range(len(found)):
        stage, after = stages[index], stages[index + 1]
        length_m, most = after["run_m"] - stage["run_m"], after["most_ms"]
        for level in range(top + 1):
            speed = stage["least_ms"] + (stage["most_ms"] - stage["least_ms"]) * level / top
            enough = False
            for notch in range(found.shape[2]):
                each = found[index, level, notch]
                if enough:
                    each["cost"] = np.inf
                    break
                v2, each["time_s"], each["cost"] = cross(
                    stock, drive, stage, length_m, speed, notch, most
                )
                each["below"], each["share"], each["owed"] = _among(stock, drive, after, top, v2)
                enough = v2 >= most * most


def solve(stock: Record, drive: Record, stages: Record, crossed: Record) -> Floats:
    """The values by boundary and speed, from the stages' `crossings`."""
    values = np.empty((len(stages), speeds := crossed.shape[1]))
    # Where the stages end before the trip does, the train's motion is worth what it cost.
    last = np.linspace(stages[-1]["least_ms"], stages[-1]["most_ms"], speeds)
    values[-1] = -drive["joule"] * stock["inertia_kg"] * last**2 / 2
    _sweep(stages, crossed, values)
    return values


@in_place
def _sweep(stages: Record, crossed: Record, values: Floats) -> None:
    for index in range(len(stages) - 2, -1, -1):
        price = stages[index]["price"]
        for level in range(values.shape[1]):
            best = np.inf
            for notch in range(crossed.shape[2]):
                each = crossed[index, level, notch]
                if each["cost"] == np.inf:
                    break
                rest = _value(values, index + 1, each["below"], each["share"], each["owed"])
                best = min(best, each["cost"] + price * each["time_s"] + rest)
            values[index, level] = best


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

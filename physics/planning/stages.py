"""The planner's coarse model: the way cut into stages, each crossed in one notch.

Costs are litres above idling, or kWh. A train that uses neither is charged the work at its wheels.
"""

import math

import numpy as np

from physics.forces import (
    Record,
    highest_notch,
    litres_s,
    lowest_notch,
    regenerative_n,
    resistance_n,
    traction_n,
)
from physics.kernels import in_place, inlined
from physics.momentum import least_speeds
from physics.planning.runs import Way, between
from physics.stock import MAX_NOTCH
from physics.throttle import BAND_MS
from physics.units import KWH

# A boundary, and the stage from it to the next one.
STAGE = np.dtype(
    [
        ("run_m", np.float64),
        ("drag_n", np.float64),  # the mean over the stage
        ("least_ms", np.float64),  # a crawl, or the momentum that a climb ahead calls for
        ("most_ms", np.float64),  # the fastest run's speed
        ("price", np.float64),  # of a second
        ("ceiling_ms", np.float64),  # a coasting train is braked to this, to lose time
    ]
)

_BINS = 512
DRIVE = np.dtype(
    [
        ("bins_per_ms", np.float64),
        ("joule", np.float64),  # the least that a joule at the rail costs
        ("recovered_joule", np.float64),
        ("braking_second", np.float64),
        ("full_power_second", np.float64),
        ("regenerative_n", np.float64, (_BINS,)),
        ("force_n", np.float64, (_BINS, MAX_NOTCH + 1)),
        ("metre", np.float64, (_BINS, MAX_NOTCH + 1)),  # the cost of a metre, for each newton
    ]
)

_HAIR_M = 0.5


def tabulate(stock: Record, top_ms: float) -> Record:
    """Force and cost by speed and notch, as a `DRIVE`. A lower notch stands in for a slip."""
    drive = np.zeros(1, DRIVE)[0]
    drive["bins_per_ms"] = (_BINS - 1) / top_ms
    _tabulate(stock, drive)
    pulling = drive["force_n"] > 0
    drive["joule"] = drive["metre"][pulling].min() if pulling.any() else 1 / KWH
    speeds = (np.arange(_BINS) + 0.5) / drive["bins_per_ms"]
    drive["full_power_second"] = (drive["force_n"] * drive["metre"] * speeds[:, None]).max()
    drive["recovered_joule"] = stock["regenerative_efficiency"] / KWH
    if stock["dynamic_units"]:
        drive["braking_second"] = max(stock["dynamic_litres_s"] - stock["litres_s"][0], 0.0)
    return drive


@in_place
def _tabulate(stock: Record, drive: Record) -> None:
    idle = litres_s(stock, 0.0)
    for index in range(_BINS):
        speed = (index + 0.5) / drive["bins_per_ms"]
        drive["regenerative_n"][index] = regenerative_n(stock, speed)
        for notch in range(1, stock["top_notch"] + 1):
            held = float(lowest_notch(stock, min(notch, highest_notch(stock, speed)), speed))
            force = drive["force_n"][index, notch] = traction_n(stock, held, speed)
            cost = 1 / KWH / (stock["traction_efficiency"] or 1.0)
            if force > 0 and litres_s(stock, held) > idle:
                cost = (litres_s(stock, held) - idle) / (force * speed)
            drive["metre"][index, notch] = cost


def cut(way: Way, fastest: Record, from_m: float, to_m: float, stage_s: int) -> Record:
    """A stretch as an array of `STAGE`, without prices.

    `fastest` is a run that covers it, and takes up to `stage_s` over each stage. So stages are
    short where the train is slow, and its speed changes most in a metre.
    """
    first, last = way.nodes["run_m"].searchsorted((from_m, to_m))
    nodes = way.nodes[max(first - 1, 0) : last + 1]
    places = nodes["run_m"]
    stops = np.array([stop.run_m for stop in way.stops if from_m < stop.run_m <= to_m])
    marks = np.unique([from_m, *stops, to_m])
    fastest = between(fastest, from_m, to_m)
    limits_m = places[1:][np.diff(nodes["limit_ms"]) != 0]
    inner = np.concatenate((fastest["run_m"][::stage_s], limits_m))
    # A boundary a hair from a stop would make a stage with no speed at either end.
    clear = marks.searchsorted(inner - _HAIR_M) == marks.searchsorted(inner + _HAIR_M)
    inner = inner[clear & (inner > from_m) & (inner < to_m)]
    run_m = np.unique(np.concatenate((marks, (marks[1:] + marks[:-1]) / 2, inner)))
    stages = np.zeros(len(run_m), STAGE)
    stages["run_m"] = run_m
    work = np.cumsum(np.diff(places) * (nodes["drag_n"][1:] + nodes["drag_n"][:-1]) / 2)
    stages["drag_n"][:-1] = np.diff(np.interp(run_m, places, np.append(0.0, work))) / np.diff(run_m)
    most_v2 = np.interp(run_m, fastest["run_m"], fastest["speed_ms"] ** 2)
    if not way.stock["stepless"]:
        # Whole notches saw just under a limit, and a plan need not follow the teeth.
        cap_v2 = np.interp(run_m, places, nodes["cap_v2"])
        most_v2 = np.where(np.sqrt(cap_v2) - np.sqrt(most_v2) < BAND_MS, cap_v2, most_v2)
    stages["most_ms"] = np.where(np.isin(run_m, stops), 0.0, np.sqrt(most_v2))
    stages["ceiling_ms"] = math.inf
    stages["least_ms"] = least_speeds(way.stock, run_m, stages["drag_n"], stages["most_ms"])
    return stages


@inlined
def _bin(drive: Record, speed: float) -> int:
    return min(int(speed * drive["bins_per_ms"]), _BINS - 1)


@inlined
def cross(
    stock: Record,
    drive: Record,
    drag_n: float,
    length_m: float,
    speed: float,
    notch: int,
    most_ms: float,
) -> tuple[float, float, float]:
    """Run a length in a notch, easing off or braking so as to leave it at no more than a speed.

    Returns the square of the speed at the end (below 0 after a stall), the time and the cost.
    """
    per_newton = 2 * length_m / stock["inertia_kg"]
    comfortable_n = stock["max_accel_ms2"] * stock["inertia_kg"]
    mean, force, against, exit_v2, index = speed, 0.0, 0.0, 0.0, 0
    for _ in range(2):
        index = _bin(drive, mean)
        against = resistance_n(stock, mean) + drag_n
        force = min(drive["force_n"][index, notch], max(comfortable_n + against, 0.0))
        exit_v2 = min(speed * speed + per_newton * (force - against), most_ms * most_ms)
        mean = (speed + math.sqrt(max(exit_v2, 0.0))) / 2
    time_s = length_m / max(mean, 0.05)
    if exit_v2 >= most_ms * most_ms:
        force = against + (exit_v2 - speed * speed) / per_newton
    if force >= 0:
        return exit_v2, time_s, force * length_m * drive["metre"][index, notch]
    recovered = min(-force, drive["regenerative_n"][index]) * length_m * drive["recovered_joule"]
    return exit_v2, time_s, drive["braking_second"] * time_s - recovered

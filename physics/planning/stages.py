"""The planner's coarse model: the way cut into stages, each crossed in one notch.

Costs are as `spent` counts them, above idling. An unmetered train is charged the work at its
wheels.
"""

import math

import numpy as np

from physics.energy import NO_WIRE, TAKES_ALL, cost_a_metre, electricity_price
from physics.forces import (
    Record,
    highest_notch,
    lowest_notch,
    regenerative_n,
    resistance_n,
    traction_n,
)
from physics.kernels import in_place, inlined
from physics.momentum import least_speeds
from physics.packing import feed, restore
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
        ("taken_w", np.float64),  # the most braking power at the rail that is put to use
        ("wire", np.int64),
        ("feed", np.int64),  # 1 for a train that is off the wire and feels it, else 0
    ]
)

_BINS = 512
DRIVE = np.dtype(
    [
        ("bins_per_ms", np.float64),
        ("joule", np.float64),  # the least that a joule at the rail costs
        ("recovered_joule", np.float64, (2,)),  # this and the tables go by a stage's `feed`
        ("braking_second", np.float64),
        ("full_power_second", np.float64),
        ("regenerative_n", np.float64, (_BINS,)),
        ("force_n", np.float64, (2, _BINS, MAX_NOTCH + 1)),
        ("metre", np.float64, (2, _BINS, MAX_NOTCH + 1)),  # the cost of a metre, for each newton
    ]
)

_HAIR_M = 0.5


def tabulate(stock: Record, top_ms: float) -> Record:
    """Force and cost by speed and notch, as a `DRIVE`. A lower notch stands in for a slip."""
    drive = np.zeros(1, DRIVE)[0]
    drive["bins_per_ms"] = (_BINS - 1) / top_ms
    fed, feeds = int(stock["fed"]), 1 + int(stock["switches"])
    for index in range(feeds):
        feed(stock, not index, True)
        _tabulate(stock, drive, index)
    restore(stock, fed)
    force_n, metre = (drive[x][:feeds, :, : stock["top_notch"] + 1] for x in ("force_n", "metre"))
    pulling = force_n > 0
    drive["joule"] = metre[pulling].min() if pulling.any() else 1 / KWH
    speeds = (np.arange(_BINS) + 0.5) / drive["bins_per_ms"]
    drive["full_power_second"] = (force_n * metre * speeds[:, None]).max()
    if stock["dynamic_units"]:
        drive["braking_second"] = max(stock["dynamic_litres_s"] - stock["litres_s"][0], 0.0)
    return drive


@in_place
def _tabulate(stock: Record, drive: Record, fed: int) -> None:
    drive["recovered_joule"][fed] = stock["regenerative_efficiency"] * electricity_price(stock)
    for index in range(_BINS):
        speed = (index + 0.5) / drive["bins_per_ms"]
        drive["regenerative_n"][index] = regenerative_n(stock, speed)
        for notch in range(1, stock["top_notch"] + 1):
            held = lowest_notch(stock, min(notch, highest_notch(stock, speed)), speed)
            force = drive["force_n"][fed, index, notch] = traction_n(stock, float(held), speed)
            above_idle = stock["litres_s"][held] - stock["litres_s"][0]
            # Where adhesion caps a diesel's force, it still burns all that its notch does.
            if stock["plain_diesel"] and force > 0 and above_idle > 0:
                drive["metre"][fed, index, notch] = above_idle / (force * speed)
            else:
                drive["metre"][fed, index, notch] = cost_a_metre(stock, force, speed)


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
    wires_m = places[1:][np.diff(nodes["wire"]) != 0]
    inner = np.concatenate((fastest["run_m"][::stage_s], limits_m, wires_m))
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
    middles_m = np.append((run_m[1:] + run_m[:-1]) / 2, to_m)
    _supply(way.stock, stages, nodes["wire"][(places.searchsorted(middles_m) - 1).clip(0)])
    stages["least_ms"] = least_speeds(
        way.stock, run_m, stages["drag_n"], stages["wire"], stages["most_ms"]
    )
    return stages


def _supply(stock: Record, stages: Record, wire: Record) -> None:
    """Other trains may take what a train regenerates, but it cannot count on them."""
    stages["wire"], stages["feed"] = wire, (wire == NO_WIRE) * stock["switches"]
    credited = (wire == TAKES_ALL) & bool(stock["has_pantograph"])
    # Under a wire that charges it, a battery is soon full.
    stored = ((wire == NO_WIRE) | (stock["charging_w"] == 0)) & bool(stock["capacity_j"])
    taken_w = stock["auxiliary_w"] + stored * stock["intake_w"]
    efficiency = stock["regenerative_efficiency"] or 1.0
    stages["taken_w"] = np.where(credited, math.inf, taken_w / efficiency)


@inlined
def _bin(drive: Record, speed: float) -> int:
    return min(int(speed * drive["bins_per_ms"]), _BINS - 1)


@inlined
def cross(
    stock: Record,
    drive: Record,
    stage: Record,
    length_m: float,
    speed: float,
    notch: int,
    most_ms: float,
) -> tuple[float, float, float]:
    """Run a length of a stage in a notch, easing off or braking to leave it at a speed at most.

    Returns the square of the speed at the end (below 0 after a stall), the time and the cost.
    """
    per_newton = 2 * length_m / stock["inertia_kg"]
    comfortable_n = stock["max_accel_ms2"] * stock["inertia_kg"]
    mean, force, against, exit_v2, index = speed, 0.0, 0.0, 0.0, 0
    fed = stage["feed"]
    for _ in range(2):
        index = _bin(drive, mean)
        against = resistance_n(stock, mean) + stage["drag_n"]
        force = min(drive["force_n"][fed, index, notch], max(comfortable_n + against, 0.0))
        exit_v2 = min(speed * speed + per_newton * (force - against), most_ms * most_ms)
        mean = (speed + math.sqrt(max(exit_v2, 0.0))) / 2
    time_s = length_m / max(mean, 0.05)
    if exit_v2 >= most_ms * most_ms:
        force = against + (exit_v2 - speed * speed) / per_newton
    if force >= 0:
        return exit_v2, time_s, force * length_m * drive["metre"][fed, index, notch]
    braked_j = min(-force, drive["regenerative_n"][index]) * length_m
    recovered = min(braked_j, stage["taken_w"] * time_s) * drive["recovered_joule"][fed]
    return exit_v2, time_s, drive["braking_second"] * time_s - recovered

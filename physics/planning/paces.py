"""How hard a train is driven, as one number, and what each pace would take and cost.

A pace is the logarithm of a speed: the one at which the train would cruise on the level at that
price of time. Below a crawl the price has nothing more to give, and lower paces also brake a
train that rolls downhill.
"""

import math
from dataclasses import dataclass

import numpy as np

from physics.energy import idling_cost
from physics.forces import Record
from physics.momentum import CRAWL_MS
from physics.planning import stages as staging
from physics.planning.knowledge import digest
from physics.planning.runs import Way
from physics.planning.values import crossings, sketch, solve
from physics.track import Floats
from physics.units import KMH

CRAWL = math.log(CRAWL_MS)
SLOWEST = CRAWL - 1.0

_LOWEST_CEILING_MS = 8 * KMH
# Cruising speeds of the sketched paces, over the train's top speed. Above 1 it coasts ever less.
_RUNGS = (0.22, 0.35, 0.48, 0.6, 0.72, 0.86, 1.05, 1.35, 1.9, 3.0, 7.0)
# A train with no resistance still pays for its speed, as if it had to stop after this far.
_BETWEEN_STOPS_M = 30_000.0
_STAGE_S = 20
_SPEEDS = 20


@dataclass(frozen=True)
class Prices:
    stock: Record
    drive: Record
    top_ms: float

    def of_time(self, pace: Floats | float) -> Floats:
        """From the condition for least cost at a steady speed: the price is v² dR/dv."""
        stock, speed = self.stock, np.exp(np.maximum(pace, CRAWL))
        slope = stock["r1"] + (2 * stock["r2"] + stock["inertia_kg"] / _BETWEEN_STOPS_M) * speed
        price: Floats = self.drive["joule"] * speed**2 * slope
        return price

    def ceiling_ms(self, pace: float) -> float:
        if pace >= CRAWL:
            return math.inf
        highest = max(self.top_ms, _LOWEST_CEILING_MS)
        return float(highest * (_LOWEST_CEILING_MS / highest) ** (CRAWL - pace))

    @property
    def thrifty(self) -> float:
        """The pace that costs least of all: any slower, and idling burns more than is saved."""
        # Where idling is free, nothing is left to save below twice a crawl.
        paces = np.linspace(CRAWL + math.log(2), CRAWL + 6, 200)
        return float(np.interp(idling_cost(self.stock), self.of_time(paces), paces))

    @property
    def rungs(self) -> Floats:
        cruising = np.log(np.array(_RUNGS) * max(self.top_ms, 5 * CRAWL_MS))
        return np.array([SLOWEST, (SLOWEST + CRAWL) / 2, CRAWL, *cruising])


class Sketches:
    """The whole way at each of a ladder of paces, in the coarse model.

    They are drawn once and stay of use as the train goes on: whatever slows the fastest run from
    where it now is, such as a stand or a siding, is taken to slow them as much in that place.
    """

    def __init__(self, way: Way, fastest: Record) -> None:
        top_ms = max(float(fastest["speed_ms"].max()), CRAWL_MS)
        drive = staging.tabulate(way.stock, top_ms)
        self.prices = Prices(way.stock, drive, top_ms)
        self.paces = self.prices.rungs
        from_m = float(fastest[0]["run_m"])
        stages = staging.cut(way, fastest, from_m, way.end_m, _STAGE_S)
        self.stages, self._run_m = stages, stages["run_m"].copy()
        self._rows = way.plans.recall((top_ms, digest(way.stock, stages)), self._drawn)

    def _drawn(self) -> Floats:
        prices, stages = self.prices, self.stages
        stock, drive, found = (
            prices.stock,
            prices.drive,
            np.empty((len(self.paces), 3, len(stages))),
        )
        crossed = crossings(stock, drive, stages, _SPEEDS)
        for pace, rows in zip(self.paces, found, strict=True):
            stages["price"], stages["ceiling_ms"] = prices.of_time(pace), prices.ceiling_ms(pace)
            sketch(stock, drive, stages, solve(stock, drive, stages, crossed), rows)
        return found

    def times(self, way: Way, fastest: Record, state: Record) -> tuple[Floats, Floats]:
        """Points from a state on, and the clock time at each by pace; the fastest run's is last."""
        run_m = np.append(state["run_m"], self._run_m[self._run_m > state["run_m"]])
        sketched = np.diff([np.interp(run_m, self._run_m, rows[1]) for rows in self._rows])
        least = np.diff(way.passing_s(fastest, run_m))
        # A dwell is booked to the stage that ends at the station, since the head leaves after it.
        dwell = np.zeros(len(least))
        for stop in way.stops[:-1]:
            if stop.run_m > state["run_m"]:
                dwell[run_m.searchsorted(stop.run_m) - 1] += stop.dwell_s
        taken = np.vstack((np.maximum(sketched + dwell, least), least))
        return run_m, state["time_s"] + np.pad(taken.cumsum(axis=1), ((0, 0), (1, 0)))

    def speeds(self, run_m: Floats) -> Floats:
        """At some points, for each pace but the fastest."""
        return np.array([np.interp(run_m, self._run_m, rows[0]) for rows in self._rows])

    def costs(self, state: Record, run_m: Floats, times: Floats) -> Floats:
        """The running cost at the points that `times` gave, for each pace but the fastest."""
        stock, drive = self.prices.stock, self.prices.drive
        costs = np.array([np.interp(run_m, self._run_m, rows[2]) for rows in self._rows])
        costs -= costs[:, :1]
        # A train that is slower than the sketch has that speed still to pay for.
        speeds = self.speeds(run_m[:1])[:, 0]
        owed = drive["joule"] * stock["inertia_kg"] * (speeds**2 - state["speed_ms"] ** 2) / 2
        costs[:, 1:] += np.maximum(owed, -np.maximum(costs[:, -1], 0.0))[:, None]
        total: Floats = stock["metered"] * costs + idling_cost(stock) * (
            times[:-1] - times[:-1, :1]
        )
        return total

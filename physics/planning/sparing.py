"""How much a train must ease off for its battery to last, where it has nothing else."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from physics.energy import NO_WIRE, meter
from physics.forces import Record, resistance_n
from physics.kernels import in_place
from physics.packing import feed, restore
from physics.planning.paces import Sketches
from physics.planning.runs import Way
from physics.planning.windows import Window
from physics.track import Floats

# Of the charge that a stretch takes, this share is kept in hand for the errors of the sketches.
_IN_HAND = 0.01
# A time that the charge sets is met within this.
_WITHIN_S = 4.0


@dataclass(frozen=True)
class Sparing:
    """From where the battery was last full to past where it is lowest, the train takes longer."""

    from_m: float
    to_m: float
    run_m: Floats
    lost_s: Floats
    """Against the fastest run, up to each of `run_m`."""
    utmost: bool
    """No other pace would leave more."""

    def lost_at(self, run_m: Floats) -> Floats:
        lost_s: Floats = np.interp(run_m.clip(self.from_m, self.to_m), self.run_m, self.lost_s)
        return lost_s - float(np.interp(self.from_m, self.run_m, self.lost_s))

    def windows(
        self, given: Sequence[Window], way: Way, fastest: Record, state: Record
    ) -> list[Window]:
        """Those given, put off as far as they must be, and two more that set the slower pace."""
        to_m, end, now_s = min(self.to_m, way.end_m), given[-1], float(state["time_s"])
        if to_m <= self.from_m:
            return list(given)
        places = np.array([state["run_m"], self.from_m, to_m, *(each.run_m for each in given)])
        taken_s = way.passing_s(fastest, places)
        taken_s -= taken_s[0]
        lost_s, spared_s = self.lost_at(places), taken_s[2] - taken_s[1]
        slack_s = end.latest_s - now_s - taken_s[-1]
        if slack_s * spared_s >= lost_s[2] * taken_s[-1] and len(given) == 1:
            return list(given)
        # What is left of the slack is shared between the ways before and after.
        share = taken_s[1] / max(taken_s[-1] - spared_s, 1.0)
        first_s = now_s + taken_s[1] + share * max(min(slack_s, taken_s[-1]) - lost_s[2], 0.0)
        last_s = first_s + spared_s + lost_s[2]
        found = {
            each.run_m: Window(each.run_m, each.earliest_s, max(each.latest_s, soonest_s))
            for each, soonest_s in zip(given, (now_s + taken_s + lost_s)[3:].tolist(), strict=True)
        }
        if self.from_m > state["run_m"]:
            found.setdefault(self.from_m, Window(self.from_m, latest_s=first_s))
        last = found.get(to_m, Window(to_m))
        earliest_s = max(last.earliest_s, last_s)
        found[to_m] = Window(to_m, earliest_s, max(last.latest_s, earliest_s + _WITHIN_S))
        return [found[run_m] for run_m in sorted(found)]


def sparing(
    way: Way, sketches: Sketches, fastest: Record, state: Record, last_j: float, in_hand_j: float
) -> Sparing:
    """At the hardest pace that leaves some charge in hand, or else at the one that leaves most.

    The trip is to end with `last_j` at least.
    """
    stock = way.stock
    run_m, times = sketches.times(way, fastest, state)
    stages = sketches.stages[max(len(sketches.stages) - len(run_m), 0) :]
    charges = np.empty(times.shape)
    charges[-1] = np.interp(run_m, fastest["run_m"], fastest["charge_j"])
    fed = int(stock["fed"])
    for speeds, clock_s, charge_j in zip(sketches.speeds(run_m), times, charges, strict=False):
        speeds[0] = state["speed_ms"]
        _follow(stock, stages, np.array([state]), run_m, speeds, clock_s, charge_j)
    restore(stock, fed)
    used_j = np.maximum.accumulate(charges, axis=1) - charges
    spares_j = charges - _IN_HAND * used_j - stock["least_j"]
    spares_j[:, -1] -= last_j - stock["least_j"]
    spare_j = spares_j.min(axis=1) - in_hand_j
    best = int(spare_j.argmax())
    falling = np.minimum.accumulate(spare_j[best:])
    rung = best + float(np.interp(0.0, -falling, np.arange(len(falling))))
    low, high = math.floor(rung), math.ceil(rung)
    clock_s = times[low] + (rung - low) * (times[high] - times[low])
    lowest = int(spares_j[high].argmin())
    full = np.flatnonzero(charges[-1, :lowest] >= stock["most_j"] - stock["full_second_j"])
    first = int(full[-1]) if len(full) else 0
    # On to the next stop or wire, or it would gather speed just where it can least afford to.
    wires_m = stages["run_m"][lowest:][stages["wire"][lowest:] != NO_WIRE]
    stops_m = (stop.run_m for stop in way.stops if stop.run_m >= run_m[lowest])
    to_m = float(min([way.end_m, *wires_m[:1], *stops_m]))
    return Sparing(float(run_m[first]), to_m, run_m, clock_s - times[-1], rung == best)


@in_place
def _follow(
    stock: Record,
    stages: Record,
    states: Record,
    run_m: Floats,
    speeds: Floats,
    clock_s: Floats,
    charges_j: Floats,
) -> None:
    state = states[0]
    charges_j[0] = state["charge_j"]
    for index in range(len(run_m) - 1):
        stage, entry, leaving = stages[index], speeds[index], speeds[index + 1]
        length_m, mean = run_m[index + 1] - run_m[index], (entry + leaving) / 2
        force_n = stock["inertia_kg"] * (leaving**2 - entry**2) / (2 * length_m)
        force_n += resistance_n(stock, mean) + stage["drag_n"]
        feed(stock, stage["wire"] != NO_WIRE, True)
        time_s = max(clock_s[index + 1] - clock_s[index], 1e-3)
        meter(stock, state, stage["wire"], force_n, length_m, mean, time_s, 0.0)
        charges_j[index + 1] = state["charge_j"]

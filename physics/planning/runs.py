"""A run worked out in advance by the equation of motion itself, so that it comes true exactly.

A run is an array of `motion.STATE`: the state that it starts from, then one for each second.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from physics import motion
from physics.course import draw_stop
from physics.forces import Record
from physics.kernels import in_place
from physics.packing import restore
from physics.planning.knowledge import RouteKnowledge
from physics.track import Floats
from physics.units import KWH

_PAGE_S = 2048

Pen = Callable[[Record, float, float], int]
"""Given a page whose first state is filled in, the next stop and a distance to run to, it fills
in the seconds that follow. It returns the last index that it filled, 0 if the train has stalled."""


class Stop(Protocol):
    @property
    def run_m(self) -> float: ...
    @property
    def dwell_s(self) -> float: ...
    @property
    def depart_s(self) -> float | None: ...


@dataclass(frozen=True)
class Way:
    """A train and what lies ahead of it."""

    stock: Record
    nodes: Record
    stops: Sequence[Stop]
    """Those still ahead; the last is the end of the trip."""
    plans: RouteKnowledge
    """What was planned before: a rehearsal often plans the same as the last, and as the train."""
    waits: bool = True
    """The train leaves no stop before its `depart_s`."""

    @property
    def end_m(self) -> float:
        return self.stops[-1].run_m

    def run(self, start: Record, pen: Pen, until_m: float = math.inf) -> Record:
        """Drive from a state to a distance, to the end of the trip, or to where it stalls."""
        fed = int(self.stock["fed"])
        try:
            return self._run(start, pen, until_m)
        finally:
            if self.stock["fed"] != fed:
                restore(self.stock, fed)

    def _run(self, start: Record, pen: Pen, until_m: float) -> Record:
        pages = [np.array([start], motion.STATE)]
        state, page = pages[0][0], np.empty(_PAGE_S, motion.STATE)
        state["cell"] = max(self.nodes["run_m"].searchsorted(state["run_m"], "right") - 1, 0)
        for stop in self.stops:
            if stop.run_m < state["run_m"]:
                continue
            while not stands_at(state, stop.run_m):
                if state["run_m"] >= until_m or state["hold_s"] == math.inf:
                    return joined(pages)
                page[0] = state
                if not (last := pen(page, float(stop.run_m), float(until_m))):
                    return joined(pages)
                free = state["hold_s"] <= state["time_s"]
                if free and last > _PAGE_S / 2 and page[last]["run_m"] < state["run_m"] + 1:
                    # A run that makes no headway would fill pages without end.
                    return joined(pages)
                pages.append(np.frombuffer(bytearray(page[1 : last + 1].tobytes()), motion.STATE))
                state = pages[-1][-1]
            state["hold_s"] = max(state["hold_s"], state["stood_s"] + stop.dwell_s)
            if self.waits and stop.depart_s is not None:
                state["hold_s"] = max(state["hold_s"], stop.depart_s)
        return joined(pages)

    def flat_out(self, start: Record, until_m: float = math.inf) -> Record:
        def pen(page: Record, stop_m: float, until_m: float) -> int:
            return _flat_out(self.stock, self.nodes, page, stop_m - motion.SHORT_M, until_m)

        return self.run(start, pen, until_m)

    def passing_s(self, run: Record, run_m: Floats) -> Floats:
        """When the head leaves each point behind, or stops at the end; infinite if it does not."""
        places = run["run_m"]
        after = places.searchsorted(run_m).clip(0, len(run) - 1)
        before = np.maximum(after - 1, 0)
        share = (places[after] - run_m) / np.maximum(places[after] - places[before], 1e-9)
        times: Floats = run["time_s"][after] - np.where(after > 0, share, 0.0)
        arrived = stands_at(run[-1], self.end_m)
        arrive_s = max(run[-1]["stood_s"], run[-1]["time_s"] - 1) if arrived else math.inf
        times[run_m > places[-1]] = arrive_s
        return times


def stands_at(state: Record, mark_m: float) -> bool:
    return bool(
        state["speed_ms"] == 0 and mark_m - motion.SHORT_M - state["run_m"] < motion.AT_MARK_M
    )


def joined(parts: Sequence[Record]) -> Record:
    # As bytes, because numpy copies records field by field, ten times slower.
    return np.concatenate([part.view(np.uint8) for part in parts]).view(motion.STATE)


def between(run: Record, from_m: float, to_m: float) -> Record:
    """The seconds, or the nodes, that cover a stretch."""
    # numpy would first copy the whole column to search it.
    places = run["run_m"]
    return run[max(bisect_left(places, from_m) - 1, 0) : bisect_left(places, to_m) + 1]


def spent(run: Record) -> Floats:
    """Litres since the start of a run, or kWh for a train that has no engine.

    With an engine, a kWh from the wire counts as the fuel that holds as much, and one from the
    battery as the fuel that it would save.
    """
    total: Floats = run["fuel_l"] + run["priced_j"] / KWH
    return total - float(total[0])


@in_place
def _flat_out(stock: Record, nodes: Record, page: Record, stop_m: float, until_m: float) -> int:
    stop_cell = draw_stop(stock, nodes, page[0]["cell"], stop_m)
    for last in range(1, len(page)):
        page[last] = page[last - 1]
        state = page[last]
        if not motion.second(
            stock, nodes, state, stock["top_notch"], np.inf, stop_m, stop_cell, False
        ):
            return last - 1
        if state["run_m"] >= until_m or motion.stands_at(state, stop_m):
            break
    return last

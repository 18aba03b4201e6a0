"""The fastest run from the present state, which every bid and every plan starts from.

Two fastest runs soon fall into step, at the limit. So a new one is worked out only where the
train is, and where its limits differ from those of an earlier one; the rest is copied.
"""

from collections.abc import Callable, Iterable

import numpy as np

from physics.course import Course
from physics.energy import METERS
from physics.forces import Record, usual_braking_ms2
from physics.planning.knowledge import RouteKnowledge
from physics.planning.runs import Stop, Way, between, joined, stands_at
from physics.track import Restriction

# A bid asks for the main track and for all the sidings, and the plan for those awarded.
_KEPT = 3
_LOOK_EVERY_M = 1000.0
_IN_STEP_MS = 0.05


class FastestRuns:
    def __init__(self, course: Course, knowledge: RouteKnowledge) -> None:
        self._course, self._knowledge = course, knowledge
        self._adhesion = 0.0, 0.0
        self._runs: dict[frozenset[Restriction], Record] = {}
        self._rehearsed: tuple[object, Record] | None = None

    def run(
        self,
        start: Record,
        stock: Record,
        limits: Iterable[Restriction],
        stops: Iterable[Stop],
        way: Callable[[], Way],
    ) -> Record:
        """`way` draws the way under `limits`, which takes a while and may not be needed."""
        if (adhesion := (float(stock["adhesion"]), float(stock["sanded"]))) != self._adhesion:
            self._adhesion, self._runs = adhesion, {}
        key = frozenset(limits)
        nearest = min(self._runs, key=lambda other: len(key ^ other), default=None)
        # From the outset of a trip, a run is the same whenever it starts.
        outset, later_s = (
            not (start["run_m"] or start["hold_s"] or start["auxiliary_j"] or start["fuel_l"]),
            0.0,
        )
        if outset:
            start = np.array([start])[0]
            later_s, start["time_s"] = float(start["time_s"]), 0.0
        if nearest is None and outset:
            calls = tuple((stop.run_m, stop.dwell_s) for stop in stops)
            facts = self._course, self._adhesion, key, calls, start.tobytes()
            run = self._knowledge.recall(facts, lambda: way().flat_out(start))
            self._rehearsed = (adhesion, key), run
        elif nearest is None:
            run = way().flat_out(start)
        elif nearest == key and _same(self._runs[key][0], start):
            run = self._runs[key]
        else:
            run = _like(way(), start, self._runs[nearest], self._stretches(key ^ nearest))
        self._runs.pop(key, None)
        self._runs = dict([*self._runs.items(), (key, run)][-_KEPT:])
        return _later(run, later_s) if later_s else run

    def rehearsed(self, stock: Record, limits: Iterable[Restriction]) -> Record | None:
        """The run from the outset under these limits, if every second of it has been driven."""
        facts = (stock["adhesion"], stock["sanded"]), frozenset(limits)
        return self._rehearsed[1] if self._rehearsed and self._rehearsed[0] == facts else None

    def _stretches(self, limits: Iterable[Restriction]) -> list[tuple[float, float]]:
        course = self._course
        ends = (sorted(map(course.run_m, (each.from_m, each.to_m))) for each in limits)
        return sorted((near, far + course.consist.length_m) for near, far in ends)


def _same(one: Record, other: Record) -> bool:
    keys = ("time_s", "run_m", "speed_ms", "hold_s", "charge_j")
    return all(one[key] == other[key] for key in keys)


def _later(run: Record, by_s: float) -> Record:
    run = joined([run])
    for key in ("time_s", "stood_s", "hold_s", "changed_s", "eased_s"):
        run[key] += by_s
    return run


def _like(way: Way, start: Record, earlier: Record, changed: list[tuple[float, float]]) -> Record:
    top_ms = float(earlier["speed_ms"].max())
    # Three braking distances: a falling gradient leaves less of the brake.
    warning_m = top_ms * (1.5 * top_ms / usual_braking_ms2(way.stock) + way.stock["build_up_s"])
    if way.stock["capacity_j"]:
        # Its charge is a memory of all that went before, so it never falls into step.
        return way.flat_out(start)
    parts = [way.flat_out(start, start["run_m"] + _LOOK_EVERY_M)]
    while not stands_at(state := parts[-1][-1], way.end_m):
        here_m = float(state["run_m"])
        clear_m = next((near - warning_m for near, far in changed if far > here_m), np.inf)
        part = _in_step(state, between(earlier, here_m, clear_m)) if clear_m > here_m else None
        if part is None:
            part = way.flat_out(state, here_m + _LOOK_EVERY_M)[1:]
        if not len(part):
            break
        parts.append(part)
    return joined(parts)


def _in_step(state: Record, run: Record) -> Record | None:
    """The seconds of a run that follow on from a state; None unless the two are in step."""
    if len(run) < 3 or not run[0]["run_m"] < state["run_m"]:
        return None
    share = (state["run_m"] - run[0]["run_m"]) / (run[1]["run_m"] - run[0]["run_m"])

    def gap(key: str) -> float:
        return float(state[key] - run[0][key] - share * (run[1][key] - run[0][key]))

    broken_down = any(each["hold_s"] > each["time_s"] for each in (state, run[0]))
    if broken_down or abs(gap("speed_ms")) > _IN_STEP_MS:
        return None
    part = _later(run[1:], gap("time_s"))
    for key in METERS:
        part[key] += gap(key)
    return part

"""Rows that no run could have given. Without this, editing a file could hide a violation."""

from collections.abc import Iterator, Mapping

import numpy as np

from physics.units import KMH
from railagents.results.audit.passage import Passage, usable
from railagents.results.audit.violations import (
    AT_MARK_M,
    IMPOSSIBLE,
    TOLERANCE_M,
    Flags,
    Violation,
    episodes,
    violation,
)
from railagents.results.trajectories import Trajectory
from railagents.scenario.model import Scenario

KIND = "inconsistent"

_UNEXPLAINED_M = 0.05
# The last row of a train that leaves at speed is no further from the end than a second and this.
_LEAVES_WITHIN_M = 2.5
_FIRST_ROW = np.zeros(1, bool)


def left_out(
    scenario: Scenario, trajectories: Mapping[str, Trajectory], trains: list[Passage]
) -> Iterator[Violation]:
    """Rows that the other checks could not use."""
    known = {train.name for train in scenario.trains}
    used = {each.train.name: each.whole for each in trains}
    for name in trajectories:
        if used.get(name):
            continue
        good = usable(rows := trajectories[name])
        for kind, bad, what in (
            (KIND, ~good, "the row holds a number that is not finite, or is absurd"),
            (KIND, good & (name not in known), "the scenario has no such train"),
            (
                IMPOSSIBLE,
                good & (name in known and name not in used),
                "it has no path over the scenario's tracks",
            ),
        ):
            for episode in episodes(bad):
                place = rows.time_s[episode.start], rows.position_m[episode.start]
                time_s, position_m = np.nan_to_num(place, posinf=0.0, neginf=0.0)
                yield violation(kind, name, time_s, position_m, what)


def inconsistencies(train: Passage) -> Iterator[Violation]:
    rows, planned = train.rows, train.train
    if abs(train.along_m[0]) > AT_MARK_M:
        start_m = train.route.heading(0.0)[1]
        yield train.fault(KIND, 0, f"its first row is not at its start, {start_m:,.0f} m")
    if rows.time_s[0] < planned.depart_s and not train.formed:
        yield train.fault(KIND, 0, f"it is on the line before its time, {planned.depart_s:,.0f} s")
    time_s, notch = rows.time_s, rows.notch
    broken = _ending(time_s[1:] - time_s[:-1] != 1) | (time_s != np.rint(time_s))
    no_notch = (notch < -1) | (notch > train.consist.top_notch) | (notch != np.rint(notch))
    for wrong, what in (
        (broken, "the row is not one whole second after the row before"),
        (_jumps(train) & ~broken, "its speed does not explain how far it has moved"),
        (rows.speed_kmh < 0, "its speed is negative"),
        (no_notch, "it has no such notch"),
        (_ending(rows.fuel_l[1:] < rows.fuel_l[:-1]), "its running total of fuel falls"),
        (abs(rows.run_m - train.along_m) > _UNEXPLAINED_M, "its run_m does not fit its place"),
    ):
        for episode in episodes(wrong):
            yield train.fault(KIND, episode.start, what)


def missing(
    scenario: Scenario, trajectories: Mapping[str, Trajectory], trains: list[Passage]
) -> Iterator[Violation]:
    """Trains whose rows end before a completed run did."""
    for planned in scenario.trains:
        if planned.name not in trajectories:
            what = "the run was completed, but the train has no rows"
            yield violation(KIND, planned.name, planned.depart_s, planned.from_m or 0.0, what)
    for train in trains:
        short_m, speed_ms = train.route.end_m - train.along_m[-1], train.rows.speed_kmh[-1] * KMH
        if train.train.leave_kmh and -AT_MARK_M <= short_m <= speed_ms + _LEAVES_WITHIN_M:
            continue
        if abs(short_m) > AT_MARK_M or train.motion[-1] > 0:
            end_m = train.route.path[-1].to_m
            what = f"the run was completed, but its last row is not a stop at {end_m:,.0f} m"
            yield train.fault(KIND, -1, what)


def _ending(seconds: Flags) -> Flags:
    """From a flag for each second to a flag for the row that ends it."""
    return np.concatenate((_FIRST_ROW, seconds))


def _jumps(train: Passage) -> Flags:
    """The distance run in a second lies between the speeds at its two ends."""
    speed_ms, run_m = train.rows.speed_kmh * KMH, train.along_m[1:] - train.along_m[:-1]
    least_m = np.maximum(np.minimum(speed_ms[:-1], speed_ms[1:]) - _UNEXPLAINED_M, -TOLERANCE_M)
    most_m = np.maximum(speed_ms[:-1], speed_ms[1:]) + _UNEXPLAINED_M
    return _ending((run_m < least_m) | (run_m > most_m))

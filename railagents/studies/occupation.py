"""How long a run's trains need each section, when they are pushed as close as signalling allows.

This is the compression of blocking times that UIC Code 406 describes.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from physics import forces
from physics.blocking import times
from physics.blocking.claims import NO_LANE
from physics.blocking.headways import Occupation
from physics.blocking.pieces import BlockingTime, Piece, blocking_times, pieces_along
from physics.blocking.sections import Layout
from physics.course import Course
from physics.network.path import Path
from physics.stock import Consist
from physics.units import KMH
from railagents.results.paths import whole_paths
from railagents.results.run_folder import Run
from railagents.results.trajectories import Trajectory
from railagents.results.waits import STANDING_KMH
from railagents.scenario.trips import trips
from railagents.studies.sections import CROSSING, Section, sections

_SAME_M = 1e-3


def occupied_s(run: Run) -> dict[Section, float]:
    scenario, paths, all_trips = run.scenario, whole_paths(run), trips(run.scenario)
    network, all_sections = scenario.network, list(sections(scenario))
    layout = Layout(network, scenario.rules, (), {x.waypoints for x in all_trips})

    @cache
    def braking(path: Path, consist: Consist) -> tuple[forces.Record, forces.Record]:
        line = path.line(network)
        stock = forces.pack(consist, line.adhesion)
        return stock, Course(line, consist, path.from_m, path.to_m).nodes(stock)

    @cache
    def on_the_way(path: Path, length_m: float) -> list[tuple[Section, float, list[Piece]]]:
        return by_section(layout, all_sections, path, pieces_along(layout, path, length_m))

    passages = defaultdict(list)
    for trip, train in zip(all_trips, run.summary["trains"], strict=True):
        rows, path = run.trajectories[trip.name], paths[trip.name]
        made = _without_waits(rows, *braking(path, trip.consist), train["calls"])
        for section, middle_m, pieces in on_the_way(path, trip.consist.length_m):
            if blocked := blocking_times(pieces, made):
                passages[section].append((np.interp(middle_m, rows.run_m, rows.time_s), blocked))
    return {
        section: compressed_s([blocked for _, blocked in sorted(own, key=lambda x: x[0])])
        for section, own in passages.items()
    }


def by_section(
    layout: Layout, all_sections: Sequence[Section], path: Path, pieces: Sequence[Piece]
) -> list[tuple[Section, float, list[Piece]]]:
    """Each time that a path is in a section: the distance to its middle, and its pieces there."""
    return [
        (section, (near_m + far_m) / 2, own)
        for section in all_sections
        for near_m, far_m in _spans_m(section, path)
        if (own := list(_within(layout, pieces, section, near_m, far_m)))
    ]


def _spans_m(section: Section, path: Path) -> list[tuple[float, float]]:
    """The distances between which a path is in a section, each time that it is."""
    found: list[tuple[float, float]] = []
    for near_m, far_m in sorted(
        x for part in section.parts for x in path.over(part[:1], *part[1:])
    ):
        if found and near_m - found[-1][1] < _SAME_M:
            near_m = found.pop()[0]
        found.append((near_m, far_m))
    return found


def _within(
    layout: Layout, pieces: Sequence[Piece], section: Section, near_m: float, far_m: float
) -> Iterator[Piece]:
    """A block counts whole. In moving block, a stop counts for the section that it ends."""
    for piece in pieces:
        at_m, is_lock = piece.claim.at_m, piece.claim.lane == NO_LANE
        over = near_m + _SAME_M < at_m + piece.length_m and at_m < far_m - _SAME_M
        if not over or is_lock != (section.kind == CROSSING):
            continue
        if piece.system.block_m is None:
            before = (piece.gates_m < near_m + _SAME_M) & (at_m < near_m - _SAME_M)
            outside = before | (piece.gates_m >= far_m)
            if outside.any():
                piece = piece._replace(gates_m=np.where(outside, np.inf, piece.gates_m))
        yield piece


def _without_waits(
    rows: Trajectory, stock: forces.Record, nodes: forces.Record, calls: Sequence[Mapping[str, Any]]
) -> times.Run:
    """A train that queues for a full section would make the one that it stands in look full too."""
    held = (rows.speed_kmh < STANDING_KMH) & (rows.run_m > 0)
    for call in calls:
        held &= (rows.time_s < call["arrive_s"]) | (rows.time_s > call["depart_s"])
    made = times.Run.of(stock, nodes, rows.stands_m, 0.0, rows.run_m, rows.speed_kmh * KMH)
    held[-1] = False
    return times.Run(0.0, rows.run_m[~held], made.within(rows.may_run_m).needs_m[~held])


def compressed_s(passages: list[list[BlockingTime]]) -> float:
    """From a train to where it could come again after all the others, in the run's order."""
    occupation, shifts_s = Occupation(), []
    for blocked in passages * 2:
        first_s = min(each.from_s.min() for each in blocked)
        shifts_s.append(max(occupation.later_s(blocked), -first_s))
        occupation.add(blocked, shifts_s[-1])
    once_s, again_s = np.reshape(shifts_s, (2, -1))
    return round(float((again_s - once_s).max()), 1)

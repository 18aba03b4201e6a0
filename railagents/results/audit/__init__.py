"""Checks a run from its trajectories, its paths and its scenario alone.

Nothing here is shared with the signalling, the routing or the motion code, so a fault in them
cannot hide.
"""

from collections.abc import Mapping, Sequence

from physics.network.path import Stretch
from railagents.results.audit import authority, itinerary, occupation, rows, separation, slip
from railagents.results.audit.blocks import Blocks
from railagents.results.audit.closures import Closures
from railagents.results.audit.following import Following
from railagents.results.audit.layout import Layout
from railagents.results.audit.level_crossings import Roads, open_crossings
from railagents.results.audit.passage import passages
from railagents.results.audit.route import Route, routes_of
from railagents.results.audit.speed import Limits
from railagents.results.audit.violations import Findings, Violation
from railagents.results.paths import on_a_single_line
from railagents.results.trajectories import Trajectory
from railagents.scenario.model import Scenario

__all__ = ["Violation", "audit", "findings", "spacing"]


def audit(
    scenario: Scenario,
    trajectories: Mapping[str, Trajectory],
    paths: Mapping[str, Sequence[Stretch]] | None = None,
    *,
    completed: bool = False,
    roads: Roads | None = None,
) -> list[Violation]:
    """Every breach of a rule, once for each episode, in order of time."""
    return findings(scenario, trajectories, paths, completed=completed, roads=roads).violations


def findings(
    scenario: Scenario,
    trajectories: Mapping[str, Trajectory],
    paths: Mapping[str, Sequence[Stretch]] | None = None,
    *,
    completed: bool = False,
    roads: Roads | None = None,
) -> Findings:
    """The violations, and the notes on closures that began late.

    In a `completed` run every train must have arrived. A run without paths is one on a single line
    whose signalling kept no clearance at switches, so it is not checked for fouling.
    Level crossings are checked if `roads` has the summary's `level_crossings`.
    """
    layout = Layout(scenario)
    limits, adhesion = Limits(scenario, layout), slip.Adhesion(scenario, layout)
    itineraries = itinerary.Itineraries(layout, scenario.network.stations)
    trains, found = [], list[Violation]()
    # Each train is checked by itself while its rows are at hand.
    for train in passages(scenario, trajectories, _routes(scenario, layout, trajectories, paths)):
        trains.append(train)
        found += itineraries.deviations(train)
        found += rows.inconsistencies(train)
        found += authority.breaches(train)
        found += limits.overspeed(train)
        found += adhesion.slips(train)
    found += rows.left_out(scenario, trajectories, trains)
    if completed:
        found += rows.missing(scenario, trajectories, trains)
    found += itinerary.turns(scenario, trains)
    on_closed_track, notes = Closures(scenario, layout, trains).findings()
    found += on_closed_track
    if trains:
        found += separation.conflicts(trains, layout)
        if paths is not None:
            found += occupation.fouling(trains, layout)
        if blocks := Blocks(scenario, layout):
            found += occupation.shared_blocks(trains, spans := blocks.spans())
            found += blocks.passed_at_danger(trains, spans)
        if roads is not None:
            found += open_crossings(scenario, layout, trains, roads)
    found.sort(key=lambda each: (each["time_s"], each["train"], each["kind"]))
    return Findings(found, notes)


def spacing(
    scenario: Scenario,
    trajectories: Mapping[str, Trajectory],
    paths: Mapping[str, Sequence[Stretch]] | None = None,
) -> tuple[float | None, float | None]:
    """The least gap in metres and the least headway in seconds; None where no train follows."""
    layout = Layout(scenario)
    routes = _routes(scenario, layout, trajectories, paths)
    if len(names := [name for name in trajectories if name in routes]) < 2:
        return None, None
    following = Following(layout, (trajectories[x] for x in names), [routes[x] for x in names])
    return following.least_gap_m(), following.least_headway_s()


def _routes(
    scenario: Scenario,
    layout: Layout,
    trajectories: Mapping[str, Trajectory],
    paths: Mapping[str, Sequence[Stretch]] | None,
) -> dict[str, Route]:
    paths = on_a_single_line(scenario, trajectories) if paths is None else paths
    return routes_of(scenario, layout, paths)

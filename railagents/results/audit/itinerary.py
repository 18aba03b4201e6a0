"""A train keeps to a path that can be run, and starts, calls, turns and ends as it is told."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from physics.network.graph import Platform
from railagents.results.audit.layout import FOULING_M, Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.route import Route
from railagents.results.audit.spans import by_lane
from railagents.results.audit.violations import (
    AT_MARK_M,
    IMPOSSIBLE,
    STOPS_SHORT_M,
    TOLERANCE_KMH,
    TOLERANCE_M,
    Violation,
    episodes,
)
from railagents.scenario.model import Scenario
from railagents.scenario.network import TrackPoint
from railagents.scenario.trains import TURN_S, Call, Train

_EARLY = "early-departure"
# A call this near an end of a trip is that end.
_SAME_PLACE_M = 0.5

Platforms = tuple[Platform, ...]
Stop = tuple[str, list[float]]
"""What a call is named, and the places on a route at which it can be made."""


def turns(scenario: Scenario, trains: list[Passage]) -> Iterator[Violation]:
    formers = {train.forms: train for train in scenario.trains}
    by_name = {each.train.name: each for each in trains}
    for train in trains:
        if former := formers.get(train.train.name):
            yield from _turn(train, former, by_name.get(former.name))


def _breaks(route: Route) -> list[tuple[float, str]]:
    return list(route.breaks())


def marks_m(route: Route, platforms: Platforms) -> list[float]:
    """Where on a route a head stops at some platforms."""
    ends = (end for x in platforms for end in ((x.track, x.to_m, 1), (x.track, x.from_m, -1)))
    return sorted({at_m for end in ends for at_m in route.passes(end)})


def calling_m(route: Route, platforms: Platforms) -> list[float]:
    """The same for a call, which may be made short of a signal at the platform's end."""
    found = marks_m(route, platforms)
    for each in (x for x in platforms if x.track in route.layout.signalled):
        for mark_m, way in ((each.to_m, 1), (each.from_m, -1)):
            node_m = route.layout.next_node_m(each.track, mark_m, way)
            if abs(node_m - mark_m) < FOULING_M:
                found += route.passes((each.track, node_m - way * FOULING_M, way))
    return sorted(found)


class Itineraries:
    def __init__(self, layout: Layout, stations: Mapping[str, Platforms]) -> None:
        self._layout, self._stations = layout, stations
        self._marks_m, self._end = cache(marks_m), cache(self._platforms_of_end)
        self._stop, self._breaks = cache(self._stop_on), cache(_breaks)

    def deviations(self, train: Passage) -> Iterator[Violation]:
        for at_m, what in self._breaks(train.route):
            yield train.fault(IMPOSSIBLE, train.row_at(at_m), f"its path {what}")
        for episode in episodes(train.astray):
            what = f'this place on "{train.rows.track[episode.start]}" is not on its path'
            yield train.fault(IMPOSSIBLE, episode.start, what)
        yield from self._ends_and_calls(train)

    def _ends_and_calls(self, train: Passage) -> Iterator[Violation]:
        planned, route, calls = train.train, train.route, list(train.train.calls or ())
        origin, starts = self._with_call(planned.from_, planned.from_m, calls, 0)
        destination, ends = self._with_call(planned.to, planned.to_m, calls, -1)
        if not train.formed and not self._is_at(route, 0.0, starts):
            yield train.fault(IMPOSSIBLE, 0, f"its path does not start at {origin}")
        if self._is_at(route, route.end_m, ends):
            for episode in episodes(train.reach_m > route.end_m + AT_MARK_M):
                what = "its authority reaches beyond the end of its path"
                yield train.fault(IMPOSSIBLE, episode.start, what)
        elif train.known_in_part:
            return
        else:
            yield train.fault(IMPOSSIBLE, -1, f"its path does not end at {destination}")
        yield from self._via(train)
        stops = (call for call in calls if call.pass_s is None)
        timed = [(self._stop(route, x.station, x.track), x.depart_s) for x in stops]
        untimed = [(self._stop(route, station, None), None) for station in planned.stops]
        if timed or untimed:
            rows = _moving_off(train, [x for (_, marks_m), _ in timed + untimed for x in marks_m])
            yield from _calls(train, timed, rows, in_order=True)
            yield from _calls(train, untimed, rows, in_order=False)

    def _stop_on(self, route: Route, station: str, track: str | None) -> Stop:
        name, platforms = _on_track(f'"{station}"', self._stations[station], track)
        return name, calling_m(route, platforms)

    def _platforms_of_end(self, end: str | TrackPoint | None, at_m: float) -> tuple[str, Platforms]:
        if isinstance(end, str):
            return f'"{end}"', self._stations[end]
        if end:
            return f'{end.at_m:,.0f} m on "{end.track}"', (Platform(end.track, end.at_m, end.at_m),)
        there = (x.name for x in self._layout.tracks.values() if x.from_m <= at_m <= x.to_m)
        return f"{at_m:,.0f} m", tuple(Platform(name, at_m, at_m) for name in there)

    def _with_call(
        self, end: str | TrackPoint | None, at_m: float | None, calls: list[Call], index: int
    ) -> tuple[str, Platforms]:
        """An end of a trip. If the first or last call is that end, it is taken off the list."""
        name, platforms = self._end(end, at_m or 0.0)
        if not calls or (isinstance(end, str) and end != calls[index].station):
            return name, platforms
        if not any(
            one.track == other.track and one.from_m - other.from_m >= -_SAME_PLACE_M
            for one in platforms
            for other in self._stations[calls[index].station]
            if one.to_m <= other.to_m + _SAME_PLACE_M
        ):
            return name, platforms
        return _on_track(name, platforms, calls.pop(index).track)

    def _is_at(self, route: Route, along_m: float, platforms: Platforms) -> bool:
        return any(abs(at_m - along_m) <= AT_MARK_M for at_m in self._marks_m(route, platforms))

    def _via(self, train: Passage) -> Iterator[Violation]:
        route, after_m = train.route, 0.0
        for name in train.train.via or ():
            if name in self._stations:
                spans_m = [(x, x) for x in self._marks_m(route, self._stations[name])]
                # A train that has turned may start short of its platform's end, or beyond it.
                spans_m += [(0.0, 0.0)] * (name == train.train.from_)
            else:
                spans_m = [(route.near_m[x], route.far_m[x]) for x in route.legs.get(name, ())]
            ahead_m = [near_m for near_m, far_m in spans_m if far_m >= after_m - TOLERANCE_M]
            if ahead_m:
                after_m = max(after_m, ahead_m[0])
            else:
                what = f'its path does not go via "{name}"'
                yield train.fault(IMPOSSIBLE, train.row_at(after_m), what)


def _calls(
    train: Passage,
    calls: Sequence[tuple[Stop, float | None]],
    rows: Mapping[float, int],
    *,
    in_order: bool,
) -> Iterator[Violation]:
    """Each with its time to depart. A path may pass a station more than once: any pass will do."""
    after_m, time_s = -AT_MARK_M, train.time_s
    for (name, marks_m), due_s in calls:
        stops_m = [x for x in marks_m if x > after_m and x in rows]
        if not stops_m:
            if ahead_m := [x for x in marks_m if x > after_m]:
                yield train.fault(IMPOSSIBLE, train.row_at(ahead_m[0]), f"does not call at {name}")
            else:
                yield train.fault(IMPOSSIBLE, train.row_at(after_m), f"its path misses {name}")
            continue
        kept_m = stops_m
        if due_s is not None:
            kept_m = [x for x in stops_m if rows[x] == len(time_s) or time_s[rows[x]] > due_s]
        if not kept_m:
            what = f"leaves {name} before its time, {due_s:,.0f} s"
            yield train.fault(_EARLY, rows[stops_m[0]], what)
        if in_order:
            after_m = (kept_m or stops_m)[0]


def _on_track(name: str, platforms: Platforms, track: str | None) -> tuple[str, Platforms]:
    if track is None:
        return name, platforms
    return f'{name} on "{track}"', tuple(each for each in platforms if each.track == track)


def _moving_off(train: Passage, marks_m: list[float]) -> dict[float, int]:
    """The row after the stop at each mark that has one, or after the last if it is not past it."""
    speed_kmh, count = train.rows.speed_kmh, len(train.time_s)
    bounds = train.furthest_m.searchsorted(np.add.outer(marks_m, (-AT_MARK_M, AT_MARK_M)))
    first, last = bounds.T
    # Of the slowest rows at each mark, the last.
    keys = by_lane(speed_kmh, np.arange(0, -count, -1))
    row = -np.minimum.reduceat(keys, np.minimum(bounds.ravel(), count - 1))[::2].imag.astype(int)
    # A stop without a dwell falls between two rows: the speed is less than a second's change.
    faster_kmh = np.maximum(*speed_kmh.take((row - 1, row + 1), mode="clip"))
    stops = (first < last) & (2 * speed_kmh[row] <= faster_kmh + TOLERANCE_KMH)
    rows = np.where(last == count, count, (row + 1) * stops)
    return {mark_m: row for mark_m, row in zip(marks_m, rows.tolist(), strict=True) if row}


def _turn(train: Passage, planned: Train, former: Passage | None) -> Iterator[Violation]:
    """A formed train takes over from its former, where that stands."""
    name, ready_s = planned.name, -np.inf
    if former is None or former.motion[-1] > 0 or former.time_s[-1] + 1 != train.time_s[0]:
        what = f'its rows do not begin the second after "{name}" has arrived to form it'
        yield train.fault("inconsistent", 0, what, name)
    if former:
        if not _stands_as(train, former):
            what = f'does not stand where "{name}", which forms it, stood'
            yield train.fault(IMPOSSIBLE, 0, what, name)
        last_moving_s = former.time_s[former.motion > 0].max(initial=-np.inf)
        ready_s = last_moving_s + (TURN_S if planned.turn_s is None else planned.turn_s)
    for row in np.flatnonzero(train.motion > 0)[:1].tolist():
        if train.time_s[row] <= (due_s := train.train.depart_s):
            yield train.fault(_EARLY, row, f"leaves before its time, {due_s:,.0f} s")
        elif train.time_s[row] <= ready_s:
            yield train.fault(_EARLY, row, f"leaves before it has turned, at {ready_s:,.0f} s")


def _stands_as(train: Passage, former: Passage) -> bool:
    """Its two ends, and a point on each track between them, are under the former."""
    length_m, head_m, joins_m = train.consist.length_m, train.along_m[0], train.route.joins_m
    middles_m = (joins_m[1:] + joins_m[:-1]) / 2
    slack_m = STOPS_SHORT_M + TOLERANCE_M
    return all(
        any(
            -slack_m <= former.along_m[-1] - there_m <= length_m + slack_m
            for way in (1, -1)
            for there_m in former.route.passes((*train.route.heading(at_m)[:2], way), slack_m)
        )
        for at_m in (head_m, head_m - length_m, *middles_m[middles_m < 0])
    )

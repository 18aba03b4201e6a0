"""Finds the events of a scenario that did nothing, as when a time or a place is mistyped."""

import math
from collections.abc import Iterator

import numpy as np

from physics.network.path import Path
from railagents.readers.clock import clock
from railagents.results.trajectories import Trajectory
from railagents.results.waits import Journey
from railagents.scenario import events
from railagents.scenario.model import Scenario

_MOST_NOTES = 10
# A train that keeps a limit runs a little under it.
_AT_LIMIT = 0.9


class IdleEvents:
    """In doubt, an event counts as having done something."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        # A delay is refused unless its train departs from there.
        self._idle = {
            number: event
            for number, event in enumerate(scenario.events)
            if not isinstance(event, events.Delay)
        }
        self._reasons: dict[int, str] = {}

    def watch(self, journey: Journey, run: Trajectory) -> None:
        """Each train that has run, once its waits are known."""
        name = journey.trip.name
        first_s, last_s = min(journey.trip.depart_s, run.time_s[0]), float(run.time_s[-1])
        for number, event in list(self._idle.items()):
            if (own := getattr(event, "train", None)) not in (None, name):
                continue
            until_s = event.at_s + (event.for_s or math.inf)
            if event.at_s > last_s or until_s < first_s:
                when = f"arrived at {clock(last_s)}"
                if until_s < first_s:
                    when = f"was not due out before {clock(first_s)}"
                reason = f'"{name}" {when}' if own else ""
            elif (found := self._spared(event, until_s, journey, run)) is not None:
                reason = found
            else:
                del self._idle[number]
                continue
            self._reasons[number] = reason or self._reasons.get(number, "")

    def notes(self) -> Iterator[str]:
        for number, event in list(self._idle.items())[:_MOST_NOTES]:
            reason = self._reasons.get(number) or "no train was running then"
            which = f"the {event.kind} at {clock(event.at_s)} (events[{number}])"
            yield f"{which} did nothing: {reason}"
        if (more := len(self._idle) - _MOST_NOTES) > 0:
            yield f"{more:,} more of the events did nothing"

    def _spared(
        self, event: events.Event, until_s: float, journey: Journey, run: Trajectory
    ) -> str | None:
        """Why an event did nothing to a train that was running then; None if it may have."""
        if isinstance(event, events.Breakdown):
            return _standing_anyway(journey, run, event.at_s, until_s)
        if isinstance(event, events.SpeedRestriction):
            line = event.line or next(iter(self._scenario.all_lines))
            tracks = [x.name for x in self._scenario.network.tracks.values() if x.line == line]
            spans = journey.path.over(tracks, event.from_m, event.to_m)
            if not _slowed(journey, run, spans, event.kmh, event.at_s, until_s):
                return "no train came to that stretch at such a speed while it held"
        if isinstance(event, events.BarrierFailure):
            held = (x for x in journey.record.hindrances if x.kind == "barrier")
            if not any(x.from_s < until_s and event.at_s < x.until_s for x in held):
                return "no train came to the crossing then"
        if isinstance(event, events.Closure):
            part = [event.track], *event.ends_m(self._scenario.network.tracks[event.track])
            if not _shut_out(journey, run, part, event.at_s, until_s):
                return "no train wanted that track while it was closed"
        return None


def _standing_anyway(journey: Journey, run: Trajectory, at_s: float, until_s: float) -> str | None:
    trip = journey.trip
    stands = [(journey.figures["from"] or "its origin", float(run.time_s[0]), trip.depart_s)]
    for stop, call in zip(trip.stops, journey.figures["calls"], strict=False):
        ready_s = max(call["arrive_s"] + stop.dwell_s, stop.depart_s or 0.0)
        stands.append((stop.station, call["arrive_s"], ready_s))
    for station, from_s, ready_s in stands:
        if from_s <= at_s and until_s <= ready_s:
            return f'"{trip.name}" was to stand at {station} until {clock(ready_s)} anyway'
    return None


def _slowed(
    journey: Journey,
    run: Trajectory,
    spans: list[tuple[float, float]],
    kmh: float,
    at_s: float,
    until_s: float,
) -> bool:
    """It may have braked for a restriction that was lifted before it came."""
    trip, during = journey.trip, (at_s <= run.time_s) & (run.time_s <= until_s)
    for near_m, far_m in spans:
        before_end = run.run_m <= far_m + trip.consist.length_m
        there = before_end & (run.run_m >= near_m)
        if (during & there).any():
            if trip.driver != "fastest" or run.speed_kmh[there].max() >= _AT_LIMIT * kmh:
                return True
        elif (during & before_end).any() and _lost_time(journey):
            return True
    return False


def _shut_out(
    journey: Journey,
    run: Trajectory,
    part: tuple[list[str], float, float],
    at_s: float,
    until_s: float,
) -> bool:
    def entries_m(path: Path) -> list[float]:
        return [near_m for near_m, _ in path.over(*part)]

    if not (taken_m := entries_m(journey.path)):
        return bool(entries_m(journey.trip.path))
    heads_m, length_m = (
        run.run_m[(at_s <= run.time_s) & (run.time_s <= until_s)],
        journey.trip.consist.length_m,
    )
    if any(
        ((near < heads_m) & (heads_m < far + length_m)).any()
        for near, far in journey.path.over(*part)
    ):
        return True
    entries_s = np.take(run.time_s, run.run_m.searchsorted(taken_m), mode="clip")
    return any(at_s <= each and (each <= until_s or _lost_time(journey)) for each in entries_s)


def _lost_time(journey: Journey) -> bool:
    figures = journey.figures
    return bool(journey.waits or figures["delay_s"] or figures["replans"])

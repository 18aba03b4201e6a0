"""Where each train was held or slowed, for how long, and by what."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.record import TrainRecord
from agents.trip import Trip
from physics.network.path import Path
from physics.stock import DRY_RAIL, Consist
from physics.track import Floats
from physics.units import KMH
from railagents.results.trajectories import Trajectory
from railagents.scenario import events

STANDING_KMH = 2.0
_SHORTEST_S = 5
# Two spells behind one train are one wait if they are closer than this.
_BREATHER_S = 10
# A train is on its braking curve if its authority ends within that distance, times this...
_CURVE = 1.15
# ...plus what it runs in the seconds that samples and orders take, plus this.
_LAG_S, _SHORT_M = 2.0, 15.0
_LEAST_PACED_S = 30

Meet = Mapping[str, Any]


@dataclass(eq=False)
class Wait:
    train: str
    from_s: float
    for_s: float
    run_m: float
    kind: str
    text: str
    by: str | None = None
    stood_s: float | None = None
    """All of it, if None."""

    def __post_init__(self) -> None:
        self.until_s = self.from_s + self.for_s


@dataclass
class Journey:
    """What is known of one train's trip."""

    trip: Trip
    record: TrainRecord
    path: Path
    figures: dict[str, Any]
    """Its entry in the summary."""
    run_m: Floats | None = None
    """For each second of its record, if it has left."""
    waits: list[Wait] = field(default_factory=list)

    def run_m_at(self, time_s: float) -> float:
        assert self.run_m is not None
        return float(self.run_m.take(math.ceil(time_s) - self.record.from_s, mode="clip"))


def braking_ms2(consist: Consist) -> float:
    """What a driver plans with on the level."""
    return consist.braking_ms2(DRY_RAIL)


def own_events(happenings: Sequence[events.Event]) -> Mapping[str, list[events.Event]]:
    """The delays and breakdowns of any train."""
    own: dict[str, list[events.Event]] = defaultdict(list)
    for event in happenings:
        if isinstance(event, events.Delay | events.Breakdown):
            own[event.train].append(event)
    return own


def find_waits(
    journey: Journey, run: Trajectory, former: TrainRecord | None, own: Sequence[events.Event]
) -> list[Wait]:
    """All but that of pacing, which needs the meets."""
    waits, ready_s = _at_stations(journey, former, own)
    broken = list(_breakdowns(journey, run, own))
    waits += broken
    # A train that was as quick as it can be may have come near the end of its authority: no more.
    if journey.figures["delay_s"] != 0 or journey.figures["slack_s"] != 0:
        waits += _hindered(journey, run, ready_s, broken)
    return [each for each in waits if each.for_s >= _SHORTEST_S]


def add_pacing(journeys: Mapping[str, Journey], meets: Sequence[Meet]) -> None:
    """Completes each journey's waits, and puts them in order."""
    met: dict[str, list[Meet]] = {name: [] for name in journeys}
    for meet in meets:
        met[meet["siding"]].append(meet)
        met[meet["main"]].append(meet)
    for name, journey in journeys.items():
        if journey.run_m is not None:
            journey.waits += _paced(journey, met[name])
            journey.waits.sort(key=lambda each: each.from_s)


def _at_stations(
    journey: Journey, former: TrainRecord | None, own: Sequence[events.Event]
) -> tuple[list[Wait], list[float]]:
    """Waits that are none of signalling's doing, and when the train was ready at each stand."""
    trip, waits = journey.trip, []
    delayed = {event.station for event in own if isinstance(event, events.Delay)}

    def held(from_s: float, for_s: float, run_m: float, by_event: bool) -> float:
        kind, text = ("delay", "a delay event") if by_event else ("disturbance", "a random delay")
        if for_s >= _SHORTEST_S:
            waits.append(Wait(trip.name, from_s, for_s, run_m, kind, text))
        return from_s + for_s

    due_s = trip.depart_s
    if former and former.arrive_s is not None:
        due_s = max(due_s, former.arrive_s + trip.turn_s)
        text = f'"{trip.formed_by}", which forms it, came too late'
        turn_s = due_s - trip.depart_s
        waits.append(Wait(trip.name, trip.depart_s, turn_s, 0.0, "turn", text, trip.formed_by))
    ready_s = [held(due_s, trip.late_s, 0.0, bool(delayed & {None, journey.figures["from"]}))]
    for stop, call in zip(trip.stops, journey.figures["calls"], strict=False):
        dwelt_s = call["arrive_s"] + stop.dwell_s
        due_s = max(dwelt_s, stop.depart_s or 0.0)
        if stop.longer_s:
            due_s = held(due_s, max(dwelt_s + stop.longer_s - due_s, 0.0), call["run_m"], False)
        ready_s.append(held(due_s, stop.late_s, call["run_m"], True) if stop.late_s else due_s)
    return waits, ready_s


def _breakdowns(journey: Journey, run: Trajectory, own: Sequence[events.Event]) -> Iterator[Wait]:
    for event in own:
        if isinstance(event, events.Breakdown) and event.at_s < run.time_s[-1]:
            from_s, until_s = max(event.at_s, journey.trip.depart_s), event.at_s + event.for_s
            first, last = run.time_s.searchsorted((from_s, until_s))
            run_m = float(run.run_m[min(last, len(run.run_m) - 1)])
            for_s = until_s - from_s
            stood_s = max(for_s - float(np.sum(run.speed_kmh[first:last] >= STANDING_KMH)), 0.0)
            yield Wait(run.train, from_s, for_s, run_m, "breakdown", "a breakdown", None, stood_s)


def _hindered(
    journey: Journey, run: Trajectory, ready_s: list[float], broken: list[Wait]
) -> Iterator[Wait]:
    """The seconds from its first readiness on, so with those that it waited off the line."""
    if not (hindrances := journey.record.hindrances):
        return
    first_s = int(min(math.ceil(ready_s[0]), run.time_s[0]))
    off_line = int(run.time_s[0]) - first_s
    rows = np.concatenate((np.arange(off_line), _bound(journey, run, ready_s) + off_line))
    for own in broken:
        rows = rows[(rows < int(own.from_s) - first_s) | (rows >= int(own.until_s) - first_s)]
    if len(rows) < _SHORTEST_S:
        return
    # For each second, the first of the hindrances that name what held the train then.
    reasons, numbers = np.full(rows[-1] + 1, -1), dict[str, int]()
    for number, each in reversed(list(enumerate(hindrances))):
        seconds = slice(max(each.from_s - first_s, 0), max(each.until_s + 1 - first_s, 0))
        reasons[seconds] = numbers.setdefault(each.train or each.text, number)
    if journey.trip.signals:
        # A driver goes by what was last seen, also once the signal has cleared.
        known = np.maximum.accumulate(np.where(reasons >= 0, np.arange(len(reasons)), 0))
        reasons = reasons[known]
    if not len(rows := rows[reasons[rows] >= 0]):
        return
    reasons, speed_kmh = reasons[rows], np.concatenate((np.zeros(off_line), run.speed_kmh))[rows]
    breaks = (rows[1:] - rows[:-1] > _BREATHER_S) | (reasons[1:] != reasons[:-1])
    edges = np.concatenate(([True], breaks, [True])).nonzero()[0]
    starts, stops = edges[:-1], edges[1:]
    slowed = np.minimum.reduceat(speed_kmh, starts) <= 0.95 * run.speed_kmh.max()
    counted = slowed & (stops - starts >= _SHORTEST_S)
    stood_s = np.add.reduceat(speed_kmh < STANDING_KMH, starts, dtype=int)
    spells = np.array([starts, stops, rows[starts], rows[stops - 1], reasons[starts], stood_s])
    for start, stop, first, last, reason, stood in spells.T[counted].tolist():
        slowest = rows.item(start + int(speed_kmh[start:stop].argmin()))
        why, run_m = hindrances[reason], run.run_m.item(max(slowest - off_line, 0))
        times_s = float(first_s + first), float(last + 1 - first)
        yield Wait(run.train, *times_s, run_m, why.kind, why.text, why.train, float(stood))


def _bound(journey: Journey, run: Trajectory, ready_s: list[float]) -> NDArray[np.intp]:
    """The rows in which the end of its authority, short of its next stop, governs the train."""
    marks_m = np.array([0.0, *journey.path.stops_m, journey.path.length_m])
    wants_m = marks_m[np.maximum.accumulate(ready_s).searchsorted(run.time_s)]
    ahead_m = abs(run.authority_m - run.position_m)
    if not len(rows := (run.run_m + ahead_m < wants_m - 1).nonzero()[0]):
        return rows
    speed_ms, planned_ms2 = run.speed_kmh[rows] * KMH, braking_ms2(journey.trip.consist)
    # On a falling gradient the brakes do less.
    actual_ms2 = speed_ms - run.speed_kmh.take(rows + 1, mode="clip") * KMH
    brake_ms2 = np.where(
        actual_ms2 > planned_ms2 / 4, np.minimum(actual_ms2, planned_ms2), planned_ms2
    )
    needs_m = _CURVE * speed_ms**2 / (2 * brake_ms2) + _LAG_S * speed_ms + _SHORT_M
    return rows.compress(ahead_m[rows] <= needs_m)


def _paced(journey: Journey, meets: list[Meet]) -> list[Wait]:
    """A train that drives to dispatch's windows loses its time long before the signal."""
    name, first_s, waits = journey.trip.name, journey.record.from_s, journey.waits
    lost_s = (journey.figures["delay_s"] or 0.0) - sum(each.for_s for each in waits)
    if lost_s < _LEAST_PACED_S:
        return []
    replans = " ".join(each.text for each in journey.record.remarks if each.kind == "replan")
    paces = journey.trip.driver == "eco" or "time windows" in replans
    if not paces or "restriction" in replans or "adhesion" in replans:
        return []
    # For each train in its way: for how long, and until when. If pacing is exact there is none.
    others: dict[str, tuple[float, float]] = {}
    for meet in meets:
        aside = meet["siding"] == name
        others[meet["main" if aside else "siding"]] = float(aside), meet["time_s"]
    for each in journey.record.hindrances:
        if each.train and each.from_s >= first_s:
            so_far_s = others.get(each.train, (0.0,))[0]
            others[each.train] = so_far_s + each.until_s - each.from_s, each.until_s
    if not others:
        return []
    by = max(others, key=others.__getitem__)
    run_m = journey.run_m_at(others[by][1])
    until_s = min([others[by][1], *(x.from_s for x in waits if x.by == by and x.run_m)])
    from_s, text = float(max(until_s - lost_s, first_s)), f'dispatch slowed it for "{by}"'
    return [Wait(name, from_s, lost_s, run_m, "paced", text, by, 0.0)]

"""The figures of a line run, worked out from its trajectories."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from agents.record import LineRecord, TrainRecord
from agents.trip import Trip
from physics.network.path import Path, merged
from physics.units import KMH
from protocols.management import Finish
from railagents.results.audit import findings, spacing
from railagents.results.calls import (
    Row,
    by_station,
    calls_made,
    departure_s,
    late_s,
    passings_made,
    punctuality,
)
from railagents.results.causes import Causes
from railagents.results.energy import energy_notes, run_energy, train_energy
from railagents.results.idle_events import IdleEvents
from railagents.results.level_crossings import road_closures
from railagents.results.meets import Visit, meets, visits_of
from railagents.results.places import Places
from railagents.results.run_folder import FORMAT
from railagents.results.supply import Ledger
from railagents.results.trajectories import Trajectory
from railagents.results.waits import STANDING_KMH, Journey, add_pacing, find_waits, own_events
from railagents.scenario.model import Scenario
from railagents.scenario.traction import Energy

_AT_MARK_M = 1.0


def summarise(
    scenario: Scenario,
    finish: Finish,
    line: LineRecord,
    trajectories: Mapping[str, Trajectory],
    ledger: Ledger,
    messages: int,
    messages_of: Counter[str],
) -> dict[str, Any]:
    """Each train's rows are asked for three times, and no more than a few are held at once."""
    idle = IdleEvents(scenario)
    trains, all_meets, causes = _trains(scenario, line, trajectories, messages_of, idle)
    left = {name: record for name, record in line.trains.items() if record.rows}
    ends_s = [record.arrive_s or float(record.to_s) for record in left.values()]
    paths = {name: merged((*x.path.behind, *x.path.ahead)) for name, x in left.items() if x.path}
    least_gap_m, least_headway_s = spacing(scenario, trajectories, paths)
    finish_s = max(ends_s, default=0.0)
    roads = list(road_closures(scenario.network, line.road_closures.values(), finish_s))
    violations, audit_notes = findings(scenario, trajectories, paths, roads=roads)
    return {
        "format": FORMAT,
        "scenario": scenario.name,
        "status": finish.status,
        "error": finish.text or None,
        "finish_s": finish_s,
        "fuel_l": round(sum(train["fuel_l"] for train in trains), 4),
        "energy_kwh": round(sum(train["energy_kwh"] for train in trains), 4),
        **run_energy(trains, scenario.energy),
        "messages": messages,
        "violations": violations,
        "least_gap_m": least_gap_m,
        "least_headway_s": least_headway_s,
        "notes": [
            *scenario.notes,
            *line.notes,
            *audit_notes,
            *(idle.notes() if finish.status == "completed" else ()),
            *energy_notes(scenario.network, line, ledger, trains, scenario.energy),
        ],
        "meets": all_meets,
        "punctuality": punctuality(trains),
        "stations": by_station(trains),
        "causes": causes,
        "supply": list(ledger.summary()),
        "level_crossings": roads,
        "trains": trains,
    }


def _trains(
    scenario: Scenario,
    line: LineRecord,
    trajectories: Mapping[str, Trajectory],
    messages_of: Counter[str],
    idle: IdleEvents,
) -> tuple[list[Row], list[Row], list[Row]]:
    """The summary's `trains`, `meets` and `causes`."""
    places, events = Places(scenario.network), own_events(scenario.events)
    journeys, visits = dict[str, Journey](), list[Visit]()
    for trip, train in zip(line.trips, scenario.trains, strict=True):
        record, run = line.trains[trip.name], trajectories.get(trip.name)
        path, former = record.path or trip.path, line.trains.get(trip.formed_by or "")
        if trip.leaves_when_turned and former and former.arrive_s is not None:
            trip = replace(trip, depart_s=math.ceil(former.arrive_s) + trip.turn_s)
        named = {
            "name": trip.name,
            "service": train.service,
            "from": _end(train.from_) or places.station(path, 0.0),
            "to": _end(train.to) or places.station(path, path.length_m),
        }
        figures = named | _figures(trip, record, path, run, messages_of[trip.name], scenario.energy)
        journey = journeys[trip.name] = Journey(trip, record, path, figures)
        if run:
            journey.run_m = run.run_m
            journey.waits = find_waits(journey, run, former, events[trip.name])
            idle.watch(journey, run)
            visits += visits_of(run, path, places.loops(path), trip.consist.length_m)
    add_pacing(journeys, all_meets := meets(visits))
    causes = Causes(journeys, places, scenario.events).summarise()
    return [each.figures for each in journeys.values()], all_meets, causes


def _end(given: object) -> str | None:
    return given if isinstance(given, str) else None


def _figures(
    trip: Trip,
    record: TrainRecord,
    path: Path,
    run: Trajectory | None,
    messages: int,
    rates: Energy | None,
) -> dict[str, Any]:
    mass_t = trip.consist.mass_kg / 1000
    distance_m = float(run.run_m[-1]) if run else 0.0
    if trip.leave_ms and record.arrive_s is not None:
        distance_m = path.length_m
    depart_s = departure_s(trip, run) if run else None
    fuel_l = float(run.fuel_l[-1]) if run else 0.0
    end_s = record.arrive_s or (float(run.time_s[-1]) if run else 0.0)
    running_s = 0.0 if depart_s is None else end_s - depart_s
    work = mass_t * distance_m / 1e6
    remarks = [each for each in record.remarks if each.kind != "call"]
    return {
        "status": "arrived" if record.arrive_s is not None else "en-route" if run else "waiting",
        "driver": trip.driver,
        "planned_depart_s": trip.depart_s,
        "depart_s": depart_s,
        "depart_delay_s": late_s(depart_s, trip.depart_s),
        "planned_arrive_s": trip.arrive_by_s,
        "arrive_s": record.arrive_s,
        "delay_s": late_s(record.arrive_s, record.due_s),
        "early_s": late_s(trip.arrive_by_s, record.arrive_s),
        "slack_s": _slack_s(record),
        "distance_m": round(distance_m, 3),
        "length_m": round(trip.consist.length_m, 3),
        "mass_t": round(mass_t, 3),
        "fuel_l": fuel_l,
        "energy_kwh": float(run.energy_kwh[-1]) + 0.0 if run else 0.0,
        **train_energy(trip.consist, record, run, rates),
        "ltkb": round(fuel_l / work, 4) if work else None,
        "mean_kmh": round(distance_m / running_s / KMH, 2) if running_s else None,
        "unplanned_stops": _unplanned_stops(path, run) if run else 0,
        "replans": sum(each.kind == "replan" for each in remarks),
        "messages": messages,
        "calls": list(calls_made(trip, record, path, run)) if run else [],
        "passings": list(passings_made(trip, path, run)) if run else [],
        "remarks": [
            {
                "time_s": round(each.time_s, 2),
                "position_m": round(_on_line_m(path, each.position_m), 1),
                "kind": each.kind,
                "text": each.text,
            }
            for each in remarks
        ],
        "path": [stretch._asdict() for stretch in merged((*path.behind, *path.ahead))],
    }


def _on_line_m(path: Path, position_m: float) -> float:
    return path.point((position_m - path.from_m) * path.direction)[1]


def _slack_s(record: TrainRecord) -> float | None:
    """As much of the time allowed over the fastest run as the train took."""
    if record.arrive_s is None or record.due_s is None or record.slack_s is None:
        return None
    return float(round(max(record.slack_s - max(record.due_s - record.arrive_s, 0), 0)))


def _unplanned_stops(path: Path, run: Trajectory) -> int:
    """Spells below walking pace that neither start the trip nor end at one of its marks."""
    slow = np.concatenate(([True], run.speed_kmh < STANDING_KMH, [False]))
    edges = (slow[:-1] != slow[1:]).nonzero()[0]
    low, high = run.run_m[edges[1::2]], run.run_m[edges[2::2] - 1]
    marks = np.array([*path.stops_m, path.length_m])
    unplanned = marks.searchsorted(low - _AT_MARK_M) == marks.searchsorted(high + _AT_MARK_M)
    return int(np.count_nonzero(unplanned))

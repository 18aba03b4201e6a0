"""Planned and actual times at stations: lateness, punctuality and `calls.csv`."""

import csv
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.record import TrainRecord
from agents.trip import Trip
from physics.network import path as paths
from physics.units import KMH
from railagents.readers.cells import as_text
from railagents.results.display import clock
from railagents.results.trajectories import Trajectory

MINUTES = (1, 3, 5)

Row = dict[str, Any]

_NAMES = ("train", "service", "station", "track")
_TIMES = ("planned_arrive", "arrive", "planned_depart", "depart")
_SECONDS = (*(f"{key}_s" for key in _TIMES), "delay_s", "depart_delay_s", "early_s", "run_m")
_PASSING = ("planned_pass", "pass")


def late_s(time_s: float | None, due_s: float | None) -> float | None:
    return None if time_s is None or due_s is None else float(round(max(time_s - due_s, 0)))


def departure_s(trip: Trip, run: Trajectory) -> float | None:
    """A train that another forms is on the line before it leaves."""
    if trip.formed_by is None:
        return float(run.time_s[0])
    return next(iter(_moved_off_s(run, np.flatnonzero(run.speed_kmh > 0)[:1])), None)


def calls_made(trip: Trip, record: TrainRecord, path: paths.Path, run: Trajectory) -> Iterator[Row]:
    """Those on the way, so far."""
    if not (made := [each for each in record.remarks if each.kind == "call"]):
        return
    moving = (run.speed_kmh > 0).nonzero()[0]
    nexts = run.time_s[moving].searchsorted([each.time_s + 0.01 for each in made])
    departures_s = chain(_moved_off_s(run, moving[nexts[nexts < len(moving)]]), repeat(None))
    from_m, direction = path.from_m, path.direction
    for call, stop, depart_s in zip(made, trip.stops, departures_s, strict=False):
        run_m = (call.position_m - from_m) * direction
        track, position_m = path.point(run_m)
        delay_s = late_s(call.time_s, call.due_s)
        if stop.arrive_s is None and stop.depart_s is not None:
            delay_s = late_s(depart_s or call.time_s, stop.depart_s)
        yield {
            "station": call.text,
            "track": track,
            "position_m": round(position_m, 3),
            "run_m": round(run_m, 3),
            "planned_arrive_s": stop.arrive_s,
            "arrive_s": round(call.time_s, 2),
            "planned_depart_s": stop.depart_s,
            "depart_s": depart_s,
            "delay_s": delay_s,
            "depart_delay_s": late_s(depart_s, stop.depart_s),
            "early_s": late_s(stop.arrive_s, call.time_s),
        }


def passings_made(trip: Trip, path: paths.Path, run: Trajectory) -> Iterator[Row]:
    """So far."""
    for run_m, passing in trip.passings_on(path):
        if (row := int(run.run_m.searchsorted(run_m))) < len(run.run_m):
            rows = slice(max(row - 1, 0), row + 1)
            pass_s = round(float(np.interp(run_m, run.run_m[rows], run.time_s[rows])), 1)
            track, position_m = path.point(run_m)
            yield {
                "station": passing.station,
                "track": track,
                "position_m": round(position_m, 3),
                "run_m": round(run_m, 3),
                "planned_pass_s": passing.pass_s,
                "pass_s": pass_s,
                "delay_s": late_s(pass_s, passing.pass_s),
                "early_s": late_s(passing.pass_s, pass_s),
            }


def _moved_off_s(run: Trajectory, rows: NDArray[np.intp]) -> list[float]:
    """Within the second up to each of these first rows in motion, at constant acceleration."""
    moving_s = 2 * (run.run_m[rows] - run.run_m[rows - 1]) / (run.speed_kmh[rows] * KMH)
    return [round(each, 1) for each in (run.time_s[rows] - np.minimum(moving_s, 1.0)).tolist()]


def with_ends(train: Mapping[str, Any]) -> list[Row]:
    """The calls and passings of a summary's train, between its origin and its destination."""
    departure = {key: train[key] for key in ("planned_depart_s", "depart_s", "depart_delay_s")}
    arrival = {key: train[key] for key in ("planned_arrive_s", "arrive_s", "delay_s", "early_s")}
    departure |= {"station": train["from"], "delay_s": train["depart_delay_s"], "run_m": 0.0}
    arrival["station"] = train["to"]
    if train["arrive_s"] is not None:
        arrival |= {"track": train["path"][-1]["track"], "run_m": train["distance_m"]}
    on_the_way = sorted([*train["calls"], *train.get("passings", ())], key=itemgetter("run_m"))
    return [departure, *on_the_way, arrival]


def late_at(call: Mapping[str, Any]) -> float:
    """On arriving or on leaving, whichever is worse."""
    return max(call["delay_s"] or 0.0, call.get("depart_delay_s") or 0.0)


def latest_call(train: Mapping[str, Any]) -> tuple[float, str | None]:
    """The most that a train was late anywhere, and the station."""
    call = max(with_ends(train), key=late_at)
    return late_at(call), call["station"]


def punctuality(trains: Sequence[Mapping[str, Any]]) -> Row:
    calls = (call["delay_s"] for train in trains for call in with_ends(train))
    return {"calls": _shares(calls), "arrivals": _shares(train["delay_s"] for train in trains)}


def by_station(trains: Sequence[Mapping[str, Any]]) -> list[Row]:
    """The latest first."""
    calls = defaultdict(list)
    for train in trains:
        for call in with_ends(train):
            if call["station"] is not None and call["delay_s"] is not None:
                calls[call["station"]].append(call)
    found = [
        {
            "station": station,
            **_shares(call["delay_s"] for call in here),
            "max_depart_delay_s": max(call.get("depart_delay_s") or 0.0 for call in here),
            "max_early_s": max(call.get("early_s") or 0.0 for call in here),
        }
        for station, here in calls.items()
    ]
    return sorted(found, key=lambda row: -row["mean_delay_s"])


def _shares(delays_s: Iterable[float | None]) -> Row:
    known = sorted([each for each in delays_s if each is not None])
    totals = {
        f"within_{minutes}_min_percent": 100 * bisect_right(known, 60 * minutes)
        for minutes in MINUTES
    } | {"mean_delay_s": sum(known)}
    return {
        "count": len(known),
        **{key: round(total / len(known), 2) if known else None for key, total in totals.items()},
        "max_delay_s": known[-1] if known else None,
    }


def write_calls(file: Path, trains: Iterable[Mapping[str, Any]]) -> None:
    with file.open("w", encoding="utf-8", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*_NAMES, *_TIMES, *_SECONDS, *_PASSING, *(f"{x}_s" for x in _PASSING)])
        for train in trains:
            rows = with_ends(train)
            rows[0]["track"] = _origin_track(train)
            for call in rows:
                names = train["name"], train["service"], call["station"], call.get("track")
                writer.writerow(
                    [
                        *(as_text(name or "") for name in names),
                        *_cells(call, _TIMES, _SECONDS),
                        *_cells(call, _PASSING, [f"{key}_s" for key in _PASSING]),
                    ]
                )


def _cells(call: Row, times: Sequence[str], numbers: Sequence[str]) -> Iterator[str]:
    yield from ("" if (x := call.get(f"{key}_s")) is None else clock(x) for key in times)
    yield from ("" if call.get(key) is None else f"{call[key]:.12g}" for key in numbers)


def _origin_track(train: Mapping[str, Any]) -> str:
    stretches = [paths.Stretch(**each) for each in train["path"]]
    return paths.Path.of(stretches, train["length_m"]).point(0.0)[0]

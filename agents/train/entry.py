"""What a train tells dispatch of itself on entry: how it runs, and what a stop would cost it."""

import numpy as np

from agents.train.bidding import keeps_a_timetable
from agents.train.journey import Journey
from physics import forces
from physics.blocking.times import Run
from physics.energy import braking_cost
from physics.forces import Record
from physics.momentum import banks
from physics.planning.runs import spent
from physics.units import KMH
from protocols.line import ROUTES, SERIES, STAGES, Entry, Outline

_MOST_POINTS, _CLOSEST_S = 300, 4
_SPEEDS_MS = np.array([2.0, 5.0, 10.0, 20.0, 40.0, 140.0])
_LEAST_ACCEL_MS2 = 0.01


def entry(journey: Journey, unready_s: tuple[tuple[float, float], ...] = ()) -> Entry:
    trip = journey.cab.trip
    paces = journey.driver.paces and not keeps_a_timetable(trip)
    alike: tuple[object, ...] = (
        journey.path,
        journey.cab.course,
        tuple(stop.dwell_s for stop in trip.stops),
    )
    alike += (journey.cab.speed_ms,)
    at_first_m = journey.needs_m(0.0) if journey.room_m or journey.sights else None
    return Entry(
        from_m=trip.from_m,
        to_m=trip.to_m,
        depart_s=trip.depart_s,
        length_m=trip.consist.length_m,
        max_kmh=float(journey.cab.nodes["limit_ms"].max()) / KMH,
        braking_ms2=forces.usual_braking_ms2(journey.cab.stock),
        priority=trip.priority,
        # Dispatch may have news for a train that paces itself wherever it is.
        understands=(SERIES, ROUTES) if paces else (SERIES, ROUTES, STAGES),
        paces=paces,
        outline=journey.knowledge.recall(alike, lambda: _outline(journey)),
        unready_s=unready_s,
        room_m=round(min(journey.room_m, journey.cab.end_m), 3) or None,
        needs_m=at_first_m,
    )


def _outline(journey: Journey) -> Outline | None:
    """None for a train that will stall whatever it does."""
    cab = journey.cab
    run = cab.fastest_run()
    run_m, speed_ms = run["run_m"], run["speed_ms"]
    if len(run) < 2 or run_m[-1] < cab.course.length_m - 1:
        return None
    if cab.trip.leave_ms:
        run = run[: max(run_m.searchsorted(cab.end_m), 1) + 1]
        run_m, speed_ms = np.minimum(run["run_m"], cab.end_m), run["speed_ms"]
    moving = np.append(True, run_m[1:] > run_m[:-1])
    stops_m = [min(call.run_m, cab.end_m) for call in cab.calls]
    needs_m = (
        Run.of(cab.stock, cab.nodes, stops_m, 0.0, run_m, speed_ms)
        .seeing(journey.sights)
        .needs_m[moving]
    )
    run_m, speed_ms = run_m[moving], speed_ms[moving]
    seconds = np.arange(len(run_m))
    kept = (seconds % max(len(seconds) // _MOST_POINTS, _CLOSEST_S) == 0) | (speed_ms == 0)
    kept[-1] = True
    run_m, speed_ms, stock = run_m[kept], speed_ms[kept], cab.stock
    drag_n = np.interp(run_m, cab.nodes["run_m"], cab.nodes["drag_n"])
    pull_n = np.interp(
        speed_ms * 0.7, _SPEEDS_MS, [_pull_n(stock, each) for each in _SPEEDS_MS.tolist()]
    )
    accel_ms2 = np.clip(
        (pull_n - drag_n) / stock["inertia_kg"], _LEAST_ACCEL_MS2, stock["max_accel_ms2"]
    )
    return Outline(
        run_m=run_m.round(2),
        running_s=seconds[kept].astype(float),
        stop_s=(speed_ms / (2 * accel_ms2) + speed_ms / (2 * stock["planned_ms2"])).round(1),
        stop_cost=(stock["inertia_kg"] * speed_ms**2 / 2 * braking_cost(stock)).round(3),
        cost=round(float(spent(run[[0, -1]])[-1]), 3),
        momentum=tuple(banks(stock, cab.nodes)),
        needs_m=needs_m[kept].round(2),
    )


def _pull_n(stock: Record, speed_ms: float) -> float:
    traction_n = forces.traction_n(stock, float(forces.highest_notch(stock, speed_ms)), speed_ms)
    return traction_n - forces.resistance_n(stock, speed_ms)

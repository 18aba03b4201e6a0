"""What a page needs to know of a scenario: the network, its zones, the trains and the events."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.trip import Trip
from physics.blocking.signals import signals_of
from physics.network.graph import Network
from physics.network.path import Path
from physics.track import Line
from physics.units import KMH
from railagents.pages.map import describe_map, has_schematic
from railagents.pages.schematic.drawing import Drawing
from railagents.pages.signals import signals_on
from railagents.results.display import Display
from railagents.results.places import Places
from railagents.results.waits import braking_ms2
from railagents.scenario.events import Closure
from railagents.scenario.model import Scenario
from railagents.scenario.trips import trips

_MOST_PROFILE_POINTS = 5_000


def describe(
    scenario: Scenario, paths: Mapping[str, Path] | None = None, display: Display | None = None
) -> dict[str, Any]:
    """A train that has no path among `paths` is given its fastest."""
    network, places = scenario.network, Places(scenario.network)
    return describe_network(scenario, display or Display(scenario.units)) | {
        "events": describe_events(scenario),
        "trains": [
            describe_train(
                trip, trip.path, (paths or {}).get(trip.name, trip.path), places, network
            )
            | {"service": train.service}
            for trip, train in zip(trips(scenario), scenario.trains, strict=True)
        ],
    }


def describe_events(scenario: Scenario) -> list[dict[str, Any]]:
    events, tracks = [event.model_dump() for event in scenario.events], scenario.network.tracks
    for event, described in zip(scenario.events, events, strict=True):
        if isinstance(event, Closure):
            described["from_m"], described["to_m"] = event.ends_m(tracks[event.track])
    return events


def describe_network(scenario: Scenario, display: Display) -> dict[str, Any]:
    network, lines = scenario.network, scenario.all_lines
    laid_out = signals_of(network, scenario.rules)
    signals = {name: signals_on(laid_out, track) for name, track in network.tracks.items()}
    signals_m = {name: [x["at_m"] for x in own if x["main"]] for name, own in signals.items()}
    systems = scenario.line_signalling
    drawing, zones_of = has_schematic(network) and Drawing(network, signals_m), zones(scenario)
    return {
        "name": scenario.name,
        "display": display.for_page(next(iter(lines.values()))),
        "signalling": scenario.signalling.model_dump(),
        "dispatch": scenario.dispatch,
        "lines": [
            {
                "name": name,
                "length_m": line.length_m,
                "chainage": display.for_page(line)["chainage"],
                "signalling": dict(systems[name]),
                "profile": _profile(network.lines[name, 1]),
                "zones": [{"name": x, "from_m": a, "to_m": b} for x, a, b in zones_of[name]],
            }
            for name, line in lines.items()
        ],
        "tracks": [
            {
                **{key: getattr(track, key) for key in ("name", "line", "from_m", "to_m", "way")},
                "is_loop": track.beside is not None,
                "points": drawing.points(track) if drawing else [],
                "signals": signals[name],
            }
            for name, track in network.tracks.items()
        ],
        "stations": [
            {"name": name, "platforms": [vars(each) for each in platforms]}
            for name, platforms in network.stations.items()
        ],
        "switches": [network.nodes[node] for node in sorted(network.switches)],
        "ends": _ends(network),
        "crossings": network.crossings,
        "ties": drawing.ties if drawing else [],
        "map": describe_map(scenario),
        "level_crossings": [
            {key: getattr(each, key) for key in ("name", "line", "tracks", "at_m")}
            for each in network.level_crossings
        ],
        "events": [],
        "trains": [],
    }


def zones(scenario: Scenario) -> dict[str, list[tuple[str, float, float]]]:
    """By line: each controller's name, and where its zone begins and ends."""
    lines = scenario.all_lines
    starts = {name: {0.0: scenario.controllers[0].name} for name in lines}
    for each in scenario.controllers:
        starts[each.line or next(iter(lines))][each.from_m] = each.name
    return {
        name: list(zip(at.values(), at, [*at, lines[name].length_m][1:], strict=True))
        for name, at in starts.items()
    }


def path_for_page(path: Path) -> list[dict[str, Any]]:
    return [{"run_m": run_m, **stretch._asdict()} for run_m, stretch in path.stretches]


def describe_train(
    trip: Trip, planned: Path, path: Path, places: Places, network: Network
) -> dict[str, Any]:
    """Its timetable is laid along `planned`, which has all its calls."""
    consist, battery = trip.consist, trip.consist.battery
    depart_s = None if trip.leaves_when_turned else trip.depart_s
    on_the_way = zip(trip.stops, planned.stops_m, strict=True)
    calls = [
        (places.station(planned, 0.0), 0.0, None, depart_s),
        *((stop.station, run_m, stop.arrive_s, stop.depart_s) for stop, run_m in on_the_way),
        (places.station(planned, planned.length_m), planned.length_m, trip.arrive_by_s, None),
    ]
    keys = ("station", "run_m", "arrive_s", "depart_s")
    return {
        "name": trip.name,
        "driver": trip.driver,
        "depart_s": depart_s,
        "path": path_for_page(path),
        "timetable": [dict(zip(keys, call, strict=True)) for call in calls],
        "passings": [
            {"station": x.station, "run_m": run_m, "pass_s": x.pass_s}
            for run_m, x in trip.passings_on(planned)
        ],
        "length_m": consist.length_m,
        "braking_ms2": braking_ms2(consist),
        "least_charge_percent": battery and 100 * battery.least_j / battery.capacity_j,
        "wires_m": [span[:2] for span in path.supply(network) or ()],
        "top_notch": consist.top_notch,
        "max_kmh": round(trip.top_ms / KMH, 3),
    }


def _ends(network: Network) -> list[tuple[str, float]]:
    """Buffer stops, and the edges of the model."""
    edges = (x for own in network.edges.values() for edge in own for x in (edge, edge.reverse))
    return [(edge.track.name, edge.to_m) for edge in edges if edge.onward[0].beyond]


def _profile(line: Line) -> dict[str, list[float]]:
    """Heights above the start of the line."""
    position_m = np.union1d(line.gradients.starts_m, [line.length_m])
    if len(position_m) > _MOST_PROFILE_POINTS:
        position_m = np.linspace(0.0, line.length_m, _MOST_PROFILE_POINTS)
    height_m = line.gradients.integral(position_m)
    return {"position_m": position_m.round(1).tolist(), "height_m": height_m.round(3).tolist()}

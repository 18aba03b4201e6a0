"""A path that was found, as a train's times in a scenario."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from physics.network.graph import Network
from railagents.scenario.loading import load
from railagents.scenario.model import Scenario
from railagents.scenario.network import line_name
from railagents.studies.timetabling.legs import Legs, Stand, with_waits
from railagents.studies.timetabling.plan import Plan, Planned
from railagents.studies.timetabling.search import Slot


class Found(NamedTuple):
    planned: Planned
    stands: list[Stand]
    """Where it stops on the way."""
    slot: Slot


def timed(plan: Plan, legs: Legs, slot: Slot, depart_s: int, driver: dict[str, Any]) -> Found:
    """Driven from end to end, by the train's own driver. Raises `CannotRunError`."""
    steps = dict.fromkeys(step for leg, _ in slot.legs for step in leg.steps)
    route, stands = legs.choices.route(list(steps)), [leg.end for leg, _ in slot.legs[:-1]]
    trip, path, _ = with_waits(legs.trip, route, (each for each in stands if not each.own))
    arrivals_s = [depart_s + since_s + leg.taken_s for leg, since_s in slot.legs]
    times_s = zip(trip.stops, arrivals_s, slot.legs[1:], strict=False)
    stops = (replace(x, arrive_s=at_s, depart_s=depart_s + on[1]) for x, at_s, on in times_s)
    trip = replace(
        trip, depart_s=depart_s, arrive_by_s=arrivals_s[-1], stops=tuple(stops), **driver
    )
    return Found(plan.planned(trip, route, path=path), stands, slot)


def with_path(scenario: Scenario, plan: Plan, found: Found) -> Scenario:
    """A wait in a loop without a platform for the train gets a stopping point of its own."""
    data = scenario.model_dump(mode="json", exclude_none=True)
    planned, network = found.planned, scenario.network
    trip, path, calls = planned.trip, planned.timed.path, []
    for stand, stop, at_m in zip(found.stands, trip.stops, path.stops_m, strict=True):
        station = stop.station if stand.own or stand.station else _added(scenario, data, stand)
        call = {"station": station, "arrive_s": stop.arrive_s, "depart_s": stop.depart_s}
        call |= {"dwell_s": stop.dwell_s, **_track(network, station, stand.step.edge.track.name)}
        calls.append((at_m, call))
    for at_m, passing in plan.trips[trip.name].passings_on(planned.route.path):
        pass_s = math.ceil(planned.timed.passes_s(at_m))
        calls.append((at_m, {"station": passing.station, "pass_s": pass_s}))
    train = next(each for each in data["trains"] if each["name"] == trip.name)
    ends = (0.0, "from", path.point(0.0)[0]), (path.length_m, "to", path.ahead[-1].track)
    for at_m, key, track in ends:
        if isinstance(station := train.get(key), str):
            calls.append((at_m, {"station": station, **_track(network, station, track)}))
    train |= {
        "depart_s": trip.depart_s,
        "arrive_by_s": trip.arrive_by_s,
        "calls": [call for _, call in sorted(calls, key=lambda each: each[0])],
        "stops": [],
    }
    if planned.route != plan.choices(trip).fastest:
        train["via"] = list(_tracks(network, planned))
    return load(data)


def _track(network: Network, station: str, track: str) -> dict[str, str]:
    """Named where there is a choice."""
    tracks = {each.track for each in network.stations.get(station, ())}
    return {"track": track} if track in tracks and len(tracks) > 1 else {}


def _tracks(network: Network, planned: Planned) -> Iterator[str]:
    """In `via`, a name that a station has too would mean the station."""
    return (x.track for x in planned.timed.path.ahead if x.track not in network.stations)


def _added(scenario: Scenario, data: dict[str, Any], stand: Stand) -> str:
    track, lines = stand.step.edge.track, data.get("lines") or [data["line"]]
    line = lines[[line_name(each) for each in scenario.all_lines.values()].index(track.line)]
    taken = {each["name"] for own in lines for each in own.get("stations", ())}
    names = (f"{track.name} (wait{f' {n}' * (n > 1)})" for n in range(1, len(taken) + 2))
    name = next(each for each in names if each not in taken)
    line.setdefault("stations", []).append(
        {"name": name, "at_m": stand.at_m, "tracks": [track.name]}
    )
    return name

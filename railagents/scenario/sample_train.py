"""A train for a network that came without one."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice, pairwise, permutations
from typing import Any

from physics.network.geometry import in_space
from physics.network.graph import Network
from physics.network.routing import stations_by_edge
from physics.units import KMH
from railagents.readers import limits
from railagents.readers.text import normal
from railagents.readers.validation import Fault
from railagents.scenario.routes import working
from railagents.scenario.trains import Train

_MAX_KMH = 100
_MOST_TRIED = 30


def sample_train(
    network: Network, consist: str, length_m: float, between: Sequence[str] = ()
) -> dict[str, Any]:
    """The longest trip among some stations, or else along the longest track.

    Raises `Fault` if no track joins two of `between` that follow each other.
    """
    unlimited = (max(x.limits_ms.values) >= limits.SPEED_KMH * KMH for x in network.lines.values())
    # A map has a limit everywhere.
    top_kmh = None if network.geometry and not any(unlimited) else _MAX_KMH
    train, top = {"name": "sample", "consist": consist}, {"max_kmh": top_kmh} if top_kmh else {}

    def run_m(origin: str, destination: str) -> float:
        trip = Train.model_validate(train | {"from": origin, "to": destination})
        return working(network, trip, length_m, (top_kmh or math.inf) * KMH).path.length_m

    pairs: Iterable[tuple[str, str]]
    if between := list(dict.fromkeys(normal(name).strip() for name in between)):
        for ends in pairwise(between):
            try:
                run_m(*ends)
            except Fault as fault:
                if "without a reversal" not in str(fault):
                    raise
        pairs = [(between[0], between[-1]), *pairwise(between)]
    elif network.geometry:
        pairs = _furthest_stations(network)
    else:
        names = list(network.stations)
        # Stations are in order along their lines, so the outer ones are likely far apart.
        outer = sorted(names, key=lambda name: -abs(2 * names.index(name) - len(names) + 0.5))
        pairs = permutations(outer[:6], 2)
    trips = []
    for origin, destination in islice(pairs, _MOST_TRIED):
        with suppress(Fault):
            trips.append((run_m(origin, destination), {"from": origin, "to": destination}))
    if trips:
        return train | max(trips, key=lambda each: each[0])[1] | top
    track = max(network.tracks.values(), key=lambda each: each.to_m - each.from_m)
    clear_m = min(length_m, (track.to_m - track.from_m) / 4)
    ends_m = (track.from_m + clear_m, track.to_m - clear_m)[:: track.way or 1]
    points = ({"track": track.name, "at_m": round(at_m, 3)} for at_m in ends_m)
    return train | dict(zip(("from", "to"), points, strict=True)) | top


def _furthest_stations(network: Network) -> Iterable[tuple[str, str]]:
    """A few pairs far apart, of which one leads to the other in the normal direction."""
    on_edge = stations_by_edge(network)
    places = {
        name: in_space(network.geometry[own[0].track].at(own[0].from_m))
        for name, own in network.stations.items()
        if own[0].track in network.geometry
    }
    found = []
    for origin in list(places)[:: len(places) // _MOST_TRIED + 1]:
        seen = dict.fromkeys(edge for edge, _ in network.marks(network.stations[origin]))
        for edge in (queue := [each for each in seen if not each.wrong_way]):
            queue += (fresh := [x for x in edge.onward if x not in seen and not x.wrong_way])
            seen |= dict.fromkeys(fresh)
        reached = {name for edge in seen for name in on_edge.get(edge, ()) if name in places} - {
            origin
        }
        found += [(math.dist(places[origin], places[name]), origin, name) for name in reached]
    return [(origin, name) for _, origin, name in sorted(found, reverse=True)[:3]]

"""What map.js draws: each track's points, and what else a map shows along it."""

from typing import Any

import numpy as np

from physics.blocking.signals import WAYS, signals_of
from physics.network.graph import Network
from physics.units import KMH
from railagents.scenario.model import Scenario

# A signaller's diagram of more tracks takes long to lay out, and cannot be read.
_MOST_IN_A_SCHEMATIC = 200
_SLOW_MS = 40.5 * KMH


def has_schematic(network: Network) -> bool:
    return len(network.geometry) <= _MOST_IN_A_SCHEMATIC


def describe_map(scenario: Scenario) -> dict[str, Any] | None:
    """Points are the changes from one to the next, in millionths of a degree and in centimetres."""
    network, signals = scenario.network, signals_of(scenario.network, scenario.rules)
    tracks = []
    for name, geometry in network.geometry.items():
        track = network.tracks[name]
        columns = np.column_stack((np.array(geometry.points) * 1e6, geometry.positions_m * 100))
        columns = columns.round().astype(int)
        # The page divides by the distance from each point to the next.
        columns[:, 2] = (
            np.maximum.accumulate(columns[:, 2] - (steps := np.arange(len(columns)))) + steps
        )
        limits = network.lines[track.line, 1].limits_ms.stretches()
        top_ms = max(ms for low, high, ms in limits if low < track.to_m and track.from_m < high)
        own = track.signals or [(at_m, way) for way in WAYS for at_m in signals.main_m(name, way)]
        tracks.append(
            {
                "name": name,
                "changes": np.diff(columns, axis=0, prepend=0).ravel().tolist(),
                "is_slow": min(top_ms, track.limit_ms) < _SLOW_MS,
                "signals": own if track.signals or not network.is_mapped else [],
                "roads": [
                    (network.level_crossings[n].at_m, network.level_crossings[n].name)
                    for n in network.roads.get(name, ())
                ],
            }
        )
    whole = {"is_from_osm": network.is_mapped, "has_schematic": has_schematic(network)}
    return {"tracks": tracks, **whole} if tracks else None

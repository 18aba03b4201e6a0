"""The signals that a schematic draws."""

from collections.abc import Iterator
from typing import Any

from physics.blocking.signals import WAYS, Signals
from physics.network.graph import Track


def signals_on(signals: Signals, track: Track) -> list[dict[str, Any]]:
    """Those of one direction after the other's, each in the order in which trains pass them.

    An automatic signal has `clear_m`, up to where the track must be clear for it to show
    proceed, and the index of the `next`. Any other clears only for a train.
    """
    found: list[dict[str, Any]] = []
    for way in WAYS:
        at_m, main_m = signals.on(track.name, way)[::way], set(signals.main_m(track.name, way))
        # At the start of a track, a signal belongs to whichever track leads there.
        at_m = [each for each in at_m if each != (track.from_m if way > 0 else track.to_m)]
        clear_m = dict(_automatic(signals, track, at_m)) if way == track.way else {}
        for number, each in enumerate(at_m):
            signal: dict[str, Any] = {"at_m": each, "way": way, "main": each in main_m}
            if each in clear_m:
                last = number == len(at_m) - 1
                signal |= {"clear_m": clear_m[each], "next": None if last else len(found) + 1}
            found.append(signal)
    return found


def _automatic(signals: Signals, track: Track, at_m: list[float]) -> Iterator[tuple[float, float]]:
    """Those whose block is plain track, with no switch, crossing or road."""
    network, way, system = signals.network, track.way, signals.rules.on(track.line)
    edges = [x if way > 0 else x.reverse for x in network.edges[track.name]]
    worked_m = [edge.to_m for edge in edges if not edge.onward[0].beyond]
    worked_m += (m for pair in network.crossings for name, m in pair if name == track.name)
    worked_m += (each.at_m for each in network.level_crossings if track.name in each.tracks)
    ends_m = [*at_m, track.to_m if way > 0 else track.from_m]
    for number, (near_m, far_m) in enumerate(zip(at_m, ends_m[1:], strict=True)):
        if near_m != far_m and not any(near_m * way <= m * way < far_m * way for m in worked_m):
            overlap_m = ends_m[min(number + 1 + system.overlap_blocks, len(at_m))] * way
            yield near_m, way * max(overlap_m, far_m * way + system.overlap_m)

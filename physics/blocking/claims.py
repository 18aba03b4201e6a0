"""What a train must hold to run over a section, and where it lets go of it.

The plan and the interlocking both work from these claims, so they cannot disagree.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from physics.blocking.sections import Layout, Section
from physics.network.graph import FOULING_M, Edge

OFF_LINE_M = -1.0
"""The authority of a train that has not appeared yet."""
NO_LANE = -1
"""Of a claim that shares its resource with nobody."""

_ALWAYS_M = -1e9
_NEVER_M = 1e9


class Claim(NamedTuple):
    """Distances are those of the train's head."""

    resource: int
    gate_m: float
    """Without the claim, an authority ends here."""
    at_m: float
    """Where the section begins."""
    open_m: float
    """From here on another train may follow in the same lane, keeping its distance."""
    free_m: float
    lane: int
    system: int = 0
    """The number of the signalling's system there."""
    lie: int = 0
    """Of a switch that takes time to move: it must, between two claims that differ in this."""


def sight_m(sections: Sequence[Section]) -> tuple[float, float]:
    """From the start of the first section: where its overlap ends, and how far it bears.

    A follower is kept out of a section until the tail ahead has left the overlap, and short of
    that tail by the margins. The distances are infinite if the sections do not reach far enough.
    """
    system, end_m = sections[0].system, sections[0].length_m
    overlap_m, signalled = end_m, system.block_m and sections[0].ends_block
    if signalled and system.overlap_blocks:
        for section in sections[1:]:
            overlap_m += section.length_m
            if section.ends_block:
                break
        else:
            overlap_m = math.inf
    if signalled:
        overlap_m = max(overlap_m, end_m + system.overlap_m)
    return overlap_m, max(overlap_m, end_m - FOULING_M + system.gap_m)


def locks(
    layout: Layout, before: Edge | None, section: Section, at_m: float, length_m: float
) -> Iterator[Claim]:
    """`before` is the edge by which the train comes to the section, if that is known."""
    edge, free_m = section.edge, at_m + FOULING_M + length_m
    at_switch = not section.index and edge.start in layout.network.switches
    lie = layout.lie(before, edge) if before and at_switch and section.system.switch_s else 0
    for resource in section.locks:
        yield Claim(resource, 0.0, at_m, free_m, free_m, NO_LANE, section.system_number, lie)
        lie = 0


def track(
    layout: Layout, sections: Sequence[Section], at_m: float, length_m: float
) -> Iterator[Claim]:
    """The claims on the first of some sections; the rest are the route beyond it.

    Margins and overlaps bind only a train that takes the same way. So the section itself is free
    once the tail is past the next facing switch, and each way on from there is a resource of its
    own. That is what lets a train pass one that has only just drawn into a loop.
    """
    first = sections[0]
    system, number = first.system, first.system_number
    overlap_m, reach_m = (min(each, _NEVER_M) for each in sight_m(sections))
    resource, way = first.resource, tuple[int, ...]()
    end_m = 0.0
    for section, after in zip(sections, [*sections[1:], None], strict=True):
        end_m += section.length_m
        last = after is None or end_m >= reach_m
        if last or (after and after.index == 0 and len(section.edge.onward) > 1):
            until_m = reach_m if last else end_m
            open_m = at_m + min(overlap_m, until_m) + length_m if system.block_m else _ALWAYS_M
            yield Claim(resource, 0.0, at_m, open_m, at_m + until_m + length_m, first.lane, number)
            if last or after is None:
                return
            way += (after.lane,)
            resource = layout.resource((first.lane, way), (first.edge.track.name, first.from_m))


def departure(
    layout: Layout, track: str, at_m: float, direction: int, length_m: float
) -> Claim | None:
    """That keeps the gap between the trains that leave one place on a line in one direction."""
    line = layout.network.tracks[track].line
    if not (gap_m := layout.rules.on(line).departure_gap_m):
        return None
    place = layout.signals.station_at(track, at_m) or at_m
    resource, free_m = layout.resource((place, line, direction), (track, at_m)), gap_m + length_m
    return Claim(resource, 0.0, 0.0, free_m, free_m, NO_LANE, layout.rules.number(line))


def may_turn(section: Section, left_m: float, length_m: float) -> bool:
    """Nobody may draw up behind a train that might turn back, this far from its trip's end."""
    return left_m < section.length_m + length_m + section.system.gap_m + 2 * FOULING_M

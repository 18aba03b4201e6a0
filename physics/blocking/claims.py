"""What a train must hold to run over a section, and where it lets go of it.

The plan and the interlocking both work from these claims, so they cannot disagree.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from physics.blocking.rules import Rules
from physics.blocking.sections import Layout, Section
from physics.network.graph import FOULING_M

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


def sight_m(rules: Rules, sections: Sequence[Section]) -> tuple[float, float]:
    """From the start of the first section: where its overlap ends, and how far it bears.

    A follower is kept out of a section until the tail ahead has left the overlap, and short of
    that tail by the margins. The distances are infinite if the sections do not reach far enough.
    """
    overlap_m = end_m = sections[0].length_m
    if rules.block_m and rules.overlap_blocks and sections[0].ends_block:
        for section in sections[1:]:
            overlap_m += section.length_m
            if section.ends_block:
                break
        else:
            overlap_m = math.inf
    return overlap_m, max(overlap_m, end_m - FOULING_M + rules.gap_m)


def locks(section: Section, at_m: float, length_m: float) -> Iterator[Claim]:
    for resource in section.locks:
        free_m = at_m + FOULING_M + length_m
        yield Claim(resource, 0.0, at_m, free_m, free_m, NO_LANE)


def track(
    layout: Layout, sections: Sequence[Section], at_m: float, length_m: float
) -> Iterator[Claim]:
    """The claims on the first of some sections; the rest are the route beyond it.

    Margins and overlaps bind only a train that takes the same way. So the section itself is free
    once the tail is past the next facing switch, and each way on from there is a resource of its
    own. That is what lets a train pass one that has only just drawn into a loop.
    """
    first, rules = sections[0], layout.rules
    overlap_m, reach_m = (min(each, _NEVER_M) for each in sight_m(rules, sections))
    resource, way = first.resource, tuple[int, ...]()
    end_m = 0.0
    for section, after in zip(sections, [*sections[1:], None], strict=True):
        end_m += section.length_m
        last = after is None or end_m >= reach_m
        if last or (after and after.index == 0 and len(section.edge.onward) > 1):
            until_m = reach_m if last else end_m
            open_m = at_m + min(overlap_m, until_m) + length_m if rules.block_m else _ALWAYS_M
            yield Claim(resource, 0.0, at_m, open_m, at_m + until_m + length_m, first.lane)
            if last or after is None:
                return
            way += (after.lane,)
            resource = layout.resource((first.lane, way), (first.edge.track.name, first.from_m))

"""Each track's normal direction: as tagged, or else by its side of a double track."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from physics.network.geometry import Index
from railagents.readers.networks.osm.graph import Graph
from railagents.readers.networks.osm.strands import Link, Strand
from railagents.readers.networks.osm.tagging import signal_ways

# The two tracks of a line are within this of each other, even in tunnels of their own.
_BESIDE_M, _IN_TUNNELS_M = 20.0, 40.0
_SAMPLED_M, _MOST_SAMPLES = 150.0, 8
_MOSTLY = 0.6
# A double track is at least this long. A shorter one may be a loop, or two lines that meet.
_DOUBLE_M = 1500.0
_FILLED_M = 3000.0


def find_directions(
    graph: Graph, strands: Sequence[Strand], index: Index, notes: list[str]
) -> None:
    links = [link for strand in strands for link in strand.links]
    for link in links:
        link.way = link.mostly(lambda rail, along: None if rail.way is None else rail.way * along)
    tagged = {link for link in links if link.way is not None}
    for strand in strands:
        _fill(strand)
    untold = [x for x in links if x.way is None and not x.rail.is_service]
    pairs = {
        link: pair
        for link in (links if untold else ())
        if not link.rail.is_service and (pair := _partner(link, strands, index))
    }
    # By mode, the metres of double track on which trains keep right, less those that keep left.
    sides: dict[str, float] = defaultdict(float)
    for link, (_, on_left, _) in pairs.items():
        sides[link.rail.mode] += (link.way or _signalled(graph, link)) * on_left * link.length_m
    assumed = set()
    for strand in strands:
        for side, group in groupby(strand.links, lambda x: pairs[x][1] if x in pairs else 0):
            run = list(group)
            if side and sum(x.length_m for x in run) >= _DOUBLE_M:
                for link in (x for x in run if x.way is None):
                    partner, on_left, alike = pairs[link]
                    if partner in tagged:
                        link.way = -alike * (partner.way or 0)
                    else:
                        link.way = on_left if sides[link.rail.mode] >= 0 else -on_left
                        assumed.add(link.rail.mode)
        _fill(strand)
    tagged_km = sum(x.length_m for x in tagged if x.way) / 1000
    other_km = sum(x.length_m for x in links if x.way and x not in tagged) / 1000
    keeping = (
        f"; {mode} keeps {'left' if sides[mode] < 0 else 'right'}, "
        + ("as its tags and signals mostly do" if sides[mode] else "which is a guess")
        for mode in sorted(assumed)
    )
    notes.append(
        f"the normal direction is tagged on {tagged_km:,.1f} km of track. On {other_km:,.1f} km it "
        "follows from the track before and after, or from the side of a double track"
        + "".join(keeping)
    )


def _fill(strand: Strand) -> None:
    """A short stretch between two of one direction has it too."""
    runs = [(way, list(group)) for way, group in groupby(strand.links, lambda link: link.way)]
    for (before, _), (way, links), (after, _) in zip(runs, runs[1:], runs[2:], strict=False):
        if way is None and before == after and sum(x.length_m for x in links) <= _FILLED_M:
            for link in links:
                link.way = before


def _signalled(graph: Graph, link: Link) -> int:
    strand = link.strand
    ways = sum(
        sum(signal_ways(graph.tags(strand.vertices[n]))) * strand.rails[n][1]
        for n in range(link.first, link.last)
    )
    return int(np.sign(ways))


def _partner(link: Link, strands: Sequence[Strand], index: Index) -> tuple[Link, int, int] | None:
    """The only main track beside it; 1 if that is on its left; and 1 if the two run alike."""
    strand, count = link.strand, min(int(link.length_m / _SAMPLED_M) + 1, _MOST_SAMPLES)
    at_m = link.from_m + (np.arange(count) + 0.5) * link.length_m / count
    within_m = _IN_TUNNELS_M if link.rail.mode == "subway" else _BESIDE_M
    votes: dict[int, Counter[tuple[Link, int]]] = defaultdict(Counter)
    places = strand.xy_at(at_m)
    for here, (dx, dy) in zip(
        places.tolist(), (strand.xy_at(at_m + 1) - places).tolist(), strict=True
    ):
        beside = []
        for near in index.near(here, within_m):
            other, along = strands[near.line], dx * near.heading[0] + dy * near.heading[1]
            is_main = not other.rail_at(near.at_m).is_service and other.system == strand.system
            if other is not strand and is_main and abs(along) > 0.9 * math.hypot(dx, dy):
                left = dx * (near.xy[1] - here[1]) - dy * (near.xy[0] - here[0])
                beside.append(
                    (1 if left > 0 else -1, other.link_at(near.at_m), 1 if along > 0 else -1)
                )
        if len(beside) == 1:
            votes[beside[0][0]][beside[0][1:]] += 1
    for side, partners in votes.items():
        (partner, alike), _ = partners.most_common(1)[0]
        own, theirs = link.rail.ref, partner.rail.ref
        if partners.total() >= _MOSTLY * count and (own == theirs or not (own and theirs)):
            return partner, side, alike
    return None

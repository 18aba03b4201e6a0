"""The level crossings that have barriers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product

from railagents.readers.networks.osm.graph import Graph
from railagents.readers.networks.osm.strands import Strand
from railagents.readers.networks.osm.tagging import text
from railagents.readers.networks.track_plan import SAME_ROAD_M
from railagents.readers.text import counted

# No public road crosses a faster line: these are the ways for rescue at its tunnels.
_FASTEST_KMH = 200


def level_crossings(
    graph: Graph, strands: Sequence[Strand], notes: list[str]
) -> list[tuple[str, Strand, float]]:
    """Each road's name, with a place on each track that it crosses."""
    found, passive, assumed = [], set(), set()
    for strand in strands:
        for vertex, at_m in zip(strand.vertices, strand.at_m, strict=True):
            if (tags := graph.tags(vertex)).get("railway") == "level_crossing":
                rail, barrier = strand.rail_at(at_m), tags.get("crossing:barrier")
                is_line = rail.mode == "rail" and rail.kind not in (
                    "yard",
                    "spur",
                    "industrial line",
                )
                is_line &= max(rail.limits_kmh or (0,)) <= _FASTEST_KMH
                if barrier == "no" or not (barrier or is_line):
                    passive.add(vertex[0])
                else:
                    found.append((vertex[0], strand, at_m))
                    assumed |= set() if barrier else {vertex[0]}
    roads = _roads(graph, sorted({node for node, _, _ in found}))
    names = {}
    for first in set(roads.values()):
        own = text(graph.extract.nodes[first], "name", "ref", "railway:ref", "crossing_ref")
        names[first] = f"{own or 'level crossing'} n{first}"
    if found:
        guessed = len({roads[node] for node in assumed})
        notes.append(
            f"{counted(len(names), 'level crossing')} with barriers"
            + f", of which {guessed:,} are not tagged so but lie on a line" * bool(guessed)
            + ". A road over tracks of several lines has a barrier for each"
        )
    if passive:
        nodes = counted(len(passive), "node")
        notes.append(f"level crossings without barriers hold no train, and are left out: {nodes}")
    return [(names[roads[node]], strand, at_m) for node, strand, at_m in found]


def _roads(graph: Graph, nodes: list[int]) -> dict[int, int]:
    """For each node, the first of those that are a track or a lane apart."""
    cells = {node: [int(x // SAME_ROAD_M) for x in graph.xy[node]] for node in nodes}
    within = defaultdict(list)
    for node, (x, y) in cells.items():
        within[x, y].append(node)
    found: dict[int, int] = {}
    for first in nodes:
        for node in (road := [first] * (found.setdefault(first, first) == first)):
            x, y = cells[node]
            near = (
                z for cell in product((x - 1, x, x + 1), (y - 1, y, y + 1)) for z in within[cell]
            )
            for other in near:
                if other not in found and math.dist(graph.xy[node], graph.xy[other]) <= SAME_ROAD_M:
                    found[other] = first
                    road.append(other)
    return found

"""The moves through each node at which tracks meet: by its tags, and else by angles."""

import math
from collections import defaultdict
from itertools import combinations, product
from typing import NamedTuple

from railagents.readers.networks.osm.graph import Graph, Vertex
from railagents.readers.networks.osm.tagging import kmh
from railagents.readers.text import counted
from railagents.readers.timetables.model import some

# No train turns more sharply at one node. Street tracks are drawn more roughly than others.
_TURN, _STREET_TURN, _CORNER = map(math.radians, (45, 70, 100))
# Slips are not built on crossings steeper than about 1 in 4.5.
SLIP_DEGREES = 13
_DIVERGING = "railway:maxspeed:diverging"

Move = tuple[Vertex, Vertex]
"""Between two neighbours of a junction, in both directions."""


class Junction(NamedTuple):
    moves: list[Move]
    straight: list[Move]
    """Those by which one track may run on through it, the likeliest first."""
    limits_kmh: dict[Vertex, float]
    """Over the switch, toward some of its neighbours."""


def cut_dead_ends(graph: Graph, notes: list[str]) -> None:
    """At a buffer stop, and where two tracks meet at an angle that no train could take."""
    corners = []
    for vertex in [x for x, others in graph.around.items() if len(others) == 2]:
        if graph.tags(vertex).get("railway") == "buffer_stop":
            graph.detach(vertex, [*graph.around[vertex]][1])
        elif _is_corner(graph, vertex):
            corners.append(str(vertex[0]))
            graph.detach(vertex, [*graph.around[vertex]][1])
    if corners:
        sharp = f"{counted(len(corners), 'corner')} too sharp for a train"
        notes.append(f"the track is cut at {sharp}, at node {some(corners)}")


def part_at_stops(graph: Graph, notes: list[str]) -> None:
    """Mappers draw both tracks of a line through one stop position, where they do not meet."""
    parted = []
    for vertex in [x for x, others in graph.around.items() if len(others) == 4]:
        if graph.tags(vertex).get("railway") in ("stop", "halt", "station", "tram_stop"):
            node = _Node(graph, vertex)
            one, other = node.sides()
            if len(one) == len(other):
                pairings = (list(zip(one, each, strict=True)) for each in (other, other[::-1]))
                best = min(pairings, key=lambda moves: sum(map(node.oddness, moves)))
                # Two lines that cross at a stop do meet there.
                if all(node.turn(move) <= _TURN for move in product(one, other)):
                    graph.detach(vertex, *best[0])
                    parted.append(str(vertex[0]))
    if parted:
        stops = f"{counted(len(parted), 'stop')} on one node with two tracks"
        notes.append(f"{stops}, which are taken not to meet there (node {some(parted)})")


def _is_corner(graph: Graph, vertex: Vertex) -> bool:
    one, other = graph.around[vertex]
    (x, y), (ax, ay), (bx, by) = graph.xy[vertex[0]], graph.xy[one[0]], graph.xy[other[0]]
    is_acute = (ax - x) * (bx - x) + (ay - y) * (by - y) > 0
    return is_acute and _Node(graph, vertex).turn((one, other)) > _CORNER


def junctions(graph: Graph, notes: list[str]) -> dict[Vertex, Junction]:
    found, kinds = {}, defaultdict(list)
    for vertex in (x for x, others in graph.around.items() if len(others) > 2):
        node = _Node(graph, vertex)
        kind, moves, straight = node.moves()
        found[vertex] = Junction(moves, sorted(straight, key=node.oddness), node.limits_kmh(moves))
        kinds[kind].append(str(vertex[0]))
        if _DIVERGING in node.tags and not found[vertex].limits_kmh:
            kinds["unplaced"].append(str(vertex[0]))
        if len({x for move in moves for x in move}) < len(node.bearings):
            kinds["unjoined"].append(str(vertex[0]))
    tagged = [counted(len(kinds[x]), x) for x in ("turnout", "double slip", "diamond") if kinds[x]]
    if singles := kinds["single slip"] + kinds["guessed"]:
        tagged.append(counted(len(singles), "single slip"))
    notes += [f"by their tags, it has {', '.join(tagged)}"] * bool(tagged)
    angle = f"at {SLIP_DEGREES}°"
    for kind, what, text in (
        ("guessed", "single slip", "whose side the map does not give: the gentler turn is taken"),
        ("fork", "fork", "without tags, taken for turnouts"),
        ("flat", "crossing", f"without tags, {angle} or less, taken for double slips"),
        ("steep", "crossing", f"without tags, over {SLIP_DEGREES}°, taken for diamonds"),
        ("unjoined", "junction", "with a track at too sharp an angle to be joined"),
        ("unplaced", "diverging limit", "left out, since it is not clear for which track"),
    ):
        if nodes := kinds[kind]:
            notes.append(f"{counted(len(nodes), what)} {text} (node {some(nodes)})")
    return found


class _Node:
    def __init__(self, graph: Graph, vertex: Vertex) -> None:
        self.tags, self.rails = graph.tags(vertex), graph.around[vertex]
        self.bearings = {each: graph.bearing(vertex, each) for each in self.rails}

    def leftward(self, move: Move) -> float:
        """The angle through which a train turns, from the first neighbour to the second."""
        return math.remainder(self.bearings[move[1]] - self.bearings[move[0]] - math.pi, math.tau)

    def turn(self, move: Move) -> float:
        return abs(self.leftward(move))

    def oddness(self, move: Move) -> float:
        """A main track goes on as a main track, and under its own number."""
        a, b = (self.rails[each][0] for each in move)
        (_, forth), (_, back) = (self.rails[each] for each in move)
        opposed = (a.way or 0) * forth * (b.way or 0) * back > 0
        differences = (a.is_service != b.is_service, opposed, a.ref != b.ref, a.kind != b.kind)
        doubt = sum(4 * 0.5**n for n, differs in enumerate(differences) if differs)
        return self.turn(move) + doubt + (a is not b) / 20

    def moves(self) -> tuple[str, list[Move], list[Move]]:
        """Its kind, its moves, and those of them that cross no other track."""
        railway, switch = self.tags.get("railway"), self.tags.get("railway:switch")
        is_switch = railway == "switch" or (switch is not None and railway != "railway_crossing")
        on_street = any(each.mode in ("tram", "light_rail") for each, _ in self.rails.values())
        most = _STREET_TURN if on_street or is_switch else _TURN
        across = [x for x in self._across() if self.turn(x) <= most]
        if railway == "railway_crossing":
            return "diamond", across, across
        one, other = self.sides()
        moves = [move for move in product(one, other) if self.turn(move) <= most]
        if len(one) != 2 or len(other) != 2 or len(across) != 2:
            # Several tracks that cross at one node, and no switch.
            if not is_switch and len(moves) < len(one) * len(other) and len(across) > 1:
                return "steep", across, across
            return "turnout" if is_switch else "fork", moves, moves
        slips = [move for move in moves if move not in across and move[::-1] not in across]
        if switch == "single_slip" and slips:
            slip, is_known = self._slip(slips)
            return "single slip" if is_known else "guessed", [*across, slip], across
        if is_switch:
            return "double slip", across + slips, across
        if sum(map(self.turn, slips)) / 2 <= math.radians(SLIP_DEGREES) and len(slips) == 2:
            return "flat", across + slips, across
        return "steep", across, across

    def _across(self) -> list[Move]:
        """Each track with the one opposite; of an odd number, the straightest pairs."""
        ring = sorted(self.bearings, key=self.bearings.__getitem__)
        if len(ring) % 2 == 0:
            half = len(ring) // 2
            opposite = list(zip(ring[:half], ring[half:], strict=True))
            if max(map(self.turn, opposite)) <= _STREET_TURN:
                return opposite
        found: list[Move] = []
        for move in sorted(combinations(ring, 2), key=self.turn):
            found += [move] * all(set(move).isdisjoint(each) for each in found)
        return found

    def sides(self) -> tuple[list[Vertex], list[Vertex]]:
        """The tracks toward either end of the node's axis."""
        doubled = [2 * each for each in self.bearings.values()]
        axis = math.atan2(sum(map(math.sin, doubled)), sum(map(math.cos, doubled))) / 2
        ahead = [x for x, bearing in self.bearings.items() if math.cos(bearing - axis) > 0]
        return ahead, [x for x in self.bearings if x not in ahead]

    def _slip(self, slips: list[Move]) -> tuple[Move, bool]:
        """The one that a way is drawn through, or that turns to `turnout_side` along the ways."""
        drawn = [(a, b) for a, b in slips if self.rails[a][0] is self.rails[b][0]]
        if len(drawn) == 1:
            return drawn[0], True
        side = {"left": 1, "right": -1}.get(self.tags.get("railway:turnout_side", ""), 0)
        # Seen from its other end a slip turns the other way, so all ways must run alike.
        if len({(self.rails[a][1], -self.rails[b][1]) for a, b in slips}) == 1:
            along = [(a, b) if self.rails[b][1] > 0 else (b, a) for a, b in slips]
            runs_on = all(self.rails[a][1] < 0 < self.rails[b][1] for a, b in along)
            if runs_on and len(sided := [x for x in along if self.leftward(x) * side > 0]) == 1:
                return sided[0], True
        return min(slips, key=self.turn), False

    def limits_kmh(self, moves: list[Move]) -> dict[Vertex, float]:
        """Of a turnout's diverging track, where it is clear which that is."""
        limit_kmh = kmh(self.tags.get(_DIVERGING, ""))
        if not limit_kmh or len(self.rails) != 3 or len(moves) != 2:
            return {}
        [toe] = set(moves[0]) & set(moves[1])
        right, left = sorted(self.rails.keys() - {toe}, key=lambda x: self.leftward((toe, x)))
        aside = [x for x in (left, right) if self.rails[x][0].is_service]
        diverging = {"left": left, "right": right}.get(self.tags.get("railway:turnout_side", ""))
        if diverging is None and len(aside) == 1:
            diverging = aside[0]
        elif diverging is None:
            straight, turning = sorted((left, right), key=lambda x: self.turn((toe, x)))
            ahead_kmh, aside_kmh = (self.rails[x][0].limits_kmh for x in (straight, turning))
            is_faster = aside_kmh and aside_kmh > (ahead_kmh or aside_kmh)
            if 2 * self.turn((toe, straight)) < self.turn((toe, turning)) and not is_faster:
                diverging = turning
        # A main track's own limit is better evidence than the side of a switch onto a siding.
        if diverging is None or (
            aside and diverging not in aside and self.rails[diverging][0].limits_kmh
        ):
            return {}
        return {diverging: limit_kmh}

"""Where on the map a way ends that should have led somewhere."""

from collections.abc import Iterable, Sequence

import numpy as np

from physics.network.geometry import in_space
from physics.network.graph import Edge, Network, Platform
from physics.track import Floats

# Two ends that face each other this near are likely one track, with a piece missing.
_GAP_M = 500.0
_MOST_ENDS = 2000


def on_the_map(network: Network, edge: Edge, at_m: float) -> str:
    """What to add to a position, so that it can be found."""
    if (geometry := network.geometry.get(edge.track.name)) is None:
        return ""
    degrees = "{:.6f}, {:.6f}".format(*geometry.at(at_m))
    nodes = dict(zip((geometry.from_m, geometry.to_m), geometry.nodes, strict=False))
    return f" (node {nodes[at_m]} of the map, at {degrees})" if at_m in nodes else f" ({degrees})"


def loose_end(
    network: Network, reached: Iterable[Edge], goal: Sequence[Platform]
) -> tuple[Edge, Edge | None] | None:
    """The end that comes nearest to a goal, and the one that faces it across a gap, if any."""
    marks = [(edge, m) for edge, m in network.marks(goal) if edge.track.name in network.geometry]
    if not (marks and (ends := _ends(network, reached))):
        return None
    seen = dict.fromkeys(edge for edge, _ in marks)
    for edge in (queue := list(seen)):
        queue += (fresh := [x for x in edge.onward if x not in seen and not x.beyond])
        seen |= dict.fromkeys(fresh)
    here, ahead = _places(network, ends)
    target = in_space(network.geometry[marks[0][0].track.name].at(marks[0][1]))
    if others := _ends(network, seen):
        there, back = _places(network, others)
        gaps = there[None] - here[:, None]
        gaps_m = np.linalg.norm(gaps, axis=2)
        face = (ahead @ back.T < -0.8) & ((gaps * ahead[:, None]).sum(axis=2) >= 0.8 * gaps_m - 3)
        one, other = np.unravel_index(np.where(face, gaps_m, np.inf).argmin(), gaps_m.shape)
        if face[one, other] and gaps_m[one, other] <= _GAP_M:
            return ends[one], others[other]
    return ends[np.linalg.norm(here - target, axis=1).argmin()], None


def _ends(network: Network, edges: Iterable[Edge]) -> list[Edge]:
    own = (x for x in edges if x.track.name in network.geometry and not x.beyond)
    return [edge for edge in dict.fromkeys(own) if edge.onward[0].beyond][:_MOST_ENDS]


def _places(network: Network, ends: list[Edge]) -> tuple[Floats, Floats]:
    """Each end, and a step of 1 m on from it."""
    last, before = (
        in_space([network.geometry[x.track.name].at(x.to_m - x.direction * m) for x in ends])
        for m in (0.0, 10.0)
    )
    return last, (last - before) / np.linalg.norm(last - before, axis=1)[:, None].clip(1e-9)

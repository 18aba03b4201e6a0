"""One train's trip as it feels it: drag, limits and braking curves by the distance run.

Distances here count from the start of the trip, whichever way the train runs along the line.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from physics.energy import MAY_TAKE, NO_WIRE, TAKES_ALL
from physics.forces import Record, held_n, planned_braking_ms2
from physics.kernels import in_place, inlined
from physics.network.graph import WIRE_GAP_M
from physics.stock import Consist
from physics.track import Floats, Line, Restriction, Steps, Supply
from physics.units import DEGREE_OF_CURVE, G

SPACING_M = 10.0

# A node, and the cell from it to the next one.
NODE = np.dtype(
    [
        ("run_m", np.float64),
        ("drag_n", np.float64),  # gradient and curve under the whole train
        ("limit_ms", np.float64),  # in the cell, held until the tail has left
        ("cap_v2", np.float64),  # the greatest speed from which all limits can be met, squared
        ("braking_ms2", np.float64),  # along that curve, in the cell
        ("stop_v2", np.float64),  # the same for the next stopping point
        ("stop_braking_ms2", np.float64),
        ("wire_to_m", np.float64),  # how far the wire that is here goes on without a gap
        ("reserve_j", np.float32),  # the charge that can save more fuel further on: see `rationing`
        ("climbing_j", np.float32),  # the charge that the climbs ahead cannot do without
        ("wire", np.int64),  # what it does with regenerated energy: see `physics.energy`
    ]
)

Wire = tuple[float, float, bool]
"""From and to which distances, and whether it takes back all that is regenerated."""
ALL_WIRED = ((-math.inf, math.inf, True),)


def wires(supply: Iterable[tuple[float, float, Supply]] | None) -> tuple[Wire, ...]:
    """From a path's `supply`."""
    return ALL_WIRED if supply is None else tuple((a, b, x.takes_all) for a, b, x in supply)


@dataclass(frozen=True)
class Course:
    line: Line
    consist: Consist
    from_m: float
    to_m: float
    max_ms: float = math.inf
    wires: tuple[Wire, ...] = ALL_WIRED
    """In order."""

    @property
    def direction(self) -> int:
        return 1 if self.to_m > self.from_m else -1

    @property
    def length_m(self) -> float:
        return abs(self.to_m - self.from_m)

    def run_m(self, position_m: float) -> float:
        return (position_m - self.from_m) * self.direction

    def position_m(self, run_m: float) -> float:
        return self.from_m + run_m * self.direction

    def nodes(
        self, stock: Record, restrictions: Iterable[Restriction] = (), start_m: float = 0.0
    ) -> Record:
        """The trip from `start_m` on, as `NODE`s: every 10 m, and wherever a limit changes."""
        limits = [
            *self.line.limits_ms.stretches(),
            *((r.from_m, r.to_m, r.limit_ms) for r in restrictions),
        ]
        spans = []
        for from_m, to_m, limit_ms in limits:
            near, far = sorted((self.run_m(from_m), self.run_m(to_m)))
            spans.append((near, far + self.consist.length_m, limit_ms))
        edges = np.array(
            [*(edge for span in spans for edge in span[:2]), *(x[0] for x in self.wires)]
        )
        first_m = max(start_m // SPACING_M - 1, 0.0) * SPACING_M
        grid = np.arange(first_m, self.length_m, SPACING_M)
        # One cell past the end, so that every position of the trip lies in a cell.
        ends = [self.length_m, self.length_m + SPACING_M]
        run_m = np.unique(
            np.concatenate((grid, edges[(edges > first_m) & (edges < self.length_m)], ends))
        )
        nodes = np.zeros(len(run_m), NODE)
        nodes["run_m"] = run_m
        nodes["drag_n"] = self.drag_n(run_m)
        limit = nodes["limit_ms"]
        limit[:] = min(self.max_ms, self.consist.max_ms)
        for near, far, limit_ms in spans:
            cells = limit[run_m.searchsorted(near) : run_m.searchsorted(far)]
            np.minimum(cells, limit_ms, out=cells)
        _cap(stock, nodes)
        self._hang_wires(nodes, run_m)
        return nodes

    def wire_ends_m(self, run_m: float) -> float:
        """How far the wire goes on from a place: for ever if to the end; not at all if none."""
        for near, far, _ in self.wires:
            if near - WIRE_GAP_M <= run_m < far:
                run_m = far
        return math.inf if run_m >= self.length_m - WIRE_GAP_M else run_m

    def _hang_wires(self, nodes: Record, run_m: Floats) -> None:
        nodes["wire_to_m"], nodes["wire"] = -math.inf, NO_WIRE
        # From the end, since each wire goes on as far as the next if they touch.
        next_m, to_m = self.length_m, math.inf
        for near, far, takes_all in self.wires[::-1]:
            touches = far >= next_m - WIRE_GAP_M
            to_m = to_m if touches else far
            first = run_m.searchsorted(near - WIRE_GAP_M)
            last = run_m.searchsorted(min(to_m + WIRE_GAP_M, next_m - WIRE_GAP_M))
            under = nodes[first : None if next_m == self.length_m and touches else last]
            under["wire_to_m"], under["wire"] = to_m, TAKES_ALL if takes_all else MAY_TAKE
            next_m = near

    def drag_n(self, run_m: Floats) -> Floats:
        """Gradient and curve resistance, each rake's from the track that it stands on."""
        line, way = self.line, self.direction
        drag = np.zeros(len(run_m))
        front = self.from_m + run_m * way
        curved = Steps(
            line.curvatures.starts_m, tuple(float(c > 0) for c in line.curvatures.values)
        )
        sharp = sharp_squared = Steps()
        if any(any(rake.sharp_curve_n) for rake in self.consist.rakes):
            beyond = (np.array(line.curvatures.values) - DEGREE_OF_CURVE).clip(0)
            sharp, sharp_squared = (
                Steps(line.curvatures.starts_m, tuple(each.tolist()))
                for each in (beyond, beyond**2)
            )
        for rake in self.consist.rakes:
            back = front - max(rake.length_m, 0.1) * way
            for steps, newtons in (
                (line.gradients, way * rake.mass_kg * G),
                (line.curvatures, rake.curve_nm + rake.curve_gauge_n * line.gauge_m),
                (curved, rake.curve_n),
                (sharp, rake.sharp_curve_n[0]),
                (sharp_squared, rake.sharp_curve_n[1]),
            ):
                if newtons and any(steps.values):
                    _add_mean(*steps.areas, front, back, float(newtons), drag)
            front = back
        return drag


@inlined
def _area(edges: Floats, areas: Floats, step: int, at_m: float) -> tuple[int, float]:
    """`Steps.integral` at one position, looked for from the step of the one before."""
    while step < len(edges) - 2 and edges[step + 1] <= at_m:
        step += 1
    while step > 0 and edges[step] > at_m:
        step -= 1
    slope = (areas[step + 1] - areas[step]) / (edges[step + 1] - edges[step])
    return step, slope * (at_m - edges[step]) + areas[step]


@in_place
def _add_mean(
    edges: Floats, areas: Floats, fronts: Floats, backs: Floats, newtons: float, drag: Floats
) -> None:
    """Add the mean of some steps under a rake, at each of its places."""
    front_step = back_step = 0
    for index in range(len(drag)):
        front_step, to_front = _area(edges, areas, front_step, fronts[index])
        back_step, to_back = _area(edges, areas, back_step, backs[index])
        drag[index] += newtons * (to_front - to_back) / (fronts[index] - backs[index])


@in_place
def cell_braking_ms2(stock: Record, nodes: Record, cell: int, exit_v2: float) -> float:
    """The planned deceleration that holds all through a cell that is left at this speed."""
    drag = min(nodes[cell]["drag_n"], nodes[cell + 1]["drag_n"])
    # Most trains on most track have brake to spare at any speed, and then no roots need be taken.
    least_n = stock["usable"] * (held_n(stock, stock["friction_n"]) + stock["r0"] + drag)
    if least_n >= stock["planned_ms2"] * stock["inertia_kg"]:
        return float(stock["planned_ms2"])
    at_exit = planned_braking_ms2(stock, drag, math.sqrt(exit_v2))
    length = nodes[cell + 1]["run_m"] - nodes[cell]["run_m"]
    entry_v2 = max(exit_v2 + 2 * at_exit * length, 0.0)
    return min(at_exit, planned_braking_ms2(stock, drag, math.sqrt(entry_v2)))


@in_place
def _cap(stock: Record, nodes: Record) -> None:
    """The braking envelope of the limits, from the end backwards."""
    nodes[-1]["cap_v2"] = nodes[-1]["limit_ms"] ** 2
    for cell in range(len(nodes) - 2, -1, -1):
        node, exit_v2 = nodes[cell], nodes[cell + 1]["cap_v2"]
        node["braking_ms2"] = cell_braking_ms2(stock, nodes, cell, exit_v2)
        curve = exit_v2 + 2 * node["braking_ms2"] * (nodes[cell + 1]["run_m"] - node["run_m"])
        limit = min(node["limit_ms"], nodes[max(cell - 1, 0)]["limit_ms"])
        node["cap_v2"] = max(min(curve, limit**2), 0.0)


@in_place
def draw_stop(stock: Record, nodes: Record, from_cell: int, stop_m: float) -> int:
    """Draw the braking curve to a stop into the nodes, back as far as it matters.

    Returns the first cell that it is drawn in.
    """
    low, high = from_cell, len(nodes) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if nodes[middle]["run_m"] < stop_m:
            low = middle
        else:
            high = middle
    end_m, end_v2 = stop_m, 0.0
    for cell in range(low, from_cell - 1, -1):
        node = nodes[cell]
        node["stop_braking_ms2"] = cell_braking_ms2(stock, nodes, cell, end_v2)
        node["stop_v2"] = max(end_v2 + 2 * node["stop_braking_ms2"] * (end_m - node["run_m"]), 0.0)
        end_m, end_v2 = node["run_m"], node["stop_v2"]
        # Once above the envelope of the limits, a braking curve stays above it.
        if end_v2 > (math.sqrt(node["cap_v2"]) + 3) ** 2:
            return cell
    return from_cell

"""How far ahead a train's braking reaches, in each second of a run."""

import math

from physics.forces import Record
from physics.kernels import in_place
from physics.protection import stopping_m
from physics.track import Floats

# A braking curve serves until the place or the speed has changed by this share of its own.
_LIKE = 0.25


@in_place
def draw_needs(
    stock: Record, nodes: Record, stops_m: Floats, run_m: Floats, speed_ms: Floats, needs_m: Floats
) -> None:
    """Protection lets a second pass only if the train could still stop after it."""
    cell, stop, reach_m, last = 0, 0, run_m[0], len(run_m) - 1
    per_v2, drawn_m, drawn_ms = 0.0, -math.inf, 0.0
    for second in range(last + 1):
        after = min(second + 1, last)
        x, speed = run_m[after], speed_ms[after]
        while stop < len(stops_m) - 1 and x > stops_m[stop]:
            stop += 1
        if speed > 0 and reach_m < stops_m[stop]:
            while cell < len(nodes) - 2 and nodes[cell + 1]["run_m"] <= x:
                cell += 1
            # A brake that builds up evenly does as much as one that comes on in full half way.
            x += speed * stock["build_up_s"] / 2
            if x > drawn_m or abs(speed - drawn_ms) > _LIKE * speed:
                braking_m = stopping_m(stock, nodes, cell, x, speed) - x
                per_v2, drawn_m, drawn_ms = braking_m / speed**2, x + _LIKE * braking_m, speed
            x += per_v2 * speed**2
        reach_m = needs_m[second] = max(reach_m, min(x, stops_m[stop]))

"""What to tell a user whose train is too heavy to get above a crawl."""

import math

import numpy as np

from agents.train.cab import Cab
from physics.forces import CRAWLING_KMH, crawling_n
from physics.units import KMH, TONNE

# Resistance falls less than the weight does, as wagons are unloaded.
_SAFE_SHARE = 0.97


def crawl_warning(cab: Cab) -> str:
    """The climb that the train is on, and the load that it could take up the worst of it."""
    consist, spare_n = cab.trip.consist, crawling_n(cab.stock)
    from_m = float(cab.state["crawled_from_m"])
    nodes = cab.nodes[max(cab.nodes["run_m"].searchsorted(from_m) - 1, 0) :]
    easier = np.flatnonzero((nodes["drag_n"] < spare_n) & (nodes["run_m"] > cab.run_m))
    climb = nodes[: easier[0] + 1] if len(easier) else nodes
    to_m = min(float(climb["run_m"][-1]), cab.course.length_m)
    running_n = consist.resistance_n(CRAWLING_KMH * KMH)
    share = _SAFE_SHARE * (spare_n + running_n) / (climb["drag_n"].max() + running_n)
    engines_kg = 0.0 if consist.trailing_kg is None else consist.mass_kg - consist.trailing_kg
    could_t = 10 * math.floor((share * consist.mass_kg - engines_kg) / TONNE / 10)
    has_t = (consist.mass_kg - engines_kg) / TONNE
    what = "in all" if consist.trailing_kg is None else "behind the locomotives"
    near, far = map(cab.course.position_m, (from_m, to_m))
    return (
        f"crawls from {near:.0f} m to {far:.0f} m, too heavy to reach {CRAWLING_KMH} km/h "
        f"there: it has {has_t:.0f} t {what}, and could take about {max(could_t, 0)} t"
    )

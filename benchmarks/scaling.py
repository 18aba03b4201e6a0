"""Ten times the trains, the line, the controllers and the network, in time and in memory.

Following and dense: the freight trains and the stopping trains that are set beside SUMO. Opposing:
trains from both ends of a single track, one every 40 minutes unless all are ready at once, with a
controller to each 50 km. Network: a trunk with flat junctions and a branch at each. 48 trains run
across the whole of it, under one controller; or else, all at once, each junction brings its own
controller and 48 trains. All are driven by `fastest`, under each dispatch policy.

Each is a whole run in memory. Time is CPU time, the least of three: ten runs of the base take turns
with one of the large case, so that a busy spell of the machine falls on both alike. Memory is the
peak that tracemalloc sees in a further run, which leaves out the interpreter and its libraries.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import railagents
from benchmarks.measure import Cost, at_most, cost, peak_bytes, show, side_by_side
from benchmarks.railways import branches, in_memory, procession, single_track, stopping
from railagents import Scenario

POLICIES = ("coordinated", "stop-and-wait")
_opposing = partial(single_track, every_s=2400, driver="fastest")

# What each is like at some times its base size.
CASES: dict[str, Callable[[int], Scenario]] = {
    "following, trains": lambda times: procession(20 * times, 100_000),
    "following, line": lambda times: procession(20, 100_000 * times),
    "dense, trains": lambda times: stopping(40 * times, 20_000, 0),
    "dense, line": lambda times: stopping(40, 20_000 * times, 0),
    "opposing, trains": lambda times: _opposing(12 * times, 60_000),
    "opposing, trains all ready at once": lambda times: _opposing(6 * times, 60_000, every_s=0),
    "opposing, line": lambda times: _opposing(12, 120_000 * times),
    "opposing, controllers": lambda times: _opposing(12, 120_000, zone_m=12_000 // times),
    "network": partial(branches, across=True),
    "network, trains and controllers at once": branches,
}


def main() -> bool:
    met = []
    for policy, (name, case) in product(POLICIES, CASES.items()):
        small, large = (railagents.load(case(times), {"dispatch": policy}) for times in (1, 10))
        tens, once = side_by_side(partial(_cost, small, 10), partial(_cost, large, 1), rounds=3)
        what, base_s = f"{policy}, {name} × 10", tens.cpu_s / 10
        show(f"{what}: from {base_s:.2f} to {once.cpu_s:.2f} s CPU")
        met.append(at_most(f"{what}, time", once.cpu_s / base_s, 12))
        least, most = (peak_bytes(partial(in_memory, each)) for each in (small, large))
        met.append(at_most(f"{what}, memory", most / least, 12))
    return all(met)


def _cost(scenario: Scenario, runs: int) -> Cost:
    costs = [cost(partial(in_memory, scenario)) for _ in range(runs)]
    return Cost(sum(each.wall_s for each in costs), sum(each.cpu_s for each in costs))

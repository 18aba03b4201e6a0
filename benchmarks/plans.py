"""How true a plan's times are: each beside the time at which the train then passed.

Undisturbed runs under `coordinated`: the bundled examples, and 20 each of the random single-track
lines, networks and dense trunks of the tests. Every time that the dispatcher gives a controller
for a place still ahead counts once, also if a later plan replaced it. Nothing is timed: the figures
are results.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

import railagents
from benchmarks.measure import at_least, show
from tests.undisturbed import errors_s, undisturbed

EXAMPLES = ("meet", "corridor", "mine", "junction", "sarmiento")
SEEDS = range(20)


def within(case: str, railways: Iterable[Any]) -> tuple[int, int]:
    """How many times are near enough, and how many there are."""
    off_s, ahead_s = np.concatenate([errors_s(each) for each in railways], axis=1)
    near = int(np.sum(abs(off_s) <= np.maximum(10, 0.02 * ahead_s)))
    spread = ", ".join(f"{each:.0f}" for each in np.percentile(abs(off_s), [50, 95, 100]))
    show(f"{case}: {near / len(off_s):.1%} of {len(off_s):,}; median, 95 % and worst: {spread} s")
    return near, len(off_s)


def main() -> bool:
    counts = [within(x, [railagents.load(x, {"disturbances": None})]) for x in EXAMPLES]
    for kind in ("line", "network", "trunk"):
        counts.append(within(f"random {kind}s", (undisturbed(kind, seed) for seed in SEEDS)))
    near, count = np.sum(counts, axis=0)
    return at_least("% within 10 s, or 2 % of the time ahead", 100 * near / count, 95)

"""`conflicts` on New York's weekday, and on ten times the trains.

New York is the feed of `timetables`, imported once; the time is the whole command's, from its start
to its page. The others are a line with a stopping train every two minutes, and the single track of
`scaling`, whose trains have many conflicts. They are timed side by side, in CPU time.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import railagents
from benchmarks.measure import MissingPeerError, at_most, cost, show, side_by_side
from benchmarks.railways import single_track, stopping
from benchmarks.timetables import NEW_YORK
from railagents import Scenario

CASES: dict[str, Callable[[int], Scenario]] = {
    "dense": lambda times: stopping(40 * times, 20_000, 120),
    "opposing": lambda times: single_track(12 * times, 60_000, every_s=2400, driver="fastest"),
}


def main() -> bool:
    if not (public := os.environ.get("RAILAGENTS_PUBLIC")):
        raise MissingPeerError("needs the feeds: set RAILAGENTS_PUBLIC")
    with tempfile.TemporaryDirectory() as scratch:

        def command(*words: object) -> None:
            line = [sys.executable, "-m", "railagents", *map(str, words)]
            subprocess.run(line, cwd=scratch, check=True, capture_output=True)

        feed = Path(public, "gtfs", NEW_YORK[0]).resolve()
        command("import", feed, "--date", NEW_YORK[1], "--no-trial", "--out", "day.yaml")
        spent = cost(partial(command, "conflicts", "day.yaml"))
        met = [at_most("New York's weekday, CPU seconds", spent.cpu_s, 20)]
        for name, case in CASES.items():
            checks = (partial(railagents.conflicts, case(n), Path(scratch, name)) for n in (1, 10))
            small, large = side_by_side(*(partial(cost, each) for each in checks), rounds=2)
            show(f"{name}: from {small.cpu_s:.2f} to {large.cpu_s:.2f} s CPU")
            met.append(at_most(f"{name}, trains × 10", large.cpu_s / small.cpu_s, 12))
    return all(met)

"""Each train's blocking times, as the steps that the train graph draws."""

import math
from functools import cache

import numpy as np

from physics.blocking.pieces import pieces_along
from physics.blocking.sections import Layout
from physics.blocking.times import Run
from physics.network.graph import FOULING_M
from physics.network.path import Path
from physics.track import Floats
from physics.units import KMH
from railagents.results.trajectories import Trajectory
from railagents.results.waits import braking_ms2
from railagents.scenario.model import Scenario

# Between the points of a band in moving block: for each second between rows, and on a long trip.
_STEP_M, _POINTS = 50.0, 400
_MOST_STEPS = 2000


class Stairways:
    def __init__(self, scenario: Scenario, every_s: int = 1) -> None:
        """`every_s` is how far the other traces are thinned."""
        self._layout = Layout(scenario.network, scenario.rules, (), ())
        consist = cache(scenario.build_consist)
        self._consists = {train.name: consist(train.consist) for train in scenario.trains}
        self._every_s, self._steps = every_s, cache(self._steps_along)

    def of(self, rows: Trajectory, path: Path) -> dict[str, Floats]:
        """Where each step begins, and its times. One more entry closes the last step."""
        consist = self._consists[rows.train]
        run = Run.on_the_level(
            braking_ms2(consist),
            consist.brakes.build_up_s,
            rows.stands_m,
            float(rows.time_s[0]),
            rows.run_m,
            rows.speed_kmh * KMH,
        ).within(rows.may_run_m)
        return self.of_run(run, path, consist.length_m)

    def of_run(self, run: Run, path: Path, length_m: float) -> dict[str, Floats]:
        run_m, gates_m, opens_m = self._steps(path, length_m)
        needed = int(gates_m.searchsorted(run.needs_m[-1]))
        steps = np.minimum(np.arange(needed + 1 if needed else 0), needed - 1)
        return {
            "run_m": run_m[: len(steps)],
            "from_s": run.needs_s(gates_m[steps]),
            "until_s": run.passes_s(opens_m[steps]),
        }

    def _steps_along(self, path: Path, length_m: float) -> tuple[Floats, Floats, Floats]:
        """Where they begin and the last ends, their gates, and from where a follower has each."""
        blocks = self._layout.rules.blocks
        step_m = math.inf if blocks else max(_STEP_M * self._every_s, path.length_m / _POINTS)
        pieces = [x for x in pieces_along(self._layout, path, length_m, step_m) if x.length_m]
        if not pieces:
            return np.empty(0), np.empty(0), np.empty(0)
        gates_m = np.concatenate([piece.gates_m for piece in pieces])
        order = gates_m.argsort(kind="stable")
        gates_m, opens_m = gates_m[order], np.concatenate([x.opens_m for x in pieces])[order]
        # A section has a claim for each way on from it, and a block may have several sections.
        begins = np.diff(gates_m, prepend=-math.inf) > 0
        if blocks:
            resources = np.array([piece.claim.resource for piece in pieces])[begins]
            begins[begins] = np.diff(resources, prepend=-1) != 0
        firsts = np.flatnonzero(begins)
        firsts = firsts[:: math.ceil(len(firsts) * self._every_s / _MOST_STEPS)]
        run_m = np.append(gates_m[firsts] + (FOULING_M if blocks else 0.0), path.length_m)
        opens_m = np.maximum.accumulate(np.maximum.reduceat(opens_m, firsts))
        return run_m.clip(0.0, path.length_m), gates_m[firsts], opens_m

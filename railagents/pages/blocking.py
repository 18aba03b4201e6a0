"""Each train's blocking times, as the steps that the train graph draws."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from physics.blocking.pieces import Piece, blocking_times, pieces_along
from physics.blocking.sections import Layout
from physics.blocking.times import Run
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
        run_m, pieces, steps = self._steps(path, length_m)
        blocked = blocking_times(pieces, run)
        if not blocked:
            return dict.fromkeys(("run_m", "from_s", "until_s"), np.empty(0))
        from_s = np.concatenate([each.from_s for each in blocked])
        until_s = np.concatenate([each.until_s for each in blocked])
        firsts_s, lasts_s = np.full(len(run_m), math.inf), np.full(len(run_m), -math.inf)
        np.minimum.at(firsts_s, steps[: len(from_s)], from_s)
        np.maximum.at(lasts_s, steps[: len(from_s)], until_s)
        needed = int(np.isfinite(firsts_s).argmin())
        shown = np.minimum(np.arange(needed + 1 if needed else 0), needed - 1)
        return {
            "run_m": run_m[: len(shown)],
            "from_s": firsts_s[shown],
            "until_s": np.maximum.accumulate(lasts_s[shown]),
        }

    def _steps_along(
        self, path: Path, length_m: float
    ) -> tuple[Floats, list[Piece], NDArray[np.intp]]:
        """Where they begin and the last ends, their pieces, and the step of each of its points."""
        step_m = max(_STEP_M * self._every_s, path.length_m / _POINTS)
        pieces = [
            # A block is drawn as one step, without the margins inside it.
            piece._replace(gates_m=piece.gates_m[:1], opens_m=piece.opens_m[:1])
            if piece.system.block_m
            else piece
            for piece in pieces_along(self._layout, path, length_m, step_m, formed=True)
            if piece.length_m and piece.claim.at_m < path.length_m
        ]
        # A section has a claim for each way on from it, and a block may have several sections.
        starts_m, block, start_m, at_m = [np.empty(0)], None, 0.0, None
        for piece in pieces:
            if piece.claim.at_m != at_m and piece.claim.resource != block:
                block, start_m = piece.claim.resource, piece.claim.at_m
            at_m = piece.claim.at_m
            starts_m.append(np.array([start_m]) if piece.system.block_m else piece.gates_m)
        points_m = np.concatenate(starts_m)
        run_m = np.unique(points_m)
        run_m = run_m[:: max(math.ceil(len(run_m) * self._every_s / _MOST_STEPS), 1)]
        steps = run_m.searchsorted(points_m, "right") - 1
        return np.append(run_m, path.length_m).clip(0.0, path.length_m), pieces, steps

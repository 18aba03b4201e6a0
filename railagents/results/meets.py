"""Where trains passed each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from physics.network.graph import Track
from physics.network.path import Path
from physics.track import Floats
from railagents.results.trajectories import Trajectory


@dataclass(frozen=True)
class Visit:
    """The seconds in which some part of a train is within a loop."""

    loop: str
    from_s: int
    train: str
    direction: int
    siding: bool
    heads_m: Floats
    """From the loop's low end."""

    @property
    def to_s(self) -> int:
        return self.from_s + len(self.heads_m) - 1


def visits_of(
    run: Trajectory, path: Path, loops: Iterable[tuple[Track, bool, float, float]], length_m: float
) -> Iterator[Visit]:
    """Of a train of some length to the loops of its path."""
    for loop, siding, near_m, far_m in loops:
        first, last = run.run_m.searchsorted((near_m, far_m + length_m))
        if first < last:
            within_m = max(near_m, path.stretches[0][0]) + 1e-3
            direction = 1 if path.point(within_m + 1e-3)[1] > path.point(within_m)[1] else -1
            heads_m = (run.run_m[first:last] - (near_m if direction > 0 else far_m)) * direction
            yield Visit(loop.name, int(run.time_s[first]), run.train, direction, siding, heads_m)


def meets(visits: Iterable[Visit]) -> list[dict[str, Any]]:
    """Wherever one train's head passes another's with the two on different tracks of a loop."""
    by_loop = defaultdict(list)
    for visit in visits:
        by_loop[visit.loop].append(visit)
    found = (meet for here in by_loop.values() for meet in _at_one_loop(here))
    return sorted(found, key=lambda meet: meet["time_s"])


def _at_one_loop(visits: list[Visit]) -> Iterator[dict[str, Any]]:
    present: list[Visit] = []
    for visit in sorted(visits, key=lambda each: each.from_s):
        present = [other for other in present if other.to_s >= visit.from_s]
        for other in present:
            theirs_m = other.heads_m[visit.from_s - other.from_s :][: len(visit.heads_m)]
            ahead = (visit.heads_m[: len(theirs_m)] - theirs_m) * visit.direction >= 0
            if other.siding != visit.siding and ahead.any():
                aside, through = (visit, other) if visit.siding else (other, visit)
                yield {
                    "time_s": float(visit.from_s + ahead.argmax()),
                    "loop": visit.loop,
                    "siding": aside.train,
                    "main": through.train,
                    "kind": "overtake" if other.direction == visit.direction else "meet",
                }
        present.append(visit)

"""What the live page is told of a run, and the trace so far."""

import math
from typing import Any

from agents.record import LineRecord
from physics.network.path import Path
from protocols.crossing import RoadClosure
from railagents.pages.blocking import Stairways
from railagents.pages.railway import path_for_page
from railagents.pages.traces import blocking_trace, trace
from railagents.results.trajectories import Trajectory, from_record

# A page that opens late catches up in portions, so that the run never waits long for it.
_MOST_ROWS = 30_000


class Feed:
    """For one page: hands out every second of every train once."""

    def __init__(self, record: LineRecord, stairways: Stairways) -> None:
        self._record, self._stairways = record, stairways
        self._sent = dict.fromkeys(record.trains, 0)
        self._roads: dict[tuple[str, float], RoadClosure] = {}
        self._settled: dict[str, tuple[Path, int]] = {}
        """By train: its last path, and how many of its blocking times will change no more."""

    @property
    def caught_up(self) -> bool:
        return all(self._sent[name] == x.rows for name, x in self._record.trains.items())

    def news(self) -> list[dict[str, Any]]:
        traces, room = [], _MOST_ROWS
        for name, train in self._record.trains.items():
            if rows := min(train.rows - self._sent[name], room):
                run = from_record(name, train, slice(self._sent[name], self._sent[name] + rows))
                self._sent[name] += rows
                room -= rows
                assert train.path is not None
                arrived = train.arrive_s is not None and self._sent[name] == train.rows
                more = {"path": path_for_page(train.path), "arrived": arrived}
                traces.append(trace(run) | more | self._blocking(name, train.path))
        return traces

    def roads(self) -> list[dict[str, Any]]:
        """The closures of roads that have begun or ended since the page was last told."""
        fresh = {k: x for k, x in self._record.road_closures.items() if self._roads.get(k) is not x}
        self._roads |= fresh
        return [each.model_dump() for each in fresh.values()]

    def _blocking(self, name: str, path: Path) -> dict[str, Any]:
        run = from_record(name, self._record.trains[name], slice(self._sent[name]))
        stairway = self._stairways.of(run, path)
        last_path, first = self._settled.get(name, (path, 0))
        self._settled[name] = path, int(stairway["until_s"].searchsorted(run.time_s[-1]))
        return blocking_trace(stairway, first if path == last_path else 0)


def so_far(record: LineRecord, until_s: float) -> dict[str, Trajectory]:
    return {
        name: from_record(name, train, slice(math.floor(until_s) + 1 - train.from_s))
        for name, train in record.trains.items()
        if train.rows and train.from_s <= until_s
    }

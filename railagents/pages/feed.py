"""What the live page is told of a run, and the trace so far."""

import math
from typing import Any

from agents.record import LineRecord
from railagents.pages.railway import path_for_page
from railagents.pages.traces import trace
from railagents.results.trajectories import Trajectory, from_record

# A page that opens late catches up in portions, so that the run never waits long for it.
_MOST_ROWS = 30_000


class Feed:
    """For one page: hands out every second of every train once."""

    def __init__(self, record: LineRecord) -> None:
        self._record = record
        self._sent = dict.fromkeys(record.trains, 0)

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
                traces.append(trace(run) | {"path": path_for_page(train.path), "arrived": arrived})
        return traces


def so_far(record: LineRecord, until_s: float) -> dict[str, Trajectory]:
    return {
        name: from_record(name, train, slice(math.floor(until_s) + 1 - train.from_s))
        for name, train in record.trains.items()
        if train.rows and train.from_s <= until_s
    }

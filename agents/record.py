"""The monitor's record of the line: every train's samples, put back in order and kept compact."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from agents.role import CONTROLLER
from agents.trip import Trip
from physics.network.path import Path
from physics.track import Floats
from protocols.crossing import RoadClosure
from protocols.line import SAMPLE_STEPS, Hindrance, Meters, Remark, Report, Reports
from protocols.message import Message

_COLUMNS = attrgetter(*SAMPLE_STEPS)

# Samples are packed whenever this many seconds' worth have come. Packing and unpacking add up to a
# sixth to a run's time, which is not worth it for the 150 MB that a shorter run takes.
_MOST_LOOSE = 1_000_000
# The arrays of a report take as much room as this many seconds, however few they hold.
_A_REPORT = 16


@dataclass(frozen=True, slots=True)
class _Packed:
    """A column as whole steps: the first, and each change in the narrowest type that holds all."""

    steps: int
    first: float
    changes: np.ndarray

    def unpacked(self) -> Floats:
        values = np.concatenate(((self.first,), self.changes))
        values.cumsum(out=values)
        values /= self.steps
        return values


def _packed(values: Floats | None, steps: int) -> _Packed | Floats | None:
    """Numbers that would not come back bit for bit, as an outside train's may not, stay whole."""
    if values is None or not len(values) or abs(values).max() > 2**52 / steps:
        return values
    whole = np.rint(values * steps).astype(np.int64)
    changes = np.diff(whole)
    narrowest = np.min_scalar_type(-1 - abs(changes).max(initial=0))
    packed = _Packed(steps, float(whole[0]), changes.astype(narrowest))
    return packed if packed.unpacked().tobytes() == values.tobytes() else values


@dataclass
class TrainRecord:
    """Holds a run of seconds without gaps, from the departure on."""

    reports: int = 0
    from_s: int = 0
    path: Path | None = None
    """As last planned."""
    hindrances: list[Hindrance] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    arrive_s: float | None = None
    due_s: float | None = None
    slack_s: float | None = None
    meters: Meters | None = None
    offered_kwh: float = 0.0
    credits: Sequence[tuple[int, Floats]] = ()
    """Rows, each with what others took of its offers in the seconds from there on. That is known
    only at the end of the run."""
    # Two controllers' reports of one train may overtake each other on the way.
    _early: dict[int, Report] = field(default_factory=dict)
    _parts: list[Sequence[_Packed | Floats | None]] = field(default_factory=list)
    # The row at which each part begins, and at which the last ends.
    _rows: list[int] = field(default_factory=lambda: [0])
    _packed_parts: int = 0

    @property
    def rows(self) -> int:
        return self._rows[-1]

    @property
    def to_s(self) -> int:
        return self.from_s + self.rows - 1

    @property
    def taken_kwh(self) -> float:
        return sum(float(taken.sum()) for _, taken in self.credits)

    def add(self, report: Report) -> None:
        self._early[report.number] = report
        while self.reports in self._early:
            report = self._early.pop(self.reports)
            if not self.reports:
                self.from_s = report.samples.from_s
            self.reports += 1
            self._parts.append(_COLUMNS(report.samples))
            self._rows.append(self.rows + len(report.samples.notch))
            self.path = report.path.path() if report.path else self.path
            self.meters = report.samples.meters or self.meters
            if (offered := report.samples.offered_kwh) is not None and len(offered):
                self.offered_kwh = float(offered[-1])
            self.hindrances.extend(report.hindrances)
            self.remarks.extend(report.remarks)
            self.arrive_s, self.due_s, self.slack_s = report.arrive_s, report.due_s, report.slack_s

    def pack(self) -> None:
        """Makes one part of all that has come since the last time."""
        if (first := self._packed_parts) < len(self._parts):
            self._parts[first:] = [
                tuple(map(_packed, self._joined(first, None), SAMPLE_STEPS.values()))
            ]
            self._rows[first + 1 :] = [self.rows]
            self._packed_parts += 1

    def columns(self, rows: slice = slice(None)) -> dict[str, Floats]:
        """`time_s` and the columns of the samples, for some rows of which there is at least one.

        A column that the train never gave is left out.
        """
        start, stop, _ = rows.indices(self.rows)
        first = bisect_right(self._rows, start) - 1
        joined = self._joined(first, bisect_left(self._rows, stop))
        within = slice(start - self._rows[first], stop - self._rows[first])
        return {
            "time_s": np.arange(self.from_s + start, self.from_s + stop, dtype=np.float64),
            **{k: x[within] for k, x in zip(SAMPLE_STEPS, joined, strict=True) if x is not None},
        }

    def _joined(self, first: int, stop: int | None) -> list[Floats | None]:
        lengths = np.diff(self._rows[first : None if stop is None else stop + 1])
        return [_whole(column, lengths) for column in zip(*self._parts[first:stop], strict=True)]


def _whole(parts: Sequence[_Packed | Floats | None], lengths: np.ndarray) -> Floats | None:
    """Where a column is given only in some reports, it is 0 in the others."""
    if all(each is None for each in parts):
        return None
    return np.concatenate(
        [
            np.zeros(length) if x is None else x.unpacked() if isinstance(x, _Packed) else x
            for x, length in zip(parts, lengths.tolist(), strict=True)
        ]
    )


class LineRecord:
    def __init__(self, trips: Sequence[Trip]) -> None:
        self.trips = trips
        self.trains = {trip.name: TrainRecord() for trip in trips}
        self.notes: list[str] = []
        self.road_closures: dict[tuple[str, float], RoadClosure] = {}
        self.packed = False
        self._arrived: set[str] = set()
        self._loose = 0

    @property
    def complete(self) -> bool:
        return len(self._arrived) == len(self.trains)

    def collect(self, message: Message, sender_role: str) -> bool:
        if isinstance(closure := message.content, RoadClosure) and sender_role == CONTROLLER:
            self.road_closures[closure.crossing, closure.from_s] = closure
            return True
        if not isinstance(message.content, Reports) or sender_role != CONTROLLER:
            return False
        self.notes += message.content.notes
        for report in message.content.reports:
            record = self.trains[report.train]
            record.add(report)
            self._loose += len(report.samples.notch) + _A_REPORT
            if record.arrive_s is not None:
                self._arrived.add(report.train)
        if self._loose > _MOST_LOOSE:
            self.pack()
        return True

    def pack(self) -> None:
        for record in self.trains.values():
            record.pack()
        self.packed, self._loose = True, 0

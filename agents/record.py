"""The monitor's record of the line: every train's samples, put back in order."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.role import CONTROLLER
from agents.trip import Trip
from physics.network.path import Path
from physics.track import Floats
from protocols.line import Hindrance, Remark, Report, Reports, Samples
from protocols.message import Message

COLUMNS = ("position_m", "speed_kmh", "notch", "authority_m", "fuel_l", "energy_kwh")


@dataclass
class TrainRecord:
    """Holds a run of seconds without gaps, from the departure on."""

    parts: list[Samples] = field(default_factory=list)
    path: Path | None = None
    """As last planned."""
    hindrances: list[Hindrance] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    arrive_s: float | None = None
    due_s: float | None = None
    slack_s: float | None = None
    # Two controllers' reports of one train may overtake each other on the way.
    _early: dict[int, Report] = field(default_factory=dict)

    def add(self, report: Report) -> None:
        self._early[report.number] = report
        while len(self.parts) in self._early:
            report = self._early.pop(len(self.parts))
            self.parts.append(report.samples)
            self.path = report.path.path() if report.path else self.path
            self.hindrances.extend(report.hindrances)
            self.remarks.extend(report.remarks)
            self.arrive_s, self.due_s, self.slack_s = report.arrive_s, report.due_s, report.slack_s

    def columns(self) -> dict[str, Floats]:
        """`time_s` and the `COLUMNS`, one value for each second so far."""
        found = {
            key: np.concatenate([np.empty(0), *(getattr(part, key) for part in self.parts)])
            for key in COLUMNS
        }
        first_s = self.parts[0].from_s if self.parts else 0
        return {"time_s": np.arange(len(found["notch"]), dtype=np.float64) + first_s, **found}


class LineRecord:
    def __init__(self, trips: Sequence[Trip]) -> None:
        self.trips = trips
        self.trains = {trip.name: TrainRecord() for trip in trips}
        self.notes: list[str] = []
        self._arrived: set[str] = set()

    @property
    def complete(self) -> bool:
        return len(self._arrived) == len(self.trains)

    def collect(self, message: Message, sender_role: str) -> bool:
        if not isinstance(message.content, Reports) or sender_role != CONTROLLER:
            return False
        self.notes += message.content.notes
        for report in message.content.reports:
            record = self.trains[report.train]
            record.add(report)
            if record.arrive_s is not None:
                self._arrived.add(report.train)
        return True

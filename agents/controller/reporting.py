"""Passes the trains' reports on to the monitor, a batch at a time."""

from agents.role import MONITOR, Role
from protocols.line import Report, Reports
from protocols.message import Performative

# A batch stays well inside an XMPP stanza, and an interrupted run loses little.
_MOST_SAMPLES = 1500
_MOST_REPORTS = 60
_LONGEST_WAIT_S = 120


class Reporting:
    def __init__(self, role: Role) -> None:
        self._role = role
        self._reports: list[Report] = []
        self._samples = 0
        self._sent_s = 0.0

    def add(self, report: Report) -> None:
        self._samples += len(report.samples.position_m)
        self._reports.append(report)

    def flush_if_due(self) -> None:
        waited_s = self._role.time_s - self._sent_s
        if (
            self._samples >= _MOST_SAMPLES
            or len(self._reports) >= _MOST_REPORTS
            or waited_s >= _LONGEST_WAIT_S
        ):
            self.flush()

    def flush(self) -> None:
        if self._reports:
            role = self._role
            role.say(
                Performative.INFORM,
                MONITOR,
                Reports(reports=tuple(self._reports)),
                f"{role.name}-reports",
            )
            self._reports, self._samples, self._sent_s = [], 0, role.time_s

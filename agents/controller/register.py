"""The trains in one controller's charge, and when each is next to be attended to."""

import heapq
from collections import defaultdict

from agents.clock import SERVE
from agents.controller.licence import Licence
from agents.controller.supervision import Supervision
from protocols.boundary import Due


class Register:
    def __init__(self) -> None:
        self.licences: dict[int, Licence] = {}
        """Of the trains that use the zone, whoever is in charge of them."""
        self.supervised: dict[int, Supervision] = {}
        self.gone: list[tuple[int, int]] = []
        self.queued: dict[int, list[int]] = defaultdict(list)
        """By train that is waiting to appear: those that wait for it to."""
        self._dues: dict[int, Due] = {}
        self._agenda: list[Due] = []

    def plan(self, time_s: int, work: int, rank: int) -> None:
        """In place of whatever was planned for that train."""
        self._dues[rank] = due = time_s, work, rank
        heapq.heappush(self._agenda, due)

    def planned_s(self, rank: int) -> int | None:
        return self._dues[rank][0] if rank in self._dues else None

    def strike(self, rank: int) -> None:
        self.supervised.pop(rank, None)
        self._dues.pop(rank, None)

    def wake(self, rank: int, time_s: int) -> None:
        """Attend to those that waited for a train, which has gone or may no longer be first."""
        for each in self.queued.pop(rank, ()):
            if each in self.supervised and each not in self._dues:
                self.plan(time_s, SERVE, each)

    @property
    def due(self) -> Due | None:
        while self._agenda and self._dues.get(self._agenda[0][2]) != self._agenda[0]:
            heapq.heappop(self._agenda)
        return self._agenda[0] if self._agenda else None

    def take(self) -> Due:
        due = heapq.heappop(self._agenda)
        del self._dues[due[2]]
        return due

"""What the dispatcher is given to start with."""

from collections.abc import Sequence
from dataclasses import dataclass

from agents.controller.radio import Radio
from agents.controller.zone import Zones
from agents.dispatcher.plugin import STOP_AND_WAIT
from agents.trip import Trip
from physics.blocking.rules import Rules
from physics.blocking.sections import Closure, Layout
from physics.network.graph import Network


@dataclass(frozen=True)
class Territory:
    network: Network
    rules: Rules
    zones: Zones
    radio: Radio
    trips: Sequence[Trip]
    """By rank, which breaks ties between trains."""
    outside: frozenset[str]
    """The trains that other people's programs play."""
    closures: Sequence[Closure]
    policy: str

    @property
    def first_come(self) -> bool:
        return self.policy == STOP_AND_WAIT

    def layout(self) -> Layout:
        return Layout(self.network, self.rules, self.closures, {t.waypoints for t in self.trips})

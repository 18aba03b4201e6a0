"""A controller's dealings with the others.

One controller acts at a time: the one with the earliest work. So nothing in another zone changes
while it decides, and all that it is told is final up to the present.
"""

from agents.controller.interlocking import Interlocking
from agents.controller.register import Register
from agents.controller.zone import Zone
from agents.role import Role
from protocols.boundary import Due, Look, Ready, Turn, View
from protocols.conversation import Script
from protocols.message import Content, Performative

DISPATCHER = 0
"""The controller that keeps the plan."""


class Neighbours:
    def __init__(
        self, role: Role, zone: Zone, trains: Register, interlocking: Interlocking
    ) -> None:
        self._role, self._zone, self._trains, self._interlocking = role, zone, trains, interlocking
        self._dues: dict[int, Due] = {}
        self._earliest: tuple[Due, int] | None = None

    def take_turn(self, turn: Turn) -> None:
        self._dues = dict(turn.dues)
        self.note(self._zone.number, None)

    def note(self, zone: int, due: Due | None) -> None:
        self._dues.pop(zone, None)
        if due:
            self._dues[zone] = due
        self._earliest = min(zip(self._dues.values(), self._dues, strict=True), default=None)

    def earlier(self, due: Due | None) -> int | None:
        """The controller whose turn it is, if it is not this one's."""
        earliest = self._earliest
        return earliest[1] if earliest and (due is None or earliest[0] < due) else None

    def pass_turn(self, zone: int) -> None:
        self.note(self._zone.number, self._trains.due)
        # Unchecked, since the turn is passed often and checking costs more with each controller.
        turn = Turn.model_construct(dues=tuple(self._dues.items()))
        self._role.say(Performative.INFORM, self._zone.zones.names[zone], turn)

    def tell(self, zone: int, content: Content) -> Script[None]:
        """It is acknowledged, so that it cannot be overtaken by the turn."""
        ready = yield from self._role.ask(self._zone.zones.names[zone], content, Ready)
        self.note(zone, ready.due)

    def look(self, zone: int, rank: int, to_m: float, for_s: int) -> Script[View]:
        if zone == self._zone.number:
            return self._interlocking.view(rank, int(self._role.time_s), to_m, for_s)
        return (
            yield from self._role.ask(
                self._zone.zones.names[zone], Look(rank=rank, to_m=to_m, for_s=for_s), View
            )
        )

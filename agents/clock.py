"""The simulation's clock, as the controllers and the dispatcher share it.

One of them acts at a time: the one with the earliest work. So nothing changes elsewhere while it
decides, and all that it is told is final up to the present.
"""

from agents.role import CONTROLLER, DISPATCHER, TRAIN, Role
from protocols.boundary import Due, Ready, Turn
from protocols.conversation import Script
from protocols.message import Content, Performative

# Within one second a train takes its former's place first, so that nobody finds that empty.
FORM, DISPATCH, SERVE = range(3)

THE_DISPATCHER = -1
"""Its number. Controllers go by those of their zones."""


class Clock:
    def __init__(self, role: Role, number: int) -> None:
        self._role, self._number = role, number
        cast = role.cast
        self.names = [n for held in (CONTROLLER, DISPATCHER) for n in cast if cast[n] == held]
        """By number."""
        self.has_turn = False
        self.trains_left = sum(held == TRAIN for held in cast.values())
        """Those that have yet to arrive."""
        self._dues: dict[int, Due] = {}
        self._earliest: tuple[Due, int] | None = None

    def take_turn(self, turn: Turn) -> None:
        self.has_turn, self.trains_left, self._dues = True, turn.trains_left, dict(turn.dues)
        self.note(self._number, None)

    def note(self, number: int, due: Due | None) -> None:
        self._dues.pop(number, None)
        if due:
            self._dues[number] = due
        self._earliest = min(zip(self._dues.values(), self._dues, strict=True), default=None)

    def is_next(self, due: Due) -> bool:
        return self._earliest is None or due <= self._earliest[0]

    def pass_turn(self, due: Due | None) -> None:
        """To whoever has work before this. After the last arrival that would race the finish."""
        if self._earliest and self.trains_left and not (due and self.is_next(due)):
            receiver, self.has_turn = self.names[self._earliest[1]], False
            self.note(self._number, due)
            # Unchecked, since the turn is passed often and checking costs more with each zone.
            turn = Turn.model_construct(
                dues=tuple(self._dues.items()), trains_left=self.trains_left
            )
            self._role.say(Performative.INFORM, receiver, turn)

    def tell(self, number: int, content: Content) -> Script[None]:
        """It is acknowledged, so that it cannot be overtaken by the turn."""
        ready = yield from self._role.ask(self.names[number], content, Ready)
        self.note(number, ready.due)

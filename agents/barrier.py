"""The barrier agent: closes the road over a level crossing when its controller asks."""

from collections.abc import Sequence

from agents.role import CONTROLLER, Cast, Role, on
from physics.network.graph import LevelCrossing
from protocols.conversation import Script
from protocols.crossing import Close, Closed, Open, Opened
from protocols.management import Reason
from protocols.message import Content, Message, Performative


class Barrier(Role):
    def __init__(
        self,
        name: str,
        cast: Cast,
        crossing: LevelCrossing,
        failures_s: Sequence[tuple[float, float]],
    ) -> None:
        super().__init__(name, cast)
        self._crossing, self._failures_s = crossing, failures_s
        self._closed_s: float | None = None

    @property
    def off_duty(self) -> bool:
        return self._closed_s is None

    def begin(self) -> Script[None]:
        yield from self.register()

    @on(Performative.REQUEST, Close, CONTROLLER)
    def on_close(self, message: Message, _: Close) -> None:
        now = message.time_s
        closed_s = now + self._crossing.closing_s if self._closed_s is None else self._closed_s
        spells = (b for a, b in self._failures_s if a <= max(closed_s, now) and now < b)
        if (mended_s := max(spells, default=None)) is not None:
            self._reply(message, Performative.FAILURE, Reason(text="it has failed"), mended_s)
        else:
            self._closed_s = closed_s
            self._reply(message, Performative.INFORM, Closed(), max(closed_s, now))

    @on(Performative.REQUEST, Open, CONTROLLER)
    def on_open(self, message: Message, _: Open) -> None:
        self._closed_s, open_s = None, message.time_s + self._crossing.opening_s
        self._reply(message, Performative.INFORM, Opened(), open_s)

    def _reply(
        self, message: Message, performative: Performative, content: Content, time_s: float
    ) -> None:
        answer = message.reply(performative, content)
        answer.time_s = self.time_s = time_s
        self.send(answer)

"""The monitor: collects the results, paces a watched run, and tells everyone when it is over."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from agents.role import CONTROLLER, Cast, Role, on
from protocols.management import Done, Fault, Finish, Pace
from protocols.message import Content, Message, Performative

COMPLETED = "completed"
FAILED = "failed"
INTERRUPTED = "interrupted"


class Collector(Protocol):
    """Gathers one side of a run, the line or the yard, from what its agents INFORM."""

    @property
    def complete(self) -> bool: ...

    def collect(self, message: Message, sender_role: str) -> bool:
        """Take the message if it is one of this collector's, from a role that may send it."""


K = TypeVar("K")


class Monitor(Role):
    def __init__(self, name: str, cast: Cast, collectors: Sequence[Collector]) -> None:
        super().__init__(name, cast)
        self.collectors = collectors
        self.recalled_s = 0.0
        """How far it had let a paced run go, before it was started again."""

    def collector(self, kind: type[K]) -> K | None:
        return next((each for each in self.collectors if isinstance(each, kind)), None)

    def end(self, status: str, text: str = "") -> None:
        """End the run. From outside, call it through `act`. The first reason is the one kept."""
        if self.finish is None:
            self.finish = Finish(status=status, text=text)
            self._tell(self.finish, *self.cast)

    def pace(self, until_s: float | None) -> None:
        """Let the controllers of a paced run go on up to a time, or freely."""
        controllers = (name for name, role in self.cast.items() if role == CONTROLLER)
        self._tell(Pace(until_s=until_s), *controllers)

    def recall(self, message: Message) -> None:
        if isinstance(message.content, Finish):
            self.finish = message.content
        elif isinstance(message.content, Pace):
            self.recalled_s = max(self.recalled_s, message.content.until_s or 0.0)

    def give_up(self, text: str) -> None:
        self.end(FAILED, text)

    @on(Performative.FAILURE, Fault)
    def on_fault(self, message: Message, fault: Fault) -> None:
        self.end(FAILED, fault.text)

    def not_understood(self, message: Message) -> None:
        role = self.cast[message.sender]
        if message.performative is Performative.INFORM and any(
            each.collect(message, role) for each in self.collectors
        ):
            self.time_s = max(self.time_s, message.time_s)
            if message.reply_with:
                self.answer(message, Performative.INFORM, Done())
            if all(each.complete for each in self.collectors):
                self.end(COMPLETED)
        else:
            super().not_understood(message)

    def _tell(self, content: Content, *names: str) -> None:
        conversation = self.new_conversation()
        for name in names:
            if name != self.name:
                self.say(Performative.INFORM, name, content, conversation)

"""What every agent is: a function from one message to the messages that follow from it."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, ClassVar, TypeVar

from protocols.conversation import PROTOCOLS, ConversationError, Conversations, Script, expect
from protocols.management import Done, Fault, Finish, Found, Reason, Register, Search, Service
from protocols.message import COMPLAINTS, Content, Message, Performative

DIRECTORY = "directory"
MONITOR = "monitor"
CONTROLLER = "controller"
DISPATCHER = "dispatcher"
TRAIN = "train"
BARRIER = "barrier"

Cast = Mapping[str, str]
"""The role that each agent of a run holds, by the agent's name."""

Handler = TypeVar("Handler", bound=Callable[..., Script[None] | None])
C = TypeVar("C", bound=Content)


class CannotGoOnError(Exception):
    """Ends the run with this text as its one message."""


def on(
    performative: Performative, content: type[Content], *senders: str
) -> Callable[[Handler], Handler]:
    """Mark a method `(self, message, content)` as the handler of one kind of message.

    It is called only for senders that hold one of the given roles (any role, if none is given).
    It may be a script.
    """

    def mark(handler: Handler) -> Handler:
        marks = handler.__dict__.setdefault("handles", {})
        marks[performative, content] = senders
        return handler

    return mark


class Role:
    """A role has no socket, clock or global. Handlers `say` and `answer`; scripts also `ask`."""

    _handlers: ClassVar[dict[tuple[Performative, type[Content]], tuple[str, tuple[str, ...]]]]

    def __init_subclass__(cls) -> None:
        cls._handlers = {
            key: (name, senders)
            for base in reversed(cls.__mro__)
            for name, method in vars(base).items()
            for key, senders in getattr(method, "handles", {}).items()
        }

    def __init__(self, name: str, cast: Cast) -> None:
        self.name = name
        self.cast = cast
        self.time_s = 0.0
        self.finish: Finish | None = None
        self.conversations = Conversations()
        self.subscriptions: dict[tuple[str, str], Message] = {}
        self._outbox: list[Message] = []
        self._opened = 0

    # What a transport calls.

    def start(self) -> list[Message]:
        return self.act(self.begin)

    def receive(self, message: Message) -> list[Message]:
        return [] if self.finish else self.act(self._dispatch, message)

    def act(self, action: Callable[..., Script[None] | None], *args: Any) -> list[Message]:
        """Run one of the role's methods and collect what it says. An exception ends the run."""
        try:
            script = action(*args)
            if script is not None:
                self._advance(script)
        except CannotGoOnError as error:
            self.give_up(str(error))
        except ConversationError as error:
            self.give_up(f'agent "{self.name}" {error}')
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{PurePath(frame.filename).name}:{frame.lineno}"
            self.give_up(f'agent "{self.name}" raised {type(error).__name__}: {error} ({where})')
        said, self._outbox = self._outbox, []
        return said

    # What a role overrides.

    @property
    def off_duty(self) -> bool:
        """It expects no message for long, so a transport may disconnect it until there is one."""
        return False

    def begin(self) -> Script[None] | None:
        return None

    def recall(self, message: Message) -> None:
        """Called in a replay, for what it said outside `receive` before it was started again."""

    def give_up(self, text: str) -> None:
        self.say(Performative.FAILURE, MONITOR, Fault(text=text))

    def not_understood(self, message: Message) -> None:
        """Called for a message that no handler is marked for."""
        self._decline(message, Performative.NOT_UNDERSTOOD, "means nothing to")

    @on(Performative.INFORM, Finish, MONITOR)
    def on_finish(self, message: Message, finish: Finish) -> None:
        self.finish = finish

    @on(Performative.AGREE, Done)
    @on(Performative.INFORM, Done)
    def on_acknowledgement(self, message: Message, _: Done) -> None:
        """A promise to answer, or an acknowledgement that nobody waits for."""

    @on(Performative.CANCEL, Done)
    def on_cancel(self, message: Message, _: Done) -> None:
        if self.subscriptions.pop(_subscription(message), None):
            self.answer(message, Performative.INFORM, Done())
        else:
            text = "there is no subscription in this conversation"
            self.answer(message, Performative.FAILURE, Reason(text=text))

    # What a role uses.

    def compose(
        self, performative: Performative, receiver: str, content: Content, conversation: str = ""
    ) -> Message:
        """A message, in a new conversation unless one is named. A script yields it to ask."""
        protocol = PROTOCOLS.get(performative, "")
        conversation = conversation or self.new_conversation()
        return Message(
            performative, self.name, receiver, content, self.time_s, conversation, protocol
        )

    def new_conversation(self) -> str:
        self._opened += 1
        return f"{self.name}-{self._opened}"

    def send(self, message: Message) -> None:
        self._outbox.append(message)

    def say(
        self, performative: Performative, receiver: str, content: Content, conversation: str = ""
    ) -> None:
        self.send(self.compose(performative, receiver, content, conversation))

    def answer(self, message: Message, performative: Performative, content: Content) -> None:
        self.send(message.reply(performative, content))

    def ask(
        self, receiver: str, content: Content, answer: type[C], conversation: str = ""
    ) -> Script[C]:
        """REQUEST something and wait for an answer of the given type."""
        question = self.compose(Performative.REQUEST, receiver, content, conversation)
        return expect((yield question), answer)

    def ask_together(self, questions: Sequence[Message]) -> Script[list[Message]]:
        """Send all at once, so that agents in other processes work side by side."""
        for question in questions:
            self._advance(self.conversations.ask_ahead(question))
        answers = []
        for question in questions:
            answers.append((yield question))
        return answers

    def register(self, from_m: float | None = None, to_m: float | None = None) -> Script[None]:
        """Offer this agent's role as a service."""
        entry = Register(service=self.cast[self.name], from_m=from_m, to_m=to_m)
        yield from self.ask(DIRECTORY, entry, Done)

    def find(
        self, service: str, at_m: float | None = None, at_least: int = 1
    ) -> Script[tuple[Service, ...]]:
        """Wait until enough agents offer a service."""
        search = Search(service=service, at_m=at_m, at_least=at_least)
        return (yield from self.ask(DIRECTORY, search, Found)).services

    def _advance(self, script: Script[None], answer: Message | None = None) -> None:
        question = self.conversations.advance(script, answer)
        if question is not None:
            self.send(question)

    def _dispatch(self, message: Message) -> Script[None] | None:
        held = self.cast.get(message.sender)
        if held is None:
            return None
        if message.in_reply_to and (waiting := self.conversations.answered_by(message)):
            self._advance(waiting, message)
            return None
        handler = self._handlers.get((message.performative, type(message.content)))
        if handler is None:
            self.not_understood(message)
        elif handler[1] and held not in handler[1]:
            self._decline(message, Performative.REFUSE, f"from a {held} is not obeyed by")
        else:
            if message.performative is Performative.SUBSCRIBE:
                self.subscriptions[_subscription(message)] = message
            script: Script[None] | None = getattr(self, handler[0])(message, message.content)
            return script
        return None

    def _decline(self, message: Message, performative: Performative, why: str) -> None:
        if message.performative not in COMPLAINTS:
            text = f"{message.performative} {message.content.kind} {why} a {self.cast[self.name]}"
            self.answer(message, performative, Reason(text=text))


def _subscription(message: Message) -> tuple[str, str]:
    return message.sender, message.conversation_id or message.thread


@dataclass
class Society:
    """The agents of one run. A transport builds only those that it hosts."""

    cast: dict[str, str] = field(default_factory=dict)
    builders: dict[str, Callable[[str, Cast], Role]] = field(default_factory=dict)
    hosts: dict[str, str] = field(default_factory=dict)
    """For an agent that a deployment may have given no place, the one with which it then goes."""

    def free_name(self, name: str) -> str:
        """Trains and controllers may be called anything, so an agent added later gives way."""
        while name in self.cast:
            name += "'"
        return name

    def add(self, name: str, role: str, builder: Callable[[str, Cast], Role] | None) -> None:
        """Add an agent. One without a builder is external: somebody else's program plays it."""
        if name in self.cast:
            raise ValueError(f'two agents are called "{name}"')
        self.cast[name] = role
        if builder is not None:
            self.builders[name] = builder

    def build(self, name: str) -> Role:
        return self.builders[name](name, self.cast)

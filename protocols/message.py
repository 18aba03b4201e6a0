"""The FIPA-ACL message and the base of its typed contents."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, WithJsonSchema


class Performative(StrEnum):
    ACCEPT_PROPOSAL = "accept-proposal"
    AGREE = "agree"
    CANCEL = "cancel"
    CFP = "cfp"
    FAILURE = "failure"
    INFORM = "inform"
    NOT_UNDERSTOOD = "not-understood"
    PROPOSE = "propose"
    QUERY_REF = "query-ref"
    REFUSE = "refuse"
    REJECT_PROPOSAL = "reject-proposal"
    REQUEST = "request"
    SUBSCRIBE = "subscribe"


# Answering one of these with another could go on for ever.
COMPLAINTS = frozenset({Performative.FAILURE, Performative.NOT_UNDERSTOOD, Performative.REFUSE})

ONTOLOGY = "railagents"

CONTENTS: dict[str, type["Content"]] = {}


class Part(BaseModel):
    """An immutable value inside a content. Keys carry their unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Content(Part):
    """What a message says. Declaring a subclass with a `kind` teaches it to the codec."""

    kind: ClassVar[str]
    bulk: ClassVar[Any] = None
    """Fields too large for a log, in the form of pydantic's `exclude`."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "kind" in cls.__dict__ and CONTENTS.setdefault(cls.kind, cls) is not cls:
            raise TypeError(f"two contents are called {cls.kind!r}")

    def digest(self) -> dict[str, Any]:
        """The content as plain data for a log, without its bulk."""
        return {"kind": self.kind, **self.model_dump(mode="json", exclude=self.bulk)}


def optional(description: str, default: Any = None) -> Any:
    """A key that is left out unless it is set, so that agents who do not know it never see it."""

    def is_default(value: object) -> bool:
        return value is default or (isinstance(value, tuple) and not value)

    return Field(default, description=description, exclude_if=is_default)


def _column(values: object) -> NDArray[np.float64]:
    if isinstance(values, np.ndarray):
        return values
    if not isinstance(values, list) or not set(map(type, values)) <= {int, float}:
        raise ValueError("expected a list of numbers")
    try:
        column = np.array(values, dtype=np.float64)
    except OverflowError:
        raise ValueError("expected finite numbers") from None
    if not np.isfinite(column).all():
        raise ValueError("expected finite numbers")
    return column


Column = Annotated[
    NDArray[np.float64],
    PlainValidator(_column),
    PlainSerializer(lambda column: column.tolist()),
    WithJsonSchema({"type": "array", "items": {"type": "number"}}),
]
"""A list of numbers on the wire and an array in memory. Nobody writes to it once it is sent."""


@dataclass(slots=True)
class Message:
    """Sender and receiver are agents' names; a transport maps them to addresses."""

    performative: Performative
    sender: str
    receiver: str
    content: Content
    time_s: float = 0.0
    """Simulated time."""
    conversation_id: str = ""
    protocol: str = ""
    reply_with: str = ""
    in_reply_to: str = ""
    thread: str = ""
    """SPADE's own name for a conversation. Only other people's agents begin one."""
    ontology: str = ONTOLOGY

    def reply(self, performative: Performative, content: Content) -> "Message":
        return Message(
            performative,
            self.receiver,
            self.sender,
            content,
            self.time_s,
            self.conversation_id,
            self.protocol,
            in_reply_to=self.reply_with,
            thread=self.thread,
            ontology=self.ontology,
        )

    def record(self) -> dict[str, Any]:
        """The message as a line of a run's log."""
        return {
            "time_s": self.time_s,
            "sender": self.sender,
            "receiver": self.receiver,
            "performative": self.performative.value,
            "conversation_id": self.conversation_id,
            "content": self.content.digest(),
        }

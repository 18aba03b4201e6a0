"""About level crossings: with their barriers, between controllers, and to the monitor."""

from typing import ClassVar

from pydantic import Field

from protocols.message import Column, Content, Part


class Close(Content):
    """Asks a barrier to close the road, or to confirm that it is closed, for one more train."""

    kind: ClassVar[str] = "close"
    train: str


class Closed(Content):
    """The barriers are down from the message's time, and no sooner than `closing_s` allows."""

    kind: ClassVar[str] = "closed"


class Open(Content):
    """The last train has left the crossing."""

    kind: ClassVar[str] = "open"


class Opened(Content):
    kind: ClassVar[str] = "opened"


class Approach(Part):
    """A level crossing on a train's way."""

    crossing: int
    gate_m: float
    clear_m: float
    """Where its head is when its tail has left."""
    run_m: Column
    left_s: Column
    """From each of those places, the least time until it needs to pass the gate."""
    soonest_s: float
    """When it can first need that, by its timetable."""


class Guard(Part):
    """What a train's controller has been told of a crossing that it has asked for."""

    crossing: int
    clear_m: float
    closed: bool
    at_s: int
    """From when it is closed, or else when to ask again."""


class NeedRoad(Content):
    """Asks the controller of a crossing to have it closed for a train."""

    kind: ClassVar[str] = "need-road"
    crossing: int
    train: str


class Road(Content):
    """The answer. As in `Guard`."""

    kind: ClassVar[str] = "road"
    closed: bool
    at_s: int


class FreeRoad(Content):
    """Tells the controller of a crossing that one train no longer needs it closed."""

    kind: ClassVar[str] = "free-road"
    crossing: int
    at_s: int


class RoadClosure(Content):
    """To the monitor, when the barriers are to go down and again when they are to rise."""

    kind: ClassVar[str] = "road-closure"
    crossing: str
    from_s: float = Field(description="The start of closing.")
    closed_s: float
    opening_s: float | None = None
    until_s: float | None = Field(default=None, description="The end of opening.")

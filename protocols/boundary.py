"""Between the controllers, and with the dispatcher. Distances count from the start of a trip.

Trains go by their rank and controllers by their number, both in the order of the scenario's
timetable and list.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from protocols.crossing import Approach, Guard
from protocols.line import Entry, Hindrance, Route, Turnout
from protocols.meets import Award, CallForTimes
from protocols.message import Column, Content, Part, optional

Due = tuple[int, int, int]
"""When something is to be done: the second, then the kind of work, then the train's rank."""


class Claims(Part):
    """What a train must hold on its way, in order: a value for each claim."""

    resource: Column
    zone: Column
    gate_m: Column
    at_m: Column
    open_m: Column
    free_m: Column
    lane: Column
    system: Column
    lie: Column


class Order(Part):
    """For each claim: the train that has the resource first, or -1, and its gate there."""

    after: Column
    after_m: Column
    planned_s: Column
    """When the train is to pass the gate."""
    wait_s: Column
    """For how long before that it is to need the claim."""


class Hold(Part):
    """A train waits at a platform, where it would otherwise wait at a signal further on."""

    run_m: float
    until_s: int
    train: str | None
    """The one in its way; null for a closure."""


class Itinerary(Part):
    """One train's share of the plan."""

    rank: int
    entry: Entry
    route: Route
    claims: Claims
    order: Order
    zones: tuple[tuple[float, int], ...]
    """Where its head comes into each."""
    steep: tuple[tuple[float, float], ...]
    """Stretches inside which no authority may end, since it could not then climb what follows."""
    closures: tuple[tuple[float, float, float], ...]
    """Gates that it cannot pass from one time until another."""
    holds: tuple[Hold, ...] = ()
    level_crossings: tuple[Approach, ...] = ()
    turnouts: tuple[tuple[float, Turnout], ...]
    departures: tuple[tuple[float, float], ...]
    """The calls that have a time before which it does not leave."""
    origins_m: tuple[float, ...]
    """Where other trains may come onto its way."""
    turn_s: float | None
    """If another train forms it."""
    forms: tuple[int, int] | None
    """The train that it becomes, and the zone in which that starts."""
    departed: bool


@dataclass(frozen=True, slots=True)
class Standing:
    """Where a train is, and how far it may go."""

    rank: int
    clock_s: int
    """The time up to which it has reported, or at which it is next to be attended to."""
    trail_s: int
    trail_m: Column
    """The head as heard, for each second from `trail_s`."""
    head_m: float
    speed_ms: float
    charge_percent: float | None
    authority_m: float
    """That it has by its clock."""
    granted_m: float
    """The furthest that it has been sent, which may hold only from a later time."""
    held_until_s: float
    waiting_since_s: int | None


@dataclass(frozen=True, slots=True)
class Dealings:
    """What has passed between a train and its controllers so far."""

    needs_m: float
    reports: int
    route_sent: int
    route_reported: int
    off_plan: bool
    waiting_at_m: float
    refused: bool
    review_s: int
    """It may not ask again to have the plan looked at before this."""
    guards: tuple[Guard, ...] = ()


class Ready(Content):
    """The answer to whatever may have given a controller work."""

    kind: ClassVar[str] = "ready"
    due: Due | None


class Turn(Content):
    """It is the receiver's turn to act, until another has earlier work."""

    kind: ClassVar[str] = "turn"
    bulk: ClassVar[Any] = {"dues"}
    dues: tuple[tuple[int, Due], ...]
    """By the number of each controller; the dispatcher's is -1."""
    trains_left: int


class Look(Content):
    """How far may a train's authority reach, up to `to_m`, as far as the receiver's zone goes?"""

    kind: ClassVar[str] = "look"
    rank: int
    to_m: float
    for_s: int


class View(Content):
    """The answer to a look."""

    kind: ClassVar[str] = "view"
    bulk: ClassVar[Any] = {"limit_m"}
    limit_m: Column
    """For each second from now; the last holds on."""
    news_s: int | None = None
    """When more will be known of what sets the last limit; null if nothing does."""
    frozen_s: int | None = None
    """From when the controller will be down."""
    hindrances: tuple[Hindrance, ...] = ()
    following: bool = False
    """The first of them is a train ahead in the same lane."""
    turn_of: int | None = None
    """The train that the plan has first, if that is what sets the last limit."""


class Progress(Content):
    """For each zone in which a train holds anything: what it has been granted, and where it is."""

    kind: ClassVar[str] = "progress"
    bulk: ClassVar[Any] = {"trail_m"}
    rank: int
    granted_m: float
    clock_s: int
    trail_s: int
    trail_m: Column
    gone_s: int | None = None
    """When it leaves the network, or becomes another train."""
    guards: tuple[Guard, ...] = optional("The crossings that stay closed for that train.", ())


class Handover(Content):
    """A train's head will have crossed the boundary by its clock."""

    kind: ClassVar[str] = "handover"
    train: str
    standing: Standing
    dealings: Dealings

    def digest(self) -> dict[str, Any]:
        return {"kind": self.kind, "train": self.train, "run_m": self.standing.head_m}


class Enrol(Content):
    """Passes a train's entry on to the dispatcher."""

    kind: ClassVar[str] = "enrol"
    bulk: ClassVar[Any] = {"entry"}
    train: str
    entry: Entry


class Relay(Content):
    """Asks a controller to put one of these to an outside train, and to pass its answer back."""

    kind: ClassVar[str] = "relay"
    train: str
    call: CallForTimes | None = None
    award: Award | None = None

    def digest(self) -> dict[str, Any]:
        return {"kind": self.kind, "train": self.train}


class Review(Content):
    """Asks the dispatcher to look at the plan again, for a train that is off it or waits."""

    kind: ClassVar[str] = "review"
    rank: int


class ReportTraffic(Content):
    kind: ClassVar[str] = "report-traffic"


class Traffic(Content):
    kind: ClassVar[str] = "traffic"
    standings: tuple[Standing, ...]
    gone: tuple[tuple[int, int], ...]
    """Those that have arrived since it was last asked, each with when it is gone."""

    def digest(self) -> dict[str, Any]:
        return {"kind": self.kind, "ranks": [each.rank for each in self.standings]}


class Meets(Content):
    """Proposes to a controller what has changed in the plan of the trains that use its zone."""

    kind: ClassVar[str] = "meets"
    itineraries: tuple[Itinerary, ...]
    notes: tuple[str, ...] = optional("For the summary.", ())

    def digest(self) -> dict[str, Any]:
        return {"kind": self.kind, "ranks": [each.rank for each in self.itineraries]}

"""The contract net by which the dispatcher and the trains settle their meets.

These positions are measured along the train's way: position times its first direction (+1 or -1).
"""

from typing import Any, ClassVar

from protocols.line import Route, Turnout
from protocols.message import Column, Content, Part, optional


class CallForTimes(Content):
    """When could the train pass these points, and at what cost?"""

    kind: ClassVar[str] = "call-for-times"
    bulk: ClassVar[Any] = {"along_m"}
    along_m: Column
    sidings: tuple[tuple[float, float, float], ...] | None = optional(
        "From where to where its route has which lower limit in m/s, in place of every siding's."
    )


class Offer(Part):
    time_s: Column
    cost: float
    """Litres to the end of the trip, or kWh for a train that burns none."""


class Bid(Content):
    kind: ClassVar[str] = "bid"
    offers: tuple[Offer, ...]
    """On the main track, the fastest first."""
    through_sidings: Offer
    """The fastest run through every siding, or those of the call."""
    due_s: float | None
    """When the train means to arrive; null for as soon as it can."""
    committed: bool
    """`due_s` was asked of the train, not chosen by its driver."""

    def answers(self, call: CallForTimes) -> bool:
        offers = (*self.offers, self.through_sidings)
        return bool(self.offers) and all(len(each.time_s) == len(call.along_m) for each in offers)

    def digest(self) -> dict[str, Any]:
        offers = [{"arrive_s": round(o.time_s[-1]), "cost": round(o.cost, 1)} for o in self.offers]
        return {"kind": self.kind, "offers": offers, "due_s": self.due_s}


class Slot(Part):
    along_m: float
    earliest_s: float | None = None
    latest_s: float | None = None


class Meet(Part):
    loop: str
    other: str
    overtake: bool = False


class Award(Content):
    """Replaces any earlier award. It is advice: only `proceed` lets a train move."""

    kind: ClassVar[str] = "award"
    meets: tuple[Meet, ...]
    route: tuple[Turnout, ...]
    windows: tuple[Slot, ...]
    path: Route | None = optional("The route, if it is not the fastest.")

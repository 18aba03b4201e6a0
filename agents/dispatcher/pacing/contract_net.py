"""The dispatcher's side of the contract net: call for times, work out windows, award them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agents.dispatcher.bookings import Booking
from agents.dispatcher.order.plan import Turns
from agents.dispatcher.pacing import awards
from agents.dispatcher.pacing.bids import Bidder, Call
from agents.dispatcher.pacing.headways import links
from agents.dispatcher.pacing.timing import pace
from agents.dispatcher.routes.way import Way
from agents.dispatcher.territory import Territory
from agents.role import Role
from physics.track import Floats
from protocols.boundary import Relay, Standing
from protocols.conversation import Script, expect
from protocols.line import ROUTES, Turnout
from protocols.management import Done
from protocols.meets import Award, Bid, CallForTimes, Slot
from protocols.message import Message, Performative

_MOST_SLOWED = 3.0

Windows = Mapping[int, tuple[Slot, ...]]
"""By rank."""


class Paced(NamedTuple):
    windows: Windows
    cost: float
    """By the trains' bids."""
    planned_s: Mapping[int, Floats]
    """By rank: when the train then passes the gate of each claim."""


class ContractNet:
    """Trains that are out of touch, or make no bid, are planned by what they said on entry."""

    def __init__(self, role: Role, territory: Territory, standings: Mapping[int, Standing]) -> None:
        self._role, self._territory, self._standings = role, territory, standings
        self._now, self._conversation = int(role.time_s), ""
        self._bidders: dict[tuple[Booking, Way], Bidder | None] = {}
        self._bidding: dict[Booking, None] = {}
        self.paced = False

    def open(self, ways: Mapping[Booking, Way], off_plan: Collection[int]) -> Script[None]:
        """Where no train paces itself, only those are asked that may have something new to say."""
        radio, now = self._territory.radio, self._now
        everybody = any(booking.paces for booking in ways)
        self._conversation = self._role.new_conversation()
        yield from self._call(
            (booking, way)
            for booking, way in ways.items()
            if radio.back_s(booking.name, now) == now
            and (everybody or not booking.has_bid or booking.rank in off_plan)
        )
        for (booking, _), bidder in self._bidders.items():
            booking.has_bid = True
            if bidder:
                self._bidding[booking] = None
                booking.paces, booking.slowed = bidder.paces, self._slowed(bidder)
                booking.means_s = bidder.due_s if bidder.paces else None
                self.paced |= bidder.paces

    def is_bidding(self, booking: Booking) -> bool:
        return booking in self._bidding

    def windows(self, plan: Sequence[Turns]) -> Script[Paced | None]:
        """Those that keep a plan's order at the least cost."""
        ways = {n: (t.booking, t.way) for n, t in enumerate(plan) if t.booking in self._bidding}
        yield from self._call(each for each in ways.values() if each not in self._bidders)
        bidders = {n: bidder for n, each in ways.items() if (bidder := self._bidders[each])}
        if len(bidders) < len(ways):
            return None
        found = list(links(plan, bidders, self._standings, self._territory.rules))
        if not (timing := pace(list(bidders.values()), found)):
            return None
        windows = {
            x.booking.rank: tuple(awards.windows(x, timing)) for x in bidders.values() if x.paces
        }
        planned_s = {
            x.booking.rank: np.interp(x.call.way.claims.gate_m, x.along_m[1:], times_s[1:])
            for x, times_s in timing.times_s.items()
        }
        return Paced(windows, timing.cost, planned_s)

    def award(self, plan: Sequence[Turns], windows: Windows) -> Script[None]:
        meets, accepts = awards.meets(plan) if self._bidding else {}, []
        for turns in (each for each in plan if each.booking in self._bidding):
            booking, way = turns.booking, turns.way
            booking.take(way.path)
            booking.windows, own = windows.get(booking.rank, ()), meets.get(booking.rank, [])
            told = booking.route.number and ROUTES in booking.entry.understands
            award = Award(
                meets=tuple(own),
                route=tuple(
                    Turnout(loop=loop, siding=siding)
                    for loop, siding, *_ in way.loops
                    if siding or any(meet.loop == loop for meet in own)
                ),
                windows=booking.windows,
                path=booking.route if told else None,
            )
            accepts.append(self._to(booking.name, award))
        for answer in (yield from self._role.ask_together(accepts)):
            expect(answer, Done)

    def _call(self, ways: Iterable[tuple[Booking, Way]]) -> Script[None]:
        network, rules, calls = self._territory.network, self._territory.rules, []
        for booking, way in ways:
            head_m = (
                self._standings[booking.rank].head_m if booking.rank in self._standings else 0.0
            )
            calls.append(Call(network, booking, way, head_m, rules.gap_m))
        contents = [call.content() for call in calls]
        questions = [
            self._to(call.booking.name, content)
            for call, content in zip(calls, contents, strict=True)
        ]
        answers = yield from self._role.ask_together(questions)
        for call, content, answer in zip(calls, contents, answers, strict=True):
            bid = answer.content
            sound = isinstance(bid, Bid) and bid.answers(content)
            bidder = (
                Bidder(
                    call,
                    bid,
                    call.booking.clock_s(self._standings.get(call.booking.rank), self._now),
                )
                if sound and isinstance(bid, Bid)
                else None
            )
            self._bidders[call.booking, call.way] = bidder

    def _to(self, train: str, content: CallForTimes | Award) -> Message:
        """An outside train need know of nobody but controllers."""
        calls, compose = isinstance(content, CallForTimes), self._role.compose
        if train not in self._territory.outside:
            performative = Performative.CFP if calls else Performative.ACCEPT_PROPOSAL
            return compose(performative, train, content, self._conversation)
        relay = Relay.model_validate({"train": train, "call" if calls else "award": content})
        return compose(
            Performative.REQUEST, self._territory.zones.names[0], relay, self._conversation
        )

    def _slowed(self, bidder: Bidder) -> float:
        booking, head_m = bidder.booking, float(bidder.along_m[0])
        outline, standing = booking.outline, self._standings.get(booking.rank)
        calls = zip(bidder.call.way.path.stops_m, booking.trip.stops, strict=False)
        standing_s = sum(stop.dwell_s for run_m, stop in calls if run_m > head_m + 1)
        standing_s += max(standing.held_until_s - bidder.clock_s, 0.0) if standing else 0.0
        usual_s = outline.running_s[-1] - np.interp(head_m, outline.run_m, outline.running_s)
        # A bid for another route than the train's own is stretched to that one's length.
        share = (booking.path.length_m - head_m) / max(float(np.ptp(bidder.along_m)), 1e-9)
        longer_s = bidder.fastest_s * share - standing_s - float(usual_s)
        # A start from a signal takes a little longer too, and is no news.
        return (
            round(min(1 + longer_s / max(float(usual_s), 1.0), _MOST_SLOWED), 2)
            if longer_s > 120
            else 1.0
        )

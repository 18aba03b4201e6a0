"""The controller agent: attends to its trains in order of simulated time, taking turns with the
other controllers. The first of them also keeps the plan."""

import math
from collections.abc import Callable
from copy import copy
from typing import Protocol

import numpy as np

from agents.controller.interlocking import Interlocking
from agents.controller.licence import Licence
from agents.controller.neighbours import DISPATCHER, Neighbours
from agents.controller.register import DISPATCH, FORM, NOBODY, SERVE, Register
from agents.controller.service import Service
from agents.controller.zone import Zone
from agents.role import CONTROLLER, MONITOR, TRAIN, CannotGoOnError, Cast, Role, on
from protocols.boundary import (
    Enrol,
    Handover,
    Itinerary,
    Look,
    Meets,
    Progress,
    Ready,
    ReportTraffic,
    Review,
    Standing,
    Traffic,
    Turn,
)
from protocols.conversation import Script, expect
from protocols.line import Entry
from protocols.management import Done, Pace, Reason
from protocols.message import Message, Performative


class Desk(Protocol):
    """Keeps the plan. Only the first controller has one, and the code for it."""

    @property
    def complete(self) -> bool:
        """Has every train made its entry?"""

    @property
    def due_s(self) -> int | None: ...

    def enrol(self, train: str, entry: Entry) -> str | None:
        """Returns why not, if it cannot be."""

    def review(self, review: Review, now: int) -> None: ...

    def replan(self, traffic: list[Traffic]) -> Script[dict[int, list[Itinerary]]]:
        """Returns what has changed, by the zones that must know."""


class Controller(Role):
    def __init__(self, name: str, cast: Cast, zone: Zone, desk: Callable[[Role], Desk]) -> None:
        super().__init__(name, cast)
        self._zone = zone
        self._trains = Register()
        self._interlocking = Interlocking(zone, self._trains.licences)
        self._neighbours = Neighbours(self, zone, self._trains, self._interlocking)
        self._service = Service(self, zone, self._trains, self._neighbours, self._deliver)
        self._desk = desk(self) if zone.number == DISPATCHER else None
        self._pace_s = -1.0 if zone.paced else math.inf
        self._opened_up = self._has_turn = self._working = False

    def begin(self) -> Script[None]:
        yield from self.register(*self._zone.extent)

    @on(Performative.REQUEST, Entry, TRAIN)
    def on_entry(self, message: Message, entry: Entry) -> Script[None]:
        if self._desk:
            yield from self._enrol(message, message.sender, entry)
            return
        enrol = Enrol(train=message.sender, entry=entry)
        answer = yield self.compose(Performative.REQUEST, self._zone.zones.names[DISPATCHER], enrol)
        self.answer(message, answer.performative, answer.content)

    @on(Performative.REQUEST, Enrol, CONTROLLER)
    def on_enrol(self, message: Message, enrol: Enrol) -> Script[None]:
        yield from self._enrol(message, enrol.train, enrol.entry)

    @on(Performative.INFORM, Turn, CONTROLLER)
    def on_turn(self, message: Message, turn: Turn) -> Script[None]:
        self._has_turn = True
        self._neighbours.take_turn(turn)
        yield from self._work()

    @on(Performative.INFORM, Pace, MONITOR)
    def on_pace(self, message: Message, pace: Pace) -> Script[None]:
        self._pace_s = math.inf if pace.until_s is None else pace.until_s
        yield from self._work()

    @on(Performative.REQUEST, Look, CONTROLLER)
    def on_look(self, message: Message, look: Look) -> None:
        view = self._interlocking.view(look.rank, int(message.time_s), look.to_m, look.for_s)
        self.answer(message, Performative.INFORM, view)

    @on(Performative.REQUEST, Progress, CONTROLLER)
    @on(Performative.REQUEST, Review, CONTROLLER)
    def on_news(self, message: Message, news: Progress | Review) -> None:
        self.time_s = message.time_s
        self._take(news)
        self.answer(message, Performative.INFORM, Ready(due=self._trains.due))

    @on(Performative.REQUEST, Handover, CONTROLLER)
    def on_handover(self, message: Message, handover: Handover) -> None:
        standing = self._trains.standings[handover.standing.rank] = copy(handover.standing)
        self._trains.plan(standing.clock_s, SERVE, standing.rank)
        self.answer(message, Performative.AGREE, Ready(due=self._trains.due))

    @on(Performative.REQUEST, ReportTraffic, CONTROLLER)
    def on_report_traffic(self, message: Message, _: ReportTraffic) -> None:
        self.answer(message, Performative.INFORM, self._traffic())

    @on(Performative.PROPOSE, Meets, CONTROLLER)
    def on_meets(self, message: Message, meets: Meets) -> None:
        self.time_s = message.time_s
        self._adopt(meets)
        self.answer(message, Performative.ACCEPT_PROPOSAL, Ready(due=self._trains.due))

    def give_up(self, text: str) -> None:
        self._service.reporting.flush()
        super().give_up(text)

    def _enrol(self, message: Message, train: str, entry: Entry) -> Script[None]:
        refusal = self._desk.enrol(train, entry) if self._desk else "this controller keeps no plan"
        if refusal:
            self.answer(message, Performative.REFUSE, Reason(text=refusal))
            return
        self.answer(message, Performative.INFORM, Done())
        if self._desk and self._desk.complete and not self._opened_up:
            self._opened_up = self._has_turn = True
            self._plan_dispatch()
            yield from self._work()

    def _work(self) -> Script[None]:
        """Do this zone's work for as long as it is the earliest of all, then pass the turn."""
        trains, neighbours = self._trains, self._neighbours
        if self._working or not self._has_turn:
            return
        self._working = True
        while (due := trains.due) and due[0] <= self._pace_s and neighbours.earlier(due) is None:
            self.time_s, work, rank = trains.take()
            yield from self._dispatch_anew() if work == DISPATCH else self._attend(work, rank)
        self._working = False
        self._service.reporting.flush()
        if (next_up := neighbours.earlier(due)) is not None:
            self._has_turn = False
            neighbours.pass_turn(next_up)

    def _attend(self, work: int, rank: int) -> Script[None]:
        licence, standing = self._trains.licences[rank], self._trains.standings[rank]
        if self.time_s > self._zone.until_s:
            at_m = licence.path.point(standing.head_m)[1]
            raise CannotGoOnError(
                f'train "{licence.name}" is still at {at_m:.0f} m '
                f"after {self._zone.until_s:,.0f} s, the limit on simulated time"
            )
        if work == FORM:
            return self._service.form(licence, standing)
        serve = self._service.admit if standing.granted_m < 0 else self._service.serve
        return serve(licence, standing)

    def _deliver(self, zone: int, news: Progress | Review) -> Script[None]:
        if zone == self._zone.number:
            self._take(news)
        else:
            yield from self._neighbours.tell(zone, news)

    def _take(self, news: Progress | Review) -> None:
        if isinstance(news, Review):
            if self._desk:
                self._desk.review(news, int(self.time_s))
                self._plan_dispatch()
            return
        self._interlocking.note(news)
        if news.gone_s is not None:
            forms = self._trains.licences.pop(news.rank).itinerary.forms
            if forms and forms[1] == self._zone.number:
                self._trains.standings[forms[0]] = _waiting(forms[0], news.gone_s)
                self._trains.plan(news.gone_s, FORM, forms[0])

    def _plan_dispatch(self) -> None:
        if self._desk and (due_s := self._desk.due_s) is not None:
            self._trains.plan(max(due_s, int(self.time_s)), DISPATCH, NOBODY)

    def _dispatch_anew(self) -> Script[None]:
        assert self._desk
        names = self._zone.zones.names
        asked = [self.compose(Performative.REQUEST, name, ReportTraffic()) for name in names[1:]]
        traffic = [expect(answer, Traffic) for answer in (yield from self.ask_together(asked))]
        changed = yield from self._desk.replan([self._traffic(), *traffic])
        self._adopt(Meets(itineraries=tuple(changed.pop(DISPATCHER, ()))))
        proposals = [
            self.compose(Performative.PROPOSE, names[zone], Meets(itineraries=tuple(itineraries)))
            for zone, itineraries in changed.items()
        ]
        for zone, answer in zip(changed, (yield from self.ask_together(proposals)), strict=True):
            self._neighbours.note(zone, expect(answer, Ready).due)
        self._plan_dispatch()

    def _traffic(self) -> Traffic:
        gone, self._trains.gone = tuple(self._trains.gone), []
        return Traffic(standings=tuple(map(copy, self._trains.standings.values())), gone=gone)

    def _adopt(self, meets: Meets) -> None:
        trains, now = self._trains, int(self.time_s)
        for itinerary in meets.itineraries:
            rank = itinerary.rank
            licence = trains.licences[rank] = Licence(self._zone.trains[rank], itinerary)
            self._interlocking.expect(licence)
            if itinerary.departed or itinerary.turn_s is not None:
                continue
            # Until it appears, a train is in the charge of the zone in which it is planned to.
            if itinerary.zones[0][1] == self._zone.number:
                standing = trains.standings.setdefault(rank, _waiting(rank, now))
                due_s = max(itinerary.entry.depart_s, standing.held_until_s, now)
                trains.plan(math.ceil(due_s), SERVE, rank)
            else:
                trains.strike(rank)
                trains.wake(rank, now)


def _waiting(rank: int, time_s: int) -> Standing:
    return Standing(rank=rank, clock_s=time_s, trail_s=time_s, trail_m=np.zeros(1))

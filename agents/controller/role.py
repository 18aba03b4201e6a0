"""The controller agent: attends to its trains in order of time, when it has the turn."""

import math

from agents.clock import FORM, SERVE, THE_DISPATCHER, Clock
from agents.controller.approaches import Approaches
from agents.controller.barriers import Barriers
from agents.controller.interlocking import Interlocking
from agents.controller.licence import Licence
from agents.controller.register import Register
from agents.controller.service import Service
from agents.controller.supervision import Supervision
from agents.controller.zone import Zone
from agents.role import CONTROLLER, DISPATCHER, MONITOR, TRAIN, CannotGoOnError, Cast, Role, on
from protocols.boundary import (
    Enrol,
    Handover,
    Look,
    Meets,
    Progress,
    Ready,
    Relay,
    ReportTraffic,
    Traffic,
    Turn,
    View,
)
from protocols.conversation import Script
from protocols.crossing import FreeRoad, NeedRoad, Road
from protocols.line import Entry, Reports
from protocols.management import Done, Pace
from protocols.message import Message, Performative


class Controller(Role):
    def __init__(self, name: str, cast: Cast, zone: Zone) -> None:
        super().__init__(name, cast)
        self._zone = zone
        self._trains = Register()
        self._interlocking = Interlocking(zone, self._trains.licences)
        self._clock = Clock(self, zone.number)
        self._barriers = Barriers(self, zone)
        self._approaches = Approaches(zone, self._close, self._free)
        self._service = Service(
            self, zone, self._trains, self._clock, self._look, self._deliver, self._approaches
        )
        self._pace_s = -1.0 if zone.paced else math.inf
        self._working = False

    def begin(self) -> Script[None]:
        yield from self.register(*self._zone.extent)

    @on(Performative.REQUEST, Entry, TRAIN)
    def on_entry(self, message: Message, entry: Entry) -> Script[None]:
        enrol = Enrol(train=message.sender, entry=entry)
        answer = yield self.compose(Performative.REQUEST, self._clock.names[THE_DISPATCHER], enrol)
        self.answer(message, answer.performative, answer.content)

    @on(Performative.REQUEST, Relay, DISPATCHER)
    def on_relay(self, message: Message, relay: Relay) -> Script[None]:
        self.time_s, content = message.time_s, relay.call or relay.award or Done()
        performative = Performative.CFP if relay.call else Performative.ACCEPT_PROPOSAL
        answer = yield self.compose(performative, relay.train, content, message.conversation_id)
        self.answer(message, answer.performative, answer.content)

    @on(Performative.INFORM, Turn, CONTROLLER, DISPATCHER)
    def on_turn(self, message: Message, turn: Turn) -> Script[None]:
        self._clock.take_turn(turn)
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
    def on_progress(self, message: Message, progress: Progress) -> None:
        self.time_s = message.time_s
        self._take(progress)
        self.answer(message, Performative.INFORM, Ready(due=self._trains.due))

    @on(Performative.REQUEST, Handover, CONTROLLER)
    def on_handover(self, message: Message, handover: Handover) -> None:
        train = self._trains.supervised[handover.standing.rank] = Supervision.taken_over(handover)
        self._trains.plan(train.clock_s, SERVE, train.rank)
        self.answer(message, Performative.AGREE, Ready(due=self._trains.due))

    @on(Performative.REQUEST, NeedRoad, CONTROLLER)
    def on_need_road(self, message: Message, need: NeedRoad) -> Script[None]:
        self.time_s = message.time_s
        self.answer(message, Performative.INFORM, (yield from self._barriers.close(need)))

    @on(Performative.REQUEST, FreeRoad, CONTROLLER)
    def on_free_road(self, message: Message, free: FreeRoad) -> Script[None]:
        self.time_s = message.time_s
        yield from self._barriers.free(free)
        self.answer(message, Performative.INFORM, Done())

    @on(Performative.REQUEST, ReportTraffic, DISPATCHER)
    def on_report_traffic(self, message: Message, _: ReportTraffic) -> None:
        self.answer(message, Performative.INFORM, self._traffic())

    @on(Performative.PROPOSE, Meets, DISPATCHER)
    def on_meets(self, message: Message, meets: Meets) -> None:
        self.time_s = message.time_s
        self._adopt(meets)
        if meets.notes:
            self.say(Performative.INFORM, MONITOR, Reports(reports=(), notes=meets.notes))
        self.answer(message, Performative.ACCEPT_PROPOSAL, Ready(due=self._trains.due))

    def give_up(self, text: str) -> None:
        self._service.reporting.flush()
        super().give_up(text)

    def _work(self) -> Script[None]:
        """Do this zone's work for as long as it is the earliest of all, then pass the turn."""
        trains, clock = self._trains, self._clock
        if self._working or not clock.has_turn:
            return
        self._working = True
        while (due := trains.due) and due[0] <= self._pace_s and clock.is_next(due):
            self.time_s, work, rank = trains.take()
            yield from self._attend(work, rank)
        self._working = False
        self._service.reporting.flush()
        clock.pass_turn(due)

    def _attend(self, work: int, rank: int) -> Script[None]:
        licence, train = self._trains.licences[rank], self._trains.supervised[rank]
        if self.time_s > self._zone.until_s:
            at_m = licence.path.point(train.head_m)[1]
            raise CannotGoOnError(
                f'train "{licence.name}" is still at {at_m:.0f} m '
                f"after {self._zone.until_s:,.0f} s, the limit on simulated time"
            )
        if work == FORM and licence.itinerary.turn_s is None:
            self._trains.strike(rank)
            return self._approaches.leave(train, int(self.time_s))
        if work == FORM:
            return self._service.form(licence, train)
        serve = self._service.admit if train.granted_m < 0 else self._service.serve
        return serve(licence, train)

    def _look(self, zone: int, rank: int, to_m: float, for_s: int) -> Script[View]:
        if zone == self._zone.number:
            return self._interlocking.view(rank, int(self.time_s), to_m, for_s)
        look = Look(rank=rank, to_m=to_m, for_s=for_s)
        return (yield from self.ask(self._clock.names[zone], look, View))

    def _deliver(self, zone: int, news: Progress) -> Script[None]:
        if zone == self._zone.number:
            self._take(news)
        else:
            yield from self._clock.tell(zone, news)

    def _close(self, need: NeedRoad) -> Script[Road]:
        if (zone := self._zone.level_crossings[need.crossing][1]) == self._zone.number:
            return self._barriers.close(need)
        return self.ask(self._clock.names[zone], need, Road)

    def _free(self, free: FreeRoad) -> Script[None]:
        if (zone := self._zone.level_crossings[free.crossing][1]) == self._zone.number:
            yield from self._barriers.free(free)
        else:
            yield from self.ask(self._clock.names[zone], free, Done)

    def _take(self, news: Progress) -> None:
        self._interlocking.note(news)
        if news.gone_s is not None:
            forms = self._trains.licences.pop(news.rank).itinerary.forms
            if forms and forms[1] == self._zone.number:
                formed = Supervision(forms[0], news.gone_s, news.gone_s, guards=news.guards)
                self._trains.supervised[forms[0]] = formed
                self._trains.plan(news.gone_s, FORM, forms[0])

    def _traffic(self) -> Traffic:
        gone, self._trains.gone = tuple(self._trains.gone), []
        standings = tuple(each.standing() for each in self._trains.supervised.values())
        return Traffic(standings=standings, gone=gone)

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
                train = trains.supervised.setdefault(rank, Supervision(rank, now, now))
                soonest_s = itinerary.entry.depart_s - self._approaches.lead_s(licence)
                due_s = max(soonest_s, train.held_until_s, now)
                trains.plan(math.ceil(due_s), SERVE, rank)
                continue
            if rank in trains.supervised and trains.supervised[rank].guards:
                # The crossings that were closed for it here are freed before anything else is done.
                trains.plan(now, FORM, rank)
            else:
                trains.strike(rank)
            trains.wake(rank, now)

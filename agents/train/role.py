"""The train agent: asks for its licence, takes authorities and awards, and reports its position."""

import math
from collections import deque
from functools import partial

import numpy as np

from agents.environment import ENVIRONMENT, subscribed
from agents.role import CONTROLLER, DISPATCHER, TRAIN, CannotGoOnError, Cast, Role, on
from agents.train.bidding import bid, is_off_plan, take_windows
from agents.train.cab import Remark as CabRemark
from agents.train.entry import entry
from agents.train.journey import Journey
from agents.train.metering import meters
from agents.train.notices import heed
from agents.train.timetable import Due, timetable
from agents.trip import Trip
from physics import motion
from physics.network.graph import Network
from physics.planning.knowledge import RouteKnowledge
from physics.track import Floats
from physics.units import KMH
from protocols.conversation import Script
from protocols.line import (
    SAMPLE_STEPS,
    Arrived,
    Charge,
    EmergencyStop,
    Position,
    Proceed,
    Remark,
    ReportPosition,
    Route,
    Samples,
)
from protocols.management import Done, Reason
from protocols.meets import Award, CallForTimes
from protocols.message import Message, Performative
from protocols.section import (
    Adhesion,
    Breakdown,
    Notice,
    SpeedRestriction,
)

# The rows of `physics.motion`'s samples, and then the authority.
_COLUMNS = (
    *("position_m", "speed_kmh", "notch", "fuel_l", "energy_kwh"),
    *("offered_kwh", "charge_percent", "authority_m"),
)
_STEPS = np.array([[SAMPLE_STEPS[key]] for key in _COLUMNS], float)


class Train(Role):
    def __init__(
        self,
        name: str,
        cast: Cast,
        trip: Trip,
        network: Network,
        knowledge: RouteKnowledge | None = None,
    ) -> None:
        super().__init__(name, cast)
        self._trip, self._network, self._knowledge = trip, network, knowledge
        self._journey: Journey | None = None
        self._notices: list[tuple[float, Notice]] = []
        self._route = 0
        self._due: deque[Due] = deque()
        self._unready_s: tuple[tuple[float, float], ...] = ()
        self._invited = self._appeared = self._departed = False

    @property
    def journey(self) -> Journey:
        if self._journey is None:
            raise CannotGoOnError(f'train "{self.name}" was addressed while it had no licence')
        return self._journey

    @property
    def off_duty(self) -> bool:
        return self._journey is None or not (self._invited or self._appeared)

    def begin(self) -> Script[None]:
        trip = self._trip
        yield from self.register()
        yield from subscribed(self, trip.from_m)
        journey = self._journey = Journey(trip, self._network, self._knowledge)
        if journey.trouble:
            raise CannotGoOnError(journey.trouble)
        self._due.extend(timetable(journey.cab, journey.driver))
        for time_s, notice in self._notices:
            heed(journey, self._network, time_s, notice)
        broken = ((at_s, n.until_s) for at_s, n in self._notices if isinstance(n, Breakdown))
        late = [(trip.depart_s, trip.depart_s + trip.late_s)] if trip.late_s else []
        self._unready_s = () if trip.formed_by else (*late, *broken)
        # Any controller takes an entry. The directory lists the zones of the first line only.
        controller = next(name for name, role in self.cast.items() if role == CONTROLLER)
        if len(self._network.lines) == 2:
            controller = (yield from self.find(CONTROLLER, at_m=trip.from_m))[0].agent
        yield from self.ask(controller, entry(journey, self._unready_s), Done)

    @on(Performative.INFORM, SpeedRestriction, ENVIRONMENT)
    @on(Performative.INFORM, Adhesion, ENVIRONMENT)
    @on(Performative.INFORM, Breakdown, ENVIRONMENT)
    def on_notice(self, message: Message, notice: Notice) -> None:
        self._notices.append((message.time_s, notice))

    @on(Performative.INFORM, Proceed, CONTROLLER)
    def on_proceed(self, message: Message, proceed: Proceed) -> None:
        if message.reply_with:
            self.answer(message, Performative.AGREE, Done())
        if not self._appeared:
            self._appeared = True
            self._follow(proceed.path)
            if self._trip.leaves_when_turned:
                self.journey.cab.state["time_s"] = message.time_s - 1 + self._trip.turn_s
                self._due = deque(timetable(self.journey.cab, self.journey.driver))
            if self._trip.formed_by:
                self.journey.form(message.time_s)
            self.journey.catch_up(message.time_s)
        self.journey.at(message.time_s, partial(self._take, proceed))

    @on(Performative.REQUEST, ReportPosition, CONTROLLER)
    def on_poll(self, message: Message, poll: ReportPosition) -> Script[None] | None:
        journey = self.journey
        journey.catch_up(0.0)
        cab = journey.cab
        from_s, first_ms = int(cab.time_s) + 1, cab.speed_ms
        first_authority_m = min(cab.authority_m, cab.end_m)
        until_m = math.inf if poll.until_m is None else cab.course.run_m(poll.until_m)
        lead_s, ask_from_s = (
            poll.ask_ahead_s or 0.0,
            math.inf if poll.ask_ahead_s is None else poll.ask_from_s or 0,
        )
        run, authority = journey.run(poll.until_s, until_m, lead_s, ask_from_s)
        if not self._departed:
            self._departed, from_s = True, from_s - 1
            run = np.concatenate((np.zeros((len(run), 1)), run), axis=1)
            run[motion.SPEED_KMH, 0] = first_ms / KMH
            if first_ms < self._trip.enter_ms - KMH / 2:
                text = f"enters at {first_ms / KMH:.0f} km/h, for a limit or a stop ahead"
                cab.remarks.insert(0, CabRemark(from_s, 0.0, "warning", text))
            run[motion.CHARGE_PERCENT, 0] = (
                100 * cab.start_charge_j / (cab.stock["capacity_j"] or 1)
            )
            authority = np.concatenate(([first_authority_m], authority))
        needs_m = journey.needs_m(lead_s) if cab.calls else cab.run_m
        hold_s = float(cab.state["hold_s"])
        report = Position(
            samples=self._samples(from_s, run, authority),
            needs_m=cab.course.position_m(needs_m),
            held_until_s=hold_s if cab.time_s < hold_s < math.inf else None,
            remarks=tuple(
                Remark(
                    time_s=each.time_s,
                    position_m=cab.course.position_m(each.run_m),
                    kind=each.kind,
                    text=each.text,
                    due_s=self._due.popleft().time_s if each.kind == "call" else None,
                )
                for each in cab.remarks
            ),
            missed_window=is_off_plan(cab),
            trouble=journey.trouble,
        )
        cab.remarks.clear()
        cab.cannot_keep = None
        if journey.arrived_s is not None:
            arrive_s, due = round(journey.arrived_s, 2), self._due.pop()
            report = Arrived(
                **dict(report), arrive_s=arrive_s, due_s=due.time_s, slack_s=due.slack_s
            )
            self._journey = None
        answer = message.reply(Performative.INFORM, report)
        answer.time_s = self.time_s = cab.time_s
        if self._journey is None and self._trip.charges:
            return self._pass_on(
                Charge(charge_percent=min(max(cab.charge_percent or 0, 0), 100)), answer
            )
        self.send(answer)
        return None

    def _pass_on(self, charge: Charge, arrival: Message) -> Script[None]:
        """The next train has the charge before any controller knows that it may be formed."""
        yield from self.ask(str(self._trip.forms), charge, Done)
        self.send(arrival)

    @on(Performative.REQUEST, Charge, TRAIN)
    def on_charge(self, message: Message, charge: Charge) -> None:
        if message.sender != self._trip.formed_by or self._appeared:
            self.answer(message, Performative.REFUSE, Reason(text="only its former may say that"))
            return
        self._invited = True
        self.journey.take_charge(charge.charge_percent)
        self.answer(message, Performative.INFORM, Done())

    @on(Performative.REQUEST, EmergencyStop, CONTROLLER)
    def on_emergency_stop(self, message: Message, order: EmergencyStop) -> None:
        if journey := self._journey:
            journey.cab.state["hold_s"] = math.inf
            journey.cab.remark("warning", f"emergency stop: {order.text}")
        self.answer(message, Performative.AGREE, Done())

    @on(Performative.CFP, CallForTimes, DISPATCHER, CONTROLLER)
    def on_call_for_times(self, message: Message, call: CallForTimes) -> None:
        self._invited = True
        if self._journey is not None and not self._appeared:
            now = message.time_s
            self._journey.catch_up(
                max([now, *(math.ceil(b) for a, b in self._unready_s if a <= now)])
            )
        offer = self._journey and bid(self._journey, call)
        if offer:
            self.answer(message, Performative.PROPOSE, offer)
        else:
            self.answer(message, Performative.REFUSE, Reason(text="no run to offer"))

    @on(Performative.ACCEPT_PROPOSAL, Award, DISPATCHER, CONTROLLER)
    def on_award(self, message: Message, award: Award) -> None:
        self._follow(award.path)
        take_windows(self.journey.cab, award.windows)
        self.answer(message, Performative.INFORM, Done())

    def _take(self, proceed: Proceed) -> None:
        self._follow(proceed.path)
        journey, cab = self.journey, self.journey.cab
        journey.given_m = max(journey.given_m, round(cab.course.run_m(proceed.authority_m), 6))
        from_m, direction = cab.course.from_m, cab.course.direction
        if proceed.series_m is not None:
            self.journey.expect_authorities(((proceed.series_m - from_m) * direction).round(6))
        if stages := proceed.stages:
            ends_m = ((stages.ends_m - from_m) * direction).round(6)
            self.journey.expect_stages(ends_m, stages.ahead_m)

    def _follow(self, route: Route | None) -> None:
        if route and route.number > self._route:
            self._route = route.number
            self.journey.reroute(route.path())

    def _samples(self, from_s: int, run: Floats, authority: Floats) -> Samples:
        cab, course = self.journey.cab, self.journey.cab.course
        rows = np.concatenate((run, authority[None]))
        # All rows at once, since a poll is short and each call on numpy costs more than its work.
        places = rows[motion.RUN_M :: len(run)]
        places *= course.direction
        places += course.from_m
        rows = np.rint(rows * _STEPS, out=rows) / _STEPS
        columns = dict(zip(_COLUMNS, rows, strict=True))
        if not cab.state["offered_j"]:
            del columns["offered_kwh"]
        if not self._trip.consist.battery:
            del columns["charge_percent"]
        return Samples(from_s=from_s, meters=meters(cab), **columns)

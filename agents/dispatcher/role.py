"""The dispatcher agent: takes the trains' entries, plans when that is due, and tells the zones."""

from agents.clock import DISPATCH, THE_DISPATCHER, Clock
from agents.dispatcher.planner import Planner
from agents.dispatcher.territory import Territory
from agents.environment import ENVIRONMENT, subscribed
from agents.role import CONTROLLER, Cast, Role, on
from physics.planning.knowledge import RouteKnowledge
from protocols.boundary import Due, Enrol, Ready, ReportTraffic, Review, Traffic, Turn
from protocols.conversation import Script, expect
from protocols.management import Done, Reason
from protocols.message import Message, Performative
from protocols.section import Adhesion, Notice, SpeedRestriction


class DispatcherRole(Role):
    def __init__(
        self, name: str, cast: Cast, territory: Territory, knowledge: RouteKnowledge
    ) -> None:
        super().__init__(name, cast)
        self.planner = Planner(self, territory, knowledge)
        self._clock = Clock(self, THE_DISPATCHER)
        self._informed = self._opened_up = False

    def begin(self) -> Script[None]:
        yield from self.register()
        yield from subscribed(self)
        self._informed = True
        yield from self._open_up()

    @on(Performative.INFORM, SpeedRestriction, ENVIRONMENT)
    @on(Performative.INFORM, Adhesion, ENVIRONMENT)
    def on_notice(self, message: Message, notice: Notice) -> None:
        self.planner.notices.append((message.time_s, notice))

    @on(Performative.REQUEST, Enrol, CONTROLLER)
    def on_enrol(self, message: Message, enrol: Enrol) -> Script[None]:
        if refusal := self.planner.enrol(enrol.train, enrol.entry):
            self.answer(message, Performative.REFUSE, Reason(text=refusal))
            return
        self.answer(message, Performative.INFORM, Done())
        yield from self._open_up()

    @on(Performative.REQUEST, Review, CONTROLLER)
    def on_review(self, message: Message, review: Review) -> None:
        self.time_s = message.time_s
        self.planner.review(review.rank, int(self.time_s))
        self.answer(message, Performative.INFORM, Ready(due=self._due))

    @on(Performative.INFORM, Turn, CONTROLLER)
    def on_turn(self, message: Message, turn: Turn) -> Script[None]:
        self._clock.take_turn(turn)
        yield from self._work()

    @property
    def _due(self) -> Due | None:
        due_s = self.planner.due_s
        return None if due_s is None else (max(due_s, int(self.time_s)), DISPATCH, THE_DISPATCHER)

    def _open_up(self) -> Script[None]:
        """The first turn is the dispatcher's, once every train has made its entry."""
        if self._informed and self.planner.complete and not self._opened_up:
            self._opened_up = True
            yield from self._work()

    def _work(self) -> Script[None]:
        while (due := self._due) and self._clock.is_next(due):
            self.time_s = due[0]
            yield from self._plan()
        self._clock.pass_turn(due)

    def _plan(self) -> Script[None]:
        names = self._clock.names
        asked = [self.compose(Performative.REQUEST, name, ReportTraffic()) for name in names[:-1]]
        traffic = [expect(answer, Traffic) for answer in (yield from self.ask_together(asked))]
        changed = yield from self.planner.replan(traffic)
        proposals = [self.compose(Performative.PROPOSE, names[n], x) for n, x in changed.items()]
        for zone, answer in zip(changed, (yield from self.ask_together(proposals)), strict=True):
            self._clock.note(zone, expect(answer, Ready).due)

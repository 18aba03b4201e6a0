"""The environment agent: serves the description of the line, and notices of what happens on it."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from agents.role import DISPATCHER, TRAIN, Cast, Role, on
from physics.network.graph import Network
from physics.track import Steps
from protocols.conversation import Script, expect
from protocols.management import Done, Reason
from protocols.message import Message, Performative
from protocols.section import Breakdown, Describe, Notice, Notices, PassingLoop, Profile, Section

ENVIRONMENT = "environment"

# These keep a page well inside an XMPP stanza.
_STEPS_A_PAGE = 1000
_LOOPS_A_PAGE = 100


def subscribed(role: Role, at_m: float = 0.0) -> Script[None]:
    """Subscribe an agent to the notices, and wait until it has had them all."""
    [environment] = yield from role.find(ENVIRONMENT)
    expect((yield role.compose(Performative.SUBSCRIBE, environment.agent, Notices())), Done)
    # The notices follow the agreement, and so come before the answer to this.
    yield from role.ask(environment.agent, Describe(from_m=at_m, to_m=at_m), Section)


class Environment(Role):
    def __init__(
        self, name: str, cast: Cast, network: Network, notices: Sequence[tuple[float, Notice]]
    ) -> None:
        super().__init__(name, cast)
        self._lines = network.lines
        self._notices = notices

    def begin(self) -> Script[None]:
        yield from self.register()

    @on(Performative.REQUEST, Describe)
    @on(Performative.QUERY_REF, Describe)
    def on_describe(self, message: Message, asked: Describe) -> None:
        name = asked.line or next(iter(self._lines))[0]
        if (found := self._lines.get((name, -1 if asked.descending else 1))) is None:
            self.answer(message, Performative.REFUSE, Reason(text=f'no line is called "{name}"'))
            return
        line, more = found, False

        def page(steps: Steps) -> Profile:
            nonlocal more
            first = (
                max(bisect_right(steps.starts_m, asked.from_m) - 1, 0) + asked.page * _STEPS_A_PAGE
            )
            last = max(bisect_right(steps.starts_m, asked.to_m), 1)
            more |= last > first + _STEPS_A_PAGE
            part = slice(first, min(last, first + _STEPS_A_PAGE))
            return Profile(
                from_m=np.array(steps.starts_m[part], float),
                values=np.array(steps.values[part], float),
            )

        loops = [
            each for each in line.loops if each.to_m >= asked.from_m and each.from_m <= asked.to_m
        ]
        loops = loops[asked.page * _LOOPS_A_PAGE :]
        section = Section(
            line_length_m=line.length_m,
            gauge_m=line.gauge_m,
            adhesion=line.adhesion,
            limits_ms=page(line.limits_ms),
            gradients=page(line.gradients),
            curvatures_per_m=page(line.curvatures),
            loops=tuple(PassingLoop(**vars(each)) for each in loops[:_LOOPS_A_PAGE]),
            more=more or len(loops) > _LOOPS_A_PAGE,
        )
        self.answer(message, Performative.INFORM, section)

    @on(Performative.SUBSCRIBE, Notices, TRAIN, DISPATCHER)
    def on_subscribe(self, message: Message, _: Notices) -> None:
        self.answer(message, Performative.AGREE, Done())
        for time_s, notice in self._notices:
            if not isinstance(notice, Breakdown) or notice.train == message.sender:
                inform = message.reply(Performative.INFORM, notice)
                inform.time_s = time_s
                self.send(inform)
